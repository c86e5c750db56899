"""The charts and tables of /follow-up-forecast."""

from collections.abc import Sequence

from enrolcast.errors import InputError
from enrolcast_service.charts.style import INK, Spec, chart
from enrolcast_service.charts.tables import Table
from enrolcast_service.charts.timeline import Row, date_axis
from enrolcast_service.charts.wording import bands, long_date, printable
from enrolcast_service.contract.views import Views
from enrolcast_service.operations.follow_up.schemas import (
    FollowUpRequest,
    FollowUpResponse,
    MultiStateForecast,
    VisitsDue,
)
from enrolcast_service.recruitment.schemas import CurvePoint
from enrolcast_service.recruitment.views.completion import chances_table, completion_chart, completion_table
from enrolcast_service.recruitment.views.fan import curve_table, fan_chart


def _visits(response: FollowUpResponse) -> VisitsDue:
    if response.visits is None:
        raise InputError("This view needs `visit_days` or `visit_every_days`.", "visit_days")
    return response.visits


def _states(response: FollowUpResponse) -> MultiStateForecast:
    if response.multi_state is None:
        raise InputError("This view needs `multi_state`.", "multi_state")
    return response.multi_state


def _on_study_chart(request: FollowUpRequest, response: FollowUpResponse) -> Spec:
    last = long_date(response.completion.median_on)
    return fan_chart(
        f"Patients on study: a peak of about {response.peak.mean:,.0f}",
        f"Last patient's last visit: most likely {last}",
        [(request.trial.as_of, round(response.on_study.mean))],
        response.curve,
        counted="Patients on study",
        deadline=request.deadline,
    )


def _rows(curve: Sequence[CurvePoint]) -> list[Row]:
    """Each point's mean and its outermost quantiles."""
    values = ([each.value for each in point.quantiles] for point in curve)
    return [
        {"date": point.date, "mean": round(point.mean, 1), "lower": min(counts), "upper": max(counts)}
        for point, counts in zip(curve, values, strict=True)
    ]


def _spread(request: FollowUpRequest) -> str:
    return next((f"Mean and {band.name}" for band in bands(request.quantiles)), "Mean")


def _count(field: str, title: str) -> Spec:
    return {"field": field, "type": "quantitative", "axis": {"title": title, "format": ",~f"}}


def _visits_chart(request: FollowUpRequest, response: FollowUpResponse) -> Spec:
    visits = _visits(response)
    rows = [
        row
        | {
            "month": f"{row['date']:%Y-%m}",
            "start": row["date"].replace(day=2),
            "middle": row["date"].replace(day=16),
        }
        for row in _rows(visits.by_month)
    ]
    axis = date_axis(request.trial.as_of, visits.by_month[-1].date)
    tooltip = [{"field": name} for name in ("month", "mean", "lower", "upper")]
    bars = {
        "x": axis | {"field": "start"},
        "x2": {"field": "date"},
        "y": _count("mean", "Visits"),
        "y2": {"datum": 0},
    }
    whiskers = {"x": axis | {"field": "middle"}, "y": _count("lower", "Visits"), "y2": {"field": "upper"}}
    return chart(
        f"Visits due each month: about {visits.total.mean:,.0f} to come",
        _spread(request),
        data={"values": rows},
        layer=[
            {"mark": {"type": "rect", "opacity": 0.55}, "encoding": bars | {"tooltip": tooltip}},
            {"mark": {"type": "rule", "color": INK}, "encoding": whiskers},
        ],
    )


def _states_chart(request: FollowUpRequest, response: FollowUpResponse) -> Spec:
    rows = [
        row | {"state": printable(state.state)}
        for state in _states(response).states
        for row in _rows(state.curve)
    ]
    dates = [point.date for point in response.curve]
    colour = {
        "field": "state",
        "type": "nominal",
        "sort": None,
        "legend": {"title": None, "columns": 4, "symbolType": "square", "symbolOpacity": 1},
    }
    return chart(
        "Patients in each state",
        _spread(request),
        data={"values": rows},
        encoding={"x": date_axis(min(dates), max(dates)), "color": colour},
        layer=[
            {
                "mark": {"type": "area", "opacity": 0.15},
                "encoding": {"y": _count("lower", "Patients"), "y2": {"field": "upper"}},
            },
            {
                "mark": {"type": "line", "tooltip": True, "point": len(dates) < 3},
                "encoding": {"y": _count("mean", "Patients")},
            },
        ],
    )


def _states_table(_: FollowUpRequest, response: FollowUpResponse) -> Table:
    tables = {state.state: curve_table(state.curve) for state in _states(response).states}
    rows = [[name, *row] for name, table in tables.items() for row in table.rows]
    return Table(["state", *curve_table(response.curve).columns], rows)


FOLLOW_UP_VIEWS = Views(
    charts={
        "on_study": _on_study_chart,
        "visits": _visits_chart,
        "states": _states_chart,
        "completion": lambda request, response: completion_chart(
            response.completion, request.deadline, "Chance that the last visit is over by each date"
        ),
    },
    tables={
        "on_study": lambda _, response: curve_table(response.curve),
        "visits": lambda _, response: curve_table(_visits(response).by_month),
        "states": _states_table,
        "completion": lambda _, response: completion_table(response.completion),
        "chances": lambda _, response: chances_table(response.completion),
    },
)
