"""Reads whatever is usable of a plan, and reports the rest."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from nfvplan.model.errors import Fault
from nfvplan.model.messages import describe_errors
from nfvplan.model.plan import DECISIONS, Plan


def salvage_plan(data: Any) -> tuple[Plan, list[Fault]]:
    if not isinstance(data, Mapping):
        return Plan(), [Fault("expected a JSON object with pools, routes and vms")]
    usable = {key: value for key, value in data.items() if value is not None}
    for key in ("cost", "latency", "distance"):  # other tools may put a breakdown here
        if not isinstance(usable.get(key), int | float):
            usable.pop(key, None)
    if isinstance(links := usable.pop("links", None), list):  # other tools may list loads here
        usable["links"] = [link for link in links if not isinstance(link, Mapping) or "modules" in link]
    try:
        return Plan.model_validate(usable), []
    except ValidationError as error:
        faults = describe_errors(error, Plan)
    broken = {fault.path[:2] for fault in faults}
    usable = {key: value for key, value in usable.items() if (key,) not in broken and key in Plan.model_fields}
    for key in {*DECISIONS, "failed", "left_out", "steps", "progress"} & usable.keys():
        usable[key] = [entry for index, entry in enumerate(usable[key]) if (key, index) not in broken]
    return Plan.model_validate(usable), faults
