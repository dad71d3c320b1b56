"""Embeds a graph of VMs in a network whose links are scarce: of many greedy attempts, the thriftiest wins.

Later attempts keep a part of the best one, and place the rest anew.
"""

import math
import random

from nfvplan.core.labels import NONE
from nfvplan.core.problem.network import Network
from nfvplan.jit.arrays import Flags2, Floats, Floats2, Ints, Ints2
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.jit.struct import Struct
from nfvplan.solver.hosts.objective import breaks_rules
from nfvplan.solver.hosts.state import Edges, Hosts


class Embedding(Struct):
    network: Network
    hosts: Hosts
    edges: Edges
    size: Floats2  # by VM
    allowed: Flags2  # by VM and host
    price: Floats2
    free: Floats2  # by host
    spare: Floats  # by arc
    toll: Floats  # per Mbps
    by_room: Ints  # each site's arcs, those with the most room at the start first
    sorted_room: Floats
    # the attempt in hand:
    host_of: Ints
    kept: Ints  # by VM: the host that it takes over from the best attempt, or NONE
    path: Ints2  # by edge: its arcs from the site of its first VM, ending in NONE
    score: Floats  # by site
    arrival: Ints2  # by edge and site: the last arc of the cheapest way there
    # the search for ways, by site:
    paid: Floats
    waited: Floats
    queued: Ints
    queue: Ints  # a ring, one longer
    # the best one:
    best_cost: float
    best_host: Ints
    best_path: Ints2


@compiled
def _spread_from(embedding: Embedding, edge: int, start: int) -> None:
    """Finds the cheapest way, over links with room, from a site to each other.

    Most tolls are alike, so a plain queue visits few sites twice, and beats a heap.
    """
    first_arc, head, latency = embedding.network.first_arc, embedding.network.head, embedding.network.latency
    spare, toll, paid, waited = embedding.spare, embedding.toll, embedding.paid, embedding.waited
    queue, queued, sites = embedding.queue, embedding.queued, len(embedding.paid)
    by_room, sorted_room = embedding.by_room, embedding.sorted_room
    bandwidth, limit = embedding.edges.bandwidth[edge], embedding.edges.max_latency[edge]
    for site in range(sites):
        paid[site], embedding.arrival[edge, site] = math.inf, NONE
    paid[start], waited[start], queue[0] = 0.0, 0.0, start
    front, back = 0, 1
    while front != back:
        site = queue[front]
        front, queued[site], so_far = (front + 1) * (front < sites), 0, paid[site]
        for place in range(first_arc[site], first_arc[site + 1]):
            if sorted_room[place] < bandwidth:
                break
            arc = by_room[place]
            there = head[arc]
            if (so_far + toll[arc] < paid[there]) & (spare[arc] >= bandwidth) and waited[site] + latency[arc] <= limit:
                paid[there], waited[there] = so_far + toll[arc], waited[site] + latency[arc]
                embedding.arrival[edge, there] = arc
                if not queued[there]:
                    queue[back], queued[there], back = there, 1, (back + 1) * (back < sites)


@compiled
def _partner_host(embedding: Embedding, edge: int, vm: int) -> int:
    first, second = embedding.edges.first[edge], embedding.edges.second[edge]
    return int(embedding.host_of[second] if first == vm else embedding.host_of[first] if second == vm else NONE)


@compiled
def _next_vm(embedding: Embedding, noise: float) -> int:
    """The one with the most traffic, above all to those already placed."""
    best, most = NONE, -1.0
    for vm in range(len(embedding.host_of)):
        traffic = 1e-6
        for edge in range(len(embedding.edges.first)):
            if embedding.edges.first[edge] == vm or embedding.edges.second[edge] == vm:
                traffic += embedding.edges.bandwidth[edge] * (0.3 + (_partner_host(embedding, edge, vm) != NONE))
        traffic *= 1.0 + noise * random.random() + 1e12 * (embedding.kept[vm] != NONE)
        if embedding.host_of[vm] == NONE and traffic > most:
            best, most = vm, traffic
    return best


@compiled
def _may_run(embedding: Embedding, vm: int, host: int) -> bool:
    for resource in range(embedding.size.shape[1]):
        if embedding.size[vm, resource] > embedding.free[host, resource]:
            return False
    for edge in range(len(embedding.edges.first)):
        there = _partner_host(embedding, edge, vm)
        if there != NONE and breaks_rules(embedding.hosts, embedding.edges, edge, host, there):
            return False
    return bool(embedding.allowed[vm, host])


