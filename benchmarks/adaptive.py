"""Scores the adaptive model, and shows how much its constants owe to the trials they were chosen on.

python -m benchmarks.adaptive [--trials FOLDER] [--candidates N]
"""

import argparse
from dataclasses import asdict
from pathlib import Path

import numpy as np

from benchmarks.cuts import PATTERNS, Cut, real_cuts, simulated_cuts
from benchmarks.timing import print_table
from enrolcast.arrays import Floats
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model, Tuning

LEVELS = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
COLUMNS = ("90% covers", "50% covers", "Bias", "Loss")


def score(cuts: list[Cut], model: Model) -> Floats:
    """Coverage of the two intervals, and the median's bias and the pinball loss on log(1 + patients)."""
    quantiles = [fit_trial(cut.trial, model).predictive.curve(cut.days, LEVELS).quantiles for cut in cuts]
    error = np.log1p(np.concatenate([cut.outcomes for cut in cuts]))[:, None] - np.log1p(
        np.concatenate(quantiles)
    )
    covers = [(error[:, low] >= 0) & (error[:, -1 - low] <= 0) for low in (0, 2)]
    loss = np.maximum(LEVELS * error, (LEVELS - 1) * error).mean(axis=1)
    return np.array([*covers, error[:, 3], loss]).mean(axis=1)


def cells(marks: Floats) -> list[str]:
    return [f"{marks[0]:.0%}", f"{marks[1]:.0%}", f"{marks[2]:+.2f}", f"{marks[3]:.3f}"]


def compare(groups: dict[str, list[Cut]]) -> None:
    rows = []
    for name, cuts in groups.items():
        adaptive, constant = score(cuts, Model()), score(cuts, Model(rates="constant"))
        forecasts = sum(len(cut.days) for cut in cuts)
        rows.append([name, forecasts, *cells(adaptive), f"{constant[0]:.0%}", f"{constant[3]:.3f}"])
    print_table(("Trials", "Forecasts", *COLUMNS, "`constant`: 90% covers", "`constant`: loss"), rows)


def leave_one_out(real: dict[str, list[Cut]], steady: list[Cut], candidates: int) -> None:
    """Every candidate has each constant multiplied at random by up to 3 either way; none is the default."""
    rng, default = np.random.default_rng(1), asdict(Tuning())
    tunings = [
        Tuning(**{name: value * 3 ** rng.uniform(-1, 1) for name, value in default.items()})
        for _ in range(candidates)
    ]
    marks = np.array([[score(cuts, Model(tuning=t)) for cuts in (*real.values(), steady)] for t in tunings])
    rows = []
    for place, name in enumerate(real):
        chosen = np.delete(marks[:, :, 3], place, axis=1).mean(axis=1).argmin()
        rows.append([name, *cells(marks[chosen, place]), f"{np.median(marks[:, place, 3]):.3f}"])
    print_table(("Left out", *COLUMNS, "Loss of the median candidate"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=Path, default=Path(__file__).parents[2] / "shared" / "trials")
    parser.add_argument("--simulated", type=int, default=300, help="trials for each pattern")
    parser.add_argument("--candidates", type=int, default=0, help="sets of constants to choose among")
    arguments = parser.parse_args()
    real: dict[str, list[Cut]] = {}
    for cut in real_cuts(arguments.trials):
        real.setdefault(cut.source, []).append(cut)
    if not real:
        print(f"No real trials in {arguments.trials}: scoring simulated ones only.\n")
    compare(real | {name: list(simulated_cuts(name, arguments.simulated, seed=2)) for name in PATTERNS})
    if real and arguments.candidates:
        leave_one_out(real, list(simulated_cuts("steady", 45, seed=3)), arguments.candidates)


if __name__ == "__main__":
    main()
