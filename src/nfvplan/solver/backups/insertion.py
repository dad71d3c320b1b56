"""Routes a commodity in one state, at the rise in the fleet's cost."""

import math

from nfvplan.core.labels import NONE, Labels
from nfvplan.core.problem.site_sets import next_site
from nfvplan.core.shortest_route import added_tail, begin, extend, route_finder
from nfvplan.jit.kernels import compiled
from nfvplan.solver.backups.entries import find_hits, new_entry, switch
from nfvplan.solver.backups.fleet import (
    excess_of,
    host_cost_with,
    may_start,
    need_of,
    settle,
    site_excess_with,
    smoothed,
    units,
    whole,
)
from nfvplan.solver.backups.state import NORMAL, Backups


@compiled
def _need_with(search: Backups, step: int, factor: float, back: float) -> float:
    """With the commodity in hand: `factor` times its traffic, and `back` times its return traffic."""
    fleet, commodity, state = search.fleet, search.labels.subject, search.now
    normal = failed = 0.0
    for measure in range(len(fleet.is_rate)):
        added = search.amount[commodity, measure] * (1.0 if fleet.is_rate[measure] else factor)
        added += search.back[commodity, measure] * back
        load, rise = fleet.load[step, measure], fleet.rise[step, measure]
        if state == NORMAL:
            load += added
        else:
            rise = max(rise, fleet.change[step, measure, state] + added)
        normal = max(normal, units(fleet, 0, step, measure, load))
        failed = max(failed, units(fleet, 1, step, measure, load + rise))
    return need_of(fleet, step, normal, failed, state == NORMAL or fleet.normal_users[step] > 0)


@compiled
def _growth_cost(search: Backups, step: int, need: float) -> float:
    fleet, owner = search.fleet, search.fleet.owner[step]
    cost = fleet.price[owner] * max(0.0, smoothed(fleet, owner, need) - max(fleet.paid[owner], search.gift[owner]))
    cost += fleet.penalty * max(0.0, excess_of(need - fleet.most[owner]) - fleet.excess[owner])
    return float(cost + (0.5 * fleet.penalty if 0 < search.barred[owner] < need + 1 else 0.0))


@compiled
def _pool_cost(search: Backups, pool: int, factor: float, follows_a_pool: bool) -> float:
    fleet, need = search.fleet, _need_with(search, pool, factor, 1.0)
    site, function = fleet.pools.site[pool], fleet.pools.function[pool]
    cost, added, traffic = _growth_cost(search, pool, need), whole(fleet, pool, need) - fleet.count[pool], 0.0
    if fleet.pools.takes_per_mbps[function]:
        traffic = factor * search.amount[search.labels.subject, 0] + search.back[search.labels.subject, 0]
    if added > 0 or traffic > 0.0:
        cost += fleet.penalty * (site_excess_with(fleet, site, function, added, traffic) - fleet.site_excess[site])
        hosts = host_cost_with(fleet, site, function, added, traffic, fleet.steepness) - fleet.smooth_host_cost[site]
        if site == search.free_site:
            return float(cost - fleet.steepness * fleet.price[pool] * min(1, added))
        cost += max(0.0, hosts) + (0.0 if follows_a_pool or fleet.tally.site_users[site] else fleet.setup[site])
    return float(cost)


@compiled
def _arc_cost(search: Backups, arc: int, factor: float) -> float:
    fleet, step, cost = search.fleet, search.fleet.pool_count + arc, 0.0
    if not fleet.may_bind[step]:
        return cost
    cost = _growth_cost(search, step, _need_with(search, step, factor, 0.0))
    if search.labels.flows.back[search.labels.flow] > 0.0:
        step = fleet.pool_count + fleet.network.opposite[arc]
        back = _growth_cost(search, step, _need_with(search, step, 0.0, 1.0))
        cost = max(cost, back) if fleet.network.reverse[arc] >= 0 else cost + back
    return cost


@compiled
def _use_cost(search: Backups, step: int, factor: float) -> float:
    """What a normal route pays for its traffic and its delay."""
    fleet, labels, arc = search.fleet, search.labels, step - search.fleet.pool_count
    cost = search.delay_weight[labels.subject] * search.delay[0, step]
    if arc < 0:
        return float(cost + fleet.pools.unit_cost[step] * (labels.cost_weight * factor + labels.back_weight))
    cost += fleet.network.unit_cost[arc] * labels.cost_weight * factor
    if labels.back_weight > 0.0:
        cost += fleet.network.unit_cost[fleet.network.opposite[arc]] * labels.back_weight
    return float(cost)


