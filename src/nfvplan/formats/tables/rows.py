"""The rows of a sheet that are no entries: titles, headings, totals, and the headers of other tables."""

import math
import re
from collections import Counter

from nfvplan.formats.accounting import words_of
from nfvplan.formats.tables.cells import Cell, Line, Sheet, text_of
from nfvplan.formats.tables.columns import Column, is_column, is_unit
from nfvplan.formats.tables.headers import Header
from nfvplan.formats.tables.values import Values
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume, warn
from nfvplan.model.units import MONEY, Dimension

ROUNDING = 0.005  # how far a total may be from the sum of the rounded figures above it
TOTAL = re.compile(r"(?:(?:grand|sub)[ -]?)?(?:totals?|sum|summe|gesamt|totale)\W*", re.IGNORECASE)
_PART_TOTAL = re.compile(r"\b(?:sub)?total\b", re.IGNORECASE)
_THOUSANDS = re.compile(r"thousands|millions|\b[kM] ?(€|\$|£|EUR|USD)|'000", re.IGNORECASE)


def other_headers(sheet: Sheet, header: Header) -> list[int]:
    """The lines on which other tables begin: below an empty line or a title, or above this one's header."""
    lines, (last, above) = [], (-1, list[Cell]())
    for line, cells in sheet.rows:
        begins = line > last + 1 or not any(above[1:])
        if begins and line != header.line and cells != sheet.rows[header.position][1] and _is_header(cells):
            lines += [line] * (line + 1 != header.line)  # the row just above is the upper half of this header
        last, above = line, cells
    return lines


def _is_header(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    words = [cell for cell in filled if isinstance(cell, str) and not re.match(r"[-+]?[\d.]", cell)]
    return words == filled and sum(len(word) > 1 and is_column(word) for word in words) >= max(2, len(words) / 2)


def several_tables(header: Header, others: list[int]) -> str:
    return f"holds several tables, with headers on lines {few(sorted([header.line, *others]))}"


def remark_on_titles(sheet: Sheet, header: Header) -> None:
    above = [list(dict.fromkeys(filter(None, map(text_of, cells)))) for _, cells in sheet.rows[: header.position]]
    if any(len(cells) >= max(2, sum(map(bool, header.names))) for cells in above) and len(header.keys) <= 2:
        warn(sheet.source, f"line {header.line} is taken for the header; if one above it is, map its 'columns'")
    elif any(len(cells) > 2 for cells in above):
        assume(sheet.source, f"the rows above the header on line {header.line} are not used")
    title = " ".join(cell for cells in above for cell in cells)
    words = {word for word in words_of(title) if len(word) > 1 and is_unit(word)}
    for column in header.columns:
        if isinstance(column.holds, Dimension) and not column.unit and not column.mapped:
            units = {unit.lower() for unit, factor in column.holds.factors.items() if factor != 1} & words
            if units or (column.holds is MONEY and _THOUSANDS.search(title)):
                message = f"the title names a unit, but the column {column.header!r} is read in the default one"
                warn(sheet.source, f"{message}; put the unit in its header, or give it a 'unit' under 'columns'")


def entry_rows(sheet: Sheet, header: Header, body: list[Line]) -> list[Line]:
    """Without merged headings, the header's repeats, and the rows that a rule's `keep` leaves out."""
    names = sheet.rows[header.position][1]
    if skipped := {line for line, cells in body if line in sheet.headings or cells == names}:
        assume(sheet.source, f"these lines are headings, and are not used: {few(sorted(skipped))}")
        body = [row for row in body if row[0] not in skipped]
    for column in (column for column in header.columns if column.rule.keep):
        wanted = {value.casefold() for value in column.rule.keep}
        kept = [row for row in body if text_of(cell_of(row[1], column)).casefold() in wanted]
        if body and not kept:
            raise sheet.fail(header.line, f"no row has {few(column.rule.keep)} under {column.header!r}; check 'keep'")
        assume(sheet.source, f"kept the {len(kept)} of {len(body)} rows with {column.header} {few(column.rule.keep)}")
        body = kept
    return body


def cell_of(cells: list[Cell], column: Column) -> Cell:
    return cells[column.index] if column.index < len(cells) else ""


def without_totals(sheet: Sheet, header: Header, body: list[Line], values: dict[int, Values]) -> list[Line]:
    """A row is a total if it is labelled so, or not at all, and its figures add up."""
    numeric = [column for column in header.columns if isinstance(column.holds, Dimension)]
    worded = [column for column in header.columns if column.key in ("name", "from", "site")]
    suspects = {
        cell
        for column in worded
        for cell in values[column.index]
        if isinstance(cell, str) and (not cell or _PART_TOTAL.search(cell) or TOTAL.fullmatch(cell))
    }
    if not suspects:
        return body
    kept, totals = list[Line](), list[int]()
    sums, recent, run = Counter[int](), Counter[int](), 0
    for line, cells in body:
        labels = [text for column in worded if (text := text_of(cell_of(cells, column)))]
        read = ((column.index, values[column.index][cell_of(cells, column)]) for column in numeric)
        figures = {index: value for index, value in read if isinstance(value, float) and value}
        if suspects.issuperset(labels):
            fits = [
                any(math.isclose(value, above[index], rel_tol=ROUNDING) for above in (sums, recent))
                for index, value in figures.items()
            ]
            plain = any(map(TOTAL.fullmatch, labels))
            # After a single row, "Total Energies" may be a site of the same size.
            doubtful = run == 1 and any(label.lower().startswith("total") for label in labels)
            bare = not any(cell_of(cells, column) for column in header.columns if column not in numeric)
            if any(fits) if plain else fits and all(fits) and (labels or bare) and not doubtful:
                totals.append(line)
                recent, run = Counter(), 0
                continue
            if plain and worded[0].key == "name" and TOTAL.fullmatch(text_of(cell_of(cells, worded[0]))):
                raise sheet.fail(line, "looks like a row of totals, but does not add up; remove it, or rename it")
            if plain or (doubtful and fits and all(fits)):
                warn(sheet.source, f"line {line} may be a row of totals, but is read as an entry; remove it if it is")
        kept.append((line, cells))
        sums.update(figures), recent.update(figures)
        run += 1
    if totals:
        assume(sheet.source, f"these lines hold totals, and are not used: {few(totals)}")
    return kept
