"""The centres that could close with the deadline still met."""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints, in_days
from enrolcast.recruitment.centres.adding import deadline_of
from enrolcast.recruitment.centres.expansion import chance_by
from enrolcast.recruitment.centres.scenarios import Stop, stopped
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.forecast import Forecast, forecast
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.results import Notice

_POINTS = 9


@dataclass(frozen=True, eq=False)
class Closure:
    """`order` lists the centres that may close, least missed first, and the first `closed` of them can.

    `patients` is what each in that order would have added by the deadline. `chances` gives the chance of
    meeting the deadline for some numbers closed: 0, `closed` and the one after among them.

    `forecast` is that of the trial with those centres closed.
    """

    order: Ints
    patients: Floats
    closed: int
    chances: dict[int, float]
    forecast: Forecast


@in_days("last_day")
def close_centres(
    fitted: Fitted,
    question: Question,
    probability: float = 0.9,
    last_day: float = 0,
    keep: Bools | None = None,
) -> Closure:
    """Returns the centres that a `fitted` trial can do without.

    It must still meet the `question`'s target by its deadline, with this `probability`. Centres that close
    recruit up to `last_day`. Those marked in `keep` stay open.
    """
    trial, predictive, deadline = fitted.trial, fitted.predictive, deadline_of(question)
    remaining = question.target - int(trial.enrolled.sum())
    means = predictive.centre_curves(
        np.array([last_day, max(deadline, last_day)], float), np.array([0.5])
    ).mean
    lost = means[:, 1] - means[:, 0]
    may_close = (trial.schedule.closes > last_day) & (predictive.room > 0)
    candidates = np.flatnonzero(may_close if keep is None else may_close & ~keep)
    order = candidates[np.argsort(lost[candidates].round(9), kind="stable")]
    chances: dict[int, float] = {}

    def without(number: int) -> Fitted:
        return stopped(fitted, [Stop(np.isin(np.arange(len(trial)), order[:number]), last_day + 1)])

    def chance(number: int) -> float:
        if number not in chances:
            chances[number] = chance_by(without(number), remaining, deadline)
        return chances[number]

    too_many = 0
    if chance(0) >= probability:
        too_many = bisect_left(
            range(len(order) + 1), True, 1, key=lambda number: chance(number) < probability
        )
    closed = max(too_many - 1, 0)
    for number in np.linspace(0, len(order), _POINTS).round().astype(int).tolist():
        chance(number)
    chance(min(closed + 1, len(order)))
    result = forecast(without(closed), question)
    if not too_many:
        message = "Even with every centre open, the chance of making the deadline is below the one wanted."
        result = replace(result, notices=(Notice("already_short", message), *result.notices))
    return Closure(order, lost[order], closed, dict(sorted(chances.items())), result)
