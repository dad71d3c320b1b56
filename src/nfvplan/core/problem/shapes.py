"""Each function as VMs and the edges between them: its connections and rules, pair by pair."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from nfvplan.core.problem.groups import Groups
from nfvplan.core.problem.inventory import Inventory
from nfvplan.core.problem.network import SLACK
from nfvplan.jit.arrays import Flags, Floats
from nfvplan.model.functions import Component, Deployment, Function, Restricted
from nfvplan.model.resolved import Blueprint, Resolved

# How far apart two VMs are. A set of levels is a number with one bit for each.
HOST, RACK, SITE, REMOTE = range(4)
ZONE = 3  # as a scope. Zones cut across racks, so they are no level.
LEVELS = {"host": HOST, "rack": RACK, "site": SITE, "zone": ZONE}
ANY_LEVEL = 0b1111
NO_SPREAD = -1
# Each is a cost, the sites that have another, and a licence.
Charges = tuple[tuple[float, tuple[tuple[str, float], ...], float], ...]


@dataclass(slots=True)
class Edge:
    first: int
    second: int
    levels: int = ANY_LEVEL
    connected: bool = False
    weight: float = 0.0
    bandwidth: float = 0.0
    max_latency: float = math.inf
    zones: int = 0  # 1 for one zone, -1 for two


@dataclass(slots=True, eq=False)
class Shape:
    """`sizes`, `masks` and `prices` are by component; the last two number rows of shared tables."""

    function: Function
    components: list[str]
    sizes: list[tuple[float, ...]]
    per_mbps: tuple[float, ...]
    masks: tuple[int, ...]
    prices: list[int]
    edges: list[Edge]
    max_distance: float
    spread: int
    deployment: str | None = None  # in the engine, whose copy of the shape this is
    # Filled in on first use:
    blocks: dict[tuple[float, ...], list[int]] = field(default_factory=dict)  # by the largest host's room
    _edges_of: list[list[int]] = field(default_factory=list)

    def edges_of(self, component: int) -> list[int]:
        if not self._edges_of:
            numbers: list[list[int]] = [[] for _ in self.components]
            for number, edge in enumerate(self.edges):
                numbers[edge.first].append(number)
                numbers[edge.second].append(number)
            self._edges_of = numbers
        return self._edges_of[component]

    def signature(self) -> Hashable:
        """Equal for functions that differ only in name."""
        edges = [
            (edge.first, edge.second, edge.levels, edge.weight, edge.bandwidth, edge.max_latency) for edge in self.edges
        ]
        return tuple(self.sizes), tuple(self.prices), tuple(edges), self.max_distance


class Instance(NamedTuple):
    """One instance to place: of a deployment, or else of the pool at `site`, with its share of the traffic."""

    shape: Shape
    masks: tuple[int, ...]
    deployment: str | None
    number: int
    site: int = -1
    traffic: float = 0.0

    def sizes(self) -> list[tuple[float, ...]]:
        first, *rest = sizes = self.shape.sizes
        if not self.traffic:
            return sizes
        return [
            tuple(base + self.traffic * use for base, use in zip(first, self.shape.per_mbps, strict=True)),
            *rest,
        ]


class Shapes(dict[str, Shape]):
    """By function's name, built on first use."""

    def __init__(self, resolved: Resolved, inventory: Inventory, dearest: float = math.inf) -> None:
        self.resolved, self.inventory, self._dearest = resolved, inventory, dearest
        self.groups = Groups(resolved, inventory)
        self._too_dear: dict[int, Flags] = {}  # by price and site
        distances = resolved.scenario.distances
        self.distances = [distances.host, distances.rack, distances.site, distances.remote]
        self.prices: list[Floats] = []  # each by site
        self._price_numbers: dict[Charges, int] = {}

    def __missing__(self, name: str) -> Shape:
        self[name] = self.build(self.resolved.blueprints[name])
        return self[name]

    def build(self, blueprint: Blueprint) -> Shape:
        function, components = blueprint.function, blueprint.components
        charges = [[(component.cost, tuple(component.cost_at.items()), 0.0)] for component in components]
        charges[0].append((blueprint.cost, tuple(function.cost_at.items()), function.license_cost))
        prices = [self._price(tuple(charge)) for charge in charges]
        sizes = [self.inventory.vector(component.resources) for component in components]
        return Shape(
            function=function,
            components=[component.name for component in components],
            sizes=sizes,
            per_mbps=self.inventory.vector(function.resources_per_mbps),
            masks=self._masks(components, sizes, prices, function),
            prices=prices,
            edges=self._edges(blueprint),
            max_distance=math.inf if function.max_distance is None else function.max_distance * SLACK,
            spread=LEVELS[function.spread] if function.spread else NO_SPREAD,
        )

    def requested(self, function: str | Function) -> tuple[Shape, "Shapes"]:
        """The shape of a request, and the tables that it refers to. A function given inline gets tables of its own."""
        if isinstance(function, str):
            return self[function], self
        own = Shapes(self.resolved, self.inventory)
        return own.build(self.resolved.blueprint_of(function)), own

    def masks_for(self, shape: Shape, deployment: Deployment) -> tuple[int, ...]:
        if not (deployment.only or deployment.never or self.groups.roles(deployment.name)):
            return shape.masks
        components = self.resolved.blueprints[shape.function.name].components
        masks = self._masks(components, shape.sizes, shape.prices, shape.function, deployment)
        return tuple(self.groups.narrowed(mask, deployment.name) for mask in masks)

    def _masks(
        self, vms: Sequence[Component], sizes: list[tuple[float, ...]], prices: list[int], *holders: Restricted
    ) -> tuple[int, ...]:
        inventory, masks = self.inventory, []
        for vm, size, price in zip(vms, sizes, prices, strict=True):
            masks.append(inventory.for_size(inventory.mask(vm, *holders), size))
            if price in self._too_dear:
                masks[-1] = inventory.narrowed(masks[-1], ~self._too_dear[price][inventory.site])
        return tuple(masks)

    def least_distance(self, edge: Edge, levels: int = ANY_LEVEL) -> float:
        """The least weighted distance that an edge can have, among those of `levels` that it allows."""
        allowed = [self.distances[level] for level in range(4) if edge.levels & levels & 1 << level]
        return edge.weight * min(allowed) if allowed else math.inf

    def _price(self, charges: Charges) -> int:
        if charges not in self._price_numbers:
            total = np.zeros(len(self.inventory.price_factor))
            for cost, exceptions, licence in charges:
                by_site = cost * self.inventory.price_factor
                for site, price in exceptions:
                    by_site[self.inventory.site_index[site]] = price
                total += by_site + licence
            if (too_dear := total > self._dearest).any():
                self._too_dear[len(self.prices)] = too_dear
                total[too_dear] = total[~too_dear].max(initial=0.0)
            self._price_numbers[charges] = len(self.prices)
            self.prices.append(total)
        return self._price_numbers[charges]

    def _edges(self, blueprint: Blueprint) -> list[Edge]:
        number = {component.name: index for index, component in enumerate(blueprint.components)}
        edges = {}
        for connection in blueprint.connections:
            first, second = number[connection.between[0]], number[connection.between[1]]
            edge = Edge(first, second, ANY_LEVEL, True, connection.weight, connection.bandwidth)
            if connection.max_distance is not None:
                limit = connection.max_distance * SLACK
                edge.levels = sum(1 << level for level in range(4) if self.distances[level] <= limit)
            if connection.max_latency is not None:
                edge.max_latency = connection.max_latency * SLACK
            edges[(first, second) if first < second else (second, first)] = edge
        for rule in blueprint.function.rules:
            named = rule.anti_affinity if rule.affinity is None else rule.affinity
            members = sorted(number.values() if named == "all" else [number[name] for name in named or ()])
            within = (2 << LEVELS[rule.scope]) - 1
            for pair in combinations(members, 2):
                edge = edges.get(pair) or edges.setdefault(pair, Edge(*pair))
                if rule.scope != "zone":
                    edge.levels &= ~within if rule.affinity is None else within
                    continue
                zones = -1 if rule.affinity is None else 1
                edge.levels &= 0 if edge.zones == -zones else ~(1 << (HOST if zones < 0 else REMOTE))
                edge.zones = zones
        return list(edges.values())
