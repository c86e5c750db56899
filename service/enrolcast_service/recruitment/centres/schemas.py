"""What /add-centres, /close-centres and /what-if return."""

import datetime as dt

from pydantic import Field

from enrolcast_service.contract.schemas import Notice, Output, Result
from enrolcast_service.recruitment.plan_schemas import AgainstPlan
from enrolcast_service.recruitment.schemas import (
    Completion,
    CurvePoint,
    ForecastResponse,
    FurtherForecast,
    Milestone,
    PatientsToScreen,
)


class ChanceByCentres(Output):
    """A number of centres added or closed, and what it gives."""

    centres: int
    """The number of centres."""
    probability: float
    """The chance of making the deadline."""


class ChanceByAdded(ChanceByCentres):
    """A number of centres added, and what it gives."""

    cost: float | None
    """Their expected cost up to the deadline; null without `options`."""


class Cost(Output):
    """The expected cost of added centres, if they recruit up to the deadline."""

    total: float
    """The sum of the three parts."""
    centres: float
    """For opening them."""
    centre_months: float
    """For the months that they are open."""
    patients: float
    """For their patients, screen failures included."""


class ChosenOption(Output):
    """What is taken of one option."""

    country: str | None
    """The option's country."""
    centres: int
    """The number to open."""
    expected_patients: float
    """The patients that they are expected to add by the deadline; in a capped country, to its total."""
    cost: Cost
    """What they cost."""


class AddCentresResponse(ForecastResponse):
    """The centres to add, and the forecast with them. They are listed as `new-1`, `new-2` and so on.

    If no number will do, the forecast is of the trial as it is; or, if it has no centres, of all on offer.
    """

    centres_needed: int | None
    """The fewest centres that reach `probability`, or the number in the cheapest mix; null if none can."""
    reason: Notice | None
    """Why `centres_needed` is null."""
    probability_before: float
    """The chance of making the deadline with no centre added."""
    probability_after: float | None
    """The chance with `centres_needed` added; null if that is."""
    by_centres: list[ChanceByAdded]
    """The chance for each number from 0 to `centres_needed`; for a mix, taking its best value first. If no
    number will do, for up to 51 numbers as far as the most allowed."""
    centres_by_theorem_6: int | None
    """For comparison, the closed form of Minois (2016), which takes rates as constant and parameters as
    known, and ignores caps; null with `options`, or if new centres open too late."""
    mix: list[ChosenOption] | None
    """The cheapest mix, in the order of `options`; null without them, or if none will do."""
    cost: Cost | None
    """What that mix costs."""


class ClosingCandidate(Output):
    """A centre that is still to recruit after `closed_on`, and is not in `keep`."""

    id: str
    """The centre's identifier."""
    country: str | None
    """Its country."""
    expected_patients: float
    """The patients lost by the deadline if it closes; in a capped country, after those listed before it."""
    close: bool
    """Whether it is among those that can close together."""


class CloseCentresResponse(ForecastResponse):
    """The centres that could close, and the forecast without them."""

    centres_to_close: list[str]
    """The ids of centres that can all close with `probability` still reached."""
    probability_before: float
    """The chance of making the deadline with none closed."""
    probability_after: float
    """The chance with those closed."""
    by_centres: list[ChanceByCentres]
    """The chance for some numbers of `candidates` closed, the answer and one more among them."""
    candidates: list[ClosingCandidate]
    """The centres that may close, least missed first."""


class ScenarioForecast(Output):
    """The forecast under one scenario."""

    name: str
    """The scenario's name."""
    target: int
    """Its target."""
    deadline: dt.date | None
    """Its deadline."""
    completion: Completion
    """Its completion date, and how sure that is."""
    median_days_gained: int | None
    """How much sooner its median date is than the baseline's; null if either has none."""
    curve: list[CurvePoint]
    """The total by each date. All scenarios have the baseline's dates."""
    milestones: list[Milestone] = Field(default_factory=list)
    """Each of the request's `milestones`, in the order given."""
    further_centres: FurtherForecast | None = None
    """What the trial's centres with no name yet add; null if it has none."""
    to_screen: PatientsToScreen | None = None
    """How many more to screen; null unless the trial has `screening`."""


class WhatIfResponse(Result):
    """Scenarios side by side."""

    enrolled: int
    """Patients enrolled up to `as_of`."""
    baseline: ScenarioForecast
    """The trial as it is."""
    scenarios: list[ScenarioForecast]
    """Each scenario, in the order given."""
    against_plan: AgainstPlan | None = None
    """The whole trial against its plan so far; null if it has none."""
