"""The functions that the package exports."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nfvplan.checker.audit import Audit
from nfvplan.checker.plan import check_plan
from nfvplan.checker.replay import ReplayVerdict, replay
from nfvplan.checker.shape import salvage_plan
from nfvplan.checker.verdict import Verdict
from nfvplan.formats.plan_file import PlanSource, read_plan_data
from nfvplan.formats.scenario_file import ScenarioSource, load
from nfvplan.formats.trace import json_lines, read_trace
from nfvplan.methods.registry import OwnMethod, find_method
from nfvplan.model.errors import InputError, InvalidPlanError
from nfvplan.model.memory import collector_paused
from nfvplan.model.plan import Plan, Progress
from nfvplan.model.resolved import Resolved

if TYPE_CHECKING:
    from nfvplan.online.selection import Choice

FilePath = str | os.PathLike[str]


def solve(
    scenario: ScenarioSource,
    *,
    time_limit: float = 30.0,
    seed: int = 0,
    method: str | OwnMethod = "auto",
    threads: int | None = None,
    iterations: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Plans a scenario, and returns the best checked plan, or the reason for having none.

    It stops on a proof, after `time_limit` seconds, or on Ctrl-C. `threads` defaults to all cores.
    `method` is a name, or your own `function(scenario, seed, time_limit)` that returns a plan.
    With `iterations`, the same seed gives the same plan, as long as the time limit is not reached first.
    """
    chosen, resolved = find_method(method), Resolved(load(scenario))
    from nfvplan.methods.running import run_method  # loads numpy, numba and HiGHS
    from nfvplan.solver.board import Settings, usable_cores

    cores = usable_cores() if threads is None else threads
    return run_method(chosen, resolved, Settings(time_limit, seed, cores, iterations, on_progress or (lambda _: None)))[
        0
    ]


@collector_paused()
def check(scenario: ScenarioSource, plan: PlanSource) -> Verdict:
    """Recomputes a plan's figures from the scenario, and lists every rule that it breaks."""
    return check_plan(Resolved(load(scenario)), read_plan_data(plan))


def check_log(scenario: ScenarioSource, log: FilePath, trace: FilePath) -> ReplayVerdict:
    """Replays a simulation's log against its trace, and checks the whole state after each change."""
    loaded = load(scenario)
    return replay(Resolved(loaded), read_trace(Path(trace), loaded), json_lines(Path(log)))


def select(
    scenario: ScenarioSource, budget: float, *, method: str = "exact", time_limit: float = 30.0
) -> list["Choice"]:
    """Chooses sites whose setup costs fit a budget. `exact` gives the least diameter for each number of sites."""
    from nfvplan.online.selection import select_sites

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
    from nfvplan.online.capacity import static_plan, steady_workload, workload_of
    from nfvplan.online.engine import Engine
    from nfvplan.online.policies import find_policy

    loaded = load(scenario)
    engine = Engine(Resolved(loaded), find_policy("best-fit"))
    if trace is not None and (interval, lifetime, mix) == (None, None, None):
        workload = workload_of(engine, read_trace(Path(trace), loaded))
    elif trace is None and interval and lifetime is not None:
        workload = steady_workload(engine, interval, lifetime, mix)
    else:
        raise InputError("give either a trace, or an interval above 0 and a lifetime")
    return static_plan(engine.state.inventory, engine.state.site_names, workload)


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

    loaded = load(scenario)
    engine = Engine(Resolved(loaded), find_policy(policy, seed, epsilon))
    return run_trace(engine, read_trace(Path(trace), loaded), warm_up, on_line or (lambda _: None))


@collector_paused()
def valid_plan(scenario: ScenarioSource, plan: PlanSource) -> tuple[Resolved, Plan, Verdict]:
    resolved, data = Resolved(load(scenario)), read_plan_data(plan)
    if not (verdict := check_plan(resolved, data)).valid:
        name = plan if isinstance(plan, str | os.PathLike) else "the plan"
        raise InvalidPlanError(f"{name}: is not valid ({verdict.violations[0]}); see 'nfvplan check', or solve again")
    return resolved, data if isinstance(data, Plan) else salvage_plan(Audit(resolved), data), verdict


def export_plan(scenario: ScenarioSource, plan: PlanSource, target: str, path: FilePath) -> None:
    """Writes a valid plan for `heat`, `nova`, `kubernetes` or `osm`, or as `csv` or `xlsx`.

    What the target cannot express is issued as an `InputWarning`.
    """
    from nfvplan.export import write_export

    write_export(*valid_plan(scenario, plan), target, Path(path))
