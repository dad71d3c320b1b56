"""Loads a scenario from a file or from plain data, and writes one out."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from nfvplan.formats.document import read_document
from nfvplan.formats.text import file_error
from nfvplan.formats.topology import expand_topology
from nfvplan.model.errors import Fault, InputError
from nfvplan.model.memory import collector_paused
from nfvplan.model.scenario import Scenario, ScenarioFile

ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]


@collector_paused()
def load(source: ScenarioSource, *, folder: Path | None = None) -> Scenario:
    """Reads a scenario from a YAML or JSON file, or from a dict with the same keys.

    Raises `InputError`, which lists every fault with its file, line and key.
    """
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return _build(dict(source), [])
    document = read_document(Path(source))
    if not isinstance(document.data, dict) or not document.data:
        raise file_error(document.path, "holds no scenario; start from 'nfvplan example first'", 1)
    if "status" in document.data and "sites" not in document.data:
        raise file_error(document.path, "is a plan, not a scenario; name the scenario first", 1)
    try:
        return _build(document.data, document.faults)
    except InputError as error:
        raise InputError(document.locate(error.faults)) from None


def _build(data: dict[str, Any], faults: list[Fault]) -> Scenario:
    # An empty `links:` is an empty list, and `$schema` is for editors.
    data = {key: value for key, value in data.items() if key != "$schema" and not _left_empty(key, value)}
    try:
        if "topology" in data:
            data, topology_faults = expand_topology(data)
            faults = faults + topology_faults
        scenario = Scenario.model_validate(data)
    except InputError as error:
        raise InputError(faults + error.faults) from None
    if faults:
        raise InputError(faults)
    return scenario


def _left_empty(key: str, value: Any) -> bool:
    return value is None and key in ScenarioFile.model_fields


def plain_data(scenario: Scenario) -> dict[str, Any]:
    """The scenario as a dict that loads to the same, with its defaults and its tables written out."""
    return scenario.model_dump(by_alias=True, exclude_none=True, warnings=False)


def scenario_text(data: dict[str, Any], as_json: bool) -> str:
    """Plain scenario data as the text of a file."""
    if as_json:
        return json.dumps(data, ensure_ascii=False) + "\n"
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return str(yaml.dump(data, Dumper=dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120))


def json_schema() -> dict[str, Any]:
    schema = ScenarioFile.model_json_schema()
    schema["properties"]["$schema"] = {"type": "string", "description": "Where editors find this schema."}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "nfvplan scenario"}
