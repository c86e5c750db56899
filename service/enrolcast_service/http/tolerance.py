"""Answers the spellings of a request that routes do not list: HEAD for GET, and a path that ends in /."""

from starlette.types import ASGIApp, Receive, Scope, Send

from enrolcast_service.http.auth import route_path


class Tolerate:
    """Middleware. A redirect would have to guess the scheme and host that a proxy in front is called by."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        # A copy, since the server leaves out the body only while its own scope says HEAD.
        routed = dict(scope, state=scope.setdefault("state", {}))
        if scope["method"] == "HEAD":
            routed["method"] = "GET"
        if route_path(scope).strip("/"):
            routed["path"] = scope["path"].rstrip("/")
        try:
            await self._app(routed, receive, send)
        finally:
            scope.update(routed, method=scope["method"], path=scope["path"])
