"""When the target is randomised, and what that asks of screening."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.completion import completion
from enrolcast.recruitment.distribution.predictive import Curve, Predictive
from enrolcast.recruitment.fitting.fit import Fitted, fit_trial
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.fitting.openings import with_openings
from enrolcast.recruitment.forecasting.forecast import Forecast, forecast, standing
from enrolcast.recruitment.forecasting.outlook import Question, enrolled_by
from enrolcast.recruitment.record.trial import Trial
from enrolcast.recruitment.screening.arrivals import arrivals_of
from enrolcast.recruitment.screening.models import ScreeningFit, fit_screening
from enrolcast.recruitment.screening.need import still_to_screen
from enrolcast.recruitment.screening.outcomes import Screening
from enrolcast.recruitment.screening.thinning import Thinning
from enrolcast.results import Estimate, Notice
from enrolcast.search import TIE

MOST_CENTRES_WITH_CAPS = 4_000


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

    `model` is that of entries to screening; its `uncertainty` covers passing too.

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
    trial = with_openings(trial, model)
    fit = fit_screening(trial, screening, integrated=model.uncertainty == "integrated")
    arrivals = fit_trial(arrivals_of(trial, fit, model), model)
    thinning = Thinning(arrivals.predictive, fit, np.maximum(trial.caps - trial.enrolled, 0))
    randomised = _randomised(trial, arrivals, thinning, question)

    days, probabilities = randomised.outlook.days, question.probabilities
    so_far = enrolled_by(arrivals.trial, np.zeros(len(trial), np.int64), days)
    screened = thinning.screened.curve(np.maximum(days, 0), probabilities)[None].plus(so_far)[0]
    further, stop_days = _need(thinning, randomised.outlook.remaining, probabilities)
    overall = fit.passing.overall(fit.outcomes.screened / fit.outcomes.screened.sum(), question.level)
    to_come = np.minimum(thinning.from_waiting, thinning.room).sum()
    return DropoutForecast(
        randomised, arrivals, fit, overall, float(to_come), screened, further, stop_days, thinning.randomised
    )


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
