"""One solve, from the user's question to the whole answer."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from nfvplan.checker.bill import bill_of
from nfvplan.checker.verdict import Verdict
from nfvplan.methods.registry import Method
from nfvplan.methods.runner import run_method
from nfvplan.model.baseline import Baseline
from nfvplan.model.crashes import describe_crash
from nfvplan.model.errors import InputError
from nfvplan.model.memory import collector_paused
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import require_one_state, restricted
from nfvplan.model.scenario import Scenario
from nfvplan.planning.explanation import explain
from nfvplan.planning.steps import steps_between
from nfvplan.solver.incumbent import Settings
from nfvplan.solver.supervisor import final_plan, warn

NOTHING_TO_PLAN = "There is nothing to plan, as the scenario has no demands and no deployed instances. Add some."


def answer(
    scenario: Scenario,
    method: Method,
    settings: Settings,
    baseline: Baseline | None = None,
    failed: Sequence[str] = (),
    partial: bool = False,
) -> tuple[Plan, Verdict | None]:
    """The plan and, if it holds one, the checker's figures."""
    if partial and method.name != "auto":
        raise InputError(f"the method {method.name} cannot plan a part; use the default method, auto")
    if partial:
        require_one_state(scenario, "--partial")
    with collector_paused():
        resolved = Resolved(restricted(scenario, failed))
    has_states = bool(scenario.survive or scenario.periods)
    has_work = scenario.demands or resolved.running or any(one.count for one in scenario.deployments)
    notes = [] if has_work else [NOTHING_TO_PLAN]
    if partial:
        from nfvplan.planning.partial.solve import solve_part  # a plain solve does not load the engine

        incumbent, left_out, more = solve_part(method, resolved, settings, baseline)
    else:
        start = None
        if baseline and baseline.plan.vms and failed and method.name == "auto" and not has_states:
            from nfvplan.planning.repair import mended

            with collector_paused(), _survived(notes, "Mending the old plan"):
                start = mended(Resolved(scenario), resolved, baseline.plan)
        incumbent, left_out, more = run_method(method, resolved, settings, baseline, start), [], []
    plan = final_plan(incumbent, method.name)
    plan.failed = list(dict.fromkeys(failed))
    if plan.found:
        plan.survive = list(scenario.survive.failures) if scenario.survive else []
        plan.left_out, plan.partial, plan.more_at_most = left_out, bool(left_out), more
    if plan.status == "infeasible" and method.name == "auto":
        without = f"Without {', '.join(plan.failed)}: " if failed else ""
        with _survived(notes, "The search for the cause"):
            hopeless = partial or has_states or (incumbent.obstacle and incumbent.obstacle.in_any_part)
            plan.reason = (
                without + explain(incumbent) + ("" if hopeless else " To plan the part that fits, add --partial.")
            )
    if plan.found and baseline is not None:
        with collector_paused(), _survived(notes, "Ordering the steps from the old plan"):
            plan.steps = steps_between(incumbent.problem, baseline.plan, plan)
    if plan.found and incumbent.verdict is not None:
        plan.binding_periods = incumbent.verdict.binding_periods
        plan.bill = bill_of(incumbent.problem.resolved, plan, incumbent.verdict, baseline.plan if baseline else None)
    plan.warnings += notes
    return plan, incumbent.verdict


@contextmanager
def _survived(notes: list[str], task: str) -> Iterator[None]:
    """A fault in what surrounds the solve must not cost the user its result."""
    try:
        yield
    except (InputError, Warning):
        raise
    except Exception as error:
        warn(notes, f"{task} ended on {describe_crash(error)}. Please report it.")
