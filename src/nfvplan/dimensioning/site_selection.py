"""Chooses sites within a budget, as many and as close together as can be (Fei, Liu, Xu and Jin)."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from nfvplan.core.problem.network import SLACK, build_network, distances
from nfvplan.jit.arrays import Floats, Floats2, Ints
from nfvplan.model.errors import InputError, suggestion
from nfvplan.model.resolved import Resolved

METHODS = ("exact", "approximation", "scf", "ccf")
MOST_SITES = 5000


class Choice(NamedTuple):
    sites: list[str]
    diameter: float  # in ms
    cost: float
    proven: bool  # that no choice of as many sites has a smaller diameter


def select_sites(resolved: Resolved, budget: float, method: str = "exact", time_limit: float = 30.0) -> list[Choice]:
    """A choice for each number of sites that the method considers. The last is its answer."""
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; {suggestion(method, METHODS)}")
    if not (0 <= budget < math.inf and time_limit > 0):
        raise InputError("the budget must be 0 or more, and the time limit above 0")
    sites = list(resolved.sites.values())
    hosting = [index for index, site in enumerate(sites) if site.hosts or site.capacity is not None] or range(
        len(sites)
    )
    chosen = sorted(
        (index for index in hosting if sites[index].setup_cost <= budget * SLACK),
        key=lambda index: sites[index].setup_cost,
    )
    if len(chosen) > MOST_SITES:
        raise InputError(f"{len(chosen):,} sites are more to choose from than the limit of {MOST_SITES:,}")
    if not chosen:
        return []
    network = build_network(resolved, {site.name: index for index, site in enumerate(sites)})
    apart = distances(network, network.latency, chosen)[:, chosen]
    apart, cost, budget = (
        np.maximum(apart, apart.T),
        np.array([sites[index].setup_cost for index in chosen]),
        budget * SLACK,
    )

    def described(members: Any, proven: bool) -> Choice:
        names = [sites[index].name for index in sorted(chosen[member] for member in members)]
        return Choice(names, float(apart[np.ix_(members, members)].max()), float(cost[members].sum()), proven)

    def within_budget(order: Ints, reach: Floats) -> Ints:
        return order[(np.cumsum(cost[order]) <= budget) & np.isfinite(reach[order])]

    if method == "scf":
        return [described(within_budget(np.arange(len(cost)), apart[0]), False)]
    around = [
        within_budget(np.argsort(row - (np.arange(len(row)) == start), kind="stable"), row)
        for start, row in enumerate(apart[: 1 if method == "ccf" else None])
    ]
    if method != "exact":
        return [min((described(members, False) for members in around), key=lambda choice: choice.diameter)]
    found, finished = _Cliques(cost.tolist(), budget, time.monotonic() + time_limit).least_diameters(apart)
    choices = [described(members, True) for members in found]
    for size in range(len(found) + 1, len(cost) + 1) if not finished else ():
        guesses = [
            members[:size]
            for members in (*around, within_budget(np.arange(len(cost)), apart[0]))
            if len(members) >= size
        ]
        choices += (
            [min((described(members, False) for members in guesses[-50:]), key=lambda choice: choice.diameter)]
            if guesses
            else []
        )
    return choices


class _Cliques:
    """Sites are bits, the cheapest first. Pairs join from the closest on, and each is tried as the diameter."""

    def __init__(self, cost: list[float], budget: float, deadline: float) -> None:
        self.cost, self.budget, self.deadline = cost, budget, deadline
        self.near = [0] * len(cost)

    def least_diameters(self, apart: Floats2) -> tuple[list[list[int]], bool]:
        cost, found = self.cost, [[0]]
        most = int(np.count_nonzero(np.cumsum(cost) <= self.budget))
        first, second = np.triu_indices(len(cost), 1)
        order = np.argsort(apart[first, second], kind="stable")[: np.isfinite(apart[first, second]).sum()]
        try:
            for one, other in zip(first[order].tolist(), second[order].tolist(), strict=True):
                self.near[one] |= 1 << other
                self.near[other] |= 1 << one
                left, both = self.budget - cost[one] - cost[other], self.near[one] & self.near[other]
                while (
                    len(found) < most and left >= 0 and (rest := self._extend(both, len(found) - 1, left)) is not None
                ):
                    found.append([one, other, *rest])
                if len(found) == most:
                    break
        except TimeoutError:
            return found, False
        return found, True

    def _may_hold(self, candidates: int, needed: int, left: float) -> bool:
        """A clique has at most one site of each set of mutual strangers, and pays at least for its cheapest."""
        if candidates.bit_count() < needed:
            return False
        for still in range(needed, 0, -1):
            if not candidates or self.cost[site := (candidates & -candidates).bit_length() - 1] * still > left:
                return False
            left, strangers = left - self.cost[site], candidates
            while strangers:
                lowest = strangers & -strangers
                candidates ^= lowest
                strangers &= ~(self.near[lowest.bit_length() - 1] | lowest)
        return True

    def _extend(self, candidates: int, needed: int, left: float) -> list[int] | None:
        stack: list[tuple[int, float, list[int]]] = [(candidates, left, [])]
        while stack:
            candidates, left, members = stack.pop()
            if len(members) == needed:
                return members
            if time.monotonic() > self.deadline:
                raise TimeoutError
            if self._may_hold(candidates, needed - len(members), left):
                site = (candidates & -candidates).bit_length() - 1
                stack += [
                    (candidates ^ 1 << site, left, members),
                    (candidates & self.near[site], left - self.cost[site], [*members, site]),
                ]
        return None
