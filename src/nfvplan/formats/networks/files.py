"""Parsers of topology files."""

import html
import re
from pathlib import Path
from typing import Any

from nfvplan.formats.document import DEEPEST_NESTING
from nfvplan.formats.networks.graph import Graph, Row
from nfvplan.formats.parts import Part
from nfvplan.formats.text import LARGEST_FILE, open_bytes
from nfvplan.model.remarks import assume

# Nodes of SNDlib's networks whose drawing coordinates could pass for degrees are only numbered.
_NUMBERED = re.compile(r"N?\d+")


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
        raise graph.fail(
            f"is not valid XML ({error}); mend it, or save it again", getattr(error, "position", [None])[0]
        ) from None
    if root.tag not in ("graphml", "network"):
        raise graph.fail("is XML, but neither GraphML nor SNDlib's; save it as GraphML")
    return _graphml(graph, root) if root.tag == "graphml" else _sndlib_xml(graph, root)


def _graphml(graph: Graph, root: Any) -> Graph:
    keys = {key.get("id"): key for key in root.findall("key")}

    def attributes(element: Any) -> Row:
        given = {key: one.findtext("default") for key, one in keys.items() if one.get("for") in (element.tag, "all")}
        given |= {data.get("key"): data.text for data in element.findall("data")}
        return {
            keys[key].get("attr.name", key or "").lower(): text for key, text in given.items() if key in keys and text
        }

    if len(root.findall(".//graph")) != 1 or root.findall(".//hyperedge"):
        raise graph.fail("must hold exactly one graph, without hyperedges; flatten it")
    graph.directed = root.find("graph").get("edgedefault") == "directed"
    graph.nodes = [(node.get("id", ""), attributes(node)) for node in root.iter("node")]
    for edge in root.iter("edge"):
        if edge.get("directed", str(graph.directed).lower()) != str(graph.directed).lower():
            raise graph.fail("mixes directed and undirected edges; use one kind")
        graph.edges.append((edge.get("source", ""), edge.get("target", ""), attributes(edge)))
    return graph


def _sndlib_xml(graph: Graph, root: Any) -> Graph:
    def text(element: Any, path: str) -> str:
        return str(element.findtext(path, "")).strip()

    graph.geographic = root.find(".//nodes[@coordinatesType='geographical']") is not None
    graph.nodes = [
        (node.get("id", ""), {"lon": text(node, "coordinates/x"), "lat": text(node, "coordinates/y")})
        for node in root.iter("node")
    ]
    graph.edges = [
        (text(one, "source"), text(one, "target"), {"capacity": text(one, "preInstalledModule/capacity")})
        for one in root.iter("link")
    ]
    graph.demands = [
        (text(one, "source"), text(one, "target"), text(one, "demandValue") or "missing") for one in root.iter("demand")
    ]
    return _finish_sndlib(graph)


def read_sndlib(path: Path, text: str) -> Graph:
    graph, section, depth = Graph(str(path)), "", 0
    for number, line in enumerate(text.split("\n"), 1):
        words = re.findall(r"[()]|[^\s()]+", line.partition("#")[0])
        if not words or line.startswith("?"):
            continue
        if depth == 0:
            section = words[0].upper()
        elif depth == 1 and words != [")"] and section in ("NODES", "LINKS", "DEMANDS"):
            shape = "".join(word if word in "()" else "w" for word in words)
            if not re.fullmatch(
                {"NODES": r"w(\(ww\))?", "LINKS": r"w\(ww\)wwww\((ww)*\)", "DEMANDS": r"w\(ww\)www"}[section], shape
            ):
                raise graph.fail(f"is not a line of {section} as SNDlib writes them; mend it", number)
            if section == "NODES":
                graph.nodes.append((words[0], dict(zip(("lon", "lat"), words[2:4], strict=False))))
            elif section == "LINKS":
                graph.edges.append((words[2], words[3], {"capacity": words[5]}))
            else:
                graph.demands.append((words[2], words[3], words[6]))
        depth = max(0, depth + words.count("(") - words.count(")"))
    if depth:
        raise graph.fail(f"ends inside {section}; check that the file is whole")
    if all(_NUMBERED.fullmatch(name) for name, _ in graph.nodes):
        graph.geographic = False
    return _finish_sndlib(graph)


def _finish_sndlib(graph: Graph) -> Graph:
    pairs = {(a, b) for a, b, _ in graph.edges}
    graph.directed = (
        bool(pairs)
        and all((b, a) in pairs for a, b in pairs)
        and any(edge["capacity"].strip("0.") for *_, edge in graph.edges)
    )
    if not graph.directed and pairs and all((b, a) in pairs for a, b in pairs):
        graph.edges = [edge for edge in graph.edges if edge[0] <= edge[1]]
        assume(graph.source, "each link is listed once for each direction, and was read as one two-way link")
    assume(
        graph.source,
        "an installed capacity is read in Mbps, and 0 as still to be bought; modules and their costs are not used",
    )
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
            key = word.lower()
        else:
            value: Any = [] if word == "[" else html.unescape(word.strip('"'))
            stack[-1].append((key, value))
            stack, key = stack + [value] * (word == "["), None
    if len(stack) > 1 or key or not isinstance(body := dict(stack[0]).get("graph"), list):
        raise graph.fail("holds no whole 'graph [ ... ]'; check that the file is complete")
    graph.directed = dict(body).get("directed") == "1"
    for kind, entry in ((kind, dict(entry)) for kind, entry in body if isinstance(entry, list)):
        if kind == "node":
            graph.nodes.append((str(entry.get("id")), entry))
        elif kind == "edge":
            graph.edges.append((str(entry.get("source")), str(entry.get("target")), entry))
    return graph


def read_node_link(part: Part) -> Graph:
    def attributes(entry: Part) -> Row:
        return {key.lower(): value.data for key, value in entry.entries().items()}

    graph = Graph(part.file, directed=part["directed"].flag())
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
