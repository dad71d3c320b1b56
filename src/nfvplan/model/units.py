"""Numbers with units, and the field types made of them."""

import math
import re
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator, WithJsonSchema

LARGEST_NUMBER = 1e15
_NUMBER_AND_UNIT = re.compile(r"([+-]?(?:\d+(?:_\d{3})*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)")
_DECIMAL = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_BINARY = {"Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40}
_BYTES = {f"{prefix}B": size for prefix, size in (_DECIMAL | _BINARY).items()} | {"bytes": 1.0}
_BITS = {f"{prefix}bit": size for prefix, size in _DECIMAL.items()}


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity: `factors` turn each of its units into the default one."""

    name: str
    examples: str
    factors: dict[str, float]

    def parse(self, value: Any, signed: bool = False) -> float:
        if isinstance(value, str):
            number = self._parse_text(value.strip())
        elif type(value) in (float, int) or (isinstance(value, Real) and not isinstance(value, bool)):
            number = value
        else:
            raise ValueError(f"expected {self.name}, such as {self.examples}")
        if not abs(number) <= LARGEST_NUMBER:
            raise ValueError(f"must be a finite number of at most {LARGEST_NUMBER:g}")
        if number < 0 and not signed:
            raise ValueError(f"{value} is negative; use 0 or more")
        return float(number)

    def _parse_text(self, text: str) -> float:
        match = _NUMBER_AND_UNIT.fullmatch(text)
        if not match:
            if text.lower().lstrip("+-.") in ("inf", "infinity", "nan"):
                return math.inf
            raise ValueError(f"{text!r} is not {self.name}; write it like {self.examples}")
        number, unit = match.groups()
        if unit.startswith(","):
            raise ValueError(f"the comma in {text!r} is ambiguous; write decimals as 1.5 and thousands as 1500")
        if unit and unit not in self.factors:
            raise ValueError(f"{unit!r} is not a unit for {self.name}; write it like {self.examples}")
        return float(number) * self.factors.get(unit, 1.0)


PLAIN = Dimension("a plain number", "4 or 2.5", {})
TIME = Dimension(
    "a time",
    "1.25ms, 200us or 2s",
    {"ns": 1e-6, "us": 1e-3, "µs": 1e-3, "μs": 1e-3, "ms": 1.0, "msec": 1.0, "s": 1e3, "sec": 1e3},
)
SECONDS = Dimension("a time", "90, 20min or 16h", {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0})
TRAFFIC = Dimension(
    "traffic",
    "500Mbps or 10 Gbps",
    {
        spelling: size / 1e6
        for prefix, size in _DECIMAL.items()
        for spelling in (f"{prefix}bps", f"{prefix.lower()}bps", f"{prefix}bit/s", f"{prefix}b/s")
    },
)
RATE = Dimension(
    "a request rate",
    "750, 750/s or 30/min",
    {"/s": 1.0, "1/s": 1.0, "rps": 1.0, "req/s": 1.0, "k/s": 1e3, "/ms": 1e3, "/min": 1 / 60, "/h": 1 / 3600},
)
SIZE = Dimension("a size", "1500B, 80kB or 0.64Mbit", _BYTES | {unit: n / 8 for unit, n in _BITS.items()})
STORAGE = Dimension(
    "an amount of memory or disk",
    "4GiB or 512MiB",
    {unit: size / 2**30 for unit, size in (_BYTES | _BINARY).items()},
)
CPU = Dimension("a number of cores", "4 or 500m", {"m": 1e-3, "core": 1.0, "cores": 1.0})
_RESOURCE_DIMENSIONS = {"cpu": CPU, "memory": STORAGE, "disk": STORAGE, "bandwidth": TRAFFIC}


def resource_dimension(resource: str) -> Dimension:
    return _RESOURCE_DIMENSIONS.get(resource, PLAIN)


def _above_zero(number: float) -> float:
    if number <= 0:
        raise ValueError("must be above 0")
    return number


def _whole(value: Any) -> int:
    number = PLAIN.parse(value)
    if not number.is_integer():
        raise ValueError(f"{value} is not a whole number")
    return int(number)


def parse_name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("expected a name; put it in quotes")
    if not (name := str(value).strip()):
        raise ValueError("a name cannot be empty")
    return name


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_QUANTITY = WithJsonSchema({"type": ["number", "string"], "minimum": 0})
Number = Annotated[float, PlainValidator(lambda value: PLAIN.parse(value)), _QUANTITY]
Time = Annotated[float, PlainValidator(lambda value: TIME.parse(value)), _QUANTITY]
Traffic = Annotated[float, PlainValidator(lambda value: TRAFFIC.parse(value)), _QUANTITY]
Rate = Annotated[float, PlainValidator(lambda value: RATE.parse(value)), _QUANTITY]
Size = Annotated[float, PlainValidator(lambda value: SIZE.parse(value)), _QUANTITY]
Degrees = Annotated[
    float, PlainValidator(lambda value: PLAIN.parse(value, signed=True)), WithJsonSchema({"type": "number"})
]
Count = Annotated[int, PlainValidator(_whole), WithJsonSchema({"type": "integer", "minimum": 0})]
Name = Annotated[str, PlainValidator(parse_name), WithJsonSchema({"type": ["string", "number"]})]
Names = Annotated[list[Name], BeforeValidator(_as_list, json_schema_input_type=list[Name] | str)]
AboveZero = AfterValidator(_above_zero)
