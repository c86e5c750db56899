"""Decides who is calling before any of the body is read. Whatever is not named as public is closed."""

import hashlib
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from fastapi import APIRouter, Request
from starlette.datastructures import Headers
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from enrolcast_service.contract.description import OPENAPI_3_0_PATH
from enrolcast_service.contract.problems import Problem, documented
from enrolcast_service.settings import Settings, is_loopback

ANONYMOUS = "anonymous"
PROBES = ("/healthz", "/readyz")
_PUBLIC = (*PROBES, "/docs", "/openapi.json", OPENAPI_3_0_PATH)
_PUBLIC_FOLDERS = ("/static-offline-docs/", "/web/")
_HOST = re.compile(r"\[(.*)\](?::\d+)?|([^:]*)(?::\d+)?")


def caller(request: Request) -> str:
    """The name under which this caller's jobs are kept."""
    name: str = request.state.caller
    return name


def route_path(scope: Scope) -> str:
    path: str = scope["path"]
    return path.removeprefix(scope.get("root_path", ""))


def _digest(key: str) -> bytes:
    # Looking up the digest, not the key, makes the time taken say nothing about any key.
    return hashlib.sha256(key.encode()).digest()


class Authenticate:
    """Middleware. A GET route that is left out of the OpenAPI description is a page, and so public."""

    def __init__(self, app: ASGIApp, settings: Settings, routers: Iterable[APIRouter]) -> None:
        self._app, self._settings = app, settings
        self._names = {_digest(key): name for name, key in settings.named_keys()}
        self._public = (*_PUBLIC, "/metrics") if settings.public_metrics else _PUBLIC
        routes = [route for router in routers for route in router.routes if isinstance(route, Route)]
        self._readable = [route for route in routes if "GET" in (route.methods or ())]
        self._issuer = None
        if settings.oidc_issuer and settings.oidc_audience:
            from enrolcast_service.http.oidc import Issuer  # Loads cryptography, which most do not need.

            self._issuer = Issuer(
                settings.oidc_issuer,
                settings.oidc_audience,
                settings.oidc_jwks_url,
                settings.oidc_audience_claim,
            )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            if self._settings.loopback_only:
                _require_loopback(scope)
            closed = self._settings.authenticates and not self._is_public(scope)
            name = await self._identify(Headers(scope=scope)) if closed else ANONYMOUS
            scope.setdefault("state", {})["caller"] = name
        await self._app(scope, receive, send)

    def _is_public(self, scope: Scope) -> bool:
        if scope["method"] not in ("GET", "HEAD"):
            return False
        path = route_path(scope)
        if path in self._public or path.startswith(_PUBLIC_FOLDERS):
            return True
        matches = [route for route in self._readable if route.path_regex.match(path)]
        return bool(matches) and not any(route.include_in_schema for route in matches)

    async def _identify(self, headers: Headers) -> str:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        token = token.strip() if scheme.lower() == "bearer" else ""
        credential = headers.get("x-api-key") or token
        if not credential:
            raise Problem.unauthorised(
                "Send a key as `X-API-Key`, or a key or token as `Authorization: Bearer`."
            )
        if name := self._names.get(_digest(credential)):
            return f"key:{name}"
        if self._issuer and token:
            return "oidc:" + await self._issuer.identify(token)
        raise Problem.unauthorised("The API key is not known to this service.")


@lru_cache(maxsize=16)
def _both_loopback(address: str, host_header: str) -> bool:
    named = _HOST.fullmatch(host_header)
    return bool(is_loopback(address) and named and is_loopback(named[1] or named[2] or ""))


def _require_loopback(scope: Scope) -> None:
    """Holds however the app was started. Checking `Host` stops a web page from rebinding its name to us."""
    address, port = scope.get("server") or ("", None)
    if port is None:
        return  # Not a network socket.
    if not _both_loopback(address, Headers(scope=scope).get("host", "localhost")):
        raise Problem(
            403,
            "With no authentication set, Enrolcast answers only as localhost. Set ENROLCAST_API_KEYS or "
            "ENROLCAST_OIDC_ISSUER, or ENROLCAST_ALLOW_UNAUTHENTICATED=true if a gateway checks callers.",
        )


def document_security(document: dict[str, Any]) -> None:
    """Adds the two ways to authenticate to an OpenAPI document, as optional: a deployment may set none."""
    document["components"]["securitySchemes"] = {
        "apiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key", "description": "An API key."},
        "bearer": {"type": "http", "scheme": "bearer", "description": "An OIDC access token or an API key."},
    }
    refusal = documented({401: "The service requires credentials, and these are missing or not valid."})[401]
    for path, methods in document["paths"].items():
        if path not in PROBES:
            for route in methods.values():
                route["security"] = [{}, {"apiKey": []}, {"bearer": []}]
                route["responses"]["401"] = refusal
