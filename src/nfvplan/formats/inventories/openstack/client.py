"""What `openstack ... -f json`, `-f yaml` and `-f csv` print, reshaped as the replies that it came from."""

import ast
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from nfvplan.formats.document import Document
from nfvplan.formats.parts import Part
from nfvplan.formats.tables.cells import TITLE_ROWS, Sheet, text_of

Row = dict[str, Any]
# The columns that tell each listing, and the key of the reply that it stands for.
_LISTINGS = [
    ({"hypervisor_hostname", "state"}, "hypervisors"),
    ({"hypervisor_hostname", "vcpus_used"}, "hypervisors"),
    ({"resource_class", "total"}, "inventories"),
    ({"resource_class", "usage"}, "usages"),
    ({"uuid", "name", "generation"}, "resource_providers"),
    ({"uuid", "name", "parent_provider_uuid"}, "resource_providers"),
    ({"binary", "host", "state"}, "services"),
    ({"zone_name", "zone_status"}, "availabilityZoneInfo"),
    ({"id", "name", "availability_zone", "uuid"}, "aggregates"),
    ({"id", "name", "availability_zone", "properties"}, "aggregates"),
]
_LISTED_IN_CELLS = ("hosts", "properties")  # as Python writes them
_WHOLE = re.compile(r"(vcpus|memory_mb|local_gb)(_used)?|total|reserved|used|usage|m(in|ax)_unit|step_size")
_GROUPED = re.compile(r"\d{1,3}([.,'’\s]\d{3})+")  # as a spreadsheet saves a whole number again
_TRAIT = re.compile(r"(COMPUTE|HW|CUSTOM|MISC|STORAGE|OWNER)_[A-Z0-9_]+")
_EMPTY = {"trait": "traits", "aggregate": "aggregates", "inventor": "inventories", "usage": "usages"}


def _key(column: object) -> str:
    return "_".join(str(column).lower().split())


def _listing(columns: set[str], rows: list[Row], file: str) -> str | None:
    if not columns:  # only its name says what an empty list is of
        return next((kind for word, kind in _EMPTY.items() if word in file.lower()), None)
    if columns == {"uuid"}:
        return "aggregates"
    if columns == {"name"}:
        named = all(_TRAIT.fullmatch(str(row.get("name"))) for row in rows)
        return "traits" if named and (rows or "trait" in file.lower()) else None
    return next((kind for needed, kind in _LISTINGS if needed <= columns), None)


def _without(row: Row, *keys: str) -> Row:
    return {key: value for key, value in row.items() if key not in keys}


def _zone(row: Row) -> Row:
    status = str(row.get("service_status"))  # such as "enabled :-) 2026-01-01T00:00:00"
    health = {"active": "disabled" not in status, "available": "XXX" not in status}
    hosts = {row["host_name"]: {row.get("service_name"): health}} if row.get("host_name") else {}
    others = _without(row, "zone_name", "zone_status", "host_name", "service_name", "service_status")
    return others | {"zoneName": row.get("zone_name"), "hosts": hosts}


def _reply(kind: str, rows: list[Row]) -> Row:
    if kind in ("traits", "aggregates") and all(len(row) == 1 for row in rows):
        return {kind: [value for row in rows for value in row.values()]}
    if kind == "usages":
        return {kind: {str(row.get("resource_class")): row.get("usage") for row in rows}}
    if kind == "inventories":
        return {kind: {str(row.get("resource_class")): _without(row, "resource_class") for row in rows}}
    return {kind: list(map(_zone, rows)) if kind == "availabilityZoneInfo" else rows}


def from_document(part: Part) -> Part | None:
    given = part.data if isinstance(part.data, list) else [part.data]
    if not all(isinstance(row, dict) and row for row in given):
        return None
    if isinstance(part.data, dict) and isinstance(part.data.get("hypervisor"), dict):  # Nova's reply on one of them
        given = [part.data["hypervisor"]]
    rows = [{_key(column): value for column, value in row.items()} for row in given]
    columns = set[str]().union(*rows)
    if (kind := _listing(columns, rows, Path(part.file).name)) is None:
        return None
    return replace(part, data=_reply(kind, rows))


def _cell(sheet: Sheet, line: int, column: str, text: str) -> Any:
    if column == "allocation_ratio":
        text = text.replace(",", ".")
    elif _WHOLE.fullmatch(column) and text not in ("", "None"):
        text = re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else re.sub(r"[.,]0{1,2}$", "", text)
        if not text.isdecimal():
            raise sheet.fail(line, f"the column {column!r} has {text!r}; write a whole number, as the client does")
    elif column in ("hypervisor_hostname", "resource_class") and not text:
        raise sheet.fail(line, f"the column {column!r} is empty; fill it in, or delete the row")
    if column not in _LISTED_IN_CELLS or not text:
        return None if text in ("", "None") else text
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise sheet.fail(line, f"the column {column!r} is not as the client writes it; save it with -f json") from None


def from_sheet(sheet: Sheet) -> Part | None:
    for number, (_, cells) in enumerate(sheet.rows[:TITLE_ROWS]):
        header = [_key(text_of(cell)) for cell in cells]
        columns = set(header) - {""}
        if "site" in columns:  # a planner's own table of hosts
            return None
        if not (_listing(columns, [], "") or (number == 0 and columns == {"name"})):
            continue
        lines = [(line, row) for line, row in sheet.rows[number + 1 :] if row != cells]
        rows = [
            {key: _cell(sheet, line, key, text_of(cell)) for key, cell in zip(header, row, strict=False) if key}
            for line, row in lines
        ]
        if (kind := _listing(columns, rows, sheet.path.name)) is None:
            return None
        for line, row in lines:
            if any(row[len(header) :]) or (
                len(row) < len(header) and any(header[len(row) :]) and not sheet.in_workbook
            ):
                raise sheet.fail(line, f"has {len(row)} cells, but the header has {len(header)}; save the list again")
        return Part(Document(sheet.path, ""), _reply(kind, rows))
    return None
