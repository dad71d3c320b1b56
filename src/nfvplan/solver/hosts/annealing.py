"""The compiled loop of the host search: simulated annealing over moves and swaps of VMs.

Every VM always has a host, and hosts may be overloaded at a price that rises while they are, as in guided local search.
Only a placement with no overload and no broken rule is ever saved as the best.
"""

import random

from nfvplan.core.labels import NONE
from nfvplan.jit.draws import below, chance, tolerated_rise
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.solver.hosts.construction import evacuate, place_block
from nfvplan.solver.hosts.estimate import change_in_edges, change_in_hosts
from nfvplan.solver.hosts.moves import draw_move
from nfvplan.solver.hosts.objective import fault_charge, is_valid, load_edge, objective, put, value
from nfvplan.solver.hosts.state import Search

ANNEAL, BUILD, RESTORE = range(3)


@Kernel
def work_on_hosts(search: Search, task: int, amount: int, seed: int) -> None:
    """One entry point for all tasks, as each entry point would compile the whole search again."""
    random.seed(seed)
    packing, vms = search.packing, len(search.order)
    if task == RESTORE:
        for vm in range(vms):
            put(packing, vm, NONE)
        for edge in range(len(packing.variant)):
            packing.variant[edge] = search.best_variant[edge]
        for vm in range(vms):
            put(packing, vm, search.best_host[vm])
    for _ in range(amount):
        if task == ANNEAL:
            _step(search)
        elif search.built < vms:
            if packing.host_of[search.order[search.built]] == NONE:
                place_block(search, search.order[search.built], NONE)
            search.built += 1
    if search.built == vms:
        _note_if_best(search)
        _save(search)


@compiled
def _step(search: Search) -> None:
    packing = search.packing
    search.iteration += 1
    search.valid_seen += packing.overloads == 0
    if search.iteration % (1000 + 2 * len(packing.tally.host_users)) == 0:
        _adapt_prices(search)
    if packing.squeezing and is_valid(packing) and chance(0.01):
        _save(search)
        evacuate(search)
    elif packing.links_bind and chance(0.1):
        _reroute(search, below(len(packing.variant)))
    elif draw_move(search):
        _try_move(search)
    else:
        return
    _note_if_best(search)


@compiled
def _try_move(search: Search) -> None:
    packing = search.packing
    rise, change = tolerated_rise(search.temperature), change_in_hosts(search)
    allowance = rise + fault_charge(packing)  # the estimate does not see every fault that a move may mend
    likely_gain = search.count * (search.typical_gain + objective(packing) / len(search.order))
    if change > allowance + likely_gain or change + change_in_edges(search) > allowance:
        return
    before = value(packing)
    _save(search)
    for index in range(search.count):
        put(packing, search.moved[index], search.destination[index])
    if value(packing) > before + rise + 1e-13 * abs(before):
        for index in range(search.count):
            put(packing, search.moved[index], search.origin[index])


@compiled
def _reroute(search: Search, edge: int) -> None:
    packing = search.packing
    threshold, old = value(packing) + tolerated_rise(search.temperature), packing.variant[edge]
    _save(search)
    for attempt in range(2):
        load_edge(packing, edge, -1)
        packing.variant[edge] = old if attempt else below(len(packing.paths.cost))
        load_edge(packing, edge, 1)
        if value(packing) <= threshold:
            break


@compiled
def _note_if_best(search: Search) -> None:
    if is_valid(search.packing) and objective(search.packing) < search.best_value * (1 - 1e-11) - 1e-12:
        search.best_value, search.unsaved = objective(search.packing), 1


@compiled
def _save(search: Search) -> None:
    if search.unsaved:
        search.unsaved = 0
        for vm in range(len(search.best_host)):
            search.best_host[vm] = search.packing.host_of[vm]
        for edge in range(len(search.best_variant)):
            search.best_variant[edge] = search.packing.variant[edge]


@compiled
def _adapt_prices(search: Search) -> None:
    """Raises the price of what is overloaded, and lowers all others."""
    packing = search.packing
    mostly_valid = search.valid_seen > 0.3 * (1000 + 2 * len(packing.tally.host_users))
    easing = 1.0 if search.settling else 0.97 if mostly_valid else 0.999
    search.valid_seen, packing.penalty = 0, 0.0
    for host in range(len(packing.tally.host_users)):
        price = packing.overload_price[host] * (1.1 if packing.excess[host] else easing)
        packing.overload_price[host] = min(1e7 * search.least_price, max(search.least_price, price))
        packing.penalty += packing.overload_price[host] * packing.excess[host]
    factor = 1.1 if fault_charge(packing) > 1e-6 * packing.fault_price else easing
    packing.fault_price = min(1e8 * search.least_price, max(20 * search.least_price, packing.fault_price * factor))
    if packing.faults == 0:
        packing.fault_size = 0.0  # rounding errors would otherwise add up
