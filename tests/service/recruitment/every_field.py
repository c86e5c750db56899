"""A trial document that has every part, and for each field a change that ought to move an answer."""

import json
from collections import Counter
from datetime import date, timedelta

from benchmarks.trials import on, simulated_trial

_SIMULATED = simulated_trial(16, 160)
_OLDEST = min(_SIMULATED["centres"], key=lambda centre: centre["opened_on"])["id"]
_WINDOW = {"earliest": on(10), "latest": on(90)}


def _later(day, days):
    return str(date.fromisoformat(day) + timedelta(days))


def _rows():
    """The randomised, half of them with an event or a loss; and a failure for every third."""
    rows, today = [], on(0)
    opened = {centre["id"]: centre["opened_on"] for centre in _SIMULATED["centres"]}
    for index, row in enumerate(_SIMULATED["patients"]):
        enrolled = row["enrolled_on"]
        screened, ends = (
            max(_later(enrolled, -14), opened[row["centre"]]),
            _later(enrolled, 9 + index * 37 % 300),
        )
        end = {"lost_on" if index % 5 == 0 else "event_on": ends} if ends < today else {"last_seen_on": today}
        rows.append(row | {"screened_on": screened} | end)
        if index % 3 == 0:
            rows.append({"centre": row["centre"], "screened_on": screened, "failed_on": enrolled})
    return rows


def _periods():
    counts = Counter((row["centre"], row["enrolled_on"] > on(-60)) for row in _SIMULATED["patients"])
    return [
        {"centre": name, "enrolled": n, "screened": n + 2}
        | ({"start": on(-59), "end": on(0)} if lately else {"start": on(-124), "end": on(-60)})
        for (name, lately), n in sorted(counts.items())
    ]


def _counted(centre):
    enrolled = sum(row["centre"] == centre["id"] for row in _SIMULATED["patients"])
    return (
        centre | {"enrolled": enrolled, "screened": enrolled + 4, "in_screening": 1} if enrolled else centre
    )


_PLANNED = {
    "as_of": on(0),
    "centres": [
        _SIMULATED["centres"][0] | {"pauses": [{"start": on(-50), "end": on(30)}]},
        *_SIMULATED["centres"][1:],
        {"id": "Soon", "country": "FR", "opened_on": on(20), "expected_rate_per_month": 2},
        {"id": "Window", "country": "DE", "opening_window": _WINDOW},
        {"id": "Due", "country": "ES", "planned_on": on(40)},
    ],
    "further_centres": [{"count": 3, "country": "PL", "opening_window": _WINDOW}],
    "rate_changes": [
        {"start": on(-100), "end": on(60), "factor": 0.5},
        {"start": on(9), "factor": 2, "countries": ["PL"]},
    ],
    "screening": {"days": 14, "pass_probability": 0.6},
    "plan": [
        {"date": on(-100), "enrolled": 30, "centres": 10},
        {"date": on(300), "enrolled": 300, "centres": 20},
        {"date": on(200), "enrolled": 40, "country": "FR"},
    ],
}
# The same trial, with its enrolment in each form. `rows` say nothing of screening.
FORMS = {
    "none": _PLANNED,
    "rows": _PLANNED
    | {
        "patients": [
            {name: day for name, day in row.items() if name != "screened_on"}
            for row in _rows()
            if "enrolled_on" in row
        ]
    },
    "screened rows": _PLANNED | {"patients": _rows()},
    "periods": _PLANNED | {"periods": _periods()},
    "counts": _PLANNED | {"centres": list(map(_counted, _PLANNED["centres"]))},
}
FORMS["undated counts"] = FORMS["counts"] | {
    "centres": [
        {name: each for name, each in centre.items() if name != "opened_on" or "enrolled" not in centre}
        for centre in FORMS["counts"]["centres"]
    ]
}


def _set(value, *path):
    def change(trial):
        part = trial
        for step in path[:-1]:
            part = part[step]
        part[path[-1]] = value

    return change


def _each(table, field, new):
    """Gives every row that has the field `new(row)` for it."""

    def change(trial):
        for row in trial[table]:
            if field in row:
                row[field] = new(row)

    return change


def _all_in_screening(trial):
    for row in trial["patients"]:
        if row.get("failed_on", "") > on(-80):
            del row["failed_on"]


