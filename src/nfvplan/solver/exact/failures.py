"""The exact model with a copy of its routes and VMs for each period and failure, all on one fleet.

A plan may make a demand hit on purpose, by a loop in its route, and the model has no such routes. So only the form in
which any demand may be rerouted is a relaxation. The strict form, in which only those that are hit may be, finds plans.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable

from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import module_links
from nfvplan.core.problem.outages import Outage, Outages
from nfvplan.core.solution import Solution
from nfvplan.jit.arrays import Floats
from nfvplan.model.failures import Failure, in_emergency
from nfvplan.model.limits import Limits
from nfvplan.model.resolved import Resolved
from nfvplan.model.scenario import Scenario
from nfvplan.model.volumes import in_period
from nfvplan.solver.exact.flows import FlowPart
from nfvplan.solver.exact.formulation import Formulation
from nfvplan.solver.exact.linear import ONE, LinearModel, Terms, ones, times
from nfvplan.solver.exact.links import LinkPart
from nfvplan.solver.exact.machines import MachinePart, Slot
from nfvplan.solver.exact.pools import PoolPart
from nfvplan.solver.exact.totals import Totals
from nfvplan.solver.exact.waits import WaitPart

MOST_PERIODS = 8  # with more, it has the busiest, and is a relaxation for that too
LEAST_SHARE_HIT = 0.01  # of a split demand, for the strict form to count it as hit


class SurvivingFormulation(Formulation):
    def __init__(
        self, outages: Outages, strict: bool, shared: LinearModel | None = None, slots: Counter[int] | None = None
    ) -> None:
        self.outages, self.strict = outages, strict
        super().__init__(outages.problem, strengthen=not (strict or shared), shared=shared, slots=slots)
        self.restricted = strict

    def _add_backup_flows(self) -> None:
        problem, volumes = self.problem, self.problem.resolved.volumes
        self.in_failures = [_State(self, outage, self.outages.emergency) for outage in self.outages.all]
        self.states, self.in_periods = list(self.in_failures), list[_State]()
        self.has_all_periods = len(problem.scenario.periods) <= MOST_PERIODS
        for period in (volumes.busiest_first() if self.has_all_periods else volumes.unexceeded())[
            : MOST_PERIODS * bool(problem.scenario.periods)
        ]:
            scenario = in_period(problem.scenario, period)
            limits = Limits(**scenario.limits.model_dump(include={"max_utilization", "max_link_utilization"}))
            usual, failed = (
                self._as_state(one) for one in (scenario.model_copy(update={"limits": limits}), in_emergency(scenario))
            )
            self.in_periods.append(_State(self, Outage(Failure(""), [], [], [], [], []), usual, self))
            self.states += [self.in_periods[-1], *(_State(self, one.outage, failed, one) for one in self.in_failures)]

    def _as_state(self, scenario: Scenario) -> Problem:
        problem = Problem(Resolved(scenario), also_pooled=self.problem.pool_functions)
        problem.pools.least[:], problem.pools.upkeep[:] = 0, 0.0
        return problem

    def _add_failures(self) -> None:
        network = self.problem.network
        for arc in module_links(network).tolist():
            self.links.modules_of(arc)
        for state in self.states:
            state.add_rows()
        if self.in_periods and self.has_all_periods:  # the mean over all requests
            weights = [
                one.problem.flows.rate.sum() / len(self.in_periods) / self.problem.flows.total_rate
                for one in self.in_periods
            ]
            self.totals.latency = [
                term
                for one, weight in zip(self.in_periods, weights, strict=True)
                for term in times(one.totals.latency, weight)
            ]
        for flow, graph in self.flows.graphs.items() if self.strict else ():
            if not self.problem.flows.split[flow]:
                _forbid_cycles(self.model, [(cell, hop.to, one) for cell, hops in graph.items() for hop, one in hops])
        for arcs in (arcs for slot in self.machines.slots for arcs in slot.connections.values() if self.strict):
            _forbid_cycles(self.model, [(network.tail[arc], network.head[arc], one) for arc, one in arcs.items()])

    def refine(self, values: Floats, latency_counts: bool) -> bool:
        states, refined = self.states, super().refine(values, latency_counts and not self.in_periods)
        if states is not self.states:  # it was built anew
            return True
        return any(
            [refined, *(state.waits.refine(values, latency_counts and state in self.in_periods) for state in states)]
        )

    def solution(self, values: Floats) -> Solution:
        solution = super().solution(values)
        solution.modules = {arc: round(values[variable]) for arc, variable in self.links.modules.items()}
        solution.contingencies = {state.outage.name: state.contingency(values, solution) for state in self.in_failures}
        return solution


def _forbid_cycles(model: LinearModel, arcs: Iterable[tuple[Hashable, Hashable, int]]) -> None:
    """By the ranks of Miller, Tucker and Zemlin."""
    arcs = list(arcs)
    ranks = {node: model.variable(len(arcs)) for node in dict.fromkeys(node for arc in arcs for node in arc[:2])}
    for tail, head, variable in arcs:
        model.at_most([(ranks[tail], 1), (ranks[head], -1), (variable, len(arcs) + 1)], len(arcs))


def _changes(before: FlowPart, after: FlowPart, flow: int) -> list[Terms]:
    """For each hop, how much less of the flow takes it."""
    changes: dict[object, Terms] = defaultdict(list)
    for sign, part in ((1, before), (-1, after)):
        for hop, variable in part.uses[flow]:
            changes[hop.step, hop.to].append((variable, sign))
    return list(changes.values())


class _PoolsLeft(PoolPart):
    def __init__(self, totals: Totals, normal: PoolPart) -> None:
        super().__init__(totals)
        self.normal = normal

    def most_useful(self, pool: int) -> int:
        return self.normal.most_useful(pool)

    def _may_idle(self, pool: int) -> bool:
        return True  # it may carry nothing in this state, whatever it does in others

    def opened(self, pool: int) -> int:
        self.normal.opened(pool)
        return super().opened(pool)


class _State:
    def __init__(
        self,
        normal: SurvivingFormulation,
        outage: Outage,
        problem: Problem,
        leader: "_State | Formulation | None" = None,
    ) -> None:
        """That of one period takes the routes and hosts of its `leader`, which is for the mean."""
        self.normal, self.outage, self.model, self.problem, self.leader = normal, outage, normal.model, problem, leader
        self.working, self.dead = normal.outages.working(outage), set(outage.hosts)
        self.totals = Totals(problem, self.model)
        self.totals.counts_sites = True  # as normal times pay for those that it uses
        self.pools = _PoolsLeft(self.totals, normal.pools)
        self.flows = FlowPart(self.pools, self.working & normal.allowed, strengthen=False)
        self.flows_of: dict[str, list[int]] = defaultdict(list)
        for flow in sorted(set(range(len(problem.flow_specs))).difference(outage.cut_off)):
            self.flows_of[problem.flow_specs[flow].demand.name].append(flow)
        for name, flows in self.flows_of.items():
            if not problem.flow_specs[flows[0]].demand.protected:
                self.totals.taken[name] = self.model.binary()
            for flow in flows:
                self.flows.add(flow)
        self.lost: dict[int, Terms] = defaultdict(list)  # by pool, its instances

    def add_rows(self) -> None:
        normal = self.normal
        self.machines = MachinePart(self.totals, normal.machines.used)
        self._keep_pools()
        self.pools.add_rows()
        self._restart_deployments()
        self.machines.add_rows()
        self.waits = WaitPart(self.flows, LinkPart(self.totals, normal.links.modules))
        self.totals.add_limits()
        for site, used in self.totals.site_used.items():
            normal.totals.uses(site, [(used, 1)])
        for name, flows in self.flows_of.items() if normal.strict and self.leader is None else ():
            self._keep_routes(flows, self.totals.taken.get(name))
        if self.leader is not None:
            self._follow(self.leader)

    def _follow(self, leader: "_State | Formulation") -> None:
        for flow in self.flows.uses:
            for terms in _changes(leader.flows, self.flows, flow):
                self.model.equal(terms, 0)
        pairs = ([slot for slot in part.machines.slots if slot.instance.deployment] for part in (leader, self))
        for before, after in zip(*pairs, strict=True):
            for old, new in zip(
                [*before.on, *before.connections.values()], [*after.on, *after.connections.values()], strict=True
            ):
                for key, variable in old.items():
                    self.model.equal([(variable, 1), (new[key], -1)], 0)

    def _keep_pools(self) -> None:
        normal, model, slots = self.normal, self.model, defaultdict[int, list[Slot]](list)
        for slot in (slot for slot in normal.machines.slots if slot.instance.deployment is None):
            slots[
                self.problem.pool_index[slot.instance.shape.function.name, self.problem.site_names[slot.instance.site]]
            ].append(slot)
        for pool in (pool for pool in normal.pools.instances if self.working[pool]):
            self.pools.opened(pool)
            left = [self._keep_instance(slot) for slot in slots[pool]]
            self.lost[pool] = [*ones(slot.active for slot in slots[pool]), *ones((one.active for one in left), -1)]
            count = self.pools.instances[pool]
            model.equal([(count, 1), *self.lost[pool], (normal.pools.instances[pool], -1)], 0)
            model.at_most([(self.pools.is_open[pool], 1), (normal.pools.is_open[pool], -1)], 0)
            if left and any(left[0].instance.shape.per_mbps):
                more = [self.pools.more_than(count, number) for number in range(1, len(left) + 1)]
                self.machines.share_traffic(
                    pool, left, more, self.pools.most_traffic[self.problem.pools.function[pool]]
                )

    def _on_dead(self, slot: Slot) -> Terms:
        return ones(variable for on in slot.on for host, variable in on.items() if host in self.dead)

    def _keep_instance(self, slot: Slot) -> Slot:
        """It runs on where it is, unless it has a VM on a failed host."""
        model, active = self.model, self.model.binary()
        left = self.machines.add_slot(slot.instance, active)[0]
        model.at_least([(active, 1), (slot.active, -1), *self._on_dead(slot)], 0)
        model.at_most(self._on_dead(left), 0)
        for before, after in zip(slot.on, left.on, strict=True):
            for host, variable in after.items():
                model.at_most([(variable, 1), (before[host], -1)], 0)
        return left

    def _restart_deployments(self) -> None:
        problem, model = self.problem, self.model
        for instance in problem.deployed:
            if not problem.resolved.deployments[instance.deployment or ""].protected:
                self.totals.taken[instance] = model.binary()
        self.machines.add_deployments(pinned=False)
        pairs = (
            [slot for slot in part.slots if slot.instance.deployment] for part in (self.normal.machines, self.machines)
        )
        for before, after in zip(*pairs, strict=True):
            model.at_most([*self._on_dead(after), *self._over_dead(after)], 0)
            if not self.normal.strict and self.outage.arcs and before.connections:
                continue
            hit = [*self._on_dead(before), *self._over_dead(before)]
            paths = [(arcs, after.connections[edge]) for edge, arcs in before.connections.items() if self.normal.strict]
            for old, new in (*zip(before.on, after.on, strict=True), *paths):
                for key, variable in old.items():
                    model.at_most([(variable, 1), (new[key], -1), *times(hit, -1)], 0)

    def _over_dead(self, slot: Slot) -> Terms:
        return ones(arcs[arc] for arcs in slot.connections.values() for arc in self.outage.arcs if arc in arcs)

    def _keep_routes(self, flows: list[int], taken: int | None) -> None:
        model, hit, causes = self.model, self.model.binary(), Terms()
        for hop, variable in (use for flow in flows for use in self.normal.flows.uses[flow]):
            if not self.working[hop.step]:
                causes.append((variable, 1))
            elif self.lost.get(hop.step) and self.problem.pools.site[hop.step] in self.outage.weakened:
                causes.append((both := model.variable(1), 1))
                model.at_most([(both, 1), (variable, -1)], 0)
                model.at_most([(both, 1), *times(self.lost[hop.step], -1)], 0)
        model.at_most([(hit, LEAST_SHARE_HIT if self.problem.flows.split[flows[0]] else 1), *times(causes, -1)], 0)
        model.at_least([(hit, 1), (ONE if taken is None else taken, 1)], 1)
        for terms in (terms for flow in flows for terms in _changes(self.normal.flows, self.flows, flow)):
            model.at_most([*terms, (hit, -1)], 0)

    def contingency(self, values: Floats, normal: Solution) -> Solution:
        """Of what the model changes, only what the failure hits."""
        outages, specs = self.normal.outages, self.problem.flow_specs
        broken = outages.broken_steps(self.outage, [(one.instance, one.hosts) for one in normal.placed])
        hit = {specs[way.flow].demand.name for way in normal.ways if not broken.isdisjoint(way.steps)}
        carried = {name for name in hit if values[self.totals.taken.get(name, ONE)] > 0.5}
        ways = [way for way in self.flows.ways(values) if specs[way.flow].demand.name in carried]
        struck = {
            one.instance[2:4]
            for one in normal.placed
            if one.instance.deployment and self.outage.strikes(one.hosts, one.paths)
        }
        return Solution(ways=ways, placed=[one for one in self.machines.placed(values) if one.instance[2:4] in struck])
