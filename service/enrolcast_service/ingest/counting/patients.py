"""Merges the rows of patient lists, visits and milestones into one record for each patient."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date

from enrolcast.errors import InputError
from enrolcast_service.ingest.counting.linking import Linker
from enrolcast_service.ingest.counting.milestones import Milestones
from enrolcast_service.ingest.counting.record import PatientRecord as PatientRecord
from enrolcast_service.ingest.counting.register import CentreRecord, Register
from enrolcast_service.ingest.counting.verdicts import verdicts
from enrolcast_service.ingest.journal import Journal, Place, Reason, quoted
from enrolcast_service.ingest.language.headings import PATIENT_DATES
from enrolcast_service.ingest.language.wording import Status
from enrolcast_service.ingest.questions import option, question, setting
from enrolcast_service.ingest.schemas import Role
from enrolcast_service.ingest.tabulation.table import Table
from enrolcast_service.ingest.tabulation.values import Values

_NO_ID = Reason("no_patient_id", "It has no patient id, and was counted as a patient of its own.")
_TWO_ENROLMENTS = Reason("two_enrolment_dates", "The patient has two enrolment dates; the earlier was used.")
FAILED_NOT_ENROLLED = Reason(
    "failure_with_enrolment_date", "It is marked as not enrolled, so its enrolment date was not counted."
)
_WHICH_PATIENT = Reason(
    "ambiguous_patient", "It names no centre, and several centres have a patient of this id."
)
_MOVED = Reason("moved", "The patient is at two centres, and was counted once, where first enrolled.")
_LATEST_WINS = ("failed_on", "last_seen_on", "lost_on")
_ORDER = (
    None,
    Status.PARTICIPATING,
    Status.SCREENING,
    Status.EXCLUDED,
    Status.LEFT,
    Status.FAILED,
    Status.RANDOMISED,
    Status.REMOVED,
)
_PRECEDENCE = {status: rank for rank, status in enumerate(_ORDER)}
_FEW_PATIENTS = 6


class Roster:
    """The patients, in the order first met. An id is one patient within a centre."""

    def __init__(self, register: Register, journal: Journal) -> None:
        self.patients: list[PatientRecord] = []
        self._register, self._journal = register, journal
        self._by_id: dict[str, PatientRecord] = {}
        self._namesakes: dict[str, dict[CentreRecord | None, PatientRecord]] = {}
        self._linker = Linker(self.patients, register, journal)
        self._unique_ids = False
        self._said: str | None = None
        self._sources: list[Table] = []

    def read(self, values: Values) -> None:
        table = values.table
        dates = [(role, values.dates(role)) for role in PATIENT_DATES if role in table.cells]
        facts = self._register.facts_of(values)
        ids, statuses = table.texts("patient"), verdicts(values, self._journal)
        has_milestones = {"milestone", "milestone_on"} <= table.cells.keys()
        milestones = (
            Milestones(
                values,
                self._journal,
                is_only_source=not self._sources,
                has_randomisation=any(each.has_randomisation() for each in self._sources),
            )
            if has_milestones
            else None
        )
        self._said = table.rules.patient_ids or self._said
        self._unique_ids |= (
            "unique" in table.ideas("patient") or table.heading("patient").lower() == "usubjid"
        )
        partners, is_firm = self._linker.partners(values), table.has_randomisation()
        conflicts, before = 0, len(self.patients)
        records: list[PatientRecord | None] = [None] * len(ids)
        for at, place, centre in self._rows_with_centres(values):
            found = {role: day for role, column in dates if (day := column[at])}
            status = statuses[at]
            if milestones and not milestones.matters(at, place):
                continue
            if centre and facts:
                self._register.learn(centre, facts, at, place)
            patient = records[at] = partners.get(at) or self._patient(ids[at], centre, place)
            if patient is None:
                continue
            patient.centre = patient.centre or centre
            patient.places.append(place)
            if found and not ids[at] and "patient" in table.cells and at not in partners:
                self._journal.adjust(_NO_ID, place)
            if status in (Status.FAILED, Status.SCREENING):
                patient.is_denied |= status is Status.FAILED and not found
                self._undo_enrolment(found, place)
            patient.is_randomised |= is_firm and "enrolled_on" in found
            if milestones:
                status = milestones.apply(at, patient, found) or status
            if status and _PRECEDENCE[status] > _PRECEDENCE[patient.status]:
                patient.status = status
            conflicts += self._merge(patient, found, place)
        self._linker.remember(values, records)
        if self._sources and "enrolled_on" in table.cells:
            self._compare_sources(table, conflicts, records)
        elif conflicts > 5 and 2 * conflicts > len(self.patients) - before > 0:
            raise InputError(
                f"{table.source.name}: rows with the same {quoted(table.heading('patient'))} have different "
                f"enrolment dates {conflicts:,} times, so either it does not identify patients or "
                f"{quoted(table.heading('enrolled_on'))} is not their enrolment. Set them in `mapping`.",
                "mapping",
            )
        self._sources += [table] * ("enrolled_on" in table.cells)

    def _compare_sources(self, table: Table, conflicts: int, records: Sequence[PatientRecord | None]) -> None:
        """Two tables that mostly disagree on the date, and on who has one, cannot both date enrolment."""
        own = {each for each, text in zip(records, table.cells["enrolled_on"], strict=True) if each and text}
        if conflicts <= max(5, len(own) / 2):
            return
        sources = [self._sources[0], table]
        sizes = [sum(map(bool, each.cells["enrolled_on"])) for each in sources]
        if sizes[0] != sizes[1] or len(own) < sum("enrolled_on" in each.dates for each in self.patients):
            options = [
                setting(f"{quoted(kept.heading('enrolled_on'))} in {kept.name}", other.name, enrolled_on=None)
                for kept, other in (sources, sources[::-1])
            ]
            text = (
                f"{sources[0].name} and {table.name} give {conflicts:,} patients different enrolment dates. "
                "Which counts?"
            )
            self._journal.ask(question("which_enrolled_on", text, options, table.name))

    def merge_moved(self) -> None:
        """One id at two centres is one patient, unless each centre numbers its own."""
        groups = [list(each.values()) for each in self._namesakes.values()]
        clashing = [each for each in groups if not all(map(each[0].may_be, each[1:]))]
        shared = Counter(patient.centre for each in clashing for patient in each)
        sizes = Counter(patient.centre for patient in self.patients) if groups else shared
        are_own = any(count > 1 and 2 * count >= sizes[centre] for centre, count in shared.items())
        are_own |= len(clashing) > max(5, len(self.patients) // 10)
        if not groups or self._said == "per-centre" or (not self._said and are_own):
            return
        if clashing and not self._said and not self._unique_ids and len(self.patients) < _FEW_PATIENTS:
            return
        if not self._said:
            self._ask_of_namesakes(
                clashing or groups, assumed=None if clashing and not self._unique_ids else 0
            )
        merged = set()
        for group in groups:
            first, *others = sorted(group, key=lambda each: each.dates.get("enrolled_on", date.max))
            for other in others:
                self._merge(first, other.dates, other.places[0])
                first.places += other.places
                first.status = max(first.status, other.status, key=_PRECEDENCE.__getitem__)
                first.is_randomised |= other.is_randomised
                first.left_on = first.left_on or other.left_on
                self._journal.adjust(_MOVED, other.places[0])
                merged.add(other)
        self.patients[:] = [each for each in self.patients if each not in merged]
        self._namesakes = {}

    def _ask_of_namesakes(self, groups: list[list[PatientRecord]], assumed: int | None) -> None:
        source, row = groups[0][1].places[0]
        text = (
            f"Some patient ids occur at two centres ({len(groups):,}, first in {source.name}, row {row}). "
            "Is each of them one patient?"
        )
        options = [
            option("One patient, who moved", {"patient_ids": "trial-wide"}),
            option("Two patients: each centre numbers its own", {"patient_ids": "per-centre"}),
        ]
        self._journal.ask(question("patient_at_two_centres", text, options, source.name, assumed=assumed))

    def warn_of_namesakes(self) -> None:
        if self._namesakes and not self._said:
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
        return patient

    def _new(self, centre: CentreRecord | None) -> PatientRecord:
        self.patients.append(PatientRecord(centre, [], {}))
        return self.patients[-1]

    def _undo_enrolment(self, found: dict[Role, date], place: Place) -> None:
        """Some systems call consent enrolment. Only an earlier, dated failure means a second screening."""
        if "enrolled_on" in found and found.get("failed_on", date.max) >= found["enrolled_on"]:
            found.setdefault("screened_on", found.pop("enrolled_on"))
            self._journal.adjust(FAILED_NOT_ENROLLED, place)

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
