"""nfvplan: the open planner for virtual network functions. Only the names exported here are public."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nfvplan.api.arrivals import capacity, check_log, select, simulate
    from nfvplan.api.exports import export_plan
    from nfvplan.api.notebooks import dataframes, draw
    from nfvplan.api.plans import bill, check, diff, solve, write_report
    from nfvplan.api.roadmaps import check_roadmap, roadmap
    from nfvplan.api.scenarios import change
    from nfvplan.api.studies import backtest, compare, failures, generate, stress, sweep
    from nfvplan.checker.verdict import Verdict, Violation
    from nfvplan.formats.scenario_file import load
    from nfvplan.model.errors import InputError, InputWarning
    from nfvplan.model.plan import Plan, Progress
    from nfvplan.model.roadmap import Roadmap
    from nfvplan.model.scenario import Scenario

    __version__: str

# Each name loads on first use, so that the command line starts at once.
_HOMES = {
    "formats.scenario_file": ("load",),
    "api.plans": ("solve", "check", "bill", "diff", "write_report"),
    "api.scenarios": ("change",),
    "api.notebooks": ("dataframes", "draw"),
    "api.exports": ("export_plan",),
    "api.studies": ("failures", "backtest", "stress", "sweep", "compare", "generate"),
    "api.arrivals": ("select", "capacity", "simulate", "check_log"),
    "api.roadmaps": ("roadmap", "check_roadmap"),
    "model.roadmap": ("Roadmap",),
    "model.scenario": ("Scenario",),
    "model.plan": ("Plan", "Progress"),
    "checker.verdict": ("Verdict", "Violation"),
    "model.errors": ("InputError", "InputWarning"),
}
__all__ = [
    "InputError",
    "InputWarning",
    "Plan",
    "Progress",
    "Roadmap",
    "Scenario",
    "Verdict",
    "Violation",
    "backtest",
    "bill",
    "capacity",
    "change",
    "check",
    "check_log",
    "check_roadmap",
    "compare",
    "dataframes",
    "diff",
    "draw",
    "export_plan",
    "failures",
    "generate",
    "load",
    "roadmap",
    "select",
    "simulate",
    "solve",
    "stress",
    "sweep",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("nfvplan")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"nfvplan.{home}"), name)
    raise AttributeError(f"module 'nfvplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
