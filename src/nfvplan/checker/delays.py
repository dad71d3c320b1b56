"""Mean delays in ms, straight from the manual's formulas. A full queue's is infinite."""

import math

from nfvplan.model.functions import Function
from nfvplan.model.resolved import Direction

FULL = 1 - 1e-9  # a sum of rates that should equal the capacity may round to just below it


def link_delay(link: Direction, load: float, packet_size: float) -> float:
    if link.queue == "none":
        return link.latency
    utilization = load / link.bandwidth
    if utilization >= FULL:
        return math.inf
    sending = packet_size * 8 / (link.bandwidth * 1000)
    if link.queue == "mm1":
        return link.latency + sending / (1 - utilization)
    return link.latency + sending * (2 - utilization) / (2 * (1 - utilization))


def pool_delay(function: Function, speed_factor: float, instances: int, rate: float) -> float:
    if function.service_rate is None:
        return function.delay
    service_rate = function.service_rate * speed_factor
    if rate >= FULL * instances * service_rate:
        return math.inf
    if function.queue == "per_instance":
        return function.delay + 1000 / (service_rate - rate / instances)
    waiting = erlang_c(instances, rate / service_rate) / (instances * service_rate - rate)
    return function.delay + 1000 * (1 / service_rate + waiting)


def erlang_c(servers: int, offered_load: float) -> float:
    """The chance that a request has to wait."""
    blocking = 1.0
    # The recurrence forgets its start long before it reaches the offered load, so huge pools skip ahead.
    first = max(1, int(offered_load - 40 * math.sqrt(offered_load)))
    for count in range(first, servers + 1):
        blocking = offered_load * blocking / (count + offered_load * blocking)
        if blocking < 1e-300:
            return 0.0
    return blocking / (1 - offered_load / servers * (1 - blocking))
