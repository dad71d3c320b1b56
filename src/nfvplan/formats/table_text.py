"""Writes rows as CSV or JSON."""

import csv
import io
import json
from pathlib import Path
from typing import Any

from nfvplan.formats.text import file_error, require_writable, write_text

Row = dict[str, Any]


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def csv_text(rows: list[Row], columns: list[str] | None = None) -> str:
    columns = columns or list(dict.fromkeys(key for row in rows for key in row))
    buffer = io.StringIO()
    lines: list[list[Any]] = [columns, *([row.get(key) for key in columns] for row in rows)]
    csv.writer(buffer).writerows([list(map(_as_text, line)) for line in lines])
    return buffer.getvalue()


def require_table_path(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".json"):
        raise file_error(path, "cannot tell the format; end the name in .csv or .json")
    require_writable(path)


def write_table(path: Path, rows: list[Row]) -> None:
    write_text(
        path,
        csv_text(rows) if path.suffix.lower() == ".csv" else json.dumps(rows, indent=2, ensure_ascii=False) + "\n",
    )
