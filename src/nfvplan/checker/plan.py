"""Runs every check, in the order in which each needs the totals of the one before."""

import math
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.checker.groups import check_groups
from nfvplan.checker.instances import gather_instances
from nfvplan.checker.limits import check_capacities, check_plan_limits
from nfvplan.checker.loads import check_latencies, register_modules, register_pools
from nfvplan.checker.periods import Courses, binding_periods, mean_latency, take_peaks
from nfvplan.checker.placement import check_placement
from nfvplan.checker.routes import load_routes
from nfvplan.checker.shape import salvage_plan
from nfvplan.checker.survival import check_survival
from nfvplan.checker.verdict import Verdict, Violation
from nfvplan.model.errors import InputError, spell_path
from nfvplan.model.plan import TOLERANCE, Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import restricted, surviving_kinds

ON_SUMS = ("latency", "capacity", "quota")


def check_plan(resolved: Resolved, given: Any) -> Verdict:
    """Checks a Plan, or any data that claims to be one."""
    return audit_plan(resolved, given)[0].verdict


def audit_plan(resolved: Resolved, given: Any) -> tuple[Audit, Plan]:
    """The check with all its totals, and as much of the plan as could be read."""
    audit = Audit(resolved)
    plan, faults = (given, []) if isinstance(given, Plan) else salvage_plan(given)
    for fault in faults:
        audit.violate("format", spell_path(fault.path) or "plan", fault.message)
    _restrict(audit, plan)
    _check(audit, plan)
    return audit, plan


def _restrict(audit: Audit, plan: Plan) -> None:
    if plan.left_out and not plan.partial:
        audit.violate("partial", "plan", "it leaves work out, but does not say that it is partial")
    asked = audit.scenario.survive.failures if audit.scenario.survive else []
    more = [kind for kind in plan.survive if kind not in asked]
    if plan.failed or plan.left_out or more:
        try:
            audit.scenario = restricted(audit.scenario, plan.failed, plan.left_out)
            audit.scenario = surviving_kinds(audit.scenario, [*asked, *more]) if more else audit.scenario
        except InputError as error:
            audit.violate("unknown", "plan", str(error))
        audit.resolved = Resolved(audit.scenario)
        audit.courses = audit.courses and Courses(audit.resolved)
    audit.verdict.left_out = [str(entry) for entry in plan.left_out]


def _check(audit: Audit, plan: Plan) -> None:
    verdict = audit.verdict
    if not plan.found:
        audit.violate("status", "plan", f"its status is {plan.status}: {plan.reason or 'it holds no plan'}")
        return
    register_pools(audit, plan.pools)
    register_modules(audit, plan.links)
    routes = load_routes(audit, plan.routes)
    take_peaks(audit)
    check_placement(audit, instances := gather_instances(audit, plan.vms), plan.connections)
    check_groups(audit, instances)
    check_latencies(audit, routes)
    check_survival(audit, plan, routes, instances)
    check_capacities(audit)
    check_plan_limits(audit)
    if audit.courses:
        verdict.latency, verdict.binding_periods = mean_latency(audit, routes), binding_periods(audit)
        verdict.violations = audit.naming_periods()
        _check_each_period(audit, plan)
    weights = audit.scenario.objective
    terms = (
        (weights.cost, verdict.cost),
        (weights.latency, verdict.latency),
        (weights.distance, verdict.distance),
    )
    verdict.objective = sum(weight * figure for weight, figure in terms if weight)
    _compare_claims(plan, verdict)


def breaks_a_sum(audit: Audit) -> bool:
    """Whether the peaks break a limit on a sum that follows the traffic."""
    functions, broken = audit.scenario.functions, {one.rule for one in audit.verdict.violations}
    waits = any(one.service_rate for one in functions) or any(link.queue != "none" for link in audit.scenario.links)
    shares = any(one.resources_per_mbps for one in functions)
    return (waits and "latency" in broken) or (shares and not broken.isdisjoint(("capacity", "quota")))


def _check_each_period(audit: Audit, plan: Plan) -> None:
    """A limit on a sum of loads may hold in each period, though not for their peaks."""
    from nfvplan.model.volumes import in_period

    verdict, scenario = audit.verdict, audit.scenario
    if not breaks_a_sum(audit):
        return
    worst: dict[object, Violation] = {}
    bare, verdicts = plan._decisions(), []
    for period in audit.resolved.volumes.unexceeded():
        verdicts.append(check_plan(Resolved(in_period(scenario, period)), bare))
        for one in (one for one in verdicts[-1].violations if one.rule in ON_SUMS):
            if (key := (one.object, one.measure)) not in worst or (one.value or 0) > (worst[key].value or 0):
                worst[key] = one.in_period(scenario.periods[period])
    verdict.violations = [*(one for one in verdict.violations if one.rule not in ON_SUMS), *worst.values()]
    for name in ("route_latencies", "site_usage"):
        if all(len(getattr(one, name)) == len(getattr(verdict, name)) for one in verdicts):  # unless a route is faulty
            by_period = zip(*(getattr(one, name) for one in verdicts), strict=True)
            setattr(verdict, name, [max(usages, key=lambda usage: usage.used) for usages in by_period])


def _compare_claims(plan: Plan, verdict: Verdict) -> None:
    """A stale figure breaks no rule of the scenario, but the reader should not trust it."""
    for name in ("objective", "cost", "latency", "distance"):
        stated, actual = getattr(plan, name), getattr(verdict, name)
        if stated is not None and not math.isclose(stated, actual, rel_tol=TOLERANCE, abs_tol=1e-9):
            verdict.notes.append(f"the plan gives its {name} as {stated:.9g}, but it is {actual:.9g}")
    if verdict.valid and plan.bound is not None and plan.bound > verdict.objective * (1 + TOLERANCE) + 1e-9:
        verdict.notes.append(f"the plan's bound of {plan.bound:.9g} lies above its own objective, so it is wrong")
