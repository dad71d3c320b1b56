"""Runs one method on one scenario."""

import math
from dataclasses import replace

from nfvplan.core.problem import Problem
from nfvplan.core.solution import Solution
from nfvplan.methods.registry import Method
from nfvplan.model.baseline import Baseline
from nfvplan.model.errors import InputError
from nfvplan.model.memory import collector_paused
from nfvplan.model.plan import DECISIONS, Plan, Progress
from nfvplan.model.resolved import Resolved
from nfvplan.solver.incumbent import Incumbent, Settings
from nfvplan.solver.limits import require_within_limits
from nfvplan.solver.prohibitive import Ordinary, without_prohibitive
from nfvplan.solver.schedule import WITHOUT_A_PLAN, WITHOUT_A_PROOF
from nfvplan.solver.supervisor import supervise

MOST_THREADS = 256
PROVING = REPLANNING = ("auto", "milp", "cp-sat")


def run_method(
    method: Method, resolved: Resolved, settings: Settings, baseline: Baseline | None = None, start: Plan | None = None
) -> Incumbent:
    """`start` is a plan to beat."""
    require_sensible(settings)
    method.require_support(resolved)
    if baseline is not None and method.name not in REPLANNING:
        raise InputError(f"the method {method.name} cannot start from a plan; use {', '.join(REPLANNING)}")
    with collector_paused():
        incumbent = new_incumbent(Problem(resolved, baseline), settings, start)
        if not (resolved.flow_specs or resolved.running or incumbent.problem.deployed):
            incumbent.offer(Solution())
            return incumbent
        require_within_limits(incumbent.problem)
        # A backup route pays nothing for its traffic, and a mean hides a peak, so there no price is prohibitive.
        if (
            method.name in PROVING
            and not incumbent.problem.has_states
            and (ordinary := without_prohibitive(incumbent.problem))
        ):
            incumbent.take_over(_run_ordinary(method, ordinary, settings, start), ordinary.excluded)
            if incumbent.settled or incumbent.remaining() <= 0:
                return incumbent
        supervise(incumbent, method.load(), forgiving=isinstance(method.entry, str))
    return incumbent


def new_incumbent(problem: Problem, settings: Settings, start: Plan | None = None) -> Incumbent:
    incumbent, baseline = Incumbent(problem, settings), problem.old_plan.baseline
    for plan in filter(None, (baseline.plan if baseline else None, start)):
        incumbent.offer_plan(Plan(**{key: getattr(plan, key) for key in DECISIONS}))
    incumbent.rejected = None
    return incumbent


def _run_ordinary(method: Method, ordinary: Ordinary, settings: Settings, start: Plan | None) -> Incumbent:
    """Solves without the prohibitive options, and leaves time for them unless they are shown to be of no use."""

    def watch(now: Progress) -> None:
        settings.on_progress(now._replace(bound=min(now.bound, ordinary.excluded)))
        share = WITHOUT_A_PLAN if incumbent.plan is None else WITHOUT_A_PROOF
        if now.seconds > share * settings.time_limit and (
            incumbent.plan is None or incumbent.objective > ordinary.excluded
        ):
            incumbent.close()

    incumbent = new_incumbent(ordinary.problem, replace(settings, on_progress=watch), start)
    supervise(incumbent, method.load())
    return incumbent


def require_sensible(settings: Settings) -> None:
    if not 0 < settings.time_limit < math.inf:
        raise InputError(f"the time limit is {settings.time_limit}; give a number of seconds above 0")
    if not 1 <= settings.threads <= MOST_THREADS:
        raise InputError(f"the number of threads is {settings.threads}; give 1 to {MOST_THREADS}")
    if settings.iterations is not None and settings.iterations < 1:
        raise InputError(f"the number of iterations is {settings.iterations}; give 1 or more")
    if settings.seed < 0:
        raise InputError(f"the seed is {settings.seed}; give 0 or more")
