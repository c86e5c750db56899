"""/simulate against /forecast, the pause table, and coverage under departures from the model.

Run with `python -m benchmarks.studies.simulation`; it takes a few minutes.
"""

import json
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.speed.forecast import baseline
from benchmarks.timing import print_table
from benchmarks.trials import COUNTRIES, forecast_request
from enrolcast_service.contract.catalogue import operations
from enrolcast_service.http.children import tune_memory

PAUSES = json.loads((Path(__file__).parents[2] / "examples/sensitivity.json").read_text())
DEPARTURES = {
    "pauses": [{"mean_gap_days": 60, "mean_days": 14}],
    "opening_delays": [{"days": {"values": [0, 30, 60]}}],
    "rate_changes": [
        {"learning_days": {"values": [0, 60, 120]}},
        {"drying_up": {"after_days": 120, "decline_per_month": {"values": [0, 0.04, 0.08]}}},
    ],
}


def ask(path: str, request: dict[str, Any]) -> Any:
    operation = operations()[path]
    return operation.run(operation.parse(json.dumps(request)))


def agreement() -> None:
    rows = []
    for rates in ("constant", "adaptive"):
        request = forecast_request(model={"rates": rates}, breakdown="none")
        request["deadline"] = str(ask("/forecast", request).completion.median_on)
        exact, drawn = ask("/forecast", request), ask("/simulate", request | {"simulations": 40_000})
        pairs = zip(exact.completion.quantiles, drawn.completion.quantiles, strict=True)
        chances = (f"{each.completion.probability_by_deadline:.4f}" for each in (exact, drawn))
        error = f"{drawn.monte_carlo.probability_by_deadline_standard_error:.4f}"
        rows.append([rates, *chances, error, ", ".join(str((b.date - a.date).days) for a, b in pairs)])
    print_table(["Rates", "Chance, /forecast", "/simulate", "Standard error", "Quantile gaps, days"], rows)


def processor_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def cost() -> None:
    cases = {
        "150 centres, 1,500 patients": forecast_request(),
        "with five caps and five minimums": forecast_request(
            country_caps=dict.fromkeys(COUNTRIES[:5], 160), country_minimums=dict.fromkeys(COUNTRIES[5:], 140)
        ),
        "with every centre's curve": forecast_request(breakdown="curves"),
        "ten times the centres and patients": forecast_request(1500, 7500),
    }
    tune_memory()
    work = {"Baseline": baseline} | {name: partial(ask, "/simulate", case) for name, case in cases.items()}
    # In turns, so that a change in the machine's speed touches all alike.
    rounds = [[processor_seconds(each) for each in work.values()] for _ in range(5)]
    seconds = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print_table(
        ["5,000 simulations", "Processor seconds", "Times faster than the baseline"],
        [[name, f"{each:.2f}", f"{seconds[0] / each:.1f}"] for name, each in zip(work, seconds, strict=True)],
    )


def pause_table() -> None:
    def cell(forecast: Any) -> str:
        return f"{forecast.forecast_days.mean:.0f}, {forecast.absolute_error_days.mean:.1f}"

    multiplied, divided = (
        ask("/sensitivity", PAUSES | {"pause_correction": correction}).scenarios[0].levels
        for correction in ("multiply", "divide")
    )
    rows = []
    for published, level in zip(multiplied, divided, strict=True):
        recorded = min(len(level.forecasts) - 1, 1)
        forecasts = level.forecasts[0], published.forecasts[recorded], level.forecasts[recorded]
        rows.append([level.description, f"{level.duration_days.mean:.0f}", *map(cell, forecasts)])
    print_table(["Pauses", "True mean", "Ignored", "× (1 + f)", "÷ (1 − f)"], rows)


def departures() -> None:
    models = {"Plug-in": {}, "Integrated": {"uncertainty": "integrated"}, "Adaptive": {"rates": "adaptive"}}
    table: dict[str, list[str]] = {}
    for model in models.values():
        result = ask("/sensitivity", PAUSES | {"levels": DEPARTURES, "model": model, "simulations": 300})
        levels = {level.description: level for scenario in result.scenarios for level in scenario.levels}
        for name, level in levels.items():
            score = level.forecasts[0]
            table.setdefault(name, []).append(f"{score.relative_error.mean:+.1%}, {score.coverage.mean:.0%}")
    print_table(["Mean relative error, coverage", *models], [[name, *cells] for name, cells in table.items()])


def main() -> None:
    for table in (agreement, cost, pause_table, departures):
        table()
        print()


if __name__ == "__main__":
    main()
