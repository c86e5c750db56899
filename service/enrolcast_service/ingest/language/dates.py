"""Reads dates as people and programs write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache

from enrolcast_service.contract.limits import LATEST_DATE
from enrolcast_service.ingest.language.vocabulary import entries, listed, squashed
from enrolcast_service.ingest.schemas import DateOrder

# Earlier years are placeholders (1900-01-01) or slips, never recruitment.
_FIRST_YEAR = 1950
# Castor writes 2995 to 2999 for the reasons why a date is missing, and databases 9999 for "never".
_NO_YEARS = {*range(2995, 3001), 7777, 8888, *range(9995, 10_000)}
_EXCEL_EPOCH = date(1899, 12, 30)
# 1990 to 2099. SAS counts days from 1960, so its numbers fall below and are not misread.
_EXCEL_SERIALS = range(32_874, 73_051)
_SAS_DAYS = range(14_610, 32_873)
# Whatever follows the day, short of another date: a time, known or not, and its zone.
_TIME = (
    r"(?:(?:t|,? | ?\((?=\d\d?[:h]\d)|:|_| at | - | à | um )"
    r"(?:\d\d?(?!\d|[-/]\d+[-/]|\.\d+\.\d{4}|[- ]\w{3,9}[- ]\d{4})|\d{4}(?:\d\d)?\b(?![-/.])"
    r"|-++(?! ?\d)|[?:]|(?:unk?|nk|uk|uu|xx|nd|na)\b|unknown|\(?time\b).*)?"
)
_ZONE = r"(?: ?(?:z|utc|gmt|[a-z]{1,3}t)?(?:[+-]\d\d(?::?\d\d)?)?)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY, _MONTH, _YEAR = (
    r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?",
    r"(?P<month>[^\W\d_]{3,12})",
    r"(?P<year>\d{4}|\d\d)",
)
_GAP, _SIGN = r"(?: de | of |[-/., ]{0,2})", r"(?:[-/.] ?| )"
_FORMS = [
    re.compile(_WEEKDAY + form + _TIME + _ZONE)
    for form in (
        rf"(?P<year>\d{{4}})(?:{_SIGN}|年)(?P<month>\d\d?)(?:{_SIGN}|月)(?P<day>\d\d?)[.日]?",
        rf"(?P<first>\d\d?){_SIGN}(?P<second>\d\d?){_SIGN}{_YEAR}\.?",
        rf"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}",
        rf"{_MONTH}{_GAP}{_DAY}[-/., ]{{1,2}}{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?:t?\d{4}(?:\d\d)?)?",
    )
]
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
# -99, 9999, .a, and a date of nothing but nines, zeros or letters for "unknown".
_MISSING_CODE = re.compile(
    r"-\d{1,4}(?:\.0+)?|([789])\1+[6-9]?|\.[a-z]|0+|00?[/.-]0?1[/.-]1900|0?1/0/1900"
    r"|(?:(?:0++|9++|8++|unkn?|un|uk|nk|[ux?_]++)[-/. :t]*+){3,6}"
)
_CLOCK = re.compile(r"[t :]\d\d?:\d\d.*")
_EPOCHS = "0001|1582|1753|1800|1899|190[014]|1911|1960|1969|1970|2099|2100"
_PLACEHOLDER = re.compile(rf"(?=.*(?:{_EPOCHS}))(?:(?:{_EPOCHS}|0?1|1[0124]|3[01]|jan|dec)[-/. ]?){{3}}")
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-"))

_RIVALS: tuple[DateOrder, ...] = ("day-first", "month-first")

Numbers = tuple[int, int, int]


class NoDate:
    """A cell that says that there is no date."""


@cache
def _months() -> dict[str, int]:
    return {
        squashed(name): at
        for _, names in entries("months")
        for at, name in enumerate(names, 1)
        if name != "-"
    }


def month_of(name: str) -> int:
    """From 1 to 12, or 0 if it names no month."""
    return _months().get(squashed(name), 0)


def _day(year: int, month: int, day: int) -> date | None:
    if year < 100:
        year += 1900 if year >= 69 else 2000
    with suppress(ValueError):
        if _FIRST_YEAR <= year <= LATEST_DATE.year:
            return date(year, month, day)
    return None


def read_date(text: str) -> date | Numbers | type[NoDate] | None:
    """The day; or three numbers whose order is still open; or None if this is no date."""
    if len(text) > 60:
        return None
    text = text.lower() if text.isascii() else text.lower().translate(_DASHES)
    if _MISSING_CODE.fullmatch(text):
        return NoDate
    for form in _FORMS:
        if found := form.fullmatch(text):
            year = int(found["year"])
            if year in _NO_YEARS:
                return NoDate
            if year < 100 and len(found["year"]) == 4:
                return None
            if "first" in form.groupindex:
                return int(found["first"]), int(found["second"]), year
            month = found["month"]
            number = int(month) if month.isdecimal() else month_of(month)
            return _day(year, number, int(found["day"]))
    if (serial := _SERIAL.fullmatch(text)) and int(serial[1]) in _EXCEL_SERIALS:
        return _EXCEL_EPOCH + timedelta(int(serial[1]))
    return NoDate if squashed(text) in listed("cells", "no_date") else None


def is_placeholder(text: str) -> bool:
    """Whether it is a day that programs write for none. Patients have also come on some of them."""
    return len(text) <= 60 and bool(_PLACEHOLDER.fullmatch(_CLOCK.sub("", text.lower())))


def sas_day(text: str) -> date | None:
    """From 2000 to 2049, where the number cannot be one of Excel's."""
    serial = _SERIAL.fullmatch(text)
    return date(1960, 1, 1) + timedelta(int(serial[1])) if serial and int(serial[1]) in _SAS_DAYS else None


