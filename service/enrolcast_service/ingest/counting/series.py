"""Reads a table of counts by period into series: one for each centre and kind of count."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

from enrolcast_service.ingest.counting.register import NO_CENTRE, CentreRecord, Register
from enrolcast_service.ingest.counting.repeats import adds_repeats
from enrolcast_service.ingest.journal import Journal, Place, Reason, quoted
from enrolcast_service.ingest.language.spans import Span
from enrolcast_service.ingest.questions import question, setting
from enrolcast_service.ingest.schemas import ImportOptions, Role
from enrolcast_service.ingest.tabulation.spacing import period_ideas, spans_of_rows, widened
from enrolcast_service.ingest.tabulation.values import Values

ACTUAL: tuple[Role, ...] = ("enrolled", "screened")
PLANNED: tuple[Role, ...] = ("target", "planned_centres")
_BLANK = Reason("blank_count", "A count is empty, and was taken as nobody new.")
_FALLS = Reason("running_total_falls", "The running total is less than in an earlier period.")
# Plain counts that change eight times all rise with a chance of well under one in 256.
_RISES_OF_A_RUNNING_TOTAL = 8


class Count(NamedTuple):
    span: Span
    number: float
    place: Place


Owner = tuple[str, str]
"""A centre and a country, as written; either may be empty."""
Series = dict[Owner, list[Count]]


class Ledger:
    """The series of one table. Each holds the periods' own counts, in order, however the table gave them."""

    def __init__(
        self, values: Values, register: Register, options: ImportOptions, journal: Journal, *, is_needed: bool
    ) -> None:
        """`is_needed` is false beside patient rows, and then only the plan is read."""
        self.table = table = values.table
        self._values, self._journal = values, journal
        self.series: dict[Role, Series] = {}
        self.centres: dict[str, CentreRecord] = {}
        self.running: set[Role] = set()
        numbers: dict[Role, Sequence[float | None]] = {
            role: values.counts(role) for role in ACTUAL if role in table.cells and is_needed
        }
        numbers |= {
            role: values.amounts(role) for role in PLANNED if role in table.cells and role not in table.used
        }
        has_count = [any(each is not None for each in row) for row in zip(*numbers.values(), strict=True)]
        if not any(has_count):
            return
        self._spans = spans_of_rows(values, has_count, options)
        self._names = table.texts("centre")
        if (
            "enrolled" in numbers
            and "period" in table.used
            and len(numbers) == 1
            and len(table.rows) <= table.report.rows
        ):
            for at, place in values.usable():
                if not has_count[at] and self._spans[at]:
                    journal.adjust(_BLANK, place)
        if "enrolled" in numbers:
            self._register(register, numbers["enrolled"], options.default_centre)
        for role, column in numbers.items():
            self.series[role] = self._read(role, column)

    def _register(self, register: Register, enrolled: Sequence[float | None], default: str | None) -> None:
        table, facts = self.table, register.facts_of(self._values)
        self._names = [name or default or "" for name in self._names]
        others = table.texts("centre_name")
        for at, place in self._values.usable():
            if name := self._names[at]:
                centre = self.centres[name] = self.centres.get(name) or register.find(name, others[at], place)
                centre.listed |= table.lists_centres
                register.learn(centre, facts, at, place)
            elif "centre" in table.cells and enrolled[at] is not None:
                self._values.skip([at], NO_CENTRE, is_fault=bool(enrolled[at]))
        register.has_list |= table.lists_centres
        self._names = [self.centres[name].id if name in self.centres else name for name in self._names]
        self.centres = {centre.id: centre for centre in self.centres.values()}

    def _read(self, role: Role, numbers: Sequence[float | None]) -> Series:
        table, countries = self.table, self.table.texts("country")
        cells: dict[tuple[Owner, Span], list[int]] = {}
        for at, _ in self._values.usable():
            if numbers[at] is not None and (span := self._spans[at]):
                owner = self._names[at], countries[at] if role in PLANNED or not self._names[at] else ""
                cells.setdefault((owner, span), []).append(at)
        are_days = all(span.start == span.end for _, span in cells) and not table.running.get(role)
        adds = adds_repeats(
            table, [each for each in cells.values() if len(each) > 1], self._journal, are_days=are_days
        )
        series: Series = {}
        for (owner, span), rows in cells.items():
            number = (sum if adds else max)(numbers[at] or 0 for at in rows)
            series.setdefault(owner, []).append(Count(span, number, (table.source, table.rows[rows[0]])))
        for counts in series.values():
            counts.sort()
        is_running = self._is_running(role, series)
        wider = widened({span for _, span in cells}, period_ideas(self._values), is_running=is_running)
        series = {
            owner: [each._replace(span=wider[each.span]) for each in counts]
            for owner, counts in series.items()
        }
        self.running |= {role} if is_running else set()
        return {owner: self._increments(counts) for owner, counts in series.items()} if is_running else series

    def _is_running(self, role: Role, series: Series) -> bool:
        table = self.table
        key = "counts" if role in ACTUAL else "planned_counts"
        if said := getattr(table.rules, key):
            return bool(said == "running")
        if role in table.running:
            return table.running[role]
        steps = [
            after.number - before.number for counts in series.values() for before, after in pairwise(counts)
        ]
        rises, falls = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
        if not rises or 10 * falls > rises:
            return False
        if role == "screened":
            return "enrolled" in self.running
        if role in PLANNED:
            # A planned ramp rises too, but levels off.
            is_running = not falls and (
                role == "planned_centres" or "enrolled" in self.running or 4 * rises >= 3 * len(steps)
            )
            assumed: int | None = 0 if is_running else 1
        elif all(sum(each.number > 0 for each in counts) < 2 for counts in series.values()):
            return False
        else:
            assumed = 0 if not falls and rises >= _RISES_OF_A_RUNNING_TOTAL else None
        added = sum(each.number for counts in series.values() for each in counts)
        last = sum(counts[-1].number for counts in series.values())
        options = [
            setting(f"Running totals ({last:,.0f} in all)", table.name, **{key: "running"}),
            setting(f"Each period's own count ({added:,.0f} in all)", table.name, **{key: "plain"}),
        ]
        what = quoted(table.heading(role)) if "period" in table.used else "the counts"
        text = f"{table.name}: the numbers in {what} hardly ever fall. Are they running totals?"
        self._journal.ask(question("running_totals", text, options, table.name, table.heading(role), assumed))
        return assumed == 0

    def _increments(self, totals: Sequence[Count]) -> list[Count]:
        """Each from the day after the one before."""
        counts, last = list(totals[:1]), totals[0]
        for total in totals[1:]:
            if total.number < last.number or total.span.end <= last.span.end:
                self._journal.fault(_FALLS, total.place)
                continue
            counts.append(
                Count(
                    Span(last.span.end + timedelta(1), total.span.end),
                    total.number - last.number,
                    total.place,
                )
            )
            last = total
        return counts
