"""The predictive distribution of further enrolment: how many by day t, and so when n."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution import counts
from enrolcast.recruitment.distribution.counts import Counts
from enrolcast.recruitment.distribution.moments import capped
from enrolcast.recruitment.distribution.pooling import Margins, Pool, pool
from enrolcast.recruitment.distribution.process import Process
from enrolcast.recruitment.distribution.refinement import needs_exact, refined
from enrolcast.recruitment.distribution.totals import Totals, in_batches, sum_by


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
    def _process(self) -> Process:
        """What the cached parts refer to. Were it this object, their arrays would wait for the collector."""
        return replace(self)

    @cached_property
    def _pool(self) -> Pool:
        return pool(self._process, 0.6 if self.capped else 1)

    @cached_property
    def _totals(self) -> Totals:
        return self.totals_by(np.zeros(len(self), np.int64))

    @cached_property
    def _margins(self) -> Margins:
        return Margins(self._process, pool(self._process, 1.5))

    def totals_by(self, group: Ints) -> Totals:
        return Totals(self._process, self._pool, group)

    def mean(self, days: Floats) -> Floats:
        mean: Floats = self._totals.cumulants(days)[0, 0] @ self._pool.weights
        return mean

    def at_least(self, n: float, days: Floats) -> Floats:
        """P(at least n further patients by each day)."""
        if n <= 0 or n > self._ceilings.sum():
            return np.full(len(days), float(n <= 0))
        distribution, (kurtosis_error, common_variance) = self._counts(self._totals, days)
        if needs_exact(distribution, kurtosis_error).any():
            distribution = refined(
                distribution,
                kurtosis_error,
                common_variance,
                self._totals,
                days,
                np.full((len(days), 2), n - 1.0),
                1,
            )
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
        ceiling = np.repeat(self._ceilings, len(days))
        quantiles = counts.mixture_quantiles(weights, mean, odds, ceiling, probabilities)
        shape = (len(self), len(days))
        return Curve((weights * expected).sum(axis=1).reshape(shape), quantiles.reshape(*shape, -1))

    def _curves(self, totals: Totals, days: Floats, probabilities: Floats) -> Curve:
        parts = []
        self.budget.charge(300 * totals.groups * len(days) * len(self._pool) * len(probabilities))
        for batch in in_batches(days, 4 * totals.groups * len(self._pool) * len(probabilities)):
            distribution, (kurtosis_error, common_variance) = self._counts(totals, batch)
            quantiles = distribution.quantiles(probabilities)
            if needs_exact(distribution, kurtosis_error).any():
                wanted = np.array([quantiles.min(axis=1) / 2 - 5, quantiles.max(axis=1) * 1.3 + 5]).T
                exact = refined(
                    distribution,
                    kurtosis_error,
                    common_variance,
                    totals,
                    batch,
                    wanted,
                    len(batch) / len(days),
                )
                quantiles = exact.quantiles(probabilities)
            shape = (totals.groups, len(batch))
            parts.append(Curve(distribution.mean.reshape(shape), quantiles.reshape(*shape, -1)))
        return _joined(parts, days)

    @cached_property
    def _ceilings(self) -> Floats:
        return self.ceiling()

    def _counts(self, totals: Totals, days: Floats) -> tuple[Counts, Floats]:
        """One column for each group and day, with its components' kurtosis errors and common variances."""
        weights = self._pool.weights
        values = totals.cumulants(days).reshape(5, -1, len(weights))
        ceiling = np.repeat(sum_by(totals.group, self._ceilings, totals.groups), len(days))
        return Counts(weights, values[:3], ceiling), values[3:]


def _joined(parts: list[Curve], days: Floats) -> Curve:
    """Runs of days as one curve. Rounding in the last digit must not make a count fall with time."""
    mean = np.concatenate([part.mean for part in parts], axis=1)
    quantiles = np.concatenate([part.quantiles for part in parts], axis=1)
    order = np.argsort(days, kind="stable")
    mean[:, order] = np.maximum.accumulate(np.maximum(mean[:, order], 0), axis=1)
    quantiles[:, order] = np.maximum.accumulate(quantiles[:, order], axis=1)
    return Curve(mean, quantiles)
