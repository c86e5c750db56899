"""Sample size, and power averaged over a prior for the effect. Every `alpha` is one-sided."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from enrolcast.errors import InputError
from enrolcast.interim.significance import at_least, critical_successes, switch
from enrolcast.results import Notice

MAX_SAMPLE_SIZE = 10_000_000
MAX_EXACT_SAMPLE_SIZE = 20_000


@dataclass(frozen=True)
class ExactDesign:
    """A one-arm trial of so many `patients`, judged by the exact binomial test.

    It rejects from `critical_successes` on, which gives it this `type_one_error` and `power`.
    """

    patients: int
    critical_successes: int
    type_one_error: float
    power: float


@dataclass(frozen=True)
class SampleSize:
    """The formula's `unrounded` total of patients, and its `experimental` and `control` parts rounded up.

    For one arm, `exact` is the smallest trial whose exact test has the power, and `notices` say where the
    formula falls short.
    """

    unrounded: float
    experimental: int
    control: int
    exact: ExactDesign | None = None
    notices: Sequence[Notice] = ()

    @property
    def patients(self) -> int:
        """Both arms together."""
        return self.experimental + self.control


def _separation(alpha: float, power: float) -> float:
    """z₁₋α + z₁₋β: how many standard errors the effect must be."""
    if power <= alpha:
        raise InputError(f"Any trial has a power of alpha, {alpha:g}; ask for more.", "power")
    return float(special.ndtri(power) - special.ndtri(alpha))


def _size(separation: float, variance: float, effect: float, experimental_share: float) -> SampleSize:
    """n = variance × (separation / effect)², where an estimate from n patients has variance / n."""
    if separation * math.sqrt(variance) > effect * math.sqrt(MAX_SAMPLE_SIZE):
        raise InputError(f"So small an effect needs more than {MAX_SAMPLE_SIZE:,} patients.", "design")
    total = (separation * math.sqrt(variance) / effect) ** 2
    experimental, control = (
        max(math.ceil(total * share), 1) if share else 0
        for share in (experimental_share, 1 - experimental_share)
    )
    return SampleSize(total, experimental, control)


def one_arm_size(null_rate: float, alternative_rate: float, *, alpha: float, power: float) -> SampleSize:
    """Returns the patients needed to tell `alternative_rate` (p₁) from `null_rate` (p₀) on one arm.

    n = (z₁₋α + z₁₋β)² p̄(1 − p̄) / (p₁ − p₀)², with p̄ midway between the two rates. `alpha` is one-sided,
    and `power` is the chance wanted of rejecting.

    >>> from enrolcast.interim import one_arm_size
    >>> one_arm_size(0.1, 0.2, alpha=0.05, power=0.8).patients
    79
    """
    if alternative_rate <= null_rate:
        raise InputError("This rate must be above the null rate.", "design", "rate_under_alternative")
    middle = (null_rate + alternative_rate) / 2
    size = _size(_separation(alpha, power), middle * (1 - middle), alternative_rate - null_rate, 1)
    exact = _smallest_exact_design(null_rate, alternative_rate, alpha, power)
    true_power = _exact_design(size.patients, null_rate, alternative_rate, alpha).power
    notices = []
    if true_power < power:
        message = (
            f"With {size.patients:,} patients the exact binomial test has a power of only {true_power:.4f}."
        )
        notices.append(Notice("exact_power_falls_short", message))
    if exact is None:
        message = f"No exact design of up to {MAX_EXACT_SAMPLE_SIZE:,} patients has this power."
        notices.append(Notice("no_exact_design", message))
    return replace(size, exact=exact, notices=notices)


def _exact_design(patients: int, null_rate: float, alternative_rate: float, alpha: float) -> ExactDesign:
    critical = critical_successes(patients, null_rate, alpha)
    size, power = (at_least(critical, patients, rate) for rate in (null_rate, alternative_rate))
    return ExactDesign(patients, critical, size, power)


def _smallest_exact_design(
    null_rate: float, alternative_rate: float, alpha: float, power: float
) -> ExactDesign | None:
    """The smallest one-arm trial whose exact test has the power, if one is within the limit.

    Power falls each time the critical count rises, so every size is tried in turn.
    """
    critical = 1
    for patients in range(1, MAX_EXACT_SAMPLE_SIZE + 1):
        critical += at_least(critical, patients, null_rate) > alpha
        if at_least(critical, patients, alternative_rate) >= power:
            return _exact_design(patients, null_rate, alternative_rate, alpha)
    return None


def two_means_size(effect_size: float, *, alpha: float, power: float, ratio: float = 1.0) -> SampleSize:
    """Returns the patients needed to detect an `effect_size` ε, in standard deviations, between two means.

    n = (z₁₋α + z₁₋β)² / (ε² s(1 − s)), where `ratio` experimental patients to each control make the share s.
    `alpha` is one-sided, and `power` is the chance wanted of rejecting.
    """
    share = ratio / (1 + ratio)
    return _size(_separation(alpha, power), 1 / (share * (1 - share)), effect_size, share)


def two_rates_size(
    rate: float,
    control_rate: float,
    *,
    hypothesis: Literal["superiority", "non-inferiority", "equivalence"],
    margin: float,
    alpha: float,
    power: float,
    ratio: float = 1.0,
) -> SampleSize:
    """Returns the patients needed for a Wald test of the true `rate` against the true `control_rate`.

    The `hypothesis` has a `margin`, as a difference of rates, and there are `ratio` experimental patients to
    each control. `alpha` is one-sided, and `power` is the chance wanted of rejecting.

    Equivalence needs two tests to reject: with gaps g₁ and g₂ to the margins, in standard errors, its power
    is Φ(g₁ − z₁₋α) + Φ(g₂ − z₁₋α) − 1.
    """
    difference, share = rate - control_rate, ratio / (1 + ratio)
    gaps = {
        "superiority": difference - margin,
        "non-inferiority": difference + margin,
        "equivalence": margin - abs(difference),
    }
    gap, separation = gaps[hypothesis], _separation(alpha, power)
    if gap < 1e-12:
        raise InputError(
            f"With these rates and a margin of {margin:g}, {hypothesis} is false, so no trial can show it.",
            "design",
            "rate_under_alternative",
        )
    if hypothesis == "equivalence":
        critical, wider = -special.ndtri(alpha), (margin + abs(difference)) / gap
        separation = switch(
            lambda g: bool(special.ndtr(critical - g) + special.ndtr(critical - g * wider) > 1 - power),
            separation,
            _separation(alpha, (1 + power) / 2),
        )
    variance = rate * (1 - rate) / share + control_rate * (1 - control_rate) / (1 - share)
    return _size(separation, variance, gap, share)


@dataclass(frozen=True)
class DiscreteEffect:
    """A prior on a few `values` of the effect, in standard deviations. The `weights` need not add to 1."""

    values: Sequence[float]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.weights is not None and len(self.weights) != len(self.values):
            raise InputError(
                f"Give one weight for each of the {len(self.values)} values.", "effect_prior", "weights"
            )

    @property
    def mean(self) -> float:
        """The prior mean of the effect ε."""
        return float(np.average(self.values, weights=self.weights))

    @property
    def mean_inverse_square(self) -> float:
        """E[1/ε²], to which the classical size is proportional; ∞ if the effect may be nil."""
        if min(self.values) <= 1e-100:
            return math.inf
        return float(np.average(np.power(self.values, -2.0), weights=self.weights))

    def mean_power(self, slope: float, critical: float) -> float:
        """E[Φ(`slope` ε − `critical`)]."""
        return float(np.average(special.ndtr(slope * np.array(self.values) - critical), weights=self.weights))


@dataclass(frozen=True)
class UniformEffect:
    """A prior for the effect, in standard deviations, that is uniform from `lower` to `upper`."""

    lower: float
    upper: float

    def __post_init__(self) -> None:
        if self.upper <= self.lower:
            raise InputError("The upper end must be above the lower end.", "effect_prior", "upper")

    @property
    def mean(self) -> float:
        """The prior mean of the effect ε."""
        return (self.lower + self.upper) / 2

    @property
    def mean_inverse_square(self) -> float:
        """E[1/ε²], to which the classical size is proportional; ∞ if the effect may be nil."""
        return 1 / self.lower / self.upper if self.lower > 0 else math.inf

    def mean_power(self, slope: float, critical: float) -> float:
        """E[Φ(`slope` ε − `critical`)], from ∫ Φ = x Φ(x) + φ(x)."""
        ends = slope * np.array([self.lower, self.upper]) - critical
        if ends[1] - ends[0] < 1e-4:
            return float(special.ndtr(ends.mean()))
        areas = ends * special.ndtr(ends) + np.exp(-(ends**2) / 2) / math.sqrt(2 * math.pi)
        return float(np.clip((areas[1] - areas[0]) / (ends[1] - ends[0]), 0, 1))


@dataclass(frozen=True)
class NormalEffect:
    """A normal prior with this `mean` and `sd`, for the effect in standard deviations."""

    mean: float
    sd: float

    @property
    def mean_inverse_square(self) -> float:
        """E[1/ε²], which is ∞ as the effect may be nil."""
        return math.inf

    def mean_power(self, slope: float, critical: float) -> float:
        """E[Φ(`slope` ε − `critical`)], in closed form."""
        return float(special.ndtr((slope * self.mean - critical) / math.hypot(1, slope * self.sd)))


EffectPrior: TypeAlias = DiscreteEffect | UniformEffect | NormalEffect


def expected_power(prior: EffectPrior, patients: float, *, alpha: float) -> float:
    """Returns the power of a trial of n `patients` in two equal arms, averaged over a `prior` for the effect.

    It is ∫ Φ(ε √n / 2 − z₁₋α) π(ε) dε, for an effect ε in standard deviations and a one-sided `alpha`.

    >>> from enrolcast.interim import DiscreteEffect, expected_power
    >>> round(expected_power(DiscreteEffect([0.1, 0.25, 0.4]), 502, alpha=0.025), 4)
    0.6648
    """
    return prior.mean_power(math.sqrt(patients) / 2, -float(special.ndtri(alpha)))


@dataclass(frozen=True)
class PowerPoint:
    """At `total_patients` over both arms, the `expected_power` and the `power_at_mean_effect`."""

    total_patients: int
    expected_power: float
    power_at_mean_effect: float


@dataclass(frozen=True)
class Assurance:
    """Expected power at the `planned` size, and along a `curve` of sizes.

    `patients_needed` reach the wanted expected power, if any size does. `expected_sample_size` is the prior
    mean of the classical size; infinite if the effect may be nil.
    """

    planned: PowerPoint
    patients_needed: int | None
    expected_sample_size: float
    curve: list[PowerPoint]

    @property
    def notices(self) -> list[Notice]:
        """Why the size needed or the expected size is missing."""
        notices = []
        if self.patients_needed is None:
            message = (
                f"No trial of up to {MAX_SAMPLE_SIZE:,} patients reaches this expected power: the prior "
                "gives too much weight to effects that are tiny, nil or harmful."
            )
            notices.append(Notice("power_out_of_reach", message))
        if math.isinf(self.expected_sample_size):
            message = "Under this prior there may be no benefit to detect, so the expected size is unbounded."
            notices.append(Notice("expected_sample_size_unbounded", message))
        return notices


def assurance(prior: EffectPrior, patients: int, *, alpha: float, power: float) -> Assurance:
    """Returns the expected power of so many `patients` in two equal arms, and the size that reaches `power`.

    `prior` is for the effect in standard deviations, and `alpha` is one-sided.
    """

    def point(size: int) -> PowerPoint:
        at_mean = expected_power(DiscreteEffect([prior.mean]), size, alpha=alpha)
        return PowerPoint(size, expected_power(prior, size, alpha=alpha), at_mean)

    def enough(size: int) -> bool:
        return expected_power(prior, size, alpha=alpha) >= power

    classical = 4 * _separation(alpha, power) ** 2
    # Harmful effects can make expected power dip, so the first crossing is bracketed before bisecting.
    ladder = (2 * np.unique(np.geomspace(1, MAX_SAMPLE_SIZE // 2, 500).round().astype(int))).tolist()
    rungs = (range(low + 2, high + 1, 2) for low, high in pairwise([0, *ladder]) if enough(high))
    needed = next((sizes[bisect_left(sizes, True, key=enough)] for sizes in rungs), None)
    reach = max(2 * patients, min(1.2 * (needed or 0), 10 * patients))
    curve = sorted({patients, *(2 * math.ceil(reach * step / 100) for step in range(1, 51))})
    return Assurance(point(patients), needed, classical * prior.mean_inverse_square, [*map(point, curve)])
