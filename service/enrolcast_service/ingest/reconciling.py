"""The figures by which a user checks an import against its source."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from enrolcast_service.ingest.counting.patients import PatientRecord
from enrolcast_service.ingest.journal import Journal
from enrolcast_service.ingest.schemas import ImportedTable, ImportTotals, Reconciliation


def totals_of(document: Mapping[str, Any]) -> ImportTotals:
    centres, periods = document["centres"], document["periods"]
    enrolled = sum(each.get("enrolled", 0) for each in (*centres, *periods))
    waiting = sum(each.get("in_screening", 0) for each in centres)
    unaccounted: Counter[str | None] = Counter()
    for each in (*centres, *periods):
        if "screened" in each:
            name = each.get("id", each.get("centre"))
            unaccounted[name] += each["screened"] - each.get("enrolled", 0) - each.get("in_screening", 0)
    outcomes = Counter(
        "enrolled" if "enrolled_on" in each else "failed" if "failed_on" in each else "waiting"
        for each in document["patients"]
    )
    return ImportTotals(
        centres=len(centres),
        enrolled=enrolled + outcomes["enrolled"],
        screen_failures=(+unaccounted).total() + outcomes["failed"],
        in_screening=waiting + outcomes["waiting"],
    )


def reconcile(
    tables: Sequence[ImportedTable],
    patients: Sequence[PatientRecord] | None,
    totals: ImportTotals,
    journal: Journal,
) -> Reconciliation:
    """`patients` is None where the files have no patient rows."""
    sizes = {
        each.name: each.rows
        for each in tables
        if each.kind != "unused" and (patients is None or each.kind == "patients")
    }
    read = sum(sizes.values())
    if patients is None:
        dropped = {
            (source, row)
            for (source, _), rows in journal.left_out.items()
            if source.name in sizes
            for row in rows
        }
        left_out = len(dropped - journal.outside)
        parts = {"summaries": read - left_out, "left_out": left_out}
    else:
        used = sum(len(patient.places) for patient in patients)
        parts = {
            "enrolled": totals.enrolled,
            "in_screening": totals.in_screening,
            "failed": totals.screen_failures,
        }
        parts |= {"repeats": used - len(patients), "left_out": read - used}
    words = {"summaries": "of centres, periods or plan"}
    terms = " + ".join(
        f"{count:,} {words.get(name, name.replace('_', ' '))}" for name, count in parts.items()
    )
    return Reconciliation(rows_read=read, line=f"{read:,} rows read = {terms}", **parts)
