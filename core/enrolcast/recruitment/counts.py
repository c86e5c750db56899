"""Distributions of counts, from their first three cumulants."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.search import TIE, first_reaching

_LARGEST_COUNT = 2.0**52
_SMALL_CAP = 64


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
    `tables` overrule the cumulants as far as they go.
    """

    weights: Floats
    cumulants: Floats
    ceiling: Floats
    tables: Tables | None = None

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
        weights = np.broadcast_to(self.weights, mean.shape)
        return np.array([sign, start, unshifted / np.abs(odds), binomial, chance, weights])

    def at_most(self, n: Floats, columns: Ints) -> Floats:
        """P(count ≤ n[j]) in column `columns[j]`."""
        sign, start, size, binomial, chance, weights = self._family[:, columns]
        successes = start + sign * n[:, None]
        others = size - binomial * (successes - 1)
        tail = _incomplete_beta(successes, others, chance, exact=self.cumulants.shape[2] == 1)
        each = (sign > 0) - sign * tail
        if tables := self.tables:
            length = tables.length[columns]
            place = np.clip(n[:, None], 0, np.maximum(length - 1, 0)).astype(np.int64)
            tabled = tables.values[tables.first[columns] + place]
            each = np.where(n[:, None] < length, tabled, np.where(length > 0, np.maximum(each, tabled), each))
        total = (weights * each).sum(axis=1)
        return np.where(n >= self.ceiling[columns], 1, np.where(n < 0, 0, np.clip(total, 0, 1)))

    def quantiles(self, probabilities: Floats) -> Floats:
        """The smallest n with P(count ≤ n) ≥ p: shape (columns, probabilities)."""
        mean, variance = np.maximum(self.cumulants[:2], 0)
        # First guess: a normal distribution of log(count + 1).
        log_variance = np.log1p(variance / (mean + 1) ** 2)
        log_mean = np.log1p(mean) - log_variance / 2
        centre = (self.weights * log_mean).sum(axis=1, keepdims=True)
        sd = np.sqrt((self.weights * (log_variance + (log_mean - centre) ** 2)).sum(axis=1, keepdims=True))
        guess = np.exp(centre + sd * special.ndtri(probabilities))
        columns = np.repeat(np.arange(len(mean)), len(probabilities))
        found = first_reaching(
            lambda n, problems: self.at_most(n, columns[problems]),
            np.tile(probabilities, len(mean)),
            guess.ravel() - 1.5,
            (guess * sd).ravel(),
            np.minimum(self.ceiling[columns], _LARGEST_COUNT),
        )
        return found.reshape(guess.shape)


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


def poisson_mixture(first: Floats, second: Floats, third: Floats) -> Floats:
    """The cumulants of a Poisson count whose mean is random, with the given cumulants."""
    return np.array([first, first + second, first + 3 * second + third])


def negative_binomial(mean: Floats, odds: Floats) -> Floats:
    """The cumulants of a negative binomial with variance mean · (1 + odds)."""
    return poisson_mixture(mean, mean * odds, 2 * mean * odds**2)


def negative_binomial_pmf(mean: Floats, odds: Floats, size: int) -> Floats:
    """P(0), …, P(size − 1), on a new last axis."""
    n = np.arange(size - 1.0)
    steps = np.empty((*mean.shape, size))
    steps[..., 0] = -mean / odds * np.log1p(odds)
    mean, odds = mean[..., None], odds[..., None]
    np.log((mean + odds * n) / ((1 + odds) * (n + 1)) + 1e-300, out=steps[..., 1:])
    return np.asarray(np.exp(np.maximum(steps.cumsum(axis=-1), -200)))


