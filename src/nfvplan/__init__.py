"""nfvplan: the open planner for virtual network functions."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nfvplan.api import capacity, check, check_log, export_plan, select, simulate, solve
    from nfvplan.checker.verdict import Verdict, Violation
    from nfvplan.formats.scenario_file import load
    from nfvplan.model.errors import InputError, InputWarning
    from nfvplan.model.plan import Plan, Progress
    from nfvplan.model.scenario import Scenario

__all__ = [
    "InputError",
    "InputWarning",
    "Plan",
    "Progress",
    "Scenario",
    "Verdict",
    "Violation",
    "capacity",
    "check",
    "check_log",
    "export_plan",
    "load",
    "select",
    "simulate",
    "solve",
]

# Each name loads on first use, so that the command line starts at once.
_HOMES = {
    "api": ("capacity", "check", "check_log", "export_plan", "select", "simulate", "solve"),
    "checker.verdict": ("Verdict", "Violation"),
    "formats.scenario_file": ("load",),
    "model.errors": ("InputError", "InputWarning"),
    "model.plan": ("Plan", "Progress"),
    "model.scenario": ("Scenario",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"nfvplan.{home}"), name)
    raise AttributeError(f"module 'nfvplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
