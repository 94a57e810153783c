"""Find the changes to an OpenAPI document that would break a client. Additions are none."""

import math

LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def breaking_changes(old, new):
    comparison = _Comparison(old, new)
    return [
        change
        for path, operations in old["paths"].items()
        for method, operation in operations.items()
        for change in comparison.operation(
            f"{method.upper()} {path}", operation, new["paths"].get(path, {}).get(method)
        )
    ]


def _branches(schema, document):
    if "$ref" in schema:
        return _branches(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [branch for choice in choices for branch in _branches(choice, document)]
    if isinstance(schema.get("type"), list):
        return [{**schema, "type": kind} for kind in schema["type"]]
    return [schema]


def _choices(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def operation(self, where, old, new):
        if new is None:
            yield f"{where} is gone"
            return
        yield from self.schema(f"{where} parameters", _parameters(old), _parameters(new), sent=True)
        yield from self.content(
            f"{where} body", old.get("requestBody", {}), new.get("requestBody", {}), sent=True
        )
        for status, response in old["responses"].items():
            if status not in new["responses"]:
                yield f"{where} no longer answers {status}"
            else:
                yield from self.content(f"{where} {status}", response, new["responses"][status], sent=False)

    def content(self, where, old, new, sent):
        for kind, media in old.get("content", {}).items():
            if kind not in new.get("content", {}):
                yield f"{where} {kind} is gone"
            else:
                yield from self.schema(where, media["schema"], new["content"][kind]["schema"], sent)

    def schema(self, where, old, new, sent):
        """All that a client sent must still be taken, and all that it gets must have a form it knows."""
        # An object's default is that of its fields, which are compared one by one.
        has_default = not isinstance(old.get("default"), dict | None)
        if sent and has_default and old["default"] != new.get("default"):
            yield f"{where} has another default"
        olds, news = _branches(old, self.old), _branches(new, self.new)
        for branch in olds if sent else news:
            pairs = [(branch, other) for other in news] if sent else [(other, branch) for other in olds]
            changes = [list(self.branch(where, *pair, sent)) for pair in pairs if _fits_type(*pair, sent)]
            yield from min(changes, key=len, default=[f"{where} has another type"])

    def branch(self, where, old, new, sent):
        before, after = _choices(old), _choices(new)
        if after is not None and (sent if before is None else not set(before) <= set(after)):
            yield f"{where} lost a value"
        required = [set(schema.get("required", ())) for schema in (old, new)]
        for name in sorted(required[1] - required[0] if sent else required[0] - required[1]):
            yield f"{where}.{name} is {'now' if sent else 'no longer'} required"
        if sent and any(new.get(bound, -math.inf) > old.get(bound, -math.inf) for bound in LOWER_BOUNDS):
            yield f"{where} has a tighter lower limit"
        if sent and any(new.get(bound, math.inf) < old.get(bound, math.inf) for bound in UPPER_BOUNDS):
            yield f"{where} has a tighter upper limit"
        for name, field in old.get("properties", {}).items():
            if name not in new.get("properties", {}):
                yield f"{where}.{name} is gone"
            else:
                yield from self.schema(f"{where}.{name}", field, new["properties"][name], sent)
        for inner in ("items", "additionalProperties"):
            if isinstance(old.get(inner), dict) and isinstance(new.get(inner), dict):
                yield from self.schema(f"{where}[]", old[inner], new[inner], sent)


def _fits_type(old, new, sent):
    narrow, wide = (old.get("type"), new.get("type")) if sent else (new.get("type"), old.get("type"))
    return wide in (None, narrow) or (narrow, wide) == ("integer", "number")


def _parameters(operation):
    parameters = operation.get("parameters", [])
    return {
        "properties": {parameter["name"]: parameter["schema"] for parameter in parameters},
        "required": [parameter["name"] for parameter in parameters if parameter.get("required")],
    }
