"""A forecast in a few lines of text."""

import textwrap
from collections.abc import Callable

from enrolcast_service.charts.wording import long_date, printable
from enrolcast_service.recruitment.requests import ForecastRequest
from enrolcast_service.recruitment.schemas import ForecastResponse
from enrolcast_service.recruitment.views.centres import flag_text, status_counts
from enrolcast_service.recruitment.views.words import date_ranges, headline, trend_words

_WIDTH = 100
_MOST_FLAGGED = 8


def summary(request: ForecastRequest, response: ForecastResponse, reword: Callable[[str], str]) -> str:
    """`reword` puts a warning in the caller's terms."""
    flagged = [
        f"{centre.id} ({flag_text(centre).lower()})" for centre in response.centres if centre.checks.flags
    ]
    if len(flagged) > _MOST_FLAGGED:
        flagged[_MOST_FLAGGED:] = [f"and {len(flagged) - _MOST_FLAGGED:,} more"]
    facts = {
        **(date_ranges(response.completion) if response.remaining else {}),
        "Deadline": request.deadline and long_date(request.deadline),
        "Enrolled": f"{response.enrolled:,} of {request.target:,} by {long_date(request.trial.as_of)}",
        "Centres": status_counts(response.centres),
        "Flagged": ", ".join(flagged),
        "Trend": trend_words(response.trend) if response.remaining else "",
        "Model": response.method.model,
    }
    indent = max(map(len, facts)) + 2
    parts = [
        headline(response.completion, response.remaining, response.warnings) + ".",
        "\n".join(_hanging(f"  {name:{indent}}", text) for name, text in facts.items() if text),
    ]
    if response.warnings:
        parts.append(
            "\n".join(["Warnings:", *(_hanging("  - ", reword(each.message)) for each in response.warnings)])
        )
    return "\n\n".join(parts)


def _hanging(start: str, text: str) -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_on_hyphens=False,
    )
