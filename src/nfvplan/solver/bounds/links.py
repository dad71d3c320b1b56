"""The links' part of the Lagrangian subproblem: a toll on each direction, which pays for modules and waiting."""

from typing import NamedTuple

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import free_room, module_links
from nfvplan.jit.arrays import Floats, Ints

FULLEST_AT_FIRST = 0.6


class Purchases(NamedTuple):
    value: float
    money: float
    excess: Floats  # by narrow arc, as a share of its `unit`


class LinkChoice:
    """A multiplier is the toll on a whole `unit` of a `narrow` arc."""

    def __init__(self, problem: Problem) -> None:
        self.network = network = problem.network
        self._free, self._step = free_room(network), network.module_bandwidth * network.usable
        self.narrow = np.flatnonzero(np.isfinite(self._free) & (self._free + self._step > 0))
        self.unit = (self._free + self._step)[self.narrow]
        self._links = links = np.intersect1d(module_links(network), self.narrow)
        self._two_way = network.reverse[links] >= 0
        self._other = np.where(self._two_way, network.reverse[links], links)
        useful = np.ceil(most_link_load(problem) / self._step[links])
        self._most, self._endless = (
            np.minimum(network.most_modules[links], useful),
            network.most_modules[links] >= useful,
        )

        self._queued, self._wait_price = _wait_prices(problem)

    def tolls(self, multipliers: Floats) -> Floats:
        tolls = np.zeros(len(self._free))
        tolls[self.narrow] = multipliers / self.unit
        return tolls

    def tolls_for(self, load: Floats) -> Floats:
        """The multipliers at which each queue would sell this load, or a high share of its bandwidth."""
        tolls, busy = np.zeros(len(self._free)), load[self._queued] / self.network.bandwidth[self._queued]
        tolls[self._queued] = self._wait_price * (1 / (1 - np.minimum(busy, FULLEST_AT_FIRST)) ** 2 - 1)
        return np.asarray(tolls[self.narrow] * self.unit)

    def _earnings(self, tolls: Floats) -> Floats:
        return np.asarray((tolls[self._links] + tolls[self._other] * self._two_way) * self._step[self._links])

    def restrain(self, multipliers: Floats, money_weight: float) -> None:
        """Where modules never run out, tolls above their price can only lower the bound."""
        price = money_weight * self.network.module_price[self._links]
        earnings, factors = self._earnings(self.tolls(multipliers)), np.ones(len(self._free))
        dear = self._endless & (earnings > price)
        factors[self._links[dear]] = factors[self._other[dear]] = price[dear] / earnings[dear]
        multipliers *= factors[self.narrow]

    def solve(self, tolls: Floats, money_weight: float, load: Floats) -> Purchases:
        """At the toll where modules just break even, it takes as many as the load needs."""
        links, price = self._links, self.network.module_price[self._links]
        gain = self._earnings(tolls) - money_weight * price
        needed = (np.maximum(load[links], load[self._other]) - self._free[links]) / self._step[links]
        even = np.abs(gain) <= 1e-9 * money_weight * price
        modules, room = np.where(even, np.clip(needed, 0, self._most), self._most * (gain > 0)), self._free.copy()
        room[links] = room[self._other] = room[links] + modules * self._step[links]
        queued, bandwidth, sold = self._queued, self.network.bandwidth[self._queued], self._free.copy()
        best = bandwidth * (1 - 1 / np.sqrt(1 + tolls[queued] / self._wait_price))
        room[queued] = sold[queued] = np.minimum(best, sold[queued])
        waiting = self._wait_price @ (sold[queued] ** 2 / (bandwidth - sold[queued]))
        value = waiting - np.maximum(0, gain) @ self._most - tolls[self.narrow] @ sold[self.narrow]
        return Purchases(float(value), float(modules @ price), (load - room)[self.narrow] / self.unit)


def _wait_prices(problem: Problem) -> tuple[Ints, Floats]:
    """The arcs whose waiting counts. At a load x, it adds at least the price times x² / (bandwidth - x)."""
    network, flows = problem.network, problem.flows
    traffic = flows.traffic * problem.chains.factor.max(initial=1.0)
    # Return traffic loads a link, but its own waiting does not count.
    per_mbps = 0.0 if flows.back.any() else (flows.rate[traffic > 0] / traffic[traffic > 0]).min(initial=np.inf)
    weight = problem.rules.latency_weight / flows.total_rate * (per_mbps if np.isfinite(per_mbps) else 0.0)
    fixed = np.isfinite(network.bandwidth) & (network.room > 0) & (network.most_modules == 0)
    arcs = np.flatnonzero(fixed & (weight * network.queue_weight > 0))
    return arcs, weight * network.queue_weight[arcs] * network.packet_size / network.bandwidth[arcs]


def most_link_load(problem: Problem) -> float:
    """That the flows can put on one arc, if no leg passes it twice."""
    chains, flows = problem.chains, problem.flows
    legs = chains.length[flows.chain] + 1
    return float(legs @ (flows.traffic * chains.factor.max(initial=1.0) + flows.back))
