"""A plan on one screen. Every figure comes from the checker."""

import heapq
import math
from collections import Counter, defaultdict
from typing import Any

from nfvplan.checker.bill import money_unit
from nfvplan.checker.verdict import Usage, Verdict
from nfvplan.model.errors import few
from nfvplan.model.plan import Plan, Step
from nfvplan.report.bill_text import bill_totals
from nfvplan.report.plain import counted, figure, percent, table
from nfvplan.report.survival import survival_lines, weakness_lines

MOST_ROWS = 8
MOST_COLUMNS = 6
TIGHTEST = 3
FAILURE_COLUMNS = ["failure", "instances lost", "demands lost", "Mbps lost", "rerouted", "need instances", "unserved"]


def headline(plan: Plan) -> str:
    name = f"{plan.scenario}: " if plan.scenario else ""
    if not plan.found:
        return f"{name}{plan.status}"
    head = f"{name}{'partial, ' * plan.partial}{plan.status}, objective {figure(plan.objective)}"
    bound, subject = plan.bound, "bound"
    if plan.total is not None:
        head, bound, subject = f"{head}, total with moves {figure(plan.total)}", plan.total_bound, "bound on the total"
    proof = "no bound" if bound is None else f"{subject} {figure(bound)}, gap {percent(plan.gap)}"
    return head if plan.status == "optimal" else f"{head}, {proof}"


def spell_step(step: Step, most: int = 3) -> str:
    if step.demands:
        return f"reroute {few(step.demands, most)}"
    if step.link:
        return f"resize the link {'–'.join(step.link)} to {counted(step.modules or 0, 'module')}"
    subject = f"{step.pool}[{step.index}] at {step.site}" if step.pool else f"{step.deployment}[{step.index}]"
    hosts = ", ".join(f"{name} → {host}" for name, host in (step.hosts or {}).items() if host != step.site)
    return f"{step.action} {subject}" + (f": {hosts}" if hosts else "")


def failure_cells(row: dict[str, Any]) -> list[Any]:
    traffic = [row[key]["traffic"] for key in ("lost", "rerouted", "need_instances", "unserved")]
    instances = sum(row["deployed_instances"].values()) + sum(row["pool_instances"].values())
    return [row["failure"], instances, len(row["lost"]["demands"]), *traffic]


def _left_out(plan: Plan) -> list[str]:
    rows = [f"  {entry}: {entry.reason.removeprefix(f'{entry} ')}" for entry in plan.left_out[:TIGHTEST]]
    more = [f"  and {len(plan.left_out) - len(rows):,} more, in the plan file"] * (len(plan.left_out) > len(rows))
    return ["Left out", *rows, *more, spell_more(plan)] if rows else []


def spell_more(plan: Plan) -> str:
    """How much more than a partial plan could fit."""
    amounts = [
        (counted(one.vms, "more VM") if one.vms else f"{figure(one.traffic)} Mbps more")
        + f" of priority {one.priority:g}" * any(other.priority for other in plan.more_at_most)
        for one in plan.more_at_most
        if one.vms or one.traffic
    ]
    if len(amounts) > TIGHTEST:
        return f"At most {', '.join(amounts[:TIGHTEST])} could fit. The plan file has the lower priorities."
    return f"At most {' and '.join(amounts)} could fit." if amounts else "No larger part fits."


def _steps(plan: Plan) -> list[str]:
    if plan.moves is None:
        return []
    actions = ", ".join(f"{count:,} {action}" for action, count in Counter(one.action for one in plan.steps).items())
    lines = [f"{counted(plan.moves, 'move')}, in {counted(len(plan.steps), 'step')}" + (actions and f": {actions}")]
    numbered = list(enumerate(plan.steps, 1))
    shown = numbered if len(numbered) <= MOST_ROWS else [entry for entry in numbered if entry[1].needs][:MOST_ROWS]
    return lines + [
        f"  {n}. {spell_step(step)}" + (f" (needs {step.needs})" if step.needs else "") for n, step in shown
    ]


