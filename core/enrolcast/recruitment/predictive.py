"""The predictive distribution of further enrolment: how many by day t, and so when n."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment import counts
from enrolcast.recruitment.capping import capped
from enrolcast.recruitment.convolution import distribution_functions
from enrolcast.recruitment.counts import Counts, Tables
from enrolcast.recruitment.pooling import Margins, Pool, pool
from enrolcast.recruitment.process import Process
from enrolcast.recruitment.totals import Totals, in_batches, sum_by

# Doubt beyond which a count is convolved exactly. The errors of a mixture's components partly cancel.
_MOST_DOUBT_IF_CERTAIN = 0.015
_MOST_DOUBT_IF_MIXED = 0.3


@dataclass(frozen=True, eq=False)
class Curve:
    """Counts over time: `mean` is (…, days), and `quantiles` is (…, days, probabilities)."""

    mean: Floats
    quantiles: Floats

    def plus(self, already: float | Floats) -> "Curve":
        """With those already counted added; they broadcast against `mean`."""
        start = np.asarray(already, float)
        return Curve(self.mean + start, self.quantiles + start[..., None])

    def __getitem__(self, index: int | tuple[slice, slice] | None) -> "Curve":
        return Curve(self.mean[index], self.quantiles[index])


@dataclass(frozen=True, eq=False)
class Predictive(Process):
    """Given the mixture's node, each centre's further count is negative binomial, and the total is their sum.

    The target is reached by day t exactly when the total by t is at least what remains, so one
    distribution gives both the curve and the completion date. `days` are arrays of whole days, 0 or more.
    """

    @cached_property
    def _pool(self) -> Pool:
        return pool(self, 0.6 if self.capped else 1)

    @cached_property
    def _totals(self) -> Totals:
        return self.totals_by(np.zeros(len(self), np.int64))

    @cached_property
    def _margins(self) -> Margins:
        return Margins(replace(self), pool(self, 1.5))

    def totals_by(self, group: Ints) -> Totals:
        # Of a copy: were it to refer back to what caches it, its arrays would wait for the garbage collector.
        return Totals(replace(self), self._pool, group)

    def mean(self, days: Floats) -> Floats:
        mean: Floats = self._totals.cumulants(days)[0, 0] @ self._pool.weights
        return mean

    def at_least(self, n: float, days: Floats) -> Floats:
        """P(at least n further patients by each day)."""
        if n <= 0 or n > self.ceiling().sum():
            return np.full(len(days), float(n <= 0))
        distribution = self._counts(self._totals, days, below=n)
        return 1 - distribution.at_most(np.full(len(days), n - 1.0), np.arange(len(days)))

    def curve(self, days: Floats, probabilities: Floats) -> Curve:
        return self._curves(self._totals, days, probabilities)[0]

    def group_curves(self, group: Ints, days: Floats, probabilities: Floats) -> Curve:
        """One curve for each group of centres. Groups are numbered from 0, and none is empty."""
        return self._curves(self.totals_by(group), days, probabilities)

    def centre_curves(self, days: Floats, probabilities: Floats) -> Curve:
        if self.pending:
            return self.group_curves(np.arange(len(self)), days, probabilities)
        nodes = self.window_nodes
        variants = nodes + 2 if self.schedule.windows else 1
        size = len(self) * variants * (len(self.rates.clock) + len(self._margins.pool) * len(probabilities))
        searches = len(self) * variants * len(self._margins.pool) * (200 + 100 * len(probabilities))
        self.budget.charge(len(days) * (self._margins.cost + searches))
        parts = [self._centre_curves(batch, probabilities, nodes) for batch in in_batches(days, size)]
        return _joined(parts, days)

    def probability_of_nobody(self, day: float) -> Floats:
        """For each centre, the chance that it adds no patient by the day."""
        days = np.array([day], float)
        exposure, chances = self.exposure(self.schedule, days, self.window_nodes)
        rates, pooled = self.rates, self._margins.pool
        if rates.weights.size * exposure[0].size <= 100_000:
            logs = np.log1p(rates.scale[:, None, :, None] * exposure[None, :, :, 0])
            each = np.tensordot(rates.weights, np.exp(-rates.shape[:, None, :, None] * logs), 2)
        else:
            mean, odds, _ = self._margins.on(days, self.window_nodes)
            each = pooled.weights @ np.exp(-mean / odds * np.log1p(odds))[:, :, 0]
        chance: Floats = np.where(self.room > 0, (each * chances[:, 0]).sum(axis=-1), 1)
        if pending := self.pending:
            missed = (1 - pending.chance(days)[..., 0]) ** pending.size
            np.multiply.at(
                chance, pending.centre, rates.row_weights @ missed if len(missed) > 1 else missed[0]
            )
        return np.clip(chance, 0, 1)

    def _centre_curves(self, days: Floats, probabilities: Floats, nodes: int) -> Curve:
        mean, odds, chances = self._margins.on(days, nodes)
        weights = np.broadcast_to(self._margins.pool.weights[:, None, None] * chances, mean.shape)
        expected = capped(mean, odds, self.room[:, None, None, None])[0][0] if self.capped else mean
        columns = len(self) * len(days)
        mean, odds, weights, expected = (
            values.swapaxes(1, 2).reshape(columns, -1) for values in (mean, odds, weights, expected)
        )
        ceiling = np.repeat(self.ceiling(), len(days))
        quantiles = counts.mixture_quantiles(weights, mean, odds, ceiling, probabilities)
        shape = (len(self), len(days))
        return Curve((weights * expected).sum(axis=1).reshape(shape), quantiles.reshape(*shape, -1))

    def _curves(self, totals: Totals, days: Floats, probabilities: Floats) -> Curve:
        parts = []
        self.budget.charge(300 * totals.groups * len(days) * len(self._pool) * len(probabilities))
        for batch in in_batches(days, 4 * totals.groups * len(self._pool) * len(probabilities)):
            distribution = self._counts(totals, batch, budget_share=len(batch) / len(days))
            shape = (totals.groups, len(batch))
            quantiles = distribution.quantiles(probabilities).reshape(*shape, -1)
            parts.append(Curve(distribution.mean.reshape(shape), quantiles))
        return _joined(parts, days)

    def _counts(self, totals: Totals, days: Floats, below: float = np.inf, budget_share: float = 1) -> Counts:
        """One column for each group and day; exact where in doubt, for counts up to `below`."""
        weights = self._pool.weights
        values = totals.cumulants(days).reshape(4, -1, len(weights))
        ceiling = np.repeat(sum_by(totals.group, self.ceiling(), totals.groups), len(days))
        distribution = Counts(weights, values[:3], ceiling)
        mean, variance, third, doubt = values
        if not doubt.any():
            return distribution
        tail = 6 * np.sqrt(np.abs(variance)) + 5 * np.abs(third) / np.maximum(variance, 1e-3) + 6
        allowed = _MOST_DOUBT_IF_CERTAIN if self.rates.certain else _MOST_DOUBT_IF_MIXED
        # On a few values, a count cannot be shifted by a fraction as the three cumulants ask.
        pressing = (doubt * np.minimum(8 * weights, 1) > allowed) | (
            (doubt > allowed / 1e4) & (variance < 10) & self.rates.certain
        )
        pressing &= np.isinf(below) | (np.abs(below - mean) < tail)
        column, component = np.nonzero(pressing)
        order = np.argsort(-(weights * np.minimum(doubt, 1))[column, component], kind="stable")
        column, component = column[order], component[order]
        lengths = np.minimum(
            np.minimum(np.ceil((mean + tail)[column, component]), ceiling[column] + 1), below
        )
        first, length = np.zeros((2, *mean.shape), np.int64)
        tables, used = [np.zeros(1)], 1
        groups = np.unique(column // len(days))[:200]
        for group in groups:
            cases = np.flatnonzero(column // len(days) == group)
            part = self.select(np.flatnonzero(totals.group == group)) if totals.groups > 1 else self
            share = budget_share / len(groups)
            on = days[column[cases] % len(days)]
            exact = distribution_functions(part, self._pool, on, component[cases], lengths[cases], share)
            for case, table in zip(cases, exact, strict=True):
                if table is not None:
                    first[column[case], component[case]] = used
                    length[column[case], component[case]] = len(table)
                    tables.append(table)
                    used += len(table)
        return replace(distribution, tables=Tables(first, length, np.concatenate(tables)))


def _joined(parts: list[Curve], days: Floats) -> Curve:
    """Runs of days as one curve. Rounding in the last digit must not make a count fall with time."""
    mean = np.concatenate([part.mean for part in parts], axis=1)
    quantiles = np.concatenate([part.quantiles for part in parts], axis=1)
    order = np.argsort(days, kind="stable")
    mean[:, order] = np.maximum.accumulate(np.maximum(mean[:, order], 0), axis=1)
    quantiles[:, order] = np.maximum.accumulate(quantiles[:, order], axis=1)
    return Curve(mean, quantiles)
