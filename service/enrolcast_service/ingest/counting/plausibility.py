"""Checks the reading of the columns against their contents, before any patient is counted."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import compress

from enrolcast_service.ingest.journal import Journal, quoted, short_name, some
from enrolcast_service.ingest.language.dates import is_placeholder
from enrolcast_service.ingest.language.headings import (
    CENTRE_DATES,
    FALLBACK,
    PATIENT_DATES,
    ideas_of,
    is_unrelated,
)
from enrolcast_service.ingest.language.vocabulary import UNKNOWN
from enrolcast_service.ingest.questions import meaning, option, question, rows, setting
from enrolcast_service.ingest.schemas import Question, QuestionOption, Role
from enrolcast_service.ingest.tabulation.choosing import ask_which, rank_of
from enrolcast_service.ingest.tabulation.columns import Column
from enrolcast_service.ingest.tabulation.mapping import key_of
from enrolcast_service.ingest.tabulation.table import Table
from enrolcast_service.ingest.tabulation.values import Values

_STUDY_CODE = re.compile(r"[A-Za-z]{2,}[-_ ]?\d{2,}[-\w]*")
_OF_A_STUDY = {"study", "id", "number", "name", "unique"}
_NO_ENTRY = {"withdrawn", "end", "closed", "last", "visit", "event", "contact", "planned", "status", "site"}
_OF_AN_ALLOCATION = {"randomised", "number", "id", "arm"}
_OF_A_VOIDING = {"void", "reason", "remark", "record", "person", "staff", "randomised", "enrolled"}
_LONGEST_SCREENING_DAYS = 120


def check_tables(read: Sequence[Values], journal: Journal) -> None:
    lists = [values for values in read if values.table.report.kind == "patients"]
    _check_studies([values.table for values in read], journal)
    for values in read:
        for role in (*PATIENT_DATES, *CENTRE_DATES, "milestone_on"):
            if role in values.table.used:
                _check_placeholders(values, role, journal)
    _prefer_randomisation(lists, journal)
    for values in lists:
        if "enrolled_on" in values.table.cells:
            _check_other_dates(values, journal)
            _check_events(values)
            _check_unnamed(values.table, journal)


def _names_studies(column: Column, table: Table) -> bool:
    if (
        table.is_dismissed(column)
        or column in table.ids
        or column.is_dates
        or column.is_flag
        or len(column.tally) > max(len(table.rows) / 2, 2)
    ):
        return False
    is_coded = bool(column.tally) and all(map(_STUDY_CODE.fullmatch, column.sample))
    is_named = column.ideas <= _OF_A_STUDY or (
        column.ideas <= {UNKNOWN, *_OF_A_STUDY} and len(column.ideas) > 2
    )
    if "study" in column.ideas and (is_named or (is_coded and not column.is_unrelated)):
        is_of_sites = (
            len(column.tally) > 2 and "centre" in table.used and not column.conflicts(table.cells["centre"])
        )
        return not is_of_sites or bool(table.used["centre"].conflicts(column.cells))
    if (
        not is_coded
        or not column.ideas <= {UNKNOWN, *_OF_A_STUDY}
        or not 1 < len(column.tally) <= min(6, len(table.rows) / 4)
    ):
        return False
    return "centre" not in table.used or bool(table.used["centre"].conflicts(column.cells))


def _check_studies(tables: Sequence[Table], journal: Journal) -> None:
    found: dict[str, tuple[Table, Column, Counter[str]]] = {}
    for table in tables:
        for column in (each for each in table.others if _names_studies(each, table)):
            found.setdefault(key_of(column.name), (table, column, Counter()))[2].update(column.tally)
    for table, column, tally in found.values():
        studies = {key_of(text): text for text in tally}
        if len(studies) > 1:
            options = [option("All are one trial", {"values": {column.name: None}})]
            options[:0] = [
                option(f"{quoted(text)} ({rows(tally[text])})", {"keep": {column.name: [text]}})
                for text in list(studies.values())[:39]
            ]
            names = some([quoted(text) for text in studies.values()])
            text = (
                f"{table.name}: column {quoted(column.name)} names several studies, {names}. Which is wanted?"
            )
            journal.ask(question("several_studies", text, options, table.name, column.name))


def _check_placeholders(values: Values, role: Role, journal: Journal) -> None:
    """A heap of dates on one day, or a day such as 1970-01-01 far from the rest, stands for no date."""
    table, readable = values.table, values.readable_dates(role)
    column = table.used[role]
    said = table.meanings(column)
    suspects = {text for text in column.tally if text not in said and is_placeholder(text)}
    real = {day for text in column.tally if text not in suspects and (day := readable.get(text))}
    may_be_empty = role != "enrolled_on" or "screened_on" in table.cells
    absent = {
        text
        for text in suspects
        if (
            _gap(day, real) > 365
            if (day := readable.get(text))
            else text not in readable and (may_be_empty or column.tally[text] > 1)
        )
    }
    heaps = Counter(column.tally)
    if role == "enrolled_on" and "patient" in table.used and not table.used["patient"].is_unique:
        heaps = Counter(text for text, _ in set(zip(column.cells, table.cells["patient"], strict=True)))
    ranked = [
        (text, count, day)
        for text, count in heaps.most_common(8)
        if text not in absent and (day := readable.get(text))
    ]
    if (
        role == "enrolled_on"
        and len(ranked) > 2
        and ranked[0][0] not in said
        and not table.is_dismissed(column)
    ):
        (text, count, day), second = ranked[0], ranked[1][1]
        is_round, gap = (day.month, day.day) in ((1, 1), (12, 31)), _gap(day, real - {day})
        early = (
            sum(
                cell == text and bool(screened and screened > day)
                for cell, screened in zip(column.cells, values.days("screened_on"), strict=True)
            )
            if count > 2
            else 0
        )
        is_sure = (count > 1 and is_round and gap > 180) or 2 * early > count or (count > 2 and gap > 3 * 365)
        is_heap = (
            count >= (4 if is_round else max(6, 0.15 * heaps.total()))
            and count >= (3 if is_round else 4) * second
        )
        if is_sure or is_heap or (count > 2 and gap > 365):
            options = [
                meaning("It stands for no date", column.name, text, "no_date"),
                meaning("They were enrolled on that day", column.name, text, "no_effect"),
            ]
            asked = (
                f"{table.name}: {count:,} patients have {quoted(text)} in column {quoted(column.name)}. Is "
                "that a real date?"
            )
            assumed = (
                0
                if is_sure
                else 1
                if table.is_given(role) or (is_round and count < 0.05 * heaps.total())
                else None
            )
            journal.ask(question("placeholder_date", asked, options, table.name, column.name, assumed))
            values.take_as_absent(role, [text] * is_sure)
    if absent:
        values.take_as_absent(role, absent)
        names = some([quoted(text) for text in sorted(absent)])
        journal.warn(
            "placeholder_date",
            f"{table.name}: {names} in column {quoted(column.name)} was taken for no date.",
        )


def _gap(day: date, others: set[date]) -> float:
    return min((abs((day - other).days) for other in others), default=float("inf"))


def _prefer_randomisation(lists: Sequence[Values], journal: Journal) -> None:
    """Where one table dates randomisation, the same people's "Enrolled" or "Date" in another is not it."""
    dated = [values for values in lists if "enrolled_on" in values.table.used]
    if len(dated) < 2:
        return

    def rank(table: Table) -> int:
        is_of_supplies = is_unrelated(ideas_of(short_name(table.name))) and not table.is_given("enrolled_on")
        return (
            2
            if is_of_supplies or table.ideas("enrolled_on") == {"date"}
            else 0
            if table.has_randomisation()
            else 1
        )

    ranks = [rank(values.table) for values in dated]
    best = [values.table for values, each in zip(dated, ranks, strict=True) if each == min(ranks)]
    known = {
        pair
        for table in best
        for column in table.ids
        for pair in zip(table.texts("centre"), column.cells, strict=True)
    }
    names, centres = {name for _, name in known} - {""}, {centre for centre, _ in known}
    for values, each in zip(dated, ranks, strict=True):
        table = values.table
        is_elsewhere = (
            "centre" in table.cells
            and "" not in centres
            and centres.isdisjoint(table.cells["centre"])
            and all(map(str.isdecimal, names))
        )
        shared = max(
            (
                len(names.intersection(column.tally)) / max(min(len(names), len(column.tally)), 1)
                for column in table.ids
            ),
            default=0,
        )
        is_other_log = each == 2 and not table.ids and not centres.isdisjoint(table.texts("centre"))
        if each > min(ranks) and is_other_log and not table.is_given("enrolled_on"):
            values.move("enrolled_on", None)
            table.report.kind = "unused"
            journal.warn(
                "table_not_used",
                f"{table.name} was not used: its dates do not look like enrolments. If they are, set "
                "`enrolled_on` in `mapping`.",
            )
        elif each > min(ranks) and shared >= 0.5 and not is_elsewhere:
            is_screening = (
                each == 1
                and "screened_on" not in table.cells
                and rank_of(table.used["enrolled_on"], "enrolled_on") < FALLBACK
            )
            values.move("enrolled_on", "screened_on" if is_screening else None)


