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
from nfvplan.solver.incumbent import Board

_running: set[threading.Thread] = set()


@atexit.register
def _wait_for_stragglers() -> None:
    """A solver that overran its limit must not call back into an interpreter that is shutting down."""
    for thread in list(_running):
        thread.join(60)


def _start(board: Board, work: Callable[[], None]) -> threading.Thread:
    def run() -> None:
        try:
            work()
        except BaseException as error:
            board.errors.append(error)
        finally:
            _running.discard(thread)

    thread = threading.Thread(target=run, daemon=True)
    _running.add(thread)
    thread.start()
    return thread


def side_by_side(board: Board, works: Sequence[Callable[[], None]]) -> None:
    threads = [_start(board, work) for work in works]
    while any(thread.is_alive() for thread in threads) and not board.closed:
        if board.settled:  # a part that is slow to notice must not hold up the answer
            for thread in threads:
                thread.join(0.1)
            return
        time.sleep(0.005)


def supervise(board: Board, method: Callable[[Board], None], forgiving: bool = True) -> None:
    """Returns when the method ends, or a little after the deadline. Ctrl-C ends it with its best plan.

    If `forgiving`, a part that fails leaves a warning, and the other parts go on.
    """
    settings, thread = board.settings, _start(board, lambda: method(board))
    give_up = math.inf
    try:
        while thread.is_alive() and time.monotonic() < give_up:
            try:
                thread.join(0.1)
                settings.on_progress(board.progress())
                if (seconds := board.compiling_for) is not None:
                    settings.on_compiling(seconds)
            except KeyboardInterrupt:
                settings.stop.set()
            if board.remaining() <= 0 and math.isinf(give_up):
                give_up = time.monotonic() + 0.5 + min(1.0, 0.03 * settings.time_limit + 2 * board.offer_seconds)
    finally:
        board.close()
    for error in board.errors[:1]:
        if isinstance(error, InputError) or not (forgiving and isinstance(error, Exception)):
            raise error
        warn(board.warnings, f"A part of the solver ended on {describe_crash(error)}. Please report it.")


def warn(known: list[str], text: str) -> None:
    known.append(text)
    warnings.warn(text, SolverWarning, stacklevel=2)


def final_plan(board: Board, method: str) -> Plan:
    head: dict[str, Any] = {
        "scenario": board.problem.scenario.name,
        "method": method,
        "seconds": round(board.elapsed(), 3),
        "warnings": list(board.warnings),
    }
    if baseline := board.problem.homes.baseline:
        head |= {"max_moves": baseline.max_moves, "move_cost": baseline.move_cost or None}
    for source, claimed in board.discredited.items():
        fault = f"A bound of {claimed:.7g} from {source} lay above a valid plan, and was set aside"
        warn(head["warnings"], f"{fault}. The plan is checked, but may not be optimal. Please report this scenario.")
    if board.plan is not None and (verdict := board.verdict) is not None:
        figures: dict[str, Any] = {
            name: float(getattr(verdict, name)) for name in ("objective", "cost", "latency", "distance")
        }
        status = "optimal" if board.settled and not board.discredited else "feasible"
        bound = float(min(board.bound, board.objective)) if board.bound > 0 or board.settled else None
        figures |= {"moves": board.moves} if baseline else {}
        if baseline and baseline.move_cost:
            figures |= {"total": board.objective, "total_bound": bound}
            bound = min(board.objective_bound, verdict.objective) or None
        return board.plan.model_copy(
            update=head | figures | {"status": status, "bound": bound, "progress": board.history}
        )
    if math.isinf(board.bound):
        reason = board.reason or "No plan meets all demands, rules and limits together."
        return Plan.model_validate(head | {"status": "infeasible", "reason": reason})
    if board.settings.stop.is_set():
        reason = "Stopped before a plan was found."
    elif board.errors:
        reason = "The solver failed before it had found a plan."
    elif board.reason:
        reason = board.reason
    elif board.rejected is not None and method != "auto":
        reason = f"The method's plan is not valid: {board.rejected.violations[0]}."
    else:
        reason = f"Found no plan in {board.elapsed():.3g} s, and no proof that there is none. Try a longer time limit."
    bound = board.objective_bound if board.problem.homes.move_cost else board.bound
    return Plan.model_validate(head | {"status": "unknown", "reason": reason, "bound": bound or None})
