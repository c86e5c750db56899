"""The ingredients of future enrolment."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from enrolcast._moved import keep_released_names
from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution.budget import Budget
from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.record.exposure import Schedule

# From the clock's slowest path to its fastest.
_WIDE_DRIFT = 3


@dataclass(frozen=True, eq=False)
class Delay:
    """An arrival counts `days[j]` later with chance `chances[j]`, and otherwise never."""

    days: Floats = field(default_factory=lambda: np.zeros(1))
    chances: Floats = field(default_factory=lambda: np.ones(1))


@dataclass(frozen=True, eq=False)
class Pending:
    """Groups of patients who have already arrived and may yet count.

    Each of the `size[p]` patients of group p, at centre `centre[p]`, has counted by a day with the chance
    `chance(days)[m, p]`, whose shape is (rows of the rates or 1, groups, days).
    """

    centre: Ints
    size: Floats
    chance: Callable[[Floats], Floats]

    def select(self, centres: Ints, among: int) -> "Pending":
        position = np.full(among, -1)
        position[centres] = np.arange(len(centres))
        kept = position[self.centre] >= 0
        return Pending(position[self.centre[kept]], self.size[kept], lambda days: self.chance(days)[:, kept])


@dataclass(frozen=True, eq=False)
class CountryCaps:
    """Centre i is in capped country `country[i]`, or −1. A country stops after `room` more in all."""

    country: Ints
    room: Floats

    def select(self, centres: Ints) -> "CountryCaps | None":
        """The chosen centres, with their countries' room all to themselves; None if none is capped."""
        country = self.country[centres]
        return CountryCaps(country, self.room) if (country >= 0).any() else None

    @property
    def by_centre(self) -> Floats:
        """The room in each centre's country."""
        return np.append(self.room, np.inf)[self.country]


