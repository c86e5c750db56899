"""The exact distribution of a sum of centres' counts, for where three cumulants do not describe it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, special

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution import moments
from enrolcast.recruitment.distribution.counts import Counts
from enrolcast.recruitment.distribution.pooling import Margins, Pool
from enrolcast.recruitment.distribution.process import Process
from enrolcast.recruitment.distribution.totals import Totals

_LONGEST_TABLE = 2**19
_MOST_SECONDS = 1.0
_WORKING_SIZE = 2_000_000
_MANY_CENTRES = 5


@dataclass(frozen=True, eq=False)
class _Terms:
    """Independent counts: `reach[i]` bounds term i, and `pmf(terms, size)` is (terms, cases, size)."""

    reach: Floats
    pmf: Callable[[Ints, int], Floats]


@dataclass(frozen=True, eq=False)
class _Part:
    """The centres of one capped country, which has `room` for so many; or all those of the others."""

    process: Process
    pool: Pool
    kinds: list[Margins]
    room: float

    @classmethod
    def all_of(cls, process: Process, pool: Pool) -> list["_Part"]:
        parts = [(process, np.inf)]
        if caps := process.country_caps:
            free, room = replace(process, country_caps=None), np.append(caps.room, np.inf)
            parts = [
                (free.select(np.flatnonzero(caps.country == c)), room[c]) for c in np.unique(caps.country)
            ]
        return [
            cls(own, pool, [margins for _, margins in Margins.by_kind(own, pool)], room)
            for own, room in parts
        ]

    @cached_property
    def totals(self) -> Totals | None:
        """For a capped country whose own total three cumulants describe well enough, as in a mixture."""
        process = self.process
        if np.isinf(self.room) or process.rates.certain or process.capped or len(process) < _MANY_CENTRES:
            return None
        return Totals(process, self.pool, np.zeros(len(process), np.int64))

    def _from_cumulants(self, totals: Totals, days: Floats, components: Ints) -> _Terms:
        distinct, day = np.unique(days, return_inverse=True)
        cumulants = totals.uncapped(distinct)[:, 0, components, day]
        counts = Counts(np.ones(1), cumulants[..., None], np.full(len(days), self.room), exact=False)

        def pmf(_: Ints, size: int) -> Floats:
            below, n = np.ones((len(days), size)), np.arange(min(size, self.room))
            cases = np.repeat(np.arange(len(days)), len(n))
            below[:, : len(n)] = counts.at_most(np.tile(n, len(days)), cases).reshape(len(days), -1)
            return np.diff(below, prepend=0)[None]

        return _Terms(np.array([self.room]), pmf)

    def terms(self, days: Floats, components: Ints, nodes: int) -> list[_Terms]:
        if self.totals:
            return [self._from_cumulants(self.totals, days, components)]
        terms = [_centres(margins, days, components, nodes) for margins in self.kinds]
        if self.process.pending and len(self.process.pending.size):
            terms.append(_pending(self.process, self.pool, days, components))
        if np.isinf(self.room):
            return terms

        def pmf(_: Ints, size: int) -> Floats:
            return _cut_at(_convolve(terms, size), np.array(self.room))[None]

        return [_Terms(np.array([min(self.room, sum(each.reach.sum() for each in terms))]), pmf)]


def _cut_at(pmf: Floats, cap: Floats) -> Floats:
    """The pmf of min(N, cap), from N's on the last axis."""
    n = np.arange(pmf.shape[-1])
    pmf *= n < cap
    return np.asarray(pmf + (n == cap) * (1 - pmf.sum(axis=-1, keepdims=True)))


def distribution_functions(
    process: Process, pool: Pool, days: Floats, components: Ints, lengths: Floats, budget_share: float = 1
) -> list[Floats | None]:
    """For each case j, P(total ≤ n) by `days[j]` in `components[j]`, for n from 0 to `lengths[j]` − 1.

    Cases come most pressing first; those beyond the budget of work get None.
    """
    nodes = _window_nodes(process)
    parts = _Part.all_of(process, pool)
    one_by_one = [part for part in parts if not part.totals]
    variants = 1 + (nodes + 1) * sum(part.process.schedule.windows for part in one_by_one) / len(process)
    sizes = _power_of_two(lengths)
    work = (8 * sizes.astype(float) + 32 * len(process)) * (variants + 8) * 10
    affordable = sizes <= _LONGEST_TABLE
    work = work + sum(margins.cost for part in one_by_one for margins in part.kinds) / min(len(pool), 4)
    affordable &= np.cumsum(work * affordable) <= 1e9 * min(
        _MOST_SECONDS * budget_share, process.budget.spare
    )
    process.budget.charge(float(work @ affordable))
    tables: list[Floats | None] = [None] * len(days)
    for size in np.unique(sizes[affordable]).tolist():
        cases = np.flatnonzero(affordable & (sizes == size))
        cases = cases[np.argsort(days[cases], kind="stable")]
        paths = len(process.rates.clock) + len(pool)
        step = max(int(_WORKING_SIZE / ((8 * size + (32 + paths) * len(process)) * variants)), 1)
        for first in range(0, len(cases), step):
            batch = cases[first : first + step]
            terms = [each for part in parts for each in part.terms(days[batch], components[batch], nodes)]
            for case, table in zip(batch, _convolve(terms, size).cumsum(axis=1), strict=True):
                tables[case] = table[: int(lengths[case])]
    return tables


