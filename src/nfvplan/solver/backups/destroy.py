"""Chooses the routes that a move takes out."""

import math
import random

from nfvplan.core.labels import NONE
from nfvplan.jit.draws import below, chance, early
from nfvplan.jit.kernels import compiled
from nfvplan.solver.backups.entries import remove
from nfvplan.solver.backups.fleet import need_of, other_direction, units
from nfvplan.solver.backups.state import NORMAL, UNROUTED, Backups

MOST_REMOVED = 12  # commodities, in a move that concerns no whole site


@compiled
def _passes(search: Backups, entry: int, step: int) -> bool:
    other = other_direction(search.fleet, step)
    for position in range(search.length[entry]):
        if search.steps[entry, position] == step or search.steps[entry, position] == other:
            return True
    return False


@compiled
def _stops_at(search: Backups, entry: int, site: int) -> bool:
    for position in range(search.length[entry]):
        step = search.steps[entry, position]
        if step < search.fleet.pool_count and search.fleet.pools.site[step] == site:
            return True
    return False


@compiled
def _stride(count: int) -> int:
    """Steps of this size visit each of `count` places once, in a new order each time."""
    stride = 1 + below(count)
    while math.gcd(stride, count) != 1:
        stride += 1
    return stride


@compiled
def _costly_step(search: Backups) -> int:
    """One that is overloaded or, failing that, one that could do with less."""
    fleet, chosen, total = search.fleet, NONE, 0.0
    for step in range(len(fleet.count)):
        excess = fleet.excess[step] + (fleet.site_excess[fleet.pools.site[step]] if step < fleet.pool_count else 0.0)
        if fleet.count[step] > fleet.least[step]:
            weight = 1e3 if excess > 0.0 else 0.2 + fleet.count[step] - fleet.paid[step]
            total += weight
            chosen = step if random.random() * total < weight else chosen
    return chosen


@compiled
def _remove_users(search: Backups, step: int, wanted: int) -> None:
    commodities = len(search.flow)
    at, stride = below(commodities), _stride(commodities)
    for _ in range(commodities):
        at = (at + stride) % commodities
        if wanted > 0 and search.first_entry[at] != NONE and _passes(search, search.first_entry[at], step):
            remove(search, search.first_entry[at])
            wanted -= 1


@compiled
def _need_in(search: Backups, step: int, state: int) -> float:
    fleet, need = search.fleet, 0.0
    for side in (step, other_direction(fleet, step)):
        normal = failed = 0.0
        for measure in range(len(fleet.is_rate)):
            load = fleet.load[side, measure]
            normal = max(normal, units(fleet, 0, side, measure, load))
            failed = max(failed, units(fleet, 1, side, measure, load + fleet.change[side, measure, state]))
        need = max(need, need_of(fleet, side, normal, failed, fleet.normal_users[side] > 0))
    return need


