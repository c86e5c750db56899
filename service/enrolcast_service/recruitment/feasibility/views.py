"""The forecast's charts and tables, and those of the hypotheses side by side."""

from dataclasses import replace

from enrolcast.errors import InputError
from enrolcast_service.charts.style import Spec
from enrolcast_service.charts.tables import Table
from enrolcast_service.recruitment.centres.side_by_side import dates_chart
from enrolcast_service.recruitment.feasibility.schemas import (
    FeasibilityRequest,
    FeasibilityResponse,
    HypothesisForecast,
)
from enrolcast_service.recruitment.views.completion import dates_table
from enrolcast_service.recruitment.views.forecast import FORECAST_VIEWS


def _compared(response: FeasibilityResponse) -> list[HypothesisForecast]:
    if not response.hypotheses:
        raise InputError("This view shows every hypothesis. Set this to true.", "compare_hypotheses")
    return response.hypotheses


def hypotheses_chart(request: FeasibilityRequest, response: FeasibilityResponse) -> Spec:
    rows = {f"{row.shared_centres} / {row.new_centres}": row.completion for row in _compared(response)}
    title = "Completion date by hypothesis (shared centres / new centres)"
    return dates_chart(title, rows, f"{request.shared_centres} / {request.new_centres}", request.deadline)


def hypotheses_table(_: FeasibilityRequest, response: FeasibilityResponse) -> Table:
    rows = [([row.shared_centres, row.new_centres], row.completion) for row in _compared(response)]
    return dates_table(["shared_centres", "new_centres"], rows)


FEASIBILITY_VIEWS = replace(
    FORECAST_VIEWS,
    charts={**FORECAST_VIEWS.charts, "hypotheses": hypotheses_chart},
    tables={**FORECAST_VIEWS.tables, "hypotheses": hypotheses_table},
)
