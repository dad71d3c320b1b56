"""The rented VMs of Bhamare et al., section 5. Each is a host with a cost, at a cloud that lists its hosts.

An instance gets the cheapest idle host that holds it. Two instances with affinity get one together, unless that costs
more. Where no idle host is large enough, which the paper leaves open, a VM joins any host that has room.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.shapes import Instance
from nfvplan.core.solution import Placed
from nfvplan.methods.nova import HostFilter


class Pricing:
    def __init__(self, problem: Problem) -> None:
        self.inventory, self.filters = problem.inventory, HostFilter(problem.inventory)
        self.idle = np.ones(len(self.inventory.servers), bool)

    def closest(self, group: list[Instance]) -> tuple[float, int]:
        """The cost and number of the cheapest idle host that holds all of them. Without one, infinity and -1."""
        inventory = self.inventory
        fitting = self.idle & (inventory.site == group[0].site)
        fitting &= self.filters.with_room(np.sum([size for one in group for size in one.shape.sizes], axis=0))
        for mask in {mask for one in group for mask in one.masks}:
            fitting &= inventory.masks[mask]
        costs = np.where(fitting, inventory.cost, np.inf)
        return (float(costs.min()), int(costs.argmin())) if fitting.any() else (math.inf, -1)

    def worth_sharing(self, pair: list[Instance]) -> bool:
        shared = self.closest(pair)[0]
        return math.isfinite(shared) and shared <= sum(self.closest([one])[0] for one in pair) * (1 + 1e-9)

    def place(self, instance: Instance, wanted: int) -> Placed | None:
        """On `wanted`, as far as the instance's rules allow."""
        hosts = list[int]()
        for _ in instance.shape.components:
            passing = np.flatnonzero(self.filters.passing(instance, hosts) & (self.inventory.site == instance.site))
            if not len(passing):
                return None
            host = wanted if wanted in passing else int(passing[(self.inventory.cost * self.idle)[passing].argmin()])
            self.filters.add(instance, hosts, host)
            self.idle[host] = False
        return Placed(instance, hosts, {})


def _groups(
    pricing: Pricing, waiting: dict[int, list[Instance]], together: list[list[int]]
) -> Iterator[list[Instance]]:
    """Those that get one host, at one cloud. Each must be placed before the next is asked for."""
    for pair in together:
        while all(waiting.get(one) for one in pair) and pricing.worth_sharing([waiting[one][-1] for one in pair]):
            yield [waiting[function].pop() for function in pair]
    rest = [one for instances in waiting.values() for one in instances]
    yield from ([one] for one in sorted(rest, key=lambda one: -pricing.closest([one])[0]))


def rent(problem: Problem, instances: dict[int, int], together: list[list[int]]) -> list[Placed] | None:
    """Hosts for the instances, or None if some do not fit. `together` has pairs of functions, by falling affinity."""
    clouds: dict[int, dict[int, list[Instance]]] = defaultdict(dict)
    for pool, count in instances.items():
        function, site = divmod(pool, problem.site_count)
        if problem.inventory.lists_hosts[site]:
            clouds[site][function] = problem.pool_instances(pool, count, 0.0)
    pricing, placed = Pricing(problem), []
    for waiting in clouds.values():
        for group in _groups(pricing, waiting, together):
            wanted = pricing.closest(group)[1]
            for instance in group:
                if (one := pricing.place(instance, wanted)) is None:
                    return None
                placed.append(one)
    return placed