@compiled
def _go(search: Backups, label: int, step: int, state: int, site: int, cost: float) -> None:
    labels, failed = search.labels, int(search.now != NORMAL)
    if not failed:
        cost += _use_cost(search, step, labels.chains.factor[labels.state[label]])
    delay, deviation = search.delay[failed, step], search.deviation[failed, step]
    latency = labels.latency[label] + delay + added_tail(labels, label, deviation)
    new = extend(labels, label, step, state, site, labels.cost[label] + cost + search.slight * delay, latency)
    if new != NONE:
        labels.deviation[new] = deviation


@compiled
def _pass_pool(search: Backups, label: int, pool: int, turn: int) -> None:
    fleet, labels = search.fleet, search.labels
    site, function, factor = labels.site[label], fleet.pools.function[pool], labels.chains.factor[labels.state[label]]
    if fleet.most[pool] == 0 or search.dead[search.now, pool] or site == search.barred_site:
        return
    if (
        labels.latency[label] + labels.guide.delay[labels.row, site] + labels.chains.delay_ahead[labels.state[label]]
        > labels.limit
    ):
        return
    cost = max(0.0, _pool_cost(search, pool, factor, NONE < labels.step[label] < fleet.pool_count)) * search.noise[site]
    if fleet.count[pool] == 0 and not may_start(fleet, pool):
        cost += fleet.penalty
    if search.now == NORMAL and search.balance > 0.0:
        added = (factor * search.amount[labels.subject, 0] + search.back[labels.subject, 0]) * fleet.per_unit[
            1, pool, 0
        ]
        above = fleet.load[pool, 0] * fleet.per_unit[1, pool, 0] + added - search.largest[function]
        cost += search.balance * fleet.price[pool] * min(added, max(0.0, above))
    _go(search, label, pool, labels.chains.next_state[turn], site, cost)


@compiled
def _cross_arc(search: Backups, label: int, arc: int) -> None:
    fleet, labels = search.fleet, search.labels
    step, state, head = fleet.pool_count + arc, labels.state[label], fleet.network.head[arc]
    ahead = fleet.network.idle_delay[arc] + labels.guide.delay[labels.row, head] + labels.chains.delay_ahead[state]
    if not search.dead[search.now, step] and labels.latency[label] + ahead <= labels.limit:
        _go(search, label, step, state, head, _arc_cost(search, arc, labels.chains.factor[state]))


_shortest_route = compiled(route_finder(Backups, _pass_pool, _cross_arc))


@compiled
def take_in_hand(search: Backups, commodity: int, state: int) -> None:
    labels, flow = search.labels, search.flow[commodity]
    labels.subject, search.now = commodity, state
    begin(labels, flow, search.cost_weight * search.share[commodity] if state == NORMAL else 0.0)
    labels.delay_weight = search.slight + (search.delay_weight[commodity] if state == NORMAL else 0.0)
    if state != NORMAL:
        labels.limit = min(search.failed_limit[flow], 1e300)


@compiled
def _write_route(search: Backups, labels: Labels, label: int, entry: int) -> None:
    length, at = 0, label
    while labels.parent[at] != NONE:
        length, at = length + 1, labels.parent[at]
    if length <= search.steps.shape[1]:
        search.length[entry] = length
        for position in range(length - 1, -1, -1):
            search.steps[entry, position], label = labels.step[label], labels.parent[label]


@compiled
def _look_ahead(search: Backups) -> None:
    """Guesses what each function will add, from the sites in use that the flow can reach in time."""
    fleet, labels, chains, flows = search.fleet, search.labels, search.labels.chains, search.labels.flows
    source, near = flows.source[labels.flow], 0
    for site in fleet.tally.rules.hosting:
        there = search.nearness[source, site] if source < labels.site_count else 0.0
        in_time = there + labels.guide.delay[labels.row, site] + chains.delay_ahead[labels.first] <= labels.limit
        if in_time and site != search.barred_site and (fleet.tally.site_users[site] or site == search.free_site):
            search.near_sites[near], near = site, near + 1
    for state in range(labels.last - 1, labels.first - 1, -1):
        labels.price_ahead[state] = math.inf
        for turn in range(chains.first_turn[state], chains.first_turn[state + 1]):
            first, least = chains.function[turn] * labels.site_count, search.dearest_ahead if near else 0.0
            for rank in range(near):
                site = search.near_sites[rank]
                if least > 0.0 and fleet.most[first + site] and not search.dead[search.now, first + site]:
                    least = min(least, max(0.0, _pool_cost(search, first + site, chains.factor[state], True)))
            labels.price_ahead[state] = min(
                labels.price_ahead[state], least + labels.price_ahead[chains.next_state[turn]]
            )


