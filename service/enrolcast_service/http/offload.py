"""Keeps computation off the event loop, and refuses work that would only wait."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from fastapi import Request

from enrolcast_service.contract.batch import Batch, Piece
from enrolcast_service.contract.problems import Problem
from enrolcast_service.contract.views import HTML, PNG, SVG, XLSX, Format
from enrolcast_service.http.children import ChildDied, Children

Value = TypeVar("Value")
_Waiting = deque[tuple[Piece, Future[bytes]]]

# pydantic holds the interpreter's lock while it parses, about 50 ms for this much.
LARGE_BYTES = 1024 * 1024
# Threads that contend for the interpreter's lock get half as much done as when they take turns. So only a
# slow request has others run beside it.
_HEAD_START_SECONDS = 0.25
_WAITING_PER_SLOT = 16
_LONGEST_WAIT_SECONDS = 30.0
_LONGEST_RUN_SECONDS = 300.0
# A child takes about a second to start, so a batch gets one for each second of work.
_SECONDS_WORTH_A_CHILD = 1.0


def busy() -> Problem:
    return Problem.retry(503, "The service has all the work it can take. Try again shortly.", seconds=2)


def weight(size: int, wanted: Format) -> int:
    """The size to offload with. A picture counts as large: the renderer holds the interpreter's lock while
    it draws, and never gives back the 100 MB that it takes."""
    return LARGE_BYTES if wanted.media_type in (SVG, PNG, HTML, XLSX) else size


def _check_time(started: float) -> None:
    if time.monotonic() - started > _LONGEST_RUN_SECONDS:
        detail = f"The request was stopped after {_LONGEST_RUN_SECONDS:.0f} seconds of work."
        raise Problem.retry(503, f"{detail} Send less, or try again later.", seconds=60)


def _next(waiting: _Waiting) -> tuple[Piece, Future[bytes]] | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


class Lane:
    """A few calls at once, and a short line of others. Each call has `head_start` seconds to itself."""

    def __init__(self, slots: int, head_start: float = 0) -> None:
        self._head_start, self._turn = head_start, asyncio.Lock()
        self._threads = ThreadPoolExecutor(slots, "compute")
        self._room = slots * (1 + _WAITING_PER_SLOT)

    async def run(self, function: Callable[[], Value]) -> Value:
        if not self._room:
            raise busy()
        arrived = time.monotonic()

        def start() -> Value:
            if time.monotonic() - arrived > _LONGEST_WAIT_SECONDS:
                raise busy()
            return function()

        self._room -= 1
        try:
            async with self._turn:
                running = asyncio.get_running_loop().run_in_executor(self._threads, start)
                if self._head_start:
                    await asyncio.wait([running], timeout=self._head_start)
            return await running
        finally:
            self._room += 1


class Offloader:
    """The threads and child processes of one server process. None starts until it is needed."""

    def __init__(self, threads: int, processes: int, cores: int = 1) -> None:
        self._spare_cores, self._sharers = cores - 1, ThreadPoolExecutor(max(cores - 1, 1), "share")
        self._small, self._large, self._children = (
            Lane(threads, _HEAD_START_SECONDS),
            Lane(processes),
            Children(),
        )

    async def run(self, size: int, function: Callable[..., Value], *args: Any) -> Value:
        if size < LARGE_BYTES:
            return await self._small.run(lambda: function(*args))
        return await self._large.run(lambda: self._in_child(function, *args))

    async def share(self, batch: Batch) -> bytes:
        """The batch's response. This process starts on the pieces at once, and children join when ready."""
        waiting = deque((piece, Future[bytes]()) for piece in batch.pieces)
        answers, started = [answer for _, answer in waiting], time.monotonic()
        helpers, seconds_left = 0, batch.seconds
        try:
            while taken := _next(waiting):
                while helpers < min(self._spare_cores, seconds_left // _SECONDS_WORTH_A_CHILD):
                    self._sharers.submit(self._help, batch, waiting)
                    helpers += 1
                piece, answer = taken
                answer.set_result(await self.run(max(map(len, piece.items)), batch.answer, piece))
                _check_time(started)
                # By the pace so far, since small items can be far more work than their size says.
                seconds_left = (time.monotonic() - started) * len(waiting) / (len(answers) - len(waiting))
            pieces = [each.result() if each.done() else await asyncio.wrap_future(each) for each in answers]
        finally:
            waiting.clear()
        return await self.run(0, batch.join, pieces)

    def close(self) -> None:
        self._children.close()

    def _help(self, batch: Batch, waiting: _Waiting) -> None:
        if waiting:
            self._in_child(callable, batch.answer)  # Loads it, before any piece waits on that.
        while taken := _next(waiting):
            piece, answer = taken
            try:
                answer.set_result(self._in_child(batch.answer, piece))
            except Exception as error:
                answer.set_exception(error)
                return

    def _in_child(self, function: Callable[..., Value], *args: Any) -> Value:
        try:
            return self._children.call(function, *args, check=partial(_check_time, time.monotonic()))
        except ChildDied:
            detail = "The process working on this request ended, perhaps for want of memory. Try again."
            raise Problem.retry(503, detail, seconds=2) from None


async def offload(request: Request, size: int, function: Callable[..., Value], *args: Any) -> Value:
    """`function(*args)` in a thread, or in a child process if `size` is `LARGE_BYTES` or more.

    The function must be importable by name, and its arguments, result and errors must pickle. Return
    bytes rather than a large model, which would be rebuilt in the server. Overload raises a 503.
    """
    offloader: Offloader = request.app.state.offloader
    return await offloader.run(size, function, *args)
