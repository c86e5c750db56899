"""The request and response of /sensitivity."""

from typing import Annotated, Literal

from pydantic import Field

from enrolcast.recruitment.fitting.posterior import TYPICAL_SHAPE
from enrolcast.recruitment.sensitivity.anova import Factor
from enrolcast.recruitment.sensitivity.scenarios import Scenario
from enrolcast.recruitment.sensitivity.study import Strategy
from enrolcast.recruitment.sensitivity.thresholds import Status
from enrolcast_service.contract.schemas import DEFAULT_SEED, Input, MonteCarlo, Output, Result, Seed
from enrolcast_service.recruitment.requests import Level

MAX_DAYS = 7_305
MAX_LEVELS = 60

Centres = Annotated[int, Field(ge=1, le=2_000)]
Shape = Annotated[float, Field(ge=0.05, le=10_000)]
Rate = Annotated[float, Field(ge=0.001, le=10_000)]
WholeDays = Annotated[int, Field(ge=1, le=MAX_DAYS)]
Amount = Annotated[float, Field(ge=0, le=MAX_DAYS)]


class TrialDesign(Input):
    """The trial as planned. Days are counted from the first centre's opening, which is day 1."""

    centres: Centres
    """The number of centres."""
    target: int = Field(ge=2, le=500_000)
    """The number of patients to enrol."""
    rate_per_month: Rate
    """Patients per centre per month, on average."""
    shape: Shape = TYPICAL_SHAPE
    """The gamma shape of centres' rates: the smaller, the more they differ."""
    opening_spread_days: int = Field(0, ge=0, le=MAX_DAYS)
    """Centres open at even steps over this many days, and the forecast is told so."""


class Chances(Input):
    """A value drawn afresh for each centre or pause."""

    values: list[Amount] = Field(min_length=1, max_length=50)
    """The possible values."""
    weights: list[Annotated[float, Field(ge=0, le=1e6)]] | None = Field(None, max_length=50)
    """How likely each is, in proportion; by default equally."""


class CentresLevel(Input):
    """The design with some of its numbers changed."""

    centres: Centres | None = None
    """The number of centres; by default the design's."""
    shape: Shape | None = None
    """The gamma shape; by default the design's."""
    rate_per_month: Rate | None = None
    """The mean rate; by default the design's."""


class PauseCycle(Input):
    """All centres pause for `days` in every `every_days`. Weekends are 2 in 7."""

    every_days: int = Field(ge=2, le=MAX_DAYS)
    """The length of the cycle."""
    days: WholeDays
    """The length of the pause."""
    first_day: WholeDays | None = None
    """The day on which the first pause starts; by default each pause ends its cycle."""


class PausesLevel(Input):
    """Random pauses (`mean_gap_days`, with `mean_days` or `days`), or fixed ones (`cycles`)."""

    mean_gap_days: float | None = Field(None, ge=1, le=MAX_DAYS)
    """The mean of the exponential time from the end of one pause to the start of the next."""
    mean_days: Amount | None = None
    """The mean length of a pause, for exponential lengths."""
    days: Chances | None = None
    """The possible lengths of a pause, for multinomial lengths."""
    cycles: list[PauseCycle] | None = Field(None, min_length=1, max_length=10)
    """Pauses fixed by the calendar. They may overlap."""


class OpeningDelaysLevel(Input):
    """Centres start later than the forecast is told."""

    days: Chances
    """How much later."""


class DryingUp(Input):
    """Centres' rates fall in a straight line to 0."""

    after_days: int = Field(ge=0, le=MAX_DAYS)
    """How long into the trial the fall begins."""
    decline_per_month: Chances
    """The share of its full rate that a centre loses each month: at 0.1 it is dry after ten months."""


class RateChangesLevel(Input):
    """A learning phase, drying-up, or both."""

    learning_days: Chances | None = None
    """How long a centre takes to climb in a straight line from 0 to its full rate."""
    drying_up: DryingUp | None = None
    """How rates fall later on."""


class Levels(Input):
    """Levels to study in place of the usual ones."""

    centres: list[CentresLevel] | None = Field(None, min_length=1, max_length=MAX_LEVELS)
    """Other numbers of centres, shapes and rates."""
    pauses: list[PausesLevel] | None = Field(None, min_length=1, max_length=MAX_LEVELS)
    """Patterns of pauses. Each is forecast under the three strategies."""
    opening_delays: list[OpeningDelaysLevel] | None = Field(None, min_length=1, max_length=MAX_LEVELS)
    """Undeclared delays in opening."""
    rate_changes: list[RateChangesLevel] | None = Field(None, min_length=1, max_length=MAX_LEVELS)
    """Learning and drying-up."""


class StudiedModel(Input):
    """The forecast under study. By default it is that of Minois (2016), the only one quick to study."""

    rates: Literal["constant", "adaptive"] = "constant"
    """As on /forecast, where the default is `adaptive`."""
    uncertainty: Literal["plug-in", "integrated"] | None = None
    """As on /forecast; here `plug-in` by default, and `integrated` for adaptive rates."""
    long_pause_days: WholeDays = 14
    """The `long` strategy records only pauses that have lasted more than this."""


