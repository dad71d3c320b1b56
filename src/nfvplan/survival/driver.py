"""The default method where a plan must serve periods or survive failures: which parts run, and on which core."""

import time
from typing import Any

from nfvplan.core.problem.outages import Outages
from nfvplan.jit.kernels import Kernel
from nfvplan.solver import schedule
from nfvplan.solver.backups.annealing import work_on_backups
from nfvplan.solver.backups.periods import first_periods
from nfvplan.solver.driver import kernels_for, meets_obstacle
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.supervisor import side_by_side
from nfvplan.survival.obstacles import find_fatal, find_overfull, solve_each
from nfvplan.survival.proofs import SurvivalProofs
from nfvplan.survival.worker import Worker

BOUNDING_SHARE = 0.25  # of one core's time
EXACT_SHARE = 0.5  # of it too, for a small model
TINY = 4 * schedule.TINY  # the size of a model with all its states, that is tried before any search
FEW_FAILURES = 30  # so many are each tested for an obstacle at the outset


def solve_surviving(incumbent: Incumbent) -> None:
    if meets_obstacle(incumbent):
        return
    outages = Outages(incumbent.problem)
    proofs = SurvivalProofs(incumbent, outages)
    _search_and_prove(incumbent, outages, proofs)
    done = (incumbent.settled or proofs.exhausted) and incumbent.plan is not None
    if done and proofs.size <= TINY and not incumbent.settings.first_plan:
        proofs.break_ties(schedule.TIE_BREAKING_SECONDS_SMALL)


def _search_and_prove(incumbent: Incumbent, outages: Outages, proofs: SurvivalProofs) -> None:
    problem, settings = incumbent.problem, incumbent.settings
    proofs.plain.floor()
    if problem.scenario.periods and problem.flow_specs:
        find_overfull(incumbent, first_periods(problem))
    if len(outages.all) <= FEW_FAILURES and incumbent.plan is None:
        find_fatal(incumbent, outages.all)
    kernels: list[Kernel[Any, Any]] = kernels_for(problem) + [work_on_backups] * bool(problem.flow_specs)
    uncompiled = settings.iterations is None and any(kernel.needs_compiling for kernel in kernels)
    if not incumbent.settled and proofs.size <= (schedule.SMALL if uncompiled else TINY):
        proofs.prove(
            min(schedule.FIRST_PROOF_SHARE * incumbent.timer().left(), schedule.FIRST_PROOF_SECONDS_UNCOMPILED)
        )
    if incumbent.settled or proofs.exhausted or incumbent.remaining() <= 0 or (uncompiled and not settings.may_compile):
        return
    incumbent.prepare(kernels)
    if settings.iterations is not None or settings.threads == 1:
        Worker(incumbent, outages, 0, 1.0 if settings.iterations else 1 - EXACT_SHARE).run()
        _prove_then_search(incumbent, outages, proofs)
    else:
        searches = [Worker(incumbent, outages, number).run for number in (0, *range(2, settings.threads))]
        side_by_side(incumbent, [*searches, lambda: _prove_then_search(incumbent, outages, proofs)])


def _prove_then_search(incumbent: Incumbent, outages: Outages, proofs: SurvivalProofs) -> None:
    settings = incumbent.settings
    patience = time.monotonic() + schedule.WAITING_SHARE * settings.time_limit
    while (
        settings.iterations is None and incumbent.plan is None and not incumbent.settled and time.monotonic() < patience
    ):
        time.sleep(0.01)  # Python's lock is best left to the first plan
    seconds = incumbent.timer().left()
    solve_each(incumbent, outages.all, BOUNDING_SHARE * seconds)
    proofs.count_spares(BOUNDING_SHARE * seconds)
    if proofs.size <= schedule.SMALL and incumbent.timer().left() > 0:
        proofs.prove(EXACT_SHARE * seconds)
    if settings.iterations is None:
        Worker(incumbent, outages, 1).run()
