"""Adaptive allocation: the cost of 100,000 trials of 100 patients, and the coverage of the intervals."""

import multiprocessing
import resource
import sys
import time

import numpy as np

from enrolcast.allocation import Scenario, compare_rules
from enrolcast.allocation.rules import RULES, DropTheLoser, PlayTheWinner, RandomisedPlayTheWinner, Rule
from enrolcast.beta import JEFFREYS

TRIALS, PATIENTS = 100_000, 100
MOST_SECONDS, MOST_MEGABYTES = 5, 300


def _cost(rule: Rule) -> tuple[float, float]:
    """CPU seconds for the whole comparison, its intervals included, and the process's peak megabytes."""
    scenario, started = Scenario(np.array([0.8, 0.6]), PATIENTS, [JEFFREYS] * 2), time.process_time()
    compare_rules([rule], scenario, TRIALS, seed=1, exact=False).run()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - started, peak / (2**20 if sys.platform == "darwin" else 2**10)


def _print_costs() -> None:
    # A process to each rule, since a peak of memory never falls.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        costs = {rule.name: pool.apply(_cost, (rule(),)) for rule in RULES}
    print(f"{TRIALS:,} simulated trials of {PATIENTS} patients on two arms\n")
    print(
        f"| Rule | CPU seconds | Times `equal` | Peak MB | Under {MOST_SECONDS} s and {MOST_MEGABYTES} MB |"
    )
    print("|---|---|---|---|---|")
    for name, (seconds, megabytes) in costs.items():
        within = "yes" if seconds < MOST_SECONDS and megabytes < MOST_MEGABYTES else "NO"
        print(f"| {name} | {seconds:.2f} | {seconds / costs['equal'][0]:.1f} | {megabytes:.0f} | {within} |")


def _print_coverage() -> None:
    columns = [
        ("equal-tailed", "difference"),
        ("shortest", "difference"),
        ("asymptotic", "difference"),
        ("equal-tailed", "ratio"),
        ("conditional", "ratio"),
    ]
    print("\nCoverage of 95% intervals with 50 patients\n")
    print("| Rule | Rates | " + " | ".join(f"{contrast}, {kind}" for kind, contrast in columns) + " |")
    print("|---" * (2 + len(columns)) + "|")
    for rule in (PlayTheWinner(), RandomisedPlayTheWinner(), DropTheLoser()):
        for rates in ((0.5, 0.5), (0.8, 0.6), (0.8, 0.1)):
            scenario = Scenario(np.array(rates), 50, [JEFFREYS] * 2, shortest=True)
            found = compare_rules([rule], scenario, TRIALS, seed=1).run().performances[0].contrast_coverage
            cells = [f"{found[column].coverage:.3f}" if column in found else "" for column in columns]
            print(f"| {rule.name} | {rates[0]}, {rates[1]} | " + " | ".join(cells) + " |")


def main() -> None:
    _print_costs()
    _print_coverage()


if __name__ == "__main__":
    main()
