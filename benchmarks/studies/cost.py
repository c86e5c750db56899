"""/cost-forecast: how often its 90% intervals hold on simulated trials, and its time."""

import argparse

import numpy as np

from benchmarks.studies.events import ENDS, timing
from benchmarks.timing import print_table
from benchmarks.trials import forecast_request
from tests.oracles.accounts import Accounts
from tests.oracles.followed_trials import ask, on, values
from tests.oracles.whole_trials import whole_trial

PRICES = {
    "per_screened": 1500,
    "per_randomised": 6000,
    "per_patient_month": 250,
    "per_centre": 25_000,
    "per_centre_month": 2000,
}
KNOWN = {"costs": PRICES | {"pass_probability": 0.7}}
# How the trial is drawn, and what the request adds.
CASES = {
    "Pass chance given": ({}, KNOWN),
    "Pass chance learnt, varying by centre": ({"concentration": 15}, {}),
    "The same, early (day 120)": ({"concentration": 15, "elapsed": 120}, {}),
    "A year's follow-up": ({}, KNOWN | {"follow_up_days": 365}),
    "Steady rates, forecast as `adaptive`": ({}, KNOWN | {"model": {}}),
}


def covered(truth, more, trials, seed=1):
    """The shares of trials whose whole cost, screening cost and cost by day 180 lie in the 90% interval."""
    rng, hits = np.random.default_rng(seed), []
    request = {
        "target": 400,
        "model": {"rates": "constant"},
        "costs": PRICES,
        "country_costs": {"L0": {"per_randomised": 9000, "per_centre_month": 3000}},
        "quantiles": ENDS,
        "dates": [on(180)],
        "simulations": 300,
    } | more
    for index in range(trials):
        trial, opens, screenings = whole_trial(rng, **truth)
        result = ask("/cost-forecast", request | {"trial": trial, "seed": index})
        accounts = Accounts(request | {"trial": trial})
        whole, early = (accounts.bills(opens, screenings, by)[0] for by in (np.inf, 180))
        intervals = map(values, (result["cost"], result["by_kind"]["per_screened"], result["curve"][0]))
        real = (whole.sum(), whole[0], early.sum())
        hits.append(
            [low <= cost <= (high or np.inf) for cost, (low, high) in zip(real, intervals, strict=True)]
        )
    return np.mean(hits, axis=0)


def run(description, coverage, path, requests):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", default=["coverage", "timing"])
    parser.add_argument("--trials", type=int, default=400)
    options = parser.parse_args()
    if "coverage" in options.parts:
        coverage(options.trials)
    if "timing" in options.parts:
        sizes = {f"150 centres, {n:,} of {2 * n:,} patients": forecast_request(150, n) for n in (750, 1500)}
        timing(
            path,
            {size + name: base | more for size, base in sizes.items() for name, more in requests.items()},
        )


def coverage(trials):
    rows = ((name, *(f"{share:.1%}" for share in covered(*case, trials))) for name, case in CASES.items())
    print_table(("Trials", "Cost to completion", "Screening cost", "Cost by day 180"), rows)


def main():
    run(__doc__, coverage, "/cost-forecast", {"": KNOWN})


if __name__ == "__main__":
    main()
