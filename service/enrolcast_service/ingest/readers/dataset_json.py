"""Reads CDISC Dataset-JSON 1.0 and 1.1, as one document or as JSON lines, and hands on other JSON."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any

from enrolcast_service.ingest.limits import MAX_NESTING, UnreadableError
from enrolcast_service.ingest.readers.fhir import fhir_sheets
from enrolcast_service.ingest.readers.records import record_sheets
from enrolcast_service.ingest.readers.sheet import Reading, Row, Sheet, encodable_text
from enrolcast_service.ingest.readers.text import Text

_SPACE = re.compile(r"\s*")
_NOT_BRACKETS = bytes(set(range(256)) - set(b'[]{}"'))
_TOO_DEEP = f"the JSON is nested more than {MAX_NESTING} deep."


def read_dataset_json(text: Text, reading: Reading) -> list[Sheet]:
    reading.budget.marks.spend(sum(map(text.content.count, "[{")) + text.content.count(":") // 2)
    values = _values(text.content)
    document = next(values)
    _require_shallow(text.content)
    match document:
        case {"columns": [] | [{"name": _}, *_]} | {"clinicalData": {"itemGroupData": _}}:
            return _data_sets(document, values, text)
        case {"resourceType": _}:
            return fhir_sheets([document, *values])
        case [{"resourceType": _}, *_]:
            return fhir_sheets(document)
    others = list(values)
    return record_sheets([document, *others] if others else document, reading.budget)


def _data_sets(document: Any, values: Iterator[Any], text: Text) -> list[Sheet]:
    try:
        if "columns" in document:
            groups = [(document, document["columns"], document.get("rows", values))]
        else:
            found = document["clinicalData"]["itemGroupData"].values()
            groups = [(group, group["items"], group["itemData"]) for group in found]
        sheets = []
        for group, columns, rows in groups:
            headings = [encodable_text(column["name"]) for column in columns]
            name = encodable_text(group["name"]) if len(groups) > 1 else ""
            records = _records(iter(rows), len(headings), group.get("records"))
            sheets.append(Sheet("dataset-json", records, name, headings, text.encoding, text.guessed))
    except (KeyError, TypeError, AttributeError):
        raise UnreadableError(
            "this JSON is not Dataset-JSON, which has `columns` with names, and `rows`."
        ) from None
    return sheets


def _values(content: str) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(), 0
    while (space := _SPACE.match(content, position)) and space.end() < len(content):
        try:
            value, position = decoder.raw_decode(content, space.end())
        except json.JSONDecodeError as error:
            raise UnreadableError(f"line {error.lineno} is not valid JSON: {error.msg}.") from None
        except RecursionError:
            raise UnreadableError(_TOO_DEEP) from None
        except ValueError:
            raise UnreadableError("the JSON has a number with thousands of digits.") from None
        yield value


def _require_shallow(content: str) -> None:
    unescaped = content.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = unescaped.translate(None, _NOT_BRACKETS).replace(b'""', b"")
    outside_strings = b"".join(marks.split(b'"')[::2])
    if max(accumulate(1 if mark in b"[{" else -1 for mark in outside_strings), default=0) > MAX_NESTING:
        raise UnreadableError(_TOO_DEEP)


def _records(rows: Iterable[object], width: int, declared: object) -> Iterator[Row]:
    number = 0
    for number, row in enumerate(rows, start=1):
        if not isinstance(row, list) or len(row) != width:
            raise UnreadableError(f"row {number} is not a list with a value for each of the {width} columns.")
        yield number, [encodable_text(value) for value in row]
    if isinstance(declared, int) and declared != number:
        raise UnreadableError(f"it declares {declared} records but holds {number}. Export or copy it again.")
