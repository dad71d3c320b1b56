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
from nfvplan.core.percentiles import tail
from nfvplan.core.problem.site_sets import includes
from nfvplan.jit.kernels import compiled

User = TypeVar("User")


@compiled
def begin(labels: Labels, flow: int, money_weight: float) -> None:
    """Forgets the last search. `money_weight` is what a unit of cost adds, times the share of the flow in hand."""
    restart(labels)
    flows, first_state = labels.flows, labels.chains.first_state
    labels.first, labels.last = first_state[flows.chain[flow]], first_state[flows.chain[flow] + 1] - 1
    labels.flow, labels.target, labels.row, labels.cutoff = flow, flows.target[flow], labels.guide.row[flow], math.inf
    labels.limit, labels.limited = min(flows.limit[flow], 1e300), 1.0 if math.isfinite(flows.limit[flow]) else 0.0
    labels.cost_weight, labels.back_weight = money_weight * flows.traffic[flow], money_weight * flows.back[flow]


@compiled
def link_cost_ahead(labels: Labels, state: int, site: int) -> float:
    """A floor under what the links from here to the target add."""
    weight = labels.cost_weight * labels.chains.least_factor[state] + labels.back_weight * labels.network.return_share
    return float(weight * min(labels.guide.cost[labels.row, site], 1e200))


@compiled
def added_tail(labels: Labels, parent: int, deviation: float) -> float:
    """What one more queue adds to the latency that the flow's limit is on, beside its mean delay."""
    normal, skew, least = labels.flows.normal[labels.flow], labels.flows.skew[labels.flow], labels.flows.least_tail
    if deviation == 0.0 or normal == 0.0:
        return 0.0
    variance = largest = 0.0
    while labels.parent[parent] != NONE:
        variance, largest = variance + labels.deviation[parent] ** 2, max(largest, labels.deviation[parent])
        parent = labels.parent[parent]
    before = max(least[labels.flow], tail(normal, skew, variance, largest))
    return float(max(0.0, tail(normal, skew, variance + deviation**2, max(largest, deviation)) - before))


@compiled
def _is_end(labels: Labels, state: int, site: int) -> bool:
    return state == labels.last and includes(labels.flows.sets, labels.target, site)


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
        region, returns = labels.flows.region[labels.flow], labels.flows.back[labels.flow] > 0.0
        while labels.queued:
            label = take_best(labels)
            state, site = labels.state[label], labels.site[label]
            if not settle(
                labels, (state - labels.first) * labels.site_count + site, labels.latency[label] * labels.limited
            ):
                continue
            if _is_end(labels, state, site):
                return label
            if includes(labels.flows.sets, region, site):
                for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
                    pass_pool(caller, label, chains.function[turn] * labels.site_count + site, turn)
            for arc in range(network.first_arc[site], network.first_arc[site + 1]):
                if not returns or network.opposite[arc] >= 0:
                    cross_arc(caller, label, arc)
        return NONE

    shortest_route.__annotations__["caller"] = user
    return shortest_route
