"""Cumulants and probabilities of the counts that forecasts are built from, with and without a cap."""

import numpy as np
from scipy import special

from enrolcast.arrays import Floats

_SMALL_CAP, _COUNTS_WORTH_A_PASS = 64, 40
_LONGEST_PRODUCT, _LOG_NEGLIGIBLE = 256, -200


def poisson_mixture(first: Floats, second: Floats, third: Floats) -> Floats:
    """The cumulants of a Poisson count whose mean is random, with the given cumulants."""
    return np.array([first, first + second, first + 3 * second + third])


def factorial(cumulants: Floats) -> Floats:
    """The inverse of `poisson_mixture`."""
    mean, variance, third = cumulants
    return np.array([mean, variance - mean, third - 3 * variance + 2 * mean])


def negative_binomial(mean: Floats, odds: Floats) -> Floats:
    """The cumulants of a negative binomial with variance mean · (1 + odds)."""
    return poisson_mixture(mean, mean * odds, 2 * mean * odds**2)


def binomial(size: Floats, chance: Floats) -> Floats:
    """The first three cumulants of a binomial count, along a new first axis."""
    variance = size * chance * (1 - chance)
    return np.array([size * chance, variance, variance * (1 - 2 * chance)])


def fourth_cumulant(cumulants: Floats) -> Floats:
    """That of the negative binomial or binomial which has the given first three."""
    variance = np.maximum(cumulants[1], 1e-12)
    fourth: Floats = 1.5 * cumulants[2] ** 2 / variance - variance / 2
    return fourth


def to_moments(cumulants: Floats) -> Floats:
    """Moments about 0, which can be averaged over a mixture."""
    mean, variance, third = cumulants
    raw = np.empty(cumulants.shape)
    raw[0] = mean
    raw[1] = second = mean * mean + variance
    raw[2] = (2 * variance + second) * mean + third
    return raw


def to_cumulants(moments: Floats) -> Floats:
    """The first three cumulants, from the first three raw moments along the first axis."""
    mean, second, third = moments
    variance = second - mean * mean
    return np.array([mean, variance, third - mean * (3 * variance + mean * mean)])


def mixed(cumulants: Floats, chances: Floats) -> Floats:
    """The cumulants of a mixture over the last axis."""
    if cumulants.shape[-1] == 1:
        return cumulants[..., 0]
    return to_cumulants((to_moments(cumulants) * chances).sum(axis=-1))


def negative_binomial_pmf(mean: Floats, odds: Floats, size: int) -> Floats:
    """P(0), …, P(size − 1), on a new last axis.

    P(0) = (1 + odds)^(−mean/odds), and P(n + 1) / P(n) = (mean + odds · n) / ((1 + odds)(n + 1)).
    """
    n = np.arange(size - 1.0).reshape(-1, *[1] * mean.ndim)
    log_first = -mean / odds * np.log1p(odds)
    terms = np.empty((size, *mean.shape))
    np.multiply(odds / (1 + odds), n / (n + 1), out=terms[1:])
    terms[1:] += mean / (1 + odds) / (n + 1)
    if size <= _LONGEST_PRODUCT and log_first.min(initial=0) > _LOG_NEGLIGIBLE:
        terms[0] = np.exp(log_first)
        # Row by row: `accumulate` along the first axis takes several times as long.
        for row in range(1, size):
            terms[row] *= terms[row - 1]
    else:
        # A long product, or one that starts from next to nothing, would underflow.
        terms[0], terms[1:] = log_first, np.log(terms[1:] + 1e-300)
        np.exp(np.maximum(terms.cumsum(axis=0), _LOG_NEGLIGIBLE), out=terms)
    return np.moveaxis(terms, 0, -1)


def reach(mean: Floats, odds: Floats) -> Floats:
    """A count that a negative binomial passes less than once in a million times."""
    return np.asarray(mean + 5 * np.sqrt(mean * (1 + odds)) + 10 * odds + 5)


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
    # Each term costs a pass of its own, which pays only over many counts.
    limit = int(np.clip(len(mean) // _COUNTS_WORTH_A_PASS, 1, _SMALL_CAP))
    order = np.argsort(np.minimum(cap, limit).astype(np.uint8), kind="stable")
    starts = np.searchsorted(np.minimum(cap[order], limit), np.arange(limit + 1))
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
