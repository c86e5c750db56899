"""POST /report."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from enrolcast.errors import InputError
from enrolcast.study import Study, Tally
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Notice, Result
from enrolcast_service.operations.cost.routes import answer_cost
from enrolcast_service.operations.events.routes import answer_events
from enrolcast_service.recruitment import examples
from enrolcast_service.recruitment.centres.routes import answer_what_if
from enrolcast_service.recruitment.forecasting.routes import answer_forecast
from enrolcast_service.reporting.questions import cost_request, events_request, what_if_request
from enrolcast_service.reporting.schemas import ReportRequest, ReportResponse
from enrolcast_service.reporting.views import REPORT_VIEWS

_EXAMPLE = {
    **examples.FORECAST,
    "trial": {
        **examples.TRIAL_WITH_ROWS,
        "name": "ACME-301",
        "plan": [{"date": "2025-03-31", "enrolled": 35}, {"date": "2026-06-30", "enrolled": 120}],
    },
    "compare_with": "2025-05-31",
    "milestones": [60, 90],
    "scenarios": [{"name": "Two more centres", "add": [{"centres": 2, "opened_on": "2025-10-01"}]}],
    "cost": {"costs": {"per_randomised": 6000, "per_centre_month": 2000}, "simulations": 500},
}


def answer_report(request: ReportRequest) -> Study[ReportResponse]:
    """The steering report: the forecast, the plan, what has changed, and any scenarios, events and cost.

    Ask for it as HTML or as an Excel workbook with `Accept`. As JSON it holds each route's own answer.
    """
    forecast = answer_forecast(request)
    what_if = answer_what_if(what_if_request(request)) if request.scenarios else None
    studies: dict[str, Study[Result]] = {}
    if request.events:
        studies["events"] = _within("events", lambda: answer_events(events_request(request)))
    if request.cost:
        studies["cost"] = _within("cost", lambda: answer_cost(cost_request(request)))

    def respond(found: dict[str, Any]) -> ReportResponse:
        said = [(each.code, each.message) for each in request.import_warnings]
        for part in filter(None, (forecast, what_if, *found.values())):
            said += [(each.code, each.message) for each in part.warnings]
        return ReportResponse(
            method=forecast.method,
            warnings=[Notice(code=code, message=words) for code, words in dict.fromkeys(said)],
            forecast=forecast,
            what_if=what_if,
            events=found.get("events"),
            cost=found.get("cost"),
        )

    return _in_turn(studies).then(respond)


def _within(part: str, plan: Callable[[], Study[Result]]) -> Study[Result]:
    """A fault in the part's own fields points into that part of the request."""
    try:
        return plan()
    except InputError as error:
        shared = error.field[:1] in (("trial",), ("model",)) or (
            part == "cost" and error.field[:1] in (("target",), ("deadline",))
        )
        raise InputError(error.message, *(() if shared else (part,)), *error.field) from None


def _in_turn(studies: dict[str, Study[Result]]) -> Study[dict[str, Result]]:
    """One study that runs each of them with its own seed, so that each answer is its own route's."""
    chunks = [(study, index) for study in studies.values() for index in range(study.chunks)]

    def simulate(index: int, _: object) -> Tally:
        return chunks[index][0].run_chunk(chunks[index][1]) if chunks else {}

    def combine(tallies: Iterable[Tally]) -> dict[str, Result]:
        rest = iter(tallies)
        return {name: study.combine(list(islice(rest, study.chunks))) for name, study in studies.items()}

    return Study(max(len(chunks), 1), 0, sum(study.seconds for study in studies.values()), simulate, combine)


OPERATIONS = [
    Operation("/report", answer_report, "Write the steering report", "Recruitment", _EXAMPLE, REPORT_VIEWS)
]
