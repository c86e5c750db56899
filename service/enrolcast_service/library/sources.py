"""From files, data frames and documents to the request that a route would be sent."""

import json
import os
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from enrolcast.errors import InputError
from enrolcast_service.contract.limits import MAX_BODY_BYTES
from enrolcast_service.contract.parsing import parse
from enrolcast_service.contract.schemas import Notice
from enrolcast_service.ingest.form import Upload
from enrolcast_service.ingest.importer import import_trial
from enrolcast_service.ingest.schemas import RowNote
from enrolcast_service.library import frames
from enrolcast_service.recruitment.document import TrialDocument
from enrolcast_service.recruitment.views.words import named_centres

_ROWS_NAMED = 10
_TRIAL_DATES = ("as_of", "started_on")


def as_json(value: Any) -> str:
    """Dates, NumPy's values, frames and models too."""
    return json.dumps(value, default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    if frames.library_of(value):
        return frames.records(value)
    if isinstance(value, date):
        return value.isoformat()
    if getattr(getattr(value, "dtype", None), "kind", "") == "M" and hasattr(value, "__array__"):
        return value.__array__().astype("datetime64[D]").tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    try:
        return list(value)
    except TypeError:
        raise InputError(f"A {type(value).__name__} cannot be part of a request.") from None


def listed_sources(data: Any) -> list[Any]:
    return [] if data is None else list(data) if isinstance(data, list | tuple) else [data]


def read(
    data: Any, options: Mapping[str, Any], needs_target: bool = False
) -> tuple[dict[str, Any], list[Notice]]:
    """A request as far as the data give one, and what there is to say of how they were read.

    `data` is one or several paths and frames; or one trial document or request, in a file or not.
    `options` are those of /import. With `needs_target`, data that give none are refused before they are read.
    """
    sources, files = listed_sources(data), list[tuple[str, bytes]]()
    if not sources:
        request: dict[str, Any] | None = {"trial": {}}
    elif len(sources) == 1 and isinstance(sources[0], Mapping | BaseModel):
        document = json.loads(as_json(sources[0]))
        request = _request_in(document) or {"trial": document}
    else:
        files = list(_files(sources))
        request = _written_request(files[0][1]) if len(files) == 1 else None
    if needs_target and "target" not in (request or ()):
        raise InputError("Give the number of patients wanted in all.", "target")
    if request:
        if unused := [name for name in options if name not in _TRIAL_DATES]:
            raise InputError("This is for exports; a trial in JSON is read as it is.", unused[0])
        request["trial"] |= options
        return request, []
    values = json.loads(as_json(options))
    form = {name: value if isinstance(value, str) else json.dumps(value) for name, value in values.items()}
    upload = Upload(files, {name: text.encode(errors="replace") for name, text in form.items()})
    imported = import_trial(files, upload.options())
    said = " ".join(each.message for each in imported.warnings)
    notes = {"left out": imported.report.left_out, "adjusted": imported.report.adjusted}
    notices = imported.warnings + [
        _row_notice(note, done)
        for done, own in notes.items()
        for note in own
        if f"{done}: {note.reason}" not in said or f"{note.table}, row" not in said
    ]
    return {"trial": _plain(imported.trial)}, notices


def overlaid(request: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """`more` overrules the request, and its `trial` and `model` do so field by field."""
    merged = {**request, **more}
    for name in ("trial", "model"):
        if isinstance(request.get(name), Mapping) and isinstance(more.get(name), Mapping):
            merged[name] = {**request[name], **more[name]}
    return merged


def with_centres_in_all(request: Mapping[str, Any], planned: int, name: str) -> dict[str, Any]:
    """The request, with as many further centres as make up the number. `name` is what the caller calls it."""
    trial = parse(_WithTrial, as_json({"trial": request["trial"]})).trial
    named = len(named_centres(trial))
    known = named + sum(group.count for group in trial.further_centres)
    if named == 1 and not trial.centres_complete:
        message = "The files name one centre or none, which stands for the whole trial. Add a list of sites."
        raise InputError(message, name)
    if planned < known:
        raise InputError(f"The trial already has {known:,} centres. Count those too.", name)
    further = [*trial.further_centres, *([{"count": planned - known}] if planned > known else [])]
    return overlaid(request, {"trial": {"centres_complete": True, "further_centres": further}})


class _WithTrial(BaseModel):
    trial: TrialDocument


def _files(sources: list[Any]) -> Iterator[tuple[str, bytes]]:
    room = MAX_BODY_BYTES
    for number, source in enumerate(sources, 1):
        if frames.library_of(source):
            name, data = f"frame {number}.csv", frames.as_csv(source)
        elif isinstance(source, str | os.PathLike):
            with Path(source).open("rb") as file:
                name, data = Path(source).name, file.read(room + 1)
        else:
            message = f"Give paths and data frames, or one trial document; not a {type(source).__name__}."
            raise InputError(message, "files")
        room -= len(data)
        if room < 0:
            raise InputError(f"The files are larger than the limit of {MAX_BODY_BYTES // 2**20} MB.", "files")
        yield name, data


def _written_request(data: bytes) -> dict[str, Any] | None:
    try:
        return _request_in(json.loads(data))
    except (ValueError, RecursionError):
        return None


def _request_in(document: Any) -> dict[str, Any] | None:
    """From a request, a trial document, or the response of /import."""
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
