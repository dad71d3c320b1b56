"""What runs at one moment between two plans, as sums that each have a limit."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from nfvplan.checker.delays import FULL, link_delay, pool_delay
from nfvplan.core.problem import Problem
from nfvplan.model.plan import ConnectionPath, InstanceKey, Route
from nfvplan.model.resolved import Resolved

Key = tuple[Any, ...]  # a kind of sum, and whose it is
Footprint = dict[Key, float]
PoolKey = tuple[str, str]
LATE: Key = ("late",)
SITES: Key = ("sites",)
_SPELLING = {
    "host": "{1} on the host {0}",
    "quota": "the quota of {1} at {0}",
    "link": "the link {0} → {1}",
    "internal": "the internal bandwidth of {0}",
    "spread": "the spread of {0}",
    "traffic": "the throughput of {0} at {1}",
    "rate": "the queue of {0} at {1}",
    "routes": "the pool of {0} at {1}",
    "late": "the latency limits of demands",
    "sites": "the limits on sites",
}


@dataclass
class Placement:
    hosts: dict[str, str] = field(default_factory=dict)  # by component
    paths: list[ConnectionPath] = field(default_factory=list)


def spell(key: Key) -> str:
    return _SPELLING[key[0]].format(*key[1:])


class Ledger:
    def __init__(self, resolved: Resolved) -> None:
        self.resolved = resolved
        self.used: Footprint = defaultdict(float)
        self.counts = Counter[PoolKey]()
        self.placements: dict[InstanceKey, Placement] = {}
        self.routes: dict[str, list[Route]] = {}
        self._passing: dict[Key, set[str]] = defaultdict(set)  # the demands with a limit, by queue
        self._shared: dict[PoolKey, Footprint] = {}  # what `resources_per_mbps` takes
        self._before: Footprint = {}  # the excess of each sum that this change has touched
        limits = resolved.scenario.limits
        limited = [limits.max_sites, limits.setup_budget, limits.max_diameter]
        limited += [blueprint.function.max_sites for blueprint in resolved.blueprints.values()]
        self._problem = Problem(resolved) if any(limit is not None for limit in limited) else None
        self._present = Counter[PoolKey]()  # VMs, by function and site

    def limit(self, key: Key) -> float:
        kind, resolved = key[0], self.resolved
        if kind == "host":
            capacity = resolved.hosts[key[1]].capacity
            return math.inf if capacity is None else capacity.get(key[2], 0.0)
        if kind == "quota":
            return resolved.sites[key[1]].quota[key[2]]
        if kind == "link":
            link, share = resolved.links[key[1:]], resolved.scenario.limits.max_link_utilization
            return link.bandwidth * min(share, 1 if link.queue == "none" else FULL / (1 + 1e-6))
        if kind == "internal":
            return math.inf if (limit := resolved.sites[key[1]].internal_bandwidth) is None else limit
        if kind == "spread":
            return 1
        function, count = resolved.blueprints[key[1]].function, self.counts[key[1:]]
        each = {"traffic": function.throughput, "rate": function.service_rate}.get(kind) or math.inf
        return count and count * each * resolved.sites[key[2]].speed_factor * (FULL / (1 + 1e-6)) ** (kind == "rate")

    def _excess(self, key: Key) -> float:
        if key == SITES:
            return self._site_excess()
        return max(0.0, self.used[key] - self.limit(key) * (1 + 1e-6) - 1e-7)

    def _touch(self, key: Key) -> None:
        if key not in self._before:
            self._before[key] = self._excess(key)

    def _add(self, footprint: Footprint, sign: int) -> None:
        for key, amount in footprint.items():
            self._touch(key)
            self.used[key] += sign * amount

    def settle(self) -> tuple[Key | None, list[Key]]:
        """Ends a change. Returns a limit that it has made worse, if any, and all the sums that it has touched."""
        touched = list(self._before)
        for pool in {key[1:] for key in touched if key[0] == "traffic"}:
            self._share(pool)
        before, self._before = self._before, {}
        return next((key for key, old in before.items() if self._excess(key) > old * (1 + 1e-9)), None), list(before)

    def set_instance(self, key: InstanceKey, placement: Placement | None) -> None:
        old, pool = self.placements.pop(key, None), key[:2]
        for kind in ("traffic", "rate", "routes") if key[1] else ():
            self._touch((kind, *pool))
        for sign, one in ((-1, old), (1, placement)):
            if one is not None:
                self.counts[pool] += sign
                self._add(self._of_instance(key, one, sign), sign)
        if placement is not None:
            self.placements[key] = placement

    def set_routes(self, demand: str, routes: list[Route]) -> None:
        old, self.routes[demand] = self.routes.get(demand, []), routes
        for sign, footprint in ((-1, self._of_routes(old)), (1, self._of_routes(routes))):
            self._add(footprint, sign)
            for key in filter(
                self._is_queue, footprint if self.resolved.flow_specs[demand, 0].max_latency < math.inf else ()
            ):
                (self._passing[key].add if sign > 0 else self._passing[key].discard)(demand)

    def _draw(self, footprint: Footprint, host: str, resources: dict[str, float], times: float = 1.0) -> None:
        site = self.resolved.sites[self.resolved.hosts[host].site]
        for name, amount in resources.items():
            footprint[("quota", site.name, name) if name in site.quota else ("host", host, name)] += amount * times

    def _of_instance(self, key: InstanceKey, placement: Placement, sign: int) -> Footprint:
        resolved, footprint = self.resolved, defaultdict[Key, float](float)
        if not key[1] and key[0] not in resolved.deployments:
            return footprint
        blueprint = resolved.blueprints[key[0] if key[1] else resolved.deployments[key[0]].function]
        function, hosts = blueprint.function, {name: resolved.hosts[host] for name, host in placement.hosts.items()}
        for component in (one for one in blueprint.components if one.name in hosts):
            host = hosts[component.name]
            self._draw(footprint, host.name, component.resources)
            if self._problem is not None:
                self._touch(SITES)
                self._present[function.name, host.site] += sign
            if function.spread:
                place = getattr(host, "name" if function.spread == "host" else function.spread)
                footprint["spread", function.name, host.site, place] = 1
        paths = {frozenset(one.between): one.path for one in placement.paths}
        for connection in (one for one in blueprint.connections if one.bandwidth and set(one.between) <= hosts.keys()):
            first, second = (hosts[end] for end in connection.between)
            for site in {first.site, second.site} if first is not second else ():
                footprint["internal", site] += connection.bandwidth
            for hop in filter(resolved.links.__contains__, pairwise(paths.get(frozenset(connection.between), ()))):
                for way in filter(resolved.links.__contains__, (hop, hop[::-1])):
                    footprint["link", *way] += connection.bandwidth
        return footprint

    def _of_routes(self, routes: list[Route]) -> Footprint:
        footprint = defaultdict[Key, float](float)
        for route in routes:
            spec = self.resolved.flow_specs[route.demand, route.branch]
            traffic = spec.traffic * route.share
            for position, leg in enumerate(route.legs):
                for hop in pairwise(leg):
                    footprint["link", *hop] += traffic
                for name in route.functions[position : position + 1]:
                    for kind, amount in (("traffic", traffic), ("rate", spec.rate * route.share), ("routes", 1)):
                        footprint[kind, name, leg[-1]] += amount
                    traffic *= self.resolved.blueprints[name].function.scale
        return footprint

    def _share(self, pool: PoolKey) -> None:
        blueprint, footprint = self.resolved.blueprints[pool[0]], defaultdict[Key, float](float)
        if not (per_mbps := blueprint.function.resources_per_mbps):
            return
        for index in range(count := self.counts[pool]):
            if host := self.placements[*pool, index].hosts.get(blueprint.components[0].name):
                self._draw(footprint, host, per_mbps, self.used["traffic", *pool] / count)
        self._add(self._shared.get(pool, {}), -1)
        self._add(footprint, 1)
        self._shared[pool] = footprint

    def _site_excess(self) -> float:
        assert self._problem is not None
        rules, present = self._problem.rules, +self._present
        used = sorted({self._problem.site_index[site] for _, site in present})
        excess = max(0, len(used) - rules.max_sites) + max(0, rules.setup_cost[used].sum() - rules.setup_budget)
        for name, count in Counter(name for name, _ in present).items():
            most = self.resolved.blueprints[name].function.max_sites
            excess += 0 if most is None else max(0, count - most)
        return float(excess + (rules.too_far[used][:, used].sum() if len(rules.too_far) else 0))

    def _is_queue(self, key: Key) -> bool:
        if key[0] == "link":
            return self.resolved.links[key[1:]].queue != "none"
        return key[0] == "rate" and self.resolved.blueprints[key[1]].function.service_rate is not None

    def lateness(self, touched: list[Key], demands: list[str]) -> dict[str, float]:
        """By how much these demands, and those that pass a touched queue, miss their limits."""
        delays: dict[Key, float] = {}
        late = {}
        for demand in set(demands).union(*(self._passing.get(key, ()) for key in touched)):
            limit, slowest = self.resolved.flow_specs[demand, 0].max_latency, 0.0
            for route in self.routes.get(demand, ()) if limit < math.inf else ():
                keys: list[Key] = [("link", *hop) for leg in route.legs for hop in pairwise(leg)]
                keys += [("rate", *pool) for pool in zip(route.functions, route.sites, strict=True)]
                delays |= {key: self._delay(key) for key in keys if key not in delays}
                slowest = max(slowest, sum(map(delays.__getitem__, keys)))
            if slowest > limit * (1 + 1e-6):
                late[demand] = slowest - limit
        return late

    def _delay(self, key: Key) -> float:
        resolved, load = self.resolved, max(0.0, self.used[key])
        if key[0] == "link":
            return link_delay(resolved.links[key[1:]], load, resolved.scenario.packet_size)
        function, speed = resolved.blueprints[key[1]].function, resolved.sites[key[2]].speed_factor
        return pool_delay(function, speed, self.counts[key[1:]], load)
