"""Decides whether several rows of counts for one centre, or one period, are parts or copies."""

from collections.abc import Sequence

from enrolcast_service.ingest.journal import Journal, quoted
from enrolcast_service.ingest.questions import question, setting
from enrolcast_service.ingest.tabulation.table import Table


def adds_repeats(
    table: Table, groups: Sequence[Sequence[int]], journal: Journal, *, are_days: bool = False
) -> bool:
    """Each of `groups` holds the positions of rows about the same thing."""
    if not groups or table.rules.repeats:
        return table.rules.repeats != "once"

    def varies(cells: Sequence[str]) -> bool:
        return any(cells[at] != cells[group[0]] for group in groups for at in group)

    splitting = [
        each for each in table.others if not each.is_numbers and not each.is_dates and varies(each.cells)
    ]
    splitting += [each for role, each in table.used.items() if role == "country" and varies(each.cells)]
    if splitting and all(each.ideas & {"arm", "country", "state", "staff", "other"} for each in splitting):
        return True
    if are_days and not splitting:
        return True
    options = [
        setting("Add them up", table.name, repeats="add"),
        setting("They are copies, or updates: take the largest", table.name, repeats="once"),
    ]
    for column in (each for each in splitting[:2] if len(each.tally) <= 10):
        options += [
            setting(
                f"Use only those whose {quoted(column.name)} is {quoted(text)}",
                table.name,
                keep={column.name: [text]},
            )
            for text in column.tally
        ]
    first, second = (table.rows[at] for at in groups[0][:2])
    text = (
        f"{table.name}: rows {first} and {second} give counts for the same centre or period. What are such "
        "rows?"
    )
    journal.ask(question("repeated_counts", text, options, table.name))
    return True
