"""Flows, which are the branches of demands, and the states that a flow passes on its way through a chain."""

import math

import numpy as np

from nfvplan.core.percentiles import tail_weights
from nfvplan.core.problem.network import SLACK, Network
from nfvplan.core.problem.pools import Pools
from nfvplan.core.problem.site_sets import ANYWHERE, Numbering, SiteSets, distances_of, sites_of
from nfvplan.jit.arrays import Flags, Floats, Floats2, Floats3, Ints
from nfvplan.jit.struct import Struct
from nfvplan.model.resolved import FlowSpec, Resolved

Order = tuple[tuple[str, ...], ...]
MOST_GUIDE_CELLS = 10_000_000


class Chains(Struct):
    """A state is the set of functions passed so far. A turn passes one more, and leads to a later state."""

    first_state: Ints  # by chain, and one past the last
    length: Ints  # by chain: its number of functions
    least_deviations: Floats2  # by chain: of its functions' delays, the root of their squares' sum and the largest
    # by state:
    factor: Floats  # of the traffic
    least_factor: Floats  # from here on
    delay_ahead: Floats  # the least, in the functions still to pass
    first_turn: Ints
    # by turn:
    function: Ints
    position: Ints  # of that function in the chain as written
    next_state: Ints


class Flows(Struct):
    chain: Ints
    sets: SiteSets  # which the next three number
    source: Ints
    target: Ints  # ANYWHERE for one that ends at its last function
    region: Ints  # where its functions may run
    anchor: Ints  # one site at which it begins or ends, to tell which flows lie near each other
    traffic: Floats
    back: Floats  # its return traffic
    rate: Floats
    limit: Floats  # on the mean delay plus what the tail exceeds `least_tail` by
    # For a limit on a percentile, and otherwise 0:
    least_tail: Floats  # by which the percentile lies above the mean, on any route
    normal: Floats  # see `tail`
    skew: Floats
    split: Flags
    total_rate: float  # never 0, as it divides


class Guide(Struct):
    """The least cost per Mbps and least delay from each site to a flow's target. Row 0 is all zeros."""

    row: Ints  # by flow
    cost: Floats2
    delay: Floats2


def pooled_functions(resolved: Resolved, orders: list[Order]) -> list[str]:
    """Those that run already, and those of the chains."""
    chained = (name for order in orders for stage in order for name in stage)
    return list(dict.fromkeys([*(name for name, _ in resolved.running), *chained]))


def build_chains(orders: list[Order], functions: list[str], pools: Pools) -> Chains:
    number = {name: index for index, name in enumerate(functions)}
    first_state = [0]
    factor: list[float] = []
    turns: list[list[tuple[int, int, int]]] = []
    for order in orders:
        entering, position = 1.0, 0
        for stage in order:
            members, start = [number[name] for name in stage], len(factor)
            for passed in range((1 << len(stage)) - 1):
                done = [passed >> bit & 1 for bit in range(len(stage))]
                factor.append(entering * math.prod(pools.scale[members] ** done))
                waiting = [bit for bit in range(len(stage)) if not done[bit]]
                turns.append([(members[bit], position + bit, start + (passed | 1 << bit)) for bit in waiting])
            entering, position = entering * math.prod(pools.scale[members]), position + len(stage)
        factor.append(entering)
        turns.append([])
        first_state.append(len(factor))
    idle = np.where(pools.most > 0, pools.idle_delay, np.inf).reshape(len(functions), -1 if functions else 0)
    fastest = idle.min(axis=1, initial=np.inf)
    least_factor, delay_ahead = list(factor), [0.0] * len(factor)
    for state in reversed(range(len(factor))):
        for function, _, following in turns[state]:
            least_factor[state] = min(least_factor[state], least_factor[following])
            delay_ahead[state] = fastest[function] + delay_ahead[following]
    flat = np.array([turn for leaving in turns for turn in leaving], np.int64).reshape(-1, 3)
    serving = np.divide(1000, pools.service_rate, out=np.zeros(len(pools.most)), where=pools.service_rate > 0)
    steadiest = serving.reshape(idle.shape).min(axis=1, initial=np.inf)
    deviations = [[steadiest[number[name]] for stage in order for name in stage] for order in orders]
    return Chains(
        least_deviations=np.reshape([(math.hypot(*row), max(row, default=0.0)) for row in deviations], (-1, 2)),
        first_state=first_state,
        length=[sum(map(len, order)) for order in orders],
        factor=factor,
        least_factor=least_factor,
        delay_ahead=delay_ahead,
        first_turn=np.cumsum([0, *map(len, turns)]),
        function=flat[:, 0],
        position=flat[:, 1],
        next_state=flat[:, 2],
    )


