"""Switches routes on and off, with a journal by which a move is undone."""

from nfvplan.core.labels import NONE
from nfvplan.core.problem.network import step_back
from nfvplan.jit.kernels import compiled
from nfvplan.solver.backups.fleet import add_load, mark_stale, settle
from nfvplan.solver.backups.state import FREE, NORMAL, UNROUTED, Backups


@compiled
def find_hits(search: Backups, entry: int) -> int:
    """Lists in `hits` the states that a route does not survive, and returns how many there are."""
    search.round += 1
    count = 0
    for position in range(search.length[entry]):
        step = search.steps[entry, position]
        for index in range(search.first_hit[step], search.first_hit[step + 1]):
            state = search.hit_states[index]
            if search.seen_in[state] != search.round:
                search.seen_in[state], search.hits[count] = search.round, state
                count += 1
    return count


@compiled
def _load(search: Backups, entry: int, state: int, sign: float) -> None:
    fleet, commodity, factor = search.fleet, search.commodity[entry], sign
    for position in range(search.length[entry]):
        step = search.steps[entry, position]
        for measure in range(len(fleet.is_rate) if fleet.may_bind[step] else 0):
            if fleet.is_rate[measure]:
                if step < fleet.pool_count:
                    add_load(fleet, step, measure, state, sign * search.amount[commodity, measure])
                continue
            add_load(fleet, step, measure, state, factor * search.amount[commodity, measure])
            if search.back[commodity, measure] > 0.0:
                back = step_back(fleet.network, fleet.pool_count, step)
                add_load(fleet, back, measure, state, sign * search.back[commodity, measure])
        if step < fleet.pool_count:
            factor *= fleet.pools.scale[fleet.pools.function[step]]


@compiled
def _switch(search: Backups, entry: int) -> None:
    fleet, commodity, state = search.fleet, search.commodity[entry], search.state[entry]
    search.is_on[entry] = not search.is_on[entry]
    sign = 1 if search.is_on[entry] else -1
    search.unrouted += sign * (search.length[entry] == UNROUTED)
    _load(search, entry, state, float(sign))
    for position in range(search.length[entry]):
        step = search.steps[entry, position]
        fleet.users[step] += sign
        fleet.normal_users[step] += sign * (state == NORMAL)
        if fleet.users[step] == max(sign, 0):
            mark_stale(fleet, step)
    if state == NORMAL:
        search.first_entry[commodity] = entry if sign > 0 else NONE
        search.next_entry[entry] = NONE
        search.transport += sign * search.route_cost[entry]
        for index in range(find_hits(search, entry)):
            if not search.cautious[search.hits[index]]:
                _load(search, entry, search.hits[index], float(-sign))
        return
    before = search.first_entry[commodity]
    if sign > 0:
        search.next_entry[entry], search.next_entry[before] = search.next_entry[before], entry
        return
    while search.next_entry[before] != entry:
        before = search.next_entry[before]
    search.next_entry[before] = search.next_entry[entry]


@compiled
def switch(search: Backups, entry: int) -> None:
    """A normal route must be on for as long as any of its backups is."""
    search.journal[search.journal_count] = entry
    search.journal_count += 1
    _switch(search, entry)


@compiled
def new_entry(search: Backups, commodity: int, state: int) -> int:
    if search.unused_count:
        search.unused_count -= 1
        entry = search.unused[search.unused_count]
    else:
        entry = search.entry_count
        search.entry_count += 1
    search.commodity[entry], search.state[entry], search.length[entry] = commodity, state, UNROUTED
    search.route_cost[entry] = 0.0
    return int(entry)


@compiled
def has_room(search: Backups) -> bool:
    """For all the entries of one more commodity."""
    return search.unused_count + len(search.state) - search.entry_count > len(search.hits)


@compiled
def wait(search: Backups, commodity: int) -> None:
    if not search.is_waiting[commodity]:
        search.is_waiting[commodity], search.waiting[search.waiting_count] = True, commodity
        search.waiting_count += 1


@compiled
def remove(search: Backups, entry: int) -> None:
    """With a normal route go its backups."""
    if entry == NONE or not search.is_on[entry]:
        return
    while search.state[entry] == NORMAL and search.next_entry[entry] != NONE:
        switch(search, search.next_entry[entry])
    switch(search, entry)
    wait(search, search.commodity[entry])


@compiled
def end_move(search: Backups, keep: bool) -> None:
    for index in range(0 if keep else search.journal_count):
        _switch(search, search.journal[search.journal_count - 1 - index])
    for index in range(search.journal_count):
        entry = search.journal[index]
        if not search.is_on[entry] and search.length[entry] != FREE:
            search.length[entry], search.unused[search.unused_count] = FREE, entry
            search.unused_count += 1
    for index in range(search.waiting_count):
        search.is_waiting[search.waiting[index]] = False
    search.journal_count = search.waiting_count = 0
    settle(search.fleet)
