"""Several completion dates in one chart or table."""

from collections.abc import Mapping, Sequence
from datetime import date

from enrolcast_service.charts.style import BLUE, INK, MUTED, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.timeline import date_axis, deadline_layers
from enrolcast_service.charts.wording import bands, long_date, percent, printable
from enrolcast_service.recruitment.schemas import Completion


def dates_chart(title: str, rows: Mapping[str, Completion], marked: str, deadline: date | None) -> Spec:
    """One line for each row: its median, and its widest interval. The row named `marked` stands out."""
    widest = bands(each.probability for each in rows[marked].quantiles)[:1]
    known = [each.date for done in rows.values() for each in done.quantiles if each.date]
    known += [done.median_on for done in rows.values() if done.median_on]
    if not known:
        words = {"type": "text", "text": "None finishes within 100 years", "color": MUTED, "fontSize": 14}
        return chart(title, height=80, data={"values": [{}]}, mark=words)
    first, last = min(known), max(known)
    values = []
    for name, done in rows.items():
        dates = {each.probability: each.date for each in done.quantiles}
        lower, upper = (dates[widest[0].lower], dates[widest[0].upper]) if widest else (None, None)
        chance = done.probability_by_deadline
        values.append(
            {
                "name": printable(name) + ("" if chance is None else f"  ({percent(chance)})"),
                "colour": INK if name == marked else BLUE,
                "date": done.median_on,
                "lower": lower,
                "upper": upper or last,
                "reading": {"Median": long_date(done.median_on)}
                | ({widest[0].name: f"{long_date(lower)} to {long_date(upper)}"} if widest else {}),
            }
        )
    axis = date_axis(first, last)
    axis["scale"] |= {"padding": 12}
    names = {"title": None, "labelLimit": 280, "labelColor": INK, "ticks": False, "labelPadding": 8}
    common = {
        "y": {"field": "name", "type": "nominal", "scale": {"domain": [row["name"] for row in values]}}
        | {"axis": names},
        "color": {"field": "colour", "type": "nominal", "scale": None},
        "tooltip": {"field": "reading"},
    }
    layers = [
        {
            "data": {"values": [row for row in values if row["lower"]]},
            "mark": {"type": "rule", "strokeWidth": 5, "opacity": 0.35, "strokeCap": "round"},
            "encoding": {**common, "x": axis | {"field": "lower"}, "x2": {"field": "upper"}},
        },
        {
            "data": {"values": [row for row in values if row["date"]]},
            "mark": {"type": "circle", "size": 70, "opacity": 1},
            "encoding": common,
        },
        *deadline_layers(deadline, first, last),
    ]
    subtitle = "Median" + "".join(f" and {band.name}" for band in widest)
    subtitle += "; in brackets, the chance of making the deadline" if deadline else ""
    return chart(
        title, subtitle, width=520, height=max(20 * len(rows), 140), encoding={"x": axis}, layer=layers
    )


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
