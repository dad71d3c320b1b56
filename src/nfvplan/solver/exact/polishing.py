"""Improves a plan with exact models over a few sites. It finds plans, and proves nothing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from nfvplan.solver.board import Board
from nfvplan.solver.exact.formulation import Formulation
from nfvplan.solver.exact.highs import load_highs
from nfvplan.solver.exact.prover import Prover
from nfvplan.solver.problem.flows import NOWHERE
from nfvplan.solver.problem.network import graph
from nfvplan.solver.solution import Solution

QUICK = 0.6  # seconds: the number of pools to try grows while a model is solved within this


class Polisher:
    def __init__(self, board: Board, random: np.random.Generator) -> None:
        self.board, self.problem, self.random, self.pace = board, board.problem, random, board.pace()
        self.extra_pools = 30.0
        self._promise: NDArray[Any] | None = None

    def _sites_of(self, solution: Solution) -> NDArray[Any]:
        """By site: 1 where the plan runs something, and a half where it passes."""
        problem, weight = self.problem, np.zeros(self.problem.site_count)
        arcs = [step - problem.pool_count for way in solution.ways for step in way.steps if step >= problem.pool_count]
        weight[problem.network.head[arcs]] = weight[problem.network.tail[arcs]] = 0.5
        weight[problem.pools.site[list(solution.instances)]] = 1.0
        return weight

    def _relaxed_sites(self) -> NDArray[Any]:
        """The sites of the linear relaxation, which sees the whole network."""
        if self._promise is None:
            formulation = Formulation(self.problem)
            solver = load_highs(
                formulation.model, formulation.model.dense(formulation.totals.objective()), relaxed=True
            )
            solver.setOptionValue("time_limit", max(0.01, self.board.remaining()))
            solver.run()
            values = np.array(solver.getSolution().col_value)
            relaxed = Solution({pool: 1 for pool, flag in formulation.pools.is_open.items() if values[flag] > 0.02})
            relaxed.ways = formulation.flows.ways(values)
            self._promise = self._sites_of(relaxed)
        return self._promise

    def _solve(self, solution: Solution, allowed: NDArray[Any], seconds: float) -> bool:
        """Says whether the model was solved to the end."""
        problem, network, flows = self.problem, self.problem.network, self.problem.flows
        allowed[list(solution.instances)] = True
        ends = np.unique(
            np.concatenate([problem.pools.site[allowed], flows.source, flows.target[flows.target != NOWHERE]])
        )
        arcs = np.zeros(len(network.head), bool)
        arcs[
            [step - problem.pool_count for way in solution.ways for step in way.steps if step >= problem.pool_count]
        ] = True
        for weights in (network.unit_cost + 1e-9 * network.idle_delay, network.idle_delay):
            for parents in dijkstra(graph(network, weights + 1e-12), indices=ends, return_predecessors=True)[1]:
                on_a_way, sites = np.zeros(problem.site_count, bool), ends
                while len(sites := sites[~on_a_way[sites] & (parents[sites] >= 0)]):
                    on_a_way[sites], sites = True, parents[sites]
                arcs |= on_a_way[network.head] & (parents[network.head] == network.tail)
        prover = Prover(self.board, Formulation(problem, np.concatenate([allowed, arcs])))
        prover.prove(seconds)
        return prover.exhausted

    def settle(self, solution: Solution) -> None:
        """The search splits a flow in equal parts. This splits it freely, over the same pools."""
        self._solve(solution, np.zeros(self.problem.pool_count, bool), QUICK)

    def explore(self, seconds: float) -> None:
        """First tries every function at the relaxation's sites, then random pools near the best plan."""
        problem, end = self.problem, self.pace.now() + seconds
        while (solution := self.board.solution) is not None and (
            left := min(self.pace.left(), end - self.pace.now())
        ) > 0:
            if self._promise is None:
                self._solve(
                    solution,
                    self._relaxed_sites()[problem.pools.site] > 0,
                    min(left, max(3 * QUICK, left / 2)),
                )
                continue
            weight = self._sites_of(solution) + 0.5 * self._promise
            beside = np.bincount(problem.network.head, weight[problem.network.tail] >= 1, problem.site_count) > 0
            weight += beside * 2 / max(1, beside.sum())
            weight = (weight * self.random.exponential(size=len(weight)))[problem.pools.site] * (problem.pools.most > 0)
            allowed = self.random.random(problem.pool_count) < self.extra_pools * weight / (weight.sum() or 1.0)
            finished = self._solve(solution, allowed, min(left, QUICK))
            self.extra_pools = min(problem.pool_count, self.extra_pools * (1.15 if finished else 0.8))
            self.pace.count(QUICK / self.pace.SECONDS_PER_ITERATION)
