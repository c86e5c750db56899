"""The sections that scenarios, events and cost add to a forecast's report, and the report's forms."""

from collections.abc import Iterator

from enrolcast_service.charts.wording import bands, long_date
from enrolcast_service.contract.schemas import Notice, Result
from enrolcast_service.contract.views import Views
from enrolcast_service.operations.cost.schemas import CostResponse, CostSummary
from enrolcast_service.operations.cost.views import COST_VIEWS
from enrolcast_service.operations.events.schemas import EventsResponse
from enrolcast_service.operations.events.views import EVENTS_VIEWS
from enrolcast_service.recruitment.centres.schemas import WhatIfResponse
from enrolcast_service.recruitment.centres.views import scenarios_chart
from enrolcast_service.recruitment.views.plan import enrolment_chart
from enrolcast_service.recruitment.views.report.blocks import (
    Cautions,
    Column,
    Facts,
    Figure,
    Grid,
    Report,
    Section,
    Words,
)
from enrolcast_service.recruitment.views.report.forecast import report_of
from enrolcast_service.recruitment.views.report.grids import (
    Row,
    completion_cells,
    curve_grid,
    milestones_grid,
)
from enrolcast_service.recruitment.views.report.page import page
from enrolcast_service.recruitment.views.report.plain import cautions
from enrolcast_service.recruitment.views.report.workbook import workbook
from enrolcast_service.recruitment.views.words import date_ranges, headline
from enrolcast_service.reporting.questions import cost_request, events_request, what_if_request
from enrolcast_service.reporting.scenarios import scenario_words
from enrolcast_service.reporting.schemas import ReportRequest, ReportResponse

_COSTS = {
    "per_screened": "Screening",
    "per_randomised": "Randomisation",
    "per_patient_month": "Patients' time on study",
    "per_centre": "Opening centres",
    "per_centre_month": "Keeping centres open",
}


def steering_report(request: ReportRequest, response: ReportResponse) -> Report:
    return report_of(request, response.forecast, list(_further(request, response)), request.import_warnings)


def _further(request: ReportRequest, response: ReportResponse) -> Iterator[Section]:
    said = response.forecast.warnings
    if response.what_if:
        yield _scenarios(request, response.what_if, said)
    if response.events:
        yield _events(request, response.events, said)
    if response.cost:
        yield _cost(request, response.cost, said)


def _own_cautions(part: Result, said: list[Notice]) -> Cautions:
    return cautions(
        each for each in part.warnings if not any(each.message.endswith(old.message) for old in said)
    )


def _scenarios(request: ReportRequest, response: WhatIfResponse, said: list[Notice]) -> Section:
    own_aims = any(choice.target or choice.deadline for choice in request.scenarios)
    rows: list[Row] = [
        {
            Column("Scenario", "text"): each.name,
            Column("Target"): each.target if own_aims else None,
            Column("Deadline", "date"): each.deadline if own_aims else None,
            **completion_cells(each.completion),
            Column("Days gained", "change"): each.median_days_gained,
            Column("Chance of being on time", "chance"): each.completion.probability_by_deadline,
        }
        for each in (response.baseline, *response.scenarios)
    ]
    return Section.of(
        "Scenarios",
        Figure(scenarios_chart(what_if_request(request), response)),
        Grid.of("Scenarios", rows),
        *(Words(f"{choice.name}: {scenario_words(choice)}.") for choice in request.scenarios),
        _own_cautions(response, said),
    )


def _events(request: ReportRequest, response: EventsResponse, said: list[Notice]) -> Section:
    asked, done = events_request(request), response.completion
    ranges = date_ranges(done).items() if response.remaining and done.median_on else ()
    facts = {
        Column("Events so far"): response.events,
        Column("Events wanted"): asked.target_events,
        Column("Patients at risk"): response.at_risk,
        Column("Patients lost"): response.lost,
        Column("Deadline for events", "date"): asked.deadline,
    }
    return Section.of(
        "Events",
        Words(f"{headline(done, response.remaining, response.warnings)}.", "lead"),
        Words(" ".join(f"{name}: {dates}." for name, dates in ranges)),
        Facts(dict(facts)),
        Figure(EVENTS_VIEWS.charts["events"](asked, response)),
        milestones_grid(response.milestones, response.events, "events"),
        curve_grid("Events", response.curve),
        _own_cautions(response, said),
    )


def _cost_cells(cost: CostSummary) -> Row:
    at = {each.probability: each.value for each in cost.quantiles}
    ends: Row = {Column(band.name, span=True): (at[band.lower], at[band.upper]) for band in bands(at)[:1]}
    return {Column("Expected cost"): cost.mean, **ends}


def _cost(request: ReportRequest, response: CostResponse, said: list[Notice]) -> Section:
    asked = cost_request(request)
    budget: Row = {
        Column("Budget left"): asked.budget,
        Column("Chance that it is enough", "chance"): response.probability_within_budget,
    }
    kinds = [(_COSTS[kind], cost) for kind, cost in response.by_kind if cost.mean != 0]
    rows: list[Row] = [
        {Column("Cost of", "text"): name, **_cost_cells(cost)}
        for name, cost in [*kinds, ("All", response.cost)]
    ]
    return Section.of(
        "Cost",
        Words(f"From {long_date(request.trial.as_of)} to completion, in the currency of the prices given."),
        Facts(_cost_cells(response.cost) | budget),
        Figure(COST_VIEWS.charts["cost"](asked, response)),
        Grid.of("Cost", rows),
        _own_cautions(response, said),
    )


REPORT_VIEWS = Views(
    charts={"enrolment": lambda request, response: enrolment_chart(request, response.forecast)},
    report=lambda request, response: page(steering_report(request, response)),
    workbook=lambda request, response: workbook(steering_report(request, response)),
)
