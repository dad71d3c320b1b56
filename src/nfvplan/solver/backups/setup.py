"""Turns a problem and its failures into the arrays of the search for backups."""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from nfvplan.core.labels import NONE, new_labels
from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import distances
from nfvplan.core.problem.outages import Outage, Outages
from nfvplan.core.tally import new_tally, use_site
from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints
from nfvplan.solver.backups.state import Backups, Fleet

MOST_PARTS = 24  # of a flow that may be split
FEWEST_COMMODITIES = 48
PARTS_OF_AN_INSTANCE = 3  # a split flow comes in parts of about this share of an instance
TABLED_INSTANCES = 128  # beyond so many, a shared queue is sized in proportion
MOST_ENTRIES = 3_000_000
MARGIN = 1 - 1e-7  # rounding must not carry a sum past the checker's tolerance
SLIGHT_COST = 1e-6  # the weight of cost where the objective gives it none


@dataclass
class Ground:
    """What deployments take, at their peak over all failures."""

    host_load: Floats2
    host_paid: Flags
    link_load: Floats


@dataclass
class Style:
    """The choices that are made before a run, and that runs vary."""

    wait: float = 1.0  # that a queue may have, in its own times of service
    domains: int = 0  # over how many racks or hosts a pool spreads to bear the loss of one; with 0, its demands leave
    cautious: bool = False
    keeps_old: bool = False  # whether each old instance stays
    cost_weight: float = 0.0  # on top of the objective's
    periods: list[int] = field(default_factory=lambda: [0])  # those that the search heeds, the busiest first
    shrunk: dict[int, Floats] = field(default_factory=dict)  # by site: the room that its hosts have proved to have


class State(NamedTuple):
    """The failures that the search does not tell apart."""

    sites: tuple[int, ...]  # whose pools stop
    arcs: tuple[int, ...]
    outages: list[Outage]


def states_of(outages: list[Outage], domains: Ints) -> list[State]:
    """A site that loses some hosts counts as losing all, unless its pools are spread to bear that."""
    states: dict[object, State] = {None: State((), (), [])}
    for outage in outages:
        sites = tuple(sorted(outage.emptied + [site for site in outage.weakened if not domains[site]]))
        if sites or outage.arcs:
            key = sites, tuple(outage.arcs), outage.failure.sites
            states.setdefault(key, State(sites, tuple(outage.arcs), [])).outages.append(outage)
    return list(states.values())


