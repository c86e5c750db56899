import json
from typing import Annotated

import pytest
from pydantic import AfterValidator, Field

from enrolcast_service.contract.catalogue import operations
from enrolcast_service.contract.parsing import parse
from enrolcast_service.contract.problems import Problem
from enrolcast_service.contract.schemas import Input


def containers(schema, named, path=()):
    """The path and schema of every list and map within `schema`."""
    if "$ref" in schema:
        schema = named[schema["$ref"].rpartition("/")[2]]
    for member in schema.get("anyOf") or schema.get("oneOf") or ():
        yield from containers(member, named, path)
    for name, field in schema.get("properties", {}).items():
        yield from containers(field, named, (*path, name))
    for key, step in (("items", 0), ("additionalProperties", "key")):
        if isinstance(schema.get(key), dict):
            yield path, schema
            yield from containers(schema[key], named, (*path, step))


def refusals(model, document):
    with pytest.raises(Problem) as caught:
        parse(model, json.dumps(document))
    return {error.pointer: error.detail for error in caught.value.errors}


@pytest.mark.parametrize("route", operations())
def test_every_list_and_map_has_a_limit_that_is_checked_before_its_items(route):
    model = operations()[route].request_model
    schema, limits = model.model_json_schema(), {}
    for path, container in containers(schema, schema.get("$defs")):
        most = container.get("maxItems") or container.get("maxProperties")
        assert most, f"{path} has no max_length"
        key = (path, container["type"])
        limits[key] = max(most, limits.get(key, 0))
    for (path, kind), most in limits.items():
        # The trial's long lists are the same on every route.
        if most > 5000 and route != "/forecast":
            continue
        document = [None] * (most + 1) if kind == "array" else dict.fromkeys(range(most + 1))
        for step in reversed(path):
            document = [document] if step == 0 else {step: document}
        ((pointer, detail),) = refusals(model, document).items()
        assert pointer == "".join(f"/{step}" for step in path)
        assert f"at most {most} items, not {most + 1}" in detail


def test_no_item_of_a_large_over_long_list_is_validated():
    seen = []

    class Notes(Input):
        notes: list[Annotated[str, AfterValidator(seen.append)]] = Field(max_length=1500)

    assert list(refusals(Notes, {"notes": ["n" * 1000] * 1501})) == ["/notes"]
    assert seen == []
    parse(Notes, json.dumps({"notes": ["n" * 1000] * 1500}))
    assert len(seen) == 1500
