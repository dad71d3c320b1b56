"""Routes worth choosing from: those that are the cheapest at some prices for the pools."""

import numpy as np
from scipy.sparse import csr_array

from nfvplan.jit.arrays import Flags, Floats, Ints, Ints2
from nfvplan.solver.routes.search import RouteSearch
from nfvplan.solver.routes.state import Routes

SAMPLES = 20
PRICE_SPREADS = 0.15, 0.7  # the range of the standard deviation of a price's logarithm


class Candidates:
    """By candidate: its `commodity`, its `steps`, its `loads` on all pools and arcs, and the `cost` of that traffic.

    The routes of the search's plan come first, in the order of their commodities.
    """

    def __init__(self, search: RouteSearch, allowed: Flags, movable: Ints) -> None:
        """The others are for the `movable` commodities, over the `allowed` pools. The search loses its plan."""
        problem, random, routing = search.problem, search.random, search.routing
        tables = [_table(routing.routes)]
        for spread in random.uniform(*PRICE_SPREADS, SAMPLES):
            search.build_by_use(allowed, np.exp(random.normal(0.0, spread, problem.pool_count)), movable)
            tables.append(_table(routing.routes))
        table = np.vstack(tables)
        hashes = table @ random.integers(2**62, size=table.shape[1])
        table = table[np.sort(np.unique(hashes, return_index=True)[1])]
        self.commodity, self.steps = table[:, 0], table[:, 1:]
        self.loads = self._loads(search)
        self.cost: Floats = self.loads @ np.append(problem.pools.unit_cost, problem.network.unit_cost)

    def _loads(self, search: RouteSearch) -> csr_array:
        pools, network, pool_count = search.problem.pools, search.problem.network, search.problem.pool_count
        scale = np.concatenate([pools.scale[pools.function], np.ones(len(network.head) + 1)])[self.steps]
        factor = np.cumprod(np.column_stack([np.ones(len(scale)), scale[:, :-1]]), axis=1)
        row, position = np.nonzero(self.steps >= 0)
        step, commodity = self.steps[row, position], self.commodity[row]
        back = np.append(np.arange(pool_count), pool_count + np.maximum(0, network.opposite))[step]
        traffic = search.traffic[commodity] * factor[row, position], search.routing.commodities.back[commodity]
        shape = len(self.steps), pool_count + len(network.head)
        loads = csr_array((np.concatenate(traffic), (np.tile(row, 2), np.append(step, back))), shape=shape)
        loads.eliminate_zeros()
        return loads

    def largest(self, shares: Floats, instances: Ints) -> Routes:
        """Each commodity goes whole on the candidate that has its largest share."""
        order = np.lexsort((-shares, self.commodity))
        steps = self.steps[order[np.unique(self.commodity[order], return_index=True)[1]]]
        return Routes(steps=np.maximum(0, steps), length=(steps >= 0).sum(axis=1), instances=instances)


def _table(routes: Routes) -> Ints2:
    """A row for each routed commodity: its number, its steps, and then -1."""
    steps = np.where(np.arange(routes.steps.shape[1]) < routes.length[:, None], routes.steps, -1)
    return np.asarray(np.column_stack([np.arange(len(steps)), steps])[routes.length >= 0])
