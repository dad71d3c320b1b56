"""What one would write by hand: the whole model, handed to a general solver."""

from nfvplan.solver.exact.formulation import Formulation, model_size
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.exact.linear import Backend
from nfvplan.solver.exact.prover import Prover, cpsat
from nfvplan.solver.incumbent import Incumbent

LARGEST_MODEL = 1_500_000


def solve_milp(incumbent: Incumbent) -> None:
    _solve(incumbent, run_highs)


def solve_cpsat(incumbent: Incumbent) -> None:
    _solve(incumbent, cpsat())


def _solve(incumbent: Incumbent, backend: Backend) -> None:
    if (size := model_size(incumbent.problem)) > LARGEST_MODEL:
        incumbent.reason = f"The model would have about {size:,} variables and rows; the limit is {LARGEST_MODEL:,}."
        return
    formulation = Formulation(incumbent.problem, strengthen=False)
    Prover(incumbent, formulation, backend, incumbent.settings.threads).prove(incumbent.timer().left())
