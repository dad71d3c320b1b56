"""Takes out of a linear model the huge numbers that cannot matter, before a solver's tolerances meet them.

An option that costs more than the cutoff, or is larger than a capacity, is fixed at zero. A capacity that nothing
can fill shrinks to the most that can arrive. Every solution below the cutoff is kept.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from nfvplan.jit.arrays import Flags, Floats, Ints
from nfvplan.solver.exact.linear import ONE, Job, LinearModel

PASSES = 3  # enough to lead from the cutoff to a site, and from there to its pools
ROUNDING = 1e-9  # allowed for in each sum, as a share of its terms' sizes


@dataclass
class Program:
    """A model as arrays, with one entry of `rows`, `columns` and `coefficients` for each term."""

    rows: Ints
    columns: Ints
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    costs: Floats

    def keep_terms(self, kept: Flags) -> None:
        self.rows, self.columns, self.coefficients = self.rows[kept], self.columns[kept], self.coefficients[kept]

    def by_row(self, terms: Floats) -> Floats:
        return np.bincount(self.rows, terms, len(self.row_lower)).astype(float)

    def least_terms(self, coefficients: Floats) -> Floats:
        """The least that each term can be, with these coefficients in place of its own."""
        return coefficients * np.where(coefficients < 0, self.upper[self.columns], self.lower[self.columns])

    def matrix(self) -> Any:
        shape = len(self.row_lower), len(self.upper)
        return coo_array((self.coefficients, (self.rows, self.columns)), shape=shape).tocsr()


def reduced(model: LinearModel, job: Job) -> Program:
    """The cutoff becomes the last row, which is left without a limit unless the job asks for one."""
    matrix, costs = model.matrix().tocoo(), model.dense(job.objective)
    priced = np.flatnonzero(costs)
    program = Program(
        rows=np.concatenate([matrix.row, np.full(len(priced), matrix.shape[0])]),
        columns=np.concatenate([matrix.col, priced]),
        coefficients=np.concatenate([matrix.data, costs[priced]]),
        row_lower=np.array([*model.row_lower, -math.inf], float),
        row_upper=np.array([*model.row_upper, job.cutoff], float),
        lower=np.array(model.lower),
        upper=np.array(model.upper),
        integer=np.array(model.integer),
        costs=costs,
    )
    constants = program.by_row(program.coefficients * (program.columns == ONE))
    program.row_lower -= constants
    program.row_upper -= constants
    program.keep_terms(program.columns != ONE)
    for _ in range(PASSES):
        _lower_upper_bounds(program, 1.0, program.row_upper)
        _lower_upper_bounds(program, -1.0, -program.row_lower)
    if not (job.cutoff_as_row and math.isfinite(job.cutoff)):
        program.row_upper[-1] = math.inf
        program.keep_terms(program.rows < matrix.shape[0])
    program.costs[program.upper == 0] = 0.0
    program.keep_terms(program.upper[program.columns] > 0)
    _shrink_capacities(program, 1.0, program.row_upper, np.isinf(program.row_lower))
    _shrink_capacities(program, -1.0, -program.row_lower, np.isinf(program.row_upper))
    return program


def _lower_upper_bounds(program: Program, sign: float, limits: Floats) -> None:
    """In a row `sign × terms ≤ limit`, no variable can take more than the others leave."""
    coefficients = sign * program.coefficients
    least = program.least_terms(coefficients)
    room = limits - program.by_row(least) + ROUNDING * (np.abs(limits) + program.by_row(np.abs(least)))
    taking = (coefficients > 0) & np.isfinite(room)[program.rows]
    columns = program.columns[taking]
    most = np.maximum(0.0, room[program.rows[taking]]) / coefficients[taking]
    most = np.where(program.integer[columns], np.floor(most + 1e-6), most)
    np.minimum.at(program.upper, columns, program.lower[columns] + most)


def _shrink_capacities(program: Program, sign: float, limits: Floats, one_sided: Flags) -> None:
    """In a row `sign × terms ≤ limit`, one unit of a whole variable need give no more room than the rest can take.

    It keeps a power of two that is twice as much or more, so that no rounding matters and whole numbers stay whole.
    """
    coefficients = sign * program.coefficients
    most = -program.least_terms(-coefficients)
    limits = np.where(np.isfinite(limits), limits, 0.0)
    needed = np.maximum(0.0, program.by_row(most) - limits)
    needed = np.exp2(np.ceil(np.log2(2 * needed, out=np.full(len(needed), -np.inf), where=needed > 0)))
    giving = one_sided[program.rows] & (program.integer & (program.lower == 0))[program.columns]
    giving &= coefficients < -needed[program.rows]
    program.coefficients[giving] = -sign * needed[program.rows[giving]]
    program.keep_terms(program.coefficients != 0)
