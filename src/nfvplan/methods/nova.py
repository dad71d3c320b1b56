"""OpenStack Nova's filter-and-weigh scheduler, with its default weighers: one VM at a time, and never a step back."""

from collections import defaultdict

import numpy as np

from nfvplan.core.problem.inventory import Inventory
from nfvplan.core.problem.shapes import NO_SPREAD, Instance
from nfvplan.core.solution import Placed, Solution
from nfvplan.core.weighers import weigh
from nfvplan.jit.arrays import Flags
from nfvplan.methods.ways import ShortestPaths
from nfvplan.solver.incumbent import Incumbent


class HostFilter:
    """What is free on each host as VMs are placed, and which hosts keep the rules for the next one."""

    def __init__(self, inventory: Inventory) -> None:
        self.inventory, self.free, self.quota = inventory, inventory.capacity.copy(), inventory.quota.copy()
        self._taken: dict[str, list[int]] = defaultdict(list)  # by function: the hosts of its finished instances

    def with_room(self, size: tuple[float, ...]) -> Flags:
        return np.asarray(np.all(np.minimum(self.free, self.quota[self.inventory.site]) >= size, axis=1))

    def passing(self, instance: Instance, hosts: list[int]) -> Flags:
        """By host, whether it can take the instance's next VM, where the earlier ones are on `hosts`."""
        inventory, shape, component = self.inventory, instance.shape, len(hosts)
        passing = inventory.masks[instance.masks[component]] & self.with_room(shape.sizes[component])
        for edge in (edge for edge in shape.edges if max(edge.first, edge.second) == component):
            passing &= inventory.keeping(edge.levels, edge.zones, hosts[min(edge.first, edge.second)])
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


def solve_nova(incumbent: Incumbent) -> None:
    problem, inventory, placed = incumbent.problem, incumbent.problem.inventory, []
    paths = ShortestPaths(problem, problem.network.latency, problem.network.reverse >= 0)
    filters = HostFilter(inventory)
    for instance in problem.deployed:
        shape, hosts = instance.shape, list[int]()
        for component in shape.components:
            passing = filters.passing(instance, hosts)
            if not passing.any() or incumbent.remaining() <= 0:
                incumbent.reason = f"No valid host for {component} of {instance.deployment}[{instance.number}]."
                return
            filters.add(instance, hosts, int(np.flatnonzero(passing)[weigh(inventory, filters.free[passing]).argmax()]))
        ends = {
            n: inventory.site[[hosts[edge.first], hosts[edge.second]]].tolist()
            for n, edge in enumerate(shape.edges)
            if edge.connected
        }
        joined = {n: paths.arcs(a, b) for n, (a, b) in ends.items() if a != b and np.isfinite(paths.lengths(a)[b])}
        placed.append(Placed(instance, hosts, joined))
    incumbent.offer(Solution(placed=placed))
