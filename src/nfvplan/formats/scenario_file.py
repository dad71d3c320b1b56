"""Loads a scenario from files or from plain data, and writes one out."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from nfvplan.formats.assembly import KINDS, Assembly
from nfvplan.formats.outputs import recording_inputs
from nfvplan.formats.parts import assume, few
from nfvplan.formats.sources import Sources
from nfvplan.formats.text import write_text
from nfvplan.model.descriptor import Choices, Descriptor
from nfvplan.model.errors import Fault, InputError
from nfvplan.model.memory import collector_paused
from nfvplan.model.scenario import Scenario, ScenarioFile

Row = dict[str, Any]
ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def load(source: ScenarioSource, *, folder: str | os.PathLike[str] | None = None) -> Scenario:
    """Reads a scenario from a YAML or JSON file, a workbook, or a dict with the same keys.

    The files that a dict names are looked for in `folder`. Raises `InputError`, which lists every fault with
    its file, line and key. Assumptions are issued as `InputWarning`.
    """
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return _with_origin(lambda: _build(Assembly(dict(source), Path(folder or ".")), None, ""))
    return load_together([Path(source)], Choices())


def load_together(paths: Sequence[Path], choices: Choices, topology: Row | None = None) -> Scenario:
    """Merges files of any kind. `topology` holds defaults for the sites and links of a topology file."""
    return _with_origin(lambda: _load_files(paths, choices, topology))


def _with_origin(read: Callable[[], Scenario]) -> Scenario:
    with recording_inputs() as files:
        scenario = read()
    scenario._origin.files = list(dict.fromkeys(files))
    return scenario


def _load_files(paths: Sequence[Path], choices: Choices, topology: Row | None) -> Scenario:
    sources = Sources(choices)
    with collector_paused():
        for path in paths:
            sources.add(path)
    first, others = next(iter(sources.scenarios), None), sources.scenarios[1:]
    assembly = Assembly(first.data if first else {}, Path(first.file).parent if first else Path())
    if topology and not (sources.networks or isinstance(assembly.data.get("topology"), dict)):
        raise InputError("--capacity and --latency are for a topology file, but none was given; leave them out")
    assembly.data |= {"topology": topology | assembly.data.get("topology", {})} if topology else {}
    assembly.faults += first.document.faults if first else []
    try:
        assembly.read_named_tables()
        for other in others:
            _merge(assembly, other.file, other.data)
        return _build(assembly, sources, few(paths))
    except InputError as error:
        placed = [fault for fault in error.faults if fault.file or not fault.path]
        own = [fault for fault in error.faults if not fault.file and fault.path]
        located = (
            first.document.locate(own) if first and own else [Fault(one.message, one.path, few(paths)) for one in own]
        )
        raise InputError(located + placed) from None


def _merge(assembly: Assembly, file: str, data: Row) -> None:
    other = Assembly(data, Path(file).parent)
    other.read_named_tables()
    other.read_descriptors()
    for key, value in other.data.items():
        if key in KINDS and isinstance(value, list):
            assembly.extend(key, value, file)
        elif assembly.data.setdefault(key, value) != value and key not in ("name", "description"):
            raise InputError([Fault("an earlier file sets this differently; keep one", (key,), file)])


@collector_paused()
def _build(assembly: Assembly, sources: Sources | None, source: str) -> Scenario:
    try:
        assembly.read_named_tables()
        networks = assembly.read_included()
        if sources is not None:
            assembly.add_sources(sources, source)
        assembly.read_descriptors()
        scenario = Scenario.model_validate(assembly.finish(networks + (sources.networks if sources else [])))
    except InputError as error:
        assembly.faults += error.faults
    if assembly.faults:
        raise InputError(map(assembly.located, assembly.faults))
    if scenario.sites and not any(site.hosts or site.capacity is not None for site in scenario.sites):
        assume(
            source or "scenario",
            "no site can host anything; give sites a 'capacity' or 'hosts', "
            "as in topology: {site: {capacity: {cpu: 64}}}",
        )
    return scenario


def plain_data(scenario: Scenario, defaults: bool = True) -> Row:
    """The scenario as a dict that loads to the same, with all that it reads from other files written out."""
    return scenario.model_dump(
        by_alias=True, exclude_none=True, exclude_unset=not defaults, mode="json", warnings=False
    )


def scenario_text(data: Row, as_json: bool) -> str:
    """Plain scenario data as the text of a file."""
    if as_json:
        return json.dumps(data, ensure_ascii=False) + "\n"
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return str(yaml.dump(data, Dumper=dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120))


def write_scenario(path: Path, data: Row) -> None:
    write_text(path, scenario_text(data, path.suffix.lower() == ".json"))


def json_schema() -> Row:
    schema = ScenarioFile.model_json_schema()
    properties = schema["properties"]
    properties["$schema"] = {"type": "string", "description": "Where editors find this schema."}
    table = [{"type": "string"}, {"type": "object", "required": ["table"]}]
    properties |= {
        kind: {"description": properties[kind]["description"], "anyOf": [properties[kind], *table]} for kind in KINDS
    }
    schema["$defs"]["Function"]["properties"]["descriptor"] = {
        "anyOf": [{"type": "string"}, Descriptor.model_json_schema()]
    }
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "nfvplan scenario"}
