"""Merges the rows of patient lists, visits and milestones into one record for each patient."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from enrolcast.errors import InputError
from enrolcast_service.ingest.counting.register import CentreRecord, Register
from enrolcast_service.ingest.journal import Journal, Place, Reason, quoted
from enrolcast_service.ingest.language.headings import PATIENT_DATES, squashed
from enrolcast_service.ingest.language.wording import Status, status_of, yes_or_no
from enrolcast_service.ingest.schemas import Role
from enrolcast_service.ingest.tabulation.tables import Table
from enrolcast_service.ingest.tabulation.values import Values

_NO_ID = Reason("no_patient_id", "It has no patient id, and was counted as a patient of its own.")
_TWO_ENROLMENTS = Reason("two_enrolment_dates", "The patient has two enrolment dates; the earlier was used.")
_FAILED_NOT_ENROLLED = Reason(
    "failure_with_enrolment_date", "It is marked as a screen failure, so its enrolment date was not counted."
)
_WHICH_PATIENT = Reason(
    "ambiguous_patient", "It names no centre, and several centres have a patient of this id."
)
_OTHER_MILESTONE = Reason(
    "other_milestone", "A visit or milestone that is not about recruitment.", routine=True
)
_UNREADABLE_MILESTONE = Reason(
    "unreadable_date", "The milestone's date is not a whole date, such as 2025-03-04."
)
_MILESTONE_DATES: dict[Status, Role] = {
    Status.SCREENING: "screened_on",
    Status.RANDOMISED: "enrolled_on",
    Status.FAILED: "failed_on",
    Status.LEFT: "failed_on",
}
_LATEST_WINS = ("failed_on", "last_seen_on", "lost_on")
_PRECEDENCE = (None, Status.SCREENING, Status.LEFT, Status.FAILED, Status.RANDOMISED, Status.REMOVED)


@dataclass(slots=True, eq=False)
class PatientRecord:
    centre: CentreRecord | None
    places: list[Place]
    dates: dict[Role, date]
    status: Status | None = None
    unknown_status: str = ""
    left_on: date | None = None


class Roster:
    """The patients, in the order first met. An id is one patient within a centre."""

    def __init__(self, register: Register, journal: Journal) -> None:
        self.patients: list[PatientRecord] = []
        self._register, self._journal = register, journal
        self._by_id: dict[str, PatientRecord] = {}
        self._namesakes: dict[str, dict[CentreRecord | None, PatientRecord]] = {}

    def read(self, values: Values) -> None:
        table = values.table
        dates = [(role, values.dates(role)) for role in PATIENT_DATES if role in table.cells]
        facts = self._register.facts_of(values)
        ids, statuses, status_texts = table.texts("patient"), _statuses(table), table.texts("status")
        milestones = (
            _Milestones(values, self._journal)
            if {"milestone", "milestone_on"} <= table.cells.keys()
            else None
        )
        conflicts, before = 0, len(self.patients)
        for at, place, centre in self._rows_with_centres(values):
            found = {role: day for role, column in dates if (day := column[at])}
            status = statuses[at]
            if milestones and not milestones.matters(at, place):
                continue
            if centre and facts:
                self._register.learn(centre, facts, at, place)
            patient = self._patient(ids[at], centre, place)
            if patient is None:
                continue
            if found and not ids[at] and "patient" in table.cells:
                self._journal.adjust(_NO_ID, place)
            if status is Status.FAILED and "enrolled_on" in found:
                self._undo_enrolment(found, place)
            if milestones:
                status = milestones.apply(at, patient, found) or status
            elif status is None and status_texts[at]:
                patient.unknown_status = status_texts[at]
            if status and _PRECEDENCE.index(status) > _PRECEDENCE.index(patient.status):
                patient.status = status
            conflicts += self._merge(patient, found, place)
        if conflicts > 5 and 2 * conflicts > len(self.patients) - before > 0:
            raise InputError(
                f"{table.source.name}: rows with the same {quoted(table.heading('patient'))} have different "
                f"enrolment dates {conflicts:,} times, so either it does not identify patients or "
                f"{quoted(table.heading('enrolled_on'))} is not their enrolment. Set them in `mapping`.",
                "mapping",
            )

    def warn_of_namesakes(self) -> None:
        if self._namesakes:
            source, row = list(next(iter(self._namesakes.values())).values())[1].places[0]
            self._journal.warn(
                "patient_id_at_several_centres",
                f"Patient ids that occur at more than one centre ({len(self._namesakes):,}, first in "
                f"{source.name}, row {row}) were counted once at each. That is right if each centre numbers "
                "its own patients; a patient who moved should be listed at one centre only.",
            )

    def _rows_with_centres(self, values: Values) -> Iterator[tuple[int, Place, CentreRecord | None]]:
        names, other_names = values.table.texts("centre"), values.table.texts("centre_name")
        known: dict[str, CentreRecord | None] = {"": None}
        for at, place in values.usable():
            if names[at] not in known:
                known[names[at]] = self._register.find(names[at], other_names[at], place)
            yield at, place, known[names[at]]

    def _patient(self, name: str, centre: CentreRecord | None, place: Place) -> PatientRecord | None:
        key = name.casefold()
        patient = self._by_id.get(key)
        if patient and centre is None and key in self._namesakes:
            self._journal.fault(_WHICH_PATIENT, place)
            return None
        if patient and centre and patient.centre not in (None, centre):
            namesakes = self._namesakes.setdefault(key, {patient.centre: patient})
            if centre not in namesakes:
                namesakes[centre] = self._new(centre)
            patient = namesakes[centre]
        elif patient is None:
            patient = self._new(centre)
            if key:
                self._by_id[key] = patient
        patient.centre = patient.centre or centre
        patient.places.append(place)
        return patient

    def _new(self, centre: CentreRecord | None) -> PatientRecord:
        self.patients.append(PatientRecord(centre, [], {}))
        return self.patients[-1]

    def _undo_enrolment(self, found: dict[Role, date], place: Place) -> None:
        """Some systems call consent enrolment. Only an earlier, dated failure means a second screening."""
        if found.get("failed_on", date.max) >= found["enrolled_on"]:
            found.setdefault("screened_on", found.pop("enrolled_on"))
            self._journal.adjust(_FAILED_NOT_ENROLLED, place)

    def _merge(self, patient: PatientRecord, found: dict[Role, date], place: Place) -> bool:
        """Adds a row's dates, and says whether its enrolment date differs from the known one."""
        if not patient.dates:
            patient.dates = found
            return False
        differs = False
        for role, day in found.items():
            known = patient.dates.setdefault(role, day)
            patient.dates[role] = max(known, day) if role in _LATEST_WINS else min(known, day)
            if role == "enrolled_on" and known != day:
                self._journal.adjust(_TWO_ENROLMENTS, place)
                differs = True
        return differs


