"""A sheet as the entries of a scenario."""

import re
from dataclasses import dataclass
from typing import Any

from nfvplan.formats.tables.cells import TITLE_ROWS, Cell, Sheet
from nfvplan.formats.tables.columns import COLUMNS, FLAG, LIST, REQUIRED, WORD, Column, column_named, squeezed
from nfvplan.formats.tables.numbers import decimal_mark, parse_number, spelt_unit
from nfvplan.model.errors import MOST_FAULTS_SHOWN, Fault, InputError, closest, few
from nfvplan.model.remarks import assume
from nfvplan.model.units import TRAFFIC, Dimension

Row = dict[str, Any]
_FLAGS = dict.fromkeys(("true", "yes", "y", "x", "1", "ja", "wahr", "oui", "vrai"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "0", "nein", "falsch", "non", "faux"), False)
_NO_LIMIT = ("bandwidth", "max_latency", "throughput", "internal_bandwidth")
_OTHER_TITLES = {
    "nodes": "sites",
    "servers": "hosts",
    "edges": "links",
    "traffic": "demands",
    "matrix": "demands",
    "vnfs": "functions",
}


@dataclass
class Table:
    kind: str
    source: str
    rows: list[Row]
    lines: list[int]


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _header(sheet: Sheet, kind: str) -> tuple[int, int, list[Column | None]]:
    """Of the row that names most columns: how many, its position, and the columns."""
    best: tuple[int, int, list[Column | None]] = (0, 0, [])
    for position, (_, cells) in enumerate(sheet.rows[:TITLE_ROWS]):
        columns = [
            column_named(kind, cell) if isinstance(cell, str) and len(cell) < 80 else None for cell in cells[:200]
        ]
        keys = {column.keys for column in columns if column}
        if {(key,) for key in REQUIRED.get(kind, {"name"})} <= keys and len(keys) > best[0]:
            best = len(keys), position, columns
    return best


def _matrix_header(sheet: Sheet) -> int | None:
    for position, (_, cells) in enumerate(sheet.rows[:TITLE_ROWS]):
        across = {_text(cell) for cell in cells[1:]} - {""}
        if len(across) > 1 and len(across & {_text(row[0]) for _, row in sheet.rows[position + 1 :]}) > max(
            1, len(across) / 2
        ):
            return position
    return None


def kind_of(sheet: Sheet) -> str | None:
    """By its name if that says so and its columns agree, and otherwise by its columns."""
    if _matrix_header(sheet) is not None:
        return "demands"
    scores = {kind: _header(sheet, kind)[0] for kind in COLUMNS}
    words = [
        _OTHER_TITLES.get(word, word if word in COLUMNS else f"{word}s")
        for word in re.findall("[a-z]+", sheet.name.lower())
    ]
    if named := [word for word in words if scores.get(word) or (word in COLUMNS and len(words) == 1)]:
        return named[0]
    best = [kind for kind, score in scores.items() if score == max(scores.values()) > 0]
    if best[:1] == ["sites"] and "hosts" not in best and "functions" not in best:
        return "sites"
    if len(best) > 1:
        raise sheet.fail(None, f"could be a table of {' or '.join(best)}; put that word in its name")
    return best[0] if best else None


def read_table(sheet: Sheet, kind: str) -> Table:
    if kind == "demands" and (position := _matrix_header(sheet)) is not None:
        return _matrix(sheet, position)
    score, position, columns = _header(sheet, kind)
    if not score:
        needed = " and ".join(sorted(REQUIRED.get(kind, {"name"})))
        raise sheet.fail(1, f"has no header row for {kind}; it needs {needed}, and may have {few(COLUMNS[kind], 12)}")
    (line, header), body = sheet.rows[position], sheet.rows[position + 1 :]
    used = _distinct(sheet, line, header, columns, kind)
    texts = {
        index: {row[index] for _, row in body if index < len(row) and isinstance(row[index], str)}
        for index, column in used
        if isinstance(column.holds, Dimension)
    }
    usual = decimal_mark(str(text) for cells in texts.values() for text in cells)
    marks = {index: decimal_mark(map(str, cells)) or usual for index, cells in texts.items()}
    table, faults, known = Table(kind, sheet.source, [], []), [], dict[tuple[int, Cell], Any]()
    for line, cells in body:
        if any(cell != "" for cell in cells[len(header) :]):
            faults.append(
                Fault(
                    "has more cells than the header; put quotes around text that holds the delimiter",
                    (),
                    sheet.source,
                    line,
                )
            )
        row: Row = {}
        for index, column in used:
            if index >= len(cells) or (cell := cells[index]) == "":
                continue
            try:
                if (value := known.get((index, cell))) is None:
                    value = known[index, cell] = _value(cell, column, marks.get(index), sheet.delimiter)
                holder = row if len(column.keys) == 1 else row.setdefault(column.keys[0], {})
                if not isinstance(holder, dict) or column.keys[-1] in holder:
                    raise ValueError("the capacity is both unlimited and listed; keep one")
                if value != ():
                    holder[column.keys[-1]] = value
            except ValueError as error:
                faults.append(Fault(str(error), (_text(header[index]),), sheet.source, line))
        if len(faults) > MOST_FAULTS_SHOWN:
            break
        if squeezed(str(row.get("name"))) in ("total", "totals", "sum"):
            raise sheet.fail(line, "looks like a row of totals; remove it, or give the entry another name")
        if row:
            table.rows.append({"name": f"{sheet.name}-{len(table.rows) + 1}"} | row if kind == "demands" else row)
            table.lines.append(line)
    if faults:
        raise InputError(faults)
    return table


