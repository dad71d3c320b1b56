"""Solves a linear model with CP-SAT. Every variable must have whole values at some optimum."""

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from nfvplan.solver.exact.linear import Job, LinearModel, Outcome

LARGEST = 2**40


def _whole(coefficients: NDArray[Any]) -> tuple[float, NDArray[Any]]:
    """A factor that makes the coefficients whole, or so large that rounding them is within tolerance."""
    finest = 1e9 / (np.abs(coefficients).max(initial=0.0) or 1.0)
    for factor in (1.0, 2.0, 10.0, 100.0, 1024.0, 1e3, 1e4, 1e6):
        scaled = coefficients * factor
        if factor < finest and np.all(np.abs(scaled - np.rint(scaled)) <= 4e-7 * np.abs(scaled)):
            return factor, np.rint(scaled).astype(np.int64)
    return finest, np.rint(coefficients * finest).astype(np.int64)


def _add_row(program: Any, variables: Any, coefficients: NDArray[Any], lower: float, upper: float) -> None:
    factor, whole = _whole(coefficients)
    margin = 1e-6 if factor * np.abs(coefficients).max(initial=0.0) < 0.9e9 else len(whole) / 2
    row = program.proto.constraints.add().linear
    row.vars.extend(variables.tolist())
    row.coeffs.extend(whole.tolist())
    row.domain.extend(
        [
            math.ceil(max(-(2.0**61), lower * factor - margin)),
            math.floor(min(2.0**61, upper * factor + margin)),
        ]
    )


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, job: Job) -> None:
        super().__init__()
        self.job = job

    def on_solution_callback(self) -> None:
        self.job.on_solution(np.array(list(self.response_proto.solution), float))


def run_cpsat(model: LinearModel, job: Job) -> Outcome:
    program, matrix, costs = cp_model.CpModel(), model.matrix(), model.dense(job.objective)
    for lower, upper in zip(model.lower, model.upper, strict=True):
        program.proto.variables.add().domain.extend([int(lower), int(min(upper, LARGEST))])
    for row, (lower, upper) in enumerate(zip(model.row_lower, model.row_upper, strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        _add_row(program, matrix.indices[span], matrix.data[span], lower, upper)
    priced = np.flatnonzero(costs)
    factor, whole = _whole(costs[priced])
    program.proto.objective.vars.extend(priced.tolist())
    program.proto.objective.coeffs.extend(whole.tolist())
    if math.isfinite(job.cutoff):
        program.proto.objective.domain.extend([-(2**61), math.floor(job.cutoff * factor)])
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(job.seconds, 0.01)
    solver.parameters.max_deterministic_time = min(job.effort, 1e9)
    solver.parameters.num_workers = job.threads
    solver.parameters.random_seed = job.seed % 2**31
    solver.parameters.relative_gap_limit = 2e-5
    solver.parameters.catch_sigint_signal = False
    solver.best_bound_callback = lambda bound: job.on_bound(min(job.cutoff, bound / factor))
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            if job.should_stop():
                solver.stop_search()

    threading.Thread(target=watch, daemon=True).start()
    try:
        status = solver.solve(program, _Listener(job))
    finally:
        done.set()
    if status == cp_model.INFEASIBLE:
        return Outcome(None, job.cutoff, finished=True)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome(None, -math.inf, finished=status == cp_model.MODEL_INVALID)
    values = np.array(list(solver.response_proto.solution), float)
    return Outcome(values, min(job.cutoff, solver.best_objective_bound / factor), status == cp_model.OPTIMAL)
