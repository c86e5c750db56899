"""From the files and options of `enrolcast forecast` to the request that /forecast would be sent."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from enrolcast.errors import InputError
from enrolcast_service.contract.limits import MAX_BODY_BYTES
from enrolcast_service.contract.parsing import parse
from enrolcast_service.contract.schemas import Notice
from enrolcast_service.ingest.form import Upload
from enrolcast_service.ingest.importer import import_trial
from enrolcast_service.ingest.schemas import RowNote
from enrolcast_service.recruitment.requests import ForecastRequest

_ROWS_NAMED = 10
_TRIAL_DATES = ("as_of", "started_on")


def read_request(
    paths: Sequence[Path], reading: Mapping[str, str], question: Mapping[str, Any], model: Mapping[str, Any]
) -> tuple[ForecastRequest, list[Notice]]:
    """The request, and what there is to say of how the files were read. Options overrule a JSON file."""
    files = _read(paths)
    request, notices = _written_request(files[0][1]) if len(files) == 1 else None, []
    if request:
        if unused := [name for name in reading if name not in _TRIAL_DATES]:
            raise InputError("This is for exports; a trial in JSON is read as it is.", unused[0])
        request["trial"] |= reading
    if not ("target" in question or (request and "target" in request)):
        raise InputError("Give the number of patients wanted in all.", "target")
    if not request:
        options = Upload(
            files, {name: text.encode(errors="replace") for name, text in reading.items()}
        ).options()
        imported = import_trial(files, options)
        request = {"trial": imported.trial.model_dump(mode="json", exclude_unset=True)}
        notices = [
            *imported.warnings,
            *(_row_notice(note, "left out") for note in imported.report.left_out),
            *(_row_notice(note, "adjusted") for note in imported.report.adjusted),
        ]
    if isinstance(written := request.get("model", {}), dict):
        request["model"] = written | dict(model)
    return parse(ForecastRequest, json.dumps(request | dict(question))), notices


def _read(paths: Sequence[Path]) -> list[tuple[str, bytes]]:
    files, room = [], MAX_BODY_BYTES
    for path in paths:
        with path.open("rb") as file:
            data = file.read(room + 1)
        room -= len(data)
        if room < 0:
            raise InputError(f"The files are larger than the limit of {MAX_BODY_BYTES // 2**20} MB.", "files")
        files.append((path.name, data))
    return files


def _written_request(data: bytes) -> dict[str, Any] | None:
    """The request in a file that holds one, a trial document, or the response of /import."""
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        return None
    match document:
        case {"trial": dict(trial), "report": _}:
            return {"trial": trial}
        case {"trial": dict()}:
            return dict(document)
        case {"as_of": _}:
            return {"trial": document}
    return None


def _row_notice(note: RowNote, done: str) -> Notice:
    rows = ", ".join(map(str, note.rows[:_ROWS_NAMED]))
    more = f" and {len(note.rows) - _ROWS_NAMED:,} more" if len(note.rows) > _ROWS_NAMED else ""
    which = f"rows {rows}{more}" if len(note.rows) > 1 else f"row {rows}"
    return Notice(code=note.code, message=f"{note.table}, {which} {done}: {note.reason}")