def _check_other_dates(values: Values, journal: Journal) -> None:
    table, enrolled = values.table, values.days("enrolled_on")
    for column in [
        each
        for each in table.others
        if not each.is_unrelated and not table.is_dismissed(each) and each.is_dates
    ]:
        is_entry = any(role == "enrolled_on" and 2 <= rank < FALLBACK for role, rank in column.matches)
        is_unknown = column.ideas.isdisjoint(_NO_ENTRY) and not column.ideas >= {"arm", "start"}
        if not (
            is_entry if table.has_randomisation() else is_unknown and "enrolled_on" not in table.switched_off
        ):
            continue
        days = list(map(values.days_in(column).get, column.cells))
        delays = [(day - first).days for first, day in zip(enrolled, days, strict=True) if first and day]
        if table.has_randomisation():
            # Those enrolled and not randomised are in screening.
            is_earlier = 10 * sum(delay > 0 for delay in delays) <= len(delays)
            if (
                is_earlier
                and table.switched_off.isdisjoint({"screened_on"})
                and "screened_on" not in table.cells
                and len(delays) < sum(map(bool, days))
            ):
                values.add("screened_on", column)
        elif (
            delays
            and sum(0 <= delay <= _LONGEST_SCREENING_DAYS for delay in delays) >= 0.9 * len(delays)
            and len(delays) < sum(map(bool, enrolled))
        ):
            used = table.used["enrolled_on"]
            text = (
                f"{quoted(column.name)} follows {quoted(used.name)}, and "
                f"{sum(map(bool, enrolled)) - len(delays):,} "
                "rows lack it, as they would a randomisation. From which date does a patient count?"
            )
            asked = ask_which("enrolled_on", table.name, text, [used, column])
            if "screened_on" not in table.cells:
                asked.options[1] = setting(
                    quoted(column.name), table.name, enrolled_on=column.name, screened_on=used.name
                )
            journal.ask(asked)


