"""Actual, plan and forecast together, and openings against plan."""

from collections.abc import Callable, Sequence
from datetime import date

from enrolcast.errors import InputError
from enrolcast_service.charts.style import INK, PURPLE, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.timeline import date_axis, hover_layer, on_line
from enrolcast_service.charts.wording import long_date
from enrolcast_service.recruitment.plan_schemas import AgainstPlan, CentreAgainstPlan, OpeningsAgainstPlan
from enrolcast_service.recruitment.requests import TargetRequest
from enrolcast_service.recruitment.schemas import ForecastResponse
from enrolcast_service.recruitment.views.fan import Comparator, Points, curve_table, fan_chart
from enrolcast_service.recruitment.views.words import gap_words, headline, openings_words


def _plan(response: ForecastResponse) -> AgainstPlan:
    if not response.against_plan:
        message = "This view shows the plan. Give `plan`, or centres' `planned_on` and `target`."
        raise InputError(message, "trial", "plan")
    return response.against_plan


def planned_line(response: ForecastResponse) -> Points:
    return (
        [(point.date, point.enrolled) for point in response.against_plan.curve]
        if response.against_plan
        else []
    )


def enrolment_fan(
    request: TargetRequest, response: ForecastResponse, title: str, subtitle: str, *beside: Comparator
) -> Spec:
    return fan_chart(
        title,
        subtitle,
        [(point.date, point.enrolled) for point in response.history],
        response.curve,
        target=request.target,
        deadline=request.deadline,
        crop=request.dates is None,
        stepped=not request.trial.periods,
        beside=[each for each in beside if each.points],
    )


def enrolment_chart(request: TargetRequest, response: ForecastResponse) -> Spec:
    return enrolment_fan(
        request,
        response,
        f"{response.enrolled:,} of {request.target:,} patients enrolled by {long_date(request.trial.as_of)}",
        headline(response.completion, response.remaining, response.warnings),
        Comparator("Plan", PURPLE, planned_line(response)),
    )


def plan_chart(request: TargetRequest, response: ForecastResponse) -> Spec:
    plan = _plan(response)
    if plan.planned is None:
        raise InputError("The plan has no patients for the whole trial. Give `enrolled`.", "trial", "plan")
    standing = (
        f"{plan.actual:,} enrolled by {long_date(request.trial.as_of)}, against {plan.planned:,.0f} planned"
    )
    if plan.planned_completion_on:
        standing += f"; the plan finishes on {long_date(plan.planned_completion_on)}"
    return enrolment_fan(
        request, response, gap_words(plan), standing, Comparator("Plan", PURPLE, planned_line(response))
    )


def together(
    response: ForecastResponse, name: str, heights: Callable[[list[date]], Sequence[float | None]]
) -> Table:
    """On the dates of the history and the curve: the actual total, a line beside it, and the forecast."""
    ahead = curve_table(response.curve)
    forecast = {point.date: row[1:] for point, row in zip(response.curve, ahead.rows, strict=True)}
    actual = {point.date: point.enrolled for point in response.history}
    days, blank = sorted(actual | forecast), list[Cell]([None] * (len(ahead.columns) - 1))
    rows = [
        [day, actual.get(day), height, *forecast.get(day, blank)]
        for day, height in zip(days, heights(days), strict=True)
    ]
    return Table(["date", "enrolled", name, *ahead.columns[1:]], rows)


def plan_table(_: TargetRequest, response: ForecastResponse) -> Table:
    line = [(point.date, point.enrolled) for point in _plan(response).curve]
    return together(response, "planned", lambda days: on_line(line, days) if line else [None] * len(days))


def gaps_table(_: TargetRequest, response: ForecastResponse) -> Table:
    columns = [
        "id",
        "country",
        *(name for name in CentreAgainstPlan.model_fields if name not in ("id", "country")),
    ]
    return Table(columns, [[getattr(each, name) for name in columns] for each in _plan(response).centres])


def _openings(response: ForecastResponse) -> OpeningsAgainstPlan:
    if not (openings := _plan(response).openings):
        message = (
            "The plan does not say when centres open. Give its `centres`, or each centre's `planned_on`."
        )
        raise InputError(message, "trial", "plan")
    return openings


def openings_chart(_: TargetRequest, response: ForecastResponse) -> Spec:
    openings = _openings(response)
    planned = [{"date": each.date, "count": each.planned, "series": "Plan"} for each in openings.curve]
    actual = [
        {"date": each.date, "count": each.actual, "series": "Opened"}
        for each in openings.curve
        if each.actual is not None
    ]
    scale = {"domain": ["Opened", "Plan"], "range": [INK, PURPLE]}
    encoding = {
        "y": {
            "field": "count",
            "type": "quantitative",
            "axis": {"title": "Centres opened", "format": ",d", "tickMinStep": 1, "tickCount": 6},
        },
        "color": {"field": "series", "scale": scale, "legend": {"title": None, "symbolType": "square"}},
    }
    marks = [
        (planned, {"type": "line", "strokeWidth": 2, "strokeDash": [7, 3]}),
        (actual, {"type": "line", "strokeWidth": 2, "interpolate": "step-after"}),
        (actual[-1:], {"type": "circle", "size": 50, "opacity": 1}),
    ]
    readings = [
        (
            each.date,
            {"Plan": f"{each.planned:,.0f}", "Opened": "" if each.actual is None else f"{each.actual:,}"},
        )
        for each in openings.curve
    ]
    return chart(
        "Openings against plan",
        openings_words(openings),
        height=260,
        encoding={"x": date_axis(openings.curve[0].date, openings.curve[-1].date)},
        layer=[
            *({"data": {"values": rows}, "mark": mark, "encoding": encoding} for rows, mark in marks),
            hover_layer(readings),
        ],
    )


def openings_table(_: TargetRequest, response: ForecastResponse) -> Table:
    return Table(
        ["date", "planned", "actual"],
        [[each.date, each.planned, each.actual] for each in _openings(response).curve],
    )
