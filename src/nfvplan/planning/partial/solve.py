"""Plans all the work if it can, and otherwise the largest part.

The plain solve gets the whole time limit, as it would without `--partial`. The search for a part starts once that solve
has proven that there is no plan or, at half speed beside it, once it has gone without one for a while.
"""

import threading
import time
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

from nfvplan.core.problem import Problem
from nfvplan.methods.registry import Method
from nfvplan.methods.runner import run_method
from nfvplan.model.baseline import Baseline
from nfvplan.model.crashes import describe_crash
from nfvplan.model.errors import InputError
from nfvplan.model.plan import LeftOut, MoreAtMost, Plan, Progress
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import restricted
from nfvplan.planning.partial.search import PartSearch
from nfvplan.planning.partial.work import Item
from nfvplan.solver.incumbent import Incumbent, Settings
from nfvplan.solver.obstacles import find_obstacles
from nfvplan.solver.supervisor import warn
from nfvplan.solver.timer import Timer

# Shares of the time limit:
PATIENCE = 0.2  # before the search for a part starts beside the plain solve
CHOOSING = 0.7  # of the time that is then left; the rest lowers the part's objective
TOPPING_UP = 0.07


class PartialAnswer(NamedTuple):
    incumbent: Incumbent
    left_out: list[LeftOut]
    more_at_most: list[MoreAtMost]


def solve_part(method: Method, resolved: Resolved, settings: Settings, baseline: Baseline | None) -> PartialAnswer:
    """What has no plan even alone is left out first."""
    hopeless = _hopeless(Problem(resolved))
    resolved = Resolved(restricted(resolved.scenario, left_out=hopeless)) if hopeless else resolved
    incumbent, left_out, more = _Race(method, resolved, settings, baseline).run()
    return PartialAnswer(incumbent, hopeless + left_out, more)


def _hopeless(problem: Problem) -> list[LeftOut]:
    counts = {one.name: one.count for one in problem.scenario.deployments}
    found = {(one.demand, one.deployment): one.cause for one in find_obstacles(problem) if one.demand or one.deployment}
    return [
        LeftOut(demand=demand, deployment=deployment, instances=counts.get(deployment or ""), reason=cause)
        for (demand, deployment), cause in found.items()
    ]


class _Race:
    def __init__(self, method: Method, resolved: Resolved, settings: Settings, baseline: Baseline | None) -> None:
        self.method, self.resolved, self.settings, self.baseline = method, resolved, settings, baseline
        self.stop_whole, self.whole_ended, self.stop_part = (threading.Event() for _ in range(3))
        self.worker = ThreadPoolExecutor(1)
        self.part: Future[PartialAnswer] | None = None
        self.latest = Progress(0.0, None, 0.0)
        self.all_fits = False
        self._rested = time.monotonic()

    def run(self) -> PartialAnswer:
        try:
            whole = run_method(
                self.method,
                self.resolved,
                replace(self.settings, on_progress=self._watch, stop=self.stop_whole),
                self.baseline,
            )
            self.whole_ended.set()
            if self.stop_whole.is_set() and not self.all_fits:
                self.stop_part.set()
            if not self.all_fits and (whole.plan is not None or (self.part is None and self.stop_part.is_set())):
                return PartialAnswer(whole, [], [])
            answer = self._await(self.part or self._start(whole.elapsed()))
            answer.incumbent.warnings += whole.warnings
            return answer
        finally:
            self.stop_part.set()
            self.whole_ended.set()
            self.worker.shutdown(wait=False)

    def _watch(self, now: Progress) -> None:
        self.settings.on_progress(now)
        if self.settings.stop.is_set():
            self.stop_whole.set()
        if now.objective is not None and not self.all_fits:
            self.stop_part.set()
        elif (
            self.part is None and self.settings.iterations is None and now.seconds > PATIENCE * self.settings.time_limit
        ):
            self.part = self._start(now.seconds)

    def _start(self, elapsed: float) -> Future[PartialAnswer]:
        quiet = replace(self.settings, on_progress=lambda now: setattr(self, "latest", now), stop=self.stop_part)
        self._rested = time.monotonic()
        return self.worker.submit(self._plan_part, replace(quiet, started=time.monotonic() - elapsed))

    def _await(self, part: Future[PartialAnswer]) -> PartialAnswer:
        while not part.done():
            try:
                wait([part], 0.1)
                self.settings.on_progress(self.latest)
            except KeyboardInterrupt:
                self.settings.stop.set()
            if self.settings.stop.is_set():
                self.stop_part.set()
        return part.result()

    def _rest(self) -> None:
        """For as long as it has worked, while the plain solve runs."""
        self.whole_ended.wait(time.monotonic() - self._rested)
        self._rested = time.monotonic()

    def _solve(self, clock: Incumbent, resolved: Resolved, settings: Settings, start: Plan | None = None) -> Incumbent:
        threads = settings.threads if self.whole_ended.is_set() or self.all_fits else 1
        incumbent = run_method(self.method, resolved, replace(settings, threads=threads), self.baseline, start)
        clock.discount(incumbent.compile_seconds)
        return incumbent

    def _plan_part(self, settings: Settings) -> PartialAnswer:
        clock, warnings = Incumbent(Problem(self.resolved, self.baseline), settings), list[str]()

        def repack(items: Collection[Item], seconds: float) -> Plan | None:
            self.latest = Progress(clock.elapsed(), None, 0.0)
            trial = replace(settings, first_plan=True, on_progress=lambda _: None, started=time.monotonic())
            if settings.iterations is None:
                trial = replace(trial, time_limit=max(0.01, seconds))
            else:
                iterations = max(1, int(seconds / Timer.SECONDS_PER_ITERATION))
                trial = replace(trial, time_limit=max(0.01, clock.remaining()), iterations=iterations)
            return self._solve(clock, search.work.only(items), trial).plan

        search = PartSearch(clock, CHOOSING, repack, self._rest)
        try:
            search.run()
        except InputError:
            raise
        except Exception as error:
            warn(warnings, f"The search for the largest part ended on {describe_crash(error)}. Please report it.")
        answer = self._lower_objective(clock, search)
        answer.incumbent.warnings += warnings
        return answer

    def _lower_objective(self, clock: Incumbent, search: PartSearch) -> PartialAnswer:
        """A tighter packing may make room for more, and then the larger part is planned in turn."""
        settings, work = clock.settings, search.work
        while True:
            kept = search.best.kept
            if len(kept) == len(work.items):
                self.all_fits = True
                self.stop_whole.set()
            limit = settings.time_limit * (1 if self.all_fits else 1 - TOPPING_UP)
            started = time.monotonic() - clock.elapsed()
            incumbent = self._solve(
                clock, work.only(kept), replace(settings, time_limit=limit, started=started), search.best.plan
            )
            if self.all_fits or incumbent.plan is None:
                return PartialAnswer(incumbent, work.left_out(kept), [])
            left_out = search.top_up(incumbent.plan, lambda: clock.elapsed() > settings.time_limit)
            if len(search.best.kept) == len(kept):
                return PartialAnswer(incumbent, left_out, search.bound.entries(search.worth))
