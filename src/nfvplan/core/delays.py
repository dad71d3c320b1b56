"""The delay formulas, in ms. A wait is what load adds to the least delay of a link or pool."""

import math

from nfvplan.core.problem.network import STABLE, Network
from nfvplan.core.problem.pools import Pools
from nfvplan.jit.kernels import compiled

ENDLESS = 1e7  # stands for a full queue, and keeps sums finite


@compiled
def bandwidth_with(network: Network, arc: int, modules: int) -> float:
    return float(network.installed[arc] + modules * network.module_bandwidth[arc])


@compiled
def link_wait(network: Network, arc: int, load: float, modules: int) -> float:
    if network.queue_weight[arc] == 0.0:
        return 0.0
    bandwidth = bandwidth_with(network, arc, modules)
    if load > bandwidth * STABLE or bandwidth == 0.0:
        return ENDLESS
    sending = network.packet_size / bandwidth
    slower = sending - network.packet_size / network.bandwidth[arc]  # than with all modules
    return float(min(ENDLESS, slower + sending * network.queue_weight[arc] * load / (bandwidth - load)))


@compiled
def link_deviation(network: Network, arc: int, modules: int, wait: float) -> float:
    """The standard deviation of the delay that has this wait. With fixed sending times, a little more."""
    if network.queue_weight[arc] == 0.0 or wait >= ENDLESS:
        return wait
    steady = 2 / 3 * network.packet_size / bandwidth_with(network, arc, modules) * (network.queue_weight[arc] < 1.0)
    return float(network.packet_size / network.bandwidth[arc] + wait - steady)


@compiled
def pool_deviation(pools: Pools, pool: int, instances: int, rate: float, wait: float) -> float:
    if pools.service_rate[pool] == 0.0 or wait >= ENDLESS:
        return wait
    serving = 1000.0 / pools.service_rate[pool]
    if wait == 0.0 or not pools.shares_queue[pool]:
        return float(serving + wait)
    draining = 1000.0 / ((instances - pools.spare[pool]) * pools.service_rate[pool] - rate)
    return math.sqrt(serving * serving + wait * (2.0 * draining - wait))


@compiled
def pool_wait(pools: Pools, pool: int, instances: int, rate: float) -> float:
    service_rate, working = pools.service_rate[pool], instances - pools.spare[pool]
    if service_rate == 0.0 or rate <= 1e-12:
        return 0.0
    if rate > working * service_rate * STABLE:
        return ENDLESS
    unused = working * service_rate - rate
    if not pools.shares_queue[pool]:
        return min(ENDLESS, 1000.0 * rate / (service_rate * unused))
    # Erlang's loss formula, inverted, is a series whose terms soon vanish or make waiting impossible.
    offered = rate / service_rate
    total = term = 1.0
    for count in range(working, 0, -1):
        term *= count / offered
        total += term
        if total > 1e18 or term < total * 1e-17:
            break
    waiting = 1.0 / (total - offered / working * (total - 1.0))
    return min(ENDLESS, 1000.0 * waiting / unused)
