"""A draft as a checked scenario, as a map and as a file."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from nfvplan.formats.scenario_file import load, scenario_text, with_remarks
from nfvplan.model.errors import Fault, InputError
from nfvplan.model.remarks import Remarks, joined
from nfvplan.model.scenario import Scenario
from nfvplan.ui.draft import Version, save_draft
from nfvplan.ui.tables import faults_by_cell

Row = dict[str, Any]
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,11})(\.\d{0,3}[1-9])?")
_checked: Scenario | None = None


def scenario_of(version: Version) -> Scenario:
    scenario = load(version.data)
    own, read = scenario._origin.remarks, version.remarks
    scenario._origin.remarks = Remarks(joined(read.notes, own.notes), joined(read.warnings, own.warnings))
    return scenario


def host_rows(data: Row) -> dict[tuple[int, int], int]:
    """A draft lists its hosts apart. By the number of a site, and of a host within it: that host's row."""
    numbers = {str(site.get("name")).strip(): index for index, site in enumerate(data.get("sites", ()))}
    counts, rows = dict[int, int](), {}
    for row, host in enumerate(data.get("hosts", ())):
        if (site := numbers.get(str(host.get("site")).strip())) is not None:
            counts[site] = counts.get(site, -1) + 1
            rows[site, counts[site]] = row
    return rows


def in_draft(path: tuple[Any, ...], hosts: dict[tuple[int, int], int]) -> tuple[Any, ...]:
    is_host = path[:1] == ("sites",) and path[2:3] == ("hosts",) and path[1:4:2] in hosts
    return ("hosts", hosts[path[1], path[3]], *path[4:]) if is_host else path


def faults_of(version: Version) -> tuple[list[Fault], Scenario | None]:
    try:
        return [], scenario_of(version)
    except InputError as error:
        hosts = host_rows(version.data)
        return [replace(fault, path=in_draft(fault.path, hosts)) for fault in error.faults], None


def check(version: Version) -> tuple[Row, Remarks]:
    global _checked
    faults, _checked = faults_of(version)
    return faults_by_cell(version.data, faults), _checked._origin.remarks if _checked else version.remarks


def network_map() -> Row | None:
    """Of the version that was checked last, if it is valid."""
    from nfvplan.report.map import map_data

    return map_data(_checked) if _checked is not None and _checked.sites else None


def save(path: Path, version: Version) -> None:
    try:
        save_draft(path, with_remarks(version.data, Remarks(warnings=version.remarks.warnings)))
    except OSError as error:
        raise InputError(f"{path.parent}: {error.strerror}") from None


def scenario_file(version: Version) -> bytes:
    data = {"format": 1} | with_remarks(_with_numbers(version.data), version.remarks)
    return scenario_text(data, as_json=False).encode("utf-8", "backslashreplace")


def _with_numbers(value: Any) -> Any:
    """So that they are written without quotes. Only text that comes back the same is taken for one."""
    if isinstance(value, dict):
        return {key: inner if key == "description" else _with_numbers(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(_with_numbers, value))
    if isinstance(value, str) and value != "-0" and _NUMBER.fullmatch(value):
        return float(value) if "." in value else int(value)
    return value
