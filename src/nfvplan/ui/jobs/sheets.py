"""One sheet, read with the user's choices, and what the page shows of it."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import yaml
from pydantic import ValidationError

from nfvplan.formats.tables.cells import TITLE_ROWS, Sheet, text_of
from nfvplan.formats.tables.columns import column_named
from nfvplan.formats.tables.entries import read_table
from nfvplan.formats.tables.headers import MOST_COLUMNS, best_header
from nfvplan.formats.tables.kinds import kind_of
from nfvplan.formats.tables.matrix import matrix_position
from nfvplan.formats.tables.table import Table, recording_mappings
from nfvplan.formats.tables.vocabulary import HOLDER, VOCABULARY
from nfvplan.model.errors import Fault, InputError
from nfvplan.model.messages import describe_errors
from nfvplan.model.table import TableSource
from nfvplan.ui.titles import UNITS, title_of

Row = dict[str, Any]
SAMPLE_ROWS, MOST_FAULTY_ROWS = 3, 6
# By dimension: the units to choose from.
_UNITS = {
    "traffic": ["kbps", "Mbps", "Gbps", "Tbps"],
    "a time": ["us", "ms", "s"],
    "a length": ["m", "km", "mi"],
    "a power": ["W", "kW", "MW"],
    "an amount of memory or disk": ["MiB", "GiB", "TiB"],
    "a request rate": ["/s", "kpps", "Mpps"],
    "a cost": ["per hour", "per month", "per year", "over 3y", "over 5y"],
}
_FOR_FILES = re.compile(r"; (add one, or name one as in|map a column to a key under) .*")


def in_page_words(message: str) -> str:
    """The readers' advice is for someone who writes a scenario file."""
    return _FOR_FILES.sub("; under Files, choose from the list above a column", message)


