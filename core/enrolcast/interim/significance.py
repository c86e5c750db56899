"""Frequentist tests on response rates. Every `alpha` is one-sided."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from enrolcast.errors import InputError
from enrolcast.interim.hypotheses import Counts
from enrolcast.results import Estimate, Notice

Variance: TypeAlias = Literal["wald", "score"]

_FEW_OUTCOMES = 5


@dataclass(frozen=True)
class OneSidedTest:
    """A test that one arm falls short of the other by less than the margin. Low values of `z` reject."""

    z: float
    p_value: float


@dataclass(frozen=True)
class MarginTests:
    """The `difference` of rates, experimental less control, its two one-sided tests, and `notices`.

    Non-inferiority needs `not_worse` to reject; equivalence needs `not_better` to reject as well.
    """

    difference: Estimate
    not_worse: OneSidedTest
    not_better: OneSidedTest
    notices: list[Notice]

    @property
    def equivalence_p_value(self) -> float:
        """The larger of the two p-values."""
        return max(self.not_worse.p_value, self.not_better.p_value)


def margin_tests(
    experimental: Counts, control: Counts, *, margin: float, level: float, variance: Variance = "wald"
) -> MarginTests:
    """Returns both one-sided tests of a `margin` δ, and the interval for p_e − p_c at `level`.

    Takes the outcomes on the `experimental` and `control` arms. For non-inferiority z = (p̂_c − p̂_e − δ) /
    √(p_e q_e / n_e + p_c q_c / n_c). As `variance`, `wald` puts the observed rates under the root, and
    `score` the most likely ones under the null hypothesis.

    >>> from enrolcast.interim import Counts, margin_tests
    >>> round(margin_tests(Counts(396, 583), Counts(233, 328), margin=0.1, level=0.95).not_worse.z, 4)
    -2.1771
    """
    arms = experimental, control
    for field, arm in zip((("patients",), ("control", "patients")), arms, strict=True):
        if arm.patients == 0:
            raise InputError("A test needs at least one patient on each arm.", *field)
    observed = experimental.successes / experimental.patients, control.successes / control.patients
    difference = observed[0] - observed[1]

    def error(null: float) -> float:
        rates = observed if variance == "wald" else _most_likely_rates(experimental, control, null)
        return math.sqrt(sum(p * (1 - p) / arm.patients for p, arm in zip(rates, arms, strict=True)))

    if error(margin) == 0 or error(-margin) == 0:
        raise InputError(
            "Within each arm all outcomes are the same, so the Wald variance is zero. Use `score`.",
            "variance",
        )
    critical = -float(special.ndtri((1 - level) / 2))
    lower = switch(lambda null: difference - null > critical * error(null), -1, difference)
    upper = switch(lambda null: null - difference < critical * error(null), difference, 1)
    scores = (-difference - margin) / error(-margin), (difference - margin) / error(margin)
    not_worse, not_better = (OneSidedTest(z, float(special.ndtr(z))) for z in scores)
    notices = []
    if variance == "wald" and min(min(arm.successes, arm.failures) for arm in arms) < _FEW_OUTCOMES:
        message = (
            f"An arm has fewer than {_FEW_OUTCOMES} successes or failures, so the Wald test is unreliable. "
            "Set `variance` to `score`."
        )
        notices.append(Notice("few_outcomes", message))
    return MarginTests(Estimate(difference, lower, upper), not_worse, not_better, notices)


def _most_likely_rates(experimental: Counts, control: Counts, difference: float) -> tuple[float, float]:
    """The maximum of the likelihood along p_e − p_c = `difference`, where it is concave."""

    def rising(rate: float) -> bool:
        arms = (experimental, rate + difference), (control, rate)
        slopes = (arm.successes / max(p, 1e-200) - arm.failures / max(1 - p, 1e-200) for arm, p in arms)
        return sum(slopes) > 0

    rate = switch(rising, max(0, -difference), min(1, 1 - difference))
    return min(max(rate + difference, 0), 1), rate


def switch(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Where `holds` turns from true to false, or the end of the range if it never does."""
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return (low + high) / 2


@dataclass(frozen=True)
class RandomisedTest:
    """The most powerful test whose type I error is exactly alpha (Benskaim and Nouasra, §1.2.1).

    It rejects above `boundary_successes`, and at that count with chance `boundary_probability`.
    `rejection_probability` is the chance that it rejects at the count observed: 0, 1, or that one.
    `power` is at the alternative rate, if one was given.
    """

    boundary_successes: int
    boundary_probability: float
    rejection_probability: float
    power: float | None

    def rejects(self, seed: int | None) -> bool | None:
        """The verdict. At the boundary it is drawn from `seed`, and None without one."""
        if self.rejection_probability in (0, 1):
            return self.rejection_probability == 1
        return None if seed is None else np.random.default_rng(seed).random() < self.rejection_probability


