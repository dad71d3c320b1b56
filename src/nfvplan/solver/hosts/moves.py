"""Draws a move: which VMs go to which hosts."""

from nfvplan.core.labels import NONE
from nfvplan.jit.draws import below, chance
from nfvplan.jit.kernels import compiled
from nfvplan.solver.hosts.groups import any_magnet, is_troubled
from nfvplan.solver.hosts.objective import level_between
from nfvplan.solver.hosts.state import Packing, Search

TROUBLE_DRAWS = 100  # to find a VM that breaks a rule between deployments


@compiled
def may_run(packing: Packing, vm: int, host: int) -> bool:
    site = packing.machines.site[vm]
    return bool(
        packing.hosts.masks[packing.machines.mask[vm], host] and (site == NONE or site == packing.hosts.site[host])
    )


@compiled
def any_host(packing: Packing, vm: int) -> int:
    """A host on which the VM may run. There must be one."""
    site, first, end = packing.machines.site[vm], 0, len(packing.tally.host_users)
    if site != NONE:
        first, end = packing.hosts.first_host[site], packing.hosts.first_host[site + 1]
    host = first + below(end - first)
    for attempt in range(end - first + 8):
        if packing.hosts.masks[packing.machines.mask[vm], host]:
            break
        host = first + (below(end - first) if attempt < 8 else (host + 1 - first) % (end - first))
    return int(host)


@compiled
def any_in_rack(packing: Packing, host: int) -> int:
    first = packing.hosts.first_in_rack[packing.hosts.rack[host]]
    return int(first + below(packing.hosts.first_in_rack[packing.hosts.rack[host] + 1] - first))


@compiled
def any_on_host(packing: Packing, host: int) -> int:
    vm = packing.first_on_host[host]
    for _ in range(below(min(packing.tally.host_users[host], 64))):
        vm = packing.next_on_host[vm]
    return int(vm)


@compiled
def magnet_host(packing: Packing, vm: int) -> int:
    """The host of an instance that a rule wants the VM beside, or NONE."""
    magnet = any_magnet(packing.census, packing.machines.instance[vm])
    return NONE if magnet == NONE else int(packing.host_of[packing.machines.first_vm[magnet]])


@compiled
def _is_restless(packing: Packing, vm: int) -> bool:
    """Whether a VM is farther from a partner than their edge would like."""
    machines, edges, hosts = packing.machines, packing.edges, packing.hosts
    for link in range(machines.first_link[vm], machines.first_link[vm + 1]):
        level = level_between(hosts, packing.host_of[vm], packing.host_of[machines.partner[link]])
        levels = edges.levels[machines.edge[link]]
        if not levels >> level & 1 or (levels & (1 << level) - 1 and edges.connected[machines.edge[link]]):
            return True
    return False


