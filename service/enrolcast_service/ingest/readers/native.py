"""The child process of `confined`: a file on standard input, batches of rows as JSON lines on output.

The last line describes the sheets, or the fault.
"""

import io
import json
import re
import sys
import time
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from enrolcast_service.ingest.limits import MAX_READER_MEMORY_BYTES, NotDataError, UnreadableError
from enrolcast_service.ingest.readers.sheet import cell_text
from enrolcast_service.ingest.readers.signatures import ZIP

Found = Iterator[tuple[dict[str, Any], Iterable[Sequence[object]]]]
_STATISTICAL = {"xpt": "read_xport", "sas7bdat": "read_sas7bdat", "stata": "read_dta", "spss": "read_sav"}
_UNCALCULATED = re.compile(
    rb'<c((?: [rs]="\w+")*)(?: t="n")?><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def _with_errors_as_text(data: bytes) -> bytes:
    """The library reads #REF!, and a formula that was never calculated, as empty: a date lost unseen."""
    if not data.startswith(ZIP):
        return data
    archive, changed = zipfile.ZipFile(io.BytesIO(data)), {}
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            xml = archive.read(name)
            shown = xml.replace(b' t="e"', b' t="str"')
            if b"<f" in shown:
                shown = _UNCALCULATED.sub(rb'<c\1 t="str"><v>#UNCALCULATED</v></c>', shown)
            if shown != xml:
                changed[name] = shown
    if not changed:
        return data
    with zipfile.ZipFile(rewritten := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, changed.pop(name) if name in changed else archive.read(name))
    return rewritten.getvalue()


def _workbook(data: bytes) -> Found:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(data)))
    for about in book.sheets_metadata:
        if about.visible != SheetVisibleEnum.Visible:
            yield {"name": about.name, "hidden": True}, ()
        elif about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            rows = sheet.to_python(skip_empty_area=False)
            # A centre written once beside all its patients is a cell merged downwards.
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                for row in rows[top + 1 : bottom + 1]:
                    if left < len(row) and any(row):
                        row[left] = rows[top][left]
            yield {"name": about.name}, rows


def _statistical(kind: str, data: bytes, chosen: str) -> Found:
    import pyreadstat

    def read(encoding: str | None) -> Any:
        reader = getattr(pyreadstat, _STATISTICAL[kind])
        return reader(io.BytesIO(data), encoding=encoding, output_format="dict")

    about: dict[str, Any] = {}
    try:
        columns, details = read(None)
    except UnicodeDecodeError:
        about = {"encoding": chosen or "cp1252", "encoding_guessed": not chosen}
        columns, details = read(about["encoding"].replace("iso8859", "iso-8859"))
    for name, labels in details.variable_value_labels.items():
        columns[name] = [labels.get(value, value) for value in columns[name]]
    if kind != "xpt":
        about["labels"] = list(map(cell_text, details.column_labels))
    yield about | {"headings": list(map(cell_text, columns))}, zip(*columns.values(), strict=True)


def _parquet(data: bytes) -> Found:
    from arro3.io import read_parquet

    batches = read_parquet(data)
    rows = (
        row for batch in batches for row in zip(*(each.to_pylist() for each in batch.columns), strict=True)
    )
    yield {"headings": batches.schema.names}, rows


def _found(kind: str, data: bytes, encoding: str) -> Found:
    if kind in ("html", "xml"):
        from enrolcast_service.ingest.readers.markup import html_tables, xml_tables

        return (html_tables if kind == "html" else xml_tables)(data.decode())
    if kind in _STATISTICAL:
        return _statistical(kind, data, encoding)
    return _parquet(data) if kind == "parquet" else _workbook(data)


def _confine(seconds: int) -> None:
    if sys.platform != "win32":
        import resource

        caps = (resource.RLIMIT_CORE, 0), (resource.RLIMIT_CPU, seconds)
        for resource_kind, cap in (*caps, (resource.RLIMIT_AS, MAX_READER_MEMORY_BYTES)):
            # A stricter cap may be in force already.
            with suppress(ValueError, OSError):
                resource.setrlimit(resource_kind, (cap, cap))


def _write(found: Found, most_characters: int, outcome: dict[str, Any]) -> None:
    lines = 0
    for about, rows in found:
        first, remaining = lines, iter(rows)
        while batch := [list(map(cell_text, row)) for row in islice(remaining, 200)]:
            outcome["characters"] += sum(sum(map(len, row)) + len(row) for row in batch)
            if outcome["characters"] > most_characters:
                return
            print(json.dumps(batch, separators=(",", ":")))
            lines += 1
        outcome["sheets"].append(about | {"lines": (first, lines)})


def main(kind: str, encoding: str, seconds: str, most_characters: str) -> None:
    _confine(int(seconds))
    data = sys.stdin.buffer.read()
    outcome: dict[str, Any] = {"sheets": [], "characters": 0, "fault": None, "is_data": True}
    try:
        _write(_found(kind, data, encoding), int(most_characters), outcome)
    except (MemoryError, ImportError):
        raise
    except UnreadableError as error:
        outcome |= {"fault": str(error), "is_data": not isinstance(error, NotDataError)}
    except Exception as error:
        if "Cell limit" in str(error):
            raise MemoryError from error
        cause = "protected by a password" if type(error).__name__ == "PasswordError" else "damaged"
        what = "workbook" if kind == "workbook" else f"{kind} file"
        outcome["fault"] = f"the {what} is {cause} ({str(error)[:100]}). Save it again, or as CSV."
    print(json.dumps(outcome | {"seconds": time.process_time()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
