"""Counts the patients of simulated trials: in total on every date, and by centre on a few of them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.distribution.paths import Arrivals, Futures
from enrolcast.recruitment.distribution.process import Process
from enrolcast.recruitment.record.exposure import Schedule

# Both keep absurd counts within a 64-bit integer.
_LARGEST_MEAN = 1e15
_LARGEST_COUNT = 2.0**62


def by_group(values: Floats, group: Ints, operation: np.ufunc = np.add) -> Floats:
    """Sums, or otherwise reduces, the last axis within groups of centres that are numbered from 0."""
    if (np.diff(group) < 0).any():
        order = np.argsort(group, kind="stable")
        values, group = values.take(order, axis=-1), group[order]
    first = np.flatnonzero(np.diff(group, prepend=-1))
    return values if len(first) == len(group) else operation.reduceat(values, first, axis=-1)


@dataclass(frozen=True, eq=False)
class Timetables:
    """The distinct ways in which centres recruit from today on, once open. Centre i follows `of[i]`."""

    schedule: Schedule
    of: Ints

    @classmethod
    def ahead(cls, schedule: Schedule) -> "Timetables":
        today = np.zeros(len(schedule))
        pauses = schedule.pauses.where(schedule.pauses.end > 0)
        opened = replace(schedule, earliest=today, latest=today, pauses=pauses)
        _, first, of = np.unique(opened.alike, return_index=True, return_inverse=True)
        return cls(opened.select(first), of)


@dataclass(frozen=True, eq=False)
class Ledger:
    """Further patients of a batch of trials.

    Period p ends on `days[p]`, and `total` is (trials, periods). Span s is the run of periods that ends with
    period `ends[s]`, and `by_centre` is (trials, spans, centres).
    """

    process: Process
    timetables: Timetables
    days: Floats
    ends: Ints
    total: Floats
    by_centre: Floats

    @classmethod
    def empty(
        cls, process: Process, timetables: Timetables, days: Floats, ends: Ints, trials: int
    ) -> "Ledger":
        total, by_centre = np.zeros((trials, len(days))), np.zeros((trials, len(ends), len(process)))
        return cls(process, timetables, days, ends, total, by_centre)

    def enter(self, trials: Ints, arrivals: Arrivals, taken: Bools) -> None:
        """Counts the patients who were taken, among the arrivals of these trials."""
        # Arrivals are in order of time, so it is enough to find where each date falls among them.
        passed = np.array([times.searchsorted(self.days, "right") for times in arrivals.time])
        so_far = passed
        if not (everyone := taken.all()):
            so_far = np.take_along_axis(np.pad(taken.cumsum(axis=1), ((0, 0), (1, 0))), passed, axis=1)
        self.total[trials] += np.diff(so_far, axis=1, prepend=0)

        (_, spans, centres), width = self.by_centre.shape, taken.shape[1]
        lengths = np.diff(passed[:, self.ends], axis=1, prepend=0, append=width)
        cell = np.repeat(centres * np.arange(lengths.size), lengths.ravel())
        cell += arrivals.centre.ravel()
        counts = np.bincount(cell if everyone else cell[taken.ravel()], minlength=lengths.size * centres)
        self.by_centre[trials] += counts.reshape(-1, spans + 1, centres)[:, :-1]

    def centres_by(self, periods: Ints) -> Floats:
        """Each centre's running total at the end of these periods, which end spans: as `by_centre`."""
        running = self.by_centre.copy()
        for span in range(1, len(self.ends)):  # Several times quicker than `cumsum` on this axis.
            running[:, span] += running[:, span - 1]
        return running[:, np.searchsorted(self.ends, periods)]

    def draw_rest(self, futures: Futures, after: Floats, rng: np.random.Generator) -> None:
        """Counts all who come after each trial's time `after`, within the futures' room, but not one by one.

        A centre's count over a span is Poisson. Given that, its counts by period are multinomial.
        """
        room = futures.room.copy()
        for span, (before, end) in enumerate(zip(np.append(0, self.ends[:-1]), self.ends, strict=True)):
            start = np.maximum(after, self.days[before])
            if start.min() >= self.days[end]:
                continue
            exposure = futures.exposure(start, self.days[end])
            came = rng.poisson(np.minimum(futures.rate * exposure, _LARGEST_MEAN) * (room > 0))
            counts = np.minimum(came, room)
            self.by_centre[:, span] += counts
            first = int(np.searchsorted(self.days, start.min(), side="right"))
            if first == end:
                self.total[:, end] += counts.sum(axis=1)
            else:
                in_step = (futures.opens <= start[:, None] + 1) & (came <= room)
                pools = self._pools(came, exposure, room, in_step)
                days = self.days[first : end + 1]
                self.total[:, first : end + 1] += self._spread(pools, futures.clock_path, start, days, rng)
            room -= counts

    def _pools(self, came: Ints, exposure: Floats, room: Floats, in_step: Bools) -> "_Pools":
        """Centres with one timetable share their chances of each period, if they are `in_step`: open when the
        span starts, and within their room when it ends. Any other centre is a pool of its own.
        """
        shared = by_group(np.multiply(came, in_step, dtype=float), self.timetables.of)
        trial, timetable = np.nonzero(shared)
        longest = by_group(exposure, self.timetables.of, np.maximum)
        apart = np.divmod(np.flatnonzero(~in_step & (came > 0)), came.shape[1])
        return _Pools(
            np.append(trial, apart[0]),
            np.append(timetable, self.timetables.of[apart[1]]),
            np.append(shared[trial, timetable], came[apart]),
            np.append(longest[trial, timetable], exposure[apart]),
            np.append(np.full(len(trial), np.inf), room[apart]),
        )

    def _spread(
        self, pools: "_Pools", clock_path: Ints, start: Floats, days: Floats, rng: np.random.Generator
    ) -> Floats:
        """Each trial's total in the periods that end on `days`, of which the first begins at its `start`."""
        clock, schedule = self.process.rates.clock, self.timetables.schedule
        paths, path = np.unique(clock_path, return_inverse=True)
        followed = replace(clock, factors=clock.factors[paths])
        to_end = schedule.exposure(np.zeros((len(schedule), 1)), days, days[-1], followed)
        # P(a patient comes after day d) = min(exposure from d to the end / the pool's exposure, 1)
        later = np.minimum(to_end[path[pools.trial], pools.timetable] / pools.exposure[:, None], 1)
        later[days <= start[pools.trial, None]] = 1  # Whatever the rounding.
        chances = -np.diff(np.minimum.accumulate(later, axis=1), axis=1, prepend=1)
        drawn = rng.multinomial(np.minimum(pools.patients, _LARGEST_COUNT).astype(np.int64), chances)
        counts = np.diff(np.minimum(drawn.cumsum(axis=1), pools.room[:, None]), axis=1, prepend=0)
        cell = pools.trial[:, None] * len(days) + np.arange(len(days))
        totals = np.bincount(cell.ravel(), counts.ravel(), len(start) * len(days))
        return np.asarray(totals, float).reshape(-1, len(days))


class _Pools(NamedTuple):
    """Patients of a span who are yet to be put in its periods. The first `room` of a pool's are taken."""

    trial: Ints
    timetable: Ints
    patients: Floats
    exposure: Floats
    room: Floats
