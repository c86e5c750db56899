"""How soon the service is ready, and how much memory it holds when idle."""

import statistics
import tempfile
import time

from benchmarks.timing import print_table
from benchmarks.trials import forecast_request
from enrolcast_service.http.children import IDLE_SECONDS
from tests.server import eventually, running_server
from tests.service.jobs.following import result, submit
from tests.support import answer

STARTS = 5


def start(data_dir: str) -> tuple[float, float, float]:
    """Seconds to /readyz and to the first forecast, and then megabytes held."""
    request = forecast_request()
    began = time.perf_counter()
    with running_server(data_dir=data_dir) as server, server.client() as client:
        answer(client.get("/readyz"))
        ready = time.perf_counter() - began
        answer(client.post("/forecast", json=request))
        answered = time.perf_counter() - began
        time.sleep(2)  # For the job system to load, if there is a database.
        return ready, answered, server.megabytes()


def median_start(data_dir: str) -> list[str]:
    ready, answered, held = map(
        statistics.median, zip(*(start(data_dir) for _ in range(STARTS)), strict=True)
    )
    return [f"{ready:.2f}", f"{answered:.2f}", f"{held:.0f}"]


def idle_after_work(data_dir: str) -> float:
    """Megabytes held once a picture, a large request and a job are done, and the children have left."""
    with running_server(data_dir=data_dir) as server, server.client() as client:
        client.post("/forecast", json=forecast_request(), headers={"Accept": "image/png"}).raise_for_status()
        answer(client.post("/forecast", json=forecast_request(2000, 100_000)))
        result(client, submit(client, "/simulate", forecast_request()))
        time.sleep(IDLE_SECONDS)
        eventually(lambda: not server.children())
        return server.megabytes()


def main() -> None:
    with tempfile.TemporaryDirectory() as data_dir:
        start(data_dir)  # Caches the bytecode, as installing with pip does.
        rows = [["Started with no job database", *median_start(data_dir)]]
        rows.append(
            [
                "A minute after a picture, a large request and a job",
                "",
                "",
                f"{idle_after_work(data_dir):.0f}",
            ]
        )
        rows.append(["Started with a job database", *median_start(data_dir)])
    print_table(["State", "Ready (s)", "First forecast (s)", "Resident memory (MB)"], rows)


if __name__ == "__main__":
    main()
