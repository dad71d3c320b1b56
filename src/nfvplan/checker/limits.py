"""Capacities, quotas, and the limits on a plan as a whole."""

import heapq
import math
from collections import defaultdict

from nfvplan.checker.audit import Audit
from nfvplan.checker.verdict import Usage


def check_capacities(audit: Audit) -> None:
    resolved = audit.resolved
    site_load: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for name, load in audit.host_load.items():
        host = resolved.hosts[name]
        audit.pay("hosts", host.cost, host.site)
        for resource, amount in load.items():
            site_load[host.site][resource] += amount
            if host.capacity is not None and resource not in resolved.sites[host.site].quota:
                audit.limit("capacity", f"host {name}", resource, amount, host.capacity.get(resource, 0.0))
    for name, traffic in audit.internal_load.items():
        if (limit := resolved.sites[name].internal_bandwidth) is not None:
            audit.limit("internal_bandwidth", f"site {name}", "the traffic between hosts in Mbps", traffic, limit)
            audit.verdict.site_usage.append(Usage(name, "internal Mbps", traffic, limit))
    offered: dict[tuple[str, str], float] = defaultdict(float)
    for host in resolved.hosts.values():
        for resource in site_load.get(host.site, ()):
            offered[host.site, resource] += math.inf if host.capacity is None else host.capacity.get(resource, 0)
    for name, load in site_load.items():
        quota = resolved.sites[name].quota
        for resource, amount in load.items():
            audit.limit("quota", f"site {name}", resource, amount, quota.get(resource))
            audit.verdict.site_usage.append(Usage(name, resource, amount, quota.get(resource, offered[name, resource])))


def check_plan_limits(audit: Audit) -> None:
    limits = audit.scenario.limits
    used = sorted(audit.used_sites)
    setup = sum(audit.resolved.sites[site].setup_cost for site in used)
    for site in used:
        audit.pay("sites", audit.resolved.sites[site].setup_cost, site)
    audit.limit("budget", "plan", "the total cost", audit.verdict.cost, limits.budget)
    audit.limit("max_sites", "plan", "the number of used sites", len(used), limits.max_sites)
    audit.limit("setup_budget", "plan", "the sum of setup costs", setup, limits.setup_budget)
    for name, sites in audit.function_sites.items():
        most = audit.resolved.blueprints[name].function.max_sites
        audit.limit("max_sites", f"function {name}", "the number of its sites", len(sites), most)
    if limits.max_diameter is not None and used:
        latency, start, end = _diameter(audit, used)
        audit.limit("max_diameter", "plan", f"the latency from {start} to {end}", latency, limits.max_diameter)


def _diameter(audit: Audit, used: list[str]) -> tuple[float, str, str]:
    neighbours = defaultdict(list)
    for (here, there), link in audit.resolved.links.items():
        neighbours[here].append((there, link.latency))
    widest = (0.0, used[0], used[0])
    for start in used:
        reached: dict[str, float] = {}
        frontier = [(0.0, start)]
        while frontier:
            latency, site = heapq.heappop(frontier)
            if site not in reached:
                reached[site] = latency
                for there, step in neighbours[site]:
                    heapq.heappush(frontier, (latency + step, there))
        widest = max(widest, *((reached.get(end, math.inf), start, end) for end in used))
    return widest
