"""The built-in networks, from the topohub package."""

import json
from collections import Counter
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from nfvplan.model.errors import closest
from nfvplan.model.infrastructure import FIBRE_KM_PER_MS

# Their positions are those of a drawing. Some look like degrees, so no test of range can tell.
_DRAWINGS = {
    f"sndlib/{name}"
    for name in "atlanta di-yuan france giul39 india35 newyork norway pioro40 sun ta1 ta2 zib54".split()  # noqa: SIM905
}


@dataclass
class ImportedNetwork:
    """Sites and links as rows of a scenario, and the traffic between pairs of sites in any unit."""

    sites: list[dict[str, Any]]
    links: list[dict[str, Any]]
    matrix: dict[tuple[str, str], float]


@cache
def networks() -> dict[str, Path]:
    root = Path(str(files("topohub") / "data"))
    return {path.relative_to(root).with_suffix("").as_posix(): path for path in sorted(root.rglob("*.json"))}


def read_network(source: str) -> ImportedNetwork:
    """Raises ValueError, with a suggestion, for a name that is not in the catalogue."""
    key = next((name for name in networks() if name.lower() == source.lower()), None)
    if key is None:
        if source.lower().endswith((".graphml", ".gml", ".xml", ".txt", ".json")):
            raise ValueError("topology files cannot be read; name a catalogue network, such as sndlib/germany50")
        by_last_part = {name.rpartition("/")[2].lower(): name for name in networks()}
        match = by_last_part.get(source.lower()) or closest(source, networks()) or "sndlib/germany50"
        raise ValueError(f"the catalogue has no network {source!r}; did you mean {match!r}?")
    graph = json.loads(networks()[key].read_text(encoding="utf-8"))
    names = _site_names(graph["nodes"])
    on_the_globe = key not in _DRAWINGS and not key.startswith("gabriel/")  # Gabriel graphs lie on a km grid
    sites = []
    for node in graph["nodes"]:
        position = dict(zip(("lon", "lat"), node["pos"], strict=True)) if on_the_globe else {}
        sites.append({"name": names[str(node["id"])], **position})
    links: dict[frozenset[str], dict[str, Any]] = {}
    for edge in graph["edges"]:
        source, target = names[str(edge["source"])], names[str(edge["target"])]
        link: dict[str, Any] = {"from": source, "to": target}
        if not on_the_globe and key not in _DRAWINGS:
            link["latency"] = edge["dist"] / FIBRE_KM_PER_MS
        if source != target:
            links.setdefault(frozenset((source, target)), link)
    matrix = {
        (names[origin], names[destination]): amount
        for origin, row in graph["graph"].get("demands", {}).items()
        for destination, amount in row.items()
        if amount > 0
    }
    return ImportedNetwork(sites, list(links.values()), matrix)


def _site_names(nodes: list[dict[str, Any]]) -> dict[str, str]:
    """A node's label or, where that is missing or shared, the label with its id."""
    labels = {str(node["id"]): str(node.get("name") or "").strip() for node in nodes}
    uses = Counter(labels.values())
    return {key: label if label and uses[label] == 1 else f"{label or 'node'}-{key}" for key, label in labels.items()}
