"""Every change to a packing, with its effect on the totals."""

import math

from nfvplan.core.labels import NONE
from nfvplan.core.problem.network import fewest_modules
from nfvplan.core.problem.old_plan import NEW
from nfvplan.core.problem.shapes import HOST, NO_SPREAD, RACK, REMOTE, SITE, ZONE
from nfvplan.core.tally import (
    CONSTANT,
    busier_load,
    excess_of,
    host_excess,
    internal_excess,
    link_excess,
    load_host,
    load_internal,
    load_site,
    load_step,
    set_modules,
    site_excess,
    use_host,
    use_site,
)
from nfvplan.jit.kernels import compiled
from nfvplan.solver.hosts.groups import count_vm
from nfvplan.solver.hosts.state import FASTEST, Edges, Hosts, Packing


@compiled
def level_between(hosts: Hosts, first: int, second: int) -> int:
    if hosts.site[first] != hosts.site[second]:
        return REMOTE
    return HOST if first == second else RACK if hosts.rack[first] == hosts.rack[second] else SITE


@compiled
def breaks_rules(hosts: Hosts, edges: Edges, edge: int, first: int, second: int) -> bool:
    if edges.zones[edge] and (hosts.zone[first] == hosts.zone[second]) != (edges.zones[edge] > 0):
        return True
    return not edges.levels[edge] >> level_between(hosts, first, second) & 1


@compiled
def variant_between(packing: Packing, edge: int, start: int, end: int) -> int:
    """The edge's own variant of the way between two rows of sites or, if that is too slow, the fastest."""
    variant = packing.variant[edge]
    if packing.paths.latency[variant, start, end] <= packing.edges.max_latency[edge]:
        return int(variant)
    return FASTEST if packing.paths.latency[FASTEST, start, end] <= packing.edges.max_latency[edge] else NONE


@compiled
def _count_excess(packing: Packing, was: float, now: float) -> None:
    packing.faults += (now > 0.0) - (was > 0.0)
    packing.fault_size += now - was


@compiled
def _count_fault(packing: Packing, before: float, after: float, limit: float, unit: float) -> None:
    _count_excess(packing, excess_of(before, limit, unit), excess_of(after, limit, unit))


@compiled
def load_edge(packing: Packing, edge: int, sign: int) -> None:
    edges, hosts, paths, machines = packing.edges, packing.hosts, packing.paths, packing.machines
    first, second = packing.host_of[edges.first[edge]], packing.host_of[edges.second[edge]]
    if first == NONE or second == NONE:
        return
    level, instance = level_between(hosts, first, second), machines.instance[edges.first[edge]]
    distance, before = sign * edges.weight[edge] * hosts.distances[level], packing.instance_distance[instance]
    packing.distance += distance
    packing.instance_distance[instance] += distance
    limit = machines.max_distance[instance]
    _count_fault(packing, before, before + distance, limit + 1e-9, limit + 1.0)
    packing.faults += sign * breaks_rules(hosts, edges, edge, first, second)
    tally = packing.tally
    for end in range((level != HOST) + (level == REMOTE) if packing.internal_binds else 0):
        site = hosts.site[second if end else first]
        was = internal_excess(tally, site)
        load_internal(tally, site, sign * edges.bandwidth[edge])
        _count_excess(packing, was, internal_excess(tally, site))
    if level != REMOTE or not edges.connected[edge]:
        return
    start, site = paths.row[hosts.site[first]], hosts.site[second]
    variant = variant_between(packing, edge, start, paths.row[site])
    if variant == NONE:
        packing.faults += sign
        return
    bandwidth = sign * edges.bandwidth[edge]
    packing.money += bandwidth * paths.cost[variant, start, paths.row[site]]
    while packing.links_bind and bandwidth != 0.0 and site != hosts.site[first]:
        arc = paths.arc_into[variant, start, site]
        for back in range(2):
            direction = packing.network.reverse[arc] if back else arc
            was = link_excess(tally, direction)
            load_step(tally, tally.pool_count + direction, bandwidth, 0.0, CONSTANT)
            _count_excess(packing, was, link_excess(tally, direction))
        packing.money += set_modules(tally, arc, fewest_modules(packing.network, arc, busier_load(tally, arc)))
        site = packing.network.tail[arc]


@compiled
def spread_clashes(packing: Packing, vm: int, host: int) -> int:
    machines = packing.machines
    function, clashes = machines.function[machines.instance[vm]], 0
    if machines.spread[function] != NO_SPREAD:
        for other in range(machines.first_of_function[function], machines.first_of_function[function + 1]):
            if packing.host_of[other] != NONE and machines.instance[other] != machines.instance[vm]:
                there = packing.host_of[other]
                if machines.spread[function] == ZONE:
                    clashes += packing.hosts.zone[host] == packing.hosts.zone[there]
                else:
                    clashes += level_between(packing.hosts, host, there) <= machines.spread[function]
    return clashes


@compiled
def _count_function_site(packing: Packing, vm: int, site: int, sign: int) -> None:
    machines = packing.machines
    function = machines.function[machines.instance[vm]]
    if math.isinf(machines.max_sites[function]):
        return
    for other in range(machines.first_of_function[function], machines.first_of_function[function + 1]):
        if other != vm and packing.host_of[other] != NONE and packing.hosts.site[packing.host_of[other]] == site:
            return
    before = packing.function_sites[function]
    packing.function_sites[function] += sign
    _count_fault(packing, before, before + sign, machines.max_sites[function], 1.0)


