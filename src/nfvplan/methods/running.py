"""Runs one method on one scenario."""

import math

from nfvplan.checker.verdict import Verdict
from nfvplan.methods.registry import Method
from nfvplan.model.errors import InputError
from nfvplan.model.memory import collector_paused
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.solver.board import Board, Settings
from nfvplan.solver.problem import Problem
from nfvplan.solver.solution import Solution
from nfvplan.solver.supervisor import final_plan, supervise

MOST_THREADS = 256


def run_method(method: Method, resolved: Resolved, settings: Settings) -> tuple[Plan, Verdict | None]:
    """The plan and, if it holds one, the checker's figures."""
    require_sensible(settings)
    method.require_support(resolved)
    with collector_paused():
        board = Board(Problem(resolved), settings)
        if resolved.streams or board.problem.deployed:
            supervise(board, method.load())
        else:
            board.offer(Solution())
    return final_plan(board, method.name), board.verdict


def require_sensible(settings: Settings) -> None:
    if not 0 < settings.time_limit < math.inf:
        raise InputError(f"the time limit is {settings.time_limit}; give a number of seconds above 0")
    if not 1 <= settings.threads <= MOST_THREADS:
        raise InputError(f"the number of threads is {settings.threads}; give 1 to {MOST_THREADS}")
    if settings.iterations is not None and settings.iterations < 1:
        raise InputError(f"the number of iterations is {settings.iterations}; give 1 or more")
    if settings.seed < 0:
        raise InputError(f"the seed is {settings.seed}; give 0 or more")