@compiled
def _search(search: Backups, entry: int, cutoff: float) -> None:
    labels, sets = search.labels, search.labels.flows.sets
    _look_ahead(search)
    labels.cutoff, site = cutoff, next_site(sets, labels.flows.source[labels.flow], -1)
    while site < labels.site_count:
        if not search.failed_site[search.now, site]:
            extend(labels, NONE, NONE, labels.first, site, 0.0, 0.0)
        site = next_site(sets, labels.flows.source[labels.flow], site)
    label = _shortest_route(search, labels)
    if label != NONE:
        _write_route(search, labels, label, entry)


@compiled
def price_route(search: Backups, entry: int) -> None:
    fleet, factor, cost = search.fleet, 1.0, 0.0
    for position in range(search.length[entry]):
        step = search.steps[entry, position]
        cost += _use_cost(search, step, factor)
        if step < fleet.pool_count:
            factor *= fleet.pools.scale[fleet.pools.function[step]]
    search.route_cost[entry] = cost


@compiled
def _cost_of_copy(search: Backups, entry: int, cutoff: float) -> float:
    """What another state's backup route would cost in the state in hand."""
    fleet, factor, cost, previous = search.fleet, 1.0, 0.0, NONE
    for position in range(search.length[entry]):
        if search.dead[search.now, search.steps[entry, position]]:
            return math.inf
    for position in range(search.length[entry]):
        step = search.steps[entry, position]
        if step >= fleet.pool_count:
            cost += _arc_cost(search, step - fleet.pool_count, factor)
        elif fleet.pools.site[step] == search.barred_site:
            return math.inf
        else:
            cost += max(0.0, _pool_cost(search, step, factor, NONE < previous < fleet.pool_count))
            factor *= fleet.pools.scale[fleet.pools.function[step]]
        previous = step
        if cost >= cutoff:
            return math.inf
    return cost if search.length[entry] > 0 else math.inf


@compiled
def route_normal(search: Backups, commodity: int) -> None:
    entry = new_entry(search, commodity, NORMAL)
    take_in_hand(search, commodity, NORMAL)
    _search(search, entry, math.inf)
    price_route(search, entry)
    switch(search, entry)
    settle(search.fleet)


@compiled
def _route_backup(search: Backups, commodity: int, state: int) -> None:
    """A route that serves in another failure often serves here too, and saves the search."""
    take_in_hand(search, commodity, state)
    best, least, other = NONE, math.inf, search.next_entry[search.first_entry[commodity]]
    while other != NONE and least > 0.0:
        cost = _cost_of_copy(search, other, least)
        best, least, other = other if cost < least else best, min(cost, least), search.next_entry[other]
    entry = new_entry(search, commodity, state)
    if least > 0.0:
        _search(search, entry, least)
    if search.length[entry] < 0 and best != NONE:
        search.length[entry] = search.length[best]
        for position in range(search.length[best]):
            search.steps[entry, position] = search.steps[best, position]
    switch(search, entry)
    settle(search.fleet)


@compiled
def route_backups(search: Backups, commodity: int) -> None:
    """Those that it lacks. The states that stop pools come first, as their routes are the hardest to find."""
    if not search.protected[commodity]:
        return
    count, entry = find_hits(search, search.first_entry[commodity]), search.next_entry[search.first_entry[commodity]]
    while entry != NONE:
        search.seen_in[search.state[entry]], entry = 0, search.next_entry[entry]
    for turn in range(2):
        for index in range(count):
            state = search.hits[index]
            if (
                search.seen_in[state]
                and search.stops_pools[state] == (turn == 0)
                and not search.cut_off[state, search.flow[commodity]]
            ):
                _route_backup(search, commodity, state)
