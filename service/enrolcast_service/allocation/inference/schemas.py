"""The request and response of /allocation/inference."""

from pydantic import Field

from enrolcast.allocation.credible import IntervalKind
from enrolcast.allocation.state import MAX_ARMS
from enrolcast_service.allocation.rules import AnyRule
from enrolcast_service.allocation.schemas import Count, Level, NamedArm, WithPriors
from enrolcast_service.contract.schemas import Estimate, Output, Result


class FinishedArm(NamedArm):
    """An arm's responses."""

    successes: Count
    """The number of successes."""
    failures: Count
    """The number of failures."""


class InferenceRequest(WithPriors):
    """A trial's counts."""

    arms: list[FinishedArm] = Field(min_length=2, max_length=MAX_ARMS)
    """The arms. With two, the first is compared with the second."""
    level: Level = 0.95
    """The probability that each interval holds."""
    interval: IntervalKind = "equal-tailed"
    """Whether credible intervals leave the same probability on both sides, or are as short as can be."""
    rule: AnyRule | None = None
    """The rule that allocated the patients. The counts are checked against it, and two-arm `play-the-winner`
    adds the conditional test. Without `design_prior`, the other results are the same under every rule."""
    delayed_responses: bool = False
    """True if some patient was allocated before all earlier responses were known."""
    null_ratio: float = Field(1.0, ge=0.001, le=1000)
    """The ratio of success rates under the conditional test's null hypothesis."""
    design_prior: bool = False
    """True for the Jeffreys prior of the design itself (Elqasyr 2008, §6.1), in place of `prior`. It needs
    two-arm `play-the-winner` with immediate responses."""


class ArmInference(Output):
    """What is known of one arm."""

    id: str
    """The arm."""
    success_rate: Estimate
    """The posterior mean and credible interval."""
    simultaneous_success_rate: Estimate
    """The same, widened so that all the arms' intervals hold together with probability `level`."""
    probability_best: float
    """The posterior probability that this arm has the highest success rate."""


class AsymptoticIntervals(Output):
    """Observed values with large-sample confidence intervals."""

    difference: Estimate
    """The first arm's success rate less the second's."""
    ratio: Estimate
    """The first arm's success rate over the second's."""
    odds_ratio: Estimate
    """The first arm's odds of success over the second's."""


class ConditionalTest(Output):
    """The exact test given both arms' failures. It is one-sided, against a ratio above `null_ratio`."""

    p_including: float
    """The chance of at least the first arm's successes; conservative."""
    p_excluding: float
    """The chance of more than the first arm's successes; liberal."""
    mid_p: float
    """The mean of the two, which is the one to report."""
    ratio: Estimate
    """The ratio whose mid-p is a half, and the two-sided confidence interval from the mid-p."""


class InferenceResponse(Result):
    """Posterior summaries and, for two arms, frequentist ones."""

    level: float
    """The level of every interval."""
    difference: Estimate | None
    """For two arms, the first's success rate less the second's: posterior median and credible interval."""
    ratio: Estimate | None
    """The first arm's success rate over the second's, likewise."""
    odds_ratio: Estimate | None
    """The first arm's odds of success over the second's, likewise."""
    arms: list[ArmInference]
    """Each arm by itself."""
    asymptotic: AsymptoticIntervals | None
    """Large-sample intervals. Two arms only."""
    conditional_test: ConditionalTest | None
    """Only for two arms, where `rule` is play-the-winner and responses were immediate."""
