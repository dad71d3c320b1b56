"""Many solves, and tests of one plan."""

from collections.abc import Callable, Sequence
from typing import Any

from nfvplan.api.plans import valid_plan
from nfvplan.formats.plan_file import PlanSource
from nfvplan.formats.scenario_file import ScenarioSource, load
from nfvplan.methods.registry import OwnMethod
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

    study = Study(time_limit, iterations, threads, workers, scheduler)
    return run_sweep(scenario, [vary] if isinstance(vary, str) else vary, methods, seeds, study)


def failures(
    scenario: ScenarioSource,
    plan: PlanSource,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> list[Row]:
    """What each single site, link, rack and host takes with it, and what rerouting restores. The worst come first."""
    audit, read = valid_plan(scenario, plan)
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
    audit, read = valid_plan(scenario, plan)
    from nfvplan.study.stress import stress_plan

    return stress_plan(audit, read, load, time_limit, seed, on_progress or (lambda seconds: None))
