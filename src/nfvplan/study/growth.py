"""At what factor on all traffic each limit of a plan gives way, by the formulas."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.checker.delays import Delay, in_a_row, link_delay, pool_delay
from nfvplan.checker.plan import audit_plan
from nfvplan.model import traffic
from nfvplan.model.plan import Plan, Route
from nfvplan.model.resolved import Resolved

Break = tuple[float, str, str]  # the factor, the object and its limit
ALWAYS_LISTED = 3


def grown(resolved: Resolved, factor: float) -> Resolved:
    demands = [traffic.grown(demand, factor) for demand in resolved.scenario.demands]
    return Resolved(resolved.scenario.model_copy(update={"demands": demands}))


def breaking_points(audit: Audit, plan: Plan, load: float) -> list[dict[str, Any]]:
    """All that break by `load`, and the first few in any case."""
    idle = audit_plan(grown(audit.resolved, 0.0), plan)[0]
    breaks = sorted(one for one in _capacities(idle, audit) if math.isfinite(one[0]))
    horizon = max([load, *(one[0] for one in breaks[:ALWAYS_LISTED])])
    breaks = sorted([*breaks, *_latencies(idle, audit, plan.routes, horizon)])
    listed = [one for rank, one in enumerate(breaks) if rank < ALWAYS_LISTED or one[0] < load]
    return [{"load": factor, "object": subject, "limit": limit} for factor, subject, limit in listed]


def _reaches(idle: float, now: float, limit: float) -> float:
    return (limit - idle) / (now - idle) if now > idle + 1e-12 else math.inf


def _capacities(idle: Audit, audit: Audit) -> Iterator[Break]:
    resolved, limits = audit.resolved, audit.scenario.limits
    for hop, load in audit.link_load.items():
        usable = audit.bandwidth(hop) * limits.max_link_utilization
        yield _reaches(idle.link_load[hop], load, usable), f"link {hop[0]} → {hop[1]}", "bandwidth"
    for pool, count in audit.pools.items():
        function, speed = resolved.blueprints[pool[0]].function, resolved.sites[pool[1]].speed_factor
        for limit, load in (("throughput", audit.pool_traffic[pool]), ("service_rate", audit.pool_rate[pool])):
            most = (count - audit.spares(pool)) * speed * (getattr(function, limit) or math.inf)
            yield _reaches(0, load, most), f"pool {pool[0]} at {pool[1]}", limit
            if (share := function.max_utilization or limits.max_utilization) < 1:
                yield _reaches(0, load, share * most), f"pool {pool[0]} at {pool[1]}", "max_utilization"
    for name, loads in audit.host_load.items():
        host = resolved.hosts[name]
        for resource in loads.keys() - resolved.sites[host.site].quota if host.capacity is not None else ():
            most = (host.capacity or {}).get(resource, 0.0)
            yield _reaches(idle.host_load[name][resource], loads[resource], most), f"host {name}", resource
    at_rest = {usage[:2]: usage.used for usage in idle.verdict.site_usage}
    for usage in (usage for usage in audit.verdict.site_usage if usage.what in resolved.sites[usage.name].quota):
        yield _reaches(at_rest[usage[:2]], usage.used, usage.limit), f"site {usage.name}", f"quota of {usage.what}"
    if limits.budget is not None:
        yield _reaches(idle.verdict.cost, audit.verdict.cost, limits.budget), "plan", "budget"


def _latencies(idle: Audit, audit: Audit, routes: list[Route], horizon: float) -> Iterator[Break]:
    resolved, first = audit.resolved, dict[str, float]()

    @cache
    def on_link(hop: tuple[str, str], factor: float) -> Delay:
        load = idle.link_load[hop] + factor * (audit.link_load[hop] - idle.link_load[hop])
        return link_delay(resolved.links[hop], audit.bandwidth(hop), load, audit.scenario.packet_size)

    @cache
    def in_pool(pool: tuple[str, str], factor: float) -> Delay:
        function, speed = resolved.blueprints[pool[0]].function, resolved.sites[pool[1]].speed_factor
        return pool_delay(function, speed, audit.pools[pool] - audit.spares(pool), factor * audit.pool_rate[pool])

    def is_late(route: Route, factor: float) -> bool:
        delays = [on_link(hop, factor) for leg in route.legs for hop in pairwise(leg)]
        delays += [in_pool(pool, factor) for pool in zip(route.functions, route.sites, strict=True)]
        spec = resolved.flow_specs[route.demand, 0]
        return in_a_row(delays, spec.demand.percentile) > spec.max_latency * (1 + 1e-6)

    for route in (route for route in routes if is_late(route, horizon)):
        low, high = 1.0, horizon
        while high - low > 1e-4 * high:
            low, high = (low, middle) if is_late(route, middle := (low + high) / 2) else (middle, high)
        first[route.demand] = min(low, first.get(route.demand, math.inf))
    return ((factor, f"demand {name}", "latency") for name, factor in first.items())
