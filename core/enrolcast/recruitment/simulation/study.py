"""The forecast of a fitted trial, with every figure about the future taken from simulated trials."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.completion import LAST_DAY, Completion, completion
from enrolcast.recruitment.distribution.predictive import Curve
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.forecast import Forecast, forecast
from enrolcast.recruitment.forecasting.outlook import (
    Breakdown,
    Question,
    completion_of,
    country_groups,
    enrolled_by,
    target_notices,
)
from enrolcast.recruitment.forecasting.to_come import Further, opened_by, to_screen
from enrolcast.recruitment.simulation.histograms import Sample, merge
from enrolcast.recruitment.simulation.quotas import Quotas
from enrolcast.recruitment.simulation.runs import Goal, Runs
from enrolcast.results import Notice, listed
from enrolcast.search import TIE
from enrolcast.study import Study, Tally, chunk_sizes

MAX_TALLIED = 500_000_000
_PILOT_TRIALS = 500
# As in the analytic forecast, so small a share of trials that never end is left out of the mean.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class AtTarget:
    """Countries' or centres' totals when the trial ends, over the simulated trials that do end."""

    further: Sample
    enrolled: Ints

    def curve(self, probabilities: Floats) -> Curve:
        further = self.further.curve(probabilities)
        return Curve(further.mean + self.enrolled, further.quantiles + self.enrolled[:, None])

    def chance_of_at_most(self, totals: Floats) -> Floats:
        return self.further.chance_of_at_most(totals - self.enrolled)


@dataclass(frozen=True, eq=False)
class Precision:
    """Monte-Carlo standard errors. `quantile_days` holds the ends of 95% intervals: (2, probabilities)."""

    mean_days: float
    by_deadline: float | None
    quantile_days: Floats
    curve_means: Floats


@dataclass(frozen=True, eq=False)
class Simulation:
    """`at_target` has "country" and "centre" where there is a breakdown and some simulated trial ends."""

    forecast: Forecast
    at_target: dict[str, AtTarget]
    finished_share: float
    without_quotas: Completion | None
    precision: Precision
    milestones: Sequence[Completion] = ()


def simulate(
    fitted: Fitted,
    question: Question,
    simulations: int,
    seed: int,
    country_caps: Mapping[str, int] | None = None,
    country_minimums: Mapping[str, int] | None = None,
    milestones: Sequence[int] = (),
) -> Study[Simulation]:
    """Returns a study that answers `question` for a `fitted` trial by simulation.

    It draws `simulations` trials from `seed`. `country_caps` and `country_minimums` count patients, those
    enrolled included. A country stops at its cap, and places are kept for one that is short of its minimum.
    These caps overrule the trial's own. `milestones` are other totals to be dated.

    >>> from enrolcast.recruitment import Question, Schedule, Trial, fit_trial
    >>> from enrolcast.recruitment.simulation.study import simulate
    >>> trial = Trial.of(["A", "B"], Schedule.opening([-99, -59]), countries=["FR", "ES"], enrolled=[30, 20])
    >>> found = simulate(fit_trial(trial), Question(target=100), 200, seed=1, country_caps={"FR": 31}).run()
    >>> found.at_target["country"].further.mean.tolist()  # in ES and FR
    [49.0, 1.0]
    """
    caps = {**fitted.trial.country_caps, **(country_caps or {})}
    quotas = Quotas.of(fitted.trial, question.target, caps, country_minimums or {})
    # The quotas turn patients away, so they are drawn from a process that knows nothing of countries' caps.
    free, fitted = (replace(fitted, trial=replace(fitted.trial, country_caps=each)) for each in ({}, caps))
    trial = fitted.trial
    places = int(max(question.target - trial.enrolled.sum(), quotas.reserved.sum()))
    ends_only = Runs(free.predictive, quotas, places, np.zeros(1), np.zeros(0, np.int64), {})
    if quotas.names and places:
        ends_only, rough = _pilot(ends_only, question, seed)
    else:
        rough = completion_of(trial, fitted.predictive, question)
    analytic = forecast(fitted, replace(question, days=question.curve_days(rough)))
    plan = _Plan(analytic, question.horizon(rough), ends_only, simulations, milestones)
    runs = plan.runs
    if simulations * runs.columns > MAX_TALLIED:
        message = (
            f"Each simulated trial yields {runs.columns:,} counts, which limits them to "
            f"{MAX_TALLIED // runs.columns:,}. Ask for fewer, or cut `dates` or `breakdown`."
        )
        raise InputError(message, "simulations")
    sizes = chunk_sizes(simulations, int(1 / runs.seconds))

    def chunk(index: int, rng: np.random.Generator) -> Tally:
        return merge(runs.tally(trials, rng) for trials in chunk_sizes(sizes[index], runs.batch))

    return Study(len(sizes), seed, simulations * runs.seconds, chunk, lambda parts: plan.read(merge(parts)))


def _pilot(runs: Runs, question: Question, seed: int) -> tuple[Runs, Completion]:
    """A first look at the end under quotas, to gauge the work and to place the dates and the horizon."""
    rng = np.random.default_rng(seed)
    first = min(runs.batch, 5)
    runs = replace(runs, rounds=max(float(runs.tally(first, rng)["rounds"][0]) / first, 1))
    sizes = chunk_sizes(int(np.clip(0.3 / runs.seconds, 1, _PILOT_TRIALS)), runs.batch)
    tally = merge(runs.tally(trials, rng) for trials in sizes)
    # The dates reach past the last quantile by a margin, since the pilot is small.
    probabilities = np.append(question.probabilities, 1 - (1 - question.probabilities.max()) / 1.7)
    return runs, _completions(tally, replace(question, probabilities=probabilities))[0]


def _completions(tally: Tally, question: Question) -> list[Completion]:
    """The trial's, then each goal's."""
    totals = tally["time_sums"][0]
    days = Sample(tally["days"], totals.shape)
    found = []
    for column, total in enumerate(totals):
        done = completion(days.distribution_function(column), question.probabilities, question.deadline)
        ended = done.chances[-1]
        mean = float(total / (days.trials * ended)) if ended >= 1 - _NEGLIGIBLE - TIE else np.inf
        found.append(replace(done, mean=mean))
    return found


@dataclass(frozen=True, eq=False)
class _Plan:
    """The analytic forecast has checked the question, and supplies all that is not about the future."""

    analytic: Forecast
    horizon: float
    ends_only: Runs
    simulations: int
    milestones: Sequence[int]

    @cached_property
    def parts(self) -> dict[str, tuple[Breakdown, Ints]]:
        """Each breakdown, and the centres' places in it; −1 for those that it leaves out."""
        ahead, trial = self.analytic.outlook, self.analytic.fitted.trial
        kinds = (
            ("country", ahead.countries, np.where(trial.schedule.opens < 1, -1, country_groups(trial)[1])),
            ("centre", ahead.centres, np.where(trial.unnamed, -1, (~trial.unnamed).cumsum() - 1)),
        )
        return {kind: (part, group) for kind, part, group in kinds if part}

    @cached_property
    def goals(self) -> dict[tuple[str, int], Goal]:
        goals = {}
        for kind, (part, group) in self.parts.items():
            for index in sorted(part.completions):
                target = getattr(self.analytic.question, f"{kind}_targets")[part.names[index]]
                if target > part.enrolled[index]:
                    goals[kind, index] = Goal(group == index, int(target - part.enrolled[index]))
        everyone, enrolled = np.ones(len(self.ends_only.process), bool), self.analytic.outlook.enrolled
        for index, target in enumerate(self.milestones):
            if target > enrolled:
                goals["milestone", index] = Goal(everyone, target - enrolled)
        return goals

    @cached_property
    def part_days(self) -> Floats:
        curves = self.analytic.question.breakdown == "curves"
        return np.append(self.analytic.outlook.days if curves else [], self.horizon)

    @cached_property
    def runs(self) -> Runs:
        days = np.unique(np.concatenate([[0, self.horizon], self.analytic.outlook.days.clip(0)]))
        parts = {kind: group for kind, (_, group) in self.parts.items()}
        if self.analytic.further:
            parts["further"] = self.analytic.fitted.trial.unnamed - 1
        return replace(
            self.ends_only,
            days=days,
            part_days=np.searchsorted(days, self.part_days),
            parts=parts,
            goals=list(self.goals.values()),
        )

    def read(self, tally: Tally) -> Simulation:
        analytic, runs = self.analytic, self.runs
        ahead, trial, question = analytic.outlook, analytic.fitted.trial, analytic.question
        done, *own = _completions(tally, question)
        goals = dict(zip(self.goals, own, strict=True))
        done = done if runs.places else ahead.completion
        total, shown = Sample(tally["total"], runs.days.shape), np.searchsorted(runs.days, ahead.days)
        known = enrolled_by(trial, np.zeros(len(trial), np.int64), ahead.days)
        curve = Curve(total.mean[shown], total.quantiles(question.probabilities)[shown])[None].plus(known)[0]

        parts, at_target, nobody = {}, {}, None
        for kind, (part, group) in self.parts.items():
            sample = Sample(tally[kind], (len(part.names), len(self.part_days)))
            known = enrolled_by(trial, group.clip(0), self.part_days)
            curves = sample.curve(question.probabilities).plus(known)
            completions = part.completions | {i: each for (of, i), each in goals.items() if of == kind}
            whole = curves[:, :-1] if part.curves else None
            parts[kind] = replace(part, at_horizon=curves[:, -1:], curves=whole, completions=completions)
            if kind == "centre":
                nobody = sample.chance_of_at_most(0)[:, -1]
            if runs.places and done.chances[-1]:
                at_target[kind] = AtTarget(
                    Sample(tally[f"{kind}_at_target"], (len(part.names),)), part.enrolled
                )

        notices = tuple(self._notices(done, goals))
        simulated = replace(
            ahead,
            remaining=runs.places,
            completion=done,
            curve=curve,
            horizon=self.horizon,
            countries=parts.get("country"),
            centres=parts.get("centre"),
            notices=notices,
        )
        kept = [notice for notice in analytic.notices if notice not in ahead.notices]
        result = replace(
            analytic,
            outlook=simulated,
            probability_of_nobody=nobody,
            notices=tuple(dict.fromkeys((*kept, *notices))),
            further=self._further(tally),
            to_screen=to_screen(trial, runs.places, question.probabilities),
        )
        milestones = [
            goals.get(("milestone", index))
            or completion_of(trial, runs.process, replace(question, target=target))
            for index, target in enumerate(self.milestones)
        ]
        return Simulation(
            result,
            at_target,
            float(done.chances[-1]),
            completion_of(trial, runs.process, question) if runs.quotas.names else None,
            self._precision(tally, done, total.standard_error[shown]),
            milestones,
        )

    def _further(self, tally: Tally) -> Further | None:
        if not (further := self.analytic.further):
            return None
        curve = Sample(tally["further"], (1, len(self.part_days))).curve(self.analytic.question.probabilities)
        centres = opened_by(self.analytic.fitted.trial, self.horizon)
        return Further(further.basis, centres, curve[:, -1:][0])

    def _precision(self, tally: Tally, done: Completion, curve_means: Floats) -> Precision:
        """A quantile's interval is a pair of order statistics, as the trials before it are binomial."""
        trials, chance = self.simulations, done.by_deadline
        by_deadline = None if chance is None else (chance * (1 - chance) / trials) ** 0.5
        if not self.runs.places:
            return Precision(0, by_deadline, np.tile(done.quantiles, (2, 1)), curve_means)
        ended = max(trials * done.chances[-1], 2)
        mean, square = tally["time_sums"][:, 0] / ended
        mean_days = (max(square - mean**2, 0) / (ended - 1)) ** 0.5 if np.isfinite(done.mean) else np.inf
        ranks = np.ceil(special.bdtrik([[0.025], [0.975]], trials, done.probabilities)) + np.array([[0], [1]])
        days = (
            Sample(tally["days"], (1 + len(self.goals),)).quantiles(ranks.ravel() / trials)[0].reshape(2, -1)
        )
        days = np.where(ranks < 1, 1, np.where((days > LAST_DAY) | (ranks > trials), np.inf, days))
        return Precision(mean_days, by_deadline, days, curve_means)

    def _notices(self, done: Completion, goals: dict[tuple[str, int], Completion]) -> Iterator[Notice]:
        fitted, question, runs = self.analytic.fitted, self.analytic.question, self.runs
        remaining = self.analytic.outlook.remaining
        yield from runs.quotas.notices(remaining, runs.process.ceiling())
        if remaining or not runs.places:
            yield from target_notices(fitted.trial, fitted.predictive, question, done)
        else:
            yield from done.notices
        if names := [
            str(self.parts[kind][0].names[index])
            for (kind, index), own in goals.items()
            if own.notices and kind in self.parts
        ]:
            message = f"Dates are missing for these, which did not always meet their target: {listed(names)}."
            yield Notice("own_target_in_doubt", message)
        tail = np.minimum(question.probabilities, 1 - question.probabilities).min()
        if round(tail * self.simulations, 6) < 10:
            enough = np.ceil(round(10 / tail, 6))
            message = f"The outermost quantile rests on under ten trials. Simulate {enough:,.0f} or more."
            yield Notice("few_simulations", message)
