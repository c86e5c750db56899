"""A negative binomial count that stops at a cap."""

import numpy as np
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.recruitment.moments import negative_binomial, reach, to_cumulants

_SMALL_CAP = 64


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
