"""A quick price for a move, without making it. Most moves are refused on this alone."""

from nfvplan.core.labels import NONE
from nfvplan.core.problem.shapes import REMOTE
from nfvplan.core.tally import excess_of
from nfvplan.jit.kernels import compiled
from nfvplan.solver.hosts.objective import breaks_rules, fixed_charge, is_away, level_between, variant_between
from nfvplan.solver.hosts.state import Packing, Search


@compiled
def edge_value(packing: Packing, edge: int, first: int, second: int) -> float:
    edges, hosts = packing.edges, packing.hosts
    level = level_between(hosts, first, second)
    total = packing.distance_weight * edges.weight[edge] * hosts.distances[level]
    if breaks_rules(hosts, edges, edge, first, second):
        return float(total + packing.fault_price)
    if level == REMOTE and edges.connected[edge]:
        start, end = packing.paths.row[hosts.site[first]], packing.paths.row[hosts.site[second]]
        variant = variant_between(packing, edge, start, end)
        if variant == NONE:
            return float(total + packing.fault_price)
        total += packing.money_weight * edges.bandwidth[edge] * packing.paths.cost[variant, start, end]
    return float(total)


@compiled
def change_in_edges(search: Search) -> float:
    packing, machines, between = search.packing, search.packing.machines, search.packing.hosts.between
    change = distance = money = 0.0
    for index in range(search.count):
        vm, origin, destination = search.moved[index], search.origin[index], search.destination[index]
        for link in range(machines.first_link[vm], machines.first_link[vm + 1]):
            edge, there = machines.edge[link], packing.host_of[machines.partner[link]]
            if machines.plain[link, 0] < 0.0:
                change += edge_value(packing, edge, destination, there) - edge_value(packing, edge, origin, there)
            else:
                distance += machines.plain[link, 0] * (between[destination, there, 0] - between[origin, there, 0])
                money += machines.plain[link, 1] * (between[destination, there, 1] - between[origin, there, 1])
        packing.host_of[vm] = destination
    for index in range(search.count):
        packing.host_of[search.moved[index]] = search.origin[index]
    return change + packing.distance_weight * distance + packing.money_weight * money


@compiled
def change_in_hosts(search: Search) -> float:
    packing, hosts, machines = search.packing, search.packing.hosts, search.packing.machines
    change = fixed = 0.0
    for index in range(2 * search.count):
        vm, sign = search.moved[index >> 1], 2 * (index & 1) - 1
        host = search.destination[index >> 1] if sign > 0 else search.origin[index >> 1]
        change += sign * packing.money_weight * hosts.prices[machines.price[vm], hosts.site[host]]
        if is_away(packing, vm, host):
            change += sign * (packing.move_weight + packing.move_toll)
        search.user_shift[host] += sign
        search.site_shift[hosts.site[host]] += sign
        for resource in range(len(packing.tally.resource_unit)):
            search.shift[host, resource] += sign * machines.size[vm, resource]
    for index in range(2 * search.count):  # shifts are cleared as they are counted, so each counts once
        host = search.destination[index >> 1] if index & 1 else search.origin[index >> 1]
        if search.counted_in[host] == search.iteration:
            continue
        search.counted_in[host] = search.iteration
        site, excess = hosts.site[host], 0.0
        for resource in range(len(packing.tally.resource_unit)):
            load = packing.tally.host_load[host, resource] + search.shift[host, resource]
            excess += excess_of(
                load, packing.tally.host_capacity[host, resource], packing.tally.resource_unit[resource]
            )
            search.shift[host, resource] = 0.0
        change += packing.overload_price[host] * (excess - packing.excess[host])
        fixed += hosts.cost[host] * (
            (packing.tally.host_users[host] + search.user_shift[host] > 0) - (packing.tally.host_users[host] > 0)
        )
        users = packing.tally.site_users[site]
        fixed += packing.rules.setup_cost[site] * ((users + search.site_shift[site] > 0) - (users > 0))
        search.user_shift[host] = search.site_shift[site] = 0
    if fixed != 0.0:
        change += fixed_charge(packing, packing.fixed_money + fixed) - fixed_charge(packing, packing.fixed_money)
    return float(change)
