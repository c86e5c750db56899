"""Runs jobs as DBOS workflows: one step a chunk, so that a job resumes where it was interrupted."""

import logging
import threading
from collections.abc import Callable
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
from enrolcast_service.jobs import work
from enrolcast_service.jobs.database import DATABASE_ERRORS, jobs, parts
from enrolcast_service.jobs.schemas import Status
from enrolcast_service.jobs.store import WORKFLOW, Store
from enrolcast_service.jobs.work import Attempt

Value = TypeVar("Value")
# A chunk that kills this many children in a row will not fit in memory on the next try either.
_MOST_DEATHS = 3

log = logging.getLogger(__name__)


class _Stopping(BaseException):
    """This process is shutting down. DBOS records only an Exception, so the workflow stays pending."""


class _Ended(Exception):
    """The job was cancelled, deleted or started afresh, so this attempt has nothing more to do."""


class Runner:
    def __init__(self, store: Store) -> None:
        self._store, self._engine = store, store.database.engine
        self._children, self._stopping = Children(), threading.Event()

        def run_job(job_id: str, number: int, origin: dict[str, str]) -> None:
            request_id.set(origin.get("request_id"))
            tracer, parent = trace.get_tracer("enrolcast"), propagate.extract(origin)
            with tracer.start_as_current_span(
                "job", parent, attributes={"job.id": job_id}, record_exception=False
            ):
                self._run(Attempt(job_id, number))

        DBOS.workflow(name=WORKFLOW)(run_job)

    def stop(self) -> None:
        self._stopping.set()
        self._children.close()

    def _run(self, attempt: Attempt) -> None:
        chunks = self._step(attempt, "start", self._start)
        if chunks is None:
            return
        for index in range(chunks):
            if not self._step(attempt, "simulate", partial(self._simulate, index=index, chunks=chunks)):
                return
        self._step(attempt, "combine", self._combine)

    def _step(self, attempt: Attempt, name: str, action: Callable[[Attempt], Value]) -> Value | None:
        """The action's value, or None if the job has ended. DBOS stores it, and never sees an error."""

        def guarded() -> Value | None:
            try:
                return self._patiently(lambda: action(attempt))
            except _Ended:
                return None
            except Exception as error:
                self._patiently(partial(self._fail, attempt, error))
                return None

        return DBOS.run_step({"name": name}, guarded)

    def _patiently(self, action: Callable[[], Value]) -> Value:
        """Waits out a database that is down. Every action may safely be done twice."""
        while not self._stopping.is_set():
            try:
                return action()
            except DATABASE_ERRORS:
                self._stopping.wait(1)
        raise _Stopping

    def _start(self, attempt: Attempt) -> int:
        with self._engine.begin() as connection:
            _update(connection, attempt, status="running")
        log.info("Job started", extra={"job": attempt.job_id, "attempt": attempt.number})
        return self._compute(attempt, work.count_chunks)

    def _simulate(self, attempt: Attempt, index: int, chunks: int) -> bool:
        tally, name = self._compute(attempt, work.simulate, index), work.chunk_name(index)
        with self._engine.begin() as connection:
            _update(connection, attempt, progress=(index + 1) / (chunks + 1))
            connection.execute(parts.delete().where(parts.c.job_id == attempt.job_id, parts.c.name == name))
            connection.execute(parts.insert().values(job_id=attempt.job_id, name=name, content=tally))
        return True

    def _combine(self, attempt: Attempt) -> None:
        result = self._compute(attempt, work.combine)
        with self._engine.begin() as connection:
            route = self._finish(connection, attempt, "succeeded", progress=1)
            connection.execute(parts.insert().values(job_id=attempt.job_id, name=work.RESULT, content=result))
        _report(attempt, route, "succeeded")

    def _fail(self, attempt: Attempt, error: Exception) -> None:
        try:
            with self._engine.begin() as connection:
                problem = as_problem(error).document().model_dump_json()
                route = self._finish(connection, attempt, "failed", error=problem)
        except _Ended:
            return
        _report(attempt, route, "failed", None if isinstance(error, Problem | InputError) else error)

    def _finish(self, connection: sa.Connection, attempt: Attempt, status: Status, **values: object) -> str:
        if not self._store.finish(connection, attempt.is_current, status, **values):
            raise _Ended
        route: str = connection.execute(
            sa.select(jobs.c.route).where(jobs.c.id == attempt.job_id)
        ).scalar_one()
        return route

    def _compute(self, attempt: Attempt, function: Callable[..., Value], *args: Any) -> Value:
        def check() -> None:
            with self._engine.connect() as connection:
                if connection.scalar(sa.select(jobs.c.id).where(attempt.is_current)) is None:
                    raise _Ended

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
        raise Problem(
            500, f"The process running this job was killed {_MOST_DEATHS} times, probably for want of memory."
        )


def _update(connection: sa.Connection, attempt: Attempt, **values: object) -> None:
    if not connection.execute(jobs.update().where(attempt.is_current).values(**values)).rowcount:
        raise _Ended


def _report(attempt: Attempt, route: str, status: Status, fault: Exception | None = None) -> None:
    JOBS_FINISHED.labels(route, status).inc()
    fields = {"job": attempt.job_id, "route": route}
    log.log(logging.ERROR if fault else logging.INFO, "Job %s", status, extra=fields, exc_info=fault)
