"""One invented trial, to be written out as different sites and systems would."""

import io
from dataclasses import dataclass
from datetime import date, timedelta
from random import Random

import openpyxl

from tests.service.ingest.importing import totals

SITES = ["Nordhavn", "Eichwald", "Saint-Véran", "Riverside", "Oakfield"]
MONTHS = [date(2024 + (month > 12), (month - 1) % 12 + 1, 1) for month in range(7, 16)]


@dataclass
class Person:
    number: int
    site: int
    screened: date
    enrolled: date | None

    @property
    def id(self):
        return f"K{self.number:03}"

    @property
    def centre(self):
        return SITES[self.site]

    @property
    def day(self):
        """Enrolment, or for a screen failure the day that it would have been."""
        return self.enrolled or self.screened + timedelta(8)

    def says(self, enrolled, failed=""):
        return enrolled if self.enrolled else failed


def _people():
    random = Random(4)
    days = sorted(date(2024, 7, 1) + timedelta(random.randrange(255)) for _ in range(48))
    return [
        Person(n, random.randrange(5), day, None if n % 6 == 0 else day + timedelta(random.randint(3, 14)))
        for n, day in enumerate(days, start=1)
    ]


EVERYONE = _people()
ENROLLED = [person for person in EVERYONE if person.enrolled]


def count(site=None, month=None, *, running=False):
    days = [each.enrolled.replace(day=1) for each in ENROLLED if site in (None, each.site)]
    return sum(month in (None, day) or (running and day < month) for day in days)


def text(headings, rows, delimiter=","):
    lines = (delimiter.join("" if cell is None else str(cell) for cell in row) for row in rows)
    return "\n".join([headings, *lines]) + "\n"


def log(headings, row, people=EVERYONE, delimiter=","):
    return text(headings, map(row, people), delimiter)


def by_site(headings, row, delimiter=","):
    return text(headings, ([name, *row(site)] for site, name in enumerate(SITES)), delimiter)


def workbook(sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


DAYS = sorted(str(person.enrolled) for person in ENROLLED)
PLAIN = log("Subject,Site,Randomised on", lambda p: [p.id, p.centre, p.enrolled], ENROLLED)


def check(result, failed=None):
    """That an import gave the invented trial, date for date."""
    days = sorted(each["enrolled_on"] for each in result["trial"]["patients"] if "enrolled_on" in each)
    assert (totals(result)[:2], days) == ((5, 40), DAYS)
    assert failed in (None, totals(result)[2])
    parts = dict(result["report"]["reconciliation"], line=0)
    assert 2 * parts["rows_read"] == sum(parts.values())


def beside(heading, value, date_heading="Enrolment date"):
    """Everyone has a date, so only the other column tells who counts."""
    return log(f"Subject,Site,{date_heading},{heading}", lambda p: [p.id, p.centre, p.day, value(p)])


def files(content):
    content = content() if callable(content) else content
    return content if isinstance(content, tuple) else (content,)


def visits(headings, row):
    return text(headings, (row(p, visit) for p in ENROLLED for visit in (0, 1)))
