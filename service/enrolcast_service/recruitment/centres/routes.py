"""POST /add-centres, POST /close-centres and POST /what-if."""

import math

from enrolcast import results
from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.recruitment.centres import Addition, Outcome, add_centres, close_centres, what_if
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Assumption, Notice, assumptions
from enrolcast_service.recruitment import examples, present
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.centres import views
from enrolcast_service.recruitment.centres.convert import (
    among,
    future_day,
    own_ids,
    to_existing,
    to_options,
    to_scenario,
)
from enrolcast_service.recruitment.centres.requests import (
    MAX_SCENARIO_CENTRES,
    AddCentresRequest,
    CloseCentresRequest,
    PricedOption,
    WhatIfRequest,
)
from enrolcast_service.recruitment.centres.schemas import (
    AddCentresResponse,
    CloseCentresResponse,
    WhatIfResponse,
)
from enrolcast_service.recruitment.centres.unfitted import mark_unfitted
from enrolcast_service.recruitment.convert import to_model, to_question
from enrolcast_service.recruitment.progress.actuals import Actuals
from enrolcast_service.recruitment.progress.against_plan import against_plan_fields
from enrolcast_service.recruitment.progress.answer import with_progress
from enrolcast_service.recruitment.progress.aside import recruitment_fields
from enrolcast_service.recruitment.progress.planned import Planned, has_plan

BASELINE = "As it is"
_OPENING = {"opening_window": {"earliest": "2025-09-01", "latest": "2025-11-30"}}
_SCENARIOS = [
    {"name": "Four more centres", "add": [{"centres": 4, **_OPENING}]},
    {"name": "Spain pauses", "pause": [{"countries": ["ES"], "start": "2025-08-01", "end": "2025-10-31"}]},
    {"name": "Smaller trial", "target": 100, "close": [{"centres": ["FR-03"]}]},
]


def answer_add_centres(request: AddCentresRequest) -> AddCentresResponse:
    """The fewest new centres, or the cheapest mix of them, that meet the deadline with the wanted chance."""
    offers = [each for each in (request.new_centres, *(request.options or ())) if each]
    trial = to_existing(request.trial, offers if any(each.max_centres for each in offers) else ())
    options = to_options(request, trial)
    result = add_centres(trial, options, to_question(request), request.probability, to_model(request.model))
    more = assumptions(request, "probability")
    if request.new_centres:
        more += assumptions(request.new_centres, "max_centres", prefix="new_centres.")
    fields = present.forecast_fields(request, result.forecast, more)
    if not result.forecast.outlook.enrolled and (result.forecast.fitted.trial.schedule.earliest > 0).all():
        mark_unfitted(fields["method"], shape_given=not request.model.prior)
    costs = result.step_costs.tolist() if request.options and result.step_costs is not None else None
    steps = zip(result.steps.sum(axis=1).tolist(), result.chances.tolist(), strict=True)
    met, formula = result.mix is not None, result.by_formula
    return with_progress(
        AddCentresResponse,
        {
            **fields,
            "centres_needed": int(result.steps[-1].sum()) if met else None,
            "reason": result.obstacle and Notice.all_of([result.obstacle])[0],
            "probability_before": result.chances[0],
            "probability_after": result.chances[-1] if met else None,
            "by_centres": [
                {"centres": number, "probability": chance, "cost": costs and costs[index]}
                for index, (number, chance) in enumerate(steps)
            ],
            "centres_by_theorem_6": int(formula) if formula < 2**53 and request.new_centres else None,
            **_mix_fields(request.options, result),
        },
        request,
        result.forecast,
    )


def _mix_fields(options: list[PricedOption] | None, result: Addition) -> present.Fields:
    if not options or result.mix is None:
        return {"mix": None, "cost": None}
    costs, patients = result.costs * result.mix, (result.patients * result.mix).tolist()
    mix = [
        {"country": option.country, "centres": number, "expected_patients": expected, "cost": _cost(cost)}
        for option, number, expected, cost in zip(
            options, result.mix.tolist(), patients, costs.T, strict=True
        )
    ]
    return {"mix": mix, "cost": _cost(costs.sum(axis=1))}


def _cost(parts: Floats) -> present.Fields:
    return dict(zip(("centres", "centre_months", "patients"), parts.tolist(), strict=True), total=parts.sum())


