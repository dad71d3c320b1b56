"""The repair operator: finds the route that adds least to the objective, at today's loads.

A step's marginal cost is the change in all that its load calls for: instances, the whole hosts that they take, the
site's setup, the waiting of others, and the penalty for any overload.
"""

import math

from nfvplan.core.delays import link_deviation, link_wait, pool_deviation, pool_wait
from nfvplan.core.host_sets import cheapest_set, cost_of
from nfvplan.core.labels import NONE
from nfvplan.core.problem.site_sets import next_site
from nfvplan.core.shortest_route import added_tail, begin, enqueue, estimate_of, link_cost_ahead, route_finder
from nfvplan.core.tally import excess_of, may_open, rate_with, traffic_with
from nfvplan.jit.draws import chance
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.links import load_cost, modules_cost, modules_wanted
from nfvplan.solver.routes.lookahead import cost_ahead, look_ahead
from nfvplan.solver.routes.objective import note_site, paid_use
from nfvplan.solver.routes.sizing import added_shortfall, best_size, instance_price
from nfvplan.solver.routes.state import Routing, Search

BLINK = 0.01  # the chance of overlooking a pool, so that the same removals can end differently
MOST_SIZES = 3  # of one pool or link, offered to one label
SLIGHT_WAIT = 0.1  # as a share of the time left: no larger size is worth offering


@compiled
def _reach(
    routing: Routing, parent: int, step: int, state: int, site: int, cost: float, delay: float, deviation: float
) -> int:
    """Adds a label, unless it is too slow, too dear or dominated."""
    labels = routing.labels
    latency = 0.0 if parent == NONE else labels.latency[parent] + delay + added_tail(labels, parent, deviation)
    estimate = estimate_of(labels, state, site, cost, latency)
    if estimate == math.inf:
        return NONE
    if len(routing.ahead.used) and not _opens_site(routing, parent, step):
        estimate += cost_ahead(routing, labels.subject, state, site) - link_cost_ahead(labels, state, site)
    label = enqueue(labels, parent, step, state, site, cost, latency, estimate)
    if label != NONE:
        labels.last_stop[label] = NONE if parent == NONE else labels.last_stop[parent]
        labels.deviation[label], labels.choice[label] = deviation, 0
    return label


@compiled
def _opens_site(routing: Routing, parent: int, step: int) -> bool:
    """Whether the latest stop on a way is at a site not yet in use."""
    if parent != NONE and step >= routing.pool_count:
        stop = routing.labels.last_stop[parent]
        step = NONE if stop == NONE else routing.labels.step[stop]
    return bool(step != NONE and routing.tally.site_users[routing.pools.site[step]] == 0)


@compiled
def _entering(routing: Routing, label: int) -> float:
    """The traffic that leaves a label."""
    labels = routing.labels
    return float(routing.commodities.traffic[labels.subject] * routing.chains.factor[labels.state[label]])


@compiled
def _brought(routing: Routing, label: int) -> float:
    """What the commodity brings to a pool that follows a label: its traffic both ways."""
    return float(_entering(routing, label) + routing.commodities.back[routing.labels.subject])


@compiled
def _slack(routing: Routing, label: int, state: int, site: int) -> float:
    """The most that a step to this state and site may take."""
    labels = routing.labels
    ahead = routing.chains.delay_ahead[state] + labels.guide.delay[labels.row, site]
    return float(labels.limit - labels.latency[label] - ahead)


