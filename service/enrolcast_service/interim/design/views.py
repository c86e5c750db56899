"""Charts and tables of whole designs."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from enrolcast.interim import Look
from enrolcast_service.charts.style import BLUE, GREEN, INK, MUTED, ORANGE, Spec, chart
from enrolcast_service.contract.views import Views
from enrolcast_service.interim.design.responses import (
    DesignPerformance,
    DesignProperties,
    LookChances,
    StoppingBoundary,
    ThresholdCandidate,
)
from enrolcast_service.interim.design.schemas import ArmSizes, to_look
from enrolcast_service.interim.tables import listing

_MAX_PANELS = 6
# Not "efficacy": a difference may favour the control.
_LABELS = {"efficacy": "Stop: hypothesis shown", "continue": "Continue", "futility": "Stop: not shown"}
_DECISION_COLOURS = {
    "field": "decision",
    "title": None,
    "scale": {"domain": list(_LABELS.values()), "range": [BLUE, "#dde3e9", ORANGE]},
}
_RATE_AXIS = {
    "field": "rate",
    "type": "quantitative",
    "title": "True experimental rate",
    "scale": {"zero": False, "nice": False},
    "axis": {"tickCount": 10},
}


class _HasLooks(Protocol):
    looks: Sequence[int | ArmSizes]


class _HasBoundaries(Protocol):
    boundaries: list[StoppingBoundary]


def boundaries_chart(request: _HasLooks, response: _HasBoundaries) -> Spec:
    looks = [to_look(look) for look in request.looks]
    if any(look.control for look in looks):
        return _two_arm_boundaries(looks, response.boundaries)
    runs = [(look.experimental, "continue", 0, look.experimental) for look in looks]
    runs += [
        (row.patients, row.decision, row.min_successes, row.max_successes) for row in response.boundaries
    ]
    values = [
        {"patients": patients, "decision": _LABELS[decision], "low": low - 0.5, "high": high + 0.5}
        for patients, decision, low, high in runs
    ]
    return chart(
        "Stopping boundaries",
        "The decision at each look, for each count of successes",
        data={"values": values},
        mark="bar",
        encoding={
            "x": {
                "field": "patients",
                "type": "ordinal",
                "title": "Patients at the look",
                "axis": {"labelAngle": 0, "labelOverlap": True, "labelSeparation": 6, "ticks": False},
            },
            "y": _count_axis("low", "Successes"),
            "y2": {"field": "high"},
            "color": _DECISION_COLOURS,
        },
    )


def _two_arm_boundaries(looks: list[Look], boundaries: list[StoppingBoundary]) -> Spec:
    shown = np.unique(np.linspace(1, len(looks), _MAX_PANELS).round().astype(int)).tolist()
    boxes = [(n, "continue", 0, looks[n - 1].control, 0, looks[n - 1].experimental) for n in shown]
    boxes += [
        (
            row.look,
            row.decision,
            row.control_successes,
            row.control_successes,
            row.min_successes,
            row.max_successes,
        )
        for row in boundaries
        if row.look in shown
    ]
    panels = {
        n: f"Look {n}: {looks[n - 1].experimental} experimental, {looks[n - 1].control} control"
        for n in shown
    }
    values = [
        {
            "look": panels[look],
            "decision": _LABELS[decision],
            "left": left - 0.5,
            "right": right + 0.5,
            "low": low - 0.5,
            "high": high + 0.5,
        }
        for look, decision, left, right, low, high in boxes
    ]
    selection = f"; {len(shown)} of the {len(looks)} looks" if len(shown) < len(looks) else ""
    side = 300 if len(shown) <= 2 else 210
    return chart(
        "Stopping boundaries",
        f"The decision for each pair of counts{selection}",
        width=side,
        height=side,
        data={"values": values},
        mark={"type": "rect", "strokeWidth": 0.6},
        encoding={
            "facet": {"field": "look", "columns": 3, "title": None, "sort": list(panels.values())},
            "x": _count_axis("left", "Control successes"),
            "x2": {"field": "right"},
            "y": _count_axis("low", "Experimental successes"),
            "y2": {"field": "high"},
            # The stroke closes the hairlines between neighbouring columns.
            "fill": _DECISION_COLOURS,
            "stroke": _DECISION_COLOURS,
        },
        resolve={"scale": {"x": "independent", "y": "independent"}},
    )


def _count_axis(field: str, title: str) -> Spec:
    return {
        "field": field,
        "type": "quantitative",
        "title": title,
        "scale": {"nice": False},
        "axis": {"tickMinStep": 1, "format": "d", "grid": False},
    }


def power_chart(_: Any, response: DesignProperties) -> Spec:
    series = {
        "success_probability": "Succeeds",
        "early_efficacy_probability": "Stops early with success",
        "early_futility_probability": "Stops early for futility",
    }
    values = [
        {"rate": point.rate, "value": getattr(point, field), "outcome": label}
        for field, label in series.items()
        for point in response.curve
    ]
    colour = {
        "field": "outcome",
        "title": None,
        "scale": {"domain": list(series.values()), "range": [BLUE, GREEN, ORANGE]},
    }
    return chart(
        "Power curve",
        f"Type I error {response.type_one_error:.1%} at a rate of {response.under_null.rate:.3g}; "
        f"power {response.power:.1%} at {response.under_alternative.rate:.3g}",
        encoding={
            "x": _RATE_AXIS,
            "y": {
                "field": "value",
                "type": "quantitative",
                "title": "Probability",
                "scale": {"domain": [0, 1]},
                "axis": {"format": "%"},
            },
        },
        layer=[
            {"data": {"values": values}, "mark": "line", "encoding": {"color": colour}},
            _scenario_points(response, "success_probability"),
        ],
    )


def size_chart(_: Any, response: DesignProperties) -> Spec:
    most = response.looks[-1].total_patients
    values = [{"rate": point.rate, "value": point.expected_patients} for point in response.curve]
    return chart(
        "Expected size of the trial",
        f"{response.under_null.expected_patients:.1f} patients under the null and "
        f"{response.under_alternative.expected_patients:.1f} under the alternative, of {most} at most",
        encoding={"x": _RATE_AXIS, "y": {"field": "value", "type": "quantitative", "title": "Patients"}},
        layer=[
            {"data": {"values": values}, "mark": "line"},
            {
                "data": {"values": [{**point, "value": most} for point in values]},
                "mark": {"type": "line", "color": MUTED, "strokeDash": [4, 4], "strokeWidth": 1},
            },
            _scenario_points(response, "expected_patients"),
        ],
    )


def _scenario_points(response: DesignProperties, field: str) -> Spec:
    points = response.under_null, response.under_alternative
    return {
        "data": {"values": [{"rate": point.rate, "value": getattr(point, field)} for point in points]},
        "mark": {"type": "circle", "size": 70, "opacity": 1, "color": INK},
    }


BOUNDARY_VIEWS = Views(
    {"boundaries": boundaries_chart}, {"boundaries": listing("boundaries", StoppingBoundary)}
)
PROPERTY_VIEWS = Views(
    {"power": power_chart, "size": size_chart},
    {"power": listing("curve", DesignPerformance), "looks": listing("looks", LookChances)},
)
CALIBRATION_VIEWS = Views(tables={"candidates": listing("candidates", ThresholdCandidate)})
