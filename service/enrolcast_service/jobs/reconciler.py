"""What DBOS leaves to us: noticing dead workers, taking over from other releases, and expiry.

Every worker does all of it, every few seconds. Each part is safe to repeat and to race.
"""

import logging
from collections.abc import Callable

import sqlalchemy as sa
from dbos import DBOS, WorkflowStatus

from enrolcast_service.contract.problems import Problem
from enrolcast_service.jobs.database import FORMAT, jobs, parts, workers
from enrolcast_service.jobs.release import is_later, release
from enrolcast_service.jobs.schemas import UNFINISHED
from enrolcast_service.jobs.store import HELPER, WORKFLOW, Store
from enrolcast_service.jobs.work import REQUEST, Attempt
from enrolcast_service.settings import Settings

_MOST_ATTEMPTS = 20
# In a rolling upgrade, a new server's job waits this long for a worker that is sure to understand it.
_UPGRADE_SECONDS = 300
_ALIVE = ("ENQUEUED", "PENDING")

log = logging.getLogger(__name__)


class Reconciler:
    def __init__(
        self,
        store: Store,
        settings: Settings,
        worker_id: str,
        has_left: Callable[[str], bool] = lambda _: False,
    ) -> None:
        """`has_left` says whether this process has stopped running a workflow."""
        self._has_left = has_left
        self._store, self._settings, self._worker_id = store, settings, worker_id
        self._engine, self._now = store.database.engine, store.database.now

    def run(self) -> dict[str, int]:
        """One round. Returns the number of jobs with each status."""
        if volume := self._store.database.volume:
            volume.tend()
        self.announce()
        with self._engine.begin() as connection:
            connection.execute(jobs.delete().where(jobs.c.expires_at <= self._now))
        if self._settings.run_jobs:
            self._reconcile()
        with self._engine.connect() as connection:
            counted = connection.execute(sa.select(jobs.c.status, sa.func.count()).group_by(jobs.c.status))
            return dict(counted.all())

    def announce(self) -> None:
        """Says that this worker is alive, and strikes off those that have stopped saying so."""
        if self._settings.run_jobs:
            gone = (workers.c.id == self._worker_id) | (workers.c.alive_until < self._now)
            until = self._now + self._settings.takeover_seconds
            with self._store.database.exclusive() as connection:
                connection.execute(workers.delete().where(gone))
                connection.execute(
                    workers.insert().values(id=self._worker_id, release=release(), alive_until=until)
                )

    def sign_off(self) -> None:
        """Lets another worker take over at once, without waiting to see whether this one is dead."""
        with self._engine.begin() as connection:
            connection.execute(workers.delete().where(workers.c.id == self._worker_id))

    def _reconcile(self) -> None:
        # Workflows are read first: a job is stored with its workflow, so one seen without a job is stale.
        workflows = self._store.client.list_workflows(
            name=[WORKFLOW, HELPER], load_input=False, load_output=False
        )
        with self._engine.connect() as connection:
            alive = {row.id: row.release for row in connection.execute(workers.select())}
            age = (self._now - jobs.c.created_at).label("age")
            rows = connection.execute(sa.select(jobs, age).where(jobs.c.status.in_(UNFINISHED))).all()
        unfinished = {Attempt(row.id, row.attempt).workflow_id: row for row in rows}
        for workflow in workflows:
            job = unfinished.get("/".join(workflow.workflow_id.split("/")[:2]))
            pending, owner = workflow.status == "PENDING", workflow.app_version or ""
            # It ended here while the database could not be written to, so its end was not recorded.
            lost = (
                pending and workflow.executor_id == self._worker_id and self._has_left(workflow.workflow_id)
            )
            if pending and workflow.executor_id in alive and not lost:
                continue
            if job is None or (workflow.name == HELPER and workflow.status != "ENQUEUED"):
                self._store.client.delete_workflow(workflow.workflow_id)
            elif (
                workflow.name == HELPER
                or job.format > FORMAT
                or (is_later(owner) and job.age < _UPGRADE_SECONDS)
            ):
                continue
            elif lost or workflow.status not in _ALIVE or owner not in alive.values():
                self._restart(Attempt(job.id, job.attempt), workflow)
            elif pending and workflow.executor_id:
                log.warning("Resuming the job of a worker that has gone", extra={"job": job.id})
                DBOS.recover_workflows([workflow.executor_id])

    def _restart(self, attempt: Attempt, workflow: WorkflowStatus) -> None:
        """Queues the job afresh for this release. One transaction, unlike cancelling and then rewinding."""
        with self._engine.begin() as connection:
            if attempt.number >= _MOST_ATTEMPTS:
                problem = Problem(500, f"The job was started {_MOST_ATTEMPTS} times and never finished.")
                self._store.finish(
                    connection, attempt.is_current, "failed", error=problem.document().model_dump_json()
                )
                return
            afresh = {"attempt": attempt.number + 1, "status": "queued", "progress": 0}
            if connection.execute(jobs.update().where(attempt.is_current).values(afresh)).rowcount:
                connection.execute(
                    parts.delete().where(parts.c.job_id == attempt.job_id, parts.c.name != REQUEST)
                )
                self._store.enqueue(connection, Attempt(attempt.job_id, attempt.number + 1), {})
                fields = {"job": attempt.job_id, "was": workflow.status, "from_release": workflow.app_version}
                log.warning("Starting a job again from its beginning", extra=fields)
