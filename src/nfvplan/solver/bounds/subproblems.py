"""Builds the arrays of the pricing subproblems."""

import numpy as np

from nfvplan.core.labels import NONE, new_labels
from nfvplan.core.problem import Problem
from nfvplan.core.problem.flows import carries_nothing, function_loads, positions_of
from nfvplan.core.problem.site_sets import ANYWHERE, distances_of, sites_of
from nfvplan.jit.arrays import Floats, Ints
from nfvplan.solver.bounds.pricing import Pricing

MOST_VISITS = 1_000_000
LIGHTEST = 2e-3  # the lightest flows stay out, up to this share of the traffic


def new_pricing(problem: Problem) -> tuple[Pricing, Ints]:
    """The subproblems, and the pool of each of its visits."""
    pools, flows, sites = problem.pools, problem.flows, problem.site_count
    chosen, reach = _participants(problem)
    _, traffic, rate = (
        load[pools.function] for load in function_loads(problem.chains, flows, len(problem.pool_functions))
    )
    # One capacity is enough for a bound: the request rate or the traffic, whichever needs more instances.
    for_rate, for_traffic = rate / pools.admitted_rate, traffic / pools.throughput
    by_rate, needed = for_rate > for_traffic, np.maximum(for_rate, for_traffic)
    room = np.where(by_rate, pools.admitted_rate, np.minimum(pools.throughput, 1e100))
    positions = [positions_of(problem.chains, chain) for chain in range(len(problem.chains.length))]
    pool_rows, traffic_rows = [], []
    for flow, near in zip(chosen, reach, strict=True):
        functions, factors, _ = positions[flows.chain[flow]]
        pool_rows.append((functions[:, None] * sites + near).ravel())
        traffic_rows.append(np.repeat(factors * flows.traffic[flow] + flows.back[flow], len(near)))
    pool_of, traffic_of = np.concatenate(pool_rows), np.concatenate(traffic_rows)
    counts = [len(row) for row in pool_rows]
    members = np.argsort(pool_of, kind="stable")
    pricing = Pricing(
        network=problem.network,
        pools=pools,
        chains=problem.chains,
        flows=flows,
        labels=new_labels(problem.network, problem.chains, flows, problem.guide),
        latency_weight=problem.rules.latency_weight / flows.total_rate,
        routes_wanted=len(chosen),
        flow=chosen,
        first_site=np.cumsum([0, *map(len, reach)]),
        first_visit=np.cumsum([0, *counts]),
        sites=np.concatenate(reach),
        rank=np.full(sites, NONE),
        weight=np.maximum(1e-100, np.where(by_rate[pool_of], np.repeat(flows.rate[chosen], counts), traffic_of)),
        traffic=traffic_of,
        first_member=np.searchsorted(pool_of[members], np.arange(problem.pool_count + 1)),
        members=members,
        room=room,
        most_room=np.where(by_rate, np.inf, np.maximum(pools.most_traffic, 1e-50)),  # a flow of no traffic always fits
        most=np.minimum(pools.most, np.maximum(pools.least, np.floor(needed * (1 + 1e-6)) + 1 + pools.spare)),
        spare=pools.spare * (not (carries_nothing(flows).any() or np.any(problem.chains.factor == 0))),
        pool_result=np.zeros((3, problem.pool_count)),
        toll=np.zeros(len(problem.network.head)),
        link_load=np.zeros(len(problem.network.head)),
        **{name: np.zeros(len(pool_of)) for name in ("wanted", "granted", "candidates", "profits")},
    )
    return pricing, pool_of


def _participants(problem: Problem) -> tuple[list[int], list[Ints]]:
    """The heaviest flows, as many as are affordable, and the sites with hosts that each can reach in time."""
    flows, network, hosting = problem.flows, problem.network, problem.rules.hosting
    both_ways = flows.traffic + flows.back
    order = np.argsort(-both_ways, kind="stable")
    heavy = np.cumsum(both_ways[order]) <= (1 - LIGHTEST) * both_ways.sum()
    order = order[: max(1000, np.count_nonzero(heavy) + 1)]
    reachable: dict[int, tuple[Ints, Floats]] = {}
    sources = np.unique(flows.source[order])
    for chunk in np.array_split(sources, len(sources) // 128 + 1):
        for source, delays in zip(
            chunk.tolist(), distances_of(network, flows.sets, network.idle_delay, chunk)[:, hosting], strict=True
        ):
            reachable[source] = hosting[np.isfinite(delays)], delays[np.isfinite(delays)]
    chosen, reach, visits = [], [], 0
    for flow in order.tolist():
        sites, before = reachable[flows.source[flow]]
        slack = flows.limit[flow] - problem.chains.delay_ahead[problem.chains.first_state[flows.chain[flow]]]
        delays = before + problem.guide.delay[problem.guide.row[flow], sites]
        reach.append(sites[np.isfinite(delays) & (delays <= slack + 1e-9)])
        if flows.region[flow] != ANYWHERE:
            reach[-1] = np.intersect1d(reach[-1], sites_of(flows.sets, flows.region[flow]))
        chosen.append(flow)
        if (visits := visits + len(reach[-1]) * problem.chains.length[flows.chain[flow]]) > MOST_VISITS:
            break
    return chosen, reach
