"""How many instances a pool should have, and how many modules a link."""

from nfvplan.core.delays import link_deviation, link_wait, pool_deviation, pool_wait
from nfvplan.core.problem.network import fewest_modules
from nfvplan.core.problem.pools import fewest_instances
from nfvplan.core.tally import site_excess
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.objective import lack, tolerates
from nfvplan.solver.routes.state import Routing

LEAST_GAIN = 1e-10  # of a module, as a share of the price of a fault. Free ones would otherwise be bought without end.


@compiled
def instance_price(routing: Routing, pool: int) -> float:
    return float(routing.money_weight * routing.pools.price[pool] + routing.surcharge[pool])


@compiled
def fewest_stretched(routing: Routing, pool: int, traffic: float, rate: float) -> int:
    borne = routing.stretch * routing.pools.throughput[pool] if routing.stretch > 0.0 else 0.0
    return fewest_instances(routing.pools, pool, max(min(traffic, 1e-9), traffic - borne), rate)


@compiled
def added_shortfall(routing: Routing, pool: int, traffic: float, count: int) -> float:
    if routing.stretch == 0.0:
        return 0.0
    added = lack(routing, pool, traffic, count) - routing.lacking[pool]
    return float(routing.shortfall_weight * instance_price(routing, pool) * added)


@compiled
def _has_room(routing: Routing, pool: int, count: int) -> bool:
    site, function = routing.pools.site[pool], routing.pools.function[pool]
    for resource in range(len(routing.tally.resource_unit)):
        added = (count - routing.routes.instances[pool]) * routing.pools.size[function, resource]
        if site_excess(routing.tally, site, resource, added) > 0.0:
            return False
    return True


@compiled
def best_size(routing: Routing, pool: int, traffic: float, rate: float, most: int) -> int:
    """The fewest that keep the pool's routes in time, and more while less waiting pays for them.

    Above `most` if that many are not enough.
    """
    count = fewest_stretched(routing, pool, traffic, rate)
    if routing.pools.service_rate[pool] == 0.0 or count > most:
        return count
    wait = pool_wait(routing.pools, pool, count, rate)
    while not tolerates(routing, pool, wait, pool_deviation(routing.pools, pool, count, rate, wait)):
        if count == most or wait == 0.0:
            return most + 1
        count = min(most, count + 1 + count // 256)
        wait = pool_wait(routing.pools, pool, count, rate)
    weight = routing.latency_weight * rate
    price = instance_price(routing, pool) + 1e-5 * weight * routing.pools.idle_delay[pool]
    while weight > 0.0 and count < most:
        shorter = pool_wait(routing.pools, pool, count + 1, rate)
        if weight * (wait - shorter) <= price or not _has_room(routing, pool, count + 1):
            break
        count, wait = count + 1, shorter
    return count


@compiled
def module_price(routing: Routing, arc: int) -> float:
    return float(routing.money_weight * routing.network.module_price[arc])


@compiled
def link_tolerates(routing: Routing, arc: int, load: float, modules: int) -> bool:
    wait = link_wait(routing.network, arc, load, modules)
    return tolerates(routing, routing.pool_count + arc, wait, link_deviation(routing.network, arc, modules, wait))


@compiled
def best_modules(routing: Routing, arc: int, load: float, other_load: float, most: int) -> int:
    """As `best_size`, for the loads of a link's two directions. It stops at `most`."""
    network, tally, reverse = routing.network, routing.tally, max(routing.network.reverse[arc], 0)
    count = fewest_modules(network, arc, max(load, other_load))
    if network.queue_weight[arc] == 0.0 or load + other_load == 0.0:
        return count
    rate, other_rate = tally.rate[routing.pool_count + arc], tally.rate[routing.pool_count + reverse] * (other_load > 0)
    while count < most:
        saved = rate * (link_wait(network, arc, load, count) - link_wait(network, arc, load, count + 1))
        saved += other_rate * (
            link_wait(network, arc, other_load, count) - link_wait(network, arc, other_load, count + 1)
        )
        in_time = link_tolerates(routing, arc, load, count)
        in_time = in_time and (other_load == 0.0 or link_tolerates(routing, reverse, other_load, count))
        if in_time and routing.latency_weight * saved <= module_price(routing, arc) + LEAST_GAIN * routing.fault_price:
            break
        count = min(most, count + 1 + count // 8)
    return count
