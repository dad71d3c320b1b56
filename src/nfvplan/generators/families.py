"""The families of scenarios, by name."""

import random
from collections.abc import Callable
from typing import Any, NamedTuple

from nfvplan.generators import centres, clouds, joint, mobile, networks
from nfvplan.model.errors import InputError, suggestion


class Family(NamedTuple):
    build: Callable[[int, random.Random], dict[str, Any]]
    size_counts: str
    usual_size: int
    sizes: tuple[int, int]
    summary: str


FAMILIES = {
    "backbone": Family(networks.backbone, "sites", 50, (3, 20_000), "four services on a national network"),
    "chain": Family(networks.chain, "sites", 25, (10, 20_000), "one splittable chain that scales its traffic"),
    "fat-tree": Family(networks.fat_tree, "pods", 4, (2, 64), "chains inside a data centre's fat tree"),
    "cord": Family(clouds.cord, "regions", 64, (1, 100_000), "a tree of data centres, with queues"),
    "multicloud": Family(clouds.multicloud, "user clusters", 100, (2, 100_000), "least latency under a budget"),
    "hosts": Family(centres.hosts, "hosts", 18, (4, 100_000), "functions of several VMs on unlike hosts"),
    "racks": Family(centres.racks, "racks", 40, (1, 10_000), "racks 90% full, around a hidden optimal plan"),
    "joint": Family(joint.joint, "sites", 40, (3, 5_000), "chains of paired VMs on hosts that cost money"),
    "mobile": Family(mobile.mobile, "sites", 30, (3, 5_000), "a mobile user plane, with servers and links to buy"),
    "survive": Family(networks.survive, "sites", 30, (3, 500), "a backbone that survives any site or link"),
    "week": Family(networks.week, "sites", 12, (3, 2_000), "a backbone over the 168 hours of a week"),
}


def generate(family: str, size: int | None = None, seed: int = 0) -> dict[str, Any]:
    """A scenario of one of the benchmark's families, as a dict for `load` or `solve`."""
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}; {suggestion(family, FAMILIES)}")
    chosen = FAMILIES[family]
    size = chosen.usual_size if size is None else size
    if not chosen.sizes[0] <= size <= chosen.sizes[1]:
        raise InputError(
            f"a size of {size} is out of range; give {chosen.sizes[0]} to {chosen.sizes[1]} {chosen.size_counts}"
        )
    return {"name": f"{family}-{size}"} | chosen.build(size, random.Random(seed))