def _statuses(table: Table) -> list[Status | None]:
    meanings = {text: status_of(text) for text in set(table.texts("status"))}
    if "rand" in table.heading("enrolled_on").lower():
        # Beside a randomisation date, "enrolled" often means no more than consented.
        meanings |= {
            text: None
            for text, status in meanings.items()
            if status is Status.RANDOMISED and "enrol" in text.lower()
        }
    statuses = [meanings[text] for text in table.texts("status")]
    flags: tuple[tuple[Role, Status], ...] = (
        ("randomised", Status.RANDOMISED),
        ("screen_failure", Status.FAILED),
    )
    for role, status in flags:
        for at, text in enumerate(table.cells.get(role, ())):
            if yes_or_no(text):
                statuses[at] = status
    return statuses


class _Milestones:
    """A table with one dated visit or milestone a row, such as SDTM's DS and SV."""

    def __init__(self, values: Values, journal: Journal) -> None:
        table = values.table
        self._journal, self._names, self._texts = (
            journal,
            table.texts("milestone"),
            table.texts("milestone_on"),
        )
        self._days = values.readable_dates("milestone_on")
        self._meanings = {name: status_of(name) for name in set(self._names)}
        domain = squashed(table.heading("milestone_on"))
        if domain == "svstdtc":
            # Patients attend a randomisation visit and still fail, so SV only dates screening.
            by_number = squashed(table.heading("milestone")) == "visitnum"
            self._meanings = {
                name: Status.SCREENING if (name == "1" if by_number else status is Status.SCREENING) else None
                for name, status in self._meanings.items()
            }
        elif any(
            "random" in name.lower() and status is Status.RANDOMISED
            for name, status in self._meanings.items()
        ):
            self._meanings |= {
                name: Status.SCREENING for name in self._meanings if squashed(name).startswith("enrol")
            }
        self._replaces_dm = domain == "dsstdtc"
        self._replaced: set[PatientRecord] = set()

    def matters(self, at: int, place: Place) -> bool:
        status, text = self._meanings[self._names[at]], self._texts[at]
        if status not in _MILESTONE_DATES:
            self._journal.leave_out(_OTHER_MILESTONE, place)
            return False
        if text and text not in self._days and status is not Status.LEFT:
            self._journal.fault(
                _UNREADABLE_MILESTONE,
                place,
                detail=f"{quoted(text)} is not a whole date, such as 2025-03-04.",
            )
            return False
        return True

    def apply(self, at: int, patient: PatientRecord, found: dict[Role, date]) -> Status | None:
        """Adds the row's date to `found`, and gives the status that it implies."""
        status, day = self._meanings[self._names[at]], self._days.get(self._texts[at])
        if day and status is Status.LEFT:
            patient.left_on = min(day, patient.left_on or day)
        elif day and status:
            found[_MILESTONE_DATES[status]] = day
            # DM's reference start is often the first dose; DS has the randomisation itself.
            if status is Status.RANDOMISED and self._replaces_dm and patient not in self._replaced:
                self._replaced.add(patient)
                patient.dates.pop("enrolled_on", None)
        return status
