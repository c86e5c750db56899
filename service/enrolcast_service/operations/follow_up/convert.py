"""From a /follow-up-forecast request to the core's plan."""

import datetime as dt
from itertools import accumulate

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.operations.follow_up import SIX_STATES, Chain, FollowUpPlan, Move, Transition
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast_service.operations.events.convert import UP_TO_DATE, to_choice
from enrolcast_service.operations.follow_up.schemas import FollowUpRequest, MultiState, StateMove
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.document import TrialDocument

_MONTHS_AHEAD = 1_202


def to_plan(request: FollowUpRequest) -> FollowUpPlan:
    ends, states = (
        Calendar(request.trial.as_of).day_asked(request.study_ends_on, "study_ends_on"),
        request.multi_state,
    )
    return FollowUpPlan(
        follow_up=request.follow_up_days or np.inf,
        ends=np.inf if ends is None else ends,
        visit_days=tuple(request.visit_days),
        visit_every=request.visit_every_days,
        event=to_choice(request.time_to_event, "time_to_event"),
        loss=to_choice(request.time_to_loss, "time_to_loss"),
        event_ends_follow_up=request.event_ends_follow_up,
        up_to_date=UP_TO_DATE[request.events_reported],
        lost_after=request.lost_after_unseen_days,
        chain=_chain(states) if states else None,
        moves=_moves(states.moves, request.trial) if states else (),
    )


def month_ends(as_of: dt.date) -> Floats:
    """The last day of each month that ends after `as_of`, for over 100 years."""
    today = np.datetime64(as_of, "D")
    months = (today + 1).astype("datetime64[M]") + np.arange(1, _MONTHS_AHEAD + 1)
    ends: Floats = (months.astype("datetime64[D]") - 1 - today).astype(float)
    return ends


def _chain(states: MultiState) -> Chain:
    transitions = tuple(
        Transition(
            move.from_state,
            move.to_state,
            None if move.rate_per_month is None else move.rate_per_month / DAYS_PER_MONTH,
            move.recorded_as,
        )
        for move in states.transitions or ()
    )
    return Chain(transitions or SIX_STATES, None if states.off_study is None else tuple(states.off_study))


def _moves(moves: list[StateMove], trial: TrialDocument) -> list[Move]:
    enrolled = [row.enrolled_on is not None and row.enrolled_on <= trial.as_of for row in trial.patients]
    rank, calendar, converted = list(accumulate(enrolled, initial=0)), Calendar(trial.as_of), []
    for index, move in enumerate(moves):
        enrolled_on = trial.patients[move.patient].enrolled_on if move.patient < len(enrolled) else None
        if enrolled_on is None:
            message = "`trial.patients` has no enrolled patient at this index, which is counted from 0."
            raise InputError(message, "multi_state", "moves", index, "patient")
        if move.entered_on < enrolled_on:
            message = "The move is before the patient's `enrolled_on`. Correct one of the dates."
            raise InputError(message, "multi_state", "moves", index, "entered_on")
        patient = rank[move.patient] if enrolled[move.patient] else None
        converted.append(Move(patient, move.state, calendar.day(move.entered_on)))
    return converted
