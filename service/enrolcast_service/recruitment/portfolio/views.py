"""A portfolio's charts and table, with the trial that is likeliest to miss its deadline first."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta

from enrolcast.errors import InputError
from enrolcast_service.charts.style import BLUE, INK, MUTED, ORANGE, Spec, chart
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.charts.timeline import date_axis
from enrolcast_service.charts.wording import long_date, percent, printable
from enrolcast_service.contract.views import Views
from enrolcast_service.recruitment.portfolio.schemas import PortfolioResponse, TrialOutcome

_MOST_DRAWN = 50
_ROW_HEIGHT = 22
_AT_RISK = 0.5
_LEAST_MARGIN = timedelta(days=180)
_COLOUR = {"field": "colour", "type": "nominal", "scale": None}


@dataclass(frozen=True)
class _Ranked:
    place: int
    label: str
    trial: TrialOutcome

    @property
    def chance_of_missing(self) -> float | None:
        on_time = self.trial.forecast.completion.probability_by_deadline if self.trial.forecast else None
        return None if on_time is None else 1 - on_time

    @property
    def median_on(self) -> date | None:
        return self.trial.forecast.completion.median_on if self.trial.forecast else None

    @property
    def days_late(self) -> int | None:
        return (self.median_on - self.trial.deadline).days if self.median_on and self.trial.deadline else None

    def date_at(self, probability: float) -> date | None:
        quantiles = self.trial.forecast.completion.quantiles if self.trial.forecast else []
        return next((each.date for each in quantiles if each.probability == probability), None)

    def order(self) -> tuple[bool, float, float]:
        """Equal chances go by lateness. Then come trials with no chance to give, then those with an error."""
        if self.chance_of_missing is None:
            return self.trial.error is not None, math.inf, 0
        return False, -self.chance_of_missing, -math.inf if self.days_late is None else -self.days_late


def _ranked(response: PortfolioResponse) -> list[_Ranked]:
    names = [printable(trial.name or "") for trial in response.trials]
    uses = Counter(names)
    labels = [
        f"Trial {number}" if not name else f"{name} (trial {number})" if uses[name] > 1 else name
        for number, name in enumerate(names, start=1)
    ]
    return sorted(map(_Ranked, range(len(labels)), labels, response.trials), key=_Ranked.order)


def ranking_table(_: None, response: PortfolioResponse) -> Table:
    forecasts = [trial.forecast for trial in response.trials if trial.forecast]
    probabilities = sorted({each.probability for one in forecasts for each in one.completion.quantiles})
    rows: list[list[Cell]] = []
    for rank, each in enumerate(_ranked(response), start=1):
        trial, forecast = each.trial, each.trial.forecast
        rows.append(
            [
                None if each.chance_of_missing is None else rank,
                trial.name,
                each.chance_of_missing,
                trial.deadline,
                each.median_on,
                each.days_late,
                forecast.enrolled if forecast else None,
                trial.target,
                *map(each.date_at, probabilities),
                " ".join(warning.code for warning in forecast.warnings) if forecast else None,
                trial.error.detail if trial.error else None,
                each.place,
            ]
        )
    columns = ["rank", "name", "probability_of_missing_deadline", "deadline", "median_on", "days_late"]
    quantiles = [f"quantile_{probability:g}" for probability in probabilities]
    return Table([*columns, "enrolled", "target", *quantiles, "warnings", "error", "index"], rows)


def _words(each: _Ranked) -> str:
    if each.trial.error:
        return "could not be forecast"
    if each.trial.forecast and not each.trial.forecast.remaining and not each.chance_of_missing:
        return "target reached"
    likely = f"most likely {long_date(each.median_on)}" if each.median_on else long_date(None)
    if each.trial.forecast and not each.trial.forecast.remaining:
        likely = "target reached late"
    if each.chance_of_missing is None:
        return likely if each.trial.deadline else f"no deadline · {likely}"
    return f"{percent(each.chance_of_missing)} · {likely}"


def _subtitle(ranked: list[_Ranked]) -> str:
    chances = [each.chance_of_missing for each in ranked if each.chance_of_missing is not None]
    failed = sum(each.trial.error is not None for each in ranked)
    at_risk = sum(chance > _AT_RISK for chance in chances)
    parts = [
        f"More likely late than not: {at_risk:,} of {len(chances):,}"
        if chances
        else "No trial has a deadline",
        f"Not forecast: {failed:,}" if failed else "",
        f"The first {_MOST_DRAWN} of {len(ranked):,} are drawn" if len(ranked) > _MOST_DRAWN else "",
    ]
    return ". ".join(filter(None, parts))


def _row(each: _Ranked) -> dict[str, object]:
    at_risk = (each.chance_of_missing or 0) > _AT_RISK
    return {"trial": each.label, "words": _words(each), "colour": ORANGE if at_risk else BLUE}


def _by_trial(title: str, ranked: list[_Ranked], rows: list[dict[str, object]], layers: list[Spec]) -> Spec:
    order = {"domain": [row["trial"] for row in rows]}
    axis = {"title": None, "ticks": False, "labelColor": INK, "labelLimit": 220, "labelPadding": 6}
    return chart(
        title,
        _subtitle(ranked),
        data={"values": rows},
        height={"step": _ROW_HEIGHT},
        encoding={
            "y": {"field": "trial", "type": "nominal", "scale": order, "axis": axis},
            "tooltip": [{"field": "trial", "title": "Trial"}, {"field": "words", "title": "Forecast"}],
        },
        layer=layers,
    )


def risk_chart(_: None, response: PortfolioResponse) -> Spec:
    ranked, width = _ranked(response), 400
    rows = [_row(each) | {"chance": each.chance_of_missing} for each in ranked[:_MOST_DRAWN]]
    axis = {"title": None, "format": "%", "tickCount": 4, "values": [0, 0.25, 0.5, 0.75, 1]}
    chance = {"field": "chance", "type": "quantitative", "scale": {"domain": [0, 1]}, "axis": axis}
    layers: list[Spec] = [
        {"mark": {"type": "bar", "height": 14}, "encoding": {"x": chance, "color": _COLOUR}},
        {
            "mark": {"type": "text", "align": "left", "color": MUTED, "dx": 8},
            "encoding": {"x": {"value": width}, "text": {"field": "words"}},
        },
    ]
    return _by_trial("The chance of missing the deadline", ranked, rows, layers) | {"width": width}


def dates_chart(_: None, response: PortfolioResponse) -> Spec:
    """The outermost of each trial's quantiles. One that is far off, or never comes, runs off the edge."""
    ranked = _ranked(response)
    drawn = ranked[:_MOST_DRAWN]
    marked = [day for each in drawn for day in (each.median_on, each.trial.deadline) if day]
    if not marked:
        raise InputError("No trial has a date to draw. Ask for JSON to see why.", "trials")
    margin = max((max(marked) - min(marked)) / 4, _LEAST_MARGIN)
    first, last = min(marked) - margin, max(marked) + margin
    rows = []
    for each in drawn:
        quantiles = each.trial.forecast.completion.quantiles if each.trial.forecast else []
        days = [min(max(quantile.date or last, first), last) for quantile in quantiles if each.median_on]
        ends = {"from": min(days, default=None), "to": max(days, default=None)}
        rows.append(_row(each) | ends | {"date": each.median_on, "deadline": each.trial.deadline})
    when = date_axis(first, last)
    when["axis"] |= {"grid": True, "title": "Dot: most likely. Bar: the outer quantiles. Tick: the deadline"}
    layers: list[Spec] = [
        {
            "mark": {"type": "bar", "height": 8, "opacity": 0.35},
            "encoding": {"x": when | {"field": "from"}, "x2": {"field": "to"}, "color": _COLOUR},
        },
        {"mark": {"type": "circle", "size": 80, "opacity": 1}, "encoding": {"x": when, "color": _COLOUR}},
        {
            "mark": {"type": "tick", "color": INK, "thickness": 2, "size": 16, "opacity": 1},
            "encoding": {"x": when | {"field": "deadline"}},
        },
        {
            "transform": [{"filter": "!isValid(datum.from)"}],
            "mark": {"type": "text", "align": "right", "color": MUTED},
            "encoding": {"x": {"value": "width"}, "text": {"field": "words"}},
        },
    ]
    return _by_trial("When each trial reaches its target", ranked, rows, layers)


PORTFOLIO_VIEWS = Views(
    charts={"ranking": risk_chart, "dates": dates_chart}, tables={"ranking": ranking_table}
)
