"""Caps and minimums on countries' totals, and the enrolment that they allow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.distribution.paths import Arrivals, Futures
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice, listed


@dataclass(frozen=True, eq=False)
class Quotas:
    """Centre i is in `group[i]`: one for each of `names`, and a last one for the countries with no quota.

    A group may take `room` more patients, and `reserved` places of the target are kept for it.
    """

    names: list[str]
    group: Ints
    room: Floats
    reserved: Floats

    @classmethod
    def of(
        cls, trial: Trial, target: int, caps: Mapping[str, float], minimums: Mapping[str, int]
    ) -> "Quotas":
        countries = set(trial.countries)
        for field, given in (("country_caps", caps), ("country_minimums", minimums)):
            for name in given:
                if name not in countries:
                    raise InputError(
                        f"No centre has the country {name!r}. Correct or remove it.", field, name
                    )
        for name, minimum in minimums.items():
            if minimum > caps.get(name, minimum):
                message = f"The minimum is above the country's cap of {caps[name]:,.0f}. Change one of them."
                raise InputError(message, "country_minimums", name)
        if (total := sum(minimums.values())) > target:
            message = f"The minimums add up to {total:,}, which is more than the target. Lower them."
            raise InputError(message, "country_minimums")
        names = sorted({*caps, *minimums})
        place: dict[str | None, int] = {name: index for index, name in enumerate(names)}
        group = np.array([place.get(country, len(names)) for country in trial.countries])
        enrolled = np.bincount(group, trial.enrolled, len(names) + 1)
        room = np.array([*(caps.get(name, np.inf) for name in names), np.inf]) - enrolled
        reserved = np.array([*(minimums.get(name, 0) for name in names), 0]) - enrolled
        return cls(names, group, room, np.maximum(reserved, 0))

    def totals(self, counts: Floats | Ints) -> Floats:
        """Counts by trial and centre, summed by group."""
        if (groups := len(self.room)) == 1:
            return np.asarray(counts.sum(axis=1, keepdims=True), float)
        cell = self.group + groups * np.arange(len(counts))[:, None]
        sums = np.bincount(cell.ravel(), counts.ravel(), groups * len(counts))
        return np.asarray(sums, float).reshape(-1, groups)

    def notices(self, remaining: int, ceiling: Floats) -> Iterator[Notice]:
        """`remaining` is what the target lacks, and `ceiling` the most that each centre can add."""
        most = np.clip(self.room, 0, self.totals(ceiling[None])[0])
        if (excess := self.reserved.sum() - remaining) > 0:
            message = (
                f"Too few places are left for the minimums, so the target will be passed by {excess:,.0f}."
            )
            yield Notice("minimums_overrun_target", message)
        if (short := most < self.reserved).any():
            message = (
                f"Caps and closings put these minimums, and so the end, out of reach: {self._named(short)}."
            )
            yield Notice("minimum_unreachable", message)

    def _named(self, groups: Bools) -> str:
        return listed([self.names[index] for index in np.flatnonzero(groups)])


@dataclass(eq=False)
class Enrolment:
    """Simulated trials as they go on: `counts` of further patients by centre, and when the `last` came.

    No more than `longest_round` patients are drawn for a trial at a time.
    """

    futures: Futures
    quotas: Quotas
    counts: Floats
    last: Floats
    longest_round: int

    def onwards(self) -> "Enrolment":
        """A copy, to go on from here."""
        return replace(self, counts=self.counts.copy(), last=self.last.copy())

    def admit(
        self,
        rng: np.random.Generator,
        places: ArrayLike,
        centres: Bools | bool = True,
        until: float = LAST_DAY,
        reserving: bool = False,
    ) -> Iterator[tuple[Ints, Arrivals, Bools]]:
        """Fills `places` more in each trial from the chosen centres, if that can be done by `until`.

        Yields rounds: some trials, their next arrivals, and which were taken. A country takes nobody past
        its cap and, if `reserving`, nobody past its minimum once only reserved places are left.
        """
        quotas, now = self.quotas, self.last.copy()
        left = np.broadcast_to(np.asarray(places, float), len(now)).copy()
        trials = np.flatnonzero((left > 0) & (now < until))
        while len(trials):
            so_far = quotas.totals(self.counts[trials])
            room, reserved = quotas.room - so_far, np.maximum(quotas.reserved - so_far, 0) * reserving
            free = (left[trials] - reserved.sum(axis=1))[:, None]
            recruiting = ((room > 0) & ((free > 0) | (reserved > 0)))[:, quotas.group] & centres
            some = self.futures if len(trials) == len(now) else self.futures.select(trials)
            some = some.with_room(np.where(recruiting, some.room - self.counts[trials], 0))
            # Some will be turned away under quotas, and drawing a few more saves further rounds.
            count = np.minimum(
                np.ceil(left[trials] * 1.1 + 10) if quotas.names else left[trials], self.longest_round
            )
            arrivals = some.patients(rng, count, until, now[trials])
            came = taken = arrivals.came
            if quotas.names:
                taken = _within_quotas(quotas.group[arrivals.centre], came, room, reserved, free)
            admitted = arrivals.by_centre(taken)
            self.counts[trials] += admitted
            left[trials] -= admitted.sum(axis=1)
            now[trials] = _latest(arrivals, came)
            self.last[trials] = np.maximum(self.last[trials], _latest(arrivals, taken))
            yield trials, arrivals, taken
            going = left[trials] > 0
            trials = trials[going][came[going].sum(axis=1) == count[going]]


def _latest(arrivals: Arrivals, marked: Bools) -> Floats:
    """The time of each trial's last marked arrival, or 0."""
    if not marked.size:
        return np.zeros(len(marked))
    last = np.arange(len(marked)), -1 - marked[:, ::-1].argmax(axis=1)
    return np.where(marked[last], arrivals.time[last], 0)


def _within_quotas(group: Ints, came: Bools, room: Floats, reserved: Floats, free: Floats) -> Bools:
    """Which arrivals are taken, given each one's group and each trial's room, reserved and free places."""
    trial, place = np.arange(len(group))[:, None], np.arange(group.shape[1])
    order = np.argsort(group.astype(np.int16), axis=1, kind="stable")
    new_group = np.diff(group[trial, order], axis=1, prepend=-1) > 0
    rank = np.empty_like(order)
    rank[trial, order] = place - np.maximum.accumulate(place * new_group, axis=1)
    allowed = came & (rank < room[trial, group])
    unreserved = allowed & (rank >= reserved[trial, group])
    taken: Bools = allowed & ~(unreserved & (unreserved.cumsum(axis=1) > free))
    return taken
