"""One run of the search for backups, under a clock."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from nfvplan.core.problem.outages import Outage, Outages
from nfvplan.core.solution import Way
from nfvplan.jit.arrays import Ints
from nfvplan.solver.backups.annealing import ANNEAL, COMPLETE, RESTORE, work_on_backups
from nfvplan.solver.backups.setup import Ground, State, Style, domains_of, new_search, states_of
from nfvplan.solver.backups.state import NORMAL
from nfvplan.solver.timer import Timer

# Temperatures are shares of a typical instance's price.
FIRST_HEAT, LAST_HEAT = 0.08, 0.01
SITE_HEAT = 0.3  # at the outset, for a move that opens or closes a site
CHOOSING = 0.6  # the part of the schedule in which sites are chosen
SITE_MOVES, LATE_SITE_MOVES = 0.04, 0.008  # their share of all moves, then and afterwards
FIRST_STEEPNESS, LAST_STEEPNESS = 0.0, 0.3
FIRST_PENALTY = 3.0  # in the price of an instance and a site
SLICE = 0.02  # seconds between two looks at the clock
ITERATIONS_OF_A_MOVE = 5  # as `--iterations` counts them
COMPLETED_AT_ONCE = 200  # commodities

Steps = tuple[int, ...]


class Routing(NamedTuple):
    cost: float
    counts: list[int]  # by step
    normal: dict[int, Steps]  # by commodity
    backups: dict[tuple[Steps, Steps, frozenset[str]], dict[int, Steps]]  # by a state's key, and commodity


def key_of(state: State) -> tuple[Steps, Steps, frozenset[str]]:
    return state.sites, state.arcs, state.outages[0].failure.sites


class BackupSearch:
    def __init__(
        self,
        outages: Outages,
        ground: Ground,
        style: Style,
        random: np.random.Generator,
        timer: Timer,
    ) -> None:
        self.problem, self.random, self.timer = outages.problem, random, timer
        self.domains = domains_of(outages, style.domains)
        self.states = states_of(outages.all, self.domains)
        self.search = search = new_search(outages, self.states, self.domains, ground, style)
        fleet, problem = search.fleet, self.problem
        prices = fleet.price[fleet.most > 0]
        hosts = search.cost_weight * problem.inventory.cost.mean() / 4 if problem.pools_need_hosts else 0.0
        pooled = fleet.price[: problem.pool_count][problem.pools.most > 0]
        by_use = search.delay_weight.mean() * search.delay[0].mean()
        by_use += (
            search.cost_weight
            * search.size.mean()
            * (problem.network.unit_cost.sum() / max(1, len(problem.network.head)))
        )
        self.unit = max(
            float((pooled if len(pooled) else prices).sum() / max(1, len(pooled) or len(prices))) + hosts, by_use, 1e-12
        )
        self.least_penalty = fleet.penalty = FIRST_PENALTY * (
            max(self.unit, prices.max(initial=0.0)) + fleet.setup.max()
        )
        search.dearest_ahead = self.unit
        search.slight = 1e-5 * self.unit / (float(search.delay[0].mean()) or 1.0)
        self.excess, self.steepness = math.inf, FIRST_STEEPNESS

    def _work(self, task: int, amount: int) -> None:
        self.excess = work_on_backups(self.search, task, amount, self.steepness, int(self.random.integers(2**31)))

    def start(self, known: Routing | None = None) -> bool:
        """From the routes that are known, as far as they go. False if time or memory runs out."""
        search = self.search
        if known is not None:
            self.restore(known)
        while (done := search.completed) < len(search.flow):
            self._work(COMPLETE, COMPLETED_AT_ONCE)
            if search.completed == done or self.timer.interrupted:
                return False
        return True

    def restore(self, known: Routing) -> None:
        search = self.search
        entries = [(commodity, NORMAL, steps) for commodity, steps in known.normal.items()]
        for number, state in enumerate(self.states[1:], 1):
            entries += [(one, number, steps) for one, steps in known.backups.get(key_of(state), {}).items()]
        for at, (commodity, number, steps) in enumerate(entries):
            search.best_commodity[at], search.best_state[at], search.best_length[at] = commodity, number, len(steps)
            search.best_steps[at, : len(steps)] = steps
        search.best_count = len(entries)
        self._work(RESTORE, 0)

    def routing_from(self, ways: list[Way]) -> Routing:
        """Gives each commodity the way that its part of the flow lies on."""
        by_flow, normal, search = defaultdict(list), {}, self.search
        for way in (way for way in ways if len(way.steps) <= search.steps.shape[1]):
            if (
                search.delay[0, list(way.steps)].sum() <= self.problem.flows.limit[way.flow]
                and not self.problem.flows.normal[way.flow]
            ):
                by_flow[way.flow].append(way)
        firsts = np.searchsorted(search.flow, search.flow).tolist()
        for commodity, (flow, share) in enumerate(zip(search.flow.tolist(), search.share.tolist(), strict=True)):
            left = (commodity - firsts[commodity] + 0.5) * share
            for way in by_flow[flow]:
                if (left := left - way.share) < 0:
                    normal[commodity] = way.steps
                    break
        return Routing(math.inf, [], normal, {})

    def anneal(self, seconds: float, first: float = 0.0, last: float = 1.0, until_valid: bool = False) -> None:
        """Goes through a part of the schedule, which runs from 0 to 1."""
        search, timer, moves = self.search, self.timer, 1
        start = timer.now()
        while (spent := timer.now() - start) < seconds and timer.left() > 0:
            if until_valid and search.best_count:
                return
            progress = first + (last - first) * spent / seconds
            search.temperature = self.unit * FIRST_HEAT * (LAST_HEAT / FIRST_HEAT) ** progress
            choosing = max(0.0, 1 - progress / CHOOSING)
            search.site_temperature = max(search.temperature, SITE_HEAT * self.unit * choosing)
            search.site_moves = SITE_MOVES if choosing else LATE_SITE_MOVES
            self.steepness = FIRST_STEEPNESS + (LAST_STEEPNESS - FIRST_STEEPNESS) * progress
            self._work(ANNEAL, moves)
            timer.count(moves * ITERATIONS_OF_A_MOVE)
            penalty = search.fleet.penalty * (1.2 if self.excess else 0.95)
            search.fleet.penalty = min(1e4 * self.least_penalty, max(self.least_penalty, penalty))
            took = timer.now() - start - spent
            moves = max(1, min(2 * moves, int(moves * min(SLICE, seconds / 20) / max(took, 1e-6))))

    def current(self) -> Routing:
        """Even if it overloads something. What has no route is left out."""
        search = self.search
        on = np.flatnonzero(search.is_on[: search.entry_count] & (search.length[: search.entry_count] >= 0))
        columns = (search.commodity, search.state, search.length, search.steps)
        return self._routing(math.inf, search.fleet.count, [column[on] for column in columns])

    def best(self) -> Routing | None:
        search = self.search
        columns = (search.best_commodity, search.best_state, search.best_length, search.best_steps)
        kept = [column[: search.best_count] for column in columns]
        return self._routing(search.best_cost, search.best_counts, kept) if search.best_count else None

    def _routing(self, cost: float, counts: Ints, columns: list[Any]) -> Routing:
        routes: list[dict[int, Steps]] = [{} for _ in self.states]
        for commodity, state, length, steps in zip(*(column.tolist() for column in columns), strict=True):
            routes[state][commodity] = tuple(steps[:length])
        backups = {key_of(state): own for state, own in zip(self.states[1:], routes[1:], strict=True)}
        return Routing(cost, counts.tolist(), routes[NORMAL], backups)

    def unrouted(self) -> list[Outage]:
        """The failures in which some commodity has no route."""
        search, count = self.search, self.search.entry_count
        states = np.unique(search.state[:count][search.is_on[:count] & (search.length[:count] < 0)])
        return [outage for state in states.tolist() for outage in self.states[state].outages[:1]]

    def strained(self) -> list[Outage]:
        """The failures that add most to what is overloaded."""
        fleet = self.search.fleet
        over = fleet.excess[fleet.owner] > 0
        over[: fleet.pool_count] |= fleet.site_excess[fleet.pools.site] > 0
        states = np.unique(fleet.change[over, 0].argmax(axis=1))
        return [outage for state in states.tolist() for outage in self.states[state].outages[:1]]
