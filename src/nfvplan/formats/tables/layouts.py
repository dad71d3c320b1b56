"""From rows as people keep them to entries: servers in a site's row, a row for each direction, parallel links."""

import math
from collections import defaultdict

from nfvplan.formats.tables.table import Row, Table
from nfvplan.formats.tables.values import UNLIMITED
from nfvplan.model.consistency import is_oneway
from nfvplan.model.errors import Fault, InputError, few
from nfvplan.model.remarks import assume, warn
from nfvplan.model.units import LENGTH, MONEY, TIME, TRAFFIC

_IN_SERVICE = ("active", "in service", "live", "up", "ok", "online", "operational", "production", "existing")
_OUT_OF_SERVICE = ("offline", "failed", "retired", "inventory", "inactive", "down", "disabled", "cancelled")
_OUT_OF_SERVICE_STEMS = ("decommission", "deprovision")
_AMOUNTS = {"latency": TIME, "length": LENGTH, "cost": MONEY, "bandwidth": TRAFFIC}
_ENDS = ("from", "to")


def apply_status(table: Table) -> None:
    """What is out of service is left out, unless it is of a kind that other entries may refer to."""
    statuses = [str(row.pop("status", "")).lower() for row in table.rows]
    others = sorted(set(statuses) - {"", *_IN_SERVICE})
    out = [status for status in others if status in _OUT_OF_SERVICE or status.startswith(_OUT_OF_SERVICE_STEMS)]
    lines = few(line for line, status in zip(table.lines, statuses, strict=True) if status in out)
    noun = "instances" if table.kind == "running" else table.kind
    remedy = "choose rows with 'keep' under the table's 'columns'"
    if out and table.kind in ("hosts", "links", "running"):
        assume(table.source, f"left out the {noun} whose status is {few(out)}, on lines {lines}")
        table.keep([status not in out for status in statuses])
    elif out:
        warn(table.source, f"the {table.kind} on lines {lines} are {few(out)}, but count as in service; {remedy}")
    if rest := [status for status in others if status not in out]:
        assume(table.source, f"the {table.kind} whose status is {few(rest)} count as in service; {remedy}")


def _size(table: Table, line: int, amounts: Row | str) -> Row | str:
    if isinstance(amounts, str) or UNLIMITED not in amounts.values():
        return amounts
    if set(amounts.values()) == {UNLIMITED}:
        return UNLIMITED
    message = "a capacity is unlimited as a whole or not at all; give a number for each resource, or for none"
    raise InputError([Fault(message, (), table.source, line)])


def shape_sites(table: Table) -> None:
    """A number of servers, with the size of each or of all, becomes hosts."""
    assumed: dict[str, None] = {}
    for row, line in zip(table.rows, table.lines, strict=True):
        count, each, total = row.pop("servers", None), row.pop("server", {}), row.pop("total", {})
        plain = row.pop("capacity", {})
        if count is None and each:
            count = 1
            warn(table.source, f"line {line} has the size of a server but no number of them, and counts as one")
        if count is None or not isinstance(plain, dict) or not (each.keys() - {"cost"} or total or plain):
            size = _size(table, line, total | plain if isinstance(plain, dict) else plain)
            row |= {"capacity": size} if size else {}
            continue
        if not count:
            continue
        cost = {"cost": each.pop("cost")} if "cost" in each else {}
        total |= {name: plain.pop(name) for name in each if name in plain}
        shares = {name: amount if amount == UNLIMITED else amount / count for name, amount in total.items()}
        for name in (name for name in each if name in shares and not _alike(each[name], shares[name])):
            warn(table.source, f"on line {line}, the total of {name} is not that of the servers, and is not used")
        assumed |= dict.fromkeys(plain)
        size = _size(table, line, shares | plain | each)
        row["hosts"] = [{"name": f"{row.get('name')}-server", "count": count, "capacity": size} | cost]
    if assumed:
        assume(table.source, f"read {few(assumed)} as the size of each server; for a sum, put 'Total' in the header")


def _alike(first: float | str, second: float | str) -> bool:
    return first == second if isinstance(first, str) or isinstance(second, str) else math.isclose(first, second)


