"""The pools of the exact model: how many instances each has."""

import math

import numpy as np

from nfvplan.core.problem.flows import carries_nothing, function_loads
from nfvplan.core.problem.pools import fewest_instances
from nfvplan.core.problem.shapes import NO_SPREAD
from nfvplan.solver.bounds.floor import by_function, fewest_by_function
from nfvplan.solver.exact.linear import ONE, ones, times
from nfvplan.solver.exact.totals import STABLE, Totals, admitted_rate


class PoolPart:
    def __init__(self, totals: Totals) -> None:
        self.totals, self.problem, self.model = totals, totals.problem, totals.model
        self.is_open: dict[int, int] = {}
        self.instances: dict[int, int] = {}
        self._loaded: dict[int, int] = {}
        self._more_than: dict[tuple[int, int], int] = {}
        loads = function_loads(self.problem.chains, self.problem.flows, len(self.problem.pool_functions))
        self.least_traffic, self.most_traffic, self.most_rate = loads
        self._peak_factor = 1.0  # no flow's peak is more than so many times its mean
        for table in (
            (self.problem.resolved.volumes.traffic, self.problem.resolved.volumes.back)
            if self.problem.scenario.periods
            else ()
        ):
            self._peak_factor = (table.max(axis=1) / np.maximum(table.mean(axis=1), 1e-300)).max(
                initial=self._peak_factor
            )
        self._idle_flows = carries_nothing(self.problem.flows).any() or np.any(self.problem.chains.factor == 0)

    def most_useful(self, pool: int) -> int:
        """More instances than the throughput needs help only a queue, or to spread the traffic over hosts."""
        pools = self.problem.pools
        function, on_hosts = pools.function[pool], self.problem.inventory.lists_hosts[pools.site[pool]]
        survive = self.problem.scenario.survive
        if pools.service_rate[pool] or (on_hosts and (survive or pools.per_mbps[function].any())):
            return int(pools.most[pool])
        running = self.problem.old_plan.instances[pool] if self.problem.old_plan else 0  # may stay, to save a move
        traffic = self._peak_factor * self.most_traffic[function] / (survive.max_utilization if survive else 1.0)
        needed = fewest_instances(pools, pool, traffic, self.most_rate[function])
        return int(min(pools.most[pool], max(running, needed, self.problem.inherited.get(pool, 0))))

    def opened(self, pool: int) -> int:
        """The variable that says whether a pool runs."""
        if pool not in self.is_open:
            self.is_open[pool] = self.instances[pool] = self.model.binary()
            if (most := self.most_useful(pool)) > 1:
                self.instances[pool] = self.model.variable(most if most < 1e6 else math.inf, integer=True)
                self.model.at_least([(self.instances[pool], 1), (self.is_open[pool], -1)], 0)
                if most <= 1000:
                    self.model.at_most([(self.instances[pool], 1), (self.is_open[pool], -most)], 0)
        return self.is_open[pool]

    def loaded(self, pool: int) -> int:
        """The variable that says whether a pool carries anything, and so needs its spares."""
        if pool not in self._loaded:
            self._loaded[pool] = self.opened(pool)
            if self.problem.pools.spare[pool] and self._may_idle(pool):
                self._loaded[pool] = self.model.binary()
                self.model.at_most([(self._loaded[pool], 1), (self.is_open[pool], -1)], 0)
        return self._loaded[pool]

    def _may_idle(self, pool: int) -> bool:
        problem = self.problem
        return bool(
            problem.pools.least[pool]
            or problem.old_plan.restrains
            or self._idle_flows
            or problem.scenario.survive
            or problem.inherited
        )

    def more_than(self, variable: int, count: int) -> int:
        """A variable that can be 1 only if that of a pool's instances, or a link's modules, is above `count`."""
        if (variable, count) not in self._more_than:
            self._more_than[variable, count] = flag = self.model.binary()
            self.model.at_least([(variable, 1), (flag, -count - 1)], 0)
        return self._more_than[variable, count]

    def _working(self, pool: int) -> int:
        if not (spare := self.problem.pools.spare[pool]):
            return self.instances[pool]
        working = self.model.variable(self.model.upper[self.instances[pool]], integer=True)
        self.model.equal([(working, 1), (self.loaded(pool), spare), (self.instances[pool], -1)], 0)
        self.model.at_least([(working, 1), (self.loaded(pool), -1)], 0)
        return working

    def _bought(self, pool: int) -> int:
        if not (least := self.problem.pools.least[pool]):
            return self.instances[pool]
        bought = self.model.variable(self.model.upper[self.instances[pool]], integer=True)
        self.model.equal([(self.instances[pool], 1), (bought, -1)], least)
        self.model.at_least([(self.is_open[pool], 1)], 1)
        self.model.at_most([(self.instances[pool], 1)], self.problem.pools.most[pool])
        self.totals.cost.append((ONE, self.problem.pools.upkeep[pool]))
        return bought

    def add_rows(self) -> None:
        """Call once every flow has been added."""
        problem, totals, pools = self.problem, self.totals, self.problem.pools
        for pool, count in self.instances.items():
            function, site, traffic = pools.function[pool], int(pools.site[pool]), totals.traffic[pool]
            shape = problem.shapes[problem.pool_functions[function]]
            totals.runs_at(shape.function.name, site, [(self.is_open[pool], 1)])
            bought, working = self._bought(pool), self._working(pool)
            totals.cost += [(bought, pools.price[pool]), *times(traffic, pools.unit_cost[pool])]
            totals.distance.append((count, pools.distance[pool]))
            if pools.throughput[pool] < self.most_traffic[function]:
                self.model.within(traffic, pools.throughput[pool], working)
            if pools.service_rate[pool]:
                self.model.at_most([*totals.rate[pool], (working, -admitted_rate(pools, pool))], 0)
            if pools.admitted_rate[pool] < pools.service_rate[pool] * STABLE:
                self.model.within(totals.rate[pool], pools.admitted_rate[pool], working)
            for resource, (size, use) in enumerate(zip(pools.size[function], pools.per_mbps[function], strict=True)):
                totals.site_load[site, resource] += [(count, size), *times(traffic, use)]
            if shape.spread != NO_SPREAD and not problem.inventory.lists_hosts[site]:
                place = problem.inventory.places(shape.spread)[problem.inventory.first_host[site]]
                totals.occupants[shape.function.name, place].append((count, 1))

    def add_counts(self) -> None:
        """A variable for each function's number of pools. To branch on it rules out many alike plans at once."""
        for function in range(len(self.problem.pool_functions)):
            flags = [flag for pool, flag in self.is_open.items() if self.problem.pools.function[pool] == function]
            self.model.equal([*ones(flags), (self.model.variable(len(flags), integer=True), -1)], 0)
        self.model.keep_variables = True

    def add_cuts(self) -> None:
        """Rounds up what each function needs in all: instances, and pools. A used site needs a pool."""
        problem, fewest = self.problem, fewest_by_function(self.problem)
        largest_first = np.cumsum(-np.sort(-by_function(problem, problem.pools.most_traffic, 0)), axis=1)
        by_site: dict[int, list[int]] = {site: [] for site in self.totals.site_used}
        for pool, is_open in self.is_open.items():
            by_site[problem.pools.site[pool]].append(is_open)
        for site, members in by_site.items() if self.totals.counts_sites and not problem.deployed else ():
            self.model.at_least([*ones(members), (self.totals.site_used[site], -1)], 0)
        for function, traffic in enumerate(self.least_traffic):
            members = [pool for pool in self.instances if problem.pools.function[pool] == function]
            self.model.at_least(ones(self.instances[pool] for pool in members), fewest[function])
            needed = 1 + int(np.count_nonzero(largest_first[function] < traffic * (1 - 1e-6)))
            self.model.at_least(ones(self.is_open[pool] for pool in members), needed)
