"""The value of each cell of a column."""

import re
from collections.abc import Collection
from typing import Any

from nfvplan.formats.tables.cells import Cell, Formatted, text_of
from nfvplan.formats.tables.columns import Column
from nfvplan.formats.tables.numbers import currency_of, is_unsure, parse_number, price_unit, spelt_unit
from nfvplan.formats.tables.vocabulary import FLAG, LIST, SPARES, WORD
from nfvplan.model.limits import parse_spares
from nfvplan.model.prices import Price, scaled
from nfvplan.model.remarks import assume, state_unit, warn
from nfvplan.model.units import FACTOR, MIXED_CURRENCIES, MONEY, PLAIN, TRAFFIC, Dimension

UNLIMITED = "unlimited"
_FLAGS = dict.fromkeys(("true", "yes", "y", "x", "1", "ja", "wahr", "oui", "vrai", "sí", "si", "✓"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "0", "nein", "falsch", "non", "faux"), False)
_NO_LIMIT = ("bandwidth", "max_latency", "throughput", "internal_bandwidth", "max_sites", "module.max")
_ENDLESS = (UNLIMITED, "inf", "∞", "no limit", "best effort")
_WHOLE = ("servers", "count", "instances", "module.max")
_ABOVE_ZERO = ("throughput", "service_rate", "request_size")
_NOTHING = ("-", "–", "—", "n/a", "none")
_EMPTY = {"", "0", 0.0, *_NOTHING, *_ENDLESS, *map(str.capitalize, _ENDLESS)}  # the same in any unit
_ONE_OFF = re.compile(r"capex|purchase|one.?(off|time)", re.IGNORECASE)
_BARE_NUMBER = re.compile(r"\d{1,12}(\.\d+)?")
Values = dict[Cell, Any]  # a ValueError for a cell that cannot be read, and None for one that says nothing


def read_cells(cells: Collection[Cell], column: Column, mark: str | None, commas: bool) -> Values:
    """`mark` is the decimal mark, if it is known. `commas` says that they divide the file."""
    replaced = {old.casefold(): new for old, new in column.rule.values.items()}
    given = {cell: replaced.get(text_of(cell).casefold(), cell) if replaced else cell for cell in cells}
    tag = _tag_of(column, given.values())
    holds, values = column.holds, Values()
    unit = column.unit if isinstance(holds, Dimension) and _takes(holds, column.unit) else ""
    factor = _bare_factor(holds, unit) if mark == "." or (mark is None and commas) else None
    for cell, new in given.items():
        try:
            if new == "":
                values[cell] = None
            elif factor is not None and type(new) is str and _BARE_NUMBER.fullmatch(new):  # most cells, and quick
                values[cell] = float(new) * factor * column.rule.factor
            elif holds == SPARES:
                values[cell] = parse_spares(text_of(new) + "%" * (column.unit == "%"))
            elif isinstance(holds, Dimension):
                values[cell] = _number(new, column, holds, unit, mark if new is cell else ".", commas)
            else:
                values[cell] = ([tag] if _flag(text_of(new)) else None) if tag else _text(text_of(new), holds)
        except ValueError as error:
            values[cell] = error
    return values


def _takes(dimension: Dimension, unit: str) -> bool:
    """A plain number passes over what its header has in brackets, and `remark_on` says so."""
    return dimension is not PLAIN and (dimension is not FACTOR or unit == "%")


def _bare_factor(holds: str | Dimension, unit: str) -> float | None:
    if not isinstance(holds, Dimension) or holds is MONEY:
        return None
    return holds.factors.get(spelt_unit(unit, holds)) if unit else 1.0


def _tag_of(column: Column, cells: Collection[Cell]) -> str | None:
    """The tag of a column of yes and no. Tiers may be numbered, so ones and zeros alone are not that."""
    if column.key != "tags" or not column.mapped:
        return None
    texts = {text_of(cell).lower() for cell in cells} - {""}
    return column.rule.tag or (column.header if texts <= _FLAGS.keys() and texts - {"0", "1"} else None)


def _flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError(f"{text!r} is neither yes nor no; write one of those")
    return _FLAGS[text.lower()]


def _text(text: str, holds: str) -> Any:
    if holds == LIST:
        return [part.strip() for part in re.split(r"[,;|→\n]|->|>", text) if part.strip()]
    return _flag(text) if holds == FLAG else text.lower() if holds == WORD else text


