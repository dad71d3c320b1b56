"""Loads by period. Every limit is first tested on the peaks, which is exact for a limit on one load."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from nfvplan.checker.delays import link_delay, pool_delay
from nfvplan.model.plan import Route
from nfvplan.model.resolved import FlowSpec, Resolved

if TYPE_CHECKING:
    from nfvplan.checker.audit import Audit

Pair = tuple[str, str]
TABLES = ("pool_traffic", "pool_rate", "link_load")


class Courses:
    """For each of an audit's tables, and link or pool: what routes bring to it, as an array by period."""

    def __init__(self, resolved: Resolved) -> None:
        self.resolved, self.tables = resolved, {name: defaultdict[Pair, Any](float) for name in TABLES}

    def add(self, route: Route) -> None:
        volumes, (pool_traffic, pool_rate, link_load) = self.resolved.volumes, self.tables.values()
        row = volumes.row[route.demand, route.branch]
        traffic, rate, back = (table[row] * route.share for table in (volumes.traffic, volumes.rate, volumes.back))
        returns = back.any()
        for position, leg in enumerate(route.legs):
            for hop in pairwise(leg):
                link_load[hop] += traffic
                if returns:
                    link_load[hop[::-1]] += back
            for name in route.functions[position : position + 1]:
                pool_traffic[name, leg[-1]] += traffic + back
                pool_rate[name, leg[-1]] += rate
                traffic = traffic * self.resolved.blueprints[name].function.scale

    def above_mean(self, table: str, key: Pair) -> float:
        return float(course.max() - course.mean()) if (course := self.tables[table].get(key)) is not None else 0.0


def subject_of(table: str, key: Pair) -> str:
    return f"link {key[0]} → {key[1]}" if table == "link_load" else f"pool {key[0]} at {key[1]}"


def note_peak(audit: "Audit", table: str, key: Pair, course: Any) -> float:
    audit.peak_period[subject_of(table, key), table == "pool_rate"] = period = int(course.argmax())
    return max(0.0, float(course[period]))


def take_peaks(audit: "Audit") -> None:
    for name, table in audit.courses.tables.items() if audit.courses else ():
        getattr(audit, name).update({key: note_peak(audit, name, key, course) for key, course in table.items()})


def binding_periods(audit: "Audit") -> list[str]:
    """By how many pools, and links with modules, have their peak in each."""
    counts = Counter[int]()
    for pool in audit.pools:
        function = audit.resolved.blueprints[pool[0]].function
        for by_rate, limit in enumerate((function.throughput or function.resources_per_mbps, function.service_rate)):
            if limit and (key := (subject_of("", pool), bool(by_rate))) in audit.peak_period:
                counts[audit.peak_period[key]] += 1
    for ends in audit.modules:
        hop = max((ends, ends[::-1]), key=lambda way: audit.link_load.get(way, 0.0))
        if (key := (subject_of("link_load", hop), False)) in audit.peak_period:
            counts[audit.peak_period[key]] += 1
    return [audit.scenario.periods[period] for period, _ in counts.most_common()]


def mean_latency(audit: "Audit", routes: list[tuple[Route, FlowSpec]]) -> float:
    """Over all requests of all periods."""
    assert audit.courses is not None
    resolved, (_, pool_rate, link_load) = audit.resolved, audit.courses.tables.values()
    volumes, requests, total, weighted = resolved.volumes, defaultdict[Pair, Any](float), 0.0, 0.0
    for route, _ in routes:
        rate = volumes.rate[volumes.row[route.demand, route.branch]] * route.share
        total += rate.sum()
        for hop in (hop for leg in route.legs for hop in pairwise(leg)):
            requests[hop] += rate
    for hop, rates in requests.items():
        link, bandwidth, fixed = resolved.links[hop], audit.bandwidth(hop), audit.link_load[hop] - link_load[hop].max()
        if link.queue == "none":
            weighted += link.latency * rates.sum()
            continue
        loads = zip(rates.tolist(), (link_load[hop] + fixed).tolist(), strict=True)
        weighted += sum(
            rate * link_delay(link, bandwidth, load, audit.scenario.packet_size).mean for rate, load in loads if rate
        )
    for pool, rates in pool_rate.items():
        function, speed = resolved.blueprints[pool[0]].function, resolved.sites[pool[1]].speed_factor
        if function.service_rate is None:
            weighted += function.delay * rates.sum()
            continue
        working = max(1, audit.pools[pool] - audit.spares(pool))
        weighted += sum(rate * pool_delay(function, speed, working, rate).mean for rate in rates.tolist() if rate)
    return float(weighted / total) if total else 0.0
