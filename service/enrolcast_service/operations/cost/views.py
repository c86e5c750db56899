"""The charts and tables of /cost-forecast."""

from datetime import date

from enrolcast.operations.cost import KINDS
from enrolcast_service.charts.style import BLUE, GREEN, INK, MUTED, ORANGE, SERIES, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.timeline import Row, date_axis, hover_layer, useful_end
from enrolcast_service.charts.wording import FURTHER_CENTRES, bands, long_date, percent, printable
from enrolcast_service.contract.views import Views
from enrolcast_service.operations.cost.schemas import (
    CostCurvePoint,
    CostQuantile,
    CostRequest,
    CostResponse,
    IfClosed,
    MeansByKind,
)

_LABELS = dict(
    zip(KINDS, ("Screening", "Randomisation", "Patient time", "Opening centres", "Centre time"), strict=True)
)
_BAND_COLOURS = ("#d9e8f6", "#a9cbe9")
_MONEY_AXIS = {"labelExpr": "replace(format(datum.value, '~s'), 'G', 'bn')", "tickCount": 6}
_LEGEND = {"title": None, "symbolType": "square", "symbolOpacity": 1}


def _money(value: float | None) -> str:
    return "no end" if value is None else f"{value:,.{0 if abs(value) >= 100 else 2}f}"


def _ranges(quantiles: list[CostQuantile]) -> dict[str, str]:
    at = {each.probability: each.value for each in quantiles}
    return {band.name: f"{_money(at[band.lower])} to {_money(at[band.upper])}" for band in bands(at)}


def _ahead(request: CostRequest, response: CostResponse) -> list[CostCurvePoint]:
    """The curve in order of date, from nothing on `as_of`."""
    start = CostCurvePoint(
        date=request.trial.as_of,
        mean=0,
        quantiles=[CostQuantile(probability=p, value=0) for p in request.quantiles],
        mean_by_kind=MeansByKind(**dict.fromkeys(KINDS, 0)),
    )
    later = {point.date: point for point in response.curve if point.date > start.date}
    end = (
        date.max if request.dates else useful_end(start.date, response.completion.median_on, request.deadline)
    )
    days = [day for day in sorted(later) if (day - end).days <= (request.follow_up_days or 0)]
    return [start, *(later[day] for day in days or sorted(later)[:1])]


def _height(request: CostRequest) -> Spec:
    axis = {"title": f"Cost after {long_date(request.trial.as_of)}", **_MONEY_AXIS}
    return {"field": "cost", "type": "quantitative", "axis": axis}


def _colour(colours: dict[str, str]) -> Spec:
    scale = {"domain": list(colours), "range": list(colours.values())}
    return {"field": "series", "type": "nominal", "scale": scale, "legend": _LEGEND}


def _cost_chart(request: CostRequest, response: CostResponse) -> Spec:
    points, drawn = _ahead(request, response), bands(request.quantiles)[: len(_BAND_COLOURS)]
    values = [(point.date, {each.probability: each.value for each in point.quantiles}) for point in points]
    colours = {"Mean": BLUE} | {band.name: colour for band, colour in zip(drawn, _BAND_COLOURS, strict=False)}
    encoding = {"y": _height(request), "color": _colour(colours)}
    layers: list[Spec] = [
        {
            "data": {
                "values": [
                    {"date": day, "cost": at[band.lower], "upper": at[band.upper], "series": band.name}
                    for day, at in values
                ]
            },
            "mark": {"type": "area", "opacity": 1},
            "encoding": encoding | {"y2": {"field": "upper"}},
        }
        for band in drawn
    ]
    means = [{"date": point.date, "cost": point.mean, "series": "Mean"} for point in points]
    layers += [
        {"data": {"values": means}, "mark": {"type": "line", "strokeWidth": 2}, "encoding": encoding},
        *_budget_layers(request, response),
        hover_layer(
            [(point.date, {"Mean": _money(point.mean), **_ranges(point.quantiles)}) for point in points]
        ),
    ]
    mean = response.cost.mean
    return chart(
        "Cost to completion" + ("" if mean is None else f": {_money(mean)} on average"),
        next((f"{name}: {ends}" for name, ends in _ranges(response.cost.quantiles).items()), ""),
        encoding={"x": date_axis(points[0].date, points[-1].date)},
        layer=layers,
    )


def _budget_layers(request: CostRequest, response: CostResponse) -> list[Spec]:
    """A budget far above the curve would squash it, so it gets no line."""
    budget, chance = request.budget, response.probability_within_budget
    if budget is None or chance is None or budget > 3 * max(point.mean for point in response.curve):
        return []
    label = f"Budget {_money(budget)}: {percent(chance)} chance that it is enough"
    data, start = {"values": [{"cost": budget, "label": label}]}, {"x": {"value": 0}, "y": _height(request)}
    line = {"type": "rule", "color": GREEN, "strokeDash": [5, 4], "strokeWidth": 1.5}
    words = {"type": "text", "color": GREEN, "align": "left", "baseline": "bottom", "dx": 6, "dy": -4}
    return [
        {"data": data, "mark": line, "encoding": {**start, "x2": {"value": "width"}}},
        {"data": data, "mark": words, "encoding": {**start, "text": {"field": "label"}}},
    ]


