"""Patients by calendar month: enrolled, expected and planned."""

from dataclasses import astuple, dataclass, fields
from datetime import date

import numpy as np

from enrolcast.errors import InputError
from enrolcast_service.charts.style import MID_BLUE, PALE_BLUE, PURPLE, Spec, chart
from enrolcast_service.charts.tables import Table
from enrolcast_service.charts.timeline import date_axis, on_line, useful_end
from enrolcast_service.charts.wording import long_date
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.convert import to_trial
from enrolcast_service.recruitment.document import TrialDocument
from enrolcast_service.recruitment.progress.actuals import Actuals
from enrolcast_service.recruitment.requests import TargetRequest
from enrolcast_service.recruitment.schemas import ForecastResponse
from enrolcast_service.recruitment.views.fan import Points, forecast_line
from enrolcast_service.recruitment.views.plan import planned_line

_COLOURS = {"Enrolled": MID_BLUE, "Expected": PALE_BLUE, "Plan": PURPLE}


@dataclass(frozen=True)
class Month:
    """`expected` is the mean still to come in it, so the month of `as_of` can have that and `enrolled`."""

    start: date
    end: date
    enrolled: float | None
    expected: float | None
    planned: float | None


def has_months(trial: TrialDocument, response: ForecastResponse) -> bool:
    return bool(trial.patients or trial.periods or not response.enrolled)


def _so_far(trial: TrialDocument) -> Points:
    line = Actuals(trial, to_trial(trial)).dated if trial.patients or trial.periods else None
    if line is None:
        return [(trial.as_of, 0)]
    return list(zip(Calendar(trial.as_of).dates(line.days), line.totals.tolist(), strict=True))


def by_month(request: TargetRequest, response: ForecastResponse) -> list[Month]:
    """From the first patient or the plan's start to the median finish, as far as the curve goes."""
    today, median = request.trial.as_of, response.completion.median_on
    if not has_months(request.trial, response):
        message = "Counts do not say in which months the patients came. Give `patients` or `periods`."
        raise InputError(message, "trial", "patients")
    past, plan = _so_far(request.trial), planned_line(response)
    ahead = forecast_line((today, response.enrolled), response.curve, None)
    end = max(min(median or date.max, useful_end(today, median, request.deadline), ahead[-1][0]), today)
    # Each line starts on the eve of its first patient.
    first = np.datetime64(min(line[0][0] for line in (past, plan) if line)) + 1
    months = np.arange(first.astype("datetime64[M]"), np.datetime64(end, "M") + 2).astype("datetime64[D]")
    starts, eves = months.tolist(), (months - 1).tolist()
    enrolled, expected, planned = (
        np.diff(on_line(line or past, eves)).round(6).tolist() for line in (past, ahead, plan)
    )
    return [
        Month(
            starts[at],
            last,
            enrolled[at] if starts[at] <= today else None,
            expected[at] if today < last <= ahead[-1][0] and response.remaining else None,
            planned[at] if plan and starts[at] <= plan[-1][0] else None,
        )
        for at, last in enumerate(eves[1:])
    ]


def months_chart(request: TargetRequest, response: ForecastResponse) -> Spec:
    months = by_month(request, response)
    bars, plan = list[Spec](), list[Spec]()
    for month in months:
        counts = dict(zip(_COLOURS, (month.enrolled, month.expected, month.planned), strict=True))
        reading = {name: f"{n:,.1f}".removesuffix(".0") for name, n in counts.items() if n is not None}
        row = {
            "date": month.start,
            "end": month.end,
            "reading": {"Month": long_date(month.start)[2:], **reading},
        }
        done = month.enrolled or 0
        if month.enrolled:
            bars.append(row | {"series": "Enrolled", "base": 0, "count": done})
        if month.expected:
            bars.append(row | {"series": "Expected", "base": done, "count": done + month.expected})
        if month.planned is not None:
            plan.append(row | {"series": "Plan", "count": month.planned})
    shown = {name: colour for name, colour in _COLOURS.items() if plan or name != "Plan"}
    scale = {"domain": list(shown), "range": list(shown.values())}
    today = request.trial.as_of
    across = date_axis(months[0].start if months else today, months[-1].end if months else today)
    encoding = {
        "x": across,
        "x2": {"field": "end"},
        "y": {
            "field": "count",
            "type": "quantitative",
            "axis": {"title": "Patients in the month", "tickCount": 5},
        },
        "color": {"field": "series", "scale": scale, "legend": {"title": None, "symbolType": "square"}},
        "tooltip": {"field": "reading"},
    }
    return chart(
        "Patients by month",
        f"Enrolled up to {long_date(today)}, and the mean of the forecast from then on",
        height=260,
        layer=[
            {
                "data": {"values": bars},
                "mark": {"type": "rect", "aria": False},
                "encoding": encoding | {"y2": {"field": "base"}},
            },
            {
                "data": {"values": plan},
                "mark": {"type": "rule", "strokeWidth": 2.5, "aria": False},
                "encoding": encoding,
            },
        ],
    )


def months_table(request: TargetRequest, response: ForecastResponse) -> Table:
    return Table([each.name for each in fields(Month)], list(map(astuple, by_month(request, response))))
