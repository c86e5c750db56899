"""Reads the label of a period: a day, a week, a month, a quarter, a year, or two dates."""

import calendar
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from enrolcast_service.ingest.language.dates import month_of

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_ANY_YEAR = r"['’]?(?P<year>(?:19|20)?\d\d)"
_NAME = r"(?P<name>[^\W\d_]{3,12})\.?"
_GAP = r"(?: de |[-/._, ]{0,2})"
_WEEK = r"(?:week|wk|w|kw|cw|s|semaine|semana) ?(?P<week>\d\d?)"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?:[-/._ ]|[-_ ]?m|年)(?P<month>\d\d?)月?",
        rf"{_YEAR}(?P<month>[01]\d)",
        rf"(?P<month>\d\d?)[-/._ ]{_YEAR}",
        r"(?P<month>[01]\d)/(?P<year>[1-4]\d)",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_ANY_YEAR}{_GAP}{_NAME}",
        rf"{_YEAR}{_GAP}[qt](?P<quarter>[1-4])",
        rf"[qt](?P<quarter>[1-4]){_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_WEEK}",
        rf"{_WEEK}[-/._, ]{{1,2}}{_YEAR}",
        _YEAR,
    )
]
_BETWEEN = re.compile(r" (?:-|–|to|bis|au|al?) |–|(?<=\d{4}-\d\d-\d\d)/")
_STUDY_PERIOD = re.compile(r"(?:m|month|mois|monat|mes|mese|w|week|wk)? ?(\d{1,3})")


class Span(NamedTuple):
    """Both days are included."""

    start: date
    end: date


def months_from(day: date, months: int = 1) -> Span:
    """Whole calendar months, from the one that holds `day`."""
    year, month = divmod(day.year * 12 + day.month + months - 2, 12)
    return Span(day.replace(day=1), date(year, month + 1, calendar.monthrange(year, month + 1)[1]))


def named_span(text: str) -> Span | None:
    """A week, month, quarter or year that the text names in full."""
    label = text.lower() if len(text) <= 30 else ""
    for form in _FORMS:
        if found := form.fullmatch(label):
            parts, year = found.groupdict(), int(found["year"])
            year += 2000 * (year < 100)
            with suppress(ValueError):
                if "week" in parts:
                    monday = date.fromisocalendar(year, int(parts["week"]), 1)
                    return Span(monday, monday + timedelta(6))
                if "quarter" in parts:
                    return months_from(date(year, 3 * int(parts["quarter"]) - 2, 1), 3)
                if len(parts) == 1:
                    return months_from(date(year, 1, 1), 12)
                return months_from(date(year, int(parts.get("month") or month_of(parts["name"])), 1))
    return None


def two_dates(text: str) -> list[str]:
    """The two ends of "1 Jan 2025 - 31 Jan 2025"; or the text alone."""
    parts = _BETWEEN.split(text) if len(text) <= 60 else []
    return [part.strip() for part in parts] if len(parts) == 2 else [text]


def study_period(text: str) -> int | None:
    """The 3 of "Month 3"."""
    found = _STUDY_PERIOD.fullmatch(text.lower())
    return int(found[1]) if found else None


def span_of(text: str, day_of: Callable[[str], date | None]) -> Span | None:
    """A single date gives a span of one day."""
    if span := named_span(text):
        return span
    days = [day_of(part) for part in two_dates(text)]
    first, last = days[0], days[-1]
    return Span(first, last) if first and last and first <= last else None
