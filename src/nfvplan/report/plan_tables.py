"""A plan's tables for Python. Their columns are public: add to them, but never rename one."""

import math
from collections import Counter, defaultdict
from itertools import chain
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.model.plan import Plan
from nfvplan.report.map import instances_by_site

Table = tuple[dict[str, type], list[list[Any]]]  # the type of each column, and the rows


def plan_tables(audit: Audit, plan: Plan) -> dict[str, Table]:
    resources = list(dict.fromkeys(resource for load in audit.host_load.values() for resource in load))
    return {
        "pools": _pools(audit),
        "routes": _routes(audit, plan),
        "links": _links(audit),
        "sites": _sites(audit, plan, resources),
        "hosts": _hosts(audit, plan, resources),
        "vms": _vms(audit, plan),
    }


def _types(texts: str, counts: str = "", figures: str = "") -> dict[str, type]:
    kinds = (texts, object), (counts, int), (figures, float)
    return {name: kind for names, kind in kinds for name in names.split()}


def pool_utilization(audit: Audit, pool: tuple[str, str]) -> float | None:
    """Of the working instances' throughput or service rate, whichever is fuller. None if they have neither."""
    function, speed = audit.resolved.blueprints[pool[0]].function, audit.resolved.sites[pool[1]].speed_factor
    loads = (audit.pool_traffic[pool], function.throughput), (audit.pool_rate[pool], function.service_rate)
    working = max(1, audit.pools[pool] - audit.spares(pool))
    return max((load / (working * each * speed) for load, each in loads if each), default=None)


def _pools(audit: Audit) -> Table:
    rows = [
        [*pool, count, audit.spares(pool), audit.pool_traffic[pool], audit.pool_rate[pool]]
        + [pool_utilization(audit, pool), audit.pool_delay[pool].mean]
        for pool, count in audit.pools.items()
    ]
    return _types("function site", "instances spare", "traffic rate utilization delay"), rows


def _routes(audit: Audit, plan: Plan) -> Table:
    rows = []
    for route, usage in zip(plan.routes, audit.verdict.route_latencies, strict=True):
        spec = audit.resolved.flow_specs[route.demand, route.branch]
        path = tuple(chain(route.legs[0][:1], *(leg[1:] for leg in route.legs)))
        names = [route.demand, spec.demand.chain, tuple(route.functions), tuple(route.sites), path]
        volumes = [route.share, spec.traffic * route.share, spec.return_traffic * route.share]
        rows.append([*names, route.branch, *volumes, usage.used, usage.limit])
    figures = "share traffic return_traffic latency max_latency"
    return _types("demand chain functions sites path", "branch", figures), rows


def _links(audit: Audit) -> Table:
    rows = []
    for hop, link in audit.resolved.links.items():
        load, bandwidth = audit.link_load.get(hop, 0.0), audit.bandwidth(hop)
        figures = [link.latency, load, bandwidth, load / bandwidth if 0 < bandwidth < math.inf else None]
        rows.append([*hop, audit.modules.get(link.ends, 0), *figures])
    return _types("source target", "modules", "latency traffic bandwidth utilization"), rows


def _use_types(resources: list[str]) -> dict[str, type]:
    return {f"{resource}_{what}": float for resource in resources for what in ("used", "capacity")}


def _capacity(capacity: Any, resource: str) -> float:
    return math.inf if capacity is None else capacity.get(resource, 0.0)


def _sites(audit: Audit, plan: Plan, resources: list[str]) -> Table:
    instances, cost, hosts = Counter[str](), defaultdict[Any, float](float), defaultdict(list)
    for (name, _), count in instances_by_site(plan).items():
        instances[name] += count
    for (place, _), amount in audit.spent.items():
        cost[place] += amount
    for host in audit.resolved.hosts.values():
        hosts[host.site].append(host)
    rows, used = [], audit.used_sites
    for name, site in audit.resolved.sites.items():
        loads = [audit.host_load[host.name] for host in hosts[name] if host.name in audit.host_load]
        row = [name, instances[name], len(loads) if site.hosts else 0, site.lat, site.lon, cost[name], name in used]
        for resource in resources:
            offered = sum(_capacity(host.capacity, resource) for host in hosts[name])
            row += [sum(load.get(resource, 0.0) for load in loads), site.quota.get(resource, offered)]
        rows.append(row)
    return _types("site", "instances hosts_used", "lat lon cost") | {"used": bool} | _use_types(resources), rows


def _hosts(audit: Audit, plan: Plan, resources: list[str]) -> Table:
    vms, rows = Counter(vm.host for vm in plan.vms), []
    for name, host in audit.resolved.hosts.items():
        if (site := audit.resolved.sites[host.site]).hosts:
            load, used = audit.host_load.get(name, {}), name in audit.host_load
            row = [name, host.site, host.rack, vms[name], host.cost * used, used]
            for resource in resources:
                row += [load.get(resource, 0.0), None if resource in site.quota else _capacity(host.capacity, resource)]
            rows.append(row)
    return _types("host site rack", "vms", "cost") | {"used": bool} | _use_types(resources), rows


def _vms(audit: Audit, plan: Plan) -> Table:
    deployments = audit.resolved.deployments
    rows = [
        [vm.pool or deployments[vm.deployment or ""].function, vm.deployment, vm.component, vm.site, vm.host, vm.index]
        for vm in plan.vms
    ]
    return _types("function deployment component site host", "instance"), rows
