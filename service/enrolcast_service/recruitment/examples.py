"""A small invented trial, for the routes' examples."""

from datetime import date, timedelta
from typing import Any

_AS_OF = date(2025, 6, 30)
_OPEN = [
    ("FR-01", "FR", date(2024, 9, 2), 14),
    ("FR-02", "FR", date(2024, 10, 14), 9),
    ("FR-03", "FR", date(2025, 1, 6), 2),
    ("ES-01", "ES", date(2024, 11, 4), 17),
    ("ES-02", "ES", date(2025, 2, 3), 3),
    ("DE-01", "DE", date(2025, 4, 7), 0),
]
_PLANNED = {
    "id": "DE-02",
    "country": "DE",
    "opening_window": {"earliest": "2025-07-15", "latest": "2025-10-01"},
}

TRIAL_WITH_COUNTS: dict[str, Any] = {
    "as_of": str(_AS_OF),
    "centres": [
        *(
            {"id": name, "country": land, "opened_on": str(day), "enrolled": n}
            for name, land, day, n in _OPEN
        ),
        _PLANNED,
    ],
}

TRIAL_WITH_ROWS: dict[str, Any] = {
    **TRIAL_WITH_COUNTS,
    "patients": [
        {"centre": name, "enrolled_on": str(opened + timedelta((_AS_OF - opened).days * (k + 1) // (n + 1)))}
        for name, _, opened, n in _OPEN
        for k in range(n)
    ],
}

FORECAST: dict[str, Any] = {"trial": TRIAL_WITH_COUNTS, "target": 120, "deadline": "2026-06-30"}
