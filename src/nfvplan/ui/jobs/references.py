"""The files that a dropped scenario names. It may name only those that were dropped with it."""

from pathlib import Path, PureWindowsPath
from typing import Any

from nfvplan.formats.assembly import KINDS, TABLE_SUFFIXES
from nfvplan.model.errors import InputError

Row = dict[str, Any]


def table_keys(given: Any) -> Row:
    """Empty unless this names a table."""
    if isinstance(given, str) and given.lower().endswith(TABLE_SUFFIXES):
        return {"table": given}
    return given if isinstance(given, dict) and isinstance(given.get("table"), str) else {}


def confined(data: Row, file: str, folder: Path) -> Row:
    """The scenario with each path cut down to its last part, which `folder` must hold."""

    def dropped(given: Any, key: str = "") -> Any:
        if isinstance(given, list):
            return [dropped(one, key) for one in given]
        if isinstance(given, dict):
            return given | {key: dropped(given[key])} if key in given else given
        if not isinstance(given, str):
            return given
        if (name := PureWindowsPath(given).name) not in {path.name for path in folder.iterdir()}:
            raise InputError(f"{file}: names the file {given!r}; drop that in too")
        return name

    data = dict(data)
    for kind in (kind for kind in KINDS if kind in data):
        listed = data[kind] if isinstance(data[kind], list) else [data[kind]]
        if any(map(table_keys, listed)):
            data[kind] = [dropped(one, "table") if table_keys(one) else one for one in listed]
    if isinstance(functions := data.get("functions"), list):
        data["functions"] = [
            one | {"descriptor": dropped(one["descriptor"], "file")} if "descriptor" in _map(one) else one
            for one in functions
        ]
    data |= {key: dropped(data[key], "file") for key in ("include", "series") if key in data}
    if "topology" in data and not _in_catalogue(_map(data["topology"]).get("source", data["topology"])):
        data["topology"] = dropped(data["topology"], "source")
    return data


def _map(value: Any) -> Row:
    return value if isinstance(value, dict) else {}


def _in_catalogue(source: Any) -> bool:
    """Whether it is written as `sndlib/germany50` is. Such a path cannot lead out of a folder."""
    path = PureWindowsPath(source) if isinstance(source, str) else None
    return path is not None and not (path.anchor or path.suffix or any(set(part) <= set(". ") for part in path.parts))
