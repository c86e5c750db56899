"""Reads the text of a table's columns as dates and counts, and sets aside the rows that cannot be read."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import TypeVar

from enrolcast.errors import InputError
from enrolcast_service.contract.limits import MAX_ID_LENGTH, MAX_PATIENTS
from enrolcast_service.ingest.journal import Journal, Place, Reason, quoted
from enrolcast_service.ingest.language.dates import DateColumn, in_order
from enrolcast_service.ingest.language.headings import CENTRE_DATES, PATIENT_DATES
from enrolcast_service.ingest.language.wording import count_of, yes_or_no
from enrolcast_service.ingest.questions import UnansweredError, option, question
from enrolcast_service.ingest.schemas import DateOrder, Role
from enrolcast_service.ingest.tabulation.layout import as_totals, is_total
from enrolcast_service.ingest.tabulation.tables import Table

Value = TypeVar("Value")
Why = Callable[[str, list[str]], Reason | None]
_DATE_ROLES: tuple[Role, ...] = (*PATIENT_DATES, *CENTRE_DATES, "milestone_on")
_ARCHIVED = Reason("archived", "The record is archived or deleted.")


class Values:
    """The typed columns of one table. `usable` gives the rows in which all that was asked for can be read."""

    def __init__(self, table: Table, order: DateOrder | None, journal: Journal) -> None:
        self.table, self._journal = table, journal
        self._skipped: set[int] = set()
        role: Role
        for role in ("centre", "patient"):
            self._set_aside(role, is_total, as_totals)
        self._set_aside("archived", lambda text: bool(yes_or_no(text)), lambda _text, _row: _ARCHIVED)
        for role in ("centre", "country"):
            names = {text: text for text in set(table.cells.get(role, ())) if len(text) <= MAX_ID_LENGTH}
            self._read(role, names, "too_long", f"a name of at most {MAX_ID_LENGTH} characters")
        self._dates = {role: DateColumn.of(table.cells[role]) for role in _DATE_ROLES if role in table.cells}
        self._settle_orders(order)

    def usable(self) -> Iterator[tuple[int, Place]]:
        source = self.table.source
        return ((at, (source, row)) for at, row in enumerate(self.table.rows) if at not in self._skipped)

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
            for at, place in self.usable():
                if texts[at] in unreadable:
                    self._skipped.add(at)
                    detail = f"{quoted(texts[at])} in column {heading} is not {expected}."
                    self._journal.fault(reason, place, detail=detail)
        return list(map(readable.get, texts))

    def _settle_orders(self, given: DateOrder | None) -> None:
        evidence = {role: column.evidence() for role, column in self._dates.items()}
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
            row = self.table.rows[self.table.cells[role].index(month_first)]
            raise InputError(
                f"{self.table.place_of(role, day_first)}: {quoted(day_first)} has the day first, but "
                f"{quoted(month_first)} in row {row} has the month first. Correct the file, or set "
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
