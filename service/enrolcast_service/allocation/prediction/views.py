"""The chart and table of /allocation/predictive-probability."""

from enrolcast_service.allocation.charts import count_axis, percent_axis
from enrolcast_service.allocation.prediction.schemas import (
    AllocationPredictionRequest,
    AllocationPredictionResponse,
)
from enrolcast_service.charts.style import MUTED, Spec, chart
from enrolcast_service.charts.tables import Table
from enrolcast_service.contract.views import Views


def _curve_chart(request: AllocationPredictionRequest, response: AllocationPredictionResponse) -> Spec:
    needed, wanted = response.further_patients_needed, f"{100 * request.probability:g}%"
    curve = {
        "data": {"values": [point.model_dump() for point in response.curve]},
        "mark": {"type": "line", "strokeWidth": 2.5, "point": True, "tooltip": True},
        "encoding": {
            "x": count_axis("further_patients", "Further patients"),
            "y": percent_axis("predictive_probability", "Predictive probability", domain=[0, 1]),
        },
    }
    target = {
        "data": {"values": [{}]},
        "mark": {"type": "rule", "strokeDash": [5, 4], "color": MUTED},
        "encoding": {"y": {"datum": request.probability}},
    }
    return chart(
        "Chance of reaching the conclusion",
        f"No size shown reaches {wanted}."
        if needed is None
        else f"{needed:,} further patients give {wanted}.",
        layer=[curve, target],
    )


def _curve_table(_: AllocationPredictionRequest, response: AllocationPredictionResponse) -> Table:
    rows = [[point.further_patients, point.predictive_probability] for point in response.curve]
    return Table(["further_patients", "predictive_probability"], rows)


VIEWS = Views(charts={"curve": _curve_chart}, tables={"curve": _curve_table})
