"""Why there is no plan: a small set of things that conflict, and a small change that is shown to give one."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from nfvplan.checker.moves import count_moves
from nfvplan.checker.plan import check_plan
from nfvplan.methods.registry import find_method
from nfvplan.methods.runner import run_method
from nfvplan.model.plan import Plan
from nfvplan.planning.constraints import (
    LATENCY_FACTOR,
    Constraint,
    Setting,
    by_failure,
    by_resource,
    constraints_of,
    loosened,
    work_of,
)
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.obstacles import Obstacle, find_obstacles, rounded_up

AFTER_OBSTACLE = 1.3  # seconds to test a remedy, where a cheap test has found the cause
SLOWER_WITH_FAILURES = 8
MOST_NAMED = 10


class OutOfTime(Exception):
    pass


class Trials:
    """Solves loosened copies of the scenario, until a deadline."""

    def __init__(self, incumbent: Incumbent, seconds: float) -> None:
        self.scenario, self.baseline = incumbent.problem.scenario, incumbent.problem.old_plan.baseline
        self.settings = replace(
            incumbent.settings, first_plan=True, iterations=None, may_compile=incumbent.obstacle is None
        )
        self.end, self.each = time.monotonic() + seconds, max(0.25, seconds / 8)
        self.plan: Plan | None = None  # the last one found

    def _solve(self, setting: Setting) -> Incumbent:
        if (left := self.end - time.monotonic()) <= 0 or self.settings.stop.is_set():
            raise OutOfTime
        quiet = replace(self.settings, time_limit=min(left, self.each), on_progress=lambda _: None)
        resolved, baseline = loosened(self.scenario, self.baseline, setting)
        incumbent = run_method(find_method("auto"), resolved, replace(quiet, started=time.monotonic()), baseline)
        self.end += incumbent.compile_seconds
        return incumbent

    def is_infeasible(self, setting: Setting) -> bool:
        return math.isinf(self._solve(setting).bound)

    def last_plan_fits(self, setting: Setting) -> bool:
        if self.plan is None:
            return False
        if time.monotonic() > self.end + self.each:
            raise OutOfTime
        resolved, baseline = loosened(self.scenario, self.baseline, setting)
        if baseline and baseline.max_moves is not None and count_moves(baseline.plan, self.plan) > baseline.max_moves:
            return False
        return check_plan(resolved, self.plan).valid

    def has_plan(self, setting: Setting) -> bool:
        if self.last_plan_fits(setting):
            return True
        found = self._solve(setting).plan
        self.plan = found or self.plan
        return found is not None


def explain(incumbent: Incumbent) -> str:
    problem, obstacle = incumbent.problem, incumbent.obstacle
    constraints = constraints_of(problem.resolved, problem.old_plan.baseline, problem.inventory.resources)
    left = incumbent.settings.time_limit - incumbent.elapsed()
    if obstacle is not None:
        obstacles = list(find_obstacles(problem)) or [obstacle]  # which may be that of a failure
        subjects = {one.demand for one in obstacles} | {one.resource for one in obstacles}
        likely = [constraint for constraint in constraints if constraint.subject and constraint.subject in subjects]
        factor = [one for one in constraints if one.subject == LATENCY_FACTOR and "latency_factor" in obstacle.advice]
        seconds = AFTER_OBSTACLE * (SLOWER_WITH_FAILURES if problem.scenario.survive else 1)
        remedy = _remedy(Trials(incumbent, min(seconds, left)), [factor, likely, constraints])
        return f"{_causes(obstacles)} {remedy or f'{obstacle.advice}.'}"
    work, rules = work_of(problem.scenario), by_resource(constraints, problem.inventory.resources)
    scenario, failures = by_failure(problem.scenario)
    seconds = (AFTER_OBSTACLE + 0.01 * len(work + rules)) * (SLOWER_WITH_FAILURES if failures else 1)
    seconds = min(left, max(seconds, 3 * (incumbent.elapsed() - 1)))
    trials = Trials(incumbent, seconds / 2)
    trials.scenario = scenario
    # Dropping work first makes each later trial smaller, but a short list of work is a fair cause as it is.
    conflict = _conflict(trials, failures + (work + rules if len(work) > MOST_NAMED else rules + work))
    conflict.sort(key=set(rules).__contains__)
    alone = [[constraint] for constraint in reversed(conflict) if constraint in set(constraints)]
    for resource in (
        constraint.subject for constraint in conflict if constraint.subject in problem.inventory.resources
    ):
        alone.append([constraint for constraint in constraints if constraint.subject == resource])
    remedy = _remedy(Trials(incumbent, seconds / 2), [*alone[:MOST_NAMED], constraints])
    cause = f"No plan meets these together: {_listed([constraint.statement for constraint in conflict])}."
    return f"{cause} {remedy or 'Loosen or drop one of them.'}"


def _causes(obstacles: list[Obstacle]) -> str:
    alone = [one for one in obstacles if one.demand or one.deployment]  # the sums mean little beside these
    causes = list(dict.fromkeys(one.cause for one in alone or obstacles))
    more = f" There are {len(causes) - 3:,} more such causes." if len(causes) > 3 else ""
    return " ".join(f"{cause}." for cause in causes[:3]) + more


def _listed(items: list[str]) -> str:
    if len(items) > MOST_NAMED:
        items = [*items[: MOST_NAMED - 1], f"{len(items) - MOST_NAMED + 1:,} more"]
    return "; ".join(items[:-1]) + "; and " * (len(items) > 1) + items[-1]


def _pare(needed: dict[Constraint, float], holds: Callable[[dict[Constraint, float]], bool]) -> None:
    """Takes out as many as it can while `holds` stays true of the rest: in halves, and the first ones first."""
    groups = [list(needed)]
    while groups:
        group = groups.pop()
        tried = set(group)
        if len(group) < len(needed) and holds(
            {constraint: value for constraint, value in needed.items() if constraint not in tried}
        ):
            for constraint in group:
                del needed[constraint]
        elif len(group) > 1:
            groups += [group[len(group) // 2 :], group[: len(group) // 2]]


def _conflict(trials: Trials, constraints: list[Constraint]) -> list[Constraint]:
    """It is proven that these have no plan, even with all the others gone."""
    needed = dict.fromkeys(constraints, math.inf)
    with suppress(OutOfTime):
        _pare(
            needed,
            lambda rest: trials.is_infeasible(
                {constraint: math.inf for constraint in constraints if constraint not in rest}
            ),
        )
    return list(needed)


def _remedy(trials: Trials, candidates: list[list[Constraint]]) -> str | None:
    """Loosens the first set of constraints that gives a plan, and tightens them again as far as a plan is found."""
    setting: dict[Constraint, float] = {}
    with suppress(OutOfTime):
        sets = (dict.fromkeys(constraints, math.inf) for constraints in candidates if constraints)
        setting = next(filter(trials.has_plan, sets), {})
        _pare(setting, trials.has_plan)
    if not 0 < len(setting) <= MOST_NAMED:
        return None
    with suppress(OutOfTime):
        for works in (trials.last_plan_fits, trials.has_plan):
            for constraint in (constraint for constraint in setting if constraint.value is not None):
                _tighten(trials, setting, constraint, works)
    if any(math.isinf(value) and constraint.value == 0 for constraint, value in setting.items()):
        return None
    return f"It fits if you {_listed([constraint.advice(value) for constraint, value in setting.items()])}."


def _tighten(
    trials: Trials, setting: dict[Constraint, float], constraint: Constraint, works: Callable[[Setting], bool]
) -> None:
    """Bisects over values of up to three digits, the roundest first."""
    low = constraint.value or 0.0
    if math.isinf(setting[constraint]):
        values = (min(constraint.most, _rounded(constraint, low + (low or 1) * 4**power)) for power in range(20))
        setting[constraint] = next(
            (one for one in values if trials.last_plan_fits(setting | {constraint: one})), math.inf
        )
    while math.isfinite(high := setting[constraint]):
        centre = (low + high) / 2
        middles = [math.ceil(centre)] if constraint.whole else [float(f"{centre:.{digits}g}") for digits in (1, 2, 3)]
        if (
            middle := next((one for one in middles if max(low, 0.009 * (not constraint.value)) < one < high), None)
        ) is None:
            return
        if works(setting | {constraint: middle}):
            setting[constraint] = middle
        else:
            low = middle


def _rounded(constraint: Constraint, value: float) -> float:
    return math.ceil(value) if constraint.whole else rounded_up(value)
