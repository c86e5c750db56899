"""The request and response of /allocation/compare."""

from pydantic import Field

from enrolcast.allocation.contrasts import Contrast
from enrolcast.allocation.coverage import Method
from enrolcast.allocation.simulation import MAX_PATIENTS
from enrolcast.allocation.state import MAX_ARMS
from enrolcast_service.allocation.rules import AnyRule
from enrolcast_service.allocation.schemas import Level, PlannedArm, ResponseDelay, Simulations, WithPriors
from enrolcast_service.contract.schemas import DEFAULT_SEED, Estimate, MonteCarlo, Output, Result, Seed

MAX_RULES = 12


class RuleComparisonRequest(WithPriors):
    """A planned trial, and the rules to try on it."""

    arms: list[PlannedArm] = Field(min_length=2, max_length=MAX_ARMS)
    """The arms, with the success rates to assume."""
    patients: int = Field(ge=1, le=MAX_PATIENTS)
    """The size of the trial."""
    rules: list[AnyRule] = Field(min_length=1, max_length=MAX_RULES)
    """The rules. One may come several times, with different settings."""
    delay: ResponseDelay | None = None
    """Without it, each response is known before the next patient comes."""
    level: Level = 0.95
    """The level of the intervals whose coverage is found, and of the ranges reported."""
    include_shortest: bool = False
    """Whether to find the coverage of shortest intervals too, which is slow. Two arms only."""
    enumerate: bool = True
    """Whether to compute exactly where the outcomes can be enumerated. False simulates every rule."""
    simulations: Simulations = 10_000
    """The trials to simulate for each rule."""
    seed: Seed = DEFAULT_SEED
    """The seed of the simulation."""


class IntervalCoverage(Output):
    """How an interval fares over repeated trials. The four chances add up to 1."""

    coverage: float
    """The chance that it holds the true value."""
    too_high: float
    """The chance that it lies wholly above the true value."""
    too_low: float
    """The chance that it lies wholly below."""
    undefined: float
    """The chance that a count of 0 leaves no interval."""


class ContrastCoverage(IntervalCoverage):
    """The coverage of one of the two-arm intervals of /allocation/inference."""

    interval: Method
    """The kind of interval."""
    contrast: Contrast
    """What it is an interval for."""


class ArmPerformance(Output):
    """One arm under one rule."""

    id: str
    """The arm."""
    share: Estimate
    """Its share of the patients: the mean, and the central range that holds at least `level` of trials."""
    share_sd: float
    """The standard deviation of that share between trials."""
    share_limit: float
    """The share in a very long trial."""
    probability_shown_better: float | None
    """The chance that the equal-tailed interval for the difference lies wholly on this arm's side of 0: the
    power, or with equal rates the one-sided type I error. Two arms only."""
    rate_coverage: IntervalCoverage
    """How the equal-tailed interval for this arm's success rate fares."""


class ArmRanking(Output):
    """The chances of getting the arms' order right. A tie counts as wrong."""

    best_arm: float
    """That a truly best arm has the highest observed success rate."""
    by_success_rate: float
    """That the observed success rates put every two unequal arms in their true order."""
    by_patients: float
    """That the numbers of patients do so."""


class SharePoint(Output):
    """The shares part of the way through the trial."""

    patients: int
    """The patients allocated so far."""
    means: list[float]
    """Each arm's mean share of them."""
    sds: list[float]
    """The standard deviation of each arm's share."""


class RulePerformance(Output):
    """What one rule does."""

    rule: str
    """The rule's name, followed by any settings that were given."""
    exact: bool
    """True if the outcomes were enumerated, so that there is no Monte-Carlo error."""
    arms: list[ArmPerformance]
    """Each arm."""
    success_rate: Estimate
    """The share of all patients who have a success: the mean and the central range."""
    success_rate_sd: float
    """Its standard deviation between trials."""
    success_rate_limit: float
    """Its value in a very long trial."""
    ranking: ArmRanking | None
    """The chances of ranking the arms correctly; null if all have the same rate."""
    coverage: list[ContrastCoverage]
    """The coverage of each interval that compares two arms. Empty for more arms."""
    simultaneous_coverage: float
    """The chance that all the arms' simultaneous equal-tailed intervals hold."""
    curve: list[SharePoint]
    """Allocation over time."""


class RuleComparisonResponse(Result):
    """Each rule's performance."""

    level: float
    """The level of the intervals and ranges."""
    rules: list[RulePerformance]
    """In the order asked for."""
    monte_carlo: MonteCarlo | None
    """How the simulated rules were drawn; null if every rule is exact."""
