"""From files to the trial document. The route and the command line both call `import_trial`."""

import gc
import json
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

from enrolcast.errors import InputError
from enrolcast_service.contract.limits import MAX_BODY_BYTES, MAX_PATIENT_ROWS, MAX_PATIENTS
from enrolcast_service.contract.schemas import Assumption, Method, assumptions
from enrolcast_service.ingest.counting.consistency import cut_at, settle_centres, settle_patients
from enrolcast_service.ingest.counting.patients import PatientRecord, Roster
from enrolcast_service.ingest.counting.register import Register
from enrolcast_service.ingest.journal import Journal, notes, quoted, some
from enrolcast_service.ingest.language.headings import COUNTS, LABELS, ROLES, matches
from enrolcast_service.ingest.schemas import (
    ImportColumns,
    ImportedTable,
    ImportOptions,
    ImportReport,
    ImportResponse,
    ImportTotals,
    Reconciliation,
    Role,
)
from enrolcast_service.ingest.tabulation.mapping import columns_found
from enrolcast_service.ingest.tabulation.tables import Table, read_tables
from enrolcast_service.ingest.tabulation.values import Values
from enrolcast_service.recruitment.document import TrialDocument

Files = Sequence[tuple[str, bytes]]
_ISOLATED_DAYS = 365


@contextmanager
def _without_collections() -> Iterator[None]:
    """Collections take a third of a large import's time and free nothing. A server's threads keep them."""
    pauses = gc.isenabled() and threading.current_thread() is threading.main_thread()
    if pauses:
        gc.disable()
    try:
        yield
    finally:
        if pauses:
            gc.enable()


@_without_collections()
def find_columns(files: Files, options: ImportOptions) -> ImportColumns:
    """The tables and columns of the files, even if they do not yet make a trial."""
    return ImportColumns(
        tables=[table.report for table in read_tables(files, options, Journal())], roles=ROLES
    )


@_without_collections()
def import_trial(files: Files, options: ImportOptions) -> ImportResponse:
    """The trial in `files`, each a name and its bytes. Raises InputError, naming file, row and cause."""
    journal = Journal()
    tables = read_tables(files, options, journal)
    reports = [table.report for table in tables]
    _require_columns(tables, options)
    register, patients = _gather(tables, options, journal)
    del tables
    if options.faulty_rows == "refuse":
        journal.refuse_faults()
    if not patients and not any(centre.listed for centre in register.centres):
        raise _nothing_usable(journal)
    as_of = _as_of(patients, options, journal)
    if not options.started_on and patients and not any("opened_on" in c.facts for c in register.centres):
        first = min(min(patient.dates.values()) for patient in patients)
        if first > as_of:
            raise InputError(f"It is before the first patient date, {first}. Give a later day.", "as_of")
    has_rows = bool(patients)
    patients = cut_at(as_of, patients, register, journal)
    centres = settle_centres(register, patients if has_rows else None, as_of, journal)
    if options.faulty_rows == "refuse":
        journal.refuse_faults()
    _check_whole(centres, patients, as_of, options, journal)
    totals = _totals(centres, patients, as_of)
    if not totals.enrolled:
        journal.warn("nobody_enrolled", f"The files show nobody enrolled by {as_of}.")
    reconciliation = reconcile(reports, patients, totals)
    rows = [{"centre": patient.centre and patient.centre.id, **patient.dates} for patient in patients]
    del patients
    document = {"as_of": as_of, "started_on": options.started_on, "centres": centres, "patients": rows}
    document = {name: value for name, value in document.items() if value}
    if not any(centre.listed for centre in register.centres):
        document["centres_complete"] = False
    source = Assumption(
        name="as_of", value=as_of.isoformat(), source="given" if options.as_of else "estimated"
    )
    return ImportResponse(
        trial=TrialDocument.model_validate(document),
        report=ImportReport(
            tables=reports,
            roles=ROLES,
            totals=totals,
            reconciliation=reconciliation,
            questions=[],
            left_out=notes(journal.left_out),
            adjusted=notes(journal.adjusted),
        ),
        method=Method(
            model="import",
            assumptions=[source, *assumptions(options, "date_order", "encoding", "faulty_rows")],
        ),
        warnings=journal.warnings(),
    )


