"""The report: one page that works offline."""

import base64
import hashlib
from collections import Counter
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from nfvplan.checker.audit import Audit
from nfvplan.checker.bill import cost_rows, current_bill
from nfvplan.checker.roadmap import Stage
from nfvplan.model.plan import Plan
from nfvplan.model.scenario import Objective, Scenario
from nfvplan.report.answer import answer
from nfvplan.report.attention import attention
from nfvplan.report.courses import courses_data
from nfvplan.report.map import map_style, page_file, script_json
from nfvplan.report.materials import bill_tables, functions_table, priced_lines, totals
from nfvplan.report.page_data import page_data, stages_data
from nfvplan.report.phrases import COST_KINDS, cost_unit
from nfvplan.report.plain import figure, percent
from nfvplan.report.summary import failure_cells, spell_step
from nfvplan.report.survival import standby_cells

SCRIPTS = ("elements.js", "tables.js", "map.js", "charts.js", "hosts.js", "details.js", "main.js")
MOST_BARS = 8


def report_html(
    audit: Audit,
    plan: Plan,
    failures: list[dict[str, Any]] | None = None,
    roadmap: dict[str, Any] | None = None,
    whole: Scenario | None = None,
) -> str:
    """For a valid plan, or for one that only gives the reason for having none.

    `whole` is the scenario with the parts that the plan does without, so that the map can show them as failed.
    """
    plan = plan.model_copy()
    plan._add_remarks(audit.scenario._origin.remarks)  # a plan from elsewhere lacks them
    script = "\n".join(map(page_file, SCRIPTS))
    bill = current_bill(audit.resolved, plan, audit.verdict)
    lines = priced_lines(audit, bill)
    data: dict[str, Any] = page_data(audit, plan, whole or audit.scenario) | {
        "costUnit": cost_unit(audit.scenario),
        "objectiveTitle": f"cost ({cost_unit(audit.scenario)})" if _is_for_cost(audit, plan) else "objective",
        "bills": bill_tables(audit, lines),
        "functions": functions_table(audit, lines),
        "siteCosts": [{COST_KINDS.get(key, key): value for key, value in row.items()} for row in cost_rows(bill)],
        "standby": [standby_cells(one) for one in audit.verdict.standby],
        "changes": [
            [number, spell_step(step, len(step.demands or ())), step.needs or ""]
            for number, step in enumerate(plan.steps, 1)
        ],
        "leftOut": [[str(entry), entry.reason] for entry in plan.left_out],
        "roadmap": roadmap,
        "courses": courses_data(audit),
        "failures": [failure_cells(row) for row in failures or ()],
    }
    environment = Environment(
        loader=PackageLoader("nfvplan.report", "page"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"figure": figure, "percent": percent}
    return environment.get_template("report.html").render(
        plan=plan,
        cost=roadmap["stages"][-1]["cost"] if roadmap else audit.verdict.cost,
        name=audit.scenario.name or ("Roadmap" if roadmap else "Plan"),
        description=audit.scenario.description,
        answer=answer(audit, plan, lines, failures or [], roadmap),
        counts=totals(lines),
        sites=len(audit.used_sites),
        attention=attention(audit, plan, failures or [], data["states"]),
        costs=_costs(audit),
        data=data,
        json=Markup(script_json(data)),
        style=Markup(page_file("report.css") + map_style()),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def roadmap_html(
    stages: list[Stage], tables: dict[str, list[dict[str, Any]]], objective: float, bound: float | None
) -> str:
    """The report of the last stage, with the others on its map."""
    roadmap = {"objective": objective, "bound": bound, "maps": stages_data(stages), **tables}
    return report_html(stages[-1].audit, stages[-1].plan._decisions(), None, roadmap)


def _is_for_cost(audit: Audit, plan: Plan) -> bool:
    return plan.total is None and audit.scenario.objective == Objective(cost=1)


def _costs(audit: Audit) -> dict[str, list[tuple[str, float]]]:
    kinds = Counter({COST_KINDS[kind]: amount for kind, amount in audit.verdict.cost_by_kind.items()})
    sums: dict[str, Any] = {"kind": kinds, "site": Counter(), "function": Counter()}
    for keys, amount in audit.spent.items():
        for title, key in zip(("site", "function"), keys, strict=True):
            sums[title][key] += amount * (key is not None)
    bars = {title: (+amounts).most_common() for title, amounts in sums.items()}
    for rows in bars.values():
        if len(rows) > MOST_BARS:
            rest = rows[MOST_BARS - 1 :]
            rows[MOST_BARS - 1 :] = [(f"{len(rest):,} more", sum(amount for _, amount in rest))]
    return {title: rows for title, rows in bars.items() if len(rows) > 1}
