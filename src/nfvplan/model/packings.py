"""The convex hull of the ways to fill a host's devices. A packing is a count of VMs for each amount."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, QhullError

from nfvplan.model.plan import TOLERANCE

# Beyond these the hull is left incomplete, which keeps every proof true.
MOST_AMOUNTS, MOST_PACKINGS, MOST_LAYOUTS, MOST_FACETS, MOST_DENOMINATOR = 5, 20_000, 100, 48, 30
Points = NDArray[np.int64]


def _corners(points: Points) -> Points:
    points = np.unique(points, axis=0)
    used = points.any(axis=0)
    return points[ConvexHull(points[:, used]).vertices] if used.sum() > 1 else points[[0, -1]]


@lru_cache(maxsize=1024)
def _packings(device: float, amounts: tuple[float, ...]) -> Points | None:
    """Those of one device, or None if there are too many."""
    found: list[tuple[tuple[int, ...], float]] = [((), device * (1 + TOLERANCE))]
    for amount in amounts:
        if sum(room // amount + 1 for _, room in found) > MOST_PACKINGS:
            return None
        found = [((*counts, n), room - n * amount) for counts, room in found for n in range(int(room // amount) + 1)]
    return np.array([counts for counts, _ in found], np.int64)


@lru_cache(maxsize=4096)
def heaviest(device: float, amounts: tuple[float, ...], weights: tuple[int, ...]) -> int:
    """At least the greatest weight that one device can hold."""
    if (packings := _packings(device, amounts)) is None:
        return math.floor(device * (1 + TOLERANCE) * max(np.divide(weights, amounts)))
    return int((packings @ weights).max())


def _normals(devices: tuple[float, ...], amounts: tuple[float, ...]) -> list[tuple[int, ...]]:
    corners = np.zeros((1, len(amounts)), np.int64)
    for device in devices:
        if (packings := _packings(device, amounts)) is None:
            return []
        corners = _corners((corners[:, None] + _corners(packings)).reshape(-1, len(amounts)))
    if (used := corners.any(axis=0)).sum() < 2:
        return []
    equations = np.unique(ConvexHull(corners[:, used]).equations.round(9), axis=0)
    outer = equations[equations[:, -1] < 0, :-1]  # the others say that no count is negative
    normals, found = np.zeros((len(outer), len(amounts))), []
    normals[:, used] = outer / outer.max(axis=1, keepdims=True)
    for normal in normals:
        ratios = [Fraction(max(0.0, float(weight))).limit_denominator(MOST_DENOMINATOR) for weight in normal]
        scale = math.lcm(*(ratio.denominator for ratio in ratios))
        found.append(tuple(int(ratio * scale) for ratio in ratios))
    return found


@lru_cache(maxsize=64)
def facets(layouts: tuple[tuple[float, ...], ...], amounts: tuple[float, ...]) -> list[tuple[int, ...]]:
    """Whole weights by amount, the simplest first. Each layout is the devices of some host."""
    found = set[tuple[int, ...]]()
    for devices in layouts[:MOST_LAYOUTS] if len(amounts) <= MOST_AMOUNTS else ():
        try:
            found.update(_normals(devices, amounts))
        except QhullError:
            continue
    return sorted(found, key=lambda weights: (max(weights), weights))[:MOST_FACETS]
