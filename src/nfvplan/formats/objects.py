"""The objects of a Python session as scenario data. pandas, NetworkX and numpy are recognised, but never imported."""

import os
import sys
from collections.abc import Mapping
from typing import Any

from nfvplan.formats.document import DEEPEST_NESTING
from nfvplan.model.entry import Entry
from nfvplan.model.errors import Fault, InputError, KeyPath

_PLAIN = {str, int, float, bool, type(None)}


def _is_a(value: Any, module: str, name: str) -> bool:
    """If the module is not loaded, nothing can be of its classes."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_frame(value: Any) -> bool:
    return _is_a(value, "pandas", "DataFrame")


def is_graph(value: Any) -> bool:
    return _is_a(value, "networkx", "Graph")


def is_missing(value: Any) -> bool:
    """NaN or NA, which is how pandas writes an empty cell."""
    if isinstance(value, float) or _is_a(value, "numpy", "floating"):
        return bool(value != value)
    return type(value).__name__ in ("NAType", "NaTType")


def plain(value: Any, path: KeyPath = ()) -> Any:
    """A copy in Python's own types, without the keys whose value is missing. DataFrames and graphs stay as they are."""
    if type(value) in _PLAIN:
        return value
    if len(path) > DEEPEST_NESTING:
        raise InputError([Fault(f"is nested deeper than {DEEPEST_NESTING} levels, or holds itself", path[:2])])
    if isinstance(value, Mapping):
        copy = {}
        for key, inner in value.items():
            if type(key) is str and type(inner) in _PLAIN and inner == inner:  # nearly all are, so this is quick
                copy[key] = inner
            elif not is_missing(inner):
                copy[plain(key) if _is_a(key, "numpy", "generic") else key] = plain(inner, (*path, key))
        return copy
    if isinstance(value, list | tuple):
        if _PLAIN.issuperset(map(type, value)):  # as a long series is
            return list(value)
        return [plain(inner, (*path, index)) for index, inner in enumerate(value)]
    if isinstance(value, set | frozenset):
        return sorted(plain(list(value), path), key=str)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Entry):
        return value.model_dump(by_alias=True, exclude_none=True, exclude_unset=True, mode="json", warnings=False)
    if _is_a(value, "numpy", "floating"):
        return float(str(value))  # the digits that it shows: as a float32, 0.1 is 0.10000000149
    if _is_a(value, "numpy", "timedelta64") or _is_a(value, "numpy", "datetime64"):
        return str(value)  # `tolist` may give a bare number of nanoseconds
    kinds = ("numpy", "generic"), ("numpy", "ndarray"), ("pandas", "Series"), ("pandas", "Index")
    if any(_is_a(value, *kind) for kind in kinds):
        return plain(list(value) if value.dtype.kind in "mM" else value.tolist(), path)
    return value
