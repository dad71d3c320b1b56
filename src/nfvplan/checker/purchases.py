"""What each stage of a roadmap adds, and what it costs."""

from typing import Any

from nfvplan.checker.bill import bill_lines, bill_of, cost_rows
from nfvplan.checker.roadmap import Stage
from nfvplan.model.plan import VM, Contingency, Plan

Row = dict[str, Any]


def roadmap_tables(stages: list[Stage]) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {"stages": [], "purchases": [], "costs": []}
    before, owned = Plan(), list[VM]()
    for number, (audit, plan, kept) in enumerate(stages):
        bill = bill_of(audit.resolved, plan, audit.verdict, before)
        lines = [{"stage": number} | line for line in bill_lines(bill) if line.get("added")]
        added = {
            f"{item}s added": sum(one["added"] for one in lines if one["item"] == item)
            for item in ("server", "instance", "module")
        }
        traffic = audit.resolved.traffic_of(one.name for one in audit.scenario.demands)
        row = {"stage": number, "Mbps": traffic, "sites": len(audit.used_sites)} | added
        tables["stages"].append(row | {"cost": audit.verdict.cost + sum(kept.values())})
        tables["purchases"] += [
            {key: line[key] for key in ("stage", "site", "item", "name", "added", "count")} for line in lines
        ]
        costs = {row["site"]: row["total"] for row in cost_rows(bill)}
        tables["costs"] += [
            {"stage": number, "site": site, "cost": costs.get(site, 0.0) + kept.get(site, 0.0)} for site in costs | kept
        ]
        owned += [*plan.vms, *(vm for one in plan.contingencies for vm in one.vms)]  # a server once bought is there
        before = plan._decisions(contingencies=[Contingency("", vms=list(owned))])
    return tables
