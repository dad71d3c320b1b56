"""The built-in networks, from the topohub package."""

import json
from functools import cache
from importlib.resources import files
from pathlib import Path

from nfvplan.formats.document import Document
from nfvplan.formats.networks.files import read_node_link
from nfvplan.formats.networks.graph import Graph
from nfvplan.formats.parts import Part
from nfvplan.model.errors import closest

# Their positions are those of a drawing. Some look like degrees, so no test of range can tell.
DRAWINGS = {
    "atlanta",
    "di-yuan",
    "france",
    "giul39",
    "india35",
    "newyork",
    "norway",
    "pioro40",
    "sun",
    "ta1",
    "ta2",
    "zib54",
}


@cache
def networks() -> dict[str, Path]:
    root = Path(str(files("topohub") / "data"))
    return {path.relative_to(root).with_suffix("").as_posix(): path for path in sorted(root.rglob("*.json"))}


def read_network(source: str) -> Graph:
    """Raises ValueError, with a suggestion, for a name that is not in the catalogue."""
    key = next((name for name in networks() if name.lower() == source.lower()), None)
    if key is None:
        by_last_part = {name.rpartition("/")[2].lower(): name for name in networks()}
        match = by_last_part.get(source.lower()) or closest(source, networks()) or "sndlib/germany50"
        raise ValueError(f"there is no such file, and the catalogue has no network {source!r}; did you mean {match!r}?")
    text = networks()[key].read_text(encoding="utf-8")
    graph = read_node_link(Part(Document(Path(key), text), json.loads(text)))
    if key.removeprefix("sndlib/") in DRAWINGS:
        graph.geographic = False
    elif key.startswith("gabriel/"):  # these lie on a grid of kilometres, which their lengths already hold
        graph.nodes = [(name, node | {"lat": None}) for name, node in graph.nodes]
    return graph
