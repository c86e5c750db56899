"""The embedded database when its volume fills, and when SQLite is too old."""

import asyncio
import shutil
import sqlite3
import subprocess
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import pytest

from enrolcast_service.contract.problems import Problem
from enrolcast_service.jobs.service import DATABASE_FILE, JobService
from enrolcast_service.settings import Settings
from tests.server import eventually, running_server
from tests.service.jobs.following import ASYNC, result, submit
from tests.service.jobs.interrupted import HeldJob
from tests.service.jobs.record_database import RELEASED
from tests.support import answer, unavailable
from tests.toy import TOY

LARGE = {"note": "n" * 900_000}


class SmallVolume:
    """A real file system of 12 MB, mounted where only the processes that are put beside it see it."""

    def __init__(self, holder, folder):
        self.files = Path(f"/proc/{holder}/root{folder}")
        beside = ("nsenter", f"--target={holder}", "--user", "--mount", "--preserve-credentials")
        self.start = partial(
            running_server, command=(*beside, *TOY, "serve"), data_dir=folder, takeover_seconds=3
        )

    def fill(self):
        with suppress(OSError), (self.files / "filler").open("ab", buffering=0) as file:
            while file.write(bytes(4096)):
                pass


@pytest.fixture
def volume(tmp_path):
    (folder := tmp_path / "volume").mkdir()
    if not shutil.which("unshare"):
        unavailable("Linux's unshare is needed")
    mount = 'mount -t tmpfs -o size=12m tmpfs "$0" && echo mounted && exec cat'
    command = ["unshare", "--user", "--map-root-user", "--mount", "sh", "-c", mount, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            unavailable("this user may not mount a file system in a namespace of its own")
        yield SmallVolume(holder.pid, folder)


def submit_until_refused(client):
    accepted = []
    while (response := client.post("/dice", json=LARGE, headers=ASYNC)).status_code == 202:
        accepted.append(response.headers["location"])
        assert sum(result(client, accepted[-1])["faces"]) == 4000
    assert (response.status_code, "no room" in response.json()["detail"]) == (503, True)
    return accepted


def accepts(client, request):
    return client.post("/dice", json=request, headers=ASYNC).status_code == 202


@pytest.mark.slow
def test_jobs_are_refused_before_the_volume_is_full_and_deleting_makes_room(volume):
    with volume.start() as server, server.client() as client:
        accepted = submit_until_refused(client)
        assert len(accepted) >= 4
        assert [client.delete(location).status_code for location in accepted] == [204] * len(accepted)
        eventually(lambda: (volume.files / DATABASE_FILE).stat().st_size < 900_000)
        assert b"n" * 100 not in (volume.files / DATABASE_FILE).read_bytes()
        eventually(lambda: accepts(client, {"note": "n" * 3_000_000}))


@pytest.mark.slow
@pytest.mark.parametrize("released", [False, True], ids=["fresh", "as 1.0.0 left it"])
def test_it_recovers_unaided_when_something_else_takes_the_last_byte(volume, released):
    if released:
        shutil.copy(RELEASED / "format-1" / DATABASE_FILE, volume.files)
    with volume.start() as server, server.client() as client:
        first, *others = submit_until_refused(client)
    volume.fill()
    with volume.start() as server, server.client() as client:
        assert len(answer(client.get("/jobs"))["jobs"]) == 1 + len(others)
        eventually(lambda: "enrolcast_jobs_full 1.0" in client.get("/metrics").text)
        assert not accepts(client, {})
        assert client.delete(first).status_code == 204
        assert [client.delete(location).status_code for location in others] == [204] * len(others)
        eventually(lambda: "enrolcast_jobs_full 0.0" in client.get("/metrics").text)
        assert sum(result(client, submit(client, "/dice", {}))["faces"]) == 4000
        eventually((volume.files / "jobs.reserve").exists)


@pytest.mark.slow
def test_expiry_makes_room_and_a_running_job_waits_for_it(volume, tmp_path):
    with volume.start(job_expiry_seconds=12) as server, server.client() as client:
        job = HeldJob(client, tmp_path)
        for location in [submit(client, "/dice", LARGE) for _ in range(4)]:
            result(client, location)
        volume.fill()
        job.finish(client)
        eventually(lambda: accepts(client, {}))
    assert job.chunks_begun() == "0123"


def test_an_old_sqlite_is_named_at_start_and_in_each_refusal(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with closing(JobService(Settings(data_dir=tmp_path))) as jobs:
        jobs.open()
        assert "SQLite 3.35 or later, and this Python has 3.34.1" in caplog.text
        with pytest.raises(Problem, match=r"SQLite 3\.35 or later") as refused:
            asyncio.run(jobs.call(print))
    assert (refused.value.status, jobs.state, list(tmp_path.iterdir())) == (503, "unavailable", [])
