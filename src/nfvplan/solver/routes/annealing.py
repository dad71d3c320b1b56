"""The compiled loop of the route search: a large neighbourhood search under simulated annealing.

Each move destroys a part of the plan and repairs it by cheapest insertion, which is the "ruin and recreate" of Schrimpf
et al. The running totals always equal those of the routes in hand, and a move that is refused is undone exactly.
"""

import math
import random

from nfvplan.core.problem.network import leading_arc
from nfvplan.core.tally import link_excess
from nfvplan.jit.draws import below, chance, tolerated_rise
from nfvplan.jit.kernels import Kernel, compiled
from nfvplan.solver.routes.destroy import ruin
from nfvplan.solver.routes.edits import (
    clear,
    close_move,
    copy_steps,
    insert,
    note,
    remove,
    resize,
    trim,
    undo,
)
from nfvplan.solver.routes.objective import attach, budget_charge, is_valid, objective
from nfvplan.solver.routes.resizing import resize_all
from nfvplan.solver.routes.state import UNROUTED, Search

ANNEAL, INSERT, RESTORE, RESIZE = range(4)


@Kernel
def work_on_routes(search: Search, task: int, amount: int, seed: int) -> None:
    """One entry point for all tasks, as each entry point would compile the whole search again."""
    random.seed(seed)
    search.blinking = task == ANNEAL
    if task == RESTORE:
        _restore(search)
    elif task == RESIZE:
        resize_all(search)
    goal = search.routing.labels.work + amount
    while task <= INSERT and search.routing.labels.work < goal:
        if task == ANNEAL:
            _try_move(search)
        elif not _insert_next(search):
            break
    _record_if_best(search)


@compiled
def _value(search: Search) -> float:
    routing = search.routing
    faults = routing.fault_price * (routing.unrouted + routing.late)
    faults += routing.move_toll * (routing.moves + 30.0 * max(0.0, routing.moves - routing.max_moves))
    smoothed = objective(routing) - search.smoothing * routing.idle_value + routing.shortfall_weight * routing.shortfall
    return smoothed + routing.penalty + faults + budget_charge(routing, routing.money, search.settling > 0)


@compiled
def _insert_next(search: Search) -> bool:
    """Builds a plan: routes the next waiting commodity of `active`, if there is one."""
    if search.inserted == search.active_count:
        return False
    commodity = search.active[search.inserted]
    search.inserted += 1
    if search.routing.routes.length[commodity] == UNROUTED:
        before = objective(search.routing) + search.routing.penalty
        remove(search, commodity)
        penalty = search.routing.penalty
        if not insert(search, commodity, math.inf):
            trim(search)
        elif search.firm and (search.routing.penalty > penalty or search.routing.money > search.routing.rules.budget):
            undo(search)
        search.order[commodity] = objective(search.routing) + search.routing.penalty - before
        close_move(search)
    return True


@compiled
def _restore(search: Search) -> None:
    """Loads an empty routing with the decisions in `before`."""
    routing = search.routing
    for step in range(len(routing.members)):
        arc = step - routing.pool_count
        if (
            search.before.instances[step]
            if arc < 0
            else routing.most[step] and leading_arc(routing.network, arc) == arc
        ):
            resize(search, step, search.before.instances[step])
    for commodity in range(len(routing.latency)):
        note(search.moved_since, commodity)
        if search.before.length[commodity] != UNROUTED:
            copy_steps(search.before, routing.routes, commodity)
            attach(routing, commodity, search.before.length[commodity])
    trim(search)
    close_move(search)


@compiled
def _try_move(search: Search) -> None:
    routing, kind = search.routing, 0
    for other in range(len(search.effort)):
        if search.spent[other] * search.effort[kind] < search.spent[kind] * search.effort[other]:
            kind = other
    work, unrouted = routing.labels.work, routing.unrouted
    threshold = _value(search) + tolerated_rise(search.temperatures[kind])
    routing.money_weight = routing.cost_weight + routing.budget_price * (0.6 + 0.8 * random.random())
    ruin(search, kind)
    if not (_recreate(search, threshold, unrouted) and _value(search) <= threshold):
        undo(search)
    routing.labels.work += 10 + search.removed.count
    close_move(search)
    search.spent[kind] += routing.labels.work - work
    search.iteration += 1
    search.valid_seen += routing.overloads == 0
    _record_if_best(search)
    if search.iteration >= search.next_pricing:
        _adapt_prices(search)


