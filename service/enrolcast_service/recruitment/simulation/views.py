"""The forecast's charts and tables, and those of the totals at the target."""

from collections.abc import Sequence
from dataclasses import replace

from enrolcast.errors import InputError
from enrolcast_service.charts.style import BLUE, GREEN, MUTED, ORANGE, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.wording import bands, printable
from enrolcast_service.recruitment.simulation.schemas import (
    CountAtTarget,
    SimulatedCentre,
    SimulatedCountry,
    SimulateRequest,
    SimulateResponse,
)
from enrolcast_service.recruitment.views.fan import quantile_columns
from enrolcast_service.recruitment.views.forecast import FORECAST_VIEWS

_MOST_DRAWN = 50
_MARKS = {"Mean": BLUE, "Enrolled so far": MUTED, "Cap": ORANGE, "Minimum": GREEN}


def _finals(parts: Sequence[SimulatedCentre | SimulatedCountry]) -> list[CountAtTarget]:
    if not parts:
        raise InputError(
            "This view needs a `breakdown`; for countries, centres need a `country`.", "breakdown"
        )
    if not (finals := [part.at_target for part in parts if part.at_target]):
        raise InputError(
            "The target is already reached, or is in no simulated trial: nothing to show.", "target"
        )
    return finals


def at_target_chart(request: SimulateRequest, response: SimulateResponse) -> Spec:
    """Countries, or centres where there are none."""
    parts: Sequence[SimulatedCentre | SimulatedCountry] = response.countries or response.centres
    ranked = sorted(zip(parts, _finals(parts), strict=True), key=lambda pair: -pair[1].mean)
    widest = next(iter(bands(request.quantiles)), None)
    rows = []
    for rank, (part, final) in enumerate(ranked[:_MOST_DRAWN]):
        name = part.id if isinstance(part, SimulatedCentre) else part.country or ""
        values = [quantile.value for quantile in final.quantiles]
        marks = [
            final.mean,
            part.enrolled,
            request.all_country_caps.get(name),
            request.country_minimums.get(name),
        ]
        rows.append(
            {
                "rank": rank,
                "name": printable(name) or "No country",
                "lower": min(values),
                "upper": max(values),
            }
            | dict(zip(_MARKS, marks, strict=True))
        )
    shown = [mark for mark in _MARKS if any(row[mark] is not None for row in rows)]
    across = {"type": "quantitative", "axis": {"title": "Patients", "tickCount": 8, "tickMinStep": 1}}
    colours = {"domain": shown, "range": [_MARKS[mark] for mark in shown]}
    layers = [
        {
            "mark": {"type": "bar", "height": 12, "opacity": 0.25},
            "encoding": {"x": {"field": "lower", **across}, "x2": {"field": "upper"}},
        },
        {
            "transform": [{"fold": shown}, {"filter": {"field": "value", "valid": True}}],
            "mark": {"type": "tick", "thickness": 3, "size": 18, "opacity": 1},
            "encoding": {
                "x": {"field": "value", **across},
                "color": {"field": "key", "scale": colours, "title": None},
            },
        },
        {
            "mark": {"type": "text", "align": "right", "dx": -8, "limit": 130, "color": MUTED},
            "encoding": {"x": {"value": 0}, "text": {"field": "name"}},
        },
    ]
    notes = [f"Bars are the {widest.name}"] if widest else []
    notes += [f"The {_MOST_DRAWN} largest of {len(ranked):,}"] if len(ranked) > _MOST_DRAWN else []
    return chart(
        f"Each {'country' if response.countries else 'centre'}'s total when the target is reached",
        ". ".join(notes),
        height=max(120, 26 * len(rows)),
        data={"values": rows},
        encoding={"y": {"field": "rank", "type": "ordinal", "axis": None}},
        layer=layers,
    )


def _table(parts: Sequence[SimulatedCentre | SimulatedCountry], *fields: str) -> Table:
    rows: list[list[Cell]] = [
        [*(getattr(part, name) for name in fields), final.mean, final.mean_standard_error]
        + [quantile.value for quantile in final.quantiles]
        for part, final in zip(parts, _finals(parts), strict=True)
    ]
    return Table([*fields, "mean", "mean_standard_error", *quantile_columns(parts[0].at_horizon)], rows)


VIEWS = replace(
    FORECAST_VIEWS,
    charts={**FORECAST_VIEWS.charts, "at_target": at_target_chart},
    tables={
        **FORECAST_VIEWS.tables,
        "countries_at_target": lambda _, response: _table(
            response.countries, "country", "enrolled", "probability_at_cap", "probability_at_minimum"
        ),
        "centres_at_target": lambda _, response: _table(response.centres, "id", "country", "enrolled"),
    },
)
