"""What real HTTP clients and proxies send, beyond the plainest form of a request."""

import gzip
import json
import zlib

import pytest

from enrolcast_service.contract.catalogue import operations
from enrolcast_service.contract.limits import MAX_BODY_BYTES
from tests.server import eventually
from tests.support import ROOT, answer

JSON = {"Content-Type": "application/json"}
TEXT = json.dumps(operations()["/forecast"].example)
BODY = TEXT.encode()
JAVA = "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2"
BROWSER = "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8"


@pytest.fixture(scope="module")
def plain(client):
    return answer(client.post("/forecast", content=BODY, headers=JSON))


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        (JAVA, "application/json"),
        ("text/html, image/gif, image/jpeg, */*; q=0.2", "application/json"),
        (BROWSER, "application/json"),
        ("application/json, text/plain, */*", "application/json"),
        ("text/html", "text/html"),
        ("text/html, */*;q=0.1", "text/html"),
        ("text/html, application/json;q=0.5, */*;q=0.1", "text/html"),
        ("text/html, application/xhtml+xml", "text/html"),
        ("text/html, application/xhtml+xml, */*;q=0", "text/html"),
        ("image/png, image/jpeg, */*;q=0.1", "image/png"),
        ("text/csv, application/vnd.ms-excel, */*;q=0.1", "text/csv"),
    ],
)
def test_only_a_caller_that_singles_out_another_form_gets_it(accept, media_type):
    assert operations()["/forecast"].views.negotiate(accept, None).media_type == media_type


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_byte_order_mark_is_understood(client, plain, encoding):
    assert answer(client.post("/forecast", content=f"\ufeff{TEXT}".encode(encoding), headers=JSON)) == plain


@pytest.mark.parametrize(
    ("encoding", "body"),
    [
        ("gzip", gzip.compress(BODY)),
        ("GZIP", gzip.compress(BODY[:99]) + gzip.compress(BODY[99:])),
        ("gzip", gzip.compress(BODY.rjust(3 * 256 * 1024))),
        ("deflate", zlib.compress(BODY)),
        ("identity", BODY),
        ("UTF-8", BODY),
    ],
    ids=["gzip", "two members", "several steps", "deflate", "identity", "a character set by mistake"],
)
def test_a_compressed_body_is_unpacked(client, plain, encoding, body):
    in_pieces = (body[start : start + 100] for start in range(0, len(body), 100))
    for content in (body, in_pieces):
        response = client.post("/forecast", content=content, headers=JSON | {"Content-Encoding": encoding})
        assert answer(response) == plain


def test_an_upload_may_be_compressed_too(client):
    files = {"files": ("patients.csv", (ROOT / "examples/patients.csv").read_bytes())}
    form = client.build_request("POST", "/import", files=files, data={"as_of": "2025-06-30"})
    headers = {"Content-Type": form.headers["content-type"], "Content-Encoding": "gzip"}
    packed = client.post("/import", content=gzip.compress(form.read()), headers=headers)
    assert answer(packed) == answer(client.send(form))


@pytest.mark.parametrize(
    ("encoding", "body", "status", "words"),
    [
        ("gzip", BODY, 400, "not compressed"),
        ("gzip", gzip.compress(BODY)[:-9], 400, "cut short"),
        ("gzip", b"", 400, "cut short"),
        ("gzip", gzip.compress(bytes(2**20)) * (MAX_BODY_BYTES // 2**20) + gzip.compress(b" "), 413, "64 MB"),
        ("br", BODY, 415, "gzip"),
        ("gzip, gzip", BODY, 415, "once"),
    ],
    ids=["not gzip", "cut short", "empty", "a byte too large unpacked", "brotli", "twice"],
)
def test_a_body_that_cannot_be_unpacked_is_refused(client, encoding, body, status, words):
    response = client.post("/forecast", content=body, headers=JSON | {"Content-Encoding": encoding})
    assert (response.status_code, words in response.json()["detail"]) == (status, True)


@pytest.mark.parametrize(("accepted", "used"), [("gzip, br", "gzip"), ("identity", None), ("gzip;q=0", None)])
def test_a_large_response_is_compressed_for_those_who_ask(client, plain, accepted, used):
    response = client.post("/forecast", content=BODY, headers=JSON | {"Accept-Encoding": accepted})
    assert (response.headers.get("content-encoding"), response.json()) == (used, plain)
    assert (response.num_bytes_downloaded < len(response.content) / 3) == bool(used)
    assert "content-encoding" not in client.get("/healthz", headers={"Accept-Encoding": accepted}).headers


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/metrics", "/openapi-3.0.json"])
def test_head_is_answered_wherever_get_is(server, client, path):
    head, get = client.head(path), client.get(path)
    assert (head.status_code, head.content) == (200, b"")
    assert head.headers["content-type"] == get.headers["content-type"]
    assert client.head("/forecast").status_code == 405
    eventually(lambda: any(event.get("method") == "HEAD" for event in server.events()))


def test_a_trailing_slash_is_answered_and_never_redirected(client, plain):
    assert answer(client.post("/forecast/", content=BODY, headers=JSON)) == plain
    statuses = [client.get(path).status_code for path in ("/docs/", "/", "/web", "/static-offline-docs")]
    assert statuses == [200, 200, 404, 404]
