"""Reads other JSON: lists of records as APIs give them, and tables as pandas writes them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from enrolcast_service.ingest.limits import MAX_COLUMNS, Budget, NotDataError, UnreadableError
from enrolcast_service.ingest.readers.sheet import Row, Sheet, encodable_text

NEXT_PAGE = "is one page of a search. Send every page, or patients are missing."
_MORE = re.compile(r"(^|\.)(next(_?(page|cursor|link))?|has_?more)$", re.IGNORECASE)
Record = dict[str, Any]
# In a list named "sites", these stand for "site id" and so on.
_BARE = ("id", "name", "code", "number", "identifier")


def record_sheets(document: Any, budget: Budget) -> list[Sheet]:
    if isinstance(document, dict) and "as_of" in document and {"centres", "patients"} & document.keys():
        raise NotDataError("a trial document needs no import: send it to /forecast as `trial`.")
    if rows := _as_rows(document):
        return [Sheet("json", _numbered(rows))]
    if _is_keyed(document):
        document = [{"id": key} | record for key, record in document.items()]
    tables: dict[str, list[Record]] = {}
    _collect(document if isinstance(document, list) else [document], "", {}, tables, budget)
    if isinstance(document, dict):
        # The outermost object only wraps the lists.
        del tables[""]
    if not tables:
        raise NotDataError("this JSON is not Dataset-JSON, a list of records or a FHIR bundle.")
    sheets = [
        sheet_of("json", records, key if len(tables) > 1 else "", key) for key, records in tables.items()
    ]
    has_more = isinstance(document, dict) and any(
        value and _MORE.search(name) for name, value in _fields(document)
    )
    return [replace(sheet, caution=NEXT_PAGE if has_more else "") for sheet in sheets]


def _is_keyed(document: Any) -> bool:
    """An object of like records, each under its id."""
    if not isinstance(document, dict) or len(document) < 3:
        return False
    first = next(iter(document.values()))
    return all(isinstance(each, dict) and each.keys() == first.keys() for each in document.values())


def sheet_of(kind: str, records: Sequence[Record], name: str = "", key: str = "") -> Sheet:
    names = list(dict.fromkeys(each for record in records for each in record))
    if len(names) > MAX_COLUMNS:
        raise UnreadableError(f"it has over {MAX_COLUMNS:,} columns.")
    rows = _numbered([record.get(each) for each in names] for record in records)
    labels = [encodable_text(f"{key} {each}") if key and each.lower() in _BARE else "" for each in names]
    return Sheet(kind, rows, encodable_text(name), list(map(encodable_text, names)), labels=labels)


def _numbered(rows: Iterator[Sequence[Any]] | Sequence[Sequence[Any]]) -> Iterator[Row]:
    return ((number, list(map(encodable_text, row))) for number, row in enumerate(rows, start=1))


def _as_rows(document: Any) -> list[Sequence[Any]]:
    """The headings and rows of a list of lists, of columns and data, or of an object of columns."""
    match document:
        case [list(), *_] if all(isinstance(row, list) for row in document):
            return list(document)
        case {"columns": [str(), *_] as names, "data": list(rows)} | {
            "columns": [str(), *_] as names,
            "rows": list(rows),
        }:
            return _as_rows([names, *rows])
        case dict() if len(document) > 1 and all(_is_column(each) for each in document.values()):
            columns = [list(each.values()) if isinstance(each, dict) else each for each in document.values()]
            if len(set(map(len, columns))) == 1:
                return [list(document), *zip(*columns, strict=True)]
    return []


def _is_column(value: Any) -> bool:
    if isinstance(value, dict):
        return "0" in value and _is_column(list(value.values()))
    return isinstance(value, list) and not any(isinstance(each, dict | list) for each in value)


def _fields(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key[:100]}.")
        else:
            yield prefix + key, value


def _collect(
    items: list[Any], key: str, above: Record, tables: dict[str, list[Record]], budget: Budget
) -> None:
    """A list inside a record is a table of its own, whose rows say which record they belong to."""
    records = tables.setdefault(key, [])
    for number, item in enumerate(items, start=1):
        if not isinstance(item, dict):
            raise UnreadableError(f"item {number} of a list of records is no record.")
        fields = dict(_fields(item))
        own = {name: value for name, value in fields.items() if not isinstance(value, list)}
        budget.cells.spend(len(above))
        records.append(above | own)
        for name, inner in fields.items() if len(own) < len(fields) else ():
            if isinstance(inner, list) and inner and isinstance(inner[0], dict):
                is_wrapper = not key and len(items) == 1
                handed = {
                    f"{key}.{each}" if key and each.lower() in _BARE else each: value
                    for each, value in own.items()
                    if not is_wrapper and "status" not in each.lower() and isinstance(value, str | int)
                }
                _collect(inner, name.rpartition(".")[2] or "records", above | handed, tables, budget)
