"""Finds the subtotals among rows of counts, and checks a file's own totals against its rows."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from enrolcast_service.ingest.journal import Journal, Reason, quoted, some
from enrolcast_service.ingest.language.headings import ideas_of
from enrolcast_service.ingest.language.places import country_key, is_country, names_a_total
from enrolcast_service.ingest.language.wording import count_of
from enrolcast_service.ingest.questions import question, setting
from enrolcast_service.ingest.tabulation.columns import Column, is_day
from enrolcast_service.ingest.tabulation.layout import TOTALS
from enrolcast_service.ingest.tabulation.table import Table

_SUBTOTAL = Reason("totals", "It is the sum of other rows, and was taken for a subtotal.")
# Among smaller counts, one is too often the sum of others by chance.
_LEAST_SUM = 30
_PLAIN_TOTAL = {
    "total",
    "running",
    "site",
    "study",
    "country",
    "people",
    "enrolled",
    "randomised",
    "month",
    "year",
}


class _Sums:
    """The rows of a table of counts, and which of them only add up others."""

    def __init__(self, table: Table, counted: Sequence[Column]) -> None:
        self.table, self.names = table, table.texts("centre")
        self.amounts: list[int] = list(map(sum, zip(*(each.numbers for each in counted), strict=True)))
        self._before = [0, *accumulate(self.amounts)]
        self.groups = [each for each in table.others if not each.is_numbers and not each.is_dates][:5]
        self.groups += [table.used[role] for role in ("country", "period") if role in table.used]
        self._group_names = {text for each in self.groups for text in each.tally}
        self._labelled = {text for each in self.groups for text in each.tally if names_a_total(text)}
        self._described = [
            table.cells[role]
            for role in ("opened_on", "centre_name", "centre_status", "period")
            if role in table.cells
        ]
        self._said = table.meanings(table.used["centre"]) if "centre" in table.used else {}
        self._are_countries = all(is_country(name) or names_a_total(name) for name in set(self.names) if name)
        self._kinds = {name: self._kind(name) for name in set(self.names)}

    def _kind(self, name: str) -> str:
        if name in self._said or "centre" not in self.table.cells:
            return ""
        ideas = ideas_of(name)
        if (names_a_total(name) and "place" not in ideas) or ("running" in ideas and ideas <= _PLAIN_TOTAL):
            return "" if ideas & {"planned", "target"} else "total"
        is_group = name in self._group_names or is_country(name)
        return "group" if not name or (is_group and not self._are_countries) else ""

    def is_labelled(self, at: int) -> bool:
        is_bare = not any(
            cells[at] and is_day(cells[at])
            for cells in self._described[:1]
            if "period" not in self.table.cells
        )
        says_total = self._kinds[self.names[at]] == "total" or (
            not self.names[at] and any(each.cells[at] in self._labelled for each in self.groups)
        )
        return is_bare and says_total

    def is_heading(self, at: int) -> bool:
        """A country's name over its centres, with nothing beside it."""
        return (
            bool(self.names[at])
            and self._kinds[self.names[at]] == "group"
            and not any(cells[at] for cells in self._described)
        )

    def stands_out(self, at: int) -> bool:
        if self.names[at] in self._said:
            return False
        kind = self._kinds[self.names[at]]
        return (
            kind == "total"
            or (kind == "group" and not (self._described and all(cells[at] for cells in self._described)))
            or (bool(self._described) and not any(cells[at] for cells in self._described))
        )

    def found(self) -> set[int]:
        """Those that stand out and are the sum of the rows above, of the rows below, or of all."""
        odd = [at for at in range(len(self.names)) if self.stands_out(at)]
        named = [at for at in odd if self._kinds[self.names[at]]]
        sums: set[int] = set()
        for edges in (named, odd):
            bounds = [-1, *edges, len(self.names)]
            for previous, at, following in zip(bounds, bounds[1:], bounds[2:], strict=False):
                least = 1 if self._kinds[self.names[at]] and (self.names[at] or len(named) > 1) else 2
                for start, end in ((previous + 1, at), (at + 1, following)):
                    is_sum = self.amounts[at] == self._before[end] - self._before[start]
                    if end - start >= least and is_sum and (self.amounts[at] or self._kinds[self.names[at]]):
                        sums.add(at)
        if len(sums) > 1:
            # Whatever it is called, a first or last row that adds up the subtotals is the grand total.
            grand = sum(self.amounts[at] for at in sums)
            sums |= {at for at in odd if at in (0, len(self.names) - 1) and self.amounts[at] == grand > 0}
        plain = [at for at in range(len(self.names)) if at not in sums and not self._kinds[self.names[at]]]
        wholes = self.group_sums(plain)
        return sums | {at for at in named if self.names[at] and self.amounts[at] in wholes}

    def group_sums(self, rows: Sequence[int]) -> set[int]:
        found = {sum(self.amounts[at] for at in rows)}
        for column in self.groups:
            by_value: Counter[str] = Counter()
            for at in rows:
                by_value[
                    country_key(column.cells[at])
                    if column is self.table.used.get("country")
                    else column.cells[at]
                ] += self.amounts[at]
            found |= set(by_value.values()) if len(by_value) < len(rows) else set()
        return found

    def unmarked(self, sums: set[int]) -> list[int]:
        """Rows like any other that open or close every run of rows with its sum, or are the sum of all."""
        rows = [at for at in range(len(self.names)) if at not in sums and self.names[at] not in self._said]
        for ordered in (rows, rows[::-1]):
            if closing := _closing_rows([self.amounts[at] for at in ordered]):
                return [ordered[at] for at in closing]
        whole = sum(self.amounts[at] for at in rows)
        return (
            [at for at in (rows[0], rows[-1]) if 2 * self.amounts[at] == whole >= _LEAST_SUM]
            if len(rows) > 4
            else []
        )


