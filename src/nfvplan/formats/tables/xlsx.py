"""Reads the sheets of a workbook, with what merged cells and number formats say."""

import re
import warnings
import zipfile
import zlib
from bisect import bisect_left, bisect_right
from functools import lru_cache
from pathlib import Path
from typing import Any

from nfvplan.formats.archive import open_zip
from nfvplan.formats.tables.cells import MOST_CELLS, TOO_MANY_CELLS, Cell, Formatted, Sheet
from nfvplan.formats.text import file_error
from nfvplan.model.errors import InputError, few
from nfvplan.model.remarks import assume

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})")
# In a number format: quoted text, an escaped character, a currency, or a sign that stands for itself.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([$€£¥%])')


def read_workbook(path: Path) -> list[Sheet]:
    import openpyxl

    with open_zip(path, ("",)) as archive:
        try:
            parts = {name: archive.read(name) for name in archive.namelist() if "worksheets/" in name}
        except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, EOFError):
            raise file_error(path, "is a broken workbook; save it as .xlsx again") from None
    if sum(part.count(tag) for part in parts.values() for tag in (b"<c ", b"<c>", b"<c/")) > MOST_CELLS:
        raise file_error(path, TOO_MANY_CELLS)
    formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts.values())
    # openpyxl's quick reader leaves merged ranges out.
    merged = {name: _MERGED.findall(part) for name, part in parts.items() if b"mergeCell" in part}
    del parts
    try:
        with path.open("rb") as file, path.open("rb") as again, warnings.catch_warnings(action="ignore"):
            values = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            written = openpyxl.load_workbook(again, read_only=True).worksheets if formulas else [None] * len(values)
            sheets = [_sheet(path, *pair) for pair in zip(values, written, strict=True)]
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its parsers do
        raise file_error(path, "is not a readable workbook; save it as .xlsx again") from None
    for sheet, worksheet in zip(sheets, values, strict=True):
        _fill_merged(sheet, [ref.decode() for ref in merged.get(worksheet._worksheet_path, ())])
    return sheets


def _sheet(path: Path, values: Any, written: Any) -> Sheet:
    sheet, cells = Sheet(path, values.title, in_workbook=True), 0
    for worksheet in (values, written or values):
        worksheet.reset_dimensions()  # the stated size is often wrong
    formulas = written and written.iter_rows(values_only=True)
    for line, row in enumerate(values.iter_rows(), 1):
        if (cells := cells + len(row) + 8) > MOST_CELLS:
            raise sheet.fail(line, TOO_MANY_CELLS)
        for cell, formula in zip(row, next(formulas), strict=False) if formulas else ():
            if cell.value is None and formula is not None and cell.data_type != "str":
                raise sheet.fail(line, "has a formula that was never calculated; open the workbook, and save it again")
        found = [_cell(cell) for cell in row]
        if any(cell != "" for cell in found):
            sheet.rows.append((line, found))
    return sheet


def _cell(cell: Any) -> Cell:
    if type(cell.value) not in (int, float):
        return "" if cell.value is None else str(cell.value).strip()
    if (pattern := cell.number_format or "General") == "General":
        return float(cell.value)
    # A code such as 007 is a number that only its format keeps whole.
    if re.fullmatch("00+", pattern) and float(cell.value).is_integer():
        return f"{int(cell.value):0{len(pattern)}}"
    unit, scale = _shown_unit(pattern)
    return Formatted(float(cell.value), cell.value * scale, unit) if unit else float(cell.value)


@lru_cache(maxsize=256)
def _shown_unit(pattern: str) -> tuple[str, float]:
    """The text that a number format shows beside a positive number, and the factor by which it scales that."""
    sections = re.findall(r'(?:"[^"]*"|\\.|[^;])+', pattern) or [""]
    section = next((one for one in sections if not re.search(r"\[[<>=]", one)), sections[0])
    unit = "".join("".join(groups) for groups in _LITERAL.findall(section)).strip(" ()-+\u00a0")
    digits = _LITERAL.sub(lambda match: "%" * (match[4] == "%"), section)
    thousands = re.search(r"[0#?](,+)(?![0#?,])", digits)
    return unit, (100 if "%" in digits else 1) / 1000 ** len(thousands[1] if thousands else "")


def _fill_merged(sheet: Sheet, ranges: list[str]) -> None:
    """A merged value holds in each of its cells. A row that is one merged text is a heading."""
    from openpyxl.utils import range_boundaries

    lines, width = [line for line, _ in sheet.rows], max((len(cells) for _, cells in sheet.rows), default=0)
    filled, work = [], 0
    for ref in ranges:
        left, top, right, bottom = range_boundaries(ref)
        rows, right = sheet.rows[bisect_left(lines, top) : bisect_right(lines, bottom)], min(right, width)
        if (work := work + len(rows) * right) > MOST_CELLS:
            raise sheet.fail(top, TOO_MANY_CELLS)
        if not rows or rows[0][0] != top or left > len(rows[0][1]) or (value := rows[0][1][left - 1]) == "":
            continue
        if len(rows) == 1 and right > left and sum(cell != "" for cell in rows[0][1]) == 1:
            sheet.headings.add(top)
            continue
        for line, cells in rows:
            cells += [""] * (right - len(cells))
            cells[left - 1 : right] = [value] * (right - left + 1)
            sheet.copies |= {(line, index) for index in range(left, right)}
        filled += [ref] * (len(rows) > 1 and top > lines[0])
    if filled:
        assume(sheet.source, f"a merged cell's value holds for each of its rows: {few(filled)}")
