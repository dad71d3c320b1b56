"""Making, checking and comparing plans."""

import functools
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from nfvplan.api import FilePath
from nfvplan.checker.audit import Audit
from nfvplan.checker.bill import bill_of, current_bill
from nfvplan.checker.plan import audit_plan
from nfvplan.checker.transition import check_transition
from nfvplan.checker.verdict import Verdict
from nfvplan.formats.outputs import require_apart, require_format
from nfvplan.formats.plan_file import PlanSource, read_plan, read_plan_data
from nfvplan.formats.scenario_file import ScenarioSource, load
from nfvplan.formats.text import write_text
from nfvplan.methods.registry import OwnMethod, find_method
from nfvplan.model.baseline import Baseline
from nfvplan.model.errors import InputError, InvalidPlanError
from nfvplan.model.memory import collector_paused
from nfvplan.model.plan import Display, Plan, Progress
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import surviving_kinds
from nfvplan.model.scenario import Scenario
from nfvplan.planning.changes import changes_between
from nfvplan.report.notebook import map_html
from nfvplan.report.summary import summarise


def solve(
    scenario: ScenarioSource,
    *,
    time_limit: float = 30.0,
    seed: int = 0,
    method: str | OwnMethod = "auto",
    threads: int | None = None,
    iterations: int | None = None,
    from_plan: PlanSource | None = None,
    max_moves: int | None = None,
    move_cost: float | None = None,
    fail: Sequence[str] = (),
    partial: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    strict: bool = False,
    survive: str | Sequence[str] | None = None,
) -> Plan:
    """Plans a scenario, and returns the best checked plan, or the reason for having none.

    It stops on a proof, after `time_limit` seconds, or on Ctrl-C. `threads` defaults to all cores.
    `method` is a name, or your own `function(scenario, seed, time_limit)` that returns a plan.
    With `iterations`, the same seed gives the same plan, as long as the time limit is not reached first.
    The other arguments are as the flags of `nfvplan solve`; `from_plan` is `--from`.
    """
    chosen, loaded = find_method(method), load(scenario, strict=strict)
    loaded = loaded if survive is None else surviving_kinds(loaded, survive)
    baseline = baseline_of(from_plan, max_moves, move_cost)
    from nfvplan.planning.answer import answer  # loads numpy, numba and HiGHS
    from nfvplan.solver.incumbent import Settings, usable_cores

    cores = usable_cores() if threads is None else threads
    settings = Settings(time_limit, seed, cores, iterations, on_progress or (lambda _: None))
    plan, verdict = answer(loaded, chosen, settings, baseline, [fail] if isinstance(fail, str) else fail, partial)
    plan._add_remarks(loaded._origin.remarks)
    plan._display = Display(summarise(plan, verdict), functools.partial(map_html, loaded))
    return plan


def baseline_of(old: PlanSource | None, max_moves: int | None, move_cost: float | None) -> Baseline | None:
    if old is None and (max_moves, move_cost) != (None, None):
        raise InputError("moves are counted from an old plan; name it with --from")
    return None if old is None else Baseline(read_plan(old), max_moves, move_cost or 0.0)


@collector_paused()
def check(scenario: ScenarioSource, plan: PlanSource, *, from_plan: PlanSource | None = None) -> Verdict:
    """Recomputes a plan's figures, and lists every rule that it breaks. With `from_plan`, replays its steps too."""
    audit, read = audit_plan(Resolved(load(scenario)), read_plan_data(plan))
    if from_plan is not None and (old := read_plan(from_plan)) and audit.verdict.valid:
        audit.verdict.violations += check_transition(audit.resolved, old, read)
    return audit.verdict


def diff(old: PlanSource, new: PlanSource) -> dict[str, Any]:
    """The pools, VMs, connections and demands that differ between two plans, and the number of moves."""
    return changes_between(read_plan(old), read_plan(new))


@collector_paused()
def valid_plan(scenario: ScenarioSource, plan: PlanSource, or_reason: bool = False) -> tuple[Audit, Plan]:
    audit, read = audit_plan(Resolved(load(scenario)), read_plan_data(plan))
    if or_reason and not read.found:
        kept = {"status", "reason", "warnings", "notes", "method", "seconds", "failed"}
        return audit, Plan(**read.model_dump(include=kept))
    if violations := audit.verdict.violations:
        name = plan if isinstance(plan, str | os.PathLike) else "the plan"
        raise InvalidPlanError(f"{name}: is not valid ({violations[0]}); see 'nfvplan check', or solve again")
    return audit, read


def bill(scenario: ScenarioSource, plan: PlanSource, *, from_plan: PlanSource | None = None) -> dict[str, Any]:
    """A valid plan's bill of materials, by site. With `from_plan`, each line says how many must be added to that."""
    audit, read = valid_plan(scenario, plan)
    if from_plan is None:
        return current_bill(audit.resolved, read, audit.verdict)
    return bill_of(audit.resolved, read, audit.verdict, read_plan(from_plan))


def write_report(
    scenario: ScenarioSource, plan: PlanSource, path: FilePath, *, failures: list[dict[str, Any]] | None = None
) -> None:
    """Writes a plan as one page that works offline. `failures` is what `nfvplan.failures` returns."""
    from nfvplan.report.html import report_html

    require_format(Path(path), "HTML")
    loaded = loaded_apart(scenario, plan, Path(path))
    write_text(Path(path), report_html(*valid_plan(loaded, plan, or_reason=True), failures, None, loaded))


def loaded_apart(scenario: ScenarioSource, plan: PlanSource, output: Path) -> Scenario:
    loaded = load(scenario)
    require_apart(output, [*loaded._origin.files, *([Path(plan)] if isinstance(plan, str | os.PathLike) else [])])
    return loaded
