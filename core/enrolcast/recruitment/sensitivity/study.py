"""Simulates each case of a sensitivity study, forecasts it at the interim days, and scores the forecasts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, TypeAlias

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.sensitivity.design import Design
from enrolcast.recruitment.sensitivity.disturbances import (
    UNDISTURBED,
    Disturbance,
    FixedPauses,
    Paused,
    RandomPauses,
)
from enrolcast.recruitment.sensitivity.interim import Forecaster
from enrolcast.recruitment.sensitivity.trials import simulate_trials
from enrolcast.study import Study, Tally, add_up, chunk_sizes

Strategy: TypeAlias = Literal["ignore", "all", "long"]
STRATEGIES: tuple[Strategy, ...] = ("ignore", "all", "long")
_WORKING_SIZE = 1_000_000
_MOST_PER_TRIAL = 4_000_000


@dataclass(frozen=True)
class Case:
    """One level of a study: a `design`, and the `disturbance` under which it is run."""

    design: Design
    disturbance: Disturbance = UNDISTURBED

    @property
    def strategies(self) -> tuple[Strategy, ...]:
        """The ways of recording pauses under which it is forecast."""
        return STRATEGIES if isinstance(self.disturbance, RandomPauses | FixedPauses) else STRATEGIES[:1]


@dataclass(frozen=True)
class Mean:
    """A mean over simulated trials and its Monte-Carlo standard error; NaN if there are too few."""

    value: float
    standard_error: float

    @classmethod
    def of(cls, sums: Floats) -> "Mean":
        """From the sums of powers 0, 1 and 2."""
        count, total, squares = sums.tolist()
        if count < 2:
            return cls(np.nan, np.nan)
        return cls(total / count, (max(squares - total**2 / count, 0) / (count * (count - 1))) ** 0.5)


@dataclass(frozen=True)
class Score:
    """How the median forecast and its interval did in the `trials` that were running, with a patient to fit.

    The relative error is (forecast − truth) / truth, Minois (2016) equation 2.1: −1 in a trial that never
    ends. Such trials are left out of `error_days`. A forecast past the horizon counts as the horizon.
    """

    trials: int
    forecast_days: Mean
    error_days: Mean
    relative_error: Mean
    absolute_relative_error: Mean
    overestimated: Mean
    coverage: Mean


@dataclass(frozen=True)
class Outcome:
    """`duration` is over the trials that finish. `scores` are by interim day and pause strategy."""

    duration: Mean
    unfinished_share: float
    lost_share: Mean
    scores: dict[tuple[int, Strategy], Score]


@dataclass(frozen=True)
class Plan:
    """What is the same for every case: the `forecaster`, and the `interim_days` on which it is used, rising.

    Each case gets `simulations` trials, drawn from `seed`.
    """

    interim_days: tuple[int, ...]
    forecaster: Forecaster
    simulations: int
    seed: int

    @property
    def observed_days(self) -> Floats:
        """The adaptive model learns from patients' dates, so it needs every day."""
        if self.forecaster.model.adaptive:
            return np.arange(1.0, self.interim_days[-1] + 1)
        return np.array(self.interim_days, float)


