"""Builds the arrays of the pricing subproblems."""

import numpy as np

from nfvplan.core.labels import NONE, new_labels
from nfvplan.core.problem import Problem
from nfvplan.core.problem.flows import carries_nothing, function_loads, positions_of
from nfvplan.core.problem.network import distances
from nfvplan.core.problem.site_sets import ANYWHERE, distances_of, sites_of
from nfvplan.jit.arrays import Flags, Floats, Ints
from nfvplan.solver.bounds.floor import by_function
from nfvplan.solver.bounds.state import Pricing
from nfvplan.solver.bounds.tiers import most_offered, tiers_of

MOST_VISITS = 1_400_000
MOST_SITES_IN_TABLE = 600
LIGHTEST = 2e-3  # the lightest flows stay out, up to this share of the traffic
# A pool with a queue is tried with up to so many times the instances that all its load needs, and so many more.
HEADROOM, MORE_FOR_WAITING = 8, 50


def _pricing_for(problem: Problem, chosen: Ints) -> tuple[Pricing, Flags]:
    """Without visits. Also says, by pool, whether its room is counted in requests."""
    pools, flows = problem.pools, problem.flows
    _, traffic, rate = (
        load[pools.function] for load in function_loads(problem.chains, flows, len(problem.pool_functions))
    )
    # One capacity is enough for a bound: the request rate or the traffic, whichever needs more instances.
    for_rate, for_traffic = rate / pools.admitted_rate, traffic / pools.throughput
    by_rate, needed = for_rate > for_traffic, np.maximum(for_rate, for_traffic)
    waits = by_rate & bool(problem.rules.latency_weight or np.isfinite(flows.limit).any())
    useful = np.floor(needed * (1 + 1e-6)) + 1
    useful = np.where(waits, HEADROOM * useful + MORE_FOR_WAITING, useful) + pools.spare
    return Pricing(
        network=problem.network,
        pools=pools,
        chains=problem.chains,
        flows=flows,
        labels=new_labels(problem.network, problem.chains, flows, problem.guide),
        latency_weight=problem.rules.latency_weight / flows.total_rate,
        routes_wanted=len(chosen),
        flow=chosen,
        first_site=np.zeros(len(chosen) + 1),
        first_visit=np.zeros(len(chosen) + 1),
        rank=np.full(problem.site_count, NONE),
        waits=waits,
        room=np.where(by_rate, pools.admitted_rate, np.minimum(pools.throughput, 1e100)),
        most_room=np.where(by_rate, np.inf, np.maximum(pools.most_traffic, 1e-50)),  # a flow of no traffic always fits
        most=np.minimum(pools.most, np.maximum(pools.least, useful)),
        spare=pools.spare * (not (carries_nothing(flows).any() or np.any(problem.chains.factor == 0))),
        pool_result=np.zeros((3, problem.pool_count)),
        toll=np.zeros(len(problem.network.head)),
        link_load=np.zeros(len(problem.network.head)),
    ), by_rate


def pricing_by_use(problem: Problem) -> tuple[Pricing, Flags]:
    """For routes alone, which pay each pool by what they bring it."""
    pricing, by_rate = _pricing_for(problem, np.arange(len(problem.flow_specs)))
    pricing.use = np.zeros((problem.pool_count, 2))
    return pricing, by_rate


def new_pricing(problem: Problem) -> tuple[Pricing, Ints]:
    """The subproblems, and the pool of each of its visits."""
    flows, sites = problem.flows, problem.site_count
    chosen, reach, slacks = _participants(problem)
    pricing, by_rate = _pricing_for(problem, np.array(chosen))
    positions = [positions_of(problem.chains, chain) for chain in range(len(problem.chains.length))]
    pool_rows, traffic_rows = [], []
    for flow, near in zip(chosen, reach, strict=True):
        functions, factors, _ = positions[flows.chain[flow]]
        pool_rows.append((functions[:, None] * sites + near).ravel())
        traffic_rows.append(np.repeat(factors * flows.traffic[flow] + flows.back[flow], len(near)))
    pool_of, traffic_of = np.concatenate(pool_rows), np.concatenate(traffic_rows)
    counts = [len(row) for row in pool_rows]
    members = np.argsort(pool_of, kind="stable")
    pricing.first_site, pricing.first_visit = np.cumsum([0, *map(len, reach)]), np.cumsum([0, *counts])
    pricing.sites, pricing.traffic, pricing.members = np.concatenate(reach), traffic_of, members
    pricing.weight = np.maximum(1e-100, np.where(by_rate[pool_of], np.repeat(flows.rate[chosen], counts), traffic_of))
    pricing.first_member = np.searchsorted(pool_of[members], np.arange(problem.pool_count + 1))
    pricing.wanted, pricing.granted = np.zeros((2, len(pool_of)))
    for name in ("candidates", "profits", "loads", "earnings", "stack", "chosen"):
        setattr(pricing, name, np.zeros(np.diff(pricing.first_member).max(initial=0) + 1))
    pricing.tier = np.zeros(len(pool_of), np.int64)
    pricing.whole = np.bincount(pool_of, np.repeat(flows.split[chosen], counts), problem.pool_count) == 0
    if sites <= MOST_SITES_IN_TABLE and problem.network.unit_cost.any() and not problem.rules.latency_weight:
        pricing.rest = np.zeros((int(np.diff(problem.chains.first_state).max()), sites))
        pricing.cost_towards = np.minimum(
            distances(problem.network, problem.network.unit_cost, np.arange(sites), True), 1e200
        )
    if pricing.waits.any():
        lengths = problem.chains.length[flows.chain[chosen]]
        _add_tiers(problem, pricing, pool_of, np.concatenate(list(map(np.tile, slacks, lengths))))
    return pricing, pool_of


def _add_tiers(problem: Problem, pricing: Pricing, pool_of: Ints, slack: Floats) -> None:
    """`slack` is by visit: what is left of the flow's limit, if all its pools were the fastest of their function."""
    pools, waiting = problem.pools, pricing.waits[pool_of] & (problem.pools.most[pool_of] > 0)
    slower = pools.idle_delay - by_function(problem, pools.idle_delay).min(axis=1)[pools.function]
    patience = (slack[waiting] - slower[pool_of[waiting]] + 1e-9) * pools.service_rate[pool_of[waiting]] / 1000
    pricing.patience, pricing.tier[waiting] = tiers_of(patience)
    pricing.present = np.zeros(len(pricing.patience), bool)
    pricing.offered = most_offered(
        pricing.patience, int(pricing.most[pricing.waits & pools.shares_queue].max(initial=1))
    )


def _participants(problem: Problem) -> tuple[list[int], list[Ints], list[Floats]]:
    """The heaviest flows, as many as are affordable, and for each the sites in reach, with the time to spare."""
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
    chosen, reach, slacks, visits = [], [], [], 0
    for flow in order.tolist():
        sites, before = reachable[flows.source[flow]]
        slack = flows.limit[flow] - problem.chains.delay_ahead[problem.chains.first_state[flows.chain[flow]]]
        delays = before + problem.guide.delay[problem.guide.row[flow], sites]
        near = np.isfinite(delays) & (delays <= slack + 1e-9)
        if flows.region[flow] != ANYWHERE:
            near &= np.isin(sites, sites_of(flows.sets, flows.region[flow]))
        reach.append(sites[near])
        slacks.append(slack - delays[near])
        chosen.append(flow)
        if (visits := visits + len(reach[-1]) * problem.chains.length[flows.chain[flow]]) > MOST_VISITS:
            break
    return chosen, reach, slacks
