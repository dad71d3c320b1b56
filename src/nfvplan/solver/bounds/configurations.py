"""The configuration LP: a bound on the cost of hosts, and a packing by rounding it.

A configuration is a load that fits one kind of host. They are generated as the prices call for them.
Edges between VMs are left out, so a packing from here counts only if the checker accepts it.
"""

from collections import Counter, defaultdict
from typing import Any

import highspy
import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.solution import Placed
from nfvplan.jit.arrays import Floats
from nfvplan.solver.bounds.knapsack import fill, new_knapsack
from nfvplan.solver.timer import Timer

DEEPEST = 32  # VMs on a host
MOST_KINDS = 1500  # of VM
MOST_HOST_KINDS = 40
QUICK_STEPS = 3_000_000  # of the knapsacks' search, for all kinds of host together
# In units of the median cost of a host:
DEAREST = 1e4
SMALLEST_PRICE = 1e-8


def suits(problem: Problem) -> bool:
    inventory = problem.inventory
    if problem.flow_specs or not (problem.rules.cost_weight and inventory.cost.any() and inventory.resources):
        return False
    kinds = {pair for instance in problem.deployed for pair in zip(instance.masks, instance.shape.sizes, strict=True)}
    return (
        len(kinds) <= MOST_KINDS
        and len(np.unique(np.column_stack([inventory.room, inventory.cost]), axis=0)) <= MOST_HOST_KINDS
    )


class Configurations:
    def __init__(self, problem: Problem, timer: Timer) -> None:
        self.problem, self.timer, inventory = problem, timer, problem.inventory
        self.vms: dict[Any, list[tuple[int, int]]] = defaultdict(list)  # by mask and size: instance and component
        for number, instance in enumerate(problem.deployed):
            for component, kind in enumerate(zip(instance.masks, instance.shape.sizes, strict=True)):
                self.vms[kind].append((number, component))
        self.size = np.array([size for _, size in self.vms])
        self.needed = np.array([len(vms) for vms in self.vms.values()])
        # Lowering a cost keeps the bound true, and so does a capacity that all the VMs together cannot fill.
        self.unit = float(np.median(inventory.cost[inventory.cost > 0]))
        costs = np.minimum(inventory.cost / self.unit, DEAREST)
        room = np.minimum(inventory.room, 2 * self.needed @ self.size)
        traits = np.column_stack([costs, room, *inventory.masks])
        self.traits, self.kind_of_host, self.spare = np.unique(traits, axis=0, return_inverse=True, return_counts=True)
        self.allowed = self.traits[:, 1 + self.size.shape[1] :][:, [mask for mask, _ in self.vms]] > 0
        self.columns: list[tuple[int, Counter[int]]] = []
        self.solver = solver = highspy.Highs()
        solver.silent()
        for name, value in (("threads", 1), ("presolve", "off"), ("simplex_strategy", 4)):
            solver.setOptionValue(name, value)
        kinds, rows = len(self.needed), len(self.needed) + len(self.spare)
        solver.addRows(rows, np.zeros(rows), np.zeros(rows), 0, [], [], [])
        self._set_rows()
        for row in range(kinds):  # leaving a VM out is dear, but keeps the program solvable
            solver.addCol(3 * costs.max(), 0, np.inf, 1, [row], [1.0])

    def _set_rows(self) -> None:
        for row, count in enumerate(self.needed.tolist()):
            self.solver.changeRowBounds(row, count, np.inf)
        for row, count in enumerate(self.spare.tolist(), len(self.needed)):
            self.solver.changeRowBounds(row, -np.inf, count)

    def relax(self, thorough: bool = True) -> float:
        """Solves the LP as far as time allows, and returns a bound on the cost of the hosts still to fill."""
        kinds, resources, bound = len(self.needed), self.size.shape[1], 0.0
        steps = QUICK_STEPS
        while self.timer.left() > 0:
            self.solver.run()
            self.timer.count(100)
            duals = np.array(self.solver.getSolution().row_dual)
            prices, columns = np.where(duals[:kinds] > SMALLEST_PRICE, duals[:kinds], 0.0), len(self.columns)
            earned = prices @ self.needed
            for host, (cost, *room) in enumerate(self.traits[:, : 1 + resources]):
                knapsack, order = new_knapsack(
                    self.size, prices, self.needed * self.allowed[host], np.array(room), DEEPEST
                )
                knapsack.threshold = cost - min(0.0, duals[kinds + host]) + 1e-7 * max(1.0, cost)
                knapsack.most_steps = steps // len(self.traits)
                complete = not len(order) or fill(knapsack)
                best = max(knapsack.threshold, knapsack.load_value.max(initial=0.0)) if complete else np.inf
                earned -= self.spare[host] * (best - cost) if self.spare[host] else 0
                for first in np.argsort(-knapsack.load_value)[: min(60, np.count_nonzero(knapsack.load_value))]:
                    load = knapsack.loads[first].tolist()
                    self._add(host, Counter(order[load[: load.index(-1)]].tolist()))
            bound = max(bound, earned)
            if len(self.columns) == columns:
                if steps > QUICK_STEPS or np.isfinite(earned) or not thorough:
                    break
                steps = 100 * QUICK_STEPS  # only a search that has seen every load gives a bound
            else:
                steps = QUICK_STEPS
        return float(bound) * self.unit

    def _add(self, host: int, load: Counter[int]) -> None:
        self.columns.append((host, load))
        rows = [*load, len(self.needed) + host]
        self.solver.addCol(self.traits[host, 0], 0, np.inf, len(rows), rows, [*map(float, load.values()), 1.0])

    def round(self) -> list[Placed] | None:
        """Fills the hosts that the LP is surest of, solves it again for the rest, and so on."""
        hosts = [[0] * len(instance.masks) for instance in self.problem.deployed]
        waiting = list(self.vms.values())
        free = [np.flatnonzero(self.kind_of_host == kind).tolist()[::-1] for kind in range(len(self.spare))]
        while self.needed.any() and self.timer.left() > 0:
            used: Floats = np.array(self.solver.getSolution().col_value)[len(self.needed) :]
            if used.max(initial=0.0) < 1e-6:
                return None
            copies = np.floor(used + 1e-6).astype(int)
            copies[used.argmax()] = max(1, copies.max())
            for column in np.repeat(np.arange(len(copies)), copies):
                kind, load = self.columns[column]
                if not free[kind] or not self.needed[list(load)].any():
                    continue
                host, self.spare[kind] = free[kind].pop(), self.spare[kind] - 1
                for vm in load.elements():
                    if self.needed[vm]:
                        self.needed[vm] -= 1
                        instance, component = waiting[vm][self.needed[vm]]
                        hosts[instance][component] = host
            self._set_rows()
            self.relax(thorough=False)
        return (
            None
            if self.needed.any()
            else [Placed(one, on, {}) for one, on in zip(self.problem.deployed, hosts, strict=True)]
        )
