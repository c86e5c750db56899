"""Submitting and following jobs, as a caller does."""

from tests.server import eventually
from tests.support import answer

ASYNC = {"Prefer": "respond-async"}


def submit(client, route, request, **headers):
    response = client.post(route, json=request, headers=ASYNC | headers)
    assert response.status_code == 202, response.text
    return response.headers["location"]


def wait_for(client, location, condition):
    def look():
        job = answer(client.get(location))
        assert condition(job) or job["finished_at"] is None, job
        return condition(job) and job

    return eventually(look)


def finished(client, location):
    return wait_for(client, location, lambda job: job["finished_at"])


def result(client, location):
    job = finished(client, location)
    assert job["status"] == "succeeded", job
    return job["result"]
