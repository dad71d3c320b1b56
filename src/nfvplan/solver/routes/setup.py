"""Builds the route search's arrays."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from nfvplan.core.host_sets import NO_SET, HostSets
from nfvplan.core.labels import NONE, new_labels
from nfvplan.core.problem import Problem
from nfvplan.core.problem.flows import positions_of
from nfvplan.core.problem.network import Network, graph, module_links
from nfvplan.core.problem.site_sets import ANYWHERE, distances_of
from nfvplan.core.tally import CONSTANT, clear, deviation_at, load_step, new_tally, use_site, wait_at
from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints
from nfvplan.model.functions import MOST_VMS
from nfvplan.solver.background import Background
from nfvplan.solver.bounds.floor import by_function, flow_floors
from nfvplan.solver.routes.deployed import DEPLOYMENT_SOURCE
from nfvplan.solver.routes.destroy import EFFORT, EFFORT_FOR_QUEUES
from nfvplan.solver.routes.objective import choose_hosts, set_instances
from nfvplan.solver.routes.state import UNROUTED, Ahead, Changes, Commodities, Routes, Routing, Search

NEAR_SITES = 48
LINK_SHARE = 0.5
MOST_SITES_IN_TABLES = 2000
COMMODITIES_FOR_SPLITTING = 200  # in all: the fewer flows may be split, the finer each one is


def new_search(problem: Problem, sets: HostSets | None, profiles: Floats2 | None) -> Search:
    commodities = _commodities(problem)
    count, pools, sites = len(commodities.flow), problem.pool_count, problem.site_count
    width, steps = _longest_route(problem), pools + len(problem.network.head)
    routing = Routing(
        ahead=_ahead(problem),
        network=problem.network,
        pools=problem.pools,
        chains=problem.chains,
        flows=problem.flows,
        guide=problem.guide,
        rules=problem.rules,
        commodities=commodities,
        routes=_routes(count, width, steps),
        labels=new_labels(problem.network, problem.chains, problem.flows, problem.guide),
        tally=new_tally(problem.network, problem.pools, problem.inventory, problem.rules, profiles),
        sets=sets or HostSets(load=np.zeros(len(problem.inventory.resources))),
        host_set=np.zeros(sites if sets else 0),
        pool_count=pools,
        site_count=sites,
        next_member=np.zeros(count * width, np.int32),
        previous_member=np.zeros(count * width, np.int32),
        most=np.append(_most_instances(problem), problem.network.most_modules),
        surcharge=problem.rules.distance_weight * problem.pools.distance,
        old_instances=problem.old_plan.instances,
        old_total=problem.old_plan.totals,
    )
    routing.tally.instances, routing.tally.site_capacity = (
        routing.routes.instances,
        problem.inventory.site_capacity.copy(),
    )
    routing.tally.traffic_unit = float((commodities.traffic + commodities.back).mean()) or 1.0
    typical = problem.pools.size + routing.tally.traffic_unit * problem.pools.per_mbps
    routing.tally.resource_unit = np.maximum(1e-9, typical.sum(axis=0) / np.maximum(1, (typical > 0).sum(axis=0)))
    prices_sites = problem.rules.setup_cost.any() or problem.inventory.cost.any()
    for_queues = problem.pools.service_rate.any() and not (problem.rules.latency_weight or prices_sites)
    return Search(
        routing=routing,
        removed=_changes(count),
        resized=_changes(steps),
        capped=_changes(steps),
        moved_since=_changes(count),
        resized_since=_changes(steps),
        before=_routes(count, width, steps),
        best=_routes(count, width, steps),
        order=np.zeros(count),
        near=np.zeros((sites, min(sites, NEAR_SITES))),
        near_count=np.zeros(sites),
        neighbours=_neighbours(problem),
        effort=EFFORT,
        usual_effort=EFFORT_FOR_QUEUES if for_queues else EFFORT,
        link_share=LINK_SHARE * problem.network.most_modules.any(),
        temperatures=np.zeros(len(EFFORT)),
        spent=np.zeros(len(EFFORT)),
    )


def weigh(problem: Problem, search: Search, host_costs: Floats | float) -> float:
    """Sets the weights and prices, and returns the objective's order of magnitude. `host_costs` are by pool.

    A figure with no weight gets a slight one, to break ties: distance, then latency, then cost.
    """
    routing, rules, pools, network = search.routing, problem.rules, problem.pools, problem.network
    commodities = routing.commodities
    opening = (pools.price + rules.setup_cost[pools.site] + host_costs)[pools.most > 0]
    fixed, routing.ahead.opening = opening.max(initial=0.0), opening.min(initial=1e100)
    fixed = max(fixed, network.module_price.max(initial=0.0))
    hop = network.unit_cost.max(initial=0.0) * (commodities.traffic + commodities.back).sum()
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
    routing.rounding = 1e-11 * cost
    if np.isfinite(rules.budget):
        routing.budget_price = search.usual_budget_price = 0.1 * scale / (rules.budget + 1e-9)
    return scale


def empty(problem: Problem, search: Search, background: Background, active: Ints) -> None:
    """Takes every route and pool out, and forgets the best plan."""
    routing, tally, steps = search.routing, search.routing.tally, len(search.routing.tally.traffic)
    clear(tally)
    routing.routes.length[:], search.best.instances[:] = UNROUTED, 0
    routing.wait, routing.members, routing.first_member = (
        np.zeros(steps),
        np.zeros(steps, np.int64),
        np.full(steps, NONE),
    )
    for step in (problem.pool_count + np.flatnonzero(background.link_load)).tolist():
        load_step(tally, step, background.link_load[step - problem.pool_count], 0.0, CONSTANT)
    waiting = problem.network.queue_weight * (background.link_load + problem.network.most_modules)
    for step in (problem.pool_count + np.flatnonzero(waiting)).tolist():
        routing.wait[step] = wait_at(tally, step)
    routing.idle, routing.tail = np.zeros(steps), np.zeros(len(routing.commodities.flow))
    if problem.flows.normal.any():
        routing.deviation = np.array([deviation_at(tally, step, routing.wait[step]) for step in range(steps)])
    routing.latency, routing.site_excess = np.zeros(len(routing.commodities.flow)), np.zeros(problem.site_count)
    tally.site_load[:], routing.host_set[:], routing.money = background.site_load, NO_SET, background.money
    for site in sorted(background.used_sites):
        use_site(tally, site, 1)
        if len(routing.host_set):
            choose_hosts(routing, site)
    routing.money += tally.setup + problem.pools.upkeep.sum()
    routing.function_sites = np.zeros(len(problem.pool_functions), np.int64)
    routing.new_total, routing.moves = np.zeros_like(routing.function_sites), 0
    routing.max_moves = problem.old_plan.max_moves - background.moves
    routing.lacking = np.zeros(problem.pool_count)
    routing.counted = np.ones(problem.pool_count, np.int64)
    for function, name in enumerate(problem.pool_functions):
        for site in background.function_sites.get(name, ()):
            routing.function_sites[function] += 1
            routing.counted[function * problem.site_count + site] = 0
    routing.surcharges = routing.idle_value = routing.shortfall = routing.total_latency = routing.penalty = 0.0
    routing.overloads = routing.short_pools = routing.late = search.inserted = 0
    routing.least_slack = search.best_value = np.inf
    routing.money_weight = routing.cost_weight + routing.budget_price
    search.ceiling = routing.most.copy()
    search.active, search.is_active = active, np.bincount(active, minlength=len(routing.latency))
    search.active_count = search.seed_count = routing.unrouted = len(active)
    for step in [*problem.running, *(problem.pool_count + module_links(problem.network)).tolist()]:
        set_instances(routing, step, 0)  # gets what runs already, and what the background needs
        search.best.instances[step] = routing.routes.instances[step]


def _most_instances(problem: Problem) -> Ints:
    """A pool on hosts must not have more VMs than a plan may list."""
    pools, vms = problem.pools, np.array([len(problem.shapes[name].sizes) for name in problem.pool_functions], np.int64)
    listable = np.minimum(pools.most, MOST_VMS // vms[pools.function])
    return np.where(problem.inventory.lists_hosts[pools.site], listable, pools.most)


def _ahead(problem: Problem) -> Ahead:
    """Worth its tables for chains of several functions whose cost, not latency, counts."""
    chains, rules, network = problem.chains, problem.rules, problem.network
    if (
        chains.length.max() < 2
        or rules.latency_weight
        or problem.site_count + len(problem.flows.sets.has) > MOST_SITES_IN_TABLES
    ):
        return Ahead()
    sets, states = problem.flows.sets, int(np.diff(chains.first_state).max())
    sites = np.arange(problem.site_count + len(sets.has))
    choices = (states, len(rules.hosting) * int(np.diff(chains.first_turn).max()))
    return Ahead(
        cost=np.minimum(distances_of(network, sets, network.unit_cost, sites), 1e200),
        delay=distances_of(network, sets, network.idle_delay, sites),
        used=np.zeros(len(rules.hosting)),
        listed=np.zeros(states),
        site=np.zeros(choices),
        rest=np.zeros(choices),
    )


def _routes(commodities: int, width: int, steps: int) -> Routes:
    return Routes(
        steps=np.zeros((commodities, width), np.int32),
        length=np.full(commodities, UNROUTED),
        instances=np.zeros(steps),
    )


def _changes(size: int) -> Changes:
    return Changes(round=1, listed=np.zeros(size), listed_in=np.zeros(size))


def _commodities(problem: Problem) -> Commodities:
    flows = problem.flows
    both_ways = flows.traffic + flows.back
    fineness = COMMODITIES_FOR_SPLITTING * both_ways / (both_ways[flows.split].sum() or 1.0)
    parts = np.where(flows.split, np.clip(np.ceil(fineness), 2, 24), 1).astype(np.int64)
    flow = np.repeat(np.arange(len(parts)), parts)
    share = 1 / parts[flow]
    # After a failure some flows have no route. Their floors must not set the scale of the prices.
    cost_floor, delay_floor = (np.where(np.isfinite(floor), floor, 0.0) for floor in flow_floors(problem))
    prices = problem.pools.price * (problem.pools.least == 0)
    per_mbps = by_function(problem, prices / problem.pools.throughput).min(axis=1, initial=1e100)
    positions = [positions_of(problem.chains, chain) for chain in range(len(problem.chains.length))]
    use = [factors @ per_mbps[functions] for functions, factors, _ in positions]
    other_end = np.where((flows.target == flows.anchor) | (flows.target >= problem.site_count), ANYWHERE, flows.target)
    ends = np.concatenate([flows.anchor[flow], other_end[flow]])
    by_site = np.argsort(ends, kind="stable")[np.count_nonzero(ends == ANYWHERE) :]
    return Commodities(
        flow=flow,
        share=share,
        traffic=flows.traffic[flow] * share,
        back=flows.back[flow] * share,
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
    matrix = graph(problem.network, problem.network.latency, _is_real(problem))
    hops = dijkstra(matrix, directed=False, unweighted=True, indices=np.unique(problem.flows.anchor)[:8])
    across = int(hops[np.isfinite(hops)].max())
    return max(1, functions + min((functions + 1) * (problem.site_count - 1), 16 + 2 * functions + 4 * across))


def _is_real(problem: Problem) -> Flags:
    """By arc. Those from the source of deployments would make all sites neighbours."""
    return np.asarray(problem.network.tail != problem.site_index.get(DEPLOYMENT_SOURCE, ANYWHERE))


def _neighbours(problem: Problem) -> Network:
    """The links in both directions, with a length that blends their cost and latency."""
    network = problem.network
    length = np.full(len(network.head), 1e-9)
    for measure in (network.unit_cost, network.idle_delay):
        length += measure / (measure.max(initial=0.0) or 1.0)
    tail, head = np.concatenate([network.tail, network.head]), np.concatenate([network.head, network.tail])
    keep = np.flatnonzero(np.concatenate([np.ones(len(length), bool), (network.reverse < 0) & _is_real(problem)]))
    keep = keep[np.argsort(tail[keep], kind="stable")]
    first_arc = np.searchsorted(tail[keep], np.arange(problem.site_count + 1))
    return Network(first_arc=first_arc, head=head[keep], latency=np.tile(length, 2)[keep])