def build_flows(flow_specs: list[FlowSpec], chain_of: dict[Order, int], chains: Chains, sites: dict[str, int]) -> Flows:
    number, chain = Numbering(sites), np.array([chain_of[spec.stages] for spec in flow_specs], np.int64)
    source = np.array([number(spec.sources) for spec in flow_specs], np.int64)
    target = np.array([number(spec.targets or None) for spec in flow_specs], np.int64)
    region, sets = [number(spec.region) for spec in flow_specs], number.sets()
    anchor = np.where((source >= len(sites)) & (target != ANYWHERE), np.minimum(source, target), source)
    for flow in np.flatnonzero(anchor >= len(sites)).tolist():
        anchor[flow] = sites_of(sets, anchor[flow])[0]
    weights = np.reshape([tail_weights(spec.demand.percentile) for spec in flow_specs], (-1, 2))
    least_tail = (weights * chains.least_deviations[chain]).sum(axis=1)
    return Flows(
        chain=chain,
        sets=sets,
        source=source,
        target=target,
        region=region,
        anchor=anchor,
        traffic=[spec.traffic for spec in flow_specs],
        back=[spec.return_traffic for spec in flow_specs],
        rate=[spec.rate for spec in flow_specs],
        limit=np.array([spec.max_latency for spec in flow_specs]) * SLACK - least_tail,
        least_tail=least_tail,
        normal=weights[:, 0],
        skew=weights[:, 1],
        split=[spec.demand.split for spec in flow_specs],
        total_rate=sum(spec.rate for spec in flow_specs) or 1.0,
    )


def build_guide(network: Network, sets: SiteSets, wanted: Ints) -> Guide:
    """`wanted` is the target of each flow."""
    targets, counts = np.unique(wanted[wanted != ANYWHERE], return_counts=True)
    targets = targets[np.argsort(-counts, kind="stable")[: MOST_GUIDE_CELLS // max(1, sets.site_count)]]
    row = np.zeros(sets.site_count + len(sets.has) + 1, np.int64)
    row[targets] = 1 + np.arange(len(targets))
    cost, delay = (
        np.vstack([np.zeros(sets.site_count), distances_of(network, sets, weights, targets, towards=True)])
        for weights in (network.unit_cost, network.idle_delay)
    )
    return Guide(row=row[wanted], cost=cost, delay=delay)


def carries_nothing(flows: Flows) -> Flags:
    return np.asarray(flows.traffic + flows.back + flows.rate == 0)


def turns_of(chains: Chains, chain: int) -> list[tuple[int, int]]:
    """Each turn of a chain, after the state that it leaves."""
    states = range(chains.first_state[chain], chains.first_state[chain + 1])
    return [(state, turn) for state in states for turn in range(chains.first_turn[state], chains.first_turn[state + 1])]


def positions_of(chains: Chains, chain: int) -> tuple[Ints, Floats, Floats]:
    """For each position in a chain: its function, and the least and most factor of the traffic that enters it."""
    functions = np.zeros(chains.length[chain], np.int64)
    least, most = np.full(len(functions), np.inf), np.zeros(len(functions))
    for state, turn in turns_of(chains, chain):
        position = chains.position[turn]
        functions[position] = chains.function[turn]
        least[position] = min(least[position], chains.factor[state])
        most[position] = max(most[position], chains.factor[state])
    return functions, least, most


def least_factors(chains: Chains, chain: int) -> Floats3:
    """Three columns, by position in a chain: the least factor of the traffic before its function, into it and after."""
    first = chains.first_state[chain]
    so_far = chains.factor[first : chains.first_state[chain + 1]].copy()
    least = np.full((3, chains.length[chain], 1), np.inf)
    for state, turn in turns_of(chains, chain):
        following, position = chains.next_state[turn], chains.position[turn]
        so_far[following - first] = min(so_far[following - first], so_far[state - first])
        figures = so_far[state - first], chains.factor[state], chains.least_factor[following]
        least[:, position, 0] = np.minimum(least[:, position, 0], figures)
    return least


def function_loads(chains: Chains, flows: Flows, functions: int) -> tuple[Floats, Floats, Floats]:
    """By function: the least and the most traffic that can enter it in all, and its request rate."""
    least, most, rate = np.zeros((3, functions))
    traffics, backs, rates = (
        np.bincount(flows.chain, load, len(chains.length)) for load in (flows.traffic, flows.back, flows.rate)
    )
    for chain in range(len(chains.length)):
        passed, low, high = positions_of(chains, chain)
        np.add.at(least, passed, traffics[chain] * low + backs[chain])
        np.add.at(most, passed, traffics[chain] * high + backs[chain])
        np.add.at(rate, passed, rates[chain])
    return least, most, rate
