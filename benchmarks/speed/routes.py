"""Each recruitment route beside /forecast, and what ten times the centres and patients costs it."""

import json
import tracemalloc
from typing import Any

from benchmarks.questions import requests
from benchmarks.timing import median_seconds, print_table
from enrolcast_service.contract.catalogue import operations
from enrolcast_service.http.children import tune_memory


def cost(path: str, request: dict[str, Any], repeats: int) -> tuple[float, int]:
    """Seconds and peak bytes, from the bytes of the request to those of the response."""
    operation, body = operations()[path], json.dumps(request)

    def answer() -> str:
        return operation.run(operation.parse(body)).model_dump_json()

    seconds = median_seconds(answer, repeats)
    tracemalloc.start()
    answer()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main() -> None:
    tune_memory()  # As the service's own processes do.
    usual, larger = requests(150, 750), requests(1500, 7500)
    costs = {path: (cost(path, usual[path], 9), cost(path, larger[path], 3)) for path in usual}
    forecast = costs["/forecast"][0][0]
    print_table(
        ("Route", "Milliseconds", "Times /forecast", "Ten times the size: time", "Memory"),
        (
            (
                path,
                f"{1000 * time:.0f}",
                f"{time / forecast:.1f}",
                f"{more / time:.1f} ×",
                f"{most / peak:.1f} ×",
            )
            for path, ((time, peak), (more, most)) in costs.items()
        ),
    )


if __name__ == "__main__":
    main()
