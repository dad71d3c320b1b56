"""The whole scenario as one linear model. Where it is not exact it is a relaxation, which `refine` tightens."""

import math
from collections import Counter

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.shapes import Instance
from nfvplan.core.solution import Solution, step_loads
from nfvplan.jit.arrays import Flags, Floats
from nfvplan.solver.bounds.floor import fewest_sites
from nfvplan.solver.exact.flows import FlowPart
from nfvplan.solver.exact.linear import ONE, LinearModel, ones
from nfvplan.solver.exact.links import LinkPart
from nfvplan.solver.exact.machines import MachinePart
from nfvplan.solver.exact.moves import add_moves
from nfvplan.solver.exact.pools import PoolPart
from nfvplan.solver.exact.totals import Totals
from nfvplan.solver.exact.waits import WaitPart

FIRST_SLOTS = 3


def model_size(problem: Problem) -> int:
    """About how many variables and rows the model has, before it is built."""
    states = np.diff(problem.chains.first_state)[problem.flows.chain].sum()
    hosts, arcs = len(problem.inventory.servers), len(problem.network.head)
    # Only the arcs that leave a site with some way in, or a flow's own source, can be used.
    entered = np.bincount(problem.network.head, minlength=problem.site_count) > 0
    first_arcs = np.diff(problem.network.first_arc)[problem.flows.anchor].sum()
    size = int(first_arcs + states * (np.count_nonzero(entered[problem.network.tail]) + len(problem.rules.hosting)))
    for shape, count in Counter(instance.shape for instance in problem.deployed).items():
        routed = sum(edge.bandwidth > 0 or edge.max_latency < np.inf for edge in shape.edges)
        size += count * ((len(shape.sizes) + len(shape.edges)) * hosts + routed * arcs)
    for name in problem.pool_functions if problem.pools_need_hosts else ():
        size += FIRST_SLOTS * hosts * (len(problem.shapes[name].sizes) + len(problem.shapes[name].edges))
    return size


class Formulation:
    """With `allowed`, by step, only those pools and arcs may be used, and the model proves nothing about the scenario.

    If `pinned`, deployed VMs stay on their hosts where they can. If `optional`, any work may be left out.
    A flow in `kept` passes only the steps given for it, and then too the model proves nothing.
    With `shared`, it is one part of that model.
    """

    def __init__(
        self,
        problem: Problem,
        allowed: Flags | None = None,
        strengthen: bool = True,
        pinned: bool = False,
        optional: bool = False,
        kept: dict[int, list[int]] | None = None,
        shared: LinearModel | None = None,
        slots: Counter[int] | None = None,
    ) -> None:
        self.shared = shared
        self.problem, self.pinned, self.optional, self.kept = problem, pinned, optional, kept or {}
        self.strengthen = strengthen and not optional
        self.restricted = allowed is not None or bool(kept)
        self.excluded = math.inf  # the least objective of the plans that the model lacks
        self.allowed = np.append(problem.pools.most > 0, np.ones(len(problem.network.head), bool))
        self.allowed &= True if allowed is None else allowed
        self.slots = slots or Counter[int]()  # by pool: how many of its instances get places on hosts
        self._build()

    def _build(self) -> None:
        problem = self.problem
        self.totals = Totals(problem, self.shared)
        self.model, self.pools, self.machines = (
            self.totals.model,
            PoolPart(self.totals),
            MachinePart(self.totals),
        )
        self.flows = FlowPart(self.pools, self.allowed, self.strengthen)
        if self.optional:
            work: list[str | Instance] = [*(demand.name for demand in problem.scenario.demands), *problem.deployed]
            self.totals.taken = {entry: self.model.binary() for entry in work}
        for flow in range(len(problem.flow_specs)):
            self.flows.add(flow, self.kept.get(flow))
        for pool in (*problem.running, *problem.inherited):
            self.pools.opened(pool)
        for pool in np.flatnonzero(problem.old_plan.instances).tolist():
            if self.allowed[pool] and problem.old_plan.restrains:
                self.pools.opened(pool)
        self._add_backup_flows()
        self.pools.add_rows()
        for pool in self.pools.instances:
            if problem.inventory.lists_hosts[problem.pools.site[pool]]:
                self.machines.add_pool(self.pools, pool, max(FIRST_SLOTS, self.slots[pool]))
        self.machines.add_deployments(self.pinned)
        self.machines.add_rows()
        if problem.old_plan:
            self.excluded = min(self.excluded, add_moves(self.pools, self.machines))
        self.links = LinkPart(self.totals)
        self.waits = WaitPart(self.flows, self.links)
        self._add_failures()
        self.totals.add_limits()
        if self.strengthen and (problem.pool_functions or problem.deployed):
            self.pools.add_cuts()
            self.model.at_least(ones(self.totals.site_used.values()), fewest_sites(problem))

    def _add_backup_flows(self) -> None:
        """For a model of failures, as is the next."""

    def _add_failures(self) -> None:
        pass

    def refine(self, values: Floats, latency_counts: bool) -> bool:
        """Cuts off a solution that the true model forbids or prices higher. False if there is no such cut."""
        crowded = {
            pool: round(values[count])
            for pool, (count, slots) in self.machines.unslotted.items()
            if values[count] > slots + 0.5
        }
        if crowded and max(crowded.values()) <= 64:
            self.slots |= Counter({pool: count + 1 for pool, count in crowded.items()})
            self._build()
            return True
        return self.waits.refine(values, latency_counts)

    def outline(self, solution: Solution) -> dict[int, float]:
        """The values that a plan gives to the variables of pools and sites."""
        sites = set(self.problem.pools.site[list(solution.instances)].tolist())
        values = {used: float(site in sites) for site, used in self.totals.site_used.items() if used != ONE}
        values |= {flag: float(pool in solution.instances) for pool, flag in self.pools.is_open.items()}
        return values | {count: solution.instances.get(pool, 0) for pool, count in self.pools.instances.items()}

    def solution(self, values: Floats) -> Solution:
        ways = self.flows.ways(values)
        used = {*step_loads(self.problem, ways)[0], *self.problem.running}
        if (
            self.problem.old_plan.restrains or self.problem.scenario.survive or self.problem.inherited
        ):  # an idle pool may save a move, or stand by
            used |= {pool for pool, flag in self.pools.is_open.items() if values[flag] > 0.5}
        instances = {pool: round(values[count]) for pool, count in self.pools.instances.items() if pool in used}
        running = {
            (self.problem.pool_functions[pool // self.problem.site_count], pool % self.problem.site_count)
            for pool in instances
        }
        placed = [
            entry
            for entry in self.machines.placed(values)
            if entry.instance.deployment or (entry.instance.shape.function.name, entry.instance.site) in running
        ]
        return Solution(instances, ways, placed, self.links.for_waiting(values))
