"""Everything in a scenario that can stand in the way of a plan, and how to loosen it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from nfvplan.model.baseline import Baseline
from nfvplan.model.errors import KeyPath
from nfvplan.model.failures import Parts
from nfvplan.model.functions import Function, Restricted
from nfvplan.model.infrastructure import Site
from nfvplan.model.resolved import Resolved
from nfvplan.model.scenario import Scenario
from nfvplan.model.survival import Risk
from nfvplan.model.traffic import VOLUMES, Demand, by_period
from nfvplan.solver.obstacles import amount

Edits = dict[KeyPath, Any]
Setting = Mapping["Constraint", float]  # the loosened constraints; at infinity, one is gone
DROPPED = object()
MOST_APART = 3
ENDLESS = 1e7  # of a resource. The cheap proofs need finite sizes, and a quota means something else if it is gone
MOVES: KeyPath = ("max_moves",)
LATENCY_FACTOR = "the latency factor"  # as a constraint's subject
MOST_FAILURES_NAMED = 60
_HOST_RULES: dict[str, Any] = {"min_vm": {}, "vm_step": {}, "devices": {}, "lists_traits": False}
_LIMITS = {"budget": "", "max_sites": "", "setup_budget": "", "max_diameter": " ms"}


@dataclass(frozen=True, eq=False)
class Constraint:
    """`value` is None for a rule, which can only be dropped. `subject` is the demand or resource that it is about."""

    statement: str
    advice: Callable[[float], str]
    edits: Callable[[float], Edits]
    value: float | None = None
    whole: bool = False
    subject: str | None = None
    most: float = math.inf


def _rule(statement: str, edits: Edits) -> Constraint:
    return Constraint(statement, lambda _: f"drop {statement}", lambda _: edits)


def _limit(
    name: str, path: KeyPath, value: float, unit: str = "", also: Edits | None = None, **more: Any
) -> Constraint:
    gone = ENDLESS if path[-2:-1] in (("quota",), ("max_vm",)) else None
    return Constraint(
        f"{name} ({value:g}{unit})",
        lambda new: f"raise {name} to {new:.10g}{unit}" if math.isfinite(new) else f"remove {name}",
        lambda new: {path: new if math.isfinite(new) else gone} | (also or {}),
        value,
        **more,
    )


def work_of(scenario: Scenario) -> list[Constraint]:
    constraints = []
    for index, demand in enumerate(scenario.demands):
        traffic, rate, back = (max(by_period(getattr(demand, key) or 0.0, 1)) for key in VOLUMES)
        volume = "up to " * bool(scenario.periods) + (f"{rate:g}/s" if demand.traffic is None else f"{traffic:g} Mbps")
        volume += f", and {back:g} Mbps back" if back else ""
        constraints.append(_rule(f"the demand {demand.name} ({volume})", {("demands", index): DROPPED}))
    for index, one in enumerate(scenario.deployments):
        statement = f"the deployment {one.name} ({one.count} of {one.function})"
        constraints.append(_rule(statement, {("deployments", index): DROPPED}))
    return constraints


def by_failure(scenario: Scenario) -> tuple[Scenario, list[Constraint]]:
    """The same scenario with each failure as a risk, and these as constraints. Of many, only the kinds are named."""
    if scenario.survive is None:
        return scenario, []
    parts, kinds = Parts(scenario), scenario.survive.failures
    if len(names := [name for kind in kinds for name in parts.of_kind(kind)]) > MOST_FAILURES_NAMED:
        return scenario, [
            _rule(f"the failure of any {kind}", {("survive", "failures", n): DROPPED}) for n, kind in enumerate(kinds)
        ]
    risks = [Risk(name=name, parts=parts.risks.get(name, [name])) for name in names]
    survive = scenario.survive.model_copy(update={"failures": ["risk"]})
    rules = [_rule(f"the failure of {name}", {("risks", index): DROPPED}) for index, name in enumerate(names)]
    return scenario.model_copy(update={"risks": risks, "survive": survive}), rules


def constraints_of(resolved: Resolved, baseline: Baseline | None, resources: list[str]) -> list[Constraint]:
    """Those that a planner would least like to change come first."""
    scenario, limits, constraints = resolved.scenario, resolved.scenario.limits, list[Constraint]()
    for index, function in enumerate(scenario.functions):
        constraints += _function_constraints(("functions", index), function)
    for index, deployment in enumerate(scenario.deployments):
        constraints += _permissions(("deployments", index), deployment, f"the deployment {deployment.name}")
    constraints += [_rule(rule.title, {("rules", index): DROPPED}) for index, rule in enumerate(scenario.rules)]
    for index, demand in enumerate(scenario.demands):
        if demand.only or demand.never:
            constraints += _permissions(("demands", index), demand, f"the demand {demand.name}")
    for index, one in enumerate(scenario.running):
        statement = f"the running {one.function} at {one.site} ({one.instances})"
        constraints.append(_rule(statement, {("running", index): DROPPED}))
    for index, site in enumerate(scenario.sites):
        constraints += _site_constraints(("sites", index), site, [one for one in resources if one not in resolved.lots])
        for number, host in enumerate(site.hosts):
            constraints += [
                _rule(f"the {key} of {host.name}", {("sites", index, "hosts", number, key): unset})
                for key, unset in _HOST_RULES.items()
                if getattr(host, key)
            ]
    for index, link in enumerate(scenario.links):
        if link.module and link.module.max is not None:
            name = f"the most modules of the link {link.source}–{link.target}"
            constraints.append(_limit(name, ("links", index, "module", "max"), link.module.max, whole=True))
        elif link.bandwidth is not None and not link.module:
            name = f"the bandwidth of the link {link.source}–{link.target}"
            constraints.append(_limit(name, ("links", index, "bandwidth"), link.bandwidth, " Mbps"))
    if (share := limits.max_link_utilization) < 1:
        constraints.append(_limit("max_link_utilization", ("limits", "max_link_utilization"), share, most=1.0))
    if (share := limits.max_utilization) < 1:
        constraints.append(_limit("max_utilization", ("limits", "max_utilization"), share, most=1.0))
    for key, unit in _LIMITS.items():
        if (value := getattr(limits, key)) is not None:
            constraints.append(_limit(f"the {key}", ("limits", key), value, unit, whole=key == "max_sites"))
    for index, demand in enumerate(scenario.demands):
        if math.isfinite(limit := resolved.flow_specs[demand.name, 0].max_latency):
            name, classless = f"the latency limit of {demand.name}", Edits({("demands", index, "service_class"): None})
            name += f" at percentile {demand.percentile:g}" if demand.percentile else ""
            constraints.append(
                _limit(name, ("demands", index, "max_latency"), limit, " ms", classless, subject=demand.name)
            )
    if survive := scenario.survive:
        if survive.max_utilization < 1:
            path = "survive", "max_utilization"
            constraints.append(_limit("the max_utilization in a failure", path, survive.max_utilization, most=1.0))
        name, path = "the latency_factor", ("survive", "latency_factor")
        constraints.append(_limit(name, path, survive.latency_factor, subject=LATENCY_FACTOR, most=ENDLESS))
    if baseline is not None and baseline.max_moves is not None:
        constraints.append(_limit("the limit on moves", MOVES, baseline.max_moves, whole=True))
    return constraints


def _permissions(path: KeyPath, holder: Restricted | Demand, name: str) -> Iterator[Constraint]:
    for key in ("only", "never"):
        if labels := getattr(holder, key):
            yield _rule(f"'{key}: {', '.join(labels)}' of {name}", {(*path, key): []})


def _function_constraints(path: KeyPath, function: Function) -> Iterator[Constraint]:
    name = function.name
    yield from _permissions(path, function, name)
    for index, component in enumerate(function.components):
        yield from _permissions((*path, "components", index), component, f"{component.name} of {name}")
    for index, rule in enumerate(function.rules):
        kind, members = ("affinity", rule.affinity) if rule.affinity else ("anti-affinity", rule.anti_affinity)
        listed = "all VMs" if members == "all" else ", ".join(members or ())
        yield _rule(f"the {rule.scope} {kind} of {listed} in {name}", {(*path, "rules", index): DROPPED})
    if function.spare:
        yield _rule(f"'spare: {function.spare}' of {name}", {(*path, "spare"): 0})
    if function.spread:
        yield _rule(f"'spread: {function.spread}' of {name}", {(*path, "spread"): None})
    if (function.max_utilization or 1) < 1:
        yield _limit(
            f"the max_utilization of {name}", (*path, "max_utilization"), function.max_utilization or 1, most=1.0
        )
    for key in ("max_sites", "max_distance"):
        if (value := getattr(function, key)) is not None:
            yield _limit(f"the {key} of {name}", (*path, key), value, whole=key == "max_sites")
    for index, connection in enumerate(function.connections or ()):
        for key, unit in (("max_distance", ""), ("max_latency", " ms")):
            if (value := getattr(connection, key)) is not None:
                title = f"the {key} of {'–'.join(connection.between)} in {name}"
                yield _limit(title, (*path, "connections", index, key), value, unit)


def _site_constraints(path: KeyPath, site: Site, resources: list[str]) -> Iterator[Constraint]:
    if site.internal_bandwidth is not None:
        name = f"the internal_bandwidth of {site.name}"
        yield _limit(name, (*path, "internal_bandwidth"), site.internal_bandwidth, " Mbps")
    for resource in resources:
        if resource in site.quota:
            name = f"the quota of {resource} at {site.name}"
            yield _limit(name, (*path, "quota", resource), site.quota[resource], subject=resource)
        elif isinstance(site.capacity, dict):
            yield _capacity(site.name, resource, {(*path, "capacity", resource): site.capacity.get(resource, 0.0)})
        elif sizes := {
            (*path, "hosts", index, "capacity", resource): host.capacity.get(resource, 0.0)
            for index, host in enumerate(site.hosts)
            if isinstance(host.capacity, dict)
        }:
            largest = max(sizes, key=sizes.__getitem__)
            host, size = site.hosts[int(largest[3])], sizes.pop(largest)
            if sizes:
                yield _capacity(f"each host at {site.name} but {host.name}", resource, sizes)
            yield _capacity(f"{'each' if host.count else 'the'} host {host.name}", resource, {largest: size})
        for index, host in enumerate(site.hosts):
            if resource in host.max_vm:
                name = f"the max_vm of {resource} on {host.name}"
                yield _limit(name, (*path, "hosts", index, "max_vm", resource), host.max_vm[resource])


def _capacity(place: str, resource: str, sizes: dict[KeyPath, float]) -> Constraint:
    """Its value is what is added."""
    most = f"{'up to ' * (len(set(sizes.values())) > 1)}{max(sizes.values()):g}"
    return Constraint(
        f"the {resource} of {place} ({most})",
        lambda added: f"add {amount(added, resource)} to {place}",
        lambda added: {path: size + min(added, ENDLESS) for path, size in sizes.items()},
        0.0,
        subject=resource,
    )


def by_resource(constraints: list[Constraint], resources: list[str]) -> list[Constraint]:
    """Where there are many capacities of one resource, they are named, and taken away, together."""
    for resource in resources:
        if len(members := [constraint for constraint in constraints if constraint.subject == resource]) > MOST_APART:
            edits = {path: new for constraint in members for path, new in constraint.edits(math.inf).items()}
            merged = replace(_rule(f"the {resource} that the sites and hosts have", edits), subject=resource)
            constraints = [merged, *(constraint for constraint in constraints if constraint.subject != resource)]
    return constraints


def loosened(scenario: Scenario, baseline: Baseline | None, setting: Setting) -> tuple[Resolved, Baseline | None]:
    edits = {
        path: new
        for constraint, value in setting.items()
        for path, new in constraint.edits(min(value, constraint.most)).items()
    }
    if baseline is not None and MOVES in edits:
        baseline = replace(baseline, max_moves=edits.pop(MOVES))
    gone = {one.name for index, one in enumerate(scenario.deployments) if ("deployments", index) in edits}
    for index, rule in enumerate(scenario.rules):  # to drop work must never make a rule harder to keep
        if not gone.isdisjoint([*rule.to, *rule.even, *rule.counting]):
            edits["rules", index] = DROPPED
    return Resolved(_edited(scenario, edits)), baseline


def _edited(node: Any, edits: Edits) -> Any:
    if () in edits:
        return edits[()]
    below: dict[Any, Edits] = defaultdict(dict)
    for path, new in edits.items():
        below[path[0]][path[1:]] = new
    if isinstance(node, list):
        entries = (_edited(entry, below[index]) if index in below else entry for index, entry in enumerate(node))
        return [entry for entry in entries if entry is not DROPPED]
    if isinstance(node, dict):
        return node | {key: inner[()] for key, inner in below.items()}
    return node.model_copy(update={key: _edited(getattr(node, key), inner) for key, inner in below.items()})