def domains_of(outages: Outages, wanted: int) -> Ints:
    """By site: how many parts its hosts fall into, of which at most one fails at a time. Otherwise 0."""
    problem = outages.problem
    largest = np.zeros(problem.site_count, np.int64)
    for outage in outages.all:
        for site in outage.weakened:
            largest[site] = max(largest[site], np.count_nonzero(problem.inventory.site[outage.hosts] == site))
    parts = np.maximum(2, np.diff(problem.inventory.first_host) // np.maximum(1, largest))
    return np.where((largest > 0) & (wanted > 1), np.minimum(parts, wanted), 0)


@cache
def _offered_limits(wait: float) -> Floats:
    """By instances, the offered load at which a shared queue's wait is so many times of service."""
    counts = np.arange(1, TABLED_INSTANCES + 1)
    low, high = np.zeros(len(counts)), counts.astype(float)
    for _ in range(40):
        load, blocking = (low + high) / 2, np.ones(len(counts))
        for servers in counts:
            blocking = np.where(counts >= servers, load * blocking / (servers + load * blocking), blocking)
        in_time = blocking / (1 - load / counts * (1 - blocking)) / (counts - load) <= wait
        low, high = np.where(in_time, load, low), np.where(in_time, high, load)
    return np.append(0.0, low)


class _Figures(NamedTuple):
    """Of each step, in normal times or in a failure."""

    per_mbps: Floats
    per_request: Floats
    delay: Floats
    deviation: Floats


def _module_size(problem: Problem) -> Floats:
    """A link that can get no module counts in shares of its bandwidth."""
    network = problem.network
    return np.where(network.most_modules > 0, network.module_bandwidth, np.maximum(network.installed, 1e-9) / 10)


def _figures(problem: Problem, wait: float) -> _Figures:
    """Each queue is held to the load at which it has that wait, so that delays need not follow the loads."""
    pools, network = problem.pools, problem.network
    queued, serving = pools.service_rate > 0, 1000 / np.where(pools.service_rate > 0, pools.service_rate, np.inf)
    fullest = np.where(queued & ~pools.shares_queue, pools.service_rate * wait / (1 + wait), np.inf)
    least = np.where(network.installed > 0, network.installed, _module_size(problem))
    sending = (network.queue_weight > 0) * network.packet_size / least
    usable = np.minimum(
        network.usable, np.where(network.queue_weight > 0, wait / (wait + network.queue_weight), np.inf)
    )
    return _Figures(
        1 / (MARGIN * np.append(pools.throughput, np.maximum(usable, 1e-12) * _module_size(problem))),
        np.append(1 / (MARGIN * np.minimum(pools.admitted_rate, fullest)), np.zeros(len(usable))),
        np.append(pools.idle_delay + wait * serving, network.latency + (1 + wait) * sending),
        (1 + wait) * np.append(serving, sending),
    )


def _hosts(problem: Problem, ground: Ground, weight: float) -> tuple[Floats2, Floats]:
    """The room and cost of each site's hosts, the best buys first, summed up."""
    inventory, sizes = problem.inventory, [one for name in problem.pool_functions for one in problem.shapes[name].sizes]
    room = np.minimum(inventory.capacity - ground.host_load, 1e30)
    for resource, amounts in enumerate(np.reshape(sizes, (len(sizes), room.shape[1])).T):
        if amounts.any() and np.all(amounts % 1 == 0) and not problem.pools.per_mbps[:, resource].any():
            step = math.gcd(*amounts.astype(np.int64).tolist())
            room[:, resource] = np.floor(room[:, resource] / step) * step
    room = np.maximum(room, 0.0)
    cost = weight * inventory.cost * ~ground.host_paid
    order = np.lexsort((-(holds := host_worth(problem, room)), cost / np.maximum(holds, 1e-12), inventory.site))
    rooms, costs = room[order], cost[order]
    for site in problem.rules.hosting.tolist():
        own = slice(inventory.first_host[site], inventory.first_host[site + 1])
        rooms[own], costs[own] = rooms[own].cumsum(axis=0), costs[own].cumsum()
    return rooms, costs


def host_worth(problem: Problem, room: Floats2) -> Floats:
    """By host, how many times it holds one instance of each function."""
    needs = problem.pools.size.sum(axis=0)
    return np.asarray((room[:, needs > 0] / needs[needs > 0]).min(axis=1, initial=1e9))


def _new_fleet(
    outages: Outages, states: int, domains: Ints, ground: Ground, style: Style, figures: list[_Figures]
) -> Fleet:
    problem, rules = outages.problem, outages.problem.rules
    pools, network, inventory, count = problem.pools, problem.network, problem.inventory, problem.pool_count
    weight, arcs = (rules.cost_weight or SLIGHT_COST) + style.cost_weight, np.arange(len(network.head))
    is_rate = np.repeat([False, True][: 1 + pools.service_rate.any()], len(style.periods))
    steps, sites, measures = count + len(arcs), problem.site_count, len(is_rate)
    fleet = Fleet(
        network=network, pools=pools, pool_count=count, is_rate=is_rate, change=np.zeros((steps, measures, states))
    )
    fleet.tally = new_tally(network, pools, inventory, rules)
    for site in np.unique(inventory.site[ground.host_paid]).tolist():
        use_site(fleet.tally, site, 1)
    fleet.load, fleet.rise = np.zeros((2, steps, measures))
    fleet.load[count:, ~is_rate] = ground.link_load[:, None]
    fleet.per_unit = np.array([np.where(is_rate, one.per_request[:, None], one.per_mbps[:, None]) for one in figures])
    if np.any(pools.shares_queue & (pools.service_rate > 0)):
        fleet.offered_limit = np.array([_offered_limits(wait) for wait in _waits(problem, style)])
    leading = np.where((network.reverse >= 0) & (network.reverse < arcs), network.reverse, arcs)
    fleet.owner = np.append(np.arange(count), count + leading)
    installed = np.where(np.isfinite(network.installed), network.installed, 0.0)
    fleet.free = np.append(np.zeros(count), installed / np.where(installed > 0, _module_size(problem), 1.0))
    price, least, old = weight * pools.price + rules.distance_weight * pools.distance, pools.least, problem.old_plan
    if old and style.keeps_old:
        least = np.maximum(least, np.minimum(old.instances, pools.most))
    fleet.price = np.append(
        price + weight * SLIGHT_COST, weight * (network.module_price + SLIGHT_COST) * (leading == arcs)
    )
    fleet.least, fleet.most = np.append(least, 0 * arcs), np.append(pools.most, network.most_modules)
    volumes, chains = problem.resolved.volumes, problem.chains
    most = (volumes.traffic * chains.factor.max() + volumes.back).sum(axis=0).max() * (chains.length.max() + 1)
    binds = ((most + ground.link_load) * fleet.per_unit[:, count:, 0].max(axis=0) > fleet.free[count:]) & np.isfinite(
        network.room
    )
    fleet.may_bind = np.append(np.ones(count, bool), binds | (binds[network.opposite] & (network.opposite >= 0)))
    fleet.domains = np.append(domains[pools.site], 0 * arcs)
    for name in ("users", "normal_users", "count", "paid", "excess", "peak", "stale", "stale_steps"):
        setattr(fleet, name, np.zeros(steps))
    for name in ("site_excess", "host_cost", "smooth_host_cost"):
        setattr(fleet, name, np.zeros(sites))
    fleet.sites_of_function, fleet.setup = np.zeros(len(problem.pool_functions), np.int64), weight * rules.setup_cost
    fleet.first_host, (fleet.hosts_room, fleet.hosts_cost) = inventory.first_host, _hosts(problem, ground, weight)
    fleet.site_load, taken = np.zeros((2, *inventory.quota.shape))
    np.add.at(taken, inventory.site, ground.host_load)
    fleet.room = np.zeros_like(taken)
    fleet.room[rules.hosting] = fleet.hosts_room[inventory.first_host[rules.hosting + 1] - 1]
    fleet.room = np.minimum(fleet.room, inventory.quota - taken)
    for site, room in style.shrunk.items():
        fleet.room[site] = np.minimum(fleet.room[site], room)
    largest = np.maximum(pools.size, pools.per_mbps * problem.flows.traffic.mean()).max(axis=0, initial=0.0)
    fleet.resource_unit = np.where(largest > 0, largest, 1.0)
    return fleet


def _waits(problem: Problem, style: Style) -> tuple[float, float]:
    survive = problem.scenario.survive
    return style.wait, (1 + style.wait) * (survive.latency_factor if survive else 1.0) - 1


def _peaks(problem: Problem) -> Floats:
    """By flow."""
    volumes = problem.resolved.volumes
    return np.asarray((volumes.traffic + volumes.back).max(axis=1))


def _parts(problem: Problem) -> Ints:
    """By flow. Where there are few flows, each comes in many parts."""
    flows, pools = problem.flows, problem.pools
    sizes = np.append(np.minimum(pools.throughput, pools.most_traffic)[pools.most > 0], problem.network.room)
    parts = np.ceil(PARTS_OF_AN_INSTANCE * _peaks(problem) / sizes[sizes > 0].min(initial=np.inf))
    parts = np.maximum(parts, FEWEST_COMMODITIES // len(parts))
    return np.where(flows.split, np.clip(parts, 1, MOST_PARTS), 1).astype(np.int64)


def new_search(outages: Outages, states: list[State], domains: Ints, ground: Ground, style: Style) -> Backups:
    problem, emergency = outages.problem, outages.emergency
    flows, network, rules, count = problem.flows, problem.network, problem.rules, problem.pool_count
    figures = [_figures(one, wait) for one, wait in zip((problem, emergency), _waits(problem, style), strict=True)]
    fleet = _new_fleet(outages, len(states), domains, ground, style, figures)
    search = Backups(fleet=fleet, labels=new_labels(network, problem.chains, flows, problem.guide))
    parts = _parts(problem)
    search.flow = flow = np.repeat(np.arange(len(parts)), parts)
    search.share = share = 1 / parts[flow]
    volumes, kinds = problem.resolved.volumes, 1 + fleet.is_rate.any()
    traffic, rate, back = (
        one[:, style.periods][flow] * share[:, None] for one in (volumes.traffic, volumes.rate, volumes.back)
    )
    search.amount, search.back = np.hstack([traffic, rate][:kinds]), np.hstack([back, 0 * back][:kinds])
    search.size = _peaks(problem)[flow] * share
    search.protected = np.array([spec.demand.protected for spec in problem.flow_specs])[flow]
    search.first_entry, search.queue = np.full(len(flow), NONE), np.argsort(-search.size, kind="stable")
    search.delay, search.deviation = (
        np.array([getattr(one, name) for one in figures]) for name in ("delay", "deviation")
    )
    search.failed_limit = emergency.flows.limit
    search.cost_weight = (rules.cost_weight or SLIGHT_COST) + style.cost_weight
    search.delay_weight = rules.latency_weight * flows.rate[flow] * share / flows.total_rate
    search.nearness = np.minimum(distances(network, network.latency, np.arange(problem.site_count)), 1e6)
    _set_states(search, problem, states, style)
    hops = distances(network, np.ones(len(network.head)), np.arange(problem.site_count))
    longest = int(problem.chains.length.max() + 3 * hops[np.isfinite(hops)].max() + 8)
    entries = min(MOST_ENTRIES, 2 * (len(flow) + 1) * min(len(states), 2 * longest)) + 2 * len(states)
    sizes = {
        "waiting is_waiting order": len(flow),
        "seen_in hits": len(states),
        "barred gift best_counts": count + len(network.head),
        "commodity state length next_entry route_cost is_on unused best_commodity best_state best_length": entries,
        "journal": 2 * entries,
        "largest": len(problem.pool_functions),
        "noise near_sites": problem.site_count,
    }
    for names, size in sizes.items():
        for name in names.split():
            setattr(search, name, np.zeros(size, getattr(search, name).dtype))
    search.steps, search.best_steps = (np.zeros((entries, longest), np.int32) for _ in range(2))
    search.best_cost = math.inf
    return search


def _set_states(search: Backups, problem: Problem, states: list[State], style: Style) -> None:
    dead = np.zeros((len(states), len(search.fleet.count)), bool)
    search.cut_off = np.zeros((len(states), len(problem.flow_specs)), bool)
    search.failed_site = np.zeros((len(states), problem.site_count), bool)
    for number, state in enumerate(states[1:], 1):
        dead[number, : problem.pool_count] = np.isin(problem.pools.site, state.sites)
        dead[number, problem.pool_count + np.array(state.arcs, np.int64)] = True
        search.cut_off[number, state.outages[0].cut_off] = True
        search.failed_site[number, [problem.site_index[name] for name in state.outages[0].failure.sites]] = True
    search.dead, search.stops_pools = dead, np.array([bool(state.sites) for state in states])
    search.cautious = np.array([style.cautious and any(one.weakened for one in state.outages) for state in states])
    search.first_hit, search.hit_states = np.append(0, dead.sum(axis=0).cumsum()), np.nonzero(dead.T)[1]
    search.balances = int(search.stops_pools.any())