@compiled
def _recreate(search: Search, threshold: float, unrouted: int) -> bool:
    """Routes the removed commodities again. Gives up as soon as the threshold is out of reach."""
    routing, removed = search.routing, search.removed
    if removed.count == 0:
        return True
    _sort_removed(search)
    ahead = 0.0
    for index in range(removed.count):
        ahead += _floor(search, removed.listed[index])
    for index in range(removed.count):
        commodity = removed.listed[index]
        ahead -= _floor(search, commodity)
        value = _value(search) - routing.fault_price * (removed.count - index)
        # A plan with faults may swap one for another, and under a budget the price of money is a guess.
        certain = unrouted == 0 and routing.budget_price == 0.0
        cutoff = threshold - value - ahead + search.offered + 1e-9 * abs(threshold) if certain else math.inf
        if not insert(search, commodity, cutoff) and unrouted == 0:
            return False
    trim(search)
    return True


@compiled
def _floor(search: Search, commodity: int) -> float:
    routing = search.routing
    cost = routing.commodities.least_cost[commodity] + search.smoothing * routing.commodities.least_use[commodity]
    cost *= routing.cost_weight
    return float(cost + routing.rules.latency_weight * routing.commodities.least_latency[commodity])


@compiled
def _sort_removed(search: Search) -> None:
    """At random: the largest first, the tightest first, or shuffled."""
    commodities, listed, keys, rule = search.routing.commodities, search.removed.listed, search.order, below(8)
    for index in range(search.removed.count):
        commodity, noise = listed[index], 1.0 + 0.5 * random.random()
        keys[commodity] = -commodities.traffic[commodity] * noise if rule < 5 else noise
        if rule == 5 and math.isfinite(commodities.limit[commodity]):
            keys[commodity] = -noise / (commodities.limit[commodity] + 1e-9)
    gap = search.removed.count
    while gap > 1:  # Shell sort: numba's own would allocate
        gap = gap // 3 + 1 if gap > 2 else 1
        for index in range(gap, search.removed.count):
            commodity, place = listed[index], index
            while place >= gap and keys[listed[place - gap]] > keys[commodity]:
                listed[place] = listed[place - gap]
                place -= gap
            listed[place] = commodity


@compiled
def _record_if_best(search: Search) -> None:
    routing = search.routing
    if not is_valid(routing) or objective(routing) >= search.best_value * (1 - 1e-12):
        return
    search.best_value = objective(routing)
    for index in range(search.moved_since.count):
        commodity = search.moved_since.listed[index]
        copy_steps(routing.routes, search.best, commodity)
        search.best.length[commodity] = routing.routes.length[commodity]
    for index in range(search.resized_since.count):
        pool = search.resized_since.listed[index]
        search.best.instances[pool] = routing.routes.instances[pool]
    clear(search.moved_since)
    clear(search.resized_since)


@compiled
def _adapt_prices(search: Search) -> None:
    """Raises the price of what is overloaded. While valid plans are frequent, lowers all others."""
    routing = search.routing
    period = 50 + len(routing.members) // 20
    search.next_pricing = search.iteration + period
    easing = 0.95 if search.valid_seen > 0.3 * period and not search.settling else 1.0
    least, most = search.least_price, routing.fault_price * 1e-3
    search.valid_seen, routing.penalty, routing.least_slack = 0, 0.0, math.inf
    for site in range(routing.site_count):
        excess = routing.site_excess[site]
        routing.site_price[site] = min(most, max(least, routing.site_price[site] * (1.15 if excess else easing)))
        routing.penalty += routing.site_price[site] * excess
    for arc in range(len(routing.link_price)):
        excess = link_excess(routing.tally, arc)
        routing.link_price[arc] = min(most, max(least, routing.link_price[arc] * (1.15 if excess else easing)))
        routing.penalty += routing.link_price[arc] * excess
    for index in range(search.active_count):
        commodity = search.active[index]
        routing.least_slack = min(
            routing.least_slack, routing.commodities.limit[commodity] - routing.latency[commodity]
        )
    if math.isfinite(routing.rules.budget):
        over = abs(routing.money - routing.rules.budget) / (routing.rules.budget + 1e-9)
        factor = 1.002 + min(0.2, over) * (1.0 + chance(0.5))
        if routing.money > routing.rules.budget:
            routing.budget_price = min(routing.budget_price * factor, 1e6 * search.usual_budget_price)
        elif not search.settling:
            routing.budget_price = max(routing.budget_price / factor, 1e-4 * search.usual_budget_price)
