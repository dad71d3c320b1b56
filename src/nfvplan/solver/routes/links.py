"""What more load on a link adds to the objective, beside the price of the traffic itself."""

import math

from nfvplan.core.delays import ENDLESS, link_wait
from nfvplan.core.problem.network import leading_arc, modules_for
from nfvplan.core.tally import busier_load, excess_of, link_excess
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.sizing import best_modules, link_tolerates, module_price
from nfvplan.solver.routes.state import Routing, Search


@compiled
def modules_wanted(search: Search, arc: int, load: float, other_load: float) -> int:
    routing, step = search.routing, search.routing.pool_count + arc
    if routing.network.most_modules[arc] == 0:
        return 0
    return int(max(routing.routes.instances[step], best_modules(routing, arc, load, other_load, routing.most[step])))


@compiled
def modules_cost(search: Search, arc: int, load: float, modules: int) -> float:
    """`load` is that of the busier direction. Infinite for more modules than this move allows."""
    routing, network = search.routing, search.routing.network
    if modules == 0:
        return 0.0
    added = modules - routing.routes.instances[routing.pool_count + arc]
    if added and modules > search.ceiling[routing.pool_count + leading_arc(network, arc)]:
        return math.inf
    used = modules_for(network, arc, load) - modules_for(network, arc, busier_load(routing.tally, arc))
    return float(module_price(routing, arc) * (search.smoothing * used + (1.0 - search.smoothing) * added))


@compiled
def load_cost(routing: Routing, arc: int, load: float, modules: int) -> float:
    """For an overload, or for the waiting of others. Infinite if that would make one of them late."""
    network, tally, step = routing.network, routing.tally, routing.pool_count + arc
    if network.queue_weight[arc] == 0.0:
        if load <= network.room[arc]:
            return 0.0
        excess = excess_of(load, network.room[arc], tally.traffic_unit) - link_excess(tally, arc)
        return float(routing.link_price[arc] * excess)
    wait = link_wait(network, arc, load, modules)
    if load > network.room[arc] or wait >= ENDLESS or not link_tolerates(routing, arc, load, modules):
        return math.inf
    return float(routing.latency_weight * tally.rate[step] * max(0.0, wait - routing.wait[step]))
