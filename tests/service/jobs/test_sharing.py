"""A batch is shared: among cores when it is answered at once, and among workers as a job."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from tests.server import eventually, running_server
from tests.service.jobs.following import finished, result, submit, wait_for
from tests.service.jobs.interrupted import kill
from tests.support import answer
from tests.toy import TOY


def throws(folder, held):
    """Four pieces. Each keeps a diary, and those that are `held` wait for the file `gate-<place>`."""
    return [
        {"seed": n, "diary": str(folder / f"diary-{n}")}
        | ({"gate": str(folder / f"gate-{n}")} if n in held else {})
        for n in range(4)
    ]


def undisturbed(client):
    return {"rolled": [answer(client.post("/dice", json={"seed": n})) for n in range(4)]}


def diaries(folder):
    return [path.read_text() for path in sorted(folder.glob("diary-*"))]


@pytest.mark.slow
def test_a_child_does_the_other_pieces_while_the_server_is_on_the_first(tmp_path):
    with (
        running_server(command=(*TOY, "serve"), portfolio_cores=2) as server,
        server.client() as client,
        ThreadPoolExecutor() as pool,
    ):
        call = pool.submit(client.post, "/dice-cup", json={"throws": throws(tmp_path, held={0})})
        try:
            eventually(lambda: diaries(tmp_path) == ["012", "0123", "0123", "0123"])
        finally:
            (tmp_path / "gate-0").touch()
        assert answer(call.result()) == undisturbed(client)
        assert len(server.children()) == 1
        # A child that dies costs the request, but does not hang it.
        dying = {"throws": [{"gate": str(tmp_path / "late")}, {"gate": str(tmp_path / "never")}]}
        call = pool.submit(client.post, "/dice-cup", json=dying)
        eventually(lambda: len(list(tmp_path.glob("[ln]*.reached"))) == 2)
        server.children()[0].kill()
        for gate in ("late", "never"):
            (tmp_path / gate).touch()
        assert call.result().status_code == 503


@pytest.mark.slow
def test_a_batch_that_proves_slower_than_it_looked_gets_a_child(tmp_path):
    pieces = [each | {"seconds": 0} for each in throws(tmp_path, held={0, 1})]
    with (
        running_server(command=(*TOY, "serve"), portfolio_cores=2) as server,
        server.client() as client,
        ThreadPoolExecutor() as pool,
    ):
        call = pool.submit(client.post, "/dice-cup", json={"throws": pieces})
        try:
            eventually((tmp_path / "gate-0.reached").exists)
            time.sleep(0.5)
            assert server.children() == []
            (tmp_path / "gate-0").touch()
            eventually(lambda: diaries(tmp_path) == ["0123", "012", "0123", "0123"])
        finally:
            for gate in ("gate-0", "gate-1"):
                (tmp_path / gate).touch()
        assert answer(call.result()) == undisturbed(client)


@pytest.mark.slow
def test_workers_share_a_job_and_its_own_worker_does_what_a_killed_helper_left(tmp_path):
    start = partial(running_server, data_dir=tmp_path / "data", job_slots=1, takeover_seconds=5)
    with start(command=(*TOY, "serve")) as server, server.client() as client:
        location = submit(client, "/dice-cup", {"throws": throws(tmp_path, held={0, 1})})
        eventually((tmp_path / "gate-0.reached").exists)
        with start(command=(*TOY, "worker")) as worker:
            eventually((tmp_path / "gate-1.reached").exists)
            wait_for(client, location, lambda job: job["progress"] == 2 / 5)
            kill(worker)
        for gate in ("gate-0", "gate-1"):
            (tmp_path / gate).touch()
        assert result(client, location) == undisturbed(client)
        assert diaries(tmp_path) == ["0123", "012" + "0123", "0123", "0123"]


@pytest.mark.slow
def test_a_fault_that_a_helper_meets_fails_the_job_and_frees_every_slot(tmp_path):
    with running_server(command=(*TOY, "serve"), data_dir=tmp_path) as server, server.client() as client:
        pieces = [*throws(tmp_path, held={0})[:2], {"fault": "bug", "diary": str(tmp_path / "faulty")}]
        location = submit(client, "/dice-cup", {"throws": pieces})
        eventually((tmp_path / "faulty").exists)
        (tmp_path / "gate-0").touch()
        assert finished(client, location)["error"]["status"] == 500
        held = [submit(client, "/dice", {"gate": str(tmp_path / "shut")}) for _ in range(2)]
        for each in held:
            wait_for(client, each, lambda job: job["progress"] == 2 / 5)