@dataclass
class SheetReading:
    sheet: Sheet
    kind: str | None = None
    keys: Row = field(default_factory=dict)  # what a scenario says of the table, if one names it
    rules: Row = field(default_factory=dict)  # by header: how each column was read
    faults: list[Fault] = field(default_factory=list)
    table: Table | None = None
    chosen: Row = field(default_factory=dict)
    _words: dict[str, str] | None = None

    def read(self, chosen: Row) -> None:
        """`chosen` may have a `kind`, keys of a table, and the new text of some `cells`, by line and column."""
        self.chosen, rows = chosen, dict(self.sheet.rows)
        for (line, index), text in chosen.get("cells", {}).items():
            rows[line] += [""] * (index + 1 - len(rows[line]))
            rows[line][index] = text
        with suppress(InputError):  # it could be of two kinds
            self.kind = chosen.get("kind") or self.kind or kind_of(self.sheet)
        if self.kind not in VOCABULARY:
            return
        own = {key: value for key, value in self.keys.items() if key in TableSource.model_fields and value is not None}
        own |= {key: chosen[key] for key in ("unit", "decimal") if chosen.get(key)} | {"table": self.sheet.source}
        with recording_mappings() as mappings:
            try:
                source = TableSource.model_validate(own)
                source = TableSource.model_validate(own | {"columns": source.columns | chosen.get("columns", {})})
                columns = best_header(self.sheet, self.kind, source.columns).columns
                self.rules = {one.header: {"key": one.key.replace("total.", "total ") or "ignore"} for one in columns}
                defaults = {key: value for key, value in self.keys.items() if key not in TableSource.model_fields}
                self.table = read_table(self.sheet, self.kind, source, defaults)
            except ValidationError as error:
                self.faults = describe_errors(error, TableSource, (self.kind,))
            except InputError as error:
                self.faults = error.faults
        for lines in mappings.get(self.kind, ()):
            rules = yaml.load("\n".join(lines), yaml.BaseLoader)["columns"] or {}
            self.rules = {name: rule if isinstance(rule, dict) else {"key": rule} for name, rule in rules.items()}
        for name, rule in chosen.get("columns", {}).items():
            self.rules[name] = self.rules.get(name, {}) | rule

    def _header(self) -> tuple[int, list[str]]:
        """Its position among the rows, and its names. Where no name is known, the first of the widest rows."""
        rows = self.sheet.rows[:TITLE_ROWS]
        if (position := matrix_position(self.sheet)) is None:
            position = max(range(len(rows)), key=lambda at: sum(cell != "" for cell in rows[at][1]))
            with suppress(InputError):
                if self.kind in VOCABULARY and (header := best_header(self.sheet, self.kind)).columns:
                    position = header.position
        return position, [" ".join(text_of(cell).split()) for cell in rows[position][1][:MOST_COLUMNS]]

    def unused_column_with(self, word: str) -> str | None:
        """The header of one that has this word, as its header or in a cell."""
        if self._words is None:
            position, names = self._header()
            self._words = {
                text_of(cell).casefold(): name
                for _, cells in self.sheet.rows[position:]
                for name, cell in zip(names, cells, strict=False)
                if self.rules.get(name, {}).get("key", "ignore") == "ignore"
            }
        return self._words.get(word.casefold())

    def _column_of(self, fault: Fault, names: list[str], is_matrix: bool) -> int | None:
        """A reader's fault has the header as its path, and the model's has the key."""
        keys = [] if is_matrix else [self.rules.get(name, {}).get("key") for name in names]
        wanted = [".".join(map(str, fault.path[:2])), *map(str, fault.path[:1])]
        return next((known.index(one) for known in (names, keys) for one in wanted if one and one in known), None)

    def shown(self) -> Row:
        position, names = self._header()
        body, kind = self.sheet.rows[position + 1 :], self.kind if self.kind in VOCABULARY else None
        at_cells, others = dict[tuple[int, int], str](), list[str]()
        is_matrix = kind in ("demands", "links") and matrix_position(self.sheet) is not None
        for fault in self.faults:
            if fault.line and (index := self._column_of(fault, names, is_matrix)) is not None:
                at_cells.setdefault((fault.line, index), fault.message)
            else:
                others.append(in_page_words(f"Line {fault.line}: " * bool(fault.line) + fault.message))
        faulty = sorted({line for line, _ in at_cells})
        lines = {
            *(line for line, _ in (*body[:SAMPLE_ROWS], *self.chosen.get("cells", ()))),
            *faulty[:MOST_FAULTY_ROWS],
        }
        others += [f"{more:,} more rows have faults."] if (more := len(faulty) - MOST_FAULTY_ROWS) > 0 else []
        return {
            "id": self.sheet.source,
            "title": self.sheet.path.name + f", sheet {self.sheet.name}" * self.sheet.in_workbook,
            "kind": self.kind,
            "count": len(self.table.rows) if self.table else len(body),
            "matrix": (_UNITS["traffic"] if kind == "demands" else ["ms", "km"]) if is_matrix else None,
            "columns": [self._column(None if is_matrix else kind, name) for name in names],
            "rows": [
                (line, [text_of(cell) for cell in [*cells, *[""] * len(names)][: len(names)]])
                for line, cells in body
                if line in lines
            ],
            "cells": at_cells,
            **{key: self.chosen.get(key) for key in ("unit", "decimal")},
            "faults": others[: MOST_FAULTY_ROWS + 1],
        }

    def _column(self, kind: str | None, name: str) -> Row:
        if not (kind and name) or kind == "settings":
            return {"name": name, "meanings": None}
        rule, keys = self.rules.get(name, {}), [key for key in VOCABULARY[kind] if key != "capacity"]
        holders = [f"{HOLDER[kind]}."] if kind in HOLDER else []
        holders += ["server.", "total "] if kind == "sites" else []
        keys += [holder + resource for holder in holders for resource in ("cpu", "memory", "disk", "gpu")]
        key, meanings = rule.get("key"), {one: title_of(kind, one) for one in ("ignore", *keys)}
        meanings |= {key: title_of(kind, key)} if key else {}
        column, natural = key and column_named(kind, key), column_named(kind, name)
        units = _UNITS.get(getattr(column and column.holds, "name", ""), [])
        stated = rule.get("unit") or (natural.unit if natural else next((one for one in units if one in name), ""))
        return {"name": name, "meanings": meanings, "rule": rule, "unit": stated or None} | {
            "units": list(dict.fromkeys([*units, stated] if units and stated else units)),
            "usual": UNITS.get(re.split("[. ]", key or "")[-1], "no unit"),
        }
