"""From the loads of all states to the fleet that they take, and its cost."""

import math

from nfvplan.core.tally import may_open, plus, use_site
from nfvplan.jit.kernels import compiled
from nfvplan.solver.backups.state import NORMAL, Fleet

SMALLEST_NEED = 1e-6  # of a pool that anything passes
SMALLEST_EXCESS = 0.1  # so that a slight overload is not nearly free


@compiled
def mark_stale(fleet: Fleet, step: int) -> None:
    if not fleet.stale[step]:
        fleet.stale[step], fleet.stale_steps[fleet.stale_count] = True, step
        fleet.stale_count += 1


@compiled
def add_load(fleet: Fleet, step: int, measure: int, state: int, amount: float) -> None:
    """A rise that may have fallen is set below 0, and found anew in `settle`."""
    if state == NORMAL:
        fleet.load[step, measure] = plus(fleet.load[step, measure], amount)
        mark_stale(fleet, step)
        return
    old, rise = fleet.change[step, measure, state], fleet.rise[step, measure]
    fleet.change[step, measure, state] = new = plus(old, amount)
    if rise >= 0.0 and (new > rise or (old >= rise > 0.0 and amount < 0.0)):
        fleet.rise[step, measure] = new if new > rise else -1.0
        mark_stale(fleet, step)


@compiled
def units(fleet: Fleet, failed: int, step: int, measure: int, load: float) -> float:
    """How many instances or modules, as a fraction, a load takes in normal times or in a failure."""
    needed = load * fleet.per_unit[failed, step, measure]
    if not (fleet.is_rate[measure] and needed > 0.0 and fleet.pools.shares_queue[step]):
        return float(needed)
    offered, limits, low = load / fleet.pools.service_rate[step], fleet.offered_limit, 0
    high = limits.shape[1] - 1
    if offered >= limits[failed, high]:
        return float(max(needed, offered * high / limits[failed, high]))
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if limits[failed, middle] < offered else (low, middle)
    return float(max(needed, low + (offered - limits[failed, low]) / (limits[failed, high] - limits[failed, low])))


@compiled
def need_of(fleet: Fleet, step: int, normal: float, failed: float, in_use: bool) -> float:
    """From what normal times and the worst failure take. `in_use` is for normal times."""
    if step >= fleet.pool_count:
        return float(max(0.0, max(normal, failed) - fleet.free[step]))
    failed = max(failed, SMALLEST_NEED)
    if fleet.domains[step]:
        failed += math.ceil(math.ceil(failed) / (fleet.domains[step] - 1))
    return float(max(failed, fleet.pools.spare[step] + max(normal, SMALLEST_NEED) if in_use else 0.0))


@compiled
def need_now(fleet: Fleet, step: int) -> float:
    if step < fleet.pool_count and fleet.users[step] == 0:
        return 0.0
    normal = failed = 0.0
    for measure in range(len(fleet.is_rate)):
        load = fleet.load[step, measure]
        normal = max(normal, units(fleet, 0, step, measure, load))
        failed = max(failed, units(fleet, 1, step, measure, load + fleet.rise[step, measure]))
    return need_of(fleet, step, normal, failed, fleet.normal_users[step] > 0)


@compiled
def whole(fleet: Fleet, step: int, need: float) -> int:
    return int(max(fleet.least[step], math.ceil(min(need, 1e12))))


@compiled
def smoothed(fleet: Fleet, step: int, need: float) -> float:
    count = whole(fleet, step, need)
    return float(count - (1.0 - fleet.steepness) * (count - need) if count > fleet.least[step] else count)


@compiled
def excess_of(amount: float) -> float:
    return SMALLEST_EXCESS + amount if amount > 0.0 else 0.0


@compiled
def _load_with(fleet: Fleet, site: int, resource: int, function: int, instances: int, traffic: float) -> float:
    added = instances * fleet.pools.size[function, resource] + traffic * fleet.pools.per_mbps[function, resource]
    return float(fleet.site_load[site, resource] + added)


@compiled
def site_excess_with(fleet: Fleet, site: int, function: int, instances: int, traffic: float) -> float:
    excess = 0.0
    for resource in range(len(fleet.resource_unit)):
        load = _load_with(fleet, site, resource, function, instances, traffic)
        excess += excess_of((load - fleet.room[site, resource]) / fleet.resource_unit[resource] - 1e-10)
    return excess


@compiled
def host_cost_with(fleet: Fleet, site: int, function: int, instances: int, traffic: float, steepness: float) -> float:
    first, last = fleet.first_host[site], fleet.first_host[site + 1] - 1
    if last < first or fleet.hosts_cost[last] == 0.0:
        return 0.0
    hosts = 0.0
    for resource in range(len(fleet.resource_unit)):
        load, low, high = _load_with(fleet, site, resource, function, instances, traffic), first, last
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if fleet.hosts_room[middle, resource] < load else (low, middle)
        before = fleet.hosts_room[low - 1, resource] if low > first else 0.0
        if load > 1e-9:
            hosts = max(
                hosts, low - first + min(1.0, max(1e-6, (load - before) / (fleet.hosts_room[low, resource] - before)))
            )
    if hosts == 0.0:
        return 0.0
    host = first + math.ceil(hosts) - 1
    price = fleet.hosts_cost[host] - (fleet.hosts_cost[host - 1] if host > first else 0.0)
    return float(fleet.hosts_cost[host] - (1.0 - steepness) * price * (math.ceil(hosts) - hosts))


