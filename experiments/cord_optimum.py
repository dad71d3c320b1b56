"""The least cost of a CORD setting, by trying every assignment under the paper's equations 4 to 9.

It shares no code with the solver. Subscribers are alike, so only the number that a region sends to each tier counts.
"""

import math
from functools import cache
from itertools import combinations_with_replacement, product

from nfvplan.generators.clouds import SUBSCRIBERS

ACCESS_MS, ACCESS_MBPS, PACKET_KILOBITS = 0.1, 10_000, 12


def response_ms(instances, rate, service_rate):
    """Of an M/M/n queue."""
    load, blocked = rate / service_rate, 1.0
    if load >= instances:
        return math.inf
    for n in range(1, instances + 1):
        blocked = load * blocked / (n + load * blocked)
    waiting = blocked / (1 - load / instances * (1 - blocked))
    return 1000 * (1 / service_rate + waiting / (instances * service_rate - rate))


def least_cost(tiers, hop_ms, limit, service_rate, rate, megabits, bandwidth):
    """For four regions. With two tiers, all join one root; with three, they first join in pairs."""
    each = rate / SUBSCRIBERS

    def link(subscribers, ms=hop_ms, mbps=bandwidth):
        spare = mbps - subscribers * each * megabits
        return ms + PACKET_KILOBITS / spare if spare > 0 else math.inf

    slack = limit - link(SUBSCRIBERS, ACCESS_MS, max(ACCESS_MBPS, bandwidth))

    @cache
    def pool(subscribers, travel):
        if not subscribers or slack - travel <= 1000 / service_rate:
            return math.inf if subscribers else 0
        instances = 1
        while response_ms(instances, subscribers * each, service_rate) > slack - travel:
            instances += 1
        return instances

    def joined(children):
        """A child is its cost, the subscribers that it passes up, and their longest way so far."""
        ways = [travel + link(passed) for _, passed, travel in children if passed]
        return sum(child[0] for child in children), sum(child[1] for child in children), max(ways, default=0)

    def at_root(children):
        cost, arriving, travel = joined(children)
        return cost + pool(arriving, travel)

    def middles(pair):
        """Each way to divide what two regions pass up between their own data centre and the root."""
        for kept in product(*(range(passed + 1) for _, passed, _ in pair)):
            ways = [(link(passed), stay, passed - stay) for (_, passed, _), stay in zip(pair, kept, strict=True)]
            here = pool(sum(kept), max((ms for ms, stay, _ in ways if stay), default=0))
            travel = max((ms for ms, _, onward in ways if onward), default=0)
            yield sum(leaf[0] for leaf in pair) + here, sum(onward for *_, onward in ways), travel

    leaves = [(pool(SUBSCRIBERS - passed, 0), passed, 0) for passed in range(SUBSCRIBERS + 1)]
    if tiers == 1:
        return 4 * leaves[0][0]
    if tiers == 2:
        return min(map(at_root, combinations_with_replacement(leaves, 4)))
    halves = {half for pair in combinations_with_replacement(leaves, 2) for half in middles(pair)}
    return min(map(at_root, combinations_with_replacement(halves, 2)))
