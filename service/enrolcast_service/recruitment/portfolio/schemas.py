"""What /portfolio takes and returns."""

import datetime as dt
from typing import Literal

from pydantic import Field

from enrolcast_service.contract.problems import ProblemDocument
from enrolcast_service.contract.schemas import Input, Output, Result
from enrolcast_service.recruitment.requests import ForecastRequest
from enrolcast_service.recruitment.schemas import ForecastResponse

MAX_TRIALS = 1_000
MAX_RESPONSE_BYTES = 256 * 2**20


class PortfolioTrial(ForecastRequest):
    """A request to /forecast, which here has no breakdown unless it asks for one."""

    breakdown: Literal["summary", "curves", "none"] = "none"
    """What each country and centre gets: nothing, its standing and its count at `horizon`, or its whole
    curve as well."""


class PortfolioRequest(Input):
    """Trials to forecast."""

    trials: list[PortfolioTrial] = Field(min_length=1, max_length=MAX_TRIALS)
    """One request each. A fault in one, even in its form, becomes its `error` and leaves the others alone."""


class TrialOutcome(Output):
    """One trial's forecast, or why it has none."""

    name: str | None
    """The `name` in its trial document."""
    target: int | None
    """Its target; null with an `error`."""
    deadline: dt.date | None
    """Its deadline; null without one, or with an `error`."""
    forecast: ForecastResponse | None
    """What /forecast answers to the same request; null with an `error`."""
    error: ProblemDocument | None
    """Why there is no forecast. Its pointers lead into the whole request: `/trials/3/target`."""


class PortfolioResponse(Result):
    """Each trial's forecast."""

    trials: list[TrialOutcome]
    """In the order given."""