def _closing_rows(amounts: Sequence[int]) -> list[int]:
    """Cuts all the amounts, but for a grand total, into runs that each end with the sum of two or more."""
    before = [0, *accumulate(amounts)]
    # By the sum so far: where a run may start, and where the one before it started.
    starts: dict[int, int] = {0: 0}
    previous: dict[int, int] = {}
    for at, amount in enumerate(amounts):
        if amount and (start := starts.get(before[at] - amount)) is not None and at - start > 1:
            previous[at + 1] = start
            starts.setdefault(before[at + 1], at + 1)
    has_grand = len(amounts) - 1 in previous and 3 * amounts[-1] == before[-1]
    end, closing = len(amounts) - has_grand, []
    while end in previous:
        closing.append(end - 1)
        end = previous[end]
    return closing + [len(amounts) - 1] * has_grand if len(closing) > 1 and before[-1] >= _LEAST_SUM else []


def remove_subtotals(table: Table, counted: Sequence[Column], journal: Journal) -> None:
    """Leaves out the rows of counts that are no centre's. A doubtful one is put as a question."""
    sums = _Sums(table, counted)
    found = sums.found() | {
        at
        for at in range(len(table.rows))
        if sums.is_heading(at) and not any(each.cells[at] for each in counted)
    }
    labelled = {at for at in range(len(table.rows)) if at not in found and sums.is_labelled(at)}
    plain = {at for at in labelled if ideas_of(sums.names[at]) <= _PLAIN_TOTAL}
    unmarked = sums.unmarked(found | labelled) if "period" not in table.cells else []
    # Unmarked rows show as sums only together, so they are one question.
    groups = [[name] for name in dict.fromkeys(sums.names[at] for at in sorted(labelled - plain))]
    for names in (*groups, [sums.names[at] for at in sorted(unmarked)]):
        if any(names):
            _ask_if_totals(table, names, journal)
    if labelled == plain and not unmarked:
        stated = [
            (table.rows[at], sums.amounts[at]) for at in plain if "running" not in ideas_of(sums.names[at])
        ]
        stated += [
            (row, sum(numbers))
            for row, cells in table.totals
            if (
                numbers := [
                    n
                    for each in counted
                    if each.at < len(cells) and (n := count_of(cells[each.at].strip())) is not None
                ]
            )
        ]
        _check(sums, found | plain, stated, journal)
    is_routine = all(names_a_total(sums.names[at]) for at in found)
    table.leave_out(found | plain, TOTALS if is_routine else _SUBTOTAL, journal)


def _ask_if_totals(table: Table, names: Sequence[str], journal: Journal) -> None:
    column = table.heading("centre")
    options = [
        setting(label, table.name, values={column: dict.fromkeys(names, means)})
        for label, means in (("A total: leave it out", "leave_out"), ("A centre", "no_effect"))
    ]
    which = f"{'each of ' * (len(names) > 1)}{some([quoted(name) for name in names])}"
    text = f"{table.name}: is {which} a centre, or a total of other rows?"
    journal.ask(question("total_or_centre", text, options, table.name, column))


def _check(sums: _Sums, skipped: set[int], stated: Sequence[tuple[int, int]], journal: Journal) -> None:
    table = sums.table
    if not stated or table.rules.totals == "ignore":
        return
    rows = [at for at in range(len(table.rows)) if at not in skipped]
    events = sorted(
        [(table.rows[at], False, sums.amounts[at]) for at in rows] + [(row, True, n) for row, n in stated]
    )
    so_far = list(accumulate(0 if is_total else amount for _, is_total, amount in events))
    edges = {0, so_far[-1], *(each for each, event in zip(so_far, events, strict=True) if event[1])}
    wholes = sums.group_sums(rows)
    if "period" in table.cells:
        # Of running totals, the total is each centre's last.
        last: Counter[str] = Counter()
        for at in rows:
            last[sums.names[at]] = max(last[sums.names[at]], sums.amounts[at])
        wholes |= {last.total(), *last.values()}
    for before, (row, is_total, amount) in zip(so_far, events, strict=True):
        if is_total and amount not in wholes and edges.isdisjoint((before - amount, before + amount)):
            _ask(
                table,
                f"row {row} gives a total of {amount:,}, but the rows add up to {so_far[-1]:,}",
                journal,
            )
            return


def check_patient_total(table: Table, journal: Journal) -> None:
    """A lone totals row under a patient list should count its rows, its patients, or some kind of them."""
    if len(table.totals) != 1 or table.rules.totals == "ignore":
        return
    row, cells = table.totals[0]
    measured = {each.at for each in table.others if each.is_numbers or each.is_unrelated}
    texts = [
        word
        for at, cell in enumerate(cells)
        if at not in measured
        for word in cell.replace(":", " ").replace("=", " ").split()
    ]
    stated = [number for text in texts if (number := count_of(text.strip("()"))) is not None]
    known = {len(table.rows)}
    for column in (*table.used.values(), *table.others):
        known |= {len(column.tally), column.tally.total()}
        known |= (
            set(column.tally.values())
            if len(column.tally) <= 10 and column is not table.used.get("centre") and not column.is_dates
            else set()
        )
    if len(stated) == 1 and stated[0] not in known:
        _ask(
            table,
            f"row {row} gives a total of {stated[0]:,}, but there are {len(table.rows):,} rows",
            journal,
        )


def _ask(table: Table, fault: str, journal: Journal) -> None:
    text = f"{table.name}: {fault}. Rows may be missing or hidden; if so, export again. Are the rows right?"
    options = [setting("The rows are right: ignore the total", table.name, totals="ignore")]
    journal.ask(question("totals_disagree", text, options, table.name))
