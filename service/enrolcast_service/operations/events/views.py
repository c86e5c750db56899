"""The charts and tables of /events-forecast."""

from enrolcast.errors import InputError
from enrolcast_service.charts.style import BLUE, INK, MUTED, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.wording import level, long_date
from enrolcast_service.contract.schemas import Estimate
from enrolcast_service.contract.views import Views
from enrolcast_service.operations.events.requests import EventsRequest
from enrolcast_service.operations.events.schemas import EventsResponse, TimeSummary
from enrolcast_service.recruitment.views.completion import (
    chances_table,
    completion_chart,
    completion_table,
    dates_table,
)
from enrolcast_service.recruitment.views.fan import curve_table, fan_chart
from enrolcast_service.recruitment.views.words import headline

_ENDS = ("", "_lower", "_upper")
_FAMILIES_NAMED = 4


def _events_chart(request: EventsRequest, response: EventsResponse) -> Spec:
    spec = fan_chart(
        f"{response.events:,} of {request.target_events:,} events by {long_date(request.trial.as_of)}",
        headline(response.completion, response.remaining, response.warnings),
        [(point.date, point.events) for point in response.history],
        response.curve,
        counted="Events",
        target=request.target_events,
        deadline=request.deadline,
        crop=request.dates is None,
    )
    # The last layer follows the pointer, and stays on top.
    spec["layer"][-1:-1] = _milestone_layers(request, response)
    return spec


def _milestone_layers(request: EventsRequest, response: EventsResponse) -> list[Spec]:
    """A labelled line for each milestone below the target."""
    dates = {each.target: each.completion.median_on for each in response.milestones}
    rows = [
        {"count": count, "label": f"{count:,} events: {long_date(day)}"}
        for count, day in dates.items()
        if count < request.target_events
    ]
    if not rows:
        return []
    data, start = {"values": rows}, {"x": {"value": 0}, "y": {"field": "count", "type": "quantitative"}}
    rule = {"type": "rule", "color": MUTED, "strokeDash": [2, 3]}
    text = {"type": "text", "color": MUTED, "align": "left", "baseline": "bottom", "dx": 6, "dy": -4}
    return [
        {"data": data, "mark": rule, "encoding": start | {"x2": {"value": "width"}}},
        {"data": data, "mark": text, "encoding": start | {"text": {"field": "label"}}},
    ]


def _milestones_table(_: EventsRequest, response: EventsResponse) -> Table:
    if not response.milestones:
        raise InputError("This view shows `milestones`. Give some.", "milestones")
    rows = [([each.target, each.probability_never_reached], each.completion) for each in response.milestones]
    return dates_table(["target", "probability_never_reached"], rows)


def _events_table(_: EventsRequest, response: EventsResponse) -> Table:
    totals = curve_table(response.curve)
    return Table(
        [*totals.columns, "mean_among_at_risk", "mean_among_future"],
        [
            [*row, point.mean_among_at_risk, point.mean_among_future]
            for row, point in zip(totals.rows, response.curve, strict=True)
        ],
    )


def _losses(response: EventsResponse) -> TimeSummary:
    if response.time_to_loss is None:
        raise InputError("Nobody is lost in this forecast, so there is no such curve.", "time_to_loss")
    return response.time_to_loss


def _survival_chart(time: TimeSummary, outcome: str, interval: float) -> Spec:
    seen, used = "Kaplan-Meier", "Used in the forecast"
    rows = [
        {"day": point.day, "series": series, **estimate.model_dump()}
        for point in time.survival
        for series, estimate in ((used, point.fitted), (seen, point.kaplan_meier))
        if estimate
    ]
    share = {"type": "quantitative", "scale": {"zero": False, "domainMax": 1}}
    axis = {"title": f"Patients free of {outcome}", "format": "~%"}

    def layers(series: str, interpolate: str) -> list[Spec]:
        data = {"values": [row for row in rows if row["series"] == series]}
        return [
            {
                "data": data,
                "mark": {"type": "area", "interpolate": interpolate, "opacity": 0.14},
                "encoding": {"y": {"field": "lower", "axis": axis, **share}, "y2": {"field": "upper"}},
            },
            {
                "data": data,
                "mark": {"type": "line", "interpolate": interpolate, "tooltip": True},
                "encoding": {"y": {"field": "estimate", "axis": axis, **share}},
            },
        ]

    heaviest = sorted(time.families, key=lambda family: -family.weight)[:_FAMILIES_NAMED]
    families = ", ".join(f"{family.distribution.capitalize()} {family.weight:.0%}" for family in heaviest)
    families += " and others" * (len(time.families) > _FAMILIES_NAMED)
    families += ", with drift" * bool(time.future_within_factor)
    encoding = {
        "x": {
            "field": "day",
            "type": "quantitative",
            "axis": {"title": "Days from enrolment", "grid": False},
        },
        "color": {
            "field": "series",
            "type": "nominal",
            "scale": {"domain": [seen, used], "range": [INK, BLUE]},
            "legend": {"title": None, "symbolType": "square", "symbolOpacity": 1},
        },
    }
    return chart(
        f"Time to {outcome}: {time.observed:,} observed",
        f"{families}; {level(interval)} intervals",
        encoding=encoding,
        layer=[*layers(used, "linear"), *layers(seen, "step-after")],
    )


def _cells(estimate: Estimate | None) -> list[Cell]:
    return [estimate.estimate, estimate.lower, estimate.upper] if estimate else [None] * 3


def _survival_table(time: TimeSummary) -> Table:
    return Table(
        ["day", "at_risk", *(name + end for name in ("kaplan_meier", "fitted") for end in _ENDS)],
        [
            [each.day, each.at_risk, *_cells(each.kaplan_meier), *_cells(each.fitted)]
            for each in time.survival
        ],
    )


EVENTS_VIEWS = Views(
    charts={
        "events": _events_chart,
        "completion": lambda request, response: completion_chart(
            response.completion, request.deadline, today=request.trial.as_of
        ),
        "survival": lambda _, response: _survival_chart(response.time_to_event, "event", response.level),
        "loss": lambda _, response: _survival_chart(_losses(response), "loss", response.level),
    },
    tables={
        "events": _events_table,
        "completion": lambda _, response: completion_table(response.completion),
        "milestones": _milestones_table,
        "chances": lambda _, response: chances_table(response.completion),
        "survival": lambda _, response: _survival_table(response.time_to_event),
        "loss": lambda _, response: _survival_table(_losses(response)),
    },
)
