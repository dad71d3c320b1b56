"""A plan in the solver's numbers, and its translation into the scenario's names."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import Network, fewest_modules, leading_arc, step_back
from nfvplan.core.problem.shapes import Instance
from nfvplan.model.plan import VM, ConnectionPath, Contingency, Plan, Pool, Purchase, Route
from nfvplan.model.resolved import FlowSpec, Resolved


class Way(NamedTuple):
    """A share of a flow, and the pools and arcs that it passes, numbered as in `Problem.pool_count`."""

    flow: int
    share: float
    steps: tuple[int, ...]


class Placed(NamedTuple):
    """The host of each VM of an instance, and the arcs of each connection across sites, by its edge."""

    instance: Instance
    hosts: list[int]
    paths: dict[int, list[int]]


@dataclass
class Solution:
    instances: dict[int, int] = field(default_factory=dict)  # by pool
    ways: list[Way] = field(default_factory=list)
    placed: list[Placed] = field(default_factory=list)
    modules: dict[int, int] = field(default_factory=dict)  # by arc. A plan gets more where its loads need them.
    contingencies: dict[str, "Solution"] = field(default_factory=dict)  # by failure: the ways and instances that change

    def of_whole_demands(self, problem: Problem) -> "Solution":
        """Without the demands that are carried only in part."""
        shares = [0.0] * len(problem.flow_specs)
        for way in self.ways:
            shares[way.flow] += way.share
        short = {one.demand.name for one, share in zip(problem.flow_specs, shares, strict=True) if share < 1 - 1e-7}
        ways = [way for way in self.ways if problem.flow_specs[way.flow].demand.name not in short]
        return Solution(self.instances, ways, self.placed, self.modules)


def step_loads(problem: Problem, ways: list[Way]) -> tuple[dict[int, float], dict[int, float]]:
    """The traffic and the request rate on each pool and arc that the ways pass."""
    traffics: dict[int, float] = defaultdict(float)
    rates: dict[int, float] = defaultdict(float)
    scale, pool_count = problem.pools.scale[problem.pools.function].tolist(), problem.pool_count
    for flow, share, steps in ways:
        traffic, rate = problem.flow_specs[flow].traffic * share, problem.flow_specs[flow].rate * share
        back = problem.flow_specs[flow].return_traffic * share
        for step in steps:
            traffics[step] += traffic
            rates[step] += rate
            if back:
                traffics[step_back(problem.network, pool_count, step)] += back
            if step < pool_count:
                traffic *= scale[step]
    return traffics, rates


def steps_of(problem: Problem, route: Route) -> list[int]:
    """With -1 for a link that the problem lacks."""
    steps = []
    for position, leg in enumerate(route.legs):
        steps += [problem.arc_steps.get(hop, -1) for hop in pairwise(leg)]
        steps += [problem.pool_index[name, leg[-1]] for name in route.functions[position : position + 1]]
    return steps


def to_plan(problem: Problem, solution: Solution) -> Plan:
    sites, functions, count = problem.site_names, problem.pool_functions, problem.site_count
    heads = [sites[head] for head in problem.network.head.tolist()]
    pools = [
        Pool(functions[pool // count], sites[pool % count], int(instances))
        for pool, instances in sorted(solution.instances.items())
    ]
    routes = [_route(problem, heads, way) for way in sorted(solution.ways)]
    vms, connections = _placements(problem, heads, solution.placed)
    backup = cache(partial(_route, problem, heads))  # one route often serves in several failures
    contingencies = [
        Contingency(name, list(map(backup, sorted(one.ways))), *_placements(problem, heads, one.placed))
        for name, one in solution.contingencies.items()
        if one.ways or one.placed
    ]
    return Plan(
        scenario=problem.scenario.name,
        pools=pools,
        routes=routes,
        vms=vms,
        connections=connections,
        links=purchases(problem.resolved, problem.network, modules_of(problem, solution)),
        contingencies=contingencies,
    )


def _placements(problem: Problem, heads: list[str], placed: list[Placed]) -> tuple[list[VM], list[ConnectionPath]]:
    vms, connections = [], []
    for instance, hosts, paths in placed:
        shape, deployment = instance.shape, instance.deployment
        if deployment is None and not problem.inventory.lists_hosts[instance.site]:
            continue
        owner: dict[str, Any] = {"deployment": deployment} if deployment else {"pool": shape.function.name}
        servers = [problem.inventory.servers[host] for host in hosts]
        for component, server in zip(shape.components, servers, strict=True):
            vms.append(
                VM(
                    **owner,
                    index=instance.number,
                    component=component,
                    site=server.site,
                    host=server.name,
                    vim=server.vim,
                )
            )
        for number, arcs in paths.items():
            edge = shape.edges[number]
            between = shape.components[edge.first], shape.components[edge.second]
            path = [servers[edge.first].site, *(heads[arc] for arc in arcs)]
            connections.append(ConnectionPath(**owner, index=instance.number, between=between, path=path))
    return vms, connections


def modules_of(problem: Problem, solution: Solution) -> dict[int, int]:
    """By the arc that leads each link."""
    network, modules = problem.network, Counter(solution.modules)
    if not network.most_modules.any():
        return {}
    loads = {step - problem.pool_count: load for step, load in step_loads(problem, solution.ways)[0].items()}
    for instance, _, paths in solution.placed:
        for edge, arcs in paths.items():
            for arc in [*arcs, *network.reverse[arcs].tolist()]:
                loads[arc] = loads.get(arc, 0.0) + instance.shape.edges[edge].bandwidth
    for arc in (arc for arc in loads if arc >= 0 and network.most_modules[arc]):
        endless = int(network.queue_weight[arc] > 0 and network.installed[arc] == 0)  # even for a load of 0
        link = leading_arc(network, arc)
        modules[link] = max(modules[link], fewest_modules(network, arc, loads[arc] * (1 - 1e-12)), endless)
    return +modules


def purchases(resolved: Resolved, network: Network, modules: dict[int, int]) -> list[Purchase]:
    names = list(resolved.sites)
    return [
        Purchase(*resolved.links[names[network.tail[arc]], names[network.head[arc]]].ends, int(count))
        for arc, count in sorted(modules.items())
    ]


def modules_in(problem: Problem, plan: Plan) -> dict[int, int]:
    """As far as the problem offers them."""
    steps = ((problem.arc_steps.get((one.source, one.target)), one.modules) for one in plan.links)
    arcs = (
        (leading_arc(problem.network, step - problem.pool_count), count) for step, count in steps if step is not None
    )
    return {arc: min(count, int(problem.network.most_modules[arc])) for arc, count in arcs}


def first_site(spec: FlowSpec, names: list[str], network: Network, pool_count: int, steps: Sequence[int]) -> str:
    if len(spec.sources) == 1 or not steps:
        return next(name for name in spec.sources if steps or name in (spec.targets or spec.sources))
    return names[steps[0] % len(names) if steps[0] < pool_count else network.tail[steps[0] - pool_count]]


def _route(problem: Problem, heads: list[str], way: Way) -> Route:
    spec, pool_count = problem.flow_specs[way.flow], problem.pool_count
    functions, stops = [], []
    legs = [[first_site(spec, problem.site_names, problem.network, pool_count, way.steps)]]
    for step in way.steps:
        if step >= pool_count:
            legs[-1].append(heads[step - pool_count])
        else:
            functions.append(problem.pool_functions[step // problem.site_count])
            stops.append(legs[-1][-1])
            legs.append([stops[-1]])
    if not spec.targets:
        legs.pop()
    return Route(
        demand=spec.demand.name,
        branch=spec.branch,
        share=way.share,
        functions=functions,
        sites=stops,
        legs=legs,
    )
