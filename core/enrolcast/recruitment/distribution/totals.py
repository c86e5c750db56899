"""The first three cumulants of enrolment, summed over groups of centres."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution import moments
from enrolcast.recruitment.distribution.moments import capped
from enrolcast.recruitment.distribution.pooling import VERY_HEAVY_TAILED, Margins, Pool
from enrolcast.recruitment.distribution.process import Process
from enrolcast.recruitment.record.exposure import Schedule

_WORKING_SIZE = 1_000_000
_FEW_CENTRES = 12


def in_batches(days: Floats, values_per_day: int) -> Iterator[Floats]:
    """Runs of days short enough to keep the working arrays small."""
    step = max(_WORKING_SIZE // max(values_per_day, 1), 1)
    return (days[first : first + step] for first in range(0, len(days), step))


def sum_by(group: Ints, values: Floats, groups: int) -> Floats:
    """Sums over the first axis, within groups numbered from 0."""
    if groups == 1:
        return np.asarray(np.sum(values, axis=0, keepdims=True))
    total = np.zeros((groups, *values.shape[1:]))
    np.add.at(total, group, values)
    return total


@dataclass(frozen=True, eq=False)
class Totals:
    """`group[i]` numbers the group of centre i, from 0, with none empty."""

    process: Process
    pool: Pool
    group: Ints

    @cached_property
    def groups(self) -> int:
        return int(self.group.max()) + 1

    @cached_property
    def _cells(self) -> tuple[Schedule, list[int], Floats]:
        """Centres of one group and one schedule have the same exposure, so their rates are summed once.

        Gives the cells' schedule, where each group's cells start, and sums as (terms, rows, cells).
        """
        process = self.process
        key = self.group * len(process) + process.schedule.alike
        order = np.argsort(key, kind="stable")
        first = np.flatnonzero(np.append(True, np.diff(key[order]) > 0))
        scale = process.rates.scale[:, order]
        mean = process.rates.shape[:, order] * scale
        variance = mean * scale
        terms = [mean, variance, 2 * variance * scale]
        if process.schedule.windows:
            terms += [mean * mean, 3 * mean * variance, mean * mean * mean]
        sums = np.array([np.add.reduceat(term, first, axis=1) for term in terms])
        starts = np.searchsorted(self.group[order[first]], np.arange(self.groups + 1))
        return process.schedule.select(order[first]), starts.tolist(), sums

    @property
    def _heavy_tailed(self) -> bool:
        return self.groups == 1 and self.process.rate_kurtosis_error > VERY_HEAVY_TAILED

    @cached_property
    def _margins(self) -> list[tuple[Ints, Margins]]:
        """For caps, and wherever the three cumulants must be checked."""
        process, schedule = self.process, self.process.schedule
        if (process.drifting and schedule.windows and not process.capped) or not (
            self._heavy_tailed
            or process.capped
            or process.rates.certain
            or (schedule.windows and len(process) <= _FEW_CENTRES)
        ):
            return []
        return Margins.by_kind(process, self.pool)

    def cumulants(self, days: Floats) -> Floats:
        """Shape (5, groups, days, components): three cumulants, the kurtosis error, the common variance.

        The kurtosis error is how far the excess kurtosis may be from the one that the three imply.
        By Edgeworth's expansion, probabilities are then out by about a fortieth of it. The common variance is
        that of the factor that would give independent centres the covariance they have within the component.
        """
        process = self.process
        variants = process.window_nodes + 2 if process.schedule.windows else 1
        singly = len(process) + process.schedule.windows * variants if self._margins else 0
        pending = len(process.pending.size) * len(process.rates.shape) if process.pending else 0
        size = (len(self._cells[0]) * variants + 4 * singly) * (
            len(process.rates.clock) + len(self.pool)
        ) + pending
        nodes = (self.groups * 40 + len(self._cells[0])) * np.count_nonzero(process.rates.weights)
        cost = (
            process.exposure_cost(self._cells[0]) + sum(margins.cost for _, margins in self._margins) + nodes
        )
        process.budget.charge((500_000 + 1_000_000 * len(self._margins)) + len(days) * cost)
        batches = in_batches(days, size + self.groups * len(self.pool) + process.rates.weights.size)
        return np.concatenate([self._cumulants(batch) for batch in batches], axis=2)

    def uncapped(self, days: Floats) -> Floats:
        """The three cumulants alone, were no centre capped: shape (3, groups, components, days)."""
        return self._uncapped(days, self._pending(days))

    def _cumulants(self, days: Floats) -> Floats:
        pending = self._pending(days)
        total = self._uncapped(days, pending)
        if self._margins:
            waiting = np.zeros((3, 1, 1, 1))
            if pending is not None:
                waiting = self.pool.average(pending.swapaxes(0, 2)).transpose(1, 2, 0, 3)
            return self._by_centre(total, days, waiting).swapaxes(2, 3)
        return np.concatenate([total, np.zeros_like(total[:2])]).swapaxes(2, 3)

    def _uncapped(self, days: Floats, pending: Floats | None) -> Floats:
        """Shape (3, groups, components, days).

        Factorial cumulants are pooled, as those of a Poisson count are just the cumulants of its mean.
        """
        schedule, starts, sums = self._cells
        if pending is not None:
            pending = moments.factorial(pending.swapaxes(0, 1)).swapaxes(0, 1)
        powers = self._exposure_terms(days)
        pooled = []
        for block in self.pool.blocks:
            rates, exposure = sums[:, block.rows], powers[:, :, block.paths].reshape(*powers.shape[:2], -1)
            shares = block.shares.reshape(len(block.shares), -1)
            each = np.empty((3, self.groups, len(shares), len(days)))
            for group, (first, last) in enumerate(pairwise(starts)):
                terms = rates[:3, :, first:last] @ exposure[:3, first:last]
                if len(rates) > 3 and len(cells := first + np.flatnonzero(schedule.uncertain[first:last])):
                    terms[1] += rates[3][:, cells] @ exposure[3, cells]
                    terms[2] += np.hstack(list(rates[4:, :, cells])) @ np.vstack(list(exposure[4:, cells]))
                nodes: Floats = terms.reshape(3, len(block.rows), -1, len(days))
                if pending is not None:
                    nodes += pending[group][:, block.rows if pending.shape[2] > 1 else [0], None]
                nodes = nodes.reshape(3, -1, len(days))
                each[:, group] = nodes if self.process.rates.certain else shares @ moments.to_moments(nodes)
            pooled.append(each)
        total = np.concatenate(pooled, axis=2)
        return moments.poisson_mixture(
            *(total if self.process.rates.certain else moments.to_cumulants(total))
        )

    def _exposure_terms(self, days: Floats) -> Floats:
        return _exposure_terms(*self.process.exposure(self._cells[0], days, self.process.window_nodes, False))

    def _pending(self, days: Floats) -> Floats | None:
        """Shape (groups, 3, rows or 1, days)."""
        if not (pending := self.process.pending):
            return None
        each = moments.binomial(pending.size[:, None], pending.chance(days))
        return sum_by(self.group[pending.centre], each.transpose(2, 0, 1, 3), self.groups)

    def _by_centre(self, total: Floats, days: Floats, waiting: Floats) -> Floats:
        """Swaps each centre's own cumulants for those of its capped count, and adds the kurtosis error.

        What centres share within a component is damped by how far the capped total still follows the rate.
        """
        process = self.process
        parts = (
            sum_by(self.group[centres], _own_terms(margins, days), self.groups)
            for centres, margins in self._margins
        )
        summed = sum(parts, start=next(parts)).swapaxes(0, 1)
        own, follows = summed[3:6] + waiting, summed[6] / np.maximum(summed[0], 1e-200)
        if process.capped:
            total = own + (total - summed[:3] - waiting) * follows ** np.arange(1.0, 4.0)[:, None, None, None]
        mismatch = np.abs(summed[7] + moments.fourth_cumulant(waiting) - moments.fourth_cumulant(own))
        kurtosis_error = ((process.rates.certain or self._heavy_tailed) * mismatch + summed[8]) / np.maximum(
            total[1], 1e-3
        ) ** 2
        # A capped total cannot be stretched by a factor, so its components are kept narrow instead.
        shared = np.maximum(total[1] - own[1], 0) * (not process.capped and not process.rates.certain)
        return np.array([*total, kurtosis_error, shared / (own[0] ** 2 + own[1] + 1e-200)])


def _own_terms(margins: Margins, days: Floats) -> Floats:
    """Shape (centres, 9, components, days): three cumulants before the cap and three after it, the slope of
    the capped mean in the log rate, the fourth cumulant that the three imply, and how far out that may be.
    """
    process = margins.process
    mean, odds, chances = margins.on(days, process.window_nodes)
    before = after = moments.mixed(moments.negative_binomial(mean, odds), chances)
    slope, bent = before[0], np.zeros_like(before[0])
    if process.capped:
        limited, slopes = capped(mean, odds, process.room[:, None, None, None])
        after, slope = moments.mixed(limited, chances), (slopes * chances).sum(axis=-1)
        bent = np.clip(3 * (1 - after[1] / np.maximum(before[1], 1e-200)), 0, 1)
    fourth = moments.fourth_cumulant(after)
    unsure = bent * (np.abs(fourth) / 2 + after[1] ** 2)
    if process.schedule.windows:
        from_opening = np.minimum(((mean - before[0][..., None]) ** 2 * chances).sum(axis=-1), after[1])
        unsure += from_opening**2 + np.abs(fourth) * np.minimum(
            2 * from_opening / (after[0] ** 2 + 1e-200), 0.5
        )
    return np.stack([*before, *after, slope, fourth, unsure], axis=1)


def _exposure_terms(exposure: Floats, chances: Floats) -> Floats:
    """What multiplies each sum of rates in the cumulants of rate × exposure: (terms, cells, paths, days).

    For a rate with cumulants c and an independent exposure e, they are c₁E[e]; c₂E[e²] + c₁²Var[e]; and
    c₃E[e³] + 3c₁c₂Cov[e, e²] + c₁³κ₃[e].
    """
    exposure = exposure.swapaxes(0, 1)
    if exposure.shape[-1] == 1:
        exposure = exposure[..., 0]
        square = exposure * exposure
        return np.array([exposure, square, square * exposure])
    terms = np.zeros((6, *exposure.shape[:-1]))
    mean, square, cube, variance, covariance, third = terms
    # There are few variants, and NumPy is slow along a short last axis.
    for variant in range(exposure.shape[-1]):
        own = np.ascontiguousarray(exposure[..., variant])
        weighted = own * chances[:, None, :, variant]
        for power in (mean, square, cube):
            power += weighted
            weighted *= own
    variance += square - mean * mean
    covariance += cube - mean * square
    third += covariance - 2 * mean * variance
    return terms
