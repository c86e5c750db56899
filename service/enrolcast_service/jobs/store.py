"""What callers do with jobs. A job's row is the record of it; DBOS only decides where and when it runs."""

import hashlib
import uuid
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer

from enrolcast_service.contract.problems import Problem, ProblemDocument
from enrolcast_service.jobs.database import FORMAT, Database, jobs, parts
from enrolcast_service.jobs.release import release
from enrolcast_service.jobs.schemas import UNFINISHED, JobSummary, Status, Submission
from enrolcast_service.jobs.work import REQUEST, RESULT, Attempt, read_part
from enrolcast_service.settings import Settings

APPLICATION = "enrolcast"
QUEUE = "enrolcast-jobs"
WORKFLOW = "run_job"
HELPER = "help_job"


@dataclass(frozen=True)
class Outcome:
    """A job, and its stored request and result if it has succeeded and they were asked for."""

    job: JobSummary
    request: bytes = b""
    result: bytes = b""


def _summary(row: sa.Row[Any]) -> JobSummary:
    error = ProblemDocument.model_validate_json(row.error) if row.error else None
    times = {name: row._mapping[name] for name in ("created_at", "finished_at", "expires_at")}
    to_the_millisecond = {name: value and round(value, 3) for name, value in times.items()}
    return JobSummary(
        id=row.id,
        route=row.route,
        status=row.status,
        progress=row.progress,
        error=error,
        **to_the_millisecond,
    )


