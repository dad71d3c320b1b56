"""How many instances of a function some hosts of one site can hold, under its rules. It errs only upward."""

from collections import Counter

import numpy as np
from scipy.sparse import csr_array

from nfvplan.core.problem.inventory import Inventory
from nfvplan.core.problem.shapes import HOST, LEVELS, NO_SPREAD, Shape
from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints


def times_fitting(room: Floats2, size: Floats) -> Floats:
    """By row, how many times `size` fits."""
    return np.asarray(np.maximum(0, np.min(room[:, size > 0] / size[size > 0], axis=1, initial=np.inf)))


def kept_apart(shape: Shape) -> list[tuple[int, list[int]]]:
    """Each anti-affinity rule: its level, and its components."""
    return [
        (LEVELS[rule.scope], [n for n, name in enumerate(shape.components) if named == "all" or name in named])
        for rule in shape.function.rules
        if (named := rule.anti_affinity)
    ]


def fewest_hosts(shape: Shape) -> int:
    """That one instance takes."""
    return max([1, *(len(members) for _, members in kept_apart(shape))])


def _blocks(shape: Shape) -> list[list[int]]:
    """The components, in groups that must share a host."""
    block = list(range(len(shape.sizes)))
    for edge in shape.edges:
        if edge.levels == 1 << HOST and (merged := block[edge.second]) != (kept := block[edge.first]):
            block = [kept if one == merged else one for one in block]
    members: dict[int, list[int]] = {}
    for component, number in enumerate(block):
        members.setdefault(number, []).append(component)
    return list(members.values())


def most_instances(inventory: Inventory, shape: Shape, hosts: csr_array, sites: Ints) -> Floats:
    """Each row of `hosts` counts some hosts, all at the site that `sites` gives for it."""

    def places(level: int, fitting: Flags) -> Floats:
        examples = np.flatnonzero(fitting)[np.unique(inventory.places(level)[fitting], return_index=True)[1]]
        return np.asarray(
            np.minimum(hosts @ fitting, np.bincount(inventory.site[examples], None, len(inventory.quota))[sites])
        )

    kinds = {
        tuple(members): (
            frozenset(shape.masks[n] for n in members),
            tuple(np.sum([shape.sizes[n] for n in members], axis=0)),
        )
        for members in _blocks(shape)
    }
    most, fits = np.full(len(sites), np.inf), {}
    for (masks, size), count in Counter(kinds.values()).items():
        allowed = np.all([inventory.masks[mask] for mask in masks], axis=0)
        copies = np.where(allowed, np.floor(times_fitting(inventory.capacity, np.array(size))), 0)
        most, fits[masks, size] = np.minimum(most, np.floor(hosts @ copies / count)), copies > 0
        if shape.spread != NO_SPREAD:
            most = np.minimum(most, places(shape.spread, copies > 0))
    kind_of = {member: kind for members, kind in kinds.items() for member in members}
    for level, members in kept_apart(shape):
        fitting = np.any([fits[kind] for kind in {kind_of[member] for member in members}], axis=0)
        sets_of_places = places(level, fitting) // len(members)
        most = np.minimum(most, sets_of_places if level == shape.spread else np.where(sets_of_places, np.inf, 0))
    return most
