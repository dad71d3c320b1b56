"""Solves a linear model with CP-SAT. Every variable must have whole values at some optimum."""

import math
import threading
from dataclasses import replace
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from nfvplan.jit.arrays import Floats, Ints
from nfvplan.model.plan import TOLERANCE
from nfvplan.solver.exact.linear import Job, LinearModel, Outcome
from nfvplan.solver.exact.reduction import reduced

LARGEST = 2**31  # stands for no upper bound, above any number of instances that a pool may have
FINEST = 1e9  # the largest coefficient of a row that no round factor makes whole
FACTORS = (1.0, 2.0, 10.0, 100.0, 1024.0, 1e3, 1e4, 1e6)


def _whole(coefficients: Floats, upper: Floats) -> tuple[float, Ints, float]:
    """A factor, the coefficients times it as whole numbers, and the most by which that can raise their sum.

    A capacity, which is negative here, may lose its tolerance. Otherwise nothing is rounded up beyond its last digits.
    """
    finest = FINEST / (np.abs(coefficients).max(initial=0.0) or 1.0)
    for factor in (factor for factor in FACTORS if factor < finest):
        scaled = coefficients * factor
        rise = np.rint(scaled) - scaled
        exact = np.abs(rise) <= 1e-12 * np.abs(scaled)
        if np.all(exact | ((rise > 0) & (rise <= -TOLERANCE * scaled))) and (most := np.maximum(0, rise) @ upper) < 0.5:
            return factor, np.rint(scaled).astype(np.int64), float(most)
    return finest, np.floor(coefficients * finest).astype(np.int64), 0.0


def _add_row(program: Any, variables: Any, coefficients: Floats, upper: Floats, limit: float) -> None:
    """Adds `terms ≤ limit`, rounded so that every solution of it stays one."""
    factor, whole, rise = _whole(coefficients, upper[variables])
    row = program.proto.constraints.add().linear
    row.vars.extend(variables.tolist())
    row.coeffs.extend(whole.tolist())
    row.domain.extend([-(2**62), math.floor(min(2.0**61, max(-(2.0**61), limit * factor + rise + 1e-6)))])


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, job: Job) -> None:
        super().__init__()
        self.job = job

    def on_solution_callback(self) -> None:
        self.job.on_solution(np.array(list(self.response_proto.solution), float))


def run_cpsat(model: LinearModel, job: Job) -> Outcome:
    program, linear = cp_model.CpModel(), reduced(model, replace(job, cutoff_as_row=False))
    matrix, upper = linear.matrix(), np.floor(np.minimum(linear.upper, LARGEST))
    for least, most in zip(linear.lower.tolist(), upper.tolist(), strict=True):
        program.proto.variables.add().domain.extend([int(least), int(most)])
    for row, limits in enumerate(zip(linear.row_upper.tolist(), linear.row_lower.tolist(), strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        for sign, limit in zip((1, -1), limits, strict=True):
            if math.isfinite(limit):
                _add_row(program, matrix.indices[span], sign * matrix.data[span], upper, sign * limit)
    priced = np.flatnonzero(linear.costs)
    factor, whole, rise = _whole(linear.costs[priced], upper[priced])
    program.proto.objective.vars.extend(priced.tolist())
    program.proto.objective.coeffs.extend(whole.tolist())
    if math.isfinite(job.cutoff):
        program.proto.objective.domain.extend([-(2**61), math.floor(min(2.0**61, job.cutoff * factor + rise))])

    def proven(bound: float) -> float:
        return min(job.cutoff, (bound - rise) / factor)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(job.seconds, 0.01)
    solver.parameters.max_deterministic_time = min(job.effort, 1e9)
    solver.parameters.num_workers = job.threads
    solver.parameters.random_seed = job.seed % 2**31
    solver.parameters.relative_gap_limit = 2e-5
    solver.parameters.catch_sigint_signal = False
    solver.best_bound_callback = lambda bound: job.on_bound(proven(bound))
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
    return Outcome(values, proven(solver.best_objective_bound), status == cp_model.OPTIMAL)
