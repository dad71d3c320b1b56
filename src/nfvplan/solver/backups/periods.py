"""Keeps the search to the few periods that bind: it starts with some, and gets those that its routes overload."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.outages import Outages
from nfvplan.solver.backups.search import BackupSearch, Routing
from nfvplan.solver.backups.setup import Ground, Style
from nfvplan.solver.timer import Timer

BUSIEST, SPIKES = 3, 8  # to start with: the busiest periods, and those of the flows' largest spikes
MOST_ACTIVE = 48
MOST_LOADS_AT_ONCE = 10_000_000  # of steps in states and periods


class Review(NamedTuple):
    routing: Routing  # with the counts that all periods need
    peaks: dict[int, float]  # the traffic of each pool in use
    binding: list[int]  # the periods in which a pool or link peaks
    overloaded: bool  # whether any needs more than the routing had
    fits: bool  # whether the sites and links can give that


def first_periods(problem: Problem) -> list[int]:
    volumes = problem.resolved.volumes
    loads = volumes.traffic + volumes.back
    spiky = np.argsort(loads.mean(axis=1) - loads.max(axis=1), kind="stable")[:SPIKES]
    by_rate = int(volumes.rate.sum(axis=0).argmax())
    return list(dict.fromkeys([*volumes.busiest_first()[:BUSIEST], by_rate, *loads[spiky].argmax(axis=1).tolist()]))


def review(outages: Outages, ground: Ground, style: Style, search: BackupSearch, routing: Routing) -> Review:
    """Loads a routing in all periods."""
    problem, counts, fits = outages.problem, np.array(routing.counts), True
    periods, steps = np.arange(problem.resolved.volumes.traffic.shape[1]), np.arange(len(counts))
    highest, peak_in, traffic = np.zeros(len(steps)), np.zeros(len(steps), np.int64), np.zeros(len(steps))
    for chunk in np.array_split(
        periods, min(len(periods), 1 + len(periods) * len(steps) * len(search.states) // MOST_LOADS_AT_ONCE)
    ):
        loaded = BackupSearch(
            outages, ground, replace(style, periods=chunk.tolist()), search.random, Timer(lambda: 1.0, None)
        )
        loaded.restore(routing)
        fleet, fits = loaded.search.fleet, fits and not loaded.excess
        counts, failed = np.maximum(counts, fleet.count), fleet.load + fleet.rise
        needs = np.maximum(fleet.load * fleet.per_unit[0], failed * fleet.per_unit[1])
        needs += 1e-12 * failed  # a pool that has no throughput may still take resources by its traffic
        higher = needs.max(axis=1) > highest
        highest[higher], peak_in[higher] = needs.max(axis=1)[higher], chunk[needs.argmax(axis=1) % len(chunk)][higher]
        traffic = np.maximum(traffic, failed[:, ~fleet.is_rate].max(axis=1))
    short, counted = (counts > routing.counts)[fleet.owner], counts[fleet.owner] > 0
    binding = list(dict.fromkeys([*peak_in[short].tolist(), *peak_in[counted].tolist()]))
    cost = routing.cost + float(fleet.price @ (counts - routing.counts))
    peaks = {pool: float(traffic[pool]) for pool in np.flatnonzero(counts[: problem.pool_count]).tolist()}
    return Review(routing._replace(cost=cost, counts=counts.tolist()), peaks, binding, bool(short.any()), fits)


def heed(style: Style, binding: list[int]) -> None:
    """The busiest stays first. Where there are too many, those that have not bound for longest go."""
    style.periods = list(dict.fromkeys([style.periods[0], *binding, *style.periods]))[
        : max(MOST_ACTIVE, len(binding) + 1)
    ]
