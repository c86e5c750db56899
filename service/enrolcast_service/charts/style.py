"""The look that all charts share."""

from typing import Any, TypeAlias

Spec: TypeAlias = dict[str, Any]

INK = "#1d2733"
MUTED = "#5b6774"
BLUE = "#1f6fb2"
ORANGE = "#c4561b"
GREEN = "#1b8060"
PURPLE = "#7b3294"
MID_BLUE = "#6aa5d8"
PALE_BLUE = "#cfe2f3"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
SERIES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c"]
# For a chart with names down its side: a reader's font can be wider than the one that laid it out.
ROOM_FOR_NAMES = {"left": 24, "right": 5, "top": 5, "bottom": 5}


def chart(title: str, subtitle: str = "", **spec: Any) -> Spec:
    """A whole Vega-Lite spec in the house style. Users' text belongs in data values, never in expressions."""
    return {
        "$schema": "https://vega.github.io/schema/vega-lite/v6.json",
        "description": title,
        "title": {"text": title, "subtitle": subtitle},
        "width": 640,
        "height": 340,
        "background": "white",
        "config": {
            "font": "Helvetica, Arial, sans-serif",
            "view": {"stroke": None},
            "title": {"anchor": "start", "fontSize": 16, "color": INK, "subtitleColor": MUTED, "offset": 12},
            "axis": {
                "labelColor": MUTED,
                "titleColor": INK,
                "labelFontSize": 11,
                "titleFontSize": 12,
                "titleFontWeight": "normal",
                "gridColor": "#e8ecf0",
                "domainColor": "#b8c1ca",
                "tickColor": "#b8c1ca",
            },
            "legend": {
                "orient": "bottom",
                "labelColor": INK,
                "labelFontSize": 11,
                "labelLimit": 260,
                "columnPadding": 24,
            },
            "range": {"category": SERIES},
            "mark": {"color": BLUE},
        },
        **spec,
    }
