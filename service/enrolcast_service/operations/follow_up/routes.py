"""POST /follow-up-forecast."""

import numpy as np

from enrolcast.operations.events import Enrolment
from enrolcast.operations.follow_up import FollowUpForecast, FollowUpPlan, forecast_follow_up
from enrolcast.operations.follow_up.departures import States
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast.study import Study
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Assumption, Estimate, MonteCarlo, Notice, assumptions, finite
from enrolcast_service.operations.events import present
from enrolcast_service.operations.events.convert import to_asked
from enrolcast_service.operations.events.example import FOLLOWED_TRIAL
from enrolcast_service.operations.follow_up.convert import month_ends, to_plan
from enrolcast_service.operations.follow_up.schemas import FollowUpRequest, FollowUpResponse
from enrolcast_service.operations.follow_up.views import FOLLOW_UP_VIEWS
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.convert import to_model, to_trial
from enrolcast_service.recruitment.present import Fields, completion_fields, curve_points


def answer_follow_up(request: FollowUpRequest) -> Study[FollowUpResponse]:
    """Patients on study and their peak, visits due each month, the last visit, and patients by state."""
    trial, ends = (
        to_trial(request.trial),
        Calendar(request.trial.as_of).day_asked(request.recruitment_ends_on, "recruitment_ends_on"),
    )
    plan, enrolment = to_plan(request), Enrolment.of(trial, to_model(request.model), request.target, ends)
    study = forecast_follow_up(trial, enrolment, plan, to_asked(request), month_ends(request.trial.as_of))
    return study.then(lambda result: _response(request, enrolment, plan, result))


def _response(
    request: FollowUpRequest, enrolment: Enrolment, plan: FollowUpPlan, result: FollowUpForecast
) -> FollowUpResponse:
    calendar, probabilities, visits = (
        Calendar(request.trial.as_of),
        np.array(request.quantiles),
        result.visits,
    )
    peak_dates = zip(request.quantiles, map(calendar.date, result.peak_days.tolist()), strict=True)
    return FollowUpResponse.model_validate(
        {
            "enrolled": result.enrolled,
            "on_study": present.count_summary(result.on_study, probabilities),
            "completion": completion_fields(result.completion, calendar),
            "curve": curve_points(result.curve, result.days, probabilities, calendar),
            "peak": {
                **present.count_summary(result.peak, probabilities),
                "reached_on": [{"probability": p, "date": day} for p, day in peak_dates],
            },
            "visits": visits
            and {
                "visit_days": visits.days.tolist(),
                "total": present.count_summary(visits.total, probabilities),
                "by_month": curve_points(visits.by_period, visits.period_ends, probabilities, calendar),
            },
            "multi_state": result.states and _states(request, result, result.states),
            "level": request.level,
            "time_to_event": present.time_summary(result.event),
            "time_to_loss": present.time_summary(result.loss),
            "extrapolation": present.extrapolation_fields(result.extrapolation),
            "monte_carlo": MonteCarlo.of(result.simulations, request.seed),
            "method": present.method(request, enrolment, _assumptions(request, plan, result)),
            "warnings": Notice.all_of(result.notices),
        }
    )


def _states(request: FollowUpRequest, result: FollowUpForecast, states: States) -> Fields:
    chain, rates = states.histories.chain, states.rates
    now = np.bincount(states.histories.state, minlength=len(chain.states)).tolist()
    axes = result.days, np.array(request.quantiles), Calendar(request.trial.as_of)
    return {
        "states": [
            {
                "state": name,
                "on_study": bool(chain.on_study[index]),
                "patients": now[index],
                "curve": curve_points(result.in_states[index], *axes),
            }
            for index, name in enumerate(chain.states)
        ],
        "transitions": [
            {
                "from_state": move.source,
                "to_state": move.target,
                "observed": int(rates.observed[index]),
                "exposure_days": float(rates.exposure[index]),
                "rate_per_month": Estimate.of(rate.scaled(DAYS_PER_MONTH)),
            }
            for index, (move, rate) in enumerate(
                zip(chain.transitions, rates.estimates(request.level), strict=True)
            )
        ],
    }


def _assumptions(request: FollowUpRequest, plan: FollowUpPlan, result: FollowUpForecast) -> list[Assumption]:
    longest = finite(plan.longest)
    listed = [
        *present.reading_assumptions(request, result.reading),
        Assumption(
            name="follow_up_days",
            value=None if longest is None else int(longest),
            source="given" if request.follow_up_days else "defaulted",
        ),
        *assumptions(request, "study_ends_on"),
    ]
    if not plan.chain:
        return [
            *listed,
            *assumptions(request, "event_ends_follow_up"),
            *present.time_assumptions("time_to_event", plan.event, result.event),
            *present.time_assumptions("time_to_loss", plan.loss, result.loss),
        ]
    return listed + [
        Assumption(
            name=f"multi_state.transitions.{index}",
            value={"from_state": move.source, "to_state": move.target, "recorded_as": move.recorded_as},
            source="estimated" if move.rate is None else "given",
        )
        for index, move in enumerate(plan.chain.transitions)
    ]


OPERATIONS = [
    Operation(
        "/follow-up-forecast",
        answer_follow_up,
        "Forecast follow-up",
        "Operations",
        {"trial": FOLLOWED_TRIAL, "target": 120, "visit_days": [0, 28, 84, 168, 252, 364]},
        FOLLOW_UP_VIEWS,
    )
]
