"""Tries every plan of a tiny scenario, with every answer to each failure, on the checker."""

import math
from itertools import product

from brute_force import _instances, _is_possible, _routings, _sizings

from nfvplan.checker.plan import check_plan
from nfvplan.checker.roadmap import audit_roadmap
from nfvplan.model.failures import failures_of
from nfvplan.model.plan import Contingency, Plan, Purchase
from nfvplan.model.resolved import Resolved
from nfvplan.model.survival import Risk, Survive


def best_surviving(scenario):
    """Infinite if no plan survives. Plans are tried in the order of what they cost before any standby host."""
    plain, whole = Resolved(scenario.model_copy(update={"survive": None})), Resolved(scenario)
    routings = {key: _routings(plain, spec) for key, spec in plain.flow_specs.items()}
    placements = {
        (one.name, index): list(_instances(plain, one.function, plain.hosts.values(), deployment=one.name, index=index))
        for one in scenario.deployments
        for index in range(one.count)
    }
    failures = [(failure, _alone(scenario, failure)) for failure in failures_of(scenario)]
    best = math.inf
    for least, plan in sorted(_normal_plans(plain, routings, placements), key=lambda entry: entry[0]):
        if least >= best:
            break
        answers = []
        for failure, alone in failures:
            answers.append(_answers(plan, failure, alone, routings, placements))
            if not answers[-1]:
                break
        for chosen in product(*answers):
            if (verdict := check_plan(whole, plan.model_copy(update={"contingencies": list(chosen)}))).valid:
                best = min(best, verdict.objective)
    return best


def _alone(scenario, failure):
    """The scenario with that one failure, as a risk."""
    known = {f"risk={risk.name}": risk.parts for risk in scenario.risks}
    risks = [Risk(name="it", parts=known.get(failure.name, [failure.name]))]
    survive = Survive(**dict(scenario.survive) | {"failures": ["risk"]})
    return Resolved(scenario.model_copy(update={"risks": risks, "survive": survive}))


def _normal_plans(plain, routings, placements):
    functions = {name for spec in plain.flow_specs.values() for stage in spec.stages for name in stage}
    pools = sorted({*product(functions, {host.site for host in plain.hosts.values()}), *plain.running})
    sizings = [[(None, []), *_sizings(plain, *pool, in_order=False)] for pool in pools]
    fleets = []
    for chosen in product(*sizings):
        fleet = {"pools": [pool for pool, _ in chosen if pool], "vms": [vm for _, vms in chosen for vm in vms]}
        fleets += [fleet] * _is_possible(plain, **fleet)
    modular = [link for link in plain.scenario.links if link.module]
    options = [[Purchase(link.source, link.target, n) for n in range(link.module.max, -1, -1)] for link in modular]
    for routing, instances in product(product(*routings.values()), product(*placements.values())):
        routes = [route for chosen in routing for route in chosen]
        used = {pool for route in routes for pool in zip(route.functions, route.sites, strict=True)}
        for fleet in (one for one in fleets if used <= {(pool.function, pool.site) for pool in one["pools"]}):
            for number, links in enumerate(product(*options)):
                plan = Plan.model_construct(
                    routes=routes,
                    pools=fleet["pools"],
                    vms=fleet["vms"] + [vm for vms, _ in instances for vm in vms],
                    connections=[path for _, paths in instances for path in paths],
                    links=[one for one in links if one.modules],
                )
                if (verdict := check_plan(plain, plan)).valid:
                    yield verdict.objective, plan
                elif number == 0 and any(found.rule != "budget" for found in verdict.violations):
                    break


def _answers(plan, failure, alone, routings, placements):
    """One that works for each set of hosts that it starts anything on."""
    (after,) = check_plan(alone, plan).aftermaths
    pools = {(pool.function, pool.site) for pool in plan.pools}

    def may_work(route):
        hops = {hop for leg in route.legs for hop in zip(leg, leg[1:], strict=False)}
        return hops.isdisjoint(failure.hops) and pools.issuperset(zip(route.functions, route.sites, strict=True))

    reroutes = [
        [()]
        + list(
            product(
                *(
                    [one for one in options if all(map(may_work, one))]
                    for key, options in routings.items()
                    if key[0] == name
                )
            )
        )
        for name in after.hit
        if name not in after.cut_off
    ]
    restarts = [
        [([], []), *(one for one in options if failure.hosts.isdisjoint(vm.host for vm in one[0]))]
        for key, options in placements.items()
        if key[0] in after.down
    ]
    found = {}
    for instances in product(*restarts):
        vms, paths = ([entry for one in instances for entry in one[side]] for side in (0, 1))
        for chosen in product(*reroutes) if (hosts := frozenset(vm.host for vm in vms)) not in found else ():
            routes = [route for demand in chosen for branch in demand for route in branch]
            if check_plan(
                alone, plan.model_copy(update={"contingencies": [Contingency("risk=it", routes, vms, paths)]})
            ).valid:
                found[hosts] = Contingency(failure.name, routes, vms, paths)
                break
    return list(found.values())


def best_roadmap(scenarios, discount):
    """Infinite if there is none. For each stage, only the best plan on each fleet can matter."""
    stages, options = [Resolved(one) for one in scenarios], []
    for plain in stages:
        routings = {key: _routings(plain, spec) for key, spec in plain.flow_specs.items()}
        placements = {
            (one.name, n): list(_instances(plain, one.function, plain.hosts.values(), deployment=one.name, index=n))
            for one in plain.scenario.deployments
            for n in range(one.count)
        }
        fleets = {}
        for objective, plan in sorted(_normal_plans(plain, routings, placements), key=lambda entry: entry[0]):
            fleets.setdefault(repr((plan.pools, plan.links, sorted({vm.host for vm in plan.vms}))), (objective, plan))
        options.append(list(fleets.values()))
    best = math.inf
    for chosen in product(*options):
        if sum(objective / (1 + discount) ** n for n, (objective, _) in enumerate(chosen)) < best:
            verdict = audit_roadmap(stages, [plan for _, plan in chosen], discount)[0]
            best = min(best, verdict.objective) if verdict.valid else best
    return best
