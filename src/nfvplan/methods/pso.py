"""The particle swarm of Wang, Lin, Wu, Lin and Hwang, for a tree of data centres.

A particle holds, for each subscriber, how far up the tree it is served. The paper leaves open the size of the
swarm, where it starts, the limit on velocity, and how a particle's instances are found: here they are the fewest that
keep the limits.
"""

import math

import numpy as np

from nfvplan.core.delays import link_wait, pool_wait
from nfvplan.core.problem.flows import Flows
from nfvplan.core.problem.network import Network
from nfvplan.core.problem.pools import Pools, fewest_instances
from nfvplan.core.solution import Way
from nfvplan.jit.arrays import Floats, Floats2, Ints, Ints2
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.jit.struct import Struct
from nfvplan.methods.ways import ShortestPaths, sized
from nfvplan.solver.incumbent import Incumbent

PERSONAL, GLOBAL, ITERATIONS = 1.5, 2.0, 200  # the paper's
PARTICLES, FASTEST = 50, 1.0  # ours
UPPER_TIERS = 1e-7  # the gain for each tier up, which only breaks ties


class Swarm(Struct):
    network: Network
    pools: Pools
    flows: Flows
    setup_cost: Floats
    capacity: Floats2
    # A choice is a pool and the arcs to it. Those of one flow are sorted from the nearest to the farthest.
    pool: Ints
    first_arc: Ints
    arcs: Ints
    chosen: Ints2  # by particle and flow
    cost: Floats  # by particle; infinite if it breaks a limit
    link_load: Floats
    traffic: Floats
    rate: Floats
    longest_wait: Floats
    site_load: Floats2
    site_used: Ints


@Kernel
def price_swarm(swarm: Swarm) -> None:
    for particle in range(len(swarm.cost)):
        for arc in range(len(swarm.link_load)):
            swarm.link_load[arc] = 0.0
        for pool in range(len(swarm.traffic)):
            swarm.traffic[pool], swarm.rate[pool], swarm.longest_wait[pool] = 0.0, 0.0, -1.0
        swarm.cost[particle] = _price_routes(swarm, particle) + _price_pools(swarm)


@compiled
def _price_routes(swarm: Swarm, particle: int) -> float:
    network, flows, cost = swarm.network, swarm.flows, 0.0
    for flow in range(len(flows.traffic)):
        choice = swarm.chosen[particle, flow]
        for index in range(swarm.first_arc[choice], swarm.first_arc[choice + 1]):
            swarm.link_load[swarm.arcs[index]] += flows.traffic[flow]
    for flow in range(len(flows.traffic)):
        choice = swarm.chosen[particle, flow]
        pool = swarm.pool[choice]
        slack = flows.limit[flow] - swarm.pools.idle_delay[pool]
        for index in range(swarm.first_arc[choice], swarm.first_arc[choice + 1]):
            arc = swarm.arcs[index]
            slack -= network.idle_delay[arc] + link_wait(network, arc, swarm.link_load[arc], 0)
            cost += (
                math.inf if swarm.link_load[arc] > network.room[arc] else flows.traffic[flow] * network.unit_cost[arc]
            )
        if slack < 0.0:
            return math.inf
        swarm.traffic[pool] += flows.traffic[flow]
        swarm.rate[pool] += flows.rate[flow]
        swarm.longest_wait[pool] = slack if swarm.longest_wait[pool] < 0.0 else min(slack, swarm.longest_wait[pool])
    return cost


@compiled
def _price_pools(swarm: Swarm) -> float:
    pools, cost = swarm.pools, 0.0
    for site in range(len(swarm.site_used)):
        swarm.site_used[site] = 0
        for resource in range(swarm.site_load.shape[1]):
            swarm.site_load[site, resource] = 0.0
    for pool in range(len(swarm.traffic)):
        if swarm.longest_wait[pool] < 0.0:
            continue
        site, function, traffic = pools.site[pool], pools.function[pool], swarm.traffic[pool]
        count = fewest_instances(pools, pool, traffic, swarm.rate[pool])
        most = min(pools.most[pool], 100 * count + 100)
        while count <= most and pool_wait(pools, pool, count, swarm.rate[pool]) > swarm.longest_wait[pool]:
            count += 1
        cost += math.inf if count > most else count * pools.price[pool] + traffic * pools.unit_cost[pool]
        cost += 0.0 if swarm.site_used[site] else swarm.setup_cost[site]
        swarm.site_used[site] = 1
        for resource in range(swarm.site_load.shape[1]):
            swarm.site_load[site, resource] += (
                count * pools.size[function, resource] + traffic * pools.per_mbps[function, resource]
            )
            cost += math.inf if swarm.site_load[site, resource] > swarm.capacity[site, resource] else 0.0
    return cost


