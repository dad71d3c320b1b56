"""Reads the user's files into a draft. Unlike `load`, it goes on after a fault, for the page to show and mend."""

import os
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from nfvplan import examples
from nfvplan.formats.accounting import accounting
from nfvplan.formats.assembly import KINDS, Assembly
from nfvplan.formats.sources import Sources, shape_of
from nfvplan.formats.tables.files import read_sheets
from nfvplan.formats.tables.kinds import kind_of
from nfvplan.formats.text import write_text
from nfvplan.model.descriptor import Choices
from nfvplan.model.errors import Fault, InputError, few, without_repeats
from nfvplan.model.memory import collector_paused
from nfvplan.model.prices import HOURS, Price, priced_by
from nfvplan.model.remarks import Remarks, assume, recording_remarks, warn
from nfvplan.model.units import MIXED_CURRENCIES
from nfvplan.ui.draft import Version
from nfvplan.ui.jobs.drafts import faults_of
from nfvplan.ui.jobs.references import confined, table_keys
from nfvplan.ui.jobs.sheets import SheetReading, in_page_words
from nfvplan.ui.tables import ENTRIES

Row = dict[str, Any]
_PYTHON_NAMES = {"source": "from", "target": "to", "service_class": "class"}


def read_example(name: str, folder: Path) -> Version:
    write_text(path := folder / f"{name}.yaml", examples.text(name))
    return read_files([path], {}, None, {})["version"]


@collector_paused()
def read_files(paths: list[Path], chosen: Row, dropped: Path | None, base: Row) -> Row:
    """What was read, and the draft that it makes unless something stands in the way.

    `chosen` has the user's choices for each sheet. A scenario in the folder `dropped` may name only files in it.
    The sheets replace the tables of their kinds in `base`.
    """
    sheets, version, faults, mendable = list[SheetReading](), None, list[Fault](), 0
    folders = {f"{path.parent}{os.sep}" for path in paths}

    def short(text: str) -> str:
        for folder in sorted(folders, key=len, reverse=True):
            text = text.replace(folder, "")
        return in_page_words(text)

    tables = [path for path in paths if _holds_tables(path)]
    with recording_remarks() as remarks, accounting():
        try:
            assembly = _assemble(paths, tables, sheets, chosen, dropped, base)
            faults = [] if assembly is None else list(assembly.faults)
        except InputError as error:
            assembly, faults = None, error.faults
        data = None if assembly is None or faults else _as_draft(assembly.data, remarks)
    said = Remarks(list(map(short, remarks.notes)), list(map(short, remarks.warnings)))
    if assembly is not None and data is not None:
        version = Version(data, said, f"opening {few(path.name for path in paths)}")
        later = faults_of(version)[0]
        mendable = len(later)
        located = without_repeats(_with_tag_advice(assembly.located(fault), sheets) for fault in later)
        for one in sheets:
            one.faults += [fault for fault in located if fault.file == one.sheet.source]
    elif assembly is not None:
        faults = without_repeats(map(assembly.located, faults))
    return {"sheets": [one.shown() for one in sheets], "version": version, "remarks": said, "mendable": mendable} | {
        "faults": [short(str(fault)) for fault in faults[:20]]
    }


def _with_tag_advice(fault: Fault, sheets: list[SheetReading]) -> Fault:
    """A tag that no site has may stand in a column of the sites that is not read."""
    if unknown := re.match(r"unknown site or tag '(.*?)'", fault.message):
        for one in (one for one in sheets if one.kind == "sites"):
            if header := one.unused_column_with(unknown[1]):
                advice = f"choose Tags above the column {header!r} of {one.sheet.path.name}"
                return replace(fault, message=f"{unknown[0]}; {advice}")
    return fault


def _holds_tables(path: Path) -> bool:
    """An inventory may be a CSV file too, and has its own reader."""
    is_table = False
    with suppress(InputError), accounting():
        if is_table := shape_of(path) == "table":
            (probe := Sources(Choices())).add(path)
            return bool(probe.tables)
    return is_table


def _assemble(
    paths: list[Path], tables: list[Path], sheets: list[SheetReading], chosen: Row, dropped: Path | None, base: Row
) -> Assembly | None:
    """None if a sheet cannot be read. `sheets` is filled either way."""
    sources, data, folder = Sources(Choices()), dict(base), paths[0].parent
    for path in paths:
        if path not in tables and _is_scenario(path):
            sources.add(path)
    if len(sources.scenarios) > 1:
        raise InputError(f"{few(one.file for one in sources.scenarios)}: these are all scenarios; keep one")
    for part in sources.scenarios:
        if part.document.faults:
            raise part.document.error()
        file, folder = Path(part.file), Path(part.file).parent
        data = confined(part.data, file.name, folder) if folder == dropped else dict(part.data)
        sheets += _named_sheets(data, folder)
    named = {one.sheet.source for one in sheets} | _named_files(data, folder)
    named |= {one.file for one in sources.scenarios}
    try:
        for path in (path for path in paths if str(path) not in named):
            if path in tables:
                sheets += [SheetReading(sheet) for sheet in read_sheets(path) if sheet.source not in named]
            else:
                sources.add(path)
    finally:  # the sheets are shown even if another file is refused
        for one in sheets:
            one.read(chosen.get(one.sheet.source, {}))
    if any(one.faults or (one.kind is None and not one.sheet.in_workbook) for one in sheets):
        return None
    for one in (one for one in sheets if one.kind is None):
        warn(one.sheet.source, "this sheet is not read; under Files, choose what it holds")
    if not sources.scenarios:
        _make_room(data, [one.table for one in sheets if one.table])
    assembly = Assembly(data, folder)
    for table in (one.table for one in sheets if one.table):
        assembly.add_table(table)
    graphs = assembly.read_included()
    assembly.add_sources(sources, few(paths))
    assembly.read_descriptors()
    with priced_by(assembly.data.get("cost_period")):
        assembly.finish(graphs + sources.graphs)
    if not any(assembly.data.get(kind) for kind in ENTRIES) and not sources.scenarios:
        raise InputError("these files hold no sites, links, functions or demands; add one that does")
    for kind in ENTRIES:
        if not isinstance(rows := assembly.data.get(kind, []), list) or not all(isinstance(row, dict) for row in rows):
            raise InputError([Fault("expected a list of entries with keys, or the name of a table", (kind,))])
    return assembly


