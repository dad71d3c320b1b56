"""Pools and routes: is each demand carried whole, in a permitted order, along real links and in time?"""

import math
from collections import defaultdict
from itertools import pairwise

from nfvplan.checker.audit import Audit
from nfvplan.checker.delays import link_delay, pool_delay
from nfvplan.checker.verdict import Usage
from nfvplan.model.plan import TOLERANCE, Pool, Route
from nfvplan.model.resolved import FlowSpec

ROUTE_LATENCY = "a route's latency in ms"


def register_pools(audit: Audit, pools: list[Pool]) -> None:
    for pool in pools:
        subject = f"pool {pool.function} at {pool.site}"
        if pool.function not in audit.resolved.blueprints:
            audit.violate("unknown", subject, "the scenario has no such function")
        elif pool.site not in audit.resolved.sites:
            audit.violate("unknown", subject, "the scenario has no such site")
        elif (pool.function, pool.site) in audit.pools:
            audit.violate("duplicate", subject, "is listed twice")
        elif pool.instances < 1:
            audit.violate("instances", subject, "has no instance", pool.instances, 1)
        else:
            audit.pools[pool.function, pool.site] = pool.instances


def load_routes(audit: Audit, routes: list[Route]) -> list[tuple[Route, FlowSpec]]:
    """Adds each route's traffic to its links and pools, and returns the routes that can be followed."""
    shares = defaultdict(list)
    followed = []
    for route in routes:
        spec = audit.resolved.flow_specs.get((route.demand, route.branch))
        if spec is None:
            audit.violate("unknown", _subject(route.demand, route.branch), "is not in the scenario")
            continue
        shares[route.demand, route.branch].append(route.share)
        if fault := shape_fault(audit, route, spec):
            audit.violate(fault[0], _subject(route.demand, route.branch), fault[1])
            continue
        followed.append((route, spec))
        traffic = spec.traffic * route.share
        for position, leg in enumerate(route.legs):
            for hop in pairwise(leg):
                audit.link_load[hop] += traffic
            if position < len(route.functions):
                pool = route.functions[position], route.sites[position]
                audit.pool_traffic[pool] += traffic
                audit.pool_rate[pool] += spec.rate * route.share
                traffic *= audit.resolved.blueprints[pool[0]].function.scale
    for key, spec in audit.resolved.flow_specs.items():
        total = sum(shares[key])
        if abs(total - 1) > TOLERANCE:
            message = f"its routes' shares sum to {total:.7g}, not 1" if shares[key] else "has no route"
            audit.violate("share", _subject(*key), message, total, 1)
        if len(shares[key]) > 1 and not spec.demand.split:
            count = len(shares[key])
            audit.violate("split", _subject(*key), f"has {count} routes, but may not be split", count, 1)
    return followed


def _subject(demand: str, branch: int) -> str:
    return f"demand {demand}" + (f", branch {branch}" if branch else "")


def shape_fault(audit: Audit, route: Route, spec: FlowSpec) -> tuple[str, str] | None:
    remaining = route.functions
    for stage in spec.stages:
        if sorted(remaining[: len(stage)]) != sorted(stage):
            return "order", f"{route.functions} is not an order of functions that its chain allows"
        remaining = remaining[len(stage) :]
    if remaining:
        return "order", f"{remaining} come after the end of its chain"
    if len(route.sites) != len(route.functions):
        return "path", f"names {len(route.sites)} sites for {len(route.functions)} functions"
    for pool in zip(route.functions, route.sites, strict=True):
        if pool not in audit.pools:
            return "pool", f"uses {pool[0]} at {pool[1]}, where the plan has no such pool"
    demand = spec.demand
    stops = [demand.source, *route.sites] + ([] if demand.target is None else [demand.target])
    if len(route.legs) != len(stops) - 1:
        return "path", f"has {len(route.legs)} legs, but needs {len(stops) - 1}"
    for leg, (start, end) in zip(route.legs, pairwise(stops), strict=True):
        if not leg or leg[0] != start or leg[-1] != end:
            return "path", f"the leg {leg} must run from {start} to {end}"
        for hop in pairwise(leg):
            if hop not in audit.resolved.links:
                return "path", f"there is no link from {hop[0]} to {hop[1]}"
    return None


def check_links(audit: Audit) -> dict[tuple[str, str], float]:
    """Prices each loaded link, tests its bandwidth and returns its delay."""
    scenario = audit.scenario
    delays = {}
    for hop, load in audit.link_load.items():
        link, name = audit.resolved.links[hop], f"{hop[0]} → {hop[1]}"
        audit.pay("links", load * (link.cost + scenario.delay_penalty * link.latency))
        delays[hop] = link_delay(link, load, scenario.packet_size)
        if link.bandwidth == math.inf:
            continue
        usable = link.bandwidth * scenario.limits.max_link_utilization
        audit.verdict.link_usage.append(Usage(name, "Mbps", load, link.bandwidth))
        if delays[hop] == math.inf:
            message = f"its queue never empties: a load of {load:.7g} Mbps must stay below {link.bandwidth:.7g}"
            audit.violate("stability", f"link {name}", message, load, link.bandwidth)
        else:
            audit.limit("bandwidth", f"link {name}", "the load in Mbps", load, usable)
    return delays


def check_pools(audit: Audit) -> dict[tuple[str, str], float]:
    """Prices each pool's traffic, tests its size and returns its delay."""
    delays = {}
    for pool, instances in audit.pools.items():
        function, site = audit.resolved.blueprints[pool[0]].function, audit.resolved.sites[pool[1]]
        subject = f"pool {function.name} at {site.name}"
        traffic, rate = audit.pool_traffic[pool], audit.pool_rate[pool]
        audit.pay("processing", site.price_factor * traffic * function.cost_per_mbps, site.name, function.name)
        usable = instances * site.speed_factor * (function.max_utilization or audit.scenario.limits.max_utilization)
        if function.throughput is not None:
            most = usable * function.throughput
            audit.limit("throughput", subject, "the traffic in Mbps", traffic, most)
        delays[pool] = pool_delay(function, site.speed_factor, instances, rate)
        if delays[pool] == math.inf:
            most = instances * (function.service_rate or 0) * site.speed_factor
            message = f"its queue never empties: {rate:.7g} requests/s must stay below {most:.7g}"
            audit.violate("stability", subject, message, rate, most)
        elif function.service_rate is not None:
            audit.limit("max_utilization", subject, "the requests a second", rate, usable * function.service_rate)
    return delays


def check_latencies(audit: Audit, routes: list[tuple[Route, FlowSpec]]) -> None:
    link_delays, pool_delays = audit.link_delay, audit.pool_delay = check_links(audit), check_pools(audit)
    weighted, total_rate = 0.0, 0.0
    for route, spec in routes:
        latency = sum(link_delays[hop] for leg in route.legs for hop in pairwise(leg))
        latency += sum(pool_delays[pool] for pool in zip(route.functions, route.sites, strict=True))
        audit.verdict.route_latencies.append(Usage(route.demand, "ms", latency, spec.max_latency))
        if spec.max_latency < latency < math.inf:  # a full queue is reported once, as itself
            subject = _subject(route.demand, route.branch)
            audit.limit("latency", subject, ROUTE_LATENCY, latency, spec.max_latency)
        if rate := spec.rate * route.share:
            weighted += rate * latency
            total_rate += rate
    audit.verdict.latency = weighted / total_rate if total_rate else 0.0
