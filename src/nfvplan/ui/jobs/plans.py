"""What the page shows of a plan, alone or beside another, and its files. Every figure comes from the checker."""

import json
import pickle
import tempfile
from collections import Counter
from functools import lru_cache
from pathlib import Path
from typing import Any

from nfvplan.api.exports import export_plan
from nfvplan.api.plans import valid_plan, write_report
from nfvplan.checker.audit import Audit
from nfvplan.checker.bill import bill_lines, current_bill, money_unit
from nfvplan.checker.plan import audit_plan
from nfvplan.formats.scenario_file import plain_data
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.scenario import Scenario
from nfvplan.model.volumes import in_period
from nfvplan.report.map import map_data, plan_data
from nfvplan.ui.draft import Version
from nfvplan.ui.jobs.drafts import scenario_file, scenario_of

Row = dict[str, Any]


def outcome_of(scenario: Scenario, plan: Plan) -> Row:
    """Its `case` holds the plan and the scenario that it is for. The server only hands that on to other jobs."""
    version = Version(plain_data(scenario, defaults=False), scenario._origin.remarks)
    outcome = plan.model_dump(include={"status", "reason", "warnings", "notes", "objective", "bound", "seconds"})
    outcome |= {"found": plan.found, "gap": plan.gap, "case": pickle.dumps((version, plan.to_json()))}
    outcome["survives"] = list(scenario.survive.failures) if scenario.survive else []
    if not plan.found:
        return outcome | {"map": map_data(scenario, failed=plan.failed)}
    audit, _ = valid_plan(scenario, plan)
    bill, totals = current_bill(audit.resolved, plan, audit.verdict), Counter[str]()
    lines = [line for line in bill_lines(bill) if line["item"] != "power"]
    for line in lines:
        totals[line["item"]] += line["count"]
    drawn = plan_data(audit, plan, scenario) | {"marks": map_data(scenario, failed=plan.failed)["marks"]}
    return outcome | {
        "cost": audit.verdict.cost,
        "unit": money_unit(bill),
        "costs": bill["cost"],
        "latency": audit.verdict.latency if plan.routes else None,
        "totals": {"site": len(audit.used_sites), **totals},
        "lines": lines,
        "left_out": [f"{entry}: {entry.reason.removeprefix(f'{entry} ')}" for entry in plan.left_out],
        "periods": scenario.periods,
        "map": drawn,
    }


@lru_cache(maxsize=4)
def opened(case: bytes) -> tuple[Scenario, Plan]:
    version, text = pickle.loads(case)
    return scenario_of(version), Plan.model_validate(json.loads(text))


@lru_cache(maxsize=2)
def audited(case: bytes, period: int | None) -> tuple[Audit, Plan]:
    scenario, plan = opened(case)
    if period is None:
        return valid_plan(scenario, plan)
    kept = plan.model_dump(include={"failed", "survive"})
    # A budget is for the mean of the periods, so one of them alone need not pass.
    return audit_plan(Resolved(in_period(scenario, period)), plan._decisions(**kept))


def in_one_period(case: bytes, period: int) -> Row:
    audit, plan = audited(case, period)
    traffic = audit.resolved.traffic_of([one.name for one in audit.scenario.demands])
    links = plan_data(audit, plan, opened(case)[0])["links"]
    loads = {index: link.get("load", 0) for index, link in enumerate(links)}
    return {"loads": loads, "traffic": traffic, "latency": audit.verdict.latency}


def difference(old: bytes, new: bytes) -> Row:
    """The map of it."""
    return map_data(*opened(new), old=opened(old)[1])


def file_of(case: bytes, what: str) -> bytes:
    """`what` is the file's ending."""
    if what in ("yaml", "json"):
        version, text = pickle.loads(case)
        return scenario_file(version) if what == "yaml" else text.encode("utf-8", "backslashreplace")
    with tempfile.TemporaryDirectory(prefix="nfvplan-") as folder:
        path = Path(folder, f"plan.{what}")
        write_report(*opened(case), path) if what == "html" else export_plan(*opened(case), what, path)
        return path.read_bytes()
