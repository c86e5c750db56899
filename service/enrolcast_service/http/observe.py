"""Gives each request an id, a line in the log and a count in the metrics, however it ends."""

import logging
import re
import secrets
import time
from http import HTTPMethod

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from enrolcast_service.contract.problems import as_problem
from enrolcast_service.http.auth import PROBES, route_path
from enrolcast_service.http.logs import request_id
from enrolcast_service.http.metrics import request_series

_REQUEST_ID = re.compile(r"[\w.:=+/-]{1,128}", re.ASCII)
_METHODS = frozenset(HTTPMethod)
_CALLER_LEFT = 499

log = logging.getLogger("enrolcast_service.access")


def is_routine(scope: Scope) -> bool:
    """Probes and scrapes come every few seconds, and would drown the logs and traces."""
    return route_path(scope) in (*PROBES, "/metrics")


class Observe:
    """Middleware. It also answers for any error that reaches it, so that a 500 carries the id too."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status = time.perf_counter(), _CALLER_LEFT
        offered = Headers(scope=scope).get("x-request-id", "")
        identifier = offered if _REQUEST_ID.fullmatch(offered) else secrets.token_hex(12)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", identifier.encode())]
            await send(message)

        token = request_id.set(identifier)
        try:
            await self._app(scope, receive, send_with_id)
        except ClientDisconnect:
            pass
        except Exception as error:
            problem = as_problem(error)
            if problem.status == 500:
                log.exception("The request failed")
            if status == _CALLER_LEFT:
                await problem.response()(scope, receive, send_with_id)
        finally:
            _record(scope, status, time.perf_counter() - started)
            request_id.reset(token)


def _record(scope: Scope, status: int, seconds: float) -> None:
    # Labels come from a fixed set, never from the caller.
    route = getattr(scope.get("route"), "path", "other")
    method = scope["method"] if scope["method"] in _METHODS else "other"
    count, duration = request_series(method, route, status)
    count.inc()
    duration.observe(seconds)
    fields = {
        "method": method,
        "path": scope["path"][:200].encode("unicode_escape").decode(),
        "status": status,
        "duration_ms": round(seconds * 1000, 2),
        "caller": scope.get("state", {}).get("caller"),
    }
    log.log(logging.DEBUG if status == 200 and is_routine(scope) else logging.INFO, "request", extra=fields)
