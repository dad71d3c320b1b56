"""What sites must cost, as each flow needs one within its latency limit: the linear relaxation of set covering."""

import numpy as np
from scipy.sparse import csr_array

from nfvplan.core.problem import Problem
from nfvplan.core.problem.site_sets import distances_of
from nfvplan.jit.arrays import Flags2, Floats

MOST_FLOWS = 3000  # those with the fewest sites in reach
CHUNK = 2000  # flows


def split_setup_costs(problem: Problem) -> tuple[float, Floats]:
    """An amount that every plan pays, and what each site that it uses costs on top of that."""
    from scipy.optimize import linprog  # slow to load, and only the largest scenarios come here

    setup, hosting = problem.rules.setup_cost.copy(), problem.rules.hosting
    if not setup.any() or not len(reach := _smallest_reaches(problem)):
        return 0.0, setup
    rows, unit = csr_array(reach, dtype=float), setup.max()
    result = linprog(setup[hosting] / unit, A_ub=-rows, b_ub=-np.ones(len(reach)), method="highs-ipm")
    if not result.success:
        return 0.0, setup
    prices = np.maximum(0, -result.ineqlin.marginals) * unit
    # The solver's tolerance may let a site's flows pay more than it costs. They then all pay less.
    paid = prices @ rows
    prices *= np.where(reach, np.minimum(1.0, setup[hosting] / np.maximum(paid, 1e-300)), 1.0).min(axis=1)
    setup[hosting] = np.maximum(0, setup[hosting] - prices @ rows)
    return float(prices.sum() * (1 - 1e-12)), setup


def _smallest_reaches(problem: Problem) -> Flags2:
    """For some flows, by hosting site: whether a route through it could be in time."""
    flows, chains, guide, hosting = problem.flows, problem.chains, problem.guide, problem.rules.hosting
    slack = flows.limit - chains.delay_ahead[chains.first_state[flows.chain]]
    limited = np.flatnonzero(np.isfinite(slack) & (chains.length[flows.chain] > 0))
    kept = np.zeros((0, len(hosting)), bool)
    for chunk in np.array_split(limited[np.argsort(flows.source[limited])], len(limited) // CHUNK + 1):
        sources, rows = np.unique(flows.source[chunk], return_inverse=True)
        there = distances_of(problem.network, flows.sets, problem.network.idle_delay, sources)[rows]
        kept = np.vstack([kept, (there + guide.delay[guide.row[chunk]])[:, hosting] <= slack[chunk, None] + 1e-9])
        kept = kept[np.argsort(kept.sum(axis=1), kind="stable")[:MOST_FLOWS]]
    return np.unique(kept, axis=0)
