"""From a plan and what went before it to the forecast."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, product
from typing import get_args

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.completion import Completion
from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.feasibility.hypotheses import (
    FEWEST_SHARED,
    Hypothesis,
    NewHypothesis,
    SharedHypothesis,
    Sources,
)
from enrolcast.recruitment.feasibility.level import Level, expected_course
from enrolcast.recruitment.feasibility.precedent import precedent
from enrolcast.recruitment.feasibility.similarity import TrialPair, compare_trials, comparison_notices
from enrolcast.recruitment.fitting.estimation import POISSON_SHAPE
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import PROMISE_SHAPE, Model, Parameters, Prior
from enrolcast.recruitment.fitting.openings import with_openings
from enrolcast.recruitment.fitting.posterior import TYPICAL_SHAPE
from enrolcast.recruitment.forecasting.forecast import Forecast, forecast
from enrolcast.recruitment.forecasting.outlook import Question, completion_of
from enrolcast.recruitment.record.clock import STEADY
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice

OWN_RATE_SHAPE = PROMISE_SHAPE
_LOW_SHARE = 0.5
# The work grows with the trial-wide sd once that needs more paths, so these fall in proportion beyond it.
_MOST_CENTRES, _MOST_COMPARED, _WIDE_SD = 5_000, 500, 0.5


@dataclass(frozen=True, eq=False)
class Plan:
    """Where rates come from: a `history` of finished trials, or `centre_rates`, in patients a day by id.

    `shared_centres` is the hypothesis for centres that recruited in the history, and `new_centres` for the
    others. The trial's own `expected_rates` overrule those, and an entry in `centre_rates` or
    `centre_hypotheses` overrules all. A true rate is gamma about the investigator's with `centre_rate_shape`.
    `between_trial_sd` is for the logarithm of one factor on all rates.

    With `compare`, every pair of hypotheses is forecast too. With `compare_history`, every pair of past
    trials is compared.
    """

    history: Sequence[Trial] = ()
    shared_centres: SharedHypothesis = "gamma-shared"
    new_centres: NewHypothesis = "gamma"
    centre_rates: Mapping[str, float] = field(default_factory=dict)
    centre_rate_shape: float | None = None
    centre_hypotheses: Mapping[str, Hypothesis] = field(default_factory=dict)
    between_trial_sd: float | None = None
    compare: bool = False
    compare_history: bool = False

    def rate_shape(self, model: Model) -> float:
        """The gamma shape of a true rate about its investigator's figure, given or by default."""
        return self.centre_rate_shape or (POISSON_SHAPE if model.uncertainty == "plug-in" else OWN_RATE_SHAPE)


@dataclass(frozen=True, eq=False)
class Feasibility:
    """A planned trial's `forecast`, and the `sources` of its rates.

    `bases` names each centre's hypothesis. `level` is the factor that all centres share, and
    `change_in_a_year` their expected fading, as a factor. If asked for, `comparison` has the completion day
    under each pair of hypotheses, and `past_pairs` compares the finished trials.
    """

    forecast: Forecast
    sources: Sources
    bases: list[str]
    level: Level
    change_in_a_year: float
    comparison: dict[tuple[str, str], Completion]
    past_pairs: Sequence[TrialPair] = ()


