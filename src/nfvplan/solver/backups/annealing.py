"""Ruin and recreate over routes and their backups, under simulated annealing."""

import math
import random

from nfvplan.core.labels import NONE
from nfvplan.jit.draws import chance, tolerated_rise
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.solver.backups.destroy import destroy
from nfvplan.solver.backups.entries import end_move, has_room, new_entry, switch, wait
from nfvplan.solver.backups.fleet import fleet_cost, set_steepness, settle, total_excess
from nfvplan.solver.backups.insertion import price_route, route_backups, route_normal, take_in_hand
from nfvplan.solver.backups.state import NORMAL, Backups

UNROUTED_EXCESS = 20.0  # what a missing route counts as
COMPLETE, ANNEAL, RESTORE = range(3)


@compiled
def objective(search: Backups) -> float:
    excess = total_excess(search.fleet) + UNROUTED_EXCESS * search.unrouted
    return fleet_cost(search.fleet, True) + search.transport + search.fleet.penalty * excess


@compiled
def _sort_waiting(search: Backups) -> None:
    """The largest first, roughly. Shell's sort needs no memory."""
    waiting, order, spread = search.waiting, search.order, 1.0 if chance(0.7) else 30.0
    for index in range(search.waiting_count):
        order[waiting[index]] = search.size[waiting[index]] * (1.0 + spread * random.random())
    gap = search.waiting_count // 2
    while gap:
        for index in range(gap, search.waiting_count):
            moved, place = waiting[index], index
            while place >= gap and order[waiting[place - gap]] < order[moved]:
                waiting[place], place = waiting[place - gap], place - gap
            waiting[place] = moved
        gap = 1 if gap == 2 else gap * 5 // 11


@compiled
def _recreate(search: Backups, limit: float) -> bool:
    """Gives up once the objective passes the limit, as nothing that is added lowers it."""
    _sort_waiting(search)
    for turn in range(2):
        for index in range(search.waiting_count):
            if not has_room(search):
                return False
            if turn == 1:
                route_backups(search, search.waiting[index])
            elif search.first_entry[search.waiting[index]] == NONE:
                route_normal(search, search.waiting[index])
            if limit < math.inf and objective(search) > limit:
                return False
    return True


@compiled
def _keep_if_best(search: Backups) -> None:
    cost = fleet_cost(search.fleet, False) + search.transport
    if cost >= search.best_cost * (1 - 1e-9) or search.unrouted or total_excess(search.fleet) > 0.0:
        return
    search.best_cost, search.best_count = cost, 0
    for entry in range(search.entry_count):
        if search.is_on[entry]:
            at = search.best_count
            search.best_commodity[at], search.best_state[at] = search.commodity[entry], search.state[entry]
            search.best_length[at] = search.length[entry]
            for position in range(search.length[entry]):
                search.best_steps[at, position] = search.steps[entry, position]
            search.best_count += 1
    for step in range(len(search.best_counts)):
        search.best_counts[step] = search.fleet.count[step]


@compiled
def _set_biases(search: Backups) -> None:
    fleet, noise = search.fleet, 0.3 * random.random() if chance(0.5) else 0.0
    search.free_site = search.barred_site = NONE
    search.balance = random.random() if search.balances and chance(0.7) else 0.0
    for site in range(len(search.noise)):
        search.noise[site] = 1.0 + noise * random.random()
    for function in range(len(search.largest)):
        search.largest[function] = 0.0
    for step in range(len(search.barred)):
        search.barred[step] = search.gift[step] = 0
        if step < fleet.pool_count:
            function = fleet.pools.function[step]
            search.largest[function] = max(search.largest[function], fleet.load[step, 0] * fleet.per_unit[1, step, 0])
    share = 1.0 - 0.3 * random.random()
    for function in range(len(search.largest)):
        search.largest[function] *= share


@compiled
def _restore(search: Backups) -> None:
    """Switches on the routes in the tables of the best, into an empty search. Normal routes must come first."""
    for at in range(search.best_count):
        entry = new_entry(search, search.best_commodity[at], search.best_state[at])
        search.length[entry] = search.best_length[at]
        for position in range(search.length[entry]):
            search.steps[entry, position] = search.best_steps[at, position]
        if search.state[entry] == NORMAL:
            take_in_hand(search, search.commodity[entry], NORMAL)
            price_route(search, entry)
        switch(search, entry)
    search.best_count = 0
    end_move(search, True)


@Kernel
def work_on_backups(search: Backups, task: int, amount: int, steepness: float, seed: int) -> float:
    """Returns the excess. `COMPLETE` routes what so many further commodities lack, and `ANNEAL` makes so many moves."""
    random.seed(seed)
    set_steepness(search.fleet, steepness)
    if task == RESTORE:
        _restore(search)
    elif task == COMPLETE:
        _set_biases(search)
        search.balance = 0.0
        for index in range(search.completed, min(search.completed + amount, len(search.queue))):
            wait(search, search.queue[index])
        search.completed += search.waiting_count if _recreate(search, math.inf) else 0
        end_move(search, True)
    current = objective(search)
    for _ in range(amount if task == ANNEAL else 0):
        _set_biases(search)
        destroy(search)
        settle(search.fleet)
        of_sites = search.free_site != NONE or search.barred_site != NONE
        keep = _recreate(search, current + tolerated_rise(search.site_temperature if of_sites else search.temperature))
        end_move(search, keep)
        if keep:
            current = objective(search)
            _keep_if_best(search)
    if search.completed == len(search.flow):
        _keep_if_best(search)
    return float(total_excess(search.fleet) + search.unrouted)
