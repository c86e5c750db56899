"""Runs one piece of work in a fresh process, under the caps that every accepted request must keep to."""

import multiprocessing
import os
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

CAP_SECONDS, CAP_MEGABYTES = 30, 2048


def _peak_megabytes() -> float:
    # Unlike ru_maxrss, this does not start from the size of the process that started us.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def _run(work: Callable[..., str], arguments: tuple[Any, ...]) -> tuple[float, float, str]:
    started, idle = sum(os.times()[:4]), _peak_megabytes()
    resource.setrlimit(resource.RLIMIT_CPU, (int(started) + 1 + CAP_SECONDS,) * 2)
    resource.setrlimit(resource.RLIMIT_AS, (CAP_MEGABYTES * 2**20,) * 2)
    outcome = work(*arguments)
    children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return sum(os.times()[:4]) - started, _peak_megabytes() - idle + children, outcome


def under_caps(work: Callable[..., str], *arguments: Any) -> tuple[float, float, str | None]:
    """CPU seconds, megabytes beyond those at the start, and what `work` said; None if a cap stopped it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        try:
            return pool.submit(_run, work, arguments).result()
        except BrokenProcessPool:
            return CAP_SECONDS, 0, None
        except MemoryError:
            return 0, CAP_MEGABYTES, None
