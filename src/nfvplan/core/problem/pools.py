"""Every pool that a plan could have: one for each function of a chain at each site."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nfvplan.core.problem.inventory import Inventory
from nfvplan.core.problem.network import SLACK
from nfvplan.core.problem.shapes import HOST, NO_SPREAD, REMOTE, Shape, Shapes
from nfvplan.jit.struct import Flags, Floats, Floats2, Ints, Struct
from nfvplan.model.resolved import Resolved

MOST_INSTANCES = 10**9


class Pools(Struct):
    """Each figure is exact, or errs only in the plan's favour, so that bounds may rest on it."""

    function: Ints
    site: Ints
    most: Ints  # instances; 0 where the function cannot run
    price: Floats  # of an instance
    distance: Floats  # the least of an instance
    unit_cost: Floats  # per Mbps
    throughput: Floats  # of an instance, which its host's size may limit too
    most_traffic: Floats
    service_rate: Floats  # 0 without a queue
    shares_queue: Flags
    idle_delay: Floats
    # by function:
    size: Floats2
    per_mbps: Floats2
    scale: Floats
    max_sites: Floats


def build_pools(resolved: Resolved, known: Shapes, functions: list[str]) -> Pools:
    shapes = [known[name] for name in functions]
    sites, resources = len(resolved.sites), len(known.inventory.resources)
    speed = np.array([site.speed_factor for site in resolved.sites.values()])
    rows = [_by_site(known, shape, speed) for shape in shapes]
    return Pools(
        function=np.repeat(np.arange(len(shapes)), sites),
        site=np.tile(np.arange(sites), len(shapes)),
        size=np.reshape([np.sum(shape.sizes, axis=0) for shape in shapes], (len(shapes), resources)),
        per_mbps=np.reshape([shape.per_mbps for shape in shapes], (len(shapes), resources)),
        scale=[shape.function.scale for shape in shapes],
        max_sites=[math.inf if shape.function.max_sites is None else shape.function.max_sites for shape in shapes],
        **{name: np.concatenate([row[name] for row in rows]) for name in (rows[0] if rows else ())},
    )


def _by_site(shapes: Shapes, shape: Shape, speed: NDArray[Any]) -> dict[str, NDArray[Any]]:
    inventory, function = shapes.inventory, shape.function
    size, per_mbps = np.sum(shape.sizes, axis=0), np.array(shape.per_mbps)
    on_hosts, on_one = (
        sum(shapes.least_distance(edge, levels) for edge in shape.edges) for levels in ((1 << REMOTE) - 1, 1 << HOST)
    )
    distance = np.where(inventory.lists_hosts, on_hosts, on_one)
    most = np.minimum(_times(inventory.site_capacity, size), _most_on_hosts(inventory, shape))
    most[np.isinf(distance) | (distance > shape.max_distance) | (function.max_sites == 0)] = 0
    on_a_host = np.zeros(len(speed))
    room = _times(inventory.capacity - shape.sizes[0], per_mbps)
    np.maximum.at(on_a_host, inventory.site, np.where(inventory.masks[shape.masks[0]], room, 0))
    on_a_host[~inventory.lists_hosts] = math.inf  # there, more instances give no more room
    service_rate = (function.service_rate or 0.0) * speed
    return {
        "most": np.minimum(most, MOST_INSTANCES),
        "price": np.sum([shapes.prices[number] for number in shape.prices], axis=0),
        "distance": np.where(most >= 1, distance, 0.0),
        "unit_cost": function.cost_per_mbps * inventory.price_factor,
        "throughput": np.minimum((function.throughput or math.inf) * speed * SLACK, np.maximum(on_a_host, 1e-12)),
        "most_traffic": _times(inventory.site_capacity - size, per_mbps),
        "service_rate": service_rate,
        "shares_queue": np.full(len(speed), function.queue == "shared"),
        "idle_delay": function.delay + (1000 / service_rate if function.service_rate else np.zeros(len(speed))),
    }


def _most_on_hosts(inventory: Inventory, shape: Shape) -> NDArray[Any]:
    """By site, how many instances its hosts could hold if only one kind of VM counted."""
    most = np.full(len(inventory.lists_hosts), np.inf)
    for mask, size in set(zip(shape.masks, shape.sizes, strict=True)):
        copies = np.where(inventory.masks[mask], np.floor(_times(inventory.capacity, np.array(size))), 0)
        if shape.spread != NO_SPREAD:
            fitting = np.flatnonzero(copies)
            copies = np.zeros(len(copies))
            copies[fitting[np.unique(inventory.places(shape.spread)[fitting], return_index=True)[1]]] = 1
        most = np.minimum(most, np.bincount(inventory.site, copies, len(most)))
    return most


def _times(room: NDArray[Any], size: NDArray[Any]) -> NDArray[Any]:
    """By row, how many times `size` fits."""
    return np.asarray(np.maximum(0, np.min(room[:, size > 0] / size[size > 0], axis=1, initial=np.inf)))
