"""The one tally of loads and limits, under both searches, the engine, the ordering of steps and the failure study.

A step is a pool or an arc. A state is a period, with or without a failure, and a flow's profile says how much of its
traffic there is in each. What must be built follows from the peak over all states, which is what `traffic` and `rate`
hold. With one state they are all there is, so that a plain scenario pays nothing for the others.
"""

from collections.abc import Iterable

import numpy as np

from nfvplan.core.delays import link_deviation, link_wait, pool_deviation, pool_wait
from nfvplan.core.percentiles import tail, tail_weights
from nfvplan.core.problem.inventory import Inventory
from nfvplan.core.problem.network import Network
from nfvplan.core.problem.pools import Pools
from nfvplan.core.problem.rules import Rules
from nfvplan.jit.arrays import Floats, Floats2, Ints
from nfvplan.jit.kernels import compiled
from nfvplan.jit.struct import Struct

SMALLEST_EXCESS = 0.05  # any overload counts as at least this, so that a slight one is not nearly free
CONSTANT = -1  # the profile of a load that is the same in every state


class Tally(Struct):
    network: Network
    pools: Pools
    rules: Rules
    pool_count: int
    # by step:
    traffic: Floats
    rate: Floats
    # by step and state, and empty with one state:
    traffic_in: Floats2
    rate_in: Floats2
    profiles: Floats2  # by flow and state
    instances: Ints  # by step. For an arc, they are its link's modules.
    # by host:
    host_capacity: Floats2
    host_load: Floats2
    host_users: Ints
    # by site:
    site_capacity: Floats2
    site_load: Floats2
    site_users: Ints
    internal_bandwidth: Floats
    internal_load: Floats
    conflicts: Ints  # the used sites that lie too far away
    # of the plan as a whole:
    used_sites: int
    setup: float
    # An excess is measured in typical VMs or flows:
    resource_unit: Floats
    traffic_unit: float


def new_tally(
    network: Network, pools: Pools, inventory: Inventory, rules: Rules, profiles: Floats2 | None = None
) -> Tally:
    """An empty one. A site's capacity is its quota, as its hosts have limits of their own."""
    steps, sites = len(pools.price) + len(network.head), len(inventory.quota)
    tally = Tally(
        network=network,
        pools=pools,
        rules=rules,
        pool_count=len(pools.price),
        traffic=np.zeros(steps),
        rate=np.zeros(steps),
        instances=np.zeros(steps),
        host_capacity=inventory.capacity,
        host_load=np.zeros_like(inventory.capacity),
        host_users=np.zeros(len(inventory.servers)),
        site_capacity=inventory.quota,
        site_load=np.zeros_like(inventory.quota),
        internal_bandwidth=inventory.internal_bandwidth,
        resource_unit=np.ones(len(inventory.resources)),
        traffic_unit=1.0,
        **{name: np.zeros(sites) for name in ("site_users", "internal_load", "conflicts")},
    )
    if profiles is not None:
        tally.profiles, (tally.traffic_in, tally.rate_in) = profiles, np.zeros((2, steps, profiles.shape[1]))
    return tally


def clear(tally: Tally) -> None:
    for loads in (tally.traffic, tally.rate, tally.traffic_in, tally.rate_in, tally.host_load, tally.site_load):
        loads[:] = 0
    for counts in (tally.instances, tally.host_users, tally.site_users, tally.conflicts):
        counts[:] = 0
    tally.internal_load[:], tally.used_sites, tally.setup = 0, 0, 0.0


@compiled
def plus(total: float, amount: float) -> float:
    """What is given back leaves no rounding behind."""
    return total + amount if abs(total + amount) > 1e-11 * abs(amount) else 0.0


@compiled
def _peak(tally: Tally, loads: Floats2, step: int, amount: float, profile: int, keep: bool) -> float:
    peak = 0.0
    for state in range(loads.shape[1]):
        load = plus(loads[step, state], amount if profile == CONSTANT else amount * tally.profiles[profile, state])
        peak = max(peak, load)
        if keep:
            loads[step, state] = load
    return peak


@compiled
def traffic_with(tally: Tally, step: int, traffic: float, profile: int) -> float:
    """The peak that a step would have with this much more."""
    if len(tally.traffic_in):
        return _peak(tally, tally.traffic_in, step, traffic, profile, False)
    return float(tally.traffic[step] + traffic)


@compiled
def rate_with(tally: Tally, step: int, rate: float, profile: int) -> float:
    if len(tally.rate_in):
        return _peak(tally, tally.rate_in, step, rate, profile, False)
    return float(tally.rate[step] + rate)


@compiled
def load_step(tally: Tally, step: int, traffic: float, rate: float, profile: int) -> None:
    if len(tally.traffic_in):
        tally.traffic[step] = _peak(tally, tally.traffic_in, step, traffic, profile, True)
        tally.rate[step] = _peak(tally, tally.rate_in, step, rate, profile, True)
    else:
        tally.traffic[step], tally.rate[step] = plus(tally.traffic[step], traffic), plus(tally.rate[step], rate)


