"""A coarser Lagrangian bound, with one multiplier for each stop of each flow, as in facility location.

A route costs at least as much as the cheapest way through any one of its stops, and so at least the mean of those
ways. Each stop then only chooses a site. That settles far sooner than a multiplier for each visit does, and gives those
a start. Bandwidth is left out. Where every chain has one function, nothing else is lost.
"""

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.flows import least_factors
from nfvplan.core.problem.network import free_room
from nfvplan.core.problem.site_sets import distances_of
from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints
from nfvplan.solver.bounds.floor import flow_floors
from nfvplan.solver.bounds.lagrangian import Lagrangian
from nfvplan.solver.bounds.links import most_link_load
from nfvplan.solver.bounds.pricing import solve_subproblems
from nfvplan.solver.bounds.state import Pricing
from nfvplan.solver.bounds.subproblems import MOST_VISITS, new_pricing
from nfvplan.solver.bounds.use import ByUse

LEAST_COVERED = 0.4  # the share of the traffic that must have visits, for those to prove more than prices by use
MOST_SITES_FOR_BANDWIDTH = 100  # with single stops and more sites, the finer form is too slow to gain by it


def relaxation_for(problem: Problem) -> Lagrangian:
    """The one to start with."""
    if problem.rules.latency_weight and (problem.pools.service_rate.any() or problem.network.queue_weight.any()):
        return ByUse(problem)
    pricing, pool_of = new_pricing(problem)
    if (
        len(pool_of) > MOST_VISITS
        and problem.flows.traffic[pricing.flow].sum() < LEAST_COVERED * problem.flows.traffic.sum()
    ):
        return ByUse(problem, may_refine=False)
    starts = _first_visits(problem, pricing)
    # A stop with no pool in reach has no multiplier to start from. The finer form then proves that there is no plan.
    possible = np.append(0, np.cumsum(problem.pools.most[pool_of] > 0))
    served = len(pool_of) and np.all(np.diff(possible[np.append(starts, len(pool_of))]) > 0)
    return (ByStop if served and np.isinf(problem.rules.budget) else Lagrangian)(problem, pricing, pool_of)


def _first_visits(problem: Problem, pricing: Pricing) -> Ints:
    """Of each stop."""
    lengths = problem.chains.length[problem.flows.chain[pricing.flow]]
    return np.asarray(np.cumsum(np.append(0, np.repeat(np.diff(pricing.first_site), lengths)))[:-1])


class ByStop(Lagrangian):
    @property
    def loses(self) -> bool:
        problem = self.problem
        roomy = np.all(free_room(problem.network) >= most_link_load(problem))
        return not (np.all(problem.chains.length == 1) and (roomy or problem.site_count > MOST_SITES_FOR_BANDWIDTH))

    def refined(self) -> Lagrangian:
        """It takes over the subproblems."""
        stops, *others = self._parts(self.multipliers)
        self.pricing.routes_wanted = len(self.pricing.flow)
        visits = np.maximum(0, np.repeat(stops, self._sites) - self.way)
        return Lagrangian(self.problem, self.pricing, self.pool_of, np.concatenate([visits, *others]))

    def _first_visit_prices(self, by_visit: Floats) -> Floats:
        problem, flows = self.problem, self.problem.flows
        self._starts = _first_visits(problem, self.pricing)
        self._sites = np.diff(np.append(self._starts, len(self.pool_of)))  # by stop
        self._lengths = problem.chains.length[flows.chain[self.pricing.flow]]
        self.way, direct, floors = self._ways(), self.pricing.flow[self._lengths == 0], flow_floors(problem)
        self._direct = problem.rules.cost_weight * floors.cost[direct].sum()  # of the flows that pass no function
        self._direct += self.pricing.latency_weight * (floors.delay[direct] @ flows.rate[direct])
        return np.asarray(np.minimum.reduceat(self.way + by_visit, self._starts))

    def _ways(self) -> Floats:
        """By visit, a floor under its stop's part of what the route adds to the objective."""
        problem, pricing, network, guide = self.problem, self.pricing, self.problem.network, self.problem.guide
        flows, pools, way = problem.flows, problem.pools, np.zeros(len(self.pool_of))
        factors = [least_factors(problem.chains, chain) for chain in range(len(problem.chains.length))]
        by_source = np.argsort(flows.source[pricing.flow], kind="stable")
        for chunk in np.array_split(by_source, len(by_source) // 512 + 1):
            sources, rows = np.unique(flows.source[pricing.flow[chunk]], return_inverse=True)
            costs, delays = (
                distances_of(network, flows.sets, weights, sources)
                for weights in (network.unit_cost, network.idle_delay)
            )
            for index, row in zip(chunk.tolist(), rows.tolist(), strict=True):
                if not (length := self._lengths[index]):
                    continue
                flow, visits = pricing.flow[index], slice(pricing.first_visit[index], pricing.first_visit[index + 1])
                pool, onward, (before, entering, after) = (
                    self.pool_of[visits].reshape(length, -1),
                    guide.row[flow],
                    factors[flows.chain[flow]],
                )
                site = pools.site[pool[0]]
                there, on, unit_cost = costs[row, site], guide.cost[onward, site], pools.unit_cost[pool]
                cost = flows.traffic[flow] * ((before * there + after * on) / length + entering * unit_cost)
                cost += flows.back[flow] * (network.return_share * (there + on) / length + unit_cost)
                delay = (delays[row, site] + guide.delay[onward, site]) / length + pools.idle_delay[pool]
                value = problem.rules.cost_weight * cost + pricing.latency_weight * flows.rate[flow] * delay
                way[visits] = np.where(pools.most[pool] > 0, value, 1e100).ravel()
        return way

    def location_table(self) -> tuple[Floats2, Floats] | None:
        """What each flow adds at each site and what each site costs to open, if that is the whole problem."""
        problem, pricing, pools = self.problem, self.pricing, self.problem.pools
        possible = pools.most > 0
        roomy = np.all(np.minimum(pools.throughput, pools.most_traffic)[possible] >= problem.flows.traffic.sum())
        if (
            len(problem.pool_functions) > 1
            or np.any(self._lengths != 1)
            or problem.pools_need_hosts
            or problem.deployed
            or problem.running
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

    def _visit_scales(self, by_flow: Floats) -> Floats:
        return np.repeat(by_flow, self._lengths)

    def _solve_subproblems(self, prices: Floats) -> float:
        pricing = self.pricing
        pricing.price, pricing.routes_wanted = np.repeat(prices, self._sites) - self.way, 0
        solve_subproblems(pricing)
        return float(prices.sum() + self._direct)

    def _unserved(self, running: Flags) -> Floats:
        return np.asarray(1 - np.add.reduceat(self.pricing.granted * running[self.pool_of], self._starts))
