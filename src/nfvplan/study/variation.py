"""One `PATH=VALUES` of a sweep: which fields it names, and the values that they take in turn."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from nfvplan.model.errors import InputError, suggestion
from nfvplan.model.traffic import VOLUMES
from nfvplan.model.units import PLAIN

Row = dict[str, Any]
MOST_VALUES = 10_000
_PART = re.compile(r"([^.\[\]=]+)(?:\[([^\]]*)\])?(?:\.|$)")
_RANGE = re.compile(r"(x?)([-+.\deE]+?)([^\d:.]*):x?([-+.\deE]+?)([^\d:.]*)(?::x?([-+.\deE]+?)([^\d:.]*))?")
_FACTOR = re.compile(r"x[.\d][-+.\deE]*")
# Setting one of these would clash with the other, or leave it at odds.
_REPLACES = {"max_latency": "class", "class": "max_latency", "traffic": "rate", "rate": "traffic"}


@dataclass(frozen=True)
class Variation:
    path: str
    parts: list[tuple[str, list[str]]]  # each key, and the names that it picks from a list
    values: list[str]

    def fail(self, message: str) -> InputError:
        return InputError(f"--vary {self.path}: {message}")

    def apply(self, data: Row, value: str) -> None:
        key, scaled = self.parts[-1][0], 0
        for entry in self._holders(data, self.parts):
            if not _FACTOR.fullmatch(value):
                entry.pop(_REPLACES.get(key), None)  # type: ignore[arg-type]
                entry.pop(key, None) if value == "none" else entry.update({key: value})
                continue
            if key == "max_latency" and entry.get("class"):
                entry[key] = data["classes"][entry.pop("class")]
            for name in VOLUMES if key in ("traffic", "rate") else (key,):
                scaled += _scale(entry, name, float(value[1:]))
        if _FACTOR.fullmatch(value) and not scaled:
            raise self.fail("no entry has a number there to multiply; check the key, or give values instead of factors")

    def _holders(self, holder: Row, parts: list[tuple[str, list[str]]]) -> Iterator[Row]:
        (key, names), *rest = parts
        if not rest:
            yield holder
            return
        if key not in holder:
            raise self.fail(f"unknown key {key!r}; {suggestion(key, holder)}")
        if isinstance(holder[key], dict):
            yield from self._holders(holder[key], rest)
        entries = [entry for entry in holder[key] if isinstance(entry, dict)] if isinstance(holder[key], list) else []
        for name in names if entries else ():
            if not any(_matches(entry, name) for entry in entries) and len(parts) == len(self.parts):
                raise self.fail(
                    f"none of the {key} is named {name!r}; {suggestion(name, (_labels(entry)[0] for entry in entries))}"
                )
        for entry in entries:
            if not names or any(_matches(entry, name) for name in names):
                yield from self._holders(entry, rest)

    def count_holders(self, data: Row) -> int:
        return sum(1 for _ in self._holders(data, self.parts))


def _labels(entry: Row) -> list[str]:
    """A link is named `FROM>TO`, and a site or host also answers to its tags."""
    if "name" in entry or "from" not in entry:
        return [str(entry.get("name") or entry.get("chain")), *entry.get("tags", ())]
    return [
        f"{entry['from']}>{entry['to']}",
        *([] if entry.get("oneway") else [f"{entry['to']}>{entry['from']}"]),
    ]


def _matches(entry: Row, name: str) -> bool:
    return any(label == name or fnmatchcase(label, name) for label in _labels(entry))


def _scale(entry: Row, key: str, factor: float) -> int:
    if isinstance(entry.get(key), dict):
        return sum(_scale(entry[key], name, factor) for name in entry[key])
    if key in VOLUMES and isinstance(entry.get(key), list):
        entry[key] = [value * factor for value in entry[key]]
        return 1
    if isinstance(entry.get(key), bool) or not isinstance(entry.get(key), int | float):
        return 0
    entry[key] = round(entry[key] * factor) if isinstance(entry[key], int) else entry[key] * factor
    return 1


def parse_variation(text: str) -> Variation:
    path, _, listed = (part.strip() for part in text.rpartition("="))
    matches = list(_PART.finditer(path))
    if not listed or not matches or "".join(match[0] for match in matches) != path or matches[-1][2] is not None:
        raise InputError(
            f"--vary {text}: expected PATH=VALUES, such as demands.max_latency=2,4,8 or 'links[a>b].cost=x1:3:0.5'"
        )
    parts = [
        (match[1].strip(), [name.strip() for name in (match[2] or "").split(",") if name.strip()]) for match in matches
    ]
    if path == "cost_period":
        raise InputError(f"--vary {text}: prices are converted as they are read; use a scenario for each period")
    try:
        values = [value for item in listed.split(",") for value in _expand(item.strip().replace("×", "x"))]
    except ValueError as error:
        raise InputError(f"--vary {text}: {error}") from None
    if len({bool(_FACTOR.fullmatch(value)) for value in values}) > 1:
        raise InputError(f"--vary {text}: mixes factors and values; put an x before each, or before none")
    return Variation(path, parts, list(dict.fromkeys(values)))


def _expand(item: str) -> list[str]:
    if not item:
        raise ValueError("has an empty value; remove the extra comma")
    if not (match := _RANGE.fullmatch(item)):
        return [item]
    prefix, units = match[1], {unit.strip() for unit in (match[3], match[5], match[7]) if unit}
    start, stop, step = (PLAIN.parse(number or 1, signed=True) for number in (match[2], match[4], match[6]))
    if step <= 0 or stop < start or len(units) > 1:
        raise ValueError(f"{item!r} is no range; write START:STOP:STEP, rising and in one unit")
    if (count := int((stop - start) / step + 1e-9) + 1) > MOST_VALUES:
        raise ValueError(f"{item!r} has {count:,} values; the limit is {MOST_VALUES:,}")
    return [f"{prefix}{start + index * step:.12g}{''.join(units)}" for index in range(count)]