@compiled
def may_start(fleet: Fleet, pool: int) -> bool:
    """Whether the limits on sites allow a pool that does not run yet."""
    site, function = fleet.pools.site[pool], fleet.pools.function[pool]
    if fleet.sites_of_function[function] >= fleet.pools.max_sites[function]:
        return False
    return bool(fleet.tally.site_users[site] > 0 or may_open(fleet.tally, site, 0, 0.0))


@compiled
def _follow_pool(fleet: Fleet, pool: int, count: int) -> None:
    pools, old, peak = fleet.pools, fleet.count[pool], 0.0
    site, function = pools.site[pool], pools.function[pool]
    for measure in range(len(fleet.is_rate) if pools.takes_per_mbps[function] else 0):
        peak = peak if fleet.is_rate[measure] else max(peak, fleet.load[pool, measure] + fleet.rise[pool, measure])
    if count == old and peak == fleet.peak[pool]:
        return
    if (count > 0) != (old > 0):
        fleet.sites_of_function[function] += 1 if count else -1
        use_site(fleet.tally, site, 1 if count else -1)
    for resource in range(len(fleet.resource_unit)):
        added = (count - old) * pools.size[function, resource] + (peak - fleet.peak[pool]) * pools.per_mbps[
            function, resource
        ]
        fleet.site_load[site, resource] = plus(fleet.site_load[site, resource], added)
    fleet.peak[pool], fleet.site_excess[site] = peak, site_excess_with(fleet, site, function, 0, 0.0)
    fleet.host_cost[site] = host_cost_with(fleet, site, function, 0, 0.0, 1.0)
    fleet.smooth_host_cost[site] = host_cost_with(fleet, site, function, 0, 0.0, fleet.steepness)


@compiled
def other_direction(fleet: Fleet, step: int) -> int:
    """The step that shares this one's modules, or itself."""
    if step < fleet.pool_count or fleet.network.reverse[step - fleet.pool_count] < 0:
        return step
    return int(fleet.pool_count + fleet.network.reverse[step - fleet.pool_count])


@compiled
def settle(fleet: Fleet) -> None:
    """Brings counts and costs up to date with the loads."""
    for index in range(fleet.stale_count):
        step = fleet.stale_steps[index]
        for measure in range(len(fleet.is_rate)):
            if fleet.rise[step, measure] < 0.0:
                rise = 0.0
                for state in range(fleet.change.shape[2]):
                    rise = max(rise, fleet.change[step, measure, state])
                fleet.rise[step, measure] = rise
    for index in range(fleet.stale_count):
        step = fleet.stale_steps[index]
        fleet.stale[step], need, owner = False, need_now(fleet, step), fleet.owner[step]
        if step < fleet.pool_count:
            _follow_pool(fleet, step, whole(fleet, step, need))
        elif other_direction(fleet, step) != step:
            need = max(need, need_now(fleet, other_direction(fleet, step)))
        fleet.count[owner], fleet.paid[owner] = whole(fleet, owner, need), smoothed(fleet, owner, need)
        fleet.excess[owner] = excess_of(need - fleet.most[owner])
    fleet.stale_count = 0


@compiled
def set_steepness(fleet: Fleet, steepness: float) -> None:
    fleet.steepness = steepness
    for step in range(len(fleet.count)):
        mark_stale(fleet, step)
    settle(fleet)
    for site in range(len(fleet.setup) if fleet.pool_count else 0):
        fleet.site_excess[site] = site_excess_with(fleet, site, 0, 0, 0.0)
        fleet.smooth_host_cost[site] = host_cost_with(fleet, site, 0, 0, 0.0, steepness)


@compiled
def total_excess(fleet: Fleet) -> float:
    tally, rules, excess = fleet.tally, fleet.tally.rules, 0.0
    for step in range(len(fleet.excess)):
        excess += fleet.excess[step]
    for site in range(len(fleet.setup)):
        excess += fleet.site_excess[site] + (tally.conflicts[site] if tally.site_users[site] else 0)
    for function in range(len(fleet.sites_of_function)):
        excess += max(0.0, fleet.sites_of_function[function] - fleet.pools.max_sites[function])
    return float(excess + max(0.0, tally.used_sites - rules.max_sites) + (tally.setup > rules.setup_budget))


@compiled
def fleet_cost(fleet: Fleet, smooth: bool) -> float:
    cost = 0.0
    for step in range(len(fleet.count)):
        cost += fleet.price[step] * (fleet.paid[step] if smooth else fleet.count[step])
    for site in range(len(fleet.setup)):
        if fleet.tally.site_users[site]:
            cost += fleet.setup[site] + (fleet.smooth_host_cost[site] if smooth else fleet.host_cost[site])
    return float(cost)
