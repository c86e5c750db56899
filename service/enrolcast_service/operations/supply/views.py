"""The charts and tables of /supply-forecast."""

from collections.abc import Sequence

from enrolcast_service.charts.style import INK, SERIES, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.wording import FURTHER_CENTRES, level, long_date, printable
from enrolcast_service.contract.views import Views
from enrolcast_service.operations.supply.schemas import PlaceDemand, SupplyRequest, SupplyResponse

_MOST_BARS = 60
_BAR_HEIGHT = 15


def _demand_chart(request: SupplyRequest, places: Sequence[tuple[str, PlaceDemand]], kind: str) -> Spec:
    largest = sorted(places, key=lambda place: -place[1].patients.mean)[: _MOST_BARS // len(request.arms)]
    rows = [
        {
            "place": printable(name),
            "rank": rank,
            "arm": printable(arm.id),
            "mean": arm.mean,
            "bound": arm.upper_bound,
        }
        for rank, (name, place) in enumerate(largest)
        for arm in place.arms
    ]
    arms = [printable(arm.id) for arm in request.arms]
    colours = {"range": SERIES} if len(arms) <= len(SERIES) else {"scheme": "tableau20"}
    legend = {"title": None, "symbolType": "square", "symbolOpacity": 1, "columns": 5}
    colour = {"field": "arm", "type": "nominal", "scale": {"domain": arms, **colours}, "legend": legend}
    axis = {
        "title": "Further patients: expected (dark) and upper bound (pale)",
        "tickMinStep": 1,
        "format": ",~f",
    }
    bound, mean = (
        {"field": name, "type": "quantitative", "axis": axis, "stack": None} for name in ("bound", "mean")
    )
    until = f"up to {long_date(request.supply_until)}" if request.supply_until else "up to the target"
    risk = f"at most a {level(request.risk)} risk of running out at each"
    some = f"; the {len(largest)} largest of {len(places):,}" if len(largest) < len(places) else ""
    return chart(
        f"Patients to supply {kind}",
        f"After {long_date(request.trial.as_of)}, {until}; {risk}{some}",
        height=max(_BAR_HEIGHT * (len(rows) + len(largest)), 80),
        data={"values": rows},
        encoding={
            "y": {"field": "place", "type": "nominal", "sort": {"field": "rank", "op": "min"}, "title": None},
            "yOffset": {"field": "arm", "type": "nominal", "scale": {"domain": arms}},
            "tooltip": [
                {"field": "place", "title": "Place"},
                {"field": "arm", "title": "Arm"},
                {"field": "mean", "type": "quantitative", "title": "Expected", "format": ",.1f"},
                {"field": "bound", "type": "quantitative", "title": "Upper bound", "format": ",d"},
            ],
        },
        layer=[
            {"mark": {"type": "bar", "opacity": 0.3}, "encoding": {"x": bound, "color": colour}},
            {"mark": "bar", "encoding": {"x": mean, "color": colour}},
            {
                "mark": {"type": "text", "color": INK, "align": "left", "dx": 4},
                "encoding": {"x": bound, "text": {"field": "bound", "type": "quantitative", "format": ",d"}},
            },
        ],
    )


def _countries_chart(request: SupplyRequest, response: SupplyResponse) -> Spec:
    if not response.countries:
        return _demand_chart(request, [("All centres", response.overall)], "in the whole trial")
    places = [(each.country or "No country", each) for each in response.countries]
    return _demand_chart(request, places, "in each country")


def _centres_chart(request: SupplyRequest, response: SupplyResponse) -> Spec:
    places: list[tuple[str, PlaceDemand]] = [(each.id, each) for each in response.centres]
    places += [(FURTHER_CENTRES, response.further_centres)] if response.further_centres else []
    return _demand_chart(request, places, "at each centre")


def _supply_table(request: SupplyRequest, response: SupplyResponse) -> Table:
    places: list[tuple[list[Cell], PlaceDemand]] = [(["trial", None, None], response.overall)]
    places += [(["country", each.country, None], each) for each in response.countries]
    places += [(["centre", each.country, each.id], each) for each in response.centres]
    places += (
        [(["further_centres", None, None], response.further_centres)] if response.further_centres else []
    )
    return Table(
        [
            *("place", "country", "centre", "arm", "mean", "upper_bound", "probability_short"),
            *(f"quantile_{p:g}" for p in request.quantiles),
        ],
        [
            [
                *where,
                arm.id,
                arm.mean,
                arm.upper_bound,
                place.probability_short,
                *(q.value for q in arm.quantiles),
            ]
            for where, place in places
            for arm in place.arms
        ],
    )


def _stocking_table(_: SupplyRequest, response: SupplyResponse) -> Table:
    rows = [each.model_dump() for each in response.stocking]
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def _imbalance_table(request: SupplyRequest, response: SupplyResponse) -> Table:
    return Table(
        [
            "arm",
            "against",
            "sd",
            "extra_patients",
            *(f"quantile_{p:g}" for p in request.quantiles),
        ],
        [
            [
                each.id,
                each.against,
                each.sd,
                each.extra_patients,
                *(q.value for q in each.quantiles),
            ]
            for each in response.imbalance
        ],
    )


SUPPLY_VIEWS = Views(
    charts={"countries": _countries_chart, "centres": _centres_chart},
    tables={"supply": _supply_table, "stocking": _stocking_table, "imbalance": _imbalance_table},
)
