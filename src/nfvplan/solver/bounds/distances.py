"""The bound of Gilmore and Lawler on what connections cost, for hosts that may hold several VMs.

Wherever a VM runs, its partners at best fill the nearest places, the heaviest first. That gives each VM a price on
each host, and what is left is to assign VMs to hosts.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import graph
from nfvplan.core.problem.shapes import Instance
from nfvplan.jit.arrays import Flags2, Floats2, Ints
from nfvplan.solver.exact.linear import LinearModel, Terms, ones

MOST_PAIRS = 20_000  # of a VM and a host
MOST_HOSTS = 400


def suits(problem: Problem, kinds: dict[Instance, int]) -> bool:
    rules, hosts = problem.rules, len(problem.inventory.site)
    priced = any(
        rules.distance_weight * edge.weight or rules.cost_weight * edge.bandwidth
        for kind in kinds
        for edge in kind.shape.edges
    )
    return priced and hosts <= MOST_HOSTS and hosts * sum(len(kind.masks) for kind in kinds) <= MOST_PAIRS


def _tables(problem: Problem) -> tuple[Floats2, Floats2]:
    """By two hosts, what a unit of weight adds to the objective, and what a Mbps does."""
    inventory, network, rules = problem.inventory, problem.network, problem.rules
    levels = np.array([inventory.levels_from(host) for host in range(len(inventory.site))])
    both_ways = graph(network, network.unit_cost + network.unit_cost[network.reverse], network.reverse >= 0)
    sites, rows = np.unique(inventory.site, return_inverse=True)
    costs = dijkstra(both_ways, indices=sites)[rows][:, inventory.site]
    costs[np.isinf(costs)] = costs[np.isfinite(costs)].max()  # no plan joins these, so any figure is a bound
    return rules.distance_weight * np.array(problem.shapes.distances)[levels], rules.cost_weight * costs


def _most_held(room: Floats2, sizes: Floats2) -> Ints:
    """By row of `room`, how many of these VMs fit at most."""
    smallest_first = np.cumsum(np.sort(sizes, axis=0), axis=0) * (1 - 1e-9)
    return np.asarray(np.all(smallest_first[None] <= room[:, None], axis=2).sum(axis=1))


def _prices(problem: Problem, kind: Instance, fitting: Flags2, tables: tuple[Floats2, Floats2]) -> Floats2:
    """By component and host: its own price, and a floor under half of what its connections add."""
    inventory, shape, count = problem.inventory, kind.shape, len(kind.masks)
    sizes = np.reshape(shape.sizes, (count, len(inventory.resources)))
    prices = problem.rules.cost_weight * np.array(problem.shapes.prices)[shape.prices][:, inventory.site]
    held = _most_held(inventory.room, sizes) * fitting.any(axis=0)
    for measure, table in zip(("weight", "bandwidth"), tables, strict=True):
        pulls = np.zeros((count, count))
        for edge in shape.edges:
            pulls[edge.first, edge.second] = pulls[edge.second, edge.first] = getattr(edge, measure)
        heaviest_first = -np.sort(-pulls, axis=1)[:, :-1]
        for host in np.flatnonzero(held).tolist() if table.any() and pulls.any() else ():
            nearest_first = np.argsort(table[host])
            others = held[nearest_first] - (nearest_first == host)
            places = np.repeat(table[host, nearest_first], others)[: count - 1]
            prices[:, host] += heaviest_first[:, : len(places)] @ places / 2
    return np.asarray(prices)


def assignment_model(problem: Problem, kinds: dict[Instance, int]) -> tuple[LinearModel, Terms]:
    """Its optimum is a floor under the deployments' prices and connections."""
    inventory, tables, model, objective = problem.inventory, _tables(problem), LinearModel(), Terms()
    loads = [[Terms() for _ in inventory.resources] for _ in inventory.site]
    for kind, count in kinds.items():
        fitting = np.array([inventory.fitting(*vm) for vm in zip(kind.masks, kind.shape.sizes, strict=True)])
        for size, allowed, prices in zip(
            kind.shape.sizes, fitting, _prices(problem, kind, fitting, tables), strict=True
        ):
            on = {host: model.variable(count, integer=True) for host in np.flatnonzero(allowed).tolist()}
            model.equal(ones(on.values()), count)
            for host, variable in on.items():
                objective.append((variable, prices[host]))
                for load, amount in zip(loads[host], size, strict=True):
                    load.append((variable, amount))
    for host, by_resource in enumerate(loads):
        for load, room in zip(by_resource, inventory.room[host].tolist(), strict=True):
            model.at_most(load, room)
    return model, objective