@compiled
def _best_host(embedding: Embedding, vm: int, noise: float) -> int:
    edges, hosts = embedding.edges, embedding.hosts
    for site in range(len(embedding.score)):
        embedding.score[site] = 0.0
    for edge in range(len(edges.first)):
        there = _partner_host(embedding, edge, vm)
        if edges.connected[edge] and there != NONE:
            _spread_from(embedding, edge, hosts.site[there])
            for site in range(len(embedding.score)):
                embedding.score[site] += embedding.paid[site] * (edges.bandwidth[edge] + 1e-6)
    best, least = NONE, math.inf
    for host in range(len(hosts.site)):
        if embedding.score[hosts.site[host]] + embedding.price[vm, host] >= least:
            continue
        score = (embedding.score[hosts.site[host]] + embedding.price[vm, host]) * (1.0 + noise * random.random())
        if score < least and _may_run(embedding, vm, host):
            best, least = host, score
    return best


@compiled
def _take(embedding: Embedding, vm: int, sign: float) -> None:
    for resource in range(embedding.size.shape[1]):
        embedding.free[embedding.host_of[vm], resource] -= sign * embedding.size[vm, resource]


@compiled
def _load_path(embedding: Embedding, edge: int, sign: float) -> None:
    for arc in embedding.path[edge]:
        if arc == NONE:
            break
        embedding.spare[arc] -= sign * embedding.edges.bandwidth[edge]
        embedding.spare[embedding.network.reverse[arc]] = embedding.spare[arc]


@compiled
def _follow(embedding: Embedding, edge: int, start: int, end: int) -> float:
    """Takes the way that `_spread_from` found, if it still has room, and returns its cost."""
    network, edges = embedding.network, embedding.edges
    site, length, cost, latency = end, 0, 0.0, 0.0
    while site != start:
        arc = embedding.arrival[edge, site]
        if arc == NONE or embedding.spare[arc] < edges.bandwidth[edge]:
            return math.inf
        site, length = network.tail[arc], length + 1
        cost, latency = cost + embedding.toll[arc], latency + network.latency[arc]
    if latency > edges.max_latency[edge]:
        return math.inf
    backwards = embedding.hosts.site[embedding.host_of[edges.first[edge]]] == end
    site, embedding.path[edge, length] = end, NONE
    for place in range(length):
        arc = embedding.arrival[edge, site]
        embedding.path[edge, place if backwards else length - 1 - place] = network.reverse[arc] if backwards else arc
        site = network.tail[arc]
    _load_path(embedding, edge, 1.0)
    return float(cost * (edges.bandwidth[edge] + 1e-6))


@compiled
def _connect(embedding: Embedding, edge: int, vm: int) -> float:
    start, end = embedding.hosts.site[_partner_host(embedding, edge, vm)], embedding.hosts.site[embedding.host_of[vm]]
    cost = _follow(embedding, edge, start, end) if embedding.kept[vm] == NONE else math.inf
    if cost == math.inf:  # no way was looked for yet, or another of the VM's connections took the room
        _spread_from(embedding, edge, start)
        cost = _follow(embedding, edge, start, end)
    return cost


@Kernel
def embed(embedding: Embedding, attempts: int, seed: int) -> None:
    random.seed(seed)
    vms, edges = len(embedding.host_of), len(embedding.edges.first)
    for attempt in range(attempts):
        cost, refining = 0.0, embedding.best_cost < math.inf and attempt > 0.3 * attempts
        keep = refining * (0.3 + 0.5 * random.random())
        for vm in range(vms):
            embedding.kept[vm] = embedding.best_host[vm] if random.random() < keep else NONE
        for placed in range(vms):
            vm = _next_vm(embedding, 0.5 * (attempt > 0))
            noise = (0.15 + 3.0 * (placed == 0)) * (attempt > 0)  # most of all in where to start
            host = _best_host(embedding, vm, noise) if embedding.kept[vm] == NONE else embedding.kept[vm]
            cost += math.inf if host == NONE else embedding.price[vm, host]
            if cost >= embedding.best_cost:
                break
            embedding.host_of[vm] = host
            _take(embedding, vm, 1.0)
            for edge in range(edges):
                if (
                    embedding.edges.connected[edge]
                    and cost < embedding.best_cost
                    and _partner_host(embedding, edge, vm) != NONE
                ):
                    cost += _connect(embedding, edge, vm)
        best = cost < embedding.best_cost
        embedding.best_cost = min(cost, embedding.best_cost)
        for edge in range(edges):
            for place in range(embedding.path.shape[1] if best else 0):
                embedding.best_path[edge, place] = embedding.path[edge, place]
            _load_path(embedding, edge, -1.0)
            embedding.path[edge, 0] = NONE
        for vm in range(vms):
            if best:
                embedding.best_host[vm] = embedding.host_of[vm]
            if embedding.host_of[vm] != NONE:
                _take(embedding, vm, -1.0)
            embedding.host_of[vm] = NONE
