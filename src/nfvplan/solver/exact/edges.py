"""Two VMs of one instance in the exact model: how far apart they are, and the path between their sites."""

import math
from collections import defaultdict

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.shapes import HOST, REMOTE, SITE, ZONE, Edge
from nfvplan.jit.arrays import Floats
from nfvplan.solver.exact.linear import Terms, times
from nfvplan.solver.exact.totals import Totals

Places = list[list[dict[int, Terms]]]  # by component, level and place: 1 if the VM is there


def add_distance(totals: Totals, edge: Edge, places: Places, active: int) -> Terms:
    """Enforces an edge's levels, and returns its weighted distance."""
    model, distances = totals.model, totals.problem.shapes.distances
    allowed = [bool(edge.levels >> level & 1) for level in range(4)]
    terms, apart = [(active, edge.weight * distances[0])], [active]
    for level in range(REMOTE):
        first, second = places[edge.first][level], places[edge.second][level]
        step = edge.weight * (distances[level + 1] - distances[level])
        apart.append(model.binary())
        terms.append((apart[-1], step))
        # The solver gains by understating that two VMs are apart, by overstating it, or by neither.
        if step > 0 or not all(allowed[level + 1 :]):
            for place, here in first.items():
                model.at_least([(apart[-1], 1), *times(here, -1), *second.get(place, ())], 0)
        if step < 0 or not all(allowed[: level + 1]):
            for place in first.keys() & second.keys():
                model.at_most([(apart[-1], 1), *first[place], *second[place]], 2)
    first, second = places[edge.first][ZONE], places[edge.second][ZONE]
    for zone, here in first.items() if edge.zones else ():
        model.at_most([*here, *times(second.get(zone, []), -edge.zones)], edge.zones < 0)
    for level in range(4):
        exactly = [(apart[level], 1.0)] + ([(apart[level + 1], -1.0)] if level < REMOTE else [])
        model.between(0, exactly, allowed[level])
    return terms


def add_internal_load(totals: Totals, edge: Edge, places: Places) -> None:
    inventory, leaves = totals.problem.inventory, {}
    for one, other in ((edge.first, edge.second), (edge.second, edge.first)) if edge.bandwidth else ():
        for host, here in places[one][HOST].items():
            if math.isfinite(inventory.internal_bandwidth[site := int(inventory.site[host])]):
                if site not in leaves:
                    leaves[site] = totals.model.binary()
                    totals.internal_load[site].append((leaves[site], edge.bandwidth))
                totals.model.at_least([(leaves[site], 1), *times(here, -1), *places[other][HOST].get(host, ())], 0)


def add_connection(totals: Totals, edge: Edge, places: Places) -> dict[int, int]:
    """Returns a variable for each arc, or none where any path will do."""
    problem, model, network = totals.problem, totals.model, totals.problem.network
    first, second = places[edge.first][SITE], places[edge.second][SITE]
    if len(first.keys() | second.keys()) == 1:
        return {}
    unbuilt = np.any(
        (network.queue_weight > 0) & (network.installed == 0)
    )  # such a link takes nothing without a module
    if edge.bandwidth == 0 and math.isinf(edge.max_latency) and not (unbuilt or problem.scenario.survive):
        islands: dict[int, Terms] = defaultdict(list)
        for sign, sites in ((1, first), (-1, second)):
            for site, presence in sites.items():
                islands[problem.islands[site]] += times(presence, sign)
        for terms in list(islands.values())[1:]:
            model.equal(terms, 0)
        return {}
    arcs = {arc: model.binary() for arc in np.flatnonzero(network.reverse >= 0).tolist()}
    balance: dict[int, Terms] = defaultdict(list)
    for arc, variable in arcs.items():
        balance[network.tail[arc]].append((variable, -1))
        balance[network.head[arc]].append((variable, 1))
        for direction in (arc, int(network.reverse[arc])):
            totals.traffic[problem.pool_count + direction].append((variable, edge.bandwidth))
    for site in balance.keys() | first.keys() | second.keys():
        model.equal([*balance[site], *first.get(site, ()), *times(second.get(site, []), -1)], 0)
    model.at_most([(variable, network.latency[arc]) for arc, variable in arcs.items()], edge.max_latency)
    return arcs


def follow_connection(problem: Problem, arcs: dict[int, int], values: Floats, start: int, end: int) -> list[int]:
    network = problem.network
    reached: dict[int, list[int]] = {start: []}
    for site in (frontier := [start]):
        for arc in range(network.first_arc[site], network.first_arc[site + 1]):
            usable = network.reverse[arc] >= 0 and (not arcs or values[arcs[arc]] > 0.5)
            if usable and network.head[arc] not in reached:
                reached[network.head[arc]] = [*reached[site], arc]
                frontier.append(network.head[arc])
    return reached.get(end, [])