def summarise(plan: Plan, verdict: Verdict | None) -> str:
    head = [headline(plan), *(f"WARNING: {text}" for text in plan.warnings)]
    if verdict is None:
        return "\n".join([*head, str(plan.reason)])
    parts = ", ".join(f"{kind} {figure(cost)}" for kind, cost in verdict.cost_by_kind.items() if cost)
    unit = money_unit(plan.bill) if plan.bill else ""
    lines = [*head, f"Cost {figure(verdict.cost)} {unit}".strip() + (f": {parts}" if parts else "")]
    lines += [f"Mean latency {figure(verdict.latency, 4)} ms"] if plan.routes else []
    lines += (
        [f"Sized by {counted(len(binding), 'period')}: {few(binding, 4)}"] if (binding := plan.binding_periods) else []
    )
    lines += [f"Distance between VMs {figure(verdict.distance)}"] if verdict.distance or plan.connections else []
    weak = weakness_lines(verdict)
    sections = [
        ["Weak points of the network, whatever the plan", *(f"  {line}" for line in weak)] if weak else [],
        survival_lines(verdict),
        _left_out(plan),
        _steps(plan),
        _instances(plan),
        _fullest("Tightest latencies", verdict.route_latencies),
        _fullest("Fullest sites", verdict.site_usage),
        _fullest("Fullest links", verdict.link_usage),
        _hosts(plan),
        _bill(plan, verdict),
    ]
    return "\n\n".join("\n".join(section) for section in (lines, *sections) if section)


def _bill(plan: Plan, verdict: Verdict) -> list[str]:
    """Only where it says more than the table of instances."""
    if not plan.bill or not (plan.links or verdict.cost_by_kind["hosts"] or any(verdict.spares.values()) or plan.steps):
        return []
    return ["Bill of materials ('nfvplan bill' has it by site)", *(f"  {line}" for line in bill_totals(plan.bill))]


def _instances(plan: Plan) -> list[str]:
    if not plan.pools:
        return []
    by_site: dict[str, Counter[str]] = defaultdict(Counter)
    for pool in plan.pools:
        by_site[pool.site][pool.function] += pool.instances
    totals = sum(by_site.values(), Counter())
    functions = [name for name, _ in totals.most_common(MOST_COLUMNS)]
    ranked = sorted(by_site.items(), key=lambda entry: -entry[1].total())
    if len(ranked) > MOST_ROWS:
        rest = ranked[MOST_ROWS - 1 :]
        ranked[MOST_ROWS - 1 :] = [(f"{len(rest)} more sites", sum((counts for _, counts in rest), Counter()))]
    rows = [[site, *(counts[name] or "." for name in functions), counts.total()] for site, counts in ranked]
    title = f"{counted(totals.total(), 'instance')} at {counted(len(by_site), 'site')}"
    return [title, *table([["site", *functions, "all"], *rows])]


def fullest(usages: list[Usage], count: int) -> list[Usage]:
    """The highest shares of a limit, one for each name."""
    highest: dict[str, Usage] = {}
    for usage in usages:
        if usage.used > 0 and 0 < usage.limit < math.inf:
            known = highest.setdefault(usage.name, usage)
            highest[usage.name] = max(known, usage, key=lambda one: one.used / one.limit)
    return heapq.nlargest(count, highest.values(), key=lambda usage: usage.used / usage.limit)


def _fullest(title: str, usages: list[Usage]) -> list[str]:
    rows = [
        [
            usage.name,
            percent(usage.used / usage.limit),
            f"{figure(usage.used, 4)} of {figure(usage.limit, 4)} {usage.what}",
        ]
        for usage in fullest(usages, TIGHTEST)
    ]
    return [title, *table(rows, "<><")] if rows else []


def _hosts(plan: Plan) -> list[str]:
    by_host: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for vm in plan.vms:
        by_host[vm.site, vm.host][vm.deployment or vm.pool or ""] += 1
    rows = []
    for (site, host), owners in heapq.nlargest(MOST_ROWS, by_host.items(), key=lambda entry: entry[1].total()):
        listed = [f"{name} ×{count}" for name, count in owners.most_common(4)] + ["..."] * (len(owners) > 4)
        rows.append([site, host, owners.total(), ", ".join(listed)])
    more = [f"  and {len(by_host) - len(rows):,} more"] if len(by_host) > len(rows) else []
    title = f"{counted(len(plan.vms), 'VM')} on {counted(len(by_host), 'host')}"
    return [title, *table(rows, "<<><"), *more] if rows else []
