"""The incumbent, where the solver's parts meet: the best checked plan, the best bound, and the clock."""

import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

from nfvplan.checker.moves import count_moves
from nfvplan.checker.plan import check_plan
from nfvplan.checker.verdict import Verdict
from nfvplan.core.problem import Problem
from nfvplan.core.solution import Solution, to_plan
from nfvplan.jit.arrays import Flags
from nfvplan.jit.kernels import Kernel
from nfvplan.model.plan import OPTIMALITY_GAP, Plan, Progress
from nfvplan.solver.bounds.register import Register
from nfvplan.solver.obstacles import Obstacle
from nfvplan.solver.timer import Timer


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Settings:
    time_limit: float = 30.0
    seed: int = 0
    threads: int = field(default_factory=usable_cores)
    iterations: int | None = None
    on_progress: Callable[[Progress], None] = lambda progress: None
    on_note: Callable[[str], None] = lambda note: None
    on_compiling: Callable[[float], None] = lambda seconds: None
    stop: threading.Event = field(default_factory=threading.Event)
    first_plan: bool = False  # whether any plan will do
    may_compile: bool = True
    started: float = field(default_factory=time.monotonic)


class Incumbent:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.solution: Solution | None = None
        self.plan: Plan | None = None
        self.verdict: Verdict | None = None
        self.rejected: Verdict | None = None
        self.opened_sites: list[Flags] = []  # by site: whether the relaxation opened it, at each of its last steps
        self.moves = 0
        self.bounds = Register()  # like `objective`, with the cost of moves
        self.objective_bounds = Register()  # without it
        self.forced_cost = problem.old_plan.move_cost and problem.old_plan.move_cost * problem.old_plan.forced(
            problem.deployed
        )
        self.step = 0.0  # every plan's objective is a multiple of this
        self.reason: str | None = None
        self.obstacle: Obstacle | None = None
        self.history: list[Progress] = []
        self.offer_seconds = 0.0  # what the last check took
        self.compile_seconds = 0.0
        self.meanwhile: Callable[[], None] = lambda: None  # looks for a plan without compiled code
        self.closed = False
        self.errors: list[BaseException] = []
        self.warnings: list[str] = []
        self._started = settings.started
        self._paused_at: float | None = None
        self._lock = threading.Lock()

    @property
    def objective(self) -> float:
        """What is minimised: the scenario's objective, and the cost of moves."""
        return self.figure("objective") + self.problem.old_plan.move_cost * self.moves

    @property
    def bound(self) -> float:
        return self.bounds.best

    @property
    def objective_bound(self) -> float:
        return self.objective_bounds.best

    @property
    def discredited(self) -> dict[str, float]:
        return self.objective_bounds.discredited | self.bounds.discredited

    @property
    def compiling_for(self) -> float | None:
        """The seconds since the clock was stopped, if it is."""
        paused_at = self._paused_at
        return None if paused_at is None else time.monotonic() - paused_at

    def figure(self, name: str) -> float:
        return math.inf if self.verdict is None else self.moves if name == "moves" else getattr(self.verdict, name)

    @property
    def settled(self) -> bool:
        """Whether the best plan is proven optimal, or it is proven that there is none."""
        if self.settings.first_plan and self.plan is not None:
            return True
        return self.bound >= self.objective * (1 - OPTIMALITY_GAP)

    def cutoff(self, gap: float) -> float:
        """Once no plan can lie below this, the best one is proven."""
        return min(self.objective * (1 - gap), self.objective - 0.99 * self.step)

    def elapsed(self) -> float:
        return (self._paused_at or time.monotonic()) - self._started

    def remaining(self) -> float:
        if self.closed or self.settings.stop.is_set():
            return 0.0
        return self.settings.time_limit - self.elapsed()

    def prepare(self, kernels: list[Kernel[Any, Any]]) -> None:
        """Compiles what has not been compiled yet, with the clock stopped. The first kernel is the largest."""
        if not any(kernel.needs_compiling for kernel in kernels):
            return
        self.settings.on_note("Compiling the search, once. That takes 10 to 20 s, outside the time limit.")
        self._paused_at = time.monotonic()
        try:
            with kernels[0].compiling_aside() if self.settings.threads > 1 else nullcontext():
                self.meanwhile()
                for kernel in kernels[1:]:
                    kernel.prepare()
            kernels[0].prepare()
        finally:
            self.discount(time.monotonic() - self._paused_at)
            self._paused_at = None

    def discount(self, compile_seconds: float) -> None:
        self.compile_seconds += compile_seconds
        self._started += compile_seconds

    def timer(self, share: float = 1.0) -> Timer:
        """Ends on a proof, and early enough to check one more plan. With a `share` of the time left, sooner."""
        spared = (1 - share) * self.remaining()
        return Timer(
            lambda: 0.0 if self.settled else self.remaining() - self.offer_seconds, self.settings.iterations, spared
        )

    def offer(self, solution: Solution, seconds_to_make: float = 0.0) -> bool:
        """Checks a plan and keeps it if it is the best. Says whether it was valid."""
        start = time.monotonic() - seconds_to_make
        valid = self.offer_plan(to_plan(self.problem, solution), solution)
        self.offer_seconds = time.monotonic() - start
        return valid

    def offer_plan(self, plan: Plan, solution: Solution | None = None) -> bool:
        verdict = check_plan(self.problem.resolved, plan)
        self.rejected = self.rejected if verdict.valid else verdict
        old_plan = self.problem.old_plan
        moves = count_moves(old_plan.baseline.plan, plan) if old_plan.baseline else 0
        valid = verdict.valid and moves <= old_plan.max_moves
        with self._lock:
            if valid and not self.closed and self._is_better(verdict, moves):
                self.solution, self.plan, self.verdict, self.moves = solution, plan, verdict, moves
                self._record()
        return valid

    def _is_better(self, verdict: Verdict, moves: int) -> bool:
        pairs = [(verdict.objective + self.problem.old_plan.move_cost * moves, self.objective), (moves, self.moves)]
        pairs += [(getattr(verdict, name), self.figure(name)) for name in ("distance", "latency", "cost")]
        for offered, best in pairs:
            if not math.isclose(offered, best, rel_tol=1e-8):
                return offered < best
        return False

    def raise_objective_bound(self, bound: float, source: str) -> None:
        """For a bound that knows nothing of moves."""
        with self._lock:
            if not self.closed:
                self.objective_bounds.note(bound, source)
        self.raise_bound(bound + self.forced_cost, source)

    def raise_bound(self, bound: float, source: str) -> None:
        """An infinite bound proves that there is no plan."""
        if self.step and math.isfinite(bound):
            bound = self.step * math.ceil(bound / self.step * (1 - 1e-6) - 1e-4)
        with self._lock:
            if not self.closed:
                before = self.bound
                self.bounds.note(bound, source)
                if self.bound > before:
                    self._record()

    def take_over(self, other: "Incumbent", excluded: float) -> None:
        """From an incumbent whose problem lacks some plans, none of which has an objective below `excluded`."""
        self.discount(other.compile_seconds)
        self.warnings += other.warnings
        self.bounds.discredited |= other.discredited
        for source, bound in other.objective_bounds.by_source.items():
            self.raise_objective_bound(min(bound, excluded), source)
        for source, bound in other.bounds.by_source.items():
            self.raise_bound(min(bound, excluded), source)
        if other.plan is not None:
            self.offer_plan(other.plan)
        self.history = [point._replace(bound=min(point.bound, excluded)) for point in other.history]

    def _record(self) -> None:
        self.bounds.confront(self.objective)
        self.objective_bounds.confront(self.figure("objective"))
        if self.discredited:
            self.history = [point._replace(bound=min(point.bound, self.bound)) for point in self.history]
        objective = None if self.verdict is None else self.objective
        point = Progress(round(self.elapsed(), 3), objective, min(self.bound, self.objective, 1e300))
        recent = self.history[-2:]
        same_plan = len(recent) == 2 and all(earlier.objective == objective for earlier in recent)
        if same_plan and point.seconds - recent[0].seconds < 0.02 * self.settings.time_limit:
            self.history.pop()
        self.history.append(point)

    def progress(self) -> Progress:
        return Progress(
            self.elapsed(), None if self.verdict is None else self.objective, min(self.bound, self.objective)
        )

    def close(self) -> None:
        with self._lock:
            self.closed = True
