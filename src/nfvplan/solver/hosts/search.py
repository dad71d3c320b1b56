"""Steers the host search: builds a placement, anneals or squeezes it, and hands out the best."""

from collections.abc import Iterator

import numpy as np

from nfvplan.core.labels import NONE
from nfvplan.core.problem import Problem
from nfvplan.core.problem.shapes import ANY_LEVEL, NO_SPREAD, Instance
from nfvplan.core.solution import Placed
from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints
from nfvplan.solver.hosts.annealing import ANNEAL, BUILD, RESTORE, work_on_hosts
from nfvplan.solver.hosts.groups import waves
from nfvplan.solver.hosts.objective import breaks_rules, spread_clashes
from nfvplan.solver.hosts.setup import new_search
from nfvplan.solver.hosts.state import FASTEST
from nfvplan.solver.timer import Timer

SLICE = 20_000  # moves between two returns to Python: about 10 ms
MOVES_PER_ITERATION = 200
TIE_BREAK = 1e-6
MENDING_HEAT = 0.002  # as a share of what a typical move changes


class HostSearch:
    def __init__(
        self,
        problem: Problem,
        instances: list[Instance],
        random: np.random.Generator,
        timer: Timer,
        link_load: Floats | None = None,
    ) -> None:
        self.problem, self.random, self.timer = problem, random, timer
        self.instances = sorted(instances, key=lambda instance: instance.shape.function.name)
        load = np.zeros(len(problem.network.head)) if link_load is None else link_load
        self.state = new_search(problem, self.instances, load)
        self.packing = self.state.packing
        self._weigh()

    @property
    def best_value(self) -> float:
        return self.state.best_value

    def _weigh(self) -> None:
        """Finds what a typical move changes. A figure with no weight gets a slight one, to break ties."""
        rules, packing, edges = self.problem.rules, self.packing, self.packing.edges
        vms, hosts = len(packing.host_of), packing.hosts
        weights, steps = edges.weight[edges.weight > 0], np.diff(np.unique(hosts.distances))
        distance = float(weights.mean() * steps.min()) * 2 if len(weights) and len(steps) else 0.0
        prices = hosts.prices[:, rules.hosting]
        money = float(np.ptp(prices, axis=1)[packing.machines.price].mean()) / 2
        ways = packing.paths.cost[np.isfinite(packing.paths.cost)]
        money += float(edges.bandwidth.sum() * ways.mean()) / vms if len(ways) else 0.0
        fixed = float(hosts.cost.mean() + rules.setup_cost[rules.hosting].mean())
        self.has_fixed_costs = fixed > 0 and (rules.cost_weight > 0 or np.isfinite(rules.budget))
        self.scale = rules.cost_weight * money + rules.distance_weight * distance
        self.only_fixed_costs = self.scale == 0
        self.scale_is_arbitrary = self.only_fixed_costs and not self.has_fixed_costs and not distance
        self.scale = self.scale or rules.cost_weight * fixed or 1.0
        packing.distance_weight = rules.distance_weight or TIE_BREAK * self.scale / (distance or 1.0)
        packing.money_weight = rules.cost_weight or 1e-3 * TIE_BREAK * self.scale / (money + fixed or 1.0)
        if self.problem.old_plan:
            packing.move_weight = self.problem.old_plan.move_cost or 100 * TIE_BREAK * self.scale
            self.scale_is_arbitrary = False
        self.state.least_price = 0.05 * self.scale
        self.state.typical_gain = self.scale * (1 if np.all(edges.levels == ANY_LEVEL) else 30)
        self.state.tight_fit = 1.0 if hosts.cost.any() else -1.0
        self.alike = len(np.unique(packing.machines.size, axis=0)) == 1  # then swaps need no overload
        self.steep = 10 * (self.scale + rules.cost_weight * fixed + packing.move_weight)

    def _work(self, task: int, amount: int) -> None:
        work_on_hosts(self.state, task, amount, int(self.random.integers(2**31)))
        self.timer.count(amount / (MOVES_PER_ITERATION if task == ANNEAL else 10))

    def build(self, kept: list[Placed] | None = None) -> None:
        """Starts from the hosts in `kept` or the running plan, and places all other VMs, the largest first."""
        state, packing, machines = self.state, self.packing, self.packing.machines
        known = {entry.instance: entry.hosts for entry in kept or ()}
        state.best_host[:] = [host for one in self.instances for host in known.get(one, [NONE] * len(one.masks))]
        if len(machines.old_host):
            staying = (state.best_host == NONE) & (machines.old_host >= 0)
            state.best_host[staying] = machines.old_host[staying]
        bulk = np.bincount(machines.instance, (machines.size / packing.tally.resource_unit).sum(axis=1))
        state.order = np.argsort(-(bulk * self.random.uniform(1, 1.1, len(bulk)))[machines.instance], kind="stable")
        if len(packing.census.rule):
            wave = waves(self.problem.shapes.groups, self.instances)[machines.instance]
            state.order = state.order[np.argsort(wave[state.order], kind="stable")]
        packing.overload_price[:], packing.fault_price = self.steep, 10 * self.steep
        state.built, state.best_value, packing.squeezing = 0, np.inf, 0
        self._work(RESTORE, 0)
        while state.built < len(state.order) and not self.timer.interrupted:
            self._work(BUILD, min(len(state.order), 1 + 100_000 // state.candidates))

    def improve(self, seconds: float, heat: float = 1.0, squeeze: bool = False) -> Iterator[None]:
        """Anneals from the best placement. To `squeeze` is to give up hosts one by one, and mend the overload."""
        state, packing = self.state, self.packing
        if state.built < len(state.order):
            return
        packing.squeezing, packing.fixed_cap = squeeze, np.inf
        if np.isfinite(state.best_value):
            self._work(RESTORE, 0)
        # Melting a placement is of no use without the time to cool it slowly.
        affordable = min(1.0, seconds * 500 / len(state.order))
        hot = 0.3 * self.scale * heat * affordable
        cold = min(hot, 0.01 * self.scale)
        if squeeze:
            hot = cold = 0.002 * self.scale * heat
        if self.problem.old_plan:  # a VM should leave its host only for a gain
            packing.move_toll = self.scale * self.random.uniform(0.02, 0.3) * (not squeeze)
            hot = min(hot, 0.05 * self.scale * self.random.uniform(1, 5))
            cold = min(cold, hot)
        if np.isfinite(state.best_value):
            packing.overload_price[:], packing.penalty = self.scale * (0.3 if squeeze else 3), 0.0
        start = self.timer.now()
        while (progress := (self.timer.now() - start) / seconds) < 1 and self.timer.left() > 0:
            state.settling = progress > 0.93 and not squeeze
            state.temperature = hot * (cold / hot) ** progress if hot and not state.settling else 0.0
            state.settling |= self.alike
            self._work(ANNEAL, SLICE)
            yield

    def mend(self, seconds: float) -> bool:
        """Anneals coldly, and only until the placement is valid. Says whether it is."""
        state, end = self.state, self.timer.now() + seconds
        state.settling, state.temperature, self.packing.squeezing = 0, MENDING_HEAT * self.scale, 0
        while np.isinf(state.best_value) and state.built == len(state.order) and self.timer.now() < end:
            self._work(ANNEAL, SLICE // 10)
        return bool(np.isfinite(state.best_value))

    def confine(self, hosts: Flags | None, sites: dict[Instance, Ints]) -> None:
        """From now on VMs move only to these hosts, and those of some instances only within the sites given."""
        machines, masks = self.packing.machines, np.array(self.problem.inventory.masks)
        self.packing.hosts.masks = masks if hosts is None else masks & hosts
        for start, instance in zip(machines.first_vm.tolist(), self.instances, strict=False):
            machines.site[start : start + len(instance.masks)] = sites.get(instance, instance.site)

    def overloads(self) -> Floats2:
        """By site and resource, what its hosts have no room for."""
        tally, excess = self.packing.tally, np.zeros_like(self.packing.tally.site_load)
        np.add.at(excess, self.problem.inventory.site, np.maximum(0, tally.host_load - tally.host_capacity))
        return excess

    def breaking_rules(self) -> set[Instance]:
        """The instances that break an affinity, an anti-affinity or a spread where they are now."""
        packing, machines, edges, hosts = self.packing, self.packing.machines, self.packing.edges, self.packing.host_of
        if not packing.faults or (hosts == NONE).any():
            return set()
        ruled = np.flatnonzero((edges.levels != ANY_LEVEL) | (edges.zones != 0)).tolist()
        vms = [
            edges.first[n]
            for n in ruled
            if breaks_rules(packing.hosts, edges, n, hosts[edges.first[n]], hosts[edges.second[n]])
        ]
        spread = np.flatnonzero(machines.spread[machines.function[machines.instance]] != NO_SPREAD).tolist()
        vms += [vm for vm in spread if spread_clashes(packing, vm, hosts[vm])]
        return {self.instances[machines.instance[vm]] for vm in vms}

    def best(self) -> list[Placed]:
        return self.placed_at(self.state.best_host, self.state.best_variant)

    def placed_at(self, host_of: Ints, variants: Ints) -> list[Placed]:
        hosts, edges = host_of.tolist(), self.packing.edges
        starts = self.packing.machines.first_vm.tolist()
        placed = [Placed(one, hosts[starts[n] : starts[n + 1]], {}) for n, one in enumerate(self.instances)]
        first_edge = np.cumsum([0, *(len(instance.shape.edges) for instance in self.instances)])
        sites = self.problem.inventory.site[host_of]
        for edge in np.flatnonzero((sites[edges.first] != sites[edges.second]) & (edges.connected > 0)).tolist():
            instance = self.packing.machines.instance[edges.first[edge]]
            arcs = self._path(edge, variants[edge], sites[edges.first[edge]], sites[edges.second[edge]])
            placed[instance].paths[int(edge - first_edge[instance])] = arcs
        return placed

    def _path(self, edge: int, variant: int, start: int, site: int) -> list[int]:
        paths, arcs = self.packing.paths, []
        if paths.latency[variant, paths.row[start], paths.row[site]] > self.packing.edges.max_latency[edge]:
            variant = FASTEST
        while site != start:
            arcs.append(int(paths.arc_into[variant, paths.row[start], site]))
            site = self.problem.network.tail[arcs[-1]]
        return arcs[::-1]
