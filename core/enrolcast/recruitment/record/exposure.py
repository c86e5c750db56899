"""Openings, closings, pauses and changes in rates, turned into days of exposure.

Day 0 is `as_of`. Day d is the stretch of time from d − 1 to d, so "by day d" is time d.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from enrolcast.arrays import Bools, Floats, Ints, in_days
from enrolcast.recruitment.record.clock import STEADY, Clock
from enrolcast.recruitment.record.rate_changes import FAR as FAR
from enrolcast.recruitment.record.rate_changes import Spans, Steps, day_key, rows_of


@in_days("start", "end")
@dataclass(frozen=True, eq=False)
class Pauses:
    """Each pause's `centre`, by index, and its days from `start` to `end` inclusive.

    They are in order of centre and day, none touching another.
    """

    centre: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    start: Floats = field(default_factory=lambda: np.empty(0))
    end: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    @in_days("start", "end")
    def merged(cls, centre: ArrayLike, start: ArrayLike, end: ArrayLike) -> "Pauses":
        """From pauses in any order, which may overlap."""
        centre, start, end = np.asarray(centre, np.int64), np.asarray(start, float), np.asarray(end, float)
        if not len(centre):
            return cls()
        order = np.lexsort((start, centre))
        centre, start, end = centre[order], start[order], end[order]
        reach = np.maximum.accumulate(day_key(centre, end))
        first = np.flatnonzero(np.append(True, day_key(centre, start)[1:] > reach[:-1] + 1))
        return cls(centre[first], start[first], np.maximum.reduceat(end, first))

    def __len__(self) -> int:
        return len(self.centre)

    def where(self, keep: Bools) -> "Pauses":
        """The pauses marked in `keep`."""
        return Pauses(self.centre[keep], self.start[keep], self.end[keep])

    def cover(self, centre: Ints, day: Floats) -> Bools:
        """Whether each centre is paused on its day."""
        begun = np.searchsorted(day_key(self.centre, self.start), day_key(centre, day), side="right")
        return begun > np.searchsorted(day_key(self.centre, self.end), day_key(centre, day))

    def unpaused(self, centre: Ints, times: Floats, clock: Clock) -> Floats:
        """The clock's time up to `times`, less that in pauses, but for a constant in each centre."""
        size = max(centre.max(initial=0), self.centre.max(initial=0)) + 1
        return steps_of(self, None, size).own_time(centre, times, clock)


def steps_of(pauses: Pauses, changes: Spans | None, centres: int) -> Steps:
    """The factor on each of so many centres' rates, through time."""
    spans = changes or Spans(np.zeros(centres, np.int64))
    return Steps.of(spans.with_pauses(pauses.centre, pauses.start, pauses.end) if len(pauses) else spans)


