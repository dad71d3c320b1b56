"""Lets the route search choose the sites of deployments, by writing each instance as a demand.

The demand starts at a site that has a free link to every other, and ends at a copy of the function that takes in one
such demand for each instance. So deployments share hosts and setup costs with pools, in the same moves.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import SLACK
from nfvplan.core.problem.shapes import NO_SPREAD, REMOTE, Instance
from nfvplan.core.solution import Solution, Way
from nfvplan.model.entry import Entry
from nfvplan.model.functions import Function
from nfvplan.model.infrastructure import Link, Site
from nfvplan.model.resolved import Resolved
from nfvplan.model.traffic import Chain, Demand

DEPLOYMENT_SOURCE = " deployments"  # no name of a user's starts with a space
MOST_INSTANCES = 3000
_KEPT = ("only", "never", "cost_at", "connections", "rules", "max_distance", "spread", "max_sites", "license_cost")
MOST_POOLS_ADDED = 20_000  # kinds of instance, times sites


class DeployedAsDemands:
    """`problem` is the one to search. `instances` are those that it holds, and `others` those that it cannot."""

    def __init__(self, original: Problem) -> None:
        self.original = self.problem = original
        kinds: dict[tuple[str, tuple[int, ...]], list[Instance]] = defaultdict(list)
        for one in original.deployed:
            kinds[one.shape.function.name, one.masks].append(one)
        groups = [group for group in kinds.values() if self._may_choose(group[0])]
        if sum(map(len, groups)) > MOST_INSTANCES or len(groups) * original.site_count > MOST_POOLS_ADDED:
            groups = []
        while groups:
            problem = self._problem_with(groups)
            possible = problem.pools.most.reshape(-1, problem.site_count).sum(axis=1)[len(original.pool_functions) :]
            if len(fitting := [one for one, most in zip(groups, possible, strict=True) if most >= len(one)]) == len(
                groups
            ):
                self.problem = problem
                break
            groups = fitting
        self.instances = [one for group in groups for one in group]
        self.others = [one for kind in kinds.values() if not any(kind is group for group in groups) for one in kind]
        self._functions = [len(original.pool_functions) + n for n, group in enumerate(groups) for _ in group]
        # By step of the original problem: the same step here. The new site, functions and arcs all come last.
        pools, arcs = original.pools, np.arange(len(original.network.head))
        self._step = np.append(
            pools.function * self.problem.site_count + pools.site, self.problem.pool_count + arcs
        ).tolist()
        self._original_step = {step: number for number, step in enumerate(self._step)}

    def _may_choose(self, instance: Instance) -> bool:
        """Not where it has hosts to stay on, must span sites, or shares a rule with other instances elsewhere."""
        problem, shape = self.original, instance.shape
        if problem.shapes.groups.roles(instance.deployment):
            return False
        if problem.old_plan or any(not edge.levels & (1 << REMOTE) - 1 for edge in shape.edges):
            return False
        if shape.spread == NO_SPREAD and shape.function.max_sites is None:
            return True
        alike = {one.masks for one in problem.deployed if one.shape is shape}
        return len(alike) == 1 and shape.function.name not in problem.pool_functions

    def _problem_with(self, groups: list[list[Instance]]) -> Problem:
        original, scenario = self.original, self.original.scenario
        traffic = (
            float((original.flows.traffic + original.flows.back).mean()) or 1.0
        )  # so that it is neither first nor last to be inserted
        functions, chains, demands = [], [], []
        for number, group in enumerate(groups):
            name = f" {number}"
            functions.append(_as_pool(original, group[0], name))
            chains.append(Chain.model_construct(name=name, functions=[name]))
            demands += [
                Demand.model_construct(
                    name=f"{name} {n}", chain=name, source=DEPLOYMENT_SOURCE, traffic=traffic, rate=0.0
                )
                for n in range(len(group))
            ]
        links = [
            Link.model_construct(source=DEPLOYMENT_SOURCE, target=original.site_names[site], latency=0.0, oneway=True)
            for site in original.rules.hosting.tolist()
        ]
        added: dict[str, Sequence[Entry]] = {"sites": [Site.model_construct(name=DEPLOYMENT_SOURCE)], "links": links}
        added |= {"functions": functions, "chains": chains, "demands": demands}
        lists = {key: [*getattr(scenario, key), *entries] for key, entries in added.items()}
        limited = {
            function.name: original.resolved.deployments[group[0].deployment or ""]
            for function, group in zip(functions, groups, strict=True)
        }
        resolved = Resolved(scenario.model_copy(update=lists | {"deployments": []}))
        problem = Problem(resolved, None, original.ceiling, limited)
        problem.pools.throughput[len(original.pool_functions) * problem.site_count :] = traffic * SLACK
        return problem

    def to_search(self, solution: Solution) -> Solution:
        """Each instance is put at the site of its first VM."""
        problem, step = self.problem, self._step
        if problem is self.original:
            return solution
        instances = {step[pool]: count for pool, count in solution.instances.items()}
        ways = [way._replace(steps=tuple(step[number] for number in way.steps)) for way in solution.ways]
        sites = {entry.instance: int(problem.inventory.site[entry.hosts[0]]) for entry in solution.placed}
        first = int(problem.network.first_arc[-2])
        arcs = {site: problem.pool_count + arc for arc, site in enumerate(problem.network.head[first:].tolist(), first)}
        for flow, (one, function) in enumerate(
            zip(self.instances, self._functions, strict=True), len(self.original.flow_specs)
        ):
            if (
                one in sites
                and instances.get(pool := function * problem.site_count + sites[one], 0) < problem.pools.most[pool]
            ):
                instances[pool] = instances.get(pool, 0) + 1
                ways.append(Way(flow, 1.0, (arcs[sites[one]], pool)))
        return Solution(instances, ways, [], solution.modules)

    def from_search(self, solution: Solution) -> tuple[Solution, dict[Instance, int]]:
        """The pools and routes in the original numbers, and the site of each instance."""
        back, flows = self._original_step, len(self.original.flow_specs)
        instances = {back[pool]: count for pool, count in solution.instances.items() if pool in back}
        ways = [
            way._replace(steps=tuple(back[step] for step in way.steps)) for way in solution.ways if way.flow < flows
        ]
        sites = {
            self.instances[way.flow - flows]: way.steps[-1] % self.problem.site_count
            for way in solution.ways
            if way.flow >= flows
        }
        return Solution(instances, ways, [], solution.modules), sites


def _as_pool(problem: Problem, instance: Instance, name: str) -> Function:
    """A copy of the function with only what bears on a deployment."""
    blueprint = problem.resolved.blueprints[instance.shape.function.name]
    kept = {key: getattr(blueprint.function, key) for key in _KEPT}
    return Function.model_construct(name=name, cost=blueprint.cost, components=blueprint.components, **kept)
