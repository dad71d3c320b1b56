"""The pricing subproblems of the Lagrangian bound: each flow's cheapest route, and each pool's best load.

A visit is one position of one flow's chain at one site. Its price is the multiplier that the flow pays the pool.
"""

import math

from nfvplan.core.labels import NONE, Labels
from nfvplan.core.problem.flows import Chains, Flows
from nfvplan.core.problem.network import Network
from nfvplan.core.problem.pools import Pools
from nfvplan.core.problem.site_sets import next_site
from nfvplan.core.shortest_route import begin, extend, route_finder
from nfvplan.jit.arrays import Floats, Floats2, Ints
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.jit.struct import Struct


class Pricing(Struct):
    network: Network
    pools: Pools
    chains: Chains
    flows: Flows
    labels: Labels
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
    spare: Ints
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
def _pass_pool(pricing: Pricing, label: int, pool: int, turn: int) -> None:
    labels = pricing.labels
    site, delay = labels.site[label], pricing.pools.idle_delay[pool]
    if pricing.rank[site] == NONE or pricing.most[pool] == 0:
        return
    visit = _visit(pricing, labels.subject, turn, pricing.rank[site])
    cost = labels.cost[label] + pricing.price[visit] + labels.delay_weight * delay
    weight = labels.cost_weight * pricing.chains.factor[labels.state[label]] + labels.back_weight
    cost += weight * pricing.pools.unit_cost[pool]
    added = extend(labels, label, pool, pricing.chains.next_state[turn], site, cost, labels.latency[label] + delay)
    if added != NONE:
        labels.choice[added] = visit


@compiled
def _cross_arc(pricing: Pricing, label: int, arc: int) -> None:
    labels, network, state = pricing.labels, pricing.network, pricing.labels.state[label]
    traffic, delay = (
        pricing.flows.traffic[pricing.flow[labels.subject]] * pricing.chains.factor[state],
        network.idle_delay[arc],
    )
    cost = labels.cost[label] + traffic * (pricing.money_weight * network.unit_cost[arc] + pricing.toll[arc])
    back, opposite = pricing.flows.back[labels.flow], network.opposite[arc]
    if back > 0.0:
        cost += back * (pricing.money_weight * network.unit_cost[opposite] + pricing.toll[opposite])
    cost += labels.delay_weight * delay
    if cost < labels.cutoff:
        extend(labels, label, len(pricing.most) + arc, state, network.head[arc], cost, labels.latency[label] + delay)


_shortest_route = compiled(route_finder(Pricing, _pass_pool, _cross_arc))


@compiled
def _load_arc(pricing: Pricing, arc: int, traffic: float) -> None:
    if traffic > 0.0:
        pricing.link_load[arc] += traffic
        pricing.route_money += traffic * pricing.network.unit_cost[arc]


@compiled
def _price_route(pricing: Pricing, index: int) -> None:
    chains, flows, labels, flow = pricing.chains, pricing.flows, pricing.labels, pricing.flow[index]
    begin(labels, flow, pricing.money_weight)
    labels.subject, labels.delay_weight = index, pricing.latency_weight * flows.rate[flow]
    sites = pricing.first_site[index + 1] - pricing.first_site[index]
    for rank in range(sites):
        pricing.rank[pricing.sites[pricing.first_site[index] + rank]] = rank
    for state in range(labels.last - 1, labels.first - 1, -1):
        labels.price_ahead[state] = math.inf
        for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
            visit, least = _visit(pricing, index, turn, 0), math.inf
            for rank in range(sites):
                least = min(least, pricing.price[visit + rank])
            labels.price_ahead[state] = min(
                labels.price_ahead[state], least + labels.price_ahead[chains.next_state[turn]]
            )
    site = next_site(flows.sets, flows.source[flow], NONE)
    while site < labels.site_count:
        extend(labels, NONE, NONE, labels.first, site, 0.0, 0.0)
        site = next_site(flows.sets, flows.source[flow], site)
    label = _shortest_route(pricing, labels)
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
            pricing.route_money += (traffic + flows.back[flow]) * pricing.pools.unit_cost[step]
        else:
            _load_arc(pricing, step - len(pricing.most), traffic)
            _load_arc(pricing, pricing.network.opposite[step - len(pricing.most)], flows.back[flow])
        label = labels.parent[label]
    for rank in range(sites):
        pricing.rank[pricing.sites[pricing.first_site[index] + rank]] = NONE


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
    # Earnings are concave in the working instances, so the best whole number is next to the best fraction.
    spare, least = pricing.spare[pool], pricing.pools.least[pool]
    fewest, most = max(1, least - spare), pricing.most[pool] - spare
    working = most if price < 0.0 else min(most, max(fewest, int(min(worthwhile, pricing.most_room[pool]) / room)))
    if working < most and working * room < worthwhile:
        more = _fill(pricing, pool, count, working + 1, False) - price
        working += more > _fill(pricing, pool, count, working, False)
    instances = working + spare
    if spare:  # a pool without load needs none
        idle = max(1, pricing.most[pool] if price < 0.0 else least)
        if working < 1 or price * idle < price * instances - _fill(pricing, pool, count, working, False):
            instances, working = idle, 0
    pricing.pool_result[2, pool] = 0.0
    pricing.pool_result[0, pool] = price * instances - _fill(pricing, pool, count, working, True)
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
