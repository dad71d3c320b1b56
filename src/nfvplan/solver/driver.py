"""The default method: decides which parts to run, and on which core."""

import time
from typing import Any

from nfvplan.jit.kernels import Kernel
from nfvplan.solver.bounds import configurations
from nfvplan.solver.bounds.knapsack import fill
from nfvplan.solver.bounds.pricing import solve_subproblems
from nfvplan.solver.hosts.annealing import work_on_hosts
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.obstacles import find_obstacles
from nfvplan.solver.proofs import SMALL, TINY, Proofs
from nfvplan.solver.routes.annealing import work_on_routes
from nfvplan.solver.supervisor import side_by_side
from nfvplan.solver.warm_start import heal
from nfvplan.solver.worker import Worker

TIE_BREAKING = 1.0  # seconds


def solve_auto(incumbent: Incumbent) -> None:
    problem = incumbent.problem
    if obstacle := next(find_obstacles(problem), None):
        incumbent.obstacle, incumbent.reason = obstacle, f"{obstacle.cause}. {obstacle.advice}."
        incumbent.raise_bound(float("inf"), "a cheap test")
        return
    proofs = Proofs(incumbent)
    proofs.floor()
    if problem.old_plan and problem.deployed and not incumbent.settled:
        heal(incumbent, 0.3 * incumbent.timer().left())
    kernels: list[Kernel[Any, Any]] = [work_on_routes, solve_subproblems] if problem.flow_specs else []
    kernels += [work_on_hosts] if problem.deployed or problem.pools_need_hosts else []
    kernels += [fill] if configurations.suits(problem) else []
    waiting = incumbent.settings.iterations is None and any(kernel.needs_compiling for kernel in kernels)
    if proofs.size <= (SMALL if waiting else TINY):
        proofs.prover.prove(min(0.4 * incumbent.timer().left(), 4.0 if waiting else 0.5))
    if not incumbent.settled and incumbent.remaining() > 0 and (incumbent.settings.may_compile or not waiting):
        incumbent.prepare(kernels)
        _search_and_prove(incumbent, proofs)
    if incumbent.settled and incumbent.plan is not None and proofs.size <= SMALL and not incumbent.settings.first_plan:
        proofs.prover.break_ties(TIE_BREAKING * (1 if proofs.size <= TINY else 0.3))


def _search_and_prove(incumbent: Incumbent, proofs: Proofs) -> None:
    settings = incumbent.settings
    if settings.iterations is not None:  # one after the other, so that nothing depends on timing
        Worker(incumbent, 0).run()
        proofs.run(0.5)
        return

    def prove_then_search() -> None:
        patience = time.monotonic() + min(0.05 * settings.time_limit, 0.5)
        if incumbent.problem.deployed and proofs.size <= SMALL and not settings.first_plan:
            proofs.relax_deployments(0.1)  # where nothing fits, no plan will come
        while incumbent.solution is None and not incumbent.settled and time.monotonic() < patience:
            time.sleep(0.01)  # a plan to compare with makes every proof shorter
        time.sleep(0.05 * (not incumbent.settled))
        if not incumbent.settled:
            proofs.run(1.0)
        if incumbent.timer().left() > 0:
            Worker(incumbent, 1).run()

    if settings.threads == 1:
        Worker(incumbent, 0, share=0.2).run()
        proofs.run(0.4)
        Worker(incumbent, 1).run()
    else:
        racing = proofs.suits_counting
        searches = [Worker(incumbent, n, second_proof=racing and n == 0).run for n in (0, *range(2, settings.threads))]
        side_by_side(incumbent, [*searches, prove_then_search])
