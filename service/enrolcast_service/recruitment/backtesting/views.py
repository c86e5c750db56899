"""The charts and tables of /backtest."""

from enrolcast.errors import InputError
from enrolcast_service.charts.style import BLUE, INK, MUTED, ORANGE, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.timeline import Row, date_axis, hover_layer
from enrolcast_service.charts.wording import level, long_date
from enrolcast_service.contract.views import Views
from enrolcast_service.recruitment.backtesting.schemas import (
    BacktestRequest,
    BacktestResponse,
    FinishBacktest,
    Marked,
    MarkedDate,
)

_METHODS = {"adaptive": "Adaptive", "constant": "Constant", "straight_line": "Straight line"}
_FINISH_METHODS = {"adaptive": "Adaptive", "constant": "Constant", "pace": "Recent pace"}
# An interval that ends more than this many times too far off is cut short, so that the rest can be read.
_FURTHEST = 4


def _colour(colours: dict[str, str]) -> Spec:
    scale = {"domain": list(colours), "range": list(colours.values())}
    return {"field": "series", "type": "nominal", "scale": scale, "legend": {"title": None}}


def forecasts_chart(_: BacktestRequest, response: BacktestResponse) -> Spec:
    """Each forecast less its outcome, so that an interval holds when it crosses zero."""
    rows: list[Row] = []
    for cut in response.cuts:
        for check in cut.forecasts:
            for name, label in _METHODS.items():
                said: Marked = getattr(check, name)
                ends = {"median": said.median, "lower": said.lower, "upper": said.upper}
                errors = {end: (said.median if n is None else n) - check.outcome for end, n in ends.items()}
                interval = "" if said.lower is None else f" ({said.lower:,} to {said.upper:,})"
                span = f"{long_date(cut.as_of)} to {long_date(check.date)}"
                words = {"forecast": f"{said.median:,.0f}{interval}", "outcome": f"{check.outcome:,}"}
                rows.append({"span": span, "series": label, **errors, **words})
    summary, colours = response.summary, dict(zip(_METHODS.values(), (BLUE, ORANGE, MUTED), strict=True))
    across = {"type": "quantitative", "title": "Forecast less outcome, in patients (right is too hopeful)"}
    shared = {
        "y": {"field": "span", "type": "nominal", "sort": None, "title": None, "axis": {"labelLimit": 280}},
        "yOffset": {"field": "series", "sort": list(colours)},
        "color": _colour(colours),
        "tooltip": [{"field": name} for name in ("span", "series", "forecast", "outcome")],
    }
    held = f"adaptive {summary.adaptive.coverage:.0%}, constant {summary.constant.coverage:.0%}"
    return chart(
        "Past forecasts against what happened",
        f"Share of {level(response.level)} intervals that held the outcome: {held}",
        width=460,
        height=34 * summary.forecasts + 20,
        data={"values": rows},
        layer=[
            {"mark": {"type": "rule", "color": INK}, "encoding": {"x": {"datum": 0, **across}}},
            {
                "mark": {"type": "rule", "strokeWidth": 2},
                "encoding": {**shared, "x": {"field": "lower", **across}, "x2": {"field": "upper"}},
            },
            {
                "mark": {"type": "circle", "size": 45, "opacity": 1},
                "encoding": {**shared, "x": {"field": "median", **across}},
            },
        ],
    )


def _finish(response: BacktestResponse) -> FinishBacktest:
    if not response.finish:
        raise InputError("No cut has 20 patients and 14 days to go, so no finish date is scored.", "cuts")
    return response.finish


