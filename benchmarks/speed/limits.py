"""The largest requests of the recruitment routes, each under a cap of 30 s and 2 GB.

python -m benchmarks.speed.limits [a pattern for the cases' names]
"""

import json
import re
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.capped import under_caps
from benchmarks.questions import Request, requests
from benchmarks.timing import print_table
from benchmarks.trials import on
from enrolcast.errors import InputError
from enrolcast.recruitment.forecasting.outlook import MAX_CURVE_VALUES
from enrolcast.study import Study
from enrolcast_service.contract import limits
from enrolcast_service.contract.catalogue import operations
from enrolcast_service.contract.problems import Problem
from enrolcast_service.settings import Settings

MOST_ASKED = {
    "dates": [on(3 * day + 1) for day in range(limits.MAX_DATES)],
    "quantiles": np.linspace(0.0001, 0.9999, limits.MAX_QUANTILES).tolist(),
}


def answer(path: str, body: bytes) -> str:
    operation = operations()[path]
    try:
        outcome = operation.answer(operation.parse(body))
        if isinstance(outcome, Study):
            if outcome.seconds >= Settings().inline_seconds:
                outcome.run_chunk(0)
                return f"a job of {outcome.chunks:,} chunks; one was run"
            outcome = outcome.run()
    except (InputError, Problem) as refusal:
        return f"refused: {str(refusal)[:70]}"
    return f"answered in {len(outcome.model_dump_json()) / 2**20:.1f} MB"


def tangled(request: Request, pauses: int) -> Request:
    """Every centre gets its own country, cap, closing and pauses, and every other one a window."""
    rng, centres = np.random.default_rng(1), []
    for number, centre in enumerate(request["trial"]["centres"]):
        starts = np.sort(rng.integers(1, 900, pauses)).tolist()
        centre = centre | {
            "country": f"K{number}" if number else "ES",
            "cap": int(rng.integers(1, 200)),
            "closed_on": on(rng.integers(1000, 9000)),
            "pauses": [{"start": on(day), "end": on(day + 3)} for day in starts],
        }
        if number % 2 and "opened_on" in centre:
            del centre["opened_on"]
            centre["opening_window"] = {"earliest": on(-400), "latest": on(rng.integers(1, 900))}
        centres.append(centre)
    return request | {"trial": request["trial"] | {"centres": centres}}


def whole_document(request: Request) -> Request:
    """The most periods, capped countries and rate changes that the centres allow, on an incomplete list."""
    centres = request["trial"]["centres"]
    countries = [f"K{number}" for number in range(min(limits.MAX_COUNTRIES, len(centres) // 2))]
    weeks = min(limits.MAX_PERIODS // len(centres), 17)
    changes = [
        {"start": on(day), "end": on(day + 20), "factor": 0.9, "every_year": True}
        | ({"countries": [countries[day % len(countries)]]} if day % 50 else {})
        for day in range(limits.MAX_RATE_CHANGES)
    ]
    trial = {
        "as_of": on(0),
        "centres": [c | {"country": countries[i % len(countries)]} for i, c in enumerate(centres)],
        "periods": [
            {"centre": c["id"], "start": on(-7 * week - 6), "end": on(-7 * week), "enrolled": (i + week) % 2}
            for i, c in enumerate(centres)
            for week in range(weeks)
        ],
        "centres_complete": False,
        "rate_changes": changes[: len(changes) if len(countries) < 200 else 100],
        "country_caps": dict.fromkeys(countries, 2 * weeks * len(centres) // len(countries)),
    }
    return {"trial": trial, "target": weeks * len(centres)}


def cases() -> Iterator[tuple[str, str, Request]]:
    """A name, the route and the request."""
    for path, request in requests(limits.MAX_CENTRES, limits.MAX_PATIENT_ROWS).items():
        yield "most centres and rows", path, request
    for centres in (limits.MAX_CENTRES, 1000):
        for path, request in requests(centres, 2 * centres).items():
            fields = operations()[path].request_model.model_fields
            request = tangled(request, limits.MAX_PAUSES // limits.MAX_CENTRES)
            request |= {name: value for name, value in MOST_ASKED.items() if name in fields}
            yield f"{centres:,} tangled centres, most dates and quantiles", path, request
    for centres in (limits.MAX_CENTRES, 1000, 300):
        request = whole_document(requests(centres, centres)["/forecast"])
        for path in ("/forecast", "/simulate"):
            yield f"{centres:,} centres with the whole document", path, request
    for centres in (limits.MAX_CENTRES, 1000, 30):
        request = tangled(requests(centres, 2 * centres)["/forecast"], 10)
        targets = {f"C{number}": 9 for number in range(min(centres, limits.MAX_OWN_TARGETS))}
        own = {
            "centre_targets": targets,
            "country_targets": {f"K{name[1:]}": 9 for name in list(targets)[1:]},
        }
        curves = {"breakdown": "curves", "dates": MOST_ASKED["dates"][: MAX_CURVE_VALUES // (6 * centres)]}
        for model in ({}, {"uncertainty": "plug-in"}):
            name = f"{centres:,} tangled centres, curves and own targets, {'plug-in' if model else 'default'}"
            yield name, "/forecast", request | own | curves | {"model": model}


def main(only: str = "") -> None:
    stopped = []

    def rows() -> Iterator[tuple[str, ...]]:
        for name, path, request in cases():
            if re.search(only, f"{path} {name}"):
                body = json.dumps(request, separators=(",", ":")).encode()
                assert len(body) <= limits.MAX_BODY_BYTES
                seconds, megabytes, outcome = under_caps(answer, path, body)
                stopped.extend([] if outcome else [f"{path} {name}"])
                yield path, name, f"{seconds:.1f}", f"{megabytes:,.0f}", outcome or "stopped by a cap"

    print_table(("Route", "Request", "CPU seconds", "MB", "Outcome"), rows())
    sys.exit(f"Over a cap: {'; '.join(stopped)}" if stopped else 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
