"""A bound for demands, by Lagrangian relaxation and the volume algorithm of Barahona and Anbil.

Routes and pools are planned apart, and multipliers on their visits link them. Sites' room, links' bandwidth, the
budget, and the fewest instances and hosts have multipliers too. Any multipliers give a bound, and the search is for
the best. Each pool and link answers for its own waiting.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nfvplan.core.problem import Problem
from nfvplan.jit.arrays import Flags, Flags2, Floats, Floats2, Ints
from nfvplan.solver.background import running_rebate
from nfvplan.solver.bounds.floor import fewest_by_function, fewest_hosts_in_all, flow_floors, least_resources
from nfvplan.solver.bounds.links import LinkChoice
from nfvplan.solver.bounds.pricing import solve_subproblems
from nfvplan.solver.bounds.sites import DeployedLoad, Opening, Room, SiteChoice
from nfvplan.solver.bounds.state import Pricing

FIRST_STEP = 0.1  # as a share of the way to the target
FIRST_HOST_SHARE = 0.6  # at its full price every host would just break even, and the ascent stalls there
PATIENCE = 15  # steps without a better bound, after which the step shrinks


class Lagrangian:
    """Its bound covers the demands and the costs of sites and hosts, but not the deployments' own prices."""

    def __init__(self, problem: Problem, pricing: Pricing, pool_of: Ints, start: Floats | None = None) -> None:
        self.problem, self.room = problem, Room(problem)
        self.pricing, self.pool_of = pricing, pool_of
        covering, setup = self._split_setup_costs()
        self.sites, self.deployed = SiteChoice(problem, self.room, setup), DeployedLoad(problem, self.room)
        self.fewest, self.fewest_hosts = fewest_by_function(problem), max(1, fewest_hosts_in_all(problem))
        self.limited = np.isfinite(self.room.of_site) & (self.room.of_site > 0) & (not _pools_keep_room(problem))
        self.capacity = np.where(self.limited, self.room.of_site, 1.0)
        self.links, self._rebate = LinkChoice(problem), running_rebate(problem)
        self._budget = problem.rules.budget or 1e-9
        self._sizes = [self.capacity.size, len(self.links.narrow), len(self.fewest)]
        self._sizes += [self.sites.counts_hosts and self.sites.fewest > 0, math.isfinite(self._budget)]
        outside = np.ones(len(problem.flow_specs), bool)
        outside[self.pricing.flow] = False
        floors, flows = flow_floors(problem), problem.flows
        self.outside_money = floors.cost[outside].sum() + self._rebate + covering
        self.outside_latency = self.pricing.latency_weight * (floors.delay[outside] @ flows.rate[outside])
        self.multipliers = self._first_multipliers() if start is None else start
        self.bound, self.direction = self.evaluate(self.multipliers)
        self.step, self.stalled, self.iteration = FIRST_STEP, 0, 0
        self._scale: Floats | None = None
        self._most = pricing.most.copy()
        self.shares = self.opened.astype(float)  # by site: how far it is open, on average

    @property
    def loses(self) -> bool:
        """Whether a finer form could prove more."""
        return False

    def refined(self) -> "Lagrangian":
        """The finer form, starting from these multipliers."""
        return self

    def confine(self, decided: NDArray[np.int8]) -> None:
        """To the plans that use the sites marked 1, and none of those marked -1."""
        self.sites.decided[:] = decided
        self.pricing.most[:] = self._most * (decided[self.problem.pools.site] >= 0)

    def _split_setup_costs(self) -> tuple[float, Floats]:
        """What is paid in any case, and what is left for each site. Visits count the sites that flows need anyway."""
        return 0.0, self.problem.rules.setup_cost

    def _parts(self, vector: Floats) -> list[Floats]:
        """Visits, sites' room, links, fewest instances, fewest hosts, budget. All but the first are per whole limit."""
        return np.split(vector, len(vector) - np.cumsum(self._sizes[::-1])[::-1])

    def _first_multipliers(self) -> Floats:
        """Each visit pays for its part of an instance and, through the scarcest resource, of a site and its hosts."""
        problem, pools, pricing, inventory = self.problem, self.problem.pools, self.pricing, self.problem.inventory
        by_site = np.zeros(self.capacity.shape)
        if by_site.size:
            sites = np.arange(problem.site_count)
            scarcest = np.argmax(
                self.limited * self.room.padded(least_resources(problem)[None]) / self.capacity, axis=1
            )
            cost = self.sites.setup + FIRST_HOST_SHARE * np.bincount(inventory.site, inventory.cost, len(sites))
            by_site[sites, scarcest] = problem.rules.cost_weight * cost * self.limited[sites, scarcest]
        others = np.append(by_site, np.zeros(sum(self._sizes[1:])))
        self._set_prices(others)
        share = np.minimum(1.0, pricing.weight / pricing.room[self.pool_of]) * (pools.most[self.pool_of] > 0)
        visits = share * pricing.instance_price[self.pool_of] + pricing.traffic * pricing.traffic_price[self.pool_of]
        return np.append(self._first_visit_prices(visits), others)

    def _first_visit_prices(self, by_visit: Floats) -> Floats:
        return by_visit

    def _visit_scales(self, by_flow: Floats) -> Floats:
        return np.repeat(by_flow, np.diff(self.pricing.first_visit))

    def _solve_subproblems(self, prices: Floats) -> float:
        """Lets routes and pools answer the prices of visits, and returns what the routes pay."""
        self.pricing.price = prices
        solve_subproblems(self.pricing)
        return self.pricing.route_value

    def _running(self, opening: Opening) -> Flags2:
        return opening.running

    def _unserved(self, running: Flags) -> Floats:
        return np.asarray(self.pricing.wanted - self.pricing.granted * running[self.pool_of])

    def _set_prices(self, multipliers: Floats) -> Floats2:
        """Returns the price of a unit of each resource at each site."""
        pools, rules, pricing = self.problem.pools, self.problem.rules, self.pricing
        _, resources, links, counts, _, budget = self._parts(multipliers)
        pricing.money_weight = rules.cost_weight + budget.sum() / self._budget
        self.links.restrain(links, pricing.money_weight)
        per_unit = resources.reshape(self.capacity.shape) / self.capacity
        own = pricing.money_weight * pools.price + rules.distance_weight * pools.distance
        pricing.instance_price = own + (self.room.size @ per_unit.T).ravel() - (counts / self.fewest)[pools.function]
        pricing.traffic_price = (self.room.per_mbps @ per_unit.T).ravel()
        pricing.toll = self.links.tolls(links)
        return np.asarray(per_unit)

    def evaluate(self, multipliers: Floats) -> tuple[float, Floats]:
        """The bound at these multipliers, and the subgradient: by how much each relaxed rule is then broken."""
        problem, pools, pricing = self.problem, self.problem.pools, self.pricing
        per_unit = self._set_prices(multipliers)
        pricing.wanted[:], pricing.granted[:], pricing.link_load[:] = 0, 0, 0
        visits, _, _, counts, hosts, budget = self._parts(multipliers)
        paid = self._solve_subproblems(visits)
        value, instances, traffic = pricing.pool_result.reshape(3, -1, problem.site_count)
        possible = pricing.most.reshape(value.shape) > 0
        opening = self.sites.solve(value * possible, per_unit, pricing.money_weight, hosts.sum() / self.fewest_hosts)
        self.opened, running = opening.opened, self._running(opening)
        instances, traffic = instances * running, traffic * running
        deployed = self.deployed.solve(per_unit)
        bought = self.links.solve(pricing.toll, pricing.money_weight, pricing.link_load)
        bound = paid + opening.value + (deployed * per_unit).sum() + bought.value + counts.sum() + hosts.sum()
        bound += pricing.money_weight * self.outside_money + self.outside_latency - budget.sum()
        load = instances.T @ self.room.size + traffic.T @ self.room.per_mbps + deployed
        money = pricing.route_money + self.outside_money + instances.ravel() @ pools.price + opening.money
        money += bought.money
        excess = [
            self._unserved(opening.running.ravel()),
            (self.limited * (load - opening.room) / self.capacity).ravel(),
            bought.excess,
            1 - instances.sum(axis=1) / self.fewest,
            [1 - opening.hosts / self.fewest_hosts] * len(hosts),
            [money / self._budget - 1] * len(budget),
        ]
        # Large terms cancel only so exactly.
        rounding = 1e-12 * (abs(paid) + multipliers.sum() + pricing.money_weight * abs(self._rebate))
        return math.inf if math.isinf(paid) else float(bound - rounding), np.concatenate(excess)

    def scales(self) -> Floats:
        """The natural size of each multiplier, as a share of the objective."""
        pricing, flows = self.pricing, self.problem.flows
        scale = np.zeros(len(self.multipliers))
        visits, resources, links, counts, hosts, budget = self._parts(scale)
        traffic = (flows.traffic + flows.back)[pricing.flow]
        share = 0.9 * traffic / (traffic.sum() or 1.0) + 0.1 / len(traffic)
        lengths = np.maximum(1, self.problem.chains.length[flows.chain[pricing.flow]])
        visits[:] = self._visit_scales(share / lengths)
        resources[:] = (0.25 if self.sites.counts_hosts else 0.05) / max(1, self.sites.fewest)
        links[:] = 0.1 / math.sqrt(len(links) + 1)
        counts[:], hosts[:], budget[:] = 0.1 / max(1, len(counts)), 0.1, 0.5
        return scale

    def improve(self, target: float) -> None:
        """One step towards `target`, which is the objective of a known plan, or a guess."""
        if self._scale is None:
            self._scale = self.scales()
        heading = self._scale * self.direction * ((self.multipliers > 0) | (self.direction > 0))
        steepness = _dot(heading, self.direction)
        if steepness <= 1e-300 or math.isinf(self.bound):
            self.step = 0.0
            return
        length = self.step * max(target - self.bound, 1e-3 * target) / steepness
        multipliers = np.maximum(0, self.multipliers + length * heading)
        bound, excess = self.evaluate(multipliers)
        self.iteration += 1
        change = self._scale * (excess - self.direction)
        most = max(0.02, 0.2 / (1 + self.iteration / 200))
        blend = float(
            np.clip(-_dot(change, self.direction) / (_dot(change, excess - self.direction) + 1e-300), most / 4, most)
        )
        if bound > self.bound:
            self.step = min(2.0, self.step * (1.1 if _dot(heading, excess) >= 0 else 1.0))
            self.bound, self.multipliers, self.stalled = bound, multipliers, 0
        elif (stalled := self.stalled + 1) >= PATIENCE:
            self.step, self.stalled = self.step * 0.66, 0
        else:
            self.stalled = stalled
        self.direction += blend * (excess - self.direction)
        self.shares += blend * (self.opened - self.shares)

    @property
    def converged(self) -> bool:
        return self.step < 1e-4 or self.bound > 1e40  # where no plan exists, the multipliers rise without end


def _pools_keep_room(problem: Problem) -> bool:
    """Whether each site's room is only a limit on one pool's traffic. A second price on it would slow the ascent."""
    pools = problem.pools
    others = problem.deployed or problem.inventory.cost.any() or pools.size.any() or pools.service_rate.any()
    return len(problem.pool_functions) == 1 and not others


def _dot(first: Floats, second: Floats) -> float:
    """Without BLAS, whose threads would compete with the search for its cores."""
    return float(np.einsum("i,i", first, second))
