"""The charts, tables and report of /fit, /forecast and every route that returns a forecast."""

from typing import TypeVar

from enrolcast.errors import InputError
from enrolcast_service.charts.tables import Cell, Table
from enrolcast_service.contract.views import Views
from enrolcast_service.recruitment.progress.attention import needing_attention
from enrolcast_service.recruitment.requests import TargetRequest
from enrolcast_service.recruitment.schemas import ForecastResponse
from enrolcast_service.recruitment.views import centres, change, countries, months, plan
from enrolcast_service.recruitment.views.completion import (
    chances_table,
    completion_chart,
    completion_table,
    dates_table,
)
from enrolcast_service.recruitment.views.fan import curve_table
from enrolcast_service.recruitment.views.plan import enrolment_chart
from enrolcast_service.recruitment.views.report.forecast import report_of
from enrolcast_service.recruitment.views.report.page import page
from enrolcast_service.recruitment.views.report.workbook import workbook

Part = TypeVar("Part")


def _needs_breakdown(part: Part | None) -> Part:
    if not part:
        raise InputError(
            "This view shows centres or countries, so `breakdown` cannot be `none`.", "breakdown"
        )
    return part


def _with_countries(response: ForecastResponse) -> ForecastResponse:
    if not response.countries:
        _needs_breakdown(response.occupancy)
        raise InputError("No centre has a `country`, so there are none to show.", "trial", "centres")
    return response


def _milestones_table(_: TargetRequest, response: ForecastResponse) -> Table:
    if not response.milestones:
        raise InputError("This view shows `milestones`. Give some.", "milestones")
    return dates_table(["target"], [([each.target], each.completion) for each in response.milestones])


def _attention_table(_: TargetRequest, response: ForecastResponse) -> Table:
    rows: list[list[Cell]] = [
        [
            each.id,
            each.country,
            each.patients_short,
            " ".join(why.code for why in each.reasons),
            " ".join(why.message for why in each.reasons),
        ]
        for each in needing_attention(response)
    ]
    return Table(["id", "country", "patients_short", "reasons", "message"], rows)


def _history_table(_: TargetRequest, response: ForecastResponse) -> Table:
    return Table(["date", "enrolled"], [[point.date, point.enrolled] for point in response.history])


def forecast_report(request: TargetRequest, response: ForecastResponse) -> str:
    return page(report_of(request, response))


FIT_VIEWS = Views(
    charts={
        "centres": lambda request, response: centres.rates_chart(
            _needs_breakdown(response.centres), request.level
        ),
        "occupancy": lambda _, response: centres.occupancy_chart(_needs_breakdown(response.occupancy)),
    },
    tables={
        "centres": lambda _, response: centres.standing_table(response.centres),
        "occupancy": lambda _, response: centres.occupancy_table(_needs_breakdown(response.occupancy)),
    },
)
FORECAST_VIEWS = Views(
    charts={
        "enrolment": enrolment_chart,
        "completion": lambda request, response: completion_chart(
            response.completion, request.deadline, today=request.trial.as_of
        ),
        **FIT_VIEWS.charts,
        "plan": plan.plan_chart,
        "months": months.months_chart,
        "countries": lambda _, response: countries.countries_chart(_with_countries(response)),
        "openings": plan.openings_chart,
        "change": change.change_chart,
        "movers": change.movers_chart,
    },
    tables={
        "enrolment": lambda _, response: curve_table(response.curve),
        "completion": lambda _, response: completion_table(response.completion),
        "chances": lambda _, response: chances_table(response.completion),
        "history": _history_table,
        "centres": lambda _, response: centres.centres_table(_needs_breakdown(response.centres)),
        "countries": lambda _, response: countries.side_by_side_table(_with_countries(response)),
        "occupancy": FIT_VIEWS.tables["occupancy"],
        "plan": plan.plan_table,
        "months": months.months_table,
        "openings": plan.openings_table,
        "change": change.change_table,
        "movers": change.movers_table,
        "gaps": plan.gaps_table,
        "milestones": _milestones_table,
        "attention": _attention_table,
    },
    report=forecast_report,
    workbook=lambda request, response: workbook(report_of(request, response)),
)