def _kinds_chart(request: CostRequest, response: CostResponse) -> Spec:
    points = _ahead(request, response)
    parts = [(point.date, point.mean_by_kind.model_dump()) for point in points]
    rows = [
        {"date": day, "cost": means[kind], "series": _LABELS[kind], "order": order}
        for day, means in parts
        for order, kind in enumerate(KINDS)
    ]
    colour = _colour(dict(zip(_LABELS.values(), SERIES, strict=False)))
    stack = {"y": _height(request) | {"stack": "zero"}, "color": colour, "order": {"field": "order"}}
    readings = [(day, {_LABELS[kind]: _money(means[kind]) for kind in KINDS}) for day, means in parts]
    return chart(
        "Expected cost by kind",
        encoding={"x": date_axis(points[0].date, points[-1].date)},
        layer=[
            {"data": {"values": rows}, "mark": {"type": "area", "opacity": 0.85}, "encoding": stack},
            hover_layer(readings),
        ],
    )


def _closing_chart(_: CostRequest, response: CostResponse) -> Spec:
    title, saves, costs = "If one centre closed today", "Saves money", "Costs more"
    rows: list[Row] = [
        {"centre": printable(centre.id), "change": change, "delay": closed.delay_days}
        | {"series": saves if change < 0 else costs}
        for centre in response.centres
        if (closed := centre.if_closed) and (change := closed.cost_change) is not None
    ]
    if not rows:
        words = {"type": "text", "text": "No centre can be spared", "color": MUTED, "fontSize": 14}
        return chart(title, height=80, data={"values": [{}]}, mark=words)
    saving = sorted((row for row in rows if row["change"] < 0), key=lambda row: row["change"])
    height = {"field": "change", "type": "quantitative", "axis": {"title": "Change in cost", **_MONEY_AXIS}}
    place = {
        "x": {"field": "delay", "type": "quantitative", "axis": {"title": "Delay, in days"}},
        "y": height,
    }
    tooltip = [
        {"field": "centre", "title": "Centre"},
        {"field": "change", "type": "quantitative", "title": "Change in cost", "format": "+,.0f"},
        {"field": "delay", "type": "quantitative", "title": "Delay, in days", "format": ",.1f"},
    ]
    layers = [
        {
            "data": {"values": [{"change": 0}]},
            "mark": {"type": "rule", "color": MUTED},
            "encoding": {"y": height},
        },
        {
            "data": {"values": rows},
            "mark": {"type": "circle", "size": 60, "opacity": 0.8},
            "encoding": place | {"color": _colour({saves: GREEN, costs: ORANGE}), "tooltip": tooltip},
        },
        {
            "data": {"values": saving[:1]},
            "mark": {"type": "text", "color": INK, "align": "right", "dx": -8, "limit": 140},
            "encoding": place | {"text": {"field": "centre"}},
        },
    ]
    subtitle = f"{len(saving):,} of {len(rows):,} would save money, each closed alone; savings do not add up"
    return chart(title, subtitle, layer=layers)


def _quantile_columns(request: CostRequest) -> list[str]:
    return [f"quantile_{p:g}" for p in request.quantiles]


def _kinds(means: MeansByKind) -> list[Cell]:
    return [getattr(means, kind) for kind in KINDS]


def _cost_table(request: CostRequest, response: CostResponse) -> Table:
    return Table(
        ["date", "mean", *_quantile_columns(request), *KINDS],
        [
            [point.date, point.mean, *(each.value for each in point.quantiles), *_kinds(point.mean_by_kind)]
            for point in response.curve
        ],
    )


def _kinds_table(request: CostRequest, response: CostResponse) -> Table:
    return Table(
        ["kind", "mean", "mean_standard_error", *_quantile_columns(request)],
        [
            [kind, cost.mean, cost.mean_standard_error, *(each.value for each in cost.quantiles)]
            for kind, cost in (*response.by_kind, ("total", response.cost))
        ],
    )


def _countries_table(_: CostRequest, response: CostResponse) -> Table:
    return Table(
        ["country", "mean", *KINDS],
        [[each.country, each.mean, *_kinds(each.mean_by_kind)] for each in response.countries],
    )


def _centres_table(_: CostRequest, response: CostResponse) -> Table:
    changes = list(IfClosed.model_fields)
    further: list[list[Cell]] = [
        [FURTHER_CENTRES, None, each.mean, *_kinds(each.mean_by_kind), None, *[None] * len(changes)]
        for each in filter(None, [response.further_centres])
    ]
    return Table(
        ["id", "country", "mean", *KINDS, "pass_probability", *(f"if_closed_{name}" for name in changes)],
        [
            [
                *(each.id, each.country, each.mean, *_kinds(each.mean_by_kind), each.pass_probability),
                *(getattr(each.if_closed, name, None) for name in changes),
            ]
            for each in response.centres
        ]
        + further,
    )


COST_VIEWS = Views(
    charts={"cost": _cost_chart, "kinds": _kinds_chart, "centres": _closing_chart},
    tables={
        "cost": _cost_table,
        "kinds": _kinds_table,
        "countries": _countries_table,
        "centres": _centres_table,
    },
)
