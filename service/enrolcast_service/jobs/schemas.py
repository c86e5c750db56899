"""A job as its caller sees it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from enrolcast_service.contract.problems import ProblemDocument
from enrolcast_service.contract.schemas import Output

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")


@dataclass(frozen=True)
class Submission:
    owner: str
    route: str
    body: bytes
    idempotency_key: str | None
    origin: dict[str, str]
    """The request id and trace context, which the job's logs and span carry."""


class JobSummary(Output):
    """A request that runs in the background."""

    id: str
    """The job's id; it is at `/jobs/{id}`."""
    route: str
    """The route that the request was sent to."""
    status: Status
    """`succeeded`, `failed` and `cancelled` are final."""
    progress: float
    """The share of the work that is done, from 0 to 1."""
    created_at: datetime
    """When the job was accepted."""
    finished_at: datetime | None
    """When it reached its final status."""
    expires_at: datetime | None
    """When it will be deleted, with its request and result. An unfinished job does not expire."""
    error: ProblemDocument | None
    """Why it failed."""


class Job(JobSummary):
    """A job with its result."""

    result: dict[str, Any] | None = None
    """Once it has succeeded, the response that its route gives to the same request."""


class JobList(Output):
    """The caller's jobs."""

    jobs: list[JobSummary]
    """The newest first, without their results."""
