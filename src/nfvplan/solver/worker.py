"""One search from start to deadline: runs of growing length, each offering its best plan to the incumbent."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack

import numpy as np

from nfvplan.core.solution import Solution
from nfvplan.solver import schedule
from nfvplan.solver.background import running_rebate
from nfvplan.solver.exact.formulation import Formulation, model_size
from nfvplan.solver.exact.polishing import Polisher
from nfvplan.solver.exact.prover import Prover
from nfvplan.solver.guidance import favoured_sites, instances_worth_trying
from nfvplan.solver.hosts.search import HostSearch
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.joint import JointSearch
from nfvplan.solver.routes.refitting import Refitter
from nfvplan.solver.routes.search import RouteSearch
from nfvplan.solver.warm_start import routing_of, with_idle_instances

Routes = RouteSearch | JointSearch


class Worker:
    def __init__(self, incumbent: Incumbent, number: int, share: float = 1.0, second_proof: bool = False) -> None:
        self._second_proof = second_proof
        self.incumbent, self.problem, self.timer = incumbent, incumbent.problem, incumbent.timer(share)
        self.random = np.random.default_rng([incumbent.settings.seed, number])
        self._explored, self._total = 0, self.timer.left()

    def run(self) -> None:
        problem = self.problem
        if self.timer.left() <= 0:
            return
        if not problem.flow_specs:
            self._search_hosts()
        elif problem.deployed or problem.pools_need_hosts:
            self._search_routes(JointSearch(problem, self.random, self.timer))
        else:
            self._search_routes(RouteSearch(problem, self.random, self.timer))

    def _runs(self, longest: Callable[[], float]) -> Iterator[tuple[float, bool]]:
        """The length of each run, and whether it is the last."""
        seconds = schedule.FIRST_RUN
        while (left := self.timer.left()) > 1e-3:
            last = left < schedule.LAST_RUN * seconds
            yield (left if last else seconds), last
            seconds = min(schedule.RUN_GROWTH * seconds, max(schedule.FIRST_RUN, longest()))

    def _follow(
        self, run: Iterator[None], value: Callable[[], float], offer: Callable[[bool], None], again: bool = False
    ) -> None:
        """Offers a run's best plan as it goes, and at its end if it is new or wanted `again`. `offer` is told which."""
        incumbent, due, offered = self.incumbent, self.timer.now(), math.inf
        timed = incumbent.settings.iterations is None
        for _ in run:
            if self.timer.now() >= due and value() < min(offered, incumbent.objective):
                offered, started = value(), time.monotonic()
                offer(False)
                pause = schedule.SEARCH_PER_OFFER * (time.monotonic() - started) * timed
                due = self.timer.now() + schedule.OFFER_PAUSE + pause
        if value() < (math.inf if again else offered) and value() <= incumbent.objective * (1 + 1e-5) + 1e-5:
            offer(True)

    def _search_routes(self, search: Routes) -> None:
        problem, incumbent = self.problem, self.incumbent
        old = routing_of(problem, problem.old_plan.baseline.plan) if problem.old_plan.baseline else None
        search.build() if old is None else search.restore(old)
        self._follow_routes(search, iter(()), 0.0)
        polisher = Polisher(incumbent, self.random)
        splits = isinstance(search, RouteSearch) and bool(problem.flows.split.any())
        splits = splits and model_size(problem) <= schedule.AFFORDABLE

        def longest() -> float:
            usual = max(schedule.ROUTE_RUN_COOLINGS * search.seconds_to_cool, schedule.ROUTE_RUN_SHARE * self._total)
            return usual * self.random.uniform(0.6, 1.4)

        refitter = Refitter(search if isinstance(search, RouteSearch) else search.routes, incumbent.settings.iterations)
        for number, (seconds, last) in enumerate(self._runs(longest)):
            if number > 0 and incumbent.solution is not None and refitter.suits:
                self._search_fleets(search, refitter)
                return
            if old is not None and (number < 3 or problem.old_plan.restrains):
                self._follow_routes(search, self._run_near(old, search, seconds, number), seconds)
            else:
                self._follow_routes(search, self._route_run(search, seconds, number, last), seconds)
            polishing_seconds = seconds * (schedule.POLISHING_PER_RUN if problem.flows.split.all() else 1)
            if splits and math.isfinite(search.best_value):
                polisher.settle(search.best())
                polisher.explore(polishing_seconds)
            if number == 0 and self._second_proof and isinstance(search, RouteSearch):
                polisher.explore(model_size(problem) / schedule.POLISHED_PER_SECOND - polishing_seconds)
                self._prove_by_counts()

    def _search_fleets(self, search: Routes, refitter: Refitter) -> None:
        """Short runs choose sites, and the fleet model takes over from those that end well."""
        timer, values = self.timer, list[float]()
        seconds = max(schedule.SITE_RUN_SECONDS, refitter.search.heavy_count / schedule.SITE_RUN_PACE)
        self._wait_for_guidance(search, seconds)
        while (left := timer.left()) > 1e-3:
            late = bool(values) and left < schedule.LAST_REFITTING_SHARE * self._total + seconds
            if not late:
                self._follow_routes(search, self._site_run(search, min(left, seconds)), seconds)
                values.append(search.best_value)
            if late or len(values) == schedule.FIRST_SITE_RUNS:
                self._take_up_best(search)
                self._refit(search, refitter, seconds)
            elif len(values) > schedule.FIRST_SITE_RUNS and values[-1] <= (1 + schedule.REFITTING_GAP) * min(values):
                self._refit(search, refitter, seconds)
            seconds = min(schedule.SITE_RUN_GROWTH * seconds, max(seconds, search.seconds_to_cool))

    def _wait_for_guidance(self, search: Routes, seconds: float) -> None:
        """Before runs of so many seconds, it makes brief ones until the relaxation has opened sites."""
        end = self.timer.now() + min(schedule.GUIDE_RUNS * seconds, schedule.GUIDE_SHARE * self._total)
        while not self.incumbent.opened_sites and self.timer.now() < end and self.timer.left() > 0:
            self._follow_routes(search, search.explore(2 * schedule.FIRST_RUN), 0.0)

    def _take_up_best(self, search: Routes) -> None:
        if (best := self.incumbent.solution) is not None:
            search.restore(best)
        self._follow_routes(search, search.refine(schedule.FIRST_RUN), 0.0)

    def _refit(self, search: Routes, refitter: Refitter, seconds: float) -> None:
        """Again and again, while that improves the best plan."""
        while refitter.suits and (left := self.timer.left()) > 1e-3:
            before = self.incumbent.objective
            self._follow_routes(search, refitter.run(min(left, max(seconds, schedule.REFITTING_SECONDS))), seconds)
            if self.incumbent.objective >= (1 - schedule.REFITTING_GAIN) * before:
                return

    def _site_run(self, search: Routes, seconds: float) -> Iterator[None]:
        """From a new plan, which mostly keeps to the sites that the relaxation opens now and then."""
        guided = bool(self.incumbent.opened_sites) and self.random.random() < schedule.GUIDED_CHANCE
        with ExitStack() as stack:
            if guided and isinstance(search, RouteSearch):
                stack.enter_context(search.confined(instances_worth_trying(self.incumbent)))
            search.build(next(favoured_sites(self.incumbent, self.random)) if guided else None)
            if isinstance(search, RouteSearch) and search.routing.unrouted:  # some flow reaches none of those sites
                stack.close()
                search.restore_routes(search.routing.routes)
            yield from search.explore(seconds)

    def _follow_routes(self, search: Routes, run: Iterator[None], seconds: float) -> None:
        incumbent = self.incumbent

        def offer(at_end: bool) -> None:
            if isinstance(search, RouteSearch):
                incumbent.offer(search.best())
                return
            started, before = time.monotonic(), incumbent.objective
            search.packing_seconds = max(0.0, min(schedule.PACKING_SHARE * seconds, self.timer.left())) * at_end
            solution = search.best()
            incumbent.offer(solution, time.monotonic() - started - search.packing_seconds)
            if incumbent.objective < before and incumbent.solution is solution:
                search.note_objective(incumbent.objective)

        self._follow(run, lambda: search.best_value, offer, isinstance(search, JointSearch))

    def _prove_by_counts(self) -> None:
        """Races the first proof, which branches on single pools. Either can be several times faster."""
        formulation = Formulation(self.problem)
        formulation.pools.add_counts()
        Prover(self.incumbent, formulation).prove(schedule.SECOND_PROOF_SHARE * self.timer.left())

    def _route_run(self, search: Routes, seconds: float, number: int, last: bool) -> Iterator[None]:
        """Refines the best plan, or explores from a new one."""
        best, guided = self.incumbent.solution, bool(self.incumbent.opened_sites) and self.random.random() < 0.5
        if best is None and number and isinstance(search, JointSearch):
            search.build()  # with what the failed packings have taught
        if number == 0 or best is None:
            return search.explore(seconds)
        hurried = seconds < schedule.HURRIED * search.seconds_to_cool
        if hurried and (search.has_steps or not guided):
            search.restore(best)
            return search.explore(seconds)
        late = search.has_steps and self.timer.left() < schedule.REFINING_SHARE * self._total
        if ((last or late) and self._explored) or (
            self._explored > 1 and self.random.random() < schedule.REFINING_CHANCE
        ):
            search.restore(best)
            return search.refine(seconds)
        self._explored += not hurried
        if guided:
            search.build_best(favoured_sites(self.incumbent, self.random), schedule.CHOOSING_SHARE * seconds)
            return search.explore((1 - schedule.CHOOSING_SHARE) * seconds, 0.5 if search.has_steps else 0.15)
        search.build()
        return search.explore(seconds)

    def _run_near(self, old: Solution, search: Routes, seconds: float, number: int) -> Iterator[None]:
        """Refines the old plan or the best. Where the old one cannot be mended, builds anew on its sites."""
        best = self.incumbent.solution
        if self.incumbent.plan is None and number % 3 == 2:
            search.build(set(self.problem.pools.site[list(old.instances)].tolist()) if number % 2 else None)
        else:
            search.restore(best if best is not None and self.random.random() < 0.7 else old)
        yield from search.explore(seconds, 0.5) if number % 4 == 3 else search.refine(seconds)
        if math.isinf(search.best_value) and isinstance(search, RouteSearch):
            for padded in with_idle_instances(self.problem, search.current()):
                self.incumbent.offer(padded)

    def _search_hosts(self) -> None:
        problem = self.problem
        running = [one for pool, count in problem.running.items() for one in problem.pool_instances(pool, count, 0.0)]
        search = HostSearch(problem, problem.deployed + running, self.random, self.timer)
        search.packing.money += running_rebate(problem)

        def offer(_: bool) -> None:
            self.incumbent.offer(Solution(problem.running, placed=search.best()))

        search.build()
        self._follow(iter(()), lambda: search.best_value, offer)
        longest = min(schedule.LONGEST_HOST_RUN, schedule.HOST_RUN_SHARE * self.timer.left())
        for number, (seconds, _) in enumerate(self._runs(lambda: longest)):
            squeeze = search.has_fixed_costs and (number % 2 == 0 or (search.only_fixed_costs and number % 6 != 5))
            run = search.improve(seconds, self.random.uniform(0.15, 0.7) if number else 0.1, squeeze)
            self._follow(run, lambda: search.best_value, offer)
