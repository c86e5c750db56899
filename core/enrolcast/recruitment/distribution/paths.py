"""Draws future patients, for many simulated trials at once.

    futures = Futures.draw(process, trials, rng)
    arrivals = futures.patients(rng, count=remaining)

A patient who arrives at time t comes on day ceil(t). The draws are exact: given its rate and opening, a
centre's count over a stretch is Poisson, and the arrivals are uniform in the centre's own time.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.distribution.own_time import OwnTime
from enrolcast.recruitment.distribution.process import CountryCaps, Process
from enrolcast.recruitment.record.exposure import FAR

# Patients placed at a time: few enough for the working arrays to stay in the processor's cache.
_BLOCK = 30_000
_LARGEST_MEAN = 1e15
# Later than any date that can be asked about.
_LAST_TIME = FAR / 2


@dataclass(frozen=True, eq=False)
class Arrivals:
    """One row for each trial, in order of time. A row that runs out is filled with time ∞ and centre 0."""

    time: Floats
    centre: Ints
    centres: int

    @property
    def came(self) -> Bools:
        return self.time < np.inf

    def time_of(self, number: int) -> Floats:
        """When each trial gets its `number`-th patient: 0 for none, ∞ if it never does."""
        if not 0 < number <= self.time.shape[1]:
            return np.full(len(self.time), np.inf if number > 0 else 0.0)
        return self.time[:, number - 1]

    def by_centre(self, counted: Bools | None = None) -> Ints:
        """Patients in each trial and centre: all who came, or those marked in `counted`."""
        trials = len(self.time)
        cell = self.centre + self.centres * np.arange(trials)[:, None]
        counts = np.bincount(cell[self.came if counted is None else counted], minlength=trials * self.centres)
        return counts.reshape(trials, self.centres)


@dataclass(frozen=True, eq=False)
class Futures:
    """What each simulated trial drew before any patient. Memory goes as trials × (centres + patients).

    `row` and `clock_path` index the process's rates. The rest are (trials, centres): `rate` a day, before
    the clock's factor; `opens`, the opening day, which starts at time `opens − 1`; `room` under the cap.
    A centre that never opens has `opens` at `FAR`, and an idle one has rate 0. `country_caps` has a row of
    room for each trial. Patients are the process's arrivals: `delay` and `pending` are left to the caller.
    """

    row: Ints
    clock_path: Ints
    rate: Floats
    opens: Floats
    room: Floats
    _own_opening: Floats
    _own_closing: Floats
    _own_time: OwnTime
    country_caps: CountryCaps | None = None

    @classmethod
    def draw(cls, process: Process, trials: int, rng: np.random.Generator) -> "Futures":
        rates, schedule = process.rates, process.schedule
        size = (trials, len(process))
        weights = rates.weights.ravel()
        row, path = np.divmod(rng.choice(len(weights), trials, p=weights / weights.sum()), len(rates.clock))
        rate = rng.standard_gamma(rates.shape[row]) * rates.scale[row]
        opens = schedule.earliest
        if schedule.windows:
            opens = np.floor(opens + rng.random(size) * (schedule.latest - schedule.earliest + 1))
        if (schedule.recruits < 1).any():
            luck = rng.random(size)
            opens, rate = np.where(luck < schedule.opens, opens, FAR), rate * (luck < schedule.recruits)
        ahead = schedule.ahead()
        own_time = OwnTime(rates.clock, ahead.pauses, len(process), ahead.changes)
        opening = own_time.at(path, np.broadcast_to(np.clip(opens - 1, 0, _LAST_TIME), size))
        closing = own_time.at(path, np.broadcast_to(np.clip(schedule.closes, 0, _LAST_TIME), size))
        opens, room = np.broadcast_to(opens, size), np.broadcast_to(np.maximum(process.room, 0), size)
        drawn = cls(row, path, rate, opens, room, opening, np.maximum(closing, opening), own_time)
        if caps := process.country_caps:
            caps = replace(caps, room=np.broadcast_to(caps.room, (trials, len(caps.room))))
            return replace(drawn, country_caps=caps).after(np.zeros(size))
        return drawn

    def __len__(self) -> int:
        return len(self.row)

    def select(self, trials: Ints | slice) -> "Futures":
        drawn = ("row", "clock_path", "rate", "opens", "room", "_own_opening", "_own_closing")
        caps = self.country_caps and replace(self.country_caps, room=self.country_caps.room[trials])
        return replace(self, country_caps=caps, **{name: getattr(self, name)[trials] for name in drawn})

    def after(self, counts: Floats | Ints) -> "Futures":
        """The same trials once `counts`, as (trials, centres), have used up room in centres and countries."""
        room = self.room - counts
        if not (caps := self.country_caps):
            return self.with_room(room)
        left = caps.room - _by_country(caps, counts)
        return replace(
            self, room=np.minimum(room, _at_centres(caps, left)), country_caps=replace(caps, room=left)
        )

    def with_room(self, room: Floats) -> "Futures":
        """The same trials with other room, as (trials, centres); 0 closes a centre."""
        return replace(self, room=room)

    def held_until(self, times: Floats, centres: Bools) -> "Futures":
        """The same trials, in which the marked centres enrol nobody before each trial's time."""
        return replace(self, _own_opening=np.where(centres, self._position(times), self._own_opening))

    def exposure(self, after: ArrayLike, until: ArrayLike) -> Floats:
        """Recruiting time, weighted by the clock, between two times for each trial or one for all.

        Times `rate`, it is the mean count of each trial and centre, caps aside.
        """
        return np.maximum(self._position(until) - self._position(after), 0)

    def counts(self, rng: np.random.Generator, after: ArrayLike, until: ArrayLike) -> Floats:
        """How many come to each trial and centre between two times, without drawing when."""
        mean = np.minimum(self.rate * self.exposure(after, until), _LARGEST_MEAN)
        if not (caps := self.country_caps):
            return np.minimum(rng.poisson(mean), self.room)
        # Which centres get a country's last places depends on the order of its patients.
        capped = caps.country >= 0
        ordered = self.with_room(np.where(capped, self.room, 0)).patients(
            rng, caps.room.sum(axis=1), until, after
        )
        return np.where(capped, ordered.by_centre(), np.minimum(rng.poisson(mean), self.room))

    def patients(
        self,
        rng: np.random.Generator,
        count: ArrayLike = np.inf,
        until: ArrayLike = LAST_DAY,
        after: ArrayLike = 0,
    ) -> Arrivals:
        """The first `count` patients between the times `after` and `until`; each may differ by trial.

        Rows are as long as the longest needs, which is less than `count` if no trial gets that many. With no
        `count`, look at `rate * exposure(0, until)` first: nothing else bounds the memory.
        """
        wanted, last, first = (
            np.broadcast_to(np.asarray(x, float), len(self)) for x in (count, until, after)
        )
        wanted = np.maximum(wanted, 0)
        if self.country_caps:
            return self._within_country_caps(rng, wanted, last, first)
        start = self._position(first)
        # Enough that about one trial in a thousand falls short and needs a second stretch.
        goal = np.where(wanted > 0, wanted + 3 * np.sqrt(wanted) + 3, 0)
        end = self._time_to_expect(goal, first, np.maximum(last, first), start)
        counts, length = self._stretch(rng, np.maximum(self._position(end) - start, 0))
        totals = counts.sum(axis=1)
        short = np.flatnonzero((totals < wanted) & (end < last))
        rest = None
        width = np.minimum(totals, wanted).max(initial=0)
        if len(short):
            others = self.select(short).with_room(self.room[short] - counts[short])
            rest = others.patients(rng, (wanted - totals)[short], last[short], end[short])
            width = max(width, (totals[short] + rest.came.sum(axis=1)).max())

        arrivals = self._placed(rng, counts, start, length, int(width))
        if (surplus := np.flatnonzero(wanted < width)).size:
            kept = np.arange(width) < wanted[surplus, None]
            arrivals.time[surplus] = np.where(kept, arrivals.time[surplus], np.inf)
            arrivals.centre[surplus] *= kept
        if rest:
            trial, place = np.nonzero(rest.came)
            cells = short[trial], totals[short][trial] + place
            arrivals.time[cells], arrivals.centre[cells] = rest.time[trial, place], rest.centre[trial, place]
        return arrivals

    def _within_country_caps(
        self, rng: np.random.Generator, wanted: Floats, last: Floats, first: Floats
    ) -> Arrivals:
        """Draws as if no country had a cap, and turns away those who find theirs full.

        A trial left short goes on from its last arrival without its full countries, so there are no more
        rounds than countries.
        """
        rounds = []
        which, some = np.arange(len(self)), self
        while len(which):
            caps = some.country_caps
            assert caps
            drawn = replace(some, country_caps=None).patients(rng, wanted, last, first)
            country, taken = caps.country[drawn.centre], drawn.came
            for full in np.flatnonzero((_by_country(caps, drawn.by_centre()) > caps.room).any(axis=0)):
                taken &= (country != full) | ((country == full).cumsum(axis=1) <= caps.room[:, [full]])
            rounds.append((which, np.where(taken, drawn.time, np.inf), drawn.centre * taken))
            short = np.flatnonzero((drawn.came.sum(axis=1) == wanted) & (taken.sum(axis=1) < wanted))
            some = some.after(drawn.by_centre(taken)).select(short)
            first = drawn.time[short, wanted[short].astype(np.int64) - 1]
            which, wanted, last = which[short], (wanted - taken.sum(axis=1))[short], last[short]
        ends = np.cumsum([each.shape[1] for _, each, _ in rounds])
        time, centre = np.full((len(self), ends[-1]), np.inf), np.zeros((len(self), ends[-1]), np.int64)
        for (which, times, centres), end in zip(rounds, ends, strict=True):
            time[which, end - times.shape[1] : end], centre[which, end - times.shape[1] : end] = (
                times,
                centres,
            )
        order = np.argsort(time == np.inf, axis=1, kind="stable")[:, : (time < np.inf).sum(axis=1).max()]
        trial = np.arange(len(self))[:, None]
        return Arrivals(time[trial, order], centre[trial, order], self.room.shape[1])

    def _position(self, times: ArrayLike) -> Floats:
        """Each centre's own time, which here also stands still before it opens and after it closes."""
        column = np.broadcast_to(np.clip(np.asarray(times, float), 0, _LAST_TIME), len(self))[:, None]
        position = np.maximum(self._own_time.at(self.clock_path, column), self._own_opening)
        return np.minimum(position, self._own_closing, out=position)

    def _time_to_expect(self, goal: Floats, first: Floats, last: Floats, start: Floats) -> Floats:
        """A time by which a little over `goal` patients are expected, or `last` if that comes sooner.

        Secant steps on logarithms, kept within a bracket. Its accuracy affects only the speed.
        """
        end = np.where(goal > 0, last, first)
        todo = np.flatnonzero((goal > 0) & (goal < np.inf) & (last > first))
        aim = np.log(1.03 * goal[todo] + 1)
        low, high = np.full(len(todo), -30.0), np.log((last - first)[todo])
        pace = np.where(self.room > 0, self.rate, 0).sum(axis=1)[todo]
        span = np.clip(aim - np.log(pace + 1e-300), low, high)
        high = high + 1e-9
        before = None
        for step in range(100):
            if not len(todo):
                break
            trials = slice(None) if len(todo) == len(self) else todo
            some = self.select(trials)
            times = first[todo] + np.exp(span)
            end[todo] = np.where(times > last[todo] - 1e-6, last[todo], times)
            mean = np.minimum(some.rate * (some._position(end[todo]) - start[trials]), some.room).sum(axis=1)
            gap = np.log(np.maximum(mean, 1e-3)) - aim
            going = (mean > 1.06 * goal[todo] + 2) | ((mean < goal[todo]) & (end[todo] < last[todo]))
            low, high = np.where(gap < 0, span, low), np.where(gap < 0, high, span)
            slope = 1.0 if before is None else (gap - before[1]) / (span - before[0] + 1e-300)
            guess = np.minimum(span - gap / np.maximum(slope, 0.05), np.log((last - first)[todo]))
            trusted = (guess > low) & (guess < high) & (step < 6 or step % 2 == 0)
            before = span[going], gap[going]
            span = np.where(trusted, guess, (low + high) / 2)[going]
            todo, aim, low, high = todo[going], aim[going], low[going], high[going]
        return end

    def _stretch(self, rng: np.random.Generator, length: Floats) -> tuple[Ints, Floats]:
        """Counts over the given own times, and the own time in which they fall, which a cap cuts short."""
        counts = rng.poisson(np.minimum(self.rate * length, _LARGEST_MEAN) * (self.room > 0))
        over = np.nonzero(counts > self.room)
        room = self.room[over]
        # The first r of n uniform points are uniform below the next one, which is Beta(r + 1, n − r).
        length[over] *= rng.beta(room + 1, counts[over] - room)
        counts[over] = room
        return counts, length

    def _placed(
        self, rng: np.random.Generator, counts: Ints, start: Floats, length: Floats, width: int
    ) -> Arrivals:
        trials, centres = counts.shape
        time, centre = np.empty((trials, width)), np.empty((trials, width), np.int64)
        # The centre rides in the last bits of the time, as sorting numbers is far quicker than sorting pairs.
        centre_bits = (1 << centres.bit_length()) - 1
        step = max(_BLOCK // max(width, centres), 1)
        for block in (slice(first, first + step) for first in range(0, trials, step)):
            each, path = counts[block].ravel(), self.clock_path[block]
            sizes = counts[block].sum(axis=1)
            cell = np.repeat(np.arange(len(each)), each)
            owner = np.tile(np.arange(centres), len(sizes)).take(cell)
            own = (start[block] + length[block]).take(cell)
            own -= rng.random(len(own)) * length[block].take(cell)
            keys = self._own_time.to_clock(path, sizes, owner, own).view(np.int64)
            rows = np.full((len(sizes), max(sizes.max(), width)), np.inf)
            rows[np.arange(rows.shape[1]) < sizes[:, None]] = (keys & ~centre_bits | owner).view(float)
            rows.sort(axis=1)
            centre[block] = rows[:, :width].view(np.int64) & centre_bits
            time[block] = self._own_time.to_days(path, rows[:, :width])
        return Arrivals(time, centre, centres)


def _by_country(caps: CountryCaps, counts: Floats | Ints) -> Floats:
    """Counts by trial and centre, summed over each capped country."""
    places = caps.room.shape[1] + 1
    cell = caps.country + 1 + places * np.arange(len(counts))[:, None]
    sums = np.bincount(cell.ravel(), counts.ravel(), places * len(counts))
    return np.asarray(sums, float).reshape(-1, places)[:, 1:]


def _at_centres(caps: CountryCaps, room: Floats) -> Floats:
    """Room by trial and capped country, as that which each centre's country has."""
    return np.where(caps.country >= 0, room[:, caps.country], np.inf)
