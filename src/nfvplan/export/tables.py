"""A plan as tables."""

import math
from collections import Counter
from itertools import chain
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.checker.bill import bill_lines, cost_rows, current_bill, money_unit
from nfvplan.checker.verdict import Verdict
from nfvplan.export.machines import Machine
from nfvplan.formats.table_text import csv_text
from nfvplan.model.plan import ConnectionPath, Plan, Route

Row = dict[str, Any]


def sheets(plan: Plan, verdict: Verdict, machines: list[Machine]) -> dict[str, list[Row]]:
    figures = {name: getattr(verdict, name) for name in ("objective", "cost", "latency", "distance")}
    figures |= {"bound": plan.bound} | {f"cost of {kind}": cost for kind, cost in verdict.cost_by_kind.items()}
    tables: dict[str, list[Row]] = {
        "summary": [{"figure": name, "value": value} for name, value in figures.items()],
        "pools": [{"function": pool.function, "site": pool.site, "instances": pool.instances} for pool in plan.pools],
        "vms": [
            {
                "owner": vm.owner,
                "function": vm.function,
                "index": vm.index,
                "component": vm.component,
                "site": vm.host.site,
            }
            | {"host": vm.host.name if vm.is_pinned else None, "vim": vm.host.vim}
            | {f"resources.{name}": amount for name, amount in vm.resources.items()}
            for vm in machines
        ],
        "routes": [
            {"demand": route.demand, "branch": route.branch, "share": route.share, "latency_ms": usage.used}
            | _way(route)
            for route, usage in zip(plan.routes, verdict.route_latencies, strict=True)
        ],
        "connections": [_connection(one) for one in plan.connections],
        "standby": [one._asdict() for one in verdict.standby],
        "backup routes": [
            {"failure": one.failure, "demand": route.demand, "branch": route.branch, "share": route.share} | _way(route)
            for one in plan.contingencies
            for route in one.routes
        ],
        "restarts": [
            {"failure": one.failure, "owner": vm.deployment, "index": vm.index, "component": vm.component}
            | {"site": vm.site, "host": vm.host}
            for one in plan.contingencies
            for vm in one.vms
        ],
        "backup connections": [
            {"failure": one.failure} | _connection(entry) for one in plan.contingencies for entry in one.connections
        ],
    }
    return {name: rows for name, rows in tables.items() if rows}


def _way(route: Route) -> Row:
    return {
        "stops": ", ".join(f"{name} at {site}" for name, site in zip(route.functions, route.sites, strict=True)),
        "path": " > ".join([*chain(*(leg[:1] for leg in route.legs[:1]), *(leg[1:] for leg in route.legs))]),
    }


def _connection(one: ConnectionPath) -> Row:
    return {
        "owner": one.deployment,
        "index": one.index,
        "between": ", ".join(one.between),
        "path": " > ".join(one.path),
    }


def workbook_sheets(audit: Audit, plan: Plan, machines: list[Machine]) -> dict[str, list[Row]]:
    """Those of `sheets`, the bill of materials, and the use of sites, hosts and links."""
    tables, bill = sheets(plan, audit.verdict, machines), current_bill(audit.resolved, plan, audit.verdict)
    if unit := money_unit(bill):
        tables["summary"].append({"figure": "unit of cost", "value": unit})
    tables |= {"bill": bill_lines(bill), "costs": [row | {"unit": unit} if unit else row for row in cost_rows(bill)]}
    tables |= {"sites": _sites(audit), "hosts": _hosts(audit, plan), "links": _links(audit)}
    return {name: rows for name, rows in tables.items() if rows}


def _use(resource: str, used: float, limit: float) -> Row:
    limited = 0 < limit < math.inf
    figures = {"used": used, "limit": limit if limited else None, "share": used / limit if limited else None}
    return {f"{resource} {key}": value for key, value in figures.items()}


def _sites(audit: Audit) -> list[Row]:
    used = audit.used_sites
    rows: dict[str, Row] = {name: {"site": name, "in use": name in used} for name in audit.resolved.sites}
    for usage in audit.verdict.site_usage:
        rows[usage.name] |= _use(usage.what, usage.used, usage.limit)
    return list(rows.values())


def _hosts(audit: Audit, plan: Plan) -> list[Row]:
    vms, rows = Counter(vm.host for vm in plan.vms), []
    for name, host in audit.resolved.hosts.items():
        if (site := audit.resolved.sites[host.site]).hosts:
            row: Row = {"host": name, "site": host.site, "rack": host.rack, "VMs": vms[name]}
            load = audit.host_load.get(name, {})
            for resource in (one for one in host.capacity or load if one not in site.quota):
                row |= _use(resource, load.get(resource, 0.0), (host.capacity or {}).get(resource, math.inf))
            rows.append(row)
    return rows


def _links(audit: Audit) -> list[Row]:
    """A row for each direction."""
    return [
        {"from": hop[0], "to": hop[1], "latency_ms": link.latency, "modules": audit.modules.get(link.ends, 0)}
        | _use("Mbps", audit.link_load.get(hop, 0.0), audit.bandwidth(hop))
        for hop, link in audit.resolved.links.items()
    ]


def one_csv(tables: dict[str, list[Row]]) -> str:
    """The first column says which table a row belongs to. The mark lets spreadsheets see that it is UTF-8."""
    return "\ufeff" + csv_text([{"table": name} | row for name, rows in tables.items() for row in rows])
