"""Turns files into tables whose columns have roles."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from enrolcast.errors import InputError
from enrolcast_service.ingest.journal import Journal, Source, quoted, some
from enrolcast_service.ingest.language.headings import LABELS, PATIENT_DATES, matches, squashed
from enrolcast_service.ingest.limits import MAX_STATUSES, UnreadableError
from enrolcast_service.ingest.readers.formats import read_sheets, unpack
from enrolcast_service.ingest.readers.sheet import Reading, Sheet
from enrolcast_service.ingest.readers.text import chosen_encoding
from enrolcast_service.ingest.schemas import ImportedColumn, ImportedTable, ImportOptions, Role
from enrolcast_service.ingest.tabulation.layout import Layout, tidy_column
from enrolcast_service.ingest.tabulation.mapping import Assignment, GivenMapping, assign, may_have_role


@dataclass
class Table:
    """The columns that have a role, as tidy text; `report` describes them all."""

    source: Source
    report: ImportedTable
    rows: list[int] = field(default_factory=list)
    cells: dict[Role, list[str]] = field(default_factory=dict)
    columns: dict[Role, ImportedColumn] = field(default_factory=dict)

    def texts(self, role: Role) -> list[str]:
        return self.cells.get(role) or [""] * len(self.rows)

    def heading(self, role: Role) -> str:
        return self.columns[role].name if role in self.columns else ""

    def place_of(self, role: Role, text: str) -> str:
        row = self.rows[self.cells[role].index(text)]
        return f"{self.source.name}, row {row}, column {quoted(self.heading(role))}"


@contextmanager
def _naming(source: Source) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise source.refusal(str(error)) from None


def read_tables(files: Sequence[tuple[str, bytes]], options: ImportOptions, journal: Journal) -> list[Table]:
    if not files:
        raise InputError("Send at least one file, as a part named `files`.", "files")
    mapping = GivenMapping(options.mapping)
    reading = Reading(chosen_encoding(options.encoding), mapping.heading_score)
    tables: list[Table] = []
    for file, content in _distinct_files(files, reading, journal):
        if mapping.skips(file.name):
            mapping.tables[file.name] = []
            continue
        with _naming(file):
            sheets = read_sheets(content, reading)
            reading.budget.tables.spend(len(sheets))
        for sheet in sheets:
            name = f"{file.name} [{sheet.name[:100]}]" if sheet.name else file.name
            while name in mapping.tables:
                name += " (again)"
            source = Source(name, file.upload)
            with _naming(source):
                tables.append(_table(sheet, source, reading, mapping, journal))
    mapping.refuse_unused()
    return tables


def _distinct_files(
    files: Sequence[tuple[str, bytes]], reading: Reading, journal: Journal
) -> Iterator[tuple[Source, bytes]]:
    seen: dict[bytes, str] = {}
    for upload, (sent_name, data) in enumerate(files):
        outer = sent_name[-200:].encode(errors="replace").decode() or f"file {upload + 1}"
        with _naming(Source(outer, upload)):
            members = unpack(data, reading.budget)
        for path, content in members:
            name, digest = f"{outer}/{path}" if path else outer, hashlib.sha256(content).digest()
            if digest in seen:
                journal.warn("duplicate_file", f"{name} was not used: it is the same as {seen[digest]}.")
            else:
                seen[digest] = name
                yield Source(name, upload), content


def _table(sheet: Sheet, source: Source, reading: Reading, mapping: GivenMapping, journal: Journal) -> Table:
    layout = Layout(sheet, source, reading)
    headings = layout.headings
    given = mapping.for_table(source.name, headings)
    report = ImportedTable(
        name=source.name,
        format=sheet.format,
        encoding=sheet.encoding,
        kind="unused",
        header_row=layout.header_row,
        rows=0,
        columns=[ImportedColumn(name=name, role=None, source=None, date_order=None) for name in headings],
    )
    table = Table(source, report)
    if sheet.hidden:
        journal.warn("table_not_used", f"{source.name} was not used: the sheet is hidden.")
    if not headings or mapping.skips(source.name):
        return table
    known = [at for at, name in enumerate(headings) if may_have_role(name)]
    positions = sorted({*known, *(at for at in given.values() if at is not None)})
    # What is amiss in a table that turns out not to be used must not stop the import.
    found = Journal()
    table.rows, raw = layout.data(positions, found) if positions else ([], [])
    places = {at for role, at in given.items() if role in ("centre", "country")}
    places |= {at for at in known if any(role in ("centre", "country") for role, _ in matches(headings[at]))}
    cells = {at: tidy_column(raw.pop(0), reading.budget, keep_na=at in places) for at in positions}
    assignment = assign(headings, cells, given)
    report.kind, report.rows = assignment.kind, len(table.rows)
    if assignment.kind == "unused":
        message = (
            "its columns make neither a patient list nor a site list. Name them in `mapping` if they do."
        )
        journal.warn("table_not_used", f"{source.name} was not used: {message}")
        return table
    journal.take_over(found)
    for role, at in assignment.chosen.items():
        column = table.columns[role] = report.columns[at]
        column.role, column.source = role, "given" if role in given else "recognised"
        table.cells[role] = cells[at]
        if role in ("status", "milestone") and len(set(cells[at])) > MAX_STATUSES:
            raise UnreadableError(
                f"column {quoted(column.name)} has over {MAX_STATUSES:,} different values, so it is no "
                f"{role}. Set `{role}` in `mapping` to another column, or to null."
            )
    _warn_of_guesses(table, sheet, assignment, cells, journal)
    return table


def _differ(role: Role, rival: list[str], table: Table) -> bool:
    """A centre's number and its key in a database differ in no way that matters."""
    chosen = table.cells[role]
    if role == "centre":
        return not len(set(chosen)) == len(set(rival)) == len(set(zip(chosen, rival, strict=True)))
    return rival != chosen


def _warn_of_guesses(
    table: Table, sheet: Sheet, assignment: Assignment, cells: dict[int, list[str]], journal: Journal
) -> None:
    name = table.source.name
    for role in ("centre", "enrolled_on", "enrolled", "opened_on", *PATIENT_DATES[2:]):
        if role not in table.cells:
            continue
        rivals = [
            at for at in assignment.rivals.get(role, []) if any(cells[at]) and _differ(role, cells[at], table)
        ]
        others = [quoted(table.report.columns[at].name) for at in rivals]
        if role == "centre" and table.heading("centre_name").startswith(f"{table.heading(role)} (column "):
            others.append(quoted(table.heading("centre_name")))
        is_vague = table.columns[role].source == "recognised" and squashed(table.heading(role)) == "date"
        if others or is_vague:
            journal.warn(
                "column_chosen",
                f"{name}: {quoted(table.heading(role))} was taken as the {LABELS[role].lower()}"
                f"{f', not {some(others)}' if others else ''}. If that is wrong, set `{role}` in `mapping`.",
            )
    names = (text for role in ("centre", "country") for text in table.cells.get(role, ()))
    if sheet.encoding_guessed and (example := next((text for text in names if not text.isascii()), None)):
        journal.warn(
            "encoding_guessed",
            f"{name} does not say how it is encoded, and was read as {sheet.encoding}. "
            f"If {quoted(example)} is misspelt, set `encoding`.",
        )
