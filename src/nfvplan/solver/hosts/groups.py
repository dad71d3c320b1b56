"""Counts by how much a packing breaks the rules between deployments, as instances enter and leave places.

A *cell* is one place of one rule. Each rule also counts its cells by how many instances they hold, in *bins*, so that
its emptiest and fullest place are known without a scan.
"""

import numpy as np

from nfvplan.core.labels import NONE
from nfvplan.core.problem.groups import OUTSIDE, Groups
from nfvplan.core.problem.shapes import Instance
from nfvplan.jit.arrays import Ints, Ints2
from nfvplan.jit.draws import below
from nfvplan.jit.kernels import compiled
from nfvplan.jit.struct import Struct

APART, AWAY, NEAR, TOGETHER, EVEN = range(5)
_KINDS = {"apart": APART, "near": NEAR, "together": TOGETHER, "even": EVEN}


class Census(Struct):
    place: Ints2  # by row and host
    first_role: Ints  # by instance, and one past the last
    # by role:
    rule: Ints
    subject: Ints
    # by rule:
    kind: Ints
    row: Ints
    first_cell: Ints
    first_bin: Ints
    skew: Ints
    emptiest: Ints
    least: Ints  # the lowest bin in `levels` that is not empty
    most: Ints  # the highest in `heights`
    excess: Ints
    first_magnet: Ints
    magnet: Ints  # the instances that each rule's members had best be beside
    # by cell:
    own: Ints
    other: Ints
    already: Ints
    # by bin:
    levels: Ints  # all cells, by all that they hold
    heights: Ints  # the cells that hold a subject, without the other deployments


def new_census(groups: Groups, instances: list[Instance]) -> Census:
    roles = [groups.roles(one.deployment) for one in instances]
    if not any(roles):
        return Census()
    members, magnets = np.zeros(len(groups.all), np.int64), [list[int]() for _ in groups.all]
    for instance, number, subject in ((n, *role) for n, own in enumerate(roles) for role in own):
        members[number] += 1
        if groups.all[number].rule.together or (groups.all[number].rule.near and not subject):
            magnets[number].append(instance)
    rows = {id(one.place): one.place for one in groups.all}
    row_of = {key: row for row, key in enumerate(rows)}
    levels = [
        np.bincount(one.already, minlength=one.already.max(initial=0) + count + 2)
        for one, count in zip(groups.all, members.tolist(), strict=True)
    ]
    already = np.concatenate([one.already for one in groups.all])
    return Census(
        place=list(rows.values()),
        first_role=np.cumsum([0, *map(len, roles)]),
        rule=[number for own in roles for number, _ in own],
        subject=[subject for own in roles for _, subject in own],
        kind=[AWAY if one.rule.away_from else _KINDS[one.rule.kind] for one in groups.all],
        row=[row_of[id(one.place)] for one in groups.all],
        first_cell=np.cumsum([0, *(len(one.already) for one in groups.all)]),
        first_bin=np.cumsum([0, *map(len, levels)]),
        skew=[one.rule.max_skew for one in groups.all],
        emptiest=[one.emptiest for one in groups.all],
        least=[one.already.min() if len(one.already) else 0 for one in groups.all],
        most=np.zeros(len(levels)),
        excess=np.zeros(len(levels)),
        first_magnet=np.cumsum([0, *map(len, magnets)]),
        magnet=[instance for some in magnets for instance in some],
        own=np.zeros(len(already)),
        other=np.zeros(len(already)),
        already=already,
        levels=np.concatenate(levels),
        heights=np.zeros(sum(map(len, levels))),
    )


@compiled
def _cell_excess(census: Census, kind: int, cell: int) -> int:
    own, other = census.own[cell], census.other[cell]
    if kind == APART:
        return int(max(0, own - 1))
    return int(min(own, other) if kind == AWAY else own * (other + census.already[cell] == 0))


@compiled
def _bin(census: Census, rule: int, cell: int, sign: int) -> None:
    height = census.first_bin[rule] + census.already[cell] + census.own[cell]
    census.levels[height + census.other[cell]] += sign
    census.heights[height] += sign * (census.own[cell] > 0)


@compiled
def _binned_excess(census: Census, rule: int, cell: int) -> int:
    """After a change in this cell."""
    first, height = census.first_bin[rule], census.already[cell] + census.own[cell]
    least, most = min(census.least[rule], height + census.other[cell]), max(census.most[rule], height)
    while not census.levels[first + least]:
        least += 1
    while most and not census.heights[first + most]:
        most -= 1
    census.least[rule], census.most[rule] = least, most
    allowed = 0 if census.kind[rule] == TOGETHER else min(least, census.emptiest[rule]) + census.skew[rule]
    excess = -most if census.kind[rule] == TOGETHER else 0
    for level in range(allowed + 1, most + 1):
        excess += census.heights[first + level] * (level - allowed)
    return int(excess)


@compiled
def _count(census: Census, role: int, place: int, sign: int) -> int:
    rule = census.rule[role]
    kind, cell, before = census.kind[rule], census.first_cell[rule] + place, census.excess[rule]
    if kind >= TOGETHER:
        _bin(census, rule, cell, -1)
    else:
        census.excess[rule] -= _cell_excess(census, kind, cell)
    census.own[cell] += sign * census.subject[role]
    census.other[cell] += sign * (1 - census.subject[role])
    if kind >= TOGETHER:
        _bin(census, rule, cell, 1)
        census.excess[rule] = _binned_excess(census, rule, cell)
    else:
        census.excess[rule] += _cell_excess(census, kind, cell)
    return int(census.excess[rule] - before)


@compiled
def count_vm(census: Census, instance: int, first_vm: Ints, host_of: Ints, vm: int, sign: int) -> int:
    """Counts a VM at its host, or with -1 takes it off. Returns the change in faults."""
    change = 0
    for role in range(census.first_role[instance], census.first_role[instance + 1]):
        row = census.row[census.rule[role]]
        place, alone = census.place[row, host_of[vm]], True
        for mate in range(first_vm[instance], first_vm[instance + 1]):
            alone &= mate == vm or host_of[mate] == NONE or census.place[row, host_of[mate]] != place
        if place != OUTSIDE and alone:
            change += _count(census, role, place, sign)
    return change


@compiled
def any_magnet(census: Census, instance: int) -> int:
    """An instance that one of its rules wants it beside, or NONE."""
    roles = census.first_role[instance + 1] - census.first_role[instance] if len(census.rule) else 0
    if roles == 0:
        return NONE
    rule = census.rule[census.first_role[instance] + below(roles)]
    magnets = census.first_magnet[rule + 1] - census.first_magnet[rule]
    return int(census.magnet[census.first_magnet[rule] + below(magnets)]) if magnets else NONE


@compiled
def is_troubled(census: Census, instance: int, host: int) -> bool:
    """Whether it is party to a broken rule."""
    for role in range(census.first_role[instance], census.first_role[instance + 1]):
        rule = census.rule[role]
        kind, place = census.kind[rule], census.place[census.row[rule], host]
        if census.excess[rule] and (
            kind >= NEAR or (place != OUTSIDE and _cell_excess(census, kind, census.first_cell[rule] + place))
        ):
            return True
    return False


def waves(groups: Groups, instances: list[Instance]) -> Ints:
    """By instance: 0 for those that others must be near, 1 for those in other rules, and 2 for the rest."""
    return np.array(
        [
            min(
                (int(subject or not groups.all[number].rule.near) for number, subject in groups.roles(one.deployment)),
                default=2,
            )
            for one in instances
        ]
    )
