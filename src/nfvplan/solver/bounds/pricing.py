"""The pricing subproblems of the Lagrangian bound: each flow's cheapest route, and then each pool's best load."""

import math

from nfvplan.core.labels import NONE
from nfvplan.core.problem.site_sets import next_site
from nfvplan.core.shortest_route import begin, extend, route_finder
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.solver.bounds.pool_pricing import price_pool
from nfvplan.solver.bounds.state import Pricing


@Kernel
def solve_subproblems(pricing: Pricing) -> None:
    pricing.route_value = pricing.route_money = 0.0
    for index in range(pricing.routes_wanted):
        _price_route(pricing, index)
    for pool in range(0 if len(pricing.use) else len(pricing.most)):
        price_pool(pricing, pool)


@compiled
def _visit(pricing: Pricing, index: int, turn: int, rank: int) -> int:
    sites = pricing.first_site[index + 1] - pricing.first_site[index]
    return int(pricing.first_visit[index] + pricing.chains.position[turn] * sites + rank)


@compiled
def _use_price(pricing: Pricing, pool: int, state: int) -> float:
    flows, flow = pricing.flows, pricing.labels.flow
    traffic = flows.traffic[flow] * pricing.chains.factor[state] + flows.back[flow]
    return float(flows.rate[flow] * pricing.use_price[pool, 0] + traffic * pricing.use_price[pool, 1])


@compiled
def _pass_pool(pricing: Pricing, label: int, pool: int, turn: int) -> None:
    labels = pricing.labels
    site, delay = labels.site[label], pricing.pools.idle_delay[pool]
    if pricing.most[pool] == 0 or (pricing.rank[site] == NONE and not len(pricing.use)):
        return
    visit, cost = NONE, labels.cost[label] + labels.delay_weight * delay
    if len(pricing.use):
        cost += _use_price(pricing, pool, labels.state[label])
    else:
        visit = _visit(pricing, labels.subject, turn, pricing.rank[site])
        cost += pricing.price[visit]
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
            if len(pricing.use):  # each function has a row for its lowest prices, after those of the pools
                least = _use_price(pricing, len(pricing.most) + chains.function[turn], state)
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
            if len(pricing.use):
                pricing.use[step, 0] += flows.rate[flow]
                pricing.use[step, 1] += traffic + flows.back[flow]
            else:
                pricing.wanted[labels.choice[label]] += 1.0
            pricing.route_money += (traffic + flows.back[flow]) * pricing.pools.unit_cost[step]
        else:
            _load_arc(pricing, step - len(pricing.most), traffic)
            _load_arc(pricing, pricing.network.opposite[step - len(pricing.most)], flows.back[flow])
        label = labels.parent[label]
    for rank in range(sites):
        pricing.rank[pricing.sites[pricing.first_site[index] + rank]] = NONE