def mixture_quantiles(
    weights: Floats, mean: Floats, odds: Floats, ceiling: Floats, probabilities: Floats
) -> Floats:
    """Quantiles of mixtures of negative binomials, each given as a row: (rows, probabilities).

    Most centres' counts are small, and for those it is quickest to add up the probabilities.
    """
    found = np.empty((len(mean), len(probabilities)))
    left = np.arange(len(mean))
    expected = (weights * mean).sum(axis=1)
    for size in (16, 64, 256):
        rows = left[expected[left] < size / 2.5]
        step = max(2_000_000 // (size * mean.shape[1]), 1)
        for first in range(0, len(rows), step):
            part = rows[first : first + step]
            cdf = (weights[part, None] @ negative_binomial_pmf(mean[part], odds[part], size)).cumsum(axis=-1)
            found[part] = np.minimum((cdf < probabilities[:, None] - TIE).sum(axis=-1), ceiling[part, None])
        left = np.setdiff1d(left, rows[found[rows].max(axis=1) < size], assume_unique=True)
    if len(left):
        large = Counts(weights[left], negative_binomial(mean[left], odds[left]), ceiling[left])
        found[left] = large.quantiles(probabilities)
    return found


def reach(mean: Floats, odds: Floats) -> Floats:
    """A count that a negative binomial passes less than once in a million times."""
    return np.asarray(mean + 5 * np.sqrt(mean * (1 + odds)) + 10 * odds + 5)


def fourth_cumulant(cumulants: Floats) -> Floats:
    """That of the negative binomial or binomial which has the given first three."""
    variance = np.maximum(cumulants[1], 1e-12)
    fourth: Floats = 1.5 * cumulants[2] ** 2 / variance - variance / 2
    return fourth


def binomial(size: Floats, chance: Floats) -> Floats:
    variance = size * chance * (1 - chance)
    return np.array([size * chance, variance, variance * (1 - 2 * chance)])


def to_moments(cumulants: Floats) -> Floats:
    """Moments about 0, which can be averaged over a mixture."""
    mean, variance, third = cumulants
    square = mean * mean
    return np.array([mean, variance + square, third + mean * (3 * variance + square)])


def to_cumulants(moments: Floats) -> Floats:
    mean, second, third = moments
    variance = second - mean * mean
    return np.array([mean, variance, third - mean * (3 * variance + mean * mean)])


def mixed(cumulants: Floats, chances: Floats) -> Floats:
    """The cumulants of a mixture over the last axis."""
    if cumulants.shape[-1] == 1:
        return cumulants[..., 0]
    return to_cumulants((to_moments(cumulants) * chances).sum(axis=-1))


def capped(mean: Floats, odds: Floats, cap: Floats) -> tuple[Floats, Floats]:
    """The cumulants of min(N, cap) for a negative binomial N, and E[N; N ≤ cap].

    The second is how fast the capped mean grows with the log of the rate. With Y = N − cap and size r,
    (n + 1)(1 + odds) P(n + 1) = odds (n + r) P(n) gives each E[Yʲ; N ≤ cap] from those before it.
    """
    cumulants, slope = negative_binomial(mean, odds), mean.copy()
    near = (mean > 0) & (cap < 1.5 * reach(mean, odds))
    mean, odds, cap = mean[near], odds[near], np.broadcast_to(cap, near.shape)[near]
    weight, gap = mean + odds * cap, cap - mean
    within, edge = _up_to_cap(mean, odds, cap)
    first = np.clip(-edge - gap * within, -cap, 0)
    second = np.clip((odds - gap) * first + weight * within - edge, -first, -first * cap)
    third = (2 * odds - gap) * second + (odds + 2 * weight) * first + weight * within - edge
    shortfall = to_cumulants(np.array([first, second, np.clip(third, -second * cap, -second)]))
    shortfall[0] += cap
    cumulants[:, near], slope[near] = shortfall, first + cap * within
    return cumulants, slope


def _up_to_cap(mean: Floats, odds: Floats, cap: Floats) -> tuple[Floats, Floats]:
    """P(N ≤ cap), and (mean + odds · cap) P(N = cap). Small caps are quicker to add up term by term."""
    within, at_cap = np.empty((2, len(mean)))
    order = np.argsort(np.minimum(cap, _SMALL_CAP).astype(np.uint8), kind="stable")
    starts = np.searchsorted(np.minimum(cap[order], _SMALL_CAP), np.arange(_SMALL_CAP + 1))
    small, large = order[: starts[-1]], order[starts[-1] :]

    ratio = odds[small] / (1 + odds[small])
    size = mean[small] / odds[small]
    term = np.exp(-size * np.log1p(odds[small]))
    total = term.copy()
    for n, first in enumerate(starts[1:-1][starts[1:-1] < len(small)].tolist()):
        term[first:] *= (size[first:] + n) * ratio[first:] / (n + 1)
        total[first:] += term[first:]
    within[small], at_cap[small] = total, term

    size, own_odds, own_cap = mean[large] / odds[large], odds[large], cap[large]
    within[large] = 1 - special.betainc(own_cap + 1, size, own_odds / (1 + own_odds))
    log_term = (
        -special.betaln(size, own_cap + 1) - own_cap * np.log1p(1 / own_odds) - size * np.log1p(own_odds)
    )
    at_cap[large] = np.exp(log_term) / (size + own_cap)
    return within, (mean + odds * cap) * at_cap