@in_days("earliest", "latest", "closes")
@dataclass(frozen=True, eq=False)
class Schedule:
    """When each centre recruits: from a day uniform on `earliest`…`latest`, to `closes`, but for `pauses`.

    `changes` make some days count for more or less. A centre to come opens at all with the chance `opens`,
    and once open is `idle`, enrolling nobody, with that chance; each is one number for all, or one for each.
    """

    earliest: Floats
    latest: Floats
    closes: Floats
    pauses: Pauses = field(default_factory=Pauses)
    changes: Spans | None = None
    opens: Floats | float = 1.0
    idle: Floats | float = 0.0

    @classmethod
    @in_days("earliest", "latest")
    def opening(cls, earliest: ArrayLike, latest: ArrayLike | None = None) -> "Schedule":
        """Centres that never pause or close."""
        first = np.asarray(earliest, float)
        return cls(first, first if latest is None else np.asarray(latest, float), np.full(len(first), np.inf))

    @classmethod
    def joined(cls, parts: Sequence["Schedule"]) -> "Schedule":
        """The centres of all the parts, in order."""
        offsets = np.cumsum([0] + [len(part) for part in parts])
        pauses = Pauses(
            np.concatenate(
                [part.pauses.centre + offset for part, offset in zip(parts, offsets, strict=False)]
            ),
            np.concatenate([part.pauses.start for part in parts]),
            np.concatenate([part.pauses.end for part in parts]),
        )
        earliest, latest, closes, opens, idle = (
            np.concatenate([np.broadcast_to(getattr(part, name), len(part)) for part in parts])
            for name in ("earliest", "latest", "closes", "opens", "idle")
        )
        changes = None
        if any(part.changes for part in parts):
            changes = Spans.joined([part.changes or Spans(np.zeros(len(part), np.int64)) for part in parts])
        return cls(earliest, latest, closes, pauses, changes, opens, idle)

    def __len__(self) -> int:
        return len(self.earliest)

    @cached_property
    def recruits(self) -> Floats:
        """The chance that each centre opens and is not idle."""
        return np.full(len(self), self.opens * (1 - self.idle))

    @cached_property
    def uncertain(self) -> Bools:
        """Which centres may start to recruit on one of several days, or never."""
        return (self.latest > self.earliest) | (self.recruits < 1)

    @cached_property
    def windows(self) -> int:
        """How many centres have an uncertain opening day."""
        return int(np.count_nonzero(self.uncertain))

    @cached_property
    def steps(self) -> Steps | None:
        """What pauses and changes make of each centre's rate; None if there are neither."""
        return steps_of(self.pauses, self.changes, len(self)) if self.changes or len(self.pauses) else None

    def factors_on(self, day: float) -> Floats:
        """What each centre's rate is multiplied by on the day: 0 in a pause."""
        if not (steps := self.steps):
            return np.ones(len(self))
        return steps.factor[steps.at(np.arange(len(self)), np.full(len(self), day))]

    def ahead(self) -> "Schedule":
        """Without the pauses and changes that are over by day 0."""
        changes = self.changes and self.changes.ahead()
        return replace(
            self,
            pauses=self.pauses.where(self.pauses.end > 0),
            changes=changes if changes and len(changes.owner) else None,
        )

    def select(self, centres: Ints) -> "Schedule":
        """The given centres, in the given order; one may be repeated."""
        pauses = self.pauses
        if len(pauses):
            owner, rows = rows_of(pauses.centre, centres)
            pauses = Pauses(owner, pauses.start[rows], pauses.end[rows])
        opens, idle = (
            each[centres] if isinstance(each, np.ndarray) else each for each in (self.opens, self.idle)
        )
        days = (self.earliest[centres], self.latest[centres], self.closes[centres])
        return Schedule(*days, pauses, self.changes and self.changes.select(centres), opens, idle)

    def exposure(self, opens: Floats, after: ArrayLike, until: ArrayLike, clock: Clock = STEADY) -> Floats:
        """Recruiting time from the end of day `after` to the end of day `until`, if opened on day `opens`.

        The first axis of `opens` is the centre, and `after` and `until` broadcast against it.
        The result has one more axis in front, for the clock's paths.
        """
        centre = np.arange(len(self)).reshape(-1, *[1] * (opens.ndim - 1))
        end = np.maximum(np.minimum(until, np.minimum(self.closes, FAR)[centre]), -FAR)
        start = np.minimum(np.maximum(opens - 1, after), FAR)
        if not (steps := self.steps):
            open_time = clock.elapsed(end) - clock.elapsed(start)
        else:
            open_time = steps.own_time(centre, end, clock) - steps.own_time(centre, start, clock)
            open_time[open_time < 1e-6] = 0  # What rounding leaves of a stretch that is all pause.
        return np.maximum(open_time, 0, out=open_time)

    def typical_exposure(self, days: float) -> Floats:
        """Each centre's, from its middle opening day to so many days after the last centre opens."""
        if days not in self._typical:
            until = self.latest.max(initial=0) + days
            self._typical[days] = (
                self.exposure((self.earliest + self.latest) / 2, 0, until)[0] * self.recruits
            )
        return self._typical[days]

    @cached_property
    def _typical(self) -> dict[float, Floats]:
        return {}

    def openings(self, after: float, until: Floats, nodes: int) -> tuple[Floats, Floats]:
        """Opening days that stand for each window, and their chances: shape (centres, len(until), variants).

        The days in (`after`, `until`] get a Gauss rule; those before get one variant, and so do those later
        or never.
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
        chances /= (latest + 1 - earliest)[..., None]
        chances *= self.recruits[:, None, None]
        chances[..., -1] += 1 - self.recruits[:, None]
        return days, chances

    @cached_property
    def alike(self) -> Ints:
        """A number for each centre, shared by centres whose schedules are the same."""
        pauses: dict[int, list[float]] = {}
        for centre, start, end in zip(
            self.pauses.centre.tolist(), self.pauses.start.tolist(), self.pauses.end.tolist(), strict=True
        ):
            pauses.setdefault(centre, []).extend((start, end))
        kinds: dict[tuple[float, ...], int] = {}
        changes = self.changes.kind if self.changes else np.zeros(len(self))
        days = np.array([self.earliest, self.latest, self.closes, self.recruits, changes]).T.tolist()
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
