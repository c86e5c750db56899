"""A count so far and the fan of its forecast, as a chart and as a table."""

from collections.abc import Sequence
from datetime import date

from enrolcast_service.charts.style import BLUE, GREEN, INK, Spec, chart
from enrolcast_service.charts.tables import Table
from enrolcast_service.charts.timeline import Row, date_axis, deadline_layers, hover_layer
from enrolcast_service.charts.wording import Band, bands, level
from enrolcast_service.recruitment.schemas import CurvePoint

_BAND_COLOURS = ("#d9e8f6", "#a9cbe9", "#7fb1dd")
_ROOM_ABOVE_TARGET = 1.2


def fan_chart(
    title: str,
    subtitle: str,
    history: Sequence[tuple[date, int]],
    curve: Sequence[CurvePoint],
    *,
    counted: str = "Patients enrolled",
    target: int | None = None,
    deadline: date | None = None,
    crop: bool = True,
) -> Spec:
    """`history` ends with the count on the last day observed, where the fan starts.

    With `crop`, the chart ends a little above a target that lies ahead.
    """
    today, so_far = history[-1]
    future = sorted({point.date: point for point in curve if point.date > today}.items())
    values = [(day, {each.probability: each.value for each in point.quantiles}) for day, point in future]
    probabilities = [each.probability for point in curve[:1] for each in point.quantiles]
    drawn = bands(probabilities)[: len(_BAND_COLOURS)]
    has_median = 0.5 in probabilities
    middle = "Median forecast" if has_median else "Mean forecast"
    line = [
        (day, at[0.5] if has_median else point.mean)
        for (day, at), (_, point) in zip(values, future, strict=True)
    ]

    colours = {"So far": INK, middle: BLUE} | {band.name: _BAND_COLOURS[at] for at, band in enumerate(drawn)}
    scale = {"domain": list(colours), "range": list(colours.values())}
    colour = {
        "field": "series",
        "type": "nominal",
        "scale": scale,
        "legend": {"title": None, "symbolType": "square"},
    }
    top = max(1, so_far, target or 0, *(n for _, n in line), *(max(at.values()) for _, at in values))
    if crop and target and so_far < target:
        top = min(top, target * _ROOM_ABOVE_TARGET)
    height = {
        "field": "count",
        "type": "quantitative",
        "scale": {"domain": [0, top], "nice": True},
        "axis": {"title": counted, "tickCount": min(6, int(top)), "format": ",d"},
    }

    def layer(series: str, rows: Sequence[Row], mark: Spec, **more: Spec) -> Spec:
        data = {"values": [row | {"series": series} for row in rows]}
        return {"data": data, "mark": mark, "encoding": {"y": height, "color": colour, **more}}

    def area(band: Band) -> Spec:
        rows: list[Row] = [
            {"date": day, "count": at[band.lower], "upper": at[band.upper]} for day, at in values
        ]
        start = {"date": today, "count": so_far, "upper": so_far}
        return layer(
            band.name, [start, *rows], {"type": "area", "clip": True, "opacity": 1}, y2={"field": "upper"}
        )

    first, last = history[0][0], future[-1][0] if future else today
    readings = [(day, {counted: f"{n:,}"}) for day, n in history]
    readings += [(day, _reading(point, drawn)) for day, point in future]
    layers = [
        *map(area, drawn),
        layer(middle, _rows([(today, so_far), *line]), {"type": "line", "clip": True, "strokeWidth": 2}),
        layer("So far", _rows(history), {"type": "line", "interpolate": "step-after", "strokeWidth": 2}),
        layer("So far", _rows(history[-1:]), {"type": "circle", "size": 50, "opacity": 1}),
        *_target_layers(target, height),
        *deadline_layers(deadline, first, last),
        hover_layer(readings),
    ]
    return chart(title, subtitle, encoding={"x": date_axis(first, last)}, layer=layers)


def _rows(points: Sequence[tuple[date, float]]) -> list[Row]:
    return [{"date": day, "count": count} for day, count in points]


def _reading(point: CurvePoint, drawn: Sequence[Band]) -> dict[str, str]:
    at = {each.probability: each.value for each in point.quantiles}
    paired = {end for band in bands(at) for end in (band.lower, band.upper)}
    return {
        **{
            "Median" if p == 0.5 else f"{level(p)} quantile": f"{n:,}"
            for p, n in at.items()
            if p not in paired
        },
        **{band.name: f"{at[band.lower]:,} to {at[band.upper]:,}" for band in reversed(drawn)},
        "Mean": f"{point.mean:,.1f}",
    }


def _target_layers(target: int | None, height: Spec) -> list[Spec]:
    if target is None:
        return []
    data = {"values": [{"count": target, "label": f"Target {target:,}"}]}
    rule = {"type": "rule", "color": GREEN, "strokeDash": [5, 4], "strokeWidth": 1.5}
    text = {"type": "text", "color": GREEN, "align": "left", "baseline": "bottom", "dx": 6, "dy": -4}
    start = {"x": {"value": 0}, "y": height}
    return [
        {"data": data, "mark": rule, "encoding": start | {"x2": {"value": "width"}}},
        {"data": data, "mark": text, "encoding": start | {"text": {"field": "label"}}},
    ]


def quantile_columns(point: CurvePoint) -> list[str]:
    return [f"quantile_{each.probability:g}" for each in point.quantiles]


def curve_table(curve: Sequence[CurvePoint]) -> Table:
    return Table(
        ["date", "mean", *(quantile_columns(curve[0]) if curve else [])],
        [[point.date, point.mean, *(each.value for each in point.quantiles)] for point in curve],
    )
