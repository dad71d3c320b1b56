"""Floors under what deployments add to the objective, beside the costs of sites and hosts."""

import math
from collections import Counter
from functools import cache
from typing import Any

import numpy as np

from nfvplan.solver.problem import Problem
from nfvplan.solver.problem.shapes import HOST, RACK, REMOTE, SITE, Instance, Tie


class TieFloors:
    """The least that a tie can add, knowing only which levels the inventory offers."""

    def __init__(self, problem: Problem) -> None:
        self.problem, inventory, network = problem, problem.inventory, problem.network
        counts = [len(inventory.servers), len(inventory.first_in_rack) - 1, len(problem.rules.hosting), 1]
        self.levels = 1 << HOST | sum(1 << level for level in (RACK, SITE, REMOTE) if counts[level - 1] > counts[level])
        self.crossing_cost = 2 * network.unit_cost[network.reverse >= 0].min(initial=1e100)
        self._room = np.unique(inventory.room, axis=0)
        self._share_a_host = cache(
            lambda first, second: bool(np.any(np.all(self._room >= np.add(first, second), axis=1)))
        )

    def at(self, tie: Tie, levels: int) -> float:
        """Infinite if none of `levels` is possible."""
        rules, distances = self.problem.rules, self.problem.shapes.distances
        least = math.inf
        for level in range(4):
            if levels & self.levels & tie.levels & 1 << level:
                link_cost = tie.bandwidth * self.crossing_cost if level == REMOTE else 0.0
                least = min(
                    least,
                    rules.distance_weight * tie.weight * distances[level] + rules.cost_weight * link_cost,
                )
        return least

    def least(self, instance: Instance, tie: Tie) -> float:
        sizes = instance.shape.sizes
        return self.at(tie, ~0 if self._share_a_host(sizes[tie.first], sizes[tie.second]) else ~(1 << HOST))


def kinds_of(problem: Problem) -> dict[Instance, int]:
    """One instance of each kind among the deployments, and how many there are of it."""
    by_shape = Counter((instance.shape, instance.masks) for instance in problem.deployed)
    examples: dict[Any, Instance] = {}
    counts: Counter[Instance] = Counter()
    for (shape, masks), count in by_shape.items():
        counts[examples.setdefault((shape.signature(), masks), Instance(shape, masks, shape.function.name, 0))] += count
    return counts


def instance_floors(problem: Problem, kinds: dict[Instance, int]) -> dict[Instance, float]:
    ties, inventory = TieFloors(problem), problem.inventory

    @cache
    def cheapest(mask: int, size: tuple[float, ...], price: int) -> float:
        sites = inventory.site[inventory.fitting(mask, size)]
        return float(problem.shapes.prices[price][sites].min() * problem.rules.cost_weight) if len(sites) else math.inf

    return {
        kind: sum(map(cheapest, kind.masks, kind.shape.sizes, kind.shape.prices))
        + sum(ties.least(kind, tie) for tie in kind.shape.ties)
        for kind in kinds
    }
