"""Requests and responses of the frequentist tests."""

from typing import Annotated

from pydantic import Field

from enrolcast.interim.significance import Variance
from enrolcast_service.contract.schemas import (
    Estimate,
    Input,
    OpenProbability,
    Output,
    Probability,
    Result,
    Seed,
)
from enrolcast_service.interim.schemas import DEFAULT_ALPHA, Alpha, ArmOutcomes, Rate

_MAX_LOOKS = 1_000


class _TestRequest(ArmOutcomes):
    alpha: Alpha = DEFAULT_ALPHA
    """The one-sided significance level. The interval's level is 1 − 2 alpha, so that the two agree."""

    @property
    def level(self) -> float:
        return round(1 - 2 * self.alpha, 15)


class _TestResponse(Result):
    rejected: bool
    """Whether the null hypothesis is rejected, that is, whether the claim is shown."""
    p_value: float
    """The one-sided p-value; for equivalence, the larger of the two."""
    level: float
    """The confidence level of the interval: 1 − 2 alpha."""


class MarginTestRequest(_TestRequest):
    """Two arms and a margin. `successes` and `patients` are the experimental arm's."""

    control: ArmOutcomes
    """The control arm."""
    margin: Rate
    """The largest difference of rates that does not matter: 0.1 is ten percentage points."""
    variance: Variance = "wald"
    """`wald` takes the variance at the observed rates. `score` takes it at the likeliest rates under the null
    hypothesis, and holds its level better with few outcomes."""


class _MarginTestResponse(_TestResponse):
    difference: Estimate
    """The experimental rate minus the control rate."""


class NonInferiorityResponse(_MarginTestResponse):
    """The test that the experimental rate is less than the margin below the control's."""

    z: float
    """(control rate − experimental rate − margin) / standard error. Low values reject."""


class OneSidedMarginTest(Output):
    """One of the two tests of equivalence."""

    z: float
    """(one arm's lead − margin) / standard error. Low values reject."""
    p_value: float
    """The one-sided p-value."""


class EquivalenceResponse(_MarginTestResponse):
    """The two one-sided tests that the rates differ by less than the margin."""

    not_worse: OneSidedMarginTest
    """The test that the control leads by less than the margin."""
    not_better: OneSidedMarginTest
    """The test that the experimental arm leads by less than the margin."""


class BinomialTestRequest(_TestRequest):
    """One arm against a known rate."""

    null_rate: Rate
    """The rate to beat."""
    rate_under_alternative: Probability | None = None
    """A true rate at which to report the test's power."""
    seed: Seed | None = None
    """The seed of the draw that settles the `randomised` test at its boundary. Fix it before the data."""


class RandomisedTest(Output):
    """The most powerful test whose type I error is exactly `alpha`. At one count, a draw decides."""

    boundary_successes: int
    """More successes than this reject, and fewer do not."""
    boundary_probability: float
    """The chance of rejecting at just that count."""
    rejection_probability: float
    """The chance of rejecting at the count observed: 0, 1 or `boundary_probability`."""
    rejected: bool | None
    """The verdict; null at the boundary unless `seed` is given."""
    power: float | None
    """The chance of rejecting at `rate_under_alternative`, if that was given."""


class BinomialTestResponse(_TestResponse):
    """The exact test that the rate is above `null_rate`."""

    rate: Estimate
    """The observed rate and its Clopper-Pearson interval."""
    critical_successes: int | None
    """The fewest successes that reject; null, with a warning, if no count can."""
    type_one_error: float
    """The test's true size, which is at most `alpha`."""
    power: float | None
    """The chance of rejecting at `rate_under_alternative`, if that was given."""
    randomised: RandomisedTest | None = None
    """The randomised form of the test, which spends the rest of `alpha`. It is always given."""


class BonferroniRequest(Input):
    """An overall significance level to share among looks."""

    alpha: OpenProbability
    """The overall level. It is one-sided or two-sided as the p-values are."""
    looks: int = Field(ge=1, le=_MAX_LOOKS)
    """The number of looks planned, the final analysis included."""
    weights: list[Annotated[float, Field(ge=1e-9, le=1e9)]] | None = Field(None, max_length=_MAX_LOOKS)
    """Each look's share of `alpha`, in any unit; equal by default."""
    p_values: list[Probability] = Field([], max_length=_MAX_LOOKS)
    """The p-values of the looks taken so far, in order."""


class BonferroniResponse(Result):
    """The level of each look."""

    alphas: list[float]
    """The level that each look's p-value must reach. They add up to `alpha`."""
    rejected_at_look: int | None
    """The first look, counted from 1, whose p-value is within its level; null if none is."""
