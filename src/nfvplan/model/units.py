"""Numbers with units, and the field types made of them."""

import math
import os
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator, WithJsonSchema

from nfvplan.model.prices import Price, in_cost_period, split_terms
from nfvplan.model.remarks import state_unit

LARGEST_NUMBER = 1e15
_NUMBER_AND_UNIT = re.compile(r"([+-]?(?:\d+(?:_\d{3})*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)")
_DECIMAL = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_BINARY = {"Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40}
_BYTES = {f"{prefix}B": size for prefix, size in (_DECIMAL | _BINARY).items()} | {"bytes": 1.0}
_BITS = {f"{prefix}bit": size for prefix, size in _DECIMAL.items()}
_HUGE_PAGES = re.compile(r"hugepages-(\d{1,9})([kmg])i?b?")
CURRENCIES = {"€": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "¥": "JPY", "₹": "INR"}
CURRENCIES |= {code: code for code in (*CURRENCIES.values(), "CHF", "CAD", "AUD", "SEK", "NOK", "DKK", "PLN", "CNY")}
MIXED_CURRENCIES = "costs in different currencies"
ANY_CURRENCY = "|".join(map(re.escape, CURRENCIES))
_PRICE = re.compile(
    rf"(?P<before>{ANY_CURRENCY})? ?(?P<digits>[-+]?[\d.][\d.,]*(?:[eE][-+]?\d+)?) *"
    rf"(?P<multiple>[kKMm]|mn|bn)? ?(?P<after>{ANY_CURRENCY})?"
)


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
        return number if isinstance(number, Price) else float(number)

    def _parse_text(self, text: str) -> float:
        match = _NUMBER_AND_UNIT.fullmatch(text)
        if not match:
            if text.lower().lstrip("+-.") in ("inf", "infinity", "nan"):
                return math.inf
            if text.lower() == "unlimited":
                raise ValueError("cannot be unlimited by itself; give a number, or make a whole 'capacity' unlimited")
            raise ValueError(f"{text!r} is not {self.name}; write it like {self.examples}")
        number, unit = match.groups()
        if unit.startswith(","):
            raise ValueError(f"the comma in {text!r} is ambiguous; write decimals as 1.5 and thousands as 1500")
        if unit and unit not in self.factors:
            if self is TRAFFIC and unit in RATE.factors:
                raise ValueError(f"{text!r} is a rate, not traffic; give it as 'rate' or 'service_rate'")
            raise ValueError(f"{unit!r} is not a unit for {self.name}; write it like {self.examples}")
        return float(number) * self.factors.get(unit, 1.0)


class _Money(Dimension):
    """A currency is only a label, which may stand before or after the number."""

    def _parse_text(self, text: str) -> float:
        amount, terms = split_terms(text)
        return self._parse_amount(amount) if terms is None else terms.times(self._parse_amount(amount))

    def _parse_amount(self, text: str) -> float:
        if not (match := _PRICE.fullmatch(text)):
            return super()._parse_text(text)
        currency, digits, multiple = match["before"] or match["after"], match["digits"], match["multiple"] or ""
        if currency:
            state_unit(MIXED_CURRENCIES, CURRENCIES[currency])
        if currency and not multiple and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", digits):
            raise ValueError(f"the point in {text!r} is ambiguous; write the number without its currency or separator")
        if currency and not multiple and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", digits):
            digits = digits.replace(",", "")
        return super()._parse_text(digits + multiple)


PLAIN = Dimension("a plain number", "4 or 2.5", {})
FACTOR = Dimension("a plain number", "4, 2.5 or 70%", {"%": 0.01})
MONEY = _Money("a cost", "2500, €2500 or 120k", {"k": 1e3, "K": 1e3, "M": 1e6, "m": 1e6, "mn": 1e6, "bn": 1e9})
TIME = Dimension(
    "a time",
    "1.25ms, 200us or 2s",
    {"ns": 1e-6, "us": 1e-3, "µs": 1e-3, "μs": 1e-3, "ms": 1.0, "msec": 1.0, "s": 1e3, "sec": 1e3},
)
SECONDS = Dimension(
    "a time", "90, 20min or 16h", {"ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
)
TRAFFIC = Dimension(
    "traffic",
    "500Mbps or 10 Gbps",
    {
        spelling: size / 1e6
        for prefix, size in _DECIMAL.items()
        for spelling in (f"{prefix}bps", f"{prefix.lower()}bps", f"{prefix}bit/s", f"{prefix}b/s")
    }
    | {prefix + end: size / 1e6 for prefix, size in _DECIMAL.items() if prefix for end in ("", "b", "bit")}
    | {"GE": 1e3, "GbE": 1e3},
)
RATE = Dimension(
    "a request rate",
    "750, 750/s, 30/min or 2Mpps",
    {"/s": 1.0, "1/s": 1.0, "rps": 1.0, "req/s": 1.0, "k/s": 1e3, "/ms": 1e3, "/min": 1 / 60, "/h": 1 / 3600}
    | {f"{prefix}pps": size for prefix, size in _DECIMAL.items()},
)
SIZE = Dimension("a size", "1500B, 80kB or 0.64Mbit", _BYTES | {unit: n / 8 for unit, n in _BITS.items()})
STORAGE = Dimension(
    "an amount of memory or disk",
    "4GiB or 512MiB",
    {unit: size / 2**30 for unit, size in (_BYTES | _BINARY).items()},
)
# RAM is sold in powers of two, whatever the label says.
MEMORY = replace(
    STORAGE,
    factors=STORAGE.factors
    | {prefix + end: _BINARY[f"{prefix.upper()}i"] / 2**30 for prefix in "kKMGT" for end in ("B", "")},
)
CPU = Dimension(
    "a number of cores",
    "4 or 500m",
    {"m": 1e-3} | dict.fromkeys(("core", "cores", "vCPU", "vCPUs", "vcpu", "vcpus", "CPU", "CPUs", "cpu"), 1.0),
)
POWER = Dimension("a power", "200W or 4kW", {"W": 1.0, "kW": 1e3, "KW": 1e3, "MW": 1e6})
LENGTH = Dimension(
    "a length", "240km or 150mi", {"km": 1.0, "m": 1e-3, "mi": 1.609344, "miles": 1.609344, "ft": 0.0003048}
)
_RESOURCE_DIMENSIONS = {
    "cpu": CPU,
    "pcpu": CPU,
    "memory": MEMORY,
    "disk": STORAGE,
    "bandwidth": TRAFFIC,
    "power": POWER,
}
_RESOURCE_UNITS = {"cpu": "cores", "pcpu": "cores", "memory": "GiB", "disk": "GiB", "bandwidth": "Mbps", "power": "W"}
_RESOURCE_SYNONYMS = {"vcpu": "cpu", "vcpus": "cpu", "cores": "cpu", "ram": "memory", "mem": "memory"}


def usual_resource(resource: str) -> str:
    """What all spellings of one resource have in common."""
    name = _RESOURCE_SYNONYMS.get(resource.lower(), resource.lower())
    return f"hugepages-{page[1]}{page[2].upper()}i" if (page := _HUGE_PAGES.fullmatch(name)) else name


@lru_cache(maxsize=1024)
def resource_dimension(resource: str) -> Dimension:
    if page := _HUGE_PAGES.fullmatch(resource.lower()):
        size = int(page[1]) * MEMORY.factors[page[2].upper()]
        return Dimension("an amount of huge pages", "2GiB or '512 pages'", MEMORY.factors | {"pages": size})
    return _RESOURCE_DIMENSIONS.get(usual_resource(resource), PLAIN)


def resource_unit(resource: str) -> str:
    """What a plain number of it means. A resource of the user's own has no unit."""
    name = usual_resource(resource)
    return "GiB" if name.startswith("hugepages-") else _RESOURCE_UNITS.get(name, "")


def _none_if_unlimited(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() == "unlimited" else value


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
    if type(value) is str and (name := value.strip()):
        return name
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, list | tuple):
        raise ValueError("is a list, but only one name is possible here; choose one, or make an entry for each")
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError("expected a name; put it in quotes")
    if not (name := str(value).strip()):
        raise ValueError("a name cannot be empty")
    return name


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_QUANTITY = WithJsonSchema({"type": ["number", "string"], "minimum": 0})
Number = Annotated[float, PlainValidator(lambda value: FACTOR.parse(value)), _QUANTITY]
Money = Annotated[float, PlainValidator(lambda value: in_cost_period(MONEY.parse(value))), _QUANTITY]
MoneyPerMbps = Annotated[float, PlainValidator(lambda value: in_cost_period(MONEY.parse(value), True)), _QUANTITY]
Length = Annotated[float, PlainValidator(lambda value: LENGTH.parse(value)), _QUANTITY]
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
OrUnlimited = BeforeValidator(_none_if_unlimited)  # for a limit whose default is none
