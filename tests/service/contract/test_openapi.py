import json

import pytest

from enrolcast_service.contract.catalogue import operations
from tests.support import ROOT, answer


@pytest.fixture(scope="module")
def document(client):
    return answer(client.get("/openapi.json"))


def test_the_committed_file_is_current(document):
    assert document == json.loads((ROOT / "openapi/openapi.json").read_text()), "run `make openapi`"


def test_every_route_and_field_is_described(document):
    routes = [route for methods in document["paths"].values() for route in methods.values()]
    assert [route["operationId"] for route in routes if not route.get("description")] == []
    undescribed = [
        f"{model}.{name}"
        for model, schema in document["components"]["schemas"].items()
        for name, field in schema.get("properties", {}).items()
        if not field.get("description")
    ]
    assert undescribed == []


@pytest.mark.parametrize("path", operations())
def test_the_example_works_and_repeats_to_the_byte(client, path):
    first, second = (client.post(path, json=operations()[path].example) for _ in range(2))
    assert {"method", "warnings"} <= answer(first).keys()
    assert first.content == second.content
