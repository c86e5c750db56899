"""A continuous-time Markov chain that each patient enters on enrolment (Minois 2016, §3.3.2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.errors import InputError
from enrolcast.operations.events.hazards import HALF_DAY


@dataclass(frozen=True)
class Transition:
    """A move from state `source` to state `target` at a daily `rate`, None if it is to be estimated.

    `recorded_as` names the date in the patient rows that records it, if one does.
    """

    source: str
    target: str
    rate: float | None = None
    recorded_as: Literal["event_on", "lost_on"] | None = None


SIX_STATES = (
    Transition("at_risk", "relapsed", recorded_as="event_on"),
    Transition("at_risk", "dead_before_relapse"),
    Transition("relapsed", "dead_after_relapse"),
    Transition("at_risk", "lost_before_relapse", recorded_as="lost_on"),
    Transition("relapsed", "lost_after_relapse", recorded_as="lost_on"),
)
MOST_STATES = 20


@dataclass(frozen=True, eq=False)
class Jumps:
    """In `trial[j]`, `patient[j]` moved from `source[j]` to `target[j]`, `days[j]` days after enrolment."""

    trial: Ints
    patient: Ints
    source: Ints
    target: Ints
    days: Floats


@dataclass(frozen=True, eq=False)
class Chain:
    """A Markov chain of `transitions`. Patients start in the first one's source.

    `off_study` names the states in which a patient has left the study: by default, the absorbing ones.
    """

    transitions: tuple[Transition, ...] = SIX_STATES
    off_study: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if len(self.states) > MOST_STATES:
            raise InputError(f"Use at most {MOST_STATES} states.", "multi_state", "transitions")
        for index, name in enumerate(self.off_study or ()):
            if name not in self.states[1:]:
                message = f"Name one of the states after the first: {', '.join(self.states[1:])}."
                raise InputError(message, "multi_state", "off_study", index)
        for index, transition in enumerate(self.transitions):
            if fault := self._fault(transition, self.transitions[:index]):
                raise InputError(fault, "multi_state", "transitions", index)

    def _fault(self, new: Transition, before: tuple[Transition, ...]) -> str | None:
        siblings = [old for old in before if old.source == new.source]
        if new.source == new.target:
            return "A transition must lead to another state."
        if any(old.target == new.target for old in siblings):
            return "This transition is listed twice. Keep one."
        if new.recorded_as and any(old.recorded_as == new.recorded_as for old in siblings):
            return f"`{new.recorded_as}` already records another transition from this state. Keep one."
        if not self.on_study[self.states.index(new.source)] and self.on_study[self.states.index(new.target)]:
            return "A patient who is off study cannot come back. Remove this, or correct `off_study`."
        if not self._reaches[0, self.states.index(new.source)] and new.source != self.states[0]:
            return f"No transitions lead here from {self.states[0]!r}, where patients start. Check the names."
        return None

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The states' names, in order of first mention."""
        return tuple(dict.fromkeys(name for move in self.transitions for name in (move.source, move.target)))

    @cached_property
    def sources(self) -> Ints:
        """Each transition's source, as a place in `states`."""
        return np.array([self.states.index(move.source) for move in self.transitions])

    @cached_property
    def targets(self) -> Ints:
        """Each transition's target, as a place in `states`."""
        return np.array([self.states.index(move.target) for move in self.transitions])

    @cached_property
    def on_study(self) -> Bools:
        """Whether a patient in each state is still on study."""
        if self.off_study is None:
            return np.isin(np.arange(len(self.states)), self.sources)
        return np.array([name not in self.off_study for name in self.states])

    @cached_property
    def _reaches(self) -> Bools:
        reach = np.zeros((len(self.states),) * 2, bool)
        reach[self.sources, self.targets] = True
        for _ in self.states:
            reach |= reach @ reach
        return reach

    def repeated_moves(self, rates: Floats, days: float) -> float:
        """A bound on the mean number of moves that a patient makes round cycles in so many days."""
        leaving = np.bincount(self.sources, rates, len(self.states))
        return float(days * leaving[self._reaches.diagonal()].max(initial=0))

    def walk(
        self, rates: Floats, state: Ints, seen: Floats, limit: Floats, rng: np.random.Generator
    ) -> Iterator[Jumps]:
        """Every patient's first move, then every second move, and so on (Gillespie 1977).

        `rates` is (trials, transitions). Patient i is in `state[i]` at the end of day `seen[i]`, counted from
        enrolment, and is followed to day `limit[trial, i]`.
        """
        size = len(self.states)
        matrix = np.zeros((len(rates), size, size))
        matrix[:, self.sources, self.targets] = rates
        thresholds = matrix.cumsum(axis=2)
        leaving = thresholds[:, :, -1]
        mean_wait = np.divide(1, leaving, out=np.full(leaving.shape, np.inf), where=leaving > 1e-200)

        times = np.maximum(seen + HALF_DAY, 0) + rng.standard_exponential(limit.shape) * mean_wait[:, state]
        movers = np.flatnonzero(times < limit + HALF_DAY)
        trial, patient = np.divmod(movers, len(state))
        time, source = times.take(movers), state[patient]
        while len(trial):
            drawn = rng.random(len(trial)) * leaving[trial, source]
            target = (
                thresholds.reshape(-1, size).take(trial * size + source, axis=0) > drawn[:, None]
            ).argmax(axis=1)
            yield Jumps(trial, patient, source, target, np.rint(time))
            time = time + rng.standard_exponential(len(trial)) * mean_wait[trial, target]
            going = time < limit[trial, patient] + HALF_DAY
            trial, patient, source, time = trial[going], patient[going], target[going], time[going]
