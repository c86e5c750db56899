"""All that a rule remembers, for many trials side by side. Arrays are (arms, trials) unless noted."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.errors import InputError

MAX_ARMS = 10
EVERY_TRIAL = slice(None)
Trials: TypeAlias = Ints | slice


def require_arms(count: int) -> None:
    """Refuses a trial with fewer than two arms, or more than `MAX_ARMS`."""
    if not 2 <= count <= MAX_ARMS:
        raise InputError(f"There are {count} arms; give 2 to {MAX_ARMS}.", "arms")


@dataclass(frozen=True)
class Draw:
    """Each trial's next arm, and how many immigration balls came out of its urn first."""

    arm: Ints
    immigration_draws: Ints | int = 0


@dataclass(frozen=True)
class Responses:
    """One new response in each of `trials`. `own` marks the arm that it came from."""

    trials: Trials
    own: Bools
    success: Bools


@dataclass
class Waiting:
    """The responses that no patient has used yet: one stack a trial, the latest on top."""

    codes: NDArray[np.int8]  # (trials, room), each 2 × arm + success
    depth: Ints

    @classmethod
    def empty(cls, trials: int) -> "Waiting":
        return cls(np.zeros((trials, 1), np.int8), np.zeros(trials, np.int64))

    def push(self, trials: Ints, arm: Ints, success: Bools) -> None:
        depth = self.depth[trials]
        if depth.max(initial=0) == self.codes.shape[1]:
            self.codes = np.hstack([self.codes, self.codes])
        self.codes[trials, depth] = 2 * arm + success
        self.depth[trials] = depth + 1

    def latest(self) -> tuple[Ints, Bools]:
        """The arm and outcome on top of each stack. They mean nothing where `depth` is 0."""
        codes = self.codes[np.arange(self.depth.size), self.depth - 1]
        return (codes >> 1).astype(np.int64), (codes & 1) == 1

    def use_latest(self) -> None:
        self.depth -= self.depth > 0

    def of_first_trial(self) -> list[tuple[int, bool]]:
        return [(code >> 1, code & 1 == 1) for code in self.codes[0, : self.depth[0]].tolist()]


@dataclass
class State:
    """Counts, which every rule shares, and the two kinds of memory that a rule may keep besides.

    `weights` are the balls in an urn or the last allocation probabilities, and NaN where the rule keeps
    none or they are not known.
    """

    patients: Floats
    successes: Floats
    failures: Floats
    weights: Floats
    waiting: Waiting

    @property
    def arms(self) -> int:
        return len(self.patients)

    @property
    def trials(self) -> int:
        return int(self.patients.shape[1])

    @property
    def pending(self) -> Floats:
        return self.patients - self.successes - self.failures

    def marks(self, arm: Ints) -> Bools:
        """True in each column at the row of its arm."""
        marked: Bools = np.arange(self.arms)[:, None] == arm
        return marked

    def repeated(self, trials: int) -> "State":
        """Copies of a single trial's state."""
        counts = (self.patients, self.successes, self.failures, self.weights)
        patients, successes, failures, weights = (values.repeat(trials, axis=1) for values in counts)
        waiting = Waiting(self.waiting.codes.repeat(trials, axis=0), self.waiting.depth.repeat(trials))
        return State(patients, successes, failures, weights, waiting)

    def estimated_rates(self, trials: Trials, added_successes: float, added_failures: float) -> Floats:
        """Each arm's success rate among its known responses, with some made-up ones to avoid 0/0."""
        successes = self.successes[:, trials] + added_successes
        return successes / (successes + self.failures[:, trials] + added_failures)
