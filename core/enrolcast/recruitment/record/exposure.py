"""Openings, closings and pauses, turned into days of exposure.

Day 0 is `as_of`. Day d is the stretch of time from d − 1 to d, so "by day d" is time d.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.record.clock import STEADY, Clock

# Beyond any day that can be asked about, yet small enough to add to a centre's index without rounding.
FAR = 2.0**20


@dataclass(frozen=True, eq=False)
class Pauses:
    """Pauses from day `start` to day `end` inclusive, in order of centre and day, none touching another."""

    centre: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    start: Floats = field(default_factory=lambda: np.empty(0))
    end: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def merged(cls, centre: ArrayLike, start: ArrayLike, end: ArrayLike) -> "Pauses":
        """From pauses in any order, which may overlap."""
        centre, start, end = np.asarray(centre, np.int64), np.asarray(start, float), np.asarray(end, float)
        if not len(centre):
            return cls()
        order = np.lexsort((start, centre))
        centre, start, end = centre[order], start[order], end[order]
        reach = np.maximum.accumulate(_key(centre, end))
        first = np.flatnonzero(np.append(True, _key(centre, start)[1:] > reach[:-1] + 1))
        return cls(centre[first], start[first], np.maximum.reduceat(end, first))

    def __len__(self) -> int:
        return len(self.centre)

    def where(self, keep: Bools) -> "Pauses":
        return Pauses(self.centre[keep], self.start[keep], self.end[keep])

    def cover(self, centre: Ints, day: Floats) -> Bools:
        """Whether each centre is paused on its day."""
        begun = np.searchsorted(_key(self.centre, self.start), _key(centre, day), side="right")
        return begun > np.searchsorted(_key(self.centre, self.end), _key(centre, day))

    def unpaused(self, centre: Ints, times: Floats, clock: Clock) -> Floats:
        """The clock's time up to `times`, less that in pauses, but for a constant in each centre."""
        if not len(self):
            return clock.elapsed(times)
        begun = np.searchsorted(_key(self.centre, self.start - 1), _key(centre, times))
        running = (begun > 0) & (self.centre[begun - 1] == centre) & (self.end[begun - 1] > times)
        elapsed = clock.elapsed(np.where(running, self.start[begun - 1] - 1, times))
        elapsed -= self._lost_by(clock).take(begun - running, axis=1)
        return elapsed

    def _lost_by(self, clock: Clock) -> Floats:
        """On each path, the time in the first n pauses. The latest is kept, as days come in batches."""
        total = self._latest.get(clock)
        if total is None:
            lengths = clock.elapsed(self.end) - clock.elapsed(self.start - 1)
            total = np.concatenate([np.zeros((len(clock), 1)), lengths.cumsum(axis=1)], axis=1)
            self._latest.clear()
            self._latest[clock] = total
        return total

    @cached_property
    def _latest(self) -> dict[Clock, Floats]:
        return {}


def _key(centre: Ints, day: Floats) -> Floats:
    return centre * (4 * FAR) + day


