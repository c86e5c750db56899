"""Times /forecast with the whole trial document against a plain one, and at ten times the size."""

import json
import time
import tracemalloc
from collections import Counter
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import numpy as np

from benchmarks.timing import print_table
from benchmarks.trials import AS_OF, COUNTRIES, forecast_request, on
from enrolcast_service.contract.parsing import parse
from enrolcast_service.recruitment.forecasting.routes import answer_forecast
from enrolcast_service.recruitment.requests import ForecastRequest

ROUNDS = 15


def monthly(patients: list[dict[str, str]]) -> list[dict[str, Any]]:
    """Patient rows as each centre's count in each calendar month."""
    counts = Counter(
        (row["centre"], date.fromisoformat(row["enrolled_on"]).replace(day=1)) for row in patients
    )
    return [
        {
            "centre": centre,
            "start": str(first),
            "end": str((first + timedelta(32)).replace(day=1) - timedelta(1)),
            "enrolled": count,
        }
        for (centre, first), count in sorted(counts.items())
    ]


def full_request(centres: int, patients: int) -> dict[str, Any]:
    """Every part of the document: a tenth of the centres are to come, and three countries are near a cap."""
    request, rng = forecast_request(centres, patients), np.random.default_rng(2)
    trial = request["trial"]
    for centre in trial["centres"]:
        planned = date.fromisoformat(centre["opened_on"]) - timedelta(int(rng.integers(0, 60)))
        centre |= {"planned_on": str(planned), "target": 10, "expected_rate_per_month": rng.uniform(0.3, 1)}
    trial["centres"] += [
        {"id": f"P{i}", "country": COUNTRIES[i % 10], "planned_on": on(30 * (i % 5) - 30), "target": 10}
        for i in range(centres // 30)
    ]
    window = {"earliest": on(30), "latest": on(200)}
    year = AS_OF.year
    trial |= {
        "name": "Full",
        "periods": monthly(trial.pop("patients")),
        "further_centres": [
            {"count": centres // 15, "country": "PL", "opening_window": window, "idle_share": 0.1}
        ],
        "rate_changes": [
            {
                "start": f"{year}-08-01",
                "end": f"{year}-08-31",
                "factor": 0.5,
                "every_year": True,
                "countries": ["FR"],
            },
            {"start": f"{year}-12-20", "end": f"{year + 1}-01-03", "factor": 0.3, "every_year": True},
            {"start": on(90), "factor": 1.2},
        ],
        "country_caps": dict.fromkeys(COUNTRIES[:3], patients // 5),
        "screening": {"days": 14, "pass_probability": 0.7},
        "plan": [{"date": on(-365), "enrolled": 0}, {"date": on(365), "enrolled": 2 * patients}],
    }
    return request


def answering(request: dict[str, Any]) -> Callable[[], object]:
    body = json.dumps(request)
    return lambda: answer_forecast(parse(ForecastRequest, body)).model_dump_json()


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    calls = {
        "Plain: 150 centres, 750 rows": answering(forecast_request()),
        "The whole document, as large": answering(full_request(150, 750)),
        "The whole document, ten times as large": answering(full_request(1500, 7500)),
    }
    seconds = np.median([[cpu_seconds(work) for work in calls.values()] for _ in range(ROUNDS)], axis=0)
    memory = [peak_megabytes(work) for work in calls.values()]
    print_table(
        ("From bytes to bytes, in one process", "Milliseconds", "Times the row above", "Peak MB"),
        (
            (
                name,
                f"{1000 * seconds[i]:.1f}",
                f"{seconds[i] / seconds[i - 1]:.1f}" if i else "",
                f"{memory[i]:.1f}",
            )
            for i, name in enumerate(calls)
        ),
    )


if __name__ == "__main__":
    main()
