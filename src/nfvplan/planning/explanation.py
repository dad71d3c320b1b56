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
from nfvplan.planning.constraints import Knob, Setting, by_resource, knobs_of, loosened, work_of
from nfvplan.solver.incumbent import Board
from nfvplan.solver.obstacles import Obstacle, find_obstacles, rounded_up

AFTER_OBSTACLE = 1.3  # seconds to test a remedy, where a cheap test has found the cause
MOST_NAMED = 10


class OutOfTime(Exception):
    pass


class Trials:
    """Solves loosened copies of the scenario, until a deadline."""

    def __init__(self, board: Board, seconds: float) -> None:
        self.scenario, self.baseline = board.problem.scenario, board.problem.homes.baseline
        self.settings = replace(board.settings, first_plan=True, iterations=None, may_compile=board.obstacle is None)
        self.end, self.each = time.monotonic() + seconds, max(0.25, seconds / 8)
        self.plan: Plan | None = None  # the last one found

    def _solve(self, setting: Setting) -> Board:
        if (left := self.end - time.monotonic()) <= 0 or self.settings.stop.is_set():
            raise OutOfTime
        quiet = replace(self.settings, time_limit=min(left, self.each), on_progress=lambda _: None)
        resolved, baseline = loosened(self.scenario, self.baseline, setting)
        board = run_method(find_method("auto"), resolved, replace(quiet, started=time.monotonic()), baseline)
        self.end += board.compile_seconds
        return board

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


def explain(board: Board) -> str:
    problem, obstacle = board.problem, board.obstacle
    knobs = knobs_of(problem.resolved, problem.homes.baseline, problem.inventory.resources)
    left = board.settings.time_limit - board.elapsed()
    if obstacle is not None:
        obstacles = list(find_obstacles(problem))
        subjects = {one.demand for one in obstacles} | {one.resource for one in obstacles}
        likely = [knob for knob in knobs if knob.subject and knob.subject in subjects]
        remedy = _remedy(Trials(board, min(AFTER_OBSTACLE, left)), [likely, knobs])
        return f"{_causes(obstacles)} {remedy or f'{obstacle.advice}.'}"
    work, rules = work_of(problem.scenario), by_resource(knobs, problem.inventory.resources)
    seconds = min(left, max(AFTER_OBSTACLE + 0.01 * len(work + rules), 3 * (board.elapsed() - 1)))
    # Dropping work first makes each later trial smaller, but a short list of work is a fair cause as it is.
    conflict = _conflict(Trials(board, seconds / 2), work + rules if len(work) > MOST_NAMED else rules + work)
    conflict.sort(key=set(rules).__contains__)
    alone = [[knob] for knob in reversed(conflict) if knob in set(knobs)]
    for resource in (knob.subject for knob in conflict if knob.subject in problem.inventory.resources):
        alone.append([knob for knob in knobs if knob.subject == resource])
    remedy = _remedy(Trials(board, seconds / 2), [*alone[:MOST_NAMED], knobs])
    cause = f"No plan meets these together: {_listed([knob.statement for knob in conflict])}."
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


def _pare(needed: dict[Knob, float], holds: Callable[[dict[Knob, float]], bool]) -> None:
    """Takes out as many as it can while `holds` stays true of the rest: in halves, and the first ones first."""
    groups = [list(needed)]
    while groups:
        group = groups.pop()
        tried = set(group)
        if len(group) < len(needed) and holds({knob: value for knob, value in needed.items() if knob not in tried}):
            for knob in group:
                del needed[knob]
        elif len(group) > 1:
            groups += [group[len(group) // 2 :], group[: len(group) // 2]]


def _conflict(trials: Trials, knobs: list[Knob]) -> list[Knob]:
    """It is proven that these have no plan, even with all the others gone."""
    needed = dict.fromkeys(knobs, math.inf)
    with suppress(OutOfTime):
        _pare(needed, lambda rest: trials.is_infeasible({knob: math.inf for knob in knobs if knob not in rest}))
    return list(needed)


def _remedy(trials: Trials, candidates: list[list[Knob]]) -> str | None:
    """Loosens the first set of knobs that gives a plan, and tightens them again as far as a plan is found."""
    setting: dict[Knob, float] = {}
    with suppress(OutOfTime):
        sets = (dict.fromkeys(knobs, math.inf) for knobs in candidates if knobs)
        setting = next(filter(trials.has_plan, sets), {})
        _pare(setting, trials.has_plan)
    if not 0 < len(setting) <= MOST_NAMED:
        return None
    with suppress(OutOfTime):
        for works in (trials.last_plan_fits, trials.has_plan):
            for knob in (knob for knob in setting if knob.value is not None):
                _tighten(trials, setting, knob, works)
    if any(math.isinf(value) and knob.value == 0 for knob, value in setting.items()):
        return None
    return f"It fits if you {_listed([knob.advice(value) for knob, value in setting.items()])}."


def _tighten(trials: Trials, setting: dict[Knob, float], knob: Knob, works: Callable[[Setting], bool]) -> None:
    """Bisects over values of up to three digits, the roundest first."""
    low = knob.value or 0.0
    if math.isinf(setting[knob]):
        values = (min(knob.most, _rounded(knob, low + (low or 1) * 4**power)) for power in range(20))
        setting[knob] = next((one for one in values if trials.last_plan_fits(setting | {knob: one})), math.inf)
    while math.isfinite(high := setting[knob]):
        centre = (low + high) / 2
        middles = [math.ceil(centre)] if knob.whole else [float(f"{centre:.{digits}g}") for digits in (1, 2, 3)]
        if (middle := next((one for one in middles if max(low, 0.009 * (not knob.value)) < one < high), None)) is None:
            return
        if works(setting | {knob: middle}):
            setting[knob] = middle
        else:
            low = middle


def _rounded(knob: Knob, value: float) -> float:
    return math.ceil(value) if knob.whole else rounded_up(value)
