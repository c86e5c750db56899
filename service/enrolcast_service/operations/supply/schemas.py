"""What /supply-forecast takes and returns."""

from typing import Literal

from pydantic import Field

from enrolcast.operations.supply.blocks import MOST_BLOCK_SIZE
from enrolcast.operations.supply.forecast import DEFAULT_SIMULATIONS
from enrolcast.recruitment.forecasting.outlook import DEFAULT_PROBABILITIES
from enrolcast_service.contract.limits import MAX_MILESTONES, MAX_QUANTILES
from enrolcast_service.contract.schemas import DEFAULT_SEED, Day, Id, Input, MonteCarlo, Output, Result, Seed
from enrolcast_service.operations.events.schemas import CountSummary
from enrolcast_service.recruitment.requests import FitRequest, Quantile, Target
from enrolcast_service.recruitment.schemas import Completion, FurtherForecast, Milestone, PatientsToScreen

MAX_ARMS = 20


class SupplyArm(Input):
    """A treatment arm."""

    id: Id
    """The arm's identifier, unique in the trial."""
    ratio: int = Field(default=1, ge=1, le=100)
    """Its part of the allocation ratio: 2 and 1 for 2:1."""


class SupplyRequest(FitRequest):
    """A trial, its target and how it randomises."""

    target: Target
    """The number of patients wanted in all."""
    deadline: Day | None = None
    """A day by which to give the chance of completion. It does not limit the supply."""
    milestones: list[Target] = Field(default_factory=list, max_length=MAX_MILESTONES)
    """Other totals of patients. Each gets its own `completion`."""
    arms: list[SupplyArm] = Field(
        default=[SupplyArm(id="A"), SupplyArm(id="B")], min_length=2, max_length=MAX_ARMS
    )
    """The arms. The others are compared with the first, so put the control there."""
    block_size: int | None = Field(default=None, ge=2, le=MOST_BLOCK_SIZE)
    """The patients in a block. By default, twice the smallest block that holds the ratio."""
    stratified_by: Literal["centre", "country", "none"] = "centre"
    """What has a list of blocks of its own. With `none`, the whole trial shares one."""
    risk: float = Field(default=0.05, ge=0.0001, le=0.5)
    """The accepted chance, for each place on its own, of running out in any arm."""
    supply_until: Day | None = None
    """The last day to supply, such as that of the next shipment. By default, until the target is reached."""
    quantiles: list[Quantile] = Field(
        default=list(DEFAULT_PROBABILITIES), min_length=1, max_length=MAX_QUANTILES
    )
    """The probabilities at which dates and counts are given."""
    simulations: int = Field(default=DEFAULT_SIMULATIONS, ge=100, le=100_000)
    """The number of simulated trials: at least 10 divided by `risk`. The default rises to that."""
    seed: Seed = DEFAULT_SEED
    """The seed of the simulation."""


class ArmDemand(CountSummary):
    """Further patients on one arm at one place."""

    id: str
    """The arm."""
    upper_bound: int
    """The patients to stock for, so that the place runs out in no arm, but for `risk`."""


class PlaceDemand(Output):
    """Further patients at one place, after `as_of` and up to the target or `supply_until`."""

    patients: CountSummary
    """On all arms together."""
    arms: list[ArmDemand]
    """On each arm, in the order given."""
    probability_short: float
    """The chance that some arm exceeds its `upper_bound`. Whole patients often leave it below `risk`."""


class CountryDemand(PlaceDemand):
    """Further patients in a country."""

    country: str | None
    """The country; null gathers the centres that have none."""


class CentreDemand(PlaceDemand):
    """Further patients at a centre."""

    id: str
    """The centre's identifier."""
    country: str | None
    """Its country."""


class FurtherDemand(FurtherForecast, PlaceDemand):
    """Further patients at all the centres with no name yet, as one place."""


class Stocking(Output):
    """What it takes to stock every place of one kind to its upper bounds, with nothing moved between them."""

    held_at: Literal["trial", "country", "centre"]
    """Where the stock is held."""
    patients: int
    """The sum of the upper bounds, over places and arms."""
    overage: float | None
    """That over the expected patients, less 1; null if none are expected."""
    probability_any_short: float
    """The chance that at least one place runs out. With many places it is far above `risk`."""


class ArmTotal(CountSummary):
    """All the patients on one arm when recruitment ends, those already enrolled included."""

    id: str
    """The arm."""


class ImbalanceQuantile(Output):
    """An imbalance, and the chance of not exceeding it."""

    probability: float
    """The quantile asked for."""
    value: float
    """The smallest imbalance that is not exceeded with that probability."""


class Imbalance(Output):
    """An arm's final total less what the ratio and the first arm's total call for. Its mean is 0."""

    id: str
    """The arm."""
    against: str
    """The first arm."""
    sd: float
    """In patients."""
    quantiles: list[ImbalanceQuantile]
    """The imbalance at each of the request's `quantiles`."""
    extra_patients: float
    """How many more patients the trial needs for this comparison of means to keep its planned power."""


class SupplyResponse(Result):
    """How many patients each place will have on each arm, and what to stock for them."""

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
    overall: PlaceDemand
    """The whole trial."""
    countries: list[CountryDemand]
    """Each country, in order of name."""
    centres: list[CentreDemand]
    """Each centre that has a name, in the order given."""
    further_centres: FurtherDemand | None = None
    """The other centres together; null if there are none."""
    stocking: list[Stocking]
    """The supply needed if it is held centrally, by country, or at the centres."""
    final_arms: list[ArmTotal]
    """Each arm when recruitment ends, whatever `supply_until`."""
    imbalance: list[Imbalance]
    """Each later arm against the first, when recruitment ends."""
    extra_patients: int
    """The largest `extra_patients` in `imbalance`, rounded up."""
    monte_carlo: MonteCarlo
    """How the trials were simulated."""