def feasibility(trial: Trial, plan: Plan, question: Question, model: Model | None = None) -> Feasibility:
    """Returns the answer to `question` for a `trial` with no patients yet, with rates from `plan` or `model`.

    >>> from enrolcast.recruitment import Model, Question, Schedule, Trial
    >>> from enrolcast.recruitment.feasibility import Plan, feasibility
    >>> trial = Trial.of(["A", "B"], Schedule.opening([1, 1]))
    >>> plan = Plan(centre_rates={"A": 0.15, "B": 0.05}, between_trial_sd=0)
    >>> found = feasibility(trial, plan, Question(target=60), Model(rates="constant", uncertainty="plug-in"))
    >>> found.forecast.outlook.completion.median  # about 60 / 0.2 days
    299.0
    """
    model = model or Model()
    trial = with_openings(trial, model)
    recur = model.pauses_recur
    recur = not len(trial.schedule.pauses) if recur is None else recur
    past = precedent(plan.history, model, recur) if plan.history else None
    places = np.where(trial.unnamed, -1, past.places(trial.ids) if past else -1)
    sources = Sources(model, past, places)
    _check(trial, plan, sources)
    if not past and (usual := _usual_rates(trial, plan, model)):
        sources = replace(sources, model=replace(model, prior=None, parameters=usual))

    bases = _bases(trial, plan, sources, plan.shared_centres, plan.new_centres)
    chosen = _rates(trial, plan, sources, bases)
    level = Level.of(plan.between_trial_sd, past, model.prior)
    if past and model.prior:
        level = level.towards(model.prior, past.evidence.pooled_rate)
    _check_size(len(trial), plan, level)
    typical, kind = sources.everyone.typical, Model(tuning=model.tuning, budget=model.budget)
    known = replace(kind, rates="adaptive" if model.adaptive else "constant", parameters=typical)
    fitted = planned = fit_trial(trial, known)
    if model.adaptive:
        # The course is the one that any forecast from a plan's rate has.
        unpromised = replace(trial, expected_rates=np.full(len(trial), np.nan))
        planned = fit_trial(unpromised, replace(kind, prior=Prior(typical.mean_rate)))
    starts = max(fitted.observed.past.earliest.min() - 1, 0)
    course = expected_course(planned.rates, starts, past, typical.mean_rate)
    clock, chances = level.paths(course)
    weights = np.outer(sources.weights, chances)
    fitted = replace(fitted, rates=replace(chosen, weights=weights, clock=clock), drift=None)

    comparison: dict[tuple[str, str], Completion] = {}
    done: dict[tuple[str, ...], Completion] = {}
    for pair in product(get_args(SharedHypothesis), get_args(NewHypothesis)) if plan.compare else ():
        if (other := tuple(_bases(trial, plan, sources, *pair))) not in done:
            rates = replace(_rates(trial, plan, sources, other), weights=weights, clock=clock)
            done[other] = completion_of(trial, replace(fitted.predictive, rates=rates), question)
        comparison[pair] = done[other]

    change = float(course.factors[0, np.searchsorted(course.knots, starts + 365) - 1] / course.factors[0, 0])
    result = forecast(fitted, question)
    used = {*bases, *(basis for other in done for basis in other)}
    notices = (*_history_notices(sources, used), *_plan_notices(trial, model, sources, level, change))
    pairs = compare_trials(past, question.level) if past and plan.compare_history else []
    result = replace(result, notices=(*notices, *comparison_notices(pairs), *result.notices))
    return Feasibility(result, sources, bases, level, change, comparison, pairs)


def _check(trial: Trial, plan: Plan, sources: Sources) -> None:
    if len(trial.patients) or trial.enrolled.any():
        where: tuple[str | int, ...] = ("centres", int((trial.enrolled > 0).argmax()), "enrolled")
        where = ("patients",) if len(trial.patients) else ("periods",) if len(trial.periods) else where
        message = "The trial has patients already. Use /forecast, with the plan's rate as `model.prior`."
        raise InputError(message, "trial", *where)
    if plan.compare_history and len(plan.history) < 2:
        raise InputError("There is nothing to compare. Give `history` two trials or more.", "compare_history")
    is_shared = dict(compress(zip(trial.ids, (sources.places >= 0).tolist(), strict=True), ~trial.unnamed))
    for part in ("centre_rates", "centre_hypotheses"):
        for name in getattr(plan, part):
            if name not in is_shared:
                raise InputError(f"The trial has no centre {name!r}.", part, name)
    for name, hypothesis in plan.centre_hypotheses.items():
        if name in plan.centre_rates:
            message = "The centre has a rate in `centre_rates` too. Keep one."
            raise InputError(message, "centre_hypotheses", name)
        if hypothesis in get_args(SharedHypothesis) and not is_shared[name]:
            message = f"`{hypothesis}` is for a centre that recruited in `history`, and this one did not."
            raise InputError(message, "centre_hypotheses", name)
    if sources.past or sources.model.prior or sources.model.parameters:
        return
    if not np.isnan(trial.expected_rates).all():
        return
    if not plan.centre_rates:
        message = (
            "Nothing says how fast centres recruit. Give `history`, centres' `expected_rate_per_month`, "
            "`centre_rates`, `model.parameters` or `model.prior`."
        )
        raise InputError(message, "history")
    if (missing := np.array([name not in plan.centre_rates for name in trial.ids])).any():
        message = (
            f"These centres have no rate: {trial.named(missing)}. Give theirs, or `history`, "
            "`model.parameters` or `model.prior` to stand in."
        )
        raise InputError(message, "centre_rates")


def _check_size(centres: int, plan: Plan, level: Level) -> None:
    width = max(level.sd / _WIDE_SD, 1)
    when = f" with a trial-wide sd of {level.sd:.2f}" if width > 1 else ""
    if centres > (most := int(_MOST_CENTRES / width)):
        raise InputError(f"At most {most:,} centres can be forecast{when}.", "trial", "centres")
    if plan.compare and centres > (most := int(_MOST_COMPARED / width)):
        message = f"The table is limited to {most:,} centres{when}. Ask for one pair of hypotheses at a time."
        raise InputError(message, "compare_hypotheses")