# For each field: the form of enrolment that shows it, and the change.
CHANGES = {
    "name": ("rows", _set("ACME-301", "name")),
    "as_of": ("rows", _set(on(5), "as_of")),
    "started_on": ("undated counts", _set(on(-700), "started_on")),
    "centres_complete": ("rows", _set(False, "centres_complete")),
    "country_caps": ("rows", _set({"PL": 28, "FR": 5}, "country_caps")),
    "centres.id": ("rows", _set("Renamed", "centres", 16, "id")),
    "centres.country": ("rows", _set("PL", "centres", 1, "country")),
    "centres.opened_on": ("rows", _set(on(-20), "centres", 16, "opened_on")),
    "centres.opening_window.earliest": ("rows", _set(on(-80), "centres", 17, "opening_window", "earliest")),
    "centres.opening_window.latest": ("rows", _set(on(300), "centres", 17, "opening_window", "latest")),
    "centres.planned_on": ("rows", _set(on(-150), "centres", 18, "planned_on")),
    "centres.closed_on": ("rows", _set(on(0), "centres", 2, "closed_on")),
    "centres.cap": ("rows", _set(2, "centres", 2, "cap")),
    "centres.target": ("rows", _set(30, "centres", 1, "target")),
    "centres.expected_rate_per_month": ("rows", _set(9, "centres", 2, "expected_rate_per_month")),
    "centres.pauses.start": ("rows", _set(on(20), "centres", 0, "pauses", 0, "start")),
    "centres.pauses.end": ("rows", _set(on(-40), "centres", 0, "pauses", 0, "end")),
    "centres.enrolled": ("counts", _each("centres", "enrolled", lambda row: row["enrolled"] + 1)),
    "centres.screened": ("counts", _each("centres", "screened", lambda row: 2 * row["screened"])),
    "centres.in_screening": ("counts", _each("centres", "in_screening", lambda _: 3)),
    "further_centres.count": ("rows", _set(9, "further_centres", 0, "count")),
    "further_centres.country": ("rows", _set("JP", "further_centres", 0, "country")),
    "further_centres.opening_window.earliest": (
        "rows",
        _set(on(89), "further_centres", 0, "opening_window", "earliest"),
    ),
    "further_centres.opening_window.latest": (
        "rows",
        _set(on(400), "further_centres", 0, "opening_window", "latest"),
    ),
    "further_centres.expected_rate_per_month": (
        "rows",
        _set(9, "further_centres", 0, "expected_rate_per_month"),
    ),
    "further_centres.idle_share": ("rows", _set(0.7, "further_centres", 0, "idle_share")),
    "further_centres.cap": ("rows", _set(1, "further_centres", 0, "cap")),
    "patients.centre": (
        "rows",
        _each("patients", "centre", lambda row: _OLDEST if row["centre"] == "C1" else row["centre"]),
    ),
    "patients.enrolled_on": (
        "rows",
        _each("patients", "enrolled_on", lambda row: min(_later(row["enrolled_on"], 5), on(0))),
    ),
    "patients.screened_on": (
        "screened rows",
        _each("patients", "screened_on", lambda row: row.get("enrolled_on", row["screened_on"])),
    ),
    "patients.failed_on": ("screened rows", _all_in_screening),
    "patients.event_on": ("rows", _each("patients", "event_on", lambda row: _later(row["event_on"], -8))),
    "patients.last_seen_on": (
        "rows",
        _each("patients", "last_seen_on", lambda row: max(row["enrolled_on"], on(-25))),
    ),
    "patients.lost_on": ("rows", _each("patients", "lost_on", lambda _: None)),
    "periods.centre": (
        "periods",
        _each("periods", "centre", lambda row: {"C1": "C2", "C2": "C1"}.get(row["centre"], row["centre"])),
    ),
    "periods.start": ("periods", _each("periods", "start", lambda row: _later(row["end"], -20))),
    "periods.end": ("periods", _each("periods", "end", lambda row: _later(row["start"], 20))),
    "periods.enrolled": ("periods", _each("periods", "enrolled", lambda row: row["enrolled"] + 1)),
    "periods.screened": ("periods", _each("periods", "screened", lambda row: 2 * row["screened"])),
    "rate_changes.start": ("rows", _set(on(30), "rate_changes", 0, "start")),
    "rate_changes.end": ("rows", _set(on(-30), "rate_changes", 0, "end")),
    "rate_changes.factor": ("rows", _set(0.8, "rate_changes", 0, "factor")),
    "rate_changes.centres": ("rows", _set(["C1"], "rate_changes", 0, "centres")),
    "rate_changes.countries": ("rows", _set(["FR"], "rate_changes", 0, "countries")),
    "rate_changes.every_year": ("rows", _set(True, "rate_changes", 0, "every_year")),
    "screening.days": ("rows", _set(60, "screening", "days")),
    "screening.pass_probability": ("rows", _set(0.3, "screening", "pass_probability")),
    "plan.date": ("rows", _set(on(100), "plan", 1, "date")),
    "plan.country": ("rows", _set("DE", "plan", 2, "country")),
    "plan.enrolled": ("rows", _set(90, "plan", 0, "enrolled")),
    "plan.centres": ("rows", _set(3, "plan", 0, "centres")),
}


def changed(trial, change):
    # Unlike a deep copy, this parts the windows that share one object.
    trial = json.loads(json.dumps(trial))
    change(trial)
    return trial
