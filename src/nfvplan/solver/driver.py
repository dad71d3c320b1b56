"""The default method: decides which parts to run, and on which core."""

import time
from typing import Any

from nfvplan.jit.kernels import Kernel
from nfvplan.solver.bounds import configurations
from nfvplan.solver.bounds.knapsack import fill
from nfvplan.solver.bounds.pricing import trade
from nfvplan.solver.hosts.annealing import work_on_hosts
from nfvplan.solver.incumbent import Board
from nfvplan.solver.obstacles import find_obstacles
from nfvplan.solver.proofs import SMALL, TINY, Proofs
from nfvplan.solver.routes.annealing import work_on_routes
from nfvplan.solver.supervisor import side_by_side
from nfvplan.solver.warm_start import heal
from nfvplan.solver.worker import Lane

TIE_BREAKING = 1.0  # seconds


def solve_auto(board: Board) -> None:
    problem = board.problem
    if obstacle := next(find_obstacles(problem), None):
        board.obstacle, board.reason = obstacle, f"{obstacle.cause}. {obstacle.advice}."
        board.raise_bound(float("inf"), "a cheap test")
        return
    proofs = Proofs(board)
    proofs.floor()
    if problem.homes and problem.deployed and not board.settled:
        heal(board, 0.3 * board.pace().left())
    kernels: list[Kernel[Any, Any]] = [work_on_routes, trade] if problem.streams else []
    kernels += [work_on_hosts] if problem.deployed or problem.pools_need_hosts else []
    kernels += [fill] if configurations.suits(problem) else []
    waiting = board.settings.iterations is None and any(kernel.needs_compiling for kernel in kernels)
    if proofs.size <= (SMALL if waiting else TINY):
        proofs.prover.prove(min(0.4 * board.pace().left(), 4.0 if waiting else 0.5))
    if not board.settled and board.remaining() > 0 and (board.settings.may_compile or not waiting):
        board.prepare(kernels)
        _search_and_prove(board, proofs)
    if board.settled and board.plan is not None and proofs.size <= SMALL and not board.settings.first_plan:
        proofs.prover.break_ties(TIE_BREAKING * (1 if proofs.size <= TINY else 0.3))


def _search_and_prove(board: Board, proofs: Proofs) -> None:
    settings = board.settings
    if settings.iterations is not None:  # one after the other, so that nothing depends on timing
        Lane(board, 0).run()
        proofs.run(0.5)
        return

    def prove_then_search() -> None:
        patience = time.monotonic() + min(0.05 * settings.time_limit, 0.5)
        if board.problem.deployed and proofs.size <= SMALL and not settings.first_plan:
            proofs.relax_deployments(0.1)  # where nothing fits, no plan will come
        while board.solution is None and not board.settled and time.monotonic() < patience:
            time.sleep(0.01)  # a plan to compare with makes every proof shorter
        time.sleep(0.05 * (not board.settled))
        if not board.settled:
            proofs.run(1.0)
        if board.pace().left() > 0:
            Lane(board, 1).run()

    if settings.threads == 1:
        Lane(board, 0, share=0.2).run()
        proofs.run(0.4)
        Lane(board, 1).run()
    else:
        racing = proofs.suits_counting
        searches = [Lane(board, n, second_proof=racing and n == 0).run for n in (0, *range(2, settings.threads))]
        side_by_side(board, [*searches, prove_then_search])
