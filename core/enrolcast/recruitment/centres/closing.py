"""The centres that could close with the deadline still met."""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints, in_days
from enrolcast.recruitment.centres.adding import deadline_of
from enrolcast.recruitment.centres.expansion import chance_by
from enrolcast.recruitment.centres.scenarios import Stop, stopped
from enrolcast.recruitment.distribution.country_caps import capped_sum
from enrolcast.recruitment.distribution.pooling import pool
from enrolcast.recruitment.distribution.predictive import Predictive
from enrolcast.recruitment.distribution.totals import Totals
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.forecast import Forecast, forecast
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.results import Notice

_POINTS = 9
_COARSENESS = 0.6


@dataclass(frozen=True, eq=False)
class Closure:
    """`order` lists the centres that may close, least missed first, and the first `closed` of them can.

    `patients` is what each in that order would have added by the deadline, less what others in a capped
    country would make up once those before it have closed. `chances` gives the chance of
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
    may_close = (trial.schedule.closes > last_day) & (predictive.room > 0) & ~trial.unnamed
    candidates = np.flatnonzero(may_close if keep is None else may_close & ~keep)
    order, lost = _least_missed(predictive, candidates, np.array([last_day, max(deadline, last_day)], float))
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
    return Closure(order, lost, closed, dict(sorted(chances.items())), result)


def _least_missed(predictive: Predictive, candidates: Ints, days: Floats) -> tuple[Ints, Floats]:
    """The candidates in order, and the patients lost between two `days` by closing each.

    A capped country's candidates close weakest first, and each loses what the country's capped mean falls by.
    """
    free = replace(predictive, country_caps=None)
    means = free.centre_curves(days, np.array([0.5])).mean
    lost = means[:, 1] - means[:, 0]
    weakest = candidates[np.argsort(lost[candidates].round(9), kind="stable")]
    if not (caps := predictive.country_caps):
        return weakest, lost[weakest]
    pooled = pool(free, _COARSENESS)
    each = Totals(free, pooled, np.arange(len(free))).cumulants(days)[:3]
    for country in np.setdiff1d(caps.country[candidates], -1).tolist():
        own = weakest[caps.country[weakest] == country]
        gone = np.pad((each[:, own, 1] - each[:, own, 0]).cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        left = np.maximum(each[:, caps.country == country, 1].sum(axis=1, keepdims=True) - gone, 0)
        admitted = capped_sum(left, np.full(left.shape[1:], caps.room[country]))[0][0] @ pooled.weights
        lost[own] = np.maximum.accumulate(np.maximum(-np.diff(admitted), 0))
    order = weakest[np.argsort(lost[weakest].round(9), kind="stable")]
    return order, lost[order]
