"""Replays a simulation's log against its trace, and checks the whole state after each change."""

import copy
import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.checker.instances import Instance, gather_instances
from nfvplan.checker.limits import check_capacities, check_plan_limits
from nfvplan.checker.loads import check_latencies, register_modules, register_pools
from nfvplan.checker.placement import check_placement
from nfvplan.checker.routes import load_routes
from nfvplan.checker.shape import salvage_plan
from nfvplan.checker.verdict import Violation
from nfvplan.model.functions import Deployment
from nfvplan.model.plan import VM, Plan, Pool, Purchase, Route
from nfvplan.model.request import TimedRequest
from nfvplan.model.resolved import Resolved

MOST_VIOLATIONS = 100


@dataclass
class ReplayVerdict:
    """What a replay finds. It stops after a hundred violations."""

    requests: int = 0
    accepted: int = 0
    violations: list[Violation] = field(default_factory=list)

    @property
    def valid(self) -> bool:
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        return {"valid": self.valid, **vars(self), "violations": [found.to_dict() for found in self.violations]}


class _Replay:
    def __init__(self, resolved: Resolved) -> None:
        self.view = copy.copy(resolved)
        self.view.deployments, self.view.flow_specs, self.view.blueprints = {}, {}, dict(resolved.blueprints)
        self.known = resolved.blueprints
        self.verdict = ReplayVerdict()
        self.leaving: list[tuple[float, str]] = []
        self.routes: dict[str, list[Route]] = {}
        self.pools: dict[tuple[str, str], tuple[int, list[VM]]] = {}
        self.modules: dict[tuple[str, str], int] = {}
        self.deployed: dict[str, tuple[str, Counter[Any]]] = {}  # each one's function, and what it takes
        self.taken: dict[Any, float] = defaultdict(float)  # by all of them
        self.takers: Counter[Any] = Counter()
        self.spread: dict[str, list[Instance]] = {}
        self.place = ""

    def report(self, audit: Audit) -> None:
        self.verdict.violations += [
            replace(found, object=f"{self.place}: {found.object}") for found in audit.verdict.violations
        ]

    def fault(self, rule: str, message: str) -> None:
        self.verdict.violations.append(Violation(rule, self.place, message))

    def read(self, parts: dict[str, Any], **owner: Any) -> Plan:
        """The parts of a line as a plan, with the keys that a log leaves out."""
        for key, entries in parts.items():
            if isinstance(entries, list) and key not in ("pools", "links"):
                parts[key] = [owner | entry if isinstance(entry, dict) else entry for entry in entries]
        plan, faults = salvage_plan(parts)
        for fault in faults:
            self.fault("format", str(fault))
        return plan

    def advance(self, time: float) -> None:
        while self.leaving and self.leaving[0][0] <= time:
            name = heapq.heappop(self.leaving)[1]
            self.spread.pop(name, None)
            if self.routes.pop(name, None) is not None:
                self.view.flow_specs = {key: spec for key, spec in self.view.flow_specs.items() if key[0] != name}
                continue
            function, takes = self.deployed.pop(name)
            self._count(takes, -1)
            if ("function", function) not in self.takers and function not in self.known:
                del self.view.blueprints[function]

    def _count(self, takes: Counter[Any], sign: int) -> None:
        for key, amount in takes.items():
            self.taken[key] += sign * amount
            self.takers[key] += sign
            if not self.takers[key]:
                del self.taken[key], self.takers[key]

    def shrink(self, entries: Any, until: float) -> None:
        try:
            events = sorted(
                (float(one["time"]), str(one["function"]), str(one["site"]), int(one["instances"])) for one in entries
            )
        except (TypeError, KeyError, ValueError, OverflowError):
            self.fault("format", "each entry of 'shrunk' needs a time, function, site and instances")
            return
        for number, (time, function, site, count) in enumerate(sorted(events, key=lambda event: (event[0], -event[3]))):
            self.advance(min(time, until))
            running, vms = self.pools.pop((function, site), (0, []))
            if not 0 <= count < running or time > until:
                self.fault(
                    "instances", f"pool {function} at {site} cannot shrink from {running} to {count} at {time:g}"
                )
            if count > 0:
                self.pools[function, site] = count, [vm for vm in vms if vm.index < count]
            if number + 1 == len(events) or events[number + 1][0] > time:
                self.check()

    def deploy(self, request: TimedRequest, line: dict[str, Any]) -> None:
        function = request.function
        assert function is not None
        blueprint = self.known[function] if isinstance(function, str) else self.view.blueprint_of(function)
        name = blueprint.function.name
        self.view.blueprints.setdefault(name, blueprint)
        alone = copy.copy(self.view)
        alone.blueprints, alone.deployments = (
            {name: blueprint},
            {request.name: Deployment(name=request.name, function=name)},
        )
        plan, audit = (
            self.read({key: line.get(key) for key in ("vms", "connections")}, deployment=request.name),
            Audit(alone),
        )
        instances = gather_instances(audit, plan.vms)
        check_placement(audit, instances, plan.connections)
        self.report(audit)
        takes: Any = Counter({("function", name): 1, ("cost",): audit.verdict.cost})
        takes.update({("host", host): 0 for host in audit.host_load})
        takes.update(
            {("load", host, key): amount for host, load in audit.host_load.items() for key, amount in load.items()}
        )
        takes.update({("link", *hop): load for hop, load in audit.link_load.items()})
        takes.update({("inside", site): load for site, load in audit.internal_load.items()})
        takes.update({("site", name, site): 1 for site in audit.function_sites[name]})
        self.deployed[request.name] = name, takes
        self._count(takes, 1)
        if blueprint.function.spread:
            self.spread[request.name] = instances

    def route(self, request: TimedRequest, line: dict[str, Any]) -> None:
        assert request.demand is not None
        plan = self.read({key: line.get(key) for key in ("routes", "pools", "vms")}, demand=request.name)
        self.view.flow_specs |= self.view.flow_specs_of(request.demand)
        self.routes[request.name] = [replace(route, demand=request.name) for route in plan.routes]
        self.grow(plan)

    def start(self, running: Any) -> None:
        """With the pools that ran before the first request."""
        given = running if isinstance(running, dict) else {}
        self.grow(self.read({key: given.get(key) for key in ("pools", "vms")}))
        self.check()

    def buy(self, line: dict[str, Any]) -> None:
        for bought in self.read({"links": line["links"]}).links if "links" in line else ():
            self.modules[bought.source, bought.target] = bought.modules

    def grow(self, plan: Plan) -> None:
        for pool in plan.pools:
            vms = [vm for vm in plan.vms if (vm.pool, vm.site) == (pool.function, pool.site)]
            running, before = self.pools.get((pool.function, pool.site), (0, []))
            if pool.instances < running or any(vm not in vms for vm in before):
                self.fault("instances", f"pool {pool.function} at {pool.site} loses or moves a running instance")
            self.pools[pool.function, pool.site] = pool.instances, vms

    def check(self) -> None:
        audit = Audit(self.view)
        register_pools(audit, [Pool(*key, count) for key, (count, _) in self.pools.items()])
        register_modules(audit, [Purchase(*ends, count) for ends, count in self.modules.items()])
        routes = load_routes(audit, [route for routes in self.routes.values() for route in routes])
        instances = gather_instances(audit, [vm for _, vms in self.pools.values() for vm in vms])
        check_placement(audit, instances, [], [one for instances in self.spread.values() for one in instances])
        for (kind, *key), amount in self.taken.items():
            if kind == "cost":
                audit.pay("instances", amount)
            elif kind == "host":
                audit.host_load.setdefault(key[0], defaultdict(float))
            elif kind == "load":
                audit.host_load[key[0]][key[1]] += amount
            elif kind == "link":
                audit.link_load[key[0], key[1]] += amount
            elif kind == "inside":
                audit.internal_load[key[0]] += amount
            elif kind == "site":
                audit.function_sites[key[0]].add(key[1])
        check_latencies(audit, routes)
        check_capacities(audit)
        check_plan_limits(audit)
        self.report(audit)


def replay(
    resolved: Resolved, trace: Iterable[TimedRequest], log: Iterable[tuple[int, dict[str, Any]]]
) -> ReplayVerdict:
    state = _Replay(resolved)
    for request, entry in zip_longest(trace, log):
        number, line = entry or (0, {})
        state.place = f"line {number}" if entry else "the log's end"
        if request is None or str(line.get("name")) != request.name or not isinstance(line.get("accepted"), bool):
            state.fault(
                "format", f"expected 'name' {request.name!r} and 'accepted'" if request else "the trace has ended"
            )
            break
        if resolved.running and not state.verdict.requests:
            state.start(line.get("running"))
        state.verdict.requests += 1
        state.shrink(line.get("shrunk") or (), request.arrival)
        state.advance(request.arrival)
        if line["accepted"]:
            state.verdict.accepted += 1
            (state.deploy if request.demand is None else state.route)(request, line)
            state.buy(line)
            heapq.heappush(state.leaving, (request.arrival + request.lifetime, request.name))
            state.check()
        if len(state.verdict.violations) >= MOST_VIOLATIONS:
            break
    return state.verdict
