"""Centres and countries side by side: their rates, their spread, and their tables."""

from collections import Counter
from collections.abc import Sequence

from enrolcast_service.charts.style import BLUE, INK, MUTED, ORANGE, ROOM_FOR_NAMES, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.wording import level, printable
from enrolcast_service.recruitment.schemas import (
    CentreChecks,
    CentreForecast,
    CentreStanding,
    CountryForecast,
    Occupancy,
    OccupancyBin,
    PartForecast,
)
from enrolcast_service.recruitment.views.fan import quantile_columns
from enrolcast_service.recruitment.views.words import FLAGS

_MOST_NAMED = 50
_MOST_DRAWN = 200
_VERDICTS = {
    "consistent": "The spread between centres is consistent with the model",
    "poor-fit": "The spread between centres does not fit the model",
    "too-few-centres": "There are too few centres to test the fit",
}


def rate_text(centre: CentreStanding) -> str:
    rate = centre.rate_per_month
    estimate, lower, upper = (
        "–" if v is None else f"{v:,.2f}" for v in (rate.estimate, rate.lower, rate.upper)
    )
    return f"{estimate} ({lower} to {upper})"


def flag_text(centre: CentreStanding) -> str:
    return ", ".join(FLAGS[flag] for flag in centre.checks.flags)


def status_counts(centres: Sequence[CentreStanding]) -> str:
    counts = Counter(centre.status for centre in centres)
    return ", ".join(f"{count:,} {status}" for status, count in counts.most_common())


