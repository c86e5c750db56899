"""From a request's rate changes to the core's."""

import calendar as gregorian
import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from math import inf, isnan

from enrolcast.errors import InputError
from enrolcast.recruitment.record import rate_changes as core
from enrolcast.recruitment.record.trial import Trial
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.document import RateChange

# Further ahead than this, a season is spread evenly over the year.
_YEARS_AHEAD = 25


def to_rate_changes(
    changes: Sequence[RateChange], trial: Trial, calendar: Calendar, *path: str | int
) -> list[core.RateChange]:
    """`path` is where the list stands in the request, for errors."""
    ids, countries = set(compress(trial.ids, ~trial.unnamed)), set(trial.countries)
    found: list[core.RateChange] = []
    for index, change in enumerate(changes):
        for field, noun, known in (("centres", "id", ids), ("countries", "country", countries)):
            for place, name in enumerate(getattr(change, field) or ()):
                if name not in known:
                    message = f"No centre has the {noun} {name!r}. Correct or remove it."
                    raise InputError(message, *path, index, field, place)
        if change.end and change.end < change.start:
            raise InputError("The change ends before it starts. Swap the dates.", *path, index, "end")
        own = core.RateChange(
            calendar.day(change.start),
            calendar.day(change.end) if change.end else inf,
            change.factor,
            frozenset(change.centres or ()),
            frozenset(change.countries or ()),
            change.every_year,
        )
        if not change.every_year:
            found.append(own)
        elif change.end and change.end < _in_year(change.start, change.start.year + 1):
            first = calendar.date(0 if isnan(trial.started) else min(trial.started, 0)).year
            found += _every_year(own, change.start, change.end, first, calendar)
        else:
            message = "A change that comes every year needs an `end` less than a year after its `start`."
            raise InputError(message, *path, index, "end")
    return found


def _every_year(
    change: core.RateChange, start: dt.date, end: dt.date, first: int, calendar: Calendar
) -> Iterator[core.RateChange]:
    last = calendar.as_of.year + _YEARS_AHEAD
    # A span that runs to the end of February does so in leap years too.
    to_month_end = (end + dt.timedelta(1)).day == 1
    for year in range(first - 1, last):
        until = _in_year(end, year + end.year - start.year, to_month_end)
        yield replace(change, start=calendar.day(_in_year(start, year)), end=calendar.day(until))
    share = ((end - start).days + 1) / 365.25
    average = max(1 + (change.factor - 1) * share, 0)
    yield replace(change, start=calendar.day(_in_year(start, last)), end=inf, factor=average)


def _in_year(when: dt.date, year: int, to_month_end: bool = False) -> dt.date:
    days = gregorian.monthrange(year, when.month)[1]
    return dt.date(year, when.month, days if to_month_end else min(when.day, days))