def _distinct(
    sheet: Sheet, line: int, header: list[Cell], columns: list[Column | None], kind: str
) -> list[tuple[int, Column]]:
    """Where two columns mean the same, the one with the key's own name wins."""
    chosen: dict[tuple[str, ...], tuple[int, Column]] = {}
    for index, column in sorted(
        ((n, one) for n, one in enumerate(columns) if one), key=lambda pair: not pair[1].own_name
    ):
        other, first = chosen.setdefault(column.keys, (index, column))
        if other != index and first.own_name == column.own_name and column.keys != ("name",):
            raise sheet.fail(
                line,
                f"the columns {header[other]!r} and {header[index]!r} both mean {column.keys[-1]}; "
                "rename or remove one",
            )
    unused = [_text(cell) for index, cell in enumerate(header) if cell != "" and index not in dict(chosen.values())]
    for name in unused:
        match = closest(re.sub(r"\s*[(\[].*", "", name), [*COLUMNS[kind], "memory"], cutoff=0.8)
        if match and not any(match in keys for keys in chosen):
            raise sheet.fail(line, f"the column {name!r} is unknown; did you mean {match!r}?")
    if unused:
        assume(sheet.source, f"these columns are not used: {few(unused, 12)}")
    return sorted(chosen.values())


def _value(cell: Cell, column: Column, mark: str | None, delimiter: str) -> Any:
    """An empty tuple stands for no value."""
    holds, text = column.holds, _text(cell)
    if isinstance(holds, Dimension):
        if text.lower() in ("unlimited", "inf", "∞", "none") and column.keys[0] in _NO_LIMIT:
            return ()
        # A file that commas divide comes from where decimals have a point.
        point = not isinstance(cell, str) or (mark is None and delimiter == "," and "," not in text)
        return parse_number(text, "." if point else mark, column.unit, holds)
    if holds == FLAG and text.lower() not in _FLAGS:
        raise ValueError(f"{text!r} is neither yes nor no; write one of those")
    if holds == LIST:
        return [part.strip() for part in re.split(r"[,;|→\n]|->|>", text) if part.strip()]
    return _FLAGS[text.lower()] if holds == FLAG else text.lower() if holds == WORD else text


def _matrix(sheet: Sheet, position: int) -> Table:
    """Rows are sources and columns targets. A unit may stand in the corner, or in the title."""
    header, body = [_text(cell) for cell in sheet.rows[position][1]], sheet.rows[position + 1 :]
    above = " ".join([header[0], *(_text(cell) for _, cells in sheet.rows[:position] for cell in cells)])
    unit = re.search(r"\b[kmgt]?b(ps|it/s|/s)\b", above, re.IGNORECASE)
    column = Column(("traffic",), TRAFFIC, spelt_unit(unit[0], TRAFFIC) if unit else "", True)
    mark, table = (
        decimal_mark({cell for _, cells in body for cell in cells[1:] if isinstance(cell, str)}),
        Table("demands", sheet.source, [], []),
    )
    for line, (source, *cells) in body:
        for target, cell in zip([*header[1:], *[""] * len(cells)], cells, strict=False):
            try:
                if cell != "" and not target:
                    raise ValueError("this cell is under no site; check the header")
                traffic = 0 if cell in ("", "-", "–") else _value(cell, column, mark, sheet.delimiter)
            except ValueError as error:
                raise sheet.fail(line, f"{target}: {error}") from None
            if traffic:
                table.rows.append(
                    {"name": f"{_text(source)}>{target}", "from": _text(source), "to": target, "traffic": traffic}
                )
                table.lines.append(line)
    if not unit:
        assume(sheet.source, "read the traffic matrix from row to column, in Mbps where a cell has no unit")
    return table
