"""The delay formulas. Each gives a wait in ms: what load adds to the delay of an idle link or pool."""

from nfvplan.core.problem.network import STABLE, Network
from nfvplan.core.problem.pools import Pools
from nfvplan.jit.kernels import compiled

ENDLESS = 1e7  # stands for a full queue, and keeps sums finite


@compiled
def link_wait(network: Network, arc: int, load: float) -> float:
    if network.wait_factor[arc] == 0.0:
        return 0.0
    if load > network.bandwidth[arc] * STABLE:
        return ENDLESS
    return min(ENDLESS, network.wait_factor[arc] * load / (network.bandwidth[arc] - load))


@compiled
def pool_wait(pools: Pools, pool: int, instances: int, rate: float) -> float:
    service_rate = pools.service_rate[pool]
    if service_rate == 0.0 or rate <= 1e-12:
        return 0.0
    if rate > instances * service_rate * STABLE:
        return ENDLESS
    spare = instances * service_rate - rate
    if not pools.shares_queue[pool]:
        return min(ENDLESS, 1000.0 * rate / (service_rate * spare))
    # Erlang's loss formula, inverted, is a series whose terms soon vanish or make waiting impossible.
    offered = rate / service_rate
    total = term = 1.0
    for count in range(instances, 0, -1):
        term *= count / offered
        total += term
        if total > 1e18 or term < total * 1e-17:
            break
    waiting = 1.0 / (total - offered / instances * (total - 1.0))
    return min(ENDLESS, 1000.0 * waiting / spare)
