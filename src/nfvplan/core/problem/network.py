"""The links, as arcs sorted by the site that they leave."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from nfvplan.core.problem.ceiling import NO_CEILING, Ceiling
from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints
from nfvplan.jit.kernels import compiled
from nfvplan.jit.struct import Struct
from nfvplan.model.infrastructure import MOST_MODULES, Module
from nfvplan.model.plan import TOLERANCE
from nfvplan.model.resolved import Resolved

STABLE = 1 - 1e-7  # the fullest that a queue may be
SLACK = 1 + 0.999 * TOLERANCE  # limits are stretched by this, so that proofs cover what the checker accepts


class Network(Struct):
    """Where modules can be bought, `idle_delay`, `bandwidth` and `room` are with all of them."""

    first_arc: Ints  # by site, and one past the last
    tail: Ints
    head: Ints
    reverse: Ints  # the other direction of the same link; -1 for a one-way link
    opposite: Ints  # the way back, which may be another link; -1 if there is none
    latency: Floats
    idle_delay: Floats  # latency, and the time to send a packet
    queue_weight: Floats  # the wait, in sending times, at half load; 0 without a queue
    bandwidth: Floats
    room: Floats  # the most load allowed
    unit_cost: Floats  # per Mbps, the delay penalty included
    installed: Floats  # the bandwidth without modules
    module_bandwidth: Floats
    module_price: Floats
    most_modules: Ints
    usable: Floats  # the share of the bandwidth that may be loaded
    packet_size: float  # in kilobits, so that it gives ms over Mbps
    return_share: float  # the way back costs at least this share of the way there


def build_network(resolved: Resolved, site_index: dict[str, int], ceiling: Ceiling = NO_CEILING) -> Network:
    scenario = resolved.scenario
    arcs = sorted(
        (
            (site_index[tail], link.cost, link.latency, site_index[head], link)
            for (tail, head), link in resolved.links.items()
            if link.cost + scenario.delay_penalty * link.latency <= ceiling.per_mbps
        ),
        key=lambda arc: arc[:4],
    )
    number = {(arc[0], arc[3]): index for index, arc in enumerate(arcs)}
    links = [arc[4] for arc in arcs]
    tail = np.array([arc[0] for arc in arcs], np.int64)
    opposite = np.array([number.get((arc[3], arc[0]), -1) for arc in arcs], np.int64)
    latency, installed = np.array([link.latency for link in links]), np.array([link.bandwidth for link in links])
    step, price, most = np.reshape([_module_figures(link.module, ceiling) for link in links], (-1, 3)).T
    bandwidth, packet_size = installed + step * most, scenario.packet_size * 8 / 1000
    queue_weight = np.array([{"none": 0.0, "md1": 0.5, "mm1": 1.0}[link.queue] for link in links])
    usable = np.minimum(scenario.limits.max_link_utilization * SLACK, np.where(queue_weight > 0, STABLE, np.inf))
    sending = np.divide(packet_size, bandwidth, out=np.zeros(len(links)), where=(queue_weight > 0) & (bandwidth > 0))
    unit_cost = np.array([link.cost for link in links]) + scenario.delay_penalty * latency
    priced = (opposite >= 0) & (unit_cost > 0)
    return Network(
        first_arc=np.searchsorted(tail, np.arange(len(site_index) + 1)),
        tail=tail,
        head=[arc[3] for arc in arcs],
        reverse=np.where([link.two_way for link in links], opposite, -1),
        opposite=opposite,
        latency=latency,
        idle_delay=latency + sending,
        queue_weight=queue_weight,
        bandwidth=bandwidth,
        room=np.multiply(bandwidth, usable, out=bandwidth.copy(), where=np.isfinite(bandwidth)),
        unit_cost=unit_cost,
        installed=installed,
        module_bandwidth=step,
        module_price=price,
        most_modules=most,
        usable=usable,
        packet_size=packet_size,
        return_share=(unit_cost[opposite[priced]] / unit_cost[priced]).min(initial=1.0),
    )


def _module_figures(module: Module | None, ceiling: Ceiling) -> tuple[float, float, int]:
    if module is None or module.cost > ceiling.fixed:
        return 0.0, 0.0, 0
    return module.bandwidth, module.cost, MOST_MODULES if module.max is None else min(MOST_MODULES, module.max)


def free_room(network: Network) -> Floats:
    """By arc, the most load that needs no module."""
    return np.multiply(network.installed, network.usable, out=network.room.copy(), where=network.most_modules > 0)


def module_links(network: Network) -> Ints:
    """One arc of each link that can get modules."""
    arcs = np.flatnonzero(network.most_modules)
    return arcs[(network.reverse[arcs] < 0) | (arcs < network.reverse[arcs])]


@compiled
def leading_arc(network: Network, arc: int) -> int:
    """The one that stands for both directions of a link."""
    return int(network.reverse[arc]) if 0 <= network.reverse[arc] < arc else arc


@compiled
def step_back(network: Network, pool_count: int, step: int) -> int:
    """The step that return traffic takes in place of this one: the same pool, or the opposite arc."""
    return step if step < pool_count else int(pool_count + network.opposite[step - pool_count])


@compiled
def modules_for(network: Network, arc: int, load: float) -> float:
    """How many modules, as a fraction, a load takes."""
    if network.most_modules[arc] == 0 or network.usable[arc] == 0.0:
        return 0.0
    beyond = (load / network.usable[arc] - network.installed[arc]) / network.module_bandwidth[arc]
    return float(min(max(0.0, beyond), network.most_modules[arc]))


@compiled
def fewest_modules(network: Network, arc: int, load: float) -> int:
    """Or all that there are. `load` is that of the busier direction."""
    return math.ceil(modules_for(network, arc, load))


def graph(network: Network, weights: Floats, usable: Flags | None = None) -> csr_array:
    """The arcs as a sparse matrix for scipy, in which a stored 0 is an arc of no length."""
    keep = slice(None) if usable is None else usable
    sites = len(network.first_arc) - 1
    ends = network.tail[keep].astype(np.int32), network.head[keep].astype(np.int32)
    return csr_array((weights[keep], ends), shape=(sites, sites))


def distances(network: Network, weights: Floats, sites: Ints | list[int], towards: bool = False) -> Floats2:
    """One row for each of `sites`: the shortest ways from it, or towards it."""
    if len(sites) == 0:
        return np.zeros((0, len(network.first_arc) - 1))
    matrix = graph(network, weights)
    return np.asarray(dijkstra(matrix.T.tocsr() if towards else matrix, indices=sites))


def nearest(network: Network, weights: Floats, sites: Ints | list[int], towards: bool = False) -> Floats:
    """By site, the shortest way from any of `sites`, or towards any."""
    if len(sites) == 0:
        return np.full(len(network.first_arc) - 1, np.inf)
    matrix = graph(network, weights)
    return np.asarray(dijkstra(matrix.T.tocsr() if towards else matrix, indices=sites, min_only=True))