def _is_scenario(path: Path) -> bool:
    with suppress(InputError), accounting():
        if shape_of(path) == "document":
            (probe := Sources(Choices())).add(path)
            return bool(probe.scenarios)
    return False


def _named_sheets(data: Row, folder: Path) -> list[SheetReading]:
    """Takes the tables that a scenario names out of it, to be read with the user's choices."""
    found = []
    for kind in (kind for kind in KINDS if kind in data):
        listed = [table_keys(one) for one in (data[kind] if isinstance(data[kind], list) else [data[kind]])]
        if not (listed and all(listed)):
            continue
        del data[kind]
        for keys in listed:
            columns = keys["columns"] if isinstance(keys.get("columns"), dict) else {}
            sheets = read_sheets(folder / keys["table"].replace("\\", "/"), columns)
            if (name := keys.get("sheet")) or len(sheets) > 1:
                sheets = [one for one in sheets if (one.name == name if name else kind_of(one) == kind)]
            if len(sheets) != 1:
                raise InputError(f"{keys['table']}: has no single sheet of {kind}; name one with the key 'sheet'")
            found.append(SheetReading(sheets[0], kind, keys))
    return found


def _named_files(data: Row, folder: Path) -> set[str]:
    """Those that the scenario reads by itself, and that must not be read twice."""
    functions = data["functions"] if isinstance(data.get("functions"), list) else []
    given = [data.get("topology"), data.get("series")]
    given += [one.get("descriptor") for one in functions if isinstance(one, dict)]
    given += included if isinstance(included := data.get("include"), list) else [included]
    names = (one.get("source") or one.get("file") if isinstance(one, dict) else one for one in given)
    return {str(folder / name) for name in names if isinstance(name, str)}


def _make_room(data: Row, tables: list[Any]) -> None:
    for table in tables:
        data.pop(table.kind, None)
        if table.kind == "sites" and any(row.get("hosts") for row in table.rows):
            data.pop("hosts", None)


def _as_draft(assembled: Row, remarks: Remarks) -> Row:
    periods = Counter[str]()
    data = _plain(assembled, periods)
    for kind in (kind for kind in ("links", "demands") if kind in data):
        data[kind] = [{_PYTHON_NAMES.get(key, key): value for key, value in row.items()} for row in data[kind]]
    sites = [site for site in data.get("sites", ()) if isinstance(site.get("hosts"), list)]
    for site in (site for site in sites if all(isinstance(host, dict) for host in site["hosts"])):
        data.setdefault("hosts", []).extend({"site": site.get("name")} | host for host in site.pop("hosts"))
    if periods and "cost_period" not in data:
        data["cost_period"] = periods.most_common(1)[0][0]
        assume("", f"costs are counted per {data['cost_period']}; change cost_period under Settings if you wish")
    if len(currencies := list(remarks.units.get(MIXED_CURRENCIES, ()))) > 1:
        warn("", f"{MIXED_CURRENCIES} ({', '.join(currencies)}) are not converted; write all in one")
    elif currencies:
        data.setdefault("currency", currencies[0])
    if not data.get("chains") and (names := [row["chain"] for row in data.get("demands", ()) if "chain" in row]):
        data["chains"] = [{"name": name} for name in dict.fromkeys(map(str, names))]  # for the user to fill in
    return data


def _plain(value: Any, periods: Counter[str]) -> Any:
    """A price keeps its terms, as text. `periods` counts those that prices are for."""
    if isinstance(value, dict):
        return {str(key): _plain(inner, periods) for key, inner in value.items() if inner is not None}
    if isinstance(value, list | tuple):
        return [_plain(inner, periods) for inner in value]
    if not isinstance(value, Price):
        return value.tolist() if hasattr(value, "tolist") else value
    if value.per_gb:
        periods["month"] += 0
        return f"{value:.15g}/GB"
    if not value.hours:
        warn("", "a column of one-off costs is counted in each period; under Files, give it a unit such as 'over 5y'")
        return float(value)
    period = next((name for name, hours in HOURS.items() if hours == value.hours), None)
    periods[period if period in ("hour", "month") else "year"] += 1
    return (
        f"{value:.15g}/{period}"
        if period
        else f"{value:.15g} over {value.hours / HOURS['year']:.10f}".rstrip("0.") + "y"
    )
