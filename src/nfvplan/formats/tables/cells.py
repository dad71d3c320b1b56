"""A CSV file, or each sheet of a workbook, as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nfvplan.formats.archive import is_zip, open_zip
from nfvplan.formats.text import file_error, read_text
from nfvplan.model.errors import Fault, InputError

MOST_CELLS = 20_000_000
TOO_MANY_CELLS = f"has more than the limit of {MOST_CELLS:,} cells; split it"
TITLE_ROWS = 30  # how far down the header may be
Cell = str | float


@dataclass
class Sheet:
    source: str  # for messages
    name: str
    rows: list[tuple[int, list[Cell]]]  # each with its line
    delimiter: str = ""

    def fail(self, line: int | None, message: str) -> InputError:
        return InputError([Fault(message, file=self.source, line=line)])


def read_sheets(path: Path, known: Callable[[str], bool]) -> list[Sheet]:
    """`known` says whether a cell is a column's name, which tells the delimiter."""
    if path.suffix.lower() in (".xls", ".ods"):
        raise file_error(path, "is in a format that cannot be read; save it as .xlsx or .csv")
    return _workbook(path) if is_zip(path) else [_csv(path, known)]


def _csv(path: Path, known: Callable[[str], bool]) -> Sheet:
    text = read_text(path)
    head = [line[:20_000] for line in text.split("\n", TITLE_ROWS)[:TITLE_ROWS]]

    def fitness(delimiter: str) -> tuple[int, int]:
        return max(
            (sum(known(cell.strip('" ')) for cell in line.split(delimiter)), line.count(delimiter)) for line in head
        )

    stated = re.match(r'"?sep=([,;\t|])', text)
    sheet = Sheet(str(path), path.stem, [], stated[1] if stated else max(",;\t|", key=fitness))
    if text.count(sheet.delimiter) + text.count("\n", 0, -1) + 1 > MOST_CELLS:
        raise sheet.fail(None, TOO_MANY_CELLS)
    reader = csv.reader(
        io.StringIO(text), delimiter=sheet.delimiter, skipinitialspace=sheet.delimiter != "\t", strict=False
    )
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]) and not (stated and reader.line_num == 1):
                sheet.rows.append((reader.line_num, list(cells)))
    except csv.Error as error:
        raise sheet.fail(reader.line_num, f"is not a table ({error}); check its quotes") from None
    if text.count('"') % 2 and sheet.rows and "\n" in str(sheet.rows[-1][1][-1]):
        raise sheet.fail(
            sheet.rows[-1][0] - str(sheet.rows[-1][1][-1]).count("\n"), "has a quote that is never closed; close it"
        )
    return sheet


def _workbook(path: Path) -> list[Sheet]:
    import openpyxl

    with open_zip(path, ("",)) as archive:
        try:
            parts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
        except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, EOFError):
            raise file_error(path, "is a broken workbook; save it as .xlsx again") from None
    if sum(part.count(tag) for part in parts for tag in (b"<c ", b"<c>", b"<c/")) > MOST_CELLS:
        raise file_error(path, TOO_MANY_CELLS)
    formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
    del parts
    try:
        with path.open("rb") as file, path.open("rb") as again, warnings.catch_warnings(action="ignore"):
            values = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            written = openpyxl.load_workbook(again, read_only=True).worksheets if formulas else [None] * len(values)
            return [_sheet(path, *pair) for pair in zip(values, written, strict=True)]
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise file_error(path, f"is not a readable workbook ({type(error).__name__}); save it as .xlsx again") from None


def _sheet(path: Path, values: Any, written: Any) -> Sheet:
    sheet, cells = Sheet(f"{path}[{values.title}]", values.title, []), 0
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
    # A code such as 007 is a number that only its format keeps whole.
    padded = re.fullmatch("00+", cell.number_format or "") and float(cell.value).is_integer()
    return f"{int(cell.value):0{len(cell.number_format)}}" if padded else float(cell.value)