def sensitivity(cases: Sequence[Case], plan: Plan) -> Study[dict[Case, Outcome]]:
    """Returns a study of how the `plan`'s forecasts fare in each of the `cases`.

    A case that is listed twice is simulated once.

    >>> from enrolcast.recruitment.sensitivity.design import Design
    >>> from enrolcast.recruitment.sensitivity.disturbances import Choice, OpeningDelays
    >>> from enrolcast.recruitment.sensitivity.interim import Forecaster
    >>> from enrolcast.recruitment.sensitivity.study import Case, Plan, sensitivity
    >>> design = Design(centres=30, target=360, shape=2, mean_rate=1 / 30)
    >>> late = Case(design, OpeningDelays(Choice(values=(60,), weights=(1,))))
    >>> outcome = sensitivity([late], Plan((180,), Forecaster(), simulations=200, seed=1)).run()[late]
    >>> round(outcome.scores[180, "ignore"].relative_error.value, 1)  # the forecast duration is too long
    0.3
    """
    chunks: list[tuple[Case, int]] = []
    seconds = 0.0
    for case in dict.fromkeys(cases):
        size, each = _cost(case, plan)
        most = int(min(_WORKING_SIZE / size, 1.5 / each))
        chunks += [(case, trials) for trials in chunk_sizes(plan.simulations, most)]
        seconds += each * plan.simulations + 0.003 * len(plan.interim_days) * len(case.strategies)
        if len(chunks) > 100_000:
            raise InputError("The study is too large. Ask for fewer simulations or levels.", "simulations")

    def combine(tallies: Iterable[Tally]) -> dict[Case, Outcome]:
        by_case = groupby(zip(chunks, tallies, strict=True), lambda pair: pair[0][0])
        return {case: _outcome(case, plan, add_up(tally for _, tally in parts)) for case, parts in by_case}

    return Study(
        len(chunks), plan.seed, seconds, lambda index, rng: _tally(*chunks[index], plan, rng), combine
    )


def _cost(case: Case, plan: Plan) -> tuple[int, float]:
    """Numbers held, and rough seconds, for one trial."""
    design, forecaster, days = case.design, plan.forecaster, len(plan.observed_days)
    disturbance = case.disturbance.size(design, plan.interim_days[-1])
    if disturbance > _MOST_PER_TRIAL:
        message = "A level has too many pauses to simulate. Space them further apart, or use fewer centres."
        raise InputError(message, "levels", "pauses")
    if design.centres * days > _MOST_PER_TRIAL:
        message = f"With adaptive rates, centres × the last interim day may be {_MOST_PER_TRIAL:,} at most."
        raise InputError(message, "interim_days")
    if forecaster.in_bulk:
        forecast = 1e-5 + 8e-7 * design.centres
    elif forecaster.model.adaptive:
        forecast = 0.02 + 1e-4 * design.centres + 2e-6 * design.target
    else:
        forecast = 0.006 + 4e-5 * design.centres
    forecasts = len(plan.interim_days) * len(case.strategies)
    seconds = forecasts * (forecast + 3e-9 * disturbance) + (25 + days) * 4e-9 * disturbance
    return disturbance + design.centres * (days + 10), seconds + 1e-7 * design.centres * days


def _sums(values: Floats) -> list[float]:
    values = values[np.isfinite(values)]
    return [len(values), values.sum(), np.square(values).sum()]


def _tally(case: Case, size: int, plan: Plan, rng: np.random.Generator) -> Tally:
    design, forecaster = case.design, plan.forecaster
    exposure = case.disturbance.draw(design, size, plan.interim_days[-1], rng)
    trials = simulate_trials(design, exposure, size, plan.observed_days, rng)
    scores = []
    for day in plan.interim_days:
        which = np.flatnonzero(
            (trials.duration > day) & trials.counts[:, trials.days <= day].any(axis=(1, 2))
        )
        truth = trials.duration[which]
        for strategy in case.strategies:
            pauses = None
            if strategy != "ignore" and isinstance(exposure, Paused):
                pauses = exposure.recorded(day, forecaster.model.long_pause_days * (strategy == "long"))
            lower, median, upper = forecaster.durations(design, trials, which, day, pauses)
            median = np.minimum(median, LAST_DAY)
            relative = median / truth - 1
            covered = (lower <= truth) & (truth <= upper)
            each = (median, np.abs(median - truth), relative, np.abs(relative), median > truth, covered)
            scores.append([_sums(values.astype(float)) for values in each])
    return {
        "trials": np.array([_sums(trials.duration), _sums(trials.lost_share)]),
        "scores": np.array(scores),
    }


def _outcome(case: Case, plan: Plan, tally: Tally) -> Outcome:
    keys = [(day, strategy) for day in plan.interim_days for strategy in case.strategies]
    scores = {
        key: Score(int(sums[0, 0]), *map(Mean.of, sums))
        for key, sums in zip(keys, tally["scores"], strict=True)
    }
    duration, lost = tally["trials"]
    return Outcome(Mean.of(duration), float(1 - duration[0] / plan.simulations), Mean.of(lost), scores)