def _number(cell: Cell, column: Column, holds: Dimension, unit: str, mark: str | None, commas: bool) -> Any:
    text = text_of(cell)
    if isinstance(cell, Formatted) and _shows_unit(cell, holds):
        text, unit = (
            f"{cell.shown:.15g}",
            cell.unit if holds is not MONEY else f"{unit} {cell.unit}",
        )  # k€ above € is k€
    if text.lower() in (*_ENDLESS, "none") and column.key in _NO_LIMIT:
        return None
    if text.lower() in _ENDLESS and column.keys[0] in ("capacity", "total", "server") and holds is not MONEY:
        return UNLIMITED
    if text.lower() in _NOTHING and (len(column.keys) > 1 or column.key == "max_latency" or holds is MONEY):
        return None
    # A file that commas divide comes from where decimals have a point.
    point = not isinstance(cell, str) or (mark is None and commas and "," not in text)
    number = parse_number(text, "." if point else mark, unit, holds)
    if column.rule.factor != 1:  # the user converts it, also from the header's period
        return number * column.rule.factor if getattr(number, "tentative", True) else scaled(number, column.rule.factor)
    if holds is MONEY and not isinstance(number, Price) and _ONE_OFF.search(f"{column.header} {unit}"):
        return Price(number, tentative=True)
    return number


def _shows_unit(cell: Formatted, holds: Dimension) -> bool:
    return not price_unit(cell.unit).rest if holds is MONEY else spelt_unit(cell.unit, holds) in holds.factors


def fault_of(column: Column, value: object) -> str:
    """Why a value from `read_cells` does not fit its column, or nothing."""
    if isinstance(value, ValueError):
        return str(value).partition("; ")[0]
    if not isinstance(value, float):
        return ""
    if (value < 0 and column.key not in ("lat", "lon")) or (value == 0 and column.key in _ABOVE_ZERO):
        return f"{value:g} is too small"
    if column.key == "max_utilization" and not 0 < value <= 1:
        return f"{value:g} is not a share between 0 and 100%"
    return f"{value:g} is not a whole number" if column.key in _WHOLE and not value.is_integer() else ""


def _remark_on_bare_traffic(source: str, column: Column, cells: Collection[Cell]) -> None:
    ends = {cell.unit[-1] if isinstance(cell, Formatted) else text_of(cell)[-1] for cell in cells if cell not in _EMPTY}
    if not any(map(str.isdigit, ends)):
        return
    if any(map(str.isalpha, ends)):
        warn(source, f"in {column.header!r}, cells without a unit are read in Mbps; give each one, or the header")
    elif column.header.lower() != column.key:  # one who writes our key knows its unit
        assume(source, f"{column.header!r} states no unit, and is read in Mbps")


def remark_on(source: str, column: Column, cells: Collection[Cell], mark: str | None, commas: bool) -> None:
    """Says what reading a column assumed."""
    holds, name = column.holds, f"the column {column.header!r}"
    texts = {text_of(cell).casefold() for cell in cells} if column.rule.values else set()
    for old in (old for old in column.rule.values if old.casefold() not in texts):
        assume(source, f"{name} has no cell {old!r} to replace")
    if not isinstance(holds, Dimension):
        return
    formatted = [cell for cell in cells if isinstance(cell, Formatted)]
    for unit in sorted({cell.unit for cell in formatted if not _shows_unit(cell, holds)} - {"°"}):
        warn(source, f"{name} shows {unit!r} in its cells' format, which is not read; state the unit in the header")
    if holds is MONEY:
        prices = [price_unit(unit) for unit in (column.unit, *sorted({cell.unit for cell in formatted}))]
        currencies = {price.currency for price in prices} | {currency_of(text_of(cell)) for cell in cells}
        converted = column.rule.factor != 1  # by the user, to the currency and period of the rest
        for currency in () if converted else sorted(currencies - {""}):
            state_unit(MIXED_CURRENCIES, currency)
        if prices[0].rest and not converted:
            warn(source, f"{name} is read without regard to {prices[0].rest!r}; give it a 'unit' under 'columns'")
        unsure = [cell for cell in cells if isinstance(cell, str) and "." in cell and is_unsure(cell)]
        if unsure and mark is None and commas and currencies - {""} and prices[0].multiple == 1:
            warn(source, f"{name} has {min(unsure)!r}, read with decimals; state the table's 'decimal' as '.' or ','")
    elif holds is TRAFFIC and not column.unit:
        _remark_on_bare_traffic(source, column, cells)
    elif column.key in ("lat", "lon"):
        if re.search(r"\b(w|s|west|south)\b", column.unit, re.IGNORECASE):
            warn(source, f"{name} is read in degrees north or east; write south and west as negative numbers")
    elif column.unit and not _takes(holds, column.unit):
        assume(source, f"{name} is a plain number, read without regard to {column.unit!r}")
        if len(column.keys) > 1:
            state_unit(f"amounts of {column.keys[1]} in different units", column.unit.lower())
