"""Countries side by side: where each stands, against its plan, and where it is heading."""

from enrolcast_service.charts.style import (
    INK,
    MID_BLUE,
    MUTED,
    PALE_BLUE,
    PURPLE,
    ROOM_FOR_NAMES,
    Spec,
    chart,
)
from enrolcast_service.charts.tables import Table
from enrolcast_service.charts.wording import bands, long_date, printable
from enrolcast_service.recruitment.plan_schemas import CountryAgainstPlan
from enrolcast_service.recruitment.schemas import CurvePoint, ForecastResponse
from enrolcast_service.recruitment.views.centres import countries_table

NO_COUNTRY = "None given"
_MOST_DRAWN = 40
_PLAN_COLUMNS = ("planned", "gap_patients", "gap_days", "target", "centres_planned", "centres_opened")


def country_plans(response: ForecastResponse) -> dict[str | None, CountryAgainstPlan]:
    return {each.country: each for each in response.against_plan.countries} if response.against_plan else {}


def widest_range(point: CurvePoint) -> tuple[int, int] | None:
    at = {each.probability: each.value for each in point.quantiles}
    return next(((at[band.lower], at[band.upper]) for band in bands(at)), None)


def countries_chart(response: ForecastResponse) -> Spec:
    plans = country_plans(response)
    ranked = sorted(response.countries, key=lambda each: (-each.enrolled, -each.at_horizon.mean))[
        :_MOST_DRAWN
    ]
    expected = f"Expected by {long_date(response.horizon)}"
    interval = next(
        (band.name for band in bands(each.probability for each in response.completion.quantiles)), ""
    )
    rows = []
    for rank, each in enumerate(ranked):
        plan, ends = plans.get(each.country), widest_range(each.at_horizon)
        name = printable(each.country or NO_COUNTRY)
        counts = {
            "Enrolled": each.enrolled,
            "Planned by now": plan and plan.planned,
            expected: each.at_horizon.mean,
        }
        reading = {"Country": name} | {label: f"{n:,.0f}" for label, n in counts.items() if n is not None}
        rows.append(
            dict(zip(("enrolled", "planned", "mean"), counts.values(), strict=True))
            | dict(zip(("lower", "upper"), ends or (None, None), strict=True))
            | {
                "rank": rank,
                "name": name,
                "reading": reading | ({interval: f"{ends[0]:,} to {ends[1]:,}"} if ends else {}),
            }
        )
    parts: list[tuple[str, str, str, Spec]] = [
        (expected, PALE_BLUE, "mean", {"type": "bar", "size": 15}),
        ("Enrolled", MID_BLUE, "enrolled", {"type": "bar", "size": 15}),
        (interval, INK, "lower", {"type": "rule"}),
        ("Planned by now", PURPLE, "planned", {"type": "tick", "size": 23, "thickness": 3, "opacity": 1}),
    ]
    parts = [part for part in parts if any(row[part[2]] is not None for row in rows)]
    scale = {"domain": [part[0] for part in parts], "range": [part[1] for part in parts]}
    layers: list[Spec] = [
        {
            "mark": mark | {"aria": False},
            "encoding": {
                "x": {"field": field, "type": "quantitative", "axis": {"title": "Patients", "tickCount": 6}},
                "color": {"datum": series, "scale": scale, "legend": {"title": None, "symbolType": "square"}},
                **({"x2": {"field": "upper"}} if field == "lower" else {}),
            },
        }
        for series, _, field, mark in parts
    ]
    names = {"type": "text", "align": "right", "dx": -8, "limit": 130, "color": MUTED, "aria": False}
    more = len(response.countries) > len(ranked)
    return chart(
        "Countries side by side",
        f"The {len(ranked)} largest of {len(response.countries):,}" if more else "The largest first",
        width=600,
        padding=ROOM_FOR_NAMES,
        height=max(60, (28 if len(rows) <= 20 else 20) * len(rows)),
        data={"values": rows},
        encoding={"y": {"field": "rank", "type": "ordinal", "axis": None}, "tooltip": {"field": "reading"}},
        layer=[*layers, {"mark": names, "encoding": {"x": {"value": 0}, "text": {"field": "name"}}}],
    )


def side_by_side_table(response: ForecastResponse) -> Table:
    """The plan's columns come only with a plan."""
    table, plans = countries_table(response.countries), country_plans(response)
    columns = _PLAN_COLUMNS if plans else ()
    rows = [
        [*row, *(getattr(plans.get(each.country), name, None) for name in columns)]
        for row, each in zip(table.rows, response.countries, strict=True)
    ]
    return Table([*table.columns, *columns], rows)
