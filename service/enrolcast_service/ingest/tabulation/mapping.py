"""The `mapping` option: which column has which role, and the answers to questions."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from enrolcast.errors import InputError
from enrolcast_service.ingest.journal import quoted, some
from enrolcast_service.ingest.language.headings import LABELS, matches
from enrolcast_service.ingest.language.spans import named_span
from enrolcast_service.ingest.schemas import ColumnMapping, Role, TableRules

_RULES = TableRules.model_fields
_CELLS_SCORED = 100
_BY_COLUMN = ("values", "keep", "drop")


def key_of(text: str) -> str:
    """Headings and values are matched in any letter case, and with any spacing."""
    return " ".join(text.casefold().split())


def _check(entries: Mapping[str, Any], *path: str) -> None:
    for key, entry in entries.items():
        if key in LABELS and not isinstance(entry, str | None):
            raise InputError("Give a column's heading, or null.", "mapping", *path, key)
        if key not in LABELS and key not in _RULES:
            nearest = difflib.get_close_matches(key.lower(), [*LABELS, *_RULES], n=1)
            advice = f"Did you mean `{nearest[0]}`?" if nearest else f"The roles are {', '.join(LABELS)}."
            message = f'{quoted(key)} is not a role; write {{"role": "column"}}. {advice}'
            raise InputError(message, "mapping", *(path or [key]))
    try:
        TableRules.model_validate({key: entry for key, entry in entries.items() if key in _RULES})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['msg']}.", "mapping", *path, *fault["loc"]) from None


def _columns_named(entries: Mapping[str, Any]) -> dict[str, str]:
    """Each column that the entries name, and the key that names it."""
    named = {column: key for key in (*_BY_COLUMN, "add_up") for column in entries.get(key, ())}
    return named | {entry: key for key, entry in entries.items() if key in LABELS and entry}


@dataclass
class GivenMapping:
    """It remembers what it was asked for, to refuse entries that name nothing."""

    entries: ColumnMapping
    tables: dict[str, Sequence[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._own: dict[str, dict[str, Any]] = {
            key: entry for key, entry in self.entries.items() if isinstance(entry, dict) and key not in _RULES
        }
        self._shared: dict[str, Any] = {
            key: entry
            for key, entry in self.entries.items()
            if key not in self._own and (entry is not None or key in LABELS)
        }
        _check(self._shared)
        for table, entries in self._own.items():
            _check(entries, table)
        self._named = {
            key_of(column) for each in (self._shared, *self._own.values()) for column in _columns_named(each)
        }
        self._labels: set[str] = set()

    def names(self, heading: str) -> bool:
        return bool(self._named) and key_of(heading) in self._named

    def heading_score(self, cells: Sequence[str]) -> int:
        """How many different things a row names, if it is read as headings."""
        texts = list(filter(None, dict.fromkeys(map(str.strip, cells))))
        texts = [*texts[:_CELLS_SCORED], *filter(self.names, texts[_CELLS_SCORED:])]
        found = {
            cell if self.names(cell) else known[0].role
            for cell in texts
            if self.names(cell) or (not cell[0].isdigit() and (known := matches(cell)))
        }
        return len(found) + (sum(not text.isdecimal() and bool(named_span(text)) for text in texts) > 1)

    def skips(self, table: str) -> bool:
        return self.entries.get(table, "") is None

    def for_table(
        self, table: str, headings: Sequence[str], labels: Sequence[str] = ()
    ) -> dict[Role, int | None]:
        """The position of each role's column, or None for a role that is switched off."""
        self.tables[table] = headings
        self._labels.update(map(key_of, labels))
        positions = {
            key_of(name): at for names in (labels, headings) for at, name in enumerate(names) if name
        }
        positions |= {name: at for at, name in enumerate(headings)}
        own = self._own.get(table, {})
        for column, key in _columns_named(own).items():
            if key_of(column) not in positions:
                cause = f"{table} has no column {quoted(column)}. {columns_found({table: headings})}"
                raise InputError(cause, "mapping", table, key)
        given: dict[Role, int | None] = {}
        for role in LABELS:
            column = own.get(role, self._shared.get(role, ""))
            if column is None or (role in own and not column):
                given[role] = None
            elif (at := positions.get(column, positions.get(key_of(column)))) is not None:
                given[role] = at
        return given

    def rules_for(self, table: str) -> TableRules:
        """With headings and values as `key_of` gives them. A table's own entries overrule the others."""
        merged: dict[str, Any] = {name: {} for name in _BY_COLUMN}
        for entries in (self._shared, self._own.get(table, {})):
            merged |= {
                key: entry for key, entry in entries.items() if key in _RULES and key not in _BY_COLUMN
            }
            for name in ("keep", "drop"):
                merged[name] |= {
                    key_of(at): list(map(key_of, each)) for at, each in entries.get(name, {}).items()
                }
            for column, meanings in entries.get("values", {}).items():
                known = merged["values"].get(key_of(column)) or {}
                added = {key_of(value): means for value, means in (meanings or {}).items()}
                merged["values"][key_of(column)] = None if meanings is None else known | added
        return TableRules.model_construct(**merged)

    def refuse_unused(self) -> None:
        headings = self._labels | {key_of(name) for names in self.tables.values() for name in names}
        for column, key in _columns_named(self._shared).items():
            if key_of(column) not in headings:
                cause = f"No table has a column {quoted(column)}. {columns_found(self.tables)}"
                raise InputError(cause, "mapping", key)
        for key in self.entries:
            if key not in self._shared and key not in self.tables:
                tables = some([quoted(name) for name in self.tables], 20)
                raise InputError(f"There is no table {quoted(key)}. The tables are {tables}.", "mapping", key)


def columns_found(tables: Mapping[str, Sequence[str]]) -> str:
    return " ".join(
        f"The columns of {name} are {some([quoted(heading) for heading in headings], 60)}."
        for name, headings in tables.items()
        if headings
    )


def may_have_role(heading: str) -> bool:
    return bool(matches(heading))
