"""Pieces that the allocation charts share."""

from typing import Any

from enrolcast_service.charts.style import BLUE, Spec


def percent_axis(field: str, title: str, **scale: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, "axis": {"format": "%"}, "scale": scale}


def count_axis(field: str, title: str) -> Spec:
    axis = {"format": ",d", "tickMinStep": 1, "tickCount": 10}
    return {"field": field, "type": "quantitative", "title": title, "axis": axis, "scale": {"nice": False}}


def category(field: str, **more: Any) -> Spec:
    """In the order of the data."""
    return {"field": field, "type": "nominal", "title": None, "sort": None, **more}


def interval_layers(title: str) -> list[Spec]:
    """A point at `estimate` on a line from `lower` to `upper`."""
    return [
        {
            "mark": {"type": "rule", "strokeWidth": 2.5, "color": BLUE},
            "encoding": {"x": percent_axis("lower", title, domain=[0, 1]), "x2": {"field": "upper"}},
        },
        {
            "mark": {"type": "circle", "size": 70, "opacity": 1, "tooltip": True},
            "encoding": {"x": percent_axis("estimate", title)},
        },
    ]
