"""Brings a program's numbers to sizes at which HiGHS's absolute tolerances are harmless.

All factors are powers of two, which lose no digits. What is too small to keep is dropped in the solutions' favour,
so the scaled program is a relaxation.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nfvplan.jit.arrays import Floats
from nfvplan.solver.exact.reduction import Program

# The ranges within which nothing is scaled:
VARIABLES = 1e-2, 1e4  # of the most that a continuous variable can be
ROWS = 1.0, 1e4  # of a row's largest coefficient
OBJECTIVES = 1e3, 1e6  # of the objective's magnitude
NEGLIGIBLE_TERM = 1e-8  # as a share of its row's largest coefficient
SMALLEST_COEFFICIENT = 2e-9  # HiGHS would drop a smaller one without widening the row
SMALLEST_COST = 1e-6  # HiGHS would pay a smaller one without trying to avoid it
SMALLEST_TRUSTED = 1.0  # a scaled bound below this may be made of tolerances


class Units(NamedTuple):
    """What 1 in the scaled program stands for."""

    variables: Floats
    objective: float

    def proven(self, bound: float) -> float:
        """The bound that a solver's scaled one is trusted to prove."""
        return (bound if abs(bound) >= SMALLEST_TRUSTED else bound - SMALLEST_TRUSTED) * self.objective


def unit_for(sizes: Any, within: tuple[float, float]) -> Floats:
    """The power of two that brings each size into a range. It is 1 for a size of 0 or infinity."""
    sizes = np.where(np.isfinite(sizes) & (sizes > 0), sizes, within[0])
    exponents = np.log2(sizes / np.clip(sizes, *within))
    return np.asarray(np.exp2(np.sign(exponents) * np.ceil(np.abs(exponents))))


def magnitude(costs: Floats, cutoff: float) -> float:
    """The size of the objectives that a solver must tell apart. Costs far above the cutoff can only cancel out."""
    largest = float(np.abs(costs).max(initial=0.0))
    return max(cutoff, 1e-3 * largest) if math.isfinite(cutoff) else largest


def scale(program: Program, cutoff: float) -> Units:
    """Changes the program in place."""
    variables = np.where(program.integer, 1.0, unit_for(program.upper, VARIABLES))
    program.lower /= variables
    program.upper /= variables
    program.costs *= variables
    program.coefficients *= variables[program.columns]
    largest = np.zeros(len(program.row_lower))
    np.maximum.at(largest, program.rows, np.abs(program.coefficients))
    rows = unit_for(largest, ROWS)
    program.row_lower /= rows
    program.row_upper /= rows
    program.coefficients /= rows[program.rows]
    _drop_small_terms(program, largest / rows)
    objective = float(unit_for(magnitude(program.costs, cutoff), OBJECTIVES))
    program.costs /= objective
    program.costs[(program.costs > 0) & (program.costs < SMALLEST_COST)] = 0.0
    return Units(variables, objective)


def _drop_small_terms(program: Program, largest: Floats) -> None:
    sizes = np.abs(program.coefficients)
    small = sizes * program.upper[program.columns] < NEGLIGIBLE_TERM * largest[program.rows]
    small |= sizes < SMALLEST_COEFFICIENT
    dropped = program.coefficients * small
    program.row_upper -= program.by_row(program.least_terms(dropped))
    program.row_lower += program.by_row(program.least_terms(-dropped))
    program.keep_terms(~small)
