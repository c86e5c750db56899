"""What /events-forecast returns, and the parts of it that /follow-up-forecast shares."""

import datetime as dt
from typing import Literal

from pydantic import Field

from enrolcast_service.contract.schemas import Estimate, MonteCarlo, Output, Result
from enrolcast_service.recruitment.schemas import Completion, CountQuantile, CurvePoint

Distribution = Literal["exponential", "weibull", "log-logistic", "log-normal", "cured", "piecewise"]


class CountSummary(Output):
    """The distribution of a count."""

    mean: float
    """The expected count."""
    quantiles: list[CountQuantile]
    """The count at each of the request's `quantiles`."""


class HazardPiece(Output):
    """A stretch of follow-up with one hazard."""

    first_day: int
    """Its first day, counted from enrolment."""
    last_day: int | None
    """Its last day; null for the final piece, which has no end."""
    rate_per_month: Estimate
    """The hazard, per patient per month."""


class ArmSummary(Output):
    """One of the protocol's arms, after whatever the blinded rows add to it."""

    share: float
    """Its share of the patients."""
    hazard_ratio: Estimate
    """Its hazard over the control's. Blinded rows say little of this, so it stays close to the prior."""
    median_days: Estimate
    """Its median time; null if over 10,000 years."""


class TimeFamily(Output):
    """One family of distributions, with its parameters' posterior medians and intervals, drift aside."""

    distribution: Distribution
    """The family."""
    weight: float
    """The share of the simulated trials that use it."""
    log_likelihood: float | None
    """Of the times in whole days, at the best parameters; null for a given time."""
    aic: float | None
    """Akaike's criterion, averaged over any choices of breaks; null for a given time."""
    median_days: Estimate
    """The median time; null if over 10,000 years."""
    shape: Estimate | None
    """The shape, for a family that has one."""
    pieces: list[HazardPiece]
    """The hazards: one for an exponential, and none where there is a `shape`. With `arms`, the control's."""
    cured_share: Estimate | None = None
    """The share of all patients who never have it, for `cured`."""
    arms: list[ArmSummary] = Field(default_factory=list)
    """Each of the request's `arms`, in the order given."""


class SurvivalPoint(Output):
    """The share of patients to whom it has not happened by the end of a day of follow-up."""

    day: int
    """Days after enrolment."""
    at_risk: int
    """Patients still observed at the start of that day."""
    kaplan_meier: Estimate | None
    """Kaplan and Meier's estimate; null beyond the data. It has no interval where it is 0 or 1."""
    fitted: Estimate
    """The distribution that the forecast uses, before any change from `as_of` on."""


class TimeSummary(Output):
    """A time from enrolment, as the forecast has it."""

    distribution: Distribution
    """The family with the most weight."""
    observed: int
    """How many times it has happened in the patient rows."""
    median_days: Estimate
    """The median time, over all the families; null if over 10,000 years."""
    families: list[TimeFamily]
    """Each family used."""
    survival: list[SurvivalPoint]
    """The Kaplan-Meier curve beside the fit."""
    future_within_factor: float | None = None
    """The hazard from `as_of` on is 90% sure to be within this factor of the fit; null with no drift."""


class Extrapolation(Output):
    """How much of the forecast falls later in follow-up than the patient rows reach."""

    longest_follow_up_days: int
    """The longest that any patient has been observed."""
    share_beyond_longest: float
    """The share that falls later than that, where no data can check the hazard."""
    well_observed_days: int
    """The longest that a tenth of the patients have been observed."""
    share_beyond_well_observed: float
    """The share that falls later than that, where the data are thin or none."""


class EventsMilestone(Output):
    """A number of events on the way to the target, or past it."""

    target: int
    """The number of events in all."""
    completion: Completion
    """When it is reached, or was."""
    probability_never_reached: float
    """The chance that it is not reached within 100 years."""
    extrapolation: Extrapolation
    """How many of the events still needed for it lie beyond the data."""


class EventsCurvePoint(CurvePoint):
    """The distribution of the total number of events on one date."""

    mean_among_at_risk: float
    """The part of the mean that comes from the patients at risk on `as_of`."""
    mean_among_future: float
    """The part that comes from patients yet to be enrolled."""


class EventsHistoryPoint(Output):
    """Events up to a past date."""

    date: dt.date
    """The day, which is included."""
    events: int
    """The total by then."""


class EventsResponse(Result):
    """When the target number of events will be reached, and how sure that is."""

    enrolled: int
    """Patients enrolled up to `as_of`."""
    events: int
    """Events up to `as_of`."""
    remaining: int
    """Events still needed."""
    at_risk: int
    """Enrolled patients who may yet have the event."""
    lost: int
    """Patients lost without the event, those taken as lost for being long unseen included."""
    completed: int
    """Patients who came to the end of follow-up without the event."""
    unreported_events: float
    """The expected number of events between the patients' `last_seen_on` and `as_of`."""
    completion: Completion
    """When the target number of events is reached."""
    probability_never_reached: float
    """The chance that it is not reached within 100 years."""
    extrapolation: Extrapolation | None = None
    """How many of the events still needed lie beyond the data."""
    milestones: list[EventsMilestone] = Field(default_factory=list)
    """Each of the request's `milestones`, in the order given, from the same simulated trials."""
    eventual_events: CountSummary
    """The total number of events if the trial runs for as long as any can come, up to 100 years."""
    curve: list[EventsCurvePoint]
    """The total by each date, events so far included, as if follow-up did not stop at the target."""
    history: list[EventsHistoryPoint]
    """The total so far, on up to 400 past dates."""
    level: float
    """The level of the intervals in `time_to_event` and `time_to_loss`."""
    time_to_event: TimeSummary
    """The time from enrolment to the event."""
    time_to_loss: TimeSummary | None
    """The time from enrolment to loss; null if nobody is lost."""
    monte_carlo: MonteCarlo
    """How the trials were simulated."""
