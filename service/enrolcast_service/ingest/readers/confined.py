"""Reads binary files and web pages in a child process with capped memory and time.

Most of their readers are native code. A workbook of 2 kB with two cells far apart makes one ask for gigabytes
and abort, which no exception handler can stop.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator

from enrolcast_service.ingest.limits import (
    MAX_READER_MEMORY_BYTES,
    MAX_READER_SECONDS,
    NotDataError,
    UnreadableError,
)
from enrolcast_service.ingest.readers.sheet import Reading, Row, Sheet

_CHILD = "enrolcast_service.ingest.readers.native"
_XPT_RECORD_BYTES = 80


def read_workbook(data: bytes, reading: Reading) -> list[Sheet]:
    return read_confined("workbook", data, reading)


def read_xpt(data: bytes, reading: Reading) -> list[Sheet]:
    # The library would read a cut file as a shorter one, and a second data set as rows of the first.
    if len(data) % _XPT_RECORD_BYTES:
        raise UnreadableError("the SAS transport file is cut short. Export or copy it again.")
    if data.count(b"HEADER RECORD*******MEMB") > 1:
        raise UnreadableError("the SAS transport file holds several data sets. Send one file for each.")
    return read_confined("xpt", data, reading)


def read_confined(kind: str, data: bytes, reading: Reading) -> list[Sheet]:
    """`kind` is one of the formats that `native` names."""
    budget = reading.budget
    if kind not in ("html", "xml"):
        # What counts as a binary file's unpacked size is the text of its cells.
        budget.unpacked.spend(-len(data))
    limits = (int(budget.reader_seconds.left) + 1, int(budget.unpacked.left))
    command = [sys.executable, "-P", "-m", _CHILD, kind, reading.encoding or "", *map(str, limits)]
    try:
        child = subprocess.run(
            command,
            input=data,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "RUST_BACKTRACE": "0"},
            timeout=20 * MAX_READER_SECONDS,
        )
    except subprocess.TimeoutExpired:
        child = None
    if child is None or child.returncode:
        raise UnreadableError(
            f"reading it takes over {MAX_READER_MEMORY_BYTES // 2**30} GB or {MAX_READER_SECONDS} seconds, "
            "or it is damaged. Delete any stray cell far from the data, or save it as CSV."
        )
    *lines, last = child.stdout.splitlines()
    outcome = json.loads(last)
    budget.unpacked.spend(outcome["characters"])
    budget.reader_seconds.spend(outcome["seconds"])
    if outcome["fault"]:
        raise (UnreadableError if outcome["is_data"] else NotDataError)(outcome["fault"])
    return [Sheet(kind, _rows(lines[slice(*sheet.pop("lines"))]), **sheet) for sheet in outcome["sheets"]]


def _rows(batches: list[bytes]) -> Iterator[Row]:
    return enumerate((row for batch in batches for row in json.loads(batch)), start=1)
