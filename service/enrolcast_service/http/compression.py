"""Compressed bodies, in both directions."""

import asyncio
import re
import zlib

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_UNPACKED = {"gzip", "x-gzip", "deflate"}
# Other words in Content-Encoding, such as a character set put there by mistake, are ignored.
_COMPRESSIONS = _UNPACKED | {"br", "zstd", "compress"}
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
_BYTES_AT_A_TIME = 256 * 1024
_SMALLEST_COMPRESSED = 4096
_GZIP_REFUSED = re.compile(r"gzip\s*;\s*q=0(\.0*)?\s*(,|$)")


class Compress(GZipMiddleware):
    """Middleware. The quickest level already shrinks a result's JSON about fivefold."""

    def __init__(self, app: ASGIApp) -> None:
        super().__init__(app, _SMALLEST_COMPRESSED, compresslevel=1, thread_minimum_size=_BYTES_AT_A_TIME)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refused = scope["type"] == "http" and _GZIP_REFUSED.search(
            Headers(scope=scope).get("accept-encoding", "")
        )
        await (self.app if refused else super().__call__)(scope, receive, send)


def unpacking(scope: Scope, receive: Receive) -> Receive:
    """`receive`, giving a compressed body unpacked a little at a time, so that its reader can bound it."""
    named = re.findall(r"[\w-]+", ",".join(Headers(scope=scope).getlist("content-encoding")).lower())
    compressions = [name for name in named if name in _COMPRESSIONS]
    if not compressions:
        return receive
    if len(compressions) > 1 or compressions[0] not in _UNPACKED:
        raise HTTPException(
            415, "Compress the body once with gzip, or not at all.", {"Accept-Encoding": "gzip"}
        )
    headers = MutableHeaders(scope=scope)
    del headers["content-encoding"], headers["content-length"]
    return _Unpacker(receive)


class _Unpacker:
    def __init__(self, receive: Receive) -> None:
        self._receive, self._stream = receive, zlib.decompressobj(_GZIP_OR_ZLIB)
        self._packed, self._more_to_come, self._done = b"", True, False

    async def __call__(self) -> Message:
        if self._done:
            return await self._receive()
        if self._packed or not self._more_to_come:
            await asyncio.sleep(0)  # Other requests get their turn.
        else:
            message = await self._receive()
            if message["type"] != "http.request":
                return message
            self._packed, self._more_to_come = message.get("body", b""), message.get("more_body", False)
        body = self._unpack()
        self._done = not (self._packed or self._more_to_come or (body and not self._stream.eof))
        if self._done and not self._stream.eof:
            raise HTTPException(400, "The compressed body is cut short.")
        return {"type": "http.request", "body": body, "more_body": not self._done}

    def _unpack(self) -> bytes:
        if self._stream.eof and self._packed:  # A gzip file may be several, end to end.
            self._stream = zlib.decompressobj(_GZIP_OR_ZLIB)
        try:
            body = self._stream.decompress(self._packed, _BYTES_AT_A_TIME)
        except zlib.error:
            raise HTTPException(400, "The body is not compressed as `Content-Encoding` says.") from None
        self._packed = self._stream.unused_data if self._stream.eof else self._stream.unconsumed_tail
        return body
