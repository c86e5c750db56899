"""Makes each patient and centre consistent, so that every route takes the trial as it is."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import Any

from enrolcast_service.ingest.counting.patients import PatientRecord
from enrolcast_service.ingest.counting.register import CentreRecord, Register
from enrolcast_service.ingest.journal import Journal, Reason, quoted, some
from enrolcast_service.ingest.language.headings import COUNTS
from enrolcast_service.ingest.language.wording import CentreStatus, Status, centre_status_of
from enrolcast_service.ingest.schemas import Role

_REMOVED = Reason("archived", "The record is archived or deleted.")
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
_OPENED_LATE = Reason(
    "opened_after_first_patient",
    "The centre had a patient before its opening date, so it opens on that patient's date.",
)
_CLOSED_EARLY = Reason(
    "closed_before_last_patient",
    "The centre had a patient after its closing date, so it closes on that patient's date.",
)
_CLOSED_UNDATED = Reason(
    "closed_without_date", "The centre is marked as closed with no closing date, so it closes on `as_of`."
)
_PAUSED = Reason(
    "paused_without_dates", "The centre is on hold but counts as recruiting; give it `pauses` in the trial."
)
_NOT_OPEN = Reason(
    "not_open",
    "The centre has not opened, and has no opening date after `as_of`. Give it one to count on it.",
)
_PLANNED_AS_OPENED = Reason(
    "planned_date_used", "The planned opening date is past, and was taken as the opening."
)
_CAP_RAISED = Reason(
    "cap_exceeded", "The centre has enrolled more than its cap, so the cap is the number enrolled."
)
_BLANK_COUNT = Reason("blank_count", "A count is empty, and was taken as 0.")
_CLOSED_FIRST = Reason("closed_before_opened", "The centre closes before it opens.")
_HALF_WINDOW = Reason(
    "opening_window", "The earliest and latest opening dates must both be given, in that order."
)
_COUNTS_FIRST = Reason("patients_before_opening", "The centre has patients but opens after `as_of`.")
_COUNTS_EXCEED = Reason(
    "counts_exceed_screened", "Those enrolled, failed and in screening outnumber those screened."
)
_LATER = Reason("after_as_of", "The patient came after `as_of`.")
_HINDSIGHT = Reason(
    "opened_after_as_of",
    "The centre opened after `as_of`, and counts as planned for that very day. Nobody knew the day then, so "
    "a forecast is surer than it could have been.",
)
_FOLLOW_UP: tuple[Role, ...] = ("event_on", "last_seen_on", "lost_on")
_ENDS = {"event_on", "lost_on"}


def settle_patients(
    patients: Sequence[PatientRecord], default_centre: str | None, register: Register, journal: Journal
) -> list[PatientRecord]:
    """The patients who can be used, each with a centre and with dates in order."""
    kept = []
    unknown: Counter[str] = Counter()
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
        if patient.unknown_status and len(dates) == 1 and "screened_on" in dates:
            unknown[quoted(patient.unknown_status)] += 1
        kept.append(patient)
    if unknown:
        journal.warn(
            "status_not_recognised",
            f"Patients with no enrolment date and the status {some(list(unknown))} "
            f"({unknown.total():,} in all) count as still in screening. "
            "Write “Screen failure” for those who failed.",
        )
    return kept


def _settle_dates(patient: PatientRecord, journal: Journal) -> bool:
    dates, status, place = patient.dates, patient.status, patient.places[0]
    enrolled = dates.get("enrolled_on")
    if status is Status.REMOVED:
        journal.leave_out(_REMOVED, *patient.places)
        return False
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
    if patient.status in (Status.FAILED, Status.LEFT) and "failed_on" not in dates:
        dates["failed_on"] = dates["screened_on"]
        journal.adjust(_UNDATED_FAILURE, place)
    return True


def cut_at(
    as_of: date, patients: Sequence[PatientRecord], register: Register, journal: Journal
) -> list[PatientRecord]:
    """The patients as an export made on `as_of` would have shown them, with no trace of later ones."""
    kept = []
    for centre in register.centres:
        centre.first_patient = centre.last_entry = None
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


def settle_centres(
    register: Register, patients: Sequence[PatientRecord] | None, as_of: date, journal: Journal
) -> list[dict[str, Any]]:
    """The centres as the trial document has them. Counts are kept only where there are no patient rows."""
    enrolled = Counter(each.centre for each in patients or () if "enrolled_on" in each.dates)
    if patients and not any(centre.recruits_later for centre in register.centres):
        _compare_counts(register, enrolled, journal)
    settled = []
    for centre in register.centres:
        if not centre.listed and not centre.first_patient and centre.facts.get("opened_on", date.max) > as_of:
            continue
        counts = {} if patients is not None else _counts(centre, register.roles, journal)
        days = None if counts is None else _days(centre, any(counts.values()), register.roles, as_of, journal)
        if counts is None or days is None:
            continue
        fields = {"id": centre.id, "country": centre.facts.get("country"), **days, **counts}
        if (cap := centre.facts.get("cap")) is not None:
            fields["cap"] = max(cap, enrolled[centre], counts.get("enrolled", 0))
            if fields["cap"] > cap:
                journal.adjust(_CAP_RAISED, centre.place)
        settled.append({name: value for name, value in fields.items() if value is not None})
    return settled


def _compare_counts(register: Register, enrolled: Counter[CentreRecord | None], journal: Journal) -> None:
    differing = [
        f"{quoted(centre.id)} ({centre.facts['enrolled']} against {enrolled[centre]})"
        for centre in register.centres
        if centre.facts.get("enrolled", enrolled[centre]) != enrolled[centre]
    ]
    if differing:
        journal.warn(
            "counts_disagree",
            f"The site list's number enrolled differs from the patient list's at {some(differing)}. "
            "The patient list was used.",
        )


def _counts(centre: CentreRecord, roles: set[Role], journal: Journal) -> dict[str, int] | None:
    counts: dict[str, int] = {role: centre.facts.get(role, 0) for role in COUNTS if role in roles}
    if "screened" not in centre.facts and any(counts.values()):
        # Where patients are counted, an empty number screened is unknown, not 0.
        counts.pop("screened", None)
    if counts.keys() - centre.facts.keys():
        journal.adjust(_BLANK_COUNT, centre.place)
    accounted = sum(count for role, count in counts.items() if role != "screened")
    if accounted > counts.get("screened", accounted):
        journal.fault(_COUNTS_EXCEED, centre.place)
        return None
    if counts.pop("failed", None) is not None:
        counts.setdefault("screened", accounted)
        counts.setdefault("in_screening", counts["screened"] - accounted)
    return counts


def _days(
    centre: CentreRecord, has_counts: bool, roles: set[Role], as_of: date, journal: Journal
) -> dict[str, Any] | None:
    """When the centre opens and closes, or None if it is left out."""
    facts, first, place = centre.facts, centre.first_patient, centre.place
    status = centre_status_of(facts.get("centre_status", ""))
    opened, closed, planned = facts.get("opened_on"), facts.get("closed_on"), facts.get("planned_on")
    earliest, latest = (
        (None, None) if opened else (facts.get("earliest_opening"), facts.get("latest_opening"))
    )
    is_recruiting = has_counts or bool(first and first <= as_of)
    if opened and opened > as_of and centre.recruits_later and not is_recruiting:
        if planned and planned > as_of:
            opened = None
        else:
            journal.adjust(_HINDSIGHT, place)
    if (earliest or latest) and not (earliest and latest and earliest <= latest):
        return _refused(_HALF_WINDOW, centre, journal)
    if not opened and not earliest and planned:
        if planned > as_of and not is_recruiting:
            opened = planned
        elif planned <= as_of and "opened_on" not in roles and status is not CentreStatus.PLANNED:
            opened = planned
            journal.adjust(_PLANNED_AS_OPENED, place)
    start = opened or earliest
    if (
        not start
        and not first
        and not has_counts
        and (planned or closed or status in (CentreStatus.PLANNED, CentreStatus.CLOSED))
    ):
        journal.leave_out(_NOT_OPEN, place)
        return None
    if start and closed and closed < start:
        return _refused(_CLOSED_FIRST, centre, journal)
    if start and has_counts and start > as_of:
        return _refused(_COUNTS_FIRST, centre, journal)
    if start and first and first < start:
        opened, earliest = first, None
        journal.adjust(_OPENED_LATE, place)
    if status is CentreStatus.CLOSED and not closed and not centre.recruits_later:
        closed = max(as_of, start or as_of)
        journal.adjust(_CLOSED_UNDATED, place)
    if status is CentreStatus.PAUSED:
        journal.adjust(_PAUSED, place)
    if closed and centre.last_entry and centre.last_entry > closed:
        closed = centre.last_entry
        journal.adjust(_CLOSED_EARLY, place)
    window = {"earliest": earliest, "latest": latest} if earliest else None
    return {"opened_on": opened, "opening_window": window, "closed_on": closed}


def _refused(reason: Reason, centre: CentreRecord, journal: Journal) -> dict[str, Any] | None:
    """A faulty centre is left out, unless it has patients: then only its dates are."""
    journal.fault(reason, centre.place)
    return {} if centre.first_patient else None
