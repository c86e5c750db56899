"""Counts the patients of simulated trials: in total on every date, and by centre on a few of them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.distribution.paths import Arrivals, Futures
from enrolcast.recruitment.distribution.process import Process
from enrolcast.recruitment.record.exposure import Schedule

# Both keep absurd counts within a 64-bit integer.
_LARGEST_MEAN = 1e15
_LARGEST_COUNT = 2.0**62


def by_group(values: Floats, group: Ints, operation: np.ufunc = np.add) -> Floats:
    """Sums, or otherwise reduces, the last axis within groups of centres, numbered from 0; −1 is in none."""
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
        opened = replace(schedule.ahead(), earliest=today, latest=today, opens=1.0, idle=0.0)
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

    def enter_one(self, trials: Ints, time: Floats, centre: Ints) -> None:
        """Counts one patient for each of these trials."""
        counted = time <= self.days[-1]
        period = np.searchsorted(self.days, time[counted])
        self.total[trials[counted], period] += 1
        self.by_centre[trials[counted], np.searchsorted(self.ends, period), centre[counted]] += 1

    def enter_counts(
        self,
        span: int,
        trials: Ints,
        futures: Futures,
        came: Ints,
        exposure: Floats,
        between: tuple[ArrayLike, ArrayLike],
        rng: np.random.Generator,
    ) -> Floats:
        """Counts patients of a span whose number is drawn but whose times are not, and returns those taken.

        In these `trials`, whose `futures` are given, so many `came` to each centre in its `exposure`
        `between` two times. The first are taken, up to the futures' room. By period they are multinomial.
        """
        counts, last = np.minimum(came, futures.room), self.ends[span]
        self.by_centre[trials, span] += counts
        start, until = (np.broadcast_to(np.asarray(time, float), len(trials)) for time in between)
        first = int(np.searchsorted(self.days, start.min(), side="right"))
        if first >= last:
            self.total[trials, last] += counts.sum(axis=1)
            return counts
        days = self.days[first : last + 1]
        pools = self._pools(futures, came, exposure, start, days[-1])
        # P(a patient comes by day d) = (exposure to the span's end − that from d to its end) / exposure
        to_end = self._exposure_to_end(futures.clock_path[pools.trial], pools.timetable, days)
        by_day = np.clip((pools.to_end[:, None] - to_end) / pools.exposure[:, None], 0, 1)
        # Rounding must put nobody outside the two times.
        by_day[days <= start[pools.trial, None]], by_day[days >= until[pools.trial, None]] = 0, 1
        chances = np.diff(np.maximum.accumulate(by_day, axis=1), axis=1, prepend=0)
        drawn = rng.multinomial(np.minimum(pools.patients, _LARGEST_COUNT).astype(np.int64), chances)
        taken = np.diff(np.minimum(drawn.cumsum(axis=1), pools.room[:, None]), axis=1, prepend=0)
        cell = pools.trial[:, None] * len(days) + np.arange(len(days))
        totals = np.bincount(cell.ravel(), taken.ravel(), len(trials) * len(days))
        self.total[trials, first : last + 1] += totals.reshape(-1, len(days))
        return counts

    def draw_rest(self, futures: Futures, after: Floats, rng: np.random.Generator) -> None:
        """Counts all who come after each trial's time `after`, within the futures' room."""
        room, start = futures.room.copy(), 0.0
        for span, day in enumerate(self.days[self.ends]):
            if len(trials := np.flatnonzero(after < day)):
                some = futures.with_room(room)
                some = some if len(trials) == len(some) else some.select(trials)
                between = np.maximum(after[trials], start), day
                exposure = some.exposure(*between)
                came = rng.poisson(np.minimum(some.rate * exposure, _LARGEST_MEAN) * (some.room > 0))
                room[trials] -= self.enter_counts(span, trials, some, came, exposure, between, rng)
            start = day

    def centres_by(self, periods: Ints) -> Floats:
        """Each centre's running total at the end of these periods, which end spans: as `by_centre`."""
        running = self.by_centre.copy()
        for span in range(1, len(self.ends)):  # Several times quicker than `cumsum` on this axis.
            running[:, span] += running[:, span - 1]
        return running[:, np.searchsorted(self.ends, periods)]

    def _pools(self, futures: Futures, came: Ints, exposure: Floats, start: Floats, end: float) -> "_Pools":
        """Centres with one timetable share their chances of each period, if they are open at the `start` and
        stay within their room. Any other centre is a pool of its own.
        """
        timetable_of, to_end = self.timetables.of, futures.exposure(start, end)
        in_step = (futures.opens <= start[:, None] + 1) & (came <= futures.room)
        patients = by_group(np.multiply(came, in_step, dtype=float), timetable_of)
        shared = np.nonzero(patients)
        apart = np.divmod(np.flatnonzero(~in_step & (came > 0)), came.shape[1])
        return _Pools(
            np.append(shared[0], apart[0]),
            np.append(shared[1], timetable_of[apart[1]]),
            np.append(patients[shared], came[apart]),
            np.append(np.full(len(shared[0]), np.inf), futures.room[apart]),
            *(
                np.append(by_group(each, timetable_of, np.maximum)[shared], each[apart])
                for each in (exposure, to_end)
            ),
        )

    def _exposure_to_end(self, clock_path: Ints, timetable: Ints, days: Floats) -> Floats:
        """For each pair of clock path and timetable, an open centre's exposure from each day to the last."""
        clock, schedule = self.process.rates.clock, self.timetables.schedule
        paths, path = np.unique(clock_path, return_inverse=True)
        followed = replace(clock, factors=clock.factors[paths])
        return schedule.exposure(np.zeros((len(schedule), 1)), days, days[-1], followed)[path, timetable]


class _Pools(NamedTuple):
    """Patients who are yet to be put in the periods of a span. The first `room` of a pool's are taken.

    They came in the first `exposure` of the pool's exposure `to_end` of the span.
    """

    trial: Ints
    timetable: Ints
    patients: Floats
    room: Floats
    exposure: Floats
    to_end: Floats
