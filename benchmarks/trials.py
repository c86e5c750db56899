"""Simulated trial documents for the benchmarks."""

from datetime import date, timedelta
from typing import Any

import numpy as np

AS_OF = date(2025, 6, 30)
COUNTRIES = ("FR", "DE", "ES", "IT", "PL", "GB", "US", "CA", "JP", "BR")


def on(day: float) -> str:
    """The date that many days after `AS_OF`."""
    return str(AS_OF + timedelta(int(day)))


def simulated_trial(centres: int, patients: int, seed: int = 1) -> dict[str, Any]:
    """A year into a steady trial whose centres opened in its first 8 months: exactly `patients` rows."""
    rng = np.random.default_rng(seed)
    opens = rng.integers(-364, -124, centres)
    weights = rng.gamma(2, 1, centres) * (1 - opens)
    where = rng.choice(centres, patients, p=weights / weights.sum())
    days = rng.integers(opens[where], 1)
    return {
        "as_of": str(AS_OF),
        "centres": [
            {"id": f"C{i}", "country": COUNTRIES[i % len(COUNTRIES)], "opened_on": on(day)}
            for i, day in enumerate(opens)
        ],
        "patients": [{"centre": f"C{i}", "enrolled_on": on(day)} for i, day in zip(where, days, strict=True)],
    }


def forecast_request(centres: int = 150, patients: int = 750, **more: Any) -> dict[str, Any]:
    """Half-way to the target, with a deadline a year on."""
    return {"trial": simulated_trial(centres, patients), "target": 2 * patients, "deadline": on(365), **more}
