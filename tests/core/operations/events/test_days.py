"""The core counts days, and would read a `datetime64` as the days since 1970."""

import datetime as dt

import numpy as np
import pytest

from enrolcast.errors import InputError
from enrolcast.operations.events import Arm, Asked, Choice, Enrolment, EventPlan
from enrolcast.operations.follow_up import FollowUpPlan, Move, forecast_follow_up
from enrolcast.recruitment import Model, Patients, Trial

TRIAL = Trial.of(["a"], patients=Patients.of([0, 0], enrolled=[-20, -5]))
CALLS = {
    "deadline": lambda day: Asked(day),
    "days": lambda day: Asked(days=np.array([day])),
    "until": lambda day: Enrolment.of(TRIAL, Model(), 9, day),
    "follow_up": lambda day: EventPlan(9, follow_up=day),
    "median": lambda day: Choice(median=day),
    "delay": lambda day: Arm(delay=day),
    "ends": lambda day: FollowUpPlan(ends=day),
    "visit_days": lambda day: FollowUpPlan(visit_days=(day,)),
    "moves": lambda day: FollowUpPlan(30, moves=[Move(0, "ill", day)]),
    "period_ends": lambda day: forecast_follow_up(
        TRIAL, Enrolment(), FollowUpPlan(30), Asked(), np.array([day])
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_date_or_a_duration_is_refused_where_days_are_meant(name):
    CALLS[name](30.0)
    for wrong in (dt.date(2026, 1, 1), np.datetime64("2026-01-01"), dt.timedelta(30)):
        with pytest.raises(InputError, match=f"`{name}` is in days"):
            CALLS[name](wrong)
