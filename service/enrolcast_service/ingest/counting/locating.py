"""Finds each row's centre where no column names it, or where a name alone does not tell."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from enrolcast.results import counted
from enrolcast_service.contract.limits import MAX_ID_LENGTH
from enrolcast_service.ingest.counting.verdicts import REMOVED
from enrolcast_service.ingest.journal import Journal, quoted, short_name, some
from enrolcast_service.ingest.language.dates import month_of
from enrolcast_service.ingest.language.headings import ideas_of
from enrolcast_service.ingest.language.places import (
    NUMBER_END,
    centre_key,
    country_key,
    is_country,
    is_test_centre,
)
from enrolcast_service.ingest.language.spans import named_span
from enrolcast_service.ingest.language.vocabulary import DIGITS, UNKNOWN, listed, words
from enrolcast_service.ingest.questions import meaning, option, question
from enrolcast_service.ingest.schemas import QuestionOption
from enrolcast_service.ingest.tabulation.choosing import rank_of
from enrolcast_service.ingest.tabulation.table import Table
from enrolcast_service.ingest.tabulation.values import Values

_SERIAL = re.compile(r"(.+?)[-_/. ]+[^\W\d_]{0,3}\d+[^\W\d_]?|([^\W\d_]{2,})\d+")
_ONE_CENTRE = option("There is one centre, or the file does not tell them apart", default_centre="All")


def locate(read: Sequence[Values], default_centre: str | None, journal: Journal) -> None:
    lists = [values for values in read if values.table.report.kind == "patients"]
    _distrust_other_forms([values.table for values in lists])
    for values in read:
        if (
            (way := values.table.rules.centre_from)
            and way != "headings"
            and values.table.report.kind in ("patients", "periods")
        ):
            _set_centres(values.table, way)
    if not default_centre:
        if not any("centre" in values.table.cells for values in lists):
            _infer(lists, journal)
        elif unplaced := [values for values in lists if "centre" not in values.table.cells]:
            ids = {
                name for each in lists if "centre" in each.table.cells for name in each.table.texts("patient")
            }
            _name_after_tables(
                [each for each in unplaced if ids.isdisjoint(each.table.texts("patient"))], journal
            )
        _name_after_tables(
            [
                each
                for each in read
                if each.table.report.kind == "periods" and "centre" not in each.table.cells
            ],
            journal,
        )
    _tell_countries_apart([values.table for values in read], journal)
    for values in read:
        _leave_out_test_centres(values, journal)


def ways_to_locate(tables: Sequence[Table]) -> list[QuestionOption]:
    """Answers to "which is the centre?" other than a column."""
    ways = [option("Each sheet or file is a centre", {"centre_from": "table"})] * (len(tables) > 1)
    ids = [name for table in tables for name in table.texts("patient") if name]
    for way in ("id", *(f"id:{length}" for length in range(1, 7))):
        found = set(_prefixes(ids, way))
        if "" not in found and 1 < len(found) <= len(set(ids)) / 2:
            start = (
                "The start of the patient id"
                if way == "id"
                else f"The first {counted(int(way[3:]), 'character')} of the patient id"
            )
            ways.append(option(f"{start} ({len(found):,} centres)", {"centre_from": way}))
    return [*ways, _ONE_CENTRE]


def _distrust_other_forms(lists: Sequence[Table]) -> None:
    """Another form's Site may be that of a lesion. The patients' own list, or the surest heading, decides."""
    placed = [table for table in lists if "centre" in table.cells and "patient" in table.cells]
    homes = [table for table in placed if table.is_about_recruitment]
    others = [table for table in placed if not table.is_about_recruitment]
    if not others:
        return
    homes = homes or [min(others, key=lambda table: rank_of(table.used["centre"], "centre"))]
    known = {centre_key(name) for table in homes for name in table.used["centre"].tally}
    ids = {name for table in homes for name in table.used["patient"].tally}
    for table in others:
        is_foreign = known.isdisjoint(map(centre_key, table.used["centre"].tally))
        is_weaker = homes[0].is_about_recruitment or rank_of(table.used["centre"], "centre") > rank_of(
            homes[0].used["centre"], "centre"
        )
        if (
            is_foreign
            and is_weaker
            and not table.is_given("centre")
            and not ids.isdisjoint(table.cells["patient"])
        ):
            table.take("centre")


def _prefixes(ids: Sequence[str], way: str) -> list[str]:
    if way != "id":
        return [name[: int(way[3:])] for name in ids]
    found = (_SERIAL.fullmatch(name[:MAX_ID_LENGTH]) for name in ids)
    return [(each[1] or each[2]) if each else "" for each in found]


def _set_centres(table: Table, way: str, name: str = "") -> None:
    if way == "table":
        table.cells["centre"] = [(name or short_name(table.name))[:MAX_ID_LENGTH]] * len(table.rows)
    elif "patient" in table.cells:
        table.cells["centre"] = _prefixes(table.cells["patient"], way)


def _infer(lists: Sequence[Values], journal: Journal) -> None:
    tables = [values.table for values in lists]
    for table in tables:
        # OpenClinica gives each site a protocol id of its own: the study's, a dash, and the site's.
        for column in (each for each in table.others if "study" in each.ideas and len(each.tally) > 1):
            if (
                len({text.partition(" - ")[0] for text in column.tally}) == 1
                and "centre" not in table.switched_off
            ):
                table.give("centre", column)
                table.cells["centre"] = [
                    text.partition(" - ")[2][:MAX_ID_LENGTH] or text for text in column.cells
                ]
                return
    if not _name_after_tables(lists, journal):
        _take_from_ids(lists, journal)


def _is_name_of_a_centre(name: str) -> bool:
    ideas, parts = ideas_of(name), words(name)
    if (
        is_country(name)
        or named_span(name)
        or any(map(month_of, parts))
        or any(named_span(part) for part in parts)
    ):
        return False
    if ideas & {"site", "place"}:
        return len(parts) > 1 and not ideas & {"total", "status"}
    is_generic = not listed("cells", "sheet").isdisjoint(parts)
    return (
        not is_generic
        and len(name) > 1
        and bool(ideas & {UNKNOWN, DIGITS})
        and ideas <= {UNKNOWN, DIGITS, "state", "other"}
    )


def _overlap(spans: Sequence[tuple[object, ...]]) -> bool:
    """Centres recruit side by side; batches, years and serial numbers follow each other."""
    ordered = sorted(spans)
    return 2 * sum(after[0] < before[1] for before, after in pairwise(ordered)) >= len(ordered) - 1  # type: ignore[operator]


def _name_after_tables(read: Sequence[Values], journal: Journal) -> bool:
    """One sheet or file for each centre."""
    role = "enrolled_on" if read and read[0].table.report.kind == "patients" else "enrolled"
    alike = [values for values in read if role in values.table.cells]
    names = [short_name(values.table.name) for values in alike]
    if len(set(names)) == 1:
        # The same file in each centre's folder, or the same sheet in each centre's workbook.
        names = [short_name(re.sub(r" \[.*\]$|/[^/]*$", "", values.table.name)) for values in alike]
    start = re.sub(r"[^-_ ]*$", "", os.path.commonprefix(names)) if len(names) > 1 else ""  # noqa: RUF071
    names = [name if ideas_of(start) & {"site", "place"} else name.removeprefix(start) for name in names]
    if listed("cells", "sheet").intersection(words(start)) and all(len(name) == 1 for name in names):
        return False
    named = [
        (values, name)
        for values, name in zip(alike, names, strict=True)
        if _is_name_of_a_centre(name) and not ideas_of(start) & {"arm", "year", "month"}
    ]
    if len(named) < 2 or len(named) < len(alike) - 1:
        return False
    spans = [
        (min(days), max(days))
        for values, _ in named
        if (days := set(filter(None, values.days("enrolled_on"))))
    ]
    if spans and not _overlap(spans):
        return False
    for values, name in named:
        _set_centres(values.table, "table", name)
    text = f"No column names the centre. Are {some([quoted(name) for _, name in named])} centres?"
    options = [option("Each sheet or file is a centre", {"centre_from": "table"}), _ONE_CENTRE]
    journal.ask(question("which_centre", text, options, assumed=0))
    return True


def _take_from_ids(lists: Sequence[Values], journal: Journal) -> None:
    dated = [
        values
        for values in lists
        if "enrolled_on" in values.table.cells or "milestone_on" in values.table.cells
    ]
    if not dated or any(
        "patient" not in values.table.cells or "centre" in values.table.switched_off for values in dated
    ):
        return
    table = dated[0].table
    unknown = [
        each
        for each in table.others
        if UNKNOWN in each.ideas
        and not each.is_unrelated
        and not each.is_flag
        and 1 < len(each.tally) <= len(table.rows) / 2
    ]
    ids = table.cells["patient"]
    prefixes = _prefixes(ids, "id")
    found = {prefix for prefix, name in zip(prefixes, ids, strict=True) if name}
    # An unknown column may be the centre, unless it agrees with the ids.
    if (
        "" in found
        or not 1 < len(found) <= len(set(ids)) / 2
        or any(each.conflicts(prefixes) for each in unknown)
    ):
        return
    if any(
        len(prefix) < 2 or ideas_of(prefix) & {"screened", "randomised", "failed", "arm"} for prefix in found
    ) or all(map(is_country, found)):
        return
    days: dict[str, list[object]] = {}
    for prefix, day in zip(
        prefixes,
        dated[0].days("enrolled_on" if "enrolled_on" in table.cells else "milestone_on"),
        strict=True,
    ):
        days.setdefault(prefix, []).extend([day] if day else [])
    if not _overlap([(min(each), max(each)) for each in days.values() if each]):  # type: ignore[type-var]
        return
    for values in lists:
        _set_centres(values.table, "id")
    text = (
        f"No column names the centre, and the patient ids start in {len(found):,} ways. Is that the centre?"
    )
    options = [option("The start of the patient id is the centre", {"centre_from": "id"}), _ONE_CENTRE]
    journal.ask(question("which_centre", text, options, table.name, table.heading("patient"), assumed=0))


def _tell_countries_apart(tables: Sequence[Table], journal: Journal) -> None:
    """Site 01 in France is not site 01 in Spain."""
    placed = [table for table in tables if {"centre", "country"} <= table.cells.keys()]
    pairs = Counter(
        pair for table in placed for pair in zip(table.cells["centre"], table.cells["country"], strict=True)
    )
    homes: dict[str, Counter[str]] = {}
    spelt: dict[str, str] = {}
    for (name, country), count in pairs.items():
        if name and country:
            homes.setdefault(centre_key(name), Counter())[
                spelt.setdefault(country_key(country), country)
            ] += count
    shared = {key: countries for key, countries in homes.items() if len(countries) > 1}
    said = next((table.rules.centre_ids for table in placed if table.rules.centre_ids), None)
    if not shared or said == "trial-wide":
        return
    if not said:
        name = next(name for name, _ in pairs if centre_key(name) in shared)
        are_numbers = all(NUMBER_END in key for key in shared)
        is_no_slip = (
            len(shared) > 1
            or min(next(iter(shared.values())).values()) > 1
            or any(table.lists_centres for table in placed)
        )
        is_no_slip &= all(UNKNOWN not in table.ideas("country") for table in placed)
        countries = some([quoted(each) for each in shared[centre_key(name)]])
        options = [
            option("Each country has its own centre of that id", {"centre_ids": "per-country"}),
            option("One centre, in the country first given", {"centre_ids": "trial-wide"}),
        ]
        text = f"Centre {quoted(name)} is in {countries}. Is it one centre?"
        journal.ask(
            question(
                "centre_in_two_countries", text, options, assumed=0 if are_numbers and is_no_slip else None
            )
        )
    for table in (each for each in tables if "centre" in each.cells):
        rows = list(zip(table.cells["centre"], table.texts("country"), strict=True))
        renamed = {
            (name, country): name
            if centre_key(name) not in shared
            else country and f"{spelt[country_key(country)][:60]}-{name}"[:MAX_ID_LENGTH]
            for name, country in set(rows)
        }
        table.cells["centre"] = list(map(renamed.__getitem__, rows))


def _leave_out_test_centres(values: Values, journal: Journal) -> None:
    table = values.table
    column = table.used.get("centre")
    if not column or table.is_dismissed(column) or len(column.tally) < 2:
        return
    said = table.meanings(column)
    for name in [each for each in column.tally if each not in said and is_test_centre(each)][:10]:
        options = [
            meaning("No: leave it out", column.name, name, "leave_out"),
            meaning("A real centre", column.name, name, "no_effect"),
        ]
        journal.ask(
            question("test_centre", f"Is {quoted(name)} a real centre?", options, table.name, column.name, 0)
        )
        values.skip((at for at, text in enumerate(column.cells) if text == name), REMOVED)
