"""What /fit and /forecast return. The other recruitment routes extend these."""

import datetime as dt
from typing import Literal

from pydantic import ConfigDict, Field

from enrolcast_service.contract.schemas import Estimate, Output, Result
from enrolcast_service.recruitment.plan_schemas import AgainstPlan, CentreAttention


class DateQuantile(Output):
    """A date, and the chance of being done by it."""

    probability: float
    """The quantile asked for."""
    date: dt.date | None
    """The first day by which the target is reached with that probability; null if not within 100 years."""


class ChanceByDate(Output):
    """A point of the completion date's distribution."""

    date: dt.date
    """The day."""
    probability: float
    """The chance that the target is reached by the end of it."""


class Completion(Output):
    """When the target is reached."""

    quantiles: list[DateQuantile]
    """The date at each of the request's `quantiles`."""
    median_on: dt.date | None
    """The day that is as likely to be beaten as missed; null if not within 100 years."""
    mean_days: float | None
    """The expected days from the end of `as_of`; null if the target may well never be reached."""
    probability_by_deadline: float | None
    """The chance of reaching the target by the end of `deadline`; null without one, or if unknown."""
    by_date: list[ChanceByDate]
    """The chance of being done by each of some dates, close together where it changes."""


class CountQuantile(Output):
    """A count, and the chance of not exceeding it."""

    # Responses share these.
    model_config = ConfigDict(frozen=True)

    probability: float
    """The quantile asked for."""
    value: int
    """The smallest count that is not exceeded with that probability."""


class CurvePoint(Output):
    """The distribution of a count on one date."""

    date: dt.date
    """The day, which is included."""
    mean: float
    """The expected count."""
    quantiles: list[CountQuantile]
    """The count at each of the request's `quantiles`."""


class HistoryPoint(Output):
    """Enrolment up to a past date."""

    date: dt.date
    """The day, which is included."""
    enrolled: int
    """The total enrolled by then."""


class CentreChecks(Output):
    """How the centre compares with the constant-rate model."""

    expected: float
    """The count expected from its exposure and the other centres. A first patient who starts the clock is
    left out of this and of the two chances."""
    probability_as_few: float
    """The chance of a count this low or lower."""
    probability_as_many: float
    """The chance of a count this high or higher."""
    silent_days: float | None
    """Recruiting days since its last patient, or since it opened; null where counts do not tell."""
    probability_of_silence: float | None
    """The chance of going that long without a patient."""
    flags: list[Literal["low-count", "high-count", "silent"]]
    """What stands out. Over all centres together, the chance of any false flag is at most 5%."""


class CentreStanding(Output):
    """A centre today."""

    id: str
    """The centre's identifier."""
    country: str | None
    """Its country."""
    status: Literal["planned", "open", "paused", "full", "closed"]
    """Its state at the end of `as_of`; `full` means that it has met its cap."""
    enrolled: int
    """Patients enrolled so far."""
    exposure_days: float
    """Days of recruitment so far, net of the pauses used; the mean, if its opening is uncertain."""
    rate_per_month: Estimate
    """Its present rate, given its own patients and the other centres'."""
    checks: CentreChecks
    """How it compares with the model."""


class PartForecast(Output):
    """The future of a country or centre."""

    at_horizon: CurvePoint
    """Its total by `horizon`."""
    curve: list[CurvePoint] | None
    """Its total by each date, with `breakdown: curves`."""
    completion: Completion | None
    """When it reaches its own target, if it was given one."""


class CentreForecast(PartForecast, CentreStanding):
    """A centre, today and ahead."""

    probability_of_nobody: float
    """The chance that it enrols nobody more by `horizon`."""


class CountryForecast(PartForecast):
    """A country, today and ahead."""

    country: str | None
    """The country; null gathers the centres that have none."""
    centres: int
    """Its number of centres, planned and closed ones included."""
    enrolled: int
    """Patients enrolled so far."""


class OccupancyBin(Output):
    """Centres whose count lies in a range. A first patient who starts a centre's clock is not counted."""

    min_patients: int
    """The lowest count in the range."""
    max_patients: int | None
    """The highest; null for the last range, which has no end."""
    observed: int
    """The number of such centres."""
    expected: float
    """The number that the model expects."""


class Occupancy(Output):
    """Centres by their number of patients, observed against expected."""

    bins: list[OccupancyBin]
    """The occupancy curve."""
    verdict: Literal["consistent", "poor-fit", "too-few-centres"]
    """`poor-fit` if the chi-square test rejects at 5%."""
    chi_square: float | None
    """Pearson's statistic, on ranges merged to expect five centres each; null with too few centres."""
    degrees_of_freedom: int
    """The test's degrees of freedom."""
    p_value: float | None
    """The test's p-value; null with too few centres."""


class Trend(Output):
    """What the adaptive model made of the trial's history."""

    direction: Literal["steady", "slowing", "rising", "unknown"]
    """How rates have moved so far; `steady` if no change stands out, `unknown` without dated rows."""
    steady_weight: float
    """The weight given to rates that never change. The rest goes to rates that do."""
    overall_rate_per_month: float | None
    """Patients per centre per month so far; null before any centre has opened."""
    recent_rate_per_month: float | None
    """The same over the last `recent_days`; null without dated rows."""
    recent_days: int | None
    """The stretch that holds the last quarter or so of all centres' recruiting time."""
    change_in_a_year: float
    """If rates do change, the median of their level a year on over their level today."""


class ForecastTrend(Trend):
    """What the adaptive model made of the trial's history, and what that does to the date."""

    median_if_rates_hold_on: dt.date | None
    """The median completion date if today's rates simply held; null if not within 100 years."""


