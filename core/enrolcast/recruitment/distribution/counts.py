"""Distributions of counts, from their first three cumulants."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution.moments import negative_binomial, negative_binomial_pmf
from enrolcast.search import TIE, first_reaching, probit

_LARGEST_COUNT = 2.0**52
_FEW_COMPONENTS = 6


@dataclass(frozen=True, eq=False)
class Tables:
    """Exact distribution functions: `length[column, component]` values from `first[…]` on, or none."""

    first: Ints
    length: Ints
    values: Floats


@dataclass(frozen=True, eq=False)
class Counts:
    """One distribution for each column, each a mixture of components.

    `cumulants` has shape (3, columns, components), `weights` broadcasts against the last two, and no
    count exceeds its column's `ceiling`. A component is a shifted negative binomial or binomial, mirrored
    if its skew is negative. A true negative binomial, binomial or Poisson is reproduced exactly.
    `tables` overrule the cumulants as far as they go. A lone component is worked out `exact`ly.
    """

    weights: Floats
    cumulants: Floats
    ceiling: Floats
    tables: Tables | None = None
    exact: bool = True

    @property
    def mean(self) -> Floats:
        mean: Floats = (self.weights * self.cumulants[0]).sum(axis=1)
        return mean

    @cached_property
    def _family(self) -> Floats:
        mean, variance, third = self.cumulants
        variance = np.maximum(variance, 1e-12)
        sign = np.where(third < 0, -1.0, 1.0)
        # The variance is (1 + odds) times the unshifted mean: odds > 0 is negative binomial, < 0 binomial.
        odds = (np.abs(third) / variance - 1) / 2
        odds = np.where(np.abs(odds) < 1e-7, 1e-7, odds)
        unshifted = variance / (1 + odds)
        start = unshifted - sign * mean + (sign > 0)
        binomial = odds < 0
        chance = np.where(binomial, -odds, odds / (1 + odds))
        weights = self.weights + np.zeros(mean.shape)
        return np.array([sign, start, unshifted / np.abs(odds), binomial, chance, weights])

    def at_most(self, n: Floats, columns: Ints) -> Floats:
        """P(count ≤ n[j]) in column `columns[j]`."""
        sign, start, size, binomial, chance, weights = self._family[:, columns]
        successes = start + sign * n[:, None]
        others = size - binomial * (successes - 1)
        tail = _incomplete_beta(successes, others, chance, exact=self.exact and self.cumulants.shape[2] == 1)
        each = (sign > 0) - sign * tail
        if tables := self.tables:
            length = tables.length[columns]
            place = np.clip(n[:, None], 0, np.maximum(length - 1, 0)).astype(np.int64)
            tabled = tables.values[tables.first[columns] + place]
            each = np.where(n[:, None] < length, tabled, np.where(length > 0, np.maximum(each, tabled), each))
        total = (weights * each).sum(axis=1)
        return np.where(n >= self.ceiling[columns], 1, total.clip(0, 1) * (n >= 0))

    def quantiles(self, probabilities: Floats) -> Floats:
        """The smallest n with P(count ≤ n) ≥ p: shape (columns, probabilities)."""
        guess, spread = self._rough_quantiles(probabilities)
        columns = np.repeat(np.arange(len(guess)), len(probabilities))
        found = first_reaching(
            lambda n, problems: self.at_most(n, columns[problems]),
            np.tile(probabilities, len(guess)),
            guess.ravel(),
            spread.ravel(),
            np.minimum(self.ceiling[columns], _LARGEST_COUNT),
        )
        return found.reshape(guess.shape)

    def _rough_quantiles(self, probabilities: Floats) -> tuple[Floats, Floats]:
        """First guesses, and counts per probit there. Each component's √count is taken as normal."""
        mean, variance = np.maximum(self.cumulants[:2], 0)
        square = np.minimum(variance / (4 * mean + 1), mean) + 1e-3
        middle, width = np.sqrt(np.abs(mean + 0.5 - square)), np.sqrt(square)
        centre = (self.weights * middle).sum(axis=1, keepdims=True)
        sd = np.sqrt((self.weights * (square + (middle - centre) ** 2)).sum(axis=1, keepdims=True))
        wanted = special.ndtri(probabilities)
        root, slope = centre + sd * wanted, sd
        weights = np.broadcast_to(self.weights, mean.shape)[..., None]
        for _ in range(2 * (mean.shape[1] > _FEW_COMPONENTS)):
            z = (root[..., None] - middle[:, None]) / width[:, None]
            score = probit((special.ndtr(z) @ weights)[..., 0])
            density = ((np.exp(-z * z / 2) / width[:, None]) @ weights)[..., 0]
            slope = np.minimum(np.exp(-score * score / 2) / (density + 1e-100), 2 * sd)
            root = root + slope * (wanted - score).clip(-1, 1)
        root = np.maximum(root, 0)
        return root * root - 1, 2 * root * slope


