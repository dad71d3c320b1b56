"""The plan that runs now, and what it may cost to move away from it."""

import math
from dataclasses import dataclass

from nfvplan.model.errors import InputError
from nfvplan.model.plan import Plan


@dataclass(frozen=True)
class Baseline:
    plan: Plan
    max_moves: int | None = None
    move_cost: float = 0.0

    def __post_init__(self) -> None:
        if self.max_moves is not None and self.max_moves < 0:
            raise InputError(f"the limit on moves is {self.max_moves}; give 0 or more")
        if not 0 <= self.move_cost < math.inf:
            raise InputError(f"the cost of a move is {self.move_cost}; give a number, 0 or more")
