"""A bound at once: each flow alone on an idle network, and the fewest instances and sites."""

from functools import cache
from typing import NamedTuple

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.fit import fewest_hosts
from nfvplan.core.problem.flows import function_loads, positions_of
from nfvplan.core.problem.network import nearest
from nfvplan.core.problem.site_sets import least_by_set, sites_of
from nfvplan.jit.arrays import Floats, Floats2, Ints


class FlowFloors(NamedTuple):
    """By flow. Infinite where it has no route."""

    cost: Floats
    delay: Floats


def by_function(problem: Problem, figures: Floats | Ints, missing: float = np.inf) -> Floats2:
    """A figure of each pool as a table of functions and sites, with `missing` where it cannot run."""
    return np.where(problem.pools.most > 0, figures, missing).reshape(len(problem.pool_functions), problem.site_count)


def flow_floors(problem: Problem) -> FlowFloors:
    flows, chains, guide, network = problem.flows, problem.chains, problem.guide, problem.network
    unit_costs = by_function(problem, problem.pools.unit_cost).min(axis=1, initial=np.inf)
    possible, weights = by_function(problem, problem.pools.most, 0) > 0, (network.unit_cost, network.idle_delay)

    @cache
    def via(measure: int, function: int, region: int, towards: bool) -> Floats:
        """By set of sites: the shortest way to a pool of the function, or from one."""
        sites = sites_of(flows.sets, region)
        return least_by_set(flows.sets, nearest(network, weights[measure], sites[possible[function, sites]], towards))

    straight = [_straight(problem, table) for table in (guide.cost, guide.delay)]
    cost, delay = np.zeros((2, len(flows.chain)))
    kinds, kind_of = np.unique(np.column_stack([flows.chain, flows.region]), axis=0, return_inverse=True)
    by_kind = np.split(np.argsort(kind_of.ravel()), np.cumsum(np.bincount(kind_of.ravel()))[:-1])
    for (chain, region), members in zip(kinds.tolist(), by_kind, strict=False):
        functions, factors, _ = positions_of(chains, chain)
        sources, targets = flows.source[members], flows.target[members]
        link_cost, link_delay = (
            np.max(
                [
                    straight[measure][members],
                    *(
                        via(measure, f, region, True)[sources] + via(measure, f, region, False)[targets]
                        for f in functions
                    ),
                ],
                axis=0,
            )
            for measure in range(2)
        )
        start = chains.first_state[chain]
        delay[members] = link_delay + chains.delay_ahead[start]
        with np.errstate(invalid="ignore"):  # no traffic times no route
            there = link_cost * chains.least_factor[start] + factors @ unit_costs[functions]
            back = link_cost * network.return_share + unit_costs[functions].sum()
            both = flows.traffic[members] * there + flows.back[members] * back
            cost[members] = np.where(np.isinf(delay[members]), np.inf, both)
    return FlowFloors(cost, delay)


def _straight(problem: Problem, table: Floats2) -> Floats:
    """By flow, a figure of the guide at the nearest of its sources."""
    flows, rows = problem.flows, problem.guide.row
    figures = table[rows, np.minimum(flows.source, problem.site_count - 1)]
    for flow in np.flatnonzero(flows.source >= problem.site_count).tolist():
        figures[flow] = table[rows[flow], sites_of(flows.sets, flows.source[flow])].min()
    return np.asarray(figures)


def fewest_by_function(problem: Problem) -> Floats:
    """The fewest instances of each function that has pools, over all sites."""
    pools = problem.pools
    traffic, _, rate = function_loads(problem.chains, problem.flows, len(problem.pool_functions))
    throughput = by_function(problem, pools.throughput, 1e-12).max(axis=1, initial=1e-12)
    admitted = by_function(problem, pools.admitted_rate, 1e-12).max(axis=1, initial=1e-12)
    working = np.maximum(1, np.ceil(np.maximum(traffic / throughput, rate / admitted) * (1 - 1e-9)))
    spare = pools.spare[:: problem.site_count] * (traffic + rate > 0)
    return np.asarray(np.maximum(working + spare, running_by_function(problem)))