def randomised_test(
    counts: Counts, *, null_rate: float, alpha: float, alternative_rate: float | None = None
) -> RandomisedTest:
    """Returns the randomised test of p ≤ `null_rate` against p > `null_rate` for one arm's `counts`.

    `alpha` is one-sided, and the power is at `alternative_rate`.

    >>> from enrolcast.interim import Counts, randomised_test
    >>> test = randomised_test(Counts(5, 10), null_rate=0.25, alpha=0.05)
    >>> test.boundary_successes, round(test.rejection_probability, 4)
    (5, 0.5184)
    """
    patients = counts.patients
    boundary = critical_successes(patients, null_rate, alpha) - 1

    def tails(rate: float) -> tuple[float, float]:
        beyond = at_least(boundary + 1, patients, rate)
        return beyond, at_least(boundary, patients, rate) - beyond

    # γ = (α − P(X > c)) / P(X = c) under the null rate
    beyond, at = tails(null_rate)
    chance, power = (alpha - beyond) / at, None
    if alternative_rate is not None:
        beyond, at = tails(alternative_rate)
        power = beyond + chance * at
    observed = chance if counts.successes == boundary else float(counts.successes > boundary)
    return RandomisedTest(boundary, chance, observed, power)


@dataclass(frozen=True)
class BinomialTest:
    """The exact one-sided `p_value`, and the observed `rate` with its Clopper-Pearson interval.

    `critical_successes` is the fewest that reject, if any can. `size` is the true type I error, and `power`
    is at the alternative rate, if one was given.
    """

    p_value: float
    rate: Estimate
    critical_successes: int | None
    size: float
    power: float | None

    @property
    def notices(self) -> list[Notice]:
        """A warning if no count of successes could reject."""
        message = "With so few patients no count of successes could reject the null rate at this alpha."
        return [Notice("cannot_reject", message)] if self.critical_successes is None else []


def binomial_test(
    counts: Counts, *, null_rate: float, alpha: float, level: float, alternative_rate: float | None = None
) -> BinomialTest:
    """Returns the exact test of p ≤ `null_rate` against p > `null_rate` for one arm's `counts`.

    `alpha` is one-sided, the interval is at `level`, and the power is at `alternative_rate`.

    >>> from enrolcast.interim import Counts, binomial_test
    >>> test = binomial_test(Counts(5, 10), null_rate=0.25, alpha=0.05, level=0.9)
    >>> round(test.p_value, 4), test.critical_successes
    (0.0781, 6)
    """
    if counts.patients == 0:
        raise InputError("A test needs at least one patient.", "patients")
    x, n, tail = counts.successes, counts.patients, (1 - level) / 2
    critical = critical_successes(n, null_rate, alpha)
    lower = float(special.betaincinv(x, n - x + 1, tail)) if x else 0.0
    upper = float(special.betainccinv(x + 1, n - x, tail)) if x < n else 1.0
    return BinomialTest(
        at_least(x, n, null_rate),
        Estimate(x / n, lower, upper),
        critical if critical <= n else None,
        at_least(critical, n, null_rate),
        None if alternative_rate is None else at_least(critical, n, alternative_rate),
    )


def at_least(successes: int, patients: int, rate: float) -> float:
    """The binomial upper tail."""
    if not 0 < successes <= patients:
        return float(successes <= 0)
    return float(special.betainc(successes, patients - successes + 1, rate))


def critical_successes(patients: int, null_rate: float, alpha: float) -> int:
    """The fewest successes whose p-value is at most `alpha`; `patients` + 1 if there are none."""
    return bisect_left(range(patients + 1), True, key=lambda x: at_least(x, patients, null_rate) <= alpha)


@dataclass(frozen=True)
class Bonferroni:
    """The `levels` of the looks. `rejected_at` indexes the first look whose p-value is within its level."""

    levels: list[float]
    rejected_at: int | None


def bonferroni(
    alpha: float, looks: int, weights: Sequence[float] | None = None, p_values: Sequence[float] = ()
) -> Bonferroni:
    """Shares `alpha` among so many `looks`, equally or in proportion to `weights`.

    Returns their levels, and the first of the `p_values` so far that rejects.
    """
    weights = [1.0] * looks if weights is None else weights
    if len(weights) != looks:
        raise InputError(f"Give one weight for each of the {looks} looks, not {len(weights)}.", "weights")
    if len(p_values) > looks:
        raise InputError(f"There are {len(p_values)} p-values but only {looks} looks.", "p_values")
    total = math.fsum(weights)
    levels = [alpha * (weight / total) for weight in weights]
    # A p-value equal to its level rejects, however the division rounded.
    rejecting = (look for look, p in enumerate(p_values) if p <= levels[look] * (1 + 1e-12))
    return Bonferroni(levels, next(rejecting, None))
