"""OpenStack Nova's filter-and-weigh scheduler, with its default weighers: one VM at a time, and never a step back."""

import numpy as np

from nfvplan.core.problem.inventory import Inventory
from nfvplan.core.problem.shapes import NO_SPREAD
from nfvplan.core.solution import Placed, Solution
from nfvplan.jit.arrays import Floats, Floats2
from nfvplan.methods.ways import ShortestPaths
from nfvplan.solver.incumbent import Incumbent

WEIGHED = ("memory", "cpu", "disk")  # each with a multiplier of 1, which spreads VMs


def weigh(inventory: Inventory, free: Floats2) -> Floats:
    """By row of `free`: the sum of its free amounts, each scaled so that the largest is 1."""
    amounts = np.minimum(free[:, [name in WEIGHED for name in inventory.resources]], 1e100)
    return np.asarray((amounts / np.maximum(amounts.max(axis=0), 1e-12)).sum(axis=1))


def solve_nova(incumbent: Incumbent) -> None:
    problem, inventory, placed = incumbent.problem, incumbent.problem.inventory, []
    free, quota = inventory.capacity.copy(), inventory.quota.copy()
    paths = ShortestPaths(problem, problem.network.latency, problem.network.reverse >= 0)
    taken: dict[str, list[int]] = {}  # by spread function: the hosts of its instances
    for instance in problem.deployed:
        shape, hosts = instance.shape, list[int]()
        for component, size in enumerate(shape.sizes):
            passing = inventory.masks[instance.masks[component]] & np.all(
                np.minimum(free, quota[inventory.site]) >= size, axis=1
            )
            for edge in (edge for edge in shape.edges if max(edge.first, edge.second) == component):
                passing &= inventory.keeping(edge.levels, edge.zones, hosts[min(edge.first, edge.second)])
            if shape.spread != NO_SPREAD:
                places = inventory.places(shape.spread)
                passing &= ~np.isin(places, places[taken.setdefault(shape.function.name, [])])
            if not passing.any() or incumbent.remaining() <= 0:
                incumbent.reason = (
                    f"No valid host for {shape.components[component]} of {instance.deployment}[{instance.number}]."
                )
                return
            hosts.append(int(np.flatnonzero(passing)[weigh(inventory, free[passing]).argmax()]))
            free[hosts[-1]] -= size
            quota[inventory.site[hosts[-1]]] -= size
        taken.get(shape.function.name, []).extend(hosts)
        ends = {
            n: inventory.site[[hosts[edge.first], hosts[edge.second]]].tolist()
            for n, edge in enumerate(shape.edges)
            if edge.connected
        }
        joined = {n: paths.arcs(a, b) for n, (a, b) in ends.items() if a != b and np.isfinite(paths.lengths(a)[b])}
        placed.append(Placed(instance, hosts, joined))
    incumbent.offer(Solution(placed=placed))
