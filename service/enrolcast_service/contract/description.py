"""Finishes the OpenAPI description for its readers: people at /docs, client generators and gateways."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from enrolcast_service.contract.problems import ProblemDocument

Document = dict[str, Any]

OPENAPI_3_0_PATH = "/openapi-3.0.json"
# In the order of /docs. Import is short, so its first screen shows /forecast too.
_TAGS = {
    "Import": "Exports and spreadsheets become the `trial` that other routes take.",
    "Recruitment": "When the target will be reached, and what it would take to be on time.",
    "Operations": "What follows from recruitment: events, visits, cost and drug supply.",
    "Jobs": "Long work that runs in the background.",
    "Interim decisions": "Bayesian monitoring of a trial's outcomes.",
    "Adaptive allocation": "Rules that send more patients to the better arm.",
    "Service": "Probes and metrics.",
}
_FIRST_PATHS = ["/forecast", "/import", "/portfolio", "/fit", "/backtest", "/feasibility"]
_NULL = {"type": "null"}


def complete(document: Document) -> None:
    schemas = document["components"]["schemas"]
    problems: list[type[ProblemDocument]] = [ProblemDocument, *ProblemDocument.__subclasses__()]
    for problem in problems:
        schema = problem.model_json_schema(ref_template="#/components/schemas/{model}", mode="serialization")
        schemas |= schema.pop("$defs") | {problem.__name__: schema}
    _tell_titles_apart(schemas)
    _put_in_order(document)


def _tell_titles_apart(schemas: Document) -> None:
    """Generators name classes by title. A model that is both sent and received has two schemas with one."""
    uses = Counter(schema.get("title") for schema in schemas.values())
    for name, schema in schemas.items():
        if "title" in schema and uses[schema["title"]] > 1:
            schema["title"] = name.removesuffix("-Input").replace("-", "")


def _put_in_order(document: Document) -> None:
    paths = document["paths"]
    tag_of = {path: next(iter(methods.values())).get("tags", [""])[0] for path, methods in paths.items()}
    document["tags"] = [
        {"name": name, "description": text} for name, text in _TAGS.items() if name in tag_of.values()
    ]
    by_tag = [path for tag in _TAGS for path in paths if tag_of[path] == tag]
    document["paths"] = {path: paths[path] for path in (*_FIRST_PATHS, *by_tag, *paths) if path in paths}


def as_openapi_3_0(document: Document) -> Document:
    """The same description in OpenAPI 3.0, whose schemas are an older dialect of JSON Schema."""
    older: Document = _with_older_schemas(document)
    older["openapi"] = "3.0.3"
    older["info"]["license"].pop("identifier")
    return older


def _with_older_schemas(part: Any) -> Any:
    if isinstance(part, list):
        return [_with_older_schemas(each) for each in part]
    if not isinstance(part, dict):
        return part
    convert: dict[str, Callable[[Any], Any]] = {
        "schema": _older,
        "schemas": lambda named: {name: _older(schema) for name, schema in named.items()},
        "example": lambda value: value,
    }
    return {key: convert.get(key, _with_older_schemas)(value) for key, value in part.items()}


def _older(newer: Document) -> Document:
    schema = dict(newer)
    schema.pop("propertyNames", None)
    if "properties" in schema:
        schema["properties"] = {name: _older(field) for name, field in schema["properties"].items()}
    if members := schema.pop("prefixItems", None):
        schema["items"] = {"anyOf": members}
    for key in ("items", "additionalProperties"):
        if isinstance(schema.get(key), dict):
            schema[key] = _older(schema[key])
    if "const" in schema:
        schema["enum"] = [schema.pop("const")]
    if "examples" in schema:
        schema["example"] = schema.pop("examples")[0]
    if schema.pop("contentMediaType", None):
        schema["format"] = "binary"
    for exclusive, bound in (("exclusiveMinimum", "minimum"), ("exclusiveMaximum", "maximum")):
        if exclusive in schema:
            schema[bound], schema[exclusive] = schema[exclusive], True
    for key in ("anyOf", "oneOf"):
        if key in schema:
            schema = _older_choice(schema, key)
    if "$ref" in schema and len(schema) > 1:  # Whatever stands beside a reference is ignored.
        schema["allOf"] = [{"$ref": schema.pop("$ref")}]
    return schema if schema else {"nullable": True}


def _older_choice(schema: Document, key: str) -> Document:
    """There is no type `null`. A type is marked as `nullable`, which a reference or a choice cannot be."""
    newer = schema.pop(key)
    members = [_older(member) for member in newer if member != _NULL]
    if _NULL not in newer:
        return schema | {key: members}
    if len(members) > 1 or "type" not in members[0]:
        return schema | {key: [*members, {"type": "object", "nullable": True, "enum": [None]}]}
    nullable: Document = members[0] | schema | {"nullable": True}
    return nullable | ({"enum": [*nullable["enum"], None]} if "enum" in nullable else {})
