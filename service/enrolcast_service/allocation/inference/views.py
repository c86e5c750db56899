"""The chart and table of /allocation/inference."""

from enrolcast_service.allocation.charts import category, interval_layers
from enrolcast_service.allocation.inference.schemas import InferenceRequest, InferenceResponse
from enrolcast_service.charts.style import Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.wording import printable
from enrolcast_service.contract.views import Views


def _rates_chart(request: InferenceRequest, response: InferenceResponse) -> Spec:
    values = [
        {"arm": f"{printable(arm.id)} ({arm.probability_best:.1%})", **arm.success_rate.model_dump()}
        for arm in response.arms
    ]
    return chart(
        "Success rate of each arm",
        f"Posterior mean and {100 * response.level:g}% {request.interval} interval. "
        "In brackets, the chance that the arm is best.",
        data={"values": values},
        height={"step": 44},
        encoding={"y": category("arm")},
        layer=interval_layers("Success rate"),
    )


def _estimates_table(request: InferenceRequest, response: InferenceResponse) -> Table:
    rows: list[list[Cell]] = [
        [
            "success_rate",
            arm.id,
            request.interval,
            *arm.success_rate.model_dump().values(),
            arm.probability_best,
        ]
        for arm in response.arms
    ]
    if response.asymptotic:
        for method, source in ((request.interval, response), ("asymptotic", response.asymptotic)):
            contrasts = source.model_dump(include={"difference", "ratio", "odds_ratio"})
            rows += [[name, None, method, *interval.values(), None] for name, interval in contrasts.items()]
    if test := response.conditional_test:
        rows.append(["ratio", None, "conditional", *test.ratio.model_dump().values(), None])
    return Table(["quantity", "arm", "interval", "estimate", "lower", "upper", "probability_best"], rows)


VIEWS = Views(charts={"rates": _rates_chart}, tables={"estimates": _estimates_table})
