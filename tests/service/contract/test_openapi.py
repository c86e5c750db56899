import json
from collections import Counter
from importlib import import_module
from importlib.util import find_spec

import pytest
from openapi_schema_validator import OAS30Validator

from enrolcast_service.contract.catalogue import operations
from tests.support import ROOT, answer, refusal, unavailable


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


def every_schema(part):
    if isinstance(part, dict):
        yield part
        part = [value for key, value in part.items() if key not in ("example", "default")]
    for each in part if isinstance(part, list) else ():
        yield from every_schema(each)


def test_nothing_in_it_trips_a_client_generator(document):
    named = document["components"]["schemas"]
    titles = Counter(schema.get("title", name) for name, schema in named.items())
    assert [title for title, uses in titles.items() if uses > 1] == []
    assert [name for name in named if "__" in name] == [], "two models have the same class name"
    enums = [each["enum"] for each in every_schema(document) if isinstance(each.get("enum"), list)]
    assert [values for values in enums if len(set(map(type, values))) > 1] == [], "use NumbersAsText"
    assert [each for each in every_schema(document) if "prefixItems" in each] == [], "use a list, not a tuple"


def test_a_screening_model_may_be_a_number_or_its_text(client):
    example = operations()["/dropout-forecast"].example
    number, text, unknown = (
        client.post(
            "/dropout-forecast", json=example | {"screening": example["screening"] | {"model": model}}
        )
        for model in (2, "2", "6")
    )
    assert answer(number) == answer(text)
    assert list(refusal(unknown)) == ["/screening/model"]


def test_the_docs_page_opens_on_the_main_routes(document):
    assert list(document["paths"])[:2] == ["/forecast", "/import"]
    tags = [tag["name"] for tag in document["tags"]]
    assert tags[:2] == ["Import", "Recruitment"]
    used = {
        tag for methods in document["paths"].values() for route in methods.values() for tag in route["tags"]
    }
    assert used == set(tags)


@pytest.fixture(scope="module")
def older(client):
    return answer(client.get("/openapi-3.0.json"))


@pytest.mark.slow
def test_the_description_in_openapi_3_0_is_valid(document, older):
    if not find_spec("openapi_spec_validator"):
        unavailable("openapi-spec-validator has no wheel for this system")
    import_module("openapi_spec_validator").OpenAPIV30SpecValidator(older).validate()
    assert list(older["paths"]) == list(document["paths"])


def conforms(older, body, value):
    schema = body["content"]["application/json"]["schema"]
    return OAS30Validator(schema | {"components": older["components"]}).is_valid(value)


@pytest.mark.slow
@pytest.mark.parametrize("path", operations())
def test_the_example_and_its_answer_keep_to_the_description_in_openapi_3_0(client, older, path):
    route, example = older["paths"][path]["post"], operations()[path].example
    assert conforms(older, route["requestBody"], example)
    assert conforms(older, route["responses"]["200"], answer(client.post(path, json=example)))


@pytest.mark.parametrize(
    ("change", "allowed"),
    [
        ({"deadline": None, "dates": None, "model": {"rates": None}}, True),
        ({"target": None}, False),
        ({"target": 0}, False),
        ({"model": {"rates": "other"}}, False),
        ({"model": {"prior": {"rate_per_month": 0}}}, False),
    ],
)
def test_openapi_3_0_keeps_nulls_and_bounds(older, change, allowed):
    request = {"trial": {"as_of": "2025-06-30"}, "target": 9} | change
    assert conforms(older, older["paths"]["/forecast"]["post"]["requestBody"], request) == allowed
