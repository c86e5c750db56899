"""From files to the trial document. The route and the command line both call `import_trial`."""

import gc
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

from enrolcast.errors import InputError
from enrolcast_service.contract.schemas import Assumption, Method, assumptions
from enrolcast_service.ingest.completeness import check_whole, missing, nothing_usable, require_columns
from enrolcast_service.ingest.counting.centres import Centres, enrolled_at
from enrolcast_service.ingest.counting.consistency import cut_at, settle_patients
from enrolcast_service.ingest.counting.locating import locate
from enrolcast_service.ingest.counting.patients import PatientRecord, Roster
from enrolcast_service.ingest.counting.periods import Periods
from enrolcast_service.ingest.counting.plan import for_centres, read_plan
from enrolcast_service.ingest.counting.plausibility import check_tables
from enrolcast_service.ingest.counting.register import Register
from enrolcast_service.ingest.counting.series import Ledger
from enrolcast_service.ingest.journal import Journal, notes, quoted, some
from enrolcast_service.ingest.language.headings import ROLES
from enrolcast_service.ingest.language.vocabulary import forget
from enrolcast_service.ingest.reconciling import reconcile, totals_of
from enrolcast_service.ingest.schemas import ImportColumns, ImportOptions, ImportReport, ImportResponse
from enrolcast_service.ingest.tabulation.table import Table
from enrolcast_service.ingest.tabulation.tables import read_tables
from enrolcast_service.ingest.tabulation.values import Values
from enrolcast_service.recruitment.document import TrialDocument

Files = Sequence[tuple[str, bytes]]
_ISOLATED_DAYS = 365


@contextmanager
def _importing() -> Iterator[None]:
    """Leaves none of the files' text in a cache."""
    # Collections take a third of a large import's time and free nothing. A server's threads keep them.
    pauses = gc.isenabled() and threading.current_thread() is threading.main_thread()
    if pauses:
        gc.disable()
    try:
        yield
    finally:
        forget()
        if pauses:
            gc.enable()


@_importing()
def find_columns(files: Files, options: ImportOptions) -> ImportColumns:
    """The tables and columns of the files, even if they do not yet make a trial."""
    return ImportColumns(
        tables=[table.report for table in read_tables(files, options, Journal())], roles=ROLES
    )


@_importing()
def import_trial(files: Files, options: ImportOptions) -> ImportResponse:
    """The trial in `files`, each a name and its bytes. Raises InputError, naming file, row and cause.

    Where an answer would lift the refusal, the error is an UnansweredError, which has `questions`.
    """
    journal = Journal()
    tables = read_tables(files, options, journal)
    reports = [table.report for table in tables]
    register, patients, ledgers = _gather(tables, options, journal)
    del tables
    periods = Periods([] if patients else ledgers, register, journal)
    plan = read_plan(ledgers, register, journal)
    if patients:
        periods.set_aside(ledgers)
    _refuse_doubts(options, journal)
    if not (patients or periods or plan or register.has_list):
        raise nothing_usable(journal)
    as_of = _as_of(
        patients,
        options,
        journal,
        periods.last_day(),
        None if register.has_list or not plan else plan[0]["date"],
    )
    has_rows = bool(patients)
    patients = cut_at(as_of, patients, register, journal) if has_rows else []
    periods.cut_at(as_of)
    centres = Centres(register, as_of, journal, enrolled_at(patients) if has_rows else periods.enrolled())
    _refuse_doubts(options, journal)
    document: dict[str, Any] = {
        "as_of": as_of,
        "started_on": options.started_on,
        "centres": centres.named,
        "further_centres": centres.further_centres(),
        "patients": [
            {"centre": patient.centre and patient.centre.id, **patient.dates} for patient in patients
        ],
        "periods": periods.rows(centres.named, options.started_on),
        "plan": plan,
    }
    if document["centres"] or document["further_centres"] or document["periods"]:
        document["plan"] = for_centres(plan, [*centres.named, *document["further_centres"]], journal)
    check_whole(document, journal)
    totals = totals_of(document)
    if not totals.enrolled and (centres.named or periods):
        journal.warn("nobody_enrolled", f"The files show nobody enrolled by {as_of}.")
    reconciliation = reconcile(reports, patients if has_rows else None, totals, journal)
    del patients
    document = {name: value for name, value in document.items() if value or name == "centres"}
    if not register.has_list and (has_rows or periods):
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
            questions=journal.assumed,
            left_out=notes(journal.left_out),
            adjusted=notes(journal.adjusted),
        ),
        method=Method(
            model="import",
            assumptions=[source, *assumptions(options, "date_order", "encoding", "faulty_rows")],
        ),
        warnings=journal.warnings(),
    )


def _refuse_doubts(options: ImportOptions, journal: Journal) -> None:
    """Questions come first, since an answer may remove a fault."""
    journal.refuse_questions()
    if options.faulty_rows == "refuse":
        journal.refuse_faults()


def _gather(
    tables: Sequence[Table], options: ImportOptions, journal: Journal
) -> tuple[Register, list[PatientRecord], list[Ledger]]:
    # What a column is must be settled before its cells can be at fault.
    journal.refuse_questions()
    read = [Values(table, options.date_order, journal) for table in tables if table.report.kind != "unused"]
    locate(read, options.default_centre, journal)
    check_tables(read, journal)
    require_columns(tables, options)
    register = Register(journal)
    for values in read:
        if values.table.report.kind == "centres":
            register.read_site_list(values)
    lists = [values for values in read if values.table.report.kind == "patients"]
    patients = _patients(lists, register, options, journal)
    ledgers = [
        Ledger(values, register, options, journal, is_needed=not patients)
        for values in read
        if values.table.report.kind in ("periods", "plan")
    ]
    register.warn_of_spellings()
    return register, patients, ledgers


def _patients(
    lists: Sequence[Values], register: Register, options: ImportOptions, journal: Journal
) -> list[PatientRecord]:
    def order(values: Values) -> tuple[bool, ...]:
        """Tables that say where each patient is come first, and milestones, which refine dates, last."""
        cells = values.table.cells
        return (
            "milestone" in cells,
            "centre" not in cells,
            not values.table.is_about_recruitment,
            "patient" not in cells,
        )

    roster = Roster(register, journal)
    for values in sorted(lists, key=order):
        roster.read(values)
    roster.merge_moved()
    patients = settle_patients(roster.patients, options.default_centre, register, journal)
    if roster.patients and not patients and not journal.faults and not journal.questions:
        raise missing(
            "enrolled_on", [values.table for values in lists], ": the columns now used hold no date"
        )
    roster.warn_of_namesakes()
    _check_listed(register, journal)
    if patients and options.as_of and not options.started_on and not register.has_list:
        first = min(each.first_patient or date.max for each in register.centres)
        if first > options.as_of and not any(
            each.facts.get("opened_on", first) <= options.as_of for each in register.centres
        ):
            raise InputError(f"It is before the first patient date, {first}. Give a later day.", "as_of")
    return patients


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


def _as_of(
    patients: Sequence[PatientRecord],
    options: ImportOptions,
    journal: Journal,
    periods_end: date | None,
    plan_start: date | None,
) -> date:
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
    if periods_end:
        text = (
            f"The data are taken to end with the last period, on {periods_end}. If that period is not over, "
        )
        journal.warn("as_of_assumed", f"{text}set `as_of` to the day of the export.")
        return periods_end
    if not days and plan_start:
        journal.warn(
            "as_of_assumed", f"The files hold only a plan, so `as_of` is its first day, {plan_start}."
        )
        return plan_start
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
