"""Puts a plan's delays to the test, in a simulation of its queues."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from nfvplan.checker.audit import Audit
from nfvplan.checker.delays import Delay, in_a_row
from nfvplan.checker.loads import delays_on
from nfvplan.checker.plan import audit_plan
from nfvplan.model.errors import InputError
from nfvplan.model.plan import Plan, Route
from nfvplan.study.growth import breaking_points, grown
from nfvplan.study.queueing import Simulation, Station, Stream

Row = dict[str, Any]
BATCHES, STUDENT = 20, 2.093  # the 97.5th percentile of t, for that many batch means
WARM_UP = 0.1  # the share of each stream's times that is dropped
PRECISION = 0.01  # it ends once each interval is within this share of its mean
FEWEST = 20_000  # requests of a simulation, before its intervals are trusted
MOST_PACKETS_PER_REQUEST = 4  # a link with more is simulated apart, on its own clock
MOST_SERVERS = 1_000_000


def stress_plan(
    base: Audit, plan: Plan, load: float, time_limit: float, seed: int, on_progress: Callable[[float], None]
) -> Row:
    if not (0 < load <= 1000 and 0 < time_limit < math.inf):
        raise InputError("give a load above 0 and up to 1000, such as 1.2, and a time limit above 0")
    if not plan.routes:
        raise InputError("the plan has no routes, so no queues to simulate; give one with demands")
    started, bare = time.monotonic(), plan.model_copy(update={"failed": [], "left_out": []})
    breaks = breaking_points(base, bare, load)
    model = _Model(audit_plan(grown(base.resolved, load), bare)[0], plan.routes, seed)
    requests, end, converged = 500, started + time_limit - 1e-4 * len(plan.routes), not model.simulations
    while not converged and time.monotonic() < end:
        for done in range(0, requests, 500):
            for simulation in model.simulations:
                simulation.advance(500)
            if done % 5000 == 0:
                on_progress(time.monotonic() - started)
            if time.monotonic() > end:
                break
        converged = requests >= FEWEST and all(map(_is_precise, map(model.row, model.sampled)))
        requests = math.ceil(1.5 * requests)
    rows = [model.row(name) for name in model.routes]
    return {"load": load, "converged": converged, "demands": rows, "breaks": breaks}


def _is_precise(row: Row) -> bool:
    return bool(row["overloaded"] or (row["mean"] is not None and row["interval"] <= PRECISION * row["mean"]))


class _Model:
    """Fixed delays hold no request up, so they are left out of the simulation and added to its times."""

    def __init__(self, audit: Audit, routes: list[Route], seed: int) -> None:
        self.audit, self.resolved, self.stations = audit, audit.resolved, dict[Any, Station]()
        self.routes: dict[str, list[tuple[float, float, list[Delay], Stream]]] = defaultdict(list)
        self.requests = defaultdict[Any, float](float)  # per ms, by link
        rates = [self.resolved.flow_specs[one.demand, one.branch].rate * one.share / 1000 for one in routes]
        for route, rate in zip(routes, rates, strict=True):
            for hop in (hop for leg in route.legs for hop in pairwise(leg)):
                self.requests[hop] += rate
        streams: list[Stream] = []
        for route, rate, usage in zip(routes, rates, audit.verdict.route_latencies, strict=True):
            fixed, stops = self._stops(route)
            stream = Stream(rate, stops if usage.used < math.inf else [])
            chain = self.resolved.flow_specs[route.demand, 0].demand.chain
            weight = route.share * self.resolved.branches[chain][route.branch][0]
            self.routes[route.demand].append((weight, fixed, delays_on(audit, route), stream))
            streams.append(stream)
        streams = [stream for stream in streams if stream.stops]
        self.sampled = [name for name, parts in self.routes.items() if any(part[3].stops for part in parts)]
        apart = [Simulation([one.alone], seed + n) for n, one in enumerate(self.stations.values()) if one.alone]
        groups = _groups(streams + self._other_traffic(streams))
        self.simulations = apart + [Simulation(group, seed - 1 - n) for n, group in enumerate(groups)]

    def _stops(self, route: Route) -> tuple[float, list[tuple[Station, float]]]:
        resolved, audit, fixed, stops = self.resolved, self.audit, 0.0, []
        for position, leg in enumerate(route.legs):
            for hop in pairwise(leg):
                fixed += (link := resolved.links[hop]).latency
                if link.queue != "none":
                    if hop not in self.stations:
                        self.stations[hop] = station = Station(self._sending(audit.bandwidth(hop)), kind=link.queue)
                        if self._packets(hop) > MOST_PACKETS_PER_REQUEST * self.requests[hop]:
                            station.alone = Stream(self._packets(hop), [(station, 1.0)])
                    stops.append((self.stations[hop], self._packets(hop) / (self.requests[hop] or math.inf)))
            for name in route.functions[position : position + 1]:
                fixed += (function := resolved.blueprints[name].function).delay
                if function.service_rate is not None:
                    if (key := ("pool", name, leg[-1])) not in self.stations:
                        service = 1000 / function.service_rate / resolved.sites[leg[-1]].speed_factor
                        working = audit.pools[key[1:]] - audit.spares(key[1:])
                        self.stations[key] = Station(service, min(MOST_SERVERS, working), function.queue)
                    stops.append((self.stations[key], 1.0))
        return fixed, stops

    def _sending(self, megabits_per_second: float) -> float:
        return self.resolved.scenario.packet_size * 8 / (megabits_per_second * 1000)

    def _packets(self, hop: Any) -> float:
        return 1 / self._sending(load) if (load := self.audit.link_load[hop]) else 0.0

    def _other_traffic(self, streams: list[Stream]) -> list[Stream]:
        """The load on each station that no simulated request brings: further packets, and overloaded demands."""
        brought: dict[Station, float] = defaultdict(float)
        for stream in streams:
            for station, chance in stream.stops:
                brought[station] += stream.rate * min(1.0, chance)
        others = []
        for key, station in self.stations.items():
            whole = self.audit.pool_rate[key[1:]] / 1000 if len(key) == 3 else self._packets(key)
            if station in brought and station.alone is None and whole > brought[station] * (1 + 1e-9):
                others.append(Stream(whole - brought[station], [(station, 1.0)], None))
        return others

    def row(self, name: str) -> Row:
        parts, limit = self.routes[name], self.resolved.flow_specs[name, 0].max_latency
        percentile = self.resolved.flow_specs[name, 0].demand.percentile
        weights = np.array([part[0] for part in parts]) / sum(part[0] for part in parts)
        formula = sum(weight * in_a_row(part[2], None) for weight, part in zip(weights, parts, strict=True) if weight)
        row: Row = {"demand": name, "limit": limit if limit < math.inf else None, "overloaded": math.isinf(formula)}
        row |= dict.fromkeys(("formula", "mean", "interval", "p95", "p99", "formula_p95", "formula_p99"))
        row |= {"percentile": percentile, "formula_at_percentile": None, "at_percentile": None, "samples": 0}
        if row["overloaded"]:
            return row
        row["formula"] = float(formula)
        for key, level in (("formula_p95", 95), ("formula_p99", 99), ("formula_at_percentile", percentile)):
            row[key] = level and max(in_a_row(part[2], level) for part in parts)  # each route must keep a limit
        times = [fixed + _settled(stream) for _, fixed, _, stream in parts]
        if min(map(len, times)) < BATCHES:
            return row
        means = weights @ [[batch.mean() for batch in np.array_split(one, BATCHES)] for one in times]
        shares = np.concatenate(
            [np.full(len(one), weight / len(one)) for one, weight in zip(times, weights, strict=True)]
        )
        levels = [0.95, 0.99, (percentile or 0) / 100]
        tails = np.quantile(np.concatenate(times), levels, weights=shares, method="inverted_cdf")
        return row | {
            "mean": float(means.mean()),
            "interval": float(STUDENT * means.std(ddof=1) / math.sqrt(BATCHES)),
            "p95": float(tails[0]),
            "p99": float(tails[1]),
            "at_percentile": percentile and float(tails[2]),
            "samples": sum(len(part[3].times or ()) for part in parts),
        }


def _settled(stream: Stream) -> Any:
    times = np.array(stream.times if stream.stops else [0.0] * 2 * BATCHES, float)
    return times[int(WARM_UP * len(times)) :]


def _groups(streams: list[Stream]) -> list[list[Stream]]:
    """Streams that share no station run on separate clocks. In each group, a light stream gets observers."""
    numbers: dict[Station, int] = {}
    pairs = [
        (row, len(streams) + numbers.setdefault(station, len(numbers)))
        for row, stream in enumerate(streams)
        for station, _ in stream.stops
        if station.alone is None
    ]
    size, groups = len(streams) + len(numbers), defaultdict(list)
    matrix = coo_array((np.ones(len(pairs)), np.reshape(pairs, (-1, 2)).T.astype(np.int32)), shape=(size, size))
    for stream, label in zip(streams, connected_components(matrix, directed=False)[1] if size else (), strict=False):
        groups[label].append(stream)
    for group in groups.values():
        least = 0.3 * sum(stream.rate for stream in group) / len(group) or 1.0
        for stream in (stream for stream in group if stream.rate < least and stream.times is not None):
            stream.stops = [(station, min(1.0, chance) * stream.rate / least) for station, chance in stream.stops]
            stream.rate = least
    return list(groups.values())
