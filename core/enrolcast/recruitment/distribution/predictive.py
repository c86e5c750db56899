"""The predictive distribution of further enrolment: how many by day t, and so when n."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats, Ints, in_days
from enrolcast.recruitment.distribution import counts, moments
from enrolcast.recruitment.distribution.country_caps import CappedTotals, admitted
from enrolcast.recruitment.distribution.counts import Counts
from enrolcast.recruitment.distribution.pooling import Margins, Pool, pool
from enrolcast.recruitment.distribution.process import Process
from enrolcast.recruitment.distribution.refinement import needs_exact, refined
from enrolcast.recruitment.distribution.totals import Totals, in_batches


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
        caps = self.country_caps
        mostly_capped = caps and ((caps.country >= 0).mean() > 0.5 or not self.drifting)
        return pool(self._process, 0.6 if self.capped or mostly_capped else 1)

    @cached_property
    def _totals(self) -> Totals:
        return self.totals_by(np.zeros(len(self), np.int64))

    @cached_property
    def _margins(self) -> list[tuple[Ints, Margins]]:
        """One centre's count is so uncertain that wide components will do."""
        return Margins.by_kind(
            self._process,
            pool(self._process, 3 if self.drifting and not (self.capped or self.country_caps) else 1.5),
        )

    def totals_by(self, group: Ints) -> Totals:
        """The further totals of groups of centres, where centre i is in `group[i]`, from 0."""
        return (CappedTotals if self.country_caps else Totals)(self._process, self._pool, group)

    @in_days("days")
    def mean(self, days: Floats) -> Floats:
        """The expected further patients by each of `days`."""
        mean: Floats = self._totals.cumulants(days)[0, 0] @ self._pool.weights
        return mean

    @in_days("days")
    def at_least(self, n: float, days: Floats) -> Floats:
        """P(at least n further patients by each day)."""
        if n <= 0 or n > self.most:
            return np.full(len(days), float(n <= 0))
        totals = _before_caps(self._totals)
        distribution, (kurtosis_error, common_variance) = self._counts(totals, days)
        if needs_exact(distribution, kurtosis_error).any():
            distribution = refined(
                distribution,
                kurtosis_error,
                common_variance,
                totals,
                days,
                np.full((len(days), 2), n - 1.0),
                1,
            )
        return 1 - distribution.at_most(np.full(len(days), n - 1.0), np.arange(len(days)))

    @in_days("days")
    def curve(self, days: Floats, probabilities: Floats) -> Curve:
        """The mean and the quantiles at `probabilities` of the further patients by each of `days`."""
        return self._curves(self._totals, days, probabilities)[0]

    @in_days("days")
    def group_curves(self, group: Ints, days: Floats, probabilities: Floats) -> Curve:
        """One curve for each group of centres. Groups are numbered from 0, and none is empty."""
        return self._curves(self.totals_by(group), days, probabilities)

    @in_days("days")
    def centre_curves(self, days: Floats, probabilities: Floats) -> Curve:
        """One curve for each centre. In a capped country, its count is thinned to the share admitted."""
        if self.pending:
            return self.group_curves(np.arange(len(self)), days, probabilities)
        variants = self.window_nodes + 2 if self.schedule.windows else 1
        components = len(self._margins[0][1].pool)
        counted = len(self) + self.schedule.windows * (variants - 1)
        searches = counted * components * (200 + 100 * len(probabilities))
        self.budget.charge(len(days) * (sum(margins.cost for _, margins in self._margins) + searches))
        size = counted * (len(self.rates.clock) + components * len(probabilities))
        return _joined([self._centre_curves(batch, probabilities) for batch in in_batches(days, size)], days)

    @in_days("days")
    def part_curve(self, centres: Ints, days: Floats, probabilities: Floats) -> Curve:
        """The curve of the chosen centres together, beside any others that share their country's cap."""
        part = self.select(centres)
        if not part.country_caps:
            return part.curve(days, probabilities)
        chosen, total = np.isin(np.arange(len(self)), centres), np.zeros(1)
        for own, mean, odds, chances in self._each_centre(days):
            each = moments.capped(mean, odds, self.room[own, None, None, None])[0]
            total = total + moments.mixed(each, chances)[:, chosen[own]].sum(axis=1)
        weights = self._margins[0][1].pool.weights
        found = Counts(weights, total.swapaxes(1, 2), np.full(len(days), part.most))
        return Curve(found.mean, found.quantiles(probabilities))

    @in_days("day")
    def probability_of_nobody(self, day: float) -> Floats:
        """For each centre, the chance that it adds no patient by the day."""
        days, rates, chance = np.array([day], float), self.rates, np.empty(len(self))
        variants = self.window_nodes + 2 if self.schedule.windows else 1
        if rates.weights.size * len(self) * variants <= 100_000 and not self.country_caps:
            exposure, chances = self.exposure(self.schedule, days, self.window_nodes)
            logs = np.log1p(rates.scale[:, None, :, None] * exposure[None, :, :, 0])
            each = np.tensordot(rates.weights, np.exp(-rates.shape[:, None, :, None] * logs), 2)
            chance = (each * chances[:, 0]).sum(axis=-1)
        else:
            for own, mean, odds, chances in self._each_centre(days):
                each = (np.exp(-mean / odds * np.log1p(odds)) * chances).sum(axis=-1)
                chance[own] = each[..., 0] @ self._margins[0][1].pool.weights
        chance[self.room <= 0] = 1
        if pending := self.pending:
            missed = (1 - pending.chance(days)[..., 0]) ** pending.size
            np.multiply.at(
                chance, pending.centre, rates.row_weights @ missed if len(missed) > 1 else missed[0]
            )
        return np.clip(chance, 0, 1)

    def _each_centre(self, days: Floats) -> list[tuple[Ints, Floats, Floats, Floats]]:
        """For each kind of centre: which they are, and what `Margins.on` gives. The latest is kept."""
        if (key := days.tobytes()) in self._latest:
            return self._latest[key]
        kinds = [(own, *margins.on(days, self.window_nodes)) for own, margins in self._margins]
        if self.country_caps:
            means = np.empty((len(self), *kinds[0][1].shape[1:3]))
            for own, mean, odds, chances in kinds:
                means[own] = (self._within_cap(own, mean, odds) * chances).sum(axis=-1)
            share = np.minimum(admitted(self._process, self._margins[0][1].pool, days, means), 1)[..., None]
            # A centre that its own cap would have stopped has more to give than its capped mean shows.
            for own, mean, odds, _ in kinds:
                capped_share = self._within_cap(own, mean, odds) / np.maximum(mean, 1e-200)
                thinning = share[own] * capped_share ** (1 - share[own]) + 1e-100
                mean *= thinning
                odds *= thinning
        self._latest.clear()
        self._latest[key] = kinds
        return kinds

    @cached_property
    def _latest(self) -> dict[bytes, list[tuple[Ints, Floats, Floats, Floats]]]:
        return {}

    def _within_cap(self, centres: Ints, mean: Floats, odds: Floats) -> Floats:
        if not self.capped:
            return mean
        return np.asarray(moments.capped(mean, odds, self.room[centres, None, None, None])[0][0])

    def _centre_curves(self, days: Floats, probabilities: Floats) -> Curve:
        curve = Curve(np.empty((len(self), len(days))), np.empty((len(self), len(days), len(probabilities))))
        for own, mean, odds, chances in self._each_centre(days):
            weights = np.broadcast_to(self._margins[0][1].pool.weights[:, None, None] * chances, mean.shape)
            expected = self._within_cap(own, mean, odds)
            mean, odds, weights, expected = (
                values.swapaxes(1, 2).reshape(len(own) * len(days), -1)
                for values in (mean, odds, weights, expected)
            )
            ceiling = np.repeat(self.ceiling()[own], len(days))
            quantiles = counts.mixture_quantiles(weights, mean, odds, ceiling, probabilities)
            curve.mean[own] = (weights * expected).sum(axis=1).reshape(len(own), -1)
            curve.quantiles[own] = quantiles.reshape(len(own), len(days), -1)
        return curve

    def _curves(self, capped: Totals, days: Floats, probabilities: Floats) -> Curve:
        parts, totals = [], _before_caps(capped)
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
            mean = distribution.mean
            if isinstance(capped, CappedTotals) and totals is not capped:
                mean = capped.means(distribution.cumulants.reshape(3, *shape, -1)) @ distribution.weights
            parts.append(Curve(mean.reshape(shape), quantiles.reshape(*shape, -1)))
        return _joined(parts, days)

    def _counts(self, totals: Totals, days: Floats) -> tuple[Counts, Floats]:
        """One column for each group and day, with its components' kurtosis errors and common variances."""
        weights = self._pool.weights
        values = totals.cumulants(days).reshape(5, -1, len(weights))
        ceiling = np.repeat(
            [self.most] if totals.groups == 1 else self.group_ceilings(totals.group), len(days)
        )
        return Counts(weights, values[:3], ceiling), values[3:]


def _before_caps(totals: Totals) -> Totals:
    """Where each group is one country, its ceiling does all that its cap does to probabilities."""
    return (isinstance(totals, CappedTotals) and totals.whole_countries) or totals


def _joined(parts: list[Curve], days: Floats) -> Curve:
    """Runs of days as one curve. Rounding in the last digit must not make a count fall with time."""
    mean = np.concatenate([part.mean for part in parts], axis=1)
    quantiles = np.concatenate([part.quantiles for part in parts], axis=1)
    order = np.argsort(days, kind="stable")
    mean[:, order] = np.maximum.accumulate(np.maximum(mean[:, order], 0), axis=1)
    quantiles[:, order] = np.maximum.accumulate(quantiles[:, order], axis=1)
    return Curve(mean, quantiles)
