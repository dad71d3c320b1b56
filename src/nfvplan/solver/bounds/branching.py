"""Branches on the sites that the Lagrangian relaxation opens only in part.

The node with the lowest bound is always taken next. It goes on from its parent's multipliers, by a few subgradient
steps with momentum. Those adapt to a decision sooner than the volume algorithm, which never takes a step downhill.
"""

import heapq
import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from nfvplan.jit.arrays import Floats
from nfvplan.solver.bounds.lagrangian import Lagrangian

STEPS_PER_NODE = 60
FIRST_STEP, LAST_STEP = 0.15, 0.004  # in units of each multiplier's natural size
MOMENTUM = 0.8
DECIDED = 0.05  # a site that is open less than this, or closed less, is not worth a branch
NEARLY_DECIDED = 0.2
MOST_NUMBERS = 50_000_000  # that the waiting nodes may hold


def suits(relaxation: Lagrangian) -> bool:
    """Whether it costs anything to open a site, and the relaxation leaves some in doubt."""
    problem, shares = relaxation.problem, relaxation.shares
    priced = problem.rules.setup_cost.any() or problem.inventory.cost.any() or math.isfinite(problem.rules.max_sites)
    return bool(priced and not relaxation.loses and np.minimum(shares, 1 - shares).max(initial=0.0) > DECIDED)


@dataclass(order=True)
class _Node:
    bound: float
    decided: NDArray[np.int8] = field(compare=False)
    multipliers: Floats = field(compare=False)
    shares: Floats = field(compare=False)  # by site: how far it is open, on average


class Branching:
    def __init__(self, relaxation: Lagrangian) -> None:
        self.relaxation, self.nodes, self.converged, self._scales = relaxation, 0, False, relaxation.scales()
        self._node = _Node(relaxation.bound, relaxation.sites.decided.copy(), relaxation.multipliers, relaxation.shares)
        self.choices: Counter[tuple[int, ...]] = Counter()  # how often a node has all but settled on these sites
        self._waiting: list[_Node] = []
        self._steps, self._momentum = STEPS_PER_NODE, relaxation.direction

    @property
    def bound(self) -> float:
        return min(self._node.bound, self._waiting[0].bound if self._waiting else math.inf)

    def improve(self, target: float) -> None:
        if self._steps == STEPS_PER_NODE or self._node.bound >= target:
            self._take_next(target)
        node, progress = self._node, self._steps / STEPS_PER_NODE
        bound, excess = self.relaxation.evaluate(node.multipliers)
        node.bound, self._steps = max(node.bound, bound), self._steps + 1
        node.shares = node.shares + (self.relaxation.opened - node.shares) * 2 / (self._steps + 1)
        self._momentum = MOMENTUM * self._momentum + (1 - MOMENTUM) * excess
        step = target * FIRST_STEP * (LAST_STEP / FIRST_STEP) ** progress
        node.multipliers = np.maximum(0, node.multipliers + step * self._scales * self._momentum)

    def _take_next(self, target: float) -> None:
        if np.minimum(self._node.shares, 1 - self._node.shares).max() < NEARLY_DECIDED:
            self.choices[tuple(np.flatnonzero(self._node.shares > 0.5).tolist())] += 1
        for child in self._children(self._node):
            heapq.heappush(self._waiting, child)
        self._node, self._steps, self._momentum = heapq.heappop(self._waiting), 0, 0 * self._momentum
        self.nodes += 1
        self.relaxation.confine(self._node.decided)
        self.converged = self.bound >= target or len(self._waiting) * len(self._scales) > MOST_NUMBERS

    def _children(self, node: _Node) -> list[_Node]:
        """A node with nothing to branch on comes back, for more steps."""
        doubt = np.minimum(node.shares, 1 - node.shares) * (node.decided == 0)
        site = int(np.argmax(doubt * self._outlays()))
        if doubt[site] < DECIDED:
            return [node]
        children = [replace(node, decided=node.decided.copy()) for _ in range(2)]
        children[0].decided[site], children[1].decided[site] = 1, -1
        return children

    def _outlays(self) -> Floats:
        """By site, what it would spend if it were open. A decision on a larger one changes more."""
        problem, instances = self.relaxation.problem, self.relaxation.pricing.pool_result[1]
        spent = np.bincount(problem.pools.site, instances * problem.pools.price, problem.site_count)
        return np.asarray(spent + problem.rules.setup_cost + 1e-9)
