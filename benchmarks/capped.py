"""Runs one piece of work in a fresh process, under the caps that every accepted request must keep to."""

import multiprocessing
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

from enrolcast_service.http.children import tune_memory

CAP_SECONDS, CAP_MEGABYTES = 30, 2048


def _peak_megabytes() -> float:
    # Unlike ru_maxrss, this does not start from the size of the process that started us.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def _processor_seconds() -> float:
    # os.times() counts in hundredths, too coarse for the small side of a ratio.
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def _run(work: Callable[..., str], arguments: tuple[Any, ...]) -> tuple[float, float, str]:
    tune_memory()  # As the service's own processes do.
    started, idle = _processor_seconds(), _peak_megabytes()
    resource.setrlimit(resource.RLIMIT_CPU, (int(started) + 1 + CAP_SECONDS,) * 2)
    resource.setrlimit(resource.RLIMIT_AS, (CAP_MEGABYTES * 2**20,) * 2)
    outcome = work(*arguments)
    children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return _processor_seconds() - started, _peak_megabytes() - idle + children, outcome


def under_caps(work: Callable[..., str], *arguments: Any) -> tuple[float, float, str | None]:
    """CPU seconds, megabytes beyond those at the start, and what `work` said; None if a cap stopped it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        try:
            return pool.submit(_run, work, arguments).result()
        except BrokenProcessPool:
            return CAP_SECONDS, 0, None
        except MemoryError:
            return 0, CAP_MEGABYTES, None
