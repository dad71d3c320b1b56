"""Gives every pool its best size. Under a budget, finds the price of money at which they just use it up."""

import math

from nfvplan.core.problem.network import leading_arc
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.edits import close_move, touch, trim
from nfvplan.solver.routes.state import Search


@compiled
def resize_all(search: Search) -> None:
    routing = search.routing
    for step in range(len(routing.members)):
        arc = step - routing.pool_count
        if routing.routes.instances[step] and (arc < 0 or leading_arc(routing.network, arc) == arc):
            touch(search, step)
    trim(search)
    if routing.budget_price > 0.0 and routing.rules.latency_weight > 0.0:
        _fit_budget(search)
    close_move(search)


@compiled
def _fit_budget(search: Search) -> None:
    routing = search.routing
    low, high = routing.budget_price / 4, routing.budget_price * 4
    for attempt in range(13):
        price = high if attempt == 12 else math.sqrt(low * high)
        routing.money_weight = routing.cost_weight + price
        trim(search)
        if routing.money > routing.rules.budget:
            low = price
        else:
            high = price
    # Routes answer to the price too, and more slowly, so it goes only half the way.
    usual = search.usual_budget_price
    routing.budget_price = min(1e6 * usual, max(1e-4 * usual, math.sqrt(routing.budget_price * high)))
