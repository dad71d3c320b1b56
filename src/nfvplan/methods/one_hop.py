"""JoraNFV's one-hop scheduling, and its search over the sites of one function, compiled.

The scheduling LP is a transportation problem, so it is solved by successive shortest paths.
"""

import math

from nfvplan.jit.arrays import Floats, Floats2, Floats3, Ints, Ints2
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.jit.struct import Struct

ENOUGH = 1e-9


class Hop(Struct):
    """Traffic from a few sources, to be sent to `size` of the candidate sites."""

    supply: Floats
    unit_cost: Floats2  # by source and candidate
    opening: Floats
    room: Floats
    size: int
    most_subsets: int
    # the subset in hand:
    subset: Ints
    sent: Floats2
    spare: Floats
    reach: Floats  # by member: the least cost of a unit more
    via: Ints2  # by member: the source of that unit, and the member that it leaves, or -1
    # the cheapest subsets so far, in no order:
    best_cost: Floats
    best_subset: Ints2
    best_sent: Floats3


@compiled
def _find_detours(hop: Hop, source: int) -> None:
    """The cheapest way to get a unit from `source` to each member, where other sources may make way."""
    for member in range(hop.size):
        hop.reach[member] = hop.unit_cost[source, hop.subset[member]]
        hop.via[member, 0], hop.via[member, 1] = source, -1
    for _ in range(hop.size - 1):
        for other in range(len(hop.supply)):
            for left in range(hop.size):
                for member in range(hop.size if hop.sent[other, left] > ENOUGH else 0):
                    change = hop.unit_cost[other, hop.subset[member]] - hop.unit_cost[other, hop.subset[left]]
                    if hop.reach[left] + change < hop.reach[member] - ENOUGH:
                        hop.reach[member], hop.via[member, 0], hop.via[member, 1] = (
                            hop.reach[left] + change,
                            other,
                            left,
                        )


@compiled
def _schedule(hop: Hop) -> float:
    cost = 0.0
    for member in range(hop.size):
        hop.spare[member] = hop.room[hop.subset[member]]
        for source in range(len(hop.supply)):
            hop.sent[source, member] = 0.0
    for source in range(len(hop.supply)):
        waiting = hop.supply[source]
        while waiting > ENOUGH:
            _find_detours(hop, source)
            end = -1
            for member in range(hop.size):
                if hop.spare[member] > ENOUGH and (end < 0 or hop.reach[member] < hop.reach[end]):
                    end = member
            if end < 0 or math.isinf(hop.reach[end]):
                return math.inf
            amount, member = min(waiting, hop.spare[end]), end
            while hop.via[member, 1] >= 0:
                amount, member = (
                    min(amount, hop.sent[hop.via[member, 0], hop.via[member, 1]]),
                    hop.via[member, 1],
                )
            waiting, cost, member = waiting - amount, cost + amount * hop.reach[end], end
            hop.spare[end] -= amount
            while member >= 0:
                hop.sent[hop.via[member, 0], member] += amount
                if hop.via[member, 1] >= 0:
                    hop.sent[hop.via[member, 0], hop.via[member, 1]] -= amount
                member = hop.via[member, 1]
    return cost


@compiled
def _try_subset(hop: Hop, worst: int) -> bool:
    """Keeps the subset in hand in place of the worst kept one, if it is cheaper."""
    room = opening = floor = 0.0
    for member in range(hop.size):
        room += hop.room[hop.subset[member]]
        opening += hop.opening[hop.subset[member]]
    for source in range(len(hop.supply)):
        least = math.inf
        for member in range(hop.size):
            least = min(least, hop.unit_cost[source, hop.subset[member]])
        room, floor = room - hop.supply[source], floor + hop.supply[source] * least
    if room < -ENOUGH or opening + floor >= hop.best_cost[worst]:
        return False
    cost = opening + _schedule(hop)
    if cost >= hop.best_cost[worst]:
        return False
    hop.best_cost[worst] = cost
    for member in range(hop.size):
        hop.best_subset[worst, member] = hop.subset[member]
        for source in range(len(hop.supply)):
            hop.best_sent[worst, source, member] = hop.sent[source, member]
    return True


@Kernel
def select_placements(hop: Hop) -> None:
    """Goes through the subsets of the candidates, those of the first few candidates first."""
    worst = 0
    for member in range(hop.size):
        hop.subset[member] = member
    for _ in range(hop.most_subsets):
        if hop.subset[hop.size - 1] >= len(hop.room):
            return
        if _try_subset(hop, worst):
            for kept in range(len(hop.best_cost)):
                worst = kept if hop.best_cost[kept] > hop.best_cost[worst] else worst
        member = 0
        while member + 1 < hop.size and hop.subset[member] + 1 == hop.subset[member + 1]:
            hop.subset[member] = member
            member += 1
        hop.subset[member] += 1
