"""Finds the route that adds least to the objective, at today's loads."""

import math

from nfvplan.core.delays import link_wait, pool_wait
from nfvplan.core.excess import excess_of
from nfvplan.core.labels import NONE, add_label, is_dominated, restart, settle, take_best
from nfvplan.core.problem.flows import NOWHERE
from nfvplan.jit.draws import chance
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.lookahead import cost_ahead, direct_cost, look_ahead
from nfvplan.solver.routes.objective import tolerates
from nfvplan.solver.routes.sizing import added_shortfall, best_size, instance_price, may_open
from nfvplan.solver.routes.state import Routing, Search

BLINK = 0.01  # the chance of overlooking a pool, so that the same removals can end differently


@compiled
def find_route(search: Search, commodity: int, cutoff: float) -> int:
    """The last label of the best route that adds less than `cutoff`, or NONE."""
    routing = search.routing
    labels, chains, network = routing.labels, routing.chains, routing.network
    flow = routing.commodities.flow[commodity]
    first, target = chains.first_state[routing.flows.chain[flow]], routing.flows.target[flow]
    last = chains.first_state[routing.flows.chain[flow] + 1] - 1
    limited = math.isfinite(routing.commodities.limit[commodity])
    restart(labels)
    labels.cutoff = cutoff
    if len(routing.ahead.used):
        look_ahead(search, commodity, cutoff)
        labels.work += 10
    _reach(routing, commodity, NONE, NONE, first, routing.flows.source[flow], 0.0, 0.0)
    while labels.queued:
        label = take_best(labels)
        state, site = labels.state[label], labels.site[label]
        if not settle(labels, (state - first) * routing.site_count + site, labels.latency[label] * limited):
            continue
        if state == last and (site == target or target == NOWHERE):
            return label
        for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
            pool = chains.function[turn] * routing.site_count + site
            if search.ceiling[pool] > 0 and not (search.blinking and chance(BLINK)):
                _pass_pool(search, commodity, label, pool, chains.next_state[turn])
        for arc in range(network.first_arc[site], network.first_arc[site + 1]):
            _cross_arc(routing, commodity, label, arc)
    return NONE


@compiled
def _reach(
    routing: Routing, commodity: int, parent: int, step: int, state: int, site: int, cost: float, latency: float
) -> int:
    """Adds a label, unless it is too slow, too dear or dominated."""
    labels, chains, commodities = routing.labels, routing.chains, routing.commodities
    flow = commodities.flow[commodity]
    row, chain = routing.guide.row[flow], routing.flows.chain[flow]
    delay_ahead = routing.guide.delay[row, site] + chains.delay_ahead[state]
    if latency + delay_ahead > min(commodities.limit[commodity], 1e300):
        return NONE
    estimate = cost + direct_cost(routing, commodity, state, site)
    estimate += routing.latency_weight * commodities.rate[commodity] * delay_ahead
    cell = (state - chains.first_state[chain]) * routing.site_count + site
    if estimate >= labels.cutoff or is_dominated(
        labels, cell, cost, latency * math.isfinite(commodities.limit[commodity])
    ):
        return NONE
    if len(routing.ahead.used) and not _opens_site(routing, parent, step):
        estimate += cost_ahead(routing, commodity, state, site) - direct_cost(routing, commodity, state, site)
        if estimate >= labels.cutoff:
            return NONE
    target = routing.flows.target[flow]
    if state + 1 == chains.first_state[chain + 1] and (site == target or target == NOWHERE):
        labels.cutoff = estimate
    label = add_label(labels, parent, state, site, estimate)
    if label != NONE:
        labels.cost[label], labels.latency[label], labels.step[label] = cost, latency, step
        labels.last_stop[label] = NONE if parent == NONE else labels.last_stop[parent]
    return label


@compiled
def _opens_site(routing: Routing, parent: int, step: int) -> bool:
    """Whether the latest stop on a way is at a site not yet in use."""
    if parent != NONE and step >= routing.pool_count:
        stop = routing.labels.last_stop[parent]
        step = NONE if stop == NONE else routing.labels.step[stop]
    return bool(step != NONE and routing.site_users[routing.pools.site[step]] == 0)


@compiled
def _cross_arc(routing: Routing, commodity: int, label: int, arc: int) -> None:
    labels, network, step = routing.labels, routing.network, routing.pool_count + arc
    state = labels.state[label]
    traffic = routing.commodities.traffic[commodity] * routing.chains.factor[state]
    cost = labels.cost[label] + routing.money_weight * traffic * network.unit_cost[arc]
    delay, load, room = network.idle_delay[arc], routing.traffic[step] + traffic, network.room[arc]
    if network.wait_factor[arc] > 0.0:
        wait = link_wait(network, arc, load)
        if load > room or not tolerates(routing, step, wait):
            return
        delay += wait
        cost += routing.latency_weight * routing.rate[step] * (wait - routing.wait[step])
    elif load > room:
        unit = routing.traffic_unit
        cost += routing.link_price[arc] * (excess_of(load, room, unit) - excess_of(load - traffic, room, unit))
    cost += routing.latency_weight * routing.commodities.rate[commodity] * delay
    if cost < labels.cutoff:
        _reach(routing, commodity, label, step, state, network.head[arc], cost, labels.latency[label] + delay)


