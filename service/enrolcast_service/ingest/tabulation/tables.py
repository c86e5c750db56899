"""Turns files into tables whose columns have roles."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import compress

from enrolcast.errors import InputError
from enrolcast_service.ingest.journal import Journal, Reason, Source, quoted, some
from enrolcast_service.ingest.language.headings import LABELS, PATIENT_DATES, ideas_of, matches, may_bear
from enrolcast_service.ingest.limits import (
    MAX_STATUSES,
    Budget,
    NotDataError,
    OverLimitError,
    UnreadableError,
)
from enrolcast_service.ingest.readers.formats import is_named_as_data, read_sheets, unpack
from enrolcast_service.ingest.readers.sheet import Reading, Sheet
from enrolcast_service.ingest.readers.text import chosen_encoding
from enrolcast_service.ingest.schemas import ImportedColumn, ImportedTable, ImportOptions, Role
from enrolcast_service.ingest.tabulation.assigning import Assignment, assign
from enrolcast_service.ingest.tabulation.columns import meant_by
from enrolcast_service.ingest.tabulation.layout import Layout, tidy, tidy_column
from enrolcast_service.ingest.tabulation.mapping import GivenMapping, key_of, may_have_role
from enrolcast_service.ingest.tabulation.reshaping import reshape
from enrolcast_service.ingest.tabulation.shapes import period_in
from enrolcast_service.ingest.tabulation.table import Table
from enrolcast_service.ingest.tabulation.totals import check_patient_total

_NOT_WANTED = Reason("filtered", "`mapping` leaves it out.", routine=True)
_PAGES = (".html", ".htm")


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
    side_files = []
    for file, path, content in _distinct_files(files, reading, journal):
        if mapping.skips(file.name):
            mapping.tables[file.name] = []
            continue
        try:
            sheets = read_sheets(content, reading)
            reading.budget.tables.spend(len(sheets))
        except UnreadableError as error:
            holds_nothing = isinstance(error, NotDataError) or not is_named_as_data(path)
            if not path or isinstance(error, OverLimitError) or not holds_nothing:
                advice = f' If it holds no patients, add {{"{file.name}": null}} to `mapping`.'
                raise file.refusal(
                    f"{error}{advice * (bool(path) and not isinstance(error, OverLimitError))}"
                ) from None
            side_files.append(file.name)
            mapping.tables[file.name] = []
            continue
        for sheet in sheets:
            name = f"{file.name} [{sheet.name[:100]}]" if sheet.name else file.name
            while name in mapping.tables:
                name += " (again)"
            source = Source(name, file.upload)
            with _naming(source):
                tables.append(_table(sheet, source, reading, mapping, journal))
    if side_files:
        journal.warn("side_files", f"These hold no table of data, and were not used: {some(side_files, 20)}.")
    mapping.refuse_unused()
    return tables


def _distinct_files(
    files: Sequence[tuple[str, bytes]], reading: Reading, journal: Journal
) -> Iterator[tuple[Source, str, bytes]]:
    """Each file, its path if it was in an archive, and its bytes."""
    seen: dict[bytes, str] = {}
    for upload, (sent_name, data) in enumerate(files):
        outer = sent_name[-200:].encode(errors="replace").decode() or f"file {upload + 1}"
        with _naming(Source(outer, upload)):
            members = unpack(data, reading.budget)
        has_data = any(content and is_named_as_data(path) for path, content in members)
        for path, content in members:
            name, digest = f"{outer}/{path}" if path else outer, hashlib.sha256(content).digest()
            if content and digest in seen:
                journal.warn("duplicate_file", f"{name} was not used: it is the same as {seen[digest]}.")
            else:
                seen[digest] = name
                # A web page beside the data describes the export, in tables that could pass for data.
                yield (
                    Source(name, upload),
                    path,
                    b"" if has_data and path.lower().endswith(_PAGES) else content,
                )


def _table(sheet: Sheet, source: Source, reading: Reading, mapping: GivenMapping, journal: Journal) -> Table:
    layout = Layout(sheet, source, reading)
    headings = layout.headings
    labels = [tidy(label[:500]) for label in layout.labels[: len(headings)]]
    labels += [""] * (len(headings) - len(labels))
    given = mapping.for_table(source.name, headings, labels)
    report = ImportedTable(
        name=source.name,
        format=sheet.format,
        encoding=sheet.encoding,
        kind="unused",
        header_row=layout.header_row,
        rows=0,
        columns=[ImportedColumn(name=name, role=None, source=None, date_order=None) for name in headings],
    )
    table = Table(source, report, rules=mapping.rules_for(source.name))
    table.switched_off = {role for role, at in given.items() if at is None}
    if sheet.hidden:
        journal.warn("table_not_used", f"{source.name} was not used: the sheet is hidden.")
    if not headings or mapping.skips(source.name):
        return table
    # What is amiss in a table that turns out not to be used must not stop the import.
    found = Journal()
    meant = list(map(meant_by, headings, labels))
    wanted = {at for at, name in enumerate(headings) if mapping.names(name) or mapping.names(labels[at])}
    places = {at for role, at in given.items() if role in ("centre", "country")}
    cells = _cells(table, layout, meant, wanted, places, reading, found)
    report.rows = len(table.rows)
    found.outside = {(source, row) for rows in found.left_out.values() for row in rows}
    _filter(table, headings, cells, found)
    assignment = assign(headings, cells, given, labels, source.name, table.rules)
    report.kind = assignment.kind
    if assignment.kind == "unused":
        message = (
            "its columns make neither a patient list nor a site list. Name them in `mapping` if they do."
        )
        journal.warn("table_not_used", f"{source.name} was not used: {message}")
        table.others = list(assignment.columns.values())
        for asked in assignment.questions:
            journal.ask(asked)
        return table
    journal.take_over(found)
    _fill(table, assignment, given, journal)
    _warn_of_guesses(table, sheet, assignment, journal)
    # The file's totals are of all its rows.
    table.totals = layout.totals if len(table.rows) == report.rows else []
    if report.kind == "patients":
        check_patient_total(table, journal)
    else:
        reshape(table, assignment.measures, reading.budget, journal)
    return table


def _cells(
    table: Table,
    layout: Layout,
    headings: Sequence[str],
    wanted: set[int],
    places: set[int | None],
    reading: Reading,
    journal: Journal,
) -> dict[int, list[str]]:
    """Every column that may bear on the count, by position; none if no heading is known."""
    known = sorted(
        wanted | {at for at, name in enumerate(headings) if may_have_role(name) or period_in(name)}
    )
    if not known:
        return {}
    # Beside counts, any heading may be a centre's name.
    is_of_patients = any("person" in ideas_of(headings[at]) for at in known)
    others = sorted(set(range(len(headings))) - set(known))
    spare = [at for at in others if not is_of_patients or may_bear(ideas_of(headings[at]))]
    table.rows, raw = layout.data(known, journal, spare)
    places |= {at for at in known if any(role in ("centre", "country") for role, _ in matches(headings[at]))}
    cells = {at: tidy_column(raw.pop(0), reading.budget, keep_na=at in places) for at in known}
    cells |= {at: tidy_column(layout.spare.pop(at), Budget(), keep_na=False) for at in list(layout.spare)}
    return dict(sorted(cells.items()))


def _filter(table: Table, headings: Sequence[str], cells: dict[int, list[str]], journal: Journal) -> None:
    """Does what `keep`, `drop`, `leave_out` and `no_date` say, before any column is judged."""
    rules, kept = table.rules, [True] * len(table.rows)
    for at, column in cells.items():
        key = key_of(headings[at])
        meanings, only = rules.values.get(key) or {}, rules.keep.get(key)
        if not meanings and only is None and key not in rules.drop:
            continue
        keys = {text: key_of(text) for text in set(column)}
        unwanted = {
            *rules.drop.get(key, ()),
            *(value for value, means in meanings.items() if means == "leave_out"),
        }
        unwanted |= set() if only is None else set(keys.values()) - set(only)
        kept = [is_kept and keys[text] not in unwanted for is_kept, text in zip(kept, column, strict=True)]
        cells[at] = ["" if meanings.get(keys[text]) == "no_date" else text for text in column]
    if not all(kept):
        journal.leave_out(
            _NOT_WANTED,
            *((table.source, row) for row, is_kept in zip(table.rows, kept, strict=True) if not is_kept),
        )
        table.rows = list(compress(table.rows, kept))
        cells |= {at: list(compress(column, kept)) for at, column in cells.items()}


def _fill(table: Table, assignment: Assignment, given: dict[Role, int | None], journal: Journal) -> None:
    table.others = [each for at, each in assignment.columns.items() if at not in assignment.chosen.values()]
    table.ids, table.lists_centres = assignment.ids, assignment.kind == "centres"
    for role, at in assignment.chosen.items():
        column = assignment.columns[at]
        table.give(role, column, given=role in given)
        if role in ("status", "milestone") and len(column.tally) > MAX_STATUSES:
            raise UnreadableError(
                f"column {quoted(column.name)} has over {MAX_STATUSES:,} different values, so it is no "
                f"{role}. Set `{role}` in `mapping` to another column, or to null."
            )
    for asked in assignment.questions:
        journal.ask(asked)


def _differ(role: Role, rival: Sequence[str], table: Table) -> bool:
    """A centre's number and its key in a database differ in no way that matters."""
    chosen = table.cells[role]
    if role == "centre":
        return not len(set(chosen)) == len(set(rival)) == len(set(zip(chosen, rival, strict=True)))
    return rival != chosen


def _warn_of_guesses(table: Table, sheet: Sheet, assignment: Assignment, journal: Journal) -> None:
    name, cells = table.source.name, {at: column.cells for at, column in assignment.columns.items()}
    if sheet.caution:
        journal.warn("file_incomplete", f"{name} {sheet.caution}")
    for role in ("centre", "enrolled_on", "enrolled", "opened_on", *PATIENT_DATES[2:]):
        if role not in table.cells:
            continue
        rivals = [
            at for at in assignment.rivals.get(role, []) if any(cells[at]) and _differ(role, cells[at], table)
        ]
        others = [quoted(table.report.columns[at].name) for at in rivals]
        if role == "centre" and table.heading("centre_name").startswith(f"{table.heading(role)} (column "):
            others.append(quoted(table.heading("centre_name")))
        is_vague = table.columns[role].source == "recognised" and table.ideas(role) == {"date"}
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