@dataclass(frozen=True, eq=False)
class Schedule:
    """When each centre recruits: from a day uniform on `earliest`…`latest`, to `closes`, but for pauses."""

    earliest: Floats
    latest: Floats
    closes: Floats
    pauses: Pauses = field(default_factory=Pauses)

    @classmethod
    def opening(cls, earliest: ArrayLike, latest: ArrayLike | None = None) -> "Schedule":
        """Centres that never pause or close."""
        first = np.asarray(earliest, float)
        return cls(first, first if latest is None else np.asarray(latest, float), np.full(len(first), np.inf))

    @classmethod
    def joined(cls, parts: Sequence["Schedule"]) -> "Schedule":
        offsets = np.cumsum([0] + [len(part) for part in parts])
        pauses = Pauses(
            np.concatenate(
                [part.pauses.centre + offset for part, offset in zip(parts, offsets, strict=False)]
            ),
            np.concatenate([part.pauses.start for part in parts]),
            np.concatenate([part.pauses.end for part in parts]),
        )
        earliest, latest, closes = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("earliest", "latest", "closes")
        )
        return cls(earliest, latest, closes, pauses)

    def __len__(self) -> int:
        return len(self.earliest)

    @cached_property
    def windows(self) -> int:
        """How many centres have an uncertain opening day."""
        return int(np.count_nonzero(self.latest > self.earliest))

    def select(self, centres: Ints) -> "Schedule":
        """The given centres, in the given order; one may be repeated."""
        pauses = self.pauses
        if len(pauses):
            first, after = (
                np.searchsorted(pauses.centre, centres),
                np.searchsorted(pauses.centre, centres + 1),
            )
            owner = np.repeat(np.arange(len(centres)), after - first)
            rows = np.arange(len(owner)) + (after - np.cumsum(after - first))[owner]
            pauses = Pauses(owner, pauses.start[rows], pauses.end[rows])
        return Schedule(self.earliest[centres], self.latest[centres], self.closes[centres], pauses)

    def exposure(self, opens: Floats, after: ArrayLike, until: ArrayLike, clock: Clock = STEADY) -> Floats:
        """Recruiting time from the end of day `after` to the end of day `until`, if opened on day `opens`.

        The first axis of `opens` is the centre, and `after` and `until` broadcast against it.
        The result has one more axis in front, for the clock's paths.
        """
        centre = np.arange(len(self)).reshape(-1, *[1] * (opens.ndim - 1))
        end = np.maximum(np.minimum(until, np.minimum(self.closes, FAR)[centre]), -FAR)
        start = np.minimum(np.maximum(opens - 1, after), FAR)
        open_time = self.pauses.unpaused(centre, end, clock) - self.pauses.unpaused(centre, start, clock)
        if len(self.pauses):
            open_time[open_time < 1e-6] = 0  # What rounding leaves of a stretch that is all pause.
        return np.maximum(open_time, 0, out=open_time)

    def openings(self, after: float, until: Floats, nodes: int) -> tuple[Floats, Floats]:
        """Opening days that stand for each window, and their chances: shape (centres, len(until), variants).

        The days in (`after`, `until`] get a Gauss rule; those before and those later get one variant each.
        """
        if not self.windows:
            return self.earliest[:, None, None], np.ones((len(self), 1, 1))
        earliest, latest = self.earliest[:, None], self.latest[:, None]
        first = np.clip(np.floor(after) + 1, earliest, latest + 1)
        last = np.floor(np.minimum(np.minimum(latest, self.closes[:, None]), until))
        inside = np.maximum(last - first + 1, 0)
        offsets, weights = _gauss_rules(inside.astype(np.int64), nodes)
        days = np.empty((*inside.shape, nodes + 2))
        chances = np.empty_like(days)
        days[..., 0], chances[..., 0] = earliest, first - earliest
        days[..., 1:-1], chances[..., 1:-1] = first[..., None] + offsets, inside[..., None] * weights
        days[..., -1], chances[..., -1] = FAR, latest + 1 - first - inside
        return days, chances / (latest + 1 - earliest)[..., None]

    @cached_property
    def alike(self) -> Ints:
        """A number for each centre, shared by centres whose schedules are the same."""
        pauses: dict[int, list[float]] = {}
        for centre, start, end in zip(
            self.pauses.centre.tolist(), self.pauses.start.tolist(), self.pauses.end.tolist(), strict=True
        ):
            pauses.setdefault(centre, []).extend((start, end))
        kinds: dict[tuple[float, ...], int] = {}
        days = zip(self.earliest.tolist(), self.latest.tolist(), self.closes.tolist(), strict=True)
        numbers = [kinds.setdefault((*own, *pauses.get(i, ())), len(kinds)) for i, own in enumerate(days)]
        return np.array(numbers, np.int64)


def _gauss_rules(sizes: Ints, nodes: int) -> tuple[Floats, Floats]:
    distinct, index = np.unique(sizes, return_inverse=True)
    rules = np.array([_gauss_rule(size, nodes) for size in distinct.tolist()]).reshape(-1, 2, nodes)
    return rules[index, 0], rules[index, 1]


@lru_cache(maxsize=4096)
def _gauss_rule(size: int, nodes: int) -> Floats:
    """Points and weights for a uniform choice among 0…size − 1 (Golub and Welsch); exact if size ≤ nodes."""
    rule = np.zeros((2, nodes))
    if size <= nodes:
        rule[0, :size], rule[1, :size] = np.arange(size), 1 / max(size, 1)
    else:
        k = np.arange(1.0, nodes)
        points, vectors = np.linalg.eigh(np.diag(k * np.sqrt((size**2 - k**2) / (16 * k**2 - 4)), -1))
        rule[0], rule[1] = points + (size - 1) / 2, vectors[0] ** 2
    return rule
