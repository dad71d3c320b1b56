"""Finds users' own functions: given as such, as `file.py:function` or `module:function`, or by an entry point."""

import pkgutil
import runpy
from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Any, NamedTuple

from nfvplan.model.errors import InputError, closest


class Plugin(NamedTuple):
    name: str
    source: str
    function: Callable[..., Any]

    @property
    def summary(self) -> str:
        return (self.function.__doc__ or "").strip().partition("\n")[0]


def _load(name: str, source: str, loader: Callable[[], Any]) -> Plugin:
    try:
        function = loader()
    except Exception as error:
        raise InputError(
            f"cannot load {name!r} ({type(error).__name__}: {error}); check its name and its code"
        ) from None
    if not callable(function):
        raise InputError(f"{name!r} is not a function; name one that can be called")
    return Plugin(name, source, function)


def installed(group: str) -> list[Plugin]:
    return [_load(point.name, point.value, point.load) for point in entry_points(group=group)]


def resolve(wanted: str | Callable[..., Any], kind: str, group: str, built_in: list[str]) -> Plugin:
    if callable(wanted):
        return Plugin(getattr(wanted, "__name__", kind), "your code", wanted)
    points = {point.name: point for point in entry_points(group=group)}
    if wanted in points:
        return _load(wanted, points[wanted].value, points[wanted].load)
    place, _, name = wanted.rpartition(":")
    if place:
        return _load(
            wanted,
            place,
            lambda: runpy.run_path(place)[name] if place.endswith(".py") else pkgutil.resolve_name(wanted),
        )
    choices = [*built_in, *points]
    hint = f"did you mean {match!r}? Choose" if (match := closest(wanted, choices)) else "choose"
    raise InputError(f"unknown {kind} {wanted!r}; {hint} from {', '.join(choices)}, or give file.py:function")
