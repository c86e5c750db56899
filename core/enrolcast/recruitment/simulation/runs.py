"""Runs a batch of trials to the target and on to the last date, and tallies what happened."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.distribution.paths import Arrivals, Futures
from enrolcast.recruitment.distribution.predictive import Predictive
from enrolcast.recruitment.simulation.ending import end_freely
from enrolcast.recruitment.simulation.histograms import histogram
from enrolcast.recruitment.simulation.ledger import Ledger, Timetables, by_group
from enrolcast.recruitment.simulation.quotas import Enrolment, Quotas
from enrolcast.study import Tally

LONGEST_ROUND = 200_000
_WORKING_SIZE = 2_500_000


@dataclass(frozen=True, eq=False)
class Goal:
    """A country's or centre's own target: so many more `patients` at these `centres`."""

    centres: Bools
    patients: int


@dataclass(frozen=True, eq=False)
class Runs:
    """A trial ends with its `places`-th further patient. The total is counted on `days`, which rise from 0.

    Each of `parts` numbers the centres' groups, which are counted at the end and on `days[part_days]`.
    `rounds` is how many draws a trial is expected to need, as countries fill up; it only informs the cost.
    """

    process: Predictive
    quotas: Quotas
    places: int
    days: Floats
    part_days: Ints
    parts: dict[str, Ints]
    goals: Sequence[Goal] = ()
    rounds: float = 1

    @cached_property
    def _ends_freely(self) -> bool:
        """Whether nothing hangs on the patients' order, and counting them is quicker than placing them."""
        if self.quotas.names or self.goals or self.process.room.min() < self.places:
            return False
        return self.places > len(self.process) * len(self._span_ends) + self._spread_cells

    @cached_property
    def _drawn(self) -> list[float]:
        """About how many patients each stage draws one by one."""
        under_caps = self.quotas.room[np.isfinite(self.quotas.room)].clip(0).sum()
        if under_caps:
            under_caps = min(under_caps, self.process.mean(self.days[-1:])[0])
        stages = [
            0 if self._ends_freely else self.places,
            under_caps,
            *(goal.patients for goal in self.goals),
        ]
        return [min(patients, float(self.process.room.sum())) for patients in stages]

    @cached_property
    def _timetables(self) -> Timetables:
        return Timetables.ahead(self.process.schedule)

    @cached_property
    def _span_ends(self) -> Ints:
        """The dates on which each centre is counted, as indices of `days`."""
        return np.union1d(self.part_days, [len(self.days) - 1])

    @cached_property
    def _spread_cells(self) -> int:
        """At most how many (pool of centres, date) counts a trial draws past the target."""
        apart = np.count_nonzero(np.isfinite(self.process.room) | (self.process.schedule.latest > 1))
        pools = min(len(self._timetables.schedule) + int(apart), len(self.process))
        return pools * (len(self.days) - len(self._span_ends))

    @property
    def _longest_round(self) -> int:
        return int(min(1.2 * max(self._drawn) + 100, LONGEST_ROUND))

    @property
    def batch(self) -> int:
        """How many trials fit in memory at a time."""
        size = len(self.process) * (2 * len(self._span_ends) + 20) + 6 * self._longest_round
        size += 4 * self._spread_cells + self.columns
        return max(int(_WORKING_SIZE / size), 1)

    @property
    def columns(self) -> int:
        """Counts tallied for one trial."""
        return len(self.days) + (len(self.part_days) + 1) * sum(int(g.max()) + 1 for g in self.parts.values())

    @property
    def seconds(self) -> float:
        """The rough cost of one trial."""
        centres, pauses = len(self.process), len(self.process.schedule.pauses)
        per_centre = 3e-8 + 1.5e-8 * min(pauses / centres, 1) * np.log2(2 + pauses / centres)
        rounds = self.rounds + bool(self.quotas.names)
        passes = len(self._span_ends) + 6 * rounds * len(self._drawn)
        fixed = 1e-4 * passes + 3e-8 * pauses * len(self.process.rates.clock)
        patients = 1e-7 * rounds * sum(self._drawn) + 2e-8 * len(self.goals) * self.places
        counts = per_centre * centres * passes + 2e-8 * self._spread_cells + 3e-8 * self.columns
        return float(patients + counts + fixed / self.batch)

    def tally(self, trials: int, rng: np.random.Generator) -> Tally:
        futures = Futures.draw(self.process, trials, rng)
        ending = Enrolment(
            futures, self.quotas, np.zeros(futures.rate.shape), np.zeros(trials), self._longest_round
        )
        drawn = 0
        ledger = Ledger.empty(self.process, self._timetables, self.days, self._span_ends, trials)
        times = np.full((trials, 1 + len(self.goals)), np.inf)
        if self._ends_freely:
            ending.counts, ending.last = end_freely(futures, self.places, ledger, rng)
        else:
            for which, arrivals, taken in ending.admit(rng, self.places, reserving=True):
                drawn += len(which)
                ledger.enter(which, arrivals, taken)
                for index, goal in enumerate(self.goals, 1):
                    _note_goal(times[:, index], goal, ending, which, arrivals, taken)
        finished = ending.counts.sum(axis=1) == self.places
        times[finished, 0] = ending.last[finished]
        # From here on nothing stops at the target. One that never ended has been followed all the way.
        ending.last[~finished] = np.inf
        for index, goal in enumerate(self.goals, 1):
            times[:, index] = np.minimum(times[:, index], self._later_goal(goal, ending, rng))
        self._carry_on(ledger, ending, rng)
        by_centre = ledger.centres_by(self.part_days)

        known = np.where(np.isfinite(times), times, 0)
        tally: Tally = {
            "days": histogram(np.minimum(np.ceil(times), LAST_DAY + 1)),
            "time_sums": np.array([known.sum(axis=0), np.square(known).sum(axis=0)]),
            "rounds": np.array([drawn / (1 + self.places // self._longest_round)]),
            "total": histogram(ledger.total.cumsum(axis=1)),
        }
        for name, group in self.parts.items():
            tally[name] = histogram(by_group(by_centre, group).swapaxes(1, 2))
            tally[f"{name}_at_target"] = histogram(by_group(ending.counts[finished], group))
        return tally

    def _carry_on(self, ledger: Ledger, ending: Enrolment, rng: np.random.Generator) -> None:
        """Past the target, only capped countries need the order of their patients; the rest need counts."""
        quotas, futures = self.quotas, ending.futures
        capped = np.isfinite(quotas.room)
        if capped.any():
            places = (quotas.room - quotas.totals(ending.counts))[:, capped].clip(0).sum(axis=1)
            for admitted in ending.onwards().admit(rng, places, capped[quotas.group], self.days[-1]):
                ledger.enter(*admitted)
        room = np.where(capped[quotas.group], 0, futures.room - ending.counts)
        ledger.draw_rest(futures.with_room(room), ending.last, rng)

    def _later_goal(self, goal: Goal, ending: Enrolment, rng: np.random.Generator) -> Floats:
        """When a goal that was not met by the trial's end is met, or ∞."""
        later = ending.onwards()
        lacking = goal.patients - ending.counts[:, goal.centres].sum(axis=1)
        for _ in later.admit(rng, lacking, goal.centres):
            pass
        met = (lacking > 0) & (later.counts[:, goal.centres].sum(axis=1) == goal.patients)
        # The other centres of a capped country may have filled it meanwhile.
        group = self.quotas.group[goal.centres.argmax()]
        if np.isfinite(room := self.quotas.room[group]):
            inside = self.quotas.group == group
            others = np.where(inside & ~goal.centres, ending.futures.room - ending.counts, 0)
            rivals = ending.futures.with_room(others).counts(rng, ending.last, later.last)
            met &= (later.counts + rivals)[:, inside].sum(axis=1) <= room
        return np.where(met, later.last, np.inf)


def _note_goal(
    times: Floats, goal: Goal, enrolment: Enrolment, which: Ints, arrivals: Arrivals, taken: Bools
) -> None:
    """Fills in the times of the trials in which this round met the goal."""
    own = taken & goal.centres[arrivals.centre]
    before = enrolment.counts[which][:, goal.centres].sum(axis=1) - own.sum(axis=1)
    trial, place = np.nonzero(own & (own.cumsum(axis=1) == (goal.patients - before)[:, None]))
    times[which[trial]] = arrivals.time[trial, place]