def in_order(numbers: Numbers, order: DateOrder) -> date | None:
    first, second, third = numbers
    if order == "year-first":
        return _day(first, second, third)
    return _day(third, second, first) if order == "day-first" else _day(third, first, second)


@dataclass
class DateColumn:
    """The distinct texts of a column, by how they read."""

    days: dict[str, date] = field(default_factory=dict)
    unordered: dict[str, Numbers] = field(default_factory=dict)
    absent: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, texts: Iterable[str]) -> "DateColumn":
        column = cls()
        for text in dict.fromkeys(texts):
            value = read_date(text) if text else None
            if isinstance(value, date):
                column.days[text] = value
            elif isinstance(value, tuple):
                column.unordered[text] = value
            elif value is NoDate:
                column.absent.add(text)
        return column

    def evidence(self) -> dict[DateOrder, str]:
        """For each order, a text that can be read in that order and not in its rival."""
        found: dict[DateOrder, str] = {}
        for text, numbers in self.unordered.items():
            if numbers[0] > 12 and "day-first" not in found and in_order(numbers, "day-first"):
                found["day-first"] = text
            elif numbers[1] > 12 and "month-first" not in found and in_order(numbers, "month-first"):
                found["month-first"] = text
        return found

    def firsts_of_months(self) -> dict[DateOrder, str]:
        """Evidence for periods: 01/11/2024, 01/12/2024, 01/01/2025 are months, not days of two Januaries."""
        if len(self.unordered) > 2:
            for position, order in enumerate(_RIVALS):
                if all(numbers[position] == 1 for numbers in self.unordered.values()):
                    return {order: next(iter(self.unordered))}
        return {}

    def may_be_year_first(self) -> bool:
        """25/03/04 may be in 2025: a year varies less than a day does."""
        triples = set(self.unordered.values())
        if not triples or not all(in_order(numbers, "year-first") for numbers in triples):
            return False
        firsts, _, thirds = zip(*triples, strict=True)
        return bool(max(firsts) - min(firsts) < max(thirds) - min(thirds))

    def ambiguous(self) -> str | None:
        """A text whose day depends on the order."""
        texts = (text for text, numbers in self.unordered.items() if numbers[0] != numbers[1])
        return next((text for text in texts if in_order(self.unordered[text], "day-first")), None)

    def half_converted(self) -> bool:
        """Excel in the wrong locale swaps day and month where it can, and leaves the rest as text."""
        converted = set(self.days.values())
        return (
            len(converted) >= 5
            and bool(self.unordered)
            and all(day.day <= 12 for day in converted)
            and all(max(numbers[:2]) > 12 for numbers in self.unordered.values())
        )