@dataclass(frozen=True, eq=False)
class Process:
    """From day 1 on, each centre is a Poisson process at its rate while its schedule has it recruiting.

    It stops after `room` more arrivals. `pending` patients come on top of that, but within `country_caps`.

    The centres have this `schedule` and these `rates`. An arrival counts after its `delay`, and `budget`
    bounds the work of an answer.
    """

    schedule: Schedule
    rates: Rates
    room: Floats
    delay: Delay = field(default_factory=Delay)
    pending: Pending | None = None
    budget: Budget = field(default_factory=Budget)
    country_caps: CountryCaps | None = None

    def __len__(self) -> int:
        return len(self.room)

    @cached_property
    def capped(self) -> bool:
        return bool(np.isfinite(self.room).any())

    @cached_property
    def drifting(self) -> bool:
        """Whether the adaptive model's drift is so wide that it hides any error in three cumulants.

        Without exact tables, which opening windows make slow, probabilities are then within 0.01 as a rule
        and 0.02 among a few very unequal centres. That does not hold for a cap, which is a sharp edge.
        """
        tomorrow = self.rates.clock.factors[:, 0]
        return bool(self.rates.regime.max() > 0 and tomorrow.max() > _WIDE_DRIFT * tomorrow.min())

    @cached_property
    def window_nodes(self) -> int:
        """Opening days to stand for a window. Few will do unless a pause falls inside it."""
        schedule, pauses = self.schedule, self.schedule.pauses
        earliest, latest = schedule.earliest[pauses.centre], schedule.latest[pauses.centre]
        if ((pauses.start < latest) & (pauses.end >= earliest) & (latest > earliest)).any():
            return 48 if self.rates.certain else 8
        if schedule.changes and schedule.windows and self.rates.certain:
            return 48
        if self.drifting and not self.capped:
            return 2
        return 8 if self.capped and self.rates.certain else 4

    def rough_exposure(self, days: float) -> Floats:
        """Each centre's, up to so many days after the last opening. A cap counts as stopping the centre."""
        rates, exposure = self.rates, self.schedule.typical_exposure(days)
        to_fill = self.room / np.maximum(rates.row_weights @ (rates.shape * rates.scale), 1e-200)
        rough: Floats = np.minimum(exposure, to_fill) + 1e-6
        return rough

    @cached_property
    def rate_kurtosis_error(self) -> float:
        """How far three cumulants miss the excess kurtosis of the total rate, on average over the rows.

        It is high where a few little-known centres could swamp the rest, as new ones in a small trial can.
        """
        rates = self.rates
        exposure = np.array([self.rough_exposure(days) for days in (180, 1800)]).T
        term, powers = rates.shape * rates.scale, exposure
        sums = []
        for _ in range(3):
            term, powers = term * rates.scale, powers * exposure
            sums.append(term @ powers + 1e-150)
        second, third, fourth = sums
        missed = 6 * (fourth / second - (third / second) ** 2) / second
        return float((rates.row_weights @ np.minimum(np.abs(missed), 2)).max())

    def select(self, centres: Ints) -> Self:
        return replace(
            self,
            schedule=self.schedule.select(centres),
            rates=self.rates.select(centres),
            room=self.room[centres],
            pending=self.pending and self.pending.select(centres, len(self)),
            country_caps=self.country_caps and self.country_caps.select(centres),
        )

    def with_centres(
        self, schedule: Schedule, shape: Floats | None = None, scale: Floats | None = None
    ) -> Self:
        """Further centres, with no cap. Their gammas broadcast to (rows, centres); by default, new ones'."""
        size = (len(self.rates.shape), len(schedule))
        rates = self.rates.with_centres(
            np.broadcast_to(self.rates.new_shape[:, None] if shape is None else shape, size),
            np.broadcast_to(self.rates.new_scale[:, None] if scale is None else scale, size),
        )
        room = np.append(self.room, np.full(len(schedule), np.inf))
        caps = self.country_caps
        caps = caps and replace(caps, country=np.append(caps.country, np.full(len(schedule), -1)))
        joined = Schedule.joined([self.schedule, schedule])
        return replace(self, schedule=joined, rates=rates, room=room, country_caps=caps)

    def exposure(
        self, schedule: Schedule, days: Floats, nodes: int, unopened: bool = True
    ) -> tuple[Floats, Floats]:
        """Exposure up to each day, as (paths, centres, days, variants), and the chances of the variants.

        A variant is a possible opening day; `schedule` is this process's own or a selection from it. The
        last is that of a centre still `unopened`, which moments about 0 can do without.
        """
        opens, chances = schedule.openings(0, days - self.delay.days.min(), nodes)
        if schedule.windows and not unopened:
            opens, chances = opens[..., :-1], chances[..., :-1]
        parts = (
            chance * schedule.exposure(opens, 0, days[:, None] - lag, self.rates.clock)
            for lag, chance in zip(self.delay.days, self.delay.chances, strict=True)
        )
        return sum(parts, start=next(parts)), chances

    def exposure_cost(self, schedule: Schedule) -> float:
        """Rough nanoseconds for one day of `exposure` and its powers."""
        variants = self.window_nodes + 2 if schedule.windows else 1
        each = (50 if len(schedule.pauses) or schedule.changes else 25) * len(self.delay.days)
        return len(schedule) * variants * (len(self.rates.clock) + 1) * each

    def ceiling(self) -> Floats:
        """The most that each centre can ever add."""
        schedule = self.schedule
        most = np.where(schedule.closes >= np.maximum(schedule.earliest, 1), self.room, 0)
        if self.pending:
            most += np.bincount(self.pending.centre, self.pending.size, len(self))
        return np.minimum(most, self.country_caps.by_centre) if self.country_caps else most

    def group_ceilings(self, group: Ints) -> Floats:
        """The most that each group of centres can ever add. Groups are numbered from 0."""
        most = self.ceiling()
        if caps := self.country_caps:
            keys, part = np.unique(group * (len(caps.room) + 1) + caps.country + 1, return_inverse=True)
            group, place = np.divmod(keys, len(caps.room) + 1)
            most = np.minimum(np.bincount(part, most), np.append(np.inf, caps.room)[place])
        return np.asarray(np.bincount(group, most), float)

    @cached_property
    def most(self) -> float:
        """The most that all the centres together can ever add."""
        return float(self.group_ceilings(np.zeros(len(self), np.int64)).sum())


keep_released_names(__name__)
