"""A table's file as sheets."""

import csv
import io
import re
from collections.abc import Collection
from pathlib import Path

from nfvplan.formats.archive import is_zip
from nfvplan.formats.foreign import refuse_foreign_file
from nfvplan.formats.tables.cells import MOST_CELLS, TITLE_ROWS, TOO_MANY_CELLS, Cell, Sheet
from nfvplan.formats.tables.columns import is_column
from nfvplan.formats.tables.headers import MOST_COLUMNS
from nfvplan.formats.tables.xlsx import read_workbook
from nfvplan.formats.text import file_error, read_text


def read_sheets(path: Path, mapped: Collection[str] = ()) -> list[Sheet]:
    """Those that are not empty. `mapped` are headers that the user has named, which help to tell the delimiter."""
    if path.suffix.lower() in (".xls", ".ods", ".xlsb", ".numbers"):
        raise file_error(path, "is in a format that cannot be read; save it as .xlsx or .csv")
    refuse_foreign_file(path)
    return [
        sheet
        for sheet in (read_workbook(path) if is_zip(path) else [csv_sheet(path, read_text(path), mapped)])
        if sheet.rows
    ]


def csv_sheet(path: Path, text: str, mapped: Collection[str]) -> Sheet:
    head = [line[:20_000] for line in text.split("\n", TITLE_ROWS)[:TITLE_ROWS]]

    def known(cell: str) -> bool:
        return cell in mapped or is_column(cell)

    def fitness(delimiter: str) -> tuple[int, int]:
        return max(
            (sum(known(cell.strip('" ')) for cell in line.split(delimiter)[:MOST_COLUMNS]), line.count(delimiter))
            for line in head
        )

    stated = re.match(r'"?sep=([,;\t|])', text)
    sheet = Sheet(path, path.stem, delimiter=stated[1] if stated else max(",;\t|", key=fitness))
    if text.count(sheet.delimiter) + text.count("\n", 0, -1) + 1 > MOST_CELLS:
        raise sheet.fail(None, TOO_MANY_CELLS)
    reader = csv.reader(
        io.StringIO(text), delimiter=sheet.delimiter, skipinitialspace=sheet.delimiter != "\t", strict=False
    )
    try:
        for row in reader:
            cells: list[Cell] = list(map(str.strip, row))
            if any(cells) and not (stated and reader.line_num == 1):
                sheet.rows.append((reader.line_num, cells))
    except csv.Error:
        raise sheet.fail(reader.line_num, "is not a table, as a cell has no end; check its quotes") from None
    if text.count('"') % 2 and sheet.rows and "\n" in str(sheet.rows[-1][1][-1]):
        raise sheet.fail(
            sheet.rows[-1][0] - str(sheet.rows[-1][1][-1]).count("\n"), "has a quote that is never closed; close it"
        )
    return sheet
