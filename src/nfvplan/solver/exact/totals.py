"""The sums that routes and VMs both add to, and the limits on them."""

import math
from collections import defaultdict
from itertools import combinations

from nfvplan.core.problem import Problem
from nfvplan.core.problem.pools import Pools
from nfvplan.core.problem.shapes import Instance
from nfvplan.solver.exact.linear import ONE, LinearModel, Terms, ones, times

STABLE = 1 - 1e-6  # leaves the solvers' own tolerance room below a full queue


def admitted_rate(pools: Pools, pool: int) -> float:
    return float(min(pools.admitted_rate[pool], pools.service_rate[pool] * STABLE))


def _counts_sites(problem: Problem) -> bool:
    """Whether it matters which sites are used. Where it does not, variables for that only slow a proof."""
    rules = problem.rules
    limited = math.isfinite(rules.max_sites) or len(rules.too_far) > 0 or problem.has_states or problem.inherited
    return bool(limited or rules.setup_cost.any() or problem.deployed or not problem.flows.split.all())


class Totals:
    def __init__(self, problem: Problem, model: LinearModel | None = None) -> None:
        self.problem, self.model = problem, model or LinearModel()
        self.cost: Terms = []  # without sites and hosts
        self.fixed_cost: Terms = []
        self.latency: Terms = []
        self.distance: Terms = []
        self.moves: Terms = []
        self.taken: dict[str | Instance, int] = {}  # by demand or deployed instance, where it may be left out
        self.site_load: dict[tuple[int, int], Terms] = defaultdict(list)  # by site and resource
        self.internal_load: dict[int, Terms] = defaultdict(list)
        self.traffic: dict[int, Terms] = defaultdict(list)  # by step
        self.rate: dict[int, Terms] = defaultdict(list)
        self.occupants: dict[tuple[str, int], Terms] = defaultdict(list)  # by spread function and place
        self.site_used: dict[int, int] = {}
        self.counts_sites = _counts_sites(problem)  # otherwise every site is taken as used
        self._function_at: dict[str, dict[int, int]] = defaultdict(dict)

    def objective(self, fixed_costs: bool = True) -> Terms:
        rules = self.problem.rules
        cost = times(self.cost + self.fixed_cost * fixed_costs, rules.cost_weight) + times(
            self.moves, self.problem.old_plan.move_cost
        )
        return cost + times(self.latency, rules.latency_weight) + times(self.distance, rules.distance_weight)

    def runs_at(self, function: str, site: int, presence: Terms) -> None:
        """`presence` is 1 where the function has a VM at the site."""
        self.uses(site, presence)
        if self.problem.shapes[function].function.max_sites is not None:
            if site not in self._function_at[function]:
                self._function_at[function][site] = self.model.binary()
            self.model.at_most([*presence, (self._function_at[function][site], -1)], 0)

    def uses(self, site: int, presence: Terms) -> None:
        if site not in self.site_used:
            self.site_used[site] = self.model.binary() if self.counts_sites else ONE
        if self.counts_sites:
            self.model.at_most([*presence, (self.site_used[site], -1)], 0)

    def add_limits(self) -> None:
        problem, model, rules = self.problem, self.model, self.problem.rules
        for (site, resource), load in self.site_load.items():
            model.within(load, problem.inventory.site_capacity[site, resource], self.site_used[site])
        for site, load in self.internal_load.items():
            model.at_most(load, problem.inventory.internal_bandwidth[site])
        for occupants in self.occupants.values():
            model.at_most(occupants, 1)
        for function, sites in self._function_at.items():
            model.at_most(ones(sites.values()), problem.shapes[function].function.max_sites or 0)
        setup = [(used, rules.setup_cost[site]) for site, used in self.site_used.items()]
        self.fixed_cost += setup
        model.at_most(setup, rules.setup_budget)
        model.at_most(ones(self.site_used.values()), rules.max_sites)
        model.within(self.cost + self.fixed_cost, rules.budget)
        for first, second in combinations(self.site_used if len(rules.too_far) else (), 2):
            if rules.too_far[first, second]:
                model.at_most(ones((self.site_used[first], self.site_used[second])), 1)
