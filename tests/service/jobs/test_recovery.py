"""An accepted job is never lost: real processes on the embedded database."""

from functools import partial

import pytest

from tests.server import eventually, running_server
from tests.service.jobs.following import finished, result, submit
from tests.service.jobs.interrupted import HeldJob, kill
from tests.support import answer
from tests.toy import TOY


@pytest.fixture
def start(tmp_path):
    settings = {"data_dir": tmp_path / "data", "job_slots": 1, "takeover_seconds": 2}
    return partial(running_server, command=(*TOY, "serve"), **settings)


@pytest.mark.slow
def test_a_job_resumes_at_its_chunk_after_a_killed_child_a_killed_server_and_a_shutdown(start, tmp_path):
    with start() as server, server.client() as client:
        job = HeldJob(client, tmp_path)
        queued = submit(client, "/dice", {"seed": 7})
        (child,) = server.children()
        child.kill()
        eventually(lambda: job.chunks_begun() == "0122")
        kill(server)
    # No request is sent to this one: starting is enough.
    with start() as server:
        eventually(lambda: job.chunks_begun() == "01222")
    assert server.process.returncode == 0
    with start() as server, server.client() as client:
        job.finish(client)
        assert result(client, queued) == job.undisturbed
    assert job.chunks_begun() == "0122223"


@pytest.mark.slow
def test_a_job_that_keeps_killing_its_server_fails_and_its_neighbour_does_not(start, tmp_path):
    start, folders = partial(start, job_slots=2), [tmp_path / name for name in "ab"]
    for folder in folders:
        folder.mkdir()
    with start() as server, server.client() as client:
        jobs = [HeldJob(client, folder) for folder in folders]
        kill(server)
    with start() as server:
        eventually(lambda: [job.chunks_begun() for job in jobs] == ["0122"] * 2)
        kill(server)
    # On its last try a job runs alone, so only one of them dies a third time.
    with start() as server:
        (guilty,) = eventually(lambda: [job for job in jobs if job.chunks_begun() == "01222"])
        kill(server)
    (innocent,) = set(jobs) - {guilty}
    with start() as server, server.client() as client:
        innocent.finish(client)
        assert "killed 3 times" in finished(client, guilty.location)["error"]["detail"]
    assert guilty.chunks_begun() == "01222"


@pytest.mark.slow
def test_stopping_the_service_is_no_death(start, tmp_path):
    with start() as server, server.client() as client:
        job = HeldJob(client, tmp_path)
    for begun in ("0122", "01222"):
        with start():
            eventually(lambda begun=begun: job.chunks_begun() == begun)
    with start() as server, server.client() as client:
        job.finish(client)


@pytest.mark.slow
def test_a_new_version_starts_the_job_again_and_mixes_in_no_old_chunk(start, tmp_path):
    with start() as server, server.client() as client:
        job = HeldJob(client, tmp_path)
        queued = submit(client, "/dice", {"seed": 7})
        kill(server)
    with start(variables={"TOY_VERSION": "99.0.0"}) as server, server.client() as client:
        assert answer(client.get("/healthz"))["version"] == "99.0.0"
        job.finish(client)
        assert result(client, queued) == job.undisturbed
    assert job.chunks_begun() == "012" + "0123"
