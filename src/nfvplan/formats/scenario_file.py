"""Loads a scenario from files or from plain data, and writes one out."""

import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from nfvplan.formats.accounting import accounting, ignore
from nfvplan.formats.assembly import KINDS, Assembly
from nfvplan.formats.networks.networkx_graph import take_graph
from nfvplan.formats.objects import is_frame, is_graph, plain
from nfvplan.formats.outputs import recording_inputs
from nfvplan.formats.sources import Sources
from nfvplan.formats.tables.frames import take_frames
from nfvplan.formats.text import write_text
from nfvplan.model.descriptor import Choices, Descriptor
from nfvplan.model.doubts import raise_doubts
from nfvplan.model.errors import Fault, InputError, MisreadWarning, few, without_repeats
from nfvplan.model.memory import collector_paused
from nfvplan.model.prices import priced_by
from nfvplan.model.remarks import Remarks, assume, recording_remarks, warn
from nfvplan.model.scenario import Scenario, ScenarioFile
from nfvplan.model.table import TableSource

Row = dict[str, Any]
ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]
CARRIED_WARNING = "WARNING when converted: "  # starts a line of a description, which then warns at each load


def load(source: ScenarioSource, *, folder: str | os.PathLike[str] | None = None, strict: bool = False) -> Scenario:
    """Reads a scenario from a YAML or JSON file, a workbook, a NetworkX graph, or a dict with a file's keys.

    A dict may hold DataFrames, a graph, paths and numpy values. The files that it names are looked for in `folder`.
    Raises `InputError`, which lists every fault with its file, line and key.
    Notes and warnings are issued as `InputWarning`; with `strict`, a warning is a fault.
    """
    if isinstance(source, Scenario):
        return _without_warnings(source) if strict else source
    if isinstance(source, str | os.PathLike):
        return load_together([Path(source)], Choices(), strict=strict)
    data = {"topology": source} if is_graph(source) else source
    if not isinstance(data, Mapping):
        advice = "put it in a dict, as in {'sites': frame}" if is_frame(source) else "pass a path, a dict or a graph"
        raise InputError(f"a scenario cannot be read from a {type(source).__name__}; {advice}")
    return _with_origin(lambda: _load_objects(data, Path(folder or ".")), strict)


@collector_paused()
def _load_objects(data: Mapping[str, Any], folder: Path) -> Scenario:
    assembly, sources = Assembly(plain(data), folder), Sources(Choices())
    sources.graphs = take_graph(assembly.data)
    sources.tables = [table for kind in KINDS for table in take_frames(assembly.data, kind)]
    for key, value in assembly.data.items():
        if any(map(is_frame, value.values() if isinstance(value, dict) else [value])):
            advice = "write it to a CSV file, and name that" if key == "series" else f"those are for {few(KINDS, 20)}"
            raise InputError([Fault(f"cannot be a DataFrame; {advice}", (key,))])
    return _build(assembly, sources if sources.graphs or sources.tables else None, "")


def load_together(
    paths: Sequence[Path],
    choices: Choices,
    topology: Row | None = None,
    ignored: Sequence[str] = (),
    strict: bool = False,
) -> Scenario:
    """Merges files of any kind. `topology` holds defaults for the sites and links of a topology file."""
    return _with_origin(lambda: _load_files(paths, choices, topology), strict, ignored)


def _with_origin(read: Callable[[], Scenario], strict: bool, ignored: Sequence[str] = ()) -> Scenario:
    quiet = warnings.catch_warnings(action="ignore", category=MisreadWarning) if strict else nullcontext()
    with quiet, recording_inputs() as files, recording_remarks() as remarks, accounting():
        ignore(ignored)
        scenario = read()
        for quantity, units in remarks.units.items():
            if len(units) > 1:
                warn(
                    "",
                    f"{quantity} ({', '.join(units)}) are not converted; write all in one, or give a column a 'factor'",
                )
        for line in (scenario.description or "").splitlines():
            if line.startswith(CARRIED_WARNING):
                warn("", line.removeprefix(CARRIED_WARNING))
    scenario._origin.files, scenario._origin.remarks = list(dict.fromkeys(files)), remarks
    return _without_warnings(scenario) if strict else scenario


def _without_warnings(scenario: Scenario) -> Scenario:
    if scenario._origin.remarks.warnings:
        raise InputError(map(Fault, scenario._origin.remarks.warnings))
    return scenario


def _load_files(paths: Sequence[Path], choices: Choices, topology: Row | None) -> Scenario:
    sources = Sources(choices)
    with collector_paused():
        for path in paths:
            sources.add(path)
    first, others = next(iter(sources.scenarios), None), sources.scenarios[1:]
    assembly = Assembly(first.data if first else {}, Path(first.file).parent if first else Path())
    if topology and not (sources.graphs or isinstance(assembly.data.get("topology"), dict)):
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
    assembly.faults += [replace(fault, file=file) for fault in other.faults]
    assembly.tables += other.tables
    for key, value in other.data.items():
        if key in KINDS and isinstance(value, list):
            assembly.extend(key, value, file)
        elif assembly.data.setdefault(key, value) != value and key not in ("name", "description"):
            raise InputError([Fault("an earlier file sets this differently; keep one", (key,), file)])


@collector_paused()
def _build(assembly: Assembly, sources: Sources | None, source: str) -> Scenario:
    series = assembly.data.get("series")
    try:
        assembly.read_named_tables()
        graphs = assembly.read_included()
        if sources is not None:
            assembly.add_sources(sources, source)
        assembly.read_descriptors()
        with priced_by(assembly.data.get("cost_period")):  # for the defaults of a topology
            data = assembly.finish(graphs + (sources.graphs if sources else []))
        scenario = Scenario.model_validate(data)
    except InputError as error:
        assembly.faults += error.faults
    if assembly.faults:
        raise InputError(without_repeats(map(assembly.located, assembly.faults)))
    scenario._origin.series = dict(series) if isinstance(series, Mapping) else {}
    raise_doubts(scenario)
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


def with_remarks(data: Row, remarks: Remarks) -> Row:
    """Plain scenario data whose description keeps what reading had to say, as the files are then out of sight."""
    lines = [*(CARRIED_WARNING + text for text in remarks.warnings), *remarks.notes]
    own = data.get("description", "").splitlines()
    described = {"description": "\n".join([*own, *(line for line in lines if line not in own)])} if lines else {}
    return described | data | described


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
    source: Row = TableSource.model_json_schema() | {"additionalProperties": True}
    schema["$defs"] |= source.pop("$defs") | {"TableSource": source}
    table: list[Row] = [{"type": "string"}, {"$ref": "#/$defs/TableSource"}]
    table.append({"type": "array", "items": {"anyOf": list(table)}})
    properties |= {
        kind: {"description": properties[kind]["description"], "anyOf": [properties[kind], *table]} for kind in KINDS
    }
    schema["$defs"]["Function"]["properties"]["descriptor"] = {
        "anyOf": [{"type": "string"}, Descriptor.model_json_schema()]
    }
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "nfvplan scenario"}
