"""What /cost-forecast takes and returns."""

import datetime as dt
from typing import Annotated

from pydantic import Field

from enrolcast.operations.cost.forecast import DEFAULT_SIMULATIONS
from enrolcast.operations.cost.prices import LEAST_PASS_PROBABILITY
from enrolcast_service.contract.limits import MAX_CENTRES, MAX_MILESTONES
from enrolcast_service.contract.schemas import DEFAULT_SEED, Input, MonteCarlo, Output, Result, Seed
from enrolcast_service.operations.events.requests import Days
from enrolcast_service.recruitment.requests import Target, TargetRequest
from enrolcast_service.recruitment.schemas import Completion, FurtherForecast, Milestone, PatientsToScreen

Price = Annotated[float, Field(ge=0, le=1e12)]


class PriceList(Input):
    """Prices, all in one currency. One left out is the country's, or else the trial's, or else 0."""

    per_screened: Price | None = None
    """For each patient screened, whether randomised or not."""
    per_randomised: Price | None = None
    """For each patient randomised, on top of screening."""
    per_patient_month: Price | None = None
    """For each month that a randomised patient is on study, those already enrolled included."""
    per_centre: Price | None = None
    """For opening a centre. It is already spent for a centre open by `as_of`."""
    per_centre_month: Price | None = None
    """For each month that a centre is open, paused or not."""
    pass_probability: float | None = Field(default=None, ge=LEAST_PASS_PROBABILITY, le=1)
    """The share of screened patients who are randomised. By default it is learnt from the trial's screening
    counts or rows; if they show no failure, it is that of the trial's `screening`, or else 1."""


class CostRequest(TargetRequest):
    """A trial, its target and its prices."""

    milestones: list[Target] = Field(default_factory=list, max_length=MAX_MILESTONES)
    """Other totals of patients. Each gets its own `completion`."""
    costs: PriceList
    """The prices for the whole trial."""
    country_costs: dict[str, PriceList] = Field(default_factory=dict, max_length=MAX_CENTRES)
    """Prices by country, which overrule the trial's."""
    centre_costs: dict[str, PriceList] = Field(default_factory=dict, max_length=MAX_CENTRES)
    """Prices by centre id, which overrule the country's."""
    follow_up_days: Days | None = None
    """How long each patient is on study. Costs then run until the last patient leaves. Without it, everyone
    stays on study and all costs stop when the last patient is randomised."""
    budget: float | None = Field(default=None, ge=0, le=1e18)
    """The money left after `as_of`, to give the chance that it is enough."""
    simulations: int = Field(default=DEFAULT_SIMULATIONS, ge=100, le=100_000)
    """The number of simulated trials."""
    seed: Seed = DEFAULT_SEED
    """The seed of the simulation."""


class CostQuantile(Output):
    """A cost, and the chance of not exceeding it."""

    probability: float
    """The quantile asked for."""
    value: float | None
    """The smallest cost not exceeded with that probability; null if recruitment then has no end."""


class CostSummary(Output):
    """The distribution of a cost from the end of `as_of` to completion."""

    mean: float | None
    """The expected cost; null if recruitment may well never end."""
    mean_standard_error: float | None
    """Its Monte-Carlo standard error."""
    quantiles: list[CostQuantile]
    """The cost at each of the request's `quantiles`."""


class CostsByKind(Output):
    """The cost to completion of each kind. The means add up to the total's; the quantiles do not."""

    per_screened: CostSummary
    """Screening, failures included."""
    per_randomised: CostSummary
    """Randomised patients."""
    per_patient_month: CostSummary
    """Patients' time on study."""
    per_centre: CostSummary
    """Opening the centres still planned."""
    per_centre_month: CostSummary
    """Keeping centres open."""


class MeansByKind(Output):
    """An expected cost, split by kind. A null means that recruitment may well never end."""

    per_screened: float | None
    """Screening, failures included."""
    per_randomised: float | None
    """Randomised patients."""
    per_patient_month: float | None
    """Patients' time on study."""
    per_centre: float | None
    """Opening the centres still planned."""
    per_centre_month: float | None
    """Keeping centres open."""


class CostCurvePoint(Output):
    """The distribution of the cost from the end of `as_of` to one date. It stops growing at completion."""

    date: dt.date
    """The day, which is included."""
    mean: float
    """The expected cost."""
    quantiles: list[CostQuantile]
    """The cost at each of the request's `quantiles`."""
    mean_by_kind: MeansByKind
    """The parts of the mean."""


class IfClosed(Output):
    """What changes if this centre alone stops recruiting after `as_of`, or never opens."""

    cost_change: float | None
    """The expected change in the trial's cost; below 0 is a saving. Null if the target is then in doubt."""
    cost_change_standard_error: float | None
    """Its Monte-Carlo standard error."""
    delay_days: float | None
    """The expected days by which the target is reached later; null if it is then in doubt."""
    probability_by_deadline_change: float | None
    """The change in the chance of making `deadline`; null without one."""
    probability_target_lost: float
    """The chance that the target is reached with this centre and never without it."""


class PartCost(Output):
    """A country's or centre's part of the cost to completion."""

    mean: float | None
    """Its expected cost; null if recruitment may well never end."""
    mean_by_kind: MeansByKind
    """The parts of that."""


class CountryCost(PartCost):
    """A country's part of the cost to completion."""

    country: str | None
    """The country; null gathers the centres that have none."""


class CentreCost(PartCost):
    """A centre's part of the cost to completion, and what closing it would do."""

    id: str
    """The centre's identifier."""
    country: str | None
    """Its country."""
    pass_probability: float
    """The share of its screened patients expected to be randomised."""
    if_closed: IfClosed | None
    """What closing it would change; null if it has closed, or the target is reached."""


class FurtherCost(FurtherForecast, PartCost):
    """Centres with no name yet, and their part of the cost. Their countries' parts include it."""


class CostResponse(Result):
    """What it will cost to finish, and how sure that is."""

    enrolled: int
    """Patients enrolled up to `as_of`."""
    remaining: int
    """Patients still needed."""
    completion: Completion
    """When the target is reached, as /forecast has it."""
    milestones: list[Milestone] = Field(default_factory=list)
    """Each of the request's `milestones`, in the order given."""
    to_screen: PatientsToScreen | None = None
    """How many more to screen; null unless the trial has `screening`."""
    cost: CostSummary
    """The cost from the end of `as_of` to completion."""
    probability_within_budget: float | None
    """The chance that it is at most `budget`; null without one."""
    by_kind: CostsByKind
    """The same for each kind of cost."""
    curve: list[CostCurvePoint]
    """The cost up to each date."""
    countries: list[CountryCost]
    """Each country, in order of name."""
    centres: list[CentreCost]
    """Each centre that has a name, in the order given."""
    further_centres: FurtherCost | None = None
    """The other centres together; null if there are none."""
    monte_carlo: MonteCarlo
    """How the trials were simulated."""
