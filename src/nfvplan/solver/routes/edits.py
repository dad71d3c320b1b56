"""The steps of a move, each noted so that the move can be kept or undone."""

from nfvplan.core.host_sets import NO_SET
from nfvplan.core.labels import NONE
from nfvplan.core.problem.network import leading_arc
from nfvplan.core.tally import may_open
from nfvplan.jit.kernels import compiled
from nfvplan.solver.routes.insertion import find_route
from nfvplan.solver.routes.objective import attach, detach, set_instances
from nfvplan.solver.routes.sizing import best_modules, best_size, instance_price
from nfvplan.solver.routes.state import UNROUTED, Changes, Routes, Search


@compiled
def note(changes: Changes, index: int) -> bool:
    """Adds to the set, and says whether that was new."""
    if changes.listed_in[index] == changes.round:
        return False
    changes.listed_in[index] = changes.round
    changes.listed[changes.count] = index
    changes.count += 1
    return True


@compiled
def clear(changes: Changes) -> None:
    changes.count = 0
    changes.round += 1


@compiled
def copy_steps(source: Routes, target: Routes, commodity: int) -> None:
    for position in range(source.length[commodity]):
        target.steps[commodity, position] = source.steps[commodity, position]


@compiled
def touch(search: Search, pool: int) -> None:
    if note(search.resized, pool):
        search.before.instances[pool] = search.routing.routes.instances[pool]


@compiled
def _touch_passed(search: Search, commodity: int, step: int) -> None:
    """Notes the pool, or the links with modules, that a commodity loads at one step."""
    network, pools = search.routing.network, search.routing.pool_count
    if step < pools:
        touch(search, step)
        return
    for direction in range(1 + (search.routing.commodities.back[commodity] > 0.0)):
        arc = network.opposite[step - pools] if direction else step - pools
        if network.most_modules[arc]:
            touch(search, pools + leading_arc(network, arc))


@compiled
def resize(search: Search, pool: int, count: int) -> None:
    touch(search, pool)
    set_instances(search.routing, pool, count)


@compiled
def cap(search: Search, pool: int, count: int) -> None:
    """Keeps a pool from growing past `count` during this move."""
    note(search.capped, pool)
    search.ceiling[pool] = min(search.ceiling[pool], count)


@compiled
def offer(search: Search, pool: int, added: int) -> None:
    """Starts instances ahead of need, so that routes find them free. Unused ones go at the move's end."""
    routing = search.routing
    running, site, function = (
        routing.routes.instances[pool],
        routing.pools.site[pool],
        routing.pools.function[pool],
    )
    count = min(running + added, search.ceiling[pool])
    if count <= running or (running == 0 and routing.function_sites[function] >= routing.pools.max_sites[function]):
        return
    if routing.tally.site_users[site] == 0 and not may_open(routing.tally, site, 0, 0.0):
        return
    penalty, hosts = routing.penalty, routing.host_set[site] if len(routing.host_set) else NO_SET
    resize(search, pool, count)
    if hosts != NO_SET:  # a site's first hosts are not offered, just as its setup is not
        search.offered += routing.money_weight * (routing.sets.cost[routing.host_set[site]] - routing.sets.cost[hosts])
    search.offered += (
        (1.0 - search.smoothing) * (count - running) * instance_price(routing, pool) + routing.penalty - penalty
    )


@compiled
def remove(search: Search, commodity: int) -> None:
    routes = search.routing.routes
    if not note(search.removed, commodity):
        return
    copy_steps(routes, search.before, commodity)
    search.before.length[commodity] = routes.length[commodity]
    for position in range(routes.length[commodity]):
        _touch_passed(search, commodity, routes.steps[commodity, position])
    detach(search.routing, commodity)


@compiled
def trim(search: Search) -> None:
    """Gives each pool and link that the move has touched its best size."""
    routing = search.routing
    for index in range(search.resized.count):
        pool, count = search.resized.listed[index], 0
        if pool >= routing.pool_count:
            arc, traffic = pool - routing.pool_count, routing.tally.traffic
            other = traffic[routing.pool_count + routing.network.reverse[arc]] * (routing.network.reverse[arc] >= 0)
            count = best_modules(routing, arc, traffic[pool], other, routing.most[pool])
        elif routing.members[pool]:
            count = best_size(
                routing, pool, routing.tally.traffic[pool], routing.tally.rate[pool], search.ceiling[pool]
            )
            if count > search.ceiling[pool]:
                continue
        set_instances(routing, pool, count)


@compiled
def insert(search: Search, commodity: int, cutoff: float) -> bool:
    routing = search.routing
    labels = routing.labels
    label = end = find_route(search, commodity, cutoff)
    length = -1
    while label != NONE:
        length, label = length + 1, labels.parent[label]
    if end == NONE or length > routing.routes.steps.shape[1]:
        return False
    label, late = end, routing.late
    for position in range(length - 1, -1, -1):
        step = routing.routes.steps[commodity, position] = labels.step[label]
        _touch_passed(search, commodity, step)
        if labels.choice[label] > routing.routes.instances[step]:
            set_instances(routing, step, labels.choice[label])
        label = labels.parent[label]
    attach(routing, commodity, length)
    # Each queue on the way may be tolerable alone, and their sum not.
    for position in range(3 * length if routing.late > late else 0):
        step = routing.routes.steps[commodity, position % length]
        if routing.late > late and routing.wait[step] > 0.0 and routing.routes.instances[step] < search.ceiling[step]:
            set_instances(routing, step, routing.routes.instances[step] + 1)
    if routing.late > late:
        detach(routing, commodity)
    return bool(routing.routes.length[commodity] != UNROUTED)


@compiled
def undo(search: Search) -> None:
    routing, before = search.routing, search.before
    for index in range(search.removed.count):
        detach(routing, search.removed.listed[index])
    for index in range(search.resized.count):
        set_instances(routing, search.resized.listed[index], before.instances[search.resized.listed[index]])
    for index in range(search.removed.count):
        commodity = search.removed.listed[index]
        if before.length[commodity] != UNROUTED:
            copy_steps(before, routing.routes, commodity)
            attach(routing, commodity, before.length[commodity])
    clear(search.removed)
    clear(search.resized)


@compiled
def close_move(search: Search) -> None:
    for index in range(search.removed.count):
        note(search.moved_since, search.removed.listed[index])
    for index in range(search.resized.count):
        note(search.resized_since, search.resized.listed[index])
    for index in range(search.capped.count):
        search.ceiling[search.capped.listed[index]] = search.routing.most[search.capped.listed[index]]
    clear(search.removed)
    clear(search.resized)
    clear(search.capped)
    search.offered = 0.0
