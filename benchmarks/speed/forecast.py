"""Times /forecast over HTTP for 150 centres and 750 patient rows, between a baseline and a floor."""

import sys

import numpy as np

from benchmarks.timing import median_seconds, print_table, route_seconds
from benchmarks.trials import forecast_request
from tests.server import running_server

ROUNDS = 15


def baseline() -> None:
    """5,000 paths × 150 centres × 52 weekly Poisson counts, and the quantiles of their running total."""
    rng = np.random.default_rng(1)
    weekly = rng.poisson(rng.gamma(2, 0.07, (5000, 150, 1)), (5000, 150, 52))
    np.quantile(weekly.sum(axis=1).cumsum(axis=1), [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)


def main() -> None:
    request, constant = forecast_request(), {"model": {"rates": "constant"}}
    calls = {
        "Floor: parse and validate only": ("/floor", request),
        "Default (`adaptive`)": ("/forecast", request),
        "Default, `centres_complete: false`": (
            "/forecast",
            request | {"trial": request["trial"] | {"centres_complete": False}},
        ),
        "`constant`": ("/forecast", request | constant),
        "Default, `breakdown: none`": ("/forecast", request | {"breakdown": "none"}),
        "`constant`, `breakdown: none`": ("/forecast", request | constant | {"breakdown": "none"}),
    }
    command = (sys.executable, "-m", "benchmarks.speed.floor", "serve")
    with running_server(command=command) as server, server.client() as client:
        # In turns, so that a change in the machine's speed touches all alike.
        rounds = [
            [
                median_seconds(baseline, 1),
                *(route_seconds(client, *call, repeats=11) for call in calls.values()),
            ]
            for _ in range(ROUNDS)
        ]
    seconds = np.median(rounds, axis=0)
    print_table(
        ("", "Milliseconds", "Times faster than the baseline", "Times the floor"),
        (
            (name, f"{1000 * time:,.1f}", f"{seconds[0] / time:.0f}", f"{time / seconds[1]:.1f}")
            for name, time in zip(("Baseline: NumPy simulation", *calls), seconds, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
