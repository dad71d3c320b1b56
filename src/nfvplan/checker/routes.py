"""Routes: is each demand carried whole, in a permitted order, and along real links?"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from nfvplan.checker.audit import Audit
from nfvplan.model.plan import TOLERANCE, Route
from nfvplan.model.resolved import FlowSpec
from nfvplan.model.traffic import spell_ends


def load_routes(
    audit: Audit, routes: list[Route], wanted: Iterable[tuple[str, int]] | None = None
) -> list[tuple[Route, FlowSpec]]:
    """Loads links and pools, and returns the routes that can be followed. All flows are `wanted` by default."""
    shares = defaultdict(list)
    followed = []
    for route in routes:
        spec = audit.resolved.flow_specs.get((route.demand, route.branch))
        if spec is None:
            audit.violate("unknown", subject_of(route.demand, route.branch), "is not in the scenario")
            continue
        shares[route.demand, route.branch].append(route.share)
        if fault := shape_fault(audit, route, spec):
            audit.violate(fault[0], subject_of(route.demand, route.branch), fault[1])
            continue
        followed.append((route, spec))
        add_load(audit, route, spec)
    for key in audit.resolved.flow_specs if wanted is None else wanted:
        total = sum(shares[key])
        if abs(total - 1) > TOLERANCE:
            message = f"its routes' shares sum to {total:.7g}, not 1" if shares[key] else "has no route"
            audit.violate("share", subject_of(*key), message, total, 1)
        if len(shares[key]) > 1 and not audit.resolved.flow_specs[key].demand.split:
            count = len(shares[key])
            audit.violate("split", subject_of(*key), f"has {count} routes, but may not be split", count, 1)
    return followed


def add_load(audit: Audit, route: Route, spec: FlowSpec) -> None:
    if audit.courses:
        audit.courses.add(route)
        return
    traffic, back = spec.traffic * route.share, spec.return_traffic * route.share
    for position, leg in enumerate(route.legs):
        for hop in pairwise(leg):
            audit.link_load[hop] += traffic
            if back:
                audit.link_load[hop[::-1]] += back
        if position < len(route.functions):
            pool = route.functions[position], route.sites[position]
            audit.pool_traffic[pool] += traffic + back
            audit.pool_rate[pool] += spec.rate * route.share
            traffic *= audit.resolved.blueprints[pool[0]].function.scale


def subject_of(demand: str, branch: int) -> str:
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
        if spec.region is not None and pool[1] not in spec.region:
            rule = "only" if pool[1] not in audit.resolved.matching(spec.demand.only) else "never"
            return rule, f"uses {pool[0]} at {pool[1]}, against its '{rule}: {', '.join(getattr(spec.demand, rule))}'"
    return _path_fault(audit, route, spec)


def _path_fault(audit: Audit, route: Route, spec: FlowSpec) -> tuple[str, str] | None:
    demand, links, needed = spec.demand, audit.resolved.links, len(route.sites) + bool(spec.targets)
    if len(route.legs) != needed:
        return "path", f"has {len(route.legs)} legs, but needs {needed}"
    for position, leg in enumerate(route.legs):
        starts = (route.sites[position - 1],) if position else spec.sources
        ends = (route.sites[position],) if position < len(route.sites) else spec.targets
        if not leg or leg[0] not in starts or leg[-1] not in ends:
            start = starts[0] if position else spell_ends(demand.source)
            end = ends[0] if position < len(route.sites) else spell_ends(demand.target or "")
            return "path", f"the leg {leg} must run from {start} to {end}"
        for hop in pairwise(leg):
            if hop not in links:
                return "path", f"there is no link from {hop[0]} to {hop[1]}"
            if spec.return_traffic and hop[::-1] not in links:
                return "path", f"there is no link back from {hop[1]} to {hop[0]} for its return traffic"
    return None
