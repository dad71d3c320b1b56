"""The entries that one sheet holds, and the mapping by which they were read."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import yaml

from nfvplan.formats.tables.cells import Sheet
from nfvplan.formats.tables.headers import Header

Row = dict[str, Any]
_mappings: ContextVar[dict[str, list[list[str]]] | None] = ContextVar("mappings", default=None)


@dataclass
class Table:
    kind: str
    source: str
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    # For sites, by header: each row's name in each column of names. The first column is the one in `rows`.
    names: dict[str, list[str | None]] = field(default_factory=dict)
    named_by_rule: bool = False

    def keep(self, wanted: list[bool]) -> None:
        self.rows = [row for row, kept in zip(self.rows, wanted, strict=True) if kept]
        self.lines = [line for line, kept in zip(self.lines, wanted, strict=True) if kept]


@contextmanager
def recording_mappings() -> Iterator[dict[str, list[list[str]]]]:
    """By kind, the lines of YAML that name each table that is read meanwhile, with its columns."""
    token = _mappings.set(mappings := dict[str, list[list[str]]]())
    try:
        yield mappings
    finally:
        _mappings.reset(token)


def record_mapping(sheet: Sheet, header: Header, unread: dict[int, bool]) -> None:
    """A column that may matter is left as a comment, so that pasting the mapping does not silence its warning."""
    if (mappings := _mappings.get()) is None or header.kind == "settings":
        return
    lines = [f"table: {_flow(str(sheet.path))}", *[f"sheet: {_flow(sheet.name)}"] * sheet.in_workbook, "columns:"]
    columns = {column.index: column for column in header.columns}
    for index, name in ((index, name) for index, name in enumerate(header.names) if name):
        if (column := columns.get(index)) is None:
            binding = unread.get(index, True)
            lines.append(f"  # {_flow(name)}: ignore  # or give its key" if binding else f"  {_flow(name)}: ignore")
            continue
        key = f"total {column.keys[1]}" if column.keys[:1] == ("total",) else column.key or "ignore"
        rule = {"key": key} | column.rule.model_dump(exclude_unset=True)
        if column.unit and not column.rule.unit and column.unit not in name:
            rule["unit"] = column.unit
        lines.append(f"  {_flow(name)}: {_flow(rule if len(rule) > 1 else rule['key'])}")
    mappings.setdefault(header.kind, []).append(lines)


def _flow(value: object) -> str:
    return str(yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**6))[1:-2]


def mapping_text(mappings: dict[str, list[list[str]]]) -> str:
    text = []
    for kind, tables in mappings.items():
        first, rest = ("  - ", "    ") if len(tables) > 1 else ("  ", "  ")
        text += [f"{kind}:", *((rest if n else first) + line for lines in tables for n, line in enumerate(lines))]
    return "\n".join(text)
