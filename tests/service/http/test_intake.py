import asyncio

import httpx
import pytest
from fastapi import FastAPI, Request

from enrolcast_service.contract.limits import MAX_BODY_BYTES
from enrolcast_service.http.intake import LimitBodies
from enrolcast_service.http.observe import Observe
from enrolcast_service.http.offload import LARGE_BYTES


def caller(**limits):
    app = FastAPI()
    app.add_middleware(LimitBodies, **limits)
    app.add_middleware(Observe)

    @app.post("/")
    async def measure(request: Request):
        return len(await request.body())

    return httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://service")


async def held_open(first, begun, release):
    yield first
    begun.set()
    await release.wait()
    yield b"."


@pytest.mark.parametrize(("size", "status"), [(MAX_BODY_BYTES, 200), (MAX_BODY_BYTES + 1, 413)])
def test_the_limit_is_exact(size, status):
    assert asyncio.run(caller().post("/", content=bytes(size))).status_code == status


def test_large_bodies_share_a_budget_that_small_ones_ignore():
    async def statuses():
        client, begun, release = caller(total_bytes=3 * LARGE_BYTES), asyncio.Event(), asyncio.Event()
        large = bytes(2 * LARGE_BYTES)
        first = asyncio.ensure_future(client.post("/", content=held_open(large, begun, release)))
        await begun.wait()
        second, small = await client.post("/", content=large), await client.post("/", content=b"{}")
        assert second.headers["retry-after"] == "2"
        release.set()
        return [r.status_code for r in (second, small, await first, await client.post("/", content=large))]

    assert asyncio.run(statuses()) == [503, 200, 200, 200]


def test_a_body_that_stalls_is_given_up():
    stalled = held_open(b"{", asyncio.Event(), asyncio.Event())
    assert asyncio.run(caller(seconds=0.01).post("/", content=stalled)).status_code == 408
