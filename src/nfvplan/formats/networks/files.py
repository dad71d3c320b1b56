"""Parsers of topology files."""

import html
import re
from pathlib import Path
from typing import Any

from nfvplan.formats.document import DEEPEST_NESTING
from nfvplan.formats.foreign import foreign_xml
from nfvplan.formats.networks.graph import Graph, Row
from nfvplan.formats.networks.sndlib import read_sndlib_xml
from nfvplan.formats.parts import Part
from nfvplan.formats.text import LARGEST_FILE, open_bytes

_GML_KEYS = ("graph", "directed", "node", "edge", "id", "source", "target")


def read_xml(path: Path) -> Graph:
    from defusedxml import DefusedXmlException, ElementTree

    graph, depth = Graph(str(path)), 0
    try:
        with open_bytes(path) as file:
            if path.stat().st_size > LARGEST_FILE // 4:
                raise graph.fail(f"is larger than the limit of {LARGEST_FILE >> 22} MiB for XML; split it")
            for event, root in ElementTree.iterparse(file, ("start", "end")):
                root.tag = root.tag.rpartition("}")[2]
                if (depth := depth + (1 if event == "start" else -1)) > DEEPEST_NESTING:
                    raise graph.fail(f"is nested deeper than {DEEPEST_NESTING} levels; check the file")
    except DefusedXmlException:
        raise graph.fail("defines XML entities, which are not read; remove its DOCTYPE") from None
    except (SyntaxError, LookupError, ValueError) as error:
        line, column = getattr(error, "position", (1, 0))
        message = f"is not valid XML at column {column + 1}; check its tags, quotes and encoding, and that it is whole"
        raise graph.fail(message, line) from None
    if root.tag == "graphml":
        return _graphml(graph, root)
    if root.tag != "network" or (root.find("networkStructure") is None and root.find(".//node[@id]") is None):
        raise foreign_xml(path, root)
    return read_sndlib_xml(graph, root)


def _graphml(graph: Graph, root: Any) -> Graph:
    keys = {key.get("id"): key for key in root.findall("key")}

    def attributes(element: Any) -> Row:
        given = {key: one.findtext("default") for key, one in keys.items() if one.get("for") in (element.tag, "all")}
        given |= {data.get("key"): data.text for data in element.findall("data")}
        named = {key: keys[key].get("attr.name", key) if key in keys else key for key in given}
        return {named[key] or "": text for key, text in given.items() if text and text.strip()}

    if len(root.findall(".//graph")) != 1 or root.findall(".//hyperedge"):
        raise graph.fail("must hold exactly one graph, without hyperedges; flatten it")
    graph.directed = root.find("graph").get("edgedefault") == "directed"
    graph.attributes = attributes(root.find("graph"))
    graph.nodes = [(node.get("id", ""), attributes(node)) for node in root.iter("node")]
    for edge in root.iter("edge"):
        if edge.get("directed", str(graph.directed).lower()) != str(graph.directed).lower():
            raise graph.fail("mixes directed and undirected edges; use one kind")
        graph.edges.append((edge.get("source", ""), edge.get("target", ""), attributes(edge)))
    return graph


def read_gml(path: Path, text: str) -> Graph:
    graph, stack, key = Graph(str(path)), [list[tuple[str, Any]]()], None
    for token in re.finditer(r'"[^"]*"|#[^\n]*|[\[\]"]|[^\s\[\]"]+', text):
        word = token[0]
        if word.startswith("#"):
            continue
        if (
            word == '"'
            or len(stack) > DEEPEST_NESTING
            or word == ("]" if key or len(stack) == 1 else "[")
            or (word == "[" and not key)
        ):
            raise graph.fail(
                f"is not valid GML at {word[:20]!r}; check its brackets and quotes",
                text.count("\n", 0, token.start()) + 1,
            )
        if word == "]":
            stack.pop()
        elif key is None:
            key = word.lower() if word.lower() in _GML_KEYS else word
        else:
            value: Any = [] if word == "[" else html.unescape(word.strip('"'))
            stack[-1].append((key, value))
            stack, key = stack + [value] * (word == "["), None
    if len(stack) > 1 or key or not isinstance(body := dict(stack[0]).get("graph"), list):
        raise graph.fail("holds no whole 'graph [ ... ]'; check that the file is complete")
    graph.directed = dict(body).get("directed") == "1"
    graph.attributes = {key: value for key, value in body if key not in ("node", "edge")}
    for kind, entry in ((kind, dict(entry)) for kind, entry in body if isinstance(entry, list)):
        if kind == "node":
            graph.nodes.append((str(entry.get("id")), entry))
        elif kind == "edge":
            graph.edges.append((str(entry.get("source")), str(entry.get("target")), entry))
    return graph


def read_node_link(part: Part) -> Graph:
    def attributes(entry: Part) -> Row:
        return {key: value.data for key, value in entry.entries().items()}

    if not part.entries().keys() & {"edges", "links"}:
        raise part.fail("is a graph with 'nodes', but neither 'links' nor 'edges'; add one, even if it is empty")
    graph = Graph(part.file, directed=part["directed"].flag())
    own = ("nodes", "edges", "links", "graph", "demands")
    graph.attributes = {
        key: value for key, value in (attributes(part) | attributes(part["graph"])).items() if key not in own
    }
    graph.attributes |= {"demands": part["demands"].data} if part["demands"] else {}
    for node in part["nodes"].items():
        position = dict(zip(("lon", "lat"), (value.data for value in node["pos"].items()), strict=False))
        graph.nodes.append((node["id"].text(), position | attributes(node)))
    graph.edges = [
        (edge["source"].text(), edge["target"].text(), attributes(edge))
        for edge in (part["edges"] or part["links"]).items()
    ]
    rows = part["graph"]["demands"].entries()
    graph.demands = [
        (source, target, amount.number()) for source, row in rows.items() for target, amount in row.entries().items()
    ]
    return graph