def answer_close_centres(request: CloseCentresRequest) -> CloseCentresResponse:
    """Which centres could close with the deadline still met with the wanted chance."""
    fitted = fit_trial(to_existing(request.trial), to_model(request.model))
    calendar = Calendar(request.trial.as_of)
    trial, last_day = fitted.trial, future_day(request.closed_on, calendar, 0, "closed_on")
    keep = among(request.keep, own_ids(trial), "centre", "keep")
    result = close_centres(fitted, to_question(request), request.probability, last_day, keep)
    closed_on = Assumption(
        name="closed_on",
        value=str(calendar.date(last_day)),
        source="given" if request.closed_on else "defaulted",
    )
    candidates = [
        {
            "id": trial.ids[centre],
            "country": trial.countries[centre],
            "expected_patients": patients,
            "close": place < result.closed,
        }
        for place, (centre, patients) in enumerate(zip(result.order, result.patients.tolist(), strict=True))
    ]
    return with_progress(
        CloseCentresResponse,
        {
            **present.forecast_fields(
                request, result.forecast, [*assumptions(request, "probability"), closed_on]
            ),
            "centres_to_close": [each["id"] for each in candidates[: result.closed]],
            "probability_before": result.chances[0],
            "probability_after": result.chances[result.closed],
            "by_centres": [{"centres": n, "probability": chance} for n, chance in result.chances.items()],
            "candidates": candidates,
        },
        request,
        result.forecast,
    )


def answer_what_if(request: WhatIfRequest) -> WhatIfResponse:
    """Scenarios side by side: centres added, closed or paused, rates changed, another target or deadline."""
    to_add = [each for choice in request.scenarios for each in choice.add]
    if not (trial := to_existing(request.trial, to_add)):
        raise InputError("The trial has no centres to compare scenarios with. Give some.", "trial")
    fitted = fit_trial(trial, to_model(request.model))
    calendar, names = Calendar(request.trial.as_of), [BASELINE]
    for index, choice in enumerate(request.scenarios):
        if choice.name in names:
            raise InputError("This name is taken. Give each scenario its own.", "scenarios", index, "name")
        names.append(choice.name)
    scenarios = [to_scenario(each, fitted.trial, calendar, at) for at, each in enumerate(request.scenarios)]
    added = sum(number for scenario in scenarios for _, number in scenario.added)
    if len(fitted.trial) * len(names) + added > MAX_SCENARIO_CENTRES:
        message = f"The baseline and scenarios have over {MAX_SCENARIO_CENTRES:,} centres in all. Give fewer."
        raise InputError(message, "scenarios")
    outcomes = what_if(fitted, scenarios, to_question(request))
    rows, notices, against_plan = [], list[results.Notice](), None
    for name, outcome in zip(names, outcomes, strict=True):
        ahead, changed = outcome.outlook, outcome.fitted or fitted
        fields, more = recruitment_fields(
            request.trial, changed, outcome.question, ahead.completion, request.milestones
        )
        rows.append(fields | _scenario_fields(name, outcome, outcomes[0], calendar))
        notices += [results.Notice(each.code, f"{name}: {each.message}") for each in (*ahead.notices, *more)]
    if has_plan(request.trial):
        plan = Planned(Actuals(request.trial, fitted.trial), request.target, outcomes[0].question.deadline)
        against_plan = against_plan_fields(plan, False)
        notices += plan.notices()
    return WhatIfResponse.model_validate(
        {
            "enrolled": outcomes[0].outlook.enrolled,
            "baseline": rows[0],
            "scenarios": rows[1:],
            "against_plan": against_plan,
            "method": present.method(request, fitted),
            "warnings": Notice.all_of([*fitted.notices, *notices]),
        }
    )


def _scenario_fields(name: str, outcome: Outcome, baseline: Outcome, calendar: Calendar) -> present.Fields:
    ahead, question = outcome.outlook, outcome.question
    gained = baseline.outlook.completion.median - ahead.completion.median
    return {
        "name": name,
        "target": question.target,
        "deadline": None if question.deadline is None else calendar.date(question.deadline),
        "median_days_gained": int(gained) if math.isfinite(gained) else None,
        "curve": present.curve_points(ahead.curve, ahead.days, question.probabilities, calendar),
    }


OPERATIONS = [
    Operation(
        "/add-centres",
        answer_add_centres,
        "Find the centres to add",
        "Recruitment",
        {**examples.FORECAST, "new_centres": _OPENING},
        views.ADD_VIEWS,
    ),
    Operation(
        "/close-centres",
        answer_close_centres,
        "Find the centres that could close",
        "Recruitment",
        {**examples.FORECAST, "target": 70},
        views.CLOSE_VIEWS,
    ),
    Operation(
        "/what-if",
        answer_what_if,
        "Compare scenarios",
        "Recruitment",
        {**examples.FORECAST, "scenarios": _SCENARIOS},
        views.WHAT_IF_VIEWS,
    ),
]
