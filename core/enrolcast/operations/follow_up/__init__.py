"""Patients on study, their visits, and their states in a Markov chain."""

from enrolcast.operations.follow_up.chain import SIX_STATES, Chain, Transition
from enrolcast.operations.follow_up.forecast import FollowUpForecast, forecast_follow_up
from enrolcast.operations.follow_up.histories import Move
from enrolcast.operations.follow_up.plan import FollowUpPlan

__all__ = [
    "SIX_STATES",
    "Chain",
    "FollowUpForecast",
    "FollowUpPlan",
    "Move",
    "Transition",
    "forecast_follow_up",
]
