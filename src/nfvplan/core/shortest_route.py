"""The one shortest path through a chain's layers, for the route search, the bound's pricing and the engine.

The network is copied once for each state of the chain, and a pool leads from one copy to the next. The search is A*
with latency as a second label, as in label-setting methods for the resource-constrained shortest path. Labels leave
the queue by their estimate, which must never be too high, so the first to reach the end is the cheapest one in time.
Each user prices the steps in its own way.
"""

import math
from collections.abc import Callable
from typing import TypeVar

from nfvplan.core.labels import NONE, Labels, add_label, is_dominated, restart, settle, take_best
from nfvplan.core.problem.flows import NOWHERE
from nfvplan.jit.kernels import compiled

User = TypeVar("User")


@compiled
def begin(labels: Labels, chain: int, target: int, row: int, limit: float) -> None:
    """Forgets the last search. `row` is the target's in the guide, and `limit` the most latency."""
    restart(labels)
    labels.first, labels.last = labels.chains.first_state[chain], labels.chains.first_state[chain + 1] - 1
    labels.target, labels.row, labels.cutoff = target, row, math.inf
    labels.limit, labels.limited = min(limit, 1e300), 1.0 if math.isfinite(limit) else 0.0


@compiled
def link_cost_ahead(labels: Labels, state: int, site: int) -> float:
    """A floor under what the links from here to the target add."""
    return float(
        labels.cost_weight * labels.chains.least_factor[state] * min(labels.guide.cost[labels.row, site], 1e200)
    )


@compiled
def _is_end(labels: Labels, state: int, site: int) -> bool:
    return state == labels.last and (site == labels.target or labels.target == NOWHERE)


@compiled
def estimate_of(labels: Labels, state: int, site: int, cost: float, latency: float) -> float:
    """A floor under the whole route's cost. Infinite for a way that is too slow, too dear or dominated."""
    delay_ahead = labels.guide.delay[labels.row, site] + labels.chains.delay_ahead[state]
    if latency + delay_ahead > labels.limit:
        return math.inf
    estimate = (
        cost + labels.price_ahead[state] + link_cost_ahead(labels, state, site) + labels.delay_weight * delay_ahead
    )
    cell = (state - labels.first) * labels.site_count + site
    if estimate >= labels.cutoff or is_dominated(labels, cell, cost, latency * labels.limited):
        return math.inf
    return float(estimate)


@compiled
def enqueue(
    labels: Labels, parent: int, step: int, state: int, site: int, cost: float, latency: float, estimate: float
) -> int:
    """The new label, or NONE."""
    if estimate >= labels.cutoff:
        return NONE
    if _is_end(labels, state, site):
        labels.cutoff = estimate
    label = add_label(labels, parent, state, site, estimate)
    if label != NONE:
        labels.cost[label], labels.latency[label], labels.step[label] = cost, latency, step
    return label


@compiled
def extend(labels: Labels, parent: int, step: int, state: int, site: int, cost: float, latency: float) -> int:
    return enqueue(labels, parent, step, state, site, cost, latency, estimate_of(labels, state, site, cost, latency))


def route_finder(
    user: type[User], pass_pool: Callable[[User, int, int, int], None], cross_arc: Callable[[User, int, int], None]
) -> Callable[[User, Labels], int]:
    """The search, with a user's ways to extend a label: by a pool and a turn of the chain, and by an arc."""

    def shortest_route(caller: User, labels: Labels) -> int:
        """From the labels in the queue. Returns the last label of the best route, or NONE."""
        chains, network = labels.chains, labels.network
        while labels.queued:
            label = take_best(labels)
            state, site = labels.state[label], labels.site[label]
            if not settle(
                labels, (state - labels.first) * labels.site_count + site, labels.latency[label] * labels.limited
            ):
                continue
            if _is_end(labels, state, site):
                return label
            for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
                pass_pool(caller, label, chains.function[turn] * labels.site_count + site, turn)
            for arc in range(network.first_arc[site], network.first_arc[site + 1]):
                cross_arc(caller, label, arc)
        return NONE

    shortest_route.__annotations__["caller"] = user
    return shortest_route
