"""Finds counts by period in a table: down the rows, across the headings, or with centres across."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from enrolcast_service.ingest.journal import quoted, short_name, some
from enrolcast_service.ingest.language.dates import month_of
from enrolcast_service.ingest.language.headings import ideas_of
from enrolcast_service.ingest.language.spans import named_span, study_period, two_dates
from enrolcast_service.ingest.language.vocabulary import DIGITS, UNKNOWN, remembered
from enrolcast_service.ingest.questions import question, setting
from enrolcast_service.ingest.schemas import Question, Role, TableRules
from enrolcast_service.ingest.tabulation import choosing
from enrolcast_service.ingest.tabulation.columns import Column, is_day
from enrolcast_service.ingest.tabulation.mapping import key_of

UNITS = frozenset({"month", "week", "quarter", "period", "year"})
_PLANNED = {"planned", "target"}
_OF_A_COUNT = UNITS | {
    *("enrolled", "randomised", "screened", "consent", "actual", "running", "new", "count", "number"),
    *("people", "total", "start", "end", "date", *_PLANNED),
}
_PIECES = re.compile(r"[^\s_()\[\]]+")
_MOST_A_DAY = 60


@dataclass(frozen=True)
class Measure:
    """A column of counts. Its heading may give the period, or the centre."""

    role: Role
    column: Column
    period: str = ""
    centre: str = ""
    running: bool | None = None


def role_counted(ideas: frozenset[str]) -> Role:
    if ideas & _PLANNED:
        return "planned_centres" if "site" in ideas else "target"
    return "screened" if ideas & {"screened", "consent"} else "enrolled"


def says_running(ideas: frozenset[str]) -> bool | None:
    return True if "running" in ideas else False if ideas & choosing.RECENT else None


@remembered
def period_in(heading: str) -> tuple[str, frozenset[str]] | None:
    """The period that a heading names, and the ideas in the rest: "Jan-25 actual"."""
    pieces = _PIECES.findall(heading) if len(heading) <= 60 and not heading.startswith("(column ") else []
    if len(pieces) > 7 or not (any(map(str.isdigit, heading)) or any(map(month_of, pieces))):
        return None
    for length in range(len(pieces), 0, -1):
        for start in range(len(pieces) - length + 1):
            text = " ".join(pieces[start : start + length])
            is_dated = not text.isdecimal() and is_day(two_dates(text)[0])
            if (
                named_span(text)
                or is_dated
                or month_of(text)
                or (study_period(text) and not text.isdecimal())
            ):
                rest = ideas_of(" ".join(pieces[:start] + pieces[start + length :]))
                if rest <= _OF_A_COUNT:
                    return text, rest
    return None


@dataclass
class Shape:
    """The counts by period in a table with no patient id, if it has any."""

    options: Mapping[Role, list[Column]]
    columns: Mapping[int, Column]
    name: str
    rules: TableRules
    given: set[Role]
    has_ids: bool
    roles: dict[Role, list[Column]] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)

    def _first(self, role: Role) -> Column | None:
        return self.options[role][0] if self.options.get(role) else None

    def measures(self) -> list[Measure]:
        if "period" in self.given and "period" not in self.options:
            return []
        across = [
            Measure(role_counted(found[1]), column, found[0], running=True if "running" in found[1] else None)
            for column in self.columns.values()
            if (found := period_in(column.name)) and not column.is_dates
        ]
        if any(not each.period.isdecimal() for each in across) or not self._period():
            return self._across(across) or self._down()
        return self._down() or self._across(across)

    def _across(self, found: list[Measure]) -> list[Measure]:
        enrolled = self._first("enrolled_on")
        if len({each.period for each in found}) < 2 or (enrolled and enrolled.is_dates):
            return []
        if 2 * sum(each.column.is_numbers for each in found) <= sum(
            bool(each.column.sample) for each in found
        ):
            return []
        named = ideas_of(short_name(self.name))
        is_one_kind = "actual" not in named and (
            named & _PLANNED or named.isdisjoint(("enrolled", "randomised"))
        )
        if (
            is_one_kind
            and "enrolled" not in self.given
            and all(period_in(each.column.name) == (each.period, frozenset()) for each in found)
        ):
            # Only the sheet's name says what is counted.
            found = [Measure(role_counted(named - {"site"}), each.column, each.period) for each in found]
        self.roles = {"year": [year]} if (year := self._first("year")) else {}
        counted = [each for each in found if each.role == "enrolled"]
        totals = [
            each
            for each in self.options.get("enrolled", [])
            if each.ideas.isdisjoint(choosing.RECENT) and not period_in(each.name)
        ]
        if totals and counted:
            return self._against_totals(found, counted, totals[0])
        self._ask_of_strays(counted, found)
        return found

    def _ask_of_strays(self, counted: Sequence[Measure], found: Sequence[Measure]) -> None:
        """A column of numbers beside the months may be "Before 2025"."""
        months = {each.column for each in found}
        for column in self.columns.values() if counted else ():
            is_known = (
                column in months
                or column.matches
                or column.ideas & {"id", "number", "share", "rate", *_PLANNED}
            )
            if column.is_numbers and not (
                is_known or column.is_row_number or key_of(column.name) in self.rules.values
            ):
                names = [column.name, *(each.column.name for each in counted)]
                options = [
                    setting("No", self.name, values={column.name: None}),
                    setting("Yes: add it to each centre's total", self.name, period=None, add_up=names),
                ]
                text = (
                    f"{self.name}: does {quoted(column.name)} count patients who are in none of the periods?"
                )
                self.questions.append(question("which_enrolled", text, options, self.name, column.name))

    def _against_totals(self, found: list[Measure], counted: list[Measure], total: Column) -> list[Measure]:
        """A column of totals says whether the periods are running totals, or only the latest few."""
        rows = list(zip(*(each.column.numbers for each in counted), strict=True))
        pairs = [
            (row, whole) for row, whole, text in zip(rows, total.numbers, total.cells, strict=True) if text
        ]
        for running, combine in ((False, sum), (True, max)):
            if all(combine(row) == whole for row, whole in pairs):
                return [
                    Measure(each.role, each.column, each.period, running=running) if each in counted else each
                    for each in found
                ]
        if self.rules.totals == "ignore":
            return found
        options = [
            setting(f"Use {quoted(total.name)} alone", self.name, period=None, enrolled=total.name),
            setting("Use the periods", self.name, totals="ignore"),
        ]
        text = (
            f"{self.name}: the periods add up to {sum(sum(row) for row, _ in pairs):,}, and "
            f"{quoted(total.name)} to {sum(total.numbers):,}; they differ in some rows. Which is right?"
        )
        are_latest = 2 * sum(sum(row) < whole for row, whole in pairs) > len(pairs) and all(
            sum(row) <= whole for row, whole in pairs
        )
        self.questions.append(
            question("totals_disagree", text, options, self.name, total.name, 0 if are_latest else None)
        )
        return [] if are_latest else found

    def _period(self) -> Column | None:
        """The column that says when. With one row a centre, a date is the report's or the opening's."""
        if "period" in self.given:
            return self._first("period")
        centre = self._first("centre")
        is_long = not centre or not centre.is_unique
        for column in (
            *self.options.get("period", []),
            *self.options.get("period_end", []),
            *self.options.get("enrolled_on", []),
        ):
            is_named = bool(column.ideas & UNITS)
            is_short = (
                is_named
                and column.sample
                and all(
                    month_of(text) or study_period(text) or text[:1] in "QqTt" for text in column.sample[:3]
                )
            )
            if (column.is_spans or is_short) and (is_long or (is_named and "year" not in column.ideas)):
                if "start" in column.ideas and not is_named and centre and not centre.conflicts(column.cells):
                    continue
                return column
        unknown = (
            each
            for each in self.columns.values()
            if not each.matches and not each.is_unrelated and not each.is_numbers
        )
        return next(
            (each for each in unknown if is_long and each.sample and all(map(named_span, each.sample))), None
        )

    def _down(self) -> list[Measure]:
        period = self._period()
        if not period:
            return []
        is_of_patients = (
            period in self.options.get("enrolled_on", [])
            and not period.ideas & UNITS
            and "period" not in self.given
        )
        self.roles = {"period": [period]}
        for role in ("period_end", "year"):
            if (column := self._first(role)) and column is not period and (column.is_spans or role == "year"):
                self.roles[role] = [column]
        labels = [each[0] for each in self.roles.values()]
        if is_of_patients and self.has_ids:
            return []
        found = [each for each in self.options.get("enrolled", []) if each not in labels]
        if not period.ideas & UNITS and "enrolled" not in self.given:
            # "Randomisation number" has the same ideas as "Number randomised".
            found = [
                each for each in found if not (each in self.options.get("patient", []) and each.is_unique)
            ]
        if is_of_patients and "enrolled" not in self.given:
            centre = self._first("centre")
            is_log = "status" in self.options or any(
                each.is_dates for each in self.options.get("screened_on", [])
            )
            # In a log 0 and 1 are a flag, and a number that never varies within a centre is the centre's.
            found = [
                each
                for each in found
                if not (each.is_flag and is_log)
                and not each.is_row_number
                and not (centre and not centre.conflicts(each.cells))
            ]
        numeric = [
            each
            for each in self.columns.values()
            if each.is_numbers and each not in labels and not each.is_row_number
        ]
        if (
            not is_of_patients
            and "centre" not in self.options
            and (sites := self._centres_across(numeric, found))
        ):
            return [*sites, *self._planned(labels)]
        counted = self._enrolled(found)
        unknown = [
            each for each in numeric if each.ideas <= {UNKNOWN, DIGITS, "number", "arm"} and not each.matches
        ]
        if not counted and "enrolled" not in self.given and not self.has_ids:
            self._ask_if_counts(unknown, period, is_of_patients)
        if is_of_patients and not counted:
            return []
        screened = [each for each in self.options.get("screened", []) if counted]
        return [
            *counted,
            *(Measure("screened", each, running=says_running(each.ideas)) for each in screened[:1]),
            *self._planned(labels),
        ]

    def _planned(self, labels: Sequence[Column]) -> list[Measure]:
        centre, measures = self._first("centre"), []
        for role in ("target", "planned_centres"):
            found = [
                each
                for each in self.options.get(role, [])
                if each not in labels and (role != "target" or "site" not in each.ideas or centre)
            ]
            found.sort(key=lambda column: "running" not in column.ideas)
            for column in found[:1]:
                varies = centre.conflicts(column.cells) if centre else len(column.tally) > 1
                # A number that never varies is the whole target, unless the heading or the table says not.
                if (
                    varies
                    or column.ideas & choosing.RECENT
                    or role in self.given
                    or not (centre or "enrolled" in self.options)
                ):
                    measures.append(Measure(role, column, running=says_running(column.ideas)))
        return measures

    def _enrolled(self, found: Sequence[Column]) -> list[Measure]:
        named = set(map(key_of, self.rules.add_up))
        parts = [each for each in self.columns.values() if key_of(each.name) in named]
        if not parts and found:
            running = [
                each
                for each in found
                if "running" in each.ideas
                or (len(found) > 1 and "total" in each.ideas and _rises(each, self._first("centre")))
            ]
            plain = [each for each in found if each not in running]
            parts = (plain or running)[:1]
            if (
                len(arms := [each for each in plain or running if choosing.is_part(each)]) > 1
                and parts[0] in arms
            ):
                parts, asked = choosing.enrolled_counts(arms, self.name)
                self.questions += asked
            if plain and running:
                self._check_running(parts, running[0])
                return [Measure("enrolled", each, running=False) for each in parts]
        return [Measure("enrolled", each, running=says_running(each.ideas)) for each in parts]

    def _check_running(self, parts: Sequence[Column], running: Column) -> None:
        centre = self._first("centre")
        last: dict[str, int] = {}
        for name, number in zip(
            centre.cells if centre else [""] * len(running.cells), running.numbers, strict=True
        ):
            last[name] = max(number, last.get(name, 0))
        added = sum(sum(each.numbers) for each in parts)
        if added not in (sum(last.values()), max(last.values())):
            text = (
                f"{quoted(parts[0].name)} adds up to {added:,}, but {quoted(running.name)} reaches "
                f"{sum(last.values()):,}. Which is the number enrolled?"
            )
            self.questions.append(choosing.ask_which("enrolled", self.name, text, [running, *parts]))

    def _centres_across(self, numeric: Sequence[Column], totals: Sequence[Column]) -> list[Measure]:
        sites = [
            each
            for each in numeric
            if not each.matches
            and each.ideas & {UNKNOWN, DIGITS, "site", "place"}
            and not each.ideas & {"share", "rate", "arm", *_PLANNED}
        ]
        sites += [each for each in numeric if not each.matches and not each.ideas and each not in sites]
        sites.sort(key=lambda column: column.at)
        if self.rules.centre_from != "headings":
            if len(sites) < 2 or "enrolled" in self.given or self.rules.add_up:
                return []
            is_sure = any(choosing.adds_up(each, sites) for each in totals)
            if totals and not is_sure and any(each.ideas - {"total", "running", "count"} for each in totals):
                return []
            is_sure |= not totals and all(
                each.ideas & {"site", "place"} or each.ideas == {DIGITS} for each in sites
            )
            # Screened, enrolled and failed in unknown words would have one that is never the smaller.
            is_likely = (
                len(sites) > 2
                and all("running" in each.ideas for each in totals)
                and not _has_greatest(sites)
            )
            if not is_sure:
                names = some([quoted(each.name) for each in sites])
                options = [setting("Each is a centre", self.name, centre_from="headings")]
                options += [
                    setting(f"Only {quoted(each.name)} counts those enrolled", self.name, enrolled=each.name)
                    for each in (*totals, *sites[:10])
                ]
                text = f"{self.name}: are {names} centres?"
                self.questions.append(
                    question("centres_in_headings", text, options, self.name, None, 0 if is_likely else None)
                )
        return [Measure("enrolled", each, centre=each.name) for each in sites]

    def _ask_if_counts(self, unknown: Sequence[Column], period: Column, is_of_patients: bool) -> None:
        centre = self._first("centre")
        days = list(zip(centre.cells if centre else period.cells, period.cells, strict=True))
        if is_of_patients:
            unknown = [each for each in unknown if min(each.numbers) <= 1 < max(each.numbers) <= _MOST_A_DAY]
        if unknown and (len(set(days)) == len(days) or not period.is_dates):
            text = "there is no patient id. Does a column say how many were enrolled in each row?"
            none = "No: each row is one patient" if period.is_dates else ""
            self.questions.append(choosing.ask_for_count(self.name, text, unknown, none))


def _rises(column: Column, centre: Column | None) -> bool:
    names = centre.cells if centre else [""] * len(column.cells)
    rows = sorted(zip(names, column.numbers, strict=True), key=lambda row: row[0])
    return all(before[0] != after[0] or before[1] <= after[1] for before, after in pairwise(rows))


def _has_greatest(columns: Sequence[Column]) -> bool:
    greatest = max(columns, key=lambda column: sum(column.numbers))
    return len(columns) < 6 and all(
        a >= b for each in columns for a, b in zip(greatest.numbers, each.numbers, strict=True)
    )