def _choices(incumbent: Incumbent) -> list[list[tuple[int, list[int]]]]:
    """By flow: each pool that an idle network brings it to in time, and the arcs that lead there."""
    problem, flows = incumbent.problem, incumbent.problem.flows
    paths, choices = ShortestPaths(problem, problem.network.idle_delay), []
    for flow, source in enumerate(flows.source.tolist()):
        first = problem.site_count * problem.pool_functions.index(problem.flow_specs[flow].stages[0][0])
        pools = first + np.arange(problem.site_count)
        delays = paths.lengths(source) + problem.pools.idle_delay[pools]
        sites = np.flatnonzero((problem.pools.most[pools] > 0) & (delays <= min(flows.limit[flow], 1e300)))
        choices.append([(first + site, paths.arcs(source, site)) for site in sites[np.argsort(delays[sites])].tolist()])
    return choices


def solve_pso(incumbent: Incumbent) -> None:
    problem, random, choices = incumbent.problem, np.random.default_rng(incumbent.settings.seed), _choices(incumbent)
    if not all(choices):
        incumbent.reason = "A demand reaches no site in time."
        return
    incumbent.prepare([price_swarm])
    flat, counts = (
        [choice for options in choices for choice in options],
        np.array([len(one) for one in choices]),
    )
    first = np.cumsum(counts) - counts
    swarm = Swarm(
        network=problem.network,
        pools=problem.pools,
        flows=problem.flows,
        setup_cost=problem.rules.setup_cost,
        capacity=problem.inventory.site_capacity,
        pool=[pool for pool, _ in flat],
        first_arc=np.cumsum([0, *(len(arcs) for _, arcs in flat)]),
        arcs=[arc for _, arcs in flat for arc in arcs],
        cost=np.zeros(PARTICLES),
        link_load=np.zeros(len(problem.network.head)),
        site_load=np.zeros_like(problem.inventory.site_capacity),
        site_used=np.zeros(problem.site_count),
        **{name: np.zeros(problem.pool_count) for name in ("traffic", "rate", "longest_wait")},
    )
    position = random.random((PARTICLES, len(counts))) * counts
    # A pool pays only if many subscribers join it at once, which chance rarely does. So each tier gets a particle.
    for tier in range(min(counts.max(), PARTICLES // 2)):
        position[tier] = np.minimum(tier, counts - 1) + 0.5
    velocity, best_position, best_cost = np.zeros_like(position), position.copy(), np.full(PARTICLES, np.inf)
    for _ in range(ITERATIONS + 1):
        swarm.chosen = first + position.astype(int)
        price_swarm(swarm)
        cost = swarm.cost - UPPER_TIERS * position.astype(int).mean(axis=1)
        better = cost < best_cost
        best_position[better], best_cost[better] = position[better], cost[better]
        leader = best_position[best_cost.argmin()]
        velocity += PERSONAL * random.random(position.shape) * (best_position - position)
        velocity += GLOBAL * random.random(position.shape) * (leader - position)
        np.clip(velocity, -FASTEST, FASTEST, out=velocity)
        position = np.clip(position + velocity, 0, counts - 1e-9)
        if incumbent.remaining() <= 0:
            break
    chosen = [flat[choice] for choice in first + leader.astype(int)]
    ways = [
        Way(flow, 1.0, (*(problem.pool_count + arc for arc in arcs), pool)) for flow, (pool, arcs) in enumerate(chosen)
    ]
    incumbent.offer(sized(problem, ways))