class Store:
    def __init__(self, database: Database, settings: Settings) -> None:
        self.database, self._settings = database, settings
        self.client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
            lazy=True,
        )

    def submit(self, submission: Submission) -> JobSummary:
        """Stores the job and queues it in one transaction, so that an accepted job is always run."""
        fingerprint = hashlib.sha256(submission.route.encode() + b"\n" + submission.body).hexdigest()
        attempt = Attempt(str(uuid.uuid4()), 1)
        with self.database.exclusive() as connection:
            if earlier := self._earlier(connection, submission, fingerprint):
                return earlier
            unfinished = sa.select(sa.func.count()).where(jobs.c.status.in_(UNFINISHED))
            if connection.execute(unfinished).scalar_one() >= self._settings.max_unfinished_jobs:
                detail = f"The queue is full, with {self._settings.max_unfinished_jobs} jobs unfinished."
                raise Problem.retry(429, f"{detail} Try again later, or cancel one of yours.", seconds=10)
            if not self.database.has_room(connection, len(submission.body), new_job=True):
                detail = "The volume that holds jobs has no room for this one."
                raise Problem.retry(503, f"{detail} Delete some of yours, or try again later.", seconds=10)
            insert = jobs.insert().values(
                id=attempt.job_id,
                format=FORMAT,
                owner=submission.owner,
                idempotency_key=submission.idempotency_key,
                fingerprint=fingerprint,
                route=submission.route,
                status="queued",
                attempt=attempt.number,
                progress=0,
                created_at=self.database.now,
            )
            row = connection.execute(insert.returning(jobs)).one()
            connection.execute(parts.insert().values(job_id=row.id, name=REQUEST, content=submission.body))
            self.enqueue(connection, attempt, submission.origin)
        return _summary(row)

    def enqueue(self, connection: sa.Connection, attempt: Attempt, origin: dict[str, str]) -> None:
        self._enqueue(connection, WORKFLOW, attempt.workflow_id, attempt.job_id, attempt.number, origin)

    def enqueue_helper(
        self, connection: sa.Connection, attempt: Attempt, origin: dict[str, str], chunks: int, helper: int
    ) -> None:
        arguments = attempt.job_id, attempt.number, origin, chunks, helper
        self._enqueue(connection, HELPER, f"{attempt.workflow_id}/{helper}", *arguments)

    def is_full(self) -> bool:
        """Whether even the smallest job would be refused for want of room."""
        with self.database.engine.connect() as connection:
            return not self.database.has_room(connection, 0, new_job=True)

    def _enqueue(self, connection: sa.Connection, name: str, workflow_id: str, *arguments: object) -> None:
        self.client.enqueue_in_transaction(
            connection,
            {
                "workflow_name": name,
                "queue_name": QUEUE,
                "workflow_id": workflow_id,
                "app_version": release(),
            },
            *arguments,
        )

    def read(self, owner: str, job_id: str, with_request: bool = False) -> Outcome:
        with self.database.engine.connect() as connection:
            job = self._find(connection, owner, job_id)
            if job.status != "succeeded":
                return Outcome(job)
            try:
                request = read_part(connection, job_id, REQUEST) if with_request else b""
                return Outcome(job, request, read_part(connection, job_id, RESULT))
            except sa.exc.NoResultFound:
                raise _unknown() from None

    def recent(self, owner: str, limit: int) -> list[JobSummary]:
        query = self._visible(owner).where(jobs.c.format <= FORMAT).order_by(jobs.c.created_at.desc())
        with self.database.engine.connect() as connection:
            return [_summary(row) for row in connection.execute(query.limit(limit))]

    def cancel(self, owner: str, job_id: str) -> JobSummary:
        with self.database.exclusive() as connection:
            self._find(connection, owner, job_id)
            self.finish(connection, jobs.c.id == job_id, "cancelled")
            job = self._find(connection, owner, job_id)
        if job.status != "cancelled":
            raise Problem(409, f"The job has already {job.status}, so it cannot be cancelled.")
        return job

    def delete(self, owner: str, job_id: str) -> None:
        with self.database.exclusive() as connection:
            self._find(connection, owner, job_id)
            connection.execute(jobs.delete().where(jobs.c.id == job_id))

    def finish(
        self, connection: sa.Connection, which: sa.ColumnElement[bool], status: Status, **values: object
    ) -> bool:
        """Ends the job unless it has ended already, and drops what only the work needed."""
        now = self.database.now
        update = jobs.update().where(which, jobs.c.status.in_(UNFINISHED)).returning(jobs.c.id)
        expires_at = now + self._settings.job_expiry_seconds
        job_id = connection.scalar(
            update.values(status=status, finished_at=now, expires_at=expires_at, **values)
        )
        if job_id is not None:
            kept = [REQUEST] if status == "succeeded" else []
            connection.execute(parts.delete().where(parts.c.job_id == job_id, parts.c.name.not_in(kept)))
        return job_id is not None

    def _visible(self, owner: str) -> sa.Select[Any]:
        current = jobs.c.expires_at.is_(None) | (jobs.c.expires_at > self.database.now)
        return jobs.select().where(jobs.c.owner == owner, current)

    def _find(self, connection: sa.Connection, owner: str, job_id: str) -> JobSummary:
        query = self._visible(owner).where(jobs.c.id == job_id)
        # PostgreSQL refuses to compare text that holds a NUL.
        row = connection.execute(query).first() if job_id.isprintable() else None
        if row is None:
            raise _unknown()
        if row.format > FORMAT:
            raise Problem(409, "A later release of Enrolcast stored this job, and this one cannot read it.")
        return _summary(row)

    def _earlier(
        self, connection: sa.Connection, submission: Submission, fingerprint: str
    ) -> JobSummary | None:
        if submission.idempotency_key is None:
            return None
        same_key = (jobs.c.owner == submission.owner) & (jobs.c.idempotency_key == submission.idempotency_key)
        connection.execute(jobs.delete().where(same_key, jobs.c.expires_at <= self.database.now))
        row = connection.execute(jobs.select().where(same_key)).first()
        if row and row.fingerprint != fingerprint:
            raise Problem(422, "This `Idempotency-Key` was used for a different request. Send a new key.")
        return _summary(row) if row else None


def _unknown() -> Problem:
    return Problem(404, "You have no job with this id. It may have expired or been deleted.")
