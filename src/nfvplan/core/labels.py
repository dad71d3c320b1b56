"""The queue of labels for shortest paths, which is a binary heap with a test of dominance.

A label is one way to reach a cell, which is a site in one state of the chain.
"""

import numpy as np

from nfvplan.core.problem.flows import Chains, Flows, Guide
from nfvplan.core.problem.network import Network
from nfvplan.jit.arrays import Floats, Ints
from nfvplan.jit.kernels import compiled
from nfvplan.jit.struct import Struct

NONE = -1


class Labels(Struct):
    network: Network
    chains: Chains
    flows: Flows
    guide: Guide
    site_count: int
    # The search in hand:
    subject: int  # the user's number for what is routed
    flow: int
    first: int  # state
    last: int
    target: int
    row: int
    limit: float
    limited: float  # 1 if there is a limit, and otherwise 0
    cost_weight: float  # of a link's unit cost, for the traffic that enters the chain
    back_weight: float  # the same, for the return traffic
    delay_weight: float
    price_ahead: Floats  # by state: a floor under what the pools still to pass add
    count: int
    queued: int
    round: int
    overflowed: int
    work: int
    cutoff: float  # no label is added at or above this estimate
    # by label:
    cost: Floats
    latency: Floats
    deviation: Floats  # of the delay at its step, for a limit on a percentile
    state: Ints
    site: Ints
    parent: Ints
    step: Ints  # the pool or arc that led here
    choice: Ints  # what the caller decided at that step
    last_stop: Ints  # the latest label on the way whose step is a pool
    # a binary heap:
    heap: Ints
    estimate: Floats
    # by cell:
    seen_in: Ints
    cheapest: Floats
    cheapest_latency: Floats
    settled_latency: Floats


def new_labels(network: Network, chains: Chains, flows: Flows, guide: Guide) -> Labels:
    states = int(np.diff(chains.first_state).max(initial=1))
    sites, arcs = len(network.first_arc) - 1, len(network.head)
    cells = states * sites
    size = max(arcs + sites, min(4_000_000, 1000 + 20 * (cells + states * arcs)))
    labels = Labels(network=network, chains=chains, flows=flows, guide=guide, site_count=sites)
    labels.seen_in, labels.price_ahead = np.zeros(cells, np.int64), np.zeros(len(chains.factor))
    for name in ("cheapest", "cheapest_latency", "settled_latency"):
        setattr(labels, name, np.zeros(cells))
    for name in ("cost", "latency", "deviation", "estimate"):
        setattr(labels, name, np.zeros(size))
    for name in ("state", "site", "parent", "step", "choice", "last_stop", "heap"):
        setattr(labels, name, np.zeros(size, np.int64))
    return labels


@compiled
def restart(labels: Labels) -> None:
    labels.count = labels.queued = labels.overflowed = 0
    labels.round += 1


@compiled
def is_dominated(labels: Labels, cell: int, cost: float, latency: float) -> bool:
    """Whether a known label is no dearer and no slower. If not, notes this one for the next call."""
    if labels.seen_in[cell] != labels.round:
        labels.seen_in[cell] = labels.round
        labels.settled_latency[cell] = np.inf
    elif cost >= labels.cheapest[cell]:
        return bool(latency >= min(labels.cheapest_latency[cell], labels.settled_latency[cell]) - 1e-12)
    labels.cheapest[cell], labels.cheapest_latency[cell] = cost, latency
    return False


@compiled
def add_label(labels: Labels, parent: int, state: int, site: int, estimate: float) -> int:
    """Queues a label, whose other fields the caller fills in. NONE if there is no room."""
    label = labels.count
    if label == len(labels.cost):
        labels.overflowed = 1
        return NONE
    labels.count += 1
    labels.parent[label], labels.state[label], labels.site[label] = parent, state, site
    place = labels.queued
    labels.queued += 1
    while place > 0 and labels.estimate[(place - 1) >> 1] >= estimate:
        above = (place - 1) >> 1
        labels.heap[place], labels.estimate[place] = labels.heap[above], labels.estimate[above]
        place = above
    labels.heap[place], labels.estimate[place] = label, estimate
    return label


@compiled
def take_best(labels: Labels) -> int:
    best = labels.heap[0]
    labels.queued -= 1
    labels.work += 1
    last, estimate = labels.heap[labels.queued], labels.estimate[labels.queued]
    place, child = 0, 1
    while child < labels.queued:
        if child + 1 < labels.queued and labels.estimate[child + 1] < labels.estimate[child]:
            child += 1
        if labels.estimate[child] >= estimate:
            break
        labels.heap[place], labels.estimate[place] = labels.heap[child], labels.estimate[child]
        place, child = child, 2 * child + 1
    labels.heap[place], labels.estimate[place] = last, estimate
    return int(best)


@compiled
def settle(labels: Labels, cell: int, latency: float) -> bool:
    """Whether a label just taken is faster than every cheaper one of its cell."""
    if latency >= labels.settled_latency[cell] - 1e-12:
        return False
    labels.settled_latency[cell] = latency
    return True
