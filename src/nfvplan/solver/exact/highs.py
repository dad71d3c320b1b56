"""Solves a linear model with HiGHS."""

import math
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from nfvplan.solver.exact.linear import Job, LinearModel, Outcome

NODES_PER_SECOND = 200
# With a good plan known, the solver's own search for plans only takes time.
FOR_PROOF = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 1,
    "mip_allow_cut_separation_at_nodes": False,
}
Status = highspy.HighsModelStatus


def load_highs(model: LinearModel, costs: Any, relaxed: bool = False) -> Any:
    matrix = model.matrix()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = costs, model.lower, model.upper
    lp.row_lower_, lp.row_upper_ = model.row_lower, model.row_upper
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    if not relaxed:
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        lp.integrality_ = [kinds[integer] for integer in model.integer]
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 1)
    solver.passModel(lp)
    return solver


def run_highs(model: LinearModel, job: Job) -> Outcome:
    costs = model.dense(job.objective)
    # Tolerances are absolute, so very small and very large costs are brought nearer to 1.
    largest = np.abs(costs).max()
    unit = 1.0 if largest == 0 or 0.1 <= largest <= 1e6 else 10.0 ** math.floor(math.log10(largest))
    solver = load_highs(model, costs / unit)
    options: dict[str, Any] = {
        "time_limit": max(job.seconds, 0.01),
        "objective_bound": job.cutoff / unit,
        "mip_rel_gap": 2e-5,
        "mip_abs_gap": 1e-9,
        "mip_feasibility_tolerance": 1e-7,
        "mip_max_nodes": int(min(2**31 - 1, job.effort * NODES_PER_SECOND)),
        "random_seed": job.seed % 2**31,
        "presolve": "off" if model.keep_variables else "choose",
    }
    if math.isfinite(job.cutoff) and job.cutoff_as_row:
        priced = np.flatnonzero(costs)
        solver.addRow(-math.inf, job.cutoff / unit, len(priced), priced, costs[priced] / unit)
    for name, value in (options | (FOR_PROOF if job.only_proof else {})).items():
        solver.setOptionValue(name, value)

    def watch(event: Any) -> None:
        job.on_bound(min(job.cutoff, event.data_out.mip_dual_bound * unit))
        if job.should_stop():
            event.interrupt()

    def pass_on(event: Any) -> None:
        if values := job.news():
            event.data_in.setSolution(np.array(list(values), np.int32), np.array(list(values.values()), float))
            event.data_in.repairSolution()

    solver.cbMipUserSolution.subscribe(pass_on)
    solver.cbMipInterrupt.subscribe(watch)
    solver.cbMipImprovingSolution.subscribe(lambda event: job.on_solution(np.array(event.data_out.mip_solution)))
    solver.run()
    status, info = solver.getModelStatus(), solver.getInfo()
    if status in (Status.kInfeasible, Status.kObjectiveBound):
        return Outcome(None, job.cutoff, finished=True)
    values = np.array(solver.getSolution().col_value) if info.primal_solution_status == 2 else None
    trusted = status in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)
    bound = min(job.cutoff, info.mip_dual_bound * unit) if trusted else -math.inf
    return Outcome(values, bound, finished=status == Status.kOptimal or not trusted)


def run_branching(model: LinearModel, job: Job) -> Outcome:
    """For a model with few choices, where the solver's own search for plans takes longer than trying them all."""
    return run_highs(model, replace(job, only_proof=True, cutoff_as_row=False))
