"""Bounds the request bodies that a process holds: the size of each, their sum, and how slowly they come.

A compressed body must be within the limit both as it is sent and once it is unpacked.
"""

import asyncio

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from enrolcast_service.contract.limits import MAX_BODY_BYTES
from enrolcast_service.http.compression import unpacking
from enrolcast_service.http.offload import LARGE_BYTES, busy


class LimitBodies:
    """Middleware. It stands in for FastAPI's `max_body_size`, whose 413 is plain text.

    It raises HTTPException because FastAPI turns any other error met in reading a form into a 400.
    """

    def __init__(self, app: ASGIApp, total_bytes: int = 4 * MAX_BODY_BYTES, seconds: float = 300) -> None:
        self._app, self._room, self._seconds = app, total_bytes, seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        deadline: float | None = asyncio.get_running_loop().time() + self._seconds
        held = 0

        def hold(size: int) -> None:
            nonlocal held
            if size > MAX_BODY_BYTES:
                raise HTTPException(413)
            # Small requests take no room, so large ones cannot crowd them out.
            if size >= LARGE_BYTES and size > held:
                if size - held > self._room:
                    refusal = busy()
                    raise HTTPException(refusal.status, refusal.detail, refusal.headers)
                self._room -= size - held
                held = size

        def counting(source: Receive) -> Receive:
            received = 0

            async def receive_within_limits() -> Message:
                nonlocal received
                message = await source()
                received += len(message.get("body", b""))
                hold(received)
                return message

            return receive_within_limits

        async def receive_in_time() -> Message:
            nonlocal deadline
            try:
                async with asyncio.timeout_at(deadline):
                    message = await receive()
            except TimeoutError:
                detail = f"The body did not arrive within {self._seconds:g} seconds."
                raise HTTPException(408, detail, {"Connection": "close"}) from None
            if not message.get("more_body"):
                deadline = None
            return message

        declared = Headers(scope=scope).get("content-length", "")
        try:
            hold(int(declared) if declared.isdecimal() else 0)
            await self._app(scope, counting(unpacking(scope, counting(receive_in_time))), send)
        finally:
            self._room += held
