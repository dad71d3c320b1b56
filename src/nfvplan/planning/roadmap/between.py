"""Solves one stage on top of an earlier one's fleet, and within a later one's."""

from typing import Any

import numpy as np

from nfvplan.checker.roadmap import Stage
from nfvplan.core.problem import Problem
from nfvplan.methods.registry import find_method
from nfvplan.methods.runner import new_incumbent
from nfvplan.model.functions import RunningPool
from nfvplan.model.infrastructure import Site
from nfvplan.model.plan import Plan, Purchase
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import restricted
from nfvplan.model.scenario import Scenario
from nfvplan.solver.incumbent import Incumbent, Settings
from nfvplan.solver.supervisor import supervise


def solve_between(
    scenario: Scenario, earlier: list[Stage], later: Stage | None, settings: Settings, starts: list[Plan]
) -> tuple[Plan | None, Incumbent]:
    """What is there already becomes running instances, installed bandwidth, and hosts and sites that cost nothing."""
    had = _modules(scenario, earlier[-1]) if earlier else {}
    resolved = Resolved(_capped(_on_top(scenario, earlier) if earlier else scenario, later, earlier))
    problem = Problem(resolved)
    if later is not None:
        caps = [later.audit.pools.get(problem.pool_name(pool), 0) for pool in range(problem.pool_count)]
        problem.pools.most[:] = np.minimum(problem.pools.most, caps)
    incumbent = new_incumbent(problem, settings)
    for plan in starts:
        incumbent.offer_plan(plan._decisions(links=_shifted(plan.links, had, -1)))
    if resolved.flow_specs or resolved.running or problem.deployed:
        supervise(incumbent, find_method("auto").load())
    else:
        incumbent.offer_plan(Plan())
    found = incumbent.plan
    return found and found._decisions(links=_shifted(found.links, had, 1)), incumbent


def _modules(scenario: Scenario, stage: Stage) -> dict[tuple[str, str], int]:
    """Those of another stage, by the ends of each link as this one lists them."""
    ends = ((link.source, link.target) for link in scenario.links if link.module)
    links = stage.audit.resolved.links
    return {pair: count for pair in ends if pair in links and (count := stage.audit.modules.get(links[pair].ends, 0))}


def _shifted(links: list[Purchase], had: dict[tuple[str, str], int], sign: int) -> list[Purchase]:
    counts = {(one.source, one.target): one.modules for one in links}
    counts |= {ends: counts.get(ends, 0) + sign * count for ends, count in had.items()}
    return [Purchase(*ends, count) for ends, count in counts.items() if count > 0]


def _on_top(scenario: Scenario, earlier: list[Stage]) -> Scenario:
    resolved, before, paid = Resolved(scenario), earlier[-1].audit, 0.0
    problem, running = Problem(resolved), dict(resolved.running)
    for (function, site), count in before.pools.items():
        own = running.get((function, site)) or RunningPool(function=function, site=site, instances=0)
        if count > own.instances and function in resolved.blueprints:
            price = sum(problem.shapes.prices[row][problem.site_index[site]] for row in problem.shapes[function].prices)
            cost = (own.instances * own.cost + (count - own.instances) * price) / count
            running[function, site] = own.model_copy(update={"instances": count, "cost": float(cost)})
    had, links = _modules(scenario, earlier[-1]), []
    for link in scenario.links:
        if link.module and (count := had.get((link.source, link.target), 0)):
            module = link.module.model_copy(update={"max": link.module.max and max(0, link.module.max - count)})
            paid += count * module.cost
            link = link.model_copy(
                update={"bandwidth": (link.bandwidth or 0.0) + count * module.bandwidth, "module": module}
            )
        links.append(link)
    hosts = {name for stage in earlier for name in stage.audit.host_load if name in resolved.hosts}
    used = set[str]().union(*(stage.audit.used_sites for stage in earlier))
    setup = sum(resolved.sites[name].setup_cost for name in used)
    spent = {"budget": paid + setup + sum(resolved.hosts[name].cost for name in hosts), "setup_budget": setup}
    left = {key: max(0.0, limit - spent[key]) for key in spent if (limit := getattr(scenario.limits, key)) is not None}
    changes: dict[str, Any] = {
        "running": list(running.values()),
        "links": links,
        "limits": scenario.limits.model_copy(update=left),
    }
    return scenario.model_copy(
        update=changes | {"sites": [_paid(site, hosts) if site.name in used else site for site in scenario.sites]}
    )


def _paid(site: Site, paid: set[str]) -> Site:
    hosts = []
    for host in site.hosts:
        if paid.isdisjoint(host.names) or not host.cost:
            hosts.append(host)
            continue
        alone = {"count": None, "tags": [*host.tags, host.name]}
        hosts += [
            host.model_copy(update=alone | {"name": name, "cost": host.cost * (name not in paid)})
            for name in host.names
        ]
    return site.model_copy(update={"setup_cost": 0.0, "hosts": hosts})


def _capped(scenario: Scenario, later: Stage | None, earlier: list[Stage]) -> Scenario:
    """Without the modules that the later stage lacks, and the hosts and sites that would be paid for in vain."""
    if later is None:
        return scenario
    had, links = _modules(scenario, earlier[-1]) if earlier else {}, []
    will_have = _modules(scenario, later)
    for link in scenario.links:
        if link.module:
            most = max(0, will_have.get(ends := (link.source, link.target), 0) - had.get(ends, 0))
            most = most if link.module.max is None else min(most, link.module.max)
            link = link.model_copy(update={"module": link.module.model_copy(update={"max": most})})
        links.append(link)
    resolved = Resolved(scenario)
    running = {site for _, site in resolved.running}
    vain = [
        f"host={name}"
        for name, host in resolved.hosts.items()
        if name not in later.audit.host_load
        and (host.cost or (resolved.sites[host.site].setup_cost and host.site not in later.audit.used_sites | running))
    ]
    return restricted(scenario.model_copy(update={"links": links}), vain).model_copy(
        update={"running": scenario.running}
    )
