"""Scores the adaptive model on the patients to come at centres already recruiting, and on simulated trials.

python -m benchmarks.studies.adaptive [--trials FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.cuts import PATTERNS, Cut, real_cuts, simulated_cuts
from benchmarks.timing import print_table
from enrolcast.arrays import Floats
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=Path, help="a folder of CSV files with `centre` and `enrolled_on`")
    parser.add_argument("--simulated", type=int, default=300, help="trials for each pattern")
    arguments = parser.parse_args()
    real = {"real": list(real_cuts(arguments.trials))} if arguments.trials else {}
    compare(real | {name: list(simulated_cuts(name, arguments.simulated, seed=2)) for name in PATTERNS})


if __name__ == "__main__":
    main()