@compiled
def _shrink(search: Backups, step: int) -> None:
    """Takes out what keeps a pool from doing with one instance fewer, or a link with one module fewer, in any state."""
    count = search.fleet.count[step] - 1
    search.barred[step] = count + 1
    _remove_users(search, step, below(4) if chance(0.5) else 0)
    while _need_in(search, step, NORMAL) > count and search.waiting_count < 8 * MOST_REMOVED:
        before = search.waiting_count
        _remove_users(search, step, 1 + before // 8)
        if search.waiting_count == before:
            break
    at, stride = below(search.entry_count), _stride(search.entry_count)
    for _ in range(search.entry_count):
        at = (at + stride) % search.entry_count
        is_backup = search.is_on[at] and search.state[at] != NORMAL
        if is_backup and _passes(search, at, step) and _need_in(search, step, search.state[at]) > count:
            remove(search, at)


@compiled
def _remove_backups(search: Backups, state: int, wanted: int) -> None:
    at, stride = below(search.entry_count), _stride(search.entry_count)
    for _ in range(search.entry_count):
        at = (at + stride) % search.entry_count
        if wanted > 0 and search.is_on[at] and search.state[at] == state:
            remove(search, at)
            wanted -= 1


@compiled
def _remove_near(search: Backups, site: int, wanted: int) -> None:
    """Those for which the site is the least of a detour."""
    flows, near = search.labels.flows, search.nearness
    for commodity in range(len(search.flow)):
        flow = search.flow[commodity]
        ends = near[site, flows.anchor[flow]]
        if 0 <= flows.target[flow] < near.shape[1]:
            ends += near[site, flows.target[flow]] - 0.7 * near[flows.anchor[flow], flows.target[flow]]
        search.order[commodity] = (ends + 1e-3) * (1.0 + random.random())
    for _ in range(min(wanted, len(search.flow))):
        best = 0
        for commodity in range(len(search.flow)):
            best = commodity if search.order[commodity] < search.order[best] else best
        search.order[best] = math.inf
        remove(search, search.first_entry[best])


@compiled
def _close(search: Backups, site: int) -> None:
    search.barred_site = site
    for entry in range(search.entry_count):
        if search.is_on[entry] and _stops_at(search, entry, site):
            remove(search, entry)


@compiled
def _some_site(search: Backups, used: bool, near: int) -> int:
    """A hosting site that is in use or not; a small one if in use, and more often one close to `near`."""
    fleet, chosen, total = search.fleet, NONE, 0.0
    for site in fleet.tally.rules.hosting:
        if (fleet.tally.site_users[site] > 0) == used:
            weight = 1.0 if near == NONE else 1.0 / (1e-3 + search.nearness[near, site]) ** 3
            total += weight
            chosen = site if random.random() * total < weight else chosen
    return chosen


@compiled
def _change_sites(search: Backups) -> None:
    closing = _some_site(search, True, NONE) if chance(0.7) else NONE
    if closing != NONE:
        _close(search, closing)
    if closing == NONE or chance(0.7):
        search.free_site = _some_site(search, False, closing)
        if search.free_site != NONE and closing == NONE:
            usual = len(search.flow) // max(1, search.fleet.tally.used_sites)
            _remove_near(search, search.free_site, 1 + below(2 + usual))


@compiled
def _remove_unrouted(search: Backups) -> None:
    at, stride = below(search.entry_count), _stride(search.entry_count)
    for _ in range(search.entry_count):
        at = (at + stride) % search.entry_count
        if search.is_on[at] and search.length[at] == UNROUTED and search.waiting_count < MOST_REMOVED:
            remove(search, search.first_entry[search.commodity[at]])


@compiled
def destroy(search: Backups) -> None:
    fleet, draw, wanted = search.fleet, random.random(), 1 + early(MOST_REMOVED)
    if search.unrouted and chance(0.3):
        _remove_unrouted(search)
    elif draw < search.site_moves:
        _change_sites(search)
    elif draw < 0.25:
        step = _costly_step(search)
        if step != NONE:
            _shrink(search, step)
        if NONE < step < fleet.pool_count and chance(0.4):  # the instance moves
            site = _some_site(search, True, fleet.pools.site[step] if chance(0.5) else NONE)
            pool = step - fleet.pools.site[step] + site
            search.gift[pool] = fleet.count[pool] + 1
    elif draw < 0.4:
        entry = below(search.entry_count)
        if search.is_on[entry] and search.state[entry] != NORMAL:
            _remove_backups(search, search.state[entry], 2 * wanted)
    elif draw < 0.7:
        for _ in range(2):
            step = _costly_step(search)
            if step != NONE:
                _remove_users(search, step, (wanted + 1) // 2)
    else:
        _remove_near(search, search.labels.flows.anchor[search.flow[below(len(search.flow))]], wanted)
    if search.waiting_count == 0:
        remove(search, search.first_entry[below(len(search.flow))])
