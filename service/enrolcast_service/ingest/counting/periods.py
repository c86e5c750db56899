"""Gathers the actual counts of all tables into the trial's `periods`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

from enrolcast.errors import InputError
from enrolcast_service.ingest.counting.register import CentreRecord, Register
from enrolcast_service.ingest.counting.series import Ledger
from enrolcast_service.ingest.journal import Journal, Place, Reason
from enrolcast_service.ingest.language.spans import Span
from enrolcast_service.ingest.questions import option, question, setting

_LATER = Reason("after_as_of", "The period is after `as_of`.")


@dataclass
class _Period:
    span: Span
    place: Place
    enrolled: int = 0
    screened: int | None = None
    is_opening_total: bool = False
    """The first of running totals, which holds everyone since the centre opened."""

    @property
    def has_patients(self) -> bool:
        return bool(self.enrolled or self.screened)


Timelines = dict[CentreRecord | None, dict[Span, _Period]]


def _timelines(ledger: Ledger) -> Timelines:
    found: Timelines = {}
    by_country = not ledger.centres
    for role in ("enrolled", "screened"):
        for (name, _), counts in ledger.series.get(role, {}).items():
            own = (
                found.setdefault(None if by_country else ledger.centres[name], {})
                if name or by_country
                else {}
            )
            for count in counts:
                period = own.setdefault(count.span, _Period(count.span, count.place))
                setattr(period, role, (getattr(period, role) or 0) + round(count.number))
                period.is_opening_total |= (
                    role == "enrolled" and role in ledger.running and count is counts[0]
                )
    return found


def _total(timelines: Timelines, centres: Timelines | None = None) -> int:
    return sum(
        each.enrolled
        for centre, own in timelines.items()
        if centres is None or centre in centres
        for each in own.values()
    )


def _overlap(spans: Sequence[Span]) -> Span | None:
    return next((after for before, after in pairwise(sorted(spans)) if after.start <= before.end), None)


class Periods:
    def __init__(self, ledgers: Sequence[Ledger], register: Register, journal: Journal) -> None:
        self._register, self._journal = register, journal
        self._timelines: Timelines = {}
        self._first_table = ""
        read = [(ledger, _timelines(ledger)) for ledger in ledgers if ledger.series.get("enrolled")]
        # Counts by centre before those for the whole trial, and finer ones before coarser.
        for ledger, timelines in sorted(
            read, key=lambda each: (None in each[1], -sum(map(len, each[1].values())))
        ):
            self._add(ledger, timelines)
        for own in self._timelines.values():
            if span := _overlap(list(own)):
                source, row = own[span].place
                raise source.refusal(
                    f"the period from {span.start} overlaps another of the same centre.", row
                )
        for ledger in ledgers:
            if "screened" in ledger.series and "enrolled" not in ledger.series:
                self._unused(ledger, "they are of those screened, with none of those enrolled beside them")
        if read:
            self._compare_with_list(read[0][0])

    def __bool__(self) -> bool:
        return bool(self._timelines)

    def _add(self, ledger: Ledger, timelines: Timelines) -> None:
        known, name = self._timelines, ledger.table.name
        is_mixed = bool(known) and (None in known) != (None in timelines)
        overlaps = any(
            centre in known and _overlap([*known[centre], *own]) for centre, own in timelines.items()
        )
        if is_mixed or (overlaps and ledger.table.rules.repeats != "add"):
            so_far = _total(known, None if is_mixed else timelines)
            if so_far == _total(timelines):
                self._unused(ledger, f"it repeats the counts of {self._first_table}")
                return
            options = [
                option(f"Use {self._first_table}", {name: None}),
                option(f"Use {name}", {self._first_table: None}),
            ]
            options += [] if is_mixed else [setting("Add them up", name, repeats="add")]
            text = (
                f"{self._first_table} counts {so_far:,} enrolled, and {name} {_total(timelines):,} in the "
                "same periods. Which is right?"
            )
            self._journal.ask(question("totals_disagree", text, options, name))
            return
        self._first_table = self._first_table or name
        for centre, own in timelines.items():
            for span, period in own.items():
                if (earlier := known.setdefault(centre, {}).setdefault(span, period)) is not period:
                    earlier.enrolled += period.enrolled
                    earlier.screened = (
                        None if period.screened is None else (earlier.screened or 0) + period.screened
                    )

    def _unused(self, ledger: Ledger, why: str) -> None:
        ledger.table.report.kind = "plan" if ledger.series.keys() - {"enrolled", "screened"} else "unused"
        self._journal.warn("table_not_used", f"The counts in {ledger.table.name} were not used: {why}.")

    def set_aside(self, ledgers: Sequence[Ledger]) -> None:
        for ledger in ledgers:
            if ledger.table.report.kind == "periods":
                self._unused(ledger, "there is a list of patients")

    def _compare_with_list(self, ledger: Ledger) -> None:
        listed = [centre for centre in self._register.centres if "enrolled" in centre.facts]
        stated, counted = sum(centre.facts["enrolled"] for centre in listed), _total(self._timelines)
        name = ledger.table.name
        if (
            listed
            and (stated > counted or (stated < counted and None in self._timelines))
            and ledger.table.rules.totals != "ignore"
        ):
            options = [option("The site list", {name: None}), setting("The periods", name, totals="ignore")]
            text = (
                f"The site list has {stated:,} enrolled, and the periods add up to {counted:,}. Which is "
                "right?"
            )
            self._journal.ask(question("totals_disagree", text, options, name))
        elif listed and None in self._timelines:
            # Counts by centre say more than the whole trial's by period, and a trial takes one or the other.
            self._timelines = {}
            self._unused(ledger, "the site list gives them by centre")

    def last_day(self) -> date | None:
        """Periods to come may already be there, filled with 0."""
        return max(
            (span.end for own in self._timelines.values() for span, each in own.items() if each.has_patients),
            default=None,
        )

    def cut_at(self, as_of: date) -> None:
        """Counts cannot be split, so a period that holds `as_of` must be the last with any patient."""
        every = [(centre, each) for centre, own in self._timelines.items() for each in own.values()]
        later = [(centre, each) for centre, each in every if each.span.start > as_of and each.has_patients]
        split = next(
            (each for _, each in every if each.span.start <= as_of < each.span.end and each.has_patients),
            None,
        )
        if later and split:
            ends = (split.span.start - timedelta(1), split.span.end)
            text = (
                f"{as_of} is inside the period from {split.span.start} to {split.span.end}, whose count "
                "cannot be split. Up to which day should the trial be read?"
            )
            self._journal.ask(
                question(
                    "as_of", text, [option(str(day), as_of=str(day)) for day in ends], split.place[0].name
                )
            )
        kept = {each.place for _, each in every if each.span.start <= as_of}
        self._journal.leave_out(
            _LATER,
            *(
                each.place
                for _, each in every
                if each.span.start > as_of and each.place not in kept and each.has_patients
            ),
        )
        if later and not kept:
            raise InputError(
                f"It is before the first period, {min(each.span.start for _, each in every)}. Give a later "
                "day.",
                "as_of",
            )
        for centre, _ in later:
            if centre:
                centre.recruits_later = True
        for centre, own in self._timelines.items():
            self._timelines[centre] = own = {
                span: each for span, each in sorted(own.items()) if span.start <= as_of
            }
            for each in own.values():
                each.span = Span(each.span.start, min(each.span.end, as_of))
            if centre:
                busy = [each.span for each in own.values() if each.has_patients]
                centre.is_counted = bool(own) and (bool(busy) or not centre.recruits_later)
                # The widest that the counts allow, so that only a real conflict moves a centre's dates.
                centre.first_patient, centre.last_entry = (
                    (busy[0].end, busy[-1].start) if busy else (None, None)
                )

    def enrolled(self) -> Counter[CentreRecord | None] | None:
        totals = {
            centre: sum(each.enrolled for each in own.values()) for centre, own in self._timelines.items()
        }
        return Counter(totals) if totals else None

    def rows(self, centres: Sequence[dict[str, Any]], started_on: date | None) -> list[dict[str, Any]]:
        """Each period within its centre's open days. A centre's opening may move to the start of one."""
        named = {each["id"]: each for each in centres}
        self._settle_screened()
        if whole := [each for each in self._timelines.get(None, {}).values() if each.has_patients]:
            _check_open(whole, centres)
        elif None in self._timelines:
            return []
        return [
            row
            for centre, own in self._timelines.items()
            if centre is None or centre.id in named
            for row in _rows(list(own.values()), named[centre.id] if centre else {}, started_on, centre)
        ]

    def _settle_screened(self) -> None:
        """The trial takes numbers screened only if every period has one, and they cover those enrolled."""
        timelines = [list(own.values()) for own in self._timelines.values()]
        every = [each for own in timelines for each in own]
        has_gaps = any(each.screened is None and each.enrolled for each in every)
        is_short = any(sum((each.screened or 0) - each.enrolled for each in own) < 0 for own in timelines)
        if (has_gaps or is_short) and any(each.screened is not None for each in every):
            why = "some periods lack one" if has_gaps else "they are fewer than those enrolled"
            self._journal.warn("screened_not_used", f"The numbers screened were not used: {why}.")
            for each in every:
                each.screened = None


def _check_open(periods: Sequence[_Period], centres: Sequence[dict[str, Any]]) -> None:
    """Counts for the whole trial do not say whose dates are wrong, so none is moved."""
    openings = [
        each.get("opened_on")
        or each.get("opening_window", {}).get("earliest")
        or (date.max if "planned_on" in each else date.min)
        for each in centres
    ]
    first = min(openings, default=date.min)
    last = max((each.get("closed_on", date.max) for each in centres), default=date.max)
    for each in periods:
        if each.span.end < first or each.span.start > last:
            cause = "the period has patients, but the site list has no centre open then. Correct its dates."
            raise each.place[0].refusal(cause, each.place[1])


def _rows(
    periods: Sequence[_Period], fields: dict[str, Any], started_on: date | None, centre: CentreRecord | None
) -> list[dict[str, Any]]:
    busy = [each.span for each in periods if each.has_patients]
    if (
        centre
        and busy
        and fields.get("opened_on") not in (None, centre.facts.get("opened_on"), fields.get("planned_on"))
    ):
        fields["opened_on"] = max(busy[0].start, min(started_on or date.min, busy[0].end))
    if centre and busy and fields.get("closed_on") == centre.last_entry != centre.facts.get("closed_on"):
        fields["closed_on"] = busy[-1].end
    if not busy and "planned_on" in fields and "opened_on" not in fields:
        return []
    window: Mapping[str, date] = fields.get("opening_window", {})
    opened, closed = (
        fields.get("opened_on") or window.get("earliest") or started_on,
        fields.get("closed_on", date.max),
    )
    rows = []
    for each in periods:
        start = (
            opened
            if opened and each.is_opening_total and opened <= each.span.end
            else max(each.span.start, opened or date.min)
        )
        span = Span(start, min(each.span.end, closed))
        if span.start > span.end and not each.has_patients:
            continue
        span = span if span.start <= span.end else each.span
        row = {
            "centre": fields.get("id"),
            "start": span.start,
            "end": span.end,
            "enrolled": each.enrolled,
            "screened": each.screened,
        }
        rows.append({name: value for name, value in row.items() if value is not None})
    return rows
