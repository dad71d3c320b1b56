"""Turns pydantic's validation errors into faults that say how to mend the input."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from nfvplan.model.errors import Fault, KeyPath, suggestion

_EXPECTED = {
    "list_type": "expected a list, such as [a, b] or one '- ' entry a line",
    "dict_type": "expected a map of keys and values",
    "model_type": "expected a map of keys and values",
    "string_pattern_mismatch": "is too long, or has other characters than letters, digits and .:_-",
    "tuple_type": "expected a list, such as [a, b]",
    "dataclass_type": "expected a map of keys and values",
    "float_type": "expected a number",
    "float_parsing": "expected a number",
    "int_type": "expected a whole number",
    "int_parsing": "expected a whole number",
    "string_type": "expected text",
    "bool_type": "expected true or false",
    "bool_parsing": "expected true or false",
}
_KEYS_READ_ELSEWHERE = {
    "descriptor": "a descriptor is read by nfvplan.load(), and only for a function of the scenario; "
    "list 'components' instead",
    "topology": "a topology is read by nfvplan.load(); pass it these keys as a dict",
}


def describe_errors(error: ValidationError, root: type[BaseModel], prefix: KeyPath = ()) -> list[Fault]:
    return describe_details(error.errors(include_url=False), root, prefix)


def describe_details(details: Sequence[Any], root: type[BaseModel], prefix: KeyPath = ()) -> list[Fault]:
    faults = [
        Fault(_message(detail, root), prefix + tuple(key for key in detail["loc"] if key != "[key]"))
        for detail in details
    ]
    # A required key that is only misspelt is one fault, not two.
    hints = {(fault.path[:-1], fault.message.rpartition("; ")[2]) for fault in faults}
    return [
        fault
        for fault, detail in zip(faults, details, strict=True)
        if detail["type"] != "missing" or (fault.path[:-1], f"did you mean {fault.path[-1]!r}?") not in hints
    ]


def _message(detail: Mapping[str, Any], root: type[BaseModel]) -> str:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        key = str(detail["loc"][-1])
        if key in _KEYS_READ_ELSEWHERE:
            return _KEYS_READ_ELSEWHERE[key]
        if value is None and re.match(r"\d", key):
            return "a comma ends a value inside { }; write the number without it, or put it in quotes"
        return f"unknown key; {suggestion(key, _keys_at(root, detail['loc'][:-1]))}"
    if kind == "missing":
        return "this key is required; add it"
    if value is None:
        return "has no value; give one, or remove it"
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        choices = re.findall(r"'(.*?)'", context["expected"])
        return f"{value!r} is not allowed; {suggestion(str(value), choices)}"
    if kind == "too_long":
        return f"has {context['actual_length']} entries; the limit is {context['max_length']}"
    if kind == "too_short":
        return "is empty; add an entry"
    if kind == "list_type" and isinstance(value, str) and value.lower().endswith((".csv", ".xlsx")):
        return "a table is read by nfvplan.load(), and only for a top-level list; for hosts, use the top-level 'hosts'"
    return _EXPECTED.get(kind, "is not a value that this key takes; see 'nfvplan schema'")


def _keys_at(model: type[BaseModel], path: KeyPath) -> list[str]:
    for key in path:
        for name, field in model.model_fields.items():
            if key in (name, field.alias):
                model = next(_models_in(field.annotation), model)
                break
    return [field.alias or name for name, field in model.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
