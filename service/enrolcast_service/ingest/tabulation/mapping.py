"""Decides which column has which role: the caller's mapping first, then headings and values."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

from enrolcast.errors import InputError
from enrolcast_service.ingest.journal import quoted, some
from enrolcast_service.ingest.language.dates import read_date
from enrolcast_service.ingest.language.headings import (
    CENTRE_DATES,
    COUNTS,
    LABELS,
    PATIENT_DATES,
    matches,
    squashed,
)
from enrolcast_service.ingest.language.wording import Status, count_of, status_of, yes_or_no
from enrolcast_service.ingest.limits import MAX_STATUSES
from enrolcast_service.ingest.schemas import ColumnMapping, Role, TableKind

_FLAGS: tuple[Role, ...] = ("randomised", "screen_failure", "archived")
_PATIENT_FACTS: tuple[Role, ...] = (*PATIENT_DATES, "milestone_on")
_CENTRE_FACTS: tuple[Role, ...] = (*CENTRE_DATES, *COUNTS, "cap", "centre_status")
# In a patient list these mean something else: the start of treatment, the patient's status.
_ONLY_IN_SITE_LISTS = re.compile(r"(date(of)?)?(start|close|earliest|latest|statu).*|n|count")
_VAGUE_ID = re.compile(r"(study|trial).*")


def _key(heading: str) -> str:
    return " ".join(heading.casefold().split())


@dataclass
class GivenMapping:
    """The `mapping` option. It remembers what it was asked for, to refuse entries that name nothing."""

    entries: ColumnMapping
    tables: dict[str, Sequence[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key, entry in self.entries.items():
            for role in entry if isinstance(entry, dict) else [key] if entry is not None else []:
                if role not in LABELS:
                    nearest = difflib.get_close_matches(role.lower(), list(LABELS), n=1)
                    advice = (
                        f"Did you mean `{nearest[0]}`?" if nearest else f"The roles are {', '.join(LABELS)}."
                    )
                    raise InputError(
                        f'{quoted(role)} is not a role; write {{"role": "column"}}. {advice}', "mapping", key
                    )
        self._named = {
            _key(column)
            for entry in self.entries.values()
            for column in (entry.values() if isinstance(entry, dict) else [entry])
            if column
        }

    def names(self, heading: str) -> bool:
        return bool(self._named) and _key(heading) in self._named

    def heading_score(self, cells: Sequence[str]) -> int:
        """How many different things a row names, if it is read as headings."""
        found = {
            cell if self.names(cell) else known[0].role
            for cell in set(cells)
            if cell and (self.names(cell) or (not cell[0].isdigit() and (known := matches(cell))))
        }
        return len(found)

    def skips(self, table: str) -> bool:
        return self.entries.get(table, "") is None

    def for_table(self, table: str, headings: Sequence[str]) -> dict[Role, int | None]:
        """The position of each role's column, or None for a role that is switched off."""
        self.tables[table] = headings
        positions = {_key(name): at for at, name in enumerate(headings)} | {
            name: at for at, name in enumerate(headings)
        }
        entry = self.entries.get(table)
        own = entry if isinstance(entry, dict) else {}
        given: dict[Role, int | None] = {}
        for role in LABELS:
            column = own.get(role, self.entries.get(role, ""))
            if column is None or (role in own and not column):
                given[role] = None
            elif (
                isinstance(column, str)
                and (at := positions.get(column, positions.get(_key(column)))) is not None
            ):
                given[role] = at
            elif role in own:
                cause = f"{table} has no column {quoted(str(column))}. {columns_found({table: headings})}"
                raise InputError(cause, "mapping", table, role)
        return given

    def refuse_unused(self) -> None:
        headings = {_key(name) for names in self.tables.values() for name in names}
        for key, entry in self.entries.items():
            if isinstance(entry, str):
                if _key(entry) not in headings:
                    cause = f"No table has a column {quoted(entry)}. {columns_found(self.tables)}"
                    raise InputError(cause, "mapping", key)
            elif key not in self.tables and (entry is not None or key not in LABELS):
                tables = some([quoted(name) for name in self.tables], 20)
                raise InputError(f"There is no table {quoted(key)}. The tables are {tables}.", "mapping", key)


def columns_found(tables: Mapping[str, Sequence[str]]) -> str:
    return " ".join(
        f"The columns of {name} are {some([quoted(heading) for heading in headings], 60)}."
        for name, headings in tables.items()
        if headings
    )


def may_have_role(heading: str) -> bool:
    return squashed(heading) == "date" or bool(matches(heading))


@dataclass
class Assignment:
    """The position of each role's column, and of other columns that could have had it."""

    kind: TableKind
    chosen: dict[Role, int]
    rivals: dict[Role, list[int]]


