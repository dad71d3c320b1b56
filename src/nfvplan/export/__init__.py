"""Hands a plan to an orchestrator or a spreadsheet."""

from collections.abc import Sequence
from pathlib import Path

from nfvplan.checker.audit import Audit
from nfvplan.export import kubernetes, openstack, osm, tables
from nfvplan.export.machines import machines_of
from nfvplan.formats.outputs import require_apart, require_format
from nfvplan.formats.sources import files_in
from nfvplan.formats.tables.workbook import write_workbook
from nfvplan.formats.text import write_text
from nfvplan.model.errors import InputError, few, suggestion
from nfvplan.model.plan import Plan
from nfvplan.model.remarks import assume

ORCHESTRATORS = {
    "heat": openstack.heat_text,
    "nova": openstack.nova_text,
    "osm": osm.config_text,
}
TARGETS = ["heat", "nova", "kubernetes", "osm", "csv", "xlsx"]
CONTENTS = {"nova": "JSON", "csv": "CSV", "xlsx": "a workbook"}


def write_export(audit: Audit, plan: Plan, target: str, path: Path, manifests: Sequence[Path] = ()) -> None:
    if target not in TARGETS:
        raise InputError(f"unknown target {target!r}; {suggestion(target, TARGETS)}")
    if manifests and target != "kubernetes":
        raise InputError(f"--manifests is for the target kubernetes, not {target}; leave it out")
    require_apart(path, [file for one in manifests for file in (files_in(one) if one.is_dir() else [one])])
    require_format(path, CONTENTS.get(target, "YAML"))
    machines, verdict = machines_of(audit, plan), audit.verdict
    if plan.partial:
        assume(target, f"the plan is partial, and leaves out {few(verdict.left_out)}")
    if target == "xlsx":
        write_workbook(path, tables.workbook_sheets(audit, plan, machines))
    elif target == "csv":
        write_text(path, tables.one_csv(tables.sheets(plan, verdict, machines)))
    else:
        if plan.routes or plan.connections:
            assume(
                target,
                "cannot express routes or the paths of connections; export them as csv for your network controller",
            )
        if any(one.vms for one in plan.contingencies):
            assume(target, "cannot express where instances start again in a failure; export that as csv")
        if target == "kubernetes":
            write_text(path, kubernetes.workloads_text(audit.scenario, machines, manifests))
        else:
            write_text(path, ORCHESTRATORS[target](machines))
