"""Every change to a routing, with its effect on the totals."""

import math

from nfvplan.core.delays import link_wait, pool_wait
from nfvplan.core.excess import excess_of
from nfvplan.core.labels import NONE
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.state import UNROUTED, Routing


@compiled
def idle_delay(routing: Routing, step: int) -> float:
    if step < routing.pool_count:
        return float(routing.pools.idle_delay[step])
    return float(routing.network.idle_delay[step - routing.pool_count])


@compiled
def set_wait(routing: Routing, step: int, wait: float) -> None:
    change = wait - routing.wait[step]
    if change == 0.0:
        return
    routing.wait[step] = wait
    routing.total_latency += routing.rate[step] * change
    slot = routing.first_member[step]
    while slot != NONE:
        commodity = slot // routing.routes.steps.shape[1]
        slack = routing.commodities.limit[commodity] - routing.latency[commodity]
        routing.latency[commodity] += change
        slack_now = routing.commodities.limit[commodity] - routing.latency[commodity]
        routing.late += (slack_now < 0.0) - (slack < 0.0)
        routing.least_slack = min(routing.least_slack, slack_now)
        slot = routing.next_member[slot]


@compiled
def tolerates(routing: Routing, step: int, wait: float) -> bool:
    """Whether every route through a step would stay in time with this wait."""
    rise = wait - routing.wait[step]
    if rise <= routing.least_slack:
        return True
    slot = routing.first_member[step]
    while slot != NONE:
        commodity = slot // routing.routes.steps.shape[1]
        if routing.latency[commodity] + rise > routing.commodities.limit[commodity]:
            return False
        slot = routing.next_member[slot]
    return True


@compiled
def lack(routing: Routing, pool: int, traffic: float, instances: int) -> float:
    """How many more instances, as a fraction, the traffic would need."""
    lacking = traffic / routing.pools.throughput[pool] - instances
    return float(lacking) if lacking > 1e-9 else 0.0


@compiled
def _load_site(routing: Routing, pool: int, instances: int, traffic: float) -> None:
    site, function = routing.pools.site[pool], routing.pools.function[pool]
    price = routing.cost_weight * routing.pools.price[pool] + routing.surcharge[pool]
    routing.idle_value += price * (instances - traffic / routing.pools.throughput[pool])
    lacking = lack(routing, pool, routing.traffic[pool], routing.routes.instances[pool])
    routing.shortfall += price * (lacking - routing.lacking[pool])
    routing.short_pools += (lacking > 0.0) - (routing.lacking[pool] > 0.0)
    routing.lacking[pool] = lacking
    excess = 0.0
    for resource in range(len(routing.resource_unit)):
        added = instances * routing.pools.size[function, resource]
        routing.site_load[site, resource] += added + traffic * routing.pools.per_mbps[function, resource]
        load, limit = routing.site_load[site, resource], routing.capacity[site, resource]
        excess += excess_of(load, limit, routing.resource_unit[resource])
    routing.penalty += routing.site_price[site] * (excess - routing.site_excess[site])
    routing.overloads += (excess > 0.0) - (routing.site_excess[site] > 0.0)
    routing.site_excess[site] = excess


@compiled
def _use_site(routing: Routing, site: int, change: int) -> None:
    routing.site_users[site] += change
    if routing.site_users[site] != max(change, 0):
        return
    routing.used_sites += change
    routing.setup += change * routing.rules.setup_cost[site]
    routing.money += change * routing.rules.setup_cost[site]
    for other in range(len(routing.rules.too_far)):
        routing.conflicts[other] += change * routing.rules.too_far[site, other]


@compiled
def _count_moves(routing: Routing, pool: int, old: int, count: int) -> None:
    """A function's moves are its instances, up to the number that it had, less those that stayed."""
    function, old_host = routing.pools.function[pool], routing.old_instances[pool]
    had, total = routing.old_total[function], routing.new_total[function]
    routing.new_total[function] += count - old
    routing.moves += min(had, total + count - old) - min(had, total) - min(old_host, count) + min(old_host, old)


@compiled
def set_instances(routing: Routing, pool: int, count: int) -> None:
    old = routing.routes.instances[pool]
    if count == old:
        return
    routing.routes.instances[pool] = count
    if len(routing.old_instances):
        _count_moves(routing, pool, old, count)
    routing.money += (count - old) * routing.pools.price[pool]
    routing.surcharges += (count - old) * routing.surcharge[pool]
    _load_site(routing, pool, count - old, 0.0)
    if old == 0 or count == 0:
        change = 1 if old == 0 else -1
        routing.function_sites[routing.pools.function[pool]] += change * routing.counted[pool]
        _use_site(routing, routing.pools.site[pool], change)
    set_wait(routing, pool, pool_wait(routing.pools, pool, count, routing.rate[pool]))