def assign(
    headings: Sequence[str], cells: Mapping[int, Sequence[str]], given: Mapping[Role, int | None]
) -> Assignment:
    """`cells` holds the columns that may have a role, by position."""
    ranked: dict[Role, list[tuple[bool, int, int]]] = {}
    for at, column in cells.items():
        found = [] if at in given.values() else matches(headings[at])
        sample = list(islice(filter(None, column), 200))
        for role, rank in found:
            if role not in given and _fits(role, squashed(headings[at]), sample, column, len(found) > 1):
                # An empty randomisation column means that nobody is randomised yet, so it keeps its rank.
                ranked.setdefault(role, []).append((not sample and role != "enrolled_on", rank, at))
    options = {role: [at for *_, at in sorted(found)] for role, found in ranked.items()}
    options |= {role: [at] for role, at in given.items() if at is not None}
    _settle_milestones(options, headings, cells, given)
    kind = _settle_kind(options, headings, cells, given)
    chosen: dict[Role, int] = {}
    for role in sorted(options, key=lambda role: (role not in given, list(LABELS).index(role))):
        if free := [at for at in options[role] if role in given or at not in chosen.values()]:
            chosen[role] = free[0]
    if "centre_name" not in given and (others := options.get("centre", [])[1:]) and any(cells[others[-1]]):
        chosen["centre_name"] = others[-1]
    rivals = {
        role: [at for at in options[role] if at not in chosen.values()] for role in chosen if role in options
    }
    return Assignment(kind, {} if kind == "unused" else chosen, rivals)


def _fits(role: Role, name: str, sample: list[str], column: Sequence[str], shared: bool) -> bool:
    """Whether the values suit the role: "Randomised" may head dates, counts, or yes and no."""
    if role == "patient" and _VAGUE_ID.fullmatch(name):
        return len(set(column)) > max(1, len(column) // 50)
    if role == "status" and name.startswith(("arm", "actarm", "outcome")):
        return any(status_of(text) in (Status.FAILED, Status.LEFT) for text in _wordings(column))
    if role == "milestone":
        return name == "visitnum" or any(map(status_of, _wordings(column)))
    if role in _FLAGS:
        return bool(sample) and all(yes_or_no(text) is not None for text in sample)
    if role in COUNTS:
        return bool(sample) and not _mostly_dates(sample) and _any_count(sample)
    if role in (*PATIENT_DATES, *CENTRE_DATES) and sample:
        is_flag = all(yes_or_no(text) is not None for text in sample)
        return _mostly_dates(sample) or not (is_flag or (shared and _any_count(sample)))
    return True


def _wordings(column: Sequence[str]) -> list[str]:
    return list(islice(dict.fromkeys(column), MAX_STATUSES))


def _any_count(sample: list[str]) -> bool:
    return any(count_of(text) is not None and not read_date(text) for text in sample)


def _mostly_dates(sample: list[str]) -> bool:
    return 2 * sum(bool(read_date(text)) and yes_or_no(text) is None for text in sample) > len(sample)


def _drop(options: dict[Role, list[int]], given: Mapping[Role, int | None], *roles: Role) -> None:
    for role in roles:
        if role not in given:
            options.pop(role, None)


def _settle_milestones(
    options: dict[Role, list[int]],
    headings: Sequence[str],
    cells: Mapping[int, Sequence[str]],
    given: Mapping[Role, int | None],
) -> None:
    """A bare "Date" is the date of the row's milestone or, with no other date, of enrolment."""
    bare = [at for at in cells if squashed(headings[at]) == "date" and at not in given.values()]
    is_dated = any(role in options for role in (*_PATIENT_FACTS, *CENTRE_DATES))
    if bare and not is_dated:
        if "status" in options and "milestone" not in options and "milestone" not in given:
            options["milestone"] = options["status"]
            _drop(options, given, "status")
        role: Role = "milestone_on" if "milestone" in options else "enrolled_on"
        if role not in given:
            options[role] = bare
    if "enrolled_on" in options or not {"milestone", "milestone_on"} <= options.keys():
        _drop(options, given, "milestone", "milestone_on")


def _settle_kind(
    options: dict[Role, list[int]],
    headings: Sequence[str],
    cells: Mapping[int, Sequence[str]],
    given: Mapping[Role, int | None],
) -> TableKind:
    """Tells a patient list from a site list, and removes the roles that do not belong in it."""
    ids = [
        at for at in options.get("patient", []) if squashed(headings[at]) in ("id", "studyid", "studynumber")
    ]
    has_patients = len(options.get("patient", [])) > len(ids) or given.get("patient") is not None
    dated = [role for role in _PATIENT_FACTS if role in options]
    filled = [role for role in dated if role in given or any(cells[options[role][0]])]
    about_centres = any(role in options for role in (*CENTRE_DATES, *COUNTS, "cap"))
    if filled or has_patients or (not about_centres and (dated or (ids and "country" not in options))):
        for role in _CENTRE_FACTS:
            if role in options and role not in given:
                options[role] = [
                    at
                    for at in options[role]
                    if not _ONLY_IN_SITE_LISTS.fullmatch(squashed(headings[at])) or role == "enrolled"
                ]
        if "patient" in options:
            _drop(options, given, *COUNTS)
        return "patients" if dated or {"patient", "centre"} <= options.keys() else "unused"
    if "centre" not in given and (bare := [at for at in ids if squashed(headings[at]) == "id"]):
        options["centre"] = [*options.get("centre", []), *bare]
    _drop(options, given, "patient", "status", *_PATIENT_FACTS, *_FLAGS)
    if "centre" not in options:
        return "unused"
    names = cells[options["centre"][0]]
    return "centres" if about_centres or len(set(names)) == len(names) else "unused"
