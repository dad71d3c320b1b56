"""The functions that the package exports."""

from collections.abc import Callable

from nfvplan.checker.plan import check_plan
from nfvplan.checker.verdict import Verdict
from nfvplan.formats.plan_file import PlanSource, read_plan_data
from nfvplan.formats.scenario_file import ScenarioSource, load
from nfvplan.methods.registry import OwnMethod, find_method
from nfvplan.model.memory import collector_paused
from nfvplan.model.plan import Plan, Progress
from nfvplan.model.resolved import Resolved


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
    return run_method(chosen, resolved, Settings(time_limit, seed, cores, iterations, on_progress or (lambda _: None)))[0]


@collector_paused()
def check(scenario: ScenarioSource, plan: PlanSource) -> Verdict:
    """Recomputes a plan's figures from the scenario, and lists every rule that it breaks."""
    return check_plan(Resolved(load(scenario)), read_plan_data(plan))
