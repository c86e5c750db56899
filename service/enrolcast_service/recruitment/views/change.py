"""What has changed since an earlier day: the two forecasts together, and who moved it."""

from enrolcast.errors import InputError
from enrolcast_service.charts.style import BLUE, MUTED, ORANGE, ROOM_FOR_NAMES, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.wording import long_date, printable
from enrolcast_service.recruitment.requests import TargetRequest
from enrolcast_service.recruitment.schemas import Change, ForecastResponse, Movement
from enrolcast_service.recruitment.views.fan import Comparator, forecast_line
from enrolcast_service.recruitment.views.plan import enrolment_fan, together
from enrolcast_service.recruitment.views.words import change_words

UNNAMED = "Centres yet to open"
_MOST_DRAWN = 12


def _change(response: ForecastResponse) -> Change:
    if not response.change:
        raise InputError("This view shows what has changed. Give /forecast an earlier day.", "compare_with")
    return response.change


def _earlier(change: Change) -> Comparator:
    line = forecast_line((change.as_of, change.enrolled), change.curve)
    return Comparator(f"Forecast of {long_date(change.as_of)}", MUTED, line)


def change_chart(request: TargetRequest, response: ForecastResponse) -> Spec:
    change = _change(response)
    title = f"The change since {long_date(change.as_of)}"
    return enrolment_fan(
        request, response, title, change_words(change, response.completion), _earlier(change)
    )


def change_table(_: TargetRequest, response: ForecastResponse) -> Table:
    return together(response, "earlier_forecast", _earlier(_change(response)).on)


def movers(change: Change) -> list[tuple[str, str | None, Movement]]:
    """Each centre's name, country and move, the largest first, with the unnamed as one."""
    rows: list[tuple[str, str | None, Movement]] = [(each.id, each.country, each) for each in change.centres]
    rows += [(UNNAMED, None, change.further)] if change.further else []
    return sorted(rows, key=lambda row: -abs(row[2].moved))


def _with_centres(response: ForecastResponse) -> Change:
    if not (change := _change(response)).centres:
        raise InputError("This view needs a `breakdown`, and patients or periods by centre.", "breakdown")
    return change


def movers_chart(_: TargetRequest, response: ForecastResponse) -> Spec:
    change = _with_centres(response)
    ranked = movers(change)
    moves = sorted(
        ((printable(name), each.moved) for name, _, each in ranked[:_MOST_DRAWN]), key=lambda move: move[1]
    )
    if others := ranked[_MOST_DRAWN:]:
        moves.append((f"The other {len(others):,}", sum(each.moved for _, _, each in others)))
    rows = [
        {
            "rank": rank,
            "name": name,
            "moved": moved,
            "label": f"{moved:+,.1f}".replace("-", "−"),
            "colour": ORANGE if moved < 0 else BLUE,
        }
        for rank, (name, moved) in enumerate(moves)
    ]
    across = {
        "field": "moved",
        "type": "quantitative",
        "scale": {"padding": 36},
        "axis": {"title": "Patients gained or lost", "tickCount": 6},
    }
    words = {"type": "text", "color": MUTED, "aria": False}
    beyond = {
        "align": {"expr": "datum.moved < 0 ? 'right' : 'left'"},
        "dx": {"expr": "datum.moved < 0 ? -4 : 4"},
    }
    return chart(
        "Which centres moved the forecast",
        f"Patients expected by {long_date(change.horizon)}: {change.expected_now:,.0f}, "
        f"against {change.expected_then:,.0f} on {long_date(change.as_of)}",
        width=560,
        padding=ROOM_FOR_NAMES,
        height=max(60, 18 * len(rows)),
        data={"values": rows},
        encoding={"y": {"field": "rank", "type": "ordinal", "axis": None}},
        layer=[
            {
                "mark": {"type": "bar", "size": 12},
                "encoding": {"x": across, "color": {"field": "colour", "scale": None}},
            },
            {"mark": words | beyond, "encoding": {"x": across, "text": {"field": "label"}}},
            {
                "mark": words | {"align": "right", "dx": -8, "limit": 130},
                "encoding": {"x": {"value": 0}, "text": {"field": "name"}},
            },
        ],
    )


def movers_table(_: TargetRequest, response: ForecastResponse) -> Table:
    columns = list(Movement.model_fields)
    rows: list[list[Cell]] = [
        [name, country, *(getattr(each, column) for column in columns)]
        for name, country, each in movers(_with_centres(response))
    ]
    return Table(["id", "country", *columns], rows)
