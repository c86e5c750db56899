"""Requests and responses for sample size and expected power."""

from typing import Annotated, Literal

from pydantic import Field

from enrolcast.interim import DiscreteEffect, NormalEffect, UniformEffect
from enrolcast.interim.sizing import MAX_SAMPLE_SIZE
from enrolcast_service.contract.schemas import Input, Output, Result
from enrolcast_service.interim.schemas import DEFAULT_ALPHA, Alpha, Margin, Rate

_MAX_EFFECTS = 1_000
_Effect = Annotated[float, Field(ge=-100, le=100)]


class _Errors(Input):
    alpha: Alpha = DEFAULT_ALPHA
    """The one-sided significance level."""
    power: float = Field(0.8, gt=0, le=0.999999)
    """The power wanted."""


class OneArmSizing(Input):
    """One arm against a known rate."""

    kind: Literal["one-arm"]
    """The kind of design."""
    null_rate: Rate
    """The rate to beat."""
    rate_under_alternative: Rate
    """The true rate at which the power is wanted."""


class _TwoArms(Input):
    allocation_ratio: float = Field(1.0, ge=0.01, le=100)
    """Experimental patients for each control patient."""


class TwoRatesSizing(_TwoArms):
    """Two arms with a binary outcome, compared by a Wald test."""

    kind: Literal["two-rates"]
    """The kind of design."""
    control_rate: Rate
    """The true control rate."""
    rate_under_alternative: Rate
    """The true experimental rate at which the power is wanted."""
    hypothesis: Literal["superiority", "non-inferiority", "equivalence"] = "superiority"
    """What the trial sets out to show."""
    margin: Margin = 0.0
    """A difference of rates: 0.1 is ten percentage points."""


class TwoMeansSizing(_TwoArms):
    """Two arms with a normal outcome."""

    kind: Literal["two-means"]
    """The kind of design."""
    effect_size: float = Field(gt=0, le=100)
    """The difference of means, in standard deviations."""


class TrialSizeRequest(_Errors):
    """A trial with a single analysis."""

    design: OneArmSizing | TwoRatesSizing | TwoMeansSizing = Field(discriminator="kind")
    """The arms, the outcome and the effect to detect."""


class ExactOneArmDesign(Output):
    """A one-arm trial judged by the exact binomial test."""

    patients: int
    """Its size."""
    critical_successes: int
    """The fewest successes that reject."""
    type_one_error: float
    """Its true type I error."""
    power: float
    """Its true power."""


class TrialSizeResponse(Result):
    """The size by the normal approximation."""

    total_patients: int
    """The patients on both arms, each arm rounded up."""
    patients: int
    """The patients on the experimental arm."""
    control_patients: int
    """The patients on the control arm."""
    unrounded_patients: float
    """The formula's total before rounding."""
    exact: ExactOneArmDesign | None
    """For one arm, the smallest trial whose exact test has the power."""


class DiscreteEffectPrior(Input):
    """A few possible effects."""

    kind: Literal["discrete"]
    """The kind of prior."""
    values: list[_Effect] = Field(min_length=1, max_length=_MAX_EFFECTS)
    """The effects."""
    weights: list[Annotated[float, Field(ge=1e-9, le=1e9)]] | None = Field(None, max_length=_MAX_EFFECTS)
    """Their relative probabilities; equal by default."""

    def to_core(self) -> DiscreteEffect:
        return DiscreteEffect(self.values, self.weights)


class UniformEffectPrior(Input):
    """Any effect in a range, all equally likely."""

    kind: Literal["uniform"]
    """The kind of prior."""
    lower: _Effect
    """The smallest effect."""
    upper: _Effect
    """The largest effect."""

    def to_core(self) -> UniformEffect:
        return UniformEffect(self.lower, self.upper)


class NormalEffectPrior(Input):
    """A normally distributed effect."""

    kind: Literal["normal"]
    """The kind of prior."""
    mean: _Effect
    """Its mean."""
    sd: float = Field(gt=0, le=100)
    """Its standard deviation."""

    def to_core(self) -> NormalEffect:
        return NormalEffect(self.mean, self.sd)


class ExpectedPowerRequest(_Errors):
    """A trial with two equal arms, and what is believed of its effect."""

    total_patients: int = Field(ge=2, le=MAX_SAMPLE_SIZE)
    """The patients on both arms together."""
    effect_prior: DiscreteEffectPrior | UniformEffectPrior | NormalEffectPrior = Field(discriminator="kind")
    """The prior for the difference of means, in standard deviations."""


class ExpectedPowerPoint(Output):
    """Power at one size."""

    total_patients: int
    """The patients on both arms together."""
    expected_power: float
    """Power averaged over the prior."""
    power_at_mean_effect: float
    """Power if the effect is exactly the prior's mean."""


class ExpectedPowerResponse(ExpectedPowerPoint, Result):
    """Expected power at the planned size and around it."""

    total_patients_needed: int | None
    """The fewest patients whose expected power reaches `power`; null, with a warning, if no size does."""
    expected_sample_size: float | None
    """The prior mean of the size that each effect would need; null, with a warning, if it is unbounded."""
    curve: list[ExpectedPowerPoint]
    """Both powers at other sizes."""
