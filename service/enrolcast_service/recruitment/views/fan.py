"""A count so far and the fan of its forecast, as a chart and as a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import TypeAlias

from enrolcast_service.charts.style import BLUE, GREEN, INK, Spec, chart
from enrolcast_service.charts.tables import Table
from enrolcast_service.charts.timeline import (
    Row,
    cut_at,
    date_axis,
    deadline_layers,
    hover_layer,
    on_line,
    useful_end,
)
from enrolcast_service.charts.wording import Band, bands, level
from enrolcast_service.recruitment.schemas import CurvePoint

_BAND_COLOURS = ("#d9e8f6", "#a9cbe9", "#7fb1dd")
_ROOM_ABOVE_TARGET = 1.2

Points: TypeAlias = Sequence[tuple[date, float]]


@dataclass(frozen=True)
class Comparator:
    """A line to set beside a forecast, such as the plan."""

    name: str
    colour: str
    points: Points

    def on(self, days: Sequence[date]) -> list[float | None]:
        """Its height on each day; None where it does not reach."""
        if not self.points:
            return [None] * len(days)
        first, last = self.points[0][0], self.points[-1][0]
        return [
            n if first <= day <= last else None
            for day, n in zip(days, on_line(self.points, days), strict=True)
        ]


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
    stepped: bool = True,
    beside: Sequence[Comparator] = (),
) -> Spec:
    """`history` ends with the count on the last day observed, where the fan starts.

    With `crop`, the chart ends a little above a target that lies ahead, and at a useful horizon.
    """
    today, so_far = history[-1]
    future = sorted({point.date: point for point in curve if point.date > today}.items())
    probabilities = [each.probability for point in curve[:1] for each in point.quantiles]
    drawn = bands(probabilities)[: len(_BAND_COLOURS)]
    middle = "Median forecast" if 0.5 in probabilities else "Mean forecast"
    last = future[-1][0] if future else today
    if crop and target:
        reaches = _day_reaching(forecast_line(history[-1], curve), target)
        last = min(last, useful_end(today, reaches, deadline))

    def path(probability: float) -> Points:
        return cut_at(forecast_line(history[-1], curve, probability), last)

    others = [replace(each, points=cut_at(each.points, last)) for each in beside]
    colours = {"So far": INK, middle: BLUE} | {band.name: _BAND_COLOURS[at] for at, band in enumerate(drawn)}
    colours |= {each.name: each.colour for each in others}
    scale = {"domain": list(colours), "range": list(colours.values())}
    colour = {
        "field": "series",
        "type": "nominal",
        "scale": scale,
        "legend": {"title": None, "symbolType": "square"},
    }
    lines = [*map(path, (0.5, *probabilities)), *(each.points for each in others)]
    top = max(1, so_far, target or 0, *(n for line in lines for _, n in line))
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
        ends = zip(_rows(path(band.lower)), path(band.upper), strict=True)
        rows = [row | {"upper": upper} for row, (_, upper) in ends]
        return layer(band.name, rows, {"type": "area", "clip": True, "opacity": 1}, y2={"field": "upper"})

    first = min([history[0][0], *(day for each in others for day, _ in each.points[:1])])
    readings = [(day, {counted: f"{n:,}"}) for day, n in history]
    readings += [(day, _reading(point, drawn)) for day, point in future if day <= last]
    for each in others:
        for (_, reading), count in zip(readings, each.on([day for day, _ in readings]), strict=True):
            reading[each.name] = "" if count is None else f"{count:,.0f}"
    line = {"type": "line", "clip": True, "strokeWidth": 2}
    layers = [
        *map(area, drawn),
        *(layer(each.name, _rows(each.points), line | {"strokeDash": [7, 3]}) for each in others),
        layer(middle, _rows(path(0.5)), line),
        layer("So far", _rows(history), line | {"interpolate": "step-after" if stepped else "linear"}),
        layer("So far", _rows(history[-1:]), {"type": "circle", "size": 50, "opacity": 1}),
        *_target_layers(target, height),
        *deadline_layers(deadline, first, last),
        hover_layer(readings),
    ]
    return chart(title, subtitle, encoding={"x": date_axis(first, last)}, layer=layers)


def forecast_line(
    start: tuple[date, int], curve: Sequence[CurvePoint], probability: float | None = 0.5
) -> Points:
    """A quantile from the last day observed on; the mean, if the curve has no such quantile."""
    later = {
        point.date: next(
            (each.value for each in point.quantiles if each.probability == probability), point.mean
        )
        for point in curve
        if point.date > start[0]
    }
    return [start, *sorted(later.items())]


def _day_reaching(line: Points, target: int) -> date | None:
    for (day, below), (later, above) in pairwise(line):
        if above >= target:
            return day + (later - day) * (max(target - below, 0) / max(above - below, 1e-9))
    return None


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
