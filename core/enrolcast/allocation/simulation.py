"""Runs many trials under one rule, a patient at a time, with immediate or delayed responses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from enrolcast.allocation.outcomes import Outcomes
from enrolcast.allocation.rules.interface import Rule
from enrolcast.allocation.state import EVERY_TRIAL, State
from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.errors import InputError

MAX_PATIENTS = 5_000
MAX_SECONDS = 3_600
_CHUNK_SECONDS = 2
_CHUNK_TRIALS = 50_000
_CHECKPOINTS = 25


@dataclass(frozen=True)
class Delay:
    """Patients arrive as a Poisson process, `gap_days` apart on average, and their responses come later.

    Each arm's take its `response_days` on average. That time is exponential, as in Elqasyr (2008, §4.1.3),
    unless it is `fixed`.
    """

    gap_days: float
    response_days: Sequence[float]
    fixed: bool = False

    def check(self, arms: int) -> None:
        """Refuses times that are negative, or that do not fit so many arms."""
        if len(self.response_days) != arms:
            message = f"Give one number for all arms, or one for each of the {arms}."
            raise InputError(message, "delay", "response_days")
        if not (self.gap_days > 0 and min(self.response_days) >= 0):
            raise InputError("Patients must arrive at a rate above 0, and no delay can be negative.", "delay")

    def most_pending(self, patients: int) -> float:
        """About the most responses that a trial of so many patients awaits at once."""
        typical = max(self.response_days) / self.gap_days
        return min(typical + 5 * math.sqrt(typical) + 3, patients)


class _Pending:
    """Responses on their way: a row of slots for each trial, with the day that each is due."""

    def __init__(self, trials: int) -> None:
        self.due = np.full((trials, 4), np.inf)
        self.codes = np.zeros((trials, 4), np.int8)
        self.next_due = np.full(trials, np.inf)

    def add(self, due: Floats, arm: Ints, success: Bools) -> None:
        trials, slot = np.arange(due.size), self.due.argmax(axis=1)
        if np.isfinite(self.due[trials, slot]).any():
            more = self.due.shape[1] // 2
            slot[:] = self.due.shape[1]
            self.due = np.pad(self.due, ((0, 0), (0, more)), constant_values=np.inf)
            self.codes = np.pad(self.codes, ((0, 0), (0, more)))
        self.due[trials, slot], self.codes[trials, slot] = due, 2 * arm + success
        np.minimum(self.next_due, due, out=self.next_due)

    def deliver(self, now: Floats) -> Iterator[tuple[Ints, Ints, Bools]]:
        """(trials, arm, success) for all that is due, each trial's earliest first."""
        trials = np.flatnonzero(self.next_due <= now)
        while trials.size:
            due, rows = self.due[trials], np.arange(trials.size)
            slot = due.argmin(axis=1)
            due[rows, slot] = self.due[trials, slot] = np.inf
            self.next_due[trials] = next_due = due[rows, due.argmin(axis=1)]
            codes = self.codes[trials, slot]
            yield trials, (codes >> 1).astype(np.int64), (codes & 1) == 1
            trials = trials[next_due <= now[trials]]


def enrol(
    rule: Rule, state: State, rates: Floats, patients: int, delay: Delay | None, rng: np.random.Generator
) -> Iterator[tuple[Ints, Bools]]:
    """Each further patient's arm and eventual outcome in every trial. `state` moves on as it goes.

    `rates` is (arms,) or, for trials that differ, (arms, trials).
    """
    trials = np.arange(state.trials)
    pending, now = _Pending(state.trials), np.zeros(state.trials)
    for _ in range(patients):
        draw = rule.draw(state, rng)
        rule.allocate(state, draw)
        success = rng.random(state.trials) < (rates[draw.arm] if rates.ndim == 1 else rates[draw.arm, trials])
        if delay is None:
            rule.observe(state, EVERY_TRIAL, draw.arm, success)
        else:
            wait = np.asarray(delay.response_days, dtype=float)[draw.arm]
            pending.add(now + (wait if delay.fixed else rng.exponential(wait)), draw.arm, success)
            now += rng.exponential(delay.gap_days, state.trials)
            for responses in pending.deliver(now):
                rule.observe(state, *responses)
        yield draw.arm, success


def checkpoints(patients: int) -> list[int]:
    """Evenly spaced trial sizes that end at `patients`."""
    step = max(math.ceil(patients / _CHECKPOINTS), 1)
    return [*range(step, patients, step), patients] if patients else []


def simulate_outcomes(
    rule: Rule,
    state: State,
    rates: Floats,
    sizes: Sequence[int],
    delay: Delay | None,
    weight: float,
    rng: np.random.Generator,
) -> Iterator[Outcomes]:
    """The further counts after each of `sizes` further patients, as they will be once all have responded."""
    patients, successes = np.zeros((2, state.arms, state.trials), np.int16)
    course = enrol(rule, state, rates, sizes[-1], delay, rng)
    for before, size in pairwise([0, *sizes]):
        for arm, success in islice(course, size - before):
            own = state.marks(arm)
            patients += own
            successes += own & success
        won = successes.astype(np.int64)
        yield Outcomes(won, patients - won, np.full(state.trials, weight))


def plan_work(
    trials: int, arms: int, patients: int, delay: Delay | None, analysis_seconds: float, runs: int = 1
) -> tuple[int, float]:
    """The trials that fit in a chunk, and the rough seconds for `runs` sets of `trials` on one core.

    `analysis_seconds` is what is spent on each simulated trial afterwards.
    """
    if trials < 1:
        raise InputError("Ask for at least one simulation.", "simulations")
    per_patient, per_step = 4e-8 + 2e-8 * arms, 1e-4
    if delay:
        delay.check(arms)
        per_patient, per_step = 2.5 * per_patient + 3e-9 * delay.most_pending(patients), 7e-4
    per_trial = patients * per_patient + analysis_seconds
    chunk = min(math.ceil(_CHUNK_SECONDS / per_trial), _CHUNK_TRIALS)
    seconds = runs * (trials * per_trial + math.ceil(trials / chunk) * patients * per_step)
    if seconds > MAX_SECONDS:
        raise InputError(
            f"This would take about {seconds / 60:.0f} minutes; the limit is {MAX_SECONDS // 60}. "
            "Ask for fewer simulations, patients or rules.",
            "simulations",
        )
    return chunk, seconds
