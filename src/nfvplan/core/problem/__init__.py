"""A scenario as numbered arrays. Sites, hosts, arcs, pools and flows are all indexes."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from nfvplan.core.problem.ceiling import NO_CEILING, Ceiling
from nfvplan.core.problem.flows import Guide, build_chains, build_flows, build_guide, pooled_functions
from nfvplan.core.problem.inventory import Inventory
from nfvplan.core.problem.network import build_network, graph
from nfvplan.core.problem.old_plan import OldPlan
from nfvplan.core.problem.pools import build_pools
from nfvplan.core.problem.rules import build_rules
from nfvplan.core.problem.shapes import Instance, Shapes
from nfvplan.jit.arrays import Ints
from nfvplan.model.baseline import Baseline
from nfvplan.model.functions import Deployment
from nfvplan.model.resolved import Resolved


class Problem:
    def __init__(
        self,
        resolved: Resolved,
        baseline: Baseline | None = None,
        ceiling: Ceiling = NO_CEILING,
        limited: Mapping[str, Deployment] | None = None,
        also_pooled: Sequence[str] = (),
    ) -> None:
        """What costs more than the `ceiling` is not there. A function in `limited` obeys that deployment's labels."""
        self.resolved, self.ceiling = resolved, ceiling
        self.scenario = scenario = resolved.scenario
        self.site_names = list(resolved.sites)
        self.site_index = {name: index for index, name in enumerate(self.site_names)}
        self.flow_specs = list(resolved.flow_specs.values())
        orders = list(dict.fromkeys(spec.stages for spec in self.flow_specs))
        self.pool_functions = list(dict.fromkeys([*also_pooled, *pooled_functions(resolved, orders)]))
        self.network = build_network(resolved, self.site_index, ceiling)
        self.inventory = Inventory(resolved, self.site_index, dearest=ceiling.fixed)
        self.shapes = Shapes(resolved, self.inventory, ceiling.fixed)
        for name, deployment in (limited or {}).items():
            self.shapes[name].masks = self.shapes.masks_for(self.shapes[name], deployment)
        self.rules = build_rules(resolved, self.inventory)
        self.pools = build_pools(resolved, self.shapes, self.pool_functions)
        self.chains = build_chains(orders, self.pool_functions, self.pools)
        self.flows = build_flows(
            self.flow_specs, {one: n for n, one in enumerate(orders)}, self.chains, self.site_index
        )
        self.inherited: dict[int, int] = {}  # by pool: how many instances other stages of a roadmap may want
        self.old_plan = OldPlan(baseline, self.inventory, self.pool_functions)
        self.deployed = [
            Instance(shape, masks, deployment.name, index)
            for deployment in scenario.deployments
            if deployment.count
            for shape in [self.shapes[deployment.function]]
            for masks in [self.shapes.masks_for(shape, deployment)]
            for index in range(deployment.count)
        ]

    @property
    def site_count(self) -> int:
        return len(self.site_names)

    @property
    def pool_count(self) -> int:
        """A route's steps number the pools first, by function and then site, and the arcs after them."""
        return len(self.pools.price)

    @property
    def has_states(self) -> bool:
        """Whether a plan must serve periods or survive failures. `flows` then holds the means of normal times."""
        return bool(self.scenario.survive or (self.scenario.periods and self.flow_specs))

    def pool_name(self, pool: int) -> tuple[str, str]:
        """Its function and its site."""
        return self.pool_functions[pool // self.site_count], self.site_names[pool % self.site_count]

    @cached_property
    def pool_index(self) -> dict[tuple[str, str], int]:
        return {self.pool_name(pool): pool for pool in range(self.pool_count)}

    @cached_property
    def arc_steps(self) -> dict[tuple[str, str], int]:
        """By the names of an arc's ends."""
        ends = enumerate(zip(self.network.tail.tolist(), self.network.head.tolist(), strict=True), self.pool_count)
        return {(self.site_names[tail], self.site_names[head]): step for step, (tail, head) in ends}

    @cached_property
    def guide(self) -> Guide:
        return build_guide(self.network, self.flows.sets, self.flows.target)

    @cached_property
    def pools_need_hosts(self) -> bool:
        return bool(np.any(self.inventory.lists_hosts[self.pools.site[self.pools.most > 0]]))

    @cached_property
    def running(self) -> dict[int, int]:
        """By pool, the instances that exist already."""
        return {pool: int(self.pools.least[pool]) for pool in np.flatnonzero(self.pools.least).tolist()}

    @cached_property
    def islands(self) -> Ints:
        """By site: equal for two sites that a path of two-way links joins."""
        matrix = graph(self.network, np.ones(len(self.network.head)), self.network.reverse >= 0)
        return np.asarray(connected_components(matrix, directed=False)[1])

    def pool_instances(self, pool: int, count: int, traffic: float) -> list[Instance]:
        shape = self.shapes[self.pool_functions[self.pools.function[pool]]]
        site = int(self.pools.site[pool])
        return [Instance(shape, shape.masks, None, index, site, traffic / count) for index in range(count)]