@compiled
def _load_step(routing: Routing, step: int, traffic: float, rate: float) -> None:
    before = routing.traffic[step]
    routing.traffic[step] += traffic
    routing.rate[step] += rate
    routing.total_latency += rate * (idle_delay(routing, step) + routing.wait[step])
    if step < routing.pool_count:
        routing.money += traffic * routing.pools.unit_cost[step]
        _load_site(routing, step, 0, traffic)
        wait = pool_wait(routing.pools, step, routing.routes.instances[step], routing.rate[step])
    else:
        arc = step - routing.pool_count
        routing.money += traffic * routing.network.unit_cost[arc]
        was = excess_of(before, routing.network.room[arc], routing.traffic_unit)
        excess = excess_of(routing.traffic[step], routing.network.room[arc], routing.traffic_unit)
        routing.penalty += routing.link_price[arc] * (excess - was)
        routing.overloads += (excess > 0.0) - (was > 0.0)
        wait = link_wait(routing.network, arc, routing.traffic[step])
    set_wait(routing, step, wait)


@compiled
def _load_route(routing: Routing, commodity: int, sign: float) -> None:
    traffic, rate = sign * routing.commodities.traffic[commodity], sign * routing.commodities.rate[commodity]
    for position in range(routing.routes.length[commodity]):
        step = routing.routes.steps[commodity, position]
        _load_step(routing, step, traffic, rate)
        if step < routing.pool_count:
            traffic *= routing.pools.scale[routing.pools.function[step]]


@compiled
def attach(routing: Routing, commodity: int, length: int) -> None:
    """Puts a commodity on the route written in its row of steps."""
    routing.routes.length[commodity] = length
    routing.unrouted -= 1
    _load_route(routing, commodity, 1.0)
    latency = 0.0
    for position in range(length):
        step = routing.routes.steps[commodity, position]
        latency += idle_delay(routing, step) + routing.wait[step]
        slot, following = commodity * routing.routes.steps.shape[1] + position, routing.first_member[step]
        routing.next_member[slot], routing.previous_member[slot] = following, NONE
        if following != NONE:
            routing.previous_member[following] = slot
        routing.first_member[step] = slot
        routing.members[step] += 1
    routing.latency[commodity] = latency
    routing.late += latency > routing.commodities.limit[commodity]
    routing.least_slack = min(routing.least_slack, routing.commodities.limit[commodity] - latency)


@compiled
def detach(routing: Routing, commodity: int) -> None:
    if routing.routes.length[commodity] == UNROUTED:
        return
    routing.late -= routing.latency[commodity] > routing.commodities.limit[commodity]
    for position in range(routing.routes.length[commodity]):
        step = routing.routes.steps[commodity, position]
        slot = commodity * routing.routes.steps.shape[1] + position
        previous, following = routing.previous_member[slot], routing.next_member[slot]
        if previous == NONE:
            routing.first_member[step] = following
        else:
            routing.next_member[previous] = following
        if following != NONE:
            routing.previous_member[following] = previous
        routing.members[step] -= 1
    _load_route(routing, commodity, -1.0)
    routing.routes.length[commodity] = UNROUTED
    routing.unrouted += 1


@compiled
def objective(routing: Routing) -> float:
    latency = routing.latency_weight * routing.total_latency
    return routing.cost_weight * routing.money + latency + routing.surcharges + routing.move_weight * routing.moves


@compiled
def is_valid(routing: Routing) -> bool:
    faults = routing.overloads + routing.short_pools + routing.unrouted + routing.late
    return faults == 0 and routing.moves <= routing.max_moves and routing.money <= routing.rules.budget + 1e-9


@compiled
def budget_charge(routing: Routing, money: float, firm: bool) -> float:
    """Steeper above the budget than below it, so that the search stays close to it."""
    if math.isinf(routing.rules.budget):
        return 0.0
    over = money - routing.rules.budget
    if firm:
        return routing.budget_price * over * (3.0 if over > 1e-9 else 0.0)
    return routing.budget_price * over * (1.3 if over > 0.0 else 0.7)
