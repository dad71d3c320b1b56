"""From the text of a header, or the user's rule for it, to the key that it fills and the unit of its cells."""

import re
import unicodedata
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache, lru_cache

from nfvplan.formats.accounting import squeezed, words_of
from nfvplan.formats.tables.numbers import price_unit
from nfvplan.formats.tables.vocabulary import FILLERS, HOLDER, LIKELY_KEYS, LIST, RESOURCES, TEXT, VOCABULARY, listed
from nfvplan.model.errors import suggestion
from nfvplan.model.table import ColumnRule
from nfvplan.model.units import (
    ANY_CURRENCY,
    CPU,
    LENGTH,
    MONEY,
    POWER,
    RATE,
    SIZE,
    STORAGE,
    TIME,
    TRAFFIC,
    Dimension,
    resource_dimension,
    usual_resource,
)

LONGEST_HEADER = 80
NO_RULE = ColumnRule()
_UNITS = {unit.lower() for dimension in (TIME, TRAFFIC, STORAGE, SIZE, RATE, CPU) for unit in dimension.factors}
_UNITS = {unit for unit in _UNITS if not re.search(r"cpu|^[kgt]$", unit)}  # as in "Total vCPU"
_OTHER_UNITS = {unit.lower() for dimension in (POWER, LENGTH) for unit in dimension.factors}
_MONEY = re.compile(rf"(?:[kM]|mn?)? ?(?:{ANY_CURRENCY})[kM]?(?: ?(?:/|per ) ?\w+)*", re.IGNORECASE)
_PERIODIC = re.compile(r"\b(monthly|annual|yearly|hourly|per (?:month|year|annum|hour))\b")
_PER_SERVER = re.compile(r"(?:server|host) (.+)|(.+?) (?:per )?(?:server|host|node)")
_DOTTED = re.compile(r"(capacity|resources|resources_per_mbps|quota|max_vm|server)\.(\S+)")
_AS_RATE = {"traffic": "rate", "throughput": "service_rate"}


class Match(IntEnum):
    """How well a header's name says what the column is. Of two columns for one key, the better is read."""

    OWN = 0
    SURE = 1
    LIKELY = 2


@dataclass(frozen=True)
class Column:
    keys: tuple[str, ...]  # empty for one that is ignored
    holds: str | Dimension
    unit: str = ""
    match: Match = Match.OWN
    rule: ColumnRule = NO_RULE
    header: str = ""
    index: int = 0

    @property
    def key(self) -> str:
        return ".".join(self.keys)

    @property
    def mapped(self) -> bool:
        return self.rule is not NO_RULE

    @property
    def guessed(self) -> bool:
        return self.match is Match.LIKELY and not self.mapped


def is_unit(text: str) -> bool:
    return text.lower() in _UNITS or text.lower() in _OTHER_UNITS or text == "%" or bool(_MONEY.fullmatch(text))


def readings(header: str) -> list[tuple[str, str]]:
    """The ways to divide a header into a name and a unit."""
    header = unicodedata.normalize("NFKC", header)  # for full-width brackets
    if match := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", header, re.DOTALL):
        return [(match[1], match[2].strip())]
    cuts = ((header[: gap.start()], header[gap.end() :]) for gap in re.finditer(r"(?:[ ,_]+in)?[\s,_/]+", header))
    return [(header, ""), *((name, unit) for name, unit in cuts if name and is_unit(unit))]


def _may_be_name(header: str) -> bool:
    return len(header) < LONGEST_HEADER and not header[:1].isdigit() and any(map(str.isalpha, header))


@lru_cache(maxsize=4096)
def column_named(kind: str, header: str) -> Column | None:
    found = []
    for name, unit in readings(header) if _may_be_name(header) else ():
        if column := _exact(kind, name) or _loose(kind, name):
            plain = not unit or unit.lower() in _UNITS or header.endswith((")", "]", "）", "］"))
            unit = " ".join(filter(None, [unit, column.unit]))
            found.append(with_unit(kind, column if plain else replace(column, match=Match.LIKELY), unit))
    return min(found, key=lambda column: column.match, default=None)


def with_unit(kind: str, column: Column, unit: str) -> Column:
    """Packets a second are a rate, whatever the column is called."""
    if column.key in _AS_RATE and unit.lower() in map(str.lower, RATE.factors):
        column = replace(column, keys=(_AS_RATE[column.key],), holds=RATE)
    if (kind, column.key) == ("functions", "cost") and re.search(
        r"(/|per ) ?([kmgt]bps|[gt]i?b\b)", unit, re.IGNORECASE
    ):
        column = replace(column, keys=("cost_per_mbps",))
    return replace(column, unit=unit)


