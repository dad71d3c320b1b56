"""The Lagrangian bound where each flow passes one function, as in facility location.

A flow's route is then a choice of site, so one price for each flow is enough: what it pays in all.
That settles far sooner than a price for each visit. Bandwidth is left out.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import distances
from nfvplan.solver.bounds.lagrangian import Lagrangian
from nfvplan.solver.bounds.pricing import solve_subproblems
from nfvplan.solver.bounds.subproblems import new_pricing


def relaxation_for(problem: Problem) -> Lagrangian:
    roomy = np.all(problem.network.room >= 2 * problem.flows.traffic.sum() * problem.chains.factor.max())
    one_stop = np.all(problem.chains.length == 1) and np.isinf(problem.rules.budget)
    pricing, pool_of = new_pricing(problem)
    # A flow with no pool in reach has no price to start from. The general form then proves that there is no plan.
    owners = np.repeat(np.arange(len(pricing.flow)), np.diff(pricing.first_visit))
    served = np.bincount(owners, problem.pools.most[pool_of] > 0, len(pricing.flow)).all()
    kind = SingleStop if one_stop and served and (roomy or problem.site_count > 100) else Lagrangian
    return kind(problem, pricing, pool_of)


class SingleStop(Lagrangian):
    def _first_visit_prices(self, by_visit: NDArray[Any]) -> NDArray[Any]:
        self.way = self._ways()
        return np.asarray(np.minimum.reduceat(self.way + by_visit, self.pricing.first_visit[:-1]))

    def _ways(self) -> NDArray[Any]:
        """By visit, a floor under what the route through it adds to the objective."""
        problem, pricing, network, guide = self.problem, self.pricing, self.problem.network, self.problem.guide
        flows, pools, way = problem.flows, problem.pools, np.zeros(len(self.pool_of))
        by_source = np.argsort(flows.source[pricing.flow], kind="stable")
        for chunk in np.array_split(by_source, len(by_source) // 512 + 1):
            sources, rows = np.unique(flows.source[pricing.flow[chunk]], return_inverse=True)
            costs, delays = (
                distances(network, weights, sources) for weights in (network.unit_cost, network.idle_delay)
            )
            for index, row in zip(chunk.tolist(), rows.tolist(), strict=True):
                flow, visits = (
                    pricing.flow[index],
                    slice(pricing.first_visit[index], pricing.first_visit[index + 1]),
                )
                pool, onward = self.pool_of[visits], guide.row[flow]
                site = pools.site[pool]
                cost = (
                    costs[row, site]
                    + pools.unit_cost[pool]
                    + pools.scale[pools.function[pool]] * guide.cost[onward, site]
                )
                delay = delays[row, site] + pools.idle_delay[pool] + guide.delay[onward, site]
                value = (
                    problem.rules.cost_weight * flows.traffic[flow] * cost
                    + pricing.latency_weight * flows.rate[flow] * delay
                )
                way[visits] = np.where(pools.most[pool] > 0, value, 1e100)
        return way

    def location_table(self) -> tuple[NDArray[Any], NDArray[Any]] | None:
        """What each flow adds at each site and what each site costs to open, if that is the whole problem."""
        problem, pricing, pools = self.problem, self.pricing, self.problem.pools
        possible = pools.most > 0
        roomy = np.all(np.minimum(pools.throughput, pools.most_traffic)[possible] >= problem.flows.traffic.sum())
        if (
            len(problem.pool_functions) > 1
            or not roomy
            or pools.service_rate.any()
            or len(pricing.flow) * problem.site_count > 4e6
        ):
            return None
        opening = problem.rules.cost_weight * (problem.rules.setup_cost + pools.price)
        never = 10 * (self.way[self.way < 1e100].max(initial=0.0) * len(pricing.flow) + opening.max()) + 1
        ways = np.full((len(pricing.flow), problem.site_count), never)
        ways[np.repeat(np.arange(len(pricing.flow)), np.diff(pricing.first_visit)), self.pool_of] = np.minimum(
            self.way, never
        )
        return ways, opening

    def _visit_scales(self, by_flow: NDArray[Any]) -> NDArray[Any]:
        return by_flow

    def _solve_subproblems(self, prices: NDArray[Any]) -> float:
        pricing = self.pricing
        pricing.price, pricing.routes_wanted = np.repeat(prices, np.diff(pricing.first_visit)) - self.way, 0
        solve_subproblems(pricing)
        return float(prices.sum())

    def _unserved(self, running: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(
            1 - np.add.reduceat(self.pricing.granted * running[self.pool_of], self.pricing.first_visit[:-1])
        )
