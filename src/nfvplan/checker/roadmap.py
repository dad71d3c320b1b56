"""Checks each stage of a roadmap, and that none gives up what an earlier one had."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from nfvplan.checker.audit import Audit
from nfvplan.checker.plan import audit_plan
from nfvplan.checker.verdict import Verdict
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved


class Stage(NamedTuple):
    audit: Audit
    plan: Plan
    kept: dict[str, float]  # by site: what is paid for what only earlier stages use


def audit_roadmap(scenarios: Sequence[Resolved], plans: Sequence[Any], discount: float) -> tuple[Verdict, list[Stage]]:
    """The verdict's figures are sums over the stages, each discounted."""
    whole, stages = Verdict(), list[Stage]()
    hosts, sites = dict[str, Any](), set[str]()
    for number, (resolved, given) in enumerate(zip(scenarios, plans, strict=True)):
        audit, plan = audit_plan(resolved, given)
        kept = {site: resolved.sites[site].setup_cost for site in sorted(sites - audit.used_sites)}
        for name in sorted(hosts.keys() - audit.host_load.keys()):
            host = hosts[name] = resolved.hosts.get(name, hosts[name])  # at the last price that was listed
            kept[host.site] = kept.get(host.site, 0.0) + host.cost
        if stages:
            _require_growth(audit, stages[-1].audit)
        if extra := sum(kept.values()):
            audit.limit(
                "budget", "plan", "the cost with what is kept", audit.verdict.cost + extra, audit.scenario.limits.budget
            )
        factor = (1 + discount) ** -number
        whole.objective += factor * (audit.verdict.objective + audit.scenario.objective.cost * extra)
        for kind, amount in (audit.verdict.cost_by_kind | {"kept": extra}).items():
            whole.cost_by_kind[kind] = whole.cost_by_kind.get(kind, 0.0) + factor * amount
        whole.violations += [replace(one, object=f"stage {number}, {one.object}") for one in audit.verdict.violations]
        hosts, sites = hosts | {name: audit.resolved.hosts[name] for name in audit.host_load}, sites | audit.used_sites
        stages.append(Stage(audit, plan, kept))
    return whole, stages


def _require_growth(audit: Audit, before: Audit) -> None:
    for (function, site), count in before.pools.items():
        if (now := audit.pools.get((function, site), 0)) < count:
            audit.violate("kept", f"pool {function} at {site}", f"has {now} instances, after {count}", now, count)
    for ends, count in before.modules.items():
        link = audit.resolved.links.get(ends)  # which this stage may list the other way round
        if (now := audit.modules.get(link.ends, 0) if link else 0) < count:
            audit.violate("kept", f"link {ends[0]}–{ends[1]}", f"has {now} modules, after {count}", now, count)
