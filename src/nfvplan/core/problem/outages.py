"""The failures that a plan must survive, in a problem's numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.shapes import Instance
from nfvplan.jit.arrays import Flags
from nfvplan.model.failures import Failure, Reach, failures_of, in_emergency
from nfvplan.model.resolved import Resolved


@dataclass(eq=False)
class Outage:
    failure: Failure
    hosts: list[int]
    arcs: list[int]
    emptied: list[int]  # the sites that lose all their hosts
    weakened: list[int]  # and some of them
    cut_off: list[int]  # flows

    @property
    def name(self) -> str:
        return self.failure.name

    def strikes(self, hosts: list[int], paths: dict[int, list[int]]) -> bool:
        """Whether an instance on these hosts, with these connections, is hit."""
        return any(host in self.hosts for host in hosts) or any(
            arc in self.arcs for arcs in paths.values() for arc in arcs
        )


class Outages:
    def __init__(self, problem: Problem) -> None:
        self.problem, inventory, resolved = problem, problem.inventory, problem.resolved
        host_index = {host.name: index for index, host in enumerate(inventory.servers)}
        flows_of: dict[str, list[int]] = {}
        for flow, spec in enumerate(problem.flow_specs):
            flows_of.setdefault(spec.demand.name, []).append(flow)
        reach, sizes, self.all = Reach(resolved), np.diff(inventory.first_host), list[Outage]()
        for failure in failures_of(problem.scenario):
            hosts = sorted(host_index[name] for name in failure.hosts)
            arcs = sorted(problem.arc_steps[hop] - problem.pool_count for hop in failure.hops if hop in resolved.links)
            sites, counts = np.unique(inventory.site[hosts], return_counts=True)
            whole = counts == sizes[sites]
            cut_off = [flow for demand in reach.cut_off(failure, flows_of) for flow in flows_of[demand]]
            self.all.append(Outage(failure, hosts, arcs, sites[whole].tolist(), sites[~whole].tolist(), cut_off))

    @cached_property
    def emergency(self) -> Problem:
        """The same problem, numbered alike, with the limits that hold during a failure."""
        emergency = Problem(Resolved(in_emergency(self.problem.scenario)), also_pooled=self.problem.pool_functions)
        emergency.pools.least[:], emergency.pools.upkeep[:] = 0, 0.0
        return emergency

    def working(self, outage: Outage) -> Flags:
        """By step."""
        problem = self.problem
        arcs = np.ones(len(problem.network.head), bool)
        arcs[outage.arcs] = False
        return np.append(~np.isin(problem.pools.site, outage.emptied), arcs)

    def broken_steps(self, outage: Outage, placed: list[tuple[Instance, list[int]]]) -> set[int]:
        """The links that fail, and the pools that lose an instance."""
        problem, steps = self.problem, set(np.flatnonzero(~self.working(outage)).tolist())
        for instance, hosts in placed if outage.weakened else ():
            if instance.site in outage.weakened and outage.strikes(hosts, {}):
                steps.add(problem.pool_index[instance.shape.function.name, problem.site_names[instance.site]])
        return steps