def finish_chart(_: BacktestRequest, response: BacktestResponse) -> Spec:
    """Each cut's interval of dates, against a rule on the day that came."""
    finish, rows = _finish(response), list[Row]()
    first = finish.cuts[0].as_of
    last = first + (finish.reached_on - first) * _FURTHEST
    for cut in finish.cuts:
        for name, label in _FINISH_METHODS.items():
            said: MarkedDate = getattr(cut, name)
            ends = {end: getattr(said, end) for end in ("lower", "median", "upper")}
            low, middle, high = (long_date(when) if when else "beyond 100 years" for when in ends.values())
            shown = {end: min(when or last, last) for end, when in ends.items()}
            span = f"{long_date(cut.as_of)}, {cut.enrolled:,} patients"
            rows.append({"span": span, "series": label, **shown, "forecast": f"{middle} ({low} to {high})"})
    colours = dict(zip(_FINISH_METHODS.values(), (BLUE, ORANGE, MUTED), strict=True))
    dates = date_axis(first, max(finish.reached_on, *(row["upper"] for row in rows)))
    shared = {
        "y": {"field": "span", "type": "nominal", "sort": None, "title": None, "axis": {"labelLimit": 280}},
        "yOffset": {"field": "series", "sort": list(colours)},
        "color": _colour(colours),
        "tooltip": [{"field": name} for name in ("span", "series", "forecast")],
    }
    held = f"adaptive {finish.adaptive.coverage:.0%}, recent pace {finish.pace.coverage:.0%}"
    return chart(
        f"Patient {finish.target:,} came on {long_date(finish.reached_on)}",
        f"Share of past {level(response.level)} intervals that held that day: {held}",
        width=460,
        height=40 * len(finish.cuts) + 20,
        data={"values": rows},
        layer=[
            {
                "data": {"values": [{"date": finish.reached_on}]},
                "mark": {"type": "rule", "color": INK},
                "encoding": {"x": dates},
            },
            {
                "mark": {"type": "rule", "strokeWidth": 2},
                "encoding": {**shared, "x": dates | {"field": "lower"}, "x2": {"field": "upper"}},
            },
            {
                "mark": {"type": "circle", "size": 45, "opacity": 1},
                "encoding": {**shared, "x": dates | {"field": "median"}},
            },
        ],
    )


def finish_table(_: BacktestRequest, response: BacktestResponse) -> Table:
    finish = _finish(response)
    rows: list[list[Cell]] = [
        [cut.as_of, cut.enrolled, finish.reached_on, name, *getattr(cut, name).model_dump().values()]
        for cut in finish.cuts
        for name in _FINISH_METHODS
    ]
    return Table(["as_of", "enrolled", "reached_on", "method", *MarkedDate.model_fields], rows)


def control_chart(_: BacktestRequest, response: BacktestResponse) -> Spec:
    control, band = response.control_chart, f"{level(response.level)} band"
    colour = _colour({"Enrolled": INK, "Median forecast": BLUE, band: "#d9e8f6"})
    height = {"type": "quantitative", "title": "Patients enrolled", "scale": {"zero": False}}

    def layer(series: str, mark: Spec, field: str, **more: Spec) -> Spec:
        rows = [point.model_dump() | {"series": series} for point in control.points]
        encoding = {"y": {"field": field, **height}, "color": colour, **more}
        return {"data": {"values": rows}, "mark": mark, "encoding": encoding}

    layers = [
        layer(band, {"type": "area", "opacity": 1}, "lower", y2={"field": "upper"}),
        layer("Median forecast", {"type": "line"}, "median"),
        layer("Enrolled", {"type": "line", "interpolate": "step-after"}, "enrolled"),
        hover_layer(
            [
                (p.date, {"Enrolled": f"{p.enrolled:,}", band: f"{p.lower:,} to {p.upper:,}"})
                for p in control.points
            ]
        ),
    ]
    verdict = "Enrolment has stayed inside the band"
    if control.left_band_on:
        verdict = f"Enrolment first went {control.side} the band on {long_date(control.left_band_on)}"
        today = control.points[-1]
        verdict += "; it is back inside" if today.lower <= today.enrolled <= today.upper else ""
        rule = {"type": "rule", "color": ORANGE, "strokeDash": [5, 4]}
        layers.append({"data": {"values": [{"date": control.left_band_on}]}, "mark": rule})
    dates = date_axis(control.forecast_on, control.points[-1].date)
    title = f"The forecast of {long_date(control.forecast_on)} against enrolment since"
    return chart(title, verdict, encoding={"x": dates}, layer=layers)


def forecasts_table(_: BacktestRequest, response: BacktestResponse) -> Table:
    rows: list[list[Cell]] = [
        [
            cut.as_of,
            cut.enrolled,
            check.date,
            check.outcome,
            name,
            *getattr(check, name).model_dump().values(),
        ]
        for cut in response.cuts
        for check in cut.forecasts
        for name in _METHODS
    ]
    return Table(["as_of", "enrolled", "date", "outcome", "method", *Marked.model_fields], rows)


def control_table(_: BacktestRequest, response: BacktestResponse) -> Table:
    points = [point.model_dump() for point in response.control_chart.points]
    return Table(list(points[0]), [list(point.values()) for point in points])


VIEWS = Views(
    charts={"forecasts": forecasts_chart, "control": control_chart, "finish": finish_chart},
    tables={"forecasts": forecasts_table, "control": control_table, "finish": finish_table},
)
