"""Publishes operations as HTTP routes."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from enrolcast_service.catalogue import operations
from enrolcast_service.charts.views import Format, Rendered
from enrolcast_service.offload import offload
from enrolcast_service.operation import Operation
from enrolcast_service.problems import Problem, documented

_REFUSALS = {
    406: "The route has none of the media types in `Accept`.",
    413: "The body is too large.",
    415: "The body is not sent as `application/json`.",
    422: "The request cannot be answered; `errors` points at the cause.",
    503: "The service is overloaded; try again after `Retry-After` seconds.",
}


def respond(path: str, body: bytes, wanted: Format) -> Rendered:
    """All the work of one request, from bytes to bytes."""
    operation = operations()[path]
    request = operation.parse(body)
    return operation.views.render(wanted, request, operation.run(request))


def _require_json(request: Request) -> None:
    # A browser sends other types across sites without asking first.
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type != "application/json" and not media_type.endswith("+json"):
        raise Problem(415, "Send the body as JSON, with the header `Content-Type: application/json`.")


class _OperationRoute(APIRoute):
    """FastAPI documents the route, but would parse its body on the event loop; this does not."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        operation = operations()[self.path]

        async def handle(request: Request) -> Response:
            _require_json(request)
            wanted = operation.views.negotiate(
                request.headers.get("accept"), request.query_params.get("view")
            )
            body = await request.body()
            rendered = await offload(request, len(body), respond, operation.path, body, wanted)
            return Response(rendered.body, media_type=rendered.media_type, headers=rendered.headers)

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
        responses={200: {"content": operation.views.openapi_content()}, **documented(_REFUSALS)},
        openapi_extra={
            "parameters": operation.views.openapi_parameters(),
            "requestBody": {"content": {"application/json": {"example": operation.example}}},
        },
    )


def operations_router() -> APIRouter:
    router = APIRouter(route_class=_OperationRoute)
    for operation in operations().values():
        _publish(router, operation)
    return router
