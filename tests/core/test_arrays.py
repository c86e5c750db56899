from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from enrolcast import InputError
from enrolcast.operations.events import Asked
from enrolcast.operations.follow_up import FollowUpPlan
from enrolcast.recruitment import Patients, Pauses, Question, Schedule, Trial, fit_trial
from enrolcast.recruitment.centres import NewCentres

TRIAL = Trial.of(["A"], Schedule.opening([-100]), enrolled=[9])
TAKING_DAYS = {
    "enrolled": lambda days: Patients.of([0], enrolled=days),
    "earliest": Schedule.opening,
    "end": lambda days: Pauses.merged([0], [1], days),
    "started": lambda days: Trial.of(["A"], started=days[0]),
    "deadline": lambda days: Question(100, days[0]),
    "days": lambda days: fit_trial(TRIAL).predictive.mean(np.asarray(days)),
    "latest": lambda days: NewCentres(1, days[0]),
    "ends": lambda days: FollowUpPlan(ends=days[0]),
}
DATES = [
    np.array(["2025-03-01"], "datetime64[D]"),
    pd.Series(pd.to_datetime(["2025-03-01"], utc=True)),
    [date(2025, 3, 1)],
    ["20250301"],
    [np.timedelta64(30, "D")],
    [timedelta(30)],
]


@pytest.mark.parametrize("name", TAKING_DAYS)
def test_a_date_is_refused_where_days_are_counted(name):
    for dates in DATES:
        with pytest.raises(InputError, match=f"`{name}` is in days.*enrolcast.forecast"):
            TAKING_DAYS[name](dates)
    TAKING_DAYS[name](np.array([30]))


def test_a_date_among_numbers_is_found_and_a_function_is_no_date():
    with pytest.raises(InputError, match="`days`"):
        Asked(days=[np.nan, date(2025, 3, 1)])
    assert Asked(days=np.arange).days is np.arange
