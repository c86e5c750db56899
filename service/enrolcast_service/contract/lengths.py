"""Finds the lists and maps of a request that are too long, without validating what they hold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic_core import from_json

from enrolcast_service.contract.problems import FieldError, pointer

_Schema = dict[str, Any]


@dataclass(frozen=True)
class _Limits:
    """The limits at one place in a request, and at the places within it that have any."""

    most_items: float
    most_entries: float
    items: "_Limits | None"
    entries: "_Limits | None"
    fields: dict[str, "_Limits"]

    def exceeded(self, value: object, path: Sequence[str | int]) -> Iterator[FieldError]:
        if isinstance(value, list):
            if len(value) > self.most_items:
                yield _too_long(path, "List", self.most_items, len(value))
            elif self.items:
                for index, item in enumerate(value):
                    yield from self.items.exceeded(item, (*path, index))
        elif isinstance(value, dict):
            if len(value) > self.most_entries:
                yield _too_long(path, "Dictionary", self.most_entries, len(value))
            else:
                for name, entry in value.items():
                    if within := self.fields.get(name, self.entries):
                        yield from within.exceeded(entry, (*path, name))


def over_long(model: type[BaseModel], body: bytes | str) -> Iterator[FieldError]:
    """Nothing for a body that is not JSON, which validation reports."""
    if limits := _limits_of(model):
        try:
            document = from_json(body)
        except (ValueError, TypeError):
            return
        yield from limits.exceeded(document, ())


def _too_long(path: Sequence[str | int], kind: str, most: float, length: int) -> FieldError:
    return FieldError(pointer=pointer(path), detail=f"{kind} should have at most {most} items, not {length}")


@cache
def _limits_of(model: type[BaseModel]) -> _Limits | None:
    schema = model.model_json_schema()
    named = schema.get("$defs", {})

    def choices(each: _Schema) -> list[_Schema]:
        if "$ref" in each:
            return choices(named[each["$ref"].rpartition("/")[2]])
        members = each.get("anyOf") or each.get("oneOf")
        return [choice for member in members for choice in choices(member)] if members else [each]

    def limits(schemas: list[Any]) -> _Limits | None:
        """Where there is a choice of schemas, only what is too long for them all is too long."""
        kinds = [choice for each in schemas if isinstance(each, dict) for choice in choices(each)]
        arrays, objects = (
            [each for each in kinds if each.get("type") == kind] for kind in ("array", "object")
        )
        if not (arrays or objects):
            return None
        members = [each.get("properties", {}) for each in objects]
        fields = {name: limits([other.get(name) for other in members]) for each in members for name in each}
        found = _Limits(
            max((each.get("maxItems", math.inf) for each in arrays), default=math.inf),
            max((each.get("maxProperties", math.inf) for each in objects), default=math.inf),
            limits([each.get("items") for each in arrays]),
            limits([each.get("additionalProperties") for each in objects]),
            {name: within for name, within in fields.items() if within},
        )
        return None if found == _Limits(math.inf, math.inf, None, None, {}) else found

    return limits([schema])