class SensitivityRequest(Input):
    """A design, and the departures from the model to try it under."""

    design: TrialDesign
    """The trial as planned."""
    scenarios: list[Scenario] | None = Field(None, min_length=1, max_length=4)
    """What to study. By default those named in `levels`, or else all four."""
    levels: Levels = Field(default_factory=Levels)
    """Levels of your own; a scenario without any gets a range scaled to the design."""
    interim_days: list[WholeDays] | None = Field(None, min_length=1, max_length=6)
    """The days on which forecasts are made; by default half and two thirds of the planned duration."""
    tolerance: float = Field(0.1, gt=0, le=10)
    """The relative error in the trial's duration that you can accept."""
    tolerance_on: Literal["absolute_relative_error", "relative_error"] = "absolute_relative_error"
    """Which mean is held to the tolerance: that of the error's size, or of the signed error (the bias)."""
    level: Level = 0.9
    """The level of the intervals whose coverage is measured."""
    model: StudiedModel = Field(default_factory=StudiedModel)
    """The forecast under study."""
    pause_correction: Literal["divide", "multiply"] = "divide"
    """With a share f paused so far, time to come is divided by 1 − f, or times 1 + f (Minois 2016)."""
    simulations: int = Field(500, ge=10, le=100_000)
    """Simulated trials at each level."""
    seed: Seed = DEFAULT_SEED
    """The seed of the random numbers."""


class SimulatedMean(Output):
    """A mean over simulated trials. It is null if fewer than two trials count towards it."""

    mean: float | None
    """The mean."""
    standard_error: float | None
    """Its Monte-Carlo standard error."""


class InterimScore(Output):
    """How the median forecast of the trial's duration, and its interval, did on one interim day."""

    interim_day: int
    """The day of the forecast."""
    pause_strategy: Strategy | None
    """The pauses the forecast was told of: none (`ignore`), `all`, or the `long`. Null without pauses."""
    trials: int
    """The simulated trials that were still running and had a patient to fit."""
    forecast_days: SimulatedMean
    """The forecast duration."""
    absolute_error_days: SimulatedMean
    """The size of the error, in the trials that finish."""
    relative_error: SimulatedMean
    """(forecast − true) / true: below 0 the forecast is too hopeful. It is −1 in a trial that never ends."""
    absolute_relative_error: SimulatedMean
    """The size of the relative error."""
    overestimated: SimulatedMean
    """The share of forecasts later than the truth."""
    coverage: SimulatedMean
    """The share of intervals that held the truth."""


class StudiedLevel(Output):
    """One level of a scenario."""

    description: str
    """What was simulated."""
    centres: int
    """The number of centres."""
    shape: float
    """The gamma shape of their rates."""
    rate_per_month: float
    """Their mean rate when undisturbed."""
    lost_share: SimulatedMean
    """The summary of disturbance: the share it took of the recruitment expected by the trial's end."""
    duration_days: SimulatedMean
    """The true duration, in the trials that finish."""
    unfinished_share: float
    """The share of trials that do not finish within 100 years."""
    forecasts: list[InterimScore]
    """One for each interim day and pause strategy."""


class ErrorPoint(Output):
    """A level on a curve of error against disturbance."""

    level_index: int
    """The level's place in `levels`, from 0."""
    disturbance: float
    """The scenario's `measure` at this level."""
    error: float | None
    """The mean named by `tolerance_on`."""
    coverage: float | None
    """The share of intervals that held the truth."""


class ToleranceThreshold(Output):
    """Where the error passes the tolerance, along levels that can be compared."""

    series: str
    """What the levels have in common: a shape and rate, a pause strategy, or a kind of change."""
    interim_day: int
    """The day of the forecast."""
    status: Status
    """Whether the tolerance is crossed within the levels studied; `unknown` if a level has no forecasts."""
    threshold: float | None
    """The `measure` at which it is first crossed, interpolated between levels; null unless `crossed`."""
    points: list[ErrorPoint]
    """The levels, mildest first."""


class VarianceEffect(Output):
    """A row of an analysis of variance. Its last three figures are null if the errors do not vary."""

    factors: list[Factor]
    """One factor, or several for their interaction. `level` compares all the levels at once."""
    degrees_of_freedom: int
    """The effect's degrees of freedom."""
    sum_of_squares: float
    """Of type II: it allows for every effect that does not contain this one."""
    share: float | None
    """Its share of the total sum of squares (η²)."""
    f_statistic: float | None
    """Its mean square over the residual mean square."""
    p_value: float | None
    """The test of no effect, allowing for levels' unequal variances (Box 1954)."""


class VarianceAnalysis(Output):
    """Which of a scenario's factors move the error named by `tolerance_on`, over all its simulated trials."""

    interim_day: int
    """The day of the forecast."""
    pause_strategy: Strategy | None
    """The pauses the forecast was told of. Null without pauses."""
    effects: list[VarianceEffect]
    """The effects that the levels can tell apart; none with fewer than two levels."""
    residual_degrees_of_freedom: int
    """The degrees of freedom within levels."""
    residual_sum_of_squares: float
    """The sum of squares within levels."""


class StudiedScenario(Output):
    """The results of one scenario."""

    scenario: Scenario
    """Its name."""
    measure: Literal["centres", "lost_share"]
    """What disturbance and thresholds are measured in."""
    levels: list[StudiedLevel]
    """The levels in the order given, after an undisturbed one in every scenario but `centres`."""
    thresholds: list[ToleranceThreshold]
    """One for each interim day and series."""
    variance_analyses: list[VarianceAnalysis] = Field(default_factory=list)
    """One for each interim day and pause strategy."""


class SensitivityResponse(Result):
    """How the forecast fares under each departure from the model."""

    planned_days: float
    """When the design's expected enrolment reaches its target."""
    interim_days: list[int]
    """The days on which forecasts were made."""
    tolerance: float
    """The relative error accepted."""
    level: float
    """The level of the intervals."""
    scenarios: list[StudiedScenario]
    """The scenarios, in the order asked for."""
    monte_carlo: MonteCarlo
    """How the trials at each level were drawn."""
