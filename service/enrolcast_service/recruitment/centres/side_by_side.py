"""Several completion dates in one chart."""

from collections.abc import Mapping
from datetime import date

from enrolcast._moved import keep_released_names
from enrolcast_service.charts.style import BLUE, INK, MUTED, ORANGE, ROOM_FOR_NAMES, Spec, chart
from enrolcast_service.charts.timeline import Row, date_axis, deadline_layers, useful_end
from enrolcast_service.charts.wording import bands, long_date, percent, printable
from enrolcast_service.recruitment.schemas import Completion


def dates_chart(
    title: str,
    rows: Mapping[str, Completion],
    marked: str,
    deadline: date | None,
    own_deadlines: Mapping[str, date | None] | None = None,
    today: date | None = None,
) -> Spec:
    """One line for each row: its median, and its widest interval. The row named `marked` stands out.

    If any of `own_deadlines` differs from `deadline`, each row is drawn against its own.
    """
    widest = bands(each.probability for each in rows[marked].quantiles)[:1]
    known = [each.date for done in rows.values() for each in done.quantiles if each.date]
    known += [done.median_on for done in rows.values() if done.median_on]
    if not known:
        words = {"type": "text", "text": "None finishes within 100 years", "color": MUTED, "fontSize": 14}
        return chart(title, height=80, data={"values": [{}]}, mark=words)
    deadlines = {name: (own_deadlines or {}).get(name, deadline) for name in rows}
    first = min(known)
    ends = (useful_end(today or first, done.median_on, deadlines[name]) for name, done in rows.items())
    last = max(min(max(known), max(ends)), first)
    values: list[Row] = []
    for name, done in rows.items():
        dates = {each.probability: each.date for each in done.quantiles}
        lower, upper = (dates[widest[0].lower], dates[widest[0].upper]) if widest else (None, None)
        chance = done.probability_by_deadline
        values.append(
            {
                "name": printable(name) + ("" if chance is None else f"  ({percent(chance)})"),
                "colour": INK if name == marked else BLUE,
                "date": done.median_on if done.median_on and done.median_on <= last else None,
                "lower": lower and min(lower, last),
                "upper": min(upper or last, last),
                "onward": bool(widest) and (upper is None or upper > last),
                "deadline": deadlines[name],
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
    layers: list[Spec] = [
        {
            "data": {"values": [row for row in values if row["lower"]]},
            "mark": {"type": "rule", "strokeWidth": 5, "opacity": 0.35, "strokeCap": "round", "aria": False},
            "encoding": {**common, "x": axis | {"field": "lower"}, "x2": {"field": "upper"}},
        },
        {
            "data": {"values": [row for row in values if row["date"]]},
            "mark": {"type": "circle", "size": 70, "opacity": 1, "aria": False},
            "encoding": common,
        },
        {
            "data": {"values": [row for row in values if row["onward"]]},
            "mark": {"type": "point", "shape": "triangle-right", "filled": True, "size": 110, "aria": False},
            "encoding": {**common, "x": axis | {"field": "upper"}},
        },
    ]
    shared = set(deadlines.values()) == {deadline}
    if shared:
        layers += deadline_layers(deadline, first, last)
    else:
        tick = {"type": "tick", "color": ORANGE, "thickness": 2.5, "size": 16, "opacity": 1}
        place = {"y": common["y"], "x": axis | {"field": "deadline"}}
        layers.append(
            {"data": {"values": [row for row in values if row["deadline"]]}, "mark": tick, "encoding": place}
        )
    subtitle = "Median" + "".join(f" and {band.name}" for band in widest)
    if any(deadlines.values()):
        subtitle += (
            f"; in brackets, the chance of making {'the deadline' if shared else 'its own deadline (orange)'}"
        )
    return chart(
        title,
        subtitle,
        width=520,
        padding=ROOM_FOR_NAMES,
        height=max(20 * len(rows), 140),
        encoding={"x": axis},
        layer=layers,
    )


keep_released_names(__name__)
