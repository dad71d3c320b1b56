"""Solves a linear model with HiGHS."""

import math
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from nfvplan.solver.exact.linear import Job, LinearModel, Outcome
from nfvplan.solver.exact.reduction import Program, reduced
from nfvplan.solver.exact.scaling import scale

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
# To improve on a start, it should soon get to its searches around that start.
FROM_START = {
    "mip_rel_gap": 2e-4,
    "mip_allow_restart": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}
Status = highspy.HighsModelStatus


def _load(program: Program, relaxed: bool = False) -> Any:
    matrix = program.matrix()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = program.costs, program.lower, program.upper
    lp.row_lower_, lp.row_upper_ = program.row_lower, program.row_upper
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    if not relaxed:
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        lp.integrality_ = [kinds[integer] for integer in program.integer.tolist()]
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 1)
    solver.passModel(lp)
    return solver


def run_relaxation(model: LinearModel, job: Job) -> Outcome:
    """Lets every variable take fractions."""
    program = reduced(model, replace(job, cutoff_as_row=False))
    units, solver = scale(program, job.cutoff), _load(program, relaxed=True)
    solver.setOptionValue("time_limit", max(job.seconds, 0.01))
    solver.run()
    if solver.getModelStatus() != Status.kOptimal:
        return Outcome(None, -math.inf, finished=False)
    values = np.array(solver.getSolution().col_value) * units.variables
    return Outcome(values, min(job.cutoff, units.proven(solver.getInfo().objective_function_value)), finished=True)


def run_highs(model: LinearModel, job: Job) -> Outcome:
    program = reduced(model, job)
    units, solver = scale(program, job.cutoff), _load(program)
    cutoff = job.cutoff / units.objective
    options: dict[str, Any] = {
        "time_limit": max(job.seconds, 0.01),
        "objective_bound": cutoff,
        "mip_rel_gap": 2e-5,
        "mip_abs_gap": 1e-9,
        "mip_feasibility_tolerance": 1e-7,
        "mip_max_nodes": int(min(2**31 - 1, job.effort * NODES_PER_SECOND)),
        "random_seed": job.seed % 2**31,
        "presolve": "off" if model.keep_variables else "choose",
    }
    options |= FOR_PROOF if job.only_proof else {} if job.start is None else FROM_START
    for name, value in options.items():
        solver.setOptionValue(name, value)
    if job.start is not None:
        solver.setSolution(len(job.start), np.arange(len(job.start), dtype=np.int32), job.start / units.variables)

    def watch(event: Any) -> None:
        job.on_bound(units.proven(min(cutoff, event.data_out.mip_dual_bound)))
        if job.should_stop():
            event.interrupt()

    def pass_on(event: Any) -> None:
        if values := job.news():
            event.data_in.setSolution(np.array(list(values), np.int32), np.array(list(values.values()), float))
            event.data_in.repairSolution()

    solver.cbMipUserSolution.subscribe(pass_on)
    solver.cbMipInterrupt.subscribe(watch)
    solver.cbMipImprovingSolution.subscribe(
        lambda event: job.on_solution(event.data_out.mip_solution * units.variables)
    )
    solver.run()
    status, info = solver.getModelStatus(), solver.getInfo()
    if status in (Status.kInfeasible, Status.kObjectiveBound):
        return Outcome(None, units.proven(cutoff), finished=True)
    values = solver.getSolution().col_value * units.variables if info.primal_solution_status == 2 else None
    trusted = status in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)
    bound = units.proven(min(cutoff, info.mip_dual_bound)) if trusted else -math.inf
    return Outcome(values, bound, finished=status == Status.kOptimal or not trusted)


def run_branching(model: LinearModel, job: Job) -> Outcome:
    """For a model with few choices, where the solver's own search for plans takes longer than trying them all."""
    return run_highs(model, replace(job, only_proof=True, cutoff_as_row=False))
