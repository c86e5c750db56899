"""The charts and tables of /add-centres, /close-centres and /what-if."""

from collections.abc import Sequence
from dataclasses import replace

from enrolcast.errors import InputError
from enrolcast.results import counted
from enrolcast_service.charts.style import BLUE, INK, ORANGE, Spec, chart
from enrolcast_service.charts.tables import Table
from enrolcast_service.charts.wording import level, long_date, percent
from enrolcast_service.contract.schemas import Output
from enrolcast_service.contract.views import Views
from enrolcast_service.recruitment.centres.requests import DeadlineRequest, WhatIfRequest
from enrolcast_service.recruitment.centres.schemas import (
    AddCentresResponse,
    ChanceByCentres,
    CloseCentresResponse,
    WhatIfResponse,
)
from enrolcast_service.recruitment.centres.side_by_side import dates_chart
from enrolcast_service.recruitment.views.completion import dates_table
from enrolcast_service.recruitment.views.forecast import FORECAST_VIEWS

_MOST_DOTS = 60


def _chance_chart(
    title: str, across: str, request: DeadlineRequest, points: Sequence[ChanceByCentres], answer: int | None
) -> Spec:
    rows = [{"centres": p.centres, "chance": p.probability, "label": percent(p.probability)} for p in points]
    last = max(points[-1].centres, 1)
    ticks = {"title": across, "grid": False, "format": ",d", "tickCount": min(last, 10)}
    x = {
        "field": "centres",
        "type": "quantitative",
        "scale": {"domain": [0, last], "nice": False},
        "axis": ticks,
    }
    y = {
        "field": "chance",
        "type": "quantitative",
        "scale": {"domain": [0, 1]},
        "axis": {"title": "Chance of making the deadline", "format": "%", "tickCount": 5},
    }
    wanted = {"values": [{"chance": request.probability, "label": f"Wanted: {level(request.probability)}"}]}
    chosen = {"values": [row for row in rows if row["centres"] == answer]}
    tooltip = [{"field": "centres", "title": across}, {"field": "label", "title": "Chance"}]
    side = {"align": "right", "dx": -9} if 2 * (answer or 0) > last else {"align": "left", "dx": 9}
    layers = [
        {"data": wanted, "mark": {"type": "rule", "color": ORANGE, "strokeDash": [5, 4], "strokeWidth": 1.5}},
        {
            "data": wanted,
            "mark": {"type": "text", "color": ORANGE, "align": "left", "dx": 6, "dy": 11},
            "encoding": {"x": {"value": 0}, "text": {"field": "label"}},
        },
        {
            "data": {"values": rows},
            "mark": {"type": "line", "color": BLUE, "point": len(rows) <= _MOST_DOTS},
            "encoding": {"x": x, "tooltip": tooltip},
        },
        {
            "data": chosen,
            "mark": {"type": "circle", "color": INK, "size": 110, "opacity": 1},
            "encoding": {"x": x},
        },
        {
            "data": chosen,
            "mark": {"type": "text", "color": INK, "fontWeight": "bold", "fontSize": 13, "dy": -11} | side,
            "encoding": {"x": x, "text": {"field": "label"}},
        },
    ]
    subtitle = (
        f"As the trial stands, {percent(points[0].probability)} chance of {request.target:,} patients "
        f"by {long_date(request.deadline)}"
    )
    return chart(title, subtitle, encoding={"y": y}, layer=layers)


def added_chart(request: DeadlineRequest, response: AddCentresResponse) -> Spec:
    needed, wanted = response.centres_needed, level(request.probability)
    title = f"Add {counted(needed, 'centre')} for" if needed else "No more centres are needed for"
    title = "The centres allowed cannot give" if needed is None else title
    return _chance_chart(
        f"{title} a chance of {wanted}", "Centres added", request, response.by_centres, needed
    )


def closed_chart(request: DeadlineRequest, response: CloseCentresResponse) -> Spec:
    closed = len(response.centres_to_close)
    title = f"{counted(closed, 'centre') if closed else 'No centre'} can close"
    title += f" with a chance of {level(request.probability)} kept"
    return _chance_chart(title, "Centres closed, weakest first", request, response.by_centres, closed)


def _table(rows: Sequence[Output], *columns: str) -> Table:
    return Table(columns, [[getattr(row, name) for name in columns] for row in rows])


def mix_table(_: DeadlineRequest, response: AddCentresResponse) -> Table:
    if response.mix is None:
        reason = response.reason.message if response.reason else "This view needs priced `options`."
        raise InputError(reason, "options")
    parts = ("centres", "centre_months", "patients", "total")
    return Table(
        ["country", "centres", "expected_patients", *(f"cost_{part}" for part in parts)],
        [
            [row.country, row.centres, row.expected_patients, *(getattr(row.cost, part) for part in parts)]
            for row in response.mix
        ],
    )


def scenarios_chart(request: WhatIfRequest, response: WhatIfResponse) -> Spec:
    scenarios = (response.baseline, *response.scenarios)
    rows, deadlines = (
        {row.name: row.completion for row in scenarios},
        {row.name: row.deadline for row in scenarios},
    )
    title, marked = "Completion date by scenario", response.baseline.name
    return dates_chart(title, rows, marked, request.deadline, deadlines, request.trial.as_of)


def scenarios_table(_: WhatIfRequest, response: WhatIfResponse) -> Table:
    columns = ("name", "target", "deadline", "median_days_gained")
    rows = (response.baseline, *response.scenarios)
    return dates_table(columns, [([getattr(row, name) for name in columns], row.completion) for row in rows])


ADD_VIEWS = replace(
    FORECAST_VIEWS,
    charts={"probability": added_chart, **FORECAST_VIEWS.charts},
    tables={
        "probability": lambda _, response: _table(response.by_centres, "centres", "probability", "cost"),
        "mix": mix_table,
        **FORECAST_VIEWS.tables,
    },
)
CLOSE_VIEWS = replace(
    FORECAST_VIEWS,
    charts={"probability": closed_chart, **FORECAST_VIEWS.charts},
    tables={
        "candidates": lambda _, response: _table(
            response.candidates, "id", "country", "expected_patients", "close"
        ),
        "probability": lambda _, response: _table(response.by_centres, "centres", "probability"),
        **FORECAST_VIEWS.tables,
    },
)
WHAT_IF_VIEWS = Views(charts={"scenarios": scenarios_chart}, tables={"scenarios": scenarios_table})
