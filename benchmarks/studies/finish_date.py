"""Scores the finish date on real trials, with constants chosen by leaving each trial out in turn.

python -m benchmarks.studies.finish_date FOLDER [--leave-out] [--periods]

FOLDER has a CSV file for each trial, with `centre` and `enrolled_on`.
"""

import argparse
import csv
from dataclasses import dataclass
from datetime import date
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.cuts import MONTHLY, month_end, trial_name
from benchmarks.timing import print_table
from enrolcast.arrays import Floats
from enrolcast.recruitment.backtesting.finish import Told, default_cuts, finish_backtest
from enrolcast.recruitment.fitting.model import Model, Tuning
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.periods import Periods
from enrolcast.recruitment.record.trial import Trial

SETTINGS: dict[Told, str] = {
    "nothing": "The export alone",
    "count": "And how many more centres",
    "dates": "And their opening days",
}
FEWEST_CENTRES = 5
CANDIDATES = {
    "ageing": (0.06, 0.12, 0.24),
    "persistence": (-0.2, 0, 0.3),
    "wander_scale": (0.07, 0.12, 0.2),
    "pace_share": (0, 0.5),
}
COLUMNS = ("90% covers", "Loss", "Bias", "Wild")
LOSS = 1


@dataclass(frozen=True, eq=False)
class File:
    """A trial, or a part of the one called `name`, whose day 0 is the end of its last month."""

    name: str
    trial: Trial
    today: float
    monthly: bool

    def at_month_ends(self, days: list[float]) -> list[float]:
        return [month_end(self.today + day) - self.today for day in days]

    @property
    def cuts(self) -> list[float]:
        return self.at_month_ends(default_cuts(self.trial)) if self.monthly else default_cuts(self.trial)

    def by_month(self) -> Trial:
        """The same patients, as each centre's count in each calendar month."""
        rows = self.trial.patients
        ends = np.array(self.at_month_ends(rows.enrolled.tolist()))
        (centre, end), counts = np.unique([rows.centre, ends], axis=1, return_counts=True)
        start = end + 1 - [date.fromordinal(int(self.today + day)).day for day in end]
        return Trial.of(self.trial.ids, periods=Periods.of(centre, start, end, counts), centres_listed=False)


def files_in(folder: Path) -> list[File]:
    files = []
    for path in sorted(folder.glob("*.csv")):
        with path.open() as file:
            rows = list(csv.DictReader(file))
        ids, centre = np.unique([row["centre"] for row in rows], return_inverse=True)
        days = np.array([date.fromisoformat(row["enrolled_on"]).toordinal() for row in rows], float)
        today = month_end(days.max())
        trial = Trial.of(
            ids.tolist(), patients=Patients.of(centre, enrolled=days - today), centres_listed=False
        )
        files.append(File(trial_name(path), trial, today, path.name.startswith(MONTHLY)))
    return files


def score(files: list[File], told: Told, tunings: list[Tuning]) -> dict[str, Floats]:
    """For each trial, `COLUMNS` for each tuning and then for the pace."""
    models = {str(index): Model(tuning=tuning) for index, tuning in enumerate(tunings)}
    marks: dict[str, list[Floats]] = {}
    for file in files:
        if told != "nothing" and len(file.trial) < FEWEST_CENTRES:
            continue
        if finish := finish_backtest(file.trial, models, file.cuts, told=told):
            each = [[own.covered, own.loss, own.bias, own.wild] for own in finish.marks.values()]
            marks.setdefault(file.name, []).append(np.array(each, float))
    return {name: np.concatenate(parts, axis=2).mean(axis=2) for name, parts in marks.items()}


def cells(marks: Floats) -> list[str]:
    return [f"{marks[0]:.0%}", f"{marks[1]:.3f}", f"{marks[2]:+.2f}", f"{marks[3]:.0%}"]


def report(files: list[File], leave_out: bool) -> None:
    grid = [Tuning(**dict(zip(CANDIDATES, values, strict=True))) for values in product(*CANDIDATES.values())]
    tunings = [Tuning(), *(grid if leave_out else ())]
    marks = {told: score(files, told, tunings) for told in SETTINGS}

    def chosen_without(name: str | None) -> int:
        """The candidate with the least loss on the other trials, over all three settings."""
        loss = sum(
            np.mean([own[1:-1, LOSS] for other, own in trials.items() if other != name], axis=0)
            for trials in marks.values()
        )
        return 1 + int(np.argmin(loss))

    rows = []
    for told, trials in marks.items():
        methods = {"Default constants": [own[0] for own in trials.values()]}
        if leave_out:
            methods["Each trial left out"] = [own[chosen_without(name)] for name, own in trials.items()]
        methods["Pace"] = [own[-1] for own in trials.values()]
        rows += [
            [SETTINGS[told], len(trials), name, *cells(np.mean(own, axis=0))] for name, own in methods.items()
        ]
    print_table(("Told", "Trials", "Method", *COLUMNS), rows)
    print_table(
        ("Trial", *COLUMNS, "Pace's loss"),
        (
            [name, *cells(own[chosen_without(name) if leave_out else 0]), f"{own[-1, LOSS]:.3f}"]
            for name, own in marks["nothing"].items()
        ),
    )
    if leave_out:
        best = tunings[chosen_without(None)]
        print("Best on all trials:", {name: getattr(best, name) for name in CANDIDATES}, "\n")


def rows_and_periods(files: list[File]) -> Floats:
    """The loss from patient rows and from monthly periods, at the same month ends and on the same outcome."""
    losses: dict[str, list[Floats]] = {}
    for file in files:
        cuts, model = file.at_month_ends(default_cuts(file.trial)), {"default": Model()}
        if by_rows := finish_backtest(file.trial, model, cuts):
            periods = finish_backtest(file.by_month(), model, by_rows.cuts.tolist(), reached=by_rows.day)
            assert periods
            both = [each.marks["default"].loss for each in (by_rows, periods)]
            losses.setdefault(file.name, []).append(np.array(both))
    return np.asarray(np.mean([np.hstack(parts).mean(axis=1) for parts in losses.values()], axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--leave-out", action="store_true", help="choose constants without each trial; slow")
    parser.add_argument("--periods", action="store_true", help="compare monthly counts with patient rows")
    arguments = parser.parse_args()
    if not (files := files_in(arguments.folder)):
        parser.error(f"{arguments.folder} has no CSV files.")
    report(files, arguments.leave_out)
    if arguments.periods:
        print_table(
            ("Loss from rows", "From monthly periods"), [[f"{x:.3f}" for x in rows_and_periods(files)]]
        )


if __name__ == "__main__":
    main()
