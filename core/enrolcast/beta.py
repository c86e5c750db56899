"""Beta distributions for a response rate: updating, prediction and comparison.

Comparisons are integrals over one rate, taken by Gauss-Legendre panels on the logit scale, where a Beta
density is smooth and bounded even when a or b is below 1. They are good to about 1e-9.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.results import Estimate

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_LOG_UNDERFLOW = -600.0


@dataclass(frozen=True)
class Beta:
    """Belief about a rate from 0 to 1, worth `a` successes and `b` failures.

    >>> from enrolcast import Beta
    >>> belief = Beta(0.5, 0.5).updated(successes=16, failures=7)
    >>> belief.mean, round(belief.probability_above(0.6), 3)
    (0.6875, 0.825)
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        for name, value in (("a", self.a), ("b", self.b)):
            if not 0 < value < math.inf:
                raise InputError(f"A Beta distribution needs a finite `{name}` above 0, not {value}.", name)

    @property
    def mean(self) -> float:
        """The expected rate."""
        return self.a / (self.a + self.b)

    def updated(self, successes: float, failures: float) -> "Beta":
        """The belief after so many more `successes` and `failures`."""
        return Beta(self.a + successes, self.b + failures)

    def probability_above(self, rate: float) -> float:
        """The probability that the true rate is above `rate`."""
        return float(special.betaincc(self.a, self.b, min(max(rate, 0.0), 1.0)))

    def estimate(self, level: float) -> Estimate:
        """The mean, with the equal-tailed interval that holds `level` of the probability."""
        tail = (1 - level) / 2
        lower, upper = special.betaincinv(self.a, self.b, tail), special.betainccinv(self.a, self.b, tail)
        return Estimate(self.mean, float(lower), float(upper))

    def predictive(self, patients: int) -> Floats:
        """The beta-binomial chances of 0, 1, …, m successes among m further patients.

        P(i) = C(m, i) B(a + i, b + m − i) / B(a, b), built from the ratios of neighbouring terms.
        """
        i = np.arange(patients)
        steps = np.log((patients - i) * (self.a + i)) - np.log((i + 1) * (self.b + (patients - i - 1)))
        chances: Floats = special.softmax(np.concatenate(([0.0], np.cumsum(steps))))
        return chances


JEFFREYS = Beta(0.5, 0.5)


def probability_exceeds(first: Beta, second: Beta, margin: float = 0.0) -> float:
    """P(X − Y > margin) for independent X ~ `first` and Y ~ `second`."""
    return float(exceedance_table([first], [second], margin)[0, 0])


def exceedance_table(firsts: Sequence[Beta], seconds: Sequence[Beta], margin: float = 0.0) -> Floats:
    """P(X − Y > margin) for every X in `firsts` (rows) and Y in `seconds` (columns).

    It is P(Y < −margin) + ∫ f_Y(y) P(X > y + margin) dy. All pairs share their nodes, so the whole
    table is one matrix product.
    """
    if abs(margin) >= 1:
        return np.full((len(firsts), len(seconds)), float(margin < 0))
    (xa, xb), (ya, yb) = _columns(firsts), _columns(seconds)
    x, y, log_weights = _quadrature(firsts, seconds, margin)
    inside = _distribution(xb, xa, x[::-1]) @ _masses(ya, yb, y, log_weights).T
    table: Floats = np.clip(inside + special.betainc(ya, yb, max(-margin, 0.0)).T, 0, 1)
    return table


def probabilities_largest(rates: Sequence[Beta]) -> Floats:
    """The chance that each of several independent rates is the largest: ∫ f_i(x) Π_{j≠i} F_j(x) dx."""
    a, b = _columns(rates)
    x, _, log_weights = _quadrature(rates, rates, 0.0)
    below, masses = _distribution(a, b, x), _masses(a, b, x, log_weights)
    chances = np.array([masses[i] @ np.delete(below, i, axis=0).prod(axis=0) for i in range(len(rates))])
    return np.asarray(chances / chances.sum())


def _columns(rates: Sequence[Beta]) -> tuple[Floats, Floats]:
    return np.array([[rate.a] for rate in rates], float), np.array([[rate.b] for rate in rates], float)


def _quadrature(
    firsts: Sequence[Beta], seconds: Sequence[Beta], margin: float
) -> tuple[Floats, Floats, Floats]:
    """Nodes x = y + margin and y, wherever both lie in (0, 1), and the logs of their weights.

    A node is held as the two rows log x and log(1 − x), so that neither end of the range rounds away.
    """
    width, x_start, y_start = 1 - abs(margin), max(margin, 0.0), max(-margin, 0.0)
    shares = np.concatenate((_landmarks(firsts) - x_start, _landmarks(seconds) - y_start)) / width
    tails = _tail_edges([*firsts, *seconds], margin)
    edges = np.unique(np.concatenate((special.logit(shares[(shares > 0) & (shares < 1)]), tails, -tails)))
    half = np.diff(edges)[:, None] / 2
    logits = (edges[:-1, None] + half * (1 + _NODES)).ravel()
    from_ends = math.log(width) + special.log_expit(np.stack((logits, -logits)))
    with np.errstate(divide="ignore"):
        gaps = np.log([[x_start], [y_start]])
    log_weights = np.log(half * _WEIGHTS).ravel() + from_ends.sum(axis=0) - math.log(width)
    return np.logaddexp(gaps, from_ends), np.logaddexp(gaps[::-1], from_ends), log_weights


def _landmarks(rates: Sequence[Beta]) -> Floats:
    """Rates one or two standard deviations apart, across the bulk of each distribution.

    On the arcsine scale that deviation is about 1 / (2 √(a + b)) wherever the mean lies. Steps are powers
    of two, so that similar distributions share their landmarks.
    """
    a, b = _columns(rates)
    step = 2 ** np.floor(-np.log2(a + b + 1) / 2)
    angles = np.unique((np.round(np.arctan(np.sqrt(a / b)) / step) + np.arange(-10, 11)) * step)
    return np.asarray(np.sin(angles[(angles > 0) & (angles < np.pi / 2)]) ** 2)


def _tail_edges(rates: Sequence[Beta], margin: float) -> Floats:
    """Logits from 0 outwards: evenly spaced at first, then widening where all decays exponentially."""
    even = np.arange(0, math.log1p(max(rate.a + rate.b for rate in rates)) + 10, 2)
    reach = even[-1] + 30 / min(1.0, *(min(rate.a, rate.b) for rate in rates))
    widening = even[-1] * 1.5 ** np.arange(1, math.log(reach / even[-1], 1.5) + 1)
    if 0 < abs(margin) < 1e-3:
        return np.concatenate((even, widening, np.arange(-12, 13, 2) - math.log(abs(margin))))
    return np.concatenate((even, widening))


def _masses(a: Floats, b: Floats, nodes: Floats, log_weights: Floats) -> Floats:
    return np.asarray(np.exp((a - 1) * nodes[0] + (b - 1) * nodes[1] - special.betaln(a, b) + log_weights))


def _distribution(a: Floats, b: Floats, nodes: Floats) -> Floats:
    """P(X ≤ node), worked out from the nearer end of (0, 1)."""
    low, log_x = nodes[0] <= nodes[1], nodes.min(axis=0)
    near, far = np.where(low, a, b), np.where(low, b, a)
    tail = special.betainc(near, far, np.exp(log_x))
    tiny = log_x < _LOG_UNDERFLOW
    tail[:, tiny] = np.exp(near[:, tiny] * log_x[tiny] - np.log(near[:, tiny]) - special.betaln(a, b))
    return np.where(low, tail, 1 - tail)
