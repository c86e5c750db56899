"""Charts and tables of a sensitivity study."""

from enrolcast_service.charts.style import MUTED, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.contract.views import Views
from enrolcast_service.recruitment.sensitivity.schemas import (
    SensitivityRequest,
    SensitivityResponse,
    StudiedScenario,
)

_TITLES = {
    "centres": "Number of centres and shape",
    "pauses": "Pauses",
    "opening_delays": "Undeclared opening delays",
    "rate_changes": "Learning and drying-up",
}
_LEVEL_MEANS = ("lost_share", "duration_days")
_FORECAST_MEANS = (
    "forecast_days",
    "absolute_error_days",
    "relative_error",
    "absolute_relative_error",
    "overestimated",
    "coverage",
)


def _panel(scenario: StudiedScenario, field: str, title: str, rules: list[float]) -> Spec:
    values = [
        {
            "series": curve.series,
            "day": f"forecast on day {curve.interim_day}",
            "x": point.disturbance,
            "y": getattr(point, field),
        }
        for curve in scenario.thresholds
        for point in curve.points
    ]
    across: Spec = {"title": "Share of recruitment lost", "axis": {"format": ".0%", "tickCount": 6}}
    if scenario.measure == "centres":
        across = {"title": "Centres", "scale": {"type": "log", "nice": False}, "axis": {"format": "d"}}
    up = {"type": "quantitative", "title": title, "axis": {"format": ".0%"}}
    legend = {"direction": "vertical", "symbolType": "stroke", "symbolSize": 300}
    dashes = {"field": "day", "title": None, "sort": None, "legend": legend | {"symbolStrokeColor": MUTED}}
    lines = {
        "data": {"values": values},
        "encoding": {
            "x": {"field": "x", "type": "quantitative", **across},
            "y": {"field": "y", **up},
            "color": {"field": "series", "type": "nominal", "title": None, "sort": None, "legend": legend},
        },
        "layer": [{"mark": "line", "encoding": {"strokeDash": dashes}}, {"mark": "circle"}],
    }
    marks = {
        "data": {"values": [{"y": value} for value in rules]},
        "mark": {"type": "rule", "color": MUTED},
        "encoding": {"y": {"field": "y", **up}},
    }
    heading = {"text": _TITLES[scenario.scenario], "fontSize": 13}
    return {"title": heading, "width": 320, "height": 200, "layer": [marks, lines]}


def _panels(heading: str, subtitle: str, panels: list[Spec]) -> Spec:
    apart = {"scale": {"color": "independent", "strokeDash": "independent"}}
    spec = chart(heading, subtitle, concat=panels, columns=2, resolve=apart)
    del spec["width"], spec["height"]
    return spec


def error_chart(request: SensitivityRequest, response: SensitivityResponse) -> Spec:
    signed = request.tolerance_on == "relative_error"
    rules = [response.tolerance, *[-response.tolerance] * signed]
    title = "Mean relative error" if signed else "Mean size of the relative error"
    panels = [_panel(scenario, "error", title, rules) for scenario in response.scenarios]
    subtitle = f"Grey line: the tolerance of {100 * response.tolerance:g}%"
    return _panels("Error of the forecast duration", subtitle, panels)


def coverage_chart(request: SensitivityRequest, response: SensitivityResponse) -> Spec:
    panels = [_panel(scenario, "coverage", "Coverage", [response.level]) for scenario in response.scenarios]
    subtitle = f"Grey line: the nominal {100 * response.level:g}%"
    return _panels("How often the interval holds the true duration", subtitle, panels)


def _means(owner: object, names: tuple[str, ...]) -> list[Cell]:
    return [value for name in names for value in getattr(owner, name).model_dump().values()]


def levels_table(request: SensitivityRequest, response: SensitivityResponse) -> Table:
    of_level = ("description", "centres", "shape", "rate_per_month", "unfinished_share")
    of_forecast = ("interim_day", "pause_strategy", "trials")
    means = [name + part for name in _LEVEL_MEANS + _FORECAST_MEANS for part in ("", "_standard_error")]
    rows = [
        [
            scenario.scenario,
            *(getattr(level, name) for name in of_level),
            *(getattr(forecast, name) for name in of_forecast),
            *_means(level, _LEVEL_MEANS),
            *_means(forecast, _FORECAST_MEANS),
        ]
        for scenario in response.scenarios
        for level in scenario.levels
        for forecast in level.forecasts
    ]
    return Table(["scenario", *of_level, *of_forecast, *means], rows)


def thresholds_table(request: SensitivityRequest, response: SensitivityResponse) -> Table:
    rows: list[list[Cell]] = [
        [scenario.scenario, each.series, each.interim_day, each.status, scenario.measure, each.threshold]
        for scenario in response.scenarios
        for each in scenario.thresholds
    ]
    return Table(["scenario", "series", "interim_day", "status", "measure", "threshold"], rows)


def variance_table(request: SensitivityRequest, response: SensitivityResponse) -> Table:
    figures = ("degrees_of_freedom", "sum_of_squares", "share", "f_statistic", "p_value")
    rows: list[list[Cell]] = []
    for scenario in response.scenarios:
        for each in scenario.variance_analyses:
            where: list[Cell] = [scenario.scenario, each.interim_day, each.pause_strategy]
            for effect in each.effects:
                rows.append([*where, ":".join(effect.factors), *(getattr(effect, name) for name in figures)])
            residual = each.residual_degrees_of_freedom, each.residual_sum_of_squares
            rows.append([*where, "residual", *residual, None, None, None])
    return Table(["scenario", "interim_day", "pause_strategy", "effect", *figures], rows)


VIEWS = Views(
    charts={"error": error_chart, "coverage": coverage_chart},
    tables={"levels": levels_table, "thresholds": thresholds_table, "variance": variance_table},
)
