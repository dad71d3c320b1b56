"""Runs a method in threads, and holds the deadline whatever they do."""

import atexit
import math
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from nfvplan.model.crashes import describe_crash
from nfvplan.model.errors import InputError, SolverWarning
from nfvplan.model.plan import Plan
from nfvplan.solver.incumbent import Incumbent

_running: set[threading.Thread] = set()


@atexit.register
def _wait_for_stragglers() -> None:
    """A solver that overran its limit must not call back into an interpreter that is shutting down."""
    for thread in list(_running):
        thread.join(60)


def _start(incumbent: Incumbent, work: Callable[[], None]) -> threading.Thread:
    def run() -> None:
        try:
            work()
        except BaseException as error:
            incumbent.errors.append(error)
        finally:
            _running.discard(thread)

    thread = threading.Thread(target=run, daemon=True)
    _running.add(thread)
    thread.start()
    return thread


def side_by_side(incumbent: Incumbent, works: Sequence[Callable[[], None]]) -> None:
    threads = [_start(incumbent, work) for work in works]
    while any(thread.is_alive() for thread in threads) and not incumbent.closed:
        if incumbent.settled:  # a part that is slow to notice must not hold up the answer
            for thread in threads:
                thread.join(0.1)
            return
        time.sleep(0.005)


def supervise(incumbent: Incumbent, method: Callable[[Incumbent], None], forgiving: bool = True) -> None:
    """Returns when the method ends, or a little after the deadline. Ctrl-C ends it with its best plan.

    If `forgiving`, a part that fails leaves a warning, and the other parts go on.
    """
    settings, thread = incumbent.settings, _start(incumbent, lambda: method(incumbent))
    give_up = math.inf
    try:
        while thread.is_alive() and time.monotonic() < give_up:
            try:
                thread.join(0.1)
                settings.on_progress(incumbent.progress())
                if (seconds := incumbent.compiling_for) is not None:
                    settings.on_compiling(seconds)
            except KeyboardInterrupt:
                settings.stop.set()
            if incumbent.remaining() <= 0 and math.isinf(give_up):
                give_up = time.monotonic() + 0.5 + min(1.0, 0.03 * settings.time_limit + 2 * incumbent.offer_seconds)
    finally:
        incumbent.close()
    for error in incumbent.errors[:1]:
        if isinstance(error, InputError) or not (forgiving and isinstance(error, Exception)):
            raise error
        warn(incumbent.warnings, f"A part of the solver ended on {describe_crash(error)}. Please report it.")


def warn(known: list[str], text: str) -> None:
    known.append(text)
    warnings.warn(text, SolverWarning, stacklevel=2)


def final_plan(incumbent: Incumbent, method: str) -> Plan:
    head: dict[str, Any] = {
        "scenario": incumbent.problem.scenario.name,
        "method": method,
        "seconds": round(incumbent.elapsed(), 3),
        "warnings": list(incumbent.warnings),
    }
    if baseline := incumbent.problem.old_plan.baseline:
        head |= {"max_moves": baseline.max_moves, "move_cost": baseline.move_cost or None}
    for source, claimed in incumbent.discredited.items():
        fault = f"A bound of {claimed:.7g} from {source} lay above a valid plan, and was set aside"
        warn(head["warnings"], f"{fault}. The plan is checked, but may not be optimal. Please report this scenario.")
    if incumbent.plan is not None and (verdict := incumbent.verdict) is not None:
        figures: dict[str, Any] = {
            name: float(getattr(verdict, name)) for name in ("objective", "cost", "latency", "distance")
        }
        status = "optimal" if incumbent.settled and not incumbent.discredited else "feasible"
        bound = float(min(incumbent.bound, incumbent.objective)) if incumbent.bound > 0 or incumbent.settled else None
        figures |= {"moves": incumbent.moves} if baseline else {}
        if baseline and baseline.move_cost:
            figures |= {"total": incumbent.objective, "total_bound": bound}
            bound = min(incumbent.objective_bound, verdict.objective) or None
        return incumbent.plan.model_copy(
            update=head | figures | {"status": status, "bound": bound, "progress": incumbent.history}
        )
    if math.isinf(incumbent.bound):
        reason = incumbent.reason or "No plan meets all demands, rules and limits together."
        return Plan.model_validate(head | {"status": "infeasible", "reason": reason})
    if incumbent.settings.stop.is_set():
        reason = "Stopped before a plan was found."
    elif incumbent.errors:
        reason = "The solver failed before it had found a plan."
    elif incumbent.reason:
        reason = incumbent.reason
    elif incumbent.rejected is not None and method != "auto":
        reason = f"The method's plan is not valid: {incumbent.rejected.violations[0]}."
    else:
        reason = (
            f"Found no plan in {incumbent.elapsed():.3g} s, and no proof that there is none. Try a longer time limit."
        )
    bound = incumbent.objective_bound if incumbent.problem.old_plan.move_cost else incumbent.bound
    return Plan.model_validate(head | {"status": "unknown", "reason": reason, "bound": bound or None})
