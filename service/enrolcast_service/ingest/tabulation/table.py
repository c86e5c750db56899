"""A table whose columns have roles."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import compress

from enrolcast_service.ingest.journal import Journal, Reason, Source, quoted
from enrolcast_service.ingest.language.spans import two_dates
from enrolcast_service.ingest.readers.sheet import Row
from enrolcast_service.ingest.schemas import ImportedColumn, ImportedTable, Meaning, Role, TableRules
from enrolcast_service.ingest.tabulation.columns import Column
from enrolcast_service.ingest.tabulation.mapping import key_of

_RECRUITMENT: tuple[Role, ...] = ("screened_on", "enrolled_on", "failed_on", "milestone_on")


@dataclass
class Table:
    """The columns that have a role, as tidy text; `report` describes them all."""

    source: Source
    report: ImportedTable
    rows: list[int] = field(default_factory=list)
    cells: dict[Role, list[str]] = field(default_factory=dict)
    columns: dict[Role, ImportedColumn] = field(default_factory=dict)
    used: dict[Role, Column] = field(default_factory=dict)
    others: list[Column] = field(default_factory=list)
    """The columns with no role, which may still change the count."""
    ids: list[Column] = field(default_factory=list)
    """Every column that identifies patients, to join tables by."""
    rules: TableRules = field(default_factory=TableRules)
    switched_off: set[Role] = field(default_factory=set)
    totals: list[Row] = field(default_factory=list)
    """The file's own totals rows."""
    running: dict[Role, bool] = field(default_factory=dict)
    """Whether a count by period is a running total, where the file says."""
    lists_centres: bool = False

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def is_about_recruitment(self) -> bool:
        return any(role in self.cells for role in _RECRUITMENT)

    def texts(self, role: Role) -> list[str]:
        return self.cells.get(role) or [""] * len(self.rows)

    def heading(self, role: Role) -> str:
        return self.columns[role].name if role in self.columns else ""

    def ideas(self, role: Role) -> frozenset[str]:
        return self.used[role].ideas if role in self.used else frozenset()

    def is_given(self, role: Role) -> bool:
        return role in self.columns and self.columns[role].source == "given"

    def has_randomisation(self) -> bool:
        """Whether the enrolment date is surely the one that counts. "Enrolled" may mean only consented."""
        return "enrolled_on" in self.used and (
            self.is_given("enrolled_on")
            or any(role == "enrolled_on" and rank < 2 for role, rank in self.used["enrolled_on"].matches)
        )

    def meanings(self, column: Column) -> dict[str, Meaning]:
        """What `mapping` says that the column's values mean."""
        given = self.rules.values.get(key_of(column.name))
        texts = ("", *column.tally) if given else ()
        return {text: given[key_of(text)] for text in texts if given and key_of(text) in given}

    def is_dismissed(self, column: Column) -> bool:
        """Whether `mapping` has dealt with the column, so that nothing is to be asked of it."""
        key = key_of(column.name)
        return key in self.rules.keep or self.rules.values.get(key, {}) is None

    def place_of(self, role: Role, text: str) -> str:
        row = next(
            row
            for row, cell in zip(self.rows, self.cells[role], strict=True)
            if text in two_dates(cell) or text == cell
        )
        return f"{self.source.name}, row {row}, column {quoted(self.heading(role))}"

    def give(self, role: Role, column: Column, *, given: bool = False) -> None:
        self.used[role], self.cells[role] = column, list(column.cells)
        shown = self.columns[role] = self.report.columns[column.at]
        shown.role, shown.source = role, "given" if given else "recognised"
        self.others = [each for each in self.others if each is not column]

    def take(self, role: Role) -> Column:
        """Ends a column's role."""
        shown = self.columns.pop(role)
        shown.role = shown.source = None
        del self.cells[role]
        return self.used.pop(role)

    def leave_out(self, positions: Collection[int], reason: Reason, journal: Journal) -> None:
        if not positions:
            return
        journal.leave_out(reason, *((self.source, self.rows[at]) for at in sorted(positions)))
        kept = [at not in positions for at in range(len(self.rows))]
        self.rows = list(compress(self.rows, kept))
        self.cells = {role: list(compress(cells, kept)) for role, cells in self.cells.items()}
        self.used = {role: _without(column, kept) for role, column in self.used.items()}
        self.others = [_without(column, kept) for column in self.others]
        self.ids = [_without(column, kept) for column in self.ids]


def _without(column: Column, kept: Sequence[bool]) -> Column:
    return Column(column.at, column.name, list(compress(column.cells, kept)), column.label)
