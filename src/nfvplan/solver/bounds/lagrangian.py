"""A bound for demands, by Lagrangian relaxation and the volume algorithm.

Routes and pools are planned apart and linked by multipliers. Site capacities, bandwidth, the budget and the
fewest instances of each function have prices too. Any prices give a bound; the search is for the best.
Waiting is left out, so each queue counts only with its idle delay and its need to be stable.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nfvplan.core.problem import Problem
from nfvplan.solver.bounds.floor import fewest_by_function, fewest_sites, flow_floors, least_resources
from nfvplan.solver.bounds.pricing import Pricing, solve_subproblems


class Lagrangian:
    """Its bound covers the demands and the setup costs, but neither deployments nor the costs of hosts."""

    def __init__(self, problem: Problem, pricing: Pricing, pool_of: NDArray[Any]) -> None:
        self.problem, inventory = problem, problem.inventory
        self.pricing, self.pool_of = pricing, pool_of
        self.fewest = fewest_by_function(problem)
        self.fewest_sites = fewest_sites(problem)
        self.limited = np.isfinite(inventory.site_capacity) & (inventory.site_capacity > 0)
        self.capacity = np.where(self.limited, inventory.site_capacity, 1.0)
        self.narrow = np.flatnonzero(np.isfinite(problem.network.room) & (problem.network.room > 0))
        outside = np.ones(len(problem.flow_specs), bool)
        outside[self.pricing.flow] = False
        floors, flows = flow_floors(problem), problem.flows
        self.outside_money = floors.cost[outside].sum()
        self.outside_latency = self.pricing.latency_weight * (floors.delay[outside] @ flows.rate[outside])
        self.prices = self._first_prices()
        self.bound, self.direction = self._evaluate(self.prices)
        self.step, self.stalled, self.iteration = 0.1, 0, 0
        self._scale: NDArray[Any] | None = None

    def _parts(self, vector: NDArray[Any]) -> list[NDArray[Any]]:
        """Visits, site resources, links, instance counts and the budget. All but the first are per whole limit."""
        sizes = [
            self.capacity.size,
            len(self.narrow),
            len(self.fewest),
            math.isfinite(self.problem.rules.budget),
        ]
        return np.split(vector, len(vector) - np.cumsum(sizes[::-1])[::-1])

    def _first_prices(self) -> NDArray[Any]:
        """Each visit pays for its part of an instance and, through the scarcest resource, of a site."""
        problem, pools, pricing = self.problem, self.problem.pools, self.pricing
        by_site = np.zeros(self.capacity.shape)
        if by_site.size:
            sites = np.arange(problem.site_count)
            scarcest = np.argmax(self.limited * least_resources(problem) / self.capacity, axis=1)
            by_site[sites, scarcest] = (
                problem.rules.cost_weight * problem.rules.setup_cost * self.limited[sites, scarcest]
            )
        others = np.append(by_site, np.zeros(len(self.narrow) + len(self.fewest) + math.isfinite(problem.rules.budget)))
        self._set_prices(others)
        share = np.minimum(1.0, pricing.weight / pricing.room[self.pool_of]) * (pools.most[self.pool_of] > 0)
        visits = share * pricing.instance_price[self.pool_of] + pricing.traffic * pricing.traffic_price[self.pool_of]
        return np.append(self._first_visit_prices(visits), others)

    def _first_visit_prices(self, by_visit: NDArray[Any]) -> NDArray[Any]:
        return by_visit

    def _visit_scales(self, by_flow: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(by_flow, np.diff(self.pricing.first_visit))

    def _solve_subproblems(self, prices: NDArray[Any]) -> float:
        """Lets routes and pools answer the prices of visits, and returns what the routes pay."""
        self.pricing.price = prices
        solve_subproblems(self.pricing)
        return self.pricing.route_value

    def _unserved(self, running: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self.pricing.wanted - self.pricing.granted * running[self.pool_of])

    def _set_prices(self, prices: NDArray[Any]) -> None:
        problem, pools, rules, pricing = self.problem, self.problem.pools, self.problem.rules, self.pricing
        _, resources, links, counts, budget = self._parts(prices)
        pricing.money_weight = rules.cost_weight + budget.sum() / (rules.budget + 1e-9)
        per_unit = resources.reshape(self.capacity.shape) / self.capacity
        own = pricing.money_weight * pools.price + rules.distance_weight * pools.distance
        pricing.instance_price = own + (pools.size @ per_unit.T).ravel() - (counts / self.fewest)[pools.function]
        pricing.traffic_price = (pools.per_mbps @ per_unit.T).ravel()
        pricing.toll = np.bincount(self.narrow, links / problem.network.room[self.narrow], len(pricing.link_load))

    def _evaluate(self, prices: NDArray[Any]) -> tuple[float, NDArray[Any]]:
        """The bound at these prices, and by how much each priced rule is then broken."""
        problem, pools, rules, pricing = self.problem, self.problem.pools, self.problem.rules, self.pricing
        self._set_prices(prices)
        pricing.wanted[:], pricing.granted[:], pricing.link_load[:] = 0, 0, 0
        visits, resources, links, counts, budget = self._parts(prices)
        paid = self._solve_subproblems(visits)
        value, instances, traffic = pricing.pool_result.reshape(3, -1, problem.site_count)
        running = (value < 0) & (pricing.most.reshape(value.shape) > 0)
        site_value = pricing.money_weight * rules.setup_cost + (value * running).sum(axis=0)
        site_value -= resources.reshape(self.capacity.shape).sum(axis=1)
        best_first = rules.hosting[np.argsort(site_value[rules.hosting])]
        opened = best_first[: int(min(rules.max_sites, max(self.fewest_sites, np.sum(site_value[best_first] < 0))))]
        self.opened = np.bincount(opened, minlength=problem.site_count) > 0
        running &= self.opened
        instances, traffic = instances * running, traffic * running
        bound = paid + site_value[opened].sum() - links.sum() + counts.sum() - budget.sum()
        bound += pricing.money_weight * self.outside_money + self.outside_latency
        load = instances.T @ pools.size + traffic.T @ pools.per_mbps
        money = (
            pricing.route_money + self.outside_money + instances.ravel() @ pools.price + rules.setup_cost[opened].sum()
        )
        excess = [
            self._unserved(running.ravel()),
            (self.limited * (load / self.capacity - self.opened[:, None])).ravel(),
            pricing.link_load[self.narrow] / problem.network.room[self.narrow] - 1,
            1 - instances.sum(axis=1) / self.fewest,
            [money / (rules.budget + 1e-9) - 1] * len(budget),
        ]
        rounding = 1e-12 * (abs(paid) + prices.sum())  # high prices cancel only so exactly
        return math.inf if math.isinf(paid) else float(bound - rounding), np.concatenate(excess)

    def _scales(self) -> NDArray[Any]:
        """The natural size of each price, as a share of the objective."""
        pricing, flows = self.pricing, self.problem.flows
        scale = np.zeros(len(self.prices))
        visits, resources, links, counts, budget = self._parts(scale)
        traffic = flows.traffic[pricing.flow]
        share = 0.9 * traffic / (traffic.sum() or 1.0) + 0.1 / len(traffic)
        lengths = np.maximum(1, self.problem.chains.length[flows.chain[pricing.flow]])
        visits[:] = self._visit_scales(share / lengths)
        resources[:] = 0.05 / max(1, self.fewest_sites)
        links[:] = 0.1 / math.sqrt(len(links) + 1)
        counts[:], budget[:] = 0.1 / max(1, len(counts)), 0.5
        return scale

    def improve(self, target: float) -> None:
        """One step towards `target`, which is the objective of a known plan, or a guess."""
        if self._scale is None:
            self._scale = self._scales()
        heading = self._scale * self.direction * ((self.prices > 0) | (self.direction > 0))
        steepness = heading @ self.direction
        if steepness <= 1e-300 or math.isinf(self.bound):
            self.step = 0.0
            return
        prices = np.maximum(0, self.prices + self.step * max(target - self.bound, 1e-3 * target) / steepness * heading)
        bound, excess = self._evaluate(prices)
        self.iteration += 1
        change = self._scale * (excess - self.direction)
        most = max(0.02, 0.2 / (1 + self.iteration / 200))
        blend = float(
            np.clip(-(change @ self.direction) / (change @ (excess - self.direction) + 1e-300), most / 4, most)
        )
        if bound > self.bound:
            self.step = min(2.0, self.step * (1.1 if heading @ excess >= 0 else 1.0))
            self.bound, self.prices, self.stalled = bound, prices, 0
        elif (stalled := self.stalled + 1) >= 15:
            self.step, self.stalled = self.step * 0.66, 0
        else:
            self.stalled = stalled
        self.direction += blend * (excess - self.direction)

    @property
    def converged(self) -> bool:
        return self.step < 1e-4 or self.bound > 1e40  # where no plan exists, the prices rise without end
