"""Settles when each centre opens and closes, and gives it as the trial document has it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from enrolcast_service.contract.limits import MAX_FURTHER_GROUPS
from enrolcast_service.ingest.counting.patients import PatientRecord
from enrolcast_service.ingest.counting.register import CentreRecord, Register
from enrolcast_service.ingest.journal import Journal, Reason, quoted, some
from enrolcast_service.ingest.language.headings import COUNTS
from enrolcast_service.ingest.language.wording import CentreStatus, centre_status_of
from enrolcast_service.ingest.questions import meaning, question
from enrolcast_service.ingest.schemas import Meaning, Role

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
    "The centre has not opened, and nothing says that it will. Give it a planned date to count on it.",
)
_FURTHER = Reason(
    "opening_unknown", "The centre is being set up and has no date, so it is one of `further_centres`."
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
_HINDSIGHT = Reason(
    "opened_after_as_of",
    "The centre opened after `as_of`, and counts as planned for that very day. Nobody knew the day then, so "
    "a forecast is surer than it could have been.",
)
_MEANINGS: dict[Meaning, CentreStatus] = {
    "open": CentreStatus.OPEN,
    "planned": CentreStatus.PLANNED,
    "on_hold": CentreStatus.PAUSED,
    "closed": CentreStatus.CLOSED,
}
_ANSWERS: dict[Meaning, str] = {
    "open": "Open",
    "leave_out": "Not taking part",
    "planned": "Being set up",
    "closed": "Closed",
    "on_hold": "On hold",
}
Fields = dict[str, Any]


def settle_centres(
    register: Register, patients: Sequence[PatientRecord], as_of: date, journal: Journal
) -> list[Fields]:
    """The named centres. Counts are kept only where there are no patient rows."""
    return Centres(register, as_of, journal, enrolled_at(patients) if patients else None).named


def enrolled_at(patients: Sequence[PatientRecord]) -> Counter[CentreRecord | None]:
    return Counter(each.centre for each in patients if "enrolled_on" in each.dates)


@dataclass
class Centres:
    register: Register
    as_of: date
    journal: Journal
    enrolled: Counter[CentreRecord | None] | None
    """From patient rows or periods; None where the site list's own counts stand."""
    named: list[Fields] = field(default_factory=list)
    further: Counter[tuple[str | None, float | None]] = field(default_factory=Counter)
    """Centres being set up with no date, by country and promised rate."""

    def __post_init__(self) -> None:
        centres = self.register.centres
        recruiting = [
            each
            for each in centres
            if each.first_patient or each.facts.get("enrolled") or each.facts.get("screened")
        ]
        self._open_words = {each.facts.get("centre_status") for each in recruiting}
        self._dates_openings = any("opened_on" in each.facts for each in centres) and 2 * sum(
            "opened_on" in each.facts for each in recruiting
        ) >= len(recruiting)
        self._knows_patients = (
            bool(recruiting) or self.enrolled is not None or "enrolled" in self.register.roles
        )
        self._statuses = {
            text: centre_status_of(text) for text in {each.facts.get("centre_status", "") for each in centres}
        }
        if self.enrolled and not any(centre.recruits_later for centre in centres):
            _compare_counts(self.register, self.enrolled, self.journal)
        for centre in centres:
            if (
                centre.listed
                or centre.first_patient
                or centre.is_counted
                or centre.facts.get("opened_on", date.max) <= self.as_of
            ):
                self._settle(centre)

    def further_centres(self) -> list[Fields]:
        groups = (
            self.further if len(self.further) <= MAX_FURTHER_GROUPS else {(None, None): self.further.total()}
        )
        return [
            _known({"count": count, "country": country, "expected_rate_per_month": rate})
            for (country, rate), count in groups.items()
        ]

    def _settle(self, centre: CentreRecord) -> None:
        facts = centre.facts
        counts = {} if self.enrolled is not None else _counts(centre, self.register.roles, self.journal)
        days = None if counts is None else self._days(centre, has_counts=any(counts.values()))
        if counts is None or days is None:
            return
        fields = {"id": centre.id, "country": facts.get("country"), **days, **counts}
        fields |= {"target": facts.get("target"), "expected_rate_per_month": facts.get("expected_rate")}
        if (cap := facts.get("cap")) is not None:
            fields["cap"] = max(cap, self.enrolled[centre] if self.enrolled else 0, counts.get("enrolled", 0))
            if fields["cap"] > cap:
                self.journal.adjust(_CAP_RAISED, centre.place)
        self.named.append(_known(fields))

    def _status(self, centre: CentreRecord, *, is_recruiting: bool) -> CentreStatus | None:
        text = centre.facts.get("centre_status", "")
        if centre.said:
            return _MEANINGS.get(centre.said)
        if not text or (status := self._statuses[text]):
            return status if text else None
        # What other columns say of the centre may settle an unknown word.
        is_open = (
            is_recruiting or text in self._open_words or centre.facts.get("opened_on", date.max) <= self.as_of
        )
        is_dated = centre.facts.keys() & {"opened_on", "planned_on", "earliest_opening"}
        assumed = 0 if is_open else 2 if is_dated else 1 if self._dates_openings else None
        table, column = centre.place[0].name, centre.status_column
        if column:
            options = [meaning(label, column, text, means, table) for means, label in _ANSWERS.items()]
            asked = f"{table}: what does {quoted(text)} in column {quoted(column)} mean?"
            self.journal.ask(question("unknown_centre_status", asked, options, table, column, assumed))
        return None

    def _days(self, centre: CentreRecord, *, has_counts: bool) -> Fields | None:
        """When the centre opens and closes, or None if it is not one of the named centres."""
        facts, first, place, as_of = centre.facts, centre.first_patient, centre.place, self.as_of
        is_recruiting = has_counts or bool(first)
        status = self._status(centre, is_recruiting=is_recruiting)
        opened, closed, planned = facts.get("opened_on"), facts.get("closed_on"), facts.get("planned_on")
        earliest, latest = (
            (None, None) if opened else (facts.get("earliest_opening"), facts.get("latest_opening"))
        )
        if (earliest or latest) and not (earliest and latest and earliest <= latest):
            return self._refused(_HALF_WINDOW, centre)
        if not is_recruiting:
            has_given_up = status is CentreStatus.CLOSED or (closed and closed <= as_of)
            if not centre.recruits_later and (
                status is CentreStatus.NOT_TAKING_PART or (has_given_up and not (opened or earliest))
            ):
                self.journal.leave_out(_NOT_OPEN, place)
                return None
            opened, planned = self._as_known_then(centre, status, opened, planned)
        if not opened and not earliest:
            is_open = is_recruiting or (status is CentreStatus.OPEN and not centre.recruits_later)
            if (
                planned
                and planned <= as_of
                and is_open
                and ("opened_on" not in self.register.roles or not is_recruiting)
            ):
                opened = planned
                self.journal.adjust(_PLANNED_AS_OPENED, place)
            elif not planned and not is_open and not self._may_be_open(centre, status):
                return None
        start = opened or earliest
        if start and closed and closed < start:
            return self._refused(_CLOSED_FIRST, centre)
        if start and has_counts and start > as_of:
            return self._refused(_COUNTS_FIRST, centre)
        if start and first and first < start:
            opened, earliest = first, None
            self.journal.adjust(_OPENED_LATE, place)
        if status is CentreStatus.PAUSED:
            self.journal.adjust(_PAUSED, place)
        window = {"earliest": earliest, "latest": latest} if earliest else None
        closed = self._closing(centre, status, start or (None if is_recruiting else planned))
        return {"planned_on": planned, "opened_on": opened, "opening_window": window, "closed_on": closed}

    def _as_known_then(
        self, centre: CentreRecord, status: CentreStatus | None, opened: date | None, planned: date | None
    ) -> tuple[date | None, date | None]:
        """The opening and the planned opening of a centre that has no patient yet."""
        if opened and opened <= self.as_of and status is CentreStatus.PLANNED:
            return None, planned or opened
        if opened and opened > self.as_of and centre.recruits_later:
            if planned:
                return None, planned
            self.journal.adjust(_HINDSIGHT, centre.place)
        return opened, planned

    def _may_be_open(self, centre: CentreRecord, status: CentreStatus | None) -> bool:
        """Of a centre with no date and no patient. If not, it is left out or becomes a further centre."""
        if status is CentreStatus.PLANNED or (centre.recruits_later and not centre.is_counted):
            self.further[centre.facts.get("country"), centre.facts.get("expected_rate")] += 1
            self.journal.adjust(_FURTHER, centre.place)
            return False
        is_said_open = centre.facts.get("centre_status") in self._open_words - {None}
        if self._dates_openings and self._knows_patients and not is_said_open and centre.said != "no_effect":
            self.journal.leave_out(_NOT_OPEN, centre.place)
            return False
        return True

    def _closing(self, centre: CentreRecord, status: CentreStatus | None, start: date | None) -> date | None:
        closed: date | None = centre.facts.get("closed_on")
        if status is CentreStatus.CLOSED and not closed and not centre.recruits_later:
            closed = max(self.as_of, start or self.as_of)
            self.journal.adjust(_CLOSED_UNDATED, centre.place)
        if closed and centre.last_entry and centre.last_entry > closed:
            closed = centre.last_entry
            self.journal.adjust(_CLOSED_EARLY, centre.place)
        return closed and max(closed, start or closed)

    def _refused(self, reason: Reason, centre: CentreRecord) -> Fields | None:
        """A faulty centre is left out, unless it has patients: then only its dates are."""
        self.journal.fault(reason, centre.place)
        return {} if centre.first_patient else None


def _known(fields: Fields) -> Fields:
    return {name: value for name, value in fields.items() if value is not None}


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
