"""The most valuable loads of one host, by branch and bound."""

import numpy as np

from nfvplan.jit.arrays import Floats, Floats2, Ints, Ints2
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.jit.struct import Struct


class Knapsack(Struct):
    """Kinds of VM, sorted by value for their bulk, the best first."""

    size: Floats2
    value: Floats
    bulk: Floats  # a weighted sum of the resources
    available: Ints
    room: Floats
    bulk_room: float
    threshold: float  # loads worth no more than this are of no use
    most_steps: int
    stack: Ints
    # Each row is the best load that starts with that kind, and ends in -1:
    loads: Ints2
    load_value: Floats


def new_knapsack(size: Floats2, value: Floats, available: Ints, capacity: Floats, depth: int) -> tuple[Knapsack, Ints]:
    """The knapsack, and the kind at each of its positions."""
    share = size / (capacity + 1e-12)
    weights = value @ share + 1e-12
    bulk = share @ weights + 1e-12 * weights.sum()
    order = (-value / bulk).argsort()
    order = order[(value[order] > 0) & (available[order] > 0)]
    knapsack = Knapsack(
        size=size[order],
        value=value[order],
        bulk=bulk[order],
        available=available[order],
        room=capacity.copy(),
        bulk_room=weights.sum() * (1 + 1e-6),
        stack=np.zeros(depth),
        loads=np.full((len(order), depth + 1), -1),
        load_value=np.zeros(len(order)),
    )
    return knapsack, order


@compiled
def _take(knapsack: Knapsack, kind: int, sign: int) -> None:
    knapsack.available[kind] -= sign
    knapsack.bulk_room -= sign * knapsack.bulk[kind]
    for resource in range(len(knapsack.room)):
        knapsack.room[resource] -= sign * knapsack.size[kind, resource]


@compiled
def _fits(knapsack: Knapsack, kind: int) -> bool:
    for resource in range(len(knapsack.room)):
        if knapsack.size[kind, resource] > knapsack.room[resource]:
            return False
    return bool(knapsack.available[kind] > 0)


@Kernel
def fill(knapsack: Knapsack) -> bool:
    """Says whether it has seen every load. If not, some first kinds were given up on."""
    kinds, complete = len(knapsack.value), True
    for first in range(kinds):
        depth, kind, value, best, steps = 0, first, 0.0, knapsack.threshold, knapsack.most_steps // kinds
        while depth > 0 or kind == first:
            steps -= 1
            hopeless = kind == kinds or value + knapsack.bulk_room * knapsack.value[kind] / knapsack.bulk[kind] <= best
            if hopeless or steps < 0 or depth == len(knapsack.stack):
                complete = complete and hopeless
                if depth == 0:
                    break
                depth -= 1
                kind = knapsack.stack[depth]
                _take(knapsack, kind, -1)
                value -= knapsack.value[kind]
                kind += 1
            elif _fits(knapsack, kind):
                _take(knapsack, kind, 1)
                knapsack.stack[depth] = kind
                depth, value = depth + 1, value + knapsack.value[kind]
                if value > best:
                    best = knapsack.load_value[first] = value
                    for place in range(depth + 1):
                        knapsack.loads[first, place] = knapsack.stack[place] if place < depth else -1
            else:
                kind += 1
    return complete
