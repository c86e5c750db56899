"""Turns the labels of a table's periods into spans of days."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import compress, pairwise

from enrolcast.errors import InputError
from enrolcast_service.ingest.journal import Reason, quoted
from enrolcast_service.ingest.language.dates import month_of
from enrolcast_service.ingest.language.spans import Span, months_from, span_of, study_period
from enrolcast_service.ingest.schemas import ImportOptions
from enrolcast_service.ingest.tabulation.shapes import period_in
from enrolcast_service.ingest.tabulation.values import Values

_DAY = timedelta(1)
_UNREADABLE = Reason("unreadable_period", "It does not say which day, week or month it counts.")


def period_ideas(values: Values) -> frozenset[str]:
    """What the heading says of the periods. Headings that are themselves dates stand for longer spans."""
    table = values.table
    if "period" in table.used:
        return table.ideas("period")
    found = period_in(table.heading("period"))
    return frozenset({"period", *(found[1] if found else ())})


def spans_of_rows(values: Values, has_count: Sequence[bool], options: ImportOptions) -> list[Span | None]:
    """A single date gives a span of one day, until `widened`."""
    table, ideas = values.table, period_ideas(values)
    day_of, end_of = values.readable_dates("period").get, values.readable_dates("period_end").get
    unit = "w" if "week" in ideas else "q" if "quarter" in ideas else ""
    rows = list(zip(table.texts("period"), table.texts("period_end"), table.texts("year"), strict=True))
    spans: dict[tuple[str, str, str], Span | None] = {}
    for key in dict.fromkeys(rows):
        label, end, year = key
        span = span_of(label, day_of) or span_of(f"{unit * label.isdecimal()}{label} {year}", day_of)
        last = span_of(end, end_of) if end else span
        spans[key] = Span(span.start, last.end) if span and last and span.start <= last.end else None
    counted = list(dict.fromkeys(compress(rows, has_count)))
    if counted and not any(spans.values()):
        labels = list(dict.fromkeys(label for label, _, _ in spans if label))
        placed = _without_years(labels, {label for label, _, _ in counted}, "week" in ideas, values, options)
        spans = {key: placed.get(key[0]) for key in spans}
    for at, key in enumerate(rows) if not all(spans.values()) else ():
        if has_count[at] and not spans[key]:
            detail = (
                f"{quoted(key[0])} is not a day, week or month, such as 2025-03-04, 2025-W10 or Mar 2025."
            )
            values.skip([at], _UNREADABLE, is_fault=True, detail=detail)
    return list(map(spans.__getitem__, rows))


def _without_years(
    labels: Sequence[str], counted: set[str], are_weeks: bool, values: Values, options: ImportOptions
) -> dict[str, Span]:
    """Month 1, Month 2… count from `started_on`. Jan, Feb… end at `as_of`, or start at `started_on`."""
    name, start = values.table.name, options.started_on
    if labels and all(study_period(label) is not None for label in labels):
        if not start:
            raise InputError(
                f"{name} numbers its periods from the start. Say which day that was.", "started_on"
            )
        numbers = {label: study_period(label) or 0 for label in labels}
        steps = {label: number - min(1, *numbers.values()) for label, number in numbers.items()}
        if are_weeks or labels[0].lower().startswith("w"):
            return {
                label: Span(start + 7 * step * _DAY, start + (7 * step + 6) * _DAY)
                for label, step in steps.items()
            }
        return {label: months_from(months_from(start, step + 1).end) for label, step in steps.items()}
    if not labels or not all(map(month_of, labels)):
        return {}
    months = [month_of(label) for label in labels]
    years = [sum(after < before for before, after in pairwise(months[: at + 1])) for at in range(len(months))]
    if start:
        first = start.year + (months[0] < start.month and labels[0] in counted)
    elif options.as_of and values.table.report.kind == "periods":
        last = max(at for at, label in enumerate(labels) if label in counted)
        first = options.as_of.year - (months[last] > options.as_of.month) - years[last]
    else:
        raise InputError(f"{name} names months but no year. Say when recruitment began.", "started_on")
    return {
        label: months_from(date(first + year, month, 1))
        for label, month, year in zip(labels, months, years, strict=True)
    }


def widened(spans: set[Span], ideas: frozenset[str], *, is_running: bool) -> dict[Span, Span]:
    """Dates that stand for weeks or months, as the heading or their spacing shows."""
    days = sorted(span.start for span in spans)
    if any(span.start != span.end for span in spans) or not days:
        return {span: span for span in spans}
    gaps = [(after - before).days for before, after in pairwise(days)]
    step = min(gaps, default=0)
    are_ends = all((day + _DAY).day == 1 for day in days)
    are_months = (are_ends or all(day.day == 1 for day in days)) and (len(days) > 2 or "period" in ideas)
    is_named = bool(ideas & {"month", "quarter"}) and len({day.replace(day=1) for day in days}) == len(days)
    if is_named or (are_months and (not is_running or "period" in ideas)):
        length = 3 if "quarter" in ideas or (step > 85 and max(gaps) < 95 and "month" not in ideas) else 1
        starts = [day - (length - 1) * 31 * _DAY if are_ends else day for day in days]
        found = [months_from(start, length) for start in starts]
    elif "week" in ideas and (step >= 7 or not gaps):
        found = [Span(day - 6 * _DAY, day) if "end" in ideas else Span(day, day + 6 * _DAY) for day in days]
    elif gaps and "end" in ideas:
        found = [Span(day - (gap - 1) * _DAY, day) for day, gap in zip(days, [gaps[0], *gaps], strict=True)]
    elif gaps and ideas & {"start", "period"} and not is_running:
        found = [Span(day, day + (gap - 1) * _DAY) for day, gap in zip(days, [*gaps, gaps[-1]], strict=True)]
    else:
        found = [Span(day, day) for day in days]
    return {Span(day, day): span for day, span in zip(days, found, strict=True)}
