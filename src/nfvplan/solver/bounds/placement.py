"""Floors under what deployments add to the objective, beside the costs of sites and hosts."""

import math
from collections import Counter
from functools import cache
from typing import Any

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.shapes import HOST, RACK, REMOTE, SITE, Edge, Instance


class EdgeFloors:
    """The least that an edge can add, knowing only which levels the inventory offers."""

    def __init__(self, problem: Problem) -> None:
        self.problem, inventory, network = problem, problem.inventory, problem.network
        counts = [len(inventory.servers), len(inventory.first_in_rack) - 1, len(problem.rules.hosting), 1]
        self.levels = 1 << HOST | sum(1 << level for level in (RACK, SITE, REMOTE) if counts[level - 1] > counts[level])
        self.crossing_cost = 2 * network.unit_cost[network.reverse >= 0].min(initial=math.inf)
        self._room = np.unique(inventory.room, axis=0)
        self._share_a_host = cache(
            lambda first, second: bool(np.all(self._room >= np.add(first, second), axis=1).any())
        )
        self._at = cache(self._least_of)

    def at(self, edge: Edge, levels: int) -> float:
        """Infinite if none of `levels` is possible."""
        return self._at(edge.weight, edge.bandwidth, levels & self.levels & edge.levels)

    def _least_of(self, weight: float, bandwidth: float, levels: int) -> float:
        rules, distances = self.problem.rules, self.problem.shapes.distances
        values = [rules.distance_weight * weight * distance for distance in distances]
        if bandwidth > 0:
            crossing = math.isfinite(self.crossing_cost)
            values[REMOTE] += rules.cost_weight * bandwidth * self.crossing_cost if crossing else math.inf
        return min((value for level, value in enumerate(values) if levels >> level & 1), default=math.inf)

    def least_total(self, instance: Instance) -> float:
        """Of all its edges. Those that are alike are priced once."""
        sizes, total = instance.shape.sizes, 0.0
        alike = Counter(
            (t.weight, t.bandwidth, t.levels, sizes[t.first], sizes[t.second]) for t in instance.shape.edges
        )
        for (weight, bandwidth, levels, first, second), count in alike.items():
            possible = self.levels if self._share_a_host(first, second) else self.levels & ~(1 << HOST)
            total += count * self._at(weight, bandwidth, levels & possible)
        return total


def kinds_of(problem: Problem) -> dict[Instance, int]:
    """One instance of each kind among the deployments, and how many there are of it."""
    by_shape = Counter((instance.shape, instance.masks) for instance in problem.deployed)
    examples: dict[Any, Instance] = {}
    counts: Counter[Instance] = Counter()
    for (shape, masks), count in by_shape.items():
        signature = shape.signature() if len(by_shape) > 1 else ()
        counts[examples.setdefault((signature, masks), Instance(shape, masks, shape.function.name, 0))] += count
    return counts


def instance_floors(problem: Problem, kinds: dict[Instance, int]) -> dict[Instance, float]:
    edges, inventory = EdgeFloors(problem), problem.inventory

    @cache
    def cheapest(mask: int, size: tuple[float, ...], price: int) -> float:
        sites = inventory.site[inventory.fitting(mask, size)]
        return float(problem.shapes.prices[price][sites].min() * problem.rules.cost_weight) if len(sites) else math.inf

    return {
        kind: sum(map(cheapest, kind.masks, kind.shape.sizes, kind.shape.prices)) + edges.least_total(kind)
        for kind in kinds
    }
