import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime, timedelta

import numpy as np
import pytest

from enrolcast_service.jobs.work import pack, unpack
from tests.server import eventually, running_server
from tests.service.jobs.following import ASYNC, finished, result, submit, wait_for
from tests.support import answer, refusal
from tests.toy import TOY

ALPHA, BETA = "a" * 20, "b" * 20


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return tmp_path_factory.mktemp("jobs") / "odd name? 100% é#"


@pytest.fixture(scope="module")
def toy(data):
    keys = f"alpha:{ALPHA},beta:{BETA},alpha:{ALPHA}-rotated"
    settings = {"api_keys": keys, "job_slots": 1, "max_unfinished_jobs": 3, "takeover_seconds": 2}
    with running_server(command=(*TOY, "serve"), data_dir=data, **settings) as server:
        yield server


@pytest.fixture
def alpha(toy):
    with toy.client(headers={"X-API-Key": ALPHA}) as client:
        yield client
        for job in answer(client.get("/jobs"))["jobs"]:
            client.delete(f"/jobs/{job['id']}")


def stored(data, query, *values):
    with closing(sqlite3.connect(data / "jobs.sqlite", timeout=30)) as database, database:
        return database.execute(query, values).fetchall()


def test_a_job_gives_the_inline_response_to_the_byte(alpha, data):
    accepted = alpha.post("/dice", json={"seed": 5}, headers={"Prefer": "wait=3, Respond-Async; x=1"})
    assert accepted.status_code == 202
    assert accepted.headers["location"] == f"/jobs/{accepted.json()['id']}"
    assert (accepted.headers["retry-after"], accepted.headers["preference-applied"]) == ("1", "respond-async")
    assert (accepted.json()["status"], accepted.json()["result"]) == ("queued", None)
    job, inline = finished(alpha, accepted.headers["location"]), alpha.post("/dice", json={"seed": 5})
    assert (job["status"], job["progress"], job["error"]) == ("succeeded", 1, None)
    assert job["result"] == answer(inline)
    assert alpha.get(f"/jobs/{job['id']}/result").content == inline.content
    assert datetime.fromisoformat(job["expires_at"]) - datetime.fromisoformat(
        job["finished_at"]
    ) == pytest.approx(timedelta(days=7), abs=timedelta(seconds=1))
    assert (data / "jobs.sqlite").stat().st_mode & 0o077 == 0


def test_the_size_of_the_work_decides_without_the_header(alpha):
    quick, slow, long = (alpha.post("/dice", json={"seconds": seconds}) for seconds in (1, 9, 11))
    assert long.status_code == 202
    assert "preference-applied" not in long.headers
    assert answer(quick) == answer(slow) == result(alpha, long.headers["location"])
    assert "a job may take 14,400" in refusal(alpha.post("/dice", json={"seconds": 1e5}))["/simulations"]


def test_pictures_are_drawn_outside_the_server_and_a_long_one_comes_from_its_job(toy, alpha):
    svg, long = {"Accept": "image/svg+xml"}, {"seconds": 11}
    assert "respond-async" in refusal(alpha.post("/dice", json=long, headers=svg))["/simulations"]
    location = submit(alpha, "/dice", long, **svg)
    finished(alpha, location)
    for picture in (alpha.post("/dice", json={}, headers=svg), alpha.get(f"{location}/result", headers=svg)):
        assert picture.headers["content-type"] == "image/svg+xml"
        assert any(f"Drawn by {child.pid}<" in picture.text for child in toy.children())
    assert alpha.get(f"{location}/result", headers={"Accept": "text/csv"}).status_code == 406


def test_a_route_that_does_not_simulate_ignores_the_header(alpha):
    assert sum(answer(alpha.post("/dice-now", json={}, headers=ASYNC))["faces"]) == 4000


@pytest.mark.parametrize("invalid", [{"seed": "one"}, {"fault": "plan"}])
def test_an_invalid_request_is_refused_before_it_is_a_job(alpha, invalid):
    assert list(refusal(alpha.post("/dice", json=invalid, headers=ASYNC))) == ["/seed"]
    assert answer(alpha.get("/jobs")) == {"jobs": []}


def test_progress_the_bounded_queue_and_cancelling(alpha, data, tmp_path):
    running, waiting, last = (submit(alpha, "/dice", {"gate": str(tmp_path / name)}) for name in "abc")
    assert wait_for(alpha, running, lambda job: job["progress"] == 2 / 5)["status"] == "running"
    assert answer(alpha.get(waiting))["status"] == "queued"
    assert alpha.get(f"{running}/result").status_code == 409
    full = alpha.post("/dice", json={}, headers=ASYNC)
    assert (full.status_code, full.headers["retry-after"]) == (429, "10")

    for location in (waiting, running, running):
        assert answer(alpha.post(f"{location}/cancel"))["status"] == "cancelled"
    (tmp_path / "c").touch()
    # The only slot is free although the first gate never opened, so that chunk was stopped.
    assert result(alpha, last) == answer(alpha.post("/dice", json={}))
    assert not (tmp_path / "b.reached").exists()
    assert answer(alpha.get(running))["status"] == "cancelled"
    assert alpha.post(f"{last}/cancel").status_code == 409
    assert sorted(stored(data, "select name from enrolcast_job_parts")) == [("request",), ("result",)]


