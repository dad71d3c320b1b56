"""Writes out a scenario's `topology` key as ordinary sites, links and demands.

The user's own entries keep their positions in the lists, so that faults point to the right lines.
"""

from pathlib import Path
from statistics import median
from typing import Any

from pydantic import BaseModel, ValidationError

from nfvplan.formats.networks.catalogue import read_network
from nfvplan.formats.networks.graph import ImportedNetwork
from nfvplan.formats.sources import Sources
from nfvplan.model.consistency import is_oneway
from nfvplan.model.descriptor import Choices
from nfvplan.model.errors import Fault, InputError, suggestion
from nfvplan.model.infrastructure import FIBRE_KM_PER_MS, great_circle_km
from nfvplan.model.messages import describe_errors
from nfvplan.model.remarks import assume
from nfvplan.model.topology import MatrixDemands, Topology

Row = dict[str, Any]


def expand_topology(data: Row, folder: Path, network: ImportedNetwork | None) -> tuple[Row, list[Fault]]:
    """The scenario without `topology`, and that key's faults. `network` is one that came from a file already."""
    data = dict(data)
    given = data.pop("topology", {})
    topology, faults = _validate({"source": network.source} | given if network and isinstance(given, dict) else given)
    try:
        network = network or _read(folder, topology.source)
    except ValueError as error:
        raise InputError([*faults, Fault(str(error), ("topology", "source"))]) from None
    if network.matrix and topology.demands is None and "source" not in given and not data.get("demands"):
        chain = next((_name(chain, "name") for chain in _listed(data, "chains")), "plain")
        assume(
            network.source,
            f"its demands are read in Mbps, and pass the chain {chain}; 'topology.demands' sets a total and a mix",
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


def _read(folder: Path, source: str) -> ImportedNetwork:
    path = folder / source.replace("\\", "/")
    if not (
        path.suffix.lower() in (".graphml", ".gml", ".xml", ".txt", ".json") or (len(source) < 250 and path.is_file())
    ):
        return read_network(source)
    sources = Sources(Choices())
    sources.add(path)
    if not sources.networks:
        raise ValueError(f"{source} is no topology; name a GraphML, GML, SNDlib or node-link file")
    return sources.networks[0]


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
    imported = {site["name"]: defaults | site for site in network.sites}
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
        measurable = link["from"] in placed and link["to"] in placed
        imported[link["from"], link["to"]] = defaults | ({"latency": None} if measurable else {}) | link
    for index, link in enumerate(own):
        ends = _name(link, "from"), _name(link, "to")
        base = imported.pop(ends, None) or imported.pop(ends[::-1], None)
        if base is None:
            continue
        own[index] = base | link
        if is_oneway(link) and not is_oneway(base):  # the other direction stays as the source has it
            imported[ends[::-1]] = base | {"from": ends[1], "to": ends[0], "oneway": True}
    unknown = [link for ends, link in imported.items() if link.get("latency") is None and not placed.issuperset(ends)]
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
