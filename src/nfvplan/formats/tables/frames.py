"""A pandas DataFrame as a sheet, which is then read like a CSV file."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from nfvplan.formats.objects import is_frame, is_missing, plain
from nfvplan.formats.tables.cells import MOST_CELLS, TOO_MANY_CELLS, Cell, Sheet, text_of
from nfvplan.formats.tables.entries import read_table
from nfvplan.formats.tables.table import Row, Table
from nfvplan.model.errors import Fault, InputError
from nfvplan.model.messages import describe_errors
from nfvplan.model.table import TableSource
from nfvplan.model.units import LARGEST_NUMBER


def take_frames(data: Row, kind: str) -> list[Table]:
    """Reads the DataFrames under one key of a scenario, and takes them out of `data`."""
    given = data.get(kind)
    listed = given if isinstance(given, list) else [given]
    holds = [is_frame(one.get("table") if isinstance(one, dict) else one) for one in listed]
    if not any(holds):
        return []
    data[kind] = [one for one, held in zip(listed, holds, strict=True) if not held]
    frames = [one if isinstance(one, dict) else {"table": one} for one, held in zip(listed, holds, strict=True) if held]
    names = [kind] if len(frames) == 1 else [f"{kind}{number + 1}" for number in range(len(frames))]
    return [_read(kind, name, keys) for name, keys in zip(names, frames, strict=True)]


def _read(kind: str, name: str, keys: Row) -> Table:
    sheet = _sheet(keys["table"], kind, name)
    own = {key: value for key, value in keys.items() if key in TableSource.model_fields and value is not None}
    try:
        source = TableSource.model_validate(own | {"table": sheet.source})
    except ValidationError as error:
        raise InputError(describe_errors(error, TableSource, (kind,))) from None
    if source.sheet is not None:
        raise InputError([Fault("a DataFrame has no sheets; leave this out", (kind, "sheet"))])
    if len(sheet.rows) < 2:
        return Table(kind, sheet.source)
    defaults = {key: value for key, value in keys.items() if key not in TableSource.model_fields}
    return read_table(sheet, kind, source, defaults)


def _sheet(frame: Any, kind: str, name: str) -> Sheet:
    """The header is line 0, so that a message counts the rows from 1."""
    sheet = Sheet(Path(f"DataFrame of {name}"), name)
    if frame.size > MOST_CELLS:
        raise sheet.fail(None, TOO_MANY_CELLS)
    frame = _flattened(frame, sheet)
    levels = [column if isinstance(column, tuple) else (column,) for column in frame.columns]
    header = [" ".join(text_of(_cell(level)) for level in column).strip() for column in levels]
    labels = _index_titles(frame, kind, header)
    sheet.rows.append((0, [*labels, *header]))
    for line, (index, *values) in enumerate(frame.itertuples(name=None), 1):
        front = () if not labels else index if len(labels) > 1 else (index,)
        cells = [*map(_cell, front), *map(_cell, values)]
        if any(cell != "" for cell in cells):
            sheet.rows.append((line, cells))
    return sheet


def _flattened(frame: Any, sheet: Sheet) -> Any:
    """A column of dicts, such as `capacity`, becomes one column for each key, such as `capacity.cpu`."""
    if not frame.columns.is_unique:
        return frame
    for title in [title for title, dtype in frame.dtypes.items() if dtype == "object"]:
        cells = [plain(cell) for cell in frame[title]]
        inner = (cell.values() if isinstance(cell, dict) else cell for cell in cells if isinstance(cell, dict | list))
        if any(isinstance(one, dict | list) for values in inner for one in values):
            raise sheet.fail(None, f"the column {title!r} is too nested for a table; pass frame.to_dict('records')")
        if keys := dict.fromkeys(key for cell in cells if isinstance(cell, dict) for key in cell):
            maps = [cell if isinstance(cell, dict) else {} for cell in cells]
            frame = frame.assign(**{f"{title}.{key}": [one.get(key) for one in maps] for key in keys})
            frame[title] = [None if isinstance(cell, dict) else cell for cell in cells]
            frame = frame.drop(columns=title) if frame[title].isna().all() else frame
    return frame


def _index_titles(frame: Any, kind: str, header: list[str]) -> list[str]:
    """None if the index only numbers the rows, or repeats a column."""
    titles = ["" if title is None else str(title) for title in frame.index.names]
    if all(titles):
        return [] if set(titles) <= set(header) else titles
    if len(titles) > 1:
        return ["from", "to"] if len(titles) == 2 and not any(titles) and kind in ("links", "demands") else titles
    if kind in ("links", "demands") and not set(header).isdisjoint(text_of(_cell(one)) for one in frame.index):
        return [""]  # a matrix
    if frame.index.dtype.kind in "iu" or kind in ("links", "running"):
        return []
    return [] if "name" in map(str.lower, header) else ["name"]


def _cell(value: Any) -> Cell:
    if value is None or is_missing(value):
        return ""
    if isinstance(value := plain(value), list):
        return "; ".join(text_of(_cell(one)) for one in value)
    if type(value) in (int, float) and abs(value) < LARGEST_NUMBER:
        return float(value)
    return str(value).strip()
