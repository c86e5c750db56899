"""The distribution of a completion date, as a chart and as tables."""

from collections.abc import Sequence
from datetime import date

from enrolcast_service.charts.style import BLUE, MUTED, ORANGE, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.timeline import cut_at, date_axis, deadline_layers, hover_layer, useful_end
from enrolcast_service.charts.wording import percent
from enrolcast_service.recruitment.schemas import Completion
from enrolcast_service.recruitment.views.words import date_ranges

_CHANCE = {
    "field": "chance",
    "type": "quantitative",
    "scale": {"domain": [0, 1]},
    "axis": {
        "title": "Chance of having reached the target",
        "format": "%",
        "values": [0, 0.25, 0.5, 0.75, 1],
    },
}


def completion_chart(
    completion: Completion,
    deadline: date | None,
    title: str = "Chance of reaching the target by each date",
    today: date | None = None,
) -> Spec:
    if not completion.by_date:
        words = {"type": "text", "text": "Next to no chance within 100 years", "color": MUTED, "fontSize": 14}
        return chart(title, height=80, data={"values": [{}]}, mark=words)
    points = _without_long_tail(completion, deadline, today or completion.by_date[0].date)
    first, last = points[0][0], points[-1][0]
    marked = deadline_layers(deadline, first, last)
    if marked and deadline and completion.probability_by_deadline is not None:
        points = sorted((dict(points) | {deadline: completion.probability_by_deadline}).items())
        marked += _chance_at(deadline, completion.probability_by_deadline)
    data = {"values": [{"date": day, "chance": chance} for day, chance in points]}
    line = {"type": "line", "color": BLUE, "interpolate": "monotone", "point": len(points) < 3}
    layers = [
        {
            "data": data,
            "mark": {"type": "area", "interpolate": "monotone", "opacity": 0.12},
            "encoding": {"y": _CHANCE},
        },
        {"data": data, "mark": line, "encoding": {"y": _CHANCE}},
        *marked,
        hover_layer([(day, {"Chance by then": percent(chance)}) for day, chance in points]),
    ]
    subtitle = next((f"{name}: {dates}" for name, dates in date_ranges(completion).items()), "")
    return chart(title, subtitle, encoding={"x": date_axis(first, last)}, layer=layers)


def _without_long_tail(
    completion: Completion, deadline: date | None, today: date
) -> list[tuple[date, float]]:
    """The last few per cent can take decades, and would squash the part that matters."""
    points = [(point.date, point.probability) for point in completion.by_date]
    enough = 0.97 * points[-1][1]
    end = next(day for day, chance in points if chance >= enough)
    end = max(end, deadline or end)
    return cut_at(points, min(end, useful_end(today, completion.median_on, deadline))) or points[:1]


def _chance_at(deadline: date, chance: float) -> list[Spec]:
    data = {"values": [{"date": deadline, "chance": chance, "label": percent(chance)}]}
    above = chance < 0.9
    text = {"type": "text", "color": ORANGE, "fontWeight": "bold", "fontSize": 13, "align": "right"}
    return [
        {
            "data": data,
            "mark": {"type": "circle", "color": ORANGE, "size": 70, "opacity": 1},
            "encoding": {"y": _CHANCE},
        },
        {
            "data": data,
            "mark": text | {"dx": -8, "dy": -10 if above else 14},
            "encoding": {"y": _CHANCE, "text": {"field": "label"}},
        },
    ]


def completion_table(completion: Completion) -> Table:
    return Table(["probability", "date"], [[each.probability, each.date] for each in completion.quantiles])


def chances_table(completion: Completion) -> Table:
    return Table(["date", "probability"], [[each.date, each.probability] for each in completion.by_date])


def dates_table(columns: Sequence[str], rows: Sequence[tuple[Sequence[Cell], Completion]]) -> Table:
    """Each row's own cells, then its completion date."""
    quantiles = [f"q{each.probability:g}" for each in rows[0][1].quantiles]
    return Table(
        [*columns, "probability_by_deadline", "median_on", "mean_days", *quantiles],
        [
            [*cells, done.probability_by_deadline, done.median_on, done.mean_days]
            + [each.date for each in done.quantiles]
            for cells, done in rows
        ],
    )
