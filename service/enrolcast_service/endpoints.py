"""Publishes operations as HTTP routes."""

from collections.abc import Callable, Coroutine
from functools import lru_cache
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from enrolcast.study import Study
from enrolcast_service.contract.batch import Batch
from enrolcast_service.contract.catalogue import operations
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.problems import Problem, documented
from enrolcast_service.contract.views import JSON, Format, Rendered
from enrolcast_service.http.offload import LARGE_BYTES, Offloader, offload, weight
from enrolcast_service.jobs.submission import (
    JOB_PARAMETERS,
    JOB_RESPONSES,
    accept_job,
    idempotency_key,
    prefers_job,
)

_REFUSALS = {
    406: "The route has none of the media types in `Accept`.",
    413: "The body is too large.",
    415: "The body is not sent as `application/json`.",
    422: "The request cannot be answered; `errors` points at the cause.",
    503: "The service is overloaded; try again after `Retry-After` seconds.",
}


# A longer study would hold up the small requests that share the interpreter with it.
_THREAD_SECONDS = 2.0


def respond(path: str, body: bytes, wanted: Format, within_seconds: float) -> Rendered | float:
    """All the work of one request, from bytes to bytes; or, for a study that needs longer, its seconds."""
    operation = operations()[path]
    request = operation.parse(body)
    outcome = operation.answer(request)
    if isinstance(outcome, Study):
        if outcome.seconds >= within_seconds:
            return float(outcome.seconds)
        outcome = outcome.run()
    return operation.views.render(wanted, request, outcome)


async def _answer(request: Request, path: str, wanted: Format) -> Response:
    body = await request.body()
    inline = 0 if prefers_job(request) else request.app.state.settings.inline_seconds
    size = weight(len(body), wanted)
    at_once = inline if size >= LARGE_BYTES else min(inline, _THREAD_SECONDS)
    outcome = await offload(request, size, respond, path, body, wanted, at_once)
    if isinstance(outcome, float) and outcome < inline:
        outcome = await offload(request, LARGE_BYTES, respond, path, body, wanted, inline)
    if isinstance(outcome, float):
        return await accept_job(request, path, body, wanted, outcome)
    return Response(outcome.body, media_type=outcome.media_type, headers=outcome.headers)


def _view_of(path: str, wanted: Format, response: bytes) -> Rendered:
    return operations()[path].view_of(wanted, b"", response)


async def _answer_batch(
    request: Request, path: str, wanted: Format, split: Callable[[bytes], Batch]
) -> Response:
    body, settings = await request.body(), request.app.state.settings
    offloader: Offloader = request.app.state.offloader
    batch = await offloader.run(0, split, body)
    if prefers_job(request) or batch.seconds / settings.portfolio_cores >= settings.inline_seconds:
        return await accept_job(request, path, body, wanted, batch.seconds, batch.field)
    result = Rendered(await offloader.share(batch), JSON)
    if wanted.media_type != JSON:
        result = await offloader.run(weight(len(result.body), wanted), _view_of, path, wanted, result.body)
    return Response(result.body, media_type=result.media_type, headers=result.headers)


def _require_json(request: Request) -> None:
    # A browser sends other types across sites without asking first.
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type != "application/json" and not media_type.endswith("+json"):
        raise Problem(415, "Send the body as JSON, with the header `Content-Type: application/json`.")


class _OperationRoute(APIRoute):
    """FastAPI documents the route, but would parse its body on the event loop; this does not."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        operation = operations()[self.path]
        negotiate = lru_cache(maxsize=16)(operation.views.negotiate)

        async def handle(request: Request) -> Response:
            _require_json(request)
            if operation.runs_as_job:
                idempotency_key(request)  # A bad one must not pass just because the work is small.
            wanted = negotiate(request.headers.get("accept"), request.query_params.get("view"))
            if operation.split:
                return await _answer_batch(request, operation.path, wanted, operation.split)
            return await _answer(request, operation.path, wanted)

        return handle


def _publish(router: APIRouter, operation: Operation) -> None:
    router.add_api_route(
        operation.path,
        operation.answer,
        methods=["POST"],
        operation_id=operation.path.strip("/").replace("/", "_").replace("-", "_"),
        summary=operation.summary,
        tags=[operation.tag],
        response_model=operation.response_model,
        response_description="The result.",
        responses={
            200: {"content": operation.views.openapi_content()},
            **documented(_REFUSALS),
            **(JOB_RESPONSES if operation.runs_as_job else {}),
        },
        openapi_extra={
            "parameters": operation.views.openapi_parameters()
            + (JOB_PARAMETERS if operation.runs_as_job else []),
            "requestBody": {"content": {"application/json": {"example": operation.example}}},
        },
    )


def operations_router() -> APIRouter:
    router = APIRouter(route_class=_OperationRoute)
    for operation in operations().values():
        _publish(router, operation)
    return router
