"""Layers for charts whose x axis is the calendar. Their rows have a `date`."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from enrolcast_service.charts.style import MUTED, ORANGE, Spec
from enrolcast_service.charts.wording import long_date

Row = dict[str, Any]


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
    """A line that follows the pointer to the nearest date, with that date's readings as its tooltip."""
    rows = [{"date": day, "reading": {"Date": long_date(day), **reading}} for day, reading in readings]
    select = {
        "type": "point",
        "fields": ["date"],
        "nearest": True,
        "on": "pointerover",
        "clear": "pointerout",
    }
    return {
        "data": {"values": rows},
        "params": [{"name": "hover", "select": select}],
        "mark": {"type": "rule", "color": MUTED, "aria": False},
        "encoding": {
            "opacity": {"condition": {"param": "hover", "empty": False, "value": 0.7}, "value": 0},
            "tooltip": {"field": "reading"},
        },
    }
