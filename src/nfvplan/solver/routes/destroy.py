"""The ways to take a plan apart. Cost comes in steps, so most of them aim at an instance, a pool or a site."""

from nfvplan.core.labels import NONE
from nfvplan.core.problem.network import fewest_modules, leading_arc
from nfvplan.core.problem.pools import fewest_instances
from nfvplan.core.tally import busier_load
from nfvplan.jit.draws import below, chance
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.edits import cap, offer, remove, resize, trim
from nfvplan.solver.routes.nearby import (
    any_commodity,
    any_member,
    any_pool,
    any_stop,
    near_count,
    near_pool,
    near_site,
)
from nfvplan.solver.routes.sizing import best_size
from nfvplan.solver.routes.state import UNROUTED, Search

RELATED, SHAVE, EMPTY, CLOSE, OPEN, EXCHANGE, RESIZE = range(7)
EFFORT = (0.3, 0.25, 0.12, 0.2, 0.06, 0.05, 0.02)  # the share of the work that each kind gets
EFFORT_FOR_QUEUES = (0.1, 0.7, 0.1, 0.04, 0.03, 0.01, 0.02)  # where waiting sets the instances, and sites are free


@compiled
def ruin(search: Search, kind: int) -> None:
    pool = any_pool(search)
    if kind == RELATED or pool == NONE:
        _remove_related(search)
    elif kind == SHAVE and chance(search.link_share):
        _shave_link(search, any_commodity(search))
    elif kind == SHAVE:
        _shave(search, pool)
    elif kind == EMPTY:
        _empty(search, pool)
    elif kind == CLOSE:
        _close_site(search, pool)
    elif kind == OPEN:
        _open_site(search, any_commodity(search))
    elif kind == EXCHANGE:
        _exchange(search, pool)
    else:
        _shift_instance(search, pool)


