"""Caps on countries' totals. A country's count is min(N, cap), where N is what its centres would enrol."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution import moments
from enrolcast.recruitment.distribution.pooling import Pool
from enrolcast.recruitment.distribution.process import Process
from enrolcast.recruitment.distribution.totals import Totals, sum_by
from enrolcast.recruitment.record.exposure import Schedule

# Shares of a stretch of time at which a country's chance of being full is looked at.
_LOOKS = np.linspace(0, 1, 9)[1:] ** 1.5
# A sum that is this many standard deviations over its cap has met it.
_SURE = 5


@dataclass(frozen=True, eq=False)
class _Remembering(Totals):
    """Keeps the exposure of the latest days."""

    _latest: dict[bytes, Floats] = field(default_factory=dict)

    def _exposure_terms(self, days: Floats) -> Floats:
        if (key := days.tobytes()) not in self._latest:
            self._latest.clear()
            self._latest[key] = super()._exposure_terms(days)
        return self._latest[key]


@dataclass(frozen=True, eq=False)
class CappedTotals(Totals):
    """Totals of groups in which each capped country counts as one centre with a cap."""

    @cached_property
    def _parts(self) -> tuple[Totals, Ints, Floats]:
        """The groups cut up by capped country: the parts' totals, and each part's group and room."""
        assert self.process.country_caps
        country, room = self.process.country_caps.country, self.process.country_caps.room
        keys, part = np.unique(self.group * (len(room) + 1) + country + 1, return_inverse=True)
        group, place = np.divmod(keys, len(room) + 1)
        return _Remembering(self.process, self.pool, part), group, np.append(np.inf, room)[place]

    @cached_property
    def whole_countries(self) -> Totals | None:
        """The uncapped totals, if no group has more than one part; for then a cap only cuts off a tail."""
        parts, group, _ = self._parts
        return parts if len(group) == self.groups else None

    def means(self, uncapped: Floats) -> Floats:
        """From the cumulants of `whole_countries`, the capped means as (groups, days, components)."""
        return np.asarray(capped_sum(uncapped[:3], self._parts[2][:, None, None])[0][0])

    @cached_property
    def _cells(self) -> tuple[Schedule, list[int], Floats]:
        """The parts' cells, so that their exposure serves for the groups too."""
        parts, group, _ = self._parts
        schedule, starts, sums = parts._cells
        return schedule, [starts[part] for part in np.searchsorted(group, np.arange(self.groups + 1))], sums

    def _exposure_terms(self, days: Floats) -> Floats:
        return self._parts[0]._exposure_terms(days)

    def cumulants(self, days: Floats) -> Floats:
        """As for `Totals`. What parts share within a component is damped as it is for capped centres."""
        parts, group, room = self._parts
        self.process.budget.charge(1500 * len(room) * len(days) * len(self.pool))
        each = parts.cumulants(days)
        before = each[:3]
        after, slope = capped_sum(before, room[:, None, None])
        bent = np.clip(3 * (1 - after[1] / np.maximum(before[1], 1e-200)), 0, 1)
        fourth = moments.fourth_cumulant(after)
        unsure = bent * (np.abs(fourth) / 2 + after[1] ** 2) + each[3] * after[1] ** 2
        summed = sum_by(group, np.stack([*before, *after, slope, fourth, unsure], axis=1), self.groups)
        summed = summed.swapaxes(0, 1)
        total, error = summed[3:6].copy(), summed[8]
        if self.process.rates.certain:
            error = error + np.abs(summed[7] - moments.fourth_cumulant(total))
        elif len(room) > self.groups:
            follows = summed[6] / np.maximum(summed[0], 1e-200)
            shared = super().cumulants(days)[:3] - summed[:3]
            total += shared * follows ** np.arange(1.0, 4.0)[:, None, None, None]
        return np.array([*total, error / np.maximum(total[1], 1e-3) ** 2, np.zeros_like(error)])


def capped_sum(cumulants: Floats, cap: Floats) -> tuple[Floats, Floats]:
    """The cumulants of min(N, cap), given N's first three; and the slope of its mean in the log rate.

    N is taken as a whole number plus a negative binomial. The shift follows N's skew as far as it can.
    """
    mean, variance, third = cumulants
    variance = np.maximum(variance, 1e-12)
    odds = np.maximum((third / variance - 1) / 2, 0)
    shift = np.rint(mean - variance / (1 + odds))
    # What is left after the shift must be large enough to carry the variance without a long tail.
    shift = np.minimum(shift, np.maximum(np.floor(mean - np.minimum(variance, 1)), 0))
    shift = np.minimum(np.maximum(shift, np.floor(-mean)), cap)
    rest = np.maximum(mean - shift, 0)
    odds = np.maximum(variance / np.maximum(rest, 1e-12) - 1, 1e-7)
    # Most sums are far short of their cap or far past it, and need no work.
    past = mean - _SURE * np.sqrt(variance) > cap
    near = ~past & (moments.reach(rest, odds) > cap - shift)
    after, slope = cumulants * ~past, mean * ~past
    after[0] = np.where(past, cap, mean)
    after[:, near], own_slope = moments.capped(rest[near], odds[near], (cap - shift)[near])
    after[0, near] += shift[near]
    after[0] = np.clip(after[0], 0, np.maximum(mean, 0))
    slope[near] = own_slope * mean[near] / np.maximum(rest[near], 1e-200)
    return after, slope


def admitted(process: Process, pool: Pool, days: Floats, means: Floats) -> Floats:
    """The share of each centre's `means`, of shape (centres, components, days), that its country admits.

    In each component the shares add up to the country's capped mean. Within a country they lean towards
    the centres that recruit early, by the chance that it is not yet full on each of their days.
    """
    assert process.country_caps
    places, country = np.unique(process.country_caps.country, return_inverse=True)
    room = np.append(process.country_caps.room, np.inf)[places]
    grid = np.union1d(days, np.ceil(days.max() * _LOOKS))
    before = Totals(process, pool, country).cumulants(grid)[:3]
    after = capped_sum(before, room[:, None, None])[0][0]
    offered, taken = (np.diff(each @ pool.weights, prepend=0) for each in (before[0], after))
    still_open = np.clip(taken / np.maximum(offered, 1e-200), 1e-9, 1)
    _, first, cell = np.unique(process.schedule.alike, return_index=True, return_inverse=True)
    held = replace(process, rates=process.rates.held())
    exposure, chances = held.exposure(process.schedule.select(first), grid, process.window_nodes)
    stretches = np.diff((exposure[0] * chances).sum(axis=-1), prepend=0)[cell]
    asked = np.searchsorted(grid, days)
    early = (stretches * still_open[country]).cumsum(axis=1) / np.maximum(stretches.cumsum(axis=1), 1e-200)
    lean = early[:, None, asked]
    level = after[:, asked].swapaxes(1, 2) / np.maximum(sum_by(country, means * lean, len(room)), 1e-200)
    return np.where(np.isfinite(room)[country, None, None], lean * level[country], 1)
