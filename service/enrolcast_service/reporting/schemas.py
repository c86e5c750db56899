"""What /report takes and returns."""

from typing import Any

from pydantic import BaseModel, Field, create_model

from enrolcast_service.contract.schemas import Input, Result
from enrolcast_service.operations.cost.schemas import CostRequest, CostResponse
from enrolcast_service.operations.events.requests import EventsRequest
from enrolcast_service.operations.events.schemas import EventsResponse
from enrolcast_service.recruitment.centres.requests import MAX_SCENARIOS, ScenarioChoice
from enrolcast_service.recruitment.centres.schemas import WhatIfResponse
from enrolcast_service.recruitment.requests import ForecastRequest
from enrolcast_service.recruitment.schemas import ForecastResponse

MAX_IMPORT_WARNINGS = 200


def _fields_of(request: type[BaseModel], *shared: str) -> Any:
    """A base with the request's fields but those shared, so that the report takes all that the route does."""
    fields: dict[str, Any] = {
        name: (field.annotation, field) for name, field in request.model_fields.items() if name not in shared
    }
    return create_model(f"Own{request.__name__}", __base__=Input, **fields)


class EventsQuestion(_fields_of(EventsRequest, "trial", "model")):  # type: ignore[misc]
    """A request to /events-forecast, less `trial` and `model`. Its `target` is by default the report's."""


class CostQuestion(_fields_of(CostRequest, "trial", "model", "target", "deadline")):  # type: ignore[misc]
    """A request to /cost-forecast, less `trial`, `model`, `target` and `deadline`."""


class ImportWarning(Input):
    """Something that /import said of the files."""

    code: str = Field(max_length=100)
    """Its stable name."""
    message: str = Field(max_length=4_000)
    """Its words."""


class ReportRequest(ForecastRequest):
    """A request to /forecast, and the further questions to report on."""

    scenarios: list[ScenarioChoice] = Field(default_factory=list, max_length=MAX_SCENARIOS)
    """Scenarios to compare, as /what-if takes them."""
    events: EventsQuestion | None = None
    """When a target number of events is reached."""
    cost: CostQuestion | None = None
    """What it will cost to finish."""
    import_warnings: list[ImportWarning] = Field(default_factory=list, max_length=MAX_IMPORT_WARNINGS)
    """The `warnings` of /import, so that the report's readers know how the files were read."""


class ReportResponse(Result):
    """Each route's answer. `method` is the forecast's; `warnings` gathers the import's and every part's."""

    forecast: ForecastResponse
    """The answer of /forecast."""
    what_if: WhatIfResponse | None
    """The answer of /what-if; null without `scenarios`."""
    events: EventsResponse | None
    """The answer of /events-forecast; null unless asked for."""
    cost: CostResponse | None
    """The answer of /cost-forecast; null unless asked for."""
