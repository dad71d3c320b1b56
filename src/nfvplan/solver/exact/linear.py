"""A mixed-integer linear model that belongs to no solver."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from nfvplan.jit.arrays import Floats

Terms = list[tuple[int, float]]  # variables and their coefficients
MARGIN = 1 - 8e-7  # takes back most of the stretch of a limit
ONE = 0  # a variable fixed at 1, for constants


class LinearModel:
    def __init__(self) -> None:
        self.lower, self.upper, self.integer = [1.0], [1.0], [True]
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.keep_variables = False  # even those that others imply
        self._terms: Terms = []
        self._lengths: list[int] = []

    def variable(self, upper: float = math.inf, integer: bool = False) -> int:
        self.lower.append(0.0)
        self.upper.append(float(upper))
        self.integer.append(integer)
        return len(self.upper) - 1

    def binary(self) -> int:
        return self.variable(1, integer=True)

    def between(self, lower: float, terms: Terms, upper: float) -> None:
        if lower > -math.inf or upper < math.inf:
            self._terms += terms
            self._lengths.append(len(terms))
            self.row_lower.append(lower)
            self.row_upper.append(upper)

    def at_most(self, terms: Terms, limit: float) -> None:
        self.between(-math.inf, terms, limit)

    def within(self, load: Terms, limit: float, each: int = ONE) -> None:
        """A load stays within a limit for each unit of a variable. The limit has been stretched by the tolerance.

        A load that can vary freely would go to the very edge, and past it by the solver's own tolerance.
        """
        if math.isfinite(limit):
            whole = all(self.integer[variable] for variable, _ in load)
            self.at_most([*load, (each, -limit * (1.0 if whole else MARGIN))], 0)

    def at_least(self, terms: Terms, limit: float) -> None:
        self.between(limit, terms, math.inf)

    def equal(self, terms: Terms, value: float) -> None:
        self.between(value, terms, value)

    @contextmanager
    def temporary_rows(self) -> Iterator[None]:
        """The rows that are added inside it are gone afterwards."""
        rows, terms = len(self._lengths), len(self._terms)
        try:
            yield
        finally:
            del self._terms[terms:], self._lengths[rows:], self.row_lower[rows:], self.row_upper[rows:]

    def matrix(self) -> csr_array:
        entries = np.array(self._terms).reshape(-1, 2)
        rows = np.repeat(np.arange(len(self._lengths)), self._lengths)
        shape = len(self._lengths), len(self.upper)
        matrix = coo_array((entries[:, 1], (rows, entries[:, 0].astype(np.int64))), shape=shape).tocsr()
        matrix.eliminate_zeros()
        return matrix

    def dense(self, terms: Terms) -> Floats:
        entries = np.array(terms).reshape(-1, 2)
        return np.bincount(entries[:, 0].astype(np.int64), entries[:, 1], len(self.upper)).astype(float)


def ones(variables: Iterable[int], coefficient: float = 1.0) -> Terms:
    return [(variable, coefficient) for variable in variables]


def times(terms: Terms, factor: float) -> Terms:
    return [(variable, coefficient * factor) for variable, coefficient in terms] if factor else []


def total(terms: Terms, values: Floats) -> float:
    return float(sum(values[variable] * coefficient for variable, coefficient in terms))


@dataclass
class Job:
    """One run of a solver. Solutions at or above `cutoff` are of no interest."""

    objective: Terms
    seconds: float
    cutoff: float = math.inf
    should_stop: Callable[[], bool] = lambda: False
    on_solution: Callable[[Floats], None] = lambda values: None
    on_bound: Callable[[float], None] = lambda bound: None
    effort: float = math.inf  # a limit that gives the same result each time, in roughly seconds
    news: Callable[[], dict[int, float]] = dict  # part of a better solution, found elsewhere meanwhile
    start: Floats | None = None  # a solution to improve on, where a proof is of no interest
    only_proof: bool = False
    cutoff_as_row: bool = True  # without it, solutions above the cutoff may come back
    threads: int = 1
    seed: int = 0


class Outcome(NamedTuple):
    """`bound` is infinite for a model with no solution. `finished` means that more time would add nothing."""

    values: Floats | None
    bound: float
    finished: bool


Backend = Callable[[LinearModel, Job], Outcome]
