"""Writes out a scenario's `topology` key as ordinary sites, links and demands.

The user's own entries keep their positions in the lists, so that faults point to the right lines.
"""

from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from pydantic import BaseModel, ValidationError

from nfvplan.formats.networks.attributes import read_attributes
from nfvplan.formats.networks.catalogue import read_network
from nfvplan.formats.networks.graph import Graph, ImportedNetwork
from nfvplan.formats.sources import Sources
from nfvplan.formats.tables.entries import with_defaults
from nfvplan.model.consistency import is_oneway
from nfvplan.model.descriptor import Choices
from nfvplan.model.errors import Fault, InputError, few, suggestion
from nfvplan.model.infrastructure import FIBRE_KM_PER_MS, great_circle_km
from nfvplan.model.messages import describe_errors
from nfvplan.model.remarks import assume
from nfvplan.model.topology import MatrixDemands, Topology

Row = dict[str, Any]
_GRAPH_SUFFIXES = (".graphml", ".gml", ".xml", ".txt", ".json")


def expand_topology(data: Row, folder: Path, graphs: list[Graph]) -> tuple[Row, list[Fault]]:
    """The scenario without `topology`, and that key's faults. `graphs` are those that came from files already."""
    data = dict(data)
    given = data.pop("topology", {})
    named = not isinstance(given, dict) or bool(given.get("source"))
    graph, matrix = _network_and_matrix(graphs, named)
    topology, faults = _validate(given | {"source": graph.source} if graph and not named else given)
    try:
        network = _read(folder, topology, graph)
    except ValueError as error:
        raise InputError([*faults, Fault(str(error), ("topology", "source"))]) from None
    if matrix is not None:
        network = _with_matrix(network, read_attributes(matrix, {}).to_network())
    wanted = matrix is not None or not (named or data.get("demands"))
    if network.matrix and topology.demands is None and not wanted and Path(network.source).suffix:
        assume(network.source, "its demands are not used; 'topology.demands' turns them into demands of the scenario")
    if network.matrix and topology.demands is None and wanted:
        chain = next((_name(chain, "name") for chain in _listed(data, "chains")), "plain")
        assume(
            (matrix or network).source,
            f"its demands are read in {network.traffic_unit}, and pass the chain {chain}; "
            "'topology.demands' sets a total and a mix",
        )
        data["chains"] = data.get("chains") or [{"name": chain, "functions": []}]
        topology = topology.model_copy(update={"demands": MatrixDemands.model_validate({"mix": [{"chain": chain}]})})
    sites = _merge_sites(_listed(data, "sites"), network, _keys(topology.site))
    links = _merge_links(_listed(data, "links"), network, _keys(topology.link), sites, faults)
    demands = _listed(data, "demands")
    if topology.demands is not None:
        demands += _matrix_demands(topology.demands, network, data, faults)
    merged = {"sites": sites, "links": links, "demands": demands}
    return data | {key: rows for key, rows in merged.items() if isinstance(data.get(key) or [], list)}, faults


def _network_and_matrix(graphs: list[Graph], named: bool) -> tuple[Graph | None, Graph | None]:
    """A file with demands and no links is a matrix for another's network. With `named`, the scenario has that."""
    matrices = [graph for graph in graphs if graph.demands and not graph.edges] if len(graphs) + named > 1 else []
    networks = [graph for graph in graphs if not any(graph is matrix for matrix in matrices)]
    if len(networks) + named > 1:
        raise InputError(f"{networks[-1].source}: is a second topology; a scenario takes one")
    if len(matrices) > 1:
        raise InputError(
            f"{matrices[-1].source}: is a second traffic matrix; a scenario takes one, so give the busiest"
        )
    return next(iter(networks), None), next(iter(matrices), None)


def _read(folder: Path, topology: Topology, graph: Graph | None) -> ImportedNetwork:
    source, path = topology.source, folder / topology.source.replace("\\", "/")
    if graph is None:
        if not (path.suffix.lower() in _GRAPH_SUFFIXES or (len(source) < 250 and path.is_file())):
            graph = read_network(source)
            return (read_attributes(graph, topology.attributes) if topology.attributes else graph).to_network()
        sources = Sources(Choices())
        sources.add(path)
        if (graph := next(iter(sources.graphs), None)) is None:
            raise ValueError(f"{source} is no topology; name a GraphML, GML, SNDlib or node-link file")
    return read_attributes(graph, topology.attributes).to_network()


def _with_matrix(network: ImportedNetwork, other: ImportedNetwork) -> ImportedNetwork:
    sites = {site["name"] for site in network.sites}
    if unknown := sorted({end for pair in other.matrix for end in pair} - sites):
        raise InputError(f"{other.source}: {network.source} has no node {few(unknown)}; give this matrix's own network")
    if network.matrix:
        assume(other.source, f"its demands take the place of those in {network.source}")
    return replace(network, matrix=other.matrix, traffic_unit=other.traffic_unit)


