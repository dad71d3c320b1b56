"""The VMs of the exact model: a variable for each VM and each host that it fits."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from nfvplan.core.problem.old_plan import NEW
from nfvplan.core.problem.shapes import NO_SPREAD, SITE, Instance
from nfvplan.core.solution import Placed
from nfvplan.jit.arrays import Floats
from nfvplan.solver.exact.edges import Places, add_connection, add_distance, add_internal_load, follow_connection
from nfvplan.solver.exact.groups import add_groups
from nfvplan.solver.exact.linear import ONE, Terms, ones, times
from nfvplan.solver.exact.pools import PoolPart
from nfvplan.solver.exact.totals import Totals, admitted_rate


@dataclass
class Slot:
    """An instance that runs if `active` is 1."""

    instance: Instance
    active: int
    on: list[dict[int, int]]  # by component and host
    connections: dict[int, dict[int, int]] = field(default_factory=dict)  # by edge and arc


class MachinePart:
    def __init__(self, totals: Totals, used: dict[int, int] | None = None) -> None:
        """`used` are the variables that another state has for the hosts that cost money."""
        self.totals, self.problem, self.model = totals, totals.problem, totals.model
        self.inventory = self.problem.inventory
        self.slots: list[Slot] = []
        self.unslotted: dict[int, tuple[int, int]] = {}  # by pool: the variable of its instances, and its slots
        self._load: dict[tuple[int, int], Terms] = defaultdict(list)
        self._free = self.inventory.capacity.copy()  # beside the VMs that are pinned
        self._constant: list[Placed] = []
        self._constant_load: dict[tuple[int, int], float] = defaultdict(float)
        self.used = used or {int(host): self.model.binary() for host in np.flatnonzero(self.inventory.cost)}
        totals.fixed_cost += [(used, self.inventory.cost[host]) for host, used in self.used.items()]

    def add_deployments(self, pinned: bool) -> None:
        groups = self.problem.shapes.groups
        old_hosts = [self.problem.old_plan.of(instance) if pinned else None for instance in self.problem.deployed]
        for instance, hosts in zip(self.problem.deployed, old_hosts, strict=True):
            for host, size in zip(hosts or (), instance.shape.sizes, strict=False):
                if host >= 0:
                    self._free[host] -= size
        for instance, hosts in zip(self.problem.deployed, old_hosts, strict=True):
            if not (hosts and not groups.roles(instance.deployment) and self._add_constant(instance, hosts)):
                self._add_deployed(instance, hosts)
        add_groups(self.model, groups, [(slot.instance.deployment, slot.on) for slot in self.slots])
        for (host, resource), amount in self._constant_load.items():
            self._load[host, resource].append((ONE, amount))
            self.totals.site_load[int(self.inventory.site[host]), resource].append((ONE, amount))

    def _add_constant(self, instance: Instance, hosts: list[int]) -> bool:
        """An instance that stays whole in one site, and bears on others only by its size, needs no variables."""
        shape, inventory, totals = instance.shape, self.inventory, self.totals
        if min(hosts) < 0 or len(sites := set(inventory.site[hosts].tolist())) > 1 or shape.spread != NO_SPREAD:
            return False
        racks, site = inventory.rack[hosts].tolist(), sites.pop()
        levels = [
            (hosts[edge.first] != hosts[edge.second]) + (racks[edge.first] != racks[edge.second])
            for edge in shape.edges
        ]
        edges = list(zip(shape.edges, levels, strict=True))
        distance = sum(edge.weight * self.problem.shapes.distances[level] for edge, level in edges)
        if distance > shape.max_distance or any(
            edge.bandwidth or edge.zones or not edge.levels >> n & 1 for edge, n in edges
        ):
            return False
        totals.runs_at(shape.function.name, site, [(ONE, 1)])
        totals.distance.append((ONE, distance))
        totals.cost.append((ONE, sum(self.problem.shapes.prices[price][site] for price in shape.prices)))
        for host, size in zip(hosts, shape.sizes, strict=True):
            for resource, amount in enumerate(size):
                self._constant_load[host, resource] += amount
            if host in self.used:
                self.model.at_least([(self.used[host], 1)], 1)
        self._constant.append(Placed(instance, hosts, {}))
        return True

    def _add_deployed(self, instance: Instance, old_hosts: list[int] | None) -> None:
        slot, places = self.add_slot(instance, self.totals.taken.get(instance, ONE), old_hosts)
        shape, totals = instance.shape, self.totals
        for component, size in enumerate(shape.sizes):
            for site, presence in places[component][SITE].items():
                totals.runs_at(shape.function.name, site, presence)
                totals.cost += times(presence, self.problem.shapes.prices[shape.prices[component]][site])
                for resource, amount in enumerate(size):
                    totals.site_load[site, resource] += times(presence, amount)
        for number, edge in enumerate(shape.edges):
            if edge.connected:
                slot.connections[number] = add_connection(totals, edge, places)

    def add_pool(self, pools: PoolPart, pool: int, slots: int) -> None:
        """Places a pool's first instances. Any beyond them count only against the site's total."""
        problem, model, count = self.problem, self.model, pools.instances[pool]
        slots = max(1, min(slots, pools.most_useful(pool)))  # a running pool may stand where none can
        active = [pools.is_open[pool], *(model.binary() for _ in range(slots - 1))]
        beyond = model.variable(slots < pools.most_useful(pool), integer=True)
        model.at_most([*ones(active), (beyond, 1), (count, -1)], 0)
        if (most := pools.most_useful(pool)) <= 10_000:
            model.at_least([*ones(active), (beyond, most - slots), (count, -1)], 0)
        else:  # the limit is too large to compute with, so the slots follow the load instead
            flags = [pools.more_than(count, number) for number in range(1, slots + 1)]
            self._follow_load(pools, pool, [*active[1:], beyond], flags)
        for earlier, later in zip(active, [*active[1:], beyond], strict=True):
            model.at_most([(later, 1), (earlier, -1)], 0)
        self.unslotted[pool] = count, slots
        self.totals.distance += ones(active, -problem.pools.distance[pool])
        added = [
            self.add_slot(one, flag)[0]
            for one, flag in zip(problem.pool_instances(pool, slots, 0.0), active, strict=True)
        ]
        if any(added[0].instance.shape.per_mbps):
            self.share_traffic(pool, added, [*active[1:], beyond], pools.most_traffic[problem.pools.function[pool]])

    def _follow_load(self, pools: PoolPart, pool: int, followers: list[int], flags: list[int]) -> None:
        figures, function = self.problem.pools, self.problem.pools.function[pool]
        for count, (follower, flag) in enumerate(zip(followers, flags, strict=True), 1):
            self.model.at_most([(flag, 1), (follower, -1)], 0)
            traffic = [*self.totals.traffic[pool], (follower, -pools.most_traffic[function])]
            self.model.at_most(traffic, count * figures.throughput[pool])
            if figures.service_rate[pool]:
                rate = [*self.totals.rate[pool], (follower, -pools.most_rate[function])]
                self.model.at_most(rate, count * admitted_rate(figures, pool))

    def share_traffic(self, pool: int, slots: list[Slot], followers: list[int], most: float) -> None:
        model, traffic, share = self.model, self.totals.traffic[pool], self.model.variable(most)
        for count, follower in enumerate(followers, 1):
            model.at_least([(share, count), *times(traffic, -1), (follower, most)], 0)
        for slot in slots:
            for host, on in slot.on[0].items():
                carried = model.variable(most)
                model.at_least([(carried, 1), (share, -1), (on, -most)], -most)
                for resource, use in enumerate(slot.instance.shape.per_mbps):
                    self._load[host, resource].append((carried, use))

    def add_slot(self, instance: Instance, active: int, old_hosts: list[int] | None = None) -> tuple[Slot, Places]:
        inventory, model, shape = self.inventory, self.model, instance.shape
        slot, places = Slot(instance, active, []), []
        for mask, size, old_host in zip(
            instance.masks, shape.sizes, old_hosts or [NEW] * len(shape.sizes), strict=True
        ):
            if old_host >= 0:
                on = {old_host: model.binary()}
            else:
                fitting = inventory.fitting(mask, size) & ((inventory.site == instance.site) | (instance.site < 0))
                fitting &= np.all(self._free >= size, axis=1)
                on = {host: model.binary() for host in np.flatnonzero(fitting).tolist()}
            model.equal([*ones(on.values()), (active, -1)], 0)
            by_level: list[dict[int, Terms]] = [defaultdict(list) for _ in range(4)]
            for host, variable in on.items():
                for level, place in enumerate((host, inventory.rack[host], inventory.site[host], inventory.zone[host])):
                    by_level[level][int(place)].append((variable, 1))
                for resource, amount in enumerate(size):
                    self._load[host, resource].append((variable, amount))
                if host in self.used:
                    model.at_most([(variable, 1), (self.used[host], -1)], 0)
            slot.on.append(on)
            places.append([dict(level) for level in by_level])
        distance = [term for edge in shape.edges for term in add_distance(self.totals, edge, places, active)]
        self.totals.distance += distance
        for edge in shape.edges:
            add_internal_load(self.totals, edge, places)
        model.at_most(distance, shape.max_distance)
        for place in {place for one in places for place in one[shape.spread]} if shape.spread != NO_SPREAD else ():
            occupies = model.binary()
            self.totals.occupants[shape.function.name, place].append((occupies, 1))
            for one in places:
                model.at_most([*one[shape.spread].get(place, ()), (occupies, -1)], 0)
        self.slots.append(slot)
        return slot, places

    def add_rows(self) -> None:
        """The capacity of a site that lists no hosts is among the totals."""
        for (host, resource), load in self._load.items():
            if self.inventory.lists_hosts[self.inventory.site[host]]:
                self.model.within(load, self.inventory.capacity[host, resource], self.used.get(host, ONE))

    def placed(self, values: Floats) -> list[Placed]:
        found = list(self._constant)
        for slot in self.slots:
            if values[slot.active] > 0.5:
                hosts = [max(on, key=lambda host: values[on[host]]) for on in slot.on]  # noqa: B023
                sites, edges = self.inventory.site[hosts], slot.instance.shape.edges
                paths = {
                    number: follow_connection(
                        self.problem, arcs, values, sites[edges[number].first], sites[edges[number].second]
                    )
                    for number, arcs in slot.connections.items()
                    if sites[edges[number].first] != sites[edges[number].second]
                }
                found.append(Placed(slot.instance, hosts, paths))
        return found