@compiled
def _remove_members(search: Search, step: int, count: int) -> None:
    routing = search.routing
    if count >= routing.members[step]:
        while routing.members[step]:
            remove(search, routing.first_member[step] // routing.routes.steps.shape[1])
    for _ in range(count):
        if routing.members[step]:
            remove(search, any_member(search, step))


@compiled
def _remove_around(search: Search, origin: int, count: int) -> None:
    """Removes commodities that start or end near a site."""
    commodities, goal = search.routing.commodities, search.removed.count + count
    for rank in range(near_count(search, origin)):
        site = search.near[origin, rank]
        first, there = commodities.first_at[site], commodities.first_at[site + 1] - commodities.first_at[site]
        start = below(there)
        for index in range(there):
            if search.removed.count >= goal:
                return
            commodity = commodities.at_site[first + (start + index) % there]
            if search.is_active[commodity] and chance(0.8):
                remove(search, commodity)


@compiled
def _gain_at(search: Search, commodity: int, site: int) -> float:
    """What a commodity would save if it passed all its functions at `site`, with instances paid for by use."""
    routing, pools = search.routing, search.routing.pools
    flow, traffic = routing.commodities.flow[commodity], routing.commodities.traffic[commodity]
    source, row = routing.flows.source[flow], routing.guide.row[flow]
    delay = routing.ahead.delay[source, site] + routing.guide.delay[row, site]
    gain = -traffic * routing.ahead.cost[source, site]
    for position in range(routing.routes.length[commodity]):
        step = routing.routes.steps[commodity, position]
        if step >= routing.pool_count:
            gain += traffic * routing.network.unit_cost[step - routing.pool_count]
            continue
        there = step - pools.site[step] + site
        gain += traffic * (pools.unit_cost[step] + pools.price[step] / pools.throughput[step])
        gain -= traffic * (pools.unit_cost[there] + pools.price[there] / pools.throughput[there])
        traffic *= pools.scale[pools.function[step]]
        delay += pools.idle_delay[there]
    return (
        float(gain - traffic * routing.guide.cost[row, site]) if delay <= routing.commodities.limit[commodity] else -1.0
    )


@compiled
def _remove_attracted(search: Search, site: int, count: int) -> None:
    """Removes up to `count` commodities that would like to run at a site."""
    if len(search.routing.ahead.used) == 0:
        _remove_around(search, site, count)
        return
    start, goal = below(search.seed_count), search.removed.count + count
    for index in range(min(search.seed_count, 30 * count)):
        commodity = search.active[(start + index * 7919) % search.seed_count]
        if search.removed.count < goal and _gain_at(search, commodity, site) > 1e-9:
            remove(search, commodity)
    search.routing.labels.work += min(search.seed_count, 30 * count) // 4


@compiled
def _troubled_step(search: Search) -> int:
    """An overloaded link, or a pool at an overloaded site. May be NONE."""
    routing = search.routing
    start = below(len(routing.members))
    for index in range(min(len(routing.members), 2000)):
        step = (start + index) % len(routing.members)
        if routing.members[step] == 0:
            continue
        if step < routing.pool_count:
            if routing.site_excess[routing.pools.site[step]] > 0.0:
                return step
        elif routing.tally.traffic[step] > routing.network.room[step - routing.pool_count]:
            return step
    return NONE


@compiled
def _remove_related(search: Search) -> None:
    routing, seed, count = search.routing, any_commodity(search), 1 + below(2 + below(12))
    if routing.unrouted and chance(0.7):
        start = below(search.active_count)
        for index in range(search.active_count):
            seed = search.active[(start + index) % search.active_count]
            if routing.routes.length[seed] == UNROUTED:
                break
    step = _troubled_step(search) if routing.overloads and chance(0.3) else NONE
    if step != NONE:
        seed = any_member(search, step)
    else:
        step = any_stop(search, seed)
    remove(search, seed)
    source = routing.flows.anchor[routing.commodities.flow[seed]]
    if step != NONE and chance(0.7):
        _remove_members(search, step, count // 2)
        if step < routing.pool_count:
            _make_room(search, step, count - count // 2)
        else:
            _remove_around(search, source, count // 2)
    else:
        _remove_around(search, near_site(search, source), count)
    trim(search)


@compiled
def _make_room(search: Search, pool: int, count: int) -> None:
    """Removes commodities from running pools of the same function nearby."""
    routing, goal = search.routing, search.removed.count + count
    origin = routing.pools.site[pool]
    for rank in range(1, near_count(search, origin)):
        other = pool - origin + search.near[origin, rank]
        if search.removed.count >= goal:
            return
        if routing.members[other] and chance(0.5):
            _remove_members(search, other, 1 + below(goal - search.removed.count))


@compiled
def _shave(search: Search, pool: int) -> None:
    """Takes one instance from a pool, and perhaps offers one nearby."""
    routing = search.routing
    fewer = routing.routes.instances[pool] - 1
    while routing.members[pool]:
        if best_size(routing, pool, routing.tally.traffic[pool], routing.tally.rate[pool], fewer) <= fewer:
            break
        remove(search, any_member(search, pool))
    cap(search, pool, fewer)
    _remove_members(search, pool, below(3))
    _make_room(search, pool, below(8))
    _offer_nearby(search, pool, below(2))


@compiled
def _shave_link(search: Search, commodity: int) -> None:
    """Takes one module from a link on a commodity's route, and loosens the routes around it."""
    routing, network, chosen, seen = search.routing, search.routing.network, NONE, 0
    for position in range(routing.routes.length[commodity]):
        step = routing.routes.steps[commodity, position]
        if step >= routing.pool_count and routing.routes.instances[step]:
            seen += 1
            chosen = step - routing.pool_count if below(seen) == 0 else chosen
    if chosen == NONE:
        _remove_related(search)
        return
    link = routing.pool_count + leading_arc(network, chosen)
    fewer = routing.routes.instances[link] - 1
    other = chosen if network.reverse[chosen] < 0 else network.reverse[chosen]
    while fewest_modules(network, chosen, busier_load(routing.tally, chosen)) > fewer:
        busier = routing.tally.traffic[routing.pool_count + chosen] >= routing.tally.traffic[routing.pool_count + other]
        step = routing.pool_count + (chosen if busier else other)
        if routing.members[step] == 0:  # its load is return traffic, or that of connections
            step = routing.pool_count + (other if busier else chosen)
        if routing.members[step] == 0:
            break
        remove(search, any_member(search, step))
    cap(search, link, fewer)
    _remove_members(search, routing.pool_count + chosen, below(4))
    _remove_around(search, near_site(search, network.head[chosen]), below(10))
    trim(search)


@compiled
def _empty(search: Search, pool: int) -> None:
    running = search.routing.routes.instances[pool]
    _remove_members(search, pool, search.routing.members[pool])
    if chance(0.8):
        cap(search, pool, 0)
    _make_room(search, pool, below(8))
    _offer_nearby(search, pool, below(2) * max(1, running - below(2)))


@compiled
def _offer_nearby(search: Search, pool: int, count: int) -> None:
    """Trims what the ruin left, and offers instances at a neighbour, more often one already in use."""
    routing, other = search.routing, NONE
    for _ in range(4 if count else 0):
        if other == NONE or routing.tally.site_users[routing.pools.site[other]] == 0:
            other = near_pool(search, routing.pools.function[pool], routing.pools.site[pool], False)
    if other != NONE:
        _remove_attracted(search, routing.pools.site[other], below(10))
    trim(search)
    if other != NONE:
        offer(search, other, count)


@compiled
def _clear_site(search: Search, site: int) -> None:
    for pool in range(site, search.routing.pool_count, search.routing.site_count):
        _remove_members(search, pool, search.routing.members[pool])


@compiled
def _offer_copy(search: Search, model: int, site: int) -> None:
    """Offers at `site` what ran at `model` before this move."""
    for pool in range(model, search.routing.pool_count, search.routing.site_count):
        if search.resized.listed_in[pool] == search.resized.round:
            offer(search, pool - model + site, search.before.instances[pool])


@compiled
def _close_site(search: Search, pool: int) -> None:
    """Closes a site, and perhaps opens another in its place: a neighbour, or one anywhere."""
    routing, site = search.routing, search.routing.pools.site[pool]
    load = routing.members[pool]
    _clear_site(search, site)
    for closed in range(site, routing.pool_count, routing.site_count):
        cap(search, closed, 0)
    origin = site if chance(0.7) else routing.flows.anchor[routing.commodities.flow[any_commodity(search)]]
    other = near_pool(search, routing.pools.function[pool], origin, True) if chance(0.75) else NONE
    if other != NONE:
        _remove_attracted(search, routing.pools.site[other], 4 + 3 * load)
    trim(search)
    if other != NONE:
        _offer_copy(search, site, routing.pools.site[other])


@compiled
def _open_site(search: Search, commodity: int) -> None:
    """Offers, at one site near a commodity, an instance of each function that it needs."""
    routing, chains = search.routing, search.routing.chains
    flow, pool = routing.commodities.flow[commodity], any_stop(search, commodity)
    if pool == NONE:
        return
    origin = routing.flows.anchor[flow] if chance(0.7) else routing.pools.site[pool]
    other = near_pool(search, routing.pools.function[pool], origin, chance(0.6))
    if other == NONE:
        return
    site, chain, load = routing.pools.site[other], routing.flows.chain[flow], routing.members[pool]
    remove(search, commodity)
    _remove_attracted(search, site, 2 + below(4 * load))
    trim(search)
    offer(search, other, 1)
    whole = chance(0.5)
    for turn in range(chains.first_turn[chains.first_state[chain]], chains.first_turn[chains.first_state[chain + 1]]):
        needed = chains.function[turn] * routing.site_count + site
        if whole and routing.routes.instances[needed] == 0:
            offer(search, needed, 1)


@compiled
def _exchange(search: Search, pool: int) -> None:
    """Lets two pools of different functions swap places, or two sites their routes."""
    routing = search.routing
    site, rival = routing.pools.site[pool], NONE
    for _ in range(12):
        if rival == NONE or routing.members[rival] == 0 or routing.pools.site[rival] == site:
            rival = below(len(routing.function_sites)) * routing.site_count + near_site(search, site)
    other = routing.pools.site[rival]
    mine, theirs = routing.routes.instances[pool], routing.routes.instances[rival]
    _remove_members(search, pool, routing.members[pool])
    _remove_members(search, rival, routing.members[rival])
    trim(search)
    offer(search, pool - site + other, mine)
    offer(search, rival - other + site, theirs)


@compiled
def _shift_instance(search: Search, pool: int) -> None:
    """Speeds up one queue, so that another on the same routes may do with less."""
    routing = search.routing
    other = any_stop(search, any_member(search, pool)) if chance(0.5) else any_pool(search)
    if routing.pools.service_rate[pool] == 0.0 or other == NONE:
        _remove_related(search)
        return
    if chance(0.8):
        resize(search, pool, min(routing.routes.instances[pool] + 1, search.ceiling[pool]))
    fewest = fewest_instances(routing.pools, other, routing.tally.traffic[other], routing.tally.rate[other])
    if other != pool and chance(0.8):
        resize(search, other, max(fewest, routing.routes.instances[other] - 1))
