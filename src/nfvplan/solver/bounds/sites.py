"""The sites' part of the Lagrangian subproblem: which sites open, with which hosts, and which of their pools run."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.fit import fewest_hosts, times_fitting
from nfvplan.core.problem.shapes import NO_SPREAD
from nfvplan.jit.arrays import Flags, Flags2, Floats, Floats2
from nfvplan.solver.bounds.floor import fewest_sites

WORTH_COUNTING = 0.85  # places are counted where some host has less than this share of what its room suggests
MOST_CELLS = 500_000  # kinds of deployed VM, times sites


class Opening(NamedTuple):
    value: float
    opened: Flags  # by site
    running: Flags2  # by function and site
    room: Floats2  # by site and resource: what the hosts that are paid for offer
    hosts: int
    money: float


class Room:
    """The resources and, after them, the places for each function that fit a host worse than its size suggests.

    A host of 16 cores has one place for a VM of 10, and any host has one for a function that is spread over hosts.
    """

    def __init__(self, problem: Problem) -> None:
        inventory, pools, places = problem.inventory, problem.pools, []
        functions = problem.pool_functions if inventory.cost.any() else []
        for function, shape in enumerate(problem.shapes[name] for name in functions):
            size = max(shape.sizes)
            whole = np.floor(in_parts := times_fitting(inventory.capacity, np.array(size)))
            whole = np.minimum(whole, 1) if shape.spread != NO_SPREAD else whole
            if np.any(whole < WORTH_COUNTING * in_parts):
                places.append((function, 1 if shape.spread != NO_SPREAD else shape.sizes.count(size), whole))
        self.added = len(places)
        self.size, self.per_mbps = self.padded(pools.size), self.padded(pools.per_mbps)
        self.of_host, self.quota = self.padded(inventory.capacity), self.padded(inventory.quota, np.inf)
        self.of_site = self.padded(inventory.site_capacity)
        for column, (function, taken, whole) in enumerate(places, len(inventory.resources)):
            self.size[function, column], self.of_host[:, column] = taken, whole
            self.of_site[:, column] = np.bincount(inventory.site, whole, problem.site_count)

    def padded(self, table: Floats2, value: float = 0.0) -> Floats2:
        return np.pad(table, ((0, 0), (0, self.added)), constant_values=value)


class SiteChoice:
    def __init__(self, problem: Problem, room: Room, setup: Floats) -> None:
        self.problem, self.setup, inventory = problem, setup, problem.inventory
        self.fewest = fewest_sites(problem)
        self.counts_hosts = bool(inventory.cost.any())
        limited = np.isfinite(room.of_site)
        by_host = limited & np.isinf(room.quota) & self.counts_hosts
        self._of_site = np.where(limited & ~by_host, room.of_site, 0.0)
        self._of_host = np.where(by_host[inventory.site], room.of_host, 0.0)
        self._needs = np.array([fewest_hosts(problem.shapes[name]) for name in problem.pool_functions], np.int64)
        self._rank = np.arange(len(inventory.site)) - inventory.first_host[inventory.site]
        self.decided = np.zeros(problem.site_count, np.int8)  # by a branch: 1 for a site in use, -1 for one that is not
        self._held = problem.pools.least.reshape(-1, problem.site_count) > 0  # pools that run already

    def solve(self, pools: Floats2, per_unit: Floats2, money_weight: float, per_host: float) -> Opening:
        """`pools` is what each pool adds if it runs. Each unit of room earns `per_unit`, and each host `per_host`."""
        inventory, rules = self.problem.inventory, self.problem.rules
        running, paid = (pools < 0) | self._held, np.zeros(len(inventory.site), bool)
        if self.counts_hosts:
            values, running, paid = self._with_hosts(pools, per_unit, money_weight, per_host)
        else:
            values = (pools * running).sum(axis=0)
        values = values + money_weight * self.setup - (per_unit * self._of_site).sum(axis=1)
        ranks = np.where(self._held.any(axis=0) | (self.decided > 0), -np.inf, values)
        allowed = rules.hosting[self.decided[rules.hosting] >= 0]
        best_first = allowed[np.argsort(ranks[allowed])]
        chosen = best_first[: int(min(rules.max_sites, max(self.fewest, int(np.sum(ranks[best_first] < 0)))))]
        opened = np.bincount(chosen, minlength=len(values)) > 0
        paid &= opened[inventory.site]
        room = self._of_site * opened[:, None]
        np.add.at(room, inventory.site[paid], self._of_host[paid])
        money = self.setup[chosen].sum() + inventory.cost[paid].sum()
        return Opening(float(values[chosen].sum()), opened, running & opened, room, int(paid.sum()), float(money))

    def _with_hosts(
        self, pools: Floats2, per_unit: Floats2, money_weight: float, per_host: float
    ) -> tuple[Floats, Flags2, Flags]:
        """A site takes each host that earns more than it costs, and the next cheapest that the rules need."""
        inventory, sites = self.problem.inventory, self.problem.site_count
        net = money_weight * inventory.cost - (per_unit[inventory.site] * self._of_host).sum(axis=1) - per_host
        rank = np.zeros(len(net), np.int64)
        rank[np.lexsort((net, inventory.site))] = self._rank
        best, fewest = np.full(sites, np.inf), np.ones(sites, np.int64)
        worth_running = (pools < 0) | self._held
        for count in sorted({1, *self._needs.tolist()}):
            values = np.bincount(inventory.site, net * ((rank < count) | (net < 0)), sites)
            values = values + (pools * worth_running)[self._needs <= count].sum(axis=0)
            better = (values < best) & (np.diff(inventory.first_host) >= count)
            better &= ~self._held[self._needs > count].any(axis=0)
            best[better], fewest[better] = values[better], count
        return best, worth_running & (self._needs[:, None] <= fewest), (rank < fewest[inventory.site]) | (net < 0)


class DeployedLoad:
    """Each deployed VM takes its room at the site where that is cheapest, of those where it fits."""

    def __init__(self, problem: Problem, room: Room) -> None:
        inventory, sites = problem.inventory, problem.site_count
        kinds = Counter(kind for one in problem.deployed for kind in zip(one.masks, one.shape.sizes, strict=True))
        common = [
            (kind, count) for kind, count in kinds.most_common(MOST_CELLS // sites) if inventory.fits_somewhere(*kind)
        ]
        self._sizes = np.reshape(
            [np.array(size) * count for (_, size), count in common], (len(common), len(inventory.resources))
        )
        self._sizes = room.padded(self._sizes)
        fitting = [np.bincount(inventory.site, inventory.fitting(*kind), sites) > 0 for kind, _ in common]
        self._barred = np.where(np.reshape(fitting, (len(common), sites)), 0.0, np.inf)

    def solve(self, per_unit: Floats2) -> Floats2:
        """The load, by site and resource."""
        load = np.zeros_like(per_unit)
        np.add.at(load, (self._sizes @ per_unit.T + self._barred).argmin(axis=1), self._sizes)
        return load
