"""Every change to a routing, with its effect on the totals."""

import math

from nfvplan.core.host_sets import NO_SET, cheapest_set, cost_of
from nfvplan.core.labels import NONE
from nfvplan.core.percentiles import tail
from nfvplan.core.problem.network import fewest_modules, leading_arc, modules_for, step_back
from nfvplan.core.problem.pools import Pools, instances_for_traffic, price_of_pool
from nfvplan.core.tally import (
    busier_load,
    deviation_at,
    idle_delay,
    link_excess,
    load_site,
    load_step,
    set_modules,
    site_excess,
    use_site,
    wait_at,
)
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.state import UNROUTED, Routing


@compiled
def tail_with(routing: Routing, commodity: int, changed: int, deviation: float) -> float:
    """What a percentile adds to a commodity's latency, if one step had another deviation."""
    flows, flow, variance, largest = routing.flows, routing.commodities.flow[commodity], 0.0, 0.0
    if flows.normal[flow] == 0.0:
        return 0.0
    for position in range(routing.routes.length[commodity]):
        step = routing.routes.steps[commodity, position]
        here = deviation if step == changed else routing.deviation[step]
        variance, largest = variance + here * here, max(largest, here)
    return float(tail(flows.normal[flow], flows.skew[flow], variance, largest) - flows.least_tail[flow])


@compiled
def update_wait(routing: Routing, step: int) -> None:
    wait = wait_at(routing.tally, step)
    change = wait - routing.wait[step]
    if change == 0.0:
        return
    routing.wait[step] = wait
    if len(routing.deviation):
        routing.deviation[step] = deviation_at(routing.tally, step, wait)
    routing.total_latency += routing.tally.rate[step] * change
    slot = routing.first_member[step]
    while slot != NONE:
        commodity = slot // routing.routes.steps.shape[1]
        slack = routing.commodities.limit[commodity] - routing.latency[commodity]
        routing.latency[commodity] += change
        if len(routing.deviation):
            longer = tail_with(routing, commodity, NONE, 0.0) - routing.tail[commodity]
            routing.tail[commodity] += longer
            routing.latency[commodity] += longer
        slack_now = routing.commodities.limit[commodity] - routing.latency[commodity]
        routing.late += int(slack_now < 0.0) - int(slack < 0.0)
        routing.least_slack = min(routing.least_slack, slack_now)
        slot = routing.next_member[slot]


@compiled
def tolerates(routing: Routing, step: int, wait: float, deviation: float) -> bool:
    """Whether every route through a step would stay in time with this wait."""
    rise = wait - routing.wait[step]
    if rise <= (0.0 if len(routing.deviation) else routing.least_slack):
        return True
    slot = routing.first_member[step]
    while slot != NONE:
        commodity = slot // routing.routes.steps.shape[1]
        longer = tail_with(routing, commodity, step, deviation) - routing.tail[commodity]
        if routing.latency[commodity] + rise + longer > routing.commodities.limit[commodity]:
            return False
        slot = routing.next_member[slot]
    return True


@compiled
def paid_use(pools: Pools, pool: int, traffic: float) -> float:
    """The instances that a running pool would pay for, if it could buy parts of them."""
    return float(max(0.0, pools.spare[pool] + traffic / pools.throughput[pool] - pools.least[pool]))


@compiled
def _set_idle(routing: Routing, step: int, idle: float) -> None:
    routing.idle_value += idle - routing.idle[step]
    routing.idle[step] = idle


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
    bought = routing.routes.instances[pool] - pools.least[pool]
    used = paid_use(pools, pool, tally.traffic[pool]) if routing.routes.instances[pool] else 0.0
    _set_idle(routing, pool, price * (bought - used))
    lacking = lack(routing, pool, tally.traffic[pool], routing.routes.instances[pool])
    routing.shortfall += price * (lacking - routing.lacking[pool])
    routing.short_pools += int(lacking > 0.0) - int(routing.lacking[pool] > 0.0)
    routing.lacking[pool] = lacking
    if instances == 0 and not pools.takes_per_mbps[function]:
        return
    load_site(tally, site, pools.size[function], instances)
    load_site(tally, site, pools.per_mbps[function], traffic)
    excess = 0.0
    for resource in range(len(tally.resource_unit)):
        excess += site_excess(tally, site, resource, 0.0)
    routing.penalty += routing.site_price[site] * (excess - routing.site_excess[site])
    routing.overloads += int(excess > 0.0) - int(routing.site_excess[site] > 0.0)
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
def _set_modules(routing: Routing, arc: int, count: int) -> None:
    """A link never has fewer than its load needs."""
    tally, network, load = routing.tally, routing.network, busier_load(routing.tally, arc)
    count = max(count, fewest_modules(network, arc, load))
    routing.money += set_modules(tally, arc, count)
    idle = routing.cost_weight * network.module_price[arc] * (count - modules_for(network, arc, load))
    _set_idle(routing, routing.pool_count + leading_arc(network, arc), idle)
    update_wait(routing, routing.pool_count + arc)
    if network.reverse[arc] >= 0:
        update_wait(routing, routing.pool_count + network.reverse[arc])


@compiled
def set_instances(routing: Routing, pool: int, count: int) -> None:
    """Or, for an arc's step, the modules."""
    if pool >= routing.pool_count:
        _set_modules(routing, pool - routing.pool_count, count)
        return
    old, count = routing.routes.instances[pool], max(count, routing.pools.least[pool])
    if count == old:
        return
    routing.routes.instances[pool] = count
    if len(routing.old_instances):
        _count_moves(routing, pool, old, count)
    routing.money += price_of_pool(routing.pools, pool, count) - price_of_pool(routing.pools, pool, old)
    routing.surcharges += (count - old) * routing.surcharge[pool]
    if old == 0 or count == 0:
        change, site = 1 if old == 0 else -1, routing.pools.site[pool]
        routing.function_sites[routing.pools.function[pool]] += change * routing.counted[pool]
        routing.money += change * routing.rules.setup_cost[site] * use_site(routing.tally, site, change)
    _load_pool(routing, pool, count - old, 0.0)
    update_wait(routing, pool)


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
        routing.overloads += int(excess > 0.0) - int(was > 0.0)
        if routing.network.most_modules[arc]:
            _set_modules(routing, arc, tally.instances[step])
    update_wait(routing, step)


@compiled
def _load_route(routing: Routing, commodity: int, sign: float) -> None:
    traffic, rate = sign * routing.commodities.traffic[commodity], sign * routing.commodities.rate[commodity]
    back, flow = sign * routing.commodities.back[commodity], routing.commodities.flow[commodity]
    for position in range(routing.routes.length[commodity]):
        step = routing.routes.steps[commodity, position]
        _load_step(routing, step, traffic + back * (step < routing.pool_count), rate, flow)
        if back != 0.0 and step >= routing.pool_count:
            _load_step(routing, step_back(routing.network, routing.pool_count, step), back, 0.0, flow)
        if step < routing.pool_count:
            traffic *= routing.pools.scale[routing.pools.function[step]]


@compiled
def attach(routing: Routing, commodity: int, length: int) -> None:
    """Puts a commodity on the route written in its row of steps."""
    routing.routes.length[commodity] = length
    routing.unrouted -= 1
    _load_route(routing, commodity, 1.0)
    latency = routing.tail[commodity] = tail_with(routing, commodity, NONE, 0.0)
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