@compiled
def _pass_pool(search: Search, commodity: int, label: int, pool: int, state: int) -> None:
    """Offers the cheapest size of the pool and, where the commodity may need them, a few faster ones."""
    routing = search.routing
    labels, pools, commodities = routing.labels, routing.pools, routing.commodities
    traffic, rate = (
        commodities.traffic[commodity] * routing.chains.factor[labels.state[label]],
        commodities.rate[commodity],
    )
    running, all_traffic, all_rate = routing.routes.instances[pool], routing.traffic[pool], routing.rate[pool]
    stop = labels.last_stop[label]
    while stop != NONE:  # a chain may pass one pool twice
        if labels.step[stop] == pool:
            running = max(running, labels.choice[stop])
            all_traffic += commodities.traffic[commodity] * routing.chains.factor[labels.state[labels.parent[stop]]]
            all_rate += rate
        stop = labels.last_stop[labels.parent[stop]]
    most = search.ceiling[pool]
    count = max(running, best_size(routing, pool, all_traffic + traffic, all_rate + rate, most))
    cost = labels.cost[label] + routing.money_weight * traffic * pools.unit_cost[pool]
    if running == 0:
        cost += _opening_cost(routing, label, pool)
    price = instance_price(routing, pool)
    cost += search.smoothing * price * traffic / pools.throughput[pool]
    slack = commodities.limit[commodity] - labels.latency[label] - pools.idle_delay[pool]
    slack -= (
        routing.chains.delay_ahead[state]
        + routing.guide.delay[routing.guide.row[commodities.flow[commodity]], pools.site[pool]]
    )
    offers = 0
    while count <= most and slack >= 0.0 and offers < 3:
        total = cost + (1.0 - search.smoothing) * price * (count - running)
        total += added_shortfall(routing, pool, all_traffic + traffic, count)
        if total >= labels.cutoff:
            return
        wait = pool_wait(pools, pool, count, all_rate + rate)
        if wait <= slack:
            delay = pools.idle_delay[pool] + wait
            total += routing.latency_weight * (rate * delay + all_rate * max(0.0, wait - routing.wait[pool]))
            total += _overload_cost(routing, commodity, label, pool, count - running, traffic)
            added = _reach(
                routing, commodity, label, pool, state, pools.site[pool], total, labels.latency[label] + delay
            )
            if added != NONE:
                labels.choice[added], labels.last_stop[added] = count, added
            offers += 3 if wait <= 0.1 * slack else 1
        count += 1 + count // 64


@compiled
def _opening_cost(routing: Routing, label: int, pool: int) -> float:
    """The setup cost of a new pool's site, or infinity if a limit forbids the pool."""
    labels, pools, rules = routing.labels, routing.pools, routing.rules
    site, function = pools.site[pool], pools.function[pool]
    is_open = routing.site_users[site] > 0
    function_sites, sites_opened, setup_paid, previous = routing.function_sites[function], 0, 0.0, NONE
    stop = labels.last_stop[label]
    while stop != NONE:
        other = labels.site[stop]
        is_open = is_open or other == site
        if len(rules.too_far) and rules.too_far[site, other]:
            return math.inf
        if pools.function[labels.step[stop]] == function and routing.routes.instances[labels.step[stop]] == 0:
            function_sites += 1
        if routing.site_users[other] == 0 and other != previous:
            sites_opened, setup_paid, previous = sites_opened + 1, setup_paid + rules.setup_cost[other], other
        stop = labels.last_stop[labels.parent[stop]]
    if function_sites + routing.counted[pool] > pools.max_sites[function] or not (
        is_open or may_open(routing, site, sites_opened, setup_paid)
    ):
        return math.inf
    return 0.0 if is_open else float(routing.money_weight * rules.setup_cost[site])


@compiled
def _overload_cost(routing: Routing, commodity: int, label: int, pool: int, instances: int, traffic: float) -> float:
    labels, pools = routing.labels, routing.pools
    site, function = pools.site[pool], pools.function[pool]
    excess = 0.0
    for resource in range(len(routing.resource_unit)):
        added = instances * pools.size[function, resource] + traffic * pools.per_mbps[function, resource]
        if added == 0.0:
            continue
        load, stop = routing.site_load[site, resource], labels.last_stop[label]
        while stop != NONE:
            if labels.site[stop] == site:
                earlier = labels.step[stop]
                entering = (
                    routing.commodities.traffic[commodity] * routing.chains.factor[labels.state[labels.parent[stop]]]
                )
                load += entering * pools.per_mbps[pools.function[earlier], resource]
                started = labels.choice[stop] - routing.routes.instances[earlier]
                load += started * pools.size[pools.function[earlier], resource]
            stop = labels.last_stop[labels.parent[stop]]
        limit, unit = routing.capacity[site, resource], routing.resource_unit[resource]
        excess += excess_of(load + added, limit, unit) - excess_of(load, limit, unit)
    return float(routing.site_price[site] * excess)
