"""Reads a plan file as plain data, which the checker then judges."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nfvplan.formats.document import read_document
from nfvplan.formats.text import file_error
from nfvplan.model.errors import InputError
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
