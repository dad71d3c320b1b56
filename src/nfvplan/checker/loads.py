"""Links and pools under their loads: what they cost, whether they are large enough, and how long they take."""

import math
from collections.abc import Iterable
from itertools import pairwise

from nfvplan.checker.audit import Audit
from nfvplan.checker.delays import Delay, in_a_row, link_delay, pool_delay
from nfvplan.checker.routes import subject_of
from nfvplan.checker.verdict import Usage
from nfvplan.model.infrastructure import MOST_MODULES
from nfvplan.model.plan import Pool, Purchase, Route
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
    for key, running in audit.resolved.running.items():
        if (count := audit.pools.get(key, 0)) < running.instances:
            message = f"has {count} instances, but {running.instances} run there already"
            audit.violate("running", f"pool {key[0]} at {key[1]}", message, count, running.instances)


def register_modules(audit: Audit, purchases: list[Purchase]) -> None:
    for bought in purchases:
        subject, link = (
            f"link {bought.source}–{bought.target}",
            audit.resolved.links.get((bought.source, bought.target)),
        )
        if link is None or link.module is None:
            audit.violate("unknown", subject, f"the scenario has no {'module for it' if link else 'such link'}")
        elif link.ends in audit.modules:
            audit.violate("duplicate", subject, "is listed twice")
        else:
            audit.modules[link.ends] = bought.modules
            most = MOST_MODULES if link.module.max is None else min(MOST_MODULES, link.module.max)
            audit.limit("modules", subject, "the number of modules", bought.modules, most)
            audit.pay("modules", bought.modules * link.module.cost)


def check_links(audit: Audit, hops: Iterable[tuple[str, str]]) -> dict[tuple[str, str], Delay]:
    """Prices each loaded link, tests its bandwidth and returns its delay."""
    scenario = audit.scenario
    delays = {}
    for hop in hops:
        load = audit.link_load[hop]
        link, name, bandwidth = audit.resolved.links[hop], f"{hop[0]} → {hop[1]}", audit.bandwidth(hop)
        audit.pay(
            "links",
            (audit.mean("link_load", hop) if audit.courses else load)
            * (link.cost + scenario.delay_penalty * link.latency),
        )
        delays[hop] = link_delay(link, bandwidth, load, scenario.packet_size)
        if bandwidth == math.inf:
            continue
        usable = bandwidth * scenario.limits.max_link_utilization
        audit.verdict.link_usage.append(Usage(name, "Mbps", load, bandwidth))
        if delays[hop].mean == math.inf:
            message = f"its queue never empties: a load of {load:.7g} Mbps must stay below {bandwidth:.7g}"
            audit.violate("stability", f"link {name}", message, load, bandwidth)
        else:
            audit.limit("bandwidth", f"link {name}", "the load in Mbps", load, usable)
    return delays


def check_pools(audit: Audit, pools: Iterable[tuple[str, str]]) -> dict[tuple[str, str], Delay]:
    """Prices each pool's traffic, tests its size and returns its delay."""
    delays = {}
    for pool in pools:
        instances = audit.pools[pool]
        function, site = audit.resolved.blueprints[pool[0]].function, audit.resolved.sites[pool[1]]
        subject = f"pool {function.name} at {site.name}"
        traffic, rate, spares = audit.pool_traffic[pool], audit.pool_rate[pool], audit.spares(pool)
        usual = audit.mean("pool_traffic", pool) if audit.courses else traffic
        audit.pay("processing", site.price_factor * usual * function.cost_per_mbps, site.name, function.name)
        audit.verdict.spares[pool] = spares
        if instances <= spares:
            message = f"has {instances} instances, which leaves none to work beside {spares} spare"
            audit.violate("spare", subject, message, spares + 1, instances)
        working = max(1, instances - spares)
        usable = working * site.speed_factor * (function.max_utilization or audit.scenario.limits.max_utilization)
        if function.throughput is not None:
            most = usable * function.throughput
            audit.limit("throughput", subject, "the traffic in Mbps", traffic, most)
        delays[pool] = pool_delay(function, site.speed_factor, working, rate)
        if delays[pool].mean == math.inf:
            most = working * (function.service_rate or 0) * site.speed_factor
            message = f"its queue never empties: {rate:.7g} requests/s must stay below {most:.7g}"
            audit.violate("stability", subject, message, rate, most)
        elif function.service_rate is not None:
            audit.limit("max_utilization", subject, "the requests a second", rate, usable * function.service_rate)
    return delays


def delays_on(audit: Audit, route: Route) -> list[Delay]:
    on_links = [audit.link_delay[hop] for leg in route.legs for hop in pairwise(leg)]
    return on_links + [audit.pool_delay[pool] for pool in zip(route.functions, route.sites, strict=True)]


def check_latencies(audit: Audit, routes: list[tuple[Route, FlowSpec]]) -> None:
    audit.link_delay, audit.pool_delay = check_links(audit, audit.link_load), check_pools(audit, audit.pools)
    check_routes_in_time(audit, routes)


def check_routes_in_time(audit: Audit, routes: list[tuple[Route, FlowSpec]]) -> None:
    weighted, total_rate = 0.0, 0.0
    for route, spec in routes:
        delays, percentile = delays_on(audit, route), spec.demand.percentile
        means, hops = [delay.mean for delay in delays], len(delays) - len(route.functions)
        mean = sum(means[:hops]) + sum(means[hops:])
        latency = in_a_row(delays, percentile) if percentile else mean
        unit = f"ms at percentile {percentile:g}" if percentile else "ms"
        audit.verdict.route_latencies.append(Usage(route.demand, unit, latency, spec.max_latency))
        if spec.max_latency < latency < math.inf:  # a full queue is reported once, as itself
            what = ROUTE_LATENCY + unit.removeprefix("ms")
            audit.limit("latency", subject_of(route.demand, route.branch), what, latency, spec.max_latency)
        if rate := spec.rate * route.share:
            weighted += rate * mean
            total_rate += rate
    audit.verdict.latency = weighted / total_rate if total_rate else 0.0
