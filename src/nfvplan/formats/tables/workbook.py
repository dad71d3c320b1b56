"""Writes workbooks."""

import io
import re
from pathlib import Path
from typing import Any

from nfvplan.formats.text import write_bytes

Row = dict[str, Any]


def write_workbook(path: Path, sheets: dict[str, list[Row]]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()

    def cell(sheet: Any, value: Any, bold: bool = False) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, re.sub(r"[\x00-\x08\x0b-\x1f]", "?", value))
        text.data_type = "s"  # or one that starts with = would be a formula
        if bold:
            text.font = Font(bold=True)
        return text

    for name, rows in sheets.items():
        sheet, columns = book.create_sheet(name), list(dict.fromkeys(key for row in rows for key in row))
        for number, column in enumerate(columns, 1):
            widest = max(len(str(text)) for text in (column, *(row.get(column) or "" for row in rows[:200])))
            sheet.column_dimensions[get_column_letter(number)].width = min(60, widest + 3)
        sheet.freeze_panes = "A2"
        sheet.append([cell(sheet, column, bold=True) for column in columns])
        for row in rows:
            sheet.append([cell(sheet, row.get(column)) for column in columns])
    book.save(content)
    write_bytes(path, content.getvalue())
