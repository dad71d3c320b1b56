"""Runs the exact model, round by round, and reports its plans and bounds."""

import math
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from nfvplan.core.problem import Problem
from nfvplan.solver.exact.formulation import Formulation
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.exact.linear import Backend, Job, Terms, total
from nfvplan.solver.incumbent import Board

CUTOFF_GAP = 5e-5  # half the gap at which a plan counts as optimal
ROUNDS_PER_SECOND = 20
RESTART_WITHIN = 1.5  # seconds
OUTSCALED = 0.01


def is_whole(problem: Problem) -> bool:
    """Whether the model needs no continuous variable, so that CP-SAT can solve it."""
    sharing = problem.pools_need_hosts and problem.pools.per_mbps.any()
    queues = problem.pools.service_rate.any() or (problem.streams and problem.network.wait_factor.any())
    return not (problem.flows.split.any() or sharing or queues)


def cpsat() -> Backend:
    from nfvplan.solver.exact.cpsat import run_cpsat  # takes half a second to load

    return run_cpsat


class Prover:
    def __init__(self, board: Board, formulation: Formulation, backend: Backend = run_highs, threads: int = 1) -> None:
        self.board, self.formulation, self.backend, self.threads = board, formulation, backend, threads
        self.exhausted = self._restarting = False
        self._known = math.inf  # the best objective that the running solver is aware of
        problem = formulation.problem
        # Only with split flows does the rest of a solution follow quickly from its pools.
        self._takes_news = problem.flows.split.all() and not (
            problem.deployed or formulation.restricted or formulation.waits.queues
        )

    def _job(self, objective: Terms, seconds: float) -> Job:
        board, repeatable = self.board, self.board.settings.iterations is not None
        return Job(
            objective,
            seconds=board.remaining() if repeatable else min(seconds, board.remaining()),
            effort=seconds if repeatable else math.inf,
            should_stop=lambda: board.remaining() <= 0,
            on_solution=self._offer,
            threads=1 if repeatable else self.threads,
            seed=board.settings.seed,
        )

    def _offer(self, values: NDArray[Any]) -> None:
        if self.board.offer(self.formulation.solution(values)):
            self._known = min(self._known, total(self.formulation.totals.objective(), values))

    def prove(self, seconds: float) -> None:
        """Can be called again, and then goes on with the cuts found so far."""
        board, formulation, pace = self.board, self.formulation, self.board.pace()
        end = pace.now() + seconds
        while not (self.exhausted or board.settled) and board.remaining() > 0 and pace.now() < end:
            job = self._job(formulation.totals.objective(), end - pace.now())
            job.cutoff = board.cutoff(CUTOFF_GAP)
            job.only_proof = formulation.strengthen and math.isfinite(job.cutoff) and not formulation.restricted
            self._known = board.objective
            if self._takes_news:
                job.news, job.should_stop = self._news, lambda: board.remaining() <= 0 or board.settled
                job.cutoff_as_row = False  # a dense row that slows every node
            else:
                job.should_stop = self._stop_or_restart()
            if not formulation.restricted:
                job.on_bound = lambda bound: board.raise_bound(min(bound, formulation.excluded), "the exact model")
            outscaled = self._stop_if_outscaled(job)
            values, bound, finished = self.backend(formulation.model, job)
            pace.count(1 / ROUNDS_PER_SECOND / pace.SECONDS_PER_ITERATION)
            job.on_bound(bound)
            if values is not None:
                self._offer(values)
            latency_counts = formulation.problem.rules.latency_weight > 0
            if not outscaled() and (values is None or not formulation.refine(values, latency_counts)):
                self.exhausted = finished
                if not self._restarting:
                    return

    def _stop_if_outscaled(self, job: Job) -> Callable[[], bool]:
        """A solver that was scaled for far larger objectives than the best plan's must start again to tell it apart."""
        dearest = max((abs(cost) for _, cost in job.objective), default=0.0)
        scaled_for, should_stop = job.cutoff if math.isfinite(job.cutoff) else dearest, job.should_stop

        def outscaled() -> bool:
            return self.board.objective < OUTSCALED * scaled_for

        job.should_stop = lambda: should_stop() or outscaled()
        return outscaled

    def _news(self) -> dict[int, float]:
        if self.board.solution is None or self.board.objective >= self._known * (1 - 1e-6):
            return {}
        self._known = self.board.objective
        return self.formulation.outline(self.board.solution)

    def _stop_or_restart(self) -> Callable[[], bool]:
        """Early in a run, a much better plan from a search is worth starting again for."""
        board, self._restarting = self.board, False
        early = board.elapsed() + RESTART_WITHIN * self.formulation.strengthen * (board.settings.iterations is None)

        def should_stop() -> bool:
            outdone = board.objective - board.bound < 0.8 * (self._known - board.bound)
            self._restarting |= outdone and board.elapsed() < early and not self.formulation.restricted
            return board.remaining() <= 0 or board.settled or self._restarting

        return should_stop

    def break_ties(self, seconds: float) -> None:
        """Among plans as good as the best, looks for fewer moves, then lower distance, then latency, then cost."""
        board, formulation, pace = self.board, self.formulation, self.board.pace()
        totals, rules, end = formulation.totals, formulation.problem.rules, pace.now() + seconds
        model = totals.model
        model.at_most(totals.objective(), board.objective * (1 + 1e-9))
        weights = {
            "moves": formulation.problem.homes.move_cost,
            "distance": rules.distance_weight,
            "latency": rules.latency_weight,
            "cost": rules.cost_weight,
        }
        for name, terms in zip(
            weights, (totals.moves, totals.distance, totals.latency, totals.cost + totals.fixed_cost), strict=True
        ):
            already_least = weights[name] == sum(weights.values())
            while not already_least and board.figure(name) > 0 and board.remaining() > 0 and pace.now() < end:
                job = self._job(terms, end - pace.now())
                job.cutoff = board.figure(name) * (1 - 2 * CUTOFF_GAP)
                values = self.backend(model, job).values
                pace.count(1 / ROUNDS_PER_SECOND / pace.SECONDS_PER_ITERATION)
                if values is not None:
                    self._offer(values)
                if values is None or not formulation.waits.refine(
                    values, name == "latency" or rules.latency_weight > 0
                ):
                    break
            model.at_most(terms, board.figure(name) * (1 + 1e-9))
