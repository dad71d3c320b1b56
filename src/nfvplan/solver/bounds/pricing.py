"""The two halves of the Lagrangian bound, compiled: each flow's cheapest route, and each pool's best load.

A visit is one position of one flow's chain at one site. Its price is what the flow pays the pool.
"""

import math

from nfvplan.core.labels import NONE, Labels, add_label, is_dominated, restart, settle, take_best
from nfvplan.core.problem.flows import NOWHERE, Chains, Flows, Guide
from nfvplan.core.problem.network import Network
from nfvplan.core.problem.pools import Pools
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.jit.struct import Floats, Floats2, Ints, Struct


class Pricing(Struct):
    network: Network
    pools: Pools
    chains: Chains
    flows: Flows
    guide: Guide
    labels: Labels
    site_count: int
    money_weight: float
    latency_weight: float
    # by flow that takes part:
    routes_wanted: int
    flow: Ints
    first_site: Ints
    first_visit: Ints
    sites: Ints  # those within each flow's reach
    # for the flow in hand:
    rank: Ints  # by site: its place among them, or NONE
    price_ahead: Floats  # by state
    # by visit:
    price: Floats
    weight: Floats  # what it takes of an instance's `room`
    traffic: Floats
    wanted: Floats  # by the routes
    granted: Floats  # by the pools
    # by pool:
    first_member: Ints
    members: Ints
    instance_price: Floats
    traffic_price: Floats
    room: Floats
    most_room: Floats
    most: Ints
    pool_result: Floats2  # the best load's value, instances and traffic
    # by arc:
    toll: Floats
    link_load: Floats
    # for the pool in hand:
    candidates: Ints
    profits: Floats
    # the routes' totals:
    route_value: float
    route_money: float


@Kernel
def solve_subproblems(pricing: Pricing) -> None:
    pricing.route_value = pricing.route_money = 0.0
    for index in range(pricing.routes_wanted):
        _price_route(pricing, index)
    for pool in range(len(pricing.most)):
        _price_pool(pricing, pool)


@compiled
def _visit(pricing: Pricing, index: int, turn: int, rank: int) -> int:
    sites = pricing.first_site[index + 1] - pricing.first_site[index]
    return int(pricing.first_visit[index] + pricing.chains.position[turn] * sites + rank)


@compiled
def _price_route(pricing: Pricing, index: int) -> None:
    chains, flow = pricing.chains, pricing.flow[index]
    first, end = (
        chains.first_state[pricing.flows.chain[flow]],
        chains.first_state[pricing.flows.chain[flow] + 1],
    )
    sites = pricing.first_site[index + 1] - pricing.first_site[index]
    for rank in range(sites):
        pricing.rank[pricing.sites[pricing.first_site[index] + rank]] = rank
    pricing.price_ahead[end - 1] = 0.0
    for state in range(end - 2, first - 1, -1):
        pricing.price_ahead[state] = math.inf
        for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
            visit, least = _visit(pricing, index, turn, 0), math.inf
            for rank in range(sites):
                least = min(least, pricing.price[visit + rank])
            pricing.price_ahead[state] = min(
                pricing.price_ahead[state], least + pricing.price_ahead[chains.next_state[turn]]
            )
    label, labels = _cheapest_route(pricing, index), pricing.labels
    if labels.overflowed:
        label = NONE  # the flow then counts for nothing, which keeps the bound true
    else:
        pricing.route_value += math.inf if label == NONE else labels.cost[label]
    while label != NONE and labels.parent[label] != NONE:
        step, traffic = (
            labels.step[label],
            pricing.flows.traffic[flow] * chains.factor[labels.state[labels.parent[label]]],
        )
        if step < len(pricing.most):
            pricing.wanted[labels.choice[label]] += 1.0
            pricing.route_money += traffic * pricing.pools.unit_cost[step]
        else:
            pricing.link_load[step - len(pricing.most)] += traffic
            pricing.route_money += traffic * pricing.network.unit_cost[step - len(pricing.most)]
        label = labels.parent[label]
    for rank in range(sites):
        pricing.rank[pricing.sites[pricing.first_site[index] + rank]] = NONE


