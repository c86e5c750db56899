"""The charts and tables of /dropout-forecast: those of any forecast, and those of screening."""

from collections.abc import Sequence
from dataclasses import replace

from pydantic import BaseModel

from enrolcast_service.charts.style import BLUE, INK, MUTED, ORANGE, Spec, chart
from enrolcast_service.charts.tables import Table
from enrolcast_service.charts.wording import level, long_date, percent, printable
from enrolcast_service.recruitment.screening.schemas import (
    CentreScreening,
    DropoutRequest,
    DropoutResponse,
    ScreeningModel,
    ScreeningNeed,
)
from enrolcast_service.recruitment.views.fan import curve_table, fan_chart
from enrolcast_service.recruitment.views.forecast import FORECAST_VIEWS

_MOST_DRAWN = 1_000
_MOST_LABELLED = 12


def screened_chart(request: DropoutRequest, response: DropoutResponse) -> Spec:
    screening, as_of = response.screening, request.trial.as_of
    need = max(screening.needed, key=lambda each: each.probability)
    chance = f"a {level(need.probability)} chance of {request.target:,} randomised"
    if need.still_to_screen is None:
        subtitle = f"No amount of screening gives {chance}"
    elif need.still_to_screen:
        subtitle = f"For {chance}, screen {need.still_to_screen:,} more or until {long_date(need.stop_on)}"
    else:
        subtitle = f"Screening can stop now, with at least {chance}"
    return fan_chart(
        f"{screening.screened:,} patients screened by {long_date(as_of)}",
        subtitle,
        [(point.date, point.screened) for point in screening.history],
        screening.curve,
        counted="Patients screened",
        target=need.total_screened if need.still_to_screen else None,
        crop=request.dates is None,
    )


def pass_rates_chart(_: DropoutRequest, response: DropoutResponse) -> Spec:
    """A funnel plot: small centres scatter widely by chance alone, and large ones should not."""
    overall = response.screening.pass_probability.estimate or 0
    seen = [centre for centre in response.screening.centres if centre.observed_pass_proportion is not None]
    drawn = sorted(seen, key=lambda centre: (not centre.unusual, -centre.screened))[:_MOST_DRAWN]
    subtitle = f"The line is the trial's pass probability, {percent(overall)}"
    if len(drawn) < len(seen):
        subtitle += f"; the {_MOST_DRAWN:,} unusual or largest of {len(seen):,} centres"
    rows = [_funnel_row(centre) for centre in drawn]
    unusual = [row for row in rows if row["kind"] == "Unusual"]
    height = {
        "field": "share",
        "type": "quantitative",
        "scale": {"domain": [0, 1]},
        "axis": {"title": "Share randomised", "format": "%", "tickCount": 5},
    }
    axis = {"title": "Patients with an outcome", "tickCount": 6, "tickMinStep": 1, "format": ",d"}
    place = {"x": {"field": "decided", "type": "quantitative", "axis": axis}, "y": height}
    colour = {
        "field": "kind",
        "scale": {"domain": ["Centre", "Unusual"], "range": [BLUE, ORANGE]},
        "legend": {"title": None, "values": ["Unusual"]} if unusual else None,
    }
    line = {"type": "rule", "color": MUTED, "strokeDash": [5, 4]}
    label = {"type": "text", "color": INK, "align": "left", "dx": 8, "limit": 130}
    layers = [
        {"data": {"values": [{"share": overall}]}, "mark": line, "encoding": {"y": height}},
        {
            "data": {"values": rows},
            "mark": {"type": "circle", "size": 70, "opacity": 0.75},
            "encoding": place | {"color": colour, "tooltip": {"field": "reading"}},
        },
    ]
    if named := (rows if len(rows) <= _MOST_LABELLED else unusual)[:_MOST_LABELLED]:
        encoding = place | {"text": {"field": "centre"}}
        layers.append({"data": {"values": named}, "mark": label, "encoding": encoding})
    return chart("Each centre's pass rate", subtitle, layer=layers)


def _funnel_row(centre: CentreScreening) -> Spec:
    name = printable(centre.id)
    counts = {"Randomised": centre.enrolled, "Failed": centre.failed, "In screening": centre.in_screening}
    return {
        "centre": name,
        "decided": centre.enrolled + centre.failed,
        "share": centre.observed_pass_proportion,
        "kind": "Unusual" if centre.unusual else "Centre",
        "reading": {"Centre": name, **counts},
    }


def _flat_table(kind: type[BaseModel], parts: Sequence[BaseModel]) -> Table:
    return Table(list(kind.model_fields), [list(part.model_dump().values()) for part in parts])


def pass_rates_table(_: DropoutRequest, response: DropoutResponse) -> Table:
    plain = [name for name in CentreScreening.model_fields if name != "pass_probability"]
    rows = [
        [*(getattr(centre, name) for name in plain), *centre.pass_probability.model_dump().values()]
        for centre in response.screening.centres
    ]
    return Table([*plain, "pass_probability", "pass_probability_lower", "pass_probability_upper"], rows)


DROPOUT_VIEWS = replace(
    FORECAST_VIEWS,
    charts={**FORECAST_VIEWS.charts, "screened": screened_chart, "pass_rates": pass_rates_chart},
    tables={
        **FORECAST_VIEWS.tables,
        "screened": lambda _, response: curve_table(response.screening.curve),
        "pass_rates": pass_rates_table,
        "needed": lambda _, response: _flat_table(ScreeningNeed, response.screening.needed),
        "comparison": lambda _, response: _flat_table(ScreeningModel, response.screening.comparison),
    },
)
