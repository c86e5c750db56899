"""POST /events-forecast."""

import numpy as np

from enrolcast.operations.events import Enrolment, EventPlan, EventsForecast, forecast_events
from enrolcast.operations.events.reading import Reading
from enrolcast.study import Study
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Assumption, MonteCarlo, Notice, assumptions
from enrolcast_service.operations.events import present
from enrolcast_service.operations.events.convert import UP_TO_DATE, to_asked, to_choice
from enrolcast_service.operations.events.example import FOLLOWED_TRIAL
from enrolcast_service.operations.events.requests import EventsRequest
from enrolcast_service.operations.events.schemas import EventsResponse
from enrolcast_service.operations.events.views import EVENTS_VIEWS
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.convert import to_model, to_trial
from enrolcast_service.recruitment.present import completion_fields, curve_points, running_totals


def answer_events(request: EventsRequest) -> Study[EventsResponse]:
    """When an event-driven trial will reach its number of events, and the chance that it never does."""
    trial, ends = (
        to_trial(request.trial),
        Calendar(request.trial.as_of).day_asked(request.recruitment_ends_on, "recruitment_ends_on"),
    )
    plan = EventPlan(
        target_events=request.target_events,
        event=to_choice(request.time_to_event, "time_to_event"),
        loss=to_choice(request.time_to_loss, "time_to_loss"),
        follow_up=request.follow_up_days or np.inf,
        up_to_date=UP_TO_DATE[request.events_reported],
        lost_after=request.lost_after_unseen_days,
        events_so_far=request.events_so_far,
        lost_so_far=request.lost_so_far,
        milestones=tuple(request.milestones),
    )
    enrolment = Enrolment.of(trial, to_model(request.model), request.target, ends)
    study = forecast_events(trial, enrolment, plan, to_asked(request))
    return study.then(lambda result: _response(request, enrolment, plan, result))


def _response(
    request: EventsRequest, enrolment: Enrolment, plan: EventPlan, result: EventsForecast
) -> EventsResponse:
    calendar, cohort, probabilities = (
        Calendar(request.trial.as_of),
        result.cohort,
        np.array(request.quantiles),
    )
    events, lost, at_risk = (int(kind.sum()) for kind in (cohort.had_event, cohort.lost, cohort.at_risk))
    points = curve_points(result.curve, result.days, probabilities, calendar)
    parts = zip(points, result.among_at_risk.tolist(), result.among_future.tolist(), strict=True)
    assumed = [
        *present.reading_assumptions(request, result.reading),
        _follow_up_assumption(request, result.reading),
        *present.time_assumptions("time_to_event", plan.event, result.event),
        *present.time_assumptions("time_to_loss", plan.loss, result.loss),
    ]
    return EventsResponse.model_validate(
        {
            "enrolled": len(cohort),
            "events": events,
            "remaining": max(request.target_events - events, 0),
            "at_risk": at_risk,
            "lost": lost,
            "completed": len(cohort) - events - lost - at_risk,
            "unreported_events": result.unreported,
            "completion": completion_fields(result.completion, calendar),
            "probability_never_reached": result.never,
            "extrapolation": present.extrapolation_fields(result.extrapolation),
            "milestones": [
                {
                    "target": milestone.target,
                    "completion": completion_fields(milestone.completion, calendar),
                    "probability_never_reached": milestone.never,
                    "extrapolation": present.extrapolation_fields(milestone.extrapolation),
                }
                for milestone in result.milestones
            ],
            "eventual_events": present.count_summary(result.eventually, probabilities),
            "curve": [
                {**point, "mean_among_at_risk": old, "mean_among_future": new} for point, old, new in parts
            ],
            "history": running_totals(
                cohort.last_days[cohort.had_event], "events", calendar, cohort.enrolled.min(initial=0)
            ),
            "level": request.level,
            "time_to_event": present.time_summary(result.event),
            "time_to_loss": present.time_summary(result.loss),
            "monte_carlo": MonteCarlo.of(result.simulations, request.seed),
            "method": present.method(request, enrolment, assumed),
            "warnings": Notice.all_of(result.notices),
        }
    )


def _follow_up_assumption(request: EventsRequest, reading: Reading) -> Assumption:
    if reading.lengths is None:
        return assumptions(request, "follow_up_days")[0]
    return Assumption(
        name="follow_up_days", value=round(float(np.median(reading.lengths))), source="estimated"
    )


OPERATIONS = [
    Operation(
        "/events-forecast",
        answer_events,
        "Forecast events",
        "Operations",
        {"trial": FOLLOWED_TRIAL, "target": 120, "target_events": 55, "deadline": "2026-06-30"},
        EVENTS_VIEWS,
    )
]
