"""The pricing subproblems of the Lagrangian bound: each flow's cheapest route, and then each pool's best load."""

import math

from nfvplan.core.labels import NONE
from nfvplan.core.problem.site_sets import next_site
from nfvplan.core.shortest_route import begin, enqueue, estimate_of, route_finder
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.solver.bounds.pool_pricing import price_pool
from nfvplan.solver.bounds.pricing_ahead import find_cheapest_rests, find_least_prices, price_to_pass, visit_of
from nfvplan.solver.bounds.state import Pricing


@Kernel
def solve_subproblems(pricing: Pricing) -> None:
    pricing.route_value = pricing.route_money = 0.0
    for index in range(pricing.routes_wanted):
        _price_route(pricing, index)
    for pool in range(0 if len(pricing.use) else len(pricing.most)):
        if pricing.most[pool]:
            price_pool(pricing, pool)


@compiled
def _reach(pricing: Pricing, parent: int, step: int, state: int, site: int, cost: float, latency: float) -> int:
    labels = pricing.labels
    rest = pricing.rest[state - labels.first, site] if len(pricing.rest) else 0.0
    if cost + rest >= labels.cutoff:
        return NONE
    estimate = estimate_of(labels, state, site, cost, latency)
    return enqueue(labels, parent, step, state, site, cost, latency, max(estimate, cost + rest))


@compiled
def _pass_pool(pricing: Pricing, label: int, pool: int, turn: int) -> None:
    labels = pricing.labels
    site, delay = labels.site[label], pricing.pools.idle_delay[pool]
    if pricing.most[pool] == 0 or (pricing.rank[site] == NONE and not len(pricing.use)):
        return
    visit = visit_of(pricing, turn, pricing.rank[site])
    cost = labels.cost[label] + labels.delay_weight * delay + price_to_pass(pricing, pool, labels.state[label], visit)
    added = _reach(pricing, label, pool, pricing.chains.next_state[turn], site, cost, labels.latency[label] + delay)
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
    _reach(pricing, label, len(pricing.most) + arc, state, network.head[arc], cost, labels.latency[label] + delay)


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
    if len(pricing.rest):
        find_cheapest_rests(pricing)
    else:
        find_least_prices(pricing)
    site = next_site(flows.sets, flows.source[flow], NONE)
    while site < labels.site_count:
        _reach(pricing, NONE, NONE, labels.first, site, 0.0, 0.0)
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