def _missing(role: Role, tables: Sequence[Table], advice: str = "") -> InputError:
    found = columns_found(
        {table.source.name: [column.name for column in table.report.columns] for table in tables}
    )
    if not found:
        return InputError(
            f"{some([table.source.name for table in tables]) or 'The upload'} holds no table.", "files"
        )
    return InputError(
        f"No column was recognised as the {LABELS[role].lower()}. {found} "
        f'Name it in `mapping`, as {{"{role}": "its heading"}}{advice}.',
        "mapping",
    )


def _nothing_usable(journal: Journal) -> InputError:
    reasons = " ".join(f"{source.name}: {reason.text}" for source, reason in journal.left_out)
    return InputError(f"The files have no row that can be used. {reasons}".strip(), "files")


def _require_columns(tables: Sequence[Table], options: ImportOptions) -> None:
    lists = [table for table in tables if table.report.kind == "patients"]
    roles = {role for table in lists for role in table.cells}
    if lists and "centre" not in roles and not options.default_centre:
        raise _missing("centre", lists, "; or, for a single centre, set `default_centre`. SDTM needs DM")
    if lists and not roles & {"enrolled_on", "milestone_on"}:
        raise _missing("enrolled_on", lists)
    if not lists and not any("centre" in table.cells for table in tables):
        names = (column.name for table in tables for column in table.report.columns)
        has_centre = any(role == "centre" for name in names for role, _ in matches(name))
        raise _missing("enrolled_on" if has_centre or options.mapping.get("centre") else "centre", tables)
    site_lists = [table for table in tables if table.report.kind == "centres"]
    counts = {role for table in site_lists for role in table.cells if role in COUNTS}
    if not lists and counts and "enrolled" not in counts:
        raise _missing("enrolled", site_lists)
    for table in lists:
        if count := next((role for role in COUNTS if role in table.cells), None):
            raise InputError(
                f"{table.source.name} has both patients' dates and a count, {quoted(table.heading(count))}. "
                f"If each row is one patient, set `{count}` to null in `mapping`; if each is one centre, "
                "set the date's role to null.",
                "mapping",
            )


def _gather(
    tables: Sequence[Table], options: ImportOptions, journal: Journal
) -> tuple[Register, list[PatientRecord]]:
    register = Register(journal)
    roster = Roster(register, journal)
    for table in tables:
        if table.report.kind == "centres":
            register.read_site_list(Values(table, options.date_order, journal))
    lists = [table for table in tables if table.report.kind == "patients"]
    # Tables that say where each patient is come first, and milestones, which refine dates, last.
    for table in sorted(lists, key=lambda table: ("milestone" in table.cells, "centre" not in table.cells)):
        roster.read(Values(table, options.date_order, journal))
    if len(lists) > 1 and (unnamed := [table.source.name for table in lists if "patient" not in table.cells]):
        journal.warn(
            "tables_not_joined",
            f"Each row of {some(unnamed)} counts as a new patient, since there is no patient id. "
            "A patient who is in another table too is counted twice.",
        )
    patients = settle_patients(roster.patients, options.default_centre, register, journal)
    if roster.patients and not patients and not journal.faults:
        raise _missing("enrolled_on", lists, ": the columns now used hold no date")
    roster.warn_of_namesakes()
    register.warn_of_spellings()
    _check_listed(register, journal)
    return register, patients


def _check_listed(register: Register, journal: Journal) -> None:
    listed = [centre for centre in register.centres if centre.listed]
    unlisted = [centre for centre in register.centres if centre.first_patient and not centre.listed]
    if not listed or not unlisted:
        return
    names = some([quoted(centre.id) for centre in unlisted])
    if not any(centre.first_patient for centre in listed):
        source, row = unlisted[0].place
        raise source.refusal(
            f"none of the patients' centres ({names}) is in the site list "
            f"({some([quoted(each.id) for each in listed])}). "
            "Set `centre` in `mapping` to columns that name the centres alike.",
            row,
        )
    journal.warn(
        "centres_not_listed",
        f"These centres have patients but are not in the site list, and were added: {names}.",
    )