def _power_of_two(values: Floats) -> Ints:
    return (2 ** np.ceil(np.log2(np.clip(values, 8, 2.0**40)))).astype(np.int64)


def _window_nodes(process: Process) -> int:
    """Enough opening days that the counts of neighbouring ones overlap."""
    schedule, rates = process.schedule, process.rates
    span = rates.row_weights @ (rates.shape * rates.scale) * (schedule.latest - schedule.earliest) + 1e-9
    noise = np.sqrt(span / 4 + (span / 4) ** 2 / (rates.row_weights @ rates.shape))
    return int(np.clip(2.5 * (span / noise).max(), process.window_nodes + 2, 128))


def _centres(margins: Margins, days: Floats, components: Ints, nodes: int) -> _Terms:
    distinct, day = np.unique(days, return_inverse=True)
    mean, odds, chances = margins.on(distinct, nodes)
    chances = np.broadcast_to(chances, mean.shape)
    mean, odds, chances = (values[:, components, day] for values in (mean, odds, chances))
    process, room = margins.process, margins.process.room
    # Centres to come are mostly alike, and those that are share one table.
    traits = np.vstack([process.schedule.alike, room, process.rates.shape, process.rates.scale]).T
    kinds: dict[bytes, int] = {}
    like = np.array([kinds.setdefault(own.tobytes(), centre) for centre, own in enumerate(traits)])

    def pmf(centres: Ints, size: int) -> Floats:
        first, copy = np.unique(like[centres], return_inverse=True)
        each = moments.negative_binomial_pmf(mean[first], odds[first], size)
        return _cut_at((chances[first][:, :, None] @ each)[:, :, 0], room[first, None, None])[copy]

    return _Terms(np.minimum(moments.reach(mean, odds).max(axis=(1, 2)), room), pmf)


def _pending(process: Process, pool: Pool, days: Floats, components: Ints) -> _Terms:
    assert process.pending
    sizes = process.pending.size
    distinct, day = np.unique(days, return_inverse=True)
    chance = pool.average(process.pending.chance(distinct))[components, :, day].T

    def pmf(groups: Ints, size: int) -> Floats:
        trials, p = sizes[groups, None, None], np.clip(chance[groups, :, None], 0, 1)
        n = np.minimum(np.arange(size), trials)
        ways = -special.betaln(n + 1, trials - n + 1) - np.log1p(trials)
        each: Floats = np.exp(ways + special.xlogy(n, p) + special.xlog1py(trials - n, -p))
        return each * (np.arange(size) <= trials)

    return _Terms(sizes, pmf)


def _convolve(kinds: list[_Terms], length: int) -> Floats:
    """The pmf of the sum below `length`: (cases, length). Short terms pair up first, to keep FFTs short."""
    sizes = [np.minimum(_power_of_two(kind.reach + 1), length) for kind in kinds]
    size = min(int(own.min(initial=length)) for own in sizes)
    joined: list[Floats] = []
    while True:
        joining = [np.flatnonzero(own == size) for own in sizes]
        parts = np.concatenate(
            joined + [kind.pmf(new, size) for kind, new in zip(kinds, joining, strict=True) if len(new)]
        )
        if size == length:
            break
        size *= 2
        joined = [_pair_up(parts, size)]
    while len(parts) > 1:
        parts = _pair_up(parts, length)
    total: Floats = np.maximum(parts[0], 0)
    return total


def _pair_up(parts: Floats, length: int) -> Floats:
    pairs = len(parts) // 2
    spectra = fft.rfft(parts, 2 * parts.shape[-1])
    spectra[pairs : 2 * pairs] *= spectra[:pairs]
    return np.asarray(fft.irfft(spectra[pairs:])[..., :length], float)
