"""The whole hosts that a site's instances need: for each site, the sets of its hosts that are worth choosing from.

A site takes the cheapest set that has the capacity for its load, and that could hold each function's instances under
their rules. That is an estimate, as it packs no VMs. Where they do not pack, the search lowers the set's figures.
"""

import math
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from nfvplan.core.problem import Problem
from nfvplan.core.problem.fit import most_instances
from nfvplan.jit.arrays import Floats, Floats2, Ints, Ints2
from nfvplan.jit.kernels import compiled
from nfvplan.jit.struct import Struct

NO_SET = -1
MOST_COMBINED = 300  # a site with more combinations of its kinds of host gets a few orders of them instead
LENGTHS = 400  # of the beginnings of each order, evenly on a logarithmic scale


class HostSets(Struct):
    """Each site's are sorted by cost, and the last has all its hosts."""

    first_set: Ints  # by site, and one past the last
    # by set:
    cost: Floats
    capacity: Floats2
    most: Floats2  # by function
    # What to hold, for the site in hand:
    load: Floats
    instances: Ints  # by function


@compiled
def cheapest_set(sets: HostSets, site: int, start: int) -> int:
    """The first from `start` on that holds `load` and `instances`, or else the last."""
    last = sets.first_set[site + 1] - 1
    for number in range(max(start, sets.first_set[site]), last):
        holds = True
        for resource in range(len(sets.load)):
            holds &= sets.load[resource] <= sets.capacity[number, resource]
        for function in range(len(sets.instances) if holds else 0):
            holds &= sets.instances[function] <= sets.most[number, function]
        if holds:
            return number
    return int(last)


@compiled
def cost_of(sets: HostSets, number: int) -> float:
    return 0.0 if number == NO_SET else float(sets.cost[number])


class HostCatalogue:
    """Builds the sets, and knows their hosts."""

    def __init__(self, problem: Problem) -> None:
        self.inventory = inventory = problem.inventory
        traits = np.column_stack(
            [inventory.site, inventory.cost, np.minimum(inventory.capacity, 1e300), *inventory.masks]
        )
        _, examples, self._kind, counts = np.unique(
            traits, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        self._first_kind = np.searchsorted(inventory.site[examples], np.arange(problem.site_count + 1))
        self._counts: list[Ints] = []  # by set: how many hosts of each of its site's kinds
        first_set = [0]
        for site in range(problem.site_count):
            kinds = slice(self._first_kind[site], self._first_kind[site + 1])
            if len(hosts := examples[kinds]):
                self._counts += list(_choices(counts[kinds], inventory.cost[hosts], inventory.capacity[hosts]))
            first_set.append(len(self._counts))
        self.site = np.repeat(np.arange(problem.site_count), np.diff(first_set))  # by set
        columns = [examples[self._first_kind[site] : self._first_kind[site + 1]] for site in self.site.tolist()]
        starts = np.cumsum([0, *map(len, columns)])
        matrix = csr_array(
            (np.concatenate(self._counts) * 1.0, np.concatenate(columns), starts), (len(columns), len(inventory.site))
        )
        matrix.eliminate_zeros()
        self.capacity: Floats2 = np.minimum(matrix @ inventory.capacity, inventory.quota[self.site])
        shapes = [problem.shapes[name] for name in problem.pool_functions]
        most = [most_instances(inventory, shape, matrix, self.site) for shape in shapes]
        self.most: Floats2 = np.reshape(most, (len(shapes), len(self.site))).T
        self.sets = HostSets(
            first_set=first_set,
            cost=matrix @ inventory.cost,
            capacity=self.capacity.copy(),
            most=self.most.copy(),
            load=np.zeros(len(inventory.resources)),
            instances=np.zeros(len(shapes)),
        )

    def opening_costs(self) -> Floats:
        """By pool: what the hosts for its first instance cost."""
        costs = np.full((self.most.shape[1], len(self.sets.first_set) - 1), math.inf)
        for row, most in zip(costs, self.most.T, strict=True):
            np.minimum.at(row, self.site[most > 0], self.sets.cost[most > 0])
        return np.where(np.isfinite(costs), costs, 0.0).ravel()

    def hosts_of(self, number: int) -> Ints:
        """Those of one kind come from as many racks and zones as can be."""
        inventory, site, chosen = self.inventory, self.site[number], []
        here = np.array(inventory.hosts_at(site))
        for kind, count in enumerate(self._counts[number].tolist(), self._first_kind[site]):
            hosts = here[self._kind[here] == kind]
            for places in (inventory.rack, inventory.zone):
                hosts = hosts[np.argsort(_turns(places[hosts]), kind="stable")]
            chosen.append(hosts[:count])
        return np.concatenate(chosen)


def _turns(places: Ints) -> Ints:
    """For each entry, how many before it are in the same place."""
    order, turns = np.argsort(places, kind="stable"), np.zeros(len(places), np.int64)
    turns[order] = np.arange(len(places)) - np.searchsorted(places[order], places[order])
    return turns


def _choices(counts: Ints, cost: Floats, capacity: Floats2) -> Ints2:
    """Rows of counts by kind of host, the cheapest first. Hosts that cost nothing are in every one."""
    ranges = [
        range(count + 1) if price else [count] for count, price in zip(counts.tolist(), cost.tolist(), strict=True)
    ]
    if math.prod(map(len, ranges)) <= MOST_COMBINED:
        choices = np.array(list(product(*ranges)))
    else:
        kinds = np.repeat(np.arange(len(counts)), counts * (cost > 0))
        ends = np.unique(np.geomspace(1, len(kinds) + 1, LENGTHS).round()).astype(np.int64) - 1
        # By price, by price for each resource, and one of each kind in turn.
        keys = [cost[kinds], *(cost[kinds] / np.maximum(room[kinds], 1e-300) for room in capacity.T), _turns(kinds)]
        orders = [kinds[np.argsort(key, kind="stable")] for key in keys]
        prefixes = [np.bincount(order[:end], None, len(counts)) for order in orders for end in ends.tolist()]
        choices = np.unique(prefixes, axis=0) + counts * (cost == 0)
    choices = choices[choices.any(axis=1)]
    return np.asarray(choices[np.lexsort((choices.sum(axis=1), choices @ cost))])
