"""Tries every plan of a tiny scenario on the checker. It shares nothing with the solver.

A split demand is tried whole and in halves, so for those it gives only a value to match or beat.
"""

import math
from itertools import combinations, pairwise, permutations, product

from nfvplan.checker.plan import check_plan
from nfvplan.model.plan import VM, ConnectionPath, Plan, Pool, Purchase, Route
from nfvplan.model.resolved import Resolved

# With these, a plan stays invalid whatever is added to it.
_PERMANENT = {
    "only",
    "never",
    "affinity",
    "anti_affinity",
    "max_distance",
    "spread",
    "capacity",
    "quota",
    "max_sites",
}


def _paths(resolved, start, end, two_way=False, seen=()):
    if start == end:
        return [[start]]
    onward = [to for (at, to), link in resolved.links.items() if at == start and (link.two_way or not two_way)]
    return [
        [start, *rest] for to in onward if to not in seen for rest in _paths(resolved, to, end, two_way, (*seen, start))
    ]


def _routings(resolved, spec):
    demand, hosting, routes = spec.demand, sorted({host.site for host in resolved.hosts.values()}), []
    for stages in product(*map(permutations, spec.stages)):
        functions = [name for stage in stages for name in stage]
        for source, target, *sites in product(spec.sources, spec.targets or [None], *[hosting] * len(functions)):
            stops = [source, *sites] + ([target] if target else [])
            for legs in product(*(_paths(resolved, *ends) for ends in pairwise(stops))):
                routes.append({"functions": functions, "sites": list(sites), "legs": list(legs)})
    halves = list(combinations(routes[:: len(routes) // 6 + 1], 2)) if demand.split else []
    return [
        [Route(demand=demand.name, branch=spec.branch, share=1 / len(chosen), **route) for route in chosen]
        for chosen in [*([route] for route in routes), *halves]
    ]


def _instances(resolved, function, hosts, **owner):
    """Every way to place one instance: its VMs, and the paths of its connections."""
    blueprint = resolved.blueprints[function]
    for chosen in product(hosts, repeat=len(blueprint.components)):
        on = {component.name: host for component, host in zip(blueprint.components, chosen, strict=True)}
        vms = [VM(component=name, site=host.site, host=host.name, **owner) for name, host in on.items()]
        crossing = [one.between for one in blueprint.connections if on[one.between[0]].site != on[one.between[1]].site]
        for paths in product(*(_paths(resolved, on[a].site, on[b].site, two_way=True) for a, b in crossing)):
            yield (
                vms,
                [ConnectionPath(between=pair, path=path, **owner) for pair, path in zip(crossing, paths, strict=True)],
            )


def _is_possible(resolved, **parts):
    return not any(found.rule in _PERMANENT for found in check_plan(resolved, Plan.model_construct(**parts)).violations)


def _sizings(resolved, function, site, in_order):
    """Every size of a pool that fits its site alone, with every way to place it. Each VM takes a core or more."""
    hosts = [host for host in resolved.hosts.values() if host.site == site] if resolved.sites[site].hosts else []
    found, placements = [], [[]]
    for count in range(1, 20):
        pool = Pool(function, site, count)
        if hosts:
            options = [vms for vms, _ in _instances(resolved, function, hosts, pool=function, index=count - 1)]
            grown = ([*vms, *more] for vms in placements for more in options)
            # Instances are alike, so their order matters only for counting moves.
            size, unique = len(options[0]), {}
            for vms in grown:
                each = [tuple(vm.host for vm in vms[n : n + size]) for n in range(0, len(vms), size)]
                unique[tuple(each if in_order else sorted(each))] = vms
            placements = list(unique.values())
        placements = [vms for vms in placements if _is_possible(resolved, pools=[pool], vms=vms)]
        found += [(pool, vms) for vms in placements]
        if not placements:
            return found
    raise AssertionError("a pool can grow without end")


def _purchases(resolved, routes, paths):
    """Every number of modules on the links in use. Each must have a `max`."""
    legs = [*(leg for route in routes for leg in route.legs), *(one.path for one in paths)]
    hops = {way for leg in legs for hop in pairwise(leg) for way in (hop, hop[::-1])}
    links = [link for link in resolved.scenario.links if link.module and (link.source, link.target) in hops]
    options = [[Purchase(link.source, link.target, n) for n in range(link.module.max, -1, -1)] for link in links]
    return [[one for one in chosen if one.modules] for chosen in product(*options)]


def best_objective(scenario):
    """Infinite if there is no valid plan."""
    return min((objective for _, objective in valid_plans(scenario)), default=math.inf)


def valid_plans(scenario, idle=()):
    """Each with its objective. The pools in `idle` may also run without traffic."""
    resolved, sizings = Resolved(scenario), {}
    idle = {(pool.function, pool.site) for pool in idle if any(h.site == pool.site for h in resolved.hosts.values())}
    deployed = [
        [
            (vms, paths)
            for vms, paths in _instances(
                resolved, one.function, resolved.hosts.values(), deployment=one.name, index=index
            )
            if _is_possible(resolved, vms=vms, connections=paths)
        ]
        for one in scenario.deployments
        for index in range(one.count)
    ]
    for routing in product(*(_routings(resolved, spec) for spec in resolved.flow_specs.values())):
        routes = [route for chosen in routing for route in chosen]
        used = sorted({pool for route in routes for pool in zip(route.functions, route.sites, strict=True)})
        used += resolved.running.keys() - used
        for pool in {*used, *idle} - sizings.keys():
            sizings[pool] = _sizings(resolved, *pool, in_order=bool(idle))
        choices = [sizings[pool] for pool in used] + [[(None, []), *sizings[pool]] for pool in idle.difference(used)]
        for pools, instances in product(product(*choices), product(*deployed)):
            plan = Plan.model_construct(
                routes=routes,
                pools=[pool for pool, _ in pools if pool],
                vms=[vm for _, vms in pools for vm in vms] + [vm for vms, _ in instances for vm in vms],
                connections=[path for _, paths in instances for path in paths],
            )
            for number, links in enumerate(_purchases(resolved, routes, plan.connections)):
                if (verdict := check_plan(resolved, plan := plan.model_copy(update={"links": links}))).valid:
                    yield plan, verdict.objective
                elif number == 0 and any(found.rule != "budget" for found in verdict.violations):
                    break  # not even with all modules
