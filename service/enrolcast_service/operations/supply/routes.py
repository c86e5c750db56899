"""POST /supply-forecast."""

import math
from itertools import compress

import numpy as np

from enrolcast.errors import InputError
from enrolcast.operations.supply import Blocks, SupplyForecast, SupplyPlan, forecast_supply
from enrolcast.operations.supply.blocks import smallest_block
from enrolcast.operations.supply.bounds import Demand
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.outlook import Question, country_groups
from enrolcast.study import Study
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import MonteCarlo, Notice, assumptions
from enrolcast_service.operations.events.present import count_summary
from enrolcast_service.operations.supply.schemas import SupplyRequest, SupplyResponse
from enrolcast_service.operations.supply.views import SUPPLY_VIEWS
from enrolcast_service.recruitment import examples
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.convert import to_fitted
from enrolcast_service.recruitment.present import Fields, method
from enrolcast_service.recruitment.progress.aside import recruitment_fields

_EXAMPLE = {
    **examples.FORECAST,
    "arms": [{"id": "Placebo", "ratio": 1}, {"id": "Active", "ratio": 2}],
    "block_size": 6,
}


def answer_supply(request: SupplyRequest) -> Study[SupplyResponse]:
    """Patients by arm in each country and centre, the drug supply that covers them, and the imbalance."""
    deadline, until = (
        Calendar(request.trial.as_of).day_asked(getattr(request, field), field)
        for field in ("deadline", "supply_until")
    )
    plan = SupplyPlan(
        _blocks(request), request.stratified_by, request.risk, LAST_DAY if until is None else until
    )
    question = Question(request.target, deadline, probabilities=np.array(request.quantiles))
    fitted = to_fitted(request)
    if "simulations" not in request.model_fields_set:
        request = request.model_copy(
            update={"simulations": max(request.simulations, plan.fewest_simulations)}
        )
    study = forecast_supply(fitted, question, plan, request.simulations, request.seed)
    return study.then(lambda result: _response(request, fitted, question, plan, result))


def _blocks(request: SupplyRequest) -> Blocks:
    names = [arm.id for arm in request.arms]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise InputError(f"Two arms have the id {name!r}. Give each its own.", "arms", index, "id")
    ratio = tuple(arm.ratio for arm in request.arms)
    return Blocks(ratio, request.block_size or 2 * smallest_block(ratio))


def _response(
    request: SupplyRequest, fitted: Fitted, question: Question, plan: SupplyPlan, result: SupplyForecast
) -> SupplyResponse:
    trial, probabilities = fitted.trial, np.array(request.quantiles)
    names, held = (
        country_groups(trial)[0],
        {"trial": result.whole, "country": result.countries, "centre": result.centres},
    )
    if names == [None]:
        names = []
        del held["country"]
    size = assumptions(request, "block_size")[0].model_copy(update={"value": plan.blocks.size})
    assumed = [size, *assumptions(request, "arms", "stratified_by", "risk", "supply_until")]
    fields, notices = recruitment_fields(
        request.trial, fitted, question, result.completion, request.milestones
    )
    if result.further:
        fields["further_centres"] |= _places(request, result.further)[0]
    centres = zip(trial.ids, trial.countries, _places(request, result.centres), strict=False)
    return SupplyResponse.model_validate(
        {
            "enrolled": int(trial.enrolled.sum()),
            "remaining": result.remaining,
            **fields,
            "overall": _places(request, result.whole)[0],
            "countries": [
                {"country": name, **place}
                for name, place in zip(names, _places(request, result.countries), strict=False)
            ],
            "centres": [
                {"id": name, "country": country, **place}
                for name, country, place in compress(centres, ~trial.unnamed)
            ],
            "stocking": [_stocking(kind, demand) for kind, demand in held.items()],
            "final_arms": [
                {"id": arm.id, **count_summary(result.final[at], probabilities)}
                for at, arm in enumerate(request.arms)
            ],
            "imbalance": _imbalance(request, result),
            "extra_patients": math.ceil(result.extra_patients.max()),
            "monte_carlo": MonteCarlo.of(request.simulations, request.seed),
            "method": method(request, fitted, assumed),
            "warnings": Notice.all_of([*result.notices, *notices]),
        }
    )


def _places(request: SupplyRequest, demand: Demand) -> list[Fields]:
    probabilities = np.array(request.quantiles)
    return [
        {
            "patients": count_summary(demand.patients[place], probabilities),
            "arms": [
                {
                    "id": arm.id,
                    "upper_bound": bound,
                    **count_summary(demand.arms[place][at], probabilities),
                }
                for at, (arm, bound) in enumerate(zip(request.arms, bounds, strict=True))
            ],
            "probability_short": float(demand.short[place]),
        }
        for place, bounds in enumerate(demand.bounds.tolist())
    ]


def _stocking(kind: str, demand: Demand) -> Fields:
    stock, expected = int(demand.bounds.sum()), float(demand.patients.mean.sum())
    return {
        "held_at": kind,
        "patients": stock,
        "overage": round(stock / expected - 1, 12) + 0.0 if expected else None,
        "probability_any_short": demand.any_short,
    }


def _imbalance(request: SupplyRequest, result: SupplyForecast) -> list[Fields]:
    first, *later = request.arms
    columns = (result.imbalance_sd, result.imbalance, result.extra_patients)
    return [
        {
            "id": arm.id,
            "against": first.id,
            "sd": spread,
            "quantiles": [
                {"probability": p, "value": n} for p, n in zip(request.quantiles, values, strict=True)
            ],
            "extra_patients": extra,
        }
        for arm, spread, values, extra in zip(later, *(column.tolist() for column in columns), strict=True)
    ]


OPERATIONS = [
    Operation("/supply-forecast", answer_supply, "Forecast drug supply", "Operations", _EXAMPLE, SUPPLY_VIEWS)
]
