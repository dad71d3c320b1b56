"""A draft as tables: their columns and rows, the cell of each fault, and the edits that can be made to them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, ValidationError

from nfvplan.model.errors import Fault
from nfvplan.model.functions import Deployment, Flavor, Function, RunningPool
from nfvplan.model.infrastructure import Host, Link, Module, Site
from nfvplan.model.limits import Limits
from nfvplan.model.messages import describe_errors
from nfvplan.model.prices import priced_by
from nfvplan.model.scenario import Distances, Scenario
from nfvplan.model.survival import Risk, Survive
from nfvplan.model.traffic import Chain, Demand
from nfvplan.model.units import resource_dimension
from nfvplan.ui.cells import NONE, SPREAD, cells_of, text_of, value_of, with_value

Row = dict[str, Any]
SETTINGS = "settings"
# By kind: its model, and the columns that show even when they are empty.
ENTRIES: dict[str, tuple[type[BaseModel], str]] = {
    "sites": (Site, "name lat lon tags setup_cost capacity.cpu capacity.memory"),
    "hosts": (Host, "name site count capacity.cpu capacity.memory cost"),
    "links": (Link, "from to latency bandwidth cost"),
    "functions": (Function, "name resources.cpu resources.memory throughput delay cost"),
    "chains": (Chain, "name functions"),
    "demands": (Demand, "name chain from to traffic max_latency"),
    "deployments": (Deployment, "name function count"),
    "running": (RunningPool, "function site instances"),
    "risks": (Risk, "name parts"),
    "flavors": (Flavor, "name resources.cpu resources.memory cost"),
}
KINDS = [*ENTRIES, SETTINGS]
_UNFILLED_CHAIN = f"list the functions that its traffic passes, from the table Functions, or write {NONE}"
_GROUPS: dict[str, type[BaseModel]] = {"limits": Limits, "survive": Survive, "distances": Distances}
# Where an entry is named, so that a new name follows it.
_MENTIONS = {
    "sites": "links.from links.to demands.from demands.to hosts.site running.site "
    "demands.only demands.never functions.only functions.never deployments.only deployments.never",
    "functions": "chains.functions deployments.function running.function",
    "chains": "demands.chain",
    "flavors": "functions.flavor",
}


def _meanings(model: type[BaseModel]) -> dict[str, str]:
    fields = model.model_fields.items()
    return {one.alias or name: re.sub(r"`| (In )?Python: .*", "", one.description or "") for name, one in fields}


def offered_columns(kind: str) -> dict[str, str]:
    """Those that a table may have, with their meanings. A scenario may have further resources."""
    offered = {"site": "Where it stands."} if kind == "hosts" else {}
    for key, meaning in _meanings(ENTRIES[kind][0]).items():
        if key == "module":
            offered |= {f"module.{inner}": f"{meaning} {more}" for inner, more in _meanings(Module).items()}
        elif key in SPREAD:
            offered |= {f"{key}.{name}": meaning for name in ("cpu", "memory", "disk", "gpu", "power")}
        elif key != "hosts":
            offered[key] = meaning
    return offered


def columns_of(data: Row, kind: str) -> list[str]:
    if kind == SETTINGS:
        return ["setting", "value", "meaning"]
    columns = dict.fromkeys(ENTRIES[kind][1].split())
    for key in dict.fromkeys(key for row in data.get(kind, ()) for key in row):
        if key in SPREAD:
            maps = (row[key] for row in data[kind] if isinstance(row.get(key), dict))
            columns |= dict.fromkeys(f"{key}.{inner}" for one in maps for inner in one)
        else:
            columns[key] = None
    return list(columns)


def _settings(data: Row) -> dict[tuple[str, ...], str]:
    """By path: the meaning. Unknown keys are listed too, so that they can be cleared."""
    settings: dict[tuple[str, ...], str] = {}
    for key, meaning in (_meanings(Scenario) | {key: "" for key in data if key not in Scenario.model_fields}).items():
        if key in _GROUPS:
            known, own = _meanings(_GROUPS[key]), data[key] if isinstance(data.get(key), dict) else {}
            settings |= {(key, inner): known.get(inner, "") for inner in known | own}
        elif key not in ENTRIES and (key != "format" or key in data):
            settings[key,] = meaning
    return settings


def rows_of(data: Row, kind: str) -> list[Row]:
    if kind != SETTINGS:
        return list(data.get(kind, ()))
    rows = []
    for path, meaning in _settings(data).items():
        value = data.get(path[0])
        value = value if len(path) == 1 else value.get(path[1]) if isinstance(value, dict) else None
        rows.append({"setting": ".".join(path), "value": text_of(path[-1], value), "meaning": meaning})
    return rows


def cell_of(data: Row, fault: Fault) -> tuple[str, int, str]:
    """The table, row and column to which a fault belongs."""
    kind, index, *rest = [*fault.path, None, None][: max(2, len(fault.path))]
    if kind not in ENTRIES or not isinstance(index, int):
        paths = list(_settings(data))
        near = (number for depth in (2, 1) for number, path in enumerate(paths) if path[:depth] == fault.path[:depth])
        return SETTINGS, next(near, 0), "value"
    usual = ENTRIES[str(kind)][1].split()
    if rest and rest[0] in SPREAD and len(rest) > 1:
        return str(kind), index, f"{rest[0]}.{rest[1]}"
    own = list(cells_of(data[kind][index])) if index < len(data.get(kind, ())) else []
    # A fault of a whole row goes to the first key that its message names.
    keys = rest[:1] or re.findall(r"'(\w+)'", fault.message)
    named = (column for key in keys for column in (*own, *usual) if key in (column, column.partition(".")[0]))
    return str(kind), index, next(named, usual[0])


def faults_by_cell(data: Row, faults: Iterable[Fault]) -> dict[str, dict[int, dict[str, str]]]:
    found: dict[str, dict[int, dict[str, str]]] = defaultdict(dict)
    for fault in faults:
        kind, index, column = cell_of(data, fault)
        unfilled = (kind, column) == ("chains", "functions") and {column, "branches"}.isdisjoint(data[kind][index])
        message = _UNFILLED_CHAIN if unfilled else fault.message.replace("this key is required; add it", "is required")
        found[kind].setdefault(index, {}).setdefault(column, message)
    return dict(found)


def row_faults(data: Row, kind: str, index: int) -> dict[str, str]:
    """What a row shows by itself. That is quick, while the whole scenario takes a while to check."""
    model, row = ENTRIES[kind][0], data[kind][index]
    try:
        with priced_by(data.get("cost_period")):
            model.model_validate({key: value for key, value in row.items() if (kind, key) != ("hosts", "site")})
    except ValidationError as error:
        return faults_by_cell(data, describe_errors(error, model, (kind, index)))[kind][index]
    return {}


def block(data: Row, kind: str, faults: Row, wanted: slice, search: str, by: str, down: bool) -> Row:
    """Some of the rows that hold `search`, in the order of the column `by`, and the number of all that do."""
    rows, sought = rows_of(data, kind), search.strip().casefold()
    order = [
        n for n, row in enumerate(rows) if not sought or any(sought in str(one).casefold() for one in row.values())
    ]
    if by:
        key, _, inner = by.partition(".")
        order.sort(key=lambda index: _rank(kind, key, inner, rows[index].get(key)), reverse=down)
    own = faults.get(kind, {})
    shown = [{"kind": kind, "index": n, "cells": cells_of(rows[n]), "faults": own.get(n, {})} for n in order[wanted]]
    return {"rows": shown, "count": len(order)}


def _rank(kind: str, key: str, inner: str, value: Any) -> tuple[int, float, str]:
    """Quantities by their size, whatever their units, then text, and then empty cells."""
    from nfvplan.formats.tables.vocabulary import VOCABULARY

    value = value.get(inner) if inner and isinstance(value, dict) else value
    term = VOCABULARY.get(kind, {}).get(f"{key}.{inner}" if inner else key)
    holds = term.holds if term else resource_dimension(inner)
    if not isinstance(holds, str):
        with suppress(ValueError):
            return 0, holds.parse(value, signed=True), ""
    return 1 + (value is None), 0.0, str(value).casefold()


def with_cell(data: Row, kind: str, index: int, column: str, text: str) -> Row:
    if kind == SETTINGS:
        path = list(_settings(data))[index]
        return with_value(data, path, value_of(path[-1], text)) or {}
    row, (key, _, inner) = data[kind][index], column.partition(".")
    if key not in SPREAD:
        is_name = column in ("from", "to") and any(site.get("name") == text for site in data.get("sites", ()))
        edited = with_value(data, (kind, index, column), text if is_name else value_of(column, text))
        return _renamed(edited, kind, row.get("name"), text.strip()) if column == "name" else edited
    if key == "capacity" and text.strip().lower() == "unlimited":
        return with_value(data, (kind, index, key), "unlimited")
    return with_value(data, (kind, index, key, inner), value_of("", text))


def _renamed(data: Row, kind: str, old: Any, new: str) -> Row:
    """Mentions stay as they are if the name is not clearly this entry's, before or after."""
    names = [row.get("name") for row in data[kind]]
    if not old or old in names or names.count(new) != 1:
        return data

    def follow(value: Any) -> Any:
        return [follow(item) for item in value] if isinstance(value, list) else new if value == old else value

    for other, key in (mention.split(".") for mention in _MENTIONS.get(kind, "").split()):
        if other in data:
            rows = [row if (now := follow(row.get(key))) == row.get(key) else row | {key: now} for row in data[other]]
            data = data | {other: rows}
    return data
