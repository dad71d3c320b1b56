"""The links, as arcs sorted by the site that they leave."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints
from nfvplan.jit.struct import Struct
from nfvplan.model.plan import TOLERANCE
from nfvplan.model.resolved import Resolved

STABLE = 1 - 1e-7  # the fullest that a queue may be
SLACK = 1 + 0.999 * TOLERANCE  # limits are stretched by this, so that proofs cover what the checker accepts


class Network(Struct):
    first_arc: Ints  # by site, and one past the last
    tail: Ints
    head: Ints
    reverse: Ints  # -1 for a one-way link
    latency: Floats
    idle_delay: Floats  # latency, and the time to send a packet
    wait_factor: Floats  # times load / (bandwidth - load); 0 without a queue
    bandwidth: Floats
    room: Floats  # the most load allowed
    unit_cost: Floats  # per Mbps, the delay penalty included


def build_network(resolved: Resolved, site_index: dict[str, int], dearest: float = np.inf) -> Network:
    scenario = resolved.scenario
    arcs = sorted(
        (
            (site_index[tail], link.cost, link.latency, site_index[head], link)
            for (tail, head), link in resolved.links.items()
            if link.cost + scenario.delay_penalty * link.latency <= dearest
        ),
        key=lambda arc: arc[:4],
    )
    number = {(arc[0], arc[3]): index for index, arc in enumerate(arcs)}
    links = [arc[4] for arc in arcs]
    tail = np.array([arc[0] for arc in arcs], np.int64)
    latency = np.array([link.latency for link in links])
    bandwidth = np.array([link.bandwidth for link in links])
    queue_weight = np.array([{"none": 0.0, "md1": 0.5, "mm1": 1.0}[link.queue] for link in links])
    queued = queue_weight > 0
    sending = np.zeros(len(links))
    sending[queued] = scenario.packet_size * 8 / (bandwidth[queued] * 1000)
    room = bandwidth.copy()
    room[np.isfinite(room)] *= scenario.limits.max_link_utilization * SLACK
    return Network(
        first_arc=np.searchsorted(tail, np.arange(len(site_index) + 1)),
        tail=tail,
        head=[arc[3] for arc in arcs],
        reverse=[number[arc[3], arc[0]] if arc[4].two_way else -1 for arc in arcs],
        latency=latency,
        idle_delay=latency + sending,
        wait_factor=sending * queue_weight,
        bandwidth=bandwidth,
        room=np.where(queued, np.minimum(room, bandwidth * STABLE), room),
        unit_cost=np.array([link.cost for link in links]) + scenario.delay_penalty * latency,
    )


def graph(network: Network, weights: Floats, usable: Flags | None = None) -> Any:
    """The arcs as a sparse matrix for scipy, in which a stored 0 is an arc of no length."""
    keep = slice(None) if usable is None else usable
    sites = len(network.first_arc) - 1
    ends = network.tail[keep].astype(np.int32), network.head[keep].astype(np.int32)
    return csr_array((weights[keep], ends), shape=(sites, sites))


def distances(network: Network, weights: Floats, sites: Any, towards: bool = False) -> Floats2:
    """One row for each of `sites`: the shortest ways from it, or towards it."""
    if len(sites) == 0:
        return np.zeros((0, len(network.first_arc) - 1))
    matrix = graph(network, weights)
    return np.asarray(dijkstra(matrix.T.tocsr() if towards else matrix, indices=sites))


def nearest(network: Network, weights: Floats, sites: Any, towards: bool = False) -> Floats:
    """By site, the shortest way from any of `sites`, or towards any."""
    if len(sites) == 0:
        return np.full(len(network.first_arc) - 1, np.inf)
    matrix = graph(network, weights)
    return np.asarray(dijkstra(matrix.T.tocsr() if towards else matrix, indices=sites, min_only=True))
