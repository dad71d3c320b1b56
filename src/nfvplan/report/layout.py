"""Where each site lies in the picture: on a map, in the tiers of a tree, or else by its hops to the others."""

import math
from functools import lru_cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, depth_first_order, shortest_path

from nfvplan.model.scenario import Scenario

Points = NDArray[Any]
SIDE = 10_000  # the picture's longer side, in whole numbers
PIVOTS = 50
MOST_RELAXED = 500  # sites, as each round takes their square


def lay_out(scenario: Scenario) -> tuple[str, list[list[int]], str]:
    """The kind of picture, each site's x and y, and the outline of the land as an SVG path."""
    number = {site.name: index for index, site in enumerate(scenario.sites)}
    pairs = frozenset(tuple(sorted((number[link.source], number[link.target]))) for link in scenario.links)
    kind, points, land = _arrange(tuple((site.lon, site.lat) for site in scenario.sites), pairs)
    return kind, points.round().astype(int).tolist(), land


@lru_cache(maxsize=8)
def _arrange(coordinates: tuple[Any, ...], pairs: frozenset[tuple[int, ...]]) -> tuple[str, Points, str]:
    ends = np.reshape(sorted(pairs), (-1, 2)).T.astype(np.int32)
    graph = coo_array((np.ones(len(pairs)), ends), shape=(len(coordinates),) * 2).tocsr()
    places = np.array(coordinates, float).reshape(-1, 2)
    if len(places) < 2:
        return "graph", np.zeros((len(places), 2)), ""
    if np.isnan(places[:, 0]).mean() <= 0.3 and (np.nanmax(places, 0) > np.nanmin(places, 0)).any():
        return "map", *_on_map(_filled(places, graph + graph.T))
    is_tree = len(pairs) == len(places) - 1 > 1 and connected_components(graph, directed=False)[0] == 1
    points = _in_tiers(graph) if is_tree else _by_hops(graph)
    return "tree" if is_tree else "graph", (points - points.min(0)) * SIDE / np.ptp(points, axis=0).max(), ""


def _filled(places: Points, graph: Any) -> Points:
    """A site without coordinates goes among its neighbours."""
    unknown, degree = np.isnan(places[:, 0]), np.maximum(1, graph.sum(axis=1))[:, None]
    places[unknown] = centre = np.nanmean(places, axis=0)
    for _ in range(20 * unknown.any()):
        places[unknown] = ((graph @ places + 0.1 * centre) / (degree + 0.1))[unknown]
    return places


def _on_map(places: Points) -> tuple[Points, str]:
    """An equirectangular projection, true at the middle latitude."""
    if np.ptp(places[:, 0] % 360) < np.ptp(places[:, 0]) - 30:  # the network lies across the date line
        places[:, 0] %= 360
    squeeze = np.array([max(0.3, math.cos(math.radians((places[:, 1].min() + places[:, 1].max()) / 2))), -1])
    origin, scale = (places * squeeze).min(axis=0), SIDE / np.ptp(places * squeeze, axis=0).max()
    # Natural Earth's countries at 1:50m (public domain), as steps of a hundredth of a degree.
    with files("nfvplan.report").joinpath("page/countries.npz").open("rb") as file, np.load(file) as stored:
        rings = np.split(np.cumsum(stored["steps"], axis=0) / 100, stored["ends"][:-1])
    outlines = []
    for ring in (ring + [turn, 0] for turn in ((0, 360) if places[:, 0].max() > 180 else (0,)) for ring in rings):
        corners = np.round(np.clip((ring * squeeze - origin) * scale, -SIDE, 2 * SIDE) / 8).astype(int) * 8
        corners = corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)]
        if len(corners) > 3 and np.ptp(corners, axis=0).min() > 16:
            outlines.append(f"M{' '.join(map(str, corners.ravel().tolist()))}Z")
    return (places * squeeze - origin) * scale, "".join(outlines)


def _hops(graph: Any, site: int) -> Points:
    return np.asarray(shortest_path(graph, directed=False, unweighted=True, indices=site))


def _in_tiers(graph: Any) -> Points:
    """The tree's centre is on top, the leaves are evenly spaced, and a parent lies above its children."""
    from_end = _hops(graph, int(_hops(graph, 0).argmax()))
    root = int(np.maximum(from_end, _hops(graph, int(from_end.argmax()))).argmin())
    (order, parents), depth = depth_first_order(graph, root, directed=False), _hops(graph, root)
    children = np.bincount(parents[parents >= 0], minlength=len(order))
    leaves, across = order[children[order] == 0], np.zeros(len(order))
    across[leaves] = np.linspace(0, 1, len(leaves))
    for site in order[:0:-1]:
        across[parents[site]] += across[site] / children[parents[site]]
    return np.column_stack([across, 0.55 * depth / depth.max()])


def _by_hops(graph: Any) -> Points:
    """Multidimensional scaling from a few far-apart sites, and then stress majorization."""
    count = graph.shape[0]
    rows = [_hops(graph, 0)]
    while len(rows) < min(count, PIVOTS):
        rows.append(_hops(graph, int(np.min(rows, axis=0).argmax())))
    apart = np.max(rows, where=np.isfinite(rows), initial=0) + 1
    squares = np.minimum(rows, apart).T ** 2
    left, strengths, _ = np.linalg.svd(squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean(), False)
    points = left[:, :2] * np.sqrt(strengths[:2])
    points += np.random.default_rng(0).normal(0, 0.01 * (np.ptp(points) or 1) * (count > 2), points.shape)
    if 2 < count <= MOST_RELAXED:
        hops = np.minimum(shortest_path(graph, directed=False, unweighted=True), apart)
        weights = (hops > 0) / np.maximum(hops, 1) ** 2
        for _ in range(100):
            pull = weights * hops / (np.linalg.norm(points[:, None] - points, axis=2) + 1e-9)
            target = (weights - pull) @ points + pull.sum(axis=1)[:, None] * points
            points = (points + target / weights.sum(axis=1)[:, None]) / 2
    return np.asarray(points)
