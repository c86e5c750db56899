"""Pools the hundreds of nodes of a mixture of rates into a few components.

Neighbouring nodes, by the enrolment they expect, are merged by their moments. That is faster, and it is
smoother than the nodes themselves when a large trial makes each of them narrow.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution.process import Process

HEAVY_TAILED, VERY_HEAVY_TAILED = 0.02, 0.08
_FEW_CENTRES = 60


@dataclass(frozen=True, eq=False)
class Block:
    """Nodes of one regime: `shares[k, m, s]` is the part of component k that is `rows[m]` on `paths[s]`."""

    rows: Ints
    paths: slice
    shares: Floats


@dataclass(frozen=True, eq=False)
class Pool:
    """A mixture's nodes merged into fewer components, which have these `weights`, in `blocks` by regime."""

    weights: Floats
    blocks: list[Block]

    def __len__(self) -> int:
        return len(self.weights)

    def average(self, rows: Floats) -> Floats:
        """Each component's average of values given for every row (or for one): (components, …)."""
        if len(rows) == 1:
            return np.broadcast_to(rows, (len(self), *rows.shape[1:]))
        return np.concatenate(
            [np.tensordot(block.shares.sum(axis=2), rows[block.rows], 1) for block in self.blocks]
        )


def pool(process: Process, coarseness: float) -> Pool:
    """`coarseness` scales the width of the components; 1 suits the total of many centres."""
    rates, schedule = process.rates, process.schedule
    if rates.certain:
        return Pool(np.ones(1), [Block(np.zeros(1, np.int64), slice(1), np.ones((1, 1, 1)))])
    exposure = process.rough_exposure(365)
    mean = (rates.shape * rates.scale) @ exposure
    noise = np.sqrt((rates.shape * rates.scale**2) @ exposure**2) / mean
    pace = np.log(rates.clock.elapsed(np.array(schedule.latest.max(initial=0) + 365)))
    weights, blocks = [], []
    family, widest = rates.regime, 0.5
    if process.rate_kurtosis_error > VERY_HEAVY_TAILED and len(process) <= _FEW_CENTRES:
        # Rows with like totals can split them very differently between the known centres and the new.
        family, widest = np.arange(len(family)), 0.3
    elif process.rate_kurtosis_error > HEAVY_TAILED:
        # Merging very skewed nodes, or unlike shapes, would give moments that describe none of them.
        family, widest = 100 * family + np.rint(2 * np.log(rates.new_shape)).astype(np.int64), 0.3
    for member in np.unique(family):
        rows = np.flatnonzero(family == member)
        used = np.flatnonzero(rates.weights[rows].any(axis=0))
        paths = slice(used[0], used[-1] + 1)
        mass = rates.weights[rows, paths]
        score = np.log(mean[rows])[:, None] + pace[paths]
        score -= (mass * score).sum() / mass.sum()
        sd = np.sqrt((mass * score**2).sum() / mass.sum())
        own_noise = mass.sum(axis=1) @ noise[rows] / mass.sum()
        score /= coarseness * min(max(0.7 * sd, 1.5 * own_noise, 1e-6), widest)
        # Tails too thin to matter join the outermost component that does.
        tail = min(3e-4, mass.sum() / 2)
        order = np.argsort(score, axis=None)
        ends = np.searchsorted(mass.ravel()[order].cumsum(), np.array([tail, mass.sum() - tail]))
        low, high = np.rint(score.ravel()[order[ends]])
        # Overlapping triangles, so that the components add up to a density without ripples.
        nearness = 1 - np.abs(np.clip(score, low, high) - np.arange(low, high + 1)[:, None, None])
        shares = np.maximum(nearness, 0) * mass
        total = shares.sum(axis=(1, 2))
        weights.append(total[total > 0])
        blocks.append(Block(rows, paths, shares[total > 0] / weights[-1][:, None, None]))
    return Pool(np.concatenate(weights), blocks)


@dataclass(frozen=True, eq=False)
class Margins:
    """Each centre on its own: in every component and variant, a negative binomial count before its cap."""

    process: Process
    pool: Pool

    @cached_property
    def _rate_moments(self) -> list[Floats]:
        """For each block of the pool, shape (2, centres, its components, its paths)."""
        rates = self.process.rates
        mean = rates.shape * rates.scale
        moments = np.array([mean.T, (mean * (mean + rates.scale)).T])
        return [np.tensordot(moments[..., block.rows], block.shares, (2, 1)) for block in self.pool.blocks]

    @classmethod
    def by_kind(cls, process: Process, pool: Pool) -> list[tuple[Ints, "Margins"]]:
        """Centres with opening windows and those without, apart, so that only the first have variants."""
        windowed = process.schedule.uncertain
        kinds = (np.flatnonzero(windowed), np.flatnonzero(~windowed))
        return [(centres, cls(process.select(centres), pool)) for centres in kinds if len(centres)]

    @property
    def cost(self) -> float:
        """Rough nanoseconds for one day of `on`, and for using it."""
        process = self.process
        variants = process.window_nodes + 2 if process.schedule.windows else 1
        counts = len(process) * variants * len(self.pool) * (110 if process.capped else 30)
        return process.exposure_cost(process.schedule) + counts

    def on(self, days: Floats, nodes: int) -> tuple[Floats, Floats, Floats]:
        """Mean and odds as (centres, components, days, variants), and the variants' chances to match."""
        exposure, chances = self.process.exposure(self.process.schedule, days, nodes)
        paths, centres, *rest = exposure.shape
        flat = exposure.reshape(paths, centres, -1).transpose(1, 0, 2)
        powers = np.array([flat, flat * flat])
        parts = zip(self._rate_moments, self.pool.blocks, strict=True)
        pooled = np.concatenate([own @ powers[:, :, block.paths] for own, block in parts], axis=2)
        mean, second = pooled.reshape(2, centres, -1, *rest)
        odds = np.maximum(second / np.maximum(mean, 1e-200) - mean, 1e-9 * mean + 1e-100)
        return mean, odds, chances[:, None]
