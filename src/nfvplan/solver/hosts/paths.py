"""Ways for connections between sites, over two-way links."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import graph
from nfvplan.jit.arrays import Floats, Floats2, Ints2
from nfvplan.solver.hosts.state import Paths

DETOURS = 6
MOST_CELLS = 20_000_000
NO_WAY = 1e300


def build_paths(problem: Problem, with_detours: bool) -> Paths:
    network, hosting = problem.network, problem.rules.hosting
    cost, latency = (figure / (figure.max(initial=0.0) or 1.0) for figure in (network.unit_cost, network.latency))
    lengths = [cost + 1e-7 * latency + 1e-10, latency + 1e-7 * cost + 1e-10]
    random = np.random.default_rng(0)
    for _ in range(min(DETOURS, MOST_CELLS // (len(hosting) * problem.site_count)) if with_detours else 0):
        by_link = np.minimum(np.arange(len(cost)), np.abs(network.reverse))
        lengths.append((cost + 0.1) * random.lognormal(0, 1, len(cost))[by_link])
    row = np.zeros(problem.site_count)
    row[hosting] = np.arange(len(hosting))
    trees = [_tree(problem, length) for length in lengths]
    return Paths(
        row=row,
        arc_into=[arcs for arcs, _ in trees],
        cost=[_along(problem, *tree, 2 * network.unit_cost) for tree in trees],
        latency=[_along(problem, *tree, network.latency) for tree in trees],
    )


def _tree(problem: Problem, lengths: Floats) -> tuple[Ints2, Ints2]:
    """For each site with hosts and each other site: the last arc between them, and where that starts."""
    network = problem.network
    matrix = graph(network, lengths, network.reverse >= 0)
    parents = dijkstra(matrix, indices=problem.rules.hosting, return_predecessors=True)[1]
    keys = network.tail * problem.site_count + network.head
    by_key = np.append(np.argsort(keys), -1)
    found = np.searchsorted(keys[by_key[:-1]], parents * np.int64(problem.site_count) + np.arange(problem.site_count))
    return np.where(parents < 0, -1, by_key[found]), parents


def _along(problem: Problem, arcs: Ints2, parents: Ints2, figure: Floats) -> Floats2:
    """Sums a figure from the root of each tree, by doubling the steps towards it."""
    hosting = problem.rules.hosting
    total = np.append(figure, NO_WAY / 1e10)[arcs]
    total[np.arange(len(hosting)), hosting] = 0.0
    above = np.where(parents < 0, hosting[:, None], parents)
    while np.any(above != hosting[:, None]):
        total = total + np.take_along_axis(total, above, axis=1)
        above = np.take_along_axis(above, above, axis=1)
    return np.asarray(np.where(total > 1e200, np.inf, total)[:, hosting])
