"""Writes out a scenario's `topology` key as ordinary sites, links and demands.

The user's own entries keep their positions in the lists, so that faults point to the right lines.
"""

from typing import Any

from pydantic import BaseModel, ValidationError

from nfvplan.formats.catalogue import ImportedNetwork, read_network
from nfvplan.model.consistency import is_oneway
from nfvplan.model.errors import Fault, InputError, suggestion
from nfvplan.model.messages import describe_errors
from nfvplan.model.topology import MatrixDemands, Topology

Row = dict[str, Any]


def expand_topology(data: Row) -> tuple[Row, list[Fault]]:
    """The scenario without `topology`, and that key's faults. Raises if the network itself is unknown."""
    data = dict(data)
    given = data.pop("topology")
    topology, faults = _validate(given)
    try:
        network = read_network(topology.source)
    except ValueError as error:
        raise InputError([*faults, Fault(str(error), ("topology", "source"))]) from None
    sites = _merge_sites(_listed(data, "sites"), network, _keys(topology.site))
    links = _merge_links(_listed(data, "links"), network, _keys(topology.link), sites, faults)
    demands = _listed(data, "demands")
    if topology.demands is not None:
        demands += _matrix_demands(topology.demands, network, data, faults)
    merged = {"sites": sites, "links": links, "demands": demands}
    return data | {key: rows for key, rows in merged.items() if isinstance(data.get(key) or [], list)}, faults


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
    if any(link.get("latency") is None and not placed.issuperset(ends) for ends, link in imported.items()):
        message = "this network's coordinates are only a drawing; give a latency, as in link: {latency: 1ms}"
        faults.append(Fault(message, ("topology", "source")))
        return own
    return own + list(imported.values())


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
    mbps_per_unit = wanted.total / sum(network.matrix.values())
    shares = [entry.pop("share", 1.0) for entry in mix]
    return [
        entry
        | {"name": f"{source}>{target}:{entry['chain']}", "from": source, "to": target}
        | {"traffic": amount * mbps_per_unit * share}
        for (source, target), amount in network.matrix.items()
        for entry, share in zip(mix, shares, strict=True)
    ]
