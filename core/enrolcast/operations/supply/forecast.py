"""Simulates the rest of recruitment and randomises each patient."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from enrolcast.arrays import Floats, Ints, in_days
from enrolcast.errors import InputError
from enrolcast.operations.events.enrolment import MOST_PATIENTS
from enrolcast.operations.events.sampling import percentage, quantiles_of
from enrolcast.operations.supply.blocks import Blocks
from enrolcast.operations.supply.bounds import Demand, demand
from enrolcast.recruitment.distribution.completion import LAST_DAY, Completion
from enrolcast.recruitment.distribution.paths import Futures
from enrolcast.recruitment.distribution.predictive import Curve
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.forecast import still_joining
from enrolcast.recruitment.forecasting.outlook import Question, completion_of, country_groups, target_notices
from enrolcast.results import Notice
from enrolcast.study import Study, Tally, chunk_sizes

DEFAULT_SIMULATIONS = 1_000
MOST_KEPT_VALUES = 50_000_000
MOST_RESULT_VALUES = 1_000_000
_BATCH_WORK, _CHUNK_WORK, _SECONDS_PER_WORK = 200_000, 10_000_000, 8e-8
_SECONDS_PER_BOUND = 1e-4
_FEWEST_SHORTAGES = 10


@in_days("until")
@dataclass(frozen=True)
class SupplyPlan:
    """Each `stratum` has its own list of `blocks`. Supply is for patients up to the target or day `until`.

    `risk` is the chance accepted that a place runs short of some arm.
    """

    blocks: Blocks
    stratum: Literal["none", "country", "centre"] = "centre"
    risk: float = 0.05
    until: float = LAST_DAY

    @property
    def fewest_simulations(self) -> int:
        """The fewest trials that show so small a risk."""
        return int(np.ceil(_FEWEST_SHORTAGES / self.risk - 1e-9))


@dataclass(frozen=True, eq=False)
class SupplyForecast:
    """The demand of the `remaining` patients in the `whole` trial, its `countries` and its `centres`.

    The rest is of all patients at `completion`, when recruitment ends. `final` has each arm's patients. For
    each arm but the first, `imbalance` holds quantiles of n_j − n₀ × ratio_j/ratio₀, whose mean is 0;
    `imbalance_sd` is its standard deviation, and `extra_patients` make up the power that it costs. `notices`
    are the warnings.

    `further` is the demand of all unnamed centres together. Those that may never open share one reserve,
    which is the last place of `centres`.
    """

    remaining: int
    completion: Completion
    whole: Demand
    countries: Demand
    centres: Demand
    final: Curve
    imbalance: Floats
    imbalance_sd: Floats
    extra_patients: Floats
    notices: tuple[Notice, ...]
    further: Demand | None = None


def forecast_supply(
    fitted: Fitted,
    question: Question,
    plan: SupplyPlan,
    simulations: int = DEFAULT_SIMULATIONS,
    seed: int = 1,
) -> Study[SupplyForecast]:
    """Returns a study of the patients by arm and place that a `fitted` trial has yet to supply.

    They are those up to the `question`'s target, randomised as the `plan` says. The study draws `simulations`
    trials from `seed`. It extends Minois (2016, §3.2.1) to any openings, closings, caps and rates.

    >>> from enrolcast.operations.supply import Blocks, SupplyPlan, forecast_supply
    >>> from enrolcast.recruitment import Model, Question, Schedule, Trial, fit_trial
    >>> trial = Trial.of(["A", "B", "C"], Schedule.opening([-299, -199, -99]), enrolled=[30, 14, 6])
    >>> fitted = fit_trial(trial, Model(rates="constant"))
    >>> plan = SupplyPlan(Blocks(ratio=(1, 1), size=4), stratum="none")
    >>> supply = forecast_supply(fitted, Question(target=80), plan).run()
    >>> supply.whole.bounds.tolist()  # 30 more patients, of whom two finish a block already begun
    [[16, 16]]
    """
    run = _Run(fitted, question, plan)
    cells = len(fitted.trial) * len(plan.blocks.ratio)
    if run.remaining > MOST_PATIENTS:
        raise InputError(f"At most {MOST_PATIENTS:,} further patients can be supplied.", "target")
    if plan.until <= 0:
        raise InputError("This is not after `as_of`, so there is nobody to supply.", "supply_until")
    if cells * (len(question.probabilities) + 2) > MOST_RESULT_VALUES:
        message = f"Centres × arms × (quantiles + 2) is over {MOST_RESULT_VALUES:,}. Ask for fewer."
        raise InputError(message, "quantiles")
    if simulations * cells > MOST_KEPT_VALUES:
        message = (
            f"With these centres and arms, at most {MOST_KEPT_VALUES // cells:,} simulations can be kept."
        )
        raise InputError(message, "simulations")
    if simulations < (fewest := plan.fewest_simulations):
        raise InputError(f"So small a `risk` takes at least {fewest:,} simulations.", "simulations")
    done = completion_of(fitted.trial, fitted.predictive, question)
    work = run.remaining + 2 * cells + 4 * len(fitted.trial) + len(run.before) * plan.blocks.size / 2 + 100
    sizes = chunk_sizes(simulations, int(_CHUNK_WORK / work))

    def chunk(index: int, rng: np.random.Generator) -> Tally:
        return _stacked(
            run.tally(trials, rng) for trials in chunk_sizes(sizes[index], int(_BATCH_WORK / work))
        )

    seconds = simulations * work * _SECONDS_PER_WORK + cells * _SECONDS_PER_BOUND
    return Study(len(sizes), seed, seconds, chunk, lambda parts: run.read(_stacked(parts), done))


def _stacked(parts: Iterable[Tally]) -> Tally:
    listed = list(parts)
    return {name: np.concatenate([part[name] for part in listed]) for name in listed[0]}


@dataclass(frozen=True, eq=False)
class _Run:
    fitted: Fitted
    question: Question
    plan: SupplyPlan

    @cached_property
    def remaining(self) -> int:
        return max(self.question.target - int(self.fitted.trial.enrolled.sum()), 0)

    @cached_property
    def country(self) -> Ints:
        return country_groups(self.fitted.trial)[1]

    @cached_property
    def stratum(self) -> Ints:
        centres = np.arange(len(self.country))
        return {"none": 0 * centres, "country": self.country, "centre": centres}[self.plan.stratum]

    @cached_property
    def before(self) -> Ints:
        return np.bincount(self.stratum, self.fitted.trial.enrolled).astype(np.int64)

    def tally(self, trials: int, rng: np.random.Generator) -> Tally:
        blocks, strata = self.plan.blocks, len(self.before)
        patients = Futures.draw(self.fitted.predictive, trials, rng).patients(rng, self.remaining)
        came, first = patients.came, np.arange(trials)[:, None]
        # Small integers get a radix sort. Those who never came sort last, where they were.
        stratum = np.where(came, self.stratum.astype(np.min_scalar_type(strata))[patients.centre], strata)
        further = np.bincount((first * strata + stratum)[came], minlength=trials * strata).reshape(trials, -1)
        arms, final = blocks.allocate(self.before, further, rng)
        order = np.argsort(stratum, axis=1, kind="stable") + first * came.shape[1]
        size = (trials, patients.centres, len(blocks.ratio))
        chosen = order[came]
        cell = (first * size[1] + patients.centre).take(chosen) * size[2] + arms
        if self.plan.until < LAST_DAY:
            cell = cell[patients.time.take(chosen) <= self.plan.until]
        counts = np.bincount(cell, minlength=int(np.prod(size))).reshape(size)
        return {
            "counts": counts.astype(np.min_scalar_type(self.remaining)),
            "final": final,
            "scatter": blocks.scatter(self.before + further),
        }

    def read(self, tally: Tally, done: Completion) -> SupplyForecast:
        blocks, probabilities = self.plan.blocks, self.question.probabilities
        counts, final, shares = tally["counts"], tally["final"], blocks.shares
        order = np.argsort(self.country, kind="stable")
        starts = np.flatnonzero(np.diff(self.country[order], prepend=-1))
        countries = np.add.reduceat(counts[:, order], starts, axis=1, dtype=counts.dtype)
        whole, by_country, by_centre = (
            demand(each, blocks, self.plan.risk, probabilities)
            for each in (countries.sum(axis=1, keepdims=True), countries, self._by_store(counts))
        )
        further = None
        if (unnamed := self.fitted.trial.unnamed).any():
            together = counts[:, unnamed].sum(axis=1, keepdims=True)
            further = demand(together, blocks, self.plan.risk, probabilities)
        scatter, size = float(tally["scatter"].mean()), final.sum(axis=1)
        gaps = (final[:, 1:] * blocks.places[0] - final[:, :1] * blocks.places[1:]) / blocks.places[0]
        return SupplyForecast(
            remaining=self.remaining,
            completion=done,
            whole=whole,
            countries=by_country,
            centres=by_centre,
            final=Curve(size.mean() * shares, quantiles_of(final, probabilities)),
            imbalance=quantiles_of(gaps, probabilities),
            imbalance_sd=np.sqrt(scatter * shares[1:] * (1 + shares[1:] / shares[0])),
            extra_patients=blocks.extra_patients(scatter) / max(size.mean(), 1),
            notices=tuple(self._notices(done, float((size < self.question.target).mean()))),
            further=further,
        )

    def _by_store(self, counts: Ints) -> Ints:
        """To stock each centre that may never open would overstate the need."""
        unsure = np.broadcast_to(self.fitted.trial.schedule.opens, counts.shape[1]) < 1
        if not unsure.any():
            return counts
        reserve = counts[:, unsure].sum(axis=1, keepdims=True, dtype=counts.dtype)
        return np.concatenate([counts[:, ~unsure], reserve], axis=1)

    def _notices(self, done: Completion, short: float) -> Iterator[Notice]:
        fitted, trial = self.fitted, self.fitted.trial
        yield from (*fitted.notices, *still_joining(fitted))
        yield from target_notices(trial, fitted.predictive, self.question, done)
        if short >= 0.01:
            message = (
                f"In {percentage(short)} of the simulated trials, recruitment ends short of `target`. "
                "Their patients are counted as far as they go."
            )
            yield Notice("recruitment_may_fall_short", message)
        if self.plan.stratum == "country" and None in trial.countries:
            nameless = trial.named(np.array([country is None for country in trial.countries]))
            yield Notice("no_country", f"With no country, these share one list of blocks: {nameless}.")
