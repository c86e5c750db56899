"""The posterior under the Jeffreys prior of two-arm play-the-winner itself (Elqasyr 2008, §6.1).

Fisher's information is diagonal, with E[Tᵢ] / (pᵢ qᵢ) for an arm that gets Tᵢ patients. So the prior is that
of two Beta(½, ½) rates times √(E[T₁] E[T₂]), and the posterior is the usual one, reweighted by that factor.
It is found on a grid of both arms' quantiles, which gives probabilities to about 1e-4.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import special

from enrolcast.allocation.contrasts import Contrast
from enrolcast.allocation.credible import IntervalKind, contrast_quantile, credible_ends
from enrolcast.arrays import Floats, Ints
from enrolcast.beta import JEFFREYS, Beta
from enrolcast.results import Estimate

# Cells of equal width in the normal score, so that the tails are as well resolved as the middle.
_SCORES = np.linspace(-6, 6, 601)
_EDGES = np.concatenate([[0], special.ndtr(_SCORES[1:-1]), [1]])
_MIDDLES = special.ndtr((_SCORES[1:] + _SCORES[:-1]) / 2)


def expected_patients(failure_rate: Floats, other_failure_rate: Floats, patients: int) -> Floats:
    """An arm's mean number of `patients` under play-the-winner, when either arm may start.

    E[T] = nψ + (½ − ψ)(1 − hⁿ)/(1 − h), with h = 1 − q − q′ and the limiting share ψ = q′/(q + q′).
    """
    both = failure_rate + other_failure_rate
    share, h = other_failure_rate / both, 1 - both
    # 1 − hⁿ, kept accurate where failures are so rare that h rounds to 1.
    settled = np.where(h > 0.5, -np.expm1(patients * np.log1p(-np.minimum(both, 0.5))), 1 - h**patients)
    return np.asarray(patients * share + (0.5 - share) * settled / both)


class DesignPosterior:
    """Two arms' success rates, given their `successes` and `failures` under play-the-winner.

    The trial has one patient or more.
    """

    def __init__(self, successes: Ints, failures: Ints) -> None:
        self._betas = [JEFFREYS.updated(*counts) for counts in zip(successes, failures, strict=True)]
        # For each arm, rows of success rates and of failure rates, so that neither end rounds away.
        self._nodes = [
            np.array([special.betaincinv(x.a, x.b, _MIDDLES), special.betainccinv(x.b, x.a, _MIDDLES)])
            for x in self._betas
        ]
        first, second = self._nodes[0][1][:, None], self._nodes[1][1]
        patients = int(successes.sum() + failures.sum())
        on_first = expected_patients(first, second, patients)
        masses = np.sqrt(on_first * (patients - on_first)) * np.outer(np.diff(_EDGES), np.diff(_EDGES))
        masses /= masses.sum()
        self._margins = masses.sum(axis=1), masses.sum(axis=0)
        # Sums run over the better known arm, against which the other's distribution changes smoothly.
        self._outer = int(np.argmax(successes + failures))
        self._below = np.pad((masses.T if self._outer else masses).cumsum(axis=1), ((0, 0), (1, 0)))

    def probability_above(self, contrast: Contrast, value: float) -> float:
        """P(the first arm's `contrast` with the second > `value`)."""
        if not (-1 < value < 1 if contrast == "difference" else 0 < value < np.inf):
            return float(value <= 0)
        if self._outer == 0:
            value = -value if contrast == "difference" else 1 / value
        level = _distribution(
            self._betas[1 - self._outer], _partner(contrast, value, *self._nodes[self._outer])
        )
        cell = np.minimum(np.searchsorted(_EDGES, level, side="right"), len(_MIDDLES)) - 1
        low, high = (self._below[np.arange(len(cell)), cell + step] for step in (0, 1))
        below = float((low + (high - low) * (level - _EDGES[cell]) / np.diff(_EDGES)[cell]).sum())
        return min(max(1 - below if self._outer else below, 0), 1)

    def rate_interval(self, arm: int, level: float, kind: IntervalKind) -> Estimate:
        """The posterior mean of an arm's success rate, and its credible interval at `level`."""
        beta, margin = self._betas[arm], self._margins[arm]
        below = np.concatenate([[0], margin.cumsum()[:-1], [1]])

        def quantile(probability: float) -> float:
            return float(special.betaincinv(beta.a, beta.b, np.interp(probability, below, _EDGES)))

        mean = beta.mean + float((margin - np.diff(_EDGES)) @ self._nodes[arm][0])
        return Estimate(mean, *credible_ends(quantile, level, kind))

    def contrast_interval(self, contrast: Contrast, level: float, kind: IntervalKind) -> Estimate:
        """The posterior median of the first arm's contrast with the second, and its credible interval."""
        quantile = partial(
            contrast_quantile, contrast, self._betas, above=partial(self.probability_above, contrast)
        )
        return Estimate(quantile(0.5), *credible_ends(quantile, level, kind))


def _partner(contrast: Contrast, value: float, p: Floats, q: Floats) -> Sequence[Floats]:
    """The success and failure rates that have this contrast with `p` and `q`. They may lie outside 0 to 1."""
    if contrast == "difference":
        return p + value, q - value
    if contrast == "ratio":
        return p * value, q + p * (1 - value)
    return value * p / (value * p + q), q / (value * p + q)


def _distribution(beta: Beta, rates: Sequence[Floats]) -> Floats:
    """P(X ≤ rate), worked out from the nearer end of 0 to 1."""
    low = rates[0] <= rates[1]
    nearer = np.maximum(np.minimum(*rates), 0)
    tail = special.betainc(np.where(low, beta.a, beta.b), np.where(low, beta.b, beta.a), nearer)
    return np.where(low, tail, 1 - tail)
