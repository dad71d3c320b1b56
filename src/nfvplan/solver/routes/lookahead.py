"""Floors under what the rest of a route will cost, which lead the search for it straight to its end.

They come from a table of cheapest ways between sites, and from the pools at the sites in use.
A site not yet in use counts as if it were on the way and as cheap as any.
"""

import math

from nfvplan.core.problem.site_sets import includes
from nfvplan.core.shortest_route import link_cost_ahead
from nfvplan.core.tally import site_excess, traffic_with
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.objective import paid_use
from nfvplan.solver.routes.sizing import added_shortfall, fewest_stretched, instance_price
from nfvplan.solver.routes.state import Routing, Search


@compiled
def look_ahead(search: Search, commodity: int, cutoff: float) -> None:
    """For each state, lists the sites for the next function, with the least cost from there on."""
    routing, ahead = search.routing, search.routing.ahead
    chains, flow = routing.chains, routing.commodities.flow[commodity]
    first, end = (
        chains.first_state[routing.flows.chain[flow]],
        chains.first_state[routing.flows.chain[flow] + 1],
    )
    source, row = routing.flows.source[flow], routing.guide.row[flow]
    reach, used = routing.commodities.limit[commodity] - chains.delay_ahead[first], 0
    for site in routing.rules.hosting:
        in_time = ahead.delay[source, site] + routing.guide.delay[row, site] <= reach
        if (
            routing.tally.site_users[site]
            and in_time
            and includes(routing.flows.sets, routing.flows.region[flow], site)
        ):
            ahead.used[used] = site
            used += 1
    for state in range(end - 2, first - 1, -1):
        traffic, listed = routing.commodities.traffic[commodity] * chains.factor[state], 0
        traffic += routing.commodities.back[commodity]
        for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
            for index in range(used):
                site = ahead.used[index]
                cost = _least_to_pass(search, chains.function[turn] * routing.site_count + site, traffic, flow)
                if cost < min(cutoff, routing.money_weight * ahead.opening):
                    ahead.site[state - first, listed] = site
                    ahead.rest[state - first, listed] = cost + cost_ahead(
                        routing, commodity, chains.next_state[turn], site
                    )
                    listed += 1
        ahead.listed[state - first] = listed


@compiled
def _least_to_pass(search: Search, pool: int, traffic: float, flow: int) -> float:
    routing = search.routing
    pools, running = routing.pools, routing.routes.instances[pool]
    cost, peak = (
        routing.money_weight * traffic * pools.unit_cost[pool],
        traffic_with(routing.tally, pool, traffic, flow),
    )
    price = instance_price(routing, pool)
    if search.smoothing > 0.0:
        before = paid_use(pools, pool, routing.tally.traffic[pool]) if running else 0.0
        cost += search.smoothing * price * (paid_use(pools, pool, peak) - before)
    if running and peak <= (running - pools.spare[pool]) * pools.throughput[pool]:
        return float(cost)
    count = fewest_stretched(routing, pool, peak, routing.tally.rate[pool])
    if count > search.ceiling[pool]:
        return math.inf
    cost += added_shortfall(routing, pool, peak, max(count, running))
    added, site = max(0, count - running), pools.site[pool]
    for resource in range(len(routing.tally.resource_unit)):
        more = added * pools.size[pools.function[pool], resource]
        rise = site_excess(routing.tally, site, resource, more) - site_excess(routing.tally, site, resource, 0.0)
        cost += routing.site_price[site] * rise
    return float(cost + (1.0 - search.smoothing) * price * added)


@compiled
def cost_ahead(routing: Routing, commodity: int, state: int, site: int) -> float:
    ahead, chain = routing.ahead, routing.flows.chain[routing.commodities.flow[commodity]]
    least = link_cost_ahead(routing.labels, state, site)
    if state + 1 == routing.chains.first_state[chain + 1]:
        return least
    least += routing.money_weight * ahead.opening
    layer = state - routing.chains.first_state[chain]
    labels = routing.labels
    weight = labels.cost_weight * routing.chains.factor[state] + labels.back_weight * routing.network.return_share
    for index in range(ahead.listed[layer]):
        cost = weight * ahead.cost[site, ahead.site[layer, index]] + ahead.rest[layer, index]
        least = cost if cost < least else least
    return least
