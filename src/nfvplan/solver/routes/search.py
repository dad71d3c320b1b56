"""Steers the route search: builds a plan, anneals it, and hands out the best."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from nfvplan.core.host_sets import HostCatalogue
from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import module_links
from nfvplan.core.solution import Solution, Way
from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints
from nfvplan.solver import schedule
from nfvplan.solver.background import Background, background_of
from nfvplan.solver.routes.annealing import ANNEAL, INSERT, RESIZE, RESTORE, work_on_routes
from nfvplan.solver.routes.cooling import Cooling, exploring, refining
from nfvplan.solver.routes.objective import objective
from nfvplan.solver.routes.setup import empty, new_search, weigh
from nfvplan.solver.routes.state import UNROUTED, Routes
from nfvplan.solver.timer import Timer

SLICE = 20_000  # labels between two returns to Python: about 10 ms
SWEEPS_TO_COOL = 500  # how often each commodity must be rerouted for the full heat to pay
LIGHT_TRAFFIC = 0.02  # the lightest commodities, up to this share of the traffic, sit out most of a run
MOST_HEAVY = 12_000  # and so do all but this many, as more could not be annealed in minutes


class RouteSearch:
    def __init__(
        self,
        problem: Problem,
        random: np.random.Generator,
        timer: Timer,
        hosts: HostCatalogue | None = None,
        profiles: Floats2 | None = None,
    ) -> None:
        """With `hosts`, each site pays for whole hosts. `profiles` gives each flow's share of its traffic by state."""
        self.problem, self.random, self.timer = problem, random, timer
        self.state = new_search(problem, hosts.sets if hosts else None, profiles)
        self._host_costs = hosts.opening_costs() if hosts else np.zeros(problem.pool_count)
        self.routing = self.state.routing
        self.scale = weigh(problem, self.state, self._host_costs)
        self.background: Background = background_of(problem, [])
        self.traffic = self.routing.commodities.traffic.copy()
        self.is_light = self._light_commodities()
        self.has_budget = math.isfinite(problem.rules.budget) and problem.rules.latency_weight > 0
        stepped = np.isfinite(problem.pools.throughput[problem.pools.most > 0]).any() and problem.pools.size.any()
        self.has_steps = bool(stepped or problem.network.most_modules.any()) and not (
            self.has_budget or problem.pools.service_rate.any()
        )
        self.routes_per_second = 50_000.0

    @property
    def best_value(self) -> float:
        """Infinite while some commodities sit out."""
        return self.state.best_value if self.state.active_count == len(self.traffic) else math.inf

    @property
    def heavy_count(self) -> int:
        return int(np.count_nonzero(~self.is_light))

    @property
    def seconds_to_cool(self) -> float:
        return float(SWEEPS_TO_COOL * self.heavy_count / max(1.0, self.routes_per_second))

    def _light_commodities(self) -> Flags:
        order, light = np.argsort(self.traffic), np.zeros(len(self.traffic), bool)
        light[order] = np.cumsum(self.traffic[order]) < LIGHT_TRAFFIC * self.traffic.sum()
        light[order[:-MOST_HEAVY]] = True
        light &= self.routing.commodities.back <= self.traffic
        return light & (light.sum() > max(1000, len(light) / 2)) & (self.problem.rules.latency_weight == 0)

    def _work(self, task: int) -> None:
        routes = self.routing.labels.round
        work_on_routes(self.state, task, SLICE, int(self.random.integers(2**31)))
        self.timer.count(0.1 * (self.routing.labels.round - routes) + 1)

    def _start(self, background: Background, active: Ints, routes: Routes | None = None) -> None:
        """Starts from `routes`, or from nothing, and inserts the active commodities that have no route, in order."""
        state, routing = self.state, self.routing
        if routes is not None and routes is not state.before:
            state.before.steps[:], state.before.length[:] = routes.steps, routes.length
            state.before.instances[:] = routes.instances
        empty(self.problem, state, background, active)
        # The active commodities stand in for the traffic of the others.
        routing.commodities.traffic[:] = self.traffic * (
            self.traffic.sum() / (self.traffic[active].sum() or 1.0) or 1.0
        )
        if len(active) == len(self.traffic):
            routing.commodities.traffic[:] = self.traffic
        if routes is None:
            routing.site_price[:] = routing.link_price[:] = self.scale
        else:
            state.before.length[state.is_active == 0] = UNROUTED
            self._work(RESTORE)
        while state.inserted < state.active_count and not self.timer.interrupted:
            self._work(INSERT)

    def _largest_first(self) -> Ints:
        return np.argsort(
            -(self.traffic + self.routing.commodities.back) * self.random.uniform(1, 2, len(self.traffic)),
            kind="stable",
        )

    def build(self, sites: set[int] | None = None) -> None:
        """Starts anew, with `sites` as if they were paid for already."""
        self.state.smoothing = float(bool(sites) and self.has_steps)
        sets, costs = self.routing.sets, self.routing.sets.cost
        if sites and len(costs):
            paid = self._host_costs.reshape(-1, self.problem.site_count).max(axis=0, initial=0.0)
            paid *= np.isin(np.arange(len(paid)), list(sites))
            sets.cost = np.maximum(0, costs - np.repeat(paid, np.diff(sets.first_set)))
        self._start(self._with_open(sites or set()), self._largest_first())
        sets.cost = costs
        if sites:
            self._start(self.background, self.state.active, self.routing.routes)
        for _ in range(6 * self.has_budget):
            self._work(RESIZE)

    def build_best(self, choices: Iterator[set[int]], seconds: float) -> None:
        """Builds on one choice of sites after another, and keeps the best."""
        end, routing, best = self.timer.now() + seconds, self.routing, (math.inf, Solution())
        for sites in choices:
            self.build(sites)
            if (value := objective(routing) + routing.penalty + routing.fault_price * routing.unrouted) < best[0]:
                best = value, self.current()
            # Steps in cost hide the worth of a choice until it is annealed.
            if self.timer.now() > end or self.has_steps:
                break
        self.restore(best[1])

    def restore(self, solution: Solution, order: Ints | None = None) -> None:
        """Starts from a plan. Commodities that it has no route for are inserted, in `order` or the largest first."""
        commodities, before = self.routing.commodities, self.state.before
        before.length[:], before.instances[:] = UNROUTED, 0
        before.instances[list(solution.instances)] = list(solution.instances.values())
        before.instances[[self.problem.pool_count + arc for arc in solution.modules]] = list(solution.modules.values())
        first = np.searchsorted(commodities.flow, np.arange(len(self.problem.flow_specs) + 1)).tolist()
        filled: Counter[int] = Counter()
        for flow, share, steps in solution.ways:
            parts = first[flow + 1] - first[flow]
            count = min(parts - filled[flow], int(share * parts + 1e-6))
            if len(steps) <= before.steps.shape[1]:
                rows = slice(first[flow] + filled[flow], first[flow] + filled[flow] + count)
                before.steps[rows, : len(steps)], before.length[rows] = steps, len(steps)
                filled[flow] += count
        self.restore_routes(before, order)

    def restore_routes(self, routes: Routes, order: Ints | None = None) -> None:
        """The same, from a plan in the search's own form."""
        self.state.smoothing = 0.0
        self._start(self.background, self._largest_first() if order is None else order, routes)

    def build_by_use(self, allowed: Flags, factors: Floats, active: Ints) -> None:
        """Routes the `active` commodities over the `allowed` pools, by use, at their prices times `factors`.

        Sites have room without end, so this is no plan.
        """
        routing, pools, tally = self.routing, self.problem.pools, self.routing.tally
        surcharge, capacity = routing.surcharge, tally.site_capacity
        routing.surcharge = surcharge + routing.cost_weight * pools.price * (factors - 1)
        tally.site_capacity, self.state.smoothing = np.full_like(capacity, np.inf), 1.0
        with self.confined(np.where(allowed, routing.most[: len(allowed)], 0)):
            self._start(self._with_open(set(pools.site[allowed].tolist())), active)
        routing.surcharge, tally.site_capacity = surcharge, capacity

    @contextmanager
    def confined(self, instances: Ints) -> Iterator[None]:
        """What starts inside it has at most so many instances in each pool."""
        most = self.routing.most
        self.routing.most = np.append(np.minimum(most[: len(instances)], instances), most[len(instances) :])
        try:
            yield
        finally:
            self.routing.most = most

    def _with_open(self, sites: set[int]) -> Background:
        return replace(self.background, used_sites=self.background.used_sites | sites)

    def explore(self, seconds: float, heat: float = 1.0) -> Iterator[None]:
        yield from self._anneal(
            schedule.EXPLORING_SHARE * seconds, exploring(heat * min(1.0, seconds / self.seconds_to_cool))
        )
        yield from self.refine((1 - schedule.EXPLORING_SHARE) * seconds)

    def refine(self, seconds: float) -> Iterator[None]:
        yield from self._anneal(seconds, refining(self.random, min(1.0, 3 * seconds / self.seconds_to_cool)))

    def _anneal(self, seconds: float, cooling: Cooling) -> Iterator[None]:
        state, routing, timer = self.state, self.routing, self.timer
        start, routes, resized, visits = timer.now(), routing.labels.round, -1.0, 0
        value = objective(routing) + routing.budget_price * routing.money or self.scale
        per_commodity = value / self.heavy_count * (0.1 if self.has_budget else 1)
        self._put_light_commodities_last()
        if math.isfinite(routing.max_moves):  # so that moves go where they gain most
            routing.move_toll = value / max(1, routing.routes.instances.sum()) * self.random.uniform(0.01, 0.08)
        while (progress := (timer.now() - start) / seconds) < 1 and timer.left() > 0:
            cooling.apply(state, progress, value / max(1, routing.tally.used_sites), per_commodity, self.has_steps)
            if progress > resized + 0.02 and (self.has_budget or self.has_steps):
                self._work(RESIZE)
                resized = progress
            if cooling.choosing and self.is_light.any() and progress >= 0.2 * visits and visits < 5:
                self._visit_light_commodities(stay=visits == 4)
                visits += 1
            self._work(ANNEAL)
            yield
        if routing.stretch:
            routing.stretch = 0.0
            self._work(RESIZE)
        if state.active_count < len(self.traffic):
            self._visit_light_commodities(stay=True)
        self.routes_per_second = (routing.labels.round - routes) / max(1e-3, timer.now() - start)

    def _put_light_commodities_last(self) -> None:
        state = self.state
        state.seed_count = self.heavy_count
        state.active = state.active[np.argsort(self.is_light[state.active], kind="stable")]

    def _visit_light_commodities(self, stay: bool) -> None:
        """Routes them all. One that needs a pool of its own takes part from now on, and the rest sit out again."""
        state, order, waiting = self.state, self._largest_first(), self.routing.routes.length == UNROUTED
        instances = self.routing.routes.instances[: self.problem.pool_count]
        smoothing, running = state.smoothing, instances > 0
        state.smoothing = 0.0
        if waiting.any():
            self._start(self.background, order, self.routing.routes)
            opened = np.flatnonzero((instances > 0) & ~running)
            self.is_light &= ~(waiting & (state.order > 0.5 * self.problem.pools.price[opened].min(initial=np.inf)))
        state.smoothing = smoothing
        if not stay:
            self._start(self.background, order[~self.is_light[order]], self.routing.routes)
        self._put_light_commodities_last()

    def fill(self, solution: Solution, order: Ints) -> Solution:
        """Adds the commodities that fit beside a plan, in order, and overloads nothing. A flow may be left in part."""
        self.state.firm = 1
        self.routing.site_price[:] = self.routing.link_price[:] = self.routing.fault_price
        self.restore(solution, order)
        return self.current()

    def current(self) -> Solution:
        return self.solution_of(self.routing.routes)

    def best(self) -> Solution:
        return self.solution_of(self.state.best)

    def solution_of(self, routes: Routes) -> Solution:
        commodities, shares = self.routing.commodities, Counter[tuple[int, tuple[int, ...]]]()
        rows = routes.steps[:, : max(0, routes.length.max())].tolist()
        for flow, row, length in zip(commodities.flow.tolist(), rows, routes.length.tolist(), strict=True):
            if length != UNROUTED:
                shares[flow, tuple(row[:length])] += 1
        parts = np.bincount(commodities.flow).tolist()
        ways = [Way(flow, count / parts[flow], steps) for (flow, steps), count in shares.items()]
        running, links = np.flatnonzero(routes.instances[: self.problem.pool_count]), module_links(self.problem.network)
        modules = {arc: int(routes.instances[self.problem.pool_count + arc]) for arc in links.tolist()}
        return Solution(dict(zip(running.tolist(), routes.instances[running].tolist(), strict=True)), ways, [], modules)
