"""What /dropout-forecast takes and returns."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from enrolcast.recruitment.screening.outcomes import MOST_SCREENING_DAYS
from enrolcast_service.contract.schemas import Estimate, Input, NumbersAsText, Output
from enrolcast_service.recruitment.requests import OutlookRequest
from enrolcast_service.recruitment.schemas import CurvePoint, ForecastResponse


class ScreeningChoice(Input):
    """How screening works."""

    days: int | None = Field(default=None, ge=0, le=MOST_SCREENING_DAYS)
    """The protocol's days from the start of screening to randomisation; by default those of the trial's
    `screening`. Dated rows overrule it with the times that patients really took."""
    model: Annotated[Literal["auto", 1, 2, 3, 4, 5], NumbersAsText()] = "auto"
    """1: one pass chance for all centres. 2: a beta-distributed chance. 3: as 1, with loss during screening
    at one rate. 4: as 3, with gamma-distributed rates. 5: as 4, with the chances of 2. Models 3 to 5 need
    dated rows. `auto` takes the one of least AIC among those that the data allow."""
    failures_known: Literal["at-end", "at-entry"] = "at-end"
    """For counts only, since dated rows show it. `at-end`: those `in_screening` may yet fail like anyone
    else. `at-entry`: failures are known on the first day, so those `in_screening` have passed."""


class DropoutRequest(OutlookRequest):
    """A trial whose target counts randomised patients. Rates in `model` are of entries to screening."""

    screening: ScreeningChoice = Field(default_factory=ScreeningChoice)
    """How long screening takes, and how failures are modelled. Not needed if the trial has `screening`."""


class ScreeningModel(Output):
    """One screening model at its maximum likelihood."""

    model: int
    """Its number, 1 to 5."""
    description: str
    """The same in words."""
    log_likelihood: float
    """Of the failures and their days, given the days of randomisation; without binomial constants."""
    parameters: int
    """The number of parameters that it spends."""
    aic: float
    """Akaike's criterion; the lowest is best."""
    entry_probability: float
    """The mean chance of passing (models 1 and 2), or of not failing on the first day (3 to 5)."""
    entry_concentration: float | None
    """The sum of the beta's two parameters; null where the chance is the same in all centres."""
    loss_rate_per_month: float | None
    """The mean hazard of loss during screening; null in models 1 and 2."""
    loss_shape: float | None
    """The shape of the gamma of centres' loss rates; null where they have the same rate or none."""


class ScreeningNeed(Output):
    """What screening must do for the target to be randomised in the end, with some probability."""

    probability: float
    """One of the request's `quantiles`."""
    still_to_screen: int | None
    """Further patients to screen; null if no number gives that probability."""
    total_screened: int | None
    """The same, with those screened so far."""
    stop_on: dt.date | None
    """If screening goes by date instead, its last day: `as_of` if it can stop now, null if never."""


class ScreenedPoint(Output):
    """Screening up to a past date."""

    date: dt.date
    """The day, which is included."""
    screened: int
    """The total who had entered screening by then."""


class CentreScreening(Output):
    """Screening at one centre."""

    id: str
    """The centre's identifier."""
    screened: int
    """Patients who have entered screening."""
    enrolled: int
    """Those randomised."""
    failed: int
    """Those who failed or left."""
    in_screening: int
    """Those still in screening."""
    observed_pass_proportion: float | None
    """Enrolled over enrolled plus failed; null with neither, or if the plan stands in for all failures."""
    pass_probability: Estimate
    """The chance that its next patient is randomised, given its own patients and the other centres'. It is
    the same for all centres in models 1 and 3."""
    unusual: Literal["low", "high"] | None
    """Whether its pass rate stands out from the others', at a false discovery rate of 5%."""


class ScreeningForecast(Output):
    """Screening so far and ahead."""

    model: int
    """The screening model used, 1 to 5."""
    pass_probability: Estimate
    """The chance that a screened patient is randomised, over centres weighted by their screening so far."""
    level: float
    """The level of the intervals."""
    screened: int
    """Patients who have entered screening up to `as_of`."""
    failed: int
    """Those who failed or left."""
    in_screening: int
    """Those still in screening."""
    expected_from_in_screening: float
    """How many of those are expected to be randomised."""
    mean_days_to_randomisation: float
    """The mean time in screening of a patient who passes."""
    needed: list[ScreeningNeed]
    """How many must be screened and when screening can stop, at each of the request's `quantiles`."""
    curve: list[CurvePoint]
    """The total screened by each date of the main curve, as if screening did not stop."""
    history: list[ScreenedPoint]
    """The total screened so far, on up to 400 past dates. Counts give only `as_of`."""
    comparison: list[ScreeningModel]
    """Every model that the data allow; none while the plan's pass probability stands."""
    centres: list[CentreScreening]
    """Each centre that has a name, in the order given."""


class DropoutResponse(ForecastResponse):
    """The forecast of randomised patients.

    `occupancy`, centres' `checks` and the rates in `trend` are of entries to screening.
    """

    screening: ScreeningForecast
    """The pass rate, and how much screening the target takes."""
