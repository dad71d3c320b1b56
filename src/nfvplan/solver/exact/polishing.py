"""Improves a plan with exact models over a few sites. It finds plans, and proves nothing."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra

from nfvplan.core.problem.network import distances, graph
from nfvplan.core.problem.site_sets import ANYWHERE, sites_of
from nfvplan.core.solution import Solution
from nfvplan.jit.arrays import Flags, Floats, Ints
from nfvplan.solver.exact.formulation import Formulation
from nfvplan.solver.exact.highs import run_branching, run_highs, run_relaxation
from nfvplan.solver.exact.linear import Job
from nfvplan.solver.exact.prover import Prover
from nfvplan.solver.incumbent import Incumbent

QUICK = 0.6  # seconds: the number of pools to try grows while a model is solved within this
PATIENCE = 15  # regroupings in a row that gain nothing
FEW_ITERATIONS = 2_500


class Polisher:
    def __init__(self, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.incumbent, self.problem, self.random, self.timer = incumbent, incumbent.problem, random, incumbent.timer()
        self.extra_pools = 30.0
        # A count of nodes cannot stop a model at its root, so with few iterations none is begun.
        self._least = (
            0.0 if incumbent.settings.iterations is None else FEW_ITERATIONS * self.timer.SECONDS_PER_ITERATION
        )
        self._promise: Floats | None = None

    def _sites_of(self, solution: Solution) -> Floats:
        """By site: 1 where the plan runs something, and a half where it passes."""
        problem, weight = self.problem, np.zeros(self.problem.site_count)
        arcs = [step - problem.pool_count for way in solution.ways for step in way.steps if step >= problem.pool_count]
        weight[problem.network.head[arcs]] = weight[problem.network.tail[arcs]] = 0.5
        weight[problem.pools.site[list(solution.instances)]] = 1.0
        return weight

    def _relaxed_sites(self) -> Floats:
        """The sites of the linear relaxation, which sees the whole network."""
        if self._promise is None:
            formulation = Formulation(self.problem)
            job = Job(formulation.totals.objective(), self.incumbent.remaining(), 2 * self.incumbent.objective)
            relaxed = Solution()
            if (values := run_relaxation(formulation.model, job).values) is not None:
                relaxed.instances = {pool: 1 for pool, flag in formulation.pools.is_open.items() if values[flag] > 0.02}
                relaxed.ways = formulation.flows.ways(values)
            self._promise = self._sites_of(relaxed)
        return self._promise

    def _solve(
        self,
        solution: Solution,
        allowed: Flags,
        seconds: float,
        kept: dict[int, list[int]] | None = None,
        staying: Collection[int] = (),
    ) -> bool:
        """Says whether the model was solved to the end. The pools in `staying` may not close."""
        problem, network, flows = self.problem, self.problem.network, self.problem.flows
        allowed[list(solution.instances)] = True
        numbers = np.unique(np.append(flows.source, flows.target[flows.target != ANYWHERE]))
        ends = np.unique(np.concatenate([problem.pools.site[allowed], *(sites_of(flows.sets, one) for one in numbers)]))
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
        formulation = Formulation(problem, np.concatenate([allowed, arcs]), kept=kept)
        for pool in formulation.pools.is_open.keys() & set(staying):
            formulation.model.lower[formulation.pools.is_open[pool]] = 1.0
        prover = Prover(self.incumbent, formulation, run_branching if staying else run_highs)
        prover.prove(seconds)
        return prover.exhausted

    def settle(self, solution: Solution) -> None:
        """The search splits a flow in equal parts. This splits it freely, over the same pools."""
        self._solve(solution, np.zeros(self.problem.pool_count, bool), QUICK)

    def solve_at(self, sites: Collection[int], seconds: float) -> None:
        if min(seconds, self.timer.left()) > self._least:
            self._solve(Solution(), np.isin(self.problem.pools.site, list(sites)), seconds)
            self.timer.count(seconds / self.timer.SECONDS_PER_ITERATION)

    def _rounds(self, seconds: float) -> Iterator[tuple[Solution, float]]:
        """The best plan and the time left, until none is."""
        end = self.timer.now() + seconds
        while (
            self.incumbent.solution is not None
            and (left := min(self.timer.left(), end - self.timer.now())) > self._least
        ):
            yield self.incumbent.solution, left

    def explore(self, seconds: float) -> None:
        """First tries every function at the relaxation's sites, then random pools near the best plan."""
        problem = self.problem
        for solution, left in self._rounds(seconds):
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
            free = self._free_functions()[problem.pools.function]
            weight *= free
            allowed = self.random.random(problem.pool_count) < self.extra_pools * weight / (weight.sum() or 1.0)
            staying = [pool for pool in solution.instances if not free[pool]]
            finished = self._solve(solution, allowed, min(left, QUICK), staying=staying)
            self.extra_pools = min(problem.pool_count, self.extra_pools * (1.15 if finished else 0.8))
            self.timer.count(QUICK / self.timer.SECONDS_PER_ITERATION)

    def _free_functions(self) -> Flags:
        """Two to four in a row. With the others' pools held open, a model has little to branch on."""
        count = len(self.problem.pool_functions)
        return np.asarray((np.arange(count) + self.random.integers(count)) % count < self.random.integers(2, 5))

    def regroup(self, seconds: float, patience: float = PATIENCE) -> None:
        """Reroutes the flows of a few sites near one source, which packs full sites better than a search does."""
        problem, network, random = self.problem, self.problem.network, self.random
        site_count, fruitless = 4.0, 0
        for solution, left in self._rounds(seconds):
            used = np.unique(problem.pools.site[list(solution.instances)])
            source = random.choice(problem.flows.anchor)
            away = distances(network, network.unit_cost + 1e-9 * network.idle_delay, [source])[0, used]
            freed = used[np.argsort(away * random.uniform(1, 1.5, len(used)))[: round(site_count)]]
            allowed = np.isin(problem.pools.site, self._spare_sites(used)) & (problem.pools.most > 0)
            before = self.incumbent.objective
            finished = self._solve(solution, allowed, min(left, 0.7 * QUICK), self._routes_avoiding(solution, freed))
            site_count = min(len(used), max(2, site_count + (0.3 if finished else -0.5)))
            self.timer.count(QUICK / self.timer.SECONDS_PER_ITERATION)
            fruitless = 0 if self.incumbent.objective < before else fruitless + 1
            if fruitless == patience:
                return

    def _spare_sites(self, used: Ints) -> Ints:
        """Up to three, most likely those that the Lagrangian relaxation opens."""
        spare = np.setdiff1d(self.problem.rules.hosting, used)
        favour = np.mean(self.incumbent.opened_sites, axis=0)[spare] if self.incumbent.opened_sites else 0.0
        order = np.argsort(self.random.exponential(size=len(spare)) / (favour + 0.03))
        return np.asarray(spare[order[: self.random.integers(4)]])

    def _routes_avoiding(self, solution: Solution, sites: Ints) -> dict[int, list[int]]:
        """The steps of each flow that stops at none of the sites."""
        pools = set(np.flatnonzero(np.isin(self.problem.pools.site, sites)).tolist())
        steps: dict[int, list[int]] = defaultdict(list)
        for way in solution.ways:
            steps[way.flow] += way.steps
        return {flow: passed for flow, passed in steps.items() if pools.isdisjoint(passed)}
