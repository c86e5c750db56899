"""Makes each patient consistent, so that every route takes the trial as it is."""

from collections.abc import Sequence
from datetime import date

from enrolcast_service.ingest.counting.patients import FAILED_NOT_ENROLLED, PatientRecord
from enrolcast_service.ingest.counting.register import Register
from enrolcast_service.ingest.counting.verdicts import REMOVED
from enrolcast_service.ingest.journal import Journal, Reason
from enrolcast_service.ingest.language.wording import Status
from enrolcast_service.ingest.schemas import Role

_NO_DATE = Reason("no_date", "The patient has no screening, enrolment or failure date.")
_NO_CENTRE = Reason("no_centre", "No row names the patient's centre, and `default_centre` is not set.")
_UNDATED_ENROLMENT = Reason(
    "no_enrolment_date", "The patient is marked as enrolled but has no enrolment date."
)
_FOLLOW_UP_FIRST = Reason("follow_up_before_enrolment", "The event or loss to follow-up is before enrolment.")
_UNDATED_FAILURE = Reason(
    "failure_dated_at_screening", "A screen failure with no failure date; its screening date was used."
)
_RESCREENED = Reason(
    "failed_and_enrolled", "The patient has both a screen failure and an enrolment, and counts as enrolled."
)
_SCREENED_LATE = Reason(
    "screened_late", "The screening date is after the enrolment or failure, and was not used."
)
_SEEN_EARLY = Reason("last_seen_early", "The last-seen date is before enrolment, and was not used.")
_NOT_FOLLOWED = Reason(
    "follow_up_without_enrolment",
    "The patient is not enrolled, so follow-up dates were not used.",
    routine=True,
)
_LATER = Reason("after_as_of", "The patient came after `as_of`.")
_FOLLOW_UP: tuple[Role, ...] = ("event_on", "last_seen_on", "lost_on")
_ENDS = {"event_on", "lost_on"}


def settle_patients(
    patients: Sequence[PatientRecord], default_centre: str | None, register: Register, journal: Journal
) -> list[PatientRecord]:
    """The patients who can be used, each with a centre and with dates in order."""
    kept = []
    for patient in patients:
        if not _settle_dates(patient, journal):
            continue
        if patient.centre is None and default_centre:
            patient.centre = register.find(default_centre, "", patient.places[0])
        centre, dates = patient.centre, patient.dates
        if centre is None:
            journal.fault(_NO_CENTRE, *patient.places)
            continue
        first = min(dates.values())
        centre.first_patient = min(first, centre.first_patient or first)
        centre.last_entry = max(first, centre.last_entry or first)
        kept.append(patient)
    return kept


def _settle_dates(patient: PatientRecord, journal: Journal) -> bool:
    dates, status, place = patient.dates, patient.status, patient.places[0]
    enrolled = dates.get("enrolled_on")
    if status is Status.REMOVED:
        journal.leave_out(REMOVED, *patient.places)
        return False
    is_denied = patient.is_denied and status is Status.FAILED
    has_failed_since = (
        bool(enrolled and dates.get("failed_on", date.min) >= enrolled) and status is not Status.RANDOMISED
    )
    if enrolled and (is_denied or has_failed_since) and not patient.is_randomised:
        dates.setdefault("screened_on", dates.pop("enrolled_on"))
        journal.adjust(FAILED_NOT_ENROLLED, place)
        enrolled = None
    if enrolled:
        if min(dates.get("event_on", enrolled), dates.get("lost_on", enrolled)) < enrolled:
            journal.fault(_FOLLOW_UP_FIRST, *patient.places)
            return False
        if dates.pop("failed_on", None):
            journal.adjust(_RESCREENED, place)
        if dates.get("last_seen_on", enrolled) < enrolled:
            del dates["last_seen_on"]
            journal.adjust(_SEEN_EARLY, place)
    elif status is Status.RANDOMISED:
        journal.fault(_UNDATED_ENROLMENT, *patient.places)
        return False
    elif not _settle_screening(patient, journal):
        return False
    if dates.get("screened_on", date.min) > (enrolled or dates.get("failed_on", date.max)):
        del dates["screened_on"]
        journal.adjust(_SCREENED_LATE, place)
    return True


def _settle_screening(patient: PatientRecord, journal: Journal) -> bool:
    """Whoever left without being enrolled failed screening."""
    dates, place = patient.dates, patient.places[0]
    if left_on := patient.left_on or dates.pop("lost_on", None):
        dates.setdefault("failed_on", left_on)
    if "screened_on" not in dates and "failed_on" not in dates:
        journal.leave_out(_NO_DATE, *patient.places)
        return False
    if [role for role in _FOLLOW_UP if dates.pop(role, None)]:
        journal.adjust(_NOT_FOLLOWED, place)
    if patient.status in (Status.FAILED, Status.LEFT, Status.EXCLUDED) and "failed_on" not in dates:
        dates["failed_on"] = dates["screened_on"]
        journal.adjust(_UNDATED_FAILURE, place)
    return True


def cut_at(
    as_of: date, patients: Sequence[PatientRecord], register: Register, journal: Journal
) -> list[PatientRecord]:
    """The patients as an export made on `as_of` would have shown them, with no trace of later ones."""
    kept = []
    for known in register.centres:
        known.first_patient = known.last_entry = None
    for patient in patients:
        dates, centre = patient.dates, patient.centre
        assert centre is not None
        first = min(dates.values())
        if first > as_of:
            journal.leave_out(_LATER, *patient.places)
            centre.recruits_later = True
            continue
        if max(dates.values()) > as_of:
            patient.dates = {role: day for role, day in dates.items() if day <= as_of}
            was_followed = any(dates.get(role, as_of) > as_of for role in _FOLLOW_UP)
            if was_followed and "enrolled_on" in patient.dates and not patient.dates.keys() & _ENDS:
                patient.dates["last_seen_on"] = as_of
        centre.first_patient = min(first, centre.first_patient or first)
        centre.last_entry = max(first, centre.last_entry or first)
        kept.append(patient)
    return kept
