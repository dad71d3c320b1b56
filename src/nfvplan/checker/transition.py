"""Replays a plan's steps from the plan before it, and checks the whole state after each."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.checker.loads import ROUTE_LATENCY
from nfvplan.checker.moves import count_moves
from nfvplan.checker.plan import check_plan
from nfvplan.checker.routes import shape_fault
from nfvplan.checker.verdict import Violation
from nfvplan.model.plan import TOLERANCE, InstanceKey, Plan, Pool, Purchase, Step
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import in_transit


def surviving(resolved: Resolved, old: Plan) -> Plan:
    """What still works of an old plan, in a scenario that may have lost sites, hosts, links and demands."""
    audit, hosting = Audit(resolved), {host.site for host in resolved.hosts.values()}
    pools = [pool for pool in old.pools if pool.function in resolved.blueprints and pool.site in hosting]
    audit.pools = {(pool.function, pool.site): pool.instances for pool in pools}
    flow_specs = ((route, resolved.flow_specs.get((route.demand, route.branch))) for route in old.routes)
    return Plan.model_construct(
        pools=pools,
        routes=[route for route, spec in flow_specs if spec and not shape_fault(audit, route, spec)],
        vms=[replace(vm, site=resolved.hosts[vm.host].site) for vm in old.vms if vm.host in resolved.hosts],
        connections=old.connections,
        links=[
            Purchase(*link.ends, min(one.modules, one.modules if link.module.max is None else link.module.max))
            for one in old.links
            if (link := resolved.links.get((one.source, one.target))) and link.module
        ],
    )


class _State:
    def __init__(self, plan: Plan) -> None:
        self.pools = Counter({(pool.function, pool.site): pool.instances for pool in plan.pools})
        self.modules = Counter({(one.source, one.target): one.modules for one in plan.links})
        self.parts: dict[str | InstanceKey, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for route in plan.routes:
            self.parts[route.demand]["routes"].append(route)
        for kind, entries in (("vms", plan.vms), ("connections", plan.connections)):
            for entry in entries:
                self.parts[entry.instance][kind].append(entry)

    def take(self, step: Step, goal: "_State") -> None:
        if step.link:
            self.modules[step.link] = step.modules or 0
            return
        keys: list[Any] = [*step.demands] if step.demands else [step.instance]
        for key in keys:
            self.parts[key] = {} if step.action == "stop" else goal.parts[key]
        if step.pool and step.site and step.action in ("start", "stop"):
            self.pools[step.pool, step.site] += 1 if step.action == "start" else -1

    def plan(self) -> Plan:
        lists: dict[str, Any] = {
            kind: [entry for part in self.parts.values() for entry in part.get(kind, ())]
            for kind in ("routes", "vms", "connections")
        }
        lists["links"] = [Purchase(*ends, count) for ends, count in (+self.modules).items()]
        return Plan.model_construct(pools=[Pool(*pool, count) for pool, count in (+self.pools).items()], **lists)

    def facts(self) -> tuple[Any, ...]:
        plan = self.plan()
        return (
            +self.pools,
            +self.modules,
            {(vm.instance, vm.component, vm.host) for vm in plan.vms if vm.host != vm.site or vm.deployment},
            sorted(map(repr, plan.routes)),
            sorted(map(repr, plan.connections)),
        )


def _excesses(resolved: Resolved, plan: Plan) -> dict[str, float]:
    """By how much each capacity and rule is broken. A budget is for a period, so a passing state may exceed it."""
    verdict, found = check_plan(resolved, plan), defaultdict[str, float](float)
    for one in verdict.violations:
        if one.rule not in ("budget", "missing", "share", "running") and not one.measure.startswith(ROUTE_LATENCY):
            what = one.measure if one.rule in ("capacity", "quota", "spread", "apart") else one.rule
            key = f"{one.object} ({'max_diameter' if one.rule == 'max_diameter' else what})"
            found[key] = max(found[key], (one.value or 1) - (one.limit or 0) + 1e-9)
    for usage in verdict.route_latencies:
        if usage.used > usage.limit * (1 + TOLERANCE):
            key = f"demand {usage.name} (latency)"
            found[key] = max(found[key], usage.used - usage.limit)
    return found


def check_transition(resolved: Resolved, old: Plan, new: Plan) -> list[Violation]:
    """A step may leave a fault as it found it. Only one that says what it `needs` may add to the faults."""
    violations, moves = [], count_moves(old, new)
    if resolved.scenario.survive or resolved.scenario.rules:
        resolved = Resolved(in_transit(resolved.scenario))
    if new.max_moves is not None and moves > new.max_moves:
        message = f"it makes {moves} moves, above the limit of {new.max_moves}"
        violations.append(Violation("max_moves", "plan", message, moves, new.max_moves))
    if new.moves not in (None, moves):
        violations.append(Violation("moves", "plan", f"it gives its moves as {new.moves}, but makes {moves}"))
    state, goal = _State(surviving(resolved, old)), _State(new._decisions(links=surviving(resolved, new).links))
    before = _excesses(resolved, state.plan())
    for number, step in enumerate(new.steps, 1):
        state.take(step, goal)
        after = _excesses(resolved, state.plan())
        worse = [key for key, excess in after.items() if excess > before.get(key, 0.0) * (1 + 1e-4)]
        if worse and not step.needs:
            violations.append(Violation("step", f"step {number}", f"breaks the limit of {worse[0]}"))
        before = after
    if state.facts() != goal.facts():
        violations.append(Violation("step", "plan", "its steps do not lead from the old plan to this one"))
    return violations
