"""The default method: decides which parts to run, and on which core. `schedule.py` says for how long."""

import time
from typing import Any

from nfvplan.core.problem import Problem
from nfvplan.jit.kernels import Kernel
from nfvplan.solver import schedule
from nfvplan.solver.bounds import configurations
from nfvplan.solver.bounds.knapsack import fill
from nfvplan.solver.bounds.pricing import solve_subproblems
from nfvplan.solver.hosts.annealing import work_on_hosts
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.obstacles import find_obstacles
from nfvplan.solver.proofs import Proofs
from nfvplan.solver.routes.annealing import work_on_routes
from nfvplan.solver.supervisor import side_by_side
from nfvplan.solver.warm_start import heal
from nfvplan.solver.worker import Worker


def meets_obstacle(incumbent: Incumbent) -> bool:
    if obstacle := next(find_obstacles(incumbent.problem), None):
        incumbent.obstacle, incumbent.reason = obstacle, f"{obstacle.cause}. {obstacle.advice}."
        incumbent.raise_bound(float("inf"), "a cheap test")
    return obstacle is not None


def kernels_for(problem: Problem) -> list[Kernel[Any, Any]]:
    kernels: list[Kernel[Any, Any]] = [work_on_routes, solve_subproblems] if problem.flow_specs else []
    kernels += [work_on_hosts] if problem.deployed or problem.pools_need_hosts or not problem.flow_specs else []
    return kernels + [fill] * configurations.suits(problem)


def solve_auto(incumbent: Incumbent) -> None:
    problem, settings = incumbent.problem, incumbent.settings
    if meets_obstacle(incumbent):
        return
    proofs = Proofs(incumbent)
    proofs.floor()
    if problem.old_plan and problem.deployed and not incumbent.settled:
        heal(incumbent, schedule.HEALING_SHARE * incumbent.timer().left())
    kernels = kernels_for(problem)
    uncompiled = settings.iterations is None and any(kernel.needs_compiling for kernel in kernels)
    if proofs.size <= (schedule.SMALL if uncompiled else schedule.TINY):
        seconds = schedule.FIRST_PROOF_SECONDS_UNCOMPILED if uncompiled else schedule.FIRST_PROOF_SECONDS
        proofs.prover.prove(min(schedule.FIRST_PROOF_SHARE * incumbent.timer().left(), seconds))
    if not incumbent.settled and incumbent.remaining() > 0 and (settings.may_compile or not uncompiled):
        incumbent.prepare(kernels)
        _search_and_prove(incumbent, proofs)
    if incumbent.settled and incumbent.plan is not None and proofs.size <= schedule.SMALL and not settings.first_plan:
        tiny = proofs.size <= schedule.TINY
        proofs.prover.break_ties(schedule.TIE_BREAKING_SECONDS_TINY if tiny else schedule.TIE_BREAKING_SECONDS_SMALL)


def _search_and_prove(incumbent: Incumbent, proofs: Proofs) -> None:
    settings = incumbent.settings
    if settings.iterations is not None:  # one after the other, so that nothing depends on timing
        Worker(incumbent, 0).run()
        proofs.run(schedule.PROOF_SHARE_WITH_ITERATIONS)
    elif settings.threads == 1:
        Worker(incumbent, 0, schedule.FIRST_SEARCH_SHARE).run()
        proofs.run(schedule.PROOF_SHARE_ON_ONE_CORE)
        Worker(incumbent, 1).run()
    else:
        racing = proofs.suits_counting
        searches = [Worker(incumbent, n, second_proof=racing and n == 0).run for n in (0, *range(2, settings.threads))]
        side_by_side(incumbent, [*searches, lambda: _prove_then_search(incumbent, proofs)])


def _prove_then_search(incumbent: Incumbent, proofs: Proofs) -> None:
    settings = incumbent.settings
    patience = time.monotonic() + min(schedule.WAITING_SHARE * settings.time_limit, schedule.WAITING_SECONDS)
    if incumbent.problem.deployed and proofs.size <= schedule.SMALL and not settings.first_plan:
        proofs.relax_deployments(schedule.QUICK_BOUND_SECONDS)
    while incumbent.solution is None and not incumbent.settled and time.monotonic() < patience:
        time.sleep(0.01)
    if not incumbent.settled:
        time.sleep(schedule.SETTLING_SECONDS)
        proofs.run(1.0)
    Worker(incumbent, 1).run()