def test_deleting_stops_the_work_and_leaves_nothing(alpha, data, tmp_path):
    location = submit(alpha, "/dice", {"gate": str(tmp_path / "shut")})
    wait_for(alpha, location, lambda job: job["progress"] == 2 / 5)
    assert [alpha.delete(location).status_code for _ in range(2)] == [204, 404]
    assert alpha.get(location).status_code == 404
    for table in ("enrolcast_jobs", "enrolcast_job_parts", "workflow_status", "operation_outputs"):
        eventually(lambda table=table: not stored(data, f"select 1 from {table}"))


def test_an_idempotency_key_makes_one_job_even_in_a_race(alpha):
    key = {"Idempotency-Key": "monday"}
    with ThreadPoolExecutor(6) as pool:
        (location,) = set(pool.map(lambda _: submit(alpha, "/dice", {}, **key), range(6)))
    finished(alpha, location)
    assert submit(alpha, "/dice", {}, **key) == location
    for request, headers in (({"seed": 2}, key), ({}, {"Idempotency-Key": "x" * 256})):
        refused = alpha.post("/dice", json=request, headers=ASYNC | headers)
        assert (refused.status_code, "Idempotency-Key" in refused.text) == (422, True)


def test_a_caller_sees_only_its_own_jobs(toy, alpha):
    key = {"Idempotency-Key": "shared"}
    location = submit(alpha, "/dice", {}, **key)
    finished(alpha, location)
    with toy.client(headers={"X-API-Key": BETA}) as beta:
        tries = [
            beta.get(location),
            beta.get(f"{location}/result"),
            beta.post(f"{location}/cancel"),
            beta.delete(location),
        ]
        assert [response.status_code for response in tries] == [404] * 4
        assert answer(beta.get("/jobs")) == {"jobs": []}
        own = submit(beta, "/dice", {}, **key)
        assert own != location
        beta.delete(own)
    assert answer(alpha.get(location, headers={"X-API-Key": f"{ALPHA}-rotated"}))["status"] == "succeeded"


def test_an_expired_job_goes_with_its_request_and_frees_its_key(alpha, data):
    key = {"Idempotency-Key": "old"}
    location = submit(alpha, "/dice", {}, **key)
    stored(
        data,
        "update enrolcast_jobs set expires_at = finished_at where id = ?",
        finished(alpha, location)["id"],
    )
    assert alpha.get(location).status_code == 404
    eventually(lambda: not stored(data, "select 1 from enrolcast_job_parts"))
    assert submit(alpha, "/dice", {"seed": 2}, **key) != location


def test_a_job_from_a_later_format_is_left_alone(alpha, data):
    location = submit(alpha, "/dice", {})
    finished(alpha, location)
    stored(data, "update enrolcast_jobs set format = format + 1")
    assert (alpha.get(location).status_code, alpha.delete(location).status_code) == (409, 409)
    stored(data, "update enrolcast_jobs set format = format - 1")


def test_a_job_fails_with_the_problem_that_the_route_would_give(alpha):
    job = finished(alpha, submit(alpha, "/dice", {"fault": "combine"}))
    assert (job["status"], job["result"]) == ("failed", None)
    assert job["error"] == alpha.post("/dice", json={"fault": "combine"}).json()


def test_a_fault_is_logged_with_its_request_id_and_without_the_request(toy, alpha):
    request = {"fault": "bug", "note": "patient-4711"}
    job = finished(alpha, submit(alpha, "/dice", request, **{"X-Request-ID": "trace-me"}))
    assert (job["status"], job["error"]["status"]) == ("failed", 500)
    (event,) = eventually(lambda: [e for e in toy.events() if e.get("job") == job["id"] and "stack" in e])
    assert (event["error"], event["request_id"]) == ("ValueError", "trace-me")
    assert "in simulate" in event["stack"]
    assert "patient-4711" not in toy.log.read_text() + str(job)


@pytest.mark.slow
def test_a_job_that_kills_every_child_fails_and_the_next_runs(alpha):
    doomed, next_one = submit(alpha, "/dice", {"fault": "death"}), submit(alpha, "/dice", {})
    assert "memory" in finished(alpha, doomed)["error"]["detail"]
    assert sum(result(alpha, next_one)["faces"]) == 4000
    metrics = alpha.get("/metrics").text
    assert 'enrolcast_jobs_finished_total{route="/dice",status="failed"}' in metrics
    eventually(lambda: 'enrolcast_jobs{status="failed"} 1.0' in alpha.get("/metrics").text)


def test_tallies_are_stored_exactly_and_never_as_pickles():
    tally = {f"a/{n}": np.arange(n, dtype=np.int16) for n in range(12)} | {"file": np.array(np.pi)}
    restored = unpack(pack(tally))
    assert list(restored) == list(tally)
    for name, values in tally.items():
        np.testing.assert_array_equal(restored[name], values, strict=True)
    with pytest.raises(ValueError, match="pickle"):
        pack({"objects": np.array([{}])})
