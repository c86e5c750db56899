"""Throughput with one and two server processes, and behaviour under a mixed load. All on loopback."""

import json
import sys
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from http.client import HTTPConnection
from typing import Any

import numpy as np
import psutil

from benchmarks.timing import print_table
from benchmarks.trials import forecast_request
from tests.server import Server, eventually, running_server
from tests.service.jobs.following import submit, wait_for
from tests.support import answer

ROUNDS = 3
MOST_GROWTH = 1.1


@dataclass
class Callers:
    """Connections that each send one request over and over, and what came back."""

    name: str
    connections: int
    path: str
    request: dict[str, Any] | None = None
    accept: str = "application/json"
    pause: float = 0
    seconds: list[float] = field(default_factory=list)
    outcomes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._body = json.dumps(self.request).encode() if self.request else None

    def call_until(self, server: Server, end: float) -> None:
        # http.client, since httpx would take a good share of the processor from the server.
        headers = {"Content-Type": "application/json", "Accept": self.accept}
        with closing(HTTPConnection(server.url.removeprefix("http://"), timeout=120)) as connection:
            while (began := time.perf_counter()) < end:
                connection.request("POST" if self._body else "GET", self.path, self._body, headers)
                response = connection.getresponse()
                response.read()
                deliberate = response.status == 503 and response.getheader("Retry-After")
                self.outcomes.append(
                    "refused" if deliberate else "ok" if response.status == 200 else "failed"
                )
                self.seconds.append(time.perf_counter() - began)
                time.sleep(0.1 if deliberate else self.pause)


def apply_load(server: Server, groups: Sequence[Callers], seconds: float) -> float:
    """Returns the seconds until the last answer."""
    each = [group for group in groups for _ in range(group.connections)]
    began = time.perf_counter()
    with ThreadPoolExecutor(len(each)) as pool:
        list(pool.map(lambda group: group.call_until(server, began + seconds), each))
    return time.perf_counter() - began


def _processor_seconds(server: Server) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in server.family())


def saturate(server: Server, seconds: float) -> tuple[float, float]:
    """Forecasts a second, and the cores that the server got: fewer than its processes on a busy machine."""
    callers, before = Callers("", 16, "/forecast", forecast_request()), _processor_seconds(server)
    elapsed = apply_load(server, [callers], seconds)
    return callers.outcomes.count("ok") / elapsed, (_processor_seconds(server) - before) / elapsed


def throughput() -> None:
    with running_server() as one, running_server("--workers", "2") as two:
        eventually(lambda: two.log.read_text().count("startup complete") == 2)
        # In turns, so that a change in the machine's speed falls on both. The first round warms up.
        rounds = [[saturate(server, seconds) for server in (one, two)] for seconds in [1] + [4] * ROUNDS]
    medians = np.median(rounds[1:], axis=0)
    rows = [
        [processes, f"{rate:.0f}", f"{rate / medians[0, 0]:.2f}", f"{cores:.2f}"]
        for processes, (rate, cores) in enumerate(medians, 1)
    ]
    print_table(["Server processes", "Forecasts a second", "Ratio", "Cores used"], rows)


def mixed_load(
    server: Server, seconds: float, rounds: int, centres: int
) -> tuple[list[Callers], list[float]]:
    """What each kind of caller met while a job ran, and the server process's megabytes after each round."""
    large = forecast_request(centres, 50_000)
    groups = [
        Callers("Forecast, 150 centres and 750 patients", 8, "/forecast", forecast_request()),
        Callers(f"Forecast, {centres:,} centres and 50,000 patients", 2, "/forecast", large),
        Callers("Chart as PNG", 1, "/forecast", forecast_request(), "image/png"),
        Callers("List of jobs", 1, "/jobs", pause=0.1),
        Callers("/healthz", 1, "/healthz", pause=0.02),
    ]
    held = []
    with server.client() as client:
        job = submit(client, "/simulate", forecast_request(150, 7500, simulations=1_000_000))
        wait_for(client, job, lambda state: state["status"] == "running")
        for _ in range(rounds):
            apply_load(server, groups, seconds)
            held.append(psutil.Process(server.process.pid).memory_info().rss / 2**20)
        assert answer(client.get(job))["status"] == "running", "the job must outlast the load"
        client.delete(job).raise_for_status()
    return groups, held


def _row(group: Callers) -> list[object]:
    counts, times = Counter(group.outcomes), np.quantile(group.seconds, [0.5, 0.99, 1]) * 1000
    return [group.name, counts["ok"], counts["refused"], counts["failed"], *(f"{ms:.0f}" for ms in times)]


def main() -> None:
    throughput()
    with running_server() as server:
        groups, held = mixed_load(server, seconds=10, rounds=6, centres=2000)
    columns = [
        "With a job running",
        "200",
        "Deliberate 503",
        "Other",
        "Median (ms)",
        "99% (ms)",
        "Longest (ms)",
    ]
    print_table(columns, map(_row, groups))
    print_table(
        ["Round", *map(str, range(1, len(held) + 1))], [["Server memory (MB)", *(f"{mb:.0f}" for mb in held)]]
    )
    if any("failed" in group.outcomes for group in groups) or held[-1] > MOST_GROWTH * held[1]:
        sys.exit("Requests failed, or memory grew.")


if __name__ == "__main__":
    main()
