"""Affinity-based allocation and first-fit decreasing, from Bhamare, Samaka, Erbad, Jain, Gupta and Chan.

Both install all instances first, going through the clouds as they are listed, and then allocate the users.
The paper leaves open how many instances a load needs, and in which order a user tries the clouds:
here instances with queues are planned for 60% load or, where that breaks a limit, for more,
and a user tries the nearest cloud first, among those that its latency limit allows.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.flows import function_loads
from nfvplan.core.problem.site_sets import ANYWHERE
from nfvplan.core.solution import Way
from nfvplan.methods.renting import rent
from nfvplan.methods.ways import ShortestPaths, sized
from nfvplan.solver.bounds.floor import by_function
from nfvplan.solver.incumbent import Incumbent

PLANNED_LOADS = (0.6, 0.7, 0.8, 0.88)
ON_LINKS = (0.8, 0.5)  # of the time that a user's class leaves; the rest is for queues
ROOM_SHARES = (1.0, 0.7, 0.4)  # of a cloud's hosts together: a smaller one is tried where instances do not pack
HEADROOM, FULLEST_LINK = 0.1, 0.9


class Clouds:
    def __init__(self, problem: Problem, load: float, on_links: float, room: float) -> None:
        self.on_links = on_links
        self.problem, self.fullest, pools = problem, min(1.0, load + HEADROOM), problem.pools
        self.most = by_function(problem, pools.most, 0)
        self.instances = np.zeros(self.most.shape, np.int64)
        self.free = problem.inventory.site_capacity * np.where(problem.inventory.lists_hosts, room, 1.0)[:, None]
        self.throughput = by_function(problem, pools.throughput)
        self.service_rate = by_function(problem, np.where(pools.service_rate > 0, pools.service_rate, np.inf))
        _, traffic, rate = function_loads(problem.chains, problem.flows, len(self.most))
        needed = np.maximum(traffic / self.throughput.min(axis=1), rate / self.service_rate.min(axis=1))
        self.waiting = np.maximum(1, np.ceil(needed / load)).astype(int)
        self.busy = np.zeros(self.most.shape)  # in instances
        self.link_load = np.zeros(len(problem.network.head))
        self.paths = ShortestPaths(problem, problem.network.idle_delay)

    def install(self, functions: list[int], cloud: int) -> bool:
        """Adds an instance of each, if the cloud may and can run them all."""
        size, used = self.problem.pools.size[functions].sum(axis=0), np.asarray(self.instances.any(axis=0))
        allowed = np.all(self.instances[functions, cloud] < self.most[functions, cloud])
        if (
            not allowed
            or np.any(size > self.free[cloud])
            or (not used[cloud] and used.sum() >= self.problem.rules.max_sites)
        ):
            return False
        self.free[cloud] -= size
        self.instances[functions, cloud] += 1
        self.waiting[functions] -= 1
        return True

    def fill(self, functions: list[int]) -> None:
        for cloud in self.problem.rules.hosting.tolist():
            while np.all(self.waiting[functions] > 0) and self.install(functions, cloud):
                pass

    def fill_decreasing(self) -> None:
        size = self.problem.pools.size
        for function in np.argsort(-(size / (size.max(axis=0, initial=0) + 1e-12)).sum(axis=1), kind="stable").tolist():
            self.fill([function])

    def _leg(self, start: int, end: int, traffic: float) -> list[int] | None:
        """The shortest path that has room, or the next one that has."""
        network, paths = self.problem.network, self.paths
        roomy = self.link_load + traffic <= np.where(network.queue_weight > 0, FULLEST_LINK, 1) * network.room
        if np.isfinite(paths.lengths(start)[end]) and not roomy[paths.arcs(start, end)].all():
            paths = ShortestPaths(self.problem, network.idle_delay, roomy)
        if np.isinf(paths.lengths(start)[end]):
            return None
        self.link_load[paths.arcs(start, end)] += traffic
        return paths.steps(start, end)

    def allocate(self, flow: int) -> Way | None:
        problem, flows = self.problem, self.problem.flows
        site, traffic, steps = int(flows.source[flow]), flows.traffic[flow], []
        inside = problem.chains.delay_ahead[problem.chains.first_state[flows.chain[flow]]]
        slack = self.on_links * (min(flows.limit[flow], 1e300) - inside)  # finite, as a cloud may be out of reach
        for function in [
            problem.pool_functions.index(name) for stage in problem.flow_specs[flow].stages for name in stage
        ]:
            load = np.maximum(traffic / self.throughput[function], flows.rate[flow] / self.service_rate[function])
            spare = (self.instances[function] > 0) & (
                self.busy[function] + load <= self.fullest * self.instances[function]
            )
            possible, away = np.flatnonzero(self.most[function]), self.paths.lengths(site)
            onward = problem.guide.delay[problem.guide.row[flow]]
            # Of the clouds within reach, those with instances to spare come first. Failing those, one gets more.
            keys = np.array([away, self.instances[function] == 0, ~spare, np.maximum(0, away + onward - slack)])
            for cloud in possible[np.lexsort(keys[:, possible])].tolist():
                while (
                    self.busy[function, cloud] + load[cloud] >= self.fullest * self.instances[function, cloud]
                    and not spare[cloud]
                ):
                    if not self.install([function], cloud):
                        break
                else:
                    if (leg := self._leg(site, cloud, traffic)) is not None:
                        break
            else:
                return None
            self.busy[function, cloud] += load[cloud]
            slack -= away[cloud]
            steps += [*leg, function * problem.site_count + cloud]
            site, traffic = cloud, traffic * problem.pools.scale[function]
        last = [] if flows.target[flow] == ANYWHERE else self._leg(site, flows.target[flow], traffic)
        return None if last is None else Way(flow, 1.0, (*steps, *last))


def _plan(incumbent: Incumbent, together: list[list[int]]) -> None:
    """Installs the functions of each entry of `together` side by side, and then the rest, the largest first."""
    problem = incumbent.problem
    loads = PLANNED_LOADS if problem.pools.service_rate.any() else (1.0, *PLANNED_LOADS)
    for room, on_links, load in product(ROOM_SHARES if problem.pools_need_hosts else (1.0,), ON_LINKS, loads):
        clouds, ways = Clouds(problem, load, on_links, room), []
        for functions in together:
            clouds.fill(functions)
        clouds.fill_decreasing()
        for flow, spec in enumerate(problem.flow_specs):
            if incumbent.remaining() <= 0:
                return
            if (way := clouds.allocate(flow)) is None:
                incumbent.reason = f"No cloud can take {spec.demand.name}."
                break
            ways.append(way)
        else:
            incumbent.reason = None
            installed = dict(enumerate(clouds.instances.ravel().tolist()))
            for at_least in (installed, None):
                solution = sized(problem, ways, at_least)
                if (placed := rent(problem, solution.instances, together)) is None:
                    incumbent.reason = "A cloud's hosts cannot hold its instances."
                elif incumbent.offer(replace(solution, placed=placed)):
                    incumbent.reason = None
                    return


def solve_ffd(incumbent: Incumbent) -> None:
    _plan(incumbent, [])


def solve_affinity(incumbent: Incumbent) -> None:
    problem = incumbent.problem
    affinity: dict[frozenset[int], float] = defaultdict(float)
    for spec in problem.flow_specs:
        for pair in pairwise(problem.pool_functions.index(name) for stage in spec.stages for name in stage):
            affinity[frozenset(pair)] += spec.traffic
    _plan(incumbent, [sorted(pair) for pair in sorted(affinity, key=lambda pair: -affinity[pair]) if len(pair) == 2])