@compiled
def _cross_arc(search: Search, label: int, arc: int) -> None:
    """Offers the link with the fewest modules and, where the commodity may need them, with more."""
    routing = search.routing
    labels, network, tally, step = routing.labels, routing.network, routing.tally, routing.pool_count + arc
    traffic, back, state = _entering(routing, label), routing.commodities.back[labels.subject], labels.state[label]
    cost = labels.cost[label] + routing.money_weight * traffic * network.unit_cost[arc]
    if cost >= labels.cutoff:
        return
    load, opposite, other_load = traffic_with(tally, step, traffic, labels.flow), network.opposite[arc], 0.0
    if back > 0.0:
        other_load = traffic_with(tally, routing.pool_count + opposite, back, labels.flow)
        cost += routing.money_weight * back * network.unit_cost[opposite]
        if network.reverse[arc] < 0:  # the way back is a link of its own
            modules = modules_wanted(search, opposite, other_load, 0.0)
            cost += modules_cost(search, opposite, other_load, modules) + load_cost(
                routing, opposite, other_load, modules
            )
            other_load = back = 0.0
    elif network.most_modules[arc] and network.reverse[arc] >= 0:
        other_load = tally.traffic[routing.pool_count + opposite]
    modules = modules_wanted(search, arc, load, other_load)
    for _ in range(MOST_SIZES):
        wait = link_wait(network, arc, load, modules)
        delay = network.idle_delay[arc] + wait
        total = cost + labels.delay_weight * delay + load_cost(routing, arc, load, modules)
        total += modules_cost(search, arc, max(load, other_load), modules)
        if back > 0.0:
            total += load_cost(routing, opposite, other_load, modules)
        if total < labels.cutoff:
            deviation = link_deviation(network, arc, modules, wait)
            added = _reach(routing, label, step, state, network.head[arc], total, delay, deviation)
            if added != NONE:
                labels.choice[added] = modules
        if modules >= search.ceiling[step] or wait <= SLIGHT_WAIT * _slack(routing, label, state, network.head[arc]):
            return
        modules = min(modules + 1 + modules // 2, search.ceiling[step])


@compiled
def _pass_pool(search: Search, label: int, pool: int, turn: int) -> None:
    """Offers the cheapest size of the pool and, where the commodity may need them, a few faster ones."""
    routing, most = search.routing, search.ceiling[pool]
    if most == 0 or (search.blinking and chance(BLINK)):
        return
    labels, pools, tally, state = routing.labels, routing.pools, routing.tally, routing.chains.next_state[turn]
    flow, rate = routing.commodities.flow[labels.subject], routing.commodities.rate[labels.subject]
    running, earlier_traffic, earlier_rate = routing.routes.instances[pool], 0.0, 0.0
    stop = labels.last_stop[label]
    while stop != NONE:  # a chain may pass one pool twice
        if labels.step[stop] == pool:
            running = max(running, labels.choice[stop])
            earlier_traffic, earlier_rate = (
                earlier_traffic + _brought(routing, labels.parent[stop]),
                earlier_rate + rate,
            )
        stop = labels.last_stop[labels.parent[stop]]
    traffic = _brought(routing, label)
    peak, peak_rate = (
        traffic_with(tally, pool, earlier_traffic + traffic, flow),
        rate_with(tally, pool, earlier_rate + rate, flow),
    )
    rise, price = peak - traffic_with(tally, pool, earlier_traffic, flow), instance_price(routing, pool)
    count = max(running, best_size(routing, pool, peak, peak_rate, most))
    cost = labels.cost[label] + routing.money_weight * traffic * pools.unit_cost[pool]
    used = paid_use(pools, pool, peak) - (paid_use(pools, pool, peak - rise) if running else 0.0)
    cost += search.smoothing * price * used
    if running == 0:
        cost += _opening_cost(routing, label, pool)
    slack, offers = _slack(routing, label, state, pools.site[pool]) - pools.idle_delay[pool], 0
    while count <= most and slack >= 0.0 and offers < MOST_SIZES:
        total = (
            cost + (1.0 - search.smoothing) * price * (count - running) + added_shortfall(routing, pool, peak, count)
        )
        if total >= labels.cutoff:
            return
        wait = pool_wait(pools, pool, count, peak_rate)
        deviation = pool_deviation(pools, pool, count, peak_rate, wait)
        if wait + added_tail(labels, label, deviation) <= slack:
            delay = pools.idle_delay[pool] + wait
            total += routing.latency_weight * (rate * delay + (peak_rate - rate) * max(0.0, wait - routing.wait[pool]))
            if count > running or pools.takes_per_mbps[pools.function[pool]]:
                total += _room_cost(routing, label, pool, count - running, rise)
            added = _reach(routing, label, pool, state, pools.site[pool], total, delay, deviation)
            if added != NONE:
                labels.choice[added], labels.last_stop[added] = count, added
            offers += MOST_SIZES if wait <= SLIGHT_WAIT * slack else 1
        elif wait < 1e-9 * deviation:  # the tail is too long even without waiting
            return
        count += 1 + count // 64


_shortest_route = compiled(route_finder(Search, _pass_pool, _cross_arc))


@compiled
def find_route(search: Search, commodity: int, cutoff: float) -> int:
    """The last label of the best route that adds less than `cutoff`, or NONE."""
    routing = search.routing
    labels, flows, flow = routing.labels, routing.flows, routing.commodities.flow[commodity]
    begin(labels, flow, routing.money_weight * routing.commodities.share[commodity])
    labels.subject, labels.cutoff = commodity, cutoff
    labels.cost_weight = routing.money_weight * routing.commodities.traffic[commodity]
    labels.delay_weight = routing.latency_weight * routing.commodities.rate[commodity]
    if len(routing.ahead.used):
        look_ahead(search, commodity, cutoff)
        labels.work += 10
    site = next_site(flows.sets, flows.source[flow], NONE)
    while site < routing.site_count:
        _reach(routing, NONE, NONE, labels.first, site, 0.0, 0.0, 0.0)
        site = next_site(flows.sets, flows.source[flow], site)
    return _shortest_route(search, labels)


@compiled
def _opening_cost(routing: Routing, label: int, pool: int) -> float:
    """The setup cost of a new pool's site, or infinity if a limit forbids the pool."""
    labels, pools, rules, users = routing.labels, routing.pools, routing.rules, routing.tally.site_users
    site, function = pools.site[pool], pools.function[pool]
    is_open = users[site] > 0
    function_sites, sites_opened, setup_paid, previous = routing.function_sites[function], 0, 0.0, NONE
    stop = labels.last_stop[label]
    while stop != NONE:
        other = labels.site[stop]
        is_open = is_open or other == site
        if len(rules.too_far) and rules.too_far[site, other]:
            return math.inf
        if pools.function[labels.step[stop]] == function and routing.routes.instances[labels.step[stop]] == 0:
            function_sites += 1
        if users[other] == 0 and other != previous:
            sites_opened, setup_paid, previous = sites_opened + 1, setup_paid + rules.setup_cost[other], other
        stop = labels.last_stop[labels.parent[stop]]
    if function_sites + routing.counted[pool] > pools.max_sites[function]:
        return math.inf
    if is_open:
        return 0.0
    allowed = may_open(routing.tally, site, sites_opened, setup_paid)
    return float(routing.money_weight * rules.setup_cost[site]) if allowed else math.inf


@compiled
def _add_in_hand(routing: Routing, pool: int, instances: int, traffic: float) -> float:
    """Adds to the site in hand, and returns by how much that raises its excess."""
    sets, pools, tally, rise = routing.sets, routing.pools, routing.tally, 0.0
    function = pools.function[pool]
    for resource in range(len(sets.load)):
        before, limit = sets.load[resource], tally.site_capacity[pools.site[pool], resource]
        sets.load[resource] += instances * pools.size[function, resource] + traffic * pools.per_mbps[function, resource]
        unit = tally.resource_unit[resource]
        rise += excess_of(sets.load[resource], limit, unit) - excess_of(before, limit, unit)
    if len(sets.instances):
        sets.instances[function] += instances
    return rise


@compiled
def _room_cost(routing: Routing, label: int, pool: int, instances: int, traffic: float) -> float:
    """For more hosts, and for any overload, beside what the same route has already put at the site."""
    labels, sets, site = routing.labels, routing.sets, routing.pools.site[pool]
    note_site(routing, site)
    stop, visited = labels.last_stop[label], False
    while stop != NONE:
        if labels.site[stop] == site:
            started, visited = labels.choice[stop] - routing.routes.instances[labels.step[stop]], True
            _add_in_hand(routing, labels.step[stop], started, _brought(routing, labels.parent[stop]))
        stop = labels.last_stop[labels.parent[stop]]
    if len(routing.host_set) == 0:
        return float(routing.site_price[site] * _add_in_hand(routing, pool, instances, traffic))
    before = cheapest_set(sets, site, routing.host_set[site]) if visited else routing.host_set[site]
    penalty = routing.site_price[site] * _add_in_hand(routing, pool, instances, traffic)
    return float(
        penalty + routing.money_weight * (cost_of(sets, cheapest_set(sets, site, before)) - cost_of(sets, before))
    )
