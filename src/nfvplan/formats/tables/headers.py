"""Finds a table's header, decides which columns are read, and accounts for the others."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from nfvplan.formats.accounting import (
    SAMPLED_VALUES,
    Unread,
    folded,
    know,
    looks_binding,
    pass_over,
    squeezed,
    words_of,
)
from nfvplan.formats.tables.cells import TITLE_ROWS, Cell, Line, Sheet, text_of
from nfvplan.formats.tables.columns import Column, Match, column_by_rule, column_named, is_unit, readings, with_unit
from nfvplan.formats.tables.numbers import price_unit
from nfvplan.formats.tables.vocabulary import NOT_PLANNED, REQUIRED, VOCABULARY, VOLUMES, has_no_bearing, listed
from nfvplan.model.errors import InputError, closest, few, is_slip, suggestion
from nfvplan.model.table import ColumnRules
from nfvplan.model.units import MONEY, TRAFFIC, Dimension

MOST_COLUMNS = 200
REMEDY = "map a column to a key under the table's 'columns', or list it under 'ignore'"
_NUMBER = re.compile(r"[\d.,]+")
_BLANK = ("", "text", "yesno", "yn")  # what a row of units has under a column of words
# A guess at the first gives way to the second:
_EXCLUSIVE = {"max_latency": "class", "cost": "flavor", "uplink": "traffic", "downlink": "traffic"}


@dataclass
class Header:
    kind: str
    position: int  # among the sheet's rows
    line: int
    names: list[str]
    columns: list[Column]
    causes: dict[int, str] = field(default_factory=dict)  # by index: why a column with a known name is not read

    @property
    def keys(self) -> set[str]:
        return {column.key for column in self.columns if column.keys}

    def missing(self, defaults: Collection[str] = ()) -> list[str]:
        given = self.keys | set(defaults)
        return [group[0] for group in REQUIRED[self.kind] if given.isdisjoint(group)]

    def drop(self, column: Column, cause: str) -> None:
        self.columns.remove(column)
        self.causes[column.index] = cause


def rule_names(header: str) -> set[str]:
    """A rule may name a column with or without its unit."""
    return {folded(header), folded(readings(header)[-1][0])}


def best_header(sheet: Sheet, kind: str, rules: ColumnRules | None = None) -> Header:
    """The row that names most columns, even if it lacks some that are needed."""
    by_name, found = {folded(name): name for name in rules or {}}, list[Header]()
    for position, (line, cells) in enumerate(sheet.rows[:TITLE_ROWS]):
        names = ["" if (line, n) in sheet.copies else " ".join(text_of(cell).split()) for n, cell in enumerate(cells)]
        header = Header(kind, position, line, names, [])
        for index, name in enumerate(names[:MOST_COLUMNS]):
            ruled = name and by_name and (by_name.get(folded(name)) or by_name.get(min(rule_names(name), key=len)))
            try:
                column = column_by_rule(kind, name, rules[ruled]) if rules and ruled else column_named(kind, name)
            except ValueError as error:
                raise sheet.fail(line, f"the rule for the column {name!r}: {error}") from None
            header.columns += [replace(column, header=name, index=index)] if column else []
        if not _is_data(header, found):
            found.append(header)
    return max(found, key=lambda one: (sum(c.mapped for c in one.columns), not one.missing(), len(one.keys)))


def _is_data(row: Header, above: list[Header]) -> bool:
    """A row with numbers under one that names a column is no header, even if it holds a site named "A"."""
    filled = sum(map(bool, row.names))
    named = any(one.columns and sum(map(bool, one.names)) >= filled for one in above)
    return named and len(row.keys) <= 2 and any(map(_NUMBER.fullmatch, row.names))


def require_columns(sheet: Sheet, header: Header, rules: ColumnRules, defaults: dict[str, object]) -> None:
    names, keys = [name for name in header.names if name], header.keys | defaults.keys()
    for name in rules:
        if not any(folded(name) in rule_names(one) for one in names):
            raise sheet.fail(
                header.line, f"'columns' names {name!r}, which the header lacks; {suggestion(name, names)}"
            )
    missing = header.missing(defaults)
    if header.kind == "demands" and keys.isdisjoint(VOLUMES) and sheet.rows[header.position + 1 :]:
        missing.append("traffic")
    if not missing:
        return
    if not header.columns and any(map(_NUMBER.fullmatch, names)):
        needed = " and ".join(missing)
        raise sheet.fail(header.line, f"has no header row for {header.kind}; add one that names {needed} at least")
    raise _lacking(sheet, header, missing)


def _lacking(sheet: Sheet, header: Header, missing: list[str]) -> InputError:
    taken = {column.index for column in header.columns}
    free = [name for index, name in enumerate(header.names) if name and index not in taken]
    fitting = [name for name in free if missing[0] == "traffic" and readings(name)[-1][1] in TRAFFIC.factors]
    reasons = "".join(sorted({f", and {cause}" for name in free if (cause := _not_planned(header.kind, name))}))
    return sheet.fail(
        header.line,
        f"the header ({few(filter(None, header.names), 12)}) has no column for {' or '.join(map(repr, missing))}"
        f"{reasons}; add one, or name one as in "
        f"{header.kind}: {{table: FILE, columns: {{{next(iter(fitting), 'HEADER')}: {missing[0]}}}}}",
    )


def take_unit_row(sheet: Sheet, header: Header, body: list[Line]) -> list[Line]:
    """The rows without a first one that holds only units, which go to their columns."""
    cells = [text_of(cell) for cell in body[0][1]] if body else []
    units = {
        index: unit
        for index, (cell, name) in enumerate(zip(cells, header.names, strict=False))
        if (unit := cell.strip("()[] ")) and folded(cell) != folded(name) and squeezed(unit) not in ("unit", "units")
    }
    numeric = [column for column in header.columns if isinstance(column.holds, Dimension) and column.index in units]
    worded = [one for one in header.columns if one not in numeric and squeezed(units.get(one.index, "")) not in _BLANK]
    if worded or not any(is_unit(units[column.index]) for column in numeric):
        return body
    if any(re.match(r"\W*\d(?!/)", units[column.index]) for column in numeric):
        return body
    for column in (column for column in numeric if not column.rule.unit and units[column.index].strip("-–")):
        unit = units[column.index]
        if column.holds is MONEY:  # "Monthly cost" above "k€"
            unit = f"{column.unit} {unit}".strip()
        elif column.unit and squeezed(column.unit) != squeezed(unit):
            raise sheet.fail(body[0][0], f"says {unit!r} under {column.header!r}; keep one of the two units")
        header.columns[header.columns.index(column)] = with_unit(header.kind, column, unit)
    return body[1:]


def settle(sheet: Sheet, header: Header, defaults: dict[str, object]) -> None:
    """Leaves one column for each key, but for names and tags, and none whose unit says that it is something else."""
    for column in [column for column in header.columns if column.holds is MONEY]:
        if cause := _misfit(header.kind, column):
            header.drop(column, cause)
    header.columns.sort(key=lambda column: (not column.mapped, column.match, column.index))
    chosen: dict[str, Column] = {}
    for column in [column for column in header.columns if column.keys]:
        first = chosen.setdefault(column.key, column)
        if column.guessed and (rival := _EXCLUSIVE.get(column.key)) in header.keys | defaults.keys():
            header.drop(column, f"{rival!r} is given too")
        elif first is column or column.key == "tags" or (column.key, header.kind) == ("name", "sites"):
            continue
        elif column.key == "name" or first.mapped > column.mapped or (first.match < column.match and not column.mapped):
            header.drop(column, f"{first.header!r} gives {column.key}")
        elif not column.guessed:
            message = f"the columns {first.header!r} and {column.header!r} both mean {column.keys[-1]}"
            raise sheet.fail(header.line, f"{message}; rename or remove one, or make it 'ignore' under 'columns'")
        else:
            rivals = [column] if column.key == "from" else [one for one in (first, column) if one in header.columns]
            for one in rivals:
                header.drop(one, f"several columns could be {column.key}")


def _misfit(kind: str, column: Column) -> str:
    price, per_traffic = (
        price_unit(column.unit),
        (kind, column.key) in (("links", "cost"), ("functions", "cost_per_mbps")),
    )
    if column.mapped:
        return ""
    if re.search(r"(/ ?|per )([kmgt]i?b|v?cpu|core|km|kwh?)\b", price.rest) or (
        (price.mbps or price.gigabytes) and not per_traffic
    ):
        return f"its unit, {column.unit}, is not that of {column.key}"
    if per_traffic and kind == "links" and price.hours and not price.mbps and "mbps" not in column.header.lower():
        return "a link's cost is per Mbps carried, and a fixed price takes the key module.cost"
    return ""


def _not_planned(kind: str, name: str) -> str:
    words = set(words_of(name))
    return next((cause for names, cause in NOT_PLANNED.get(kind, {}).items() if words & set(listed(names))), "")


def account_for(sheet: Sheet, header: Header, body: list[Line], silent: set[str]) -> dict[int, bool]:
    """Reports each column that is not read, and returns by its index whether it looks like a limit or a price."""
    taken, unread = {column.index for column in header.columns}, {}
    for index, name in enumerate(header.names):
        if index in taken or (header.line, index) in sheet.copies:
            continue
        if name and index not in header.causes and (has_no_bearing(name) or squeezed(name) in silent):
            unread[index] = False
            know(name)
            continue
        filled = (cells[index] for _, cells in body if index < len(cells) and cells[index] != "")
        sample: list[Cell] = [cell for cell, _ in zip(filled, range(SAMPLED_VALUES), strict=False)]
        if not (name or sample):
            continue
        if index not in header.causes:
            _refuse_slip(sheet, header, name)
        cause = header.causes.get(index) or _not_planned(header.kind, name)
        unread[index] = bool(sample) and looks_binding(name, sample)
        name = name or f"number {index + 1} (no header)"
        pass_over(Unread(sheet.source, "column", name, unread[index], REMEDY, cause if unread[index] else ""))
    return unread


def _refuse_slip(sheet: Sheet, header: Header, name: str) -> None:
    bare = re.sub(r"\s*[(\[].*", "", name)
    keys = [key for key in (*VOCABULARY[header.kind], "memory") if key == "memory" or _is_sure(header.kind, key)]
    match = closest(bare, keys, cutoff=0.8)
    if not match or any(match in column.keys for column in header.columns):
        return
    if is_slip(bare, match) and len(bare) <= len(match) + 1:  # "Country" is a word of its own, and not "count"
        raise sheet.fail(header.line, f"the column {name!r} is unknown; did you mean {match!r}?")


def _is_sure(kind: str, key: str) -> bool:
    return "." not in key and (column := column_named(kind, key)) is not None and column.match is Match.OWN