class FurtherForecast(Output):
    """Centres to come that have no name yet. The trial's totals include them."""

    basis: Literal["given", "learnt", "both"]
    """`given` by `further_centres`, or `learnt` from the openings so far as `centres_complete` is false."""
    centres: float
    """How many are expected to have opened by `horizon`."""
    at_horizon: CurvePoint
    """The patients that they add by `horizon`."""


class PatientsToScreen(Output):
    """The screening that the remaining patients take, at the trial's pass probability."""

    pass_probability: float
    """The chance that a patient who is screened is enrolled."""
    source: Literal["given", "estimated"]
    """Whether that is the plan's, or comes from the trial's own screening."""
    mean: float
    """How many more are expected to enter screening before the target is reached."""
    quantiles: list[CountQuantile]
    """The same at each of the request's `quantiles`."""


class Milestone(Output):
    """A total on the way to the target, or past it."""

    target: int
    """The number of patients in all."""
    completion: Completion
    """When it is reached, or was."""


class Movement(Output):
    """Expected patients then and now. Over all countries, or all centres and `further`, each adds up."""

    enrolled_since: int
    """Patients enrolled after the earlier day."""
    expected_since: float
    """How many the earlier forecast expected in that time."""
    expected_then: float
    """The total by the change's `horizon`, as expected on the earlier day."""
    expected_now: float
    """The same, as expected today."""
    moved: float
    """`expected_now` less `expected_then`: negative if patients were lost."""


class CountryMovement(Movement):
    """What a country did to the forecast."""

    country: str | None
    """The country; null gathers the centres that have none."""


class CentreMovement(CountryMovement):
    """What a centre did to the forecast."""

    id: str
    """The centre's identifier."""


class Change(Movement):
    """The forecast as it would have been on an earlier day, and what has moved it since."""

    as_of: dt.date
    """The earlier day: `compare_with`, or with `periods` the last end of a period up to it."""
    enrolled: int
    """Patients enrolled by then."""
    completion: Completion
    """The completion date as forecast then, for today's target and deadline."""
    curve: list[CurvePoint]
    """The total by each date, as forecast then."""
    median_moved_days: int | None
    """How much later the median date is than it was; negative if sooner, null if either has none."""
    probability_moved: float | None
    """The chance of making the deadline, less what it was; null without a deadline."""
    horizon: dt.date
    """The day by which expected totals are compared: the forecast's `horizon`."""
    countries: list[CountryMovement]
    """Each country, the largest move first; empty with `breakdown: none`."""
    centres: list[CentreMovement]
    """Each named centre, the largest move first; empty with `breakdown: none`."""
    further: Movement | None
    """Centres with no name, then or now; null if there are none."""


class FittedParameters(Output):
    """The constant-rate maximum-likelihood fit."""

    shape: Estimate
    """With a profile-likelihood interval. A null is infinite: centres differ no more than chance explains."""
    rate_per_month: Estimate
    """The mean rate, with a Wald interval on the log scale."""


class RegionPoint(Output):
    """A point on the edge of the confidence region."""

    shape: float
    """The shape."""
    rate_per_month: float
    """The mean rate."""


class ConfidenceRegion(Output):
    """The ellipse of θ = (shape, rate_per_month) with (θ − θ̂)ᵀ information (θ − θ̂) ≤ bound."""

    information: list[list[float]]
    """Fisher's information matrix."""
    bound: float
    """The chi-square quantile for `level`."""
    outline: list[RegionPoint]
    """Points round the ellipse. With few centres it may reach negative values."""


class FitResponse(Result):
    """The fitted model."""

    enrolled: int
    """Patients enrolled up to `as_of`."""
    parameters: FittedParameters
    """The constant-rate maximum-likelihood fit, whatever the `model`."""
    log_likelihood: float
    """Its log-likelihood, constants included."""
    level: float
    """The level of every interval, and of the region."""
    confidence_region: ConfidenceRegion | None
    """Fisher's joint region; null where the shape is infinite or not determined."""
    occupancy: Occupancy
    """Whether centres' counts are spread as the model has it."""
    trend: Trend | None
    """The adaptive model's view of how rates change; null under `constant`."""
    centres: list[CentreStanding]
    """Each centre, in the order given."""


class ForecastResponse(Result):
    """When the target will be reached, and how sure that is."""

    enrolled: int
    """Patients enrolled up to `as_of`."""
    remaining: int
    """Patients still needed."""
    completion: Completion
    """The completion date, and how sure it is."""
    curve: list[CurvePoint]
    """The total by each date, those already enrolled included, as if enrolment did not stop at the target."""
    trend: ForecastTrend | None = None
    """Why the forecast differs from a straight line; null under `constant`."""
    further_centres: FurtherForecast | None = None
    """What centres with no name yet add; null if the list of centres is all there will be."""
    to_screen: PatientsToScreen | None = None
    """How many more to screen; null unless the trial has `screening`."""
    milestones: list[Milestone] = Field(default_factory=list)
    """Each of the request's `milestones`, in the order given."""
    against_plan: AgainstPlan | None = None
    """Actual against planned; null unless the trial has a `plan`, or its centres have plans of their own."""
    change: Change | None = None
    """What has moved since an earlier day; null unless /forecast is given `compare_with`."""
    attention: list[CentreAttention] | None = None
    """The centres that need attention, the furthest behind first; null unless the request asks for them."""
    history: list[HistoryPoint]
    """The total so far, on up to 400 past dates. Counts without `patients` give only `as_of`."""
    horizon: dt.date
    """The day to which countries and centres are forecast: the deadline if it lies ahead, or else the median
    completion date, or else a year on."""
    occupancy: Occupancy | None
    """Whether centres' counts are spread as the model has it; null with `breakdown: none`."""
    countries: list[CountryForecast]
    """Each country, in order of name."""
    centres: list[CentreForecast]
    """Each centre, in the order given."""