def _validate(given: Any) -> tuple[Topology, list[Fault]]:
    try:
        return Topology.model_validate(given), []
    except ValidationError as error:
        faults = describe_errors(error, Topology, ("topology",))
    if not isinstance(given, dict) or not isinstance(given.get("source"), str) or not given["source"].strip():
        raise InputError(faults)
    # The bare network is enough to find the faults in the rest of the file.
    return Topology.model_validate({"source": given["source"], "link": {"latency": 0}}), faults


def _listed(data: Row, key: str) -> list[Any]:
    return list(data[key]) if isinstance(data.get(key), list) else []


def _keys(settings: BaseModel | None) -> Row:
    return settings.model_dump(exclude_unset=True, by_alias=True) if settings else {}


def _name(row: Any, key: str) -> str:
    return str(row.get(key)).strip() if isinstance(row, dict) else ""


def _merge_sites(own: list[Any], network: ImportedNetwork, defaults: Row) -> list[Any]:
    imported = {site["name"]: with_defaults(site, defaults) for site in network.sites}
    for index, site in enumerate(own):
        if base := imported.pop(_name(site, "name"), None):
            if site.get("hosts"):
                base.pop("capacity", None)
            own[index] = base | site
    return own + list(imported.values())


def _merge_links(
    own: list[Any], network: ImportedNetwork, defaults: Row, sites: list[Any], faults: list[Fault]
) -> list[Any]:
    placed = {_name(site, "name") for site in sites if isinstance(site, dict) and "lat" in site}
    imported = {}
    for link in network.links:
        measurable = "length" in link or (link["from"] in placed and link["to"] in placed)
        imported[link["from"], link["to"]] = defaults | ({"latency": None} if measurable else {}) | link
    for index, link in enumerate(own):
        ends = _name(link, "from"), _name(link, "to")
        base = imported.pop(ends, None) or imported.pop(ends[::-1], None)
        if base is None:
            continue
        own[index] = base | ({"latency": None} if link.get("length") is not None else {}) | link
        if is_oneway(link) and not is_oneway(base):  # the other direction stays as the source has it
            imported[ends[::-1]] = base | {"from": ends[1], "to": ends[0], "oneway": True}
    unknown = [
        link
        for ends, link in imported.items()
        if link.get("latency") is None and "length" not in link and not placed.issuperset(ends)
    ]
    if unknown:
        if not (measured := _latencies(network)):
            message = (
                "its coordinates are missing or only a drawing; "
                "give a latency, as in link: {latency: 1ms} or --latency 1ms"
            )
            faults.append(Fault(message, ("topology", "source")))
            return own
        assume(
            network.source,
            f"{len(unknown)} links end at a node without coordinates, "
            f"and have the median latency, {median(measured):.3g} ms",
        )
        for link in unknown:
            link["latency"] = median(measured)
    if (unlimited := sum("bandwidth" not in link for link in imported.values())) and Path(network.source).suffix:
        assume(network.source, f"{unlimited} links give no speed, and have unlimited bandwidth")
    return own + list(imported.values())


def _latencies(network: ImportedNetwork) -> list[float]:
    places = {site["name"]: (site["lat"], site["lon"]) for site in network.sites if "lat" in site}
    measured = [
        link.get("latency") or great_circle_km(*places[link["from"]], *places[link["to"]]) / FIBRE_KM_PER_MS
        for link in network.links
        if link.get("latency") or {link["from"], link["to"]} <= places.keys()
    ]
    measured += [link["length"] / FIBRE_KM_PER_MS for link in network.links if "length" in link]
    return [latency for latency in measured if latency > 0]


def _matrix_demands(wanted: MatrixDemands, network: ImportedNetwork, data: Row, faults: list[Fault]) -> list[Row]:
    path = ("topology", "demands")
    known = {
        "chain": {_name(chain, "name") for chain in _listed(data, "chains")},
        "class": set(map(str, data["classes"])) if isinstance(data.get("classes"), dict) else set(),
    }
    mix = [_keys(entry) for entry in wanted.mix]
    found = [
        Fault(f"unknown {key} {entry[key]!r}; {suggestion(entry[key], names)}", (*path, "mix", index, key))
        for index, entry in enumerate(mix)
        for key, names in known.items()
        if entry.get(key) is not None and entry[key] not in names
    ]
    if not network.matrix:
        found.append(Fault("this network has no traffic matrix (sndlib's do); list 'demands' instead", path))
    if found:
        faults += found
        return []
    mbps_per_unit = 1.0 if wanted.total is None else wanted.total / sum(network.matrix.values())
    shares = [entry.pop("share", 1.0) for entry in mix]
    return [
        entry
        | {"name": f"{source}>{target}:{entry['chain']}", "from": source, "to": target}
        | {"traffic": amount * mbps_per_unit * share}
        for (source, target), amount in network.matrix.items()
        for entry, share in zip(mix, shares, strict=True)
    ]
