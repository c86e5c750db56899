"""Requests that use much of the trial document at once."""

import json

from benchmarks.trials import on, simulated_trial
from tests.support import ROOT

PLANNED = json.loads((ROOT / "examples" / "plan.json").read_text())
RUNNING = {
    "trial": simulated_trial(24, 200)
    | {
        "centres_complete": False,
        "further_centres": [
            {
                "count": 4,
                "country": "PL",
                "idle_share": 0.3,
                "opening_window": {"earliest": on(20), "latest": on(150)},
            },
            {"count": 2, "country": "ES", "expected_rate_per_month": 2, "cap": 9},
        ],
        "rate_changes": [{"start": "2025-08-01", "end": "2025-08-31", "factor": 0.3, "every_year": True}],
        "country_caps": {"ES": 36, "PL": 45},
        "screening": {"days": 21, "pass_probability": 0.6},
    },
    "target": 400,
    "deadline": on(290),
}
NAMED = [centre["id"] for centre in RUNNING["trial"]["centres"]]


def with_trial(request, **changes):
    return request | {"trial": request["trial"] | changes}


def chance(result):
    return result["completion"]["probability_by_deadline"]


def mean_at_horizon(part):
    return part["at_horizon"]["mean"]
