"""The tables of a forecast's report."""

from collections.abc import Sequence
from datetime import date
from typing import Protocol

from enrolcast_service.charts.wording import bands, level, short_date
from enrolcast_service.recruitment.plan_schemas import PlanGap
from enrolcast_service.recruitment.progress.attention import needing_attention
from enrolcast_service.recruitment.schemas import (
    Change,
    Completion,
    CurvePoint,
    ForecastResponse,
    Movement,
)
from enrolcast_service.recruitment.views.centres import flag_text
from enrolcast_service.recruitment.views.change import movers
from enrolcast_service.recruitment.views.countries import NO_COUNTRY, country_plans, widest_range
from enrolcast_service.recruitment.views.months import Month
from enrolcast_service.recruitment.views.report.blocks import MOST_ROWS, Column, Grid, Value

Row = dict[Column, Value]

_CENTRE, _COUNTRY, _DATE = Column("Centre", "text"), Column("Country", "text"), Column("Date", "date")
_ENROLLED = Column("Enrolled")
_SHORT_LIST = 20


class Dated(Protocol):
    """A milestone, of patients or of events."""

    target: int
    completion: Completion


def completion_cells(done: Completion) -> Row:
    dates = {each.probability: each.date for each in done.quantiles}
    return {
        Column("Most likely", "date"): done.median_on,
        **{
            Column(band.name, "date", span=True): (dates[band.lower], dates[band.upper])
            for band in bands(dates)[:1]
        },
    }


def _count_cells(point: CurvePoint, title: str) -> Row:
    widest = bands(each.probability for each in point.quantiles)[:1]
    return {
        Column(title): point.mean,
        **{Column(band.name, span=True): widest_range(point) for band in widest},
    }


def _gap_cells(gap: PlanGap | None) -> Row:
    return {
        Column("Plan"): gap.planned if gap else None,
        Column("Gap", "change"): gap.gap_patients if gap else None,
    }


def milestones_grid(milestones: Sequence[Dated], so_far: int, counted: str) -> Grid:
    rows: list[Row] = []
    for each in sorted(milestones, key=lambda each: each.target):
        reached, cells = each.target <= so_far, completion_cells(each.completion)
        rows.append(
            {
                Column(f"Milestone, in {counted}"): each.target,
                Column("Reached by", "date"): each.completion.median_on if reached else None,
                **(dict.fromkeys(cells) if reached else cells),
            }
        )
    return Grid.of(f"Milestones in {counted}", rows)


def quantiles_grid(done: Completion) -> Grid:
    rows: list[Row] = [
        {
            Column("Chance of having reached the target", "level"): each.probability,
            Column("By", "date"): each.date,
        }
        for each in sorted(done.quantiles, key=lambda each: each.probability)
    ]
    return Grid.of("Completion", rows)


def curve_grid(name: str, curve: Sequence[CurvePoint]) -> Grid:
    rows: list[Row] = [
        {
            _DATE: point.date,
            Column("Expected"): point.mean,
            **{Column(f"{level(each.probability)} quantile"): each.value for each in point.quantiles},
        }
        for point in curve
    ]
    return Grid.of(name, rows, printed=0)


def months_grid(months: Sequence[Month]) -> Grid:
    rows: list[Row] = [
        {
            Column("Month ending", "date"): month.end,
            _ENROLLED: month.enrolled,
            Column("Expected still to come", "mean"): month.expected,
            Column("Plan", "mean"): month.planned,
        }
        for month in months
    ]
    return Grid.of("Months", rows, printed=0)


def openings_grid(response: ForecastResponse) -> Grid:
    rows: list[Row] = [
        {
            _CENTRE: each.id,
            _COUNTRY: each.country,
            Column("Planned opening", "date"): each.planned_on,
            Column("Opened", "date"): each.opened_on,
            Column("Days late", "change"): each.days_late,
            Column("Note", "text"): "Overdue" if each.overdue else None,
        }
        for each in (response.against_plan.centres if response.against_plan else ())
        if each.planned_on
    ]
    return Grid.of("Openings", rows, printed=0)


def attention_grid(response: ForecastResponse) -> Grid:
    enrolled = {each.id: each.enrolled for each in response.centres}
    rows: list[Row] = [
        {
            _CENTRE: each.id,
            _COUNTRY: each.country,
            _ENROLLED: enrolled[each.id],
            Column("Patients short"): each.patients_short,
            Column("Why", "prose"): " ".join(reason.message for reason in each.reasons),
        }
        for each in needing_attention(response)
    ]
    note = "The furthest behind come first: behind their plan, or else behind the other centres."
    return Grid.of("Attention", rows, note, _SHORT_LIST)


def change_grids(change: Change) -> list[Grid]:
    def cells(move: Movement) -> Row:
        return {
            Column("Enrolled since"): move.enrolled_since,
            Column("Expected since"): move.expected_since,
            Column(f"By {short_date(change.horizon)}, expected then"): move.expected_then,
            Column("Expected now"): move.expected_now,
            Column("Change", "change"): move.moved,
        }

    countries: list[Row] = [
        {_COUNTRY: each.country or NO_COUNTRY, **cells(each)} for each in change.countries
    ]
    centres: list[Row] = [
        {_CENTRE: name, _COUNTRY: country, **cells(each)} for name, country, each in movers(change)
    ]
    return [
        Grid.of("Change by country", countries, printed=_SHORT_LIST),
        Grid.of("Change by centre", centres, printed=0),
    ]


def _expected(horizon: date) -> str:
    return f"Expected by {short_date(horizon)}"


def countries_grid(response: ForecastResponse) -> Grid:
    plans = country_plans(response)
    rows: list[Row] = [
        {
            _COUNTRY: each.country or NO_COUNTRY,
            Column("Centres"): each.centres,
            Column("Opened"): plan.centres_opened if (plan := plans.get(each.country)) else None,
            _ENROLLED: each.enrolled,
            **_gap_cells(plan),
            Column("Gap in days", "change"): plan.gap_days if plan else None,
            **_count_cells(each.at_horizon, _expected(response.horizon)),
        }
        for each in sorted(response.countries, key=lambda each: -each.enrolled)
    ]
    return Grid.of("Countries", rows)


def centres_grid(response: ForecastResponse) -> Grid:
    plans = {each.id: each for each in response.against_plan.centres} if response.against_plan else {}
    centres = response.centres
    note = "A rate draws on the other centres too. A flag marks what chance is unlikely to explain."
    if len(centres) > MOST_ROWS:
        centres = sorted(centres, key=lambda centre: (not centre.checks.flags, -centre.enrolled))
        note += " Flagged centres come first, then the largest."
    rows: list[Row] = [
        {
            _CENTRE: each.id,
            _COUNTRY: each.country,
            Column("Status", "text"): each.status.capitalize(),
            _ENROLLED: each.enrolled,
            **_gap_cells(plans.get(each.id)),
            Column("Patients a month", "rate"): each.rate_per_month.estimate,
            **_count_cells(each.at_horizon, _expected(response.horizon)),
            Column("Flags", "text"): flag_text(each),
        }
        for each in centres
    ]
    return Grid.of("Centres", rows, note)
