"""Turns a request to a Monte-Carlo route, or a batch, into a job."""

import re
from typing import Any

from fastapi import Request, Response
from opentelemetry import propagate

from enrolcast_service.contract.problems import FieldError, Problem, documented
from enrolcast_service.contract.views import JSON, Format
from enrolcast_service.http.auth import caller
from enrolcast_service.http.logs import request_id
from enrolcast_service.jobs.schemas import UNFINISHED, Job, JobSummary, Submission
from enrolcast_service.jobs.service import job_service

_ASYNC = "respond-async"
_IDEMPOTENCY_KEY = r"^[ -~]{1,255}$"


def _header(description: str) -> dict[str, Any]:
    return {"description": description, "schema": {"type": "string"}}


JOB_PARAMETERS = [
    {"name": "Prefer", "in": "header"}
    | _header("`respond-async` runs the request as a job. Long work is a job anyway."),
    {
        "name": "Idempotency-Key",
        "in": "header",
        "description": "The same request with the same key returns the job that it made before.",
        "schema": {"type": "string", "pattern": _IDEMPOTENCY_KEY},
    },
]
JOB_RESPONSES: dict[int | str, dict[str, Any]] = {
    202: {
        "model": Job,
        "description": "Accepted as a job.",
        "headers": {
            "Location": _header("Where to ask for the job."),
            "Retry-After": _header("Seconds to wait before asking."),
        },
    },
    **documented({429: "The queue of jobs is full; try again after `Retry-After` seconds."}),
}


def prefers_job(request: Request) -> bool:
    preferences = ",".join(request.headers.getlist("prefer")).split(",")
    return any(preference.partition(";")[0].strip().lower() == _ASYNC for preference in preferences)


def idempotency_key(request: Request) -> str | None:
    key = request.headers.get("idempotency-key")
    if key is not None and not re.fullmatch(_IDEMPOTENCY_KEY, key):
        raise Problem(422, "`Idempotency-Key` must be 1 to 255 printable ASCII characters, such as a UUID.")
    return key


def job_response(job: JobSummary, result: bytes = b"", status: int = 200) -> Response:
    # Spliced in as stored: it is then the inline response to the byte, and is not parsed on the event loop.
    body = b'%s,"result":%s}' % (job.model_dump_json().encode()[:-1], result or b"null")
    headers = {"Cache-Control": "no-store"} | ({"Retry-After": "1"} if job.status in UNFINISHED else {})
    return Response(body, status, headers, JSON)


async def accept_job(
    request: Request, route: str, body: bytes, wanted: Format, seconds: float, sized_by: str = "simulations"
) -> Response:
    """The 202 for a valid request that needs about `seconds` of computing, for its field `sized_by`."""
    _check_size(request, wanted, seconds, sized_by)
    origin = {"request_id": request_id.get() or ""}
    propagate.inject(origin)
    job = await job_service(request).submit(
        Submission(caller(request), route, body, idempotency_key(request), origin)
    )
    response = job_response(job, status=202)
    response.headers["Location"] = f"{request.scope.get('root_path', '')}/jobs/{job.id}"
    response.headers["Retry-After"] = "1"
    if prefers_job(request):
        response.headers["Preference-Applied"] = _ASYNC
    return response


def _check_size(request: Request, wanted: Format, seconds: float, sized_by: str) -> None:
    most = request.app.state.settings.max_job_seconds
    if seconds > most:
        detail = f"This would take about {seconds:,.0f} seconds, and a job may take {most:,.0f}."
    elif wanted.media_type != JSON and not prefers_job(request):
        # A caller that is saving a chart would save the 202 in its place.
        detail = (
            f"This would take about {seconds:,.0f} seconds, too long to wait for. Send it with "
            f"`Prefer: {_ASYNC}`, then ask /jobs/{{id}}/result for {wanted.media_type}."
        )
    else:
        return
    raise Problem.invalid(
        [FieldError(pointer=f"/{sized_by}", detail=f"{detail} Fewer {sized_by} take less.")]
    )
