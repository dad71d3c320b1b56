"""Builds the route search's arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from nfvplan.core.delays import link_wait
from nfvplan.core.labels import NONE, new_labels
from nfvplan.core.problem import Problem
from nfvplan.core.problem.flows import NOWHERE, positions_of
from nfvplan.core.problem.network import Network, distances, graph
from nfvplan.model.functions import MOST_VMS
from nfvplan.solver.background import Background
from nfvplan.solver.bounds.floor import by_function, flow_floors
from nfvplan.solver.routes.destroy import EFFORT
from nfvplan.solver.routes.state import UNROUTED, Ahead, Changes, Commodities, Routes, Routing, Search

NEAR_SITES = 48
MOST_SITES_IN_TABLES = 2000
COMMODITIES_FOR_SPLITTING = 200  # in all: the fewer flows may be split, the finer each one is


def new_search(problem: Problem) -> Search:
    commodities = _commodities(problem)
    count, pools, sites = len(commodities.flow), problem.pool_count, problem.site_count
    width = _longest_route(problem)
    routing = Routing(
        ahead=_ahead(problem),
        network=problem.network,
        pools=problem.pools,
        chains=problem.chains,
        flows=problem.flows,
        guide=problem.guide,
        rules=problem.rules,
        commodities=commodities,
        routes=_routes(count, width, pools),
        labels=new_labels(problem),
        pool_count=pools,
        site_count=sites,
        next_member=np.zeros(count * width, np.int32),
        previous_member=np.zeros(count * width, np.int32),
        most=_most_instances(problem),
        surcharge=_surcharges(problem),
        old_instances=problem.old_plan.instances,
        old_total=problem.old_plan.totals,
        capacity=problem.inventory.site_capacity.copy(),
        traffic_unit=float(commodities.traffic.mean()) or 1.0,
    )
    typical = problem.pools.size + routing.traffic_unit * problem.pools.per_mbps
    routing.resource_unit = np.maximum(1e-9, typical.sum(axis=0) / np.maximum(1, (typical > 0).sum(axis=0)))
    return Search(
        routing=routing,
        removed=_changes(count),
        resized=_changes(pools),
        capped=_changes(pools),
        moved_since=_changes(count),
        resized_since=_changes(pools),
        before=_routes(count, width, pools),
        best=_routes(count, width, pools),
        order=np.zeros(count),
        near=np.zeros((sites, min(sites, NEAR_SITES))),
        near_count=np.zeros(sites),
        neighbours=_neighbours(problem),
        effort=EFFORT,
        temperatures=np.zeros(len(EFFORT)),
        spent=np.zeros(len(EFFORT)),
    )


def weigh(problem: Problem, search: Search) -> float:
    """Sets the weights and prices, and returns the objective's order of magnitude.

    A figure with no weight gets a slight one, to break ties: distance, then latency, then cost.
    """
    routing, rules, pools, network = search.routing, problem.rules, problem.pools, problem.network
    commodities = routing.commodities
    fixed = (pools.price + rules.setup_cost[pools.site])[pools.most > 0].max(initial=0.0)
    hop = network.unit_cost.max(initial=0.0) * commodities.traffic.sum()
    cost = commodities.least_cost.sum() + fixed * np.sqrt(len(commodities.flow)) + hop
    latency = commodities.least_latency.sum() + network.idle_delay.max(initial=0.0)
    scale = float(rules.cost_weight * cost + rules.latency_weight * latency + routing.surcharge.max(initial=0.0)) or 1.0
    routing.surcharge += 1e-7 * scale * pools.distance / (pools.distance.max(initial=0.0) or 1.0)
    routing.latency_weight = (rules.latency_weight or 1e-8 * scale / (latency or 1.0)) / problem.flows.total_rate
    routing.cost_weight = rules.cost_weight or 1e-10 * scale / (cost or 1.0)
    routing.move_weight = problem.old_plan.move_cost or 1e-7 * scale * bool(problem.old_plan)
    routing.fault_price, search.least_price = 1e4 * scale, 1e-3 * scale / len(commodities.flow)
    routing.site_price, routing.link_price = (
        np.full(problem.site_count, scale),
        np.full(len(network.head), scale),
    )
    if np.isfinite(rules.budget):
        routing.budget_price = search.usual_budget_price = 0.1 * scale / (rules.budget + 1e-9)
    return scale


def empty(problem: Problem, search: Search, background: Background, active: NDArray[Any]) -> None:
    """Takes every route and pool out, and forgets the best plan."""
    routing, rules = search.routing, problem.rules
    steps = problem.pool_count + len(problem.network.head)
    routing.routes.length[:], routing.routes.instances[:], search.best.instances[:] = UNROUTED, 0, 0
    routing.rate, routing.wait, routing.members = np.zeros(steps), np.zeros(steps), np.zeros(steps)
    routing.traffic = np.concatenate([np.zeros(problem.pool_count), background.link_load])
    for arc in np.flatnonzero(background.link_load).tolist():
        routing.wait[problem.pool_count + arc] = link_wait(problem.network, arc, background.link_load[arc])
    routing.first_member = np.full(steps, NONE)
    routing.latency = np.zeros(len(routing.commodities.flow))
    routing.site_load = background.site_load.copy()
    routing.site_excess = np.zeros(problem.site_count)
    used = sorted(background.used_sites)
    routing.site_users = np.bincount(np.array(used, np.int64), minlength=problem.site_count)
    routing.conflicts = rules.too_far[used].sum(axis=0) if len(rules.too_far) else np.zeros(problem.site_count)
    routing.function_sites = np.zeros(len(problem.pool_functions))
    routing.new_total, routing.moves = np.zeros(len(problem.pool_functions)), 0
    routing.max_moves = problem.old_plan.max_moves - background.moves
    routing.lacking = np.zeros(problem.pool_count)
    routing.counted = np.ones(problem.pool_count)
    for function, name in enumerate(problem.pool_functions):
        for site in background.function_sites.get(name, ()):
            routing.function_sites[function] += 1
            routing.counted[function * problem.site_count + site] = 0
    routing.used_sites, routing.setup = len(used), rules.setup_cost[used].sum()
    routing.money = background.money + routing.setup
    routing.surcharges = routing.idle_value = routing.shortfall = routing.total_latency = routing.penalty = 0.0
    routing.overloads = routing.short_pools = routing.late = search.inserted = 0
    routing.least_slack = search.best_value = np.inf
    routing.money_weight = routing.cost_weight + routing.budget_price
    search.ceiling = routing.most.copy()
    search.active, search.is_active = active, np.bincount(active, minlength=len(routing.latency))
    search.active_count = search.seed_count = routing.unrouted = len(active)


def _most_instances(problem: Problem) -> NDArray[np.int64]:
    """A pool on hosts must not have more VMs than a plan may list."""
    pools, vms = problem.pools, np.array([len(problem.shapes[name].sizes) for name in problem.pool_functions], np.int64)
    listable = np.minimum(pools.most, MOST_VMS // vms[pools.function])
    return np.where(problem.inventory.lists_hosts[pools.site], listable, pools.most)


def _ahead(problem: Problem) -> Ahead:
    """Worth its tables for chains of several functions whose cost, not latency, counts."""
    chains, pools, rules, network = problem.chains, problem.pools, problem.rules, problem.network
    if chains.length.max() < 2 or rules.latency_weight or problem.site_count > MOST_SITES_IN_TABLES:
        return Ahead()
    states, sites = int(np.diff(chains.first_state).max()), np.arange(problem.site_count)
    choices = (states, len(rules.hosting) * int(np.diff(chains.first_turn).max()))
    return Ahead(
        cost=np.minimum(distances(network, network.unit_cost, sites), 1e200),
        delay=distances(network, network.idle_delay, sites),
        opening=(pools.price + rules.setup_cost[pools.site])[pools.most > 0].min(initial=1e100),
        used=np.zeros(len(rules.hosting)),
        listed=np.zeros(states),
        site=np.zeros(choices),
        rest=np.zeros(choices),
    )


def _routes(commodities: int, width: int, pools: int) -> Routes:
    return Routes(
        steps=np.zeros((commodities, width), np.int32),
        length=np.full(commodities, UNROUTED),
        instances=np.zeros(pools),
    )


def _changes(size: int) -> Changes:
    return Changes(round=1, listed=np.zeros(size), listed_in=np.zeros(size))


def _commodities(problem: Problem) -> Commodities:
    flows = problem.flows
    fineness = COMMODITIES_FOR_SPLITTING * flows.traffic / (flows.traffic[flows.split].sum() or 1.0)
    parts = np.where(flows.split, np.clip(np.ceil(fineness), 2, 24), 1).astype(np.int64)
    flow = np.repeat(np.arange(len(parts)), parts)
    share = 1 / parts[flow]
    # After a failure some flows have no route. Their floors must not set the scale of the prices.
    cost_floor, delay_floor = (np.where(np.isfinite(floor), floor, 0.0) for floor in flow_floors(problem))
    per_mbps = by_function(problem, problem.pools.price / problem.pools.throughput).min(axis=1, initial=1e100)
    positions = [positions_of(problem.chains, chain) for chain in range(len(problem.chains.length))]
    use = [factors @ per_mbps[functions] for functions, factors, _ in positions]
    ends = np.concatenate([flows.source[flow], flows.target[flow]])
    by_site = np.argsort(ends, kind="stable")[np.count_nonzero(ends == NOWHERE) :]
    return Commodities(
        flow=flow,
        share=share,
        traffic=flows.traffic[flow] * share,
        rate=flows.rate[flow] * share,
        limit=flows.limit[flow],
        least_cost=cost_floor[flow] * share,
        least_use=np.array(use)[flows.chain[flow]] * flows.traffic[flow] * share,
        least_latency=(delay_floor * flows.rate)[flow] * share / flows.total_rate,
        first_at=np.searchsorted(ends[by_site], np.arange(problem.site_count + 1)),
        at_site=by_site % len(flow),
    )


def _longest_route(problem: Problem) -> int:
    """Room for several times the hops across the network. A longer route is left to the exact model."""
    functions = int(problem.chains.length.max())
    matrix = graph(problem.network, problem.network.latency)
    hops = dijkstra(matrix, directed=False, unweighted=True, indices=np.unique(problem.flows.source)[:8])
    across = int(hops[np.isfinite(hops)].max())
    return max(1, functions + min((functions + 1) * (problem.site_count - 1), 16 + 2 * functions + 4 * across))


def _surcharges(problem: Problem) -> NDArray[Any]:
    inventory, pools, rules = problem.inventory, problem.pools, problem.rules
    host_costs = np.bincount(inventory.site, inventory.cost, problem.site_count)
    filled = pools.size[pools.function] / np.maximum(inventory.site_capacity[pools.site], 1e-12)
    share_of_hosts = host_costs[pools.site] * np.minimum(1.0, filled.max(axis=1, initial=0.0))
    return np.asarray(rules.distance_weight * pools.distance + rules.cost_weight * share_of_hosts)


def _neighbours(problem: Problem) -> Network:
    """The links in both directions, with a length that blends their cost and latency."""
    network = problem.network
    length = np.full(len(network.head), 1e-9)
    for measure in (network.unit_cost, network.idle_delay):
        length += measure / (measure.max(initial=0.0) or 1.0)
    tail, head = np.concatenate([network.tail, network.head]), np.concatenate([network.head, network.tail])
    keep = np.flatnonzero(np.concatenate([np.ones(len(length), bool), network.reverse < 0]))
    keep = keep[np.argsort(tail[keep], kind="stable")]
    first_arc = np.searchsorted(tail[keep], np.arange(problem.site_count + 1))
    return Network(first_arc=first_arc, head=head[keep], latency=np.tile(length, 2)[keep])
