"""What /follow-up-forecast takes and returns."""

from typing import Annotated, Literal

from pydantic import Field

from enrolcast.operations.follow_up.plan import MOST_VISITS
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast_service.contract.limits import MAX_PATIENT_ROWS
from enrolcast_service.contract.schemas import Day, Estimate, Id, Input, MonteCarlo, Output, Result
from enrolcast_service.operations.events.requests import Days, FollowedTrialRequest, Hazard
from enrolcast_service.operations.events.schemas import CountSummary, Extrapolation, TimeSummary
from enrolcast_service.recruitment.schemas import Completion, CurvePoint, DateQuantile

MAX_TRANSITIONS = 100


class StateTransition(Input):
    """A move that patients can make."""

    from_state: Id
    """The state left. Patients start in that of the first transition."""
    to_state: Id
    """The state entered."""
    rate_per_month: Hazard | None = None
    """The rate per patient in `from_state` per month; estimated from the moves so far if left out."""
    recorded_as: Literal["event_on", "lost_on"] | None = None
    """The date of a patient row that means this move, for a patient then in `from_state`."""


class StateMove(Input):
    """A move that a patient has made."""

    patient: int = Field(ge=0, lt=MAX_PATIENT_ROWS)
    """The index of the patient's row in `trial.patients`, from 0."""
    state: Id
    """The state entered."""
    entered_on: Day
    """The day of the move. One patient's moves on the same day are taken in the order listed."""


class MultiState(Input):
    """A continuous-time Markov chain that patients enter on enrolment."""

    transitions: list[StateTransition] | None = Field(default=None, min_length=1, max_length=MAX_TRANSITIONS)
    """By default, six states with estimated rates: `at_risk` leads to `relapsed` (recorded as `event_on`),
    `dead_before_relapse` and `lost_before_relapse` (`lost_on`), and `relapsed` leads to `dead_after_relapse`
    and `lost_after_relapse` (`lost_on`)."""
    off_study: list[Id] | None = Field(default=None, max_length=MAX_TRANSITIONS)
    """The states in which a patient is no longer on study; by default, those with no way out."""
    moves: list[StateMove] = Field(default_factory=list, max_length=MAX_PATIENT_ROWS, fail_fast=True)
    """Moves made so far, besides those recorded in the patient rows."""


class FollowUpRequest(FollowedTrialRequest):
    """A trial and its plan for follow-up."""

    study_ends_on: Day | None = None
    """The day on which follow-up ends for everyone, and recruitment with it."""
    visit_days: list[Annotated[int, Field(ge=0, le=LAST_DAY)]] = Field(
        default_factory=list, max_length=MOST_VISITS
    )
    """The days of a patient's visits, counted from enrolment and ascending. With no other end given,
    follow-up ends at the last."""
    visit_every_days: Days | None = None
    """Further visits at this interval, after the last of `visit_days` or else after enrolment."""
    event_ends_follow_up: bool = True
    """Whether a patient leaves the study on `event_on`."""
    multi_state: MultiState | None = None
    """Follows patients through states, which then say who leaves, in place of the two times."""


class Peak(CountSummary):
    """The most patients on study at the end of any day from `as_of` on."""

    reached_on: list[DateQuantile]
    """The first day with that many, at each of the request's `quantiles`."""


class VisitsDue(Output):
    """Visits after `as_of`."""

    visit_days: list[int]
    """The whole schedule, in days from enrolment."""
    total: CountSummary
    """All the visits still to come."""
    by_month: list[CurvePoint]
    """The visits in each calendar month, dated by its last day, up to the last completion quantile."""


class StateForecast(Output):
    """The patients in one state."""

    state: str
    """Its name."""
    on_study: bool
    """Whether patients in it are on study, until their follow-up ends."""
    patients: int
    """Those in it when last heard of, up to `as_of`."""
    curve: list[CurvePoint]
    """The number in it on each date. A patient whose follow-up has ended stays in the last state."""


class TransitionRate(Output):
    """The rate of one transition."""

    from_state: str
    """The state left."""
    to_state: str
    """The state entered."""
    observed: int
    """The moves so far."""
    exposure_days: float
    """The days that patients have spent in `from_state`."""
    rate_per_month: Estimate
    """As given, or the moves over the exposure, with a posterior interval."""


class MultiStateForecast(Output):
    """The Markov chain's future."""

    states: list[StateForecast]
    """Each state, in order of first mention. Their means add up to the patients enrolled."""
    transitions: list[TransitionRate]
    """Each transition."""


class FollowUpResponse(Result):
    """How many patients will be on study, their visits and states, and when the last visit is."""

    enrolled: int
    """Patients enrolled up to `as_of`."""
    on_study: CountSummary
    """Patients on study at the end of `as_of`; uncertain if some have not been seen lately."""
    completion: Completion
    """The last patient's last visit; with no visit schedule, the day the last patient leaves."""
    curve: list[CurvePoint]
    """Patients on study at the end of each date."""
    peak: Peak
    """The most patients on study at once."""
    visits: VisitsDue | None
    """Visits to come; null without a visit schedule."""
    multi_state: MultiStateForecast | None
    """Patients by state; null unless asked for."""
    level: float
    """The level of the intervals round rates and times."""
    time_to_event: TimeSummary | None
    """The time to an event that ends follow-up; null if there is none, or with `multi_state`."""
    time_to_loss: TimeSummary | None
    """The time to loss; null if nobody is lost, or with `multi_state`."""
    extrapolation: Extrapolation | None = None
    """How many of the patient-days on study to come lie beyond the data; null with neither time."""
    monte_carlo: MonteCarlo
    """How the trials were simulated."""
