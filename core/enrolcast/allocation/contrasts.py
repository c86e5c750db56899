"""The posterior of the difference, ratio and odds ratio of two rates, for many pairs at once.

A contrast equals a given value along a rising curve (x(t), y(t)) in the unit square, so that
P(contrast > value) = P(Y < y(−∞)) + ∫ P(X > x(t)) f_Y(y(t)) y′(t) dt. Gauss-Legendre panels in t give both
that integral and, by their partial sums, P(X > x(t)). The results are good to about 1e-7.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.beta import Beta

Contrast: TypeAlias = Literal["difference", "ratio", "odds_ratio"]
CONTRASTS: tuple[Contrast, ...] = ("difference", "ratio", "odds_ratio")
NO_EFFECT: dict[Contrast, float] = {"difference": 0.0, "ratio": 1.0, "odds_ratio": 1.0}

_NODES, _WEIGHTS = legendre.leggauss(8)
# Turns the masses at a panel's nodes into the integrals from the panel's start to each node.
_PARTIAL_SUMS = (
    legendre.legval(_NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 7)), lbnd=-1))
    / _WEIGHTS[:, None]
)
_AROUND = np.array([-28, -19, -13, -9, -6, -4, -2, 0, 2, 4, 6, 9, 13, 19, 28.0])
_PAIRS_AT_ONCE = 256


def contrast_of(contrast: Contrast, first: float, second: float) -> float:
    """The difference, ratio or odds ratio of the `first` success rate against the `second`."""
    if contrast == "difference":
        return first - second
    return first / second if contrast == "ratio" else first * (1 - second) / (second * (1 - first))


@dataclass(frozen=True)
class _Path:
    """One rate along the curve: `below` + `width` × expit(t + `shift`), which stops `above` short of 1."""

    below: float = 0.0
    width: float = 1.0
    above: float = 0.0
    shift: float = 0.0

    def edges(self, a: Floats, b: Floats) -> Floats:
        """Values of t between which these Beta densities are smooth."""
        logits = _logit_edges(a, b)
        with np.errstate(divide="ignore", invalid="ignore"):
            gaps, ends = np.log([[self.below], [self.above]]), special.log_expit([logits, -logits])
            inside = ends + np.log(-np.expm1(np.minimum(gaps - ends, 0)))
            bends = (gaps - math.log(self.width)) * [[1], [-1]]
            edges: Floats = np.append(inside[0] - inside[1], bends[np.abs(bends) > 6][:, None] + _AROUND)
        return edges[np.isfinite(edges)] - self.shift

    def masses(self, a: Floats, b: Floats, nodes: Floats, weights: Floats) -> Floats:
        """The probability that each node stands for, a row to each Beta(a, b)."""
        inside = math.log(self.width) + special.log_expit([nodes + self.shift, -nodes - self.shift])
        with np.errstate(divide="ignore"):
            ends = np.logaddexp(np.log([[self.below], [self.above]]), inside)
        log_steps = (inside - ends).sum(axis=0) + np.log(weights) - math.log(self.width)
        terms = np.column_stack([a, b, -special.betaln(a, b), np.ones_like(a)])
        exponents = terms @ np.vstack([ends, np.ones_like(nodes), log_steps])
        # The floor keeps exp clear of subnormal numbers, which are slow.
        masses: Floats = np.exp(np.maximum(exponents, -100, out=exponents), out=exponents)
        return masses


def _logit_edges(a: Floats, b: Floats) -> Floats:
    """Two standard deviations apart through the bulk (even on the arcsine scale), and wider in the tails."""
    centre, spread = np.log(a / b), 7 * np.sqrt(1 / a + 1 / b)
    lowest, highest = (centre - spread - 20 / a).min(), (centre + spread + 20 / b).max()
    size = (a + b).max() + 1
    bulk = 2 * np.log(np.tan(np.linspace(0, np.pi / 2, math.ceil(np.pi / 2 * math.sqrt(size)) + 1)[1:-1]))
    tail = math.log(size) + np.concatenate([[-2, 0, 2], 4 * 1.6 ** np.arange(22)])
    edges = np.concatenate([bulk, tail, -tail])
    return np.append(edges[(edges > lowest) & (edges < highest)], [lowest, highest])


def _curve(contrast: Contrast, value: float) -> tuple[_Path, _Path]:
    if contrast == "odds_ratio":
        return _Path(shift=math.log(value)), _Path()
    if contrast == "ratio":
        part = min(value, 1 / value)
        high, low = _Path(), _Path(width=part, above=1 - part)
    else:
        gap = abs(value)
        high, low = _Path(below=gap, width=1 - gap), _Path(width=1 - gap, above=gap)
    return (high, low) if value > NO_EFFECT[contrast] else (low, high)


def probabilities_above(contrast: Contrast, value: float, a: Floats, b: Floats) -> Floats:
    """P(contrast of X with Y > value) for each column: X ~ Beta(a[0], b[0]) and Y ~ Beta(a[1], b[1])."""
    if not (-1 < value < 1 if contrast == "difference" else 0 < value < math.inf):
        return np.full(a.shape[1], float(value <= 0))
    x, y = _curve(contrast, value)
    blocks = [slice(start, start + _PAIRS_AT_ONCE) for start in range(0, a.shape[1], _PAIRS_AT_ONCE)]
    return np.concatenate([_integrate(x, y, a[:, block], b[:, block]) for block in blocks]).clip(0, 1)


def _integrate(x: _Path, y: _Path, a: Floats, b: Floats) -> Floats:
    edges = np.unique(np.concatenate([x.edges(a[0], b[0]), y.edges(a[1], b[1]), _AROUND]))
    half = np.diff(edges)[:, None] / 2
    nodes, weights = (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()
    x_masses = x.masses(a[0], b[0], nodes, weights).reshape(-1, _NODES.size)
    y_masses = y.masses(a[1], b[1], nodes, weights).reshape(-1, _NODES.size)
    x_panels, y_panels = (
        (masses @ np.ones(_NODES.size)).reshape(-1, half.size) for masses in (x_masses, y_masses)
    )
    x_beyond = special.betaincc(a[0], b[0], x.below)[:, None] - x_panels.cumsum(axis=1) + x_panels
    within = ((x_masses @ _PARTIAL_SUMS) * y_masses).reshape(len(x_panels), -1).sum(axis=1)
    total: Floats = special.betainc(a[1], b[1], y.below) + (x_beyond * y_panels).sum(axis=1) - within
    return total


def shapes(rates: Sequence[Beta]) -> tuple[Floats, Floats]:
    """The `a` and the `b` of each distribution, as columns."""
    a, b = np.array([(rate.a, rate.b) for rate in rates], float).T
    return a[:, None], b[:, None]


def probability_above(contrast: Contrast, value: float, pair: Sequence[Beta]) -> float:
    """P(the `contrast` of a `pair` of independent rates, the first against the second, > `value`)."""
    return float(probabilities_above(contrast, value, *shapes(pair))[0])


class PairedCounts:
    """Many trials' counts on two arms, sorted so that a threshold on the posterior is quick to apply.

    Among trials with the same failures and the same total of successes, every contrast rises with the
    first arm's successes. So one bisection settles each such group.
    """

    def __init__(self, successes: Ints, failures: Ints, priors: Sequence[Beta]) -> None:
        columns = (failures[0], failures[1], successes.sum(axis=0), successes[0])
        sizes = [int(column.max()) + 1 for column in columns]
        keys, kept, self.column_of_trial = np.unique(
            np.ravel_multi_index(columns, sizes), return_index=True, return_inverse=True
        )
        _, self._starts, self._group = np.unique(keys // sizes[-1], return_index=True, return_inverse=True)
        a, b = shapes(priors)
        self.a, self.b = a + successes[:, kept], b + failures[:, kept]

    def surer_than(self, threshold: float, contrast: Contrast, value: float) -> Bools:
        """For each trial, whether P(contrast > value) is above the threshold."""
        low, high = self._starts.copy(), np.append(self._starts[1:], self._group.size)
        while (unsettled := np.flatnonzero(low < high)).size:
            middle = (low[unsettled] + high[unsettled]) // 2
            sure = probabilities_above(contrast, value, self.a[:, middle], self.b[:, middle]) > threshold
            high[unsettled[sure]], low[unsettled[~sure]] = middle[sure], middle[~sure] + 1
        return (np.arange(self._group.size) >= low[self._group])[self.column_of_trial]
