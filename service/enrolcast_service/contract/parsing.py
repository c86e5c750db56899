"""Turns a request body into its model, or into a 422 that points at each fault."""

import codecs
import difflib
import json
from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from enrolcast.errors import InputError
from enrolcast_service.contract.lengths import over_long
from enrolcast_service.contract.problems import FieldError, Problem, pointer

Model = TypeVar("Model", bound=BaseModel)
MAX_REPORTED_ERRORS = 20
# A smaller body is validated so quickly that its lengths are looked at only if that fails.
_MEASURED_FIRST_BYTES = 1024 * 1024


def parse(model: type[Model], body: bytes | str) -> Model:
    body = without_byte_order_mark(body) if isinstance(body, bytes) else body.removeprefix("\ufeff")
    if measured := len(body) >= _MEASURED_FIRST_BYTES:
        _refuse_over_long(model, body)
    try:
        return model.model_validate_json(body)
    except ValidationError as failure:
        errors = failure.errors(include_url=False, include_input=False)
    if not measured:
        _refuse_over_long(model, body)
    if any(error["type"] == "int_type" for error in errors):
        # JSON makes no difference between 14 and 14.0, which R and pandas send; strict pydantic does.
        try:
            return model.model_validate_json(json.dumps(json.loads(body, parse_float=_whole_or_float)))
        except ValidationError as failure:
            errors = failure.errors(include_url=False, include_input=False)
    raise Problem.invalid([_field_error(model, error) for error in errors[:MAX_REPORTED_ERRORS]])


def without_byte_order_mark(body: bytes) -> bytes:
    """The body in plain UTF-8. Windows' tools mark what they save, and PowerShell's `>` writes UTF-16."""
    if not body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return body.removeprefix(codecs.BOM_UTF8)
    try:
        return body.decode("utf-16").encode()
    except UnicodeError:
        detail = "The body is marked as UTF-16, but is not. Send it in UTF-8."
        raise Problem.invalid([FieldError(pointer="", detail=detail)]) from None


def _refuse_over_long(model: type[BaseModel], body: bytes | str) -> None:
    if errors := list(islice(over_long(model, body), MAX_REPORTED_ERRORS)):
        raise Problem.invalid(errors)


def _whole_or_float(text: str) -> int | float:
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _field_error(model: type[BaseModel], error: ErrorDetails) -> FieldError:
    path, siblings = _locate(model, error)
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return FieldError(pointer=pointer([*path, *cause.field]), detail=cause.message)
    detail = str(cause) if isinstance(cause, ValueError) else error["msg"]
    if error["type"] == "extra_forbidden":
        name = str(path[-1])[:80]
        nearest = difflib.get_close_matches(name.lower(), siblings, n=1, cutoff=0.5)
        advice = f"Did you mean `{nearest[0]}`?" if nearest else f"The fields here are {', '.join(siblings)}."
        detail = f"Unknown field `{name}`. {advice}"
    return FieldError(pointer=pointer(path), detail=detail)


def _locate(model: type[BaseModel], error: ErrorDetails) -> tuple[list[str | int], list[str]]:
    """The error's path without the labels that pydantic adds for unions, and the field names at its end."""
    path: list[str | int] = []
    kinds: list[Any] = [model]
    fields: dict[str, list[Any]] = {}
    for depth, part in enumerate(error["loc"], start=1):
        fields = {}
        for kind in kinds:
            for name, field in getattr(kind, "model_fields", {}).items():
                fields.setdefault(name, []).extend(_members(field.annotation))
        containers = [kind for kind in kinds if get_origin(kind) is (list if isinstance(part, int) else dict)]
        if part in fields:
            kinds = fields[str(part)]
        elif containers:
            kinds = [member for kind in containers for member in _members(get_args(kind)[-1])]
        elif not (depth == len(error["loc"]) and error["type"] == "extra_forbidden"):
            continue
        path.append(part)
    return path, list(fields)


def _members(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _members(get_args(annotation)[0])
    elif origin in (None, list, dict):
        yield annotation
    else:
        for member in get_args(annotation):
            yield from _members(member)
