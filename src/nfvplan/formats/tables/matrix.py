"""A square table of sites: the traffic between them, or the latency, length or bandwidth of their links."""

import math
import re

from nfvplan.formats.tables.cells import TITLE_ROWS, Cell, Sheet, text_of
from nfvplan.formats.tables.columns import Column
from nfvplan.formats.tables.headers import best_header
from nfvplan.formats.tables.numbers import decimal_mark, spelt_unit
from nfvplan.formats.tables.rows import ROUNDING, TOTAL
from nfvplan.formats.tables.table import Table
from nfvplan.formats.tables.values import read_cells, remark_on
from nfvplan.formats.tables.vocabulary import has_no_bearing
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume, warn
from nfvplan.model.table import TableSource
from nfvplan.model.units import LENGTH, RATE, TIME, TRAFFIC

_GAPS = ("", "-", "–", "—", "x", "X", "n/a", "N/A")
_UNIT = re.compile(r"(?<![a-z])([kmgt]?b(?:ps|it/s|/s)|[kmg]?pps|[mµμun]s|km|miles)(?![a-z])", re.IGNORECASE)
_ROUND_TRIP = re.compile(r"(?<![a-z])(rtt|round.?trip|ping)(?![a-z])", re.IGNORECASE)
# What a matrix may hold: the key, its dimension, the default unit, and the words that tell it.
_CONTENTS = (
    ("traffic", TRAFFIC, "Mbps", "traffic|demand"),
    ("rate", RATE, "requests a second", "pps"),
    ("latency", TIME, "ms", "latenc|delay|rtt|round.?trip"),
    ("length", LENGTH, "km", "distance|length"),
    ("bandwidth", TRAFFIC, "Mbps", "link capacit"),
)
Amounts = dict[tuple[str, str], tuple[float, int]]  # by row and column: the amount and its line


def matrix_position(sheet: Sheet) -> int | None:
    """That of the row whose cells name the rows below."""
    last_row = {text_of(cells[0]).lower(): position for position, (_, cells) in enumerate(sheet.rows)}
    for position, (_, cells) in enumerate(sheet.rows[:TITLE_ROWS]):
        across = {name for cell in cells[1:] if (name := text_of(cell).lower())}
        if sum(last_row.get(name, 0) > position for name in across) > max(1, len(across) / 2):
            headers = (best_header(sheet, kind) for kind in ("links", "demands"))
            listed = any(one.position < position and len(one.keys) > 2 and not one.missing() for one in headers)
            return None if listed else position
    return None


def _content(sheet: Sheet, position: int, kind: str | None, unit: str | None) -> tuple[Column, str, bool]:
    """The cells' column, its default unit, and whether they are round trips. The corner, title or name may say."""
    above = [sheet.rows[position][1][0], *(cell for _, cells in sheet.rows[:position] for cell in cells)]
    title = " ".join(map(text_of, above))
    first = " ".join(cell for cell in sheet.rows[position + 1][1][1:] if isinstance(cell, str))
    unit = unit or next((found[1] for text in (title, sheet.name) if (found := _UNIT.search(text))), "")
    shown = unit or next(iter(_UNIT.findall(first)), "")
    options = [one for one in _CONTENTS if kind is None or (one[0] in ("traffic", "rate")) == (kind == "demands")]
    key, dimension, default, _ = max(
        options,
        key=lambda one: (
            spelt_unit(shown, one[1]) in one[1].factors,
            bool(re.search(one[3], f"{title} {sheet.name}", re.IGNORECASE)),
        ),
    )
    column = Column((key,), dimension, unit, header=key)
    return column, default, key == "latency" and bool(_ROUND_TRIP.search(f"{title} {sheet.name}"))


def matrix_kind(sheet: Sheet, position: int) -> str:
    return "demands" if _content(sheet, position, None, None)[0].key in ("traffic", "rate") else "links"


def read_matrix(sheet: Sheet, position: int, kind: str, source: TableSource) -> Table:
    """Rows are sources and columns targets."""
    if source.columns:
        raise sheet.fail(None, "is a matrix, whose columns are sites; remove 'columns', and give a 'unit' if need be")
    column, default, round_trip = _content(sheet, position, kind, source.unit)
    amounts = _without_totals(sheet, _amounts(sheet, position, column, source.decimal))
    unit = "" if column.unit else f", in {default} where a cell has no unit"
    table = Table(kind, sheet.source)
    if kind == "demands":
        if unit:
            assume(sheet.source, f"read the traffic matrix from row to column{unit}")
        for (a, b), (amount, line) in amounts.items():
            table.rows.append({"name": f"{a}>{b}", "from": a, "to": b, column.key: amount})
            table.lines.append(line)
        return table
    assume(
        sheet.source,
        f"read each cell of the matrix as the {column.key} of a link{unit}{', halving round trips' * round_trip}; "
        "an empty cell or 0 is no link, and traffic may pass through a third site",
    )
    for (a, b), (amount, line) in amounts.items():
        if a != b:
            table.rows.append({"from": a, "to": b, column.key: amount / 2 if round_trip else amount})
            table.lines.append(line)
        else:
            assume(sheet.source, "the matrix's diagonal is not used")
    return table


def _amounts(sheet: Sheet, position: int, column: Column, mark: str | None) -> Amounts:
    header, body = [text_of(cell) for cell in sheet.rows[position][1]], sheet.rows[position + 1 :]
    sources = {text_of(row[0]) for _, row in body}
    spelt = {name.lower(): name for name in sorted(sources)}
    if recased := [name for name in header[1:] if name not in sources and name.lower() in spelt]:
        assume(sheet.source, f"these columns are read as the rows whose names differ only in case: {few(recased)}")
        header = [spelt[name.lower()] if name in recased else name for name in header]
    remarks = {name for name in header[1:] if name not in sources and has_no_bearing(name)}
    cells: set[Cell] = {cell for _, row in body for cell in row[1:] if cell not in _GAPS}
    mark, commas = mark or decimal_mark(cell for cell in cells if isinstance(cell, str)), sheet.delimiter == ","
    values, amounts = read_cells(cells, column, mark, commas), Amounts()
    for line, (source, *row) in body:
        for target, cell in zip([*header[1:], *[""] * len(row)], row, strict=False):
            if target in remarks:
                continue
            if cell != "" and not target:
                raise sheet.fail(line, "a cell is under no site; check the header")
            if isinstance(value := values.get(cell), ValueError):
                raise sheet.fail(line, f"{target}: {value}")
            if value and (text_of(source), target) in amounts:
                raise sheet.fail(line, f"{text_of(source)!r} to {target!r} is given twice; keep one row and column")
            if value:
                amounts[text_of(source), target] = value, line
    remark_on(sheet.source, column, cells, mark, commas)
    return amounts


def _without_totals(sheet: Sheet, amounts: Amounts) -> Amounts:
    labels = {name for name in {name for pair in amounts for name in pair} if TOTAL.fullmatch(name) or not name}
    kept = {pair: entry for pair, entry in amounts.items() if labels.isdisjoint(pair)}
    if labels:
        whole = sum(amount for amount, _ in kept.values())
        margins = [
            sum(
                amount for pair, (amount, _) in amounts.items() if pair[side] in labels and pair[1 - side] not in labels
            )
            for side in (0, 1)
        ]
        if all(not margin or math.isclose(margin, whole, rel_tol=ROUNDING) for margin in margins):
            assume(sheet.source, "the matrix's totals are not used")
        else:
            warn(sheet.source, "the matrix's totals are not the sums of its cells, and are not used; check them")
    return kept
