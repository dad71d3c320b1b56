"""The search for routes and hosts together.

The route search pays for whole hosts, by the sets in `core/host_sets.py`, and chooses the sites of deployments too.
Its best plan is then packed onto exactly the hosts that it paid for. Where that fails, the packing takes more hosts,
and those sets count as smaller from the next run on.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nfvplan.core.host_sets import NO_SET, HostCatalogue, cheapest_set
from nfvplan.core.problem import Problem
from nfvplan.core.problem.shapes import Instance
from nfvplan.core.solution import Placed, Solution, step_loads
from nfvplan.jit.arrays import Floats, Floats2, Ints, Ints2
from nfvplan.solver import schedule
from nfvplan.solver.background import background_of, running_rebate
from nfvplan.solver.hosts.search import HostSearch
from nfvplan.solver.routes.deployed import DeployedAsDemands
from nfvplan.solver.routes.search import RouteSearch
from nfvplan.solver.timer import Timer

# The chances, at the start of a run:
DEPLOYMENTS_FIRST = 0.6  # that the instances which the route search cannot move take their room before it
FORGETTING = 0.1  # that a set gets back its own figures, as a packing may fail only for want of time
FORGETTING_WHEN_STUCK = 0.5


class JointSearch:
    """It takes and gives plans in the numbers of the original problem."""

    def __init__(self, problem: Problem, random: np.random.Generator, timer: Timer) -> None:
        self.problem, self.random, self.timer = problem, random, timer
        self.deployed = DeployedAsDemands(problem)
        self.catalogue = HostCatalogue(self.deployed.problem)
        self.routes = RouteSearch(self.deployed.problem, random, timer, self.catalogue)
        self.has_steps = self.routes.has_steps
        self._most = self.routes.routing.most.copy()
        self._capacity, self._most_in_set = self.catalogue.capacity.copy(), self.catalogue.most.copy()  # as learnt
        self._others: list[Placed] = []
        self._saving = 0.0  # by how much the last packing cost less than its estimate
        self.packing_seconds = 0.0  # to improve a valid packing

    @property
    def best_value(self) -> float:
        return self.routes.best_value - self._saving

    @property
    def seconds_to_cool(self) -> float:
        return self.routes.seconds_to_cool

    def build(self, sites: set[int] | None = None) -> None:
        self._begin(None)
        self.routes.build(sites)

    def build_best(self, choices: Iterator[set[int]], seconds: float) -> None:
        self._begin(None)
        self.routes.build_best(choices, seconds)

    def restore(self, solution: Solution) -> None:
        self._begin(solution.placed or None)
        self.routes.restore(self.deployed.to_search(solution))

    def explore(self, seconds: float, heat: float = 1.0) -> Iterator[None]:
        return self.routes.explore(seconds, heat)

    def refine(self, seconds: float) -> Iterator[None]:
        return self.routes.refine(seconds)

    def _begin(self, placed: list[Placed] | None) -> None:
        """Takes on what the packings have taught, and gives the other instances their room."""
        catalogue, routing, others = self.catalogue, self.routes.routing, set(self.deployed.others)
        stuck = math.isinf(self.routes.best_value)
        forgotten = self.random.random(len(catalogue.site)) < (FORGETTING_WHEN_STUCK if stuck else FORGETTING)
        self._capacity[forgotten], self._most_in_set[forgotten] = (
            catalogue.capacity[forgotten],
            catalogue.most[forgotten],
        )
        catalogue.sets.capacity[:], catalogue.sets.most[:] = self._capacity, self._most_in_set
        hosting = self.problem.rules.hosting
        largest = catalogue.sets.first_set[hosting + 1] - 1
        most = self._most[: routing.pool_count].reshape(-1, routing.site_count).copy()
        most[:, hosting] = np.minimum(most[:, hosting], self._most_in_set[largest].T)
        self._others = [entry for entry in placed or () if entry.instance in others]
        if others and placed is None and self.random.random() < DEPLOYMENTS_FIRST:
            hosts = HostSearch(self.problem, self.deployed.others, self.random, self.timer)
            hosts.build()
            self._others = hosts.best() if hosts.mend(_mending_seconds(hosts)) else []
        self.routes.background = background = background_of(self.problem, self._others, self.deployed.problem)
        routing.tally.site_capacity[hosting] = np.maximum(self._capacity[largest], background.site_load[hosting])
        routing.most[: routing.pool_count] = most.ravel()

    def best(self) -> Solution:
        """Packed onto hosts. The plan is not valid if they could not be found."""
        found = self.routes.best()
        solution, sites = self.deployed.from_search(found)
        hosts = self._host_search(solution)
        if hosts is None:
            return solution
        counts, load = self._site_loads(found)
        chosen = self._chosen_sets(counts, load)
        # A connection that moved could slow the routes.
        held = self._others if self.problem.network.queue_weight.any() else []
        staying = {entry.instance: self.problem.inventory.site[entry.hosts] for entry in held}
        paid = np.zeros(len(self.problem.inventory.site), bool)
        for number in chosen[chosen != NO_SET].tolist():
            paid[self.catalogue.hosts_of(number)] = True
        # In a re-plan VMs had best stay where they are, and an instance without a site may need any host.
        exact = not self.problem.old_plan and len(self._others) == len(self.deployed.others)
        paid[[host for entry in self._others for host in entry.hosts]] = True
        hosts.confine(paid if exact else None, staying | {one: np.array(site) for one, site in sites.items()})
        hosts.build(self._others)
        if not (packed := hosts.mend(_mending_seconds(hosts))):
            self._learn(hosts, chosen, counts, load)
        hosts.confine(None, staying)
        if not (packed or hosts.mend(2 * _mending_seconds(hosts))):
            return solution
        seconds = self.packing_seconds + _mending_seconds(hosts) * (not (packed and exact))
        for squeeze in (hosts.has_fixed_costs, False) if seconds and not hosts.scale_is_arbitrary else ():
            for _ in hosts.improve(seconds / 2, self.random.uniform(0.1, 0.4), squeeze):
                pass
        return replace(solution, placed=hosts.best())

    def note_objective(self, objective: float) -> None:
        """Of the plan that `best` gave last."""
        self._saving = max(0.0, self.routes.best_value - objective)

    def _host_search(self, solution: Solution) -> HostSearch | None:
        problem, traffic = self.problem, step_loads(self.problem, solution.ways)[0]
        load: Floats = np.zeros(problem.pool_count + len(problem.network.head))
        load[list(traffic)] = list(traffic.values())
        instances = list(problem.deployed)
        for pool, count in solution.instances.items():
            instances += problem.pool_instances(pool, count, traffic[pool])
        if not instances:
            return None
        hosts = HostSearch(problem, instances, self.random, self.timer, load[problem.pool_count :])
        hosts.packing.money += float(load @ np.concatenate([problem.pools.unit_cost, problem.network.unit_cost]))
        hosts.packing.money += running_rebate(problem)
        if problem.old_plan:
            hosts.packing.max_moves -= problem.old_plan.pool_moves(solution.instances)
        return hosts

    def _site_loads(self, found: Solution) -> tuple[Ints2, Floats2]:
        """By site: the instances of each function, and the load of each resource."""
        problem, pools = self.deployed.problem, self.deployed.problem.pools
        counts, traffic = np.zeros(problem.pool_count, np.int64), np.zeros(problem.pool_count)
        loads = step_loads(problem, found.ways)[0]
        for pool, count in found.instances.items():
            counts[pool], traffic[pool] = count, loads[pool]
        by_site, entering = counts.reshape(-1, problem.site_count).T, traffic.reshape(-1, problem.site_count).T
        return by_site, self.routes.background.site_load + by_site @ pools.size + entering @ pools.per_mbps

    def _chosen_sets(self, counts: Ints2, load: Floats2) -> Ints:
        sets, chosen = self.catalogue.sets, np.full(len(counts), NO_SET)
        for site in {*np.flatnonzero(counts.any(axis=1)).tolist(), *self.routes.background.used_sites}:
            sets.load[:], sets.instances[:] = load[site], counts[site]
            chosen[site] = cheapest_set(sets, site, 0)
        return chosen

    def _learn(self, hosts: HostSearch, chosen: Ints, counts: Ints2, load: Floats2) -> None:
        """What did not fit in one set will not fit in the like sets of other sites."""
        catalogue, overloads = self.catalogue, hosts.overloads()

        def like(site: int) -> Ints:
            same = np.all(catalogue.capacity == catalogue.capacity[chosen[site]], axis=1)
            return np.flatnonzero(same & np.all(catalogue.most == catalogue.most[chosen[site]], axis=1))

        for site, resource in np.argwhere(overloads > 0).tolist():
            if chosen[site] != NO_SET:
                fitted = load[site, resource] - 0.5 * overloads[site, resource]
                self._capacity[like(site), resource] = np.minimum(self._capacity[like(site), resource], fitted)
        for instance in hosts.breaking_rules():
            if instance.deployment is None:
                site, function = instance.site, self._function_of(instance)
                fewer = counts[site, function] - 1
                self._most_in_set[like(site), function] = np.minimum(self._most_in_set[like(site), function], fewer)

    def _function_of(self, instance: Instance) -> int:
        return self.problem.pool_functions.index(instance.shape.function.name)


def _mending_seconds(hosts: HostSearch) -> float:
    return schedule.MENDING + schedule.MENDING_PER_VM * len(hosts.packing.host_of)