def _usual_rates(trial: Trial, plan: Plan, model: Model) -> Parameters | None:
    """With no history, the gamma that any forecast of this trial takes; None where the model supplies it."""
    if model.parameters:
        return None
    if not model.prior:
        return Parameters(plan.rate_shape(model), float(np.nanmean(_given_rates(trial, plan))))
    if model.uncertainty == "integrated" and not np.isnan(trial.expected_rates).all():
        return Parameters(PROMISE_SHAPE, model.prior.mean_rate)
    return Parameters(TYPICAL_SHAPE, model.prior.mean_rate) if model.adaptive else None


def _given_rates(trial: Trial, plan: Plan) -> Floats:
    """Each centre's figure in the plan, or else its promise in the trial; NaN if it has neither."""
    promises = zip(trial.ids, trial.expected_rates.tolist(), strict=True)
    return np.array([plan.centre_rates.get(name, promise) for name, promise in promises])


def _bases(trial: Trial, plan: Plan, sources: Sources, shared: str, new: str) -> list[str]:
    given = compress(trial.ids, ~np.isnan(_given_rates(trial, plan)))
    own = {**dict.fromkeys(given, "given-rate"), **plan.centre_hypotheses}
    return [
        own.get(name, shared if place >= 0 else new)
        for name, place in zip(trial.ids, sources.places.tolist(), strict=True)
    ]


def _rates(trial: Trial, plan: Plan, sources: Sources, bases: Sequence[str]) -> Rates:
    shape, scale = np.empty((2, len(sources.weights), len(trial)))
    names = np.array(bases)
    for basis in dict.fromkeys(bases):
        centres = np.flatnonzero(names == basis)
        if basis == "given-rate":
            shape[:, centres] = plan.rate_shape(sources.model)
            if (known := sources.model.parameters) and not plan.centre_rate_shape:
                # As in any forecast, the parameters say how far centres stray from their promises.
                shape[:, [each for each in centres if trial.ids[each] not in plan.centre_rates]] = known.shape
            scale[:, centres] = _given_rates(trial, plan)[centres] / shape[:, centres]
        else:
            shape[:, centres], scale[:, centres] = sources.gammas(basis, centres)
    new, regime = sources.everyone, np.zeros(len(shape), np.int64)
    return Rates(sources.weights[:, None], shape, scale, new.shape, new.mean_rate / new.shape, regime, STEADY)


def _history_notices(sources: Sources, used: set[str]) -> Iterator[Notice]:
    if sources.past:
        yield from sources.past.notices
        shared, centres = len(sources.shared), len(sources.places)
        if shared < _LOW_SHARE * centres:
            message = (
                f"Only {shared:,} of {centres:,} centres recruited in `history`, so it is a weak guide. "
                "Centres are matched by `id`: check that the trials spell them alike."
            )
            yield Notice("few_shared_centres", message)
    if "gamma-shared" in used and not sources.of_shared:
        message = (
            f"`gamma-shared` needs {FEWEST_SHARED} shared centres, and a patient among them. "
            "The gamma of all past centres stands in."
        )
        yield Notice("too_few_shared_to_fit", message)
    if "mean-unshared" in used and not len(sources.unshared):
        message = "No past centre is left out of the new trial, so `mean-unshared` is the mean of all."
        yield Notice("no_unshared_centres", message)


def _plan_notices(
    trial: Trial, model: Model, sources: Sources, level: Level, change: float
) -> Iterator[Notice]:
    if (early := trial.schedule.latest < 0).any():
        message = (
            f"Already open, and forecast as if they began tomorrow: {trial.named(early)}. "
            "/forecast would learn from their days without a patient."
        )
        yield Notice("already_open", message)
    if level.sd == 0:
        message = (
            "With `between_trial_sd` 0 the new trial is taken to recruit at just the level of its sources. "
            "Real trials have differed by about 20%, so the intervals are likely too narrow."
        )
        yield Notice("no_between_trial_spread", message)
    if sources.past:
        return
    if (
        level.source == "default"
        and not model.adaptive
        and (model.parameters or model.uncertainty == "plug-in")
    ):
        message = (
            "/forecast takes this model's mean rate as known. This also allows for the whole trial to be "
            f"faster or slower, within a factor {Prior.with_log_sd(1, level.sd).within_factor:.1f} nine "
            "times in ten. Set `between_trial_sd` to 0 to leave that out."
        )
        yield Notice("wider_than_forecast", message)
    if level.source == "given" and model.prior:
        message = (
            "`between_trial_sd` and `model.prior.within_factor` state the same doubt. The first is used."
        )
        yield Notice("within_factor_unused", message)
    if change < 0.995:
        message = (
            f"The rates given are taken as opening rates, which fall by {1 - change:.0%} in a year as other "
            "trials' did. If they are averages over the whole trial, set `model.rates` to `constant`."
        )
        yield Notice("slowdown_expected", message)
