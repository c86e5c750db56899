"""Prometheus metrics. With several worker processes, each scrape reports their sum."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from enrolcast import __version__

SHARED_FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"

_REQUESTS = Counter(
    "enrolcast_http_requests", "Requests answered.", ["method", "route", "status"], registry=None
)
_REQUEST_SECONDS = Histogram(
    "enrolcast_http_request_duration_seconds",
    "Time to answer a request.",
    ["route"],
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30),
    registry=None,
)
JOBS_FINISHED = Counter(
    "enrolcast_jobs_finished", "Jobs that this service ran to an end.", ["route", "status"], registry=None
)


@cache
def request_series(method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    """Looking up labels costs more than counting, so each set is looked up once."""
    return _REQUESTS.labels(method, route, status), _REQUEST_SECONDS.labels(route)


@dataclass(eq=False)
class _State(Collector):
    jobs: Mapping[str, int]
    jobs_available: bool
    jobs_full: bool

    def collect(self) -> Iterator[GaugeMetricFamily]:
        build = GaugeMetricFamily("enrolcast_build_info", "The version that is running.", labels=["version"])
        build.add_metric([__version__], 1)
        yield build
        yield GaugeMetricFamily(
            "enrolcast_jobs_available", "0 if the job database fails.", self.jobs_available
        )
        yield GaugeMetricFamily(
            "enrolcast_jobs_full", "1 if the volume has no room for a job.", self.jobs_full
        )
        jobs = GaugeMetricFamily("enrolcast_jobs", "Jobs in the database.", labels=["status"])
        for status, count in self.jobs.items():
            jobs.add_metric([status], count)
        yield jobs


def exposition(jobs: Mapping[str, int], jobs_available: bool, jobs_full: bool = False) -> bytes:
    registry = CollectorRegistry()
    if SHARED_FOLDER_VARIABLE in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        for metric in (_REQUESTS, _REQUEST_SECONDS, JOBS_FINISHED, ProcessCollector(registry=None)):
            registry.register(metric)
    registry.register(_State(jobs, jobs_available, jobs_full))
    return generate_latest(registry)
