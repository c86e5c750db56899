"""Finds where a new OpenAPI document would break a program written against an old one."""

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_TYPES = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "null"}


def breaks(old, new):
    comparison = _Comparison(old, new)
    for path, methods in old["paths"].items():
        for method, was in methods.items():
            if now := new["paths"].get(path, {}).get(method):
                yield from comparison.route(was, now, f"{method.upper()} {path}")
            else:
                yield f"{method.upper()} {path} is gone"


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new = (document["components"]["schemas"] for document in (old, new))

    def route(self, was, now, where):
        before, after = ({p["name"]: p for p in route.get("parameters", [])} for route in (was, now))
        as_objects = [
            {
                "properties": {name: p["schema"] for name, p in parameters.items()},
                "required": [name for name, p in parameters.items() if p.get("required")],
            }
            for parameters in (before, after)
        ]
        yield from self.schema(*as_objects, f"{where} parameters", sent=True)
        bodies = {"request": (was.get("requestBody", {}), now.get("requestBody", {}))}
        bodies |= {code: (body, now["responses"].get(code, {})) for code, body in was["responses"].items()}
        for name, (old, new) in bodies.items():
            for media, content in old.get("content", {}).items():
                if media not in new.get("content", {}):
                    yield f"{where} {name} has lost {media}"
                else:
                    schemas = content.get("schema", {}), new["content"][media].get("schema", {})
                    yield from self.schema(*schemas, f"{where} {name}", sent=name == "request")

    def schema(self, old, new, where, sent):
        """What was `sent` must still be accepted; what is received must be of a kind received before."""
        olds, news = _choices(old, self.old), _choices(new, self.new)
        if sent and "default" in old and old["default"] != new.get("default"):
            yield f"{where} has a new default"
        for each in olds if sent else news:
            pairs = [(each, other) if sent else (other, each) for other in (news if sent else olds)]
            yield from min((list(self._choice(*pair, where, sent)) for pair in pairs), key=len)

    def _choice(self, old, new, where, sent):
        narrow, wide = (old, new) if sent else (new, old)
        kinds = narrow.get("type"), wide.get("type")
        if kinds[1] and kinds[0] != kinds[1] and kinds != ("integer", "number"):
            yield f"{where} was {old.get('type')} and is {new.get('type')}"
        if sent:
            yield from _narrowed(old, new, where)
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.schema(field, new["properties"][name], f"{where}.{name}", sent)
            else:
                yield f"{where}.{name} is gone"
        for name in set(wide.get("required", ())) - set(narrow.get("required", ())):
            yield f"{where}.{name} is {'now' if sent else 'no longer'} required"
        for part in ("items", "additionalProperties"):
            if isinstance(old.get(part), dict) and isinstance(new.get(part), dict):
                yield from self.schema(old[part], new[part], f"{where}[]", sent)


def _choices(schema, named):
    if "$ref" in schema:
        return _choices(named[schema["$ref"].rpartition("/")[2]], named)
    members = schema.get("anyOf") or schema.get("oneOf")
    if "enum" in schema and "type" not in schema:  # Values of several types are a choice of those types.
        members = [{"type": _TYPES[type(value)], "enum": [value]} for value in schema["enum"]]
    return [choice for member in members for choice in _choices(member, named)] if members else [schema]


def _narrowed(old, new, where):
    before, after = ([each["const"]] if "const" in each else each.get("enum") for each in (old, new))
    if after is not None and (before is None or not set(before) <= set(after)):
        yield f"{where} takes fewer values"
    for bound in _LOWER + _UPPER:
        sign = 1 if bound in _LOWER else -1
        if bound in new and (bound not in old or sign * new[bound] > sign * old[bound]):
            yield f"{where} has a tighter {bound}"
    for rule in ("pattern", "format"):
        if new.get(rule, old.get(rule)) != old.get(rule):
            yield f"{where} has a new {rule}"


def outline(value, path=""):
    """The dotted paths at which a response has a value."""
    if isinstance(value, dict):
        return {
            found for name, each in value.items() for found in outline(each, f"{path}.{name}".lstrip("."))
        }
    if isinstance(value, list):
        return {found for each in value for found in outline(each, f"{path}[]")}
    return set() if value is None else {path}
