"""Runs the exact model, round by round, and reports its plans and bounds."""

import math
from collections.abc import Callable

from nfvplan.core.problem import Problem
from nfvplan.jit.arrays import Floats
from nfvplan.solver.exact.formulation import Formulation
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.exact.linear import Backend, Job, Terms, total
from nfvplan.solver.incumbent import Incumbent

CUTOFF_GAP = 5e-5  # half the gap at which a plan counts as optimal
ROUNDS_PER_SECOND = 20
RESTART_WITHIN = 1.5  # seconds
OUTSCALED = 0.01


def is_whole(problem: Problem) -> bool:
    """Whether the model needs no continuous variable, so that CP-SAT can solve it."""
    sharing = problem.pools_need_hosts and problem.pools.per_mbps.any()
    queues = problem.pools.service_rate.any() or (problem.flow_specs and problem.network.queue_weight.any())
    return not (problem.flows.split.any() or sharing or queues)


def cpsat() -> Backend:
    from nfvplan.solver.exact.cpsat import run_cpsat  # takes half a second to load

    return run_cpsat


class Prover:
    def __init__(
        self, incumbent: Incumbent, formulation: Formulation, backend: Backend = run_highs, threads: int = 1
    ) -> None:
        self.incumbent, self.formulation, self.backend, self.threads = incumbent, formulation, backend, threads
        self.exhausted = self._restarting = False
        self._known = math.inf  # the best objective that the running solver is aware of
        problem = formulation.problem
        # Only with split flows does the rest of a solution follow quickly from its pools.
        self._takes_news = problem.flows.split.all() and not (
            problem.deployed or formulation.restricted or formulation.waits.queues
        )

    def _job(self, objective: Terms, seconds: float) -> Job:
        incumbent, repeatable = self.incumbent, self.incumbent.settings.iterations is not None
        return Job(
            objective,
            seconds=incumbent.remaining() if repeatable else min(seconds, incumbent.remaining()),
            effort=seconds if repeatable else math.inf,
            should_stop=lambda: incumbent.remaining() <= 0,
            on_solution=self._offer,
            threads=1 if repeatable else self.threads,
            seed=incumbent.settings.seed,
        )

    def _offer(self, values: Floats) -> None:
        if self.incumbent.offer(self.formulation.solution(values)):
            self._known = min(self._known, total(self.formulation.totals.objective(), values))

    def prove(self, seconds: float) -> None:
        """Can be called again, and then goes on with the cuts found so far."""
        incumbent, formulation, timer = self.incumbent, self.formulation, self.incumbent.timer()
        end = timer.now() + seconds
        while not (self.exhausted or incumbent.settled) and incumbent.remaining() > 0 and timer.now() < end:
            job = self._job(formulation.totals.objective(), end - timer.now())
            job.cutoff = incumbent.cutoff(CUTOFF_GAP)
            job.only_proof = formulation.strengthen and math.isfinite(job.cutoff) and not formulation.restricted
            self._known = incumbent.objective
            if self._takes_news:
                job.news, job.should_stop = self._news, lambda: incumbent.remaining() <= 0 or incumbent.settled
                job.cutoff_as_row = False  # a dense row that slows every node
            else:
                job.should_stop = self._stop_or_restart()
            if not formulation.restricted:
                job.on_bound = lambda bound: incumbent.raise_bound(min(bound, formulation.excluded), "the exact model")
            outscaled = self._stop_if_outscaled(job)
            values, bound, finished = self.backend(formulation.model, job)
            timer.count(1 / ROUNDS_PER_SECOND / timer.SECONDS_PER_ITERATION)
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
            return self.incumbent.objective < OUTSCALED * scaled_for

        job.should_stop = lambda: should_stop() or outscaled()
        return outscaled

    def _news(self) -> dict[int, float]:
        if self.incumbent.solution is None or self.incumbent.objective >= self._known * (1 - 1e-6):
            return {}
        self._known = self.incumbent.objective
        return self.formulation.outline(self.incumbent.solution)

    def _stop_or_restart(self) -> Callable[[], bool]:
        """Early in a run, a much better plan from a search is worth starting again for."""
        incumbent, self._restarting = self.incumbent, False
        early = incumbent.elapsed() + RESTART_WITHIN * self.formulation.strengthen * (
            incumbent.settings.iterations is None
        )

        def should_stop() -> bool:
            outdone = incumbent.objective - incumbent.bound < 0.8 * (self._known - incumbent.bound)
            self._restarting |= outdone and incumbent.elapsed() < early and not self.formulation.restricted
            return incumbent.remaining() <= 0 or incumbent.settled or self._restarting

        return should_stop

    def break_ties(self, seconds: float) -> None:
        """Among plans as good as the best, looks for fewer moves, then lower distance, then latency, then cost."""
        incumbent, formulation, timer = self.incumbent, self.formulation, self.incumbent.timer()
        totals, rules, end = formulation.totals, formulation.problem.rules, timer.now() + seconds
        model = totals.model
        model.at_most(totals.objective(), incumbent.objective * (1 + 1e-9))
        weights = {
            "moves": formulation.problem.old_plan.move_cost,
            "distance": rules.distance_weight,
            "latency": rules.latency_weight,
            "cost": rules.cost_weight,
        }
        for name, terms in zip(
            weights, (totals.moves, totals.distance, totals.latency, totals.cost + totals.fixed_cost), strict=True
        ):
            already_least = weights[name] == sum(weights.values())
            while not already_least and incumbent.figure(name) > 0 and incumbent.remaining() > 0 and timer.now() < end:
                job = self._job(terms, end - timer.now())
                job.cutoff = incumbent.figure(name) * (1 - 2 * CUTOFF_GAP)
                values = self.backend(model, job).values
                timer.count(1 / ROUNDS_PER_SECOND / timer.SECONDS_PER_ITERATION)
                if values is not None:
                    self._offer(values)
                if values is None or not formulation.waits.refine(
                    values, name == "latency" or rules.latency_weight > 0
                ):
                    break
            model.at_most(terms, incumbent.figure(name) * (1 + 1e-9))
