"""A forecast in a few lines of text."""

import textwrap
from collections.abc import Callable, Iterator, Sequence

from enrolcast.results import listed
from enrolcast_service.charts.wording import long_date, percent, printable
from enrolcast_service.recruitment.progress.attention import needing_attention
from enrolcast_service.recruitment.requests import ForecastRequest
from enrolcast_service.recruitment.schemas import ForecastResponse
from enrolcast_service.recruitment.views import words
from enrolcast_service.recruitment.views.centres import flag_text, status_counts
from enrolcast_service.reporting.schemas import ReportResponse

_WIDTH = 100
_MOST_NAMED = 8
_REASONS = {
    "silent": "gone quiet",
    "no_patients": "no patient",
    "low_count": "few patients",
    "behind_plan": "behind plan",
    "overdue": "overdue",
}

Lines = Sequence[tuple[str, str]]


def summary(
    request: ForecastRequest, response: ForecastResponse, reword: Callable[[str], str], further: Lines = ()
) -> str:
    """`reword` puts a warning in the caller's terms. `further` are more lines, each with its label."""
    facts = [(name, text) for name, text in (*_facts(request, response), *further) if text]
    indent = max(len(name) for name, _ in facts) + 2
    parts = [
        words.headline(response.completion, response.remaining, response.warnings) + ".",
        "\n".join(_hanging(f"  {name:{indent}}", text) for name, text in facts),
    ]
    if question := words.open_list_words(request.trial, response):
        how = " Answer with --centres." if question.endswith("?") else ""
        parts.append(_hanging("", question + how))
    if warnings := words.other_warnings(request.trial, response):
        parts.append("\n".join(["Warnings:", *(_hanging("  - ", reword(each.message)) for each in warnings)]))
    return "\n\n".join(parts)


def _facts(request: ForecastRequest, response: ForecastResponse) -> Iterator[tuple[str, str]]:
    if response.remaining and response.completion.median_on:
        yield from words.date_ranges(response.completion).items()
    yield "Deadline", long_date(request.deadline) if request.deadline else ""
    yield "Enrolled", f"{response.enrolled:,} of {request.target:,} by {long_date(request.trial.as_of)}"
    for each in response.milestones:
        when = "reached by" if each.target <= response.enrolled else "most likely"
        yield "Milestone", f"{each.target:,}: {when} {long_date(each.completion.median_on)}"
    if plan := response.against_plan:
        yield "Plan", words.gap_words(plan)
        yield "Pace", words.pace_words(plan.pace)
        yield "Openings", words.openings_words(plan.openings) if plan.openings else ""
    if change := response.change:
        moved = f"{words.change_words(change, response.completion)}. {words.movers_words(change)}"
        yield "Change", f"Since {long_date(change.as_of)}: {moved}"
    yield "Centres", status_counts(response.centres)
    if len(response.centres) > 1:
        wanting = [f"{each.id} ({_REASONS[each.reasons[0].code]})" for each in needing_attention(response)]
        yield "Attention", listed(wanting, _MOST_NAMED)
    flagged = [f"{each.id} ({flag_text(each).lower()})" for each in response.centres if each.checks.flags]
    yield "Flagged", listed(flagged, _MOST_NAMED)
    yield "Trend", words.trend_words(response.trend) if response.remaining else ""
    yield "Model", response.method.model


def further_lines(response: ReportResponse) -> Lines:
    lines = []
    for each in response.what_if.scenarios if response.what_if else ():
        remaining = max(each.target - response.forecast.enrolled, 0)
        lines.append(("Scenario", f"{each.name}: {words.headline(each.completion, remaining)}"))
    if events := response.events:
        answer = words.headline(events.completion, events.remaining, events.warnings)
        lines.append(("Events", f"{events.events:,} so far, {events.remaining:,} to go. {answer}"))
    if (cost := response.cost) and cost.cost.mean is not None:
        chance = cost.probability_within_budget
        enough = "" if chance is None else f"; {percent(chance)} chance that the budget is enough"
        lines.append(("Cost", f"{cost.cost.mean:,.0f} more on average{enough}"))
    return lines


def _hanging(start: str, text: str) -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_on_hyphens=False,
    )
