import shutil

import pytest
import sqlalchemy as sa

from enrolcast_service.jobs.database import Database, jobs
from enrolcast_service.jobs.reconciler import Reconciler
from enrolcast_service.jobs.service import DATABASE_FILE
from enrolcast_service.jobs.store import Store
from enrolcast_service.settings import Settings
from tests.service.jobs.record_database import RELEASED


@pytest.mark.parametrize(("has_left", "attempt"), [(False, 1), (True, 2)])
def test_a_job_that_its_live_worker_dropped_unrecorded_is_started_again(tmp_path, has_left, attempt):
    database = Database(f"sqlite:///{shutil.copy(RELEASED / 'format-1' / DATABASE_FILE, tmp_path)}")
    store = Store(database, Settings())
    (running,) = store.client.list_workflows(status="PENDING", load_input=False, load_output=False)
    Reconciler(store, Settings(), running.executor_id, lambda _: has_left).run()
    with database.engine.connect() as connection:
        assert (
            connection.scalar(sa.select(jobs.c.attempt).where(jobs.c.idempotency_key == "running")) == attempt
        )
    database.engine.dispose()
