"""The cost to completion: its distribution, its course over time, and each centre's part in it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from enrolcast.arrays import Bools, Floats, in_days
from enrolcast.errors import InputError
from enrolcast.operations.cost.closing import closings
from enrolcast.operations.cost.failures import PassChances, failure_costs
from enrolcast.operations.cost.plan import Plan
from enrolcast.operations.cost.prices import KINDS, Prices
from enrolcast.operations.cost.spending import Spending
from enrolcast.operations.cost.steady import mean_changes, mean_costs, steady_rates
from enrolcast.operations.events.sampling import percentage, quantiles_of
from enrolcast.recruitment.distribution.completion import LAST_DAY, Completion
from enrolcast.recruitment.distribution.paths import Futures
from enrolcast.recruitment.distribution.predictive import Curve
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.forecast import still_joining
from enrolcast.recruitment.forecasting.outlook import Question, completion_of, target_notices
from enrolcast.results import Notice
from enrolcast.study import Study, Tally, add_up, chunk_sizes

DEFAULT_SIMULATIONS = 1_000
MOST_REMAINING = 1_000_000
MOST_KEPT_VALUES = 20_000_000
_BATCH_WORK, _CHUNK_WORK, _SECONDS_PER_WORK = 300_000, 10_000_000, 1e-7
_WORK_A_CENTRE = 8
# Beyond this share of trials with no end, a mean over the others would mislead.
_NEGLIGIBLE = 0.01
_ROUGH_MEAN = 0.02
_BY_TRIAL = ("totals", "means", "curve", "endless")


@dataclass(frozen=True, eq=False)
class IfClosed:
    """For each centre, the mean change if it closed today, and the chance that this loses the target.

    NaN marks a centre that has no name or no recruitment left to close, and a mean that cannot be given.
    """

    cost: Floats
    cost_error: Floats
    days: Floats
    by_deadline: Floats
    loses_target: Floats


@dataclass(frozen=True, eq=False)
class CostForecast:
    """What the `remaining` patients cost from the end of day 0, in the prices' currency.

    `totals` has the five `KINDS` and then their sum, ∞ where there is no end, and `errors` has the standard
    errors of their means. `within_budget` is a chance, or None with no budget. `curve` is the spending by
    each of `days`. `kinds_by_day` is (kinds, days) and `kinds_by_centre` is (kinds, centres); both are means.

    `completion` is when recruitment ends, `if_closed` what closing each centre would change, and `passing`
    the chances of passing screening that were used. `closed_form` says whether the means come from a formula.
    `notices` are the warnings.
    """

    remaining: int
    completion: Completion
    totals: Curve
    errors: Floats
    within_budget: float | None
    days: Floats
    curve: Curve
    kinds_by_day: Floats
    kinds_by_centre: Floats
    if_closed: IfClosed
    passing: PassChances
    closed_form: bool
    notices: tuple[Notice, ...]


@in_days("follow_up")
def forecast_cost(
    fitted: Fitted,
    question: Question,
    prices: Prices,
    *,
    follow_up: float = 0,
    budget: float | None = None,
    simulations: int = DEFAULT_SIMULATIONS,
    seed: int = 1,
) -> Study[CostForecast]:
    """Returns a study of what it costs a `fitted` trial to reach the `question`'s target (Minois 2016, §3.4).

    Costs run at these `prices` until the last patient is randomised, and `follow_up` days more. `budget` is
    for what is still to be spent. The study draws `simulations` trials from `seed`.

    >>> from enrolcast.operations.cost import Prices, forecast_cost
    >>> from enrolcast.recruitment import Model, Question, Schedule, Trial, fit_trial
    >>> trial = Trial.of(["A", "B", "C"], Schedule.opening([-299, -199, -99]), enrolled=[30, 14, 6])
    >>> fitted = fit_trial(trial, Model(rates="constant"))
    >>> prices = Prices.of(trial, {"per_randomised": 2000})
    >>> cost = forecast_cost(fitted, Question(target=80), prices, simulations=100).run()
    >>> cost.remaining, round(cost.totals.mean[-1])
    (30, 60000)
    """
    remaining = max(question.target - int(fitted.trial.enrolled.sum()), 0)
    if remaining > MOST_REMAINING:
        raise InputError(f"At most {MOST_REMAINING:,} further patients can be costed.", "target")
    done = completion_of(fitted.trial, fitted.predictive, question)
    days = question.curve_days(replace(done, quantiles=done.quantiles + follow_up))
    if simulations > (most := MOST_KEPT_VALUES // (len(days) + 2 * len(KINDS))):
        raise InputError(f"With these dates, at most {most:,} simulations can be kept.", "simulations")
    plan = Plan(fitted, prices, remaining, follow_up)
    costing = _Costing(plan, PassChances.of(fitted, prices), question, done, days, budget)
    sizes = chunk_sizes(simulations, int(_CHUNK_WORK / costing.work))

    def chunk(index: int, rng: np.random.Generator) -> Tally:
        batches = chunk_sizes(sizes[index], int(_BATCH_WORK / costing.work))
        return _merged(costing.tally(trials, rng) for trials in batches)

    seconds = simulations * costing.work * _SECONDS_PER_WORK
    return Study(len(sizes), seed, seconds, chunk, lambda parts: costing.read(_merged(parts)))


def _merged(parts: Iterable[Tally]) -> Tally:
    rows: list[Tally] = []

    def sums() -> Iterator[Tally]:
        for part in parts:
            rows.append({name: part[name] for name in _BY_TRIAL})
            yield {name: values for name, values in part.items() if name not in _BY_TRIAL}

    return add_up(sums()) | {name: np.concatenate([row[name] for row in rows]) for name in _BY_TRIAL}


@dataclass(frozen=True, eq=False)
class _Costing:
    plan: Plan
    passing: PassChances
    question: Question
    done: Completion
    days: Floats
    budget: float | None

    @cached_property
    def work(self) -> float:
        """Of one trial, in patients. The fewer the centres, the more patients a closing has to make up."""
        plan, centres = self.plan, len(self.plan.live)
        failures = ((1 / self.passing.mean - 1) * (plan.prices.screened > 0)).max()
        rates = plan.fitted.rates
        pace = rates.row_weights @ (rates.shape * rates.scale) * plan.live
        caps = plan.fitted.predictive.country_caps
        draws = 1 + len(np.unique(caps.country)) if caps else 1
        each = min(draws, 3) + failures + 8 * draws * pace.max() / (pace.sum() + 1e-300)
        return float(plan.remaining * each + _WORK_A_CENTRE * draws * centres + 3 * len(self.days) + 200)

    def tally(self, trials: int, rng: np.random.Generator) -> Tally:
        plan, prices, days = self.plan, self.plan.prices, np.maximum(self.days, 0)
        futures = Futures.draw(plan.fitted.predictive, trials, rng)
        odds = self.passing.odds(futures.rate, rng)
        spending = Spending(plan, futures, futures.patients(rng, plan.remaining))
        by_centre, by_day = spending.by_centre(), spending.by_day(days)
        failed = failure_costs(futures, odds, spending.patients, spending.end, prices.screened, days, rng)
        by_centre[0] += failed[0]
        by_day[0] += failed[1]
        totals, endless = by_centre.sum(axis=2).T, spending.end >= LAST_DAY

        fees = prices.screened * (1 + odds) + prices.randomised
        without, end = closings(spending, fees, rng), spending.end[:, None]
        change, delay = without.cost, without.end - end
        if (rates := steady_rates(plan, futures)) is not None:
            by_centre = mean_costs(plan, rates, spending.opens, odds)
            change, delay = mean_changes(plan, rates, spending.opens, fees)
        both, deadline = without.end < np.inf, self.question.deadline or 0
        change = np.where(both, change, 0)
        return {
            "totals": totals,
            "means": by_centre.sum(axis=2).T,
            "curve": by_day.sum(axis=0),
            "endless": endless,
            "closed_form": np.array([trials * (rates is not None)]),
            "reached": np.array([spending.reached.sum()]),
            "by_centre": by_centre[:, ~endless].sum(axis=1),
            "by_day": by_day.sum(axis=1),
            "both": both.sum(axis=0),
            "change": np.array([change.sum(axis=0), (change**2).sum(axis=0)]),
            "delay": np.where(both, delay, 0).sum(axis=0),
            "made_late": (spending.reached[:, None] & (end <= deadline) & (without.end > deadline)).sum(
                axis=0
            ),
        }

    def read(self, tally: Tally) -> CostForecast:
        plan, probabilities, days = self.plan, self.question.probabilities, np.maximum(self.days, 0)
        endless: Bools = tally["endless"]
        trials, ended = len(endless), max(int((~endless).sum()), 1)
        unbounded = np.inf if endless.mean() > _NEGLIGIBLE else 0
        totals, means = (
            np.column_stack([tally[name], tally[name].sum(axis=1)]) for name in ("totals", "means")
        )
        totals[endless] = np.inf
        mean = means[~endless].sum(axis=0) / ended
        errors = np.sqrt(((means[~endless] - mean) ** 2).sum(axis=0) / max(ended - 1, 1) / ended)
        settled = np.zeros((len(KINDS), len(days)))
        settled[2], settled[4] = plan.enrolled_follow_up_by(days), plan.wind_down_by(days)
        by_day = np.maximum(tally["by_day"] / trials + settled, 0)
        spread = np.maximum(quantiles_of(tally["curve"] + settled.sum(axis=0), probabilities), 0)
        if_closed = self._if_closed(tally, trials)
        rough = not unbounded and errors[-1] > _ROUGH_MEAN * mean[-1]
        return CostForecast(
            remaining=plan.remaining,
            completion=self.done,
            totals=Curve(mean + unbounded, quantiles_of(totals, probabilities)),
            errors=errors + unbounded,
            within_budget=None
            if self.budget is None
            else float((totals[:, -1] <= self.budget * (1 + 1e-12)).mean()),
            days=self.days,
            curve=Curve(by_day.sum(axis=0), spread),
            kinds_by_day=by_day,
            kinds_by_centre=tally["by_centre"] / ended + unbounded,
            if_closed=if_closed,
            passing=self.passing,
            closed_form=bool(tally["closed_form"][0]),
            notices=tuple(self._notices(endless, int(tally["reached"][0]), if_closed, rough)),
        )

    def _if_closed(self, tally: Tally, trials: int) -> IfClosed:
        both = np.maximum(tally["both"], 1)
        loses = (tally["reached"] - tally["both"]) / trials
        blank = np.where(self.plan.closable, 0, np.nan)
        unsure = blank + np.where((loses > _NEGLIGIBLE) | (tally["both"] < trials / 2), np.nan, 0)
        cost, square = tally["change"] / both
        error = np.sqrt(np.maximum(square - cost**2, 0) / np.maximum(both - 1, 1))
        late = -tally["made_late"] / trials + (np.nan if self.question.deadline is None else 0)
        return IfClosed(
            cost + unsure, error + unsure, tally["delay"] / both + unsure, late + blank, loses + blank
        )

    def _notices(self, endless: Bools, reached: int, if_closed: IfClosed, rough: bool) -> Iterator[Notice]:
        plan, fitted, trials = self.plan, self.plan.fitted, len(endless)
        yield from (*fitted.notices, *still_joining(fitted), *self.passing.notices, *plan.notices)
        yield from target_notices(fitted.trial, fitted.predictive, self.question, self.done)
        if share := float(endless.mean()):
            result = "No mean cost can be given" if share > _NEGLIGIBLE else "The means leave them out"
            message = (
                f"Still recruiting after 100 years: {percentage(share)} of the simulated trials. {result}, "
                "and a quantile that falls among them is missing."
            )
            yield Notice("cost_may_never_end", message)
        if short := trials - reached - int(endless.sum()):
            message = (
                f"In {percentage(short / trials)} of the simulated trials, every centre is full or closed "
                "short of `target`. Those are costed up to that point, so they look cheap."
            )
            yield Notice("recruitment_may_fall_short", message)
        if rough:
            message = "A few very long trials weigh on the mean cost, so it is rough. Rely on the quantiles."
            yield Notice("mean_cost_rough", message)
        if (needed := plan.closable & np.isnan(if_closed.cost)).any():
            message = (
                "The target is in doubt without these centres, so no change in cost or date is given for "
                f"closing them: {fitted.trial.named(needed)}."
            )
            yield Notice("centres_needed", message)
