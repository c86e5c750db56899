"""What /events-forecast takes, and the parts of it that /follow-up-forecast shares."""

from typing import Annotated, Literal

from pydantic import Field

from enrolcast.operations.events.choice import Family
from enrolcast.operations.events.hazards import SHAPE_RANGE
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.forecasting.outlook import DEFAULT_PROBABILITIES
from enrolcast_service.contract.limits import MAX_DATES, MAX_MILESTONES, MAX_QUANTILES
from enrolcast_service.contract.schemas import DEFAULT_SEED, Day, Input, Seed
from enrolcast_service.recruitment.document import Count
from enrolcast_service.recruitment.requests import FitRequest, Quantile, Target

MAX_PIECES = 20
MAX_ARMS = 6

Days = Annotated[int, Field(ge=1, le=LAST_DAY)]
Hazard = Annotated[float, Field(ge=0, le=1000)]


class ProtocolArm(Input):
    """An arm as the protocol assumes it. The control is `{}`."""

    allocation: float = Field(default=1, ge=0.001, le=1000)
    """Its parts of the randomisation: 2 and 1 for a 2:1 trial."""
    hazard_ratio: float = Field(default=1, ge=0.01, le=100)
    """Its hazard over the control's, once the effect has begun."""
    delay_days: int = Field(default=0, ge=0, le=LAST_DAY)
    """The days after enrolment for which it still has the control's hazard."""
    within_factor: float | None = Field(default=None, ge=1.01, le=10)
    """Makes `hazard_ratio` a prior: you are 90% sure that the true ratio is within this factor of it."""


class TimeChoice(Input):
    """A time from enrolment. It is fitted to the patient rows, unless a median or rates are given."""

    distribution: Family = "auto"
    """`auto` averages the families by how well they fit; for a given time, it is the family that the
    other fields describe. `cured` is a share who never have it, and a Weibull for the rest. `none` says that
    it never happens."""
    median_days: float | None = Field(default=None, ge=0.1, le=1e6)
    """The median of a given time. With `cured_share` it is the rest's, and with `arms` the control's."""
    rate_per_month: Hazard | None = None
    """The hazard of a given exponential time, per patient per month. 5% a year is 0.00427."""
    shape: float | None = Field(default=None, ge=SHAPE_RANGE[0], le=SHAPE_RANGE[1])
    """The shape, if known. A Weibull's hazard rises above 1 and falls below; a log-logistic's peaks
    if above 1. A log-normal's shape is the standard deviation of the log of the time."""
    break_days: list[Days] | None = Field(default=None, min_length=1, max_length=MAX_PIECES - 1)
    """The last day of each piece but the final one, ascending. By default choices of breaks are averaged."""
    rates_per_month: list[Hazard] | None = Field(default=None, min_length=2, max_length=MAX_PIECES)
    """The hazard in each piece of a given piecewise time: one more than there are `break_days`."""
    within_factor: float | None = Field(default=None, ge=1.01, le=100)
    """Makes a given time a prior that the rows update: you are 90% sure that the true hazard lies between
    the given one divided and multiplied by this."""
    cured_share: float | None = Field(default=None, ge=0.001, le=0.999)
    """The share of patients who never have it, if known. With `arms` it is the control's."""
    arms: list[ProtocolArm] | None = Field(default=None, min_length=2, max_length=MAX_ARMS)
    """The protocol's arms, the control included, for a given time to event. The rows stay blinded."""
    drift: bool | None = None
    """Whether the hazard may stray from the family, the more the further past the data, and change from
    `as_of` on. By default it does only for a time to event that `auto` fits."""


class FollowedTrialRequest(FitRequest):
    """A trial whose patients are followed after enrolment."""

    target: Target | None = None
    """Recruitment stops at this many patients in all. With neither this nor `recruitment_ends_on`, it has
    already stopped."""
    recruitment_ends_on: Day | None = None
    """The last day of recruitment, if `target` is not reached first."""
    deadline: Day | None = None
    """A day by which to give the chance of completion."""
    dates: list[Day] | None = Field(default=None, min_length=1, max_length=MAX_DATES)
    """The dates of the curves. By default, 25 to 60 round dates that reach the last completion quantile."""
    quantiles: list[Quantile] = Field(
        default=list(DEFAULT_PROBABILITIES), min_length=1, max_length=MAX_QUANTILES
    )
    """The probabilities at which dates and counts are given."""
    follow_up_days: Days | None = None
    """The longest that a patient is followed after enrolment."""
    time_to_event: TimeChoice = Field(default_factory=TimeChoice)
    """The time from enrolment to `event_on`."""
    time_to_loss: TimeChoice = Field(default_factory=TimeChoice)
    """The time from enrolment to `lost_on`. By default nobody is lost if nobody has been yet."""
    events_reported: Literal["auto", "at-visits", "at-once"] = "auto"
    """`at-visits`: nothing is known of a patient since `last_seen_on`. `at-once`: every event up to `as_of`
    is in the rows, as deaths often are, so `last_seen_on` is not used. `auto`: `at-visits`, unless recent
    events are too many for that."""
    lost_after_unseen_days: Days | None = None
    """A patient unseen for longer than this was lost on `last_seen_on`; 36500 keeps everyone in follow-up. By
    default the rows show whose follow-up has ended, and a warning says what was assumed."""
    simulations: int | None = Field(default=None, ge=100, le=100_000)
    """The number of simulated trials; by default from 5,000 for a small trial down to 1,000."""
    seed: Seed = DEFAULT_SEED
    """The seed of the simulation."""


class EventsRequest(FollowedTrialRequest):
    """An event-driven trial and its target number of events."""

    target_events: Target
    """The number of events wanted in all."""
    events_so_far: Count | None = None
    """Events up to `as_of`, for a trial given as counts. The times must then be given and exponential."""
    lost_so_far: Count | None = None
    """Patients lost up to `as_of`, for a trial given as counts."""
    milestones: list[Target] = Field(default_factory=list, max_length=MAX_MILESTONES)
    """Other numbers of events, such as those of interim analyses. Each gets its own `completion`."""
