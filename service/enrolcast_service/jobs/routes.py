"""Following, cancelling and deleting jobs."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import ValidationError

from enrolcast_service.contract.catalogue import operations
from enrolcast_service.contract.problems import Problem, documented
from enrolcast_service.contract.views import (
    CSV,
    HTML,
    JSON,
    PNG,
    SVG,
    VEGA_LITE,
    XLSX,
    Format,
    Rendered,
    Views,
)
from enrolcast_service.http.auth import caller
from enrolcast_service.http.offload import offload, weight
from enrolcast_service.jobs.schemas import Job, JobList
from enrolcast_service.jobs.service import job_service
from enrolcast_service.jobs.submission import job_response

router = APIRouter(
    tags=["Jobs"],
    responses=documented(
        {
            422: "A parameter is not valid.",
            503: "The job database is not available; try again after `Retry-After` seconds.",
        }
    ),
)
JobId = Annotated[
    str, Path(alias="id", description="The job's id.", examples=["7f1c3c1e-5a0b-4f6e-9d53-0c2b8e6a41d7"])
]
_UNKNOWN = {
    404: "The caller has no such job. It may have expired or been deleted.",
    409: "The job's state does not allow this, or a later release stored it.",
}
_RESULT_CONTENT = {
    **{kind: {"schema": {"type": "object"}} for kind in (JSON, VEGA_LITE)},
    **{kind: {"schema": {"type": "string"}} for kind in (SVG, PNG, CSV, HTML, XLSX)},
}


@router.get("/jobs", operation_id="list_jobs", summary="List your jobs")
async def list_jobs(
    request: Request, limit: Annotated[int, Query(ge=1, le=1000, description="The most to list.")] = 100
) -> JobList:
    """The caller's jobs that have not expired, the newest first."""
    return JobList(jobs=await job_service(request).call(lambda store: store.recent(caller(request), limit)))


@router.get(
    "/jobs/{id}",
    operation_id="get_job",
    summary="Follow a job",
    response_model=Job,
    responses=documented(_UNKNOWN),
)
async def get_job(request: Request, job_id: JobId) -> Response:
    """The job's status and progress, and in the end its result or its error."""
    outcome = await job_service(request).call(lambda store: store.read(caller(request), job_id))
    return job_response(outcome.job, outcome.result)


@router.get(
    "/jobs/{id}/result",
    operation_id="get_job_result",
    summary="A job's result, chart or table",
    response_class=Response,
    responses={
        200: {"description": "The result.", "content": _RESULT_CONTENT},
        **documented(_UNKNOWN | {406: "The job's route has none of the media types in `Accept`."}),
    },
)
async def get_job_result(
    request: Request,
    job_id: JobId,
    view: Annotated[str | None, Query(description="The chart or table, as on the job's route.")] = None,
) -> Response:
    """What the job's route would have answered, in any form that it offers to `Accept`. 409 until the job
    has succeeded."""
    outcome = await job_service(request).call(
        lambda store: store.read(caller(request), job_id, with_request=True)
    )
    job = outcome.job
    if job.status != "succeeded":
        raise Problem(409, f"The job has no result: its status is `{job.status}`.")
    views = operations()[job.route].views if job.route in operations() else Views()
    wanted = views.negotiate(request.headers.get("accept"), view)
    if wanted.media_type == JSON:
        rendered = Rendered(outcome.result, JSON)
    else:
        size = weight(len(outcome.request) + len(outcome.result), wanted)
        rendered = await offload(request, size, _render, job.route, wanted, outcome.request, outcome.result)
    return Response(rendered.body, headers=rendered.headers, media_type=rendered.media_type)


def _render(route: str, wanted: Format, request: bytes, result: bytes) -> Rendered:
    try:
        return operations()[route].view_of(wanted, request, result)
    except (Problem, ValidationError):
        raise Problem(
            409, "Another release of Enrolcast ran this job. Ask for JSON, or run it again."
        ) from None


@router.post(
    "/jobs/{id}/cancel",
    operation_id="cancel_job",
    summary="Cancel a job",
    response_model=Job,
    responses=documented(_UNKNOWN),
)
async def cancel_job(request: Request, job_id: JobId) -> Response:
    """Stops the work and drops the stored request. The job stays, as `cancelled`, until it expires."""
    return job_response(await job_service(request).call(lambda store: store.cancel(caller(request), job_id)))


@router.delete(
    "/jobs/{id}",
    operation_id="delete_job",
    summary="Delete a job",
    status_code=204,
    responses=documented(_UNKNOWN),
)
async def delete_job(request: Request, job_id: JobId) -> None:
    """Stops the job if it is unfinished, and removes it with its request and result."""
    await job_service(request).call(lambda store: store.delete(caller(request), job_id))