def _as_of(patients: Sequence[PatientRecord], options: ImportOptions, journal: Journal) -> date:
    days = sorted({day for patient in patients for day in patient.dates.values()})

    def place_of(day: date) -> str:
        source, row = next(patient for patient in patients if day in patient.dates.values()).places[0]
        return f"{source.name}, row {row}"

    for end, neighbour in ((days[0], days[1]), (days[-1], days[-2])) if len(days) > 2 else ():
        if abs((end - neighbour).days) > _ISOLATED_DAYS:
            message = f"{place_of(end)}: {end} is over a year from every other patient date. Check its year."
            journal.warn("isolated_date", message)
    if options.as_of:
        return options.as_of
    if not days:
        raise InputError(
            "The files have no patient dates, so set `as_of` to the last day that they cover.", "as_of"
        )
    journal.warn(
        "as_of_assumed",
        f"The data are taken to end on the latest patient date, {days[-1]} ({place_of(days[-1])}). "
        "Quiet weeks since then go unseen, which makes a forecast too hopeful: "
        "set `as_of` to the day of the export.",
    )
    return days[-1]


def _check_whole(
    centres: Sequence[dict[str, Any]],
    patients: Sequence[PatientRecord],
    as_of: date,
    options: ImportOptions,
    journal: Journal,
) -> None:
    if not centres:
        raise _nothing_usable(journal)
    openings = [
        day
        for each in centres
        if (day := each.get("opened_on") or each.get("opening_window", {}).get("earliest"))
    ]
    first = min([*openings, *(min(patient.dates.values()) for patient in patients)], default=date.max)
    if options.started_on and options.started_on > min(first, as_of):
        raise InputError(
            f"The trial cannot start after {min(first, as_of)}, a date that it has.", "started_on"
        )
    if not options.started_on and not patients and len(openings) < len(centres) and first > as_of:
        raise InputError(
            "The files do not say when recruitment began. Add a column of opening dates, name it as "
            "`opened_on` in `mapping`, or set `started_on`.",
            "started_on",
        )
    counted = sum(each.get("screened", each.get("enrolled", 0)) for each in centres)
    if len(patients) > MAX_PATIENT_ROWS or counted > MAX_PATIENTS:
        raise InputError(
            f"The limit is {MAX_PATIENT_ROWS:,} patients as rows, or {MAX_PATIENTS:,} as counts.", "files"
        )
    if _json_bytes(centres, patients) > MAX_BODY_BYTES - 2**16:
        raise InputError(
            f"The trial would be over the {MAX_BODY_BYTES // 2**20} MB that a request may be. Use shorter "
            "centre ids, or switch off the follow-up dates in `mapping`.",
            "files",
        )


def _json_bytes(centres: Sequence[dict[str, Any]], patients: Sequence[PatientRecord]) -> int:
    at_centre = Counter(patient.centre for patient in patients)
    dated = Counter(role for patient in patients for role in patient.dates)
    return (
        len(json.dumps(centres, default=str))
        + sum(
            count * len(json.dumps({"centre": centre and centre.id})) for centre, count in at_centre.items()
        )
        + sum(count * len(f',"{role}":"2025-03-04"') for role, count in dated.items())
    )


def reconcile(
    tables: Sequence[ImportedTable], patients: Sequence[PatientRecord], totals: ImportTotals
) -> Reconciliation:
    read = sum(table.rows for table in tables if table.kind == ("patients" if patients else "centres"))
    used = sum(len(patient.places) for patient in patients) if patients else min(read, totals.centres)
    parts = {
        "enrolled": totals.enrolled if patients else 0,
        "in_screening": totals.in_screening if patients else 0,
        "failed": totals.screen_failures if patients else 0,
        "summaries": 0 if patients else used,
        "repeats": used - len(patients) if patients else 0,
        "left_out": read - used,
    }
    shown = [name for name in parts if name == "left_out" or (name == "summaries") != bool(patients)]
    terms = " + ".join(f"{parts[name]:,} {name.replace('_', ' ')}" for name in shown)
    return Reconciliation(rows_read=read, **parts, line=f"{read:,} rows read = {terms}")


def _totals(
    centres: Sequence[dict[str, Any]], patients: Sequence[PatientRecord], as_of: date
) -> ImportTotals:
    enrolled, waiting = (sum(each.get(role, 0) for each in centres) for role in ("enrolled", "in_screening"))
    failed = sum(
        each["screened"] - each.get("enrolled", 0) - each.get("in_screening", 0)
        for each in centres
        if "screened" in each
    )
    for patient in patients:
        if patient.dates.get("enrolled_on", date.max) <= as_of:
            enrolled += 1
        elif patient.dates.get("failed_on", date.max) <= as_of:
            failed += 1
        elif patient.dates.get("screened_on", date.max) <= as_of:
            waiting += 1
    return ImportTotals(centres=len(centres), enrolled=enrolled, screen_failures=failed, in_screening=waiting)
