"""The control chart of Minois (2016, §3.2.2): a past forecast's band against the enrolment since."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.record.periods import Periods

_POINTS = 100


@dataclass(frozen=True, eq=False)
class ControlChart:
    """`band` is (days, 3): lower, median and upper. It and `observed` are totals, with those already in."""

    start: float
    days: Floats
    observed: Floats
    band: Floats
    left_on: float | None
    side: Literal["below", "above"] | None


def control_chart(
    fitted: Fitted, start: float, later_patients: Floats, level: float, periods: Periods | None = None
) -> ControlChart:
    """`fitted` is the trial on day `start`, and `later_patients` are the days of those since, in order.

    Days within one of the `periods` are not looked at, since their counts are not known.
    """
    every_day = np.arange(start, 1)
    if periods:
        begun, ended = (
            np.searchsorted(np.sort(each), every_day, "right") for each in (periods.start, periods.end)
        )
        every_day = every_day[(begun == ended) | (every_day == start)]
    levels = np.array([0.5 - level / 2, 0.5, 0.5 + level / 2])

    def look(days: Floats) -> tuple[Floats, Floats]:
        seen = np.searchsorted(later_patients, days, side="right").astype(float)
        return seen, fitted.predictive.curve(days - start, levels).quantiles

    even = np.rint(np.linspace(start, 0, _POINTS + 1))
    days = np.unique(every_day[np.searchsorted(every_day, even, "right") - 1])
    observed, band = look(days)
    # Band and count only rise, so between two points the count can be outside only if this fails.
    safe = (observed[:-1] >= band[1:, 0]) & (observed[1:] <= band[:-1, 2])
    doubtful = every_day[1:][~safe[np.searchsorted(days, every_day[1:]) - 1]]
    already = int(fitted.trial.enrolled.sum())
    for first in range(0, len(doubtful), _POINTS):
        seen, limits = look(doubtful[first : first + _POINTS])
        below, above = seen < limits[:, 0], seen > limits[:, 2]
        if (outside := below | above).any():
            at = int(outside.argmax())
            left_on = float(doubtful[first + at])
            return ControlChart(
                start, days, observed + already, band + already, left_on, "below" if below[at] else "above"
            )
    return ControlChart(start, days, observed + already, band + already, None, None)
