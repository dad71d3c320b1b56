"""Puts VMs that have no host on the best one in sight."""

import math
import random

from nfvplan.core.labels import NONE
from nfvplan.jit.draws import below, chance
from nfvplan.jit.kernels import compiled
from nfvplan.solver.hosts.moves import any_host, any_in_rack, any_on_host, magnet_host, may_run
from nfvplan.solver.hosts.objective import put, value
from nfvplan.solver.hosts.state import Search

MOST_EDGES_PRICED = 50_000  # for one block, once it has a host that fits


@compiled
def place_block(search: Search, vm: int, avoided: int) -> None:
    """Places a VM, with the unplaced ones of its block, on one host."""
    packing, machines = search.packing, search.packing.machines
    instance, mate = machines.instance[vm], NONE
    search.count = 0
    for other in range(machines.first_vm[instance], machines.first_vm[instance + 1]):
        if packing.host_of[other] != NONE:
            mate = packing.host_of[other]
        elif other == vm or (machines.block[other] == machines.block[vm] and search.count + 1 < len(search.moved)):
            search.moved[search.count] = other
            search.count += 1
    best, least, least_fitting = NONE, math.inf, math.inf
    first, hosts, site = 0, len(packing.tally.host_users), machines.site[vm]
    if site != NONE:
        first, hosts = (
            packing.hosts.first_host[site],
            packing.hosts.first_host[site + 1] - packing.hosts.first_host[site],
        )
    links = machines.first_link[vm + 1] - machines.first_link[vm]
    trials = 3 + MOST_EDGES_PRICED // (1 + search.count * links)
    for attempt in range(min(hosts, search.candidates)):
        host = first + attempt if hosts <= search.candidates else _sample(search, vm, mate, attempt)
        fullness = _fullness(search, host)
        if host == avoided or math.isinf(fullness) or (fullness > 1.0 and least_fitting < math.inf):
            continue
        trials -= 1
        if trials < 0 and least_fitting < math.inf:
            break
        for index in range(search.count):
            put(packing, search.moved[index], host)
        score = value(packing) - 1e-3 * search.least_price * (search.tight_fit * fullness + 1e-3 * random.random())
        faultless = packing.faults == 0
        for index in range(search.count):
            put(packing, search.moved[index], NONE)
        if score < least:
            best, least = host, score
            least_fitting = score if fullness <= 1.0 and faultless else least_fitting
    if best == NONE:
        put(packing, vm, any_host(packing, vm))
    for index in range(search.count if best != NONE else 0):
        put(packing, search.moved[index], best)


@compiled
def _sample(search: Search, vm: int, mate: int, attempt: int) -> int:
    packing = search.packing
    magnet = magnet_host(packing, vm) if attempt % 4 == 1 else NONE
    if magnet != NONE:
        return magnet
    if mate != NONE and attempt % 2:
        return any_in_rack(packing, mate)
    if search.tight_fit > 0.0 and attempt % 4 and search.built:
        recent = min(search.built, 4 * search.candidates if chance(0.5) else search.built)
        host = packing.host_of[search.order[search.built - 1 - below(1 + below(recent))]]
        if host != NONE:
            return int(host)
    return any_host(packing, vm)


@compiled
def _fullness(search: Search, host: int) -> float:
    """The largest share of a resource that the host would use with the block. Infinite if it may not."""
    packing, fullest = search.packing, 0.0
    for index in range(search.count):
        if not may_run(packing, search.moved[index], host):
            return math.inf
    for resource in range(len(packing.tally.resource_unit)):
        load = packing.tally.host_load[host, resource]
        for index in range(search.count):
            load += packing.machines.size[search.moved[index], resource]
        fullest = max(fullest, load / (packing.tally.host_capacity[host, resource] + 1e-9))
    return fullest


@compiled
def evacuate(search: Search) -> None:
    """Caps what sites and hosts may cost below today's sum, and empties a lightly used one."""
    packing, hosts = search.packing, search.packing.hosts
    chosen, least = NONE, math.inf
    for _ in range(12):
        host = packing.host_of[below(len(packing.host_of))]
        saving = (
            hosts.cost[host] + packing.rules.setup_cost[hosts.site[host]] / packing.tally.site_users[hosts.site[host]]
        )
        if packing.tally.host_users[host] < least * saving:
            chosen, least = host, packing.tally.host_users[host] / saving
    if chosen == NONE:
        return
    packing.fixed_cap = packing.fixed_money * (1 - 1e-7)
    first, end = chosen, chosen + 1
    if hosts.cost[chosen] == 0.0:
        first, end = hosts.first_host[hosts.site[chosen]], hosts.first_host[hosts.site[chosen] + 1]
    waiting = 0
    for host in range(first, end):
        while packing.tally.host_users[host]:
            search.homeless[waiting] = any_on_host(packing, host)
            put(packing, search.homeless[waiting], NONE)
            waiting += 1
    for index in range(waiting):
        if packing.host_of[search.homeless[index]] == NONE:
            place_block(search, search.homeless[index], chosen)
