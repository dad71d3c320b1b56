"""The two halves of the Lagrangian bound, compiled: each flow's cheapest route, and each pool's best load.

A visit is one position of one flow's chain at one site. Its price is what the flow pays the pool.
"""

import math

from nfvplan.core.labels import NONE, Labels, add_label, is_dominated, restart, settle, take_best
from nfvplan.core.problem.flows import NOWHERE, Chains, Flows, Guide
from nfvplan.core.problem.network import Network
from nfvplan.core.problem.pools import Pools
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.jit.struct import Bundle, Floats, Floats2, Ints


class Market(Bundle):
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
    bidders: Ints
    bids: Floats
    # the routes' totals:
    route_value: float
    route_money: float


@Kernel
def trade(market: Market) -> None:
    market.route_value = market.route_money = 0.0
    for index in range(market.routes_wanted):
        _buy_route(market, index)
    for pool in range(len(market.most)):
        _sell_pool(market, pool)


@compiled
def _visit(market: Market, index: int, turn: int, rank: int) -> int:
    sites = market.first_site[index + 1] - market.first_site[index]
    return int(market.first_visit[index] + market.chains.position[turn] * sites + rank)


@compiled
def _buy_route(market: Market, index: int) -> None:
    chains, flow = market.chains, market.flow[index]
    first, end = (
        chains.first_state[market.flows.chain[flow]],
        chains.first_state[market.flows.chain[flow] + 1],
    )
    sites = market.first_site[index + 1] - market.first_site[index]
    for rank in range(sites):
        market.rank[market.sites[market.first_site[index] + rank]] = rank
    market.price_ahead[end - 1] = 0.0
    for state in range(end - 2, first - 1, -1):
        market.price_ahead[state] = math.inf
        for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
            visit, least = _visit(market, index, turn, 0), math.inf
            for rank in range(sites):
                least = min(least, market.price[visit + rank])
            market.price_ahead[state] = min(
                market.price_ahead[state], least + market.price_ahead[chains.next_state[turn]]
            )
    label, labels = _cheapest_route(market, index), market.labels
    if labels.overflowed:
        label = NONE  # the flow then counts for nothing, which keeps the bound true
    else:
        market.route_value += math.inf if label == NONE else labels.cost[label]
    while label != NONE and labels.parent[label] != NONE:
        step, traffic = (
            labels.step[label],
            market.flows.traffic[flow] * chains.factor[labels.state[labels.parent[label]]],
        )
        if step < len(market.most):
            market.wanted[labels.choice[label]] += 1.0
            market.route_money += traffic * market.pools.unit_cost[step]
        else:
            market.link_load[step - len(market.most)] += traffic
            market.route_money += traffic * market.network.unit_cost[step - len(market.most)]
        label = labels.parent[label]
    for rank in range(sites):
        market.rank[market.sites[market.first_site[index] + rank]] = NONE


@compiled
def _cheapest_route(market: Market, index: int) -> int:
    labels, chains, network, flow = market.labels, market.chains, market.network, market.flow[index]
    first, end = (
        chains.first_state[market.flows.chain[flow]],
        chains.first_state[market.flows.chain[flow] + 1],
    )
    target, delay_price = market.flows.target[flow], market.latency_weight * market.flows.rate[flow]
    restart(labels)
    labels.cutoff = math.inf
    _reach(market, flow, NONE, NONE, first, market.flows.source[flow], 0.0, 0.0)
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
            (state - first) * market.site_count + site,
            latency * math.isfinite(market.flows.limit[flow]),
        ):
            continue
        if state + 1 == end and (site == target or target == NOWHERE):
            return label
        traffic = market.flows.traffic[flow] * chains.factor[state]
        for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
            pool = chains.function[turn] * market.site_count + site
            if market.rank[site] != NONE and market.most[pool] > 0:
                visit, delay = _visit(market, index, turn, market.rank[site]), market.pools.idle_delay[pool]
                total = cost + market.price[visit] + market.money_weight * traffic * market.pools.unit_cost[pool]
                added = _reach(
                    market,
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
                cost + traffic * (market.money_weight * network.unit_cost[arc] + market.toll[arc]) + delay_price * delay
            )
            if total < labels.cutoff:
                _reach(
                    market,
                    flow,
                    label,
                    len(market.most) + arc,
                    state,
                    network.head[arc],
                    total,
                    latency + delay,
                )
    return NONE


