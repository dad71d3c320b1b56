"""Choosing sites, and placing requests as they arrive."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nfvplan.api import FilePath
from nfvplan.checker.replay import ReplayVerdict, replay
from nfvplan.formats.scenario_file import ScenarioSource, load
from nfvplan.formats.trace import json_lines, read_trace
from nfvplan.model.errors import InputError
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import require_one_state

if TYPE_CHECKING:
    from nfvplan.dimensioning.site_selection import Choice


def check_log(scenario: ScenarioSource, log: FilePath, trace: FilePath) -> ReplayVerdict:
    """Replays a simulation's log against its trace, and checks the whole state after each change."""
    require_one_state(loaded := load(scenario), "a log")
    return replay(Resolved(loaded), read_trace(Path(trace), loaded), json_lines(Path(log)))


def select(
    scenario: ScenarioSource, budget: float, *, method: str = "exact", time_limit: float = 30.0
) -> list["Choice"]:
    """Chooses sites whose setup costs fit a budget. `exact` gives the least diameter for each number of sites."""
    from nfvplan.dimensioning.site_selection import select_sites

    return select_sites(Resolved(load(scenario)), budget, method, time_limit)


def capacity(
    scenario: ScenarioSource,
    *,
    interval: float | None = None,
    lifetime: float | Mapping[str, float] | None = None,
    mix: Mapping[str, float] | None = None,
    trace: FilePath | None = None,
) -> dict[str, Any]:
    """The least utilization of the busiest site, for a trace or for an arrival every `interval` seconds."""
    from nfvplan.core.problem.inventory import Inventory
    from nfvplan.core.problem.shapes import Shapes
    from nfvplan.dimensioning.capacity import static_plan, steady_workload, workload_of

    resolved = Resolved(loaded := load(scenario))
    require_one_state(loaded, "the static plan")
    if resolved.running:
        raise InputError("the static plan starts from empty hosts, and cannot handle 'running'; leave that key out")
    inventory = Inventory(resolved, {name: index for index, name in enumerate(resolved.sites)}, open_ended=True)
    shapes = Shapes(resolved, inventory)
    if trace is not None and (interval, lifetime, mix) == (None, None, None):
        workload = workload_of(shapes, read_trace(Path(trace), loaded))
    elif trace is None and interval and lifetime is not None:
        workload = steady_workload(shapes, interval, lifetime, mix)
    else:
        raise InputError("give either a trace, or an interval above 0 and a lifetime")
    return static_plan(inventory, list(resolved.sites), workload)


def simulate(
    scenario: ScenarioSource,
    trace: FilePath,
    *,
    policy: str | Callable[..., Any] = "auto",
    seed: int = 0,
    epsilon: float | None = None,
    warm_up: float = 0.0,
    on_line: Callable[[dict[str, Any]], None] | None = None,
) -> dict[str, Any]:
    """Places a trace's requests as they arrive, and returns the figures. `on_line` gets each line of the log.

    `policy` is a name, or your own `function(vm, hosts)` that returns one of the hosts, or None to refuse.
    """
    from nfvplan.online.engine import Engine
    from nfvplan.online.policies import find_policy
    from nfvplan.online.simulation import run_trace

    require_one_state(loaded := load(scenario), "the online engine")
    engine = Engine(Resolved(loaded), find_policy(policy, seed, epsilon))
    return run_trace(engine, read_trace(Path(trace), loaded), warm_up, on_line or (lambda _: None))
