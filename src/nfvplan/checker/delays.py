"""Delays in ms, straight from the manual's formulas. A full queue's is infinite."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

from nfvplan.model.functions import Function
from nfvplan.model.resolved import Direction

FULL = 1 - 1e-9  # a sum of rates that should equal the capacity may round to just below it


class Delay(NamedTuple):
    mean: float
    deviation: float = 0.0


ENDLESS = Delay(math.inf, math.inf)


def link_delay(link: Direction, bandwidth: float, load: float, packet_size: float) -> Delay:
    if link.queue == "none":
        return Delay(link.latency)
    if bandwidth == 0 or (utilization := load / bandwidth) >= FULL:
        return ENDLESS
    sending = packet_size * 8 / (bandwidth * 1000)
    if link.queue == "mm1":
        return Delay(link.latency + sending / (1 - utilization), sending / (1 - utilization))
    waiting = sending * utilization / (2 * (1 - utilization))
    return Delay(link.latency + sending + waiting, waiting + sending / 3)


def pool_delay(function: Function, speed_factor: float, instances: int, rate: float) -> Delay:
    if function.service_rate is None:
        return Delay(function.delay)
    service_rate = function.service_rate * speed_factor
    if rate >= FULL * instances * service_rate:
        return ENDLESS
    if function.queue == "per_instance":
        inside = 1000 / (service_rate - rate / instances)
        return Delay(function.delay + inside, inside)
    waits, unused = erlang_c(instances, rate / service_rate), instances * service_rate - rate
    variance = 1 / service_rate**2 + waits * (2 - waits) / unused**2
    return Delay(function.delay + 1000 * (1 / service_rate + waits / unused), 1000 * math.sqrt(variance))


def in_a_row(delays: Sequence[Delay], percentile: float | None) -> float:
    """The mean of their sum, or that percentile of it."""
    mean = sum(delay.mean for delay in delays)
    if percentile is None or math.isinf(mean):
        return mean
    normal, deviations = NormalDist().inv_cdf(percentile / 100), [delay.deviation for delay in delays]
    skew = max(0.0, -math.log(1 - percentile / 100) - 1 - normal)
    return mean + normal * math.hypot(*deviations) + skew * max(deviations, default=0.0)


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
