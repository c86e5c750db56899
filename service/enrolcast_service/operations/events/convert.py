"""From requests about followed patients to the core's types."""

import numpy as np

from enrolcast.errors import InputError
from enrolcast.operations.events import Asked, Choice
from enrolcast.operations.events.timing import Family
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast_service.operations.events.requests import FollowedTrialRequest, TimeChoice
from enrolcast_service.recruitment.calendar import Calendar

_FIELDS: dict[Family, set[str]] = {
    "exponential": {"median_days", "rate_per_month", "within_factor"},
    "weibull": {"median_days", "shape", "within_factor"},
    "piecewise": {"break_days", "rates_per_month", "within_factor"},
    "log-logistic": set(),
    "none": set(),
}
UP_TO_DATE = {"auto": None, "at-visits": False, "at-once": True}


def to_asked(request: FollowedTrialRequest) -> Asked:
    days = [
        Calendar(request.trial.as_of).day_asked(when, "dates", index)
        for index, when in enumerate(request.dates or ())
    ]
    return Asked(
        deadline=Calendar(request.trial.as_of).day_asked(request.deadline, "deadline"),
        days=np.array(days, float) if days else Calendar(request.trial.as_of).round_days,
        probabilities=np.array(request.quantiles),
        level=request.level,
        simulations=request.simulations,
        seed=request.seed,
    )


def to_choice(time: TimeChoice, field: str) -> Choice:
    given = list(time.model_dump(exclude={"distribution"}, exclude_none=True))
    family = time.distribution
    if family == "auto" and given:
        family = max(_FIELDS, key=lambda name: len(_FIELDS[name].intersection(given)))
    for name in given:
        if name not in _FIELDS[family]:
            raise InputError(
                f"`{name}` does not go with the distribution `{family}`. Remove it.", field, name
            )
    monthly = time.rates_per_month or ([] if time.rate_per_month is None else [time.rate_per_month])
    choice = Choice(
        family,
        time.median_days,
        time.shape,
        tuple(time.break_days or ()),
        tuple(rate / DAYS_PER_MONTH for rate in monthly),
        time.within_factor,
    )
    faults = {
        "rate_per_month": (choice.median and choice.rates, "Give this or `median_days`, not both."),
        "shape": (
            family == "weibull" and choice.given and not choice.shape,
            "A given Weibull needs its `shape`.",
        ),
        "break_days": ((np.diff(choice.breaks) <= 0).any(), "Each day must be later than the one before."),
        "rates_per_month": (
            time.rates_per_month and len(monthly) != len(choice.breaks) + 1,
            "Give one more rate than there are `break_days`.",
        ),
        "within_factor": (
            choice.within_factor and not choice.given,
            "This qualifies a given time. Give `median_days` or rates too, or remove it.",
        ),
    }
    for name, (wrong, message) in faults.items():
        if wrong:
            raise InputError(message, field, name)
    return choice
