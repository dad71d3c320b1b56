"""Makes the entries of different files agree on the names of sites, tags and resources."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from nfvplan.formats.tables.table import Table
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume
from nfvplan.model.units import usual_resource

Row = dict[str, Any]
_SITE_KEYS = {"links": ("from", "to"), "demands": ("from", "to"), "hosts": ("site",), "running": ("site",)}
_OFFERS, _NEEDS = ("capacity", "quota"), ("resources", "resources_per_mbps", "max_vm")


def _entries(holder: Row, kind: str) -> list[Row]:
    return [row for row in holder[kind] if isinstance(row, dict)] if isinstance(holder.get(kind), list) else []


def _labels(row: Row, key: str) -> list[str]:
    given = [row[key]] if isinstance(row.get(key), str) else row.get(key)
    return [label for label in given if isinstance(label, str)] if isinstance(given, list) else []


def _placed(data: Row) -> Iterator[Row]:
    """The entries that may have `only` and `never`."""
    for row in (*_entries(data, "functions"), *_entries(data, "deployments")):
        yield from (row, *_entries(row, "components"))


def detach(data: Row) -> None:
    """Copies the entries that are changed here, which may be the caller's own."""
    for kind in ("sites", "hosts", "functions", "deployments", "flavors", "components", "links", "demands", "running"):
        if isinstance(data.get(kind), list):
            data[kind] = [dict(row) if isinstance(row, dict) else row for row in data[kind]]
            for row in _entries(data, kind) if kind in ("sites", "functions") else ():
                detach(row)


def choose_site_names(data: Row, table: Table) -> None:
    """Of a table's columns of names, such as an ID and a name, the one that other entries use most names the sites."""
    places = [(row, key) for kind, keys in _SITE_KEYS.items() for row in _entries(data, kind) for key in keys]
    uses = Counter(row[key] for row, key in places if isinstance(row.get(key), str))
    whole = {header: names for header, names in table.names.items() if len(set(names) - {None}) == len(names)}
    chosen = next(iter(table.names))
    if whole and not table.named_by_rule:
        chosen = max(whole, key=lambda header: sum(uses[name] for name in whole[header]))
    for row, name in zip(table.rows, table.names[chosen], strict=True):
        if name is not None and name != (old := row.get("name")):
            row["name"] = name
            for host in (host for host in _entries(row, "hosts") if host.get("name") == f"{old}-server"):
                host["name"] = f"{name}-server"
    others = [header for header in table.names if header != chosen]
    assume(table.source, f"the column {chosen!r} names the sites; other entries may also use {few(map(repr, others))}")
    meanings: dict[str | None, set[str]] = defaultdict(set)
    for header in others:
        for other, row in zip(table.names[header], table.rows, strict=True):
            meanings[other].add(row.get("name", ""))
    taken = {label for row in _entries(data, "sites") for key in ("name", "tags") for label in _labels(row, key)}
    taken |= {label for row in _entries(data, "hosts") for key in ("name", "tags") for label in _labels(row, key)}
    names = {other: min(meant) for other, meant in meanings.items() if len(meant) == 1 and other not in taken}
    for row, key in places:
        if isinstance(row.get(key), str):
            row[key] = names.get(row[key], row[key])
        elif isinstance(row.get(key), list):
            row[key] = [names.get(label, label) for label in _labels(row, key)]
    for row in (*_placed(data), *_entries(data, "demands")):
        for key in (key for key in ("only", "never") if names.keys() & _labels(row, key)):
            row[key] = [names.get(label, label) for label in _labels(row, key)]
        if isinstance(row.get("cost_at"), dict):
            row["cost_at"] = {names.get(site, site): cost for site, cost in row["cost_at"].items()}


def join_tags(data: Row, tables: list[Table]) -> None:
    """In a table, a tag means the same in any case. A row gets each spelling, so that every rule finds it."""
    rows = [(table, row) for table in tables for row in table.rows if row.get("tags")]
    spellings: dict[str, dict[str, None]] = defaultdict(dict)
    for _, row in rows:
        for tag in _labels(row, "tags"):
            spellings[tag.lower()][tag] = None
    users = (*_placed(data), *_entries(data, "demands")) if rows else ()
    used: list[tuple[Row, str]] = [(row, key) for row in users for key in ("only", "never") if key in row]
    used += [(row, key) for row in users for key in ("from", "to") if isinstance(row.get(key), list)]
    for label in (label for row, key in used for label in _labels(row, key)):
        if label.lower() in spellings:
            spellings[label.lower()][label] = None
    joined: dict[str, dict[str, None]] = defaultdict(dict)
    for table, row in rows:
        groups = [spellings[tag.lower()] for tag in _labels(row, "tags")]
        if mixed := [" and ".join(map(repr, group)) for group in groups if len(group) > 1]:
            row["tags"] = list({tag: None for group in groups for tag in group})
            joined[table.source] |= dict.fromkeys(mixed)
    for source, mixed_tags in joined.items():
        assume(source, f"these tags differ only in case, and count as one: {few(mixed_tags)}")


def join_resources(data: Row) -> None:
    """Where a function asks for `ram` and the sites have `memory`, both become `memory`.

    Spellings that are each on offer may be meant as different resources, and stay.
    """
    rows = [*_placed(data), *_entries(data, "flavors")]
    rows += [row for site in _entries(data, "sites") for row in (site, *_entries(site, "hosts"))]
    maps = [(row, key) for row in rows for key in (*_OFFERS, *_NEEDS) if isinstance(row.get(key), dict)]
    shapes = {(key in _OFFERS, tuple(map(str, row[key]))) for row, key in maps}
    offered = {name for offer, names in shapes if offer for name in names}
    groups: dict[str, set[str]] = defaultdict(set)
    for name in {name for _, names in shapes for name in names}:
        groups[usual_resource(name)].add(name)
    renamed: dict[str, str] = {}
    for usual, names in sorted(groups.items()):
        apart = any(len(names.intersection(shape)) > 1 for _, shape in shapes)
        if len(names) > 1 and not names <= offered and not apart:
            # Tables put names in lower case, so a capital is the spelling of the tool that needs it.
            name = usual if usual in ("cpu", "memory", "disk") or "hugepages" in usual else min(names)
            renamed |= dict.fromkeys(names, name)
            assume("", f"the resources {' and '.join(map(repr, sorted(names)))} count as one, {name}")
    for row, key in maps if renamed else ():
        row[key] = {renamed.get(name, name): amount for name, amount in row[key].items()}
