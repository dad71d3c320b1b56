"""Embeds a graph of VMs in a network whose links are scarce: of many greedy attempts, the thriftiest wins."""

import math
import random

from nfvplan.solver.bundle import Bundle, Flags2, Floats, Floats2, Ints, Ints2
from nfvplan.solver.compiling import Kernel, compiled
from nfvplan.solver.hosts.ledger import breaks_rules
from nfvplan.solver.hosts.state import Hosts, Ties
from nfvplan.solver.labels import NONE, Labels, add_label, is_dominated, restart, settle, take_best
from nfvplan.solver.problem.network import Network


class Embedding(Bundle):
    network: Network
    hosts: Hosts
    ties: Ties
    labels: Labels
    size: Floats2  # by VM
    allowed: Flags2  # by VM and host
    price: Floats2
    free: Floats2  # by host
    spare: Floats  # by arc
    toll: Floats  # per Mbps
    # the attempt in hand:
    host_of: Ints
    path: Ints2  # by tie: its arcs from the site of its first VM, ending in NONE
    score: Floats  # by site
    reached: Ints  # by site: its label
    # the best one:
    best_cost: float
    best_host: Ints
    best_path: Ints2


@compiled
def _spread_from(embedding: Embedding, tie: int, start: int, end: int) -> None:
    """Finds the cheapest way, over links with room, from a site to each other, until it reaches `end`."""
    labels, network, bandwidth = embedding.labels, embedding.network, embedding.ties.bandwidth[tie]
    for site in range(len(embedding.reached)):
        embedding.reached[site] = NONE
    restart(labels)
    is_dominated(labels, start, 0.0, 0.0)
    first = add_label(labels, NONE, 0, start, 0.0)
    labels.cost[first] = labels.latency[first] = 0.0
    while labels.queued:
        label = take_best(labels)
        site = labels.site[label]
        if not settle(labels, site, 0.0):
            continue
        embedding.reached[site] = label
        if site == end:
            return
        for arc in range(network.first_arc[site], network.first_arc[site + 1]):
            latency = labels.latency[label] + network.latency[arc]
            if embedding.reached[network.head[arc]] != NONE:
                continue
            if embedding.spare[arc] < bandwidth or latency > embedding.ties.max_latency[tie]:
                continue
            cost = labels.cost[label] + embedding.toll[arc] * (bandwidth + 1e-6)
            if not is_dominated(labels, network.head[arc], cost, 0.0):
                added = add_label(labels, label, 0, network.head[arc], cost)
                labels.cost[added], labels.latency[added], labels.step[added] = cost, latency, arc


@compiled
def _partner_host(embedding: Embedding, tie: int, vm: int) -> int:
    first, second = embedding.ties.first[tie], embedding.ties.second[tie]
    return int(embedding.host_of[second] if first == vm else embedding.host_of[first] if second == vm else NONE)


@compiled
def _next_vm(embedding: Embedding, noise: float) -> int:
    """The one with the most traffic, above all to those already placed."""
    best, most = NONE, -1.0
    for vm in range(len(embedding.host_of)):
        traffic = 1e-6
        for tie in range(len(embedding.ties.first)):
            if embedding.ties.first[tie] == vm or embedding.ties.second[tie] == vm:
                traffic += embedding.ties.bandwidth[tie] * (0.3 + (_partner_host(embedding, tie, vm) != NONE))
        traffic *= 1.0 + noise * random.random()
        if embedding.host_of[vm] == NONE and traffic > most:
            best, most = vm, traffic
    return best


@compiled
def _may_run(embedding: Embedding, vm: int, host: int) -> bool:
    for resource in range(embedding.size.shape[1]):
        if embedding.size[vm, resource] > embedding.free[host, resource]:
            return False
    for tie in range(len(embedding.ties.first)):
        there = _partner_host(embedding, tie, vm)
        if there != NONE and breaks_rules(embedding.hosts, embedding.ties, tie, host, there):
            return False
    return bool(embedding.allowed[vm, host])


@compiled
def _best_host(embedding: Embedding, vm: int, noise: float) -> int:
    ties, hosts = embedding.ties, embedding.hosts
    for site in range(len(embedding.score)):
        embedding.score[site] = 0.0
    for tie in range(len(ties.first)):
        there = _partner_host(embedding, tie, vm)
        if ties.connected[tie] and there != NONE:
            _spread_from(embedding, tie, hosts.site[there], NONE)
            for site in range(len(embedding.score)):
                label = embedding.reached[site]
                embedding.score[site] += math.inf if label == NONE else embedding.labels.cost[label]
    best, least = NONE, math.inf
    for host in range(len(hosts.site)):
        score = (embedding.score[hosts.site[host]] + embedding.price[vm, host]) * (1.0 + noise * random.random())
        if score < least and _may_run(embedding, vm, host):
            best, least = host, score
    return best


@compiled
def _take(embedding: Embedding, vm: int, sign: float) -> None:
    for resource in range(embedding.size.shape[1]):
        embedding.free[embedding.host_of[vm], resource] -= sign * embedding.size[vm, resource]


@compiled
def _load_path(embedding: Embedding, tie: int, sign: float) -> None:
    for arc in embedding.path[tie]:
        if arc == NONE:
            break
        embedding.spare[arc] -= sign * embedding.ties.bandwidth[tie]
        embedding.spare[embedding.network.reverse[arc]] = embedding.spare[arc]


@compiled
def _connect(embedding: Embedding, tie: int) -> float:
    ties, labels, sites = embedding.ties, embedding.labels, embedding.hosts.site
    _spread_from(embedding, tie, sites[embedding.host_of[ties.second[tie]]], sites[embedding.host_of[ties.first[tie]]])
    label = end = embedding.reached[sites[embedding.host_of[ties.first[tie]]]]
    if label == NONE:
        return math.inf
    length = 0
    while labels.parent[label] != NONE:
        embedding.path[tie, length] = embedding.network.reverse[labels.step[label]]
        label, length = labels.parent[label], length + 1
    embedding.path[tie, length] = NONE
    _load_path(embedding, tie, 1.0)
    return float(labels.cost[end])


@Kernel
def embed(embedding: Embedding, attempts: int, seed: int) -> None:
    random.seed(seed)
    vms, ties = len(embedding.host_of), len(embedding.ties.first)
    for attempt in range(attempts):
        cost = 0.0
        for placed in range(vms):
            vm = _next_vm(embedding, 0.5 * (attempt > 0))
            noise = (0.15 + 3.0 * (placed == 0)) * (attempt > 0)  # most of all in where to start
            host = _best_host(embedding, vm, noise)
            cost += math.inf if host == NONE else embedding.price[vm, host]
            if cost >= embedding.best_cost:
                break
            embedding.host_of[vm] = host
            _take(embedding, vm, 1.0)
            for tie in range(ties):
                if (
                    embedding.ties.connected[tie]
                    and cost < embedding.best_cost
                    and _partner_host(embedding, tie, vm) != NONE
                ):
                    cost += _connect(embedding, tie)
        best = cost < embedding.best_cost
        embedding.best_cost = min(cost, embedding.best_cost)
        for tie in range(ties):
            for place in range(embedding.path.shape[1] if best else 0):
                embedding.best_path[tie, place] = embedding.path[tie, place]
            _load_path(embedding, tie, -1.0)
            embedding.path[tie, 0] = NONE
        for vm in range(vms):
            if best:
                embedding.best_host[vm] = embedding.host_of[vm]
            if embedding.host_of[vm] != NONE:
                _take(embedding, vm, -1.0)
            embedding.host_of[vm] = NONE
