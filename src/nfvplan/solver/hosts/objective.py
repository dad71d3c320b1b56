"""Every change to a packing, with its effect on the totals."""

import math

from nfvplan.core.excess import excess_of
from nfvplan.core.labels import NONE
from nfvplan.core.problem.old_plan import NEW
from nfvplan.core.problem.shapes import HOST, NO_SPREAD, RACK, REMOTE, SITE, ZONE
from nfvplan.jit.kernels import compiled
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
def _count_fault(packing: Packing, before: float, after: float, limit: float, unit: float) -> None:
    was, now = excess_of(before, limit, unit), excess_of(after, limit, unit)
    packing.faults += (now > 0.0) - (was > 0.0)
    packing.fault_size += now - was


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
    for end in range((level != HOST) + (level == REMOTE) if len(hosts.internal_bandwidth) else 0):
        site = hosts.site[second if end else first]
        load = packing.internal_load[site]
        packing.internal_load[site] += sign * edges.bandwidth[edge]
        _count_fault(packing, load, packing.internal_load[site], hosts.internal_bandwidth[site], packing.bandwidth_unit)
    if level != REMOTE or not edges.connected[edge]:
        return
    start, site = paths.row[hosts.site[first]], hosts.site[second]
    variant = variant_between(packing, edge, start, paths.row[site])
    if variant == NONE:
        packing.faults += sign
        return
    bandwidth = sign * edges.bandwidth[edge]
    packing.money += bandwidth * paths.cost[variant, start, paths.row[site]]
    while len(packing.link_room) and bandwidth != 0.0 and site != hosts.site[first]:
        arc = paths.arc_into[variant, start, site]
        link = min(arc, packing.network.reverse[arc])
        load = packing.link_load[link]
        packing.link_load[link] += bandwidth
        _count_fault(packing, load, load + bandwidth, packing.link_room[link], packing.bandwidth_unit)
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
    hosts, rules = packing.hosts, packing.rules
    for resource in range(hosts.quota.shape[1]):
        before = packing.site_load[site, resource]
        packing.site_load[site, resource] += sign * packing.machines.size[vm, resource]
        _count_fault(
            packing,
            before,
            packing.site_load[site, resource],
            hosts.quota[site, resource],
            hosts.unit[resource],
        )
    packing.site_users[site] += sign
    if packing.site_users[site] != max(sign, 0):
        return
    setup = sign * rules.setup_cost[site]
    _count_fault(packing, packing.used_sites, packing.used_sites + sign, rules.max_sites, 1.0)
    _count_fault(packing, packing.setup, packing.setup + setup, rules.setup_budget, 0.2 * rules.setup_budget + 1e-9)
    packing.used_sites += sign
    packing.setup += setup
    packing.money += setup
    packing.fixed_money += setup
    for other in range(len(rules.too_far)):
        packing.faults += sign * (rules.too_far[site, other] and packing.site_users[other] > 0)


@compiled
def _load_host(packing: Packing, vm: int, host: int, sign: int) -> None:
    hosts, excess = packing.hosts, 0.0
    packing.users[host] += sign
    if packing.users[host] == max(sign, 0):
        packing.money += sign * hosts.cost[host]
        packing.fixed_money += sign * hosts.cost[host]
    for resource in range(len(hosts.unit)):
        packing.load[host, resource] += sign * packing.machines.size[vm, resource]
        excess += excess_of(packing.load[host, resource], hosts.capacity[host, resource], hosts.unit[resource])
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
