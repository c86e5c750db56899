"""The service's way in to jobs. It starts them in the background, and gives 503 while the database is down.

DBOS and SQLAlchemy take a second to load, so they are imported only once there is a database to open.
"""

import asyncio
import logging
import os
import sqlite3
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, TypeVar, get_args

from fastapi import Request

from enrolcast_service.contract.problems import Problem
from enrolcast_service.http.offload import Lane
from enrolcast_service.jobs.schemas import JobSummary, Status, Submission
from enrolcast_service.settings import Settings

if TYPE_CHECKING:
    from enrolcast_service.jobs.store import Store
    from enrolcast_service.jobs.system import JobSystem

Value = TypeVar("Value")
JobsState = Literal["ok", "starting", "unavailable"]
DATABASE_FILE = "jobs.sqlite"
# The first with RETURNING.
_OLDEST_SQLITE = (3, 35)
_LONGEST_CALL_SECONDS = 25
_LONGEST_STOP_SECONDS = 10

log = logging.getLogger(__name__)


def _unavailable() -> Problem:
    detail = "The job database is not available. Accepted jobs are kept, and the other routes still answer."
    return Problem.retry(503, detail, seconds=5)


class JobService:
    def __init__(self, settings: Settings) -> None:
        self.state: JobsState = "starting" if settings.database_url else "ok"
        self.counts = dict.fromkeys(get_args(Status), 0)
        self.full = False
        self._settings, self._calls = settings, Lane(4)
        self._file = (settings.data_dir.expanduser() / DATABASE_FILE).absolute()
        self._system: JobSystem | None = None
        self._wanted, self._tried, self._closing = threading.Event(), threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep, name="jobs", daemon=True)

    def open(self) -> None:
        if reason := self._unusable():
            log.error(reason)
            self.state = "unavailable"
            self._closing.set()
            self._wanted.set()
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._wanted.set()
        self._thread.join(_LONGEST_STOP_SECONDS)

    async def submit(self, submission: Submission) -> JobSummary:
        job = await self.call(lambda store: store.submit(submission))
        if self._system:
            self._system.wake()
        return job

    async def call(self, action: Callable[["Store"], Value]) -> Value:
        """Does `action` in a thread."""
        if reason := self._unusable():
            raise Problem.retry(503, f"{reason} The other routes still answer.", seconds=3600)
        self._wanted.set()
        try:
            async with asyncio.timeout(_LONGEST_CALL_SECONDS):
                return await self._calls.run(lambda: self._call(action))
        except TimeoutError:
            raise _unavailable() from None

    def _unusable(self) -> str | None:
        if self._settings.database_url or sqlite3.sqlite_version_info >= _OLDEST_SQLITE:
            return None
        needed, found = (".".join(map(str, each)) for each in (_OLDEST_SQLITE, sqlite3.sqlite_version_info))
        return (
            f"Jobs need SQLite {needed} or later, and this Python has {found}. "
            "Use a Python with a later one, or set ENROLCAST_DATABASE_URL to PostgreSQL."
        )

    def _call(self, action: Callable[["Store"], Value]) -> Value:
        self._tried.wait(_LONGEST_CALL_SECONDS)
        if self._system is None:
            raise _unavailable()
        from enrolcast_service.jobs.database import DATABASE_ERRORS

        try:
            return action(self._system.store)
        except DATABASE_ERRORS as error:
            self._note("unavailable", error)
            raise _unavailable() from None

    def _keep(self) -> None:
        # With no database yet there is nothing to resume, until this or another process is given a job.
        while not (self._settings.database_url or os.path.exists(self._file) or self._wanted.wait(1)):  # noqa: PTH110
            pass
        while not self._closing.is_set():
            try:
                self._system = self._system or self._start()
                self._tried.set()
                self.counts = dict.fromkeys(self.counts, 0) | self._system.reconciler.run()
                self._note("ok")
                self._note_room(self._system.store.is_full())
            except Exception as error:
                self._note("unavailable", error)
                self._tried.set()
            self._closing.wait(min(self._settings.takeover_seconds / 5, 2))
        if self._system:
            self._system.stop()

    def _start(self) -> "JobSystem":
        if not self._tried.is_set():
            self.state = "starting"
        from sqlalchemy import URL

        from enrolcast_service.jobs.system import JobSystem

        if self._settings.database_url:
            return JobSystem(self._settings.database_url.get_secret_value(), self._settings)
        self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not self._file.exists():
            self._file.touch(mode=0o600)
        return JobSystem(URL.create("sqlite", database=str(self._file)).render_as_string(), self._settings)

    def _note_room(self, full: bool) -> None:
        if full and not self.full:
            log.error("The volume that holds jobs is nearly full, so new jobs are refused")
        elif self.full and not full:
            log.info("The volume that holds jobs has room again")
        self.full = full

    def _note(self, state: JobsState, error: Exception | None = None) -> None:
        if state != self.state and error:
            log.error(
                "The job database is not available", extra={"reason": str(getattr(error, "orig", error))}
            )
        elif state != self.state:
            log.info("The job database is available")
        self.state = state


def job_service(request: Request) -> JobService:
    found: JobService = request.app.state.job_service
    return found
