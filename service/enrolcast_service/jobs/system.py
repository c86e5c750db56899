"""Starts and stops DBOS in this process."""

import uuid
from contextlib import suppress

from dbos import DBOS, DBOSPortableJSONSerializer

from enrolcast._moved import keep_released_names
from enrolcast_service.jobs.database import DATABASE_ERRORS, NO_PREPARED_STATEMENTS, Database
from enrolcast_service.jobs.reconciler import Reconciler
from enrolcast_service.jobs.release import release
from enrolcast_service.jobs.runner import Runner
from enrolcast_service.jobs.store import APPLICATION, QUEUE, Store
from enrolcast_service.settings import Settings


class JobSystem:
    """Making one connects, brings the tables up to date and begins to take jobs. At most one a process."""

    def __init__(self, url: str, settings: Settings) -> None:
        # New at each start: processes that share a database, or a data directory, never share an id.
        worker_id = str(uuid.uuid4())
        self._settings, self._database = settings, Database(url)
        self.store = Store(self._database, settings)
        self._runner = Runner(self.store)
        self.reconciler = Reconciler(self.store, settings, worker_id, self._runner.has_left)
        try:
            self._database.create_tables()
            self._launch(worker_id)
        except Exception:
            self.stop()
            raise

    def _launch(self, worker_id: str) -> None:
        DBOS(
            config={
                "name": APPLICATION,
                "system_database_url": self._database.url,
                "sys_db_pool_size": self._settings.job_slots + 3,
                "db_engine_kwargs": {
                    "connect_args": {} if self._database.volume else {**NO_PREPARED_STATEMENTS}
                },
                "application_version": release(),
                "executor_id": worker_id,
                "serializer": DBOSPortableJSONSerializer(),
                "use_listen_notify": False,
                "enable_otlp": False,
                "log_level": "WARNING",
            }
        )
        DBOS.listen_queues([QUEUE] if self._settings.run_jobs else [])
        # Before any job can be claimed, or others would take this worker for dead.
        self.reconciler.announce()
        DBOS.launch()
        if self._settings.run_jobs:
            slots = self._settings.job_slots
            DBOS.register_queue(
                QUEUE, worker_concurrency=slots, polling_interval_sec=0.5, on_conflict="always_update"
            )

    def wake(self) -> None:
        if self._settings.run_jobs:
            DBOS.wake_queue(QUEUE)

    def stop(self) -> None:
        self._runner.stop()
        DBOS.destroy(destroy_registry=True)
        with suppress(*DATABASE_ERRORS):
            self.reconciler.sign_off()
        self._database.engine.dispose()


keep_released_names(__name__)
