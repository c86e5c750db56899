"""All that is said of a fitted trial: where it stands, and where it is heading."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.distribution.completion import completion
from enrolcast.recruitment.distribution.predictive import Predictive
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.monitoring import CentreChecks, Occupancy, check_centres, occupancy
from enrolcast.recruitment.forecasting.outlook import Outlook, Question, named_centres, outlook
from enrolcast.recruitment.forecasting.to_come import Further, ToScreen, further_centres, to_screen
from enrolcast.results import Notice


@dataclass(frozen=True, eq=False)
class Standing:
    """The centres today: each one's `status`, its `exposure` in days, and the `checks` of its count.

    `rates` holds each one's mean rate a day and the ends of its interval: (3, centres). `occupancy` sets the
    spread of counts against the model's, and `notices` are the warnings.
    """

    status: list[str]
    exposure: Floats
    rates: Floats
    checks: CentreChecks
    occupancy: Occupancy
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class Forecast:
    """The `outlook` of a `fitted` trial for a `question`, with all its warnings in `notices`.

    `standing` and each named centre's `probability_of_nobody` by the horizon come with a breakdown.
    `median_if_rates_hold` is the completion day with no change in rates to come; NaN under `constant`.
    `further` is about the centres that have no name yet, and `to_screen` the patients to screen, where the
    trial has either.
    """

    fitted: Fitted
    question: Question
    outlook: Outlook
    standing: Standing | None
    probability_of_nobody: Floats | None
    median_if_rates_hold: float
    notices: tuple[Notice, ...]
    further: Further | None = None
    to_screen: ToScreen | None = None


def standing(fitted: Fitted, level: float = 0.95) -> Standing:
    """Returns how each centre of a `fitted` trial stands today, with intervals for its rate at `level`."""
    checks, spread = check_centres(fitted), occupancy(fitted)
    exposure = fitted.observed.days_open
    notices = tuple(_monitoring_notices(fitted, checks, spread))
    return Standing(_status(fitted), exposure, fitted.rates.today(level), checks, spread, notices)


def forecast(fitted: Fitted, question: Question, predictive: Predictive | None = None) -> Forecast:
    """Returns when a `fitted` trial reaches the `question`'s target, and its enrolment on the way.

    `predictive` stands in for the fitted one, with the same centres in the same order.

    >>> from enrolcast.recruitment import Model, Parameters, Question, Schedule, Trial, fit_trial, forecast
    >>> trial = Trial.of(["Lyon", "Graz"], Schedule.opening([-99, -99]), enrolled=[12, 8])
    >>> fitted = fit_trial(trial, Model(parameters=Parameters(shape=2, mean_rate=0.1)))
    >>> ahead = forecast(fitted, Question(target=60, deadline=365)).outlook
    >>> ahead.remaining, round(ahead.completion.mean)  # 40 × 120 / 23 days, by Pearson VI
    (40, 209)
    """
    predictive = predictive or fitted.predictive
    ahead = outlook(fitted.trial, predictive, question)
    notices = (*fitted.notices, *ahead.notices, *still_joining(fitted))
    held = _median_if_rates_hold(predictive, ahead) if fitted.drift else np.nan
    further = further_centres(fitted.trial, predictive, ahead.horizon, question.probabilities)
    screening = to_screen(fitted.trial, ahead.remaining, question.probabilities)
    if question.breakdown == "none":
        return Forecast(fitted, question, ahead, None, None, held, notices, further, screening)
    today = standing(fitted, question.level)
    part, named = named_centres(fitted.trial, predictive)
    nobody = part.probability_of_nobody(ahead.horizon)[named]
    return Forecast(fitted, question, ahead, today, nobody, held, notices + today.notices, further, screening)


def _median_if_rates_hold(predictive: Predictive, ahead: Outlook) -> float:
    if not ahead.remaining:
        return ahead.completion.median
    held = replace(predictive, rates=predictive.rates.held())
    return completion(
        partial(held.at_least, ahead.remaining), np.empty(0), with_mean=False, near=ahead.completion.median
    ).median


def still_joining(fitted: Fitted) -> Iterator[Notice]:
    """Warns where a list of centres that is taken as complete does not look it."""
    trial, past = fitted.trial, fitted.observed.past
    first, last = past.earliest.min(), past.earliest.max()
    dated = len(trial.patients) or len(trial.periods)
    if dated and trial.centres_complete and past.latest.max() <= 0 and first < last and last > first / 3:
        message = (
            f"Centres were still joining {-last:.0f} days before `as_of`, but none is planned, so the "
            "forecast assumes that no more open. List planned centres, give `further_centres`, or set "
            "`centres_complete` to false."
        )
        yield Notice("no_planned_centres", message)


def _status(fitted: Fitted) -> list[str]:
    trial = fitted.trial
    cases = {
        "closed": trial.schedule.closes <= 0,
        "planned": (fitted.observed.past.latest > 0) & ~(trial.schedule.latest <= 0),
        "full": trial.full,
        "paused": trial.schedule.factors_on(0) == 0,
    }
    status: list[str] = np.select(list(cases.values()), list(cases), "open").tolist()
    return status


def _monitoring_notices(fitted: Fitted, checks: CentreChecks, spread: Occupancy) -> Iterator[Notice]:
    trial = fitted.trial
    enrolled, open_centres = (
        int(trial.enrolled.sum()),
        int((fitted.observed.evidence.mean_exposure > 0).sum()),
    )
    if open_centres == 1 and not (fitted.model.parameters or trial.undivided):
        yield Notice(
            "one_centre", "Only one centre has recruited, so how centres differ is assumed, not seen."
        )
    elif open_centres > 2 and enrolled >= 20 and (share := trial.enrolled.max() / enrolled) > 0.6:
        name = trial.ids[int(trial.enrolled.argmax())]
        message = f"Centre {name} has {share:.0%} of the patients, so the forecast hangs on that one centre."
        yield Notice("dominant_centre", message)
    if spread.verdict == "poor-fit":
        message = (
            "Centres' counts are spread unlike the model's. Forecasts for new centres suffer most from that."
        )
        yield Notice("poor_fit", message)
    if checks.silent.any():
        message = f"Silent for longer than chance explains: {trial.named(checks.silent)}."
        yield Notice("silent_centres", message)
