"""Reads the text of a table's columns as dates and counts, and sets aside the rows that cannot be read."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import date
from typing import TypeVar

from enrolcast.errors import InputError
from enrolcast_service.contract.limits import MAX_ID_LENGTH, MAX_PATIENTS
from enrolcast_service.ingest.journal import Journal, Place, Reason, quoted
from enrolcast_service.ingest.language.dates import DateColumn, in_order, sas_day
from enrolcast_service.ingest.language.headings import CENTRE_DATES, PATIENT_DATES
from enrolcast_service.ingest.language.places import names_a_total
from enrolcast_service.ingest.language.spans import named_span, two_dates
from enrolcast_service.ingest.language.wording import amount_of, count_of
from enrolcast_service.ingest.questions import UnansweredError, option, question
from enrolcast_service.ingest.schemas import DateOrder, Role
from enrolcast_service.ingest.tabulation.columns import Column
from enrolcast_service.ingest.tabulation.layout import TOTALS, as_totals, is_total
from enrolcast_service.ingest.tabulation.table import Table

Value = TypeVar("Value")
Why = Callable[[str, list[str]], Reason | None]
_DATE_ROLES: tuple[Role, ...] = (*PATIENT_DATES, *CENTRE_DATES, "milestone_on")
_PERIOD_ROLES: tuple[Role, ...] = ("period", "period_end")


class Values:
    """The typed columns of one table. `usable` gives the rows in which all that was asked for can be read."""

    def __init__(self, table: Table, order: DateOrder | None, journal: Journal) -> None:
        self.table, self._journal = table, journal
        self._skipped: set[int] = set()
        role: Role
        for role in ("centre", "patient"):
            self._set_aside(role, is_total, as_totals)
        for role in ("centre", "country"):
            names = {text: text for text in set(table.cells.get(role, ())) if len(text) <= MAX_ID_LENGTH}
            self._read(role, names, "too_long", f"a name of at most {MAX_ID_LENGTH} characters")
        self._dates = {role: DateColumn.of(table.cells[role]) for role in _DATE_ROLES if role in table.cells}
        for role in _PERIOD_ROLES:
            labels = (text for text in dict.fromkeys(table.cells.get(role, ())) if not named_span(text))
            self._dates |= (
                {role: DateColumn.of(part for text in labels for part in two_dates(text))}
                if role in table.cells
                else {}
            )
        self._read_sas_days()
        self._settle_orders(order)

    def usable(self) -> Iterator[tuple[int, Place]]:
        source = self.table.source
        return ((at, (source, row)) for at, row in enumerate(self.table.rows) if at not in self._skipped)

    def skip(
        self, positions: Iterable[int], reason: Reason, *, is_fault: bool = False, detail: str = ""
    ) -> None:
        for at in positions:
            if at not in self._skipped:
                self._skipped.add(at)
                place = self.table.source, self.table.rows[at]
                if is_fault:
                    self._journal.fault(reason, place, detail=detail)
                else:
                    self._journal.leave_out(reason, place)

    def take_as_absent(self, role: Role, texts: Collection[str]) -> None:
        self._dates[role].absent.update(texts)

    def move(self, role: Role, to: Role | None) -> None:
        """Gives a column of dates another role, or none."""
        order, dates = self.table.columns[role].date_order, self._dates.pop(role)
        column = self.table.take(role)
        if to:
            self.table.give(to, column)
            self.table.columns[to].date_order, self._dates[to] = order, dates

    def add(self, role: Role, column: Column) -> None:
        """Gives a role to a column of dates that had none."""
        self.table.give(role, column)
        self._dates[role] = DateColumn(self.days_in(column))
        self._dates[role].absent = set(column.tally) - self._dates[role].days.keys()

    def days_in(self, column: Column) -> dict[str, date]:
        """Those of any column's values that are dates, read in the table's order."""
        read = DateColumn.of(column.tally)
        orders = [*read.evidence(), *(each.date_order for each in self.table.columns.values()), "day-first"]
        order = next(filter(None, orders))
        return read.days | {
            text: day for text, each in read.unordered.items() if (day := in_order(each, order))
        }

    def days(self, role: Role) -> list[date | None]:
        """As `dates`, but reporting nothing."""
        return list(map(self.readable_dates(role).get, self.table.texts(role)))

    def readable_dates(self, role: Role) -> Mapping[str, date | None]:
        column = self._dates.get(role, DateColumn())
        return column.days | dict.fromkeys(column.absent)

    def dates(self, role: Role) -> list[date | None]:
        if role in self._dates and (absent := self._dates[role].absent):
            text = f"{quoted(self.table.heading(role))} says that there is no date, and was taken as empty."
            reason = Reason("no_date_code", text, routine=True)
            for row, cell in zip(self.table.rows, self.table.cells[role], strict=True):
                if cell in absent:
                    self._journal.adjust(reason, (self.table.source, row))
        order = self.table.columns[role].date_order if role in self.table.columns else None
        expected = f"a whole date{f' read {order}' if order else ''}, such as 2025-03-04"
        return self._read(role, self.readable_dates(role), "unreadable_date", expected)

    def counts(self, role: Role) -> list[int | None]:
        numbers = {text: count_of(text) for text in set(self.table.cells.get(role, ()))}
        readable = {
            text: number for text, number in numbers.items() if number is not None and number <= MAX_PATIENTS
        }
        return self._read(role, readable, "unreadable_count", f"a whole number from 0 to {MAX_PATIENTS:,}")

    def amounts(self, role: Role) -> list[float | None]:
        """The numbers of a plan. No patient depends on them, so one that cannot be read is only reported."""
        texts = self.table.texts(role)
        read = {text: amount_of(text) for text in set(texts) if text}
        numbers = {text: each for text, each in read.items() if each is not None and each <= MAX_PATIENTS}
        reason = Reason(
            "unreadable_plan", f"{quoted(self.table.heading(role))} is no number, and was not used."
        )
        for at, place in self.usable() if len(numbers) < len(read) else ():
            if texts[at] and texts[at] not in numbers:
                self._journal.adjust(reason, place)
        return list(map(numbers.get, texts))

    def _read_sas_days(self) -> None:
        """ADaM's dates end in DT, and lose their format on the way to CSV."""
        for role, column in self._dates.items():
            if self.table.heading(role).upper().endswith("DT") and not column.days and not column.unordered:
                column.days = {text: day for text in set(self.table.cells[role]) if (day := sas_day(text))}
                if column.days:
                    text = (
                        f"{quoted(self.table.heading(role))} was read as days since 1960, as SAS and Stata "
                        "count."
                    )
                    self._journal.warn("sas_dates", f"{self.table.name}: {text}")

    def _set_aside(self, role: Role, may_apply: Callable[[str], bool], why: Why) -> None:
        if texts := set(filter(may_apply, set(self.table.cells.get(role, ())))):
            for at, place in self.usable():
                text = self.table.cells[role][at]
                if text in texts and (
                    reason := why(text, [cells[at] for cells in self.table.cells.values()])
                ):
                    self._skipped.add(at)
                    self._journal.leave_out(reason, place)

    def _read(
        self, role: Role, readable: Mapping[str, Value], code: str, expected: str
    ) -> list[Value | None]:
        texts, heading = self.table.texts(role), quoted(self.table.heading(role))
        if unreadable := set(texts) - readable.keys() - {""}:
            reason = Reason(code, f"{heading} does not hold {expected}.")
            for at, _ in self.usable():
                if texts[at] not in unreadable:
                    continue
                if code == "unreadable_date" and count_of(texts[at]) and self._is_total(at):
                    self.skip([at], TOTALS)
                else:
                    detail = f"{quoted(texts[at])} in column {heading} is not {expected}."
                    self.skip([at], reason, is_fault=True, detail=detail)
        return list(map(readable.get, texts))

    def _is_total(self, at: int) -> bool:
        labels = [
            self.table.cells[role] for role in ("centre", "patient", "country") if role in self.table.cells
        ]
        return any(names_a_total(cells[at]) for cells in labels)

    def _settle_orders(self, given: DateOrder | None) -> None:
        evidence = {role: column.evidence() for role, column in self._dates.items()}
        if "period" in evidence and not evidence["period"]:
            evidence["period"] = self._dates["period"].firsts_of_months()
        in_table = {order for found in evidence.values() for order in found}
        for role, column in self._dates.items():
            if not column.unordered:
                continue
            order = given or self._order_of(role, evidence[role], in_table)
            self.table.columns[role].date_order = order
            if column.half_converted():
                self._journal.warn(
                    "dates_half_converted",
                    f"{self.table.source.name}: column {quoted(self.table.heading(role))} mixes two ways of "
                    "writing dates, as when Excel has swapped day and month wherever it could. Check it "
                    "against the original export.",
                )
            for text, numbers in column.unordered.items():
                if day := in_order(numbers, order):
                    column.days[text] = day

    def _order_of(self, role: Role, own: Mapping[DateOrder, str], in_table: set[DateOrder]) -> DateOrder:
        column = self._dates[role]
        if len(own) > 1:
            day_first, month_first = own["day-first"], own["month-first"]
            raise InputError(
                f"{self.table.place_of(role, day_first)}: {quoted(day_first)} has the day first, but "
                f"{quoted(month_first)} ({self.table.place_of(role, month_first)}) has the month first. "
                "Correct the file, or set "
                "`date_order` and `faulty_rows`.",
                "date_order",
            )
        orders = ["day-first", "month-first"]
        if column.may_be_year_first():
            doubtful, orders = next(iter(column.unordered)), [*orders, "year-first"]
        elif own or len(in_table) == 1:
            return next(iter(own or in_table))
        elif (doubtful := column.ambiguous() or "") == "":
            return "day-first"
        text = (
            f"{self.table.place_of(role, doubtful)}: {quoted(doubtful)} can be read in more than one order, "
            "and no other date settles it. Which comes first?"
        )
        answers = [option(f"The {order.partition('-')[0]}", date_order=order) for order in orders]
        asked = question("date_order", text, answers, self.table.source.name, self.table.heading(role))
        raise UnansweredError.of([asked])
