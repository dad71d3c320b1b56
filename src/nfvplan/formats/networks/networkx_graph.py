"""A NetworkX graph, which is then read like a topology file."""

from typing import Any

from nfvplan.formats.networks.graph import Graph, Row
from nfvplan.formats.objects import is_graph, plain
from nfvplan.model.remarks import assume

SOURCE = "networkx.Graph"
# In a file, these could mean anything. Whoever sets them in Python means the scenario's keys.
_KEYS = ("capacity.", "quota.", "tags", "setup_cost", "price_factor", "speed_factor", "queue")
_ELSEWHERE = {
    "hosts": "list them under the scenario's 'hosts', each with its 'site'",
    "oneway": "use a DiGraph, or list that link under the scenario's 'links'",
}


def take_graph(data: Row) -> list[Graph]:
    """Reads the graph under a scenario's `topology`, if there is one, and leaves the rest of that key in `data`."""
    given = data.get("topology")
    keys: Row = dict(given) if isinstance(given, dict) else {"source": given}
    if not is_graph(network := keys.pop("source", None)):
        return []
    graph = Graph(SOURCE, directed=network.is_directed(), attributes=plain(network.graph))
    graph.nodes = [(_name(node), _attributes(values)) for node, values in network.nodes(data=True)]
    graph.edges = [(_name(a), _name(b), _attributes(values)) for a, b, values in network.edges(data=True)]
    if any("pos" in node and not node.keys() & {"lat", "latitude", "Latitude"} for _, node in graph.nodes):
        assume(SOURCE, "'pos' may be only a drawing, and is not used; give nodes 'lat' and 'lon' to place them")
    for a, b, edge in graph.edges:
        if edge.get("bandwidth", edge.get("capacity")) == 0:  # which a file means as unknown, and so as unlimited
            raise graph.fail(f"the edge {a}–{b} has a bandwidth of 0; remove the edge, or the attribute for no limit")
    names = {name for *_, values in (*graph.nodes, *graph.edges) for name in values}
    for name in sorted(names & _ELSEWHERE.keys()):
        raise graph.fail(f"the attribute {name!r} cannot be read from a graph; {_ELSEWHERE[name]}")
    rules = {name: name for name in sorted(names) if name in _KEYS or name.startswith(_KEYS[:2])}
    if rules and isinstance(own := keys.get("attributes", {}), dict):
        keys["attributes"] = rules | own
    data["topology"] = keys
    return [graph]


def _name(node: Any) -> str:
    return str(node if isinstance(node, tuple) else plain(node))


def _attributes(given: Row) -> Row:
    flat: Row = {}
    for name, value in plain(given).items():
        if name in ("capacity", "quota") and isinstance(value, dict):
            flat |= {f"{name}.{resource}": amount for resource, amount in value.items()}
        else:
            flat[str(name)] = "; ".join(map(str, value)) if name == "tags" and isinstance(value, list) else value
    return flat
