"""JoraNFV's multi-path greedy, and the two methods that Wang, Lu, Wen, Knopp and Gupta compare it with."""

import math
from functools import lru_cache

import numpy as np

from nfvplan.methods.chaining import Partial, Request, place_chains
from nfvplan.methods.one_hop import ENOUGH
from nfvplan.solver.incumbent import Incumbent

# The paper gives none of these.
MOST_PATHS = 200
BACKTRACKS = 3  # first choices to give up, for each function
STEPS, COOLING, FIRST_TEMPERATURE = 3000, 0.998, 0.1  # the last as a share of the first cost
REMEMBERED = 1000  # schedules: once annealing has cooled, it meets the same neighbours again and again


def solve_jora(incumbent: Incumbent) -> None:
    place_chains(incumbent, _multi_path_greedy)


def solve_coordvnf(incumbent: Incumbent) -> None:
    place_chains(incumbent, lambda request: _water_filling(request, request.start, 0))


def solve_annealing(incumbent: Incumbent) -> None:
    random = np.random.default_rng(incumbent.settings.seed)
    place_chains(incumbent, lambda request: _anneal(request, random))


def _just_enough(request: Request, paths: list[Partial], position: int, keep: int) -> list[Partial]:
    """Extends the paths by the next function, at the fewest sites at which any of them can."""
    for size in range(1, request.most_sites + 1):
        in_time = (path for path in paths if request.incumbent.remaining() > 0)
        if extended := [longer for path in in_time for longer in request.placements(path, position, size, keep)]:
            return extended
    return []


def _multi_path_greedy(request: Request) -> Partial | None:
    paths = [request.start]
    for position in range(len(request.order)):
        # Once all paths have met, the best of them fans out again, as from the ingress.
        if converged := len({frozenset(path.sites.tolist()) for path in paths}) == 1:
            paths = [min(paths, key=lambda path: path.cost)]
        paths = _just_enough(request, paths, position, MOST_PATHS if converged else 1)
    return min(paths, key=lambda path: path.cost, default=None)


def _water_filling(request: Request, partial: Partial, position: int) -> Partial | None:
    """Fills the cheapest site, and lets the rest overflow to the next. Backtracks where nothing is left."""
    if position == len(request.order):
        return partial
    unit_cost, opening, offered = request.offers(partial, position)
    if request.most_sites == 1:
        offered = offered * (offered >= partial.leaving.sum())
    for _ in range(BACKTRACKS):
        room, sent = offered.copy(), np.zeros_like(unit_cost)
        for source, traffic in enumerate(partial.leaving):
            sites = np.argsort(unit_cost[source], kind="stable")[: np.isfinite(unit_cost[source]).sum()]
            filled = np.minimum(np.cumsum(np.minimum(room[sites], traffic)), traffic)
            sent[source, sites] = np.diff(filled, prepend=0.0)
            room -= sent[source]
        if sent.sum() < partial.leaving.sum() - ENOUGH or request.incumbent.remaining() <= 0:
            return None
        cost = unit_cost[sent > 0] @ sent[sent > 0] + opening[sent.any(axis=0)].sum()
        extended = request.extended(partial, position, np.arange(len(room)), sent, cost)
        if (last := _water_filling(request, extended, position + 1)) is not None:
            return last
        offered[sent[0].argmax()] = 0.0
    return None


def _anneal(request: Request, random: np.random.Generator) -> Partial | None:
    """A neighbour gives one function new sites at random, and schedules it and those after it again."""

    @lru_cache(REMEMBERED)
    def scheduled(before: Partial, position: int, sites: frozenset[int]) -> list[Partial]:
        return request.placements(before, position, len(sites), 1, among=np.array(sorted(sites)))

    stages = [request.start]
    for position in range(len(request.order)):
        if not (choices := _just_enough(request, stages[-1:], position, MOST_PATHS)):
            return None
        stages.append(choices[random.integers(len(choices))])
    best, temperature = stages[-1], FIRST_TEMPERATURE * stages[-1].cost
    for _ in range(STEPS if request.order else 0):
        changed, hosting = int(random.integers(len(request.order))), request.problem.rules.hosting
        trial = stages[: changed + 1]
        for position in range(changed, len(request.order)):
            sites = stages[position + 1].sites
            if position == changed:
                sites = random.choice(hosting, len(sites), replace=False)
            if not (placed := scheduled(trial[-1], position, frozenset(sites.tolist()))):
                break
            trial += placed
        else:
            if trial[-1].cost <= stages[-1].cost - temperature * math.log(1 - random.random()):
                stages, best = trial, min(best, trial[-1], key=lambda path: path.cost)
        temperature *= COOLING
        if request.incumbent.remaining() <= 0:
            break
    return best
