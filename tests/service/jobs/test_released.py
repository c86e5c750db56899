"""Job databases that releases have left with users. Each must open for good, so never record one again."""

import json
import shutil

import pytest

from enrolcast_service.jobs.database import FORMAT
from tests.server import running_server
from tests.service.jobs.following import result, submit
from tests.service.jobs.record_database import KEY, RELEASED
from tests.support import answer


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
@pytest.mark.slow
def test_finished_jobs_are_kept_and_unfinished_ones_are_run(number, tmp_path):
    shutil.copytree(RELEASED / f"format-{number}", tmp_path, dirs_exist_ok=True)
    recorded = json.loads((tmp_path / "jobs.json").read_text())
    with (
        running_server(data_dir=tmp_path, api_keys=f"portal:{KEY}", inline_seconds=120) as server,
        server.client(headers={"X-API-Key": KEY}) as client,
    ):
        listed = [job["id"] for job in answer(client.get("/jobs"))["jobs"]]
        assert listed == [entry["job"]["id"] for entry in reversed(recorded.values())]
        for key, entry in recorded.items():
            request, job = entry["request"], entry["job"]
            location = submit(client, job["route"], request, **{"Idempotency-Key": key})
            assert location == f"/jobs/{job['id']}"
            if job["finished_at"]:
                assert job.items() <= answer(client.get(location)).items()
                if job["status"] == "succeeded":
                    for form in ("text/csv", "application/vnd.vegalite+json"):
                        assert client.get(f"{location}/result", headers={"Accept": form}).status_code == 200
            else:
                # Compared with what this release simulates, which need not be what that one did.
                assert result(client, location) == answer(client.post(job["route"], json=request))
