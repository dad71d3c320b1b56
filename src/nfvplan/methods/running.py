"""Runs one method on one scenario."""

import math

from nfvplan.methods.registry import Method
from nfvplan.model.baseline import Baseline
from nfvplan.model.errors import InputError
from nfvplan.model.memory import collector_paused
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.solver.board import Board, Settings
from nfvplan.solver.problem import Problem
from nfvplan.solver.solution import Solution
from nfvplan.solver.supervisor import supervise

MOST_THREADS = 256
REPLANNING = ("auto", "milp", "cp-sat")


def run_method(
    method: Method, resolved: Resolved, settings: Settings, baseline: Baseline | None = None, start: Plan | None = None
) -> Board:
    """`start` is a plan to beat."""
    require_sensible(settings)
    method.require_support(resolved)
    if baseline is not None and method.name not in REPLANNING:
        raise InputError(f"the method {method.name} cannot start from a plan; use {', '.join(REPLANNING)}")
    with collector_paused():
        board = Board(Problem(resolved, baseline), settings)
        for plan in filter(None, (baseline.plan if baseline else None, start)):
            board.offer_plan(Plan(pools=plan.pools, routes=plan.routes, vms=plan.vms, connections=plan.connections))
        board.rejected = None
        if resolved.streams or board.problem.deployed:
            supervise(board, method.load())
        else:
            board.offer(Solution())
    return board


def require_sensible(settings: Settings) -> None:
    if not 0 < settings.time_limit < math.inf:
        raise InputError(f"the time limit is {settings.time_limit}; give a number of seconds above 0")
    if not 1 <= settings.threads <= MOST_THREADS:
        raise InputError(f"the number of threads is {settings.threads}; give 1 to {MOST_THREADS}")
    if settings.iterations is not None and settings.iterations < 1:
        raise InputError(f"the number of iterations is {settings.iterations}; give 1 or more")
    if settings.seed < 0:
        raise InputError(f"the seed is {settings.seed}; give 0 or more")
