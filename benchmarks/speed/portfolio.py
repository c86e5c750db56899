"""Times /portfolio with 200 trials of 150 centres and 750 rows, against 200 calls of /forecast in turn.

python -m benchmarks.speed.portfolio [rounds]
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np

from benchmarks.timing import print_table
from benchmarks.trials import forecast_request, simulated_trial
from tests.server import Server, running_server

TRIALS = 200
JSON = {"Content-Type": "application/json"}


def cost(server: Server, work: Callable[[], object]) -> tuple[float, float]:
    """Seconds by the clock, and of the service's processor time."""

    def used() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in server.family())

    before, start = used(), time.perf_counter()
    work()
    return time.perf_counter() - start, used() - before


def main(rounds: str = "5") -> None:
    asked = forecast_request(breakdown="none")
    requests = [asked | {"trial": simulated_trial(150, 750, seed)} for seed in range(TRIALS)]
    bodies, whole = (
        [json.dumps(each).encode() for each in requests],
        json.dumps({"trials": requests}).encode(),
    )
    costs = []
    for _ in range(int(rounds)):
        with running_server(portfolio_cores=2) as server, server.client() as client:

            def post(path: str, body: bytes) -> None:
                assert client.post(path, content=body, headers=JSON).status_code == 200

            post("/forecast", bodies[0])
            calls = {
                "200 calls of /forecast in turn": lambda: [post("/forecast", body) for body in bodies],
                "/portfolio, starting its child process": lambda: post("/portfolio", whole),
                "/portfolio, within a minute of another": lambda: post("/portfolio", whole),
            }
            costs.append([cost(server, call) for call in calls.values()])
    ratios = np.median([np.divide(each, each[0]) for each in costs], axis=0)
    seconds = np.median(costs, axis=0)[:, 0]
    print_table(
        ("", "Seconds", "Times the calls in turn", "Processor time, times theirs"),
        (
            (name, f"{taken:.2f}", f"{clock:.2f}", f"{processor:.2f}")
            for name, taken, (clock, processor) in zip(calls, seconds, ratios, strict=True)
        ),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
