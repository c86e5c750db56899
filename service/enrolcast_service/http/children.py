"""Child processes for heavy work. Each has its own pipe, so one that dies takes only its own call with it."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from logging.handlers import BufferingHandler
from multiprocessing.connection import Connection
from typing import Any, TypeVar

Value = TypeVar("Value")

# A child that has nothing to do for this long exits, which gives its memory back.
IDLE_SECONDS = 60.0
_GLANCE_SECONDS = 0.25


class ChildDied(Exception):
    """The child ended before it answered: it was killed, perhaps for want of memory."""


def when_orphaned(leave: Callable[[], object]) -> None:
    """Calls `leave` if this process was spawned and its parent ends."""
    parent = multiprocessing.parent_process()
    if parent is None:
        return

    def watch() -> None:
        parent.join()
        leave()

    threading.Thread(target=watch, daemon=True).start()


def _outcome(pipe: Connection) -> tuple[bool, Any]:
    function, args = pipe.recv()
    try:
        return True, function(*args)
    except Exception as error:
        error.add_note("In a child process:\n" + "".join(traceback.format_tb(error.__traceback__)))
        return False, error


def tune_memory() -> None:
    """Requests make many small objects and few cycles, and their arrays are soon needed again."""
    # Once it has freed a block this large, glibc keeps up to twice as much for reuse (see mallopt(3)).
    bytes(4 * 2**20)
    gc.set_threshold(50_000)
    gc.freeze()  # Spares each full collection a walk over every loaded module.


def _serve(pipe: Connection) -> None:
    # Ctrl-C and service managers signal the whole group; the parent decides when the work stops.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    when_orphaned(lambda: os._exit(1))
    tune_memory()
    # The parent writes the log. An exception's traceback would not pickle, so log none here.
    logged = BufferingHandler(capacity=10_000)
    logging.getLogger("enrolcast_service").addHandler(logged)
    with suppress(EOFError, ConnectionError):
        while pipe.poll(IDLE_SECONDS):
            pipe.send((*_outcome(pipe), logged.buffer))
            logged.flush()


class _Child:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,))
        self.process.start()
        far_end.close()
        self.last_used = time.monotonic()

    def usable(self) -> bool:
        return self.process.is_alive() and time.monotonic() - self.last_used < IDLE_SECONDS - 5

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class Children:
    """As many spawned processes as there are calls at once, each started when first needed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Child] = []
        self._all: set[_Child] = set()
        self._closed = False

    def call(
        self, function: Callable[..., Value], *args: Any, check: Callable[[], None] = lambda: None
    ) -> Value:
        """`function(*args)` in a child. `check` is called now and then, and ends the work by raising."""
        child = self._take()
        try:
            child.pipe.send((function, args))
            while not child.pipe.poll(_GLANCE_SECONDS):
                check()
            succeeded, outcome, logged = child.pipe.recv()
        except BaseException as error:
            self._discard(child)
            if isinstance(error, EOFError | OSError):
                raise ChildDied from None
            raise
        child.last_used = time.monotonic()
        with self._lock:
            self._idle.append(child)
        for record in logged:
            logging.getLogger(record.name).handle(record)
        if not succeeded:
            raise outcome
        value: Value = outcome
        return value

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._all:
                child.process.kill()

    def _take(self) -> _Child:
        with self._lock:
            if self._closed:
                raise ChildDied
            for child in [child for child in self._idle if not child.usable()]:
                self._idle.remove(child)
                self._all.remove(child)
                child.end()
            child = self._idle.pop() if self._idle else _Child()
            self._all.add(child)
            return child

    def _discard(self, child: _Child) -> None:
        with self._lock:
            self._all.remove(child)
            child.end()