@compiled
def _cheapest_route(pricing: Pricing, index: int) -> int:
    labels, chains, network, flow = pricing.labels, pricing.chains, pricing.network, pricing.flow[index]
    first, end = (
        chains.first_state[pricing.flows.chain[flow]],
        chains.first_state[pricing.flows.chain[flow] + 1],
    )
    target, delay_price = pricing.flows.target[flow], pricing.latency_weight * pricing.flows.rate[flow]
    restart(labels)
    labels.cutoff = math.inf
    _reach(pricing, flow, NONE, NONE, first, pricing.flows.source[flow], 0.0, 0.0)
    while labels.queued:
        label = take_best(labels)
        state, site, cost, latency = (
            labels.state[label],
            labels.site[label],
            labels.cost[label],
            labels.latency[label],
        )
        if not settle(
            labels,
            (state - first) * pricing.site_count + site,
            latency * math.isfinite(pricing.flows.limit[flow]),
        ):
            continue
        if state + 1 == end and (site == target or target == NOWHERE):
            return label
        traffic = pricing.flows.traffic[flow] * chains.factor[state]
        for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
            pool = chains.function[turn] * pricing.site_count + site
            if pricing.rank[site] != NONE and pricing.most[pool] > 0:
                visit, delay = _visit(pricing, index, turn, pricing.rank[site]), pricing.pools.idle_delay[pool]
                total = cost + pricing.price[visit] + pricing.money_weight * traffic * pricing.pools.unit_cost[pool]
                added = _reach(
                    pricing,
                    flow,
                    label,
                    pool,
                    chains.next_state[turn],
                    site,
                    total + delay_price * delay,
                    latency + delay,
                )
                if added != NONE:
                    labels.choice[added] = visit
        for arc in range(network.first_arc[site], network.first_arc[site + 1]):
            delay = network.idle_delay[arc]
            total = (
                cost
                + traffic * (pricing.money_weight * network.unit_cost[arc] + pricing.toll[arc])
                + delay_price * delay
            )
            if total < labels.cutoff:
                _reach(
                    pricing,
                    flow,
                    label,
                    len(pricing.most) + arc,
                    state,
                    network.head[arc],
                    total,
                    latency + delay,
                )
    return NONE


@compiled
def _reach(
    pricing: Pricing, flow: int, parent: int, step: int, state: int, site: int, cost: float, latency: float
) -> int:
    labels, chains, flows = pricing.labels, pricing.chains, pricing.flows
    row, chain = pricing.guide.row[flow], flows.chain[flow]
    delay_ahead = pricing.guide.delay[row, site] + chains.delay_ahead[state]
    if latency + delay_ahead > min(flows.limit[flow], 1e300):
        return NONE
    estimate = cost + pricing.price_ahead[state] + pricing.latency_weight * flows.rate[flow] * delay_ahead
    estimate += pricing.money_weight * flows.traffic[flow] * chains.least_factor[state] * pricing.guide.cost[row, site]
    cell = (state - chains.first_state[chain]) * pricing.site_count + site
    if estimate >= labels.cutoff or is_dominated(labels, cell, cost, latency * math.isfinite(flows.limit[flow])):
        return NONE
    if state + 1 == chains.first_state[chain + 1] and (site == flows.target[flow] or flows.target[flow] == NOWHERE):
        labels.cutoff = estimate
    label = add_label(labels, parent, state, site, estimate)
    if label != NONE:
        labels.cost[label], labels.latency[label], labels.step[label] = cost, latency, step
    return label


@compiled
def _price_pool(pricing: Pricing, pool: int) -> None:
    """The most that an open pool can earn, over whole numbers of instances."""
    price, room = pricing.instance_price[pool], pricing.room[pool]
    count, worthwhile = 0, 0.0
    for member in range(pricing.first_member[pool], pricing.first_member[pool + 1]):
        visit = pricing.members[member]
        profit = (pricing.price[visit] - pricing.traffic_price[pool] * pricing.traffic[visit]) / pricing.weight[visit]
        if profit > 0.0:
            pricing.candidates[count], pricing.profits[count] = visit, profit
            count += 1
            worthwhile += pricing.weight[visit] * (profit * room > price)
    # Earnings are concave in the instances, so the best whole number is next to the best fraction.
    most = max(1, pricing.most[pool])
    instances = most if price < 0.0 else min(most, max(1, int(min(worthwhile, pricing.most_room[pool]) / room)))
    if instances < most and instances * room < worthwhile:
        more = _fill(pricing, pool, count, instances + 1, False) - price
        instances += more > _fill(pricing, pool, count, instances, False)
    pricing.pool_result[2, pool] = 0.0
    pricing.pool_result[0, pool] = price * instances - _fill(pricing, pool, count, instances, True)
    pricing.pool_result[1, pool] = instances


@compiled
def _fill(pricing: Pricing, pool: int, count: int, instances: int, grant: bool) -> float:
    """What the highest profits pay for the room of so many instances. Selects them as quickselect would."""
    profits, candidates = pricing.profits, pricing.candidates
    left, earned, low, high = min(instances * pricing.room[pool], pricing.most_room[pool]), 0.0, 0, count
    while low < high and left > 0.0:
        pivot, above, place, below = profits[(low + high) >> 1], low, low, high
        higher = equal = 0.0
        while place < below:
            profit, other = profits[place], place
            if profit > pivot:
                higher += pricing.weight[candidates[place]]
                other, above = above, above + 1
            elif profit < pivot:
                other = below = below - 1
            else:
                equal += pricing.weight[candidates[place]]
            profits[place], profits[other], candidates[place], candidates[other] = (
                profits[other],
                profit,
                candidates[other],
                candidates[place],
            )
            place += profit >= pivot
        if higher > left:
            high = above
            continue
        part = min(1.0, (left - higher) / equal)
        for place in range(low, below):
            visit, share = candidates[place], 1.0 if place < above else part
            earned += share * profits[place] * pricing.weight[visit]
            if grant:
                pricing.granted[visit] = share
                pricing.pool_result[2, pool] += share * pricing.traffic[visit]
        left, low = left - higher - equal, below
    return earned
