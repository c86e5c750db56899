"""Several processes on a real PostgreSQL: one server that runs no jobs, and two workers."""

import re
import signal
from contextlib import ExitStack

import pytest

from tests.server import eventually, running_server
from tests.service.jobs.following import ASYNC, result, submit, wait_for
from tests.service.jobs.interrupted import HeldJob, kill
from tests.service.jobs.postgres import running_postgres
from tests.support import answer
from tests.toy import TOY


@pytest.fixture(scope="module")
def database():
    with running_postgres() as started:
        yield started


def jobs_state(server):
    with server.client() as client:
        return answer(client.get("/readyz"))["jobs"]


def assert_only_jobs_are_refused(client, location):
    refused = [client.post("/dice", json={}, headers=ASYNC), client.get(location), client.get("/jobs")]
    assert [(each.status_code, each.headers["retry-after"]) for each in refused] == [(503, "5")] * 3
    assert sum(answer(client.post("/dice", json={}))["faces"]) == 4000
    assert answer(client.get("/readyz"))["jobs"] == "unavailable"
    assert "enrolcast_jobs_available 0.0" in client.get("/metrics").text


@pytest.fixture(scope="module")
def server(database):
    """Started while the database is down, as happens when a whole cluster restarts."""
    database.crash()
    with running_server(command=(*TOY, "serve"), database_url=database.url, run_jobs=False) as started:
        with started.client() as client:
            assert_only_jobs_are_refused(client, "/jobs/any")
        database.start()
        eventually(lambda: jobs_state(started) == "ok")
        yield started


@pytest.fixture(scope="module")
def workers(database, server):
    settings = {"database_url": database.url, "takeover_seconds": 3, "job_slots": 1}
    with ExitStack() as stack:
        both = [stack.enter_context(running_server(command=(*TOY, "worker"), **settings)) for _ in range(2)]
        eventually(lambda: all(jobs_state(worker) == "ok" for worker in both))
        yield both


@pytest.mark.slow
def test_a_worker_that_stalls_loses_its_job_and_does_no_harm_when_it_wakes(server, workers, tmp_path):
    with server.client() as client:
        job = HeldJob(client, tmp_path)
        stalled = job.worker(workers)
        stalled.process.send_signal(signal.SIGSTOP)
        try:
            job.finish(client)
            ended = answer(client.get(job.location))
        finally:
            stalled.process.send_signal(signal.SIGCONT)
        # More jobs than the other worker has slots for, so the one that woke must take some.
        gate = tmp_path / "later"
        later = [submit(client, "/dice", {"seed": 7, "gate": str(gate)}) for _ in workers]
        for location in later:
            wait_for(client, location, lambda held: held["progress"] == 2 / 5)
        gate.touch()
        assert [result(client, location) for location in later] == [job.undisturbed] * 2
        assert answer(client.get(job.location)) == ended


@pytest.mark.slow
def test_the_other_worker_finishes_the_job_of_one_that_is_killed_for_good(server, workers, tmp_path):
    with server.client() as client:
        job = HeldJob(client, tmp_path)
        kill(job.worker(workers))
        job.finish(client)
    # On a busy machine a live worker may be taken for dead, and repeat one more chunk.
    assert re.fullmatch("0122+3+", job.chunks_begun())
    assert server.children() == []


@pytest.mark.slow
def test_a_job_outlasts_a_crash_of_the_database(database, server, workers, tmp_path):
    with server.client() as client:
        job = HeldJob(client, tmp_path)
        database.crash()
        job.let_go()
        assert_only_jobs_are_refused(client, job.location)
        database.start()
        eventually(lambda: client.get(job.location).status_code == 200)
        job.finish(client)
        assert result(client, submit(client, "/dice", {"seed": 7})) == job.undisturbed
    for process in (server, *workers):
        assert process.events()
        assert "hidden-password" not in process.log.read_text()


@pytest.mark.slow
def test_a_worker_serves_no_operations(workers):
    alive = next(worker for worker in workers if worker.process.poll() is None)
    with alive.client() as client:
        assert client.post("/dice", json={}).status_code == 404
