"""Runs jobs as DBOS workflows: one step a chunk, so that a job resumes where it was interrupted.

A job's own worker goes through its chunks from the first. If the job is shared, idle slots anywhere help from
the last. A helper is never resumed: whatever it leaves undone, the job's own worker does.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import sqlalchemy as sa
from dbos import DBOS
from opentelemetry import propagate, trace

from enrolcast.errors import InputError
from enrolcast_service.contract.problems import Problem, as_problem
from enrolcast_service.http.children import ChildDied, Children
from enrolcast_service.http.logs import request_id
from enrolcast_service.http.metrics import JOBS_FINISHED
from enrolcast_service.jobs import chunks, work
from enrolcast_service.jobs.chunks import Ended
from enrolcast_service.jobs.database import DATABASE_ERRORS, jobs, parts
from enrolcast_service.jobs.schemas import Status
from enrolcast_service.jobs.store import HELPER, QUEUE, WORKFLOW, Store
from enrolcast_service.jobs.work import Attempt

Value = TypeVar("Value")
# A chunk that kills this many children, or whole workers, in a row will not fit in memory next time either.
_MOST_DEATHS = 3
_LONGEST_WAIT_FOR_ROOM_SECONDS = 600
# DBOS records a workflow's end at once, unless the database refuses.
_RECORDING_SECONDS = 10
_REMEMBERED_SECONDS = 3600
_LONGEST_STOP_SECONDS = 3

log = logging.getLogger(__name__)


class _Stopping(BaseException):
    """This process is shutting down. DBOS records only an Exception, so the workflow stays pending."""


class _Turns:
    """Lets chunks run side by side, or one with the process to itself."""

    def __init__(self) -> None:
        self._changed, self._running, self._reserved = threading.Condition(), 0, False

    @contextmanager
    def take(self, alone: bool = False) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: not self._reserved)
            self._reserved = alone
            self._changed.wait_for(lambda: not (alone and self._running))
            self._running += 1
        try:
            yield
        finally:
            with self._changed:
                self._running -= 1
                self._reserved = self._reserved and not alone
                self._changed.notify_all()

    def wait_until_idle(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._running, seconds)


class Runner:
    def __init__(self, store: Store) -> None:
        self._store, self._engine = store, store.database.engine
        self._children, self._stopping, self._turns = Children(), threading.Event(), _Turns()
        self._left_at: dict[str, float] = {}

        def run_job(job_id: str, number: int, origin: dict[str, str]) -> None:
            with self._running(job_id, origin):
                self._run(Attempt(job_id, number), origin)

        def help_job(job_id: str, number: int, origin: dict[str, str], count: int, helper: int) -> None:
            with self._running(job_id, origin):
                DBOS.run_step({"name": "help"}, self._help, Attempt(job_id, number), origin, count, helper)

        DBOS.workflow(name=WORKFLOW)(run_job)
        DBOS.workflow(name=HELPER)(help_job)

    def has_left(self, workflow_id: str) -> bool:
        """Whether this process stopped running that workflow a while ago, whatever DBOS has recorded."""
        now = time.monotonic()
        return now - self._left_at.get(workflow_id, now) > _RECORDING_SECONDS

    def stop(self) -> None:
        self._stopping.set()
        self._children.close()
        self._turns.wait_until_idle(_LONGEST_STOP_SECONDS)  # Each job notes that this is no death.

    @contextmanager
    def _running(self, job_id: str, origin: dict[str, str]) -> Iterator[None]:
        request_id.set(origin.get("request_id"))
        workflow_id, parent = DBOS.workflow_id or "", propagate.extract(origin)
        for earlier, left_at in self._left_at.copy().items():
            if earlier == workflow_id or time.monotonic() - left_at > _REMEMBERED_SECONDS:
                self._left_at.pop(earlier, None)
        try:
            with trace.get_tracer("enrolcast").start_as_current_span(
                "job", parent, attributes={"job.id": job_id}, record_exception=False
            ):
                yield
        finally:
            self._left_at[workflow_id] = time.monotonic()

    def _run(self, attempt: Attempt, origin: dict[str, str]) -> None:
        count = self._step(attempt, "start", partial(self._start, origin=origin))
        if count is None:
            return
        for index in range(count):
            if not self._step(attempt, "simulate", partial(self._simulate, index=index, count=count)):
                return
        self._step(attempt, "combine", self._combine)

    def _help(self, attempt: Attempt, origin: dict[str, str], count: int, helper: int) -> None:
        try:
            self._take_chunks(attempt, origin, count, helper)
        except (Ended, Problem, InputError):
            pass  # The job's own worker meets it again, and reports it.
        except Exception:
            log.exception("A helper gave up", extra={"job": attempt.job_id})

    def _take_chunks(self, attempt: Attempt, origin: dict[str, str], count: int, helper: int) -> None:
        index = self._write(chunks.take_last, attempt, count)
        if index is not None:
            log.info("Helping with a job", extra={"job": attempt.job_id})
            self._call_helper(attempt, origin, count, helper + 1)
        while index is not None:
            with self._turns.take():
                content = self._in_child(attempt, work.simulate, index)
            self._write_large(chunks.store, attempt, index, count, content=content)
            index = self._write(chunks.take_last, attempt, count)

    def _call_helper(self, attempt: Attempt, origin: dict[str, str], count: int, helper: int) -> None:
        """One at a time waits in the queue, so a job takes as many slots as are idle, and no more."""
        self._write(self._store.enqueue_helper, attempt, origin, count, helper)
        DBOS.wake_queue(QUEUE)

    def _step(self, attempt: Attempt, name: str, action: Callable[[Attempt], Value]) -> Value | None:
        """The action's value, or None if the job has ended. DBOS stores it, and never sees an error."""

        def guarded() -> Value | None:
            try:
                return self._patiently(lambda: action(attempt))
            except Ended:
                return None
            except Exception as error:
                self._patiently(partial(self._fail, attempt, error))
                return None

        return DBOS.run_step({"name": name}, guarded)

    def _patiently(self, action: Callable[[], Value]) -> Value:
        """Waits out a database that is down. Every action may safely be done twice."""
        while True:
            with suppress(*DATABASE_ERRORS):
                return action()
            if self._stopping.wait(1):
                raise _Stopping

    def _write(self, action: Callable[..., Value], *args: Any) -> Value:
        def in_transaction() -> Value:
            with self._engine.begin() as connection:
                return action(connection, *args)

        return self._patiently(in_transaction)

    def _write_large(
        self, action: Callable[..., Value], attempt: Attempt, *args: Any, content: bytes
    ) -> Value:
        """Waits for room, which other jobs give back as they are deleted or expire."""
        seconds_without_room = 0
        while seconds_without_room < _LONGEST_WAIT_FOR_ROOM_SECONDS:
            with suppress(*DATABASE_ERRORS), self._engine.begin() as connection:
                chunks.lock(connection, attempt)
                if self._store.database.has_room(connection, len(content)):
                    return action(connection, attempt, *args, content)
                seconds_without_room += 1
            if self._stopping.wait(1):
                raise _Stopping
        raise Problem(507, "The volume that holds jobs had no room for this one's result.")

    def _start(self, attempt: Attempt, origin: dict[str, str]) -> int:
        self._write(chunks.lock, attempt)
        log.info("Job started", extra={"job": attempt.job_id, "attempt": attempt.number})
        count, shared = self._compute(attempt, work.outline)
        if shared:
            self._call_helper(attempt, origin, count, 1)
        return count

    def _simulate(self, attempt: Attempt, index: int, count: int) -> bool:
        if not self._write(chunks.is_stored, attempt, index):
            content = self._compute(attempt, work.simulate, index)
            self._write_large(chunks.store, attempt, index, count, content=content)
        return True

    def _combine(self, attempt: Attempt) -> None:
        route = self._write_large(self._succeed, attempt, content=self._compute(attempt, work.combine))
        _report(attempt, route, "succeeded")

    def _succeed(self, connection: sa.Connection, attempt: Attempt, result: bytes) -> str:
        route = self._finish(connection, attempt, "succeeded", progress=1)
        connection.execute(parts.insert().values(job_id=attempt.job_id, name=work.RESULT, content=result))
        return route

    def _fail(self, attempt: Attempt, error: Exception) -> None:
        try:
            with self._engine.begin() as connection:
                problem = as_problem(error).document().model_dump_json()
                route = self._finish(connection, attempt, "failed", error=problem)
        except Ended:
            return
        _report(attempt, route, "failed", None if isinstance(error, Problem | InputError) else error)

    def _finish(self, connection: sa.Connection, attempt: Attempt, status: Status, **values: object) -> str:
        if not self._store.finish(connection, attempt.is_current, status, **values):
            raise Ended
        route: str = connection.execute(
            sa.select(jobs.c.route).where(jobs.c.id == attempt.job_id)
        ).scalar_one()
        return route

    def _compute(self, attempt: Attempt, function: Callable[..., Value], *args: Any) -> Value:
        """A death is noted beforehand and taken back afterwards, since a killed container says nothing."""
        deaths = self._write(chunks.deaths, attempt)
        if deaths >= _MOST_DEATHS:
            raise _killed("worker")
        # The last try runs alone, so that no job fails for the memory that its neighbour takes.
        with self._turns.take(alone=deaths == _MOST_DEATHS - 1):
            if self._stopping.is_set():
                raise _Stopping
            self._write(chunks.note_deaths, attempt, deaths + 1)
            try:
                value = self._in_child(attempt, function, *args)
                deaths = 0
                return value
            finally:
                self._write(chunks.note_deaths, attempt, deaths)

    def _in_child(self, attempt: Attempt, function: Callable[..., Value], *args: Any) -> Value:
        def check() -> None:
            with self._engine.connect() as connection:
                if connection.scalar(sa.select(jobs.c.id).where(attempt.is_current)) is None:
                    raise Ended

        for _ in range(_MOST_DEATHS):
            try:
                return self._children.call(
                    function, self._store.database.url, attempt.job_id, *args, check=check
                )
            except ChildDied:
                if self._stopping.is_set():
                    raise _Stopping from None
                log.warning(
                    "A job's child process died; its chunk is run again", extra={"job": attempt.job_id}
                )
        raise _killed("process")


def _killed(what: str) -> Problem:
    return Problem(
        500, f"The {what} running this job was killed {_MOST_DEATHS} times, probably for want of memory."
    )


def _report(attempt: Attempt, route: str, status: Status, fault: Exception | None = None) -> None:
    JOBS_FINISHED.labels(route, status).inc()
    fields = {"job": attempt.job_id, "route": route}
    log.log(logging.ERROR if fault else logging.INFO, "Job %s", status, extra=fields, exc_info=fault)
