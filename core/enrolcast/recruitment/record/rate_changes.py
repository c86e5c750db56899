"""Known changes in rates, and the step function of time that they and pauses make of each centre's rate."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats, Ints, in_days
from enrolcast.errors import InputError
from enrolcast.recruitment.record.clock import Clock

# Beyond any day that can be asked about, yet small enough to add to a centre's index without rounding.
FAR = 2.0**20
MOST_STEPS = 600_000
# Overlapping changes multiply. Past this, products would overflow the cumulants that are built on them.
_LARGEST_FACTOR = 1e6


@in_days("start", "end")
@dataclass(frozen=True)
class RateChange:
    """Rates are multiplied by `factor` from day `start` to day `end` inclusive; 0 is a pause.

    It touches the centres with these ids or in these countries, or with neither, all. A `seasonal` change is
    one year's instance of something that comes round, and so says nothing of the trend.
    """

    start: float
    end: float
    factor: float
    centres: frozenset[str] = frozenset()
    countries: frozenset[str] = frozenset()
    seasonal: bool = False


def is_schedule(changes: Sequence[RateChange]) -> bool:
    """Whether the changes chart the whole trial's course, as a ramp or a decline in steps does.

    That takes two steps to come that start on different days, each lasting for good or meeting another.
    A season, a pause, a dip or one amendment is an event, and says nothing of the trend.
    """
    steps = [
        c for c in changes if c.end > 0 and c.factor > 0 and not (c.seasonal or c.centres or c.countries)
    ]
    starts, after = {step.start for step in steps}, {step.end + 1 for step in steps}
    joined = {
        step.start for step in steps if step.end >= FAR or step.end + 1 in starts or step.start in after
    }
    return len(joined) > 1 and max(joined) > 0


@dataclass(frozen=True, eq=False)
class Spans:
    """Centre i is of `kind[i]`. Centres of kind `owner[j]` recruit at `factor[j]` times their rate from day
    `start[j]` to day `end[j]`. Spans are in order of owner, and may overlap.
    """

    kind: Ints
    owner: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    start: Floats = field(default_factory=lambda: np.empty(0))
    end: Floats = field(default_factory=lambda: np.empty(0))
    factor: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(
        cls, changes: Sequence[RateChange], ids: Sequence[str], countries: Sequence[str | None]
    ) -> "Spans":
        """Centres that the same changes touch share a kind, so that a season costs no more for many."""
        scopes: dict[tuple[frozenset[str], frozenset[str]], list[int]] = defaultdict(list)
        for index, change in enumerate(changes):
            scopes[change.centres, change.countries].append(index)
        everywhere, members = [], list(scopes.values())
        by_id: dict[str, list[int]] = defaultdict(list)
        by_country: dict[str | None, list[int]] = defaultdict(list)
        for scope, (centres, lands) in enumerate(scopes):
            everywhere += [] if centres or lands else [scope]
            for name in centres:
                by_id[name].append(scope)
            for name in lands:
                by_country[name].append(scope)
        kinds: dict[frozenset[int], int] = {}
        kind = [
            kinds.setdefault(frozenset(by_id.get(name, []) + by_country.get(country, [])), len(kinds))
            for name, country in zip(ids, countries, strict=True)
        ]
        scopes_of = [[*everywhere, *own] for own in kinds]
        sizes = [sum(len(members[scope]) for scope in own) for own in scopes_of]
        _check_steps(2 * sum(sizes))
        rows = [index for own in scopes_of for scope in own for index in members[scope]]
        table = np.array([(each.start, each.end, each.factor) for each in changes], float).reshape(-1, 3)
        start, end, factor = table[rows].T
        return cls(np.array(kind), np.repeat(np.arange(len(kinds)), sizes), start, end, factor)

    @classmethod
    def joined(cls, parts: Sequence["Spans"]) -> "Spans":
        """The centres of all the parts, in order."""
        offsets = np.cumsum([0] + [part.kind.max(initial=0) + 1 for part in parts])
        moved = list(zip(parts, offsets, strict=False))
        return cls(
            np.concatenate([part.kind + offset for part, offset in moved]),
            np.concatenate([part.owner + offset for part, offset in moved]),
            *(np.concatenate([getattr(part, name) for part in parts]) for name in ("start", "end", "factor")),
        )

    def select(self, centres: Ints) -> "Spans":
        """The given centres, with only the kinds that they use."""
        used, kind = np.unique(self.kind[centres], return_inverse=True)
        owner, rows = rows_of(self.owner, used)
        return Spans(kind, owner, self.start[rows], self.end[rows], self.factor[rows])

    def ahead(self) -> "Spans":
        """Those that reach beyond day 0."""
        keep = self.end > 0
        return Spans(self.kind, self.owner[keep], self.start[keep], self.end[keep], self.factor[keep])

    def with_pauses(self, centre: Ints, start: Floats, end: Floats) -> "Spans":
        """A pause is a change to 0. Each centre that has one becomes a kind of its own."""
        paused = np.unique(centre)
        first = int(self.kind.max(initial=0)) + 1
        _check_steps(2 * np.bincount(self.owner, minlength=first)[self.kind[paused]].sum())
        kind = self.kind.copy()
        kind[paused] = first + np.arange(len(paused))
        copies, rows = rows_of(self.owner, self.kind[paused])
        owner = np.concatenate([self.owner, first + copies, kind[centre]])
        order = np.argsort(owner, kind="stable")
        columns = ((self.start, start), (self.end, end), (self.factor, np.zeros(len(centre))))
        return Spans(
            kind, owner[order], *(np.concatenate([own, own[rows], more])[order] for own, more in columns)
        )


def rows_of(owner: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """The rows of each `wanted` owner in turn, as (place in `wanted`, row). `owner` is sorted."""
    first, after = np.searchsorted(owner, wanted), np.searchsorted(owner, wanted + 1)
    place = np.repeat(np.arange(len(wanted)), after - first)
    return place, np.arange(len(place)) + (after - np.cumsum(after - first))[place]


def day_key(owner: Ints, day: Floats) -> Floats:
    """One number that sorts by owner and then by day."""
    return owner * (4 * FAR) + day


def _check_steps(steps: float) -> None:
    if steps > MOST_STEPS:
        message = (
            f"Centres' rates change on {steps:,.0f} separate occasions, and the limit is {MOST_STEPS:,}. "
            "Give changes by country or for the whole trial, or leave out routine pauses."
        )
        raise InputError(message, "trial", "rate_changes")


@dataclass(frozen=True, eq=False)
class Steps:
    """The product of the spans: after `time[j]`, kind `owner[j]` recruits at `factor[j]` times its rate.

    Each kind's first step is from the beginning of time. A centre's *own time* is ∫ factor · d(clock): in
    it, the centre is a plain Poisson process. Only differences in own time have meaning.
    """

    kind: Ints
    owner: Ints
    time: Floats
    factor: Floats

    @classmethod
    def of(cls, spans: Spans) -> "Steps":
        """Multiplies by adding logarithms, and counts zeros apart. Each kind's sums come back to nothing."""
        kinds = np.arange(spans.kind.max(initial=0) + 1)
        stops = spans.factor == 0
        logs = np.log(spans.factor + stops)
        owner = np.concatenate([kinds, spans.owner, spans.owner])
        time = np.concatenate([np.full(len(kinds), -FAR), spans.start - 1, spans.end]).clip(-FAR, FAR)
        order = np.argsort(day_key(owner, time), kind="stable")
        owner, time = owner[order], time[order]
        log_factor, stopped = (
            np.concatenate([np.zeros(len(kinds)), values, -values])[order].cumsum()
            for values in (logs, stops.astype(float))
        )
        factor = np.exp(np.minimum(log_factor.round(12), np.log(_LARGEST_FACTOR))) * (stopped == 0)
        keep = np.append(np.diff(day_key(owner, time)) > 0, True) & (time < FAR)
        return cls(spans.kind, owner[keep], time[keep], factor[keep])

    @cached_property
    def first(self) -> Ints:
        """Where each kind's steps begin, and where the last one's end."""
        return np.searchsorted(self.owner, np.arange(self.owner[-1] + 2))

    def at(self, centre: Ints, times: Floats) -> Ints:
        """The step that holds just before each time, and so on that day."""
        found = np.searchsorted(self._keys, day_key(self.kind[centre], np.maximum(times, 1 - FAR)))
        return np.asarray(found - 1)

    def own_time(self, centre: Ints, times: Floats, clock: Clock) -> Floats:
        """Each centre's at `times`, on each of the clock's paths: shape (paths, *broadcast shape)."""
        step = self.at(centre, times)
        on_clock, own = self.anchors(clock)
        elapsed: Floats = clock.elapsed(times) - on_clock.take(step, axis=1)
        elapsed *= self.factor[step]
        elapsed += own.take(step, axis=1)
        return elapsed

    def anchors(self, clock: Clock) -> tuple[Floats, Floats]:
        """A point of each step in clock time and in own time: two of shape (paths, steps).

        It is the step's start; for a kind's first, its end. The latest are kept, as days come in batches.
        """
        if clock not in self._latest:
            time, first = self.time.copy(), self.first[:-1]
            time[first] = np.where(np.diff(self.first) > 1, np.append(time, 0)[first + 1], 0)
            on_clock = clock.elapsed(time)
            own = np.zeros_like(on_clock)
            within = self.factor[:-1] * (np.diff(self.owner) == 0)
            np.cumsum(np.diff(on_clock, axis=1) * within, axis=1, out=own[:, 1:])
            self._latest.clear()
            self._latest[clock] = on_clock, own
        return self._latest[clock]

    @cached_property
    def _keys(self) -> Floats:
        return day_key(self.owner, self.time)

    @cached_property
    def _latest(self) -> dict[Clock, tuple[Floats, Floats]]:
        return {}
