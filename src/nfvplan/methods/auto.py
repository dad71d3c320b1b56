"""The default method."""

from nfvplan.solver.driver import solve_auto
from nfvplan.solver.incumbent import Incumbent


def solve(incumbent: Incumbent) -> None:
    if incumbent.problem.scenario.survive is None:
        solve_auto(incumbent)
        return
    from nfvplan.survival.driver import solve_surviving  # a plain solve does not load the engine

    solve_surviving(incumbent)
