"""Turns the nodes and edges of any topology file into sites and links, and says what was merged or left out."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from nfvplan.model.errors import Fault, InputError, few
from nfvplan.model.infrastructure import FIBRE_KM_PER_MS
from nfvplan.model.remarks import assume
from nfvplan.model.units import PLAIN, TIME, TRAFFIC, Dimension

Row = dict[str, Any]
_SITE_KEYS = ("capacity", "quota", "tags", "setup_cost", "price_factor", "speed_factor")
_SPEED = re.compile(r"(\d+(?:\.\d+)?) ?([KMGT])(?:bps|bit/s|b/s|$)")


@dataclass
class ImportedNetwork:
    """Sites and links as rows of a scenario, and the traffic between pairs of sites."""

    source: str
    sites: list[Row]
    links: list[Row]
    matrix: dict[tuple[str, str], float]
    traffic_unit: str  # that of the file; the matrix is in Mbps


@dataclass
class Graph:
    """`to_network` expects the attributes under the names that `read_attributes` gives them."""

    source: str
    nodes: list[tuple[str, Row]] = field(default_factory=list)
    edges: list[tuple[str, str, Row]] = field(default_factory=list)
    demands: list[tuple[str, str, Any]] = field(default_factory=list)
    directed: bool = False
    geographic: bool | None = None  # None if only the range of the coordinates can tell
    attributes: Row = field(default_factory=dict)  # of the graph as a whole
    traffic_unit: str = "Mbps"

    def fail(self, message: str, line: int | None = None) -> InputError:
        return InputError([Fault(message, file=self.source, line=line)])

    def number(
        self, what: str, attributes: Row, keys: str, dimension: Dimension = PLAIN, signed: bool = False
    ) -> float | None:
        key = next((key for key in keys.split() if attributes.get(key) not in (None, "")), None)
        try:
            return None if key is None else dimension.parse(attributes[key], signed)
        except ValueError as error:
            raise self.fail(f"{what}: {key}: {error}") from None

    def to_network(self) -> ImportedNetwork:
        if not self.nodes or len(dict(self.nodes)) < len(self.nodes):
            raise self.fail(
                "two nodes have the same id; give each its own" if self.nodes else "has no nodes; check the file"
            )
        names = self._names()
        for a, b, _ in (*self.edges, *self.demands):
            if a not in names or b not in names:
                raise self.fail(
                    f"an edge or demand names the node {b if a in names else a!r}, which is not listed; add it"
                )
        matrix: dict[tuple[str, str], float] = defaultdict(float)
        for a, b, amount in self.demands:
            traffic = self.number(f"demand {a}–{b}", {"value": amount}, "value") or 0
            matrix[names[a], names[b]] += traffic * TRAFFIC.factors[self.traffic_unit]
        sites = self._sites(names)
        return ImportedNetwork(
            self.source,
            sites,
            self._links(names, sites),
            {pair: n for pair, n in matrix.items() if n},
            self.traffic_unit,
        )

    def _names(self) -> dict[str, str]:
        labels = {key: str(node.get("label") or node.get("name") or key).strip() for key, node in self.nodes}
        uses, names = Counter(labels.values()), dict[str, str]()
        for key, label in labels.items():
            names[key] = label if label and uses[label] == 1 else f"{label or 'node'}-{key}"
            while names[key] != label and names[key] in uses:
                names[key] += "'"
        if shared := [label for label, count in uses.items() if count > 1]:
            assume(self.source, f"nodes that share a label have their id added to it: {few(shared)}")
        return names

    def _sites(self, names: dict[str, str]) -> list[Row]:
        places = {
            key: (
                self.number(f"node {key}", node, "latitude lat", signed=True),
                self.number(f"node {key}", node, "longitude lon lng", signed=True),
            )
            for key, node in self.nodes
        }
        known = {
            key: {"lat": lat, "lon": lon} for key, (lat, lon) in places.items() if lat is not None and lon is not None
        }
        if self.geographic is False or any(
            abs(place["lat"]) > 90 or abs(place["lon"]) > 180 for place in known.values()
        ):
            assume(self.source, "its coordinates are those of a drawing, and are not used")
            known = {}
        return [
            {"name": names[key], **known.get(key, {})} | {name: node[name] for name in _SITE_KEYS if name in node}
            for key, node in self.nodes
        ]

    def _bandwidth(self, what: str, edge: Row) -> float | None:
        if mbps := edge.get("mbps"):
            return float(mbps)
        if bits := self.number(what, edge, "linkspeedraw"):
            return bits / 1e6
        label = str(edge.get("linklabel", ""))
        if len(speeds := _SPEED.findall(label)) == 1 and not re.search(r"[<>]|\d ?[-–x*] ?\d+(\.\d+)? ?[KMGT]", label):
            return TRAFFIC.parse("{}{}bps".format(*speeds[0]))
        return self.number(what, edge, "bandwidth capacity bw", TRAFFIC) or None

    def _links(self, names: dict[str, str], sites: list[Row]) -> list[Row]:
        parallel: dict[tuple[str, str], list[Row]] = defaultdict(list)
        for a, b, edge in self.edges:
            parallel[(b, a) if (b, a) in parallel and not self.directed else (a, b)].append(edge)
        placed, links = {site["name"] for site in sites if "lat" in site}, []
        for (a, b), edges in ((ends, edges) for ends, edges in parallel.items() if ends[0] != ends[1]):
            what, link = (
                f"edge {a}–{b}",
                {"from": names[a], "to": names[b]} | ({"oneway": True} if self.directed else {}),
            )
            figures = [self.number(what, edge, "latency delay", TIME) for edge in edges]
            lengths = [km for edge in edges if (km := self.number(what, edge, "length")) is not None]
            if not lengths and not placed.issuperset((names[a], names[b])) and self.geographic is not False:
                figures += [
                    km / FIBRE_KM_PER_MS
                    for edge in edges
                    if (km := self.number(what, edge, "dist")) is not None and figures[0] is None
                ]
            latencies, speeds = (
                [ms for ms in figures if ms is not None],
                [speed for edge in edges if (speed := self._bandwidth(what, edge))],
            )
            links.append(
                link
                | ({"latency": max(latencies)} if latencies else {})
                | ({"length": max(lengths)} if lengths else {})
                | {key: max(given) for key in ("cost", "queue") if (given := [one[key] for one in edges if key in one])}
                | ({"bandwidth": sum(speeds)} if speeds else {})
            )
        if loops := sum(len(edges) for (a, b), edges in parallel.items() if a == b):
            assume(self.source, f"left out {loops} edges from a node to itself")
        if merged := len(self.edges) - loops - len(links):
            assume(
                self.source,
                f"merged {merged} parallel edges into their links, with the sum of their speeds and the worst latency",
            )
        if (self.edges or not self.demands) and (parts := _parts(list(names.values()), links)) > 1:
            assume(self.source, f"the network is in {parts} parts, and no traffic can pass between them")
        return links


def _parts(names: list[str], links: list[Row]) -> int:
    leader = {name: name for name in names}

    def find(name: str) -> str:
        while leader[name] != name:
            leader[name] = leader[leader[name]]
            name = leader[name]
        return name

    for link in links:
        leader[find(link["from"])] = find(link["to"])
    return len({find(name) for name in names})
