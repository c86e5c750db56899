"""POST /cost-forecast."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from enrolcast.operations.cost import KINDS, CostForecast, Prices, forecast_cost
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.outlook import Question, country_groups
from enrolcast.recruitment.record.trial import Trial
from enrolcast.study import Study
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Assumption, MonteCarlo, Notice, assumptions, finite
from enrolcast_service.operations.cost.schemas import CostRequest, CostResponse
from enrolcast_service.operations.cost.views import COST_VIEWS
from enrolcast_service.recruitment import examples
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.convert import to_fitted, to_question
from enrolcast_service.recruitment.present import Fields, method
from enrolcast_service.recruitment.progress.aside import recruitment_fields

_EXAMPLE = {
    **examples.FORECAST,
    "costs": {
        "per_screened": 900,
        "per_randomised": 6000,
        "per_patient_month": 250,
        "per_centre": 25_000,
        "per_centre_month": 2000,
        "pass_probability": 0.7,
    },
    "country_costs": {"DE": {"per_centre_month": 3000}},
    "budget": 1_100_000,
}


def answer_cost(request: CostRequest) -> Study[CostResponse]:
    """What it will cost to reach the target, by kind and over time, and what closing each centre would do."""
    fitted, question = to_fitted(request), to_question(request)
    lists = request.model_dump(include={"costs", "country_costs", "centre_costs"}, exclude_none=True)
    study = forecast_cost(
        fitted,
        question,
        Prices.of(fitted.trial, **lists),
        follow_up=request.follow_up_days or 0,
        budget=request.budget,
        simulations=request.simulations,
        seed=request.seed,
    )
    return study.then(lambda result: _response(request, fitted, question, result))


def _response(request: CostRequest, fitted: Fitted, question: Question, result: CostForecast) -> CostResponse:
    calendar, totals, curve = Calendar(request.trial.as_of), result.totals, result.curve
    summaries = [
        {"mean": finite(mean), "mean_standard_error": finite(error), "quantiles": _quantiles(request, values)}
        for mean, error, values in zip(totals.mean, result.errors, totals.quantiles.tolist(), strict=True)
    ]
    points = zip(result.days, result.kinds_by_day.T.tolist(), curve.quantiles.tolist(), strict=True)
    fields, notices = recruitment_fields(
        request.trial, fitted, question, result.completion, request.milestones
    )
    if further := fields.get("further_centres"):
        further |= _means(result.kinds_by_centre[:, fitted.trial.unnamed].sum(axis=1).tolist())
    return CostResponse.model_validate(
        {
            "enrolled": int(fitted.trial.enrolled.sum()),
            "remaining": result.remaining,
            **fields,
            "cost": summaries[-1],
            "probability_within_budget": result.within_budget,
            "by_kind": dict(zip(KINDS, summaries, strict=False)),
            "curve": [
                {"date": calendar.date(day), **_means(kinds), "quantiles": _quantiles(request, values)}
                for day, kinds, values in points
            ],
            "countries": _countries(fitted.trial, result),
            "centres": _centres(fitted.trial, result),
            "monte_carlo": MonteCarlo.of(request.simulations, request.seed),
            "method": method(request, fitted, _assumptions(request, result)),
            "warnings": Notice.all_of([*result.notices, *notices]),
        }
    )


def _quantiles(request: CostRequest, values: Sequence[float]) -> list[Fields]:
    return [{"probability": p, "value": finite(v)} for p, v in zip(request.quantiles, values, strict=True)]


def _means(kinds: Sequence[float]) -> Fields:
    return {"mean": finite(sum(kinds)), "mean_by_kind": dict(zip(KINDS, map(finite, kinds), strict=True))}


def _countries(trial: Trial, result: CostForecast) -> list[Fields]:
    names, group = country_groups(trial)
    if names == [None]:
        return []
    sums = np.array([np.bincount(group, kind) for kind in result.kinds_by_centre]).T.tolist()
    return [{"country": name, **_means(kinds)} for name, kinds in zip(names, sums, strict=True)]


def _centres(trial: Trial, result: CostForecast) -> list[Fields]:
    closed = result.if_closed
    changes = {
        "cost_change": closed.cost,
        "cost_change_standard_error": closed.cost_error,
        "delay_days": closed.days,
        "probability_by_deadline_change": closed.by_deadline,
        "probability_target_lost": closed.loses_target,
    }
    columns = (result.kinds_by_centre.T, result.passing.mean, np.array(list(changes.values())).T)
    rows = zip(trial.ids, trial.countries, *(column.tolist() for column in columns), strict=True)
    return [
        {
            "id": name,
            "country": country,
            **_means(kinds),
            "pass_probability": passing,
            "if_closed": None
            if finite(own[-1]) is None
            else dict(zip(changes, map(finite, own), strict=True)),
        }
        for name, country, kinds, passing, own in compress(rows, ~trial.unnamed)
    ]


def _assumptions(request: CostRequest, result: CostForecast) -> list[Assumption]:
    passing = request.costs.pass_probability or round(float(result.passing.mean.mean()), 6)
    return [
        *assumptions(request.costs, *KINDS, prefix="costs."),
        Assumption(name="costs.pass_probability", value=passing, source=result.passing.source),
        *assumptions(request, "follow_up_days"),
        Assumption(
            name="means", value="closed-form" if result.closed_form else "simulated", source="defaulted"
        ),
    ]


OPERATIONS = [Operation("/cost-forecast", answer_cost, "Forecast cost", "Operations", _EXAMPLE, COST_VIEWS)]
