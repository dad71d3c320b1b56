"""Gives a graph's attributes the model's names and units, and accounts for those that are not read."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from nfvplan.formats.accounting import SAMPLED_VALUES, Unread, folded, know, looks_binding, pass_over, squeezed
from nfvplan.formats.networks.graph import Graph, Row
from nfvplan.formats.tables.cells import Cell
from nfvplan.formats.tables.columns import Column, column_by_rule, column_named
from nfvplan.formats.tables.values import UNLIMITED, fault_of, read_cells, remark_on
from nfvplan.formats.tables.vocabulary import has_no_bearing
from nfvplan.model.errors import suggestion
from nfvplan.model.remarks import assume
from nfvplan.model.table import ColumnRules

REMEDY = "map an attribute to a key under 'topology.attributes', or list it under 'ignore'"
_PARTS = {"sites": "node", "links": "edge"}
# Those that `Graph` reads by these names.
_OWN = {
    "sites": "id label name pos latitude lat longitude lon lng",
    "links": "source target latency delay dist linkspeedraw linklabel bandwidth capacity bw",
}
# The keys that a likely name may fill. An edge's `cost` is not among them, as it is mostly a routing metric.
_GUESSED = {"sites": ("capacity.", "lat", "lon"), "links": ("latency", "length", "bandwidth")}
_MAPPED = {
    "sites": ("capacity.", "quota.", "lat", "lon", "tags", "setup_cost", "price_factor", "speed_factor"),
    "links": ("latency", "length", "bandwidth", "cost", "queue"),
}
_DEFAULT_UNITS = {"latency": "ms", "length": "km", "bandwidth": "Mbps", "capacity.memory": "GiB"}
_OTHER_NAMES = {"nodecap": "cpu", "linkfwdcap": "bandwidth"}  # as coord-sim has them
# By key: the graph's attributes that state its unit, as FNSS writes them.
_STATED_UNITS = {
    "bandwidth": ("capacityunit", "bandwidthunit"),
    "latency": ("delayunit", "latencyunit"),
    "length": ("distanceunit", "lengthunit"),
}
# Drawings, the Topology Zoo's provenance, and TopoHub's statistics.
_NO_BEARING = """
    id key label name type graphics labelgraphics x y z color colour size shape directed multigraph creator version
    country internal hyperedge geocodeid geocodeappend geocodecountry linktype linknote
    access backbone classification commercial customer datemodifier datemonth dateobtained datetype dateyear developed
    geoextent geolocation ix lastaccess lastprocessed layer network networkdate provenance source sourcegitversion
    testbed toolsetversion transit stats ecmpfwd ecmpbwd nodedefault edgedefault granularity time origin
