"""A request of any size for each route that takes a trial."""

from typing import Any

import numpy as np

from benchmarks.trials import AS_OF, on, simulated_trial
from enrolcast_service.contract.catalogue import operations

Request = dict[str, Any]


def _day(text: str) -> int:
    return AS_OF.fromisoformat(text).toordinal() - AS_OF.toordinal()


def screened(trial: Request) -> Request:
    """Each row becomes a screening that lasts two weeks and fails one time in four."""
    rows = []
    for number, row in enumerate(trial["patients"]):
        ends = _day(row["enrolled_on"]) + (14 if number % 4 else number % 14)
        outcome = {"enrolled_on" if number % 4 else "failed_on": on(ends)} if ends <= 0 else {}
        rows.append({"centre": row["centre"], "screened_on": row["enrolled_on"], **outcome})
    return trial | {"patients": rows}


def followed(trial: Request) -> Request:
    """Events come after a mean of 600 days."""
    waits = np.random.default_rng(1).exponential(600, len(trial["patients"])).tolist()
    days = [_day(row["enrolled_on"]) + wait for row, wait in zip(trial["patients"], waits, strict=True)]
    rows = zip(trial["patients"], days, strict=True)
    return trial | {"patients": [row | ({"event_on": on(day)} if day < 0 else {}) for row, day in rows]}


def requests(centres: int, patients: int) -> dict[str, Request]:
    trial = simulated_trial(centres, patients)
    half_way = {"trial": trial, "target": 2 * patients, "deadline": on(365)}
    later = {"opening_window": {"earliest": on(30), "latest": on(120)}}
    planned = {"as_of": on(0), "centres": [{"id": centre["id"], **later} for centre in trial["centres"]]}
    scenarios = [
        {"name": "More", "add": [{"centres": 10, **later}]},
        {"name": "Pause", "pause": [{"countries": ["ES"], "start": on(30), "end": on(90)}]},
    ]
    with_events = half_way | {"trial": followed(trial)}
    return {
        "/forecast": half_way,
        "/fit": {"trial": trial},
        "/backtest": {"trial": trial},
        "/dropout-forecast": half_way | {"trial": screened(trial), "screening": {"days": 14}},
        "/feasibility": half_way | {"trial": planned, "history": [trial]},
        "/add-centres": half_way | {"deadline": on(240), "new_centres": later},
        "/close-centres": half_way | {"deadline": on(450)},
        "/what-if": half_way | {"scenarios": scenarios},
        "/simulate": half_way,
        "/events-forecast": with_events | {"target_events": patients},
        "/follow-up-forecast": with_events | {"visit_days": [0, 28, 84, 168]},
        "/cost-forecast": half_way | {"costs": operations()["/cost-forecast"].example["costs"]},
        "/supply-forecast": half_way | {"block_size": 4},
    }
