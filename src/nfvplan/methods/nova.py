"""OpenStack Nova's filter-and-weigh scheduler, with its default weighers: one VM at a time, and never a step back."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nfvplan.methods.ways import ShortestPaths
from nfvplan.solver.board import Board
from nfvplan.solver.problem.inventory import Inventory
from nfvplan.solver.problem.shapes import NO_SPREAD, Instance
from nfvplan.solver.solution import Placed, Solution

WEIGHED = ("memory", "cpu", "disk")  # each with a multiplier of 1, which spreads VMs


def weigh(inventory: Inventory, free: NDArray[Any]) -> NDArray[Any]:
    """By row of `free`: the sum of its free amounts, each scaled so that the largest is 1."""
    amounts = np.minimum(free[:, [name in WEIGHED for name in inventory.resources]], 1e100)
    return np.asarray((amounts / np.maximum(amounts.max(axis=0), 1e-12)).sum(axis=1))


class HostFilter:
    """What is free on each host as VMs are placed, and which hosts keep the rules for the next one."""

    def __init__(self, inventory: Inventory) -> None:
        self.inventory, self.free, self.quota = inventory, inventory.capacity.copy(), inventory.quota.copy()
        self._taken: dict[str, list[int]] = defaultdict(list)  # by function: the hosts of its finished instances

    def with_room(self, size: Any) -> NDArray[Any]:
        return np.asarray(np.all(np.minimum(self.free, self.quota[self.inventory.site]) >= size, axis=1))

    def passing(self, instance: Instance, hosts: list[int]) -> NDArray[Any]:
        """By host, whether it can take the instance's next VM, where the earlier ones are on `hosts`."""
        inventory, shape, component = self.inventory, instance.shape, len(hosts)
        passing = inventory.masks[instance.masks[component]] & self.with_room(shape.sizes[component])
        for tie in (tie for tie in shape.ties if max(tie.first, tie.second) == component):
            passing &= inventory.keeping(tie.levels, tie.zones, hosts[min(tie.first, tie.second)])
        if shape.spread != NO_SPREAD:
            places = inventory.places(shape.spread)
            passing &= ~np.isin(places, places[self._taken[shape.function.name]])
        return np.asarray(passing)

    def add(self, instance: Instance, hosts: list[int], host: int) -> None:
        """Puts the instance's next VM on `host`, and appends that to `hosts`."""
        size = instance.shape.sizes[len(hosts)]
        self.free[host] -= size
        self.quota[self.inventory.site[host]] -= size
        hosts.append(host)
        if len(hosts) == len(instance.shape.sizes):
            self._taken[instance.shape.function.name] += hosts


def solve_nova(board: Board) -> None:
    problem, inventory, placed = board.problem, board.problem.inventory, []
    paths = ShortestPaths(problem, problem.network.latency, problem.network.reverse >= 0)
    filters = HostFilter(inventory)
    for instance in problem.deployed:
        shape, hosts = instance.shape, list[int]()
        for component in shape.components:
            passing = filters.passing(instance, hosts)
            if not passing.any() or board.remaining() <= 0:
                board.reason = f"No valid host for {component} of {instance.deployment}[{instance.number}]."
                return
            filters.add(instance, hosts, int(np.flatnonzero(passing)[weigh(inventory, filters.free[passing]).argmax()]))
        ends = {
            n: inventory.site[[hosts[tie.first], hosts[tie.second]]].tolist()
            for n, tie in enumerate(shape.ties)
            if tie.connected
        }
        joined = {n: paths.arcs(a, b) for n, (a, b) in ends.items() if a != b and np.isfinite(paths.lengths(a)[b])}
        placed.append(Placed(instance, hosts, joined))
    board.offer(Solution(placed=placed))
