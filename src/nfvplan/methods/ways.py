"""What the published methods share: shortest paths, and the sizing that their papers leave open."""

from collections import defaultdict

import numpy as np
from scipy.sparse.csgraph import dijkstra

from nfvplan.core.delays import link_wait, pool_wait
from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import graph
from nfvplan.core.problem.pools import fewest_instances
from nfvplan.core.solution import Solution, Way, step_loads
from nfvplan.jit.arrays import Flags, Floats


class ShortestPaths:
    def __init__(self, problem: Problem, lengths: Floats, usable: Flags | None = None) -> None:
        self.problem, self._graph = problem, graph(problem.network, lengths, usable)
        self._trees: dict[int, tuple[Floats, Floats]] = {}

    def lengths(self, start: int) -> Floats:
        if start not in self._trees:
            self._trees[start] = dijkstra(self._graph, indices=start, return_predecessors=True)
        return self._trees[start][0]

    def arcs(self, start: int, site: int) -> list[int]:
        """There must be a path."""
        network, arcs = self.problem.network, []
        self.lengths(start)
        while site != start:
            parent = int(self._trees[start][1][site])
            first = int(network.first_arc[parent])
            arcs.append(first + network.head[first : network.first_arc[parent + 1]].tolist().index(site))
            site = parent
        return arcs[::-1]

    def steps(self, start: int, site: int) -> list[int]:
        return [self.problem.pool_count + arc for arc in self.arcs(start, site)]


def sized(problem: Problem, ways: list[Way], at_least: dict[int, int] | None = None) -> Solution:
    """Starts from the fewest instances, and adds one where it helps a late route most, until none is late."""
    pools, network, count = problem.pools, problem.network, problem.pool_count
    traffic, rate = step_loads(problem, ways)
    instances = {
        pool: max(fewest_instances(pools, pool, traffic[pool], rate[pool]), (at_least or {}).get(pool, 0))
        for pool in traffic
        if pool < count
    }
    delays: dict[int, float] = defaultdict(float)
    for step, load in traffic.items():
        if step >= count:
            delays[step] = network.idle_delay[step - count] + link_wait(network, step - count, load, 0)

    def delay(pool: int, added: int = 0) -> float:
        return float(pools.idle_delay[pool] + pool_wait(pools, pool, instances[pool] + added, rate[pool]))

    for flow, _, steps in ways:
        stops = [step for step in steps if step < count]
        slack = problem.flows.limit[flow] - sum(delays[step] for step in steps if step >= count)
        while stops and np.sum(pools.idle_delay[stops]) < slack < sum(map(delay, stops)):
            growing = [pool for pool in stops if instances[pool] < pools.most[pool]]
            if not growing:
                break
            instances[max(growing, key=lambda pool: delay(pool) - delay(pool, 1))] += 1
    return Solution(instances, ways)