def rates_chart(centres: Sequence[CentreStanding], interval_level: float) -> Spec:
    """Fastest first. Planned centres have no rate of their own yet, so they show only if all are planned."""
    opened = [centre for centre in centres if centre.status != "planned"] or centres
    ranked = sorted(opened, key=lambda centre: -(centre.rate_per_month.estimate or 0))
    subtitle = f"With {level(interval_level)} intervals, fastest first"
    if len(opened) < len(centres):
        subtitle += f"; {len(centres) - len(opened):,} planned not shown"
    if len(ranked) > _MOST_DRAWN:
        subtitle += f"; {_MOST_DRAWN} of {len(ranked):,}, evenly spaced by rank"
        ranked = [ranked[at * (len(ranked) - 1) // (_MOST_DRAWN - 1)] for at in range(_MOST_DRAWN)]
    rows = [
        {
            "rank": rank,
            "centre": printable(centre.id),
            **centre.rate_per_month.model_dump(),
            "kind": "Flagged" if centre.checks.flags else "Centre",
            "reading": {
                "Centre": printable(centre.id),
                "Enrolled": f"{centre.enrolled:,}",
                "Patients a month": rate_text(centre),
                "Flags": flag_text(centre) or "none",
            },
        }
        for rank, centre in enumerate(ranked)
    ]
    named = len(rows) <= _MOST_NAMED
    legend = {"title": None, "values": ["Flagged"]} if any(each.checks.flags for each in ranked) else None
    colour = {
        "field": "kind",
        "scale": {"domain": ["Centre", "Flagged"], "range": [BLUE, ORANGE]},
        "legend": legend,
    }
    rate = {"type": "quantitative", "axis": {"title": "Patients a month", "tickCount": 6}}
    layers: list[Spec] = [
        {
            "mark": {"type": "rule", "strokeWidth": 5 if named else 1.5, "opacity": 0.3, "aria": False},
            "encoding": {"x": {"field": "lower", **rate}, "x2": {"field": "upper"}, "color": colour},
        },
        {
            "mark": {"type": "circle", "size": 55 if named else 12, "opacity": 1, "aria": False},
            "encoding": {"x": {"field": "estimate", **rate}, "color": colour},
        },
    ]
    if named:
        text = {"type": "text", "align": "right", "dx": -8, "limit": 130, "color": MUTED, "aria": False}
        layers.append({"mark": text, "encoding": {"x": {"value": 0}, "text": {"field": "centre"}}})
    return chart(
        "Each centre's rate",
        subtitle,
        padding=ROOM_FOR_NAMES,
        height=max(120, 15 * len(rows)) if named else 500,
        data={"values": rows},
        encoding={"y": {"field": "rank", "type": "ordinal", "axis": None}, "tooltip": {"field": "reading"}},
        layer=layers,
    )


def _bin_name(each: OccupancyBin) -> str:
    if each.max_patients is None:
        return f"{each.min_patients}+"
    return (
        str(each.min_patients)
        if each.max_patients == each.min_patients
        else f"{each.min_patients}–{each.max_patients}"
    )


def occupancy_chart(occupancy: Occupancy) -> Spec:
    """A histogram. Ranges differ in width, so a height is the centres in the range over the counts it spans.

    The last range has no end and holds no centre, so it is left to the table.
    """
    rows: list[Spec] = []
    for each in occupancy.bins:
        last = each.min_patients if each.max_patients is None else each.max_patients
        if rows and each.max_patients is None:
            break
        width = last - each.min_patients + 1
        rows.append(
            {
                "from": each.min_patients - 0.5,
                "to": last + 0.5,
                "middle": (each.min_patients + last) / 2,
                "Observed": each.observed / width,
                "Expected": each.expected / width,
                "reading": {
                    "Patients": _bin_name(each),
                    "Centres observed": f"{each.observed:,}",
                    "Centres expected": f"{each.expected:,.2f}",
                },
            }
        )
    scale = {"domain": ["Observed", "Expected"], "range": ["#7fb1dd", INK]}
    across = {
        "type": "quantitative",
        "scale": {"nice": False, "zero": False},
        "axis": {"title": "Patients at the centre", "grid": False, "tickMinStep": 1, "format": ",d"},
    }

    def series(name: str, mark: Spec, **place: Spec) -> Spec:
        axis = {"title": "Centres with each count", "tickCount": 5}
        colour = {"datum": name, "scale": scale, "legend": {"title": None, "symbolType": "square"}}
        height = {"field": name, "type": "quantitative", "axis": axis}
        return {"mark": mark | {"aria": False}, "encoding": {"y": height, "color": colour, **place}}

    bars: Spec = {"x": {"field": "from", **across}, "x2": {"field": "to"}, "y2": {"datum": 0}}
    test = "" if occupancy.p_value is None else f" (p = {occupancy.p_value:.2g})"
    return chart(
        "Centres by their number of patients",
        _VERDICTS[occupancy.verdict] + test,
        data={"values": rows},
        encoding={"tooltip": {"field": "reading"}},
        layer=[
            series("Observed", {"type": "rect", "stroke": "white", "strokeWidth": 0.5}, **bars),
            series("Expected", {"type": "line", "point": {"aria": False}}, x={"field": "middle", **across}),
        ],
    )


def occupancy_table(occupancy: Occupancy) -> Table:
    return Table(
        list(OccupancyBin.model_fields), [list(each.model_dump().values()) for each in occupancy.bins]
    )


def standing_table(centres: Sequence[CentreStanding]) -> Table:
    checks = [name for name in CentreChecks.model_fields if name != "flags"]
    columns = ["id", "country", "status", "enrolled", "exposure_days"]
    rates = ["rate_per_month", "rate_per_month_lower", "rate_per_month_upper"]
    rows = [
        [
            *(getattr(centre, name) for name in columns),
            *centre.rate_per_month.model_dump().values(),
            *(getattr(centre.checks, name) for name in checks),
            " ".join(centre.checks.flags),
        ]
        for centre in centres
    ]
    return Table([*columns, *rates, *checks, "flags"], rows)


def _with_futures(today: Table, parts: Sequence[PartForecast]) -> Table:
    def future(part: PartForecast) -> list[Cell]:
        point = part.at_horizon
        return [point.date, point.mean, *(each.value for each in point.quantiles)]

    columns = [*today.columns, "horizon", "mean", *quantile_columns(parts[0].at_horizon)]
    return Table(columns, [[*row, *future(part)] for row, part in zip(today.rows, parts, strict=True)])


def centres_table(centres: Sequence[CentreForecast]) -> Table:
    table = _with_futures(standing_table(centres), centres)
    rows = [[*row, centre.probability_of_nobody] for row, centre in zip(table.rows, centres, strict=True)]
    return Table([*table.columns, "probability_of_nobody"], rows)


def countries_table(countries: Sequence[CountryForecast]) -> Table:
    rows: list[list[Cell]] = [[each.country, each.centres, each.enrolled] for each in countries]
    return _with_futures(Table(["country", "centres", "enrolled"], rows), countries)
