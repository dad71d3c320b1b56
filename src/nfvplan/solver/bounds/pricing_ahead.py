"""What a visit costs a route in the pricing, and floors under the rest of a route, which lead the search for it."""

import math

from nfvplan.core.shortest_route import link_cost_ahead
from nfvplan.jit.kernels import compiled
from nfvplan.solver.bounds.state import Pricing


@compiled
def visit_of(pricing: Pricing, turn: int, rank: int) -> int:
    index = pricing.labels.subject
    sites = pricing.first_site[index + 1] - pricing.first_site[index]
    return int(pricing.first_visit[index] + pricing.chains.position[turn] * sites + rank)


@compiled
def _use_price(pricing: Pricing, pool: int, state: int) -> float:
    flows, flow = pricing.flows, pricing.labels.flow
    traffic = flows.traffic[flow] * pricing.chains.factor[state] + flows.back[flow]
    return float(flows.rate[flow] * pricing.use_price[pool, 0] + traffic * pricing.use_price[pool, 1])


@compiled
def price_to_pass(pricing: Pricing, pool: int, state: int, visit: int) -> float:
    labels = pricing.labels
    price = _use_price(pricing, pool, state) if len(pricing.use) else pricing.price[visit]
    return float(
        price + (labels.cost_weight * pricing.chains.factor[state] + labels.back_weight) * pricing.pools.unit_cost[pool]
    )


@compiled
def find_least_prices(pricing: Pricing) -> None:
    """By state: as if each function's lowest price were to be had on the way."""
    chains, labels = pricing.chains, pricing.labels
    sites = pricing.first_site[labels.subject + 1] - pricing.first_site[labels.subject]
    for state in range(labels.last - 1, labels.first - 1, -1):
        labels.price_ahead[state] = math.inf
        for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
            visit, least = visit_of(pricing, turn, 0), math.inf
            if len(pricing.use):  # each function has a row for its lowest prices, after those of the pools
                least = _use_price(pricing, len(pricing.most) + chains.function[turn], state)
            for rank in range(sites):
                least = min(least, pricing.price[visit + rank])
            labels.price_ahead[state] = min(
                labels.price_ahead[state], least + labels.price_ahead[chains.next_state[turn]]
            )


@compiled
def find_cheapest_rests(pricing: Pricing) -> None:
    """By state and site: the cheapest rest of the route, if neither latency nor tolls counted."""
    chains, labels, rest = pricing.chains, pricing.labels, pricing.rest
    start = pricing.first_site[labels.subject]
    for site in range(labels.site_count):
        rest[labels.last - labels.first, site] = link_cost_ahead(labels, labels.last, site)
    for state in range(labels.last - 1, labels.first - 1, -1):
        layer = state - labels.first
        weight = labels.cost_weight * chains.factor[state] + labels.back_weight * labels.network.return_share
        for site in range(labels.site_count):
            rest[layer, site] = math.inf
        for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
            for rank in range(pricing.first_site[labels.subject + 1] - start):
                stop = pricing.sites[start + rank]
                pool = chains.function[turn] * labels.site_count + stop
                cost = price_to_pass(pricing, pool, state, visit_of(pricing, turn, rank))
                cost += rest[chains.next_state[turn] - labels.first, stop]
                if (
                    pricing.most[pool] and cost < rest[layer, stop]
                ):  # or going on to another stop is as good from anywhere
                    for site in range(labels.site_count):
                        through = cost + weight * pricing.cost_towards[stop, site]
                        rest[layer, site] = through if through < rest[layer, site] else rest[layer, site]
