"""An accepted job is never lost: real processes on the embedded database."""

from functools import partial

import pytest

from tests.server import eventually, running_server
from tests.service.jobs.following import result, submit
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
