"""The base of every part of a scenario, and the maps of resources that many parts hold."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError, WithJsonSchema

from nfvplan.model.errors import InputError
from nfvplan.model.units import resource_dimension


class Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, populate_by_name=True, defer_build=True)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise InputError(
                f"{name} cannot be set, as a scenario is read-only; make a new one, "
                "as in nfvplan.change(scenario, {'demands[NAME].traffic': 500})"
            )
        super().__setattr__(name, value)

    def refuse_both(self, first: str, second: str) -> None:
        if getattr(self, first) and getattr(self, second):
            raise ValueError(f"has both {first!r} and {second!r}; keep one")


def _resources(value: Any, expected: str = "a map such as {cpu: 4, memory: 8GiB}") -> dict[str, float]:
    if not isinstance(value, dict):
        raise ValueError(f"expected {expected}")
    amounts, errors = {}, []
    for key, amount in value.items():
        name = str(key).strip()
        try:
            amounts[name] = resource_dimension(name).parse(amount)
        except ValueError as error:
            errors.append({"type": "value_error", "loc": (name,), "input": amount, "ctx": {"error": error}})
    if errors:
        raise ValidationError.from_exception_data("resources", errors)  # type: ignore[arg-type]
    return amounts


def _capacity(value: Any) -> dict[str, float] | str:
    if isinstance(value, str) and value.strip().lower() == "unlimited":
        return "unlimited"
    return _resources(value, "a map such as {cpu: 32, memory: 128GiB}, or 'unlimited'")


def at_most(limit: float) -> Callable[[float], float]:
    def check(number: float) -> float:
        if abs(number) > limit:
            raise ValueError(f"{number:g} is out of range; the limit is {limit:g}")
        return number

    return check


_MAP_SCHEMA = {"type": "object", "additionalProperties": {"type": ["number", "string"], "minimum": 0}}
Resources = Annotated[dict[str, float], PlainValidator(lambda v: _resources(v)), WithJsonSchema(_MAP_SCHEMA)]
Capacity = Annotated[
    dict[str, float] | Literal["unlimited"],
    PlainValidator(_capacity),
    WithJsonSchema({"anyOf": [_MAP_SCHEMA, {"const": "unlimited"}]}),
]
Scope = Literal["host", "rack", "zone", "site"]
