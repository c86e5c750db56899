"""What /backtest takes and returns."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from enrolcast_service.contract.schemas import Day, Output, Result
from enrolcast_service.recruitment.requests import FitRequest, Level, Target
from enrolcast_service.recruitment.schemas import Completion

MAX_CUTS = 24
MAX_CENTRE_CUTS = 100_000
MAX_ROW_CUTS = 2_500_000


class BacktestRequest(FitRequest):
    """A trial with dated patients or periods, to be replayed."""

    level: Level = 0.9
    """The level of the intervals and of the control chart's band."""
    cuts: list[Day] | None = Field(default=None, min_length=1, max_length=MAX_CUTS)
    """Past days to forecast from. By default, when 25, 40, 55, 70 and 85% of the patients were in."""
    horizons_days: list[Annotated[int, Field(ge=1, le=36_525)]] | None = Field(
        default=None, min_length=1, max_length=12
    )
    """How far ahead of each cut to forecast, as far as `as_of`. By default half-way to `as_of`, and to it."""
    control_from: Day | None = None
    """The day on which the control chart's band was forecast. By default the middle cut."""
    later_schedule: Literal["unknown", "as-planned"] = "unknown"
    """Openings, closings and pauses after a cut. `unknown` hides them, and leaves centres that opened later
    out of the outcome too. `as-planned` supposes that they had been planned just so, which flatters."""
    target: Target | None = None
    """If given, each cut also has the completion date that was forecast then. If it has been reached, it is
    the one that `finish` scores."""
    deadline: Day | None = None
    """With `target`, the day whose chance each cut's `completion` gives."""


class Marked(Output):
    """One method's forecast of the total."""

    lower: int | None
    """The lower end of the interval; null for the straight line."""
    median: float
    """The middle forecast."""
    upper: int | None
    """The upper end of the interval; null for the straight line."""
    covered: bool | None
    """Whether the interval held the outcome; null for the straight line."""
    loss: float
    """The mean pinball loss of log(1 + further patients) over seven quantiles. Lower is better."""


class Comparison(Output):
    """Forecasts against the outcome on one date."""

    date: dt.date
    """The day forecast."""
    outcome: int
    """The total by then, at the centres known at the cut."""
    adaptive: Marked
    """What the adaptive model said."""
    constant: Marked
    """What the constant model said."""
    straight_line: Marked
    """What going on at the trial's average pace said."""


class BacktestCut(Output):
    """The forecasts made on one past day."""

    as_of: dt.date
    """The day of the cut."""
    centres: int
    """The centres known then."""
    enrolled: int
    """The patients enrolled by then."""
    forecasts: list[Comparison]
    """One for each horizon."""
    completion: Completion | None
    """With `target`: the date forecast then under the request's `model`, from the centres known then."""


class Score(Output):
    """One method over all the forecasts."""

    coverage: float | None
    """The share of intervals that held the outcome; null for the straight line."""
    loss: float
    """The mean loss. Lower is better."""
    bias: float
    """The mean of log(1 + further patients) less that of the median. Negative if fewer came than forecast."""


class BacktestSummary(Output):
    """The three methods side by side."""

    forecasts: int
    """The number of forecasts scored for each."""
    adaptive: Score
    """The adaptive model's score."""
    constant: Score
    """The constant model's score."""
    straight_line: Score
    """The straight line's score."""
    best: Literal["adaptive", "constant", "straight_line"]
    """The one with the lowest loss."""


class ControlPoint(Output):
    """The band and the enrolment on one date."""

    date: dt.date
    """The day."""
    enrolled: int
    """The total by then, at the centres known when the band was forecast."""
    lower: int
    """The lower edge of the band."""
    median: int
    """Its middle."""
    upper: int
    """Its upper edge."""


class ControlChart(Output):
    """A past forecast under the request's `model`, against the enrolment since."""

    forecast_on: dt.date
    """The day on which the band was forecast."""
    left_band_on: dt.date | None
    """The first day outside the band; null if none. `level` holds for each day, not for all at once."""
    side: Literal["below", "above"] | None
    """Which way enrolment left it."""
    points: list[ControlPoint]
    """Up to 101 dates from then to `as_of`."""


class MarkedDate(Output):
    """One method's forecast of the day on which the target was reached."""

    lower: dt.date | None
    """The early end of the interval; null if not within 100 years."""
    median: dt.date | None
    """The middle forecast; null if not within 100 years."""
    upper: dt.date | None
    """The late end of the interval; null if not within 100 years."""
    covered: bool
    """Whether the interval held the day."""
    loss: float
    """The mean pinball loss of log(days left) over seven quantiles. Lower is better."""


class FinishCut(Output):
    """The finish as it was forecast on one past day."""

    as_of: dt.date
    """The day of the cut."""
    enrolled: int
    """The patients enrolled by then."""
    adaptive: MarkedDate
    """What the adaptive model said."""
    constant: MarkedDate
    """What the constant model said."""
    pace: MarkedDate
    """What a spreadsheet said: the last 90 days' pace, with a fixed spread round it."""


class DateScore(Output):
    """One method's dates over all the cuts."""

    coverage: float
    """The share of intervals that held the day."""
    loss: float
    """The mean loss. Lower is better."""
    bias: float
    """The mean of log(days left / median). Negative if the trial got there sooner than forecast."""


class FinishBacktest(Output):
    """The whole trial's dates, with the patients of centres that opened after a cut."""

    target: int
    """The request's `target` if it has been reached, and otherwise 95% of the patients so far."""
    reached_on: dt.date
    """The day on which the trial reached it."""
    adaptive: DateScore
    """The adaptive model's score."""
    constant: DateScore
    """The constant model's score."""
    pace: DateScore
    """The recent pace's score."""
    best: Literal["adaptive", "constant", "pace"]
    """The one with the lowest loss."""
    cuts: list[FinishCut]
    """Those of the cuts that had 20 patients and 14 days to go."""


class BacktestResponse(Result):
    """How the forecasts would have done on this trial."""

    level: float
    """The level of the intervals and of the band."""
    summary: BacktestSummary
    """Coverage and loss over all the cuts."""
    cuts: list[BacktestCut]
    """Forecast against outcome at each cut."""
    finish: FinishBacktest | None = None
    """Forecasts of the whole trial's date against the day it came; null if no cut can be scored."""
    control_chart: ControlChart
    """Whether enrolment has kept to an earlier forecast."""
