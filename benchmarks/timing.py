"""Timing, and tables to print."""

import json
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import httpx


def median_seconds(work: Callable[[], object], repeats: int = 15) -> float:
    """After one run to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def route_seconds(client: httpx.Client, path: str, request: dict[str, Any], repeats: int = 15) -> float:
    """From sending the bytes of the request to holding those of the answer."""
    body, headers = json.dumps(request).encode(), {"Content-Type": "application/json"}
    return median_seconds(
        lambda: client.post(path, content=body, headers=headers).raise_for_status(), repeats
    )


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(columns) + " |")
    print("|" + "---|" * len(columns))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
