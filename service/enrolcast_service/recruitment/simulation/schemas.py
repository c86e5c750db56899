"""The request and response of /simulate."""

import datetime as dt

from pydantic import Field

from enrolcast_service.contract.schemas import DEFAULT_SEED, MonteCarlo, Output, Seed
from enrolcast_service.recruitment.document import Count
from enrolcast_service.recruitment.requests import OutlookRequest
from enrolcast_service.recruitment.schemas import (
    CentreForecast,
    Completion,
    CountQuantile,
    CountryForecast,
    ForecastResponse,
)

MAX_QUOTAS = 250


class SimulateRequest(OutlookRequest):
    """A trial to forecast by simulation."""

    country_caps: dict[str, Count] = Field(default_factory=dict, max_length=MAX_QUOTAS)
    """The most patients by country, those already enrolled included. At its cap, a country's centres stop.
    Country by country, these overrule the trial's own."""
    country_minimums: dict[str, Count] = Field(default_factory=dict, max_length=MAX_QUOTAS)
    """The fewest patients by country. That many places of the target are kept for it, so the other countries
    stop when the rest are filled and the trial waits."""
    simulations: int = Field(default=5_000, ge=10, le=1_000_000)
    """The number of simulated trials."""
    seed: Seed = DEFAULT_SEED
    """The seed of the random numbers."""

    @property
    def all_country_caps(self) -> dict[str, int]:
        return self.trial.country_caps | self.country_caps


class CountAtTarget(Output):
    """A total at the moment the target is reached, over the simulated trials that reach it."""

    mean: float
    """The mean, those already enrolled included."""
    mean_standard_error: float
    """Its Monte-Carlo standard error."""
    quantiles: list[CountQuantile]
    """The count at each of the request's `quantiles`."""


class SimulatedCentre(CentreForecast):
    """A centre, today and ahead."""

    at_target: CountAtTarget | None
    """Its final total; null if the target is already reached, or is in no simulated trial."""


class SimulatedCountry(CountryForecast):
    """A country, today and ahead."""

    at_target: CountAtTarget | None
    """Its final total; null if the target is already reached, or is in no simulated trial."""
    probability_at_cap: float | None
    """The chance that its final total is at or past its cap; null without a cap or `at_target`."""
    probability_at_minimum: float | None
    """The chance that its final total is just its minimum; null without a minimum or `at_target`."""


class DateQuantileError(Output):
    """A 95% interval for the date that endless simulation would give."""

    probability: float
    """The quantile asked for."""
    lower: dt.date | None
    """The earliest date; null if not within 100 years."""
    upper: dt.date | None
    """The latest date; null if not within 100 years, or if there are too few simulations to tell."""


class ForecastMonteCarlo(MonteCarlo):
    """How the forecast was drawn, and the error that this leaves in it."""

    finished_share: float
    """The share of simulated trials that reach the target within 100 years."""
    mean_days_standard_error: float | None
    """The standard error of `completion.mean_days`; null where that is."""
    probability_by_deadline_standard_error: float | None
    """The standard error of `completion.probability_by_deadline`; null without a deadline."""
    completion_quantiles: list[DateQuantileError]
    """The error of each of `completion.quantiles`."""
    curve_mean_standard_errors: list[float]
    """The standard error of the mean at each point of `curve`."""


class SimulateResponse(ForecastResponse):
    """The forecast from simulated trials, and each country's and centre's share of the target."""

    countries: list[SimulatedCountry]  # type: ignore[assignment]
    """Each country, in order of name."""
    centres: list[SimulatedCentre]  # type: ignore[assignment]
    """Each centre, in the order given."""
    completion_without_quotas: Completion | None
    """What /forecast gives with no country caps or minimums; null if there are none."""
    monte_carlo: ForecastMonteCarlo
    """How the result was drawn, and its Monte-Carlo error."""