def _check_events(values: Values) -> None:
    """An "Event date" that is mostly no later than enrolment is a visit's."""
    table = values.table
    if (
        "event_on" in table.cells
        and not table.is_given("event_on")
        and "endpoint" not in table.ideas("event_on")
    ):
        pairs = [
            pair
            for pair in zip(values.days("enrolled_on"), values.days("event_on"), strict=True)
            if all(pair)
        ]
        early = sum(bool(first and day and day <= first) for first, day in pairs)
        if early > max(2, len(pairs) / 4):
            values.move("event_on", None)


def _check_unnamed(table: Table, journal: Journal) -> None:
    """With no id each row is a patient, which is wrong if an unknown column shows that rows repeat."""
    if "patient" in table.cells or "patient" in table.switched_off:
        return
    dated = [text for text in table.cells["enrolled_on"] if text]
    found = [
        each
        for each in table.others
        if not (each.is_unrelated or each.is_unique or each.is_dates or each.is_flag)
        if len(each.tally) >= max(len(set(dated)), 3) and not each.conflicts(table.cells["enrolled_on"])
        if len(
            {name for name, day in zip(each.cells, table.cells["enrolled_on"], strict=True) if name and day}
        )
        < sum(map(all, zip(each.cells, table.cells["enrolled_on"], strict=True)))
        if each.ideas & {UNKNOWN, "id", "number", "initials", "person", "name"} and not each.is_spans
    ]
    if found:
        text = (
            f"rows with the same {quoted(found[0].name)} have the same enrolment date. Which column is the "
            "patient's id?"
        )
        journal.ask(ask_which("patient", table.name, text, found, none="None: each row is a patient"))


def _partly_filled(
    table: Table, columns: Iterable[Column], counted: Sequence[bool]
) -> Iterator[tuple[Column, Counter[bool]]]:
    """Those that `mapping` leaves open and only some counted rows fill, with how many do and do not."""
    for column in columns:
        if not (column.is_flag or table.is_dismissed(column) or table.meanings(column)):
            filled = Counter(map(bool, compress(column.cells, counted)))
            if len(filled) > 1:
                yield column, filled


def _whether_they_count(
    table: Table, column: Column, finding: str, denials: Sequence[QuestionOption], *, assume_so: bool = False
) -> Question:
    options = [*denials, option("They count as enrolled", {"values": {column.name: None}})]
    text = f"{table.name}: {quoted(column.name)} is {finding} with an enrolment date. Do they count?"
    return question(
        "unknown_flag", text, options, table.name, column.name, len(denials) if assume_so else None
    )


def ask_of_unallocated(table: Table, counted: Sequence[bool], journal: Journal) -> None:
    """Some of those with an "enrolment" date have no randomisation number, allocation or arm."""
    allocations = [each for each in table.others if {"randomised"} <= each.ideas <= _OF_AN_ALLOCATION]
    arms = [
        each for each in table.others if each.ideas == {"arm"} and len(each.tally) > 1 and not each.is_numbers
    ]
    for column, filled in _partly_filled(table, [*allocations, *arms], counted):
        denials = [
            meaning("They are not enrolled yet", column.name, "", "in_screening"),
            meaning("They are screen failures", column.name, "", "screen_failure"),
        ]
        finding = f"empty in {rows(filled[False])}"
        # An arm or a cohort is often just not filled in.
        journal.ask(_whether_they_count(table, column, finding, denials, assume_so=column in arms))
        return


def ask_of_voided(table: Table, counted: Sequence[bool], journal: Journal) -> None:
    """Some of the enrolled have an entry under a heading such as "Deleted by" or "Duplicate of"."""
    voidings = [each for each in table.others if {"void"} <= each.ideas <= _OF_A_VOIDING]
    for column, filled in _partly_filled(table, voidings, counted):
        denial = setting("They are void: leave them out", table.name, keep={column.name: [""]})
        journal.ask(_whether_they_count(table, column, f"filled in {rows(filled[True])}", [denial]))
