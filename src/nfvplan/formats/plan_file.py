"""Reads a plan file as plain data, which the checker then judges."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from nfvplan.checker.shape import salvage_plan
from nfvplan.formats.document import read_document
from nfvplan.formats.text import file_error
from nfvplan.model.errors import Fault, InputError
from nfvplan.model.memory import collector_paused
from nfvplan.model.plan import Plan

PlanSource = Plan | Mapping[str, Any] | str | os.PathLike[str]


@collector_paused()
def read_plan_data(source: PlanSource) -> Any:
    if not isinstance(source, str | os.PathLike):
        return source
    document = read_document(Path(source))
    if document.faults:
        raise InputError(document.locate(document.faults))
    if isinstance(document.data, dict) and "sites" in document.data and "status" not in document.data:
        raise file_error(document.path, "is a scenario, not a plan; name the scenario first, then the plan", 1)
    return document.data


@collector_paused()
def read_plan(source: PlanSource) -> Plan:
    """A well-formed plan that holds one. Whether it is valid is not asked."""
    data, file = read_plan_data(source), str(source) if isinstance(source, str | os.PathLike) else None
    plan, faults = (data, []) if isinstance(data, Plan) else salvage_plan(data)
    if not faults and not plan.found:
        faults = [Fault(f"holds no plan, as its status is {plan.status}; name one that does")]
    if not faults and not isinstance(data, Plan) and data.keys().isdisjoint(("pools", "routes", "vms")):
        faults = [Fault("has no pools, routes or vms; name a plan that 'nfvplan solve -o' wrote")]
    if faults:
        raise InputError([replace(fault, file=file) for fault in faults])
    return plan
