"""Every pool that a plan could have, one for each function of a chain at each site, and the rules on its size."""

import math

import numpy as np
from scipy.sparse import csr_array

from nfvplan.core.problem.fit import most_instances, times_fitting
from nfvplan.core.problem.network import SLACK, STABLE
from nfvplan.core.problem.shapes import HOST, REMOTE, Shape, Shapes
from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints
from nfvplan.jit.kernels import compiled
from nfvplan.jit.struct import Struct
from nfvplan.model.resolved import Resolved

MOST_INSTANCES = 10**9


class Pools(Struct):
    """Each figure is exact, or errs only in the plan's favour, so that bounds may rest on it."""

    function: Ints
    site: Ints
    most: Ints  # instances; 0 where the function cannot run
    least: Ints  # those that run already
    spare: Ints  # those of a loaded pool that do no work
    price: Floats  # of an instance beyond `least`
    upkeep: Floats  # of all that run already
    distance: Floats  # the least of an instance
    unit_cost: Floats  # per Mbps
    throughput: Floats  # of a working instance, which its host's size may limit too
    host_throughput: Floats  # of any instance, by its host's size alone
    most_traffic: Floats
    service_rate: Floats  # 0 without a queue
    admitted_rate: Floats  # the most requests a second that an instance may get
    shares_queue: Flags
    idle_delay: Floats
    # by function:
    size: Floats2
    per_mbps: Floats2
    takes_per_mbps: Flags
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
        takes_per_mbps=[any(shape.per_mbps) for shape in shapes],
        scale=[shape.function.scale for shape in shapes],
        max_sites=[math.inf if shape.function.max_sites is None else shape.function.max_sites for shape in shapes],
        **{name: np.concatenate([row[name] for row in rows]) for name in (rows[0] if rows else ())},
    )


def _by_site(shapes: Shapes, shape: Shape, speed: Floats) -> dict[str, Floats]:
    inventory, function = shapes.inventory, shape.function
    size, per_mbps = np.sum(shape.sizes, axis=0), np.array(shape.per_mbps)
    on_hosts, on_one = (
        sum(shapes.least_distance(edge, levels) for edge in shape.edges) for levels in ((1 << REMOTE) - 1, 1 << HOST)
    )
    distance = np.where(inventory.lists_hosts, on_hosts, on_one)
    hosts = np.arange(len(inventory.site))
    by_site = csr_array((np.ones(len(hosts)), (inventory.site, hosts)), shape=(len(speed), len(hosts)))
    most = most_instances(inventory, shape, by_site, np.arange(len(speed)))
    most = np.minimum(most, times_fitting(inventory.site_capacity, size))
    most[np.isinf(distance) | (distance > shape.max_distance) | (function.max_sites == 0)] = 0
    on_a_host = np.zeros(len(speed))
    room = times_fitting(inventory.capacity - shape.sizes[0], per_mbps)
    np.maximum.at(on_a_host, inventory.site, np.where(inventory.masks[shape.masks[0]], room, 0))
    on_a_host[~inventory.lists_hosts] = math.inf  # there, more instances give no more room
    service_rate = (function.service_rate or 0.0) * speed
    usable = (function.max_utilization or shapes.resolved.scenario.limits.max_utilization) * SLACK
    on_a_host = np.maximum(on_a_host, 1e-12)
    least, upkeep = np.zeros((2, len(speed)))
    for (name, site), running in shapes.resolved.running.items():
        if name == function.name:
            least[inventory.site_index[site]] = running.instances
            upkeep[inventory.site_index[site]] = running.instances * running.cost
    return {
        "least": least,
        "upkeep": upkeep,
        "spare": np.full(len(speed), function.spare),
        "host_throughput": on_a_host,
        "most": np.minimum(most, MOST_INSTANCES),
        "price": np.sum([shapes.prices[number] for number in shape.prices], axis=0),
        "distance": np.where(most >= 1, distance, 0.0),
        "unit_cost": function.cost_per_mbps * inventory.price_factor,
        "throughput": np.minimum((function.throughput or math.inf) * speed * usable, on_a_host * (1 + function.spare)),
        "most_traffic": times_fitting(inventory.site_capacity - size, per_mbps),
        "service_rate": service_rate,
        "admitted_rate": (function.service_rate or math.inf) * speed * min(usable, STABLE),
        "shares_queue": np.full(len(speed), function.queue == "shared"),
        "idle_delay": function.delay + (1000 / service_rate if function.service_rate else np.zeros(len(speed))),
    }


@compiled
def instances_for_traffic(pools: Pools, pool: int, traffic: float) -> float:
    """As a fraction, with the spares."""
    if pools.spare[pool] == 0 or traffic <= 0.0:
        return float(traffic / pools.throughput[pool])
    working = max(1e-6, traffic / pools.throughput[pool])
    return float(max(pools.spare[pool] + working, traffic / pools.host_throughput[pool]))


@compiled
def instances_for_rate(pools: Pools, pool: int, rate: float) -> float:
    return float(pools.spare[pool] + max(1e-6, rate / pools.admitted_rate[pool])) if rate > 0.0 else 0.0


@compiled
def fewest_instances(pools: Pools, pool: int, traffic: float, rate: float) -> int:
    """The fewest that take the traffic in and keep the queue stable, and no fewer than run already."""
    needed = max(instances_for_traffic(pools, pool, traffic), instances_for_rate(pools, pool, rate))
    return int(max(1, pools.least[pool], math.ceil(min(needed, 1e15))))


@compiled
def price_of_pool(pools: Pools, pool: int, instances: int) -> float:
    """Without the upkeep of those that run already."""
    return float(pools.price[pool] * max(0, instances - pools.least[pool]))
