"""Serves the page and its files. They hold no data, so they are public; the routes that they call are not."""

import asyncio
import gzip
import hashlib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path, PurePosixPath

from fastapi import APIRouter, Request, Response

from enrolcast_service.contract.problems import Problem
from enrolcast_service.http.offload import LARGE_BYTES, offload

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).with_name("static")
# Named here because the system's own table is wrong about JavaScript on some Windows machines.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".csv": "text/csv",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    # A portal on another origin loads embed.js and its imports as modules, which needs CORS.
    "Access-Control-Allow-Origin": "*",
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
}


@dataclass(frozen=True)
class _File:
    name: str
    body: bytes

    @cached_property
    def tag(self) -> str:
        return f'W/"{hashlib.sha256(self.body).hexdigest()[:20]}"'

    @cached_property
    def packed(self) -> bytes:
        return gzip.compress(self.body, compresslevel=4, mtime=0)

    def response(self, request: Request) -> Response:
        headers = _HEADERS | {"ETag": self.tag}
        media_type = _MEDIA_TYPES[PurePosixPath(self.name).suffix]
        if self.tag in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        if "gzip" in request.headers.get("accept-encoding", ""):
            return Response(
                self.packed, headers=headers | {"Content-Encoding": "gzip"}, media_type=media_type
            )
        return Response(self.body, headers=headers, media_type=media_type)


@cache
def _files() -> dict[str, _File]:
    paths = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*")}
    return {
        name: _File(name, path.read_bytes()) for name, path in paths.items() if path.suffix in _MEDIA_TYPES
    }


def _vega_module() -> bytes:
    import vl_convert

    return vl_convert.javascript_bundle("export { vegaEmbed };").encode()


async def _bundle_vega(request: Request) -> _File:
    # Bundling holds the interpreter's lock for a second or two, so a child process does it.
    return _File("vega.js", await offload(request, LARGE_BYTES, _vega_module))


@router.api_route("/", methods=["GET", "HEAD"])
async def page(request: Request) -> Response:
    return _files()["index.html"].response(request)


@router.api_route("/web/vega.js", methods=["GET", "HEAD"])
async def vega(request: Request) -> Response:
    """Vega, Vega-Lite and vega-embed as one module, made once however many ask for it."""
    state = request.app.state
    bundling: asyncio.Task[_File] | None = getattr(state, "vega", None)
    if bundling is None or (bundling.done() and bundling.exception()):
        bundling = state.vega = asyncio.create_task(_bundle_vega(request))
    return (await asyncio.shield(bundling)).response(request)


@router.api_route("/web/{name:path}", methods=["GET", "HEAD"])
async def page_file(name: str, request: Request) -> Response:
    if name == "index.html" or name not in _files():
        raise Problem(404, "The web page has no such file.")
    return _files()[name].response(request)