@cache
def _names(kind: str) -> dict[str, Column]:
    names: dict[str, Column] = {}
    for key, term in VOCABULARY[kind].items():
        column = Column(tuple(key.split(".")), term.holds)
        names |= {squeezed(name): replace(column, match=Match.LIKELY) for name in listed(term.likely)}
        names |= {squeezed(name): replace(column, match=Match.SURE) for name in listed(term.sure)}
        names[squeezed(key)] = replace(column, match=Match.LIKELY if key in LIKELY_KEYS else Match.OWN)
    for key, term in RESOURCES.items() if kind in HOLDER else ():
        names |= {squeezed(name): _resource(HOLDER[kind], key) for name in (key, *listed(term.sure))}
    return names


def _resource(holder: str, name: str) -> Column:
    return Column((holder, name), resource_dimension(name))


def _exact(kind: str, name: str) -> Column | None:
    if column := _names(kind).get(squeezed(name)):
        return column
    name = name.strip().lower()
    if kind not in HOLDER:
        return None
    if (dotted := _DOTTED.fullmatch(name)) and (dotted[1] != "server" or kind == "sites"):
        return _resource(dotted[1], usual_resource(dotted[2]) if dotted[2].startswith("hugepages-") else dotted[2])
    if pages := re.fullmatch(r"huge ?pages[ _-]?(\d+) ?([kmg])i?b?", name):
        return replace(_resource(HOLDER[kind], f"hugepages-{pages[1]}{pages[2].upper()}i"), match=Match.LIKELY)
    return None


def _loose(kind: str, name: str) -> Column | None:
    """A known name with other words around it, as in "Link capacity" or "vCPU per server"."""
    phrase, holder = " ".join(words_of(name)), ""
    periods, phrase = _PERIODIC.findall(phrase), " ".join(_PERIODIC.sub("", phrase).split())
    if kind == "sites" and (each := _PER_SERVER.fullmatch(phrase)):
        phrase, holder = each[1] or each[2], "server"
    elif kind == "sites" and "total" in phrase.split():
        phrase, holder = phrase.replace("total", "").strip(), "total"
    column = _exact(kind, phrase)
    for filler in listed(FILLERS[kind]):
        phrase = re.sub(rf"\b{filler}\b", "", phrase)
        column = column or _exact(kind, phrase)
    if column is None or (periods and "cost" not in column.key):
        return None
    if column.holds in (TEXT, LIST) and squeezed(phrase) not in ("name", "code", "status", "tags"):
        return None  # "Link source" need not be a site
    if holder and column.keys[0] == "capacity" and len(column.keys) > 1:
        column = replace(column, keys=(holder, column.keys[1]))
    elif holder == "server" or (holder and column.keys[0] == "server"):  # a total is no figure for each
        return None
    return replace(column, match=Match.LIKELY, unit=" ".join(periods))


def column_by_rule(kind: str, header: str, rule: ColumnRule) -> Column:
    """Raises ValueError for a rule that cannot apply."""
    natural, key = column_named(kind, header), "tags" if rule.tag else rule.key
    if key == "ignore" or (key is None and natural is None and rule.model_fields_set == {"keep"}):
        return Column((), TEXT, rule=rule)
    if key is None and natural is None:
        raise ValueError("its name does not say what it is; give it a 'key'")
    if (column := column_named(kind, key) if key else natural) is None:
        known = [*VOCABULARY[kind], *(RESOURCES if kind in HOLDER else ()), "ignore"]
        raise ValueError(f"{kind} have no key {key!r}; {suggestion(str(key), known)}")
    if not isinstance(column.holds, Dimension) and (rule.unit or rule.factor != 1):
        raise ValueError(f"{column.key} is not a number; remove 'unit' and 'factor'")
    written = natural.unit if natural else readings(header)[-1][1]
    unit = rule.unit or column.unit or written
    if column.holds is MONEY and rule.unit and (terms := price_unit(rule.unit)).hours and not terms.currency:
        unit = f"{written} {unit}".strip() if terms.multiple == 1 else unit  # a period alone keeps the header's k€
    return replace(with_unit(kind, column, unit), rule=rule, match=natural.match if natural else Match.OWN)


def is_column(header: str) -> bool:
    return _may_be_name(header) and any(column_named(kind, header) for kind in VOCABULARY)
