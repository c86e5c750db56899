"""Refuses files that lack what a trial needs, and offers the columns that could supply it."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from enrolcast.errors import InputError
from enrolcast_service.contract.limits import MAX_BODY_BYTES, MAX_PATIENT_ROWS, MAX_PATIENTS, MAX_PERIODS
from enrolcast_service.ingest.counting.locating import ways_to_locate
from enrolcast_service.ingest.journal import Journal, quoted, some
from enrolcast_service.ingest.language.headings import COUNTS, LABELS, matches
from enrolcast_service.ingest.questions import UnansweredError, option, question
from enrolcast_service.ingest.schemas import ImportOptions, Role
from enrolcast_service.ingest.tabulation.choosing import ask_for_count
from enrolcast_service.ingest.tabulation.columns import Column
from enrolcast_service.ingest.tabulation.mapping import columns_found
from enrolcast_service.ingest.tabulation.table import Table

_MOST_AT_A_CENTRE = 1_000


def _could_be(role: Role, column: Column) -> bool:
    if role == "centre":
        return not column.is_dates and not column.is_flag and bool(column.tally)
    return column.is_dates if role == "enrolled_on" else column.is_numbers


def missing(role: Role, tables: Sequence[Table], advice: str = "") -> InputError:
    found = columns_found({table.name: [column.name for column in table.report.columns] for table in tables})
    if not found:
        return InputError(
            f"{some([table.name for table in tables]) or 'The upload'} holds no table.", "files"
        )
    label = LABELS[role].lower()
    columns = [
        each for table in tables for each in (*table.others, *table.used.values()) if each not in table.ids
    ]
    names = dict.fromkeys(each.name for each in columns if _could_be(role, each))
    options = [option(quoted(name), {role: name}) for name in list(names)[:30]]
    options += ways_to_locate(tables) if role == "centre" else []
    return UnansweredError(
        f"No column was recognised as the {label}. {found} "
        f'Name it in `mapping`, as {{"{role}": "its heading"}}{advice}.',
        "mapping",
        questions=[question(f"which_{role}", f"Which is the {label}?", options)] if options else [],
    )


def nothing_usable(journal: Journal) -> InputError:
    reasons = " ".join(f"{source.name}: {reason.text}" for source, reason in journal.left_out)
    return InputError(f"The files have no row that can be used. {reasons}".strip(), "files")


def require_columns(tables: Sequence[Table], options: ImportOptions) -> None:
    lists = [table for table in tables if table.report.kind == "patients"]
    roles = {role for table in lists for role in table.cells}
    if lists and "centre" not in roles and not options.default_centre:
        raise missing("centre", lists, "; or, for a single centre, set `default_centre`. SDTM needs DM")
    if lists and not roles & {"enrolled_on", "milestone_on"}:
        raise missing("enrolled_on", lists)
    if lists or any(table.report.kind == "periods" for table in tables):
        return
    site_lists = [table for table in tables if table.report.kind == "centres"]
    if not site_lists and not any(table.report.kind == "plan" for table in tables):
        names = (column.name for table in tables for column in table.report.columns)
        has_centre = any(role == "centre" for name in names for role, _ in matches(name))
        raise missing("enrolled_on" if has_centre or options.mapping.get("centre") else "centre", tables)
    if not any("enrolled" in table.cells for table in site_lists):
        _require_no_counts(site_lists, tables)


def _require_no_counts(site_lists: Sequence[Table], tables: Sequence[Table]) -> None:
    """These files show nobody enrolled, which is wrong if numbers or dates in them were passed over."""
    if any(role in table.cells for table in site_lists for role in COUNTS):
        raise missing("enrolled", site_lists)
    for table in site_lists:
        numbers = [
            each
            for each in table.others
            if each.is_numbers and not (each.is_row_number or table.is_dismissed(each))
            if not each.is_unrelated or ("number" not in each.ideas and max(each.numbers) < _MOST_AT_A_CENTRE)
            if each.ideas.isdisjoint(("id", "site", "share", "rate", "planned", "target"))
        ]
        if numbers and "enrolled" not in table.switched_off:
            text = "no column was recognised as the number enrolled. Is it one of these?"
            raise UnansweredError.of([ask_for_count(table.name, text, numbers, "No: nobody is enrolled yet")])
    for table in tables:
        is_unread = table.report.kind == "unused" and any(each.is_dates for each in table.others)
        if is_unread and any(role == "centre" for each in table.others for role, _ in each.matches):
            raise missing("enrolled_on", [table], f', or pass it over with {{"{table.name}": null}}')


def check_whole(document: Mapping[str, Any], journal: Journal) -> None:
    centres, patients, periods = document["centres"], document["patients"], document["periods"]
    as_of, started_on = document["as_of"], document["started_on"]
    if not (centres or periods or document["plan"] or document["further_centres"]):
        raise nothing_usable(journal)
    openings = [
        day
        for each in centres
        if (day := each.get("opened_on") or each.get("opening_window", {}).get("earliest"))
    ]
    days = {day for each in patients for role, day in each.items() if role != "centre"}
    first = min(
        [*openings, *days, *(each["start"] for each in periods if each["enrolled"])], default=date.max
    )
    if started_on and started_on > min(first, as_of):
        raise InputError(
            f"The trial cannot start after {min(first, as_of)}, a date that it has.", "started_on"
        )
    undated = [
        each
        for each in centres
        if each.keys().isdisjoint(("opened_on", "opening_window"))
        and (
            "planned_on" not in each
            or each.get("enrolled")
            or each.get("screened")
            or each.get("in_screening")
        )
    ]
    if not started_on and undated and first > as_of:
        raise InputError(
            "The files do not say when recruitment began. Add a column of opening dates, name it as "
            "`opened_on` in `mapping`, or set `started_on`.",
            "started_on",
        )
    counted = sum(max(each.get("screened", 0), each.get("enrolled", 0)) for each in (*centres, *periods))
    if len(patients) > MAX_PATIENT_ROWS or counted > MAX_PATIENTS or len(periods) > MAX_PERIODS:
        raise InputError(
            f"The limit is {MAX_PATIENT_ROWS:,} patients as rows, or {MAX_PATIENTS:,} as counts in "
            f"{MAX_PERIODS:,} periods.",
            "files",
        )
    if _json_bytes(document) > MAX_BODY_BYTES - 2**16:
        raise InputError(
            f"The trial would be over the {MAX_BODY_BYTES // 2**20} MB that a request may be. Use shorter "
            "centre ids, or switch off the follow-up dates in `mapping`.",
            "files",
        )


def _json_bytes(document: Mapping[str, Any]) -> int:
    at_centre = Counter(patient["centre"] for patient in document["patients"])
    dated = Counter(role for patient in document["patients"] for role in patient if role != "centre")
    return (
        len(json.dumps([document[name] for name in ("centres", "periods", "plan")], default=str))
        + sum(count * len(json.dumps({"centre": centre})) for centre, count in at_centre.items())
        + sum(count * len(f',"{role}":"2025-03-04"') for role, count in dated.items())
    )
