"""Random places, and a sparse network that joins them."""

import random

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from nfvplan.jit.arrays import Floats2


def scatter(count: int, width: float, dice: random.Random) -> Floats2:
    """Points in a square that light in fibre crosses in `width` ms."""
    return np.array([[dice.uniform(0, width), dice.uniform(0, width)] for _ in range(count)])


def mesh(points: Floats2, dice: random.Random, extra: float = 0.4) -> dict[tuple[int, int], float]:
    """The latency of each link: a shortest spanning tree, and a share of the other links between neighbours."""
    pairs = sorted(
        {
            (min(a, b), max(a, b))
            for corners in Delaunay(points).simplices.tolist()
            for a, b in zip(corners, corners[1:] + corners[:1], strict=True)
        }
    )
    first, second = np.array(pairs, np.int32).T
    lengths = np.linalg.norm(points[first] - points[second], axis=1)
    tree = minimum_spanning_tree(coo_array((lengths, (first, second)), shape=(len(points),) * 2))
    needed = set(zip(*(ends.tolist() for ends in tree.nonzero()), strict=True))
    return {
        pair: round(max(0.01, float(length)), 3)
        for pair, length in zip(pairs, lengths, strict=True)
        if pair in needed or dice.random() < extra
    }
