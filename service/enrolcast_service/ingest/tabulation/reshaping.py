"""Gives every table of counts one form: a row for each centre and period, and a column for each count."""

from collections.abc import Sequence
from dataclasses import replace

from enrolcast_service.ingest.journal import Journal, Reason, quoted, some
from enrolcast_service.ingest.language.headings import ideas_of
from enrolcast_service.ingest.language.wording import count_of
from enrolcast_service.ingest.limits import Budget
from enrolcast_service.ingest.schemas import Role
from enrolcast_service.ingest.tabulation.columns import Column
from enrolcast_service.ingest.tabulation.shapes import Measure, role_counted, says_running
from enrolcast_service.ingest.tabulation.table import Table
from enrolcast_service.ingest.tabulation.totals import remove_subtotals

_NAMES_A_COUNT = {"enrolled", "randomised", "screened", "consent", "planned", "target", "actual", "running"}
_BESIDE_A_COUNT = {
    "people",
    "count",
    "number",
    "total",
    "new",
    "month",
    "week",
    "site",
    "failed",
    "withdrawn",
    "share",
}
_OTHER_COUNT = Reason("other_count", "It counts something else, or the same again.", routine=True)


def _added(columns: Sequence[Sequence[str]]) -> list[str]:
    """A cell that is no number stands for the sum, so that it is reported."""
    if len(columns) == 1:
        return list(columns[0])
    return [
        next((text for text in row if text and count_of(text) is None), None)
        or (str(sum(count_of(text) or 0 for text in row)) if any(row) else "")
        for row in zip(*columns, strict=True)
    ]


def _names_a_count(text: str) -> bool:
    ideas = ideas_of(text)
    return bool(ideas & (_NAMES_A_COUNT | {"failed"})) and ideas <= _NAMES_A_COUNT | _BESIDE_A_COUNT


def _measure_column(table: Table) -> Column | None:
    """A column that says what each row counts: Planned or Actual, Screened or Randomised."""
    for column in table.others:
        named = sum(map(_names_a_count, column.sample))
        if not table.is_dismissed(column) and len(column.tally) <= 12 and 2 * named > len(column.sample):
            return column
    return None


def _roles_of_rows(table: Table) -> list[tuple[Role, bool | None] | None] | None:
    """What each row counts, where its label says. Of several counts for one role, the plainest is used."""
    column = _measure_column(table)
    if column is None:
        # A row named Target under the centres' rows.
        names = table.texts("centre")
        plans = {
            name for name in set(names) if _names_a_count(name) and role_counted(ideas_of(name)) != "enrolled"
        }
        if not plans or table.report.kind == "centres":
            return None
        table.cells["centre"] = ["" if name in plans else name for name in names]
        return [
            (role_counted(ideas_of(name)), says_running(ideas_of(name)))
            if name in plans
            else ("enrolled", None)
            for name in names
        ]
    best: dict[Role, str] = {}
    usable = [
        text
        for text in column.tally
        if _names_a_count(text) and not ideas_of(text) & {"failed", "withdrawn", "share"}
    ]
    for text in sorted(
        usable, key=lambda text: ("randomised" not in ideas_of(text), "running" in ideas_of(text))
    ):
        best.setdefault(role_counted(ideas_of(text)), text)
    meant = {text: (role, says_running(ideas_of(text))) for role, text in best.items()}
    return [meant.get(text) for text in column.cells]


def reshape(table: Table, measures: Sequence[Measure], budget: Budget, journal: Journal) -> None:
    """`measures` are the columns of counts; a site list has them only where it adds up arms."""
    if not measures and "enrolled" not in table.used:
        return
    measures = measures or [Measure("enrolled", table.used["enrolled"])]
    for each in measures:
        shown = table.report.columns[each.column.at]
        shown.role, shown.source = each.role, shown.source or "recognised"
        table.columns.setdefault(each.role, shown)
    counted = {each.column.at for each in measures}
    table.others = [each for each in table.others if each.at not in counted]
    measure = _measure_column(table)
    # Columns of counts ride with the others while rows are removed.
    table.others += [each.column for each in measures]
    if not measure:
        main = [each.column for each in measures if each.role == measures[0].role]
        remove_subtotals(table, main, journal)
    columns = {each.at: each for each in table.others}
    table.others = [each for each in table.others if each.at not in counted]
    measures = [replace(each, column=columns[each.column.at]) for each in measures]
    _melt(table, measures, _roles_of_rows(table), budget, journal)
    if len(measures) > 1 and table.report.kind == "centres":
        names = some([quoted(each.column.name) for each in measures])
        journal.warn("columns_added", f"{table.name}: the number enrolled is the sum of {names}.")


def _melt(
    table: Table,
    measures: Sequence[Measure],
    meant: Sequence[tuple[Role, bool | None] | None] | None,
    budget: Budget,
    journal: Journal,
) -> None:
    blocks: dict[tuple[str, str], dict[Role, list[Sequence[str]]]] = {}
    for each in measures:
        blocks.setdefault((each.period, each.centre), {}).setdefault(each.role, []).append(each.column.cells)
        if each.running is not None:
            table.running[each.role] = each.running
    size, copies = len(table.rows), len(blocks)
    budget.values.spend(size * (copies - 1) * (len(table.cells) + 2))
    cells = {role: column * copies for role, column in table.cells.items()}
    for role in dict.fromkeys(each.role for each in measures):
        cells[role] = [
            text
            for block in blocks.values()
            for text in (_added(block[role]) if role in block else [""] * size)
        ]
    for position, role in ((0, "period"), (1, "centre")):
        if any(key[position] for key in blocks):
            cells[role] = [key[position] for key in blocks for _ in range(size)]
    if "period" in cells and "period" not in table.columns:
        table.columns["period"] = table.report.columns[measures[0].column.at].model_copy()
        table.lists_centres = any(role in cells for role in ("opened_on", "planned_on"))
    if meant:
        journal.leave_out(
            _OTHER_COUNT,
            *((table.source, row) for row, each in zip(table.rows, meant, strict=True) if not each),
        )
        source = measures[0].role
        amounts = cells.pop(source)
        for role, running in filter(None, dict.fromkeys(meant)):
            cells[role] = [
                text if each and each[0] == role else ""
                for text, each in zip(amounts, list(meant) * copies, strict=True)
            ]
            table.columns.setdefault(role, table.columns[source])
            table.running |= {} if running is None else {role: running}
        if table.report.kind != "centres":
            table.report.kind = "periods" if "enrolled" in cells else "plan"
    table.rows, table.cells = table.rows * copies, cells
    if "target" in table.used and (meant or any(each.role == "target" for each in measures)):
        del table.used["target"]
    if copies > 1:
        table.others = [
            Column(each.at, each.name, list(each.cells) * copies, each.label)
            for each in table.others
            if 1 < len(each.tally) <= 20
        ][:10]
        table.used = {
            role: Column(each.at, each.name, cells[role], each.label)
            for role, each in table.used.items()
            if role in cells
        }