@compiled
def _reach(
    market: Market, flow: int, parent: int, step: int, state: int, site: int, cost: float, latency: float
) -> int:
    labels, chains, flows = market.labels, market.chains, market.flows
    row, chain = market.guide.row[flow], flows.chain[flow]
    delay_ahead = market.guide.delay[row, site] + chains.delay_ahead[state]
    if latency + delay_ahead > min(flows.limit[flow], 1e300):
        return NONE
    estimate = cost + market.price_ahead[state] + market.latency_weight * flows.rate[flow] * delay_ahead
    estimate += market.money_weight * flows.traffic[flow] * chains.least_factor[state] * market.guide.cost[row, site]
    cell = (state - chains.first_state[chain]) * market.site_count + site
    if estimate >= labels.cutoff or is_dominated(labels, cell, cost, latency * math.isfinite(flows.limit[flow])):
        return NONE
    if state + 1 == chains.first_state[chain + 1] and (site == flows.target[flow] or flows.target[flow] == NOWHERE):
        labels.cutoff = estimate
    label = add_label(labels, parent, state, site, estimate)
    if label != NONE:
        labels.cost[label], labels.latency[label], labels.step[label] = cost, latency, step
    return label


@compiled
def _sell_pool(market: Market, pool: int) -> None:
    """The most that an open pool can earn, over whole numbers of instances."""
    price, room = market.instance_price[pool], market.room[pool]
    count, worthwhile = 0, 0.0
    for member in range(market.first_member[pool], market.first_member[pool + 1]):
        visit = market.members[member]
        bid = (market.price[visit] - market.traffic_price[pool] * market.traffic[visit]) / market.weight[visit]
        if bid > 0.0:
            market.bidders[count], market.bids[count] = visit, bid
            count += 1
            worthwhile += market.weight[visit] * (bid * room > price)
    # Earnings are concave in the instances, so the best whole number is next to the best fraction.
    most = max(1, market.most[pool])
    instances = most if price < 0.0 else min(most, max(1, int(min(worthwhile, market.most_room[pool]) / room)))
    if instances < most and instances * room < worthwhile:
        more = _fill(market, pool, count, instances + 1, False) - price
        instances += more > _fill(market, pool, count, instances, False)
    market.pool_result[2, pool] = 0.0
    market.pool_result[0, pool] = price * instances - _fill(market, pool, count, instances, True)
    market.pool_result[1, pool] = instances


@compiled
def _fill(market: Market, pool: int, count: int, instances: int, grant: bool) -> float:
    """What the highest bids pay for the room of so many instances. Selects them as quickselect would."""
    bids, bidders = market.bids, market.bidders
    left, earned, low, high = min(instances * market.room[pool], market.most_room[pool]), 0.0, 0, count
    while low < high and left > 0.0:
        pivot, above, place, below = bids[(low + high) >> 1], low, low, high
        higher = equal = 0.0
        while place < below:
            bid, other = bids[place], place
            if bid > pivot:
                higher += market.weight[bidders[place]]
                other, above = above, above + 1
            elif bid < pivot:
                other = below = below - 1
            else:
                equal += market.weight[bidders[place]]
            bids[place], bids[other], bidders[place], bidders[other] = (
                bids[other],
                bid,
                bidders[other],
                bidders[place],
            )
            place += bid >= pivot
        if higher > left:
            high = above
            continue
        part = min(1.0, (left - higher) / equal)
        for place in range(low, below):
            visit, share = bidders[place], 1.0 if place < above else part
            earned += share * bids[place] * market.weight[visit]
            if grant:
                market.granted[visit] = share
                market.pool_result[2, pool] += share * market.traffic[visit]
        left, low = left - higher - equal, below
    return earned