@compiled
def _pick_vm(packing: Packing) -> int:
    if packing.overloads and chance(0.7):
        return any_on_host(packing, packing.overloaded[below(packing.overloads)])
    vm = below(len(packing.host_of))
    for _ in range(TROUBLE_DRAWS if packing.faults and len(packing.census.rule) and chance(0.7) else 0):
        if is_troubled(packing.census, packing.machines.instance[vm], packing.host_of[vm]):
            return vm
        vm = below(len(packing.host_of))
    for _ in range(below(2) * min(30, len(packing.edges.first) // 50)):
        if _is_restless(packing, vm):
            break
        vm = below(len(packing.host_of))
    return vm


@compiled
def _pick_host(packing: Packing, vm: int) -> int:
    machines, draw = packing.machines, below(10)
    if (
        len(machines.old_host)
        and machines.old_host[vm] >= 0
        and machines.old_host[vm] != packing.host_of[vm]
        and chance(0.5)
    ):
        return int(machines.old_host[vm])
    if len(packing.census.rule) and chance(0.3):
        there = magnet_host(packing, vm)
        if there != NONE:
            return there
    links = machines.first_link[vm + 1] - machines.first_link[vm]
    if links and draw < 5:
        there = packing.host_of[machines.partner[machines.first_link[vm] + below(links)]]
        return int(there) if draw < 2 else any_in_rack(packing, there)
    if draw < 9 and machines.site[vm] == NONE and packing.fixed_money > 0.0:
        return int(packing.host_of[below(len(packing.host_of))])
    return any_host(packing, vm)


@compiled
def _add(search: Search, vm: int, host: int) -> None:
    for index in range(search.count):
        if search.moved[index] == vm:
            return
    if search.count < len(search.moved) and host != search.packing.host_of[vm]:
        search.moved[search.count], search.destination[search.count] = vm, host
        search.origin[search.count] = search.packing.host_of[vm]
        search.count += 1


@compiled
def _add_group(search: Search, vm: int, host: int) -> None:
    """Adds a VM, and those of its instance that share its host."""
    packing, instance = search.packing, search.packing.machines.instance[vm]
    for other in range(packing.machines.first_vm[instance], packing.machines.first_vm[instance + 1]):
        if packing.host_of[other] == packing.host_of[vm]:
            _add(search, other, host)


@compiled
def _add_everything(search: Search, origin: int, host: int) -> None:
    vm = search.packing.first_on_host[origin]
    while vm != NONE and search.count < len(search.moved):
        _add(search, vm, host)
        vm = search.packing.next_on_host[vm]


@compiled
def _add_instance(search: Search, vm: int, host: int) -> None:
    """Moves a whole instance to a host, or to its rack. Perhaps another instance takes its place."""
    packing, machines = search.packing, search.packing.machines
    instance, together, other = machines.instance[vm], chance(0.3), any_on_host(packing, host)
    swapping = other != NONE and machines.instance[other] != instance and chance(0.7)
    for member in range(machines.first_vm[instance], machines.first_vm[instance + 1]):
        first_of_group, there = search.count, host
        if not together and packing.host_of[member] != packing.host_of[vm]:
            there = any_in_rack(packing, host)
            if swapping:
                there = packing.host_of[machines.first_vm[machines.instance[other] + 1] - 1]
                there = packing.host_of[machines.first_vm[machines.instance[other]]] if there == host else there
        _add_group(search, member, there)
        if swapping and search.count > first_of_group:
            for rival in range(
                machines.first_vm[machines.instance[other]], machines.first_vm[machines.instance[other] + 1]
            ):
                if packing.host_of[rival] == there:
                    _add(search, rival, packing.host_of[member])


@compiled
def draw_move(search: Search) -> bool:
    """Fills in the move in hand, and says whether every VM may run at its destination."""
    packing, vm = search.packing, _pick_vm(search.packing)
    instance, origin, draw = packing.machines.instance[vm], packing.host_of[vm], below(100)
    members = packing.machines.first_vm[instance + 1] - packing.machines.first_vm[instance]
    search.count = 0
    if draw < 25 and 1 < members <= 12:
        _add_instance(search, vm, any_host(packing, vm))
    elif draw >= 98:
        host = any_host(packing, vm)
        _add_everything(search, origin, host)
        if chance(0.7):
            _add_everything(search, host, origin)
    else:
        host, grouped = _pick_host(packing, vm), members > 1 and packing.tally.host_users[origin] > 1 and draw < 60
        for index in range(4):  # the VM, one in return, and less often a second of each
            source, target = (host, origin) if index & 1 else (origin, host)
            likelihood = 0.25 if index > 1 else 0.8 if packing.tally.host_users[source] > 1 else 0.95
            if index and not (packing.tally.host_users[source] > index // 2 and chance(likelihood)):
                continue
            chosen = any_on_host(packing, source) if index else vm
            if grouped:
                _add_group(search, chosen, target)
            else:
                _add(search, chosen, target)
    for index in range(search.count):
        if not may_run(packing, search.moved[index], search.destination[index]):
            return False
    return search.count > 0