def shape_hosts(table: Table) -> None:
    """Servers that are only counted are named by their site and model."""
    if table.rows and not any("capacity" in row for row in table.rows):
        warn(
            table.source,
            "gives no sizes, so these hosts can run nothing; add columns such as 'Cores' and 'RAM (GB)', "
            "or a size for all, as in hosts: {table: FILE, capacity: {cpu: 64}}",
        )
        table.rows = [row | {"capacity": {}} for row in table.rows]
    uses: dict[str, int] = defaultdict(int)
    for row, line in zip(table.rows, table.lines, strict=True):
        model = row.pop("model", None)
        if "name" not in row and "site" in row and (model or "count" in row):
            uses[name := f"{row['site']}-{model or 'server'}"] += 1
            row["name"] = name if uses[name] == 1 else f"{name}.{uses[name]}"
        row |= {"tags": [*row.get("tags", ()), model]} if model and isinstance(row.get("tags", []), list) else {}
        if "capacity" in row:
            row["capacity"] = _size(table, line, row["capacity"])


def shape_links(table: Table, circuits: bool, quiet: bool) -> None:
    """Leaves at most one link in each direction. `circuits` are two-way, whichever end comes first.

    `quiet` is for a matrix, where a cell for each direction needs no note.
    """
    groups: dict[object, list[int]] = defaultdict(list)
    leased = [line for row, line in zip(table.rows, table.lines, strict=True) if _lease(row)]
    if leased:
        assume(table.source, f"the links on lines {few(leased)} are leased whole or not at all")
    for index, row in enumerate(table.rows):
        ends = tuple(str(row.get(end, index)) for end in _ENDS)
        groups[ends if is_oneway(row) else frozenset(ends)].append(index)
    rows, lines, paired, parallel = [], [], list[str](), list[str]()
    for indexes in groups.values():
        group = [table.rows[index] for index in indexes]
        there = [row for row in group if row.get("from") == group[0].get("from")]
        back = [row for row in group if row.get("from") != group[0].get("from")]
        directed = len(there) == len(back) and not circuits and not any("oneway" in row for row in group)
        merged = [_merged(table, table.lines[indexes[0]], part) for part in ([there, back] if directed else [group])]
        name = "–".join(str(group[0].get(end)) for end in _ENDS)
        parallel += [name] * (len(group) > len(merged))
        paired += [name] * directed
        if directed and merged[0] | {end: merged[1][end] for end in _ENDS} == merged[1]:
            merged = merged[:1]
        elif directed:
            merged = [row | {"oneway": True} for row in merged]
        rows += merged
        lines += [table.lines[index] for index in indexes[: len(merged)]]
    table.rows, table.lines = rows, lines
    if paired and not quiet:
        assume(
            table.source,
            f"read two rows as the two directions of one link, not as two links: {few(paired)}; "
            "where they differ, each is one-way",
        )
    if parallel:
        assume(table.source, f"merged parallel links, with all their bandwidth and the worst latency: {few(parallel)}")


def _lease(row: Row) -> bool:
    """A link with a fixed price and no size of module is one module of its whole bandwidth."""
    module = row.get("module")
    if not (isinstance(module, dict) and "cost" in module and "bandwidth" not in module and "bandwidth" in row):
        return False
    row["module"] = {"bandwidth": row.pop("bandwidth"), "max": 1} | module
    return True


def _merged_module(table: Table, line: int, modules: list[Row]) -> Row:
    if any(one | {"max": None} != modules[0] | {"max": None} for one in modules):
        message = "is one of several parallel links with different modules; keep one kind, or add a site between"
        raise InputError([Fault(message, (), table.source, line)])
    most = [one.get("max") for one in modules]
    return modules[0] | {"max": sum(most) if all(isinstance(one, int | float) for one in most) else None}  # type: ignore[arg-type]


def _merged(table: Table, line: int, rows: list[Row]) -> Row:
    """The worst latency and price hold on whichever of the links the traffic takes."""
    if len(rows) == 1:
        return rows[0]
    link = {key: value for row in reversed(rows) for key, value in row.items()}
    if len({("latency" in row, "length" in row and "latency" not in row) for row in rows}) > 1:
        message = "is one of several parallel links, which state their latency in different ways; give each a latency"
        raise InputError([Fault(message, (), table.source, line)])
    for key in link.keys() & _AMOUNTS.keys():
        try:  # a default is still as the user wrote it
            amounts = [_AMOUNTS[key].parse(row[key]) for row in rows if key in row]
        except ValueError as error:
            raise InputError([Fault(str(error), (key,), table.source, line)]) from None
        link[key] = sum(amounts) if key == "bandwidth" else max(amounts)
    if modules := [row["module"] for row in rows if isinstance(row.get("module"), dict)]:
        link["module"] = _merged_module(table, line, modules)
    if not all("bandwidth" in row or "module" in row for row in rows) and "bandwidth" in link:
        assume(table.source, f"the link on line {line} has the bandwidth of those parallel links that state one")
    return link
