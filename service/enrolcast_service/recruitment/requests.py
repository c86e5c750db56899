"""What /fit and /forecast take. The other recruitment routes extend these."""

from typing import Annotated, Literal

from pydantic import Field

from enrolcast.recruitment.forecasting.outlook import DEFAULT_PROBABILITIES
from enrolcast_service.contract.limits import (
    MAX_DATES,
    MAX_MILESTONES,
    MAX_OWN_TARGETS,
    MAX_PATIENTS,
    MAX_QUANTILES,
)
from enrolcast_service.contract.schemas import Day, Input
from enrolcast_service.recruitment.document import TrialDocument

Rate = Annotated[float, Field(ge=1e-6, le=1e6)]
Shape = Annotated[float, Field(ge=1e-3, le=1e6)]
Target = Annotated[int, Field(ge=1, le=MAX_PATIENTS)]
Quantile = Annotated[float, Field(ge=0.0001, le=0.9999)]
Level = Annotated[float, Field(ge=0.5, le=0.999)]


class RateParameters(Input):
    """The gamma distribution of centres' rates."""

    shape: Shape
    """The smaller it is, the more centres differ: their coefficient of variation is 1/√shape."""
    rate_per_month: Rate
    """The mean rate, in patients per centre per month."""


class RatePrior(Input):
    """The plan's rate, and how far it is trusted."""

    rate_per_month: Rate
    """The planned mean rate, in patients per centre per month."""
    within_factor: float = Field(default=2, ge=1.01, le=100)
    """You are 90% sure that the true mean rate lies between the plan's divided and multiplied by this."""


class ModelChoice(Input):
    """How enrolment is modelled. The defaults suit most trials."""

    rates: Literal["adaptive", "constant"] | None = None
    """`adaptive` lets rates change, and learns how from the trial; `constant` is as in Minois (2016). The
    default is `adaptive`, or `constant` where `parameters` or `plug-in` are given."""
    uncertainty: Literal["integrated", "plug-in"] = "integrated"
    """`integrated` carries the error of the fitted parameters. `plug-in` ignores it, as in Minois (2016)."""
    parameters: RateParameters | None = None
    """Taken as known instead of fitted. Each centre is still updated by its own data."""
    prior: RatePrior | None = None
    """The plan, which lets a trial with few patients or none be forecast."""
    unknown_openings: Literal["first-patient", "uniform"] = "first-patient"
    """For a centre with no opening date. `first-patient` starts its clock with that patient, who counts to
    the target but not to the fit. `uniform` spreads the opening from `started_on` to that patient."""
    past_pauses: Literal["all", "long", "ignore"] = "all"
    """Which past pauses are taken out of exposure. Planned pauses always count."""
    long_pause_days: int = Field(default=14, ge=0, le=36_525)
    """With `past_pauses: long`, only pauses longer than this are used."""
    pauses_recur: bool | None = None
    """Whether centres will go on losing the share of time that the past pauses used took. By default they
    will, apart from one-off holds and what planned pauses account for, unless `parameters` are given."""


class FitRequest(Input):
    """A trial to fit."""

    trial: TrialDocument
    """The trial so far."""
    model: ModelChoice = Field(default_factory=ModelChoice)
    """How enrolment is modelled."""
    level: Level = 0.95
    """The level of the intervals round rates and parameters."""


class TargetRequest(FitRequest):
    """A trial and its target."""

    target: Target
    """The number of patients wanted in all."""
    deadline: Day | None = None
    """The day by which the target should be reached."""
    dates: list[Day] | None = Field(default=None, min_length=1, max_length=MAX_DATES)
    """The dates of the curve. By default, 25 to 60 round dates that reach the last completion quantile."""
    quantiles: list[Quantile] = Field(
        default=list(DEFAULT_PROBABILITIES), min_length=1, max_length=MAX_QUANTILES
    )
    """The probabilities at which dates and counts are given."""


class OutlookRequest(TargetRequest):
    """What can be asked of every route that answers with a whole forecast."""

    breakdown: Literal["summary", "curves", "none"] = "summary"
    """What each country and centre gets: its standing and its count at `horizon`, its whole curve as well,
    or nothing, which is quickest."""
    country_targets: dict[str, Target] = Field(default_factory=dict, max_length=MAX_OWN_TARGETS)
    """Targets by country. Each country named gets its own `completion`."""
    centre_targets: dict[str, Target] = Field(default_factory=dict, max_length=MAX_OWN_TARGETS)
    """Targets by centre id. Each centre named gets its own `completion`."""
    milestones: list[Target] = Field(default_factory=list, max_length=MAX_MILESTONES)
    """Other totals of patients. Each gets its own `completion`."""
    attention: bool = False
    """Whether to list the centres that need attention, and why. It needs a `breakdown`."""


class ForecastRequest(OutlookRequest):
    """A trial to forecast."""

    compare_with: Day | None = None
    """An earlier day, to see what has changed since. It needs `patients` or `periods`."""
