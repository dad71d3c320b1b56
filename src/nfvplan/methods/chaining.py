"""What JoraNFV and its two baselines share: chains placed one after another, a function at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice, permutations, product

import numpy as np

from nfvplan.core.problem.site_sets import ANYWHERE
from nfvplan.core.solution import Way
from nfvplan.jit.arrays import Floats, Ints
from nfvplan.methods.one_hop import ENOUGH, Hop, select_placements
from nfvplan.methods.ways import ShortestPaths, sized
from nfvplan.solver.incumbent import Incumbent

MOST_ORDERS = 720
MOST_SUBSETS = 2_000_000
MOST_SITES = 8  # for one function of one chain: the paper's MB


@dataclass(frozen=True, eq=False)
class Partial:
    """A chain placed up to some function. `sent` goes from the sites of `before` to `sites`."""

    before: "Partial | None"
    function: int
    sites: Ints
    sent: Floats
    leaving: Floats  # the traffic, by site of `sites`
    traffic: Floats  # by function and site, with that of earlier chains
    cost: float


class Request:
    """One flow, in one order of its functions."""

    def __init__(
        self, incumbent: Incumbent, paths: ShortestPaths, flow: int, order: list[int], traffic: Floats
    ) -> None:
        self.incumbent, self.problem, self.paths, self.flow, self.order = (
            incumbent,
            incumbent.problem,
            paths,
            flow,
            order,
        )
        flows = self.problem.flows
        self.most_sites = MOST_SITES if flows.split[flow] else 1
        # A demand of no traffic still needs a route.
        self.start = Partial(
            None,
            ANYWHERE,
            flows.source[[flow]],
            np.zeros(0),
            np.maximum(flows.traffic[[flow]], 1e-8),
            traffic,
            0.0,
        )
        self.onward = self.problem.guide.cost[self.problem.guide.row[flow]]

    def _instances(self, traffic: Floats) -> Floats:
        return np.asarray(
            np.maximum(traffic > 0, np.ceil(traffic / self.problem.pools.throughput.reshape(traffic.shape) - 1e-9))
        )

    def offers(self, partial: Partial, position: int) -> tuple[Floats, Floats, Floats]:
        """For the next function, by site: the cost per Mbps from each source, the cost to open, and the room."""
        problem, pools, function = self.problem, self.problem.pools, self.order[position]
        here, instances = (
            slice(function * problem.site_count, (function + 1) * problem.site_count),
            self._instances(partial.traffic),
        )
        free = problem.inventory.site_capacity - instances.T @ pools.size - partial.traffic.T @ pools.per_mbps
        size, use, running = pools.size[function], pools.per_mbps[function], instances[function]
        more = np.minimum(
            np.floor(np.min(free[:, size > 0] / size[size > 0], axis=1, initial=1e9)),
            pools.most[here] - running,
        )
        room = np.where(
            running + more > 0,
            (running + more) * np.minimum(pools.throughput[here], 1e100) - partial.traffic[function],
            0,
        )
        room = np.minimum(
            room,
            np.min((free - np.outer(running == 0, size))[:, use > 0] / use[use > 0], axis=1, initial=np.inf),
        )
        unit_cost = np.array([self.paths.lengths(site) for site in partial.sites.tolist()]) + pools.unit_cost[here]
        if position + 1 == len(self.order):
            unit_cost = unit_cost + np.where(
                np.isinf(self.onward), np.inf, pools.scale[function] * np.minimum(self.onward, 1e100)
            )
        # A running instance is scaled up at no capital cost.
        opening = (running == 0) * pools.price[here] + ~instances.any(axis=0) * problem.rules.setup_cost
        return unit_cost, opening, np.maximum(0, room)

    def extended(self, partial: Partial, position: int, sites: Ints, sent: Floats, cost: float) -> Partial:
        function, used = self.order[position], sent.sum(axis=0) > ENOUGH
        sites, sent, traffic = sites[used], sent[:, used], partial.traffic.copy()
        traffic[function, sites] += sent.sum(axis=0)
        leaving = np.maximum(1e-8, sent.sum(axis=0) * self.problem.pools.scale[function])
        return Partial(partial, function, sites, sent, leaving, traffic, partial.cost + cost)

    def placements(
        self, partial: Partial, position: int, size: int, keep: int, among: Ints | None = None
    ) -> list[Partial]:
        """The `keep` cheapest ways to run the next function at `size` sites, each scheduled by the one-hop LP."""
        unit_cost, opening, room = self.offers(partial, position)
        sites = np.flatnonzero(room > ENOUGH) if among is None else among
        sites = sites[np.argsort(unit_cost[:, sites].min(axis=0), kind="stable")]
        if len(sites) < size or np.sort(room[sites])[-size:].sum() < partial.leaving.sum() - ENOUGH:
            return []
        sources = len(partial.sites)
        hop = Hop(supply=partial.leaving, unit_cost=unit_cost[:, sites], opening=opening[sites], room=room[sites])
        hop.size, hop.most_subsets = size, MOST_SUBSETS
        hop.subset, hop.spare, hop.reach = np.zeros(size, np.int64), np.zeros(size), np.zeros(size)
        hop.sent, hop.via = np.zeros((sources, size)), np.zeros((size, 2), np.int64)
        hop.best_cost, hop.best_subset, hop.best_sent = (
            np.full(keep, np.inf),
            np.zeros((keep, size), np.int64),
            np.zeros((keep, sources, size)),
        )
        select_placements(hop)
        found = zip(hop.best_subset, hop.best_sent, hop.best_cost, strict=True)
        return [
            self.extended(partial, position, sites[subset.astype(int)], sent, cost)
            for subset, sent, cost in found
            if cost < np.inf
        ]

    def ways(self, last: Partial) -> list[Way]:
        """Peels routes off the schedule, one at a time."""
        stages: list[Partial] = []
        while last.before is not None:
            stages, last = [last, *stages], last.before
        shares, ways, target = (
            [stage.sent / stage.sent.sum() for stage in stages],
            list[Way](),
            self.problem.flows.target[self.flow],
        )
        while sum(way.share for way in ways) < 1 - 1e-7:
            row, site, steps, cells = 0, int(self.start.sites[0]), list[int](), []
            for stage, share in zip(stages, shares, strict=True):
                cells.append((row, row := int(share[row].argmax())))
                there = int(stage.sites[row])
                steps, site = (
                    [
                        *steps,
                        *self.paths.steps(site, there),
                        stage.function * self.problem.site_count + there,
                    ],
                    there,
                )
            part = min((share[cell] for share, cell in zip(shares, cells, strict=True)), default=1.0)
            if part <= 0:
                break
            for share, cell in zip(shares, cells, strict=True):
                share[cell] -= part
            ways.append(
                Way(
                    self.flow,
                    float(part),
                    (*steps, *([] if target == ANYWHERE else self.paths.steps(site, target))),
                )
            )
        return ways


def place_chains(incumbent: Incumbent, place: Callable[[Request], Partial | None]) -> None:
    """Places the flows as they are listed, each in the cheapest of the orders that its chain allows."""
    problem, ways = incumbent.problem, list[Way]()
    incumbent.prepare([select_placements])
    paths = ShortestPaths(problem, problem.network.unit_cost + 1e-12 * problem.network.latency)
    traffic = np.zeros((len(problem.pool_functions), problem.site_count))
    for flow, spec in enumerate(problem.flow_specs):
        placed = []
        for stages in islice(product(*map(permutations, spec.stages)), MOST_ORDERS):
            request = Request(
                incumbent,
                paths,
                flow,
                [problem.pool_functions.index(name) for stage in stages for name in stage],
                traffic,
            )
            if (
                incumbent.remaining() > 0
                and np.isfinite(request.onward[request.start.sites[0]])
                and (last := place(request))
            ):
                placed.append((last, request))
        if not placed:
            incumbent.reason = f"Found no place for {spec.demand.name}" + (
                "." if incumbent.remaining() > 0 else " in the time given."
            )
            return
        last, request = min(placed, key=lambda pair: pair[0].cost)
        ways, traffic = ways + request.ways(last), last.traffic
    incumbent.offer(sized(problem, ways))
