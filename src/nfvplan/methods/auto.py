"""The default method."""

from nfvplan.solver import driver
from nfvplan.solver.incumbent import Incumbent


def solve(incumbent: Incumbent) -> None:
    if not incumbent.problem.has_states:
        driver.solve_auto(incumbent)
        return
    from nfvplan.survival.driver import solve_surviving  # a plain solve does not load the engine

    solve_surviving(incumbent)
