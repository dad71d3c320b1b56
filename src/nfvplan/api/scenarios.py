"""Making one scenario from another."""

import os
from collections.abc import Mapping
from typing import Any

from nfvplan.formats.objects import is_missing, plain
from nfvplan.formats.scenario_file import ScenarioSource, load, plain_data
from nfvplan.model.errors import InputError
from nfvplan.model.remarks import joined
from nfvplan.model.scenario import Scenario


def change(
    scenario: ScenarioSource, changes: Mapping[str, Any], *, folder: str | os.PathLike[str] | None = None
) -> Scenario:
    """A new scenario with some values changed, and validated again. The old one stays as it is.

    Each key of `changes` is a key of the scenario, or a path into it such as `sites[core].capacity.cpu`.
    Its value is anything that `load` takes there, a factor such as `"x2"`, or None to remove it.
    """
    old = load(scenario)
    data = plain_data(old)
    for path, value in changes.items():
        _apply(data, str(path), None if is_missing(value) else plain(value))
    new = load(data, folder=folder)
    was, now = old._origin, new._origin
    now.files, now.series = list(dict.fromkeys([*was.files, *now.files])), now.series or was.series
    now.remarks.warnings = joined(was.remarks.warnings, now.remarks.warnings)
    now.remarks.notes = joined(was.remarks.notes, now.remarks.notes)
    return new


def _apply(data: dict[str, Any], path: str, value: Any) -> None:
    from nfvplan.study.variation import parse_variation

    if path == "cost_period":
        raise InputError("cost_period: prices are converted as they are read; load the scenario with the other period")
    try:
        variation = parse_variation(f"{path}=0")
    except InputError:
        raise InputError(f"{path!r} is no path; write it like demands.traffic or sites[core].capacity.cpu") from None
    try:
        if not (holders := list(variation._holders(data, variation.parts))):
            raise variation.fail("the scenario has no such entries")
        variation.apply(data, value if isinstance(value, str) else "none")  # which also removes a key that would clash
    except InputError as error:
        raise InputError(str(error).removeprefix("--vary ")) from None
    for holder in holders if value is not None and not isinstance(value, str) else ():
        holder[variation.parts[-1][0]] = plain(value)  # a copy for each, as a later change may pick only one
