"""Event dates on a folder of real trials, and the choice of the drift's two constants.

    python -m benchmarks.studies.event_drift [FOLDER] [--constants]

Each CSV file has `centre`, `enrolled_on`, `event_on` and `last_seen_on`. A file is cut when 20, 35 and 50% of
its events have come, and the day of 70% is forecast, with the final sample size as the recruitment target.
Loss is the mean pinball loss of the log of the days left, over seven quantiles. Each trial weighs the same.
"""

import argparse
import csv
from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.timing import print_table
from enrolcast.operations.events import NO_DRIFT, Asked, Choice, Drift, Enrolment, EventPlan, forecast_events
from enrolcast.recruitment import Model, Patients, Trial
from enrolcast.recruitment.distribution.completion import LAST_DAY

LEVELS = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
COLUMNS = ("90% covers", "50% covers", "Loss", "Median's error")
CHOICES = {
    "`auto`": Choice(),
    "`auto` without drift": Choice(drift=NO_DRIFT),
    "Exponential": Choice("exponential"),
    "Weibull": Choice("weibull"),
}
CONSTANTS = [Drift(*pair) for pair in product((0, 0.4, 0.8), (0, 0.15, 0.25, 0.35))]
# Files of one trial share this prefix. Their dates are true only to the month, so they are cut at its end.
MONTHLY = ("ist-",)
FEWEST_EVENTS, MOST_PATIENTS, FEWEST_DAYS = 40, 3000, 14


@dataclass(frozen=True)
class Cut:
    """The trial had `events` events `days_left` days later."""

    source: str
    trial: Trial
    enrolment: Enrolment
    events: int
    days_left: float


def cuts_of(path):
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    dates = np.array(
        [[row.get(name) or "NaT" for row in rows] for name in ("enrolled_on", "event_on", "last_seen_on")],
        "datetime64[D]",
    )
    events, centres = np.sort(dates[1][~np.isnat(dates[1])]), np.array([row["centre"] for row in rows])
    if len(events) < FEWEST_EVENTS or len(rows) > MOST_PATIENTS:
        return
    prefix, wanted = next(filter(path.name.startswith, MONTHLY), ""), int(0.7 * len(events))
    for share in (0.2, 0.35, 0.5):
        as_of = events[int(share * len(events))]
        if prefix:
            as_of = (as_of.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1
        if (left := (events[wanted - 1] - as_of).astype(float)) >= FEWEST_DAYS:
            trial = as_it_stood(centres, *(dates - as_of) / np.timedelta64(1, "D"))
            enrolment = Enrolment.of(trial, Model(), len(rows), None)
            yield Cut(prefix.rstrip("-") or path.stem, trial, enrolment, wanted, left)


def as_it_stood(centres, enrolled, event, last_seen):
    """On day 0, a patient whose last contact is past has been lost, and the others are up to date."""
    known, had_event, lost = enrolled <= 0, event <= 0, np.isnan(event) & (last_seen < 0)
    ids, index = np.unique(centres[known], return_inverse=True)
    rows = Patients.of(
        index,
        enrolled=enrolled[known],
        event=np.where(had_event, event, np.nan)[known],
        lost=np.where(lost, last_seen, np.nan)[known],
        last_seen=np.where(had_event | lost, np.nan, 0)[known],
    )
    return Trial.of(ids.tolist(), patients=rows, centres_listed=False, centres_complete=False)


def marks(quantiles, days):
    """Whether the 90% and 50% intervals hold the days, the loss, and the median's error on the log scale."""
    error = np.log(min(days, LAST_DAY) / np.clip(quantiles, 1, LAST_DAY))
    loss = np.maximum(LEVELS * error, (LEVELS - 1) * error).mean()
    return error[0] >= 0 >= error[6], error[2] >= 0 >= error[4], loss, abs(error[3])


def scores(cuts, choice, simulations=1000):
    """The mean marks of each trial."""
    found, asked = defaultdict(list), Asked(None, np.ones(1), LEVELS, simulations=simulations)
    for cut in cuts:
        result = forecast_events(cut.trial, cut.enrolment, EventPlan(cut.events, choice), asked).run()
        found[cut.source].append(marks(result.completion.quantiles, cut.days_left))
    return {source: np.mean(rows, axis=0) for source, rows in found.items()}


def cells(by_trial):
    wide, narrow, loss, error = np.mean(list(by_trial), axis=0)
    return f"{wide:.0%}", f"{narrow:.0%}", f"{loss:.3f}", f"{error:.2f}"


def constants(cuts):
    """Each pair on all the trials; then each trial under the pair that has the least loss on the others."""
    table = np.array([list(scores(cuts, Choice(drift=drift), 500).values()) for drift in CONSTANTS])
    rows = [
        (d.over_follow_up, d.over_calendar, *cells(by_trial))
        for d, by_trial in zip(CONSTANTS, table, strict=True)
    ]
    print_table(("Over follow-up", "Over the calendar", *COLUMNS), rows)
    losses = table[..., 2]
    best = (losses.sum(axis=1, keepdims=True) - losses).argmin(axis=0)
    held_out, sources = table[best, np.arange(len(best))], dict.fromkeys(cut.source for cut in cuts)
    rows = [
        (source, CONSTANTS[chosen].over_follow_up, CONSTANTS[chosen].over_calendar, *cells([own]))
        for source, chosen, own in zip(sources, best, held_out, strict=True)
    ]
    columns = ("Left out", "Over follow-up", "Over the calendar", *COLUMNS)
    print_table(columns, [*rows, ("All", "", "", *cells(held_out))])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("../shared/trials"))
    parser.add_argument("--constants", action="store_true", help="choose them by leaving out whole trials")
    options = parser.parse_args()
    if not (cuts := [cut for path in sorted(options.folder.glob("*.csv")) for cut in cuts_of(path)]):
        parser.error(f"{options.folder} has no CSV file with {FEWEST_EVENTS} events or more.")
    if options.constants:
        constants(cuts)
        return
    found = {name: scores(cuts, choice) for name, choice in CHOICES.items()}
    print_table(("Time to event", *COLUMNS), ((name, *cells(each.values())) for name, each in found.items()))
    print_table(("`auto` on", *COLUMNS), ((name, *cells([own])) for name, own in found["`auto`"].items()))


if __name__ == "__main__":
    main()
