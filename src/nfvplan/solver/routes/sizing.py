"""How many instances a pool should have."""

from nfvplan.core.delays import pool_wait
from nfvplan.core.problem.pools import fewest_instances
from nfvplan.core.tally import site_excess
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.objective import lack, tolerates
from nfvplan.solver.routes.state import Routing


@compiled
def instance_price(routing: Routing, pool: int) -> float:
    return float(routing.money_weight * routing.pools.price[pool] + routing.surcharge[pool])


@compiled
def fewest_stretched(routing: Routing, pool: int, traffic: float, rate: float) -> int:
    borne = routing.stretch * routing.pools.throughput[pool] if routing.stretch > 0.0 else 0.0
    return fewest_instances(routing.pools, pool, max(0.0, traffic - borne), rate)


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
    while not tolerates(routing, pool, wait):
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
