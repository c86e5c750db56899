"""The running server: limits, logs, metrics, traces, several processes and shutdown."""

import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from prometheus_client.parser import text_string_to_metric_families

from enrolcast_service.contract.limits import MAX_BODY_BYTES
from enrolcast_service.http.offload import LARGE_BYTES
from tests.mock_server import mock_server
from tests.server import eventually, has_ended, running_server
from tests.service.jobs.following import result, submit
from tests.support import answer, refusal
from tests.toy import TOY

JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def toy():
    with running_server(command=(*TOY, "serve")) as server:
        yield server


@pytest.fixture(scope="module")
def caller(toy):
    with toy.client() as client:
        yield client


def count(client, **labels):
    samples = [
        s for family in text_string_to_metric_families(client.get("/metrics").text) for s in family.samples
    ]
    return sum(
        s.value
        for s in samples
        if s.name == "enrolcast_http_requests_total" and labels.items() <= s.labels.items()
    )


def test_it_is_ready_having_started_nothing_and_written_nothing(toy, caller):
    assert answer(caller.get("/readyz"))["jobs"] == "ok"
    assert (toy.children(), list(toy.log.parent.iterdir())) == ([], [toy.log])


def test_the_docs_page_needs_no_other_host(caller):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', caller.get("/docs").text)
    assert len(addresses) == 3
    assert all(re.match("/[^/]", address) and caller.get(address).status_code == 200 for address in addresses)


def test_a_body_declared_too_large_is_refused_before_it_is_sent(toy):
    with socket.create_connection(("127.0.0.1", httpx.URL(toy.url).port), timeout=60) as connection:
        connection.sendall(b"POST /dice HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000000\r\n\r\n")
        assert connection.recv(4096).startswith(b"HTTP/1.1 413")


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_past_the_limit_gets_a_problem_document(caller, chunked):
    body = bytes(MAX_BODY_BYTES + 1)
    response = caller.post("/dice", content=iter([body]) if chunked else body, headers=JSON)
    assert (response.status_code, response.headers["content-type"]) == (413, "application/problem+json")
    assert "64 MB" in response.json()["detail"]


def test_the_largest_body_is_worked_on_in_a_child_while_the_server_answers(toy, caller, tmp_path):
    request = json.dumps({"gate": str(tmp_path / "gate")}).encode().ljust(MAX_BODY_BYTES)
    with ThreadPoolExecutor() as pool:
        large = pool.submit(caller.post, "/dice", content=request, headers=JSON)
        eventually((tmp_path / "gate.reached").exists)
        assert len(toy.children()) == 1
        answer(caller.get("/healthz"))
        small = answer(caller.post("/dice", json={}))
        (tmp_path / "gate").touch()
        assert answer(large.result()) == small
    assert list(refusal(caller.post("/dice", json={"note": "n" * LARGE_BYTES, "seed": "x"}))) == ["/seed"]


@pytest.mark.parametrize("padding", [0, LARGE_BYTES])
def test_a_fault_is_a_problem_with_an_id_and_the_log_holds_no_body(toy, caller, padding):
    response = caller.post("/dice", json={"fault": "bug", "note": "patient-4711" + " " * padding})
    assert (response.status_code, response.headers["content-type"]) == (500, "application/problem+json")
    identifier = response.headers["x-request-id"]
    eventually(lambda: toy.log.read_text().count(identifier) == 2)
    fault, access = (event for event in toy.events() if event.get("request_id") == identifier)
    assert (fault["level"], fault["error"], "in simulate" in fault["stack"]) == ("ERROR", "ValueError", True)
    assert (access["method"], access["path"], access["status"]) == ("POST", "/dice", 500)
    assert "patient-4711" not in toy.log.read_text() + response.text


def test_a_callers_request_id_is_kept_if_it_is_plain(caller):
    kept, replaced = (caller.get("/healthz", headers={"X-Request-ID": text}) for text in ("abc-1", 'a "b"'))
    assert kept.headers["x-request-id"] == "abc-1"
    assert re.fullmatch("[0-9a-f]{24}", replaced.headers["x-request-id"])


def test_metrics_are_labelled_by_route_and_never_by_what_a_caller_sends(caller):
    for path in ("/dice/chosen-1", "/dice/chosen-2", "/chosen-3"):
        caller.get(path)
    assert (
        count(caller, route="/dice/{page}", status="200"),
        count(caller, route="other", status="404"),
    ) == (2, 1)
    assert "chosen" not in caller.get("/metrics").text


@pytest.mark.slow
def test_shutdown_finishes_the_request_in_hand_and_flushes_the_traces(tmp_path):
    trace_id = "5" * 32
    parent = {"traceparent": f"00-{trace_id}-{'7' * 16}-01"}
    with mock_server() as collector:
        variables = {"OTEL_EXPORTER_OTLP_ENDPOINT": collector.url, "NO_PROXY": "127.0.0.1"}
        with (
            running_server(command=(*TOY, "serve"), variables=variables, root_path="/api") as server,
            server.client(headers=parent) as client,
            ThreadPoolExecutor() as pool,
        ):
            location = submit(client, "/dice", {"note": "patient-4711"})
            assert location.startswith("/api/jobs/")
            expected = result(client, location.removeprefix("/api"))
            in_hand = pool.submit(client.post, "/dice", json={"gate": str(tmp_path / "gate")})
            eventually((tmp_path / "gate.reached").exists)
            family = server.family()
            server.process.terminate()
            eventually(lambda: "Waiting for connections" in server.log.read_text())
            (tmp_path / "gate").touch()
            assert answer(in_hand.result()) == expected
            assert server.process.wait(60) == 0
            eventually(lambda: all(map(has_ended, family)))
    assert {path for path, _ in collector.posts} == {"/v1/traces"}
    batches = [
        batch
        for _, body in collector.posts
        for batch in ExportTraceServiceRequest.FromString(body).resource_spans
    ]
    spans = [span for batch in batches for scope in batch.scope_spans for span in scope.spans]
    assert {span.trace_id.hex() for span in spans} == {trace_id}
    assert {"job", "POST /api/dice"} <= {span.name for span in spans}
    assert not any(b"patient-4711" in body for _, body in collector.posts)


@pytest.mark.slow
def test_several_processes_share_their_metrics_and_jobs_and_end_with_their_parent(tmp_path):
    fresh_connections = {"Connection": "close"}
    with (
        running_server(
            "--workers", "2", command=(*TOY, "serve"), variables={"TMPDIR": str(tmp_path)}
        ) as server,
        server.client(headers=fresh_connections) as client,
    ):
        eventually(lambda: server.log.read_text().count("startup complete") == 2)
        locations = []

        def both_have_accepted_a_job():
            locations.append(submit(client, "/dice", {}))
            return len({event["process"] for event in server.events() if event.get("status") == 202}) == 2

        with ThreadPoolExecutor(4) as pool:
            eventually(lambda: any(list(pool.map(lambda _: both_have_accepted_a_job(), range(4)))))
        assert all(
            result(client, location) == answer(client.post("/dice", json={})) for location in locations
        )
        assert count(client, route="/dice", status="202") == len(locations)
        family = server.family()
        server.process.kill()
        server.process.wait()
        eventually(lambda: all(map(has_ended, family)))