def _incomplete_beta(a: Floats, b: Floats, x: Floats, exact: bool) -> Floats:
    """I_x(a, b), taken as 1 for a ≤ 0 and 0 for b ≤ 0.

    Unless `exact`, it is Peizer and Pratt's (1968) normal approximation where a, b ≥ 2: within 0.001 at
    worst and 0.00001 from 30 up, in a twentieth of the time.
    """
    slow = np.ones(a.shape, bool) if exact else np.minimum(a, b) < 2
    value = np.empty(a.shape) if exact else _peizer_pratt(np.maximum(a, 2), np.maximum(b, 2), x)
    if slow.any():
        a, b = a[slow], b[slow]
        value[slow] = np.where(
            a <= 0, 1, special.betainc(np.maximum(a, 1e-300), np.maximum(b, 1e-300), x[slow])
        )
    return value


def _peizer_pratt(a: Floats, b: Floats, x: Floats) -> Floats:
    n, y = a + b - 1, np.maximum(1 - x, 1e-17)
    gap = (n + 1 / 3) * x - a + 1 / 3 + 0.02 * (x / b - y / a + (x - 0.5) / (n + 1))
    stretch = 1 + x * _skew_term((b - 0.5) / (n * y)) + y * _skew_term((a - 0.5) / (n * x))
    return special.ndtr(gap * np.sqrt(np.maximum(stretch, 0) / ((n + 1 / 6) * x * y)))


def _skew_term(ratio: Floats) -> Floats:
    gap = 1 - ratio
    # The term is 0/0 at a ratio of 1, where its limit is 0; the small constant takes it there.
    return (gap * (1 + ratio) + 2 * ratio * np.log(ratio)) / (gap * gap + 1e-10)


def mixture_quantiles(
    weights: Floats, mean: Floats, odds: Floats, ceiling: Floats, probabilities: Floats
) -> Floats:
    """Quantiles of mixtures of negative binomials, each given as a row: (rows, probabilities).

    Most centres' counts are small, and for those it is quickest to add up the probabilities.
    """
    found = np.empty((len(mean), len(probabilities)))
    left = np.ones(len(mean), bool)
    expected = (weights * mean).sum(axis=1)
    for size in (16, 64, 256):
        rows = np.flatnonzero(left & (expected < size / 2.5))
        step = max(2_000_000 // (size * mean.shape[1]), 1)
        for first in range(0, len(rows), step):
            part = rows[first : first + step]
            each = negative_binomial_pmf(mean[part], odds[part], size)
            cdf = np.einsum("rcn,rc->nr", each, weights[part]).cumsum(axis=0)
            below = (cdf[..., None] < probabilities - TIE).sum(axis=0)
            found[part] = np.minimum(below, ceiling[part, None])
        left[rows] = found[rows].max(axis=1) >= size
    if left.any():
        large = Counts(weights[left], negative_binomial(mean[left], odds[left]), ceiling[left])
        found[left] = large.quantiles(probabilities)
    return found
