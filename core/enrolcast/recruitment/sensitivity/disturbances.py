"""What may happen to centres without the forecast being told (Minois 2016, §2.1.1 and §2.4.2).

A disturbance is drawn for a batch of trials. What is drawn is a function from times, shaped (trials or 1, 1),
to each centre's exposure: the days at its full rate that it has had by then, as (trials or 1, centres).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.record.exposure import Pauses
from enrolcast.recruitment.sensitivity.design import Design

Exposure: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Choice:
    """One of `values`, with chances in proportion to `weights`."""

    values: tuple[float, ...]
    weights: tuple[float, ...]

    @property
    def mean(self) -> float:
        return float(np.average(self.values, weights=self.weights))

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return rng.choice(np.array(self.values, float), size, p=np.divide(self.weights, sum(self.weights)))


@dataclass(frozen=True)
class Exponential:
    """An exponential amount with this `mean`."""

    mean: float

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return rng.exponential(self.mean, size)


@dataclass(frozen=True, eq=False)
class Paused:
    """Pauses from time `start`, as (trials or 1, centres or 1, pauses), in whole days and in order.

    After the last of them a centre is taken to be active for the share `pace` of the time.
    """

    design: Design
    start: Floats
    length: Floats
    pace: float

    def __call__(self, time: Floats) -> Floats:
        return np.maximum(self._active(time) - self._active_at_opening, 0)

    @cached_property
    def _active_at_opening(self) -> Floats:
        return self._active(self.design.opening_times[None])

    def _active(self, time: Floats) -> Floats:
        paused: Floats
        if self.start.size == self.start.shape[-1]:
            start, length = self.start.ravel(), self.length.ravel()
            last = np.maximum(np.searchsorted(start, time) - 1, 0)
            paused = (length.cumsum() - length)[last] + np.clip(time - start[last], 0, length[last])
        else:
            paused = np.clip(time[..., None] - self.start, 0, self.length).sum(axis=-1)
        beyond = np.maximum(time - self.start[..., -1] - self.length[..., -1], 0)
        active: Floats = time - paused - (1 - self.pace) * beyond
        return active

    def recorded(self, day: float, longer_than: float) -> "Paused":
        """The pauses that had lasted more than so many days by `day`, as far as they had gone."""
        begun = max(int((self.start < day).sum(axis=-1).max()), 1)
        start = self.start[..., :begun]
        length = np.minimum(self.length[..., :begun], day - start)
        return Paused(self.design, start, np.where(length > longer_than, length, 0), 1)

    def of_trial(self, trial: int, as_of: float) -> Pauses:
        """One trial's pauses, in days from `as_of`."""
        size = (self.design.centres, self.start.shape[-1])
        start, length = (np.broadcast_to(x[trial % len(x)], size) for x in (self.start, self.length))
        real = length > 0
        return Pauses.merged(np.nonzero(real)[0], start[real] + 1 - as_of, (start + length)[real] - as_of)


@dataclass(frozen=True)
class RandomPauses:
    """Each centre recruits for an exponential time with mean `mean_gap`, pauses for `length`, and so on."""

    mean_gap: float
    length: Choice | Exponential

    @property
    def _pace(self) -> float:
        return self.mean_gap / (self.mean_gap + self.length.mean)

    def _pauses(self, design: Design, last_interim: float) -> int:
        """How many are drawn one by one: enough to outlast the interims and all but the slowest trials."""
        cycles = max(2 * design.planned_days, last_interim) / self.mean_gap
        return int(cycles + 5 * np.sqrt(cycles) + 8)

    def size(self, design: Design, last_interim: float) -> int:
        """Numbers worked on for one trial's exposure."""
        return design.centres * self._pauses(design, last_interim)

    def draw(self, design: Design, trials: int, last_interim: float, rng: np.random.Generator) -> Paused:
        size = (trials, design.centres, self._pauses(design, last_interim))
        length = self.length.draw(rng, size)
        end = (rng.exponential(self.mean_gap, size) + length).cumsum(axis=-1)
        start = np.rint(end - length)
        return Paused(design, start, np.rint(end) - start, self._pace)


@dataclass(frozen=True)
class FixedPauses:
    """Each cycle is (period, days, first): all centres pause `days` in every `period`, from day `first`."""

    cycles: tuple[tuple[int, int, int], ...]

    def size(self, design: Design, last_interim: float) -> int:
        return design.centres * int(1 + sum(last_interim / period for period, _, _ in self.cycles))

    def draw(self, design: Design, trials: int, last_interim: float, rng: np.random.Generator) -> Paused:
        day = np.arange(1, LAST_DAY + 1)
        each = [(day >= first) & ((day - first) % period < days) for period, days, first in self.cycles]
        paused = np.any(each, axis=0)
        start, end = np.flatnonzero(np.diff(paused, prepend=False, append=False)).reshape(-1, 2).T
        return Paused(design, start[None, None].astype(float), (end - start)[None, None].astype(float), 1)


@dataclass(frozen=True)
class OpeningDelays:
    """Each centre starts `days` later than the forecast is told."""

    days: Choice

    def size(self, design: Design, last_interim: float) -> int:
        return design.centres

    def draw(self, design: Design, trials: int, last_interim: float, rng: np.random.Generator) -> Exposure:
        delay = self.days.draw(rng, (trials, design.centres))
        return lambda time: design.open_days(time - delay)


NONE = Choice((0,), (1,))


@dataclass(frozen=True)
class RateChanges:
    """A centre's rate climbs in a straight line from 0 over its first `learning` days.

    From time `drying_from` it loses the share `decline` of its full rate each day, until none is left.
    Where the two overlap they multiply.
    """

    learning: Choice = NONE
    drying_from: float = 0
    decline: Choice = NONE

    def size(self, design: Design, last_interim: float) -> int:
        return 12 * design.centres

    def draw(self, design: Design, trials: int, last_interim: float, rng: np.random.Generator) -> Exposure:
        size, opens = (trials, design.centres), design.opening_times
        learning = np.maximum(self.learning.draw(rng, size), 1e-9)
        decline = np.maximum(self.decline.draw(rng, size), 1e-20)
        learnt, dry = opens + learning, self.drying_from + 1 / decline
        bends = np.minimum(learnt, self.drying_from), np.maximum(learnt, self.drying_from)

        def share(time: Floats) -> Floats:
            left = 1 - decline * np.maximum(time - self.drying_from, 0)
            both: Floats = np.minimum((time - opens) / learning, 1) * left
            return both

        def exposure(time: Floats) -> Floats:
            end = np.maximum(np.minimum(time, dry), opens)
            first, second = (np.clip(bend, opens, end) for bend in bends)
            total = np.zeros(size)
            # Between bends the share is a quadratic at most, for which two Gauss points are exact.
            for low, high in ((opens, first), (first, second), (second, end)):
                middle, half = (low + high) / 2, (high - low) / 2
                total += half * (share(middle - half / 3**0.5) + share(middle + half / 3**0.5))
            return total

        return exposure


Disturbance: TypeAlias = RandomPauses | FixedPauses | OpeningDelays | RateChanges
UNDISTURBED = OpeningDelays(NONE)
