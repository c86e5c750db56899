"""The requests and responses of /allocation/sample-size and /allocation/sampling-distribution."""

from pydantic import Field

from enrolcast.allocation.play_the_winner import MAX_EXACT_PATIENTS
from enrolcast_service.allocation.rules import AnyRule
from enrolcast_service.allocation.schemas import PlannedArm, SuccessRate
from enrolcast_service.contract.schemas import Input, Output, Probability, Result

MAX_LISTED_PATIENTS = 200


class AllocationSizeRequest(Input):
    """Two success rates to tell apart, by a test of the log odds ratio."""

    arms: list[PlannedArm] = Field(min_length=2, max_length=2)
    """The two arms, with the success rates at which the power is wanted."""
    rule: AnyRule
    """The allocation rule. Its limiting shares set the variance."""
    alpha: float = Field(0.025, ge=1e-6, le=0.4)
    """The one-sided significance level."""
    power: float = Field(0.8, ge=0.1, le=0.999999)
    """The power wanted."""
    null_rate: SuccessRate | None = None
    """Both arms' rate under the null hypothesis. By default the first arm's, as in Elqasyr (2008)."""


class ArmSize(Output):
    """One arm's part of the trial."""

    id: str
    """The arm."""
    share_limit: float
    """Its share of the patients in a very long trial."""


class AllocationSizeResponse(Result):
    """The size of the trial."""

    patients: int
    """The patients needed on both arms together."""
    unrounded_patients: float
    """The same before rounding up."""
    exact_power: float | None
    """At that size and with immediate responses, the chance that the asymptotic interval for the odds ratio
    lies wholly on the better arm's side of 1. Null if the outcomes cannot be enumerated."""
    arms: list[ArmSize]
    """The shares that the formula assumes."""


class SamplingDistributionRequest(Input):
    """A two-arm play-the-winner trial with immediate responses."""

    arms: list[PlannedArm] = Field(min_length=2, max_length=2)
    """The two arms."""
    patients: int = Field(ge=1, le=MAX_EXACT_PATIENTS)
    """The size of the trial."""
    first_arm_probability: Probability = 0.5
    """The chance that the first patient goes to the first arm."""
    include_outcomes: bool = False
    """Whether to list the joint distribution, for up to 200 patients."""


class CountDistribution(Output):
    """The exact distribution of a count."""

    mean: float
    """Its mean."""
    sd: float
    """Its standard deviation."""
    probabilities: list[float]
    """The chances that it is 0, 1, 2 and so on, up to the size of the trial."""


class ArmDistribution(Output):
    """One arm's counts."""

    id: str
    """The arm."""
    patients: CountDistribution
    """Its patients."""
    successes: CountDistribution
    """Its successes."""
    failures: CountDistribution
    """Its failures."""


class JointOutcome(Output):
    """One way that the trial can end."""

    successes: list[int]
    """Each arm's successes."""
    failures: list[int]
    """Each arm's failures."""
    probability: float
    """Its chance."""


class SamplingDistributionResponse(Result):
    """The exact distribution and moments of the counts."""

    arms: list[ArmDistribution]
    """Each arm."""
    total_successes: CountDistribution
    """The successes on both arms together."""
    covariance: list[list[float]]
    """The covariances of the first arm's successes and failures, then the second arm's."""
    outcomes: list[JointOutcome] | None
    """The joint distribution, if `include_outcomes` was set."""
