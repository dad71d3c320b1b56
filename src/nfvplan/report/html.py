"""The report: one page that works offline."""

import base64
import hashlib
import math
from collections import Counter
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from nfvplan.checker.audit import Audit
from nfvplan.checker.bill import bill_lines, cost_rows, current_bill, money_unit
from nfvplan.checker.roadmap import Stage
from nfvplan.model.plan import Plan
from nfvplan.report.courses import courses_data
from nfvplan.report.map import map_style, page_file, script_json
from nfvplan.report.page_data import page_data, stage_data
from nfvplan.report.plain import counted, figure, percent
from nfvplan.report.summary import FAILURE_COLUMNS, failure_cells, fullest, spell_more, spell_step
from nfvplan.report.survival import standby_cells, weakness_lines

SCRIPTS = ("elements.js", "tables.js", "map.js", "charts.js", "hosts.js", "details.js", "main.js")
MOST_BARS = 8
MOST_FAILURES_NAMED = 3
TIGHT = 0.9
WIDE_GAP = 0.05


def report_html(
    audit: Audit, plan: Plan, failures: list[dict[str, Any]] | None = None, roadmap: dict[str, Any] | None = None
) -> str:
    """For a valid plan, or for one that only gives the reason for having none."""
    plan = plan.model_copy()
    plan._add_remarks(audit.scenario._origin.remarks)  # a plan from elsewhere lacks them
    script = "\n".join(page_file(name) for name in SCRIPTS)
    bill = current_bill(audit.resolved, plan, audit.verdict)
    data: dict[str, Any] = page_data(audit, plan) | {
        "standby": [standby_cells(one) for one in audit.verdict.standby],
        "bill": bill_lines(bill),
        "siteCosts": cost_rows(bill),
        "moneyUnit": money_unit(bill),
        "changes": [[number, spell_step(step), step.needs or ""] for number, step in enumerate(plan.steps, 1)],
        "leftOut": [[str(entry), entry.reason] for entry in plan.left_out],
        "roadmap": roadmap,
        "courses": courses_data(audit),
        "failureColumns": FAILURE_COLUMNS,
        "failures": [failure_cells(row) for row in failures or ()],
    }
    environment = Environment(
        loader=PackageLoader("nfvplan.report", "page"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"figure": figure, "percent": percent}
    return environment.get_template("report.html").render(
        plan=plan,
        verdict=audit.verdict,
        name=audit.scenario.name or "Plan",
        description=audit.scenario.description,
        instances=sum(pool.instances for pool in plan.pools) + len({vm.instance for vm in plan.vms if vm.deployment}),
        sites=len(audit.used_sites),
        attention=_attention(audit, plan, failures or [], data["states"], roadmap is not None),
        costs=_costs(audit),
        data=data,
        json=Markup(script_json(data)),
        style=Markup(page_file("report.css") + map_style()),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def roadmap_html(stages: list[Stage], tables: dict[str, list[dict[str, Any]]], headline: str) -> str:
    """The report of the last stage, with the others on its map."""
    last = stages[-1]
    maps = [stage_data(stage.audit, stage.plan, list(last.audit.resolved.sites)) for stage in stages]
    return report_html(last.audit, last.plan._decisions(), None, {"headline": headline, "maps": maps, **tables})


def _attention(
    audit: Audit, plan: Plan, failures: list[dict[str, Any]], states: list[dict[str, Any]], is_stage: bool
) -> list[str]:
    if not plan.found:
        return [plan.reason or "There is no plan."]
    verdict, points = audit.verdict, [f"{note.capitalize()}." for note in audit.verdict.notes]
    points += weakness_lines(verdict)
    if plan.partial:
        points.append(f"The plan is partial: it leaves out {counted(len(plan.left_out), 'item')}, listed below.")
        points[-1] += f" {spell_more(plan)}" * bool(plan.more_at_most)
    if plan.failed:
        points.append(f"It does without {'; '.join(plan.failed)}.")
    if risky := sum(step.needs is not None for step in plan.steps):
        points.append(f"Spare room or an outage is needed for {counted(risky, 'step')} of the change.")
    if plan.status != "optimal" and not is_stage and (plan.gap is None or plan.gap > WIDE_GAP):
        unknown = "No bound is proven" if plan.gap is None else f"A plan up to {percent(plan.gap)} better may exist"
        points.append(f"{unknown}. A longer time limit may narrow the gap.")
    for noun, usages in (
        ("demand", verdict.route_latencies),
        ("site", verdict.site_usage),
        ("link", verdict.link_usage),
    ):
        if tight := [one for one in fullest(usages, len(usages)) if TIGHT * one.limit <= one.used < math.inf]:
            worst, limit = tight[0], "latency limit" if noun == "demand" else "capacity"
            points.append(
                f"{counted(len(tight), noun)} at {percent(TIGHT)} of the {limit} or more. The tightest is "
                f"{worst.name}: {figure(worst.used, 4)} of {figure(worst.limit, 4)} {worst.what}."
            )
    harm = {one["name"]: [one["cutOff"][n] + one["dropped"][n] for n in (1, 0)] for one in states}
    planned = set(harm)
    for row in failures:
        parts = row["need_instances"], row["unserved"]
        harm[row["failure"]] = [sum(part["traffic"] for part in parts), sum(len(part["demands"]) for part in parts)]
    ranked = sorted(
        (name for name in harm if harm[name][1] and name not in verdict.weaknesses), key=lambda name: -harm[name][0]
    )
    for name in ranked[:MOST_FAILURES_NAMED]:
        traffic, demands = harm[name]
        if name in planned:
            points.append(
                f"If {name} fails, it takes {counted(demands, 'demand')} with it ({figure(traffic, 4)} Mbps), "
                "which begin or end there or are not protected."
            )
            continue
        points.append(
            f"If {name} fails, rerouting leaves {counted(demands, 'demand')} without service, "
            f"with {figure(traffic, 4)} Mbps."
        )
    return points


def _costs(audit: Audit) -> dict[str, list[tuple[str, float]]]:
    totals: dict[str, Any] = {"kind": Counter(audit.verdict.cost_by_kind), "site": Counter(), "function": Counter()}
    for keys, amount in audit.spent.items():
        for title, key in zip(("site", "function"), keys, strict=True):
            totals[title][key] += amount * (key is not None)
    bars = {title: (+amounts).most_common() for title, amounts in totals.items()}
    for rows in bars.values():
        if len(rows) > MOST_BARS:
            rest = rows[MOST_BARS - 1 :]
            rows[MOST_BARS - 1 :] = [(f"{len(rest):,} more", sum(amount for _, amount in rest))]
    return {title: rows for title, rows in bars.items() if rows}
