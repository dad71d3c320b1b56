"""A bound for deployments that compete for hosts.

Each instance is cut into groups, one for each host that it uses. The model counts the groups of each
kind on each host, and forgets which of them belong together.
"""

import math
from collections import defaultdict

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.shapes import HOST, Instance
from nfvplan.solver.bounds.placement import EdgeFloors
from nfvplan.solver.exact.linear import ONE, LinearModel, Terms

LARGEST_CUT = 8  # an instance with more VMs is only taken whole, or as single VMs


def group_model_size(problem: Problem, kinds: dict[Instance, int]) -> int:
    groups = sum(2 ** len(kind.masks) if len(kind.masks) <= LARGEST_CUT else len(kind.masks) + 1 for kind in kinds)
    return int(groups * len(problem.inventory.servers)) + sum(len(kind.shape.edges) for kind in kinds)


def group_model(problem: Problem, kinds: dict[Instance, int], coarse: bool) -> tuple[LinearModel, Terms]:
    """The model and its objective, which leaves out setup costs. If `coarse`, no instance is cut finely."""
    inventory, model, floors = problem.inventory, LinearModel(), EdgeFloors(problem)
    weight = problem.rules.cost_weight
    loads: dict[tuple[int, int], Terms] = defaultdict(list)
    used = {int(host): model.binary() for host in np.flatnonzero(inventory.cost * weight)}
    objective = [(variable, weight * inventory.cost[host]) for host, variable in used.items()]
    for kind, count in kinds.items():
        shape = kind.shape
        covers: list[Terms] = [[] for _ in kind.masks]
        for members, value in _groups(floors, kind, coarse).items():
            size = np.sum([shape.sizes[member] for member in members], axis=0)
            fitting = np.all([inventory.fitting(kind.masks[member], size) for member in members], axis=0)
            prices = weight * sum(problem.shapes.prices[shape.prices[member]] for member in members)
            for host in np.flatnonzero(fitting).tolist():
                copies = model.variable(count, integer=True)
                objective.append((copies, value + np.asarray(prices)[inventory.site[host]]))
                for member in members:
                    covers[member].append((copies, 1))
                for resource, amount in enumerate(size):
                    loads[host, resource].append((copies, amount))
        for cover in covers:
            model.equal(cover, count)
    for (host, resource), load in loads.items():
        model.within(load, inventory.capacity[host, resource], used.get(host, ONE))
    return model, objective


def _groups(floors: EdgeFloors, kind: Instance, coarse: bool) -> dict[tuple[int, ...], float]:
    """Each possible group, with its own edges and half of those that leave it."""
    size, edges = len(kind.masks), kind.shape.edges
    inside, outside = ([floors.at(edge, levels) for edge in edges] for levels in (1 << HOST, ~(1 << HOST)))
    everyone = tuple(range(size))
    subsets = range(1, 2**size) if size <= LARGEST_CUT else [2**size - 1]
    groups = {
        tuple(member for member in everyone if subset >> member & 1): sum(
            (0.0, apart / 2, together)[(subset >> edge.first & 1) + (subset >> edge.second & 1)]
            for edge, together, apart in zip(edges, inside, outside, strict=True)
        )
        for subset in subsets
    }
    if size > 1 and (coarse or size > LARGEST_CUT):
        least = floors.least_total(kind)
        if size <= LARGEST_CUT:
            least = max(least, _cheapest_cut(groups, everyone))
        groups = {everyone: groups[everyone]} | {(member,): least / size for member in everyone}
    return {members: value for members, value in groups.items() if math.isfinite(value)}


def _cheapest_cut(groups: dict[tuple[int, ...], float], everyone: tuple[int, ...]) -> float:
    """The least sum over the ways to cut an instance into two or more groups."""
    values = {sum(1 << member for member in members): value for members, value in groups.items()}
    values[2 ** len(everyone) - 1] = math.inf
    best = [0.0]
    for subset in range(1, 2 ** len(everyone)):
        best.append(min(value + best[subset ^ part] for part, value in values.items() if part & subset == part))
    return best[-1]
