"""Puts the instances of pools on hosts, so that no failure takes more of a pool than it can bear."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from nfvplan.core.problem.shapes import Instance
from nfvplan.core.solution import Placed
from nfvplan.jit.arrays import Flags, Flags2, Ints
from nfvplan.online.placement import Draft, place
from nfvplan.online.state import Refusal
from nfvplan.survival.standby import Standby, Undo
from nfvplan.survival.thrift import Thrift


class NoRoom(Exception):
    def __init__(self, site: int) -> None:
        self.site = site


def pack(standby: Standby, counts: dict[int, int], traffic: dict[int, float], domains: Ints) -> list[Placed]:
    """`traffic` is each pool's peak, and `domains` as in the search."""
    problem, state, policy, placed = standby.problem, standby.state, Thrift(standby.state), list[Placed]()
    pools = [pool for pool in counts if problem.inventory.lists_hosts[problem.pools.site[pool]]]
    shares = problem.pools.size / np.clip(problem.inventory.room, 1e-9, 1e12).mean(axis=0)
    pools.sort(key=lambda pool: -shares[problem.pools.function[pool]].max(initial=0.0))
    bearable = {pool: _bearable(counts[pool], domains[problem.pools.site[pool]]) for pool in pools}
    parts = {pool: _parts(standby, int(problem.pools.site[pool]), bool(bearable[pool])) for pool in pools}
    losses = {pool: np.zeros(len(parts[pool]), np.int64) for pool in pools}
    instances = [
        (pool, instance._replace(traffic=traffic.get(pool, 0.0) / max(1, counts[pool] - bearable[pool])))
        for pool in pools
        for instance in problem.pool_instances(pool, counts[pool], 0.0)
    ]
    instances.sort(key=lambda entry: min(problem.old_plan.of(entry[1])) < 0)  # those that can stay come first
    with suppress(Undo), state.attempt():
        for pool, instance in instances:
            policy.allowed = partial(_allowed, parts[pool], losses[pool] >= bearable[pool]) if bearable[pool] else None
            placed.append(Placed(instance, hosts := _place(standby, policy, instance), {}))
            losses[pool] += parts[pool][:, hosts].any(axis=1)
        raise Undo
    return placed


def _bearable(count: int, domains: int) -> int:
    """How many instances may fail together, or 0 where that is left to rerouting."""
    return (
        next(lost for lost in range(1, count + 1) if math.ceil((count - lost) / (domains - 1)) <= lost)
        if domains
        else 0
    )


def _parts(standby: Standby, site: int, wanted: bool) -> Flags2:
    """By failure that takes some of a site's hosts, and host."""
    outages = [one for one in standby.outages.all if site in one.weakened] if wanted else []
    parts = np.zeros((len(outages), len(standby.paid)), bool)
    for row, outage in zip(parts, outages, strict=True):
        row[outage.hosts] = True
    return parts


def _allowed(parts: Flags2, full: Flags, draft: Draft) -> Flags:
    return np.asarray(~parts[full].any(axis=0))


def _place(standby: Standby, policy: Thrift, instance: Instance) -> list[int]:
    state, shapes = standby.state, standby.engine.shapes
    sizes = np.array((shape := shapes[instance.shape.function.name]).sizes)
    sizes[0] += np.array(shape.per_mbps) * instance.traffic
    old = {component: host for component, host in enumerate(standby.problem.old_plan.of(instance)) if host >= 0}
    for kept in (old, {})[not old :]:
        with suppress(Refusal), state.attempt():
            return place(state, Draft(shape, shapes, sizes, instance.site, kept), policy).hosts
    raise NoRoom(instance.site)
