"""The chart and table of /allocation/sampling-distribution."""

from enrolcast_service.allocation.charts import category, count_axis, percent_axis
from enrolcast_service.allocation.planning.schemas import (
    SamplingDistributionRequest,
    SamplingDistributionResponse,
)
from enrolcast_service.charts.style import Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.wording import printable
from enrolcast_service.contract.views import Views


def _patients_chart(request: SamplingDistributionRequest, response: SamplingDistributionResponse) -> Spec:
    values = [
        {"arm": printable(arm.id), "patients": patients, "probability": probability}
        for arm in response.arms
        for patients, probability in enumerate(arm.patients.probabilities)
    ]
    return chart(
        "Patients on each arm under play-the-winner",
        f"The exact distribution in a trial of {request.patients:,}.",
        data={"values": values},
        mark={"type": "area", "interpolate": "step", "opacity": 0.55, "tooltip": True},
        encoding={
            "x": count_axis("patients", "Patients on the arm"),
            "y": {**percent_axis("probability", "Probability"), "stack": None},
            "color": category("arm"),
        },
    )


def _counts_table(request: SamplingDistributionRequest, response: SamplingDistributionResponse) -> Table:
    rows: list[list[Cell]] = [
        [arm.id, n, *(kind.probabilities[n] for kind in (arm.patients, arm.successes, arm.failures))]
        for arm in response.arms
        for n in range(request.patients + 1)
    ]
    return Table(
        ["arm", "count", "patients_probability", "successes_probability", "failures_probability"], rows
    )


VIEWS = Views(charts={"patients": _patients_chart}, tables={"counts": _counts_table})
