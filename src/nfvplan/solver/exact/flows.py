"""The routes of the exact model: a flow through one copy of the network for each state of its chain."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nfvplan.core.problem.flows import turns_of
from nfvplan.core.problem.network import step_back
from nfvplan.core.problem.site_sets import distances_of, includes, sites_of
from nfvplan.core.solution import Way
from nfvplan.jit.arrays import Flags, Floats
from nfvplan.solver.exact.linear import ONE, Terms, ones, times
from nfvplan.solver.exact.pools import PoolPart

Cell = tuple[int, int]  # a state and a site
MOST_LISTED_STEPS = 30_000


class Hop(NamedTuple):
    step: int
    to: Cell
    traffic: float
    delay: float
    position: int = 0  # in the chain, for a pool


@dataclass(eq=False)
class Journey:
    """What one latency limit covers: each step, with a variable that is 1 if the journey passes it."""

    flow: int
    idle_delay: Terms
    passes: list[tuple[int, int]] = field(default_factory=list)


class FlowPart:
    def __init__(self, pools: PoolPart, allowed: Flags, strengthen: bool) -> None:
        self.pools, self.totals, self.problem, self.model = pools, pools.totals, pools.problem, pools.model
        self.allowed, self.strengthen = allowed, strengthen
        self.journeys: list[Journey] = []
        self.uses: dict[int, list[tuple[Hop, int]]] = {}  # by flow, each hop with its variable
        self.graphs: dict[int, dict[Cell, list[tuple[Hop, int]]]] = {}
        self._listed: list[tuple[int, int, tuple[int, ...]]] = []  # a flow, its share's variable, and steps
        self._effort_left = MOST_LISTED_STEPS
        self._delays_from: dict[int, Floats] = {}

    def add(self, flow: int, only: list[int] | None = None) -> None:
        """With `only`, the flow may pass no other steps."""
        allowed = self.allowed if only is None else np.bincount(only, minlength=len(self.allowed)) > 0
        flows, hops = self.problem.flows, self._hops(flow, allowed)
        # A flow model limits only the mean of a split flow's routes, so they are listed where that is cheap.
        if flows.split[flow] and math.isfinite(flows.limit[flow]):
            routes = [route for cell in self._starts(flow) for route in self._routes(flow, hops, cell, [], 0.0, {cell})]
            if self._effort_left > 0:
                self._add_listed(flow, routes)
                return
        self._add_graph(flow, hops)

    def _taken(self, flow: int) -> int:
        return self.totals.taken.get(self.problem.flow_specs[flow].demand.name, ONE)

    def _starts(self, flow: int) -> list[Cell]:
        flows = self.problem.flows
        state = int(self.problem.chains.first_state[flows.chain[flow]])
        return [(state, site) for site in sites_of(flows.sets, flows.source[flow]).tolist()]

    def _is_end(self, flow: int, cell: Cell) -> bool:
        flows = self.problem.flows
        last = self.problem.chains.first_state[flows.chain[flow] + 1] - 1
        return bool(cell[0] == last and includes(flows.sets, flows.target[flow], cell[1]))

    def _hops(self, flow: int, allowed: Flags) -> dict[Cell, list[Hop]]:
        """What leaves each cell that the flow can pass within its limit."""
        problem, network, chains = self.problem, self.problem.network, self.problem.chains
        flows, starts, first = problem.flows, set(self._starts(flow)), chains.first_state[problem.flows.chain[flow]]
        source, traffic, back = flows.source[flow], flows.traffic[flow], flows.back[flow]
        if source not in self._delays_from:
            self._delays_from[source] = distances_of(network, flows.sets, network.idle_delay, flows.source[[flow]])[0]
        before, after = self._delays_from[source], problem.guide.delay[problem.guide.row[flow]]
        slack = min(problem.flows.limit[flow], 1e300) - chains.delay_ahead[first]
        in_time = before[network.tail] + network.idle_delay + after[network.head] <= slack + 1e-9
        arcs = np.flatnonzero(in_time & allowed[problem.pool_count :] & ((network.opposite >= 0) | (back == 0)))
        links = list(
            zip(
                *(
                    figure.tolist()
                    for figure in (arcs, network.tail[arcs], network.head[arcs], network.idle_delay[arcs])
                ),
                strict=True,
            )
        )
        hops: dict[Cell, list[Hop]] = defaultdict(list)
        for state in range(first, chains.first_state[problem.flows.chain[flow] + 1]):
            load = float(traffic * chains.factor[state])
            for arc, tail, head, delay in links:
                if not self._is_end(flow, (state, tail)) and (state, head) not in starts:
                    hops[state, tail].append(Hop(problem.pool_count + arc, (state, head), load, delay))
        region = sites_of(flows.sets, flows.region[flow])
        for state, turn in turns_of(chains, problem.flows.chain[flow]):
            for site in region[(before + after)[region] <= slack + 1e-9].tolist():
                if allowed[pool := int(chains.function[turn]) * problem.site_count + site]:
                    load, to = float(traffic * chains.factor[state] + back), (int(chains.next_state[turn]), site)
                    hops[state, site].append(Hop(pool, to, load, problem.pools.idle_delay[pool], chains.position[turn]))
        return hops

    def _load(self, flow: int, uses: list[tuple[Hop, int]]) -> Terms:
        """Adds the flow to its links and pools, and returns its idle delay."""
        problem, rate = self.problem, self.problem.flows.rate[flow]
        self.uses[flow] = uses
        stops: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        for hop, variable in uses:
            self.totals.traffic[hop.step].append((variable, hop.traffic))
            self.totals.rate[hop.step].append((variable, rate))
            if hop.step < problem.pool_count:
                stops[hop.step, hop.position].append((variable, hop.traffic))
            elif back := problem.flows.back[flow]:
                self.totals.traffic[step_back(problem.network, problem.pool_count, hop.step)].append((variable, back))
        for (pool, _), entering in stops.items():
            most = 1.0
            if (
                self.strengthen
                and (least := min(traffic for _, traffic in entering)) > problem.pools.most_traffic[pool]
            ):
                most = problem.pools.most_traffic[pool] / least
            self.model.at_most([*ones(variable for variable, _ in entering), (self.pools.opened(pool), -most)], 0)
            if self.pools.loaded(pool) != self.pools.opened(pool):
                loading = ones(variable for variable, traffic in entering if traffic or rate)
                self.model.at_most([*loading, (self.pools.loaded(pool), -1)], 0)
        delay = [(variable, hop.delay) for hop, variable in uses]
        self.totals.latency += times(delay, rate / problem.flows.total_rate)
        return delay

    def _add_graph(self, flow: int, hops: dict[Cell, list[Hop]]) -> None:
        whole = not self.problem.flows.split[flow]
        graph = {cell: [(hop, self.model.variable(1, whole)) for hop in leaving] for cell, leaving in hops.items()}
        starts, taken = self._starts(flow), self._taken(flow)
        shares = [taken] if len(starts) == 1 else [self.model.variable(1, whole) for _ in starts]
        if len(starts) > 1:
            self.model.equal([*ones(shares), (taken, -1)], 0)
        balance: dict[Cell, Terms] = defaultdict(
            list, {cell: [(one, 1.0)] for cell, one in zip(starts, shares, strict=True)}
        )
        for cell, leaving in graph.items():
            for hop, variable in leaving:
                balance[cell].append((variable, -1))
                balance[hop.to].append((variable, 1))
        for cell, terms in balance.items():
            if not self._is_end(flow, cell):
                self.model.equal(terms, 0)
        uses = [use for leaving in graph.values() for use in leaving]
        delay = self._load(flow, uses)
        self.model.within(delay, self.problem.flows.limit[flow])
        self.graphs[flow] = graph
        if whole:
            self.journeys.append(Journey(flow, delay, [(hop.step, variable) for hop, variable in uses]))

    def _routes(
        self,
        flow: int,
        hops: dict[Cell, list[Hop]],
        cell: Cell,
        route: list[Hop],
        delay: float,
        seen: set[Cell],
    ) -> Iterator[list[Hop]]:
        self._effort_left -= 1
        ahead = (
            self.problem.chains.delay_ahead[cell[0]] + self.problem.guide.delay[self.problem.guide.row[flow], cell[1]]
        )
        if len(route) > 200:
            self._effort_left = 0
        if self._effort_left <= 0 or delay + ahead > self.problem.flows.limit[flow]:
            return
        if self._is_end(flow, cell):
            self._effort_left -= len(route)
            yield route
        for hop in hops.get(cell, ()):
            if hop.to not in seen:
                yield from self._routes(flow, hops, hop.to, [*route, hop], delay + hop.delay, seen | {hop.to})

    def _add_listed(self, flow: int, routes: list[list[Hop]]) -> None:
        shares = [self.model.variable(1) for _ in routes]
        self.model.equal([*ones(shares), (self._taken(flow), -1)], 0)
        self._load(flow, [(hop, share) for route, share in zip(routes, shares, strict=True) for hop in route])
        for route, share in zip(routes, shares, strict=True):
            self._listed.append((flow, share, tuple(hop.step for hop in route)))
            idle_delay = [(ONE, sum(hop.delay for hop in route))]
            self.journeys.append(Journey(flow, idle_delay, [(hop.step, share) for hop in route]))

    def ways(self, values: Floats) -> list[Way]:
        found: dict[int, list[tuple[float, tuple[int, ...]]]] = defaultdict(list)
        for flow, variable, steps in self._listed:
            if values[variable] > 1e-7:
                found[flow].append((values[variable], steps))
        left = values.copy()
        for flow, graph in self.graphs.items():
            while (
                sum(share for share, _ in found[flow]) < 1 - 1e-7
                and (path := self._path(flow, graph, left)) is not None
            ):
                share = min((left[variable] for _, variable in path), default=1.0)
                left[[variable for _, variable in path]] -= share
                found[flow].append((share, tuple(hop.step for hop, _ in path)))
                if not self.problem.flows.split[flow]:
                    break
        sums = {flow: sum(share for share, _ in routes) for flow, routes in found.items()}
        return [
            Way(flow, float(share / sums[flow]), steps) for flow, routes in found.items() for share, steps in routes
        ]

    def _path(self, flow: int, graph: dict[Cell, list[tuple[Hop, int]]], left: Floats) -> list[tuple[Hop, int]] | None:
        least = 1e-7 if self.problem.flows.split[flow] else 0.5
        reached: dict[Cell, list[tuple[Hop, int]]] = {cell: [] for cell in self._starts(flow)}
        for cell in (frontier := list(reached)):
            if self._is_end(flow, cell):
                return reached[cell]
            for hop, variable in graph.get(cell, ()):
                if left[variable] > least and hop.to not in reached:
                    reached[hop.to] = [*reached[cell], (hop, variable)]
                    frontier.append(hop.to)
        return None
