import asyncio
import logging
import os
import signal
import threading

import pytest

from enrolcast.errors import InputError
from enrolcast_service.contract.problems import Problem
from enrolcast_service.http.offload import LARGE_BYTES, Offloader


@pytest.fixture
def offloader():
    started = Offloader(threads=1, processes=1)
    yield started
    started.close()


def refuse():
    raise InputError("Too few.", "trial", 3)


def test_small_work_stays_here_and_large_work_goes_to_one_child(offloader):
    here, first, second = (asyncio.run(offloader.run(size, os.getpid)) for size in (0, LARGE_BYTES, 2**26))
    assert here == os.getpid() != first == second


def test_an_error_comes_back_from_the_child_whole(offloader):
    with pytest.raises(InputError) as raised:
        asyncio.run(offloader.run(LARGE_BYTES, refuse))
    assert (raised.value.message, raised.value.field) == ("Too few.", ("trial", 3))


def test_a_killed_child_costs_only_its_own_request(offloader):
    with pytest.raises(Problem) as raised:
        asyncio.run(offloader.run(LARGE_BYTES, signal.raise_signal, signal.SIGKILL))
    assert (raised.value.status, raised.value.headers) == (503, {"Retry-After": "2"})
    assert asyncio.run(offloader.run(LARGE_BYTES, sum, [1, 2])) == 3


def test_what_a_child_logs_reaches_the_log_once(offloader, caplog):
    for _ in range(2):
        asyncio.run(offloader.run(LARGE_BYTES, logging.getLogger("enrolcast_service.some").error, "Noted"))
    assert [(record.message, record.process != os.getpid()) for record in caplog.records] == [
        ("Noted", True)
    ] * 2


def test_overload_is_refused_at_once_and_passes(offloader):
    async def flood():
        release = threading.Event()
        calls = [asyncio.ensure_future(offloader.run(0, release.wait)) for _ in range(30)]
        await asyncio.sleep(0)
        refused = [call.exception().status for call in calls if call.done()]
        release.set()
        outcomes = await asyncio.gather(*calls, return_exceptions=True)
        return refused, outcomes.count(True), await offloader.run(0, int, "7")

    assert asyncio.run(flood()) == ([503] * 13, 17, 7)


def test_small_requests_take_turns_but_a_slow_one_is_overtaken(monkeypatch):
    async def second_began_during_first(head_start, patience):
        monkeypatch.setattr("enrolcast_service.http.offload._HEAD_START_SECONDS", head_start)
        offloader, began = Offloader(threads=2, processes=1), threading.Event()
        overlapped, _ = await asyncio.gather(
            offloader.run(0, began.wait, patience), offloader.run(0, began.set)
        )
        return overlapped

    assert not asyncio.run(second_began_during_first(head_start=600, patience=0.2))
    assert asyncio.run(second_began_during_first(head_start=0.01, patience=60))
