"""A report's request as the requests of the routes that answer it."""

from typing import Any

from pydantic import BaseModel

from enrolcast_service.operations.cost.schemas import CostRequest
from enrolcast_service.operations.events.requests import EventsRequest
from enrolcast_service.recruitment.centres.requests import WhatIfRequest
from enrolcast_service.reporting.schemas import ReportRequest


def what_if_request(request: ReportRequest) -> WhatIfRequest:
    return WhatIfRequest(**_given(request, *set(WhatIfRequest.model_fields) - {"milestones"}))


def events_request(request: ReportRequest) -> EventsRequest:
    return EventsRequest(**_given(request, "trial", "model", "target", "quantiles") | _given(request.events))


def cost_request(request: ReportRequest) -> CostRequest:
    shared = _given(request, "trial", "model", "target", "deadline", "quantiles")
    return CostRequest(**shared | _given(request.cost))


def _given(model: BaseModel | None, *names: str) -> dict[str, Any]:
    """Only what the caller set, so that each answer still tells given from defaulted."""
    given = model.model_fields_set if model else ()
    return {name: getattr(model, name) for name in given if name in names or not names}