def running_by_function(problem: Problem) -> Ints:
    return np.asarray(problem.pools.least.reshape(-1, problem.site_count).sum(axis=1))


def least_resources(problem: Problem) -> Floats:
    """By resource, the least that the pools and the deployments take in all."""
    traffic = function_loads(problem.chains, problem.flows, len(problem.pool_functions))[0]
    needed = fewest_by_function(problem) @ problem.pools.size + traffic @ problem.pools.per_mbps
    sizes = [size for instance in problem.deployed for size in instance.shape.sizes]
    return np.asarray(needed + (np.sum(sizes, axis=0) if sizes else 0))


def fewest_holding(capacity: Floats2, needed: Floats) -> int:
    """The fewest rows of `capacity` that hold what is needed of each resource. Too many if all do not."""
    largest_first = np.cumsum(-np.sort(-capacity, axis=0), axis=0)
    return 1 + int((largest_first < needed * (1 - 1e-9)).sum(axis=0).max(initial=0))


def fewest_sites(problem: Problem) -> int:
    if not (problem.pool_functions or problem.deployed):
        return 0
    return fewest_holding(problem.inventory.site_capacity[problem.rules.hosting], least_resources(problem))


def fewest_hosts_in_all(problem: Problem) -> int:
    shapes = {*(problem.shapes[name] for name in problem.pool_functions), *(one.shape for one in problem.deployed)}
    for_load = fewest_holding(problem.inventory.capacity, least_resources(problem))
    return max(for_load, *map(fewest_hosts, shapes)) if shapes else 0


def fixed_cost_floor(problem: Problem) -> float:
    """The least that the used sites and hosts can cost."""
    if not (problem.pool_functions or problem.deployed):
        return 0.0
    inventory, hosting, needed = problem.inventory, problem.rules.hosting, least_resources(problem)
    for_sites = _cheapest_cover(
        inventory.setup_cost[hosting], inventory.site_capacity[hosting], needed, fewest_sites(problem)
    )
    for_sites = max(for_sites, inventory.setup_cost[np.unique(problem.pools.site[list(problem.running)])].sum())
    return for_sites + _cheapest_cover(inventory.cost, inventory.capacity, needed, fewest_hosts_in_all(problem))


def _cheapest_cover(cost: Floats, capacity: Floats2, needed: Floats, fewest: int) -> float:
    floor = np.sort(cost)[:fewest].sum()
    for room, amount in zip(np.minimum(capacity, needed).T, needed, strict=True):
        useful = np.flatnonzero(room > 0)
        useful = useful[np.argsort(cost[useful] / room[useful])]
        before = np.cumsum(np.append(0.0, room[useful]))[:-1]
        taken = np.clip((amount * (1 - 1e-9) - before) / room[useful], 0, 1)  # rounding must not reach a dear one
        floor = max(floor, taken @ cost[useful])
    return float(floor)


def pool_floors(problem: Problem) -> tuple[float, float, float]:
    """The least cost, mean latency and distance of the demands, without the costs of sites and hosts."""
    if not problem.pool_functions and not problem.flow_specs:
        return 0.0, 0.0, 0.0
    floors, fewest = flow_floors(problem), fewest_by_function(problem)
    price, distance = (
        by_function(problem, figures).min(axis=1, initial=np.inf)
        for figures in (problem.pools.price, problem.pools.distance)
    )
    latency = floors.delay @ problem.flows.rate / problem.flows.total_rate
    bought = fewest - running_by_function(problem)
    instances = bought[bought > 0] @ price[bought > 0] + problem.pools.upkeep.sum()
    return float(floors.cost.sum() + instances), float(latency), float(fewest @ distance)
