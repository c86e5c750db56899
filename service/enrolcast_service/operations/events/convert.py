"""From requests about followed patients to the core's types."""

import numpy as np

from enrolcast.errors import InputError
from enrolcast.operations.events import NO_DRIFT, Arm, Asked, Choice, Drift
from enrolcast.operations.events.choice import Family
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast_service.operations.events.requests import FollowedTrialRequest, TimeChoice
from enrolcast_service.recruitment.calendar import Calendar

_FIELDS: dict[Family, set[str]] = {
    "exponential": {"median_days", "rate_per_month"},
    "weibull": {"median_days", "shape"},
    "piecewise": {"break_days", "rates_per_month"},
    "log-logistic": {"median_days", "shape"},
    "log-normal": {"median_days", "shape"},
    "cured": {"median_days", "rate_per_month", "shape"},
}
_ANY_FAMILY = {"within_factor", "cured_share", "arms", "drift"}
_DRIFTS = {None: None, True: Drift(), False: NO_DRIFT}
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
    family = _family(time, set(given) - _ANY_FAMILY)
    for name in given:
        if family == "none" or name not in _ANY_FAMILY | _FIELDS.get(family, set()):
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
        time.cured_share,
        tuple(Arm(a.allocation, a.hazard_ratio, a.delay_days, a.within_factor) for a in time.arms or ()),
        _DRIFTS[time.drift],
    )
    for name, wrong, message in _faults(time, choice, field):
        if wrong:
            raise InputError(message, field, name)
    return choice


def _family(time: TimeChoice, described: set[str]) -> Family:
    """Under `auto`, the first family that has the most of the fields `described`."""
    if time.distribution != "auto":
        return time.distribution
    if time.cured_share and not described & _FIELDS["piecewise"]:
        return "cured"
    families: list[Family] = ["exponential", "weibull", "piecewise"]
    return max(families, key=lambda name: len(_FIELDS[name] & described)) if described else "auto"


def _faults(time: TimeChoice, choice: Choice, field: str) -> list[tuple[str, object, str]]:
    """Each field, whether it is wrong, and what to say if so."""
    family, fitted = choice.family, not choice.given
    needs_given = "This qualifies a given time. Give `median_days` or rates too, or remove it."
    return [
        ("rate_per_month", choice.median and choice.rates, "Give this or `median_days`, not both."),
        ("shape", choice.rates and choice.shape, "A shape goes with `median_days`, not with a rate."),
        (
            "shape",
            family in ("weibull", "log-logistic", "log-normal") and choice.given and not choice.shape,
            f"A given `{family}` time needs its `shape`.",
        ),
        ("break_days", (np.diff(choice.breaks) <= 0).any(), "Each day must be later than the one before."),
        (
            "rates_per_month",
            time.rates_per_month and len(choice.rates) != len(choice.breaks) + 1,
            "Give one more rate than there are `break_days`.",
        ),
        ("within_factor", choice.within_factor and fitted, needs_given),
        (
            "cured_share",
            family == "cured" and choice.given and not choice.cured,
            "A given `cured` time needs this.",
        ),
        (
            "cured_share",
            choice.cured and fitted and family != "cured",
            "To be fitted with a cured share, the distribution must be `cured`. Change it, or give the time.",
        ),
        ("arms", choice.arms and field != "time_to_event", "Arms go with `time_to_event`. Remove them here."),
        ("arms", choice.arms and fitted, "Arms need the control's time. Give `median_days` or rates too."),
    ]
