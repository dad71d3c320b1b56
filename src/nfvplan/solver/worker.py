"""One search from start to deadline: runs of growing length, each handing its best to the incumbent."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from nfvplan.core.solution import Placed, Solution, step_loads
from nfvplan.solver.background import background_of
from nfvplan.solver.exact.formulation import Formulation, model_size
from nfvplan.solver.exact.polishing import Polisher
from nfvplan.solver.exact.prover import Prover
from nfvplan.solver.hosts.search import HostSearch
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.routes.search import RouteSearch
from nfvplan.solver.warm_start import routing_of, with_idle_instances

FIRST_RUN = 0.1  # seconds
LARGEST_POLISHED = 40_000  # the size of a model that sets the shares of split flows
POLISHED_PER_SECOND = 400  # of a model's size, before a second proof takes the core: a larger one ends later, if ever


class Worker:
    def __init__(self, incumbent: Incumbent, number: int, share: float = 1.0, second_proof: bool = False) -> None:
        self._second_proof = second_proof
        self.incumbent, self.problem, self.timer = incumbent, incumbent.problem, incumbent.timer(share)
        self.random = np.random.default_rng([incumbent.settings.seed, number])
        self._explored, self._total = 0, self.timer.left()
        baseline = self.problem.old_plan.baseline
        self._old = routing_of(self.problem, baseline.plan) if baseline and self.problem.flow_specs else None

    def run(self) -> None:
        if not self.problem.flow_specs:
            self._search_hosts()
        elif self.problem.deployed or self.problem.pools_need_hosts:
            self._search_both()
        else:
            self._search_routes()

    def _runs(self, longest: Callable[[], float]) -> Iterator[tuple[float, bool]]:
        """The length of each run, and whether it is the last. Short ones come first, for an early answer."""
        seconds = FIRST_RUN
        while (left := self.timer.left()) > 1e-3:
            last = left < 1.6 * seconds
            yield (left if last else seconds), last
            seconds = min(5 * seconds, max(FIRST_RUN, longest()))

    def _follow(self, run: Iterator[None], value: Callable[[], float], best: Callable[[], Solution]) -> None:
        """Offers a run's best plan as it goes, but spends at most a twentieth of the time on that."""
        due, offered = self.timer.now(), math.inf
        timed = self.incumbent.settings.iterations is None
        for _ in run:
            if self.timer.now() >= due and value() < min(offered, self.incumbent.objective):
                offered = value()
                self.incumbent.offer(best())
                due = self.timer.now() + 0.05 + 20 * self.incumbent.offer_seconds * timed
        if value() < offered and value() <= self.incumbent.objective * (1 + 1e-5) + 1e-5:
            self.incumbent.offer(best())

    def _search_routes(self) -> None:
        search = RouteSearch(self.problem, self.random, self.timer)
        search.build() if self._old is None else search.restore(self._old)
        self._follow(iter(()), lambda: search.best_value, search.best)
        polisher = Polisher(self.incumbent, self.random)
        splits = self.problem.flows.split.any() and model_size(self.problem) <= LARGEST_POLISHED

        def longest() -> float:
            return max(2 * search.seconds_to_cool, 0.03 * self._total) * self.random.uniform(0.6, 1.4)

        for number, (seconds, last) in enumerate(self._runs(longest)):
            self._follow(self._route_run(search, seconds, number, last), lambda: search.best_value, search.best)
            polishing_seconds = 25 * seconds if self.problem.flows.split.all() else seconds
            if splits and math.isfinite(search.best_value):
                polisher.settle(search.best())
                polisher.explore(polishing_seconds)
            if number == 0 and self._second_proof:
                polisher.explore(model_size(self.problem) / POLISHED_PER_SECOND - polishing_seconds)
                self._prove_by_counts()

    def _prove_by_counts(self) -> None:
        """Races the first proof, which branches on single pools. Either can be several times faster."""
        formulation = Formulation(self.problem)
        formulation.pools.add_counts()
        Prover(self.incumbent, formulation).prove(0.8 * self.timer.left())

    def _route_run(self, search: RouteSearch, seconds: float, number: int, last: bool) -> Iterator[None]:
        """Refines the best plan, or explores from a new one."""
        best, guided = self.incumbent.solution, bool(self.incumbent.opened_sites) and self.random.random() < 0.5
        if self._old is not None and (number < 3 or self.problem.old_plan.restrains):
            return self._run_near_old_plan(search, self._old, seconds, number)
        if number == 0 or best is None:
            return search.explore(seconds)
        # With too little time to cool a new plan, the best one is the better start.
        hurried = seconds < 0.3 * search.seconds_to_cool
        if hurried and (search.has_steps or not guided):
            search.restore(best)
            return search.explore(seconds)
        # Steps in cost take several refinements to settle, so a plan found late could not catch up.
        late = search.has_steps and self.timer.left() < 0.3 * self._total
        if ((last or late) and self._explored) or (self._explored > 1 and self.random.random() < 0.25):
            search.restore(best)
            return search.refine(seconds)
        self._explored += not hurried
        if guided:
            search.build_best(self._favoured_sites(), 0.2 * seconds)
            return search.explore(0.8 * seconds, 0.5 if search.has_steps else 0.15)
        search.build()
        return search.explore(seconds)

    def _run_near_old_plan(self, search: RouteSearch, old: Solution, seconds: float, number: int) -> Iterator[None]:
        """Refines the old plan or the best. Where the old one cannot be mended, builds anew on its sites."""
        best = self.incumbent.solution
        if self.incumbent.plan is None and number % 3 == 2:
            search.build(set(self.problem.pools.site[list(old.instances)].tolist()) if number % 2 else None)
        else:
            search.restore(best if best is not None and self.random.random() < 0.7 else old)
        yield from search.explore(seconds, 0.5) if number % 4 == 3 else search.refine(seconds)
        if math.isinf(search.best_value):
            for padded in with_idle_instances(self.problem, search.solution_of(search.routing.routes)):
                self.incumbent.offer(padded)

    def _favoured_sites(self) -> Iterator[set[int]]:
        """Roundings of the sites that the relaxation opens: on average, or at one of its last steps."""
        while True:
            steps = self.incumbent.opened_sites
            shares = np.mean(steps, axis=0)
            count = int(min(self.problem.rules.max_sites, shares.sum() + self.random.uniform(0.3, 1.3)))
            leaning = (
                shares * self.random.uniform(1, 1.5, len(shares))
                + self.random.random() * steps[self.random.integers(len(steps))]
            )
            yield set(np.argsort(-leaning)[:count].tolist())

    def _search_hosts(self) -> None:
        search = HostSearch(self.problem, self.problem.deployed, self.random, self.timer)
        search.build()
        self._follow(iter(()), lambda: search.best_value, lambda: Solution(placed=search.best()))
        longest = min(60.0, 0.06 * self.timer.left())
        for number, (seconds, _) in enumerate(self._runs(lambda: longest)):
            run = self._host_run(search, seconds, number)
            self._follow(run, lambda: search.best_value, lambda: Solution(placed=search.best()))

    def _host_run(self, search: HostSearch, seconds: float, number: int) -> Iterator[None]:
        squeeze = search.has_fixed_costs and (number % 2 == 0 or (search.only_fixed_costs and number % 6 != 5))
        return search.improve(seconds, heat=self.random.uniform(0.15, 0.7) if number else 0.1, squeeze=squeeze)

    def _placed(self, search: HostSearch, seconds: float) -> list[Placed] | None:
        for number in range(2):
            for _ in self._host_run(search, seconds / 2, number):
                if search.scale_is_arbitrary and math.isfinite(search.best_value):
                    break
        return search.best() if math.isfinite(search.best_value) else None

    def _search_both(self) -> None:
        """In each round, deployments and routes take their room in some order, and then all VMs are packed."""
        problem, routes = self.problem, RouteSearch(self.problem, self.random, self.timer)
        failures, total = 0, self.timer.left()
        while (left := self.timer.left()) > 1e-3:
            found = self.incumbent.solution is not None
            seconds = min(
                left,
                max(0.02, (total - left) * (0.5 if found and not failures else 0.1)),
            )
            placed: list[Placed] = []
            if problem.deployed and self.random.random() < 0.6:
                hosts = HostSearch(problem, problem.deployed, self.random, self.timer)
                hosts.build()
                placed = self._placed(hosts, 0.2 * seconds) or []
            routes.background = background_of(problem, placed)
            near_old_plan = self._old is not None and failures % 4 < 3
            routes.restore(self._old) if self._old is not None and near_old_plan else routes.build()
            for _ in (routes.refine if near_old_plan else routes.explore)(0.5 * seconds):
                pass
            crowded = self._pack(routes.best(), placed, 0.3 * seconds) if math.isfinite(routes.best_value) else None
            failures = 0 if crowded == set() else failures + 1
            routes.learn(crowded)

    def _pack(self, solution: Solution, placed: list[Placed], seconds: float) -> set[int] | None:
        """Puts a routing's instances on hosts, and offers the plan. Returns the sites where they did not fit."""
        problem, (traffic, _) = self.problem, step_loads(self.problem, solution.ways)
        load = np.bincount(
            np.array(list(traffic), int),
            list(traffic.values()),
            problem.pool_count + len(problem.network.head),
        )
        pooled = [
            one
            for pool, count in solution.instances.items()
            for one in problem.pool_instances(pool, count, traffic[pool])
        ]
        if not (pooled or problem.deployed):
            return set() if self.incumbent.offer(solution) else None
        hosts = HostSearch(problem, problem.deployed + pooled, self.random, self.timer, load[problem.pool_count :])
        hosts.packing.money += load @ np.concatenate([problem.pools.unit_cost, problem.network.unit_cost])
        if problem.old_plan:
            hosts.packing.max_moves -= problem.old_plan.pool_moves(solution.instances)
        if problem.network.wait_factor.any():  # a connection that moved could slow the routes
            hosts.keep_sites(placed)
        hosts.build(placed)
        if (packed := self._placed(hosts, seconds)) is None:
            return hosts.overloaded_sites() or {one.site for one in pooled}
        return set() if self.incumbent.offer(Solution(solution.instances, solution.ways, packed)) else None
