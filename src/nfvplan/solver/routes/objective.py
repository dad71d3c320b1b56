"""Every change to a routing, with its effect on the totals."""

import math

from nfvplan.core.host_sets import NO_SET, cheapest_set, cost_of
from nfvplan.core.labels import NONE
from nfvplan.core.problem.pools import instances_for_traffic
from nfvplan.core.tally import idle_delay, link_excess, load_site, load_step, site_excess, use_site, wait_at
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.state import UNROUTED, Routing


@compiled
def set_wait(routing: Routing, step: int, wait: float) -> None:
    change = wait - routing.wait[step]
    if change == 0.0:
        return
    routing.wait[step] = wait
    routing.total_latency += routing.tally.rate[step] * change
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
    lacking = instances_for_traffic(routing.pools, pool, traffic) - instances
    return lacking if lacking > 1e-11 else 0.0


@compiled
def note_site(routing: Routing, site: int) -> None:
    """Puts a site's load and instances in hand, for `cheapest_set`."""
    sets = routing.sets
    for resource in range(len(sets.load)):
        sets.load[resource] = routing.tally.site_load[site, resource]
    for function in range(len(sets.instances)):
        sets.instances[function] = routing.routes.instances[function * routing.site_count + site]


@compiled
def choose_hosts(routing: Routing, site: int) -> None:
    chosen = NO_SET
    if routing.tally.site_users[site]:
        note_site(routing, site)
        chosen = cheapest_set(routing.sets, site, 0)
    routing.money += cost_of(routing.sets, chosen) - cost_of(routing.sets, routing.host_set[site])
    routing.host_set[site] = chosen


@compiled
def _load_pool(routing: Routing, pool: int, instances: int, traffic: float) -> None:
    """Follows a change in a pool's instances, or in its peak traffic."""
    tally, pools = routing.tally, routing.pools
    site, function = pools.site[pool], pools.function[pool]
    price = routing.cost_weight * pools.price[pool] + routing.surcharge[pool]
    routing.idle_value += price * (instances - traffic / pools.throughput[pool])
    lacking = lack(routing, pool, tally.traffic[pool], routing.routes.instances[pool])
    routing.shortfall += price * (lacking - routing.lacking[pool])
    routing.short_pools += (lacking > 0.0) - (routing.lacking[pool] > 0.0)
    routing.lacking[pool] = lacking
    if instances == 0 and not pools.takes_per_mbps[function]:
        return
    load_site(tally, site, pools.size[function], instances)
    load_site(tally, site, pools.per_mbps[function], traffic)
    excess = 0.0
    for resource in range(len(tally.resource_unit)):
        excess += site_excess(tally, site, resource, 0.0)
    routing.penalty += routing.site_price[site] * (excess - routing.site_excess[site])
    routing.overloads += (excess > 0.0) - (routing.site_excess[site] > 0.0)
    routing.site_excess[site] = excess
    if len(routing.host_set):
        choose_hosts(routing, site)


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
    if old == 0 or count == 0:
        change, site = 1 if old == 0 else -1, routing.pools.site[pool]
        routing.function_sites[routing.pools.function[pool]] += change * routing.counted[pool]
        routing.money += change * routing.rules.setup_cost[site] * use_site(routing.tally, site, change)
    _load_pool(routing, pool, count - old, 0.0)
    set_wait(routing, pool, wait_at(routing.tally, pool))


@compiled
def _load_step(routing: Routing, step: int, traffic: float, rate: float, flow: int) -> None:
    tally, arc, before = routing.tally, step - routing.pool_count, routing.tally.traffic[step]
    was = link_excess(tally, arc) if arc >= 0 else 0.0
    load_step(tally, step, traffic, rate, flow)
    routing.total_latency += rate * (idle_delay(tally, step) + routing.wait[step])
    if arc < 0:
        routing.money += traffic * routing.pools.unit_cost[step]
        _load_pool(routing, step, 0, tally.traffic[step] - before)
    else:
        routing.money += traffic * routing.network.unit_cost[arc]
        excess = link_excess(tally, arc)
        routing.penalty += routing.link_price[arc] * (excess - was)
        routing.overloads += (excess > 0.0) - (was > 0.0)
    set_wait(routing, step, wait_at(tally, step))


@compiled
def _load_route(routing: Routing, commodity: int, sign: float) -> None:
    traffic, rate = sign * routing.commodities.traffic[commodity], sign * routing.commodities.rate[commodity]
    for position in range(routing.routes.length[commodity]):
        step = routing.routes.steps[commodity, position]
        _load_step(routing, step, traffic, rate, routing.commodities.flow[commodity])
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
        latency += idle_delay(routing.tally, step) + routing.wait[step]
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
    return (
        faults == 0 and routing.moves <= routing.max_moves and routing.money <= routing.rules.budget + routing.rounding
    )


@compiled
def budget_charge(routing: Routing, money: float, firm: bool) -> float:
    """Steeper above the budget than below it, so that the search stays close to it."""
    if math.isinf(routing.rules.budget):
        return 0.0
    over = money - routing.rules.budget
    if firm:
        return routing.budget_price * over * (3.0 if over > routing.rounding else 0.0)
    return routing.budget_price * over * (1.3 if over > 0.0 else 0.7)
