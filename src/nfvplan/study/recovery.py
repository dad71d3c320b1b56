"""One failure: which demands it cuts, and which of them other routes can carry, while all the rest stay put."""

import math
import pickle
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nfvplan.checker.transition import surviving
from nfvplan.core.problem import Problem
from nfvplan.core.solution import to_plan
from nfvplan.model.errors import InputWarning
from nfvplan.model.plan import InstanceKey, LeftOut, Plan, Pool, Route
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import restricted
from nfvplan.model.scenario import Scenario
from nfvplan.planning.occupancy import Occupancy
from nfvplan.solver.routes.search import RouteSearch
from nfvplan.solver.timer import Timer
from nfvplan.solver.warm_start import routing_of


@dataclass
class Failure:
    part: str  # as `--fail` names it
    instances: set[InstanceKey]  # those that lose a VM or a connection
    hits_routes: bool


def recover(job: tuple[bytes, list[Failure]]) -> dict[str, dict[str, list[str]]]:
    data, plan = pickle.loads(job[0])
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        # In an emergency, a budget and a diameter do not stop traffic.
        limits = {key: value for key, value in data["limits"].items() if key not in ("budget", "max_diameter")}
        functions = [function | {"spare": 0} for function in data["functions"]]  # the spares go to work
        scenario = Scenario.model_validate(
            data | {"limits": limits, "functions": functions, "running": [], "survive": None, "risks": []}
        )
    return {failure.part: _Recovery(scenario, plan, failure).outcome() for failure in job[1]}


def _without(plan: Plan, lost: set[InstanceKey]) -> Plan:
    """The instances that are left are numbered anew."""
    gaps: dict[tuple[str, str], list[int]] = {key[:2]: [] for key in lost}
    for key in lost:
        gaps[key[:2]].append(key[2])

    def kept(entries: list[Any]) -> list[Any]:
        return [
            replace(one, index=one.index - sum(gap < one.index for gap in gaps.get(one.instance[:2], ())))
            for one in entries
            if one.instance not in lost
        ]

    counts = ((pool, pool.instances - len(gaps.get((pool.function, pool.site), ()))) for pool in plan.pools)
    pools = [Pool(pool.function, pool.site, count) for pool, count in counts if count]
    return plan._decisions(pools=pools, vms=kept(plan.vms), connections=kept(plan.connections))


class _Recovery:
    def __init__(self, scenario: Scenario, plan: Plan, failure: Failure) -> None:
        stopped = Counter(name for name, site, _ in failure.instances if not site)
        left_out = [LeftOut(deployment=name, instances=count) for name, count in stopped.items()]
        self.resolved = Resolved(restricted(scenario, [failure.part], left_out))
        self.problem = Problem(self.resolved)
        self.plan = surviving(self.resolved, _without(plan, failure.instances))
        self.names = [demand.name for demand in scenario.demands]
        whole = Counter(route.demand for route in plan.routes)
        left = Counter(route.demand for route in self.plan.routes)
        self.plan.routes = [route for route in self.plan.routes if left[route.demand] == whole[route.demand]]
        self.plan.routes = self._working(self.plan.routes)

    def _working(self, routes: list[Route]) -> list[Route]:
        """Without the demands that are late, or that pass a pool which is too small or whose site is overloaded."""
        problem, occupancy = self.problem, Occupancy(self.problem, self.plan.model_copy(update={"routes": routes}))
        crowded = [problem.inventory.site[limit.owner] for limit in occupancy.broken if limit.kind == "host"]
        full = {limit.owner for limit in occupancy.broken if limit.kind in ("traffic", "rate", "link")}
        full.update(np.flatnonzero(np.isin(problem.pools.site, crowded)).tolist())
        failing = {name for name, ways in occupancy.steps.items() if any(full.intersection(steps) for steps in ways)}
        failing.update(occupancy.lateness([], list(occupancy.routes)))
        return [route for route in routes if route.demand not in failing]

    def outcome(self) -> dict[str, list[str]]:
        problem, carried = self.problem, {route.demand for route in self.plan.routes}
        lost = [name for name in self.names if name not in carried]
        restored = {route.demand for route in self._working(self._fill(problem, grow=False))} if lost else set()
        grown = {route.demand for route in self._fill(problem, grow=True)} if set(lost) - restored else set()
        return {
            "lost": lost,
            "rerouted": [name for name in lost if name in restored],
            "need_instances": [name for name in lost if name not in restored and name in grown],
            "unserved": [name for name in lost if name not in restored and name not in grown],
        }

    def _fill(self, problem: Problem, grow: bool) -> list[Route]:
        """Inserts the lost demands, the largest first. Their routes become part of the plan."""
        search = RouteSearch(problem, np.random.default_rng(0), Timer(lambda: math.inf, None))
        solution, background = routing_of(problem, self.plan), search.background
        deployed = self.plan._decisions(pools=[], routes=[], vms=[vm for vm in self.plan.vms if vm.deployment])
        tally = Occupancy(problem, deployed).tally
        background.site_load += tally.site_load
        background.link_load += tally.traffic[problem.pool_count :]
        if not grow:
            search.routing.most[:] = 0
            search.routing.most[list(solution.instances)] = list(solution.instances.values())
            search.routing.most[problem.pool_count :] = tally.instances[problem.pool_count :]
        filled = search.fill(solution, np.argsort(-search.traffic, kind="stable")).of_whole_demands(problem)
        self.plan.routes = to_plan(problem, filled).routes
        return self.plan.routes
