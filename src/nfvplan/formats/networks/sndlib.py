"""SNDlib's networks and demand matrices, as text and as XML."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nfvplan.formats.accounting import Unread, looks_binding, pass_over
from nfvplan.formats.networks.graph import Graph
from nfvplan.model.remarks import assume, warn

# Nodes of SNDlib's networks whose drawing coordinates could pass for degrees are only numbered.
_NUMBERED = re.compile(r"N?\d+")
_SHAPES = {"NODES": r"w(\(ww\))?", "LINKS": r"w\(ww\)wwww\((ww)*\)", "DEMANDS": r"w\(ww\)www"}
_UNIT = re.compile(r"([KMGT]?)BITS?(?:PER|/)S(?:EC)?")
_READ = {
    "network": "meta networkStructure demands",
    "networkStructure": "nodes links",
    "nodes": "node",
    "node": "coordinates",
    "coordinates": "x y",
    "links": "link",
    "link": "source target preInstalledModule",
    "preInstalledModule": "capacity",
    "demands": "demand",
    "demand": "source target demandValue routingUnit",
}
_LIMITS = ("admissiblePaths", "maxPathLength")


def read_sndlib_xml(graph: Graph, root: Any) -> Graph:
    def text(element: Any, path: str) -> str:
        return str(element.findtext(path, "")).strip()

    graph.geographic = root.find(".//nodes[@coordinatesType='geographical']") is not None
    graph.attributes = {one.tag: (one.text or "").strip() for one in root.findall("meta/*")}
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
    unread = (
        child.tag
        for parent in root.iter()
        if parent.tag in _READ
        for child in parent
        if child.tag not in _READ[parent.tag].split() and "".join(child.itertext()).strip("0. \n\t")
    )
    return _finish(graph, unread)


def read_sndlib(path: Path, text: str) -> Graph:
    graph, section, depth, unread = Graph(str(path)), "", 0, list[str]()
    for number, line in enumerate(text.split("\n"), 1):
        words = re.findall(r"[()]|[^\s()]+", line.partition("#")[0])
        if not words or line.startswith("?"):
            continue
        if depth == 0:
            section = words[0].upper()
        elif depth == 1 and words != [")"]:
            shape = "".join(word if word in "()" else "w" for word in words)
            if section in _SHAPES and not re.fullmatch(_SHAPES[section], shape):
                raise graph.fail(f"is not a line of {section} as SNDlib writes them; mend it", number)
            unread += _read_line(graph, section, words)
        depth = max(0, depth + words.count("(") - words.count(")"))
    if depth:
        raise graph.fail(f"ends inside {section}; check that the file is whole")
    if all(_NUMBERED.fullmatch(name) for name, _ in graph.nodes):
        graph.geographic = False
    return _finish(graph, unread)


def _read_line(graph: Graph, section: str, words: list[str]) -> list[str]:
    """Returns what the line says that is not read, by its name in SNDlib's XML."""
    if section == "NODES":
        graph.nodes.append((words[0], dict(zip(("lon", "lat"), words[2:4], strict=False))))
    elif section == "LINKS":
        graph.edges.append((words[2], words[3], {"capacity": words[5]}))
        costs = zip(("cost", "routingCost", "setupCost"), words[6:9], strict=True)
        return [name for name, cost in costs if cost.strip("0.")] + ["additionalModules"] * (words[10] != ")")
    elif section == "DEMANDS":
        graph.demands.append((words[2], words[3], words[6]))
        return ["maxPathLength"] * (words[7].upper() != "UNLIMITED")
    elif section == "META":
        name, _, value = " ".join(words).partition("=")
        graph.attributes |= {name.strip(): value.strip()} if value else {}
    else:
        return ["admissiblePaths" if section == "ADMISSIBLE_PATHS" else section]
    return []


def _finish(graph: Graph, unread: Iterable[str]) -> Graph:
    for name in dict.fromkeys(unread):
        binding = name in _LIMITS or looks_binding(name)
        pass_over(Unread(graph.source, "key", name, binding, "list a key under 'ignore' to plan without it"))
    pairs = {(a, b) for a, b, _ in graph.edges}
    mirrored = bool(pairs) and all((b, a) in pairs for a, b in pairs)
    graph.directed = mirrored and any(edge["capacity"].strip("0.") for *_, edge in graph.edges)
    if mirrored and not graph.directed:
        graph.edges = [edge for edge in graph.edges if edge[0] <= edge[1]]
        assume(graph.source, "each link is listed once for each direction, and was read as one two-way link")
    stated = graph.attributes.pop("unit", "")
    if unit := _UNIT.fullmatch(stated.upper()):
        graph.traffic_unit = f"{unit[1]}bps"
        for *_, edge in graph.edges:
            edge["capacity"] += graph.traffic_unit if edge["capacity"] else ""
    elif stated:
        warn(graph.source, f"its unit {stated!r} is not known, so Mbps is used; scale it with 'topology.demands.total'")
    if graph.edges:
        assume(graph.source, f"an installed capacity is read in {graph.traffic_unit}, and 0 as still to be bought")
    return graph
