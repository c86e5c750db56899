"""When the target is randomised, and what that asks of screening."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.budget import Budget
from enrolcast.recruitment.distribution.completion import LAST_DAY, completion
from enrolcast.recruitment.distribution.predictive import Curve, Predictive
from enrolcast.recruitment.fitting.fit import Fitted, fit_trial
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.fitting.openings import with_openings
from enrolcast.recruitment.forecasting.forecast import Forecast, forecast, standing
from enrolcast.recruitment.forecasting.outlook import Question, enrolled_by
from enrolcast.recruitment.forecasting.to_come import ToScreen, planned_pass_probability
from enrolcast.recruitment.record.trial import Trial
from enrolcast.recruitment.screening.arrivals import arrivals_of
from enrolcast.recruitment.screening.models import ScreeningFit, fit_screening
from enrolcast.recruitment.screening.need import still_to_screen
from enrolcast.recruitment.screening.outcomes import Screening
from enrolcast.recruitment.screening.planned import of_randomised, planned_fit, screened_curve
from enrolcast.recruitment.screening.thinning import Thinning
from enrolcast.results import Estimate, Notice, counted
from enrolcast.search import TIE

MOST_CENTRES_WITH_CAPS = 4_000
_NOTICEABLE, _SECONDS_TO_COMPARE = 0.02, 1


@dataclass(frozen=True, eq=False)
class DropoutForecast:
    """`randomised` counts randomised patients, but its checks of the centres are of entries to screening.

    `arrivals` is the fit of those entries, and `fit` that of passing, whose chance is `pass_probability`.
    `expected_from_waiting` of the patients in screening will be randomised. `predictive` is of further
    randomised patients.

    `screened` is the total who have entered screening by each of the curve's days. At each of the question's
    probabilities, screening `still_to_screen` more patients or going on to the end of day `stop_days` gives
    the target with that chance; either is infinite where nothing does.
    """

    randomised: Forecast
    arrivals: Fitted
    fit: ScreeningFit
    pass_probability: Estimate
    expected_from_waiting: float
    screened: Curve
    still_to_screen: Floats
    stop_days: Floats
    predictive: Predictive | None = None


def dropout_forecast(
    trial: Trial, screening: Screening, question: Question, model: Model | None = None
) -> DropoutForecast:
    """Returns the answer to `question` for a `trial` with `screening` (Minois 2016, §2.3).

    `model` is that of entries to screening; its `uncertainty` covers passing too. The trial's own plan for
    screening gives the chance of passing until its records do, unless `screening` names a model to fit.

    >>> from enrolcast.recruitment import Question, Schedule, Trial
    >>> from enrolcast.recruitment.screening import Screening, dropout_forecast
    >>> trial = Trial.of(["A", "B"], Schedule.opening([-299, -199]), enrolled=[45, 30], screened=[60, 40])
    >>> found = dropout_forecast(trial, Screening(days=14), Question(target=150))
    >>> round(found.pass_probability.estimate, 2)
    0.75
    """
    if len(trial) > MOST_CENTRES_WITH_CAPS and (capped := np.isfinite(trial.caps)).any():
        message = f"A trial with caps can have {MOST_CENTRES_WITH_CAPS:,} centres here. Leave the caps out."
        raise InputError(message, "trial", "centres", int(capped.argmax()), "cap")
    model = model or Model()
    as_given, trial = trial, with_openings(trial, model)
    trial = replace(trial, screening=trial.screening and replace(trial.screening, days=screening.days))
    if not screening.model and not np.isnan(chance := planned_pass_probability(trial)):
        result = _as_planned(trial, chance, question, model)
    else:
        result = _as_fitted(trial, screening, question, model)
    notices = (*result.randomised.notices, *_against_plain(as_given, model, result))
    return replace(result, randomised=replace(result.randomised, notices=notices))


def _as_planned(trial: Trial, chance: float, question: Question, model: Model) -> DropoutForecast:
    fitted, fit = fit_trial(trial, of_randomised(model, chance)), planned_fit(trial, chance)
    result = forecast(fitted, question)
    notices = [*(each for each in result.notices if each.code != "screening_not_counted"), *fit.notices]
    ahead, waiting = result.outlook, fit.outcomes.waiting.sum()
    assert result.to_screen
    further = np.where(np.isinf(ahead.completion.quantiles), np.inf, result.to_screen.quantiles)
    return DropoutForecast(
        replace(result, notices=tuple(notices)),
        fitted,
        fit,
        Estimate(chance, chance, chance),
        float(waiting * chance),
        screened_curve(fitted, fit, ahead.days, question.probabilities),
        further,
        np.maximum(ahead.completion.quantiles - fit.mean_days, 0),
        fitted.predictive,
    )


def _as_fitted(trial: Trial, screening: Screening, question: Question, model: Model) -> DropoutForecast:
    fit = fit_screening(trial, screening, integrated=model.uncertainty == "integrated")
    arrivals = fit_trial(arrivals_of(trial, fit, model), model)
    limits = replace(arrivals, trial=trial).predictive
    thinning = Thinning(arrivals.predictive, fit, limits.room, limits.country_caps)
    randomised = _randomised(trial, arrivals, thinning, question)

    days, probabilities = randomised.outlook.days, question.probabilities
    so_far = enrolled_by(arrivals.trial, np.zeros(len(trial), np.int64), days)
    screened = thinning.screened.curve(np.maximum(days, 0), probabilities)[None].plus(so_far)[0]
    further, stop_days = _need(thinning, randomised.outlook.remaining, probabilities)
    overall = fit.passing.overall(fit.outcomes.screened / fit.outcomes.screened.sum(), question.level)
    to_come = np.minimum(thinning.from_waiting, thinning.room)
    if caps := thinning.country_caps:
        to_come = np.minimum(
            np.bincount(caps.country + 1, to_come, len(caps.room) + 1), np.append(np.inf, caps.room)
        )
    expected, need = float(to_come.sum()), None
    if trial.screening and np.isfinite(further).all():
        mean = max(randomised.outlook.remaining - expected, 0) / overall.estimate
        need = ToScreen(overall.estimate, "estimated", mean, further)
    randomised = replace(randomised, to_screen=need)
    return DropoutForecast(
        randomised, arrivals, fit, overall, expected, screened, further, stop_days, thinning.randomised
    )


def _against_plain(trial: Trial, model: Model, result: DropoutForecast) -> Iterator[Notice]:
    """Says how far the forecast from randomisations alone is from this one, if a reader would notice."""
    ahead, given_rate = result.randomised.outlook, model.prior or model.parameters
    if not ahead.remaining:
        return
    try:
        # With a budget of its own, so that a remark can neither refuse the answer nor coarsen it.
        plain = fit_trial(trial, replace(model, budget=Budget(_SECONDS_TO_COMPARE)))
        chance_by = partial(plain.predictive.at_least, ahead.remaining)
        deadline = result.randomised.question.deadline
        other = completion(chance_by, np.empty(0), deadline, with_mean=False, near=ahead.completion.median)
    except InputError:
        return
    ours, theirs = ahead.completion.by_deadline or 0, other.by_deadline or 0
    medians = np.minimum([other.median, ahead.completion.median], LAST_DAY)
    gap = medians[0] - medians[1]
    if abs(theirs - ours) < _NOTICEABLE and abs(gap) < max(_NOTICEABLE * medians[1], 7):
        return
    chances = "" if deadline is None else f" and a chance of {theirs:.0%} against {ours:.0%}"
    reasons = ["takes the rate in `model` as of patients randomised, not screened"] if given_rate else []
    if result.fit.candidates:
        screened, waiting = (
            int(each.sum()) for each in (result.fit.outcomes.screened, result.fit.outcomes.waiting)
        )
        reasons.append(
            f"learns from the {ahead.enrolled:,} randomised, where this learns from all {screened:,} "
            f"screened and counts the {waiting:,} in screening"
        )
    moved = f"{counted(int(abs(gap)), 'day')} {'later' if gap > 0 else 'sooner'}"
    why = ", and ".join(reasons) or "takes the days of screening from the trial document"
    message = f"/forecast gives a median {moved}{chances}. It {why}."
    yield Notice("differs_from_forecast", message)


def _randomised(trial: Trial, arrivals: Fitted, thinning: Thinning, question: Question) -> Forecast:
    result = forecast(replace(arrivals, trial=trial), question, thinning.randomised)
    notices = [*arrivals.notices, *thinning.fit.notices, *result.notices]
    notices = [each for each in notices if each.code != "screening_not_counted"]
    if (crowded := thinning.from_waiting > thinning.room).any():
        message = f"More in screening are likely to pass than the cap allows: {trial.named(crowded)}."
        notices.append(Notice("screening_over_cap", message))
    today = None
    if result.standing:
        # The fit is of arrivals, so it is their counts that can be checked against it.
        rates = thinning.randomised.rates.times(1 / (1 - arrivals.future_paused_share))
        today = replace(standing(arrivals, question.level), rates=rates.today(question.level))
        notices = [*(each for each in notices if each not in result.standing.notices), *today.notices]
    return replace(result, standing=today, notices=tuple(dict.fromkeys(notices)))


def _need(thinning: Thinning, remaining: int, probabilities: Floats) -> tuple[Floats, Floats]:
    """How many more to screen, and until which day."""
    if not remaining:
        return np.zeros(len(probabilities)), np.zeros(len(probabilities))
    chance_by = partial(thinning.secured.at_least, remaining)
    done = completion(chance_by, probabilities, with_mean=False)
    already = probabilities - TIE <= chance_by(np.zeros(1))
    further = still_to_screen(thinning, remaining, probabilities, min(done.median, done.days[-1]))
    further = np.where(np.isinf(done.quantiles), np.inf, np.maximum(further, 1))
    return np.where(already, 0, further), np.where(already, 0, done.quantiles)
