"""What one would write by hand: the whole model, handed to a general solver."""

from nfvplan.solver.exact.formulation import Formulation, model_size
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.exact.linear import Backend
from nfvplan.solver.exact.prover import Prover, cpsat
from nfvplan.solver.incumbent import Board

LARGEST_MODEL = 1_500_000


def solve_milp(board: Board) -> None:
    _solve(board, run_highs)


def solve_cpsat(board: Board) -> None:
    _solve(board, cpsat())


def _solve(board: Board, backend: Backend) -> None:
    if (size := model_size(board.problem)) > LARGEST_MODEL:
        board.reason = f"The model would have about {size:,} variables and rows; the limit is {LARGEST_MODEL:,}."
        return
    formulation = Formulation(board.problem, strengthen=False)
    Prover(board, formulation, backend, board.settings.threads).prove(board.pace().left())
