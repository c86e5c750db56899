"""Records a job database of the present format, with a job in each state, for later releases to open.

Run as `python -m tests.service.jobs.record_database`, once for each format.
"""

import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from enrolcast_service.jobs.database import FORMAT
from enrolcast_service.jobs.service import DATABASE_FILE
from tests.server import running_server
from tests.service.jobs.following import finished, submit, wait_for
from tests.support import answer

RELEASED = Path(__file__).with_name("released")
KEY = "not-a-secret-only-for-tests"
ROUTE = "/simulate"
_CENTRES = [{"id": f"C{n}", "opened_on": "2025-01-01", "enrolled": n} for n in range(3, 7)]
_REQUEST = {"trial": {"as_of": "2025-06-30", "centres": _CENTRES}, "target": 40, "dates": ["2025-12-31"]}
# As long as the setting allows, about 31 years.
_SETTINGS = {"api_keys": f"portal:{KEY}", "job_slots": 1, "job_expiry_seconds": 1e9}


def _leave_jobs(data_dir):
    """The request and last known state of each job, by its idempotency key."""
    requests = {
        name: _REQUEST | {"simulations": simulations, "seed": seed}
        for seed, (name, simulations) in enumerate(
            {"succeeded": 500, "running": 240_000, "queued": 500, "cancelled": 500}.items()
        )
    }
    with (
        running_server(data_dir=data_dir, **_SETTINGS) as server,
        server.client(headers={"X-API-Key": KEY}) as client,
    ):

        def send(name):
            return submit(client, ROUTE, requests[name], **{"Idempotency-Key": name})

        finished(client, send("succeeded"))
        running, _, cancelled = map(send, ("running", "queued", "cancelled"))
        answer(client.post(f"{cancelled}/cancel"))
        wait_for(client, running, lambda job: job["progress"] > 0)
        jobs = {name: answer(client.get(send(name))) for name in requests}
        server.process.kill()
    assert [job["status"] for job in jobs.values()] == list(jobs)
    return {name: {"request": requests[name], "job": jobs[name]} for name in requests}


def main():
    folder = RELEASED / f"format-{FORMAT}"
    with tempfile.TemporaryDirectory() as data_dir:
        jobs = _leave_jobs(data_dir)
        folder.mkdir(parents=True)
        (folder / "jobs.json").write_text(json.dumps(jobs, indent=1) + "\n")
        with closing(sqlite3.connect(Path(data_dir, DATABASE_FILE))) as database:
            # The killed worker must count as dead whatever the clock says where the test runs.
            database.executescript("update enrolcast_workers set alive_until = 0; pragma page_size = 1024")
            database.execute("vacuum into ?", [str(folder / DATABASE_FILE)])


if __name__ == "__main__":
    main()
