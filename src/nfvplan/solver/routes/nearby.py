"""Random picks of sites and commodities that lie close to each other."""

from nfvplan.core.labels import NONE, add_label, is_dominated, restart, settle, take_best
from nfvplan.jit.draws import below, early
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.state import Search


@compiled
def near_count(search: Search, origin: int) -> int:
    """How many sites `search.near[origin]` lists, the nearest first, starting with `origin`."""
    if search.near_count[origin]:
        return int(search.near_count[origin])
    labels, neighbours, found = search.routing.labels, search.neighbours, 0
    restart(labels)
    is_dominated(labels, origin, 0.0, 0.0)
    labels.cost[add_label(labels, NONE, 0, origin, 0.0)] = 0.0
    while labels.queued and found < search.near.shape[1]:
        label = take_best(labels)
        site = labels.site[label]
        if not settle(labels, site, 0.0):
            continue
        search.near[origin, found] = site
        found += 1
        for arc in range(neighbours.first_arc[site], neighbours.first_arc[site + 1]):
            length = labels.cost[label] + neighbours.latency[arc]
            if not is_dominated(labels, neighbours.head[arc], length, 0.0):
                labels.cost[add_label(labels, label, 0, neighbours.head[arc], length)] = length
    search.near_count[origin] = found
    return found


@compiled
def near_site(search: Search, origin: int) -> int:
    return int(search.near[origin, early(1 + below(near_count(search, origin)))])


@compiled
def near_pool(search: Search, function: int, origin: int, closed: bool) -> int:
    """A pool of the function at another site near `origin`, an unused site if `closed`. May be NONE."""
    routing = search.routing
    for attempt in range(12):
        site = near_site(search, origin) if attempt < 9 else routing.rules.hosting[below(len(routing.rules.hosting))]
        pool = function * routing.site_count + site
        if site != origin and search.ceiling[pool] > 0 and not (closed and routing.tally.site_users[site]):
            return int(pool)
    return NONE


@compiled
def any_commodity(search: Search) -> int:
    return int(search.active[below(search.seed_count)])


@compiled
def any_member(search: Search, step: int) -> int:
    """A commodity that passes a step. There must be one."""
    routing = search.routing
    slot = routing.first_member[step]
    for _ in range(below(routing.members[step])):
        slot = routing.next_member[slot]
    return int(slot // routing.routes.steps.shape[1])


@compiled
def any_stop(search: Search, commodity: int) -> int:
    """One of the pools on a commodity's route, or NONE."""
    routing, chosen, seen = search.routing, NONE, 0
    for position in range(routing.routes.length[commodity]):
        if routing.routes.steps[commodity, position] < routing.pool_count:
            seen += 1
            if below(seen) == 0:
                chosen = routing.routes.steps[commodity, position]
    return chosen


@compiled
def any_pool(search: Search) -> int:
    """A running pool, more often one with few routes. May be NONE."""
    chosen = any_stop(search, any_commodity(search))
    for _ in range(below(4)):
        other = any_stop(search, any_commodity(search))
        if chosen == NONE or (other != NONE and search.routing.members[other] < search.routing.members[chosen]):
            chosen = other
    return chosen