@compiled
def _load_site(packing: Packing, vm: int, site: int, sign: int) -> None:
    tally, rules, size = packing.tally, packing.rules, packing.machines.size[vm]
    if packing.quotas_bind:
        for resource in range(len(size)):
            _count_excess(
                packing,
                site_excess(tally, site, resource, 0.0),
                site_excess(tally, site, resource, sign * size[resource]),
            )
        load_site(tally, site, size, sign)
    sites, setup = tally.used_sites, tally.setup
    if not use_site(tally, site, sign):
        return
    _count_fault(packing, sites, tally.used_sites, rules.max_sites, 1.0)
    _count_fault(packing, setup, tally.setup, rules.setup_budget, 0.2 * rules.setup_budget + 1e-9)
    packing.money += sign * rules.setup_cost[site]
    packing.fixed_money += sign * rules.setup_cost[site]
    packing.faults += sign * tally.conflicts[site]


@compiled
def _load_host(packing: Packing, vm: int, host: int, sign: int) -> None:
    tally, excess = packing.tally, 0.0
    if use_host(tally, host, sign):
        packing.money += sign * packing.hosts.cost[host]
        packing.fixed_money += sign * packing.hosts.cost[host]
    load_host(tally, host, packing.machines.size[vm], sign)
    for resource in range(len(tally.resource_unit)):
        excess += host_excess(tally, host, resource)
    if excess > 0.0 and packing.excess[host] == 0.0:
        packing.overloaded[packing.overloads], packing.place_in_overloaded[host] = host, packing.overloads
        packing.overloads += 1
    elif excess == 0.0 and packing.excess[host] > 0.0:
        packing.overloads -= 1
        last, place = packing.overloaded[packing.overloads], packing.place_in_overloaded[host]
        packing.overloaded[place], packing.place_in_overloaded[last] = last, place
    packing.penalty += packing.overload_price[host] * (excess - packing.excess[host])
    packing.excess[host] = excess


@compiled
def is_away(packing: Packing, vm: int, host: int) -> bool:
    old_host = packing.machines.old_host
    return bool(len(old_host) and old_host[vm] != NEW and old_host[vm] != host)


@compiled
def _load(packing: Packing, vm: int, sign: int) -> None:
    machines, host = packing.machines, packing.host_of[vm]
    site = packing.hosts.site[host]
    packing.money += sign * packing.hosts.prices[machines.price[vm], site]
    packing.faults += sign * spread_clashes(packing, vm, host)
    if len(packing.census.rule):
        packing.faults += count_vm(packing.census, machines.instance[vm], machines.first_vm, packing.host_of, vm, sign)
    packing.moves += sign * is_away(packing, vm, host)
    _load_host(packing, vm, host, sign)
    _load_site(packing, vm, site, sign)
    _count_function_site(packing, vm, site, sign)
    for link in range(machines.first_link[vm], machines.first_link[vm + 1]):
        load_edge(packing, machines.edge[link], sign)


@compiled
def put(packing: Packing, vm: int, host: int) -> None:
    """Moves a VM to a host, or with NONE takes it off."""
    if packing.host_of[vm] != NONE:
        _load(packing, vm, -1)
        previous, following = packing.previous_on_host[vm], packing.next_on_host[vm]
        if previous == NONE:
            packing.first_on_host[packing.host_of[vm]] = following
        else:
            packing.next_on_host[previous] = following
        if following != NONE:
            packing.previous_on_host[following] = previous
    packing.host_of[vm] = host
    if host != NONE:
        following = packing.first_on_host[host]
        packing.next_on_host[vm], packing.previous_on_host[vm], packing.first_on_host[host] = (
            following,
            NONE,
            vm,
        )
        if following != NONE:
            packing.previous_on_host[following] = vm
        _load(packing, vm, 1)


@compiled
def fixed_charge(packing: Packing, fixed_money: float) -> float:
    if packing.squeezing:
        return (
            1e3
            * packing.fault_price
            * (fixed_money > packing.fixed_cap)
            * (1.0 + fixed_money / (packing.fixed_cap + 1.0))
        )
    return packing.money_weight * fixed_money


@compiled
def fault_charge(packing: Packing) -> float:
    over_budget = excess_of(packing.money, packing.rules.budget + 1e-9, 0.05 * packing.rules.budget + 1e-9)
    return packing.fault_price * (
        packing.faults + packing.fault_size + over_budget + max(0.0, packing.moves - packing.max_moves)
    )


@compiled
def objective(packing: Packing) -> float:
    moves = packing.move_weight * packing.moves
    return packing.money_weight * packing.money + packing.distance_weight * packing.distance + moves


@compiled
def value(packing: Packing) -> float:
    fixed = fixed_charge(packing, packing.fixed_money) - packing.money_weight * packing.fixed_money
    return objective(packing) + fixed + packing.penalty + fault_charge(packing) + packing.move_toll * packing.moves


@compiled
def is_valid(packing: Packing) -> bool:
    faults = packing.overloads + packing.faults + (packing.moves > packing.max_moves)
    return faults == 0 and packing.money <= packing.rules.budget + 1e-9
