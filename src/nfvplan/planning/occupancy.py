"""What runs at one moment, by name, on the core's tally. It says which limits a change has made worse."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nfvplan.core import tally as core
from nfvplan.core.delays import bandwidth_with
from nfvplan.core.problem import Problem
from nfvplan.core.problem.groups import OUTSIDE
from nfvplan.core.problem.network import SLACK, step_back
from nfvplan.core.problem.pools import instances_for_rate, instances_for_traffic
from nfvplan.core.problem.shapes import NO_SPREAD, Shape
from nfvplan.core.solution import modules_in, steps_of
from nfvplan.jit.arrays import Floats2
from nfvplan.model.plan import ConnectionPath, InstanceKey, Plan, Route


class Limit(NamedTuple):
    """Its kind, the host, site, step or function that has it, and the resource or place that it is on."""

    kind: str
    owner: int = 0
    of: int = 0


LATE, SITES = Limit("late"), Limit("sites")


@dataclass
class Placement:
    hosts: dict[str, str] = field(default_factory=dict)  # by component
    paths: list[ConnectionPath] = field(default_factory=list)


def placements_of(problem: Problem, plan: Plan) -> dict[InstanceKey, Placement]:
    found: dict[InstanceKey, Placement] = {}
    for pool in plan.pools:
        components = () if problem.resolved.sites[pool.site].hosts else problem.shapes[pool.function].components
        for index in range(pool.instances):
            found[pool.function, pool.site, index] = Placement(dict.fromkeys(components, pool.site))
    for vm in plan.vms:
        if vm.deployment or vm.instance in found:
            found.setdefault(vm.instance, Placement()).hosts[vm.component] = vm.host
    for entry in plan.connections:
        found.setdefault(entry.instance, Placement()).paths.append(entry)
    return found


def routes_of(plan: Plan) -> dict[str, list[Route]]:
    found = defaultdict(list)
    for route in plan.routes:
        found[route.demand].append(route)
    return dict(found)


def _profiles(problem: Problem) -> Floats2 | None:
    """Three rows for each flow: its traffic, rate and return traffic in each period, as shares of their means."""
    if not problem.scenario.periods:
        return None
    volumes = problem.resolved.volumes
    rows = np.stack([volumes.traffic, volumes.rate, volumes.back], axis=1).reshape(-1, volumes.traffic.shape[1])
    return np.asarray(rows / np.maximum(rows.mean(axis=1, keepdims=True), 1e-300))[:, volumes.unexceeded()]


class Occupancy:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        """`plan` may lack VMs and routes, but must name only what the problem has."""
        self.problem, self.inventory = problem, problem.inventory
        self.tally = core.new_tally(
            problem.network, problem.pools, problem.inventory, problem.rules, _profiles(problem)
        )
        self.counts = Counter[tuple[str, str]]()  # instances, by the first two parts of their keys
        self.placements: dict[InstanceKey, Placement] = {}
        self.routes: dict[str, list[Route]] = {}
        self.steps: dict[str, list[list[int]]] = {}  # by demand and route
        self._host_index = {host.name: index for index, host in enumerate(problem.inventory.servers)}
        self._functions = {name: index for index, name in enumerate(problem.resolved.blueprints)}
        self._passing: dict[int, Counter[str]] = defaultdict(Counter)  # by step: the demands, and how often
        self._occupants = Counter[Limit]()
        self._present = Counter[tuple[str, int]]()  # the VMs of functions with a `max_sites`, by site
        self._shared: dict[int, list[tuple[int, float]]] = {}  # by pool: the traffic that each host bears
        self._before: dict[Limit, float] = {}  # the excess of each limit that this change has touched
        for arc, count in modules_in(problem, plan).items():
            core.set_modules(self.tally, arc, count)
        for key, placement in placements_of(problem, plan).items():
            self.set_instance(key, placement)
        for demand, routes in routes_of(plan).items():
            self.set_routes(demand, routes)
        self.broken = [limit for limit in self.settle()[1] if self.excess(limit) > 0]  # at the start

    def excess(self, limit: Limit) -> float:
        tally, (kind, owner, of) = self.tally, limit
        if kind in ("host", "quota"):
            return core.host_excess(tally, owner, of) if kind == "host" else core.site_excess(tally, owner, of, 0.0)
        if kind in ("link", "internal"):
            return self._link_excess(owner) if kind == "link" else core.internal_excess(tally, owner)
        if kind in ("traffic", "rate"):
            for_load = instances_for_traffic if kind == "traffic" else instances_for_rate
            return core.excess_of(
                for_load(tally.pools, owner, getattr(tally, kind)[owner]), tally.instances[owner], 1.0
            )
        if kind == "pool":
            return 0 if tally.instances[owner] else self._passing[owner].total()
        if kind == "apart":
            own, other = self._occupants[limit], self._occupants[limit._replace(kind="from")]
            return min(own, other) if self.problem.scenario.rules[owner].away_from else max(0, own - 1)
        return max(0, self._occupants[limit] - 1) if kind == "spread" else self._site_excess()

    def _link_excess(self, step: int) -> float:
        tally, network, arc = self.tally, self.problem.network, step - self.tally.pool_count
        if not network.most_modules[arc]:
            return core.link_excess(tally, arc)
        room = bandwidth_with(network, arc, tally.instances[step]) * network.usable[arc]
        return core.excess_of(tally.traffic[step], room, tally.traffic_unit)

    def _site_excess(self) -> float:
        tally, rules = self.tally, self.problem.rules
        excess = max(0, tally.used_sites - rules.max_sites) + max(0, tally.setup - rules.setup_budget)
        for name, count in Counter(name for name, _ in +self._present).items():
            excess += max(0, count - (self.problem.shapes[name].function.max_sites or 0))
        return float(excess + (tally.conflicts[tally.site_users > 0].sum() if len(rules.too_far) else 0))

    def spell(self, limit: Limit) -> str:
        problem, (kind, owner, of) = self.problem, limit
        if kind in ("host", "quota"):
            resource = self.inventory.resources[of]
            on_host = kind == "host"
            return (
                f"{resource} on the host {self.inventory.servers[owner].name}"
                if on_host
                else f"the quota of {resource} at {problem.site_names[owner]}"
            )
        if kind == "link":
            ends = (
                problem.site_names[end[owner - problem.pool_count]]
                for end in (problem.network.tail, problem.network.head)
            )
            return "the link {} → {}".format(*ends)
        if kind == "internal":
            return f"the internal bandwidth of {problem.site_names[owner]}"
        if kind == "apart":
            return problem.scenario.rules[owner].title
        if kind == "spread":
            return f"the spread of {list(self._functions)[owner]}"
        if what := {"traffic": "throughput", "rate": "queue", "pool": "pool"}.get(kind):
            return "the {} of {} at {}".format(what, *problem.pool_name(owner))
        return "the latency limits of demands" if limit == LATE else "the limits on sites"

    def _touch(self, *limits: Limit) -> None:
        self._before |= {limit: self.excess(limit) for limit in limits if limit not in self._before}

    def _touch_step(self, step: int) -> None:
        kinds = ("traffic", "rate", "pool") if step < self.tally.pool_count else ("link",)
        self._touch(*(Limit(kind, step) for kind in kinds))

    def settle(self) -> tuple[Limit | None, list[Limit]]:
        """Ends a change. Returns a limit that it has made worse, if any, and all the limits that it has touched."""
        for pool in [limit.owner for limit in self._before if limit.kind == "traffic"]:
            self._share(pool)
        before, self._before = self._before, {}
        return next((limit for limit, old in before.items() if self.excess(limit) > old * (1 + 1e-9)), None), list(
            before
        )

    def set_instance(self, key: InstanceKey, placement: Placement | None) -> None:
        old, pool = self.placements.pop(key, None), self.problem.pool_index.get(key[:2])
        change = (placement is not None) - (old is not None)
        self.counts[key[:2]] += change
        if pool is not None:
            self._touch_step(pool)
            self.tally.instances[pool] += change
        deployment = self.problem.resolved.deployments.get(key[0])
        for sign, one in ((-1, old), (1, placement)):
            if one is not None and (name := key[0] if key[1] else deployment and deployment.function):
                self._load_instance(self.problem.shapes[name], one, sign)
                self._count_apart(None if key[1] else key[0], one, sign)
        if placement is not None:
            self.placements[key] = placement

    def _count_apart(self, deployment: str | None, placement: Placement, sign: int) -> None:
        groups = self.problem.shapes.groups
        for number, subject in groups.roles(deployment):
            places = {int(groups.all[number].place[self._host_index[host]]) for host in placement.hosts.values()}
            for place in places - {OUTSIDE} if groups.all[number].rule.apart else ():
                self._touch(Limit("apart", number, place))
                self._occupants[Limit("apart" if subject else "from", number, place)] += sign

    def _load_host(self, host: int, size: tuple[float, ...], times: float) -> None:
        site, taken = int(self.inventory.site[host]), [n for n, amount in enumerate(size) if amount]
        self._touch(*(Limit(kind, owner, n) for n in taken for kind, owner in (("host", host), ("quota", site))))
        core.load_host(self.tally, host, np.array(size), times)
        core.load_site(self.tally, site, np.array(size), times)

    def _load_instance(self, shape: Shape, placement: Placement, sign: int) -> None:
        inventory, function, names = self.inventory, shape.function, shape.components
        hosts = {n: self._host_index[placement.hosts[name]] for n, name in enumerate(names) if name in placement.hosts}
        self._touch(SITES)
        for component, host in hosts.items():
            self._load_host(host, shape.sizes[component], sign)
            core.use_site(self.tally, inventory.site[host], sign)
            if function.max_sites is not None:
                self._present[function.name, inventory.site[host]] += sign
        for place in set(inventory.places(shape.spread)[list(hosts.values())]) if shape.spread != NO_SPREAD else ():
            self._touch(limit := Limit("spread", self._functions[function.name], place))
            self._occupants[limit] += sign
        paths, arcs = {frozenset(one.between): one.path for one in placement.paths}, self.problem.arc_steps
        for edge in (one for one in shape.edges if one.bandwidth and {one.first, one.second} <= hosts.keys()):
            ends = {hosts[edge.first], hosts[edge.second]}
            for site in {int(inventory.site[host]) for host in ends} if len(ends) > 1 else ():
                self._touch(Limit("internal", site))
                core.load_internal(self.tally, site, sign * edge.bandwidth)
            hops = list(pairwise(paths.get(frozenset((names[edge.first], names[edge.second])), ())))
            for step in [arcs[way] for hop in hops for way in (hop, hop[::-1]) if way in arcs]:
                self._touch_step(step)
                self._load_step(step, None, (sign * edge.bandwidth, 0.0, 0.0))

    def set_routes(self, demand: str, routes: list[Route]) -> None:
        self._load_routes(demand, -1)
        self.routes[demand], self.steps[demand] = routes, [steps_of(self.problem, route) for route in routes]
        self._load_routes(demand, 1)

    def _load_routes(self, demand: str, sign: int) -> None:
        pools = self.problem.pools
        for route, steps in zip(self.routes.get(demand, ()), self.steps.get(demand, ()), strict=True):
            spec = self.problem.resolved.flow_specs[route.demand, route.branch]
            traffic = sign * spec.traffic * route.share
            for step in steps:
                self._touch_step(step)
                self._load_step(step, route, (traffic, sign * spec.rate * route.share, 0.0))
                self._passing[step][demand] += sign
                if back := sign * spec.return_traffic * route.share:
                    self._touch_step(opposite := step_back(self.problem.network, self.tally.pool_count, step))
                    self._load_step(opposite, route, (0.0, 0.0, back))
                if step < self.tally.pool_count:
                    traffic *= pools.scale[pools.function[step]]

    def _load_step(self, step: int, route: Route | None, amounts: tuple[float, float, float]) -> None:
        """Traffic, requests and return traffic. Those of a route follow its periods."""
        tally, (traffic, rate, back) = self.tally, amounts
        if not len(tally.traffic_in):
            core.load_step(tally, step, traffic + back, rate, core.CONSTANT)
            return
        first = 3 * self.problem.resolved.volumes.row[route.demand, route.branch] if route else None
        shares = (1.0, 1.0, 1.0) if first is None else tally.profiles[first : first + 3]
        for loads, peaks, added in (
            (tally.traffic_in, tally.traffic, traffic * shares[0] + back * shares[2]),
            (tally.rate_in, tally.rate, rate * shares[1]),
        ):
            loads[step] = np.where(abs(loads[step] + added) > 1e-11 * abs(added), loads[step] + added, 0.0)
            peaks[step] = loads[step].max()

    def _share(self, pool: int) -> None:
        """What `resources_per_mbps` takes is borne evenly by the first VM of each instance."""
        name = self.problem.pool_name(pool)
        if not any((shape := self.problem.shapes[name[0]]).per_mbps):
            return
        firsts = (self.placements[*name, index].hosts.get(shape.components[0]) for index in range(self.counts[name]))
        shared = [(self._host_index[host], self.tally.traffic[pool] / self.counts[name]) for host in firsts if host]
        for host, traffic in [*((host, -traffic) for host, traffic in self._shared.get(pool, ())), *shared]:
            self._load_host(host, shape.per_mbps, traffic)
        self._shared[pool] = shared

    def lateness(self, touched: list[Limit], demands: list[str]) -> dict[str, float]:
        """By how much these demands, and those that pass a touched queue, miss their limits."""
        tally, specs, late = self.tally, self.problem.resolved.flow_specs, {}
        queues = {
            limit.owner for limit in touched if limit.kind in ("link", "rate") and core.has_queue(tally, limit.owner)
        }
        delays: dict[int, float] = {}
        for demand in set(demands).union(*(+self._passing[step] for step in queues)):
            if math.isfinite(specs[demand, 0].max_latency) and (routes := self.steps.get(demand)):
                delays |= {step: core.delay_at(tally, step) for steps in routes for step in steps if step not in delays}
                percentile = specs[demand, 0].demand.percentile
                slowest = max(
                    sum(map(delays.__getitem__, steps))
                    + (core.tail_along(tally, steps, percentile) if percentile else 0)
                    for steps in routes
                )
                if slowest > specs[demand, 0].max_latency * SLACK:
                    late[demand] = slowest - specs[demand, 0].max_latency
        return late
