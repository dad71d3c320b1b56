"""A plan as tables."""

from itertools import chain
from typing import Any

from nfvplan.checker.verdict import Verdict
from nfvplan.export.machines import Machine
from nfvplan.formats.table_text import csv_text
from nfvplan.model.plan import Plan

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
            | {"stops": ", ".join(f"{name} at {site}" for name, site in zip(route.functions, route.sites, strict=True))}
            | {"path": " > ".join([*chain(*(leg[:1] for leg in route.legs[:1]), *(leg[1:] for leg in route.legs))])}
            for route, usage in zip(plan.routes, verdict.route_latencies, strict=True)
        ],
        "connections": [
            {
                "owner": one.deployment,
                "index": one.index,
                "between": ", ".join(one.between),
                "path": " > ".join(one.path),
            }
            for one in plan.connections
        ],
    }
    return {name: rows for name, rows in tables.items() if rows}


def one_csv(tables: dict[str, list[Row]]) -> str:
    """The first column says which table a row belongs to. The mark lets spreadsheets see that it is UTF-8."""
    return "\ufeff" + csv_text([{"table": name} | row for name, rows in tables.items() for row in rows])
