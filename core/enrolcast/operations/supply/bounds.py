"""From simulated patients by place and arm to the supply that covers them."""

from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.operations.events.sampling import quantiles_of
from enrolcast.operations.supply.blocks import Blocks
from enrolcast.recruitment.distribution.predictive import Curve


@dataclass(frozen=True, eq=False)
class Demand:
    """Further patients at some places. `patients` is by place; `arms` and `bounds` are by place and arm.

    `short` is the chance that a place exceeds the bound of some arm, and `any_short` that some place does.
    """

    patients: Curve
    arms: Curve
    bounds: Ints
    short: Floats
    any_short: float


def demand(counts: Ints, blocks: Blocks, risk: float, probabilities: Floats) -> Demand:
    """`counts` is (trials, places, arms). The bounds L_j have P(n_j ≤ L_j for every arm j) ≥ 1 − risk.

    All arms of a place are covered to the same quantile, the lowest that holds them together.
    """
    trials, places, arms = counts.shape
    # Arms with the same ratio have the same distribution. Pooling them keeps noise from telling them apart.
    alike = [np.flatnonzero(blocks.places == size) for size in np.unique(blocks.places)]
    # Of n + 1 trials, the real one is as likely to hold any rank as the n simulated ones.
    rank = min(int(np.ceil((1 - risk) * (trials + 1) - 1e-9)), trials) - 1
    quantiles, bounds = np.empty((places, arms, len(probabilities))), np.empty((places, arms), np.int64)
    short, any_short = np.empty(places), np.zeros(trials, bool)
    for place in range(places):
        own = counts[:, place].T.astype(np.int64)
        below = [_shares_below(own[group]) for group in alike]
        levels = [shares[own[group]].max(axis=0) for shares, group in zip(below, alike, strict=True)]
        level = np.partition(np.max(levels, axis=0), rank)[rank]
        for shares, group in zip(below, alike, strict=True):
            bounds[place, group] = np.searchsorted(shares, level, side="right") - 1
            quantiles[place, group] = np.searchsorted(shares, probabilities - 1e-12) - 1
        exceeded = (own > bounds[place, :, None]).any(axis=0)
        short[place] = exceeded.mean()
        any_short |= exceeded
    totals = counts.sum(axis=2, dtype=np.int32)
    patients = Curve(totals.mean(axis=0), quantiles_of(totals, probabilities))
    by_arm = Curve(patients.mean[:, None] * blocks.shares, quantiles)
    return Demand(patients, by_arm, bounds, short, float(any_short.mean()))


def _shares_below(values: Ints) -> Floats:
    """P(X < n), for n from 0 to the largest value."""
    times = np.bincount(values.ravel())
    shares: Floats = (times.cumsum() - times) / values.size
    return shares
