"""Layers for charts whose x axis is the calendar. Their rows have a `date`."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from enrolcast_service.charts.style import MUTED, ORANGE, Spec
from enrolcast_service.charts.wording import long_date

Row = dict[str, Any]

_YEAR = 365
_IN_SIGHT = 10 * _YEAR


def useful_end(today: date, median: date | None, deadline: date | None) -> date:
    """The last day worth drawing. An upper quantile can be decades off, and would squash what matters."""
    wait = (median - today).days if median else _IN_SIGHT + 1
    allowed = max((deadline - today).days, 0) if deadline else 0
    if wait > _IN_SIGHT:
        return today + timedelta(min(max(1.5 * allowed, 2 * _YEAR), _IN_SIGHT))
    usual = min(2.5 * wait, max(5 * _YEAR, 1.2 * wait))
    return today + timedelta(max(usual, 1.1 * min(allowed, 3 * wait, _IN_SIGHT), 90))


def on_line(points: Sequence[tuple[date, float]], days: Sequence[date]) -> list[float]:
    """The height, on each day, of straight lines through points in order of date; level beyond them."""
    known = [day.toordinal() for day, _ in points]
    heights: list[float] = np.interp(
        [day.toordinal() for day in days], known, [n for _, n in points]
    ).tolist()
    return heights


def cut_at(points: Sequence[tuple[date, float]], end: date) -> list[tuple[date, float]]:
    """Such a line, as far as a day."""
    kept = [point for point in points if point[0] <= end]
    return [*kept, (end, on_line(points, [end])[0])] if kept and kept[-1][0] < end < points[-1][0] else kept


def date_axis(first: date, last: date) -> Spec:
    """In UTC, or a browser west of Greenwich would draw each date a day early."""
    axis: Spec = {"title": None, "grid": False, "tickCount": 6, "labelSeparation": 8, "labelFlush": True}
    days = (last - first).days
    if days < 7:
        axis["tickCount"] = "day"
    axis["format"] = "%-d %b %Y" if days < 200 else "%b %Y" if days < 2000 else "%Y"
    return {"field": "date", "type": "temporal", "scale": {"type": "utc"}, "axis": axis}


def deadline_layers(deadline: date | None, first: date, last: date) -> list[Spec]:
    """A labelled line. A deadline far outside `first` to `last` would squash the chart, so it gets none."""
    reach = last - first
    if deadline is None or not first - reach <= deadline <= last + reach:
        return []
    data = {"values": [{"date": deadline, "label": f"Deadline {long_date(deadline)}"}]}
    align = "right" if deadline - first > reach / 2 else "left"
    text = {"type": "text", "color": ORANGE, "align": align, "baseline": "bottom", "dy": -4}
    return [
        {"data": data, "mark": {"type": "rule", "color": ORANGE, "strokeDash": [5, 4], "strokeWidth": 1.5}},
        {"data": data, "mark": text, "encoding": {"y": {"value": 0}, "text": {"field": "label"}}},
    ]


def hover_layer(readings: Sequence[tuple[date, dict[str, str]]]) -> Spec:
    """A line that follows the pointer to the nearest date, with that date's readings as its tooltip.

    Each date has an unseen strip, since Vega-Lite 6.4 leaves the tooltip of a `nearest` selection empty.
    """
    names = dict.fromkeys(name for _, reading in readings for name in reading)
    # Fields are numbered, since Vega-Lite would take the point in "99.9% interval" for a path.
    fields = {f"reading_{at}": name for at, name in enumerate(names)}
    ordered = sorted(readings, key=lambda reading: reading[0])
    days = [day for day, _ in ordered]
    edges = [*days[:1], *(later - (later - earlier) / 2 for earlier, later in pairwise(days)), *days[-1:]]
    rows = [
        {"date": day, "start": edges[at], "end": edges[at + 1], "day": long_date(day)}
        | {field: reading.get(name, "") for field, name in fields.items()}
        for at, (day, reading) in enumerate(ordered)
    ]
    select = {"type": "point", "fields": ["day"], "on": "pointerover", "clear": "pointerout"}
    line = {
        "mark": {"type": "rule", "color": MUTED, "aria": False},
        "encoding": {"opacity": {"condition": {"param": "hover", "empty": False, "value": 1}, "value": 0}},
    }
    strips = {
        "params": [{"name": "hover", "select": select}],
        "mark": {"type": "rect", "opacity": 0, "aria": False},
        "encoding": {
            "x": {"field": "start", "type": "temporal"},
            "x2": {"field": "end"},
            "tooltip": [{"field": field, "title": name} for field, name in {"day": "Date", **fields}.items()],
        },
    }
    return {"data": {"values": rows}, "layer": [line, strips]}
