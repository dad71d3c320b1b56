"""The sets of sites at which a flow may begin, end or run its functions.

A number below the count of sites stands for that site alone, and each further one for a row of a table.
"""

import numpy as np

from nfvplan.core.problem.network import Network, distances, nearest
from nfvplan.jit.arrays import Flags2, Floats, Floats2, Ints
from nfvplan.jit.kernels import compiled
from nfvplan.jit.struct import Struct

ANYWHERE = -1


class SiteSets(Struct):
    site_count: int
    has: Flags2  # by row and site


class Numbering:
    def __init__(self, site_index: dict[str, int]) -> None:
        self._site_index, self._rows = site_index, dict[tuple[str, ...], int]()

    def __call__(self, names: tuple[str, ...] | None) -> int:
        if names is None:
            return ANYWHERE
        if len(names) == 1:
            return self._site_index[names[0]]
        return len(self._site_index) + self._rows.setdefault(names, len(self._rows))

    def sets(self) -> SiteSets:
        has = np.zeros((len(self._rows), len(self._site_index)), bool)
        for names, row in self._rows.items():
            has[row, [self._site_index[name] for name in names]] = True
        return SiteSets(site_count=len(self._site_index), has=has)


@compiled
def includes(sets: SiteSets, number: int, site: int) -> bool:
    if number < sets.site_count:
        return number in (site, ANYWHERE)
    return bool(sets.has[number - sets.site_count, site])


def sites_of(sets: SiteSets, number: int) -> Ints:
    if number < sets.site_count:
        return np.arange(sets.site_count) if number == ANYWHERE else np.array([number])
    return np.flatnonzero(sets.has[number - sets.site_count])


def least_by_set(sets: SiteSets, by_site: Floats) -> Floats:
    """By number, the least figure of any of its sites. The last is 0, for ANYWHERE."""
    return np.concatenate([by_site, np.where(sets.has, by_site, np.inf).min(axis=1, initial=np.inf), [0.0]])


def distances_of(network: Network, sets: SiteSets, weights: Floats, numbers: Ints, towards: bool = False) -> Floats2:
    """One row for each set: the shortest ways from any of its sites, or towards any."""
    rows, single = np.zeros((len(numbers), sets.site_count)), numbers < sets.site_count
    rows[single] = distances(network, weights, numbers[single], towards)
    for index in np.flatnonzero(~single).tolist():
        rows[index] = nearest(network, weights, sites_of(sets, numbers[index]), towards)
    return rows


@compiled
def next_site(sets: SiteSets, number: int, after: int) -> int:
    """The set's first site above `after`, or `site_count`. Compiled code cannot afford a list of them."""
    if number < sets.site_count:
        return number if number > after else sets.site_count
    site = after + 1
    while site < sets.site_count and not sets.has[number - sets.site_count, site]:
        site += 1
    return site
