"""Every field of the trial document moves every route's figures, or is refused with a pointer to it."""

import json
from fnmatch import fnmatch
from functools import cache

import pytest

from benchmarks.trials import on
from enrolcast.errors import InputError
from enrolcast_service.contract.catalogue import operations
from enrolcast_service.recruitment.document import TrialDocument
from tests.oracles.followed_trials import ask
from tests.service.recruitment.every_field import CHANGES, FORMS, changed

AIM = {"target": 330, "deadline": on(280), "dates": [on(100), on(280)], "quantiles": [0.5]}
FEW = {"simulations": 200}
REQUESTS = {
    "/forecast": AIM,
    "/fit": {},
    "/backtest": {"cuts": [on(-60)], "horizons_days": [60], "later_schedule": "as-planned", "target": 330},
    "/feasibility": AIM | {"model": {"prior": {"rate_per_month": 1}}},
    "/dropout-forecast": AIM,
    "/add-centres": AIM | {"probability": 0.5, "new_centres": {"opened_on": on(30), "max_centres": 1}},
    "/close-centres": AIM | {"keep": [f"C{n}" for n in range(1, 16)]},
    "/what-if": AIM | {"scenarios": [{"name": "Smaller", "target": 300}]},
    "/simulate": AIM | FEW,
    "/events-forecast": AIM | FEW | {"target_events": 200},
    "/follow-up-forecast": {"target": 330, "visit_days": [0, 84, 168]} | FEW,
    "/cost-forecast": AIM | FEW | {"costs": {"per_screened": 1, "per_patient_month": 1}},
    "/supply-forecast": {"target": 330, "deadline": on(280)} | FEW,
    "/report": AIM,
}
FOLLOWING = ["/events-forecast", "/follow-up-forecast"]
NO_PLAN = ["/fit", "/backtest", "/cost-forecast", "/supply-forecast", *FOLLOWING]
NOT_FOLLOWING = [path for path in REQUESTS if path not in FOLLOWING]
SCREENING = ["centres.screened", "centres.in_screening", "periods.screened", "patients.failed_on"]

# The fields that by their meaning cannot move some routes, and why.
CANNOT_MOVE = [
    (["name"], REQUESTS, "It labels a report, and is no figure."),
    (["centres.id"], ["/backtest", "/what-if", *FOLLOWING], "They list no centres."),
    (["plan.*", "centres.target"], NO_PLAN, "A plan is compared with, and forecasts nothing."),
    (["plan.country", "centres.target"], ["/what-if"], "It compares only the whole trial with its plan."),
    (["patients.event_on", "patients.last_seen_on"], NOT_FOLLOWING, "They come after enrolment."),
    (
        ["patients.lost_on"],
        set(NOT_FOLLOWING) - {"/cost-forecast"},
        "It ends only a patient's time on study.",
    ),
    (
        [*SCREENING, "screening.pass_probability"],
        ["/fit", "/backtest", *FOLLOWING],
        "They count the randomised.",
    ),
    (
        ["further_centres.*", "centres_complete", "centres.planned_on", "centres.opening_window.latest"],
        ["/fit"],
        "They are about centres to come, and a fit is of the past.",
    ),
]


def fields_of(schema, definitions):
    """The dotted names of a JSON schema's leaves, through lists and optional parts."""
    for option in schema.get("anyOf", [schema]):
        option = option.get("items", option)
        if "$ref" in option:
            for name, part in definitions[option["$ref"].split("/")[-1]]["properties"].items():
                yield from (f"{name}.{leaf}".rstrip(".") for leaf in fields_of(part, definitions))
            return
    yield ""


def figures(path, trial):
    """The answer less its last digits and its words, which may only mention a field; or what is refused."""
    try:
        result = ask(path, REQUESTS[path] | {"trial": trial})
    except InputError as error:
        return error.field
    kept = {
        name: part
        for name, part in result.get("forecast", result).items()
        if name not in ("method", "warnings")
    }
    return json.loads(json.dumps(kept), parse_float=lambda text: f"{float(text):.5g}")


def test_every_field_and_every_route_is_tried():
    schema = TrialDocument.model_json_schema()
    definitions = schema["$defs"] | {"Trial": schema}
    assert set(fields_of({"$ref": "Trial"}, definitions)) == set(CHANGES)
    assert {path for path, each in operations().items() if "trial" in each.request_model.model_fields} == set(
        REQUESTS
    )


@pytest.mark.parametrize(
    "path", [pytest.param(path, marks=[pytest.mark.slow] * (path != "/what-if")) for path in REQUESTS]
)
def test_no_field_is_ignored(path):
    before = cache(lambda form: figures(path, FORMS[form]))
    ignored, misplaced = [], []
    for field, (form, change) in CHANGES.items():
        table = field.split(".")[0]
        if path == "/feasibility" and form == "rows" and table != "patients":
            form = "none"
        after = figures(path, changed(FORMS[form], change))
        if isinstance(after, tuple):
            # All that a route may refuse is the form in which enrolment is given.
            at_enrolment = after in (("trial", "patients"), ("trial", "periods")) or after[-1] == "enrolled"
            misplaced += (
                [] if at_enrolment and (form != "rows" or path == "/feasibility") else [(field, after)]
            )
        elif after == before(form):
            ignored.append(field)
    excused = [name for names, routes, _ in CANNOT_MOVE if path in routes for name in names]
    assert (misplaced, [field for field in ignored if not any(fnmatch(field, name) for name in excused)]) == (
        [],
        [],
    )
