"""Probes and metrics, for whatever runs the service."""

from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from enrolcast import __version__
from enrolcast_service.contract.schemas import Output
from enrolcast_service.http.metrics import exposition
from enrolcast_service.jobs.service import JobsState, job_service

router = APIRouter(tags=["Service"])


class Health(Output):
    """The state of this process."""

    status: Literal["ok"] = "ok"
    """Always `ok`: a process that is not well does not answer."""
    version: str = __version__
    """The version of Enrolcast."""


class Readiness(Health):
    """What this process can do just now."""

    jobs: JobsState
    """Whether the job database answers. Every other route works without it."""


@router.get("/healthz", operation_id="healthz", summary="Is the process alive?")
async def healthz() -> Health:
    """Answers at once, whatever else the service is doing."""
    return Health()


@router.get("/readyz", operation_id="readyz", summary="Can it take requests?")
async def readyz(request: Request) -> Readiness:
    """Answers 200 once the service has started. It does so while the job database is down too, and says so
    in `jobs`, because a load balancer that withdrew every replica would stop the forecasts as well."""
    return Readiness(jobs=job_service(request).state)


@router.get(
    "/metrics", operation_id="metrics", summary="Prometheus metrics", response_class=PlainTextResponse
)
def metrics(request: Request) -> PlainTextResponse:
    """Counts and durations of requests, and the state of the jobs, in Prometheus's text format."""
    jobs = job_service(request)
    text = exposition(jobs.counts, jobs.state != "unavailable", jobs.full)
    return PlainTextResponse(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