"""
_WITHOUT_BEARING = set(_NO_BEARING.split())


def read_attributes(graph: Graph, rules: ColumnRules) -> Graph:
    """The graph with only the attributes that are read."""
    nodes, edges = [node for _, node in graph.nodes], [edge for *_, edge in graph.edges]
    names = {name for row in (*nodes, *edges) for name in row}
    if "dist" in names and "dist" not in rules and any(node.keys() & {"lat", "pos", "Latitude"} for node in nodes):
        assume(graph.source, "where both ends have coordinates, those give the latency, and not 'dist'")
    for name in (name for name in rules if folded(name) not in map(folded, names)):
        raise graph.fail(f"'attributes' names {name!r}, which no node or edge has; {suggestion(name, names)}")
    stated = {squeezed(name): str(value) for name, value in graph.attributes.items()}
    units = {key: stated[name] for key, names_ in _STATED_UNITS.items() for name in names_ if name in stated}
    for name, value in graph.attributes.items():
        if not any(squeezed(name) in known for known in _STATED_UNITS.values()):
            _pass_over(graph, "graph", name, [value])
    by_name = {folded(name): rule for name, rule in rules.items()}
    nodes, edges = _read(graph, "sites", nodes, by_name, {}), _read(graph, "links", edges, by_name, units)
    return replace(
        graph,
        nodes=[(key, node) for (key, _), node in zip(graph.nodes, nodes, strict=True)],
        edges=[(a, b, edge) for (a, b, _), edge in zip(graph.edges, edges, strict=True)],
    )


def _read(graph: Graph, kind: str, rows: list[Row], rules: ColumnRules, units: dict[str, str]) -> list[Row]:
    given: dict[str, dict[int, Any]] = defaultdict(dict)
    for index, row in enumerate(rows):
        for name in (name for name, value in row.items() if value not in (None, "")):
            given[name][index] = row[name]
    read, taken = [Row() for _ in rows], dict[str, str]()
    own = {name: rank for rank, name in enumerate(_OWN[kind].split())}
    zoo = "linkspeedraw" in map(str.lower, given)
    for name in sorted(given, key=lambda name: (folded(name) not in rules, own.get(name.lower(), len(own)))):
        if zoo and name.lower() in ("linkspeed", "linkspeedunits") and folded(name) not in rules:
            continue  # they say the same as LinkSpeedRaw
        column, values = _column(graph, kind, name, rules, units), given[name]
        key, cause = column.key if column else "", ""
        if key and key != "tags" and (other := taken.setdefault(key, name)) != name and given[other].keys() & values:
            cause = f"{other!r} gives {key}"
        elif name.lower() in own and not (column and (column.mapped or column.unit)):
            for index, value in values.items():
                read[index][name.lower()] = value
        elif column is None:
            _pass_over(graph, _PARTS[kind], name, list(values.values()))
        elif key:
            cause = _fill(graph, column, values, read)
        if cause:
            _pass_over(graph, _PARTS[kind], name, [], cause)
    return read


def _column(graph: Graph, kind: str, name: str, rules: ColumnRules, units: dict[str, str]) -> Column | None:
    if rule := rules.get(folded(name)):
        try:
            column = column_by_rule(kind, name, rule)
        except ValueError as error:
            raise graph.fail(f"the rule for the attribute {name!r}: {error}") from None
        if rule.keep or (column.keys and not column.key.startswith(_MAPPED[kind])):
            raise graph.fail(f"the attribute {name!r} cannot give {'keep' if rule.keep else column.key}; remove that")
    else:
        found = column_named(kind, _OTHER_NAMES.get(squeezed(name), name))
        if found is None or not found.key.startswith(_GUESSED[kind]):
            return None
        column = found
    return replace(column, header=name, unit=column.unit or units.get(column.key, ""))


def _fill(graph: Graph, column: Column, given: dict[int, Any], read: list[Row]) -> str:
    """Puts an attribute's values under its key, or says why not."""
    cells: dict[int, Cell] = {index: str(value).strip() for index, value in given.items()}
    values = read_cells(set(cells.values()), column, ".", False)
    faults = (f"{value} is no number" if value == UNLIMITED else fault_of(column, value) for value in values.values())
    if cause := min(filter(None, faults), default=""):
        if column.mapped:
            raise graph.fail(f"the attribute {column.header!r} cannot be read as {column.key}, as {cause}; mend it")
        return cause
    for index, cell in cells.items():
        if (value := values[cell]) is None:
            continue
        if len(column.keys) > 1:
            read[index].setdefault(column.keys[0], {})[column.keys[1]] = value
        elif column.key == "tags":
            read[index]["tags"] = [*read[index].get("tags", ()), *value]
        else:  # `mbps` comes before a speed in the Zoo's labels
            read[index]["mbps" if column.key == "bandwidth" else column.key] = value
    if column.mapped:
        remark_on(graph.source, column, values, ".", False)
    else:
        unit = column.unit or _DEFAULT_UNITS.get(column.key)
        assume(graph.source, f"the attribute {column.header!r} is read as {column.key}{f', in {unit}' if unit else ''}")
    return ""


def _pass_over(graph: Graph, part: str, name: str, values: list[Any], cause: str = "") -> None:
    if cause or not (squeezed(name) in _WITHOUT_BEARING or has_no_bearing(name)):
        binding = (
            bool(cause) or looks_binding(name, values[:SAMPLED_VALUES]) or squeezed(name).endswith(("unit", "units"))
        )
        remedy = REMEDY if part != "graph" else "list an attribute under 'ignore' to plan without it"
        pass_over(Unread(graph.source, f"{part} attribute", name, binding, remedy, cause))
    else:
        know(name)
