"""The coarsest Lagrangian bound, in which instances come in fractions and routes pay each pool by use.

It has multipliers only for sites, links and the budget. So it settles soon where waiting is what counts, and it takes
in every flow of a scenario that has too many visits.
"""

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.jit.arrays import Flags, Flags2, Floats
from nfvplan.solver.bounds.covering import split_setup_costs
from nfvplan.solver.bounds.floor import by_function
from nfvplan.solver.bounds.lagrangian import Lagrangian
from nfvplan.solver.bounds.pricing import solve_subproblems
from nfvplan.solver.bounds.sites import Opening
from nfvplan.solver.bounds.subproblems import new_pricing, pricing_by_use

EMPTIEST = 0.02  # the least share of the time for which an instance counts as busy, in the subgradient
BUDGET_TRIALS = 8


class ByUse(Lagrangian):
    def __init__(self, problem: Problem, may_refine: bool = True) -> None:
        self._may_refine = may_refine
        pricing, self._by_rate = pricing_by_use(problem)
        super().__init__(problem, pricing, np.zeros(0, np.int64))
        if self._sizes[-1]:
            self._find_budget_price()
        start = self.multipliers.copy()
        self._parts(start)[2][:] = self.links.tolls_for(pricing.link_load)
        self._try(start)

    def _split_setup_costs(self) -> tuple[float, Floats]:
        return super()._split_setup_costs() if self._may_refine else split_setup_costs(self.problem)

    def _try(self, multipliers: Floats) -> Floats:
        bound, excess = self.evaluate(multipliers)
        if bound > self.bound:
            self.bound, self.direction, self.multipliers = bound, excess, multipliers
        return excess

    def _find_budget_price(self) -> None:
        """By halving, on a logarithmic scale."""
        low, high = 1e-3 * self.bound, 1e2 * self.bound
        for _ in range(BUDGET_TRIALS if 0 < self.bound < np.inf else 0):
            middle = np.sqrt(low * high)
            low, high = (middle, high) if self._try(np.append(self.multipliers[:-1], middle))[-1] > 0 else (low, middle)

    @property
    def loses(self) -> bool:
        return self._may_refine

    def refined(self) -> Lagrangian:
        self.evaluate(self.multipliers)
        pricing, pool_of = new_pricing(self.problem)
        per_request, per_mbps = self.pricing.use_price[pool_of].T
        visits = per_request * pricing.weight + per_mbps * pricing.traffic
        return Lagrangian(self.problem, pricing, pool_of, np.append(visits, self.multipliers))

    def _visit_scales(self, by_flow: Floats) -> Floats:
        return np.zeros(0)

    def scales(self) -> Floats:
        scale = super().scales()
        self._parts(scale)[3][:] = 0  # a bonus for each instance would have no end, as they are not counted here
        return scale

    def _solve_subproblems(self, prices: Floats) -> float:
        """Each pool asks the least that a request can cost it, with instances as busy as is best."""
        problem, pools, pricing = self.problem, self.problem.pools, self.pricing
        price, room, service = pricing.instance_price, pricing.room, np.maximum(pools.service_rate, 1e-100)
        # A shared queue hardly waits if it is large enough.
        waiting = 1000 * pricing.latency_weight * (pricing.waits & ~pools.shares_queue)
        odds = np.sqrt(price / np.maximum(waiting, 1e-100))
        busy = np.minimum(np.maximum(odds / (1 + odds), 1e-9), np.minimum(room / service, 1 - 1e-7))
        unit = np.where(waiting > 0, (price / busy + waiting * (busy / (1 - busy) - 2e-9)) / service, price / room)
        room = np.where(waiting > 0, np.maximum(busy, EMPTIEST) * service, room)
        table = np.maximum(0, np.column_stack([unit * self._by_rate, unit * ~self._by_rate + pricing.traffic_price]))
        lowest = np.column_stack([by_function(problem, column, 1e100).min(axis=1) for column in table.T])
        pricing.use_price, pricing.use[:] = np.vstack([table, lowest]), 0.0
        solve_subproblems(pricing)
        requests, traffic = pricing.use.T
        pricing.pool_result[:] = np.zeros(len(room)), np.where(self._by_rate, requests, traffic) / room, traffic
        return pricing.route_value

    def _running(self, opening: Opening) -> Flags2:
        return np.ones_like(opening.running)

    def _unserved(self, running: Flags) -> Floats:
        return np.zeros(0)
