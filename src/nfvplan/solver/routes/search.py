"""Steers the route search: builds a plan, anneals it, and hands out the best."""

import math
import os
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nfvplan.solver.background import Background, background_of
from nfvplan.solver.pace import Pace
from nfvplan.solver.problem import Problem
from nfvplan.solver.routes.annealing import ANNEAL, INSERT, RESTORE, work_on_routes
from nfvplan.solver.routes.ledger import objective
from nfvplan.solver.routes.ruins import CLOSE, EFFORT, OPEN
from nfvplan.solver.routes.setup import empty, new_search
from nfvplan.solver.routes.state import UNROUTED, Routes
from nfvplan.solver.solution import Solution, Way

SLICE = 100_000  # labels between two returns to Python: about 10 ms
T = lambda k, d: float(os.environ.get(k, d))


class RouteSearch:
    LONGEST_RUN = 0.3  # as a share of the time

    def __init__(self, problem: Problem, random: np.random.Generator, pace: Pace) -> None:
        self.problem, self.random, self.pace = problem, random, pace
        self.state = new_search(problem)
        self.routing = self.state.routing
        self.background: Background = background_of(problem, [])
        self.scale = self._typical_objective()
        self._weigh()
        self.routing.fault_price = 1e4 * self.scale
        self.state.least_price = 1e-3 * self.scale / len(self.routing.parcels.flow)
        if math.isfinite(problem.rules.budget):
            self.routing.budget_price = self.state.usual_budget_price = self.scale / (problem.rules.budget + 1e-9)

    @property
    def best_value(self) -> float:
        return self.state.best_value

    def _typical_objective(self) -> float:
        """The right order of magnitude, before there is a plan to measure."""
        problem, parcels, rules = self.problem, self.routing.parcels, self.problem.rules
        possible = problem.pools.most > 0
        fixed = (problem.pools.price + rules.setup_cost[problem.pools.site])[possible].max(initial=0.0)
        hop = problem.network.unit_cost.max(initial=0.0) * parcels.traffic.sum()
        cost = parcels.least_cost.sum() + fixed * math.sqrt(len(parcels.flow)) + hop
        latency = parcels.least_latency.sum() + problem.network.idle_delay.max(initial=0.0)
        surcharge = self.routing.surcharge.max(initial=0.0)
        return float(rules.cost_weight * cost + rules.latency_weight * latency + surcharge) or 1.0

    def _weigh(self) -> None:
        """A figure with no weight gets a slight one, to break ties: distance, then latency, then cost."""
        rules, routing, pools = self.problem.rules, self.routing, self.problem.pools
        latency = routing.parcels.least_latency.sum() + self.problem.network.idle_delay.max(initial=0.0) or 1.0
        cost = routing.parcels.least_cost.sum() + (pools.price + rules.setup_cost[pools.site]).max(initial=0.0) or 1.0
        routing.surcharge += 1e-7 * self.scale * pools.distance / (pools.distance.max(initial=0.0) or 1.0)
        routing.latency_weight = (rules.latency_weight or 1e-8 * self.scale / latency) / self.problem.flows.total_rate
        routing.cost_weight = rules.cost_weight or 1e-10 * self.scale / cost

    def _work(self, task: int) -> None:
        iteration, inserted = self.state.iteration, self.state.inserted
        work_on_routes(self.state, task, SLICE, int(self.random.integers(2**31)))
        self.pace.count(self.state.iteration - iteration + 0.1 * (self.state.inserted - inserted))

    def _empty(self, active: NDArray[Any]) -> None:
        empty(self.problem, self.state, self.background)
        routing = self.routing
        routing.site_price = np.full(self.problem.site_count, self.scale)
        routing.link_price = np.full(len(self.problem.network.head), self.scale)
        routing.money_weight = routing.cost_weight + routing.budget_price
        self.state.temperature = routing.unrouted = self.state.active_count = 0
        self.state.active = np.zeros(0)
        self._activate(active)

    def _activate(self, parcels: NDArray[Any]) -> None:
        self.state.active = np.concatenate([self.state.active, parcels])
        self.state.active_count = len(self.state.active)
        self.state.is_active = np.bincount(self.state.active, minlength=len(self.routing.latency))
        self.routing.unrouted += len(parcels)
        self.state.best_value = np.inf

    def _insert_waiting(self) -> None:
        while self.state.inserted < self.state.active_count and not self.pace.interrupted:
            self._work(INSERT)

    def build(self) -> None:
        """Starts anew, with the largest parcels first."""
        traffic = self.routing.parcels.traffic
        self._empty(np.argsort(-traffic * self.random.uniform(1, 2, len(traffic)), kind="stable"))
        self._insert_waiting()

    def restore(self, solution: Solution) -> None:
        """Starts from a plan. Parcels that it has no route for are inserted."""
        parcels, before = self.routing.parcels, self.state.before
        self._empty(np.argsort(-parcels.traffic, kind="stable"))
        before.length[:], before.instances[:] = UNROUTED, 0
        before.instances[list(solution.instances)] = list(solution.instances.values())
        first = np.searchsorted(parcels.flow, np.arange(len(self.problem.streams) + 1)).tolist()
        filled: Counter[int] = Counter()
        for flow, share, steps in solution.ways:
            parts = first[flow + 1] - first[flow]
            count = min(parts - filled[flow], int(share * parts + 1e-6))
            if len(steps) <= before.steps.shape[1]:
                rows = slice(first[flow] + filled[flow], first[flow] + filled[flow] + count)
                before.steps[rows, : len(steps)], before.length[rows] = steps, len(steps)
                filled[flow] += count
        self._work(RESTORE)
        self._insert_waiting()

    def anneal(self, seconds: float, heat: float = 1.0) -> Iterator[None]:
        """Cools from about a tenth of what a site adds to the objective, to a hundredth of what a parcel does."""
        state, routing = self.state, self.routing
        value = objective(routing) + routing.budget_price * routing.money or self.scale
        cold = T("COLD", 0.01) * value / state.active_count
        hot = max(cold, heat * T("HOT", 0.01) * value / max(1, routing.used_sites))
        start = self.pace.now()
        while (progress := (self.pace.now() - start) / seconds) < 1 and self.pace.left() > 0:
            state.temperature = hot * (cold / hot) ** (progress ** T("POW", 1))
            P1 = T("P1", 0.5)
            state.site_temperature = max(state.temperature, T("ST", 0.05) * value / max(1, routing.used_sites) * (1 - progress / P1))
            state.foresight = T("F", 1) * min(1.0, max(0.0, (T("FE", 0.9) - progress) / (T("FE", 0.9) - P1)))
            state.effort[:] = EFFORT
            state.effort[[CLOSE, OPEN]] *= T("SE", 5) if progress < P1 else T("SL", 0.3)
            state.spent *= 0.5
            state.settling = progress > 0.9
            self._work(ANNEAL)
            yield

    def learn(self, crowded: set[int] | None) -> None:
        """Plans on less at sites whose pools did not fit on their hosts. With None, nothing fitted at all."""
        routing, full = self.routing, self.problem.inventory.site_capacity
        if not crowded:
            regained = self.random.random(len(full)) < (0.5 if crowded is None else 0.2)
            routing.capacity[regained] = full[regained]
            return
        best, sites = self.state.best.instances.reshape(-1, len(full)), sorted(crowded)
        pools = self.problem.pools
        load = np.maximum(routing.site_load, self.background.site_load + best.T @ pools.size)[sites]
        fullest = np.argmax(load / np.maximum(full[sites], 1e-9), axis=1) if load.size else []
        for site, row, resource in zip(sites, load, fullest, strict=False):
            routing.capacity[site, resource] = max(self.background.site_load[site, resource], 0.95 * row[resource])

    def best(self) -> Solution:
        return self._solution(self.state.best)

    def _solution(self, routes: Routes) -> Solution:
        parcels, shares = self.routing.parcels, Counter[tuple[int, tuple[int, ...]]]()
        rows = routes.steps[:, : max(0, routes.length.max())].tolist()
        for flow, row, length in zip(parcels.flow.tolist(), rows, routes.length.tolist(), strict=True):
            if length != UNROUTED:
                shares[flow, tuple(row[:length])] += 1
        parts = np.bincount(parcels.flow).tolist()
        ways = [Way(flow, count / parts[flow], steps) for (flow, steps), count in shares.items()]
        running = np.flatnonzero(routes.instances)
        return Solution(dict(zip(running.tolist(), routes.instances[running].tolist(), strict=True)), ways)
