"""Many solves, and tests of one plan."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from nfvplan.api.plans import valid_plan
from nfvplan.checker.audit import Audit
from nfvplan.checker.plan import audit_plan
from nfvplan.formats.objects import is_graph
from nfvplan.formats.plan_file import PlanSource
from nfvplan.formats.scenario_file import ScenarioSource, load
from nfvplan.methods.registry import OwnMethod
from nfvplan.model.plan import Plan
from nfvplan.model.remarks import assume
from nfvplan.model.resolved import Resolved
from nfvplan.model.scenario import Scenario

Row = dict[str, Any]


def generate(family: str, *, size: int | None = None, seed: int = 0) -> Scenario:
    """A scenario of one of the benchmark's families. The same seed gives the same one."""
    from nfvplan.generators import families

    return load(families.generate(family, size, seed))


def compare(
    scenarios: Sequence[ScenarioSource],
    methods: Sequence[str | OwnMethod] = (),
    *,
    seeds: int = 3,
    time_limit: float = 30.0,
    iterations: int | None = None,
    threads: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[Row]:
    """A row for each scenario, method and seed. Without `methods`, it runs all that can handle the scenario."""
    from nfvplan.study import comparison
    from nfvplan.study.runs import Study

    return comparison.compare(scenarios, methods, seeds, Study(time_limit, iterations, threads, workers, scheduler))


def sweep(
    scenario: ScenarioSource,
    vary: Sequence[str],
    methods: Sequence[str | OwnMethod] = ("auto",),
    *,
    seeds: int = 1,
    time_limit: float = 30.0,
    iterations: int | None = None,
    threads: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[Row]:
    """A row for each point of a grid. Each entry of `vary` is as `--vary`, such as `demands.traffic=x1,x2`."""
    from nfvplan.study.runs import Study
    from nfvplan.study.sweep import sweep as run_sweep

    topology = scenario.get("topology") if isinstance(scenario, Mapping) else scenario
    if is_graph(topology.get("source") if isinstance(topology, Mapping) else topology):
        scenario = load(scenario)  # its sites and links can be varied, but not the way in which it is read
    study = Study(time_limit, iterations, threads, workers, scheduler)
    return run_sweep(scenario, [vary] if isinstance(vary, str) else vary, methods, seeds, study)


def _in_busiest_period(scenario: ScenarioSource, plan: PlanSource) -> tuple[Audit, Plan]:
    audit, read = valid_plan(scenario, plan)
    if not audit.scenario.periods:
        return audit, read
    from nfvplan.model.volumes import in_period

    period = audit.resolved.volumes.busiest_first()[0]
    assume("periods", f"this is for the one with the most traffic, {audit.scenario.periods[period]}")
    return audit_plan(Resolved(in_period(audit.scenario, period)), read._decisions())[0], read


def backtest(scenario: ScenarioSource, plan: PlanSource, traffic: ScenarioSource) -> Row:
    """Runs a plan against other traffic, at the full capacity of its pools and links, and says what breaks.

    `traffic` is a scenario with the same demands, a file of measurements, or a dict with the keys of `series`.
    """
    from nfvplan.formats.series import with_series
    from nfvplan.study.backtest import run_backtest

    audit, read = valid_plan(scenario, plan)
    return run_backtest(audit, read, with_series(audit.scenario, traffic))


def failures(
    scenario: ScenarioSource,
    plan: PlanSource,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> list[Row]:
    """What each single site, link, rack and host takes with it, and what rerouting restores. The worst come first."""
    audit, read = _in_busiest_period(scenario, plan)
    from nfvplan.solver.incumbent import usable_cores
    from nfvplan.study.failures import study_failures

    count = usable_cores() if workers is None else workers
    return study_failures(
        audit.resolved, read, audit.verdict.aftermaths, count, scheduler, on_progress or (lambda done, total: None)
    )


def stress(
    scenario: ScenarioSource,
    plan: PlanSource,
    *,
    load: float = 1.0,
    time_limit: float = 30.0,
    seed: int = 0,
    on_progress: Callable[[float], None] | None = None,
) -> Row:
    """Simulates a plan's queues at `load` times the traffic, and lists what breaks first as traffic grows."""
    audit, read = _in_busiest_period(scenario, plan)
    from nfvplan.study.stress import stress_plan

    return stress_plan(audit, read, load, time_limit, seed, on_progress or (lambda seconds: None))