@compiled
def load_host(tally: Tally, host: int, size: Floats, times: float) -> None:
    for resource in range(len(size)):
        tally.host_load[host, resource] = plus(tally.host_load[host, resource], times * size[resource])


@compiled
def load_site(tally: Tally, site: int, size: Floats, times: float) -> None:
    for resource in range(len(size)):
        tally.site_load[site, resource] = plus(tally.site_load[site, resource], times * size[resource])


@compiled
def load_internal(tally: Tally, site: int, bandwidth: float) -> None:
    tally.internal_load[site] = plus(tally.internal_load[site], bandwidth)


@compiled
def use_host(tally: Tally, host: int, change: int) -> bool:
    """Counts one user more or fewer, and says whether it was the first or the last."""
    tally.host_users[host] += change
    return bool(tally.host_users[host] == max(change, 0))


@compiled
def use_site(tally: Tally, site: int, change: int) -> bool:
    """As `use_host`."""
    tally.site_users[site] += change
    if tally.site_users[site] != max(change, 0):
        return False
    tally.used_sites += change
    tally.setup = plus(tally.setup, change * tally.rules.setup_cost[site])
    for other in range(len(tally.rules.too_far)):
        tally.conflicts[other] += change * tally.rules.too_far[site, other]
    return True


@compiled
def idle_delay(tally: Tally, step: int) -> float:
    if step < tally.pool_count:
        return float(tally.pools.idle_delay[step])
    return float(tally.network.idle_delay[step - tally.pool_count])


@compiled
def wait_at(tally: Tally, step: int) -> float:
    if step < tally.pool_count:
        return pool_wait(tally.pools, step, tally.instances[step], tally.rate[step])
    return link_wait(tally.network, step - tally.pool_count, tally.traffic[step], tally.instances[step])


@compiled
def deviation_at(tally: Tally, step: int, wait: float) -> float:
    if step < tally.pool_count:
        return pool_deviation(tally.pools, step, tally.instances[step], tally.rate[step], wait)
    return link_deviation(tally.network, step - tally.pool_count, tally.instances[step], wait)


def delay_at(tally: Tally, step: int) -> float:
    return idle_delay(tally, step) + wait_at(tally, step)


def tail_along(tally: Tally, steps: Iterable[int], percentile: float | None) -> float:
    deviations = [deviation_at(tally, step, wait_at(tally, step)) for step in steps] if percentile else []
    return tail(*tail_weights(percentile), sum(one * one for one in deviations), max(deviations, default=0.0))


@compiled
def busier_load(tally: Tally, arc: int) -> float:
    """Of the two directions of a link."""
    load, reverse = tally.traffic[tally.pool_count + arc], tally.network.reverse[arc]
    return float(load if reverse < 0 else max(load, tally.traffic[tally.pool_count + reverse]))


@compiled
def set_modules(tally: Tally, arc: int, count: int) -> float:
    """Returns what the change costs."""
    added, reverse = count - tally.instances[tally.pool_count + arc], tally.network.reverse[arc]
    tally.instances[tally.pool_count + arc] = count
    if reverse >= 0:
        tally.instances[tally.pool_count + reverse] = count
    return float(added * tally.network.module_price[arc])


def has_queue(tally: Tally, step: int) -> bool:
    return bool(
        tally.pools.service_rate[step]
        if step < tally.pool_count
        else tally.network.queue_weight[step - tally.pool_count]
    )


@compiled
def excess_of(load: float, limit: float, unit: float) -> float:
    return SMALLEST_EXCESS + (load - limit) / unit if load > limit + 1e-10 * unit else 0.0


@compiled
def link_excess(tally: Tally, arc: int) -> float:
    return excess_of(tally.traffic[tally.pool_count + arc], tally.network.room[arc], tally.traffic_unit)


@compiled
def internal_excess(tally: Tally, site: int) -> float:
    return excess_of(tally.internal_load[site], tally.internal_bandwidth[site], tally.traffic_unit)


@compiled
def host_excess(tally: Tally, host: int, resource: int) -> float:
    return excess_of(
        tally.host_load[host, resource], tally.host_capacity[host, resource], tally.resource_unit[resource]
    )


@compiled
def site_excess(tally: Tally, site: int, resource: int, added: float) -> float:
    load = tally.site_load[site, resource] + added
    return excess_of(load, tally.site_capacity[site, resource], tally.resource_unit[resource])


@compiled
def may_open(tally: Tally, site: int, sites_opened: int, setup_paid: float) -> bool:
    """Whether the plan's limits allow another site, beside some that open with it."""
    return bool(
        tally.used_sites + sites_opened < tally.rules.max_sites
        and tally.setup + setup_paid + tally.rules.setup_cost[site] <= tally.rules.setup_budget
        and tally.conflicts[site] == 0
    )
