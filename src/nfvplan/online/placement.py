"""Places one instance: for each VM, filters the hosts by every rule, and lets the policy choose among the rest."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy.sparse.csgraph import dijkstra

from nfvplan.core.problem.network import graph
from nfvplan.core.problem.shapes import ANY_LEVEL, NO_SPREAD, Edge, Shape, Shapes
from nfvplan.core.tally import internal_excess
from nfvplan.jit.arrays import Flags, Floats2, Ints
from nfvplan.online.state import Refusal, Running, State


@dataclass
class Draft:
    """An instance on its way to its hosts. `hosts` and `paths` hold what is decided so far."""

    shape: Shape
    shapes: Shapes
    sizes: Floats2
    site: int = -1  # where it must run
    kept: dict[int, int] = field(default_factory=dict)  # by component: the host that it must stay on
    hosts: dict[int, int] = field(default_factory=dict)
    paths: dict[int, list[int]] = field(default_factory=dict)

    def edges_of(self, component: int) -> Iterator[tuple[int, Edge, int]]:
        """Its edges to VMs that have a host: the edge's number, the edge and that host."""
        for number in self.shape.edges_of(component):
            edge = self.shape.edges[number]
            if (other := edge.second if edge.first == component else edge.first) in self.hosts:
                yield number, edge, self.hosts[other]


class Policy(Protocol):
    retries: int  # how many choices it may take back for one instance

    def propose(self, draft: Draft) -> Iterator[tuple[list[int], dict[int, list[int]]]]:
        """Whole placements to try first, each with the paths of its edges."""

    def choose(self, draft: Draft, component: int, hosts: Ints) -> int:
        """One of `hosts`, which all keep every rule. May raise Refusal."""

    def observe(self, running: Running, sign: int) -> None:
        """Hears of an instance that has started, or with -1 stopped."""


def _filters(state: State, draft: Draft, component: int) -> Iterator[tuple[Flags, str]]:
    """By host, whether it passes each rule, and what a host that fails lacks."""
    inventory, shape = state.inventory, draft.shape
    yield inventory.masks[shape.masks[component]] & ~state.down, "is up and allowed by 'only' and 'never'"
    if draft.site >= 0:
        yield inventory.site == draft.site, f"is at {state.site_names[draft.site]}"
    if component in draft.kept:
        yield np.arange(len(state.down)) == draft.kept[component], "is the one that it runs on"
    free = state.free()
    for resource in np.flatnonzero(draft.sizes[component]):
        need = draft.sizes[component, resource]
        yield (
            free[:, resource] >= need,
            f"has {need:g} {inventory.resources[resource] or 'of a resource that no host lists'} free",
        )
    yield state.sites_within_limits()[inventory.site], "is at a site that the limits on sites allow"
    yield from state.headcount.filters(shape.deployment, list(draft.hosts.values()))
    others = [host for running in state.watched.get(shape.function.name, ()) for host in running.hosts]
    if shape.spread != NO_SPREAD:
        places = inventory.places(shape.spread)
        where = "is" if shape.function.spread == "host" else f"is in a {shape.function.spread}"
        yield ~np.isin(places, places[others]), f"{where} without another {shape.function.name}"
    used = np.unique(inventory.site[[*others, *draft.hosts.values()]]) if shape.function.max_sites is not None else ()
    if len(used) >= (math.inf if shape.function.max_sites is None else shape.function.max_sites):
        yield np.isin(inventory.site, used), "is within the function's max_sites"
    distances, distance = np.array(draft.shapes.distances), np.zeros(len(inventory.servers))
    for _, edge, there in draft.edges_of(component):
        if math.isfinite(shape.max_distance):
            distance += edge.weight * distances[inventory.levels_from(there)]
        if edge.levels != ANY_LEVEL or edge.zones:
            pair = f"{shape.components[edge.first]} and {shape.components[edge.second]}"
            yield inventory.keeping(edge.levels, edge.zones, there), f"keeps the rules between {pair}"
    if math.isfinite(shape.max_distance):
        placed = [
            (edge, draft.hosts[edge.first], draft.hosts[edge.second])
            for edge in shape.edges
            if {edge.first, edge.second} <= draft.hosts.keys()
        ]
        so_far = sum(edge.weight * distances[inventory.levels_from(first)[second]] for edge, first, second in placed)
        yield so_far + distance <= shape.max_distance, "keeps the function's max_distance"


def _path(state: State, edge: Edge, start: int, end: int) -> list[int] | None:
    """Over links that still have room: the cheapest or, if that is too slow, the fastest."""
    network, room = state.network, state.network.room - state.link_load
    usable = (network.reverse >= 0) & (np.minimum(room, room[network.reverse]) >= edge.bandwidth)
    for lengths in (network.unit_cost + 1e-6, network.latency):
        parents = dijkstra(graph(network, lengths, usable), indices=start, return_predecessors=True)[1]
        arcs, site = list[int](), end
        while site != start and (parent := parents[site]) >= 0:
            leaving = network.head[network.first_arc[parent] : network.first_arc[parent + 1]].tolist()
            arcs, site = [int(network.first_arc[parent]) + leaving.index(site), *arcs], parent
        if site == start and network.latency[arcs].sum() <= edge.max_latency:
            return arcs
    return None


def _settle(state: State, draft: Draft, component: int, host: int, paths: dict[int, list[int]]) -> None:
    inventory, names = state.inventory, draft.shape.components
    state.load_host(host, draft.sizes[component], 1)
    for number, edge, there in list(draft.edges_of(component)):
        start, end = inventory.site[[host, there] if edge.first == component else [there, host]].tolist()
        arcs: list[int] | None = []
        if start != end and edge.connected:
            if (arcs := paths.get(number) or _path(state, edge, start, end)) is None:
                raise Refusal(
                    f"no path between the sites of {names[edge.first]} and {names[edge.second]} has room and is in time"
                )
            state.put(draft.paths, number, arcs)
        state.load_edge(edge.bandwidth, host, there, arcs or [])
        if any(internal_excess(state.tally, site) for site in (start, end)):
            raise Refusal(f"no site has the internal bandwidth for {names[edge.first]} and {names[edge.second]}")
    state.put(draft.hosts, component, host)


def _candidates(state: State, draft: Draft, component: int) -> Ints:
    passing = np.ones(len(state.users), bool)
    for passes, requirement in _filters(state, draft, component):
        if not (passing & passes).any():
            scope = "no host" if passing.all() else f"none of the {passing.sum()} hosts left"
            raise Refusal(f"for {draft.shape.components[component]}, {scope} {requirement}")
        passing &= passes
    return np.flatnonzero(passing)


def _place_rest(state: State, draft: Draft, policy: Policy, order: list[int], retries: list[int]) -> None:
    """Depth first, with a stack of its own, as a function may have a thousand VMs."""
    stack: list[tuple[Ints, int]] = []  # for each placed VM: its other hosts, and the mark before it
    hosts = None
    while len(stack) < len(order):
        component, mark = order[len(stack)], state.mark()
        try:
            hosts = _candidates(state, draft, component) if hosts is None else hosts
            host = policy.choose(draft, component, hosts)
            hosts = hosts[hosts != host]
            _settle(state, draft, component, host, {})
            stack, hosts = [*stack, (hosts, mark)], None
        except Refusal:
            retries[0] -= 1
            while (hosts is None or not len(hosts)) and stack:
                hosts, mark = stack.pop()
            if retries[0] < 0 or hosts is None or not len(hosts):
                raise
            state.undo_to(mark)


def place(state: State, draft: Draft, policy: Policy) -> Running:
    """Raises Refusal, and must then be inside an attempt."""
    components = range(len(draft.sizes))
    for hosts, paths in policy.propose(draft):
        try:
            with state.attempt():
                for component in components:
                    if not all(passes[hosts[component]] for passes, _ in _filters(state, draft, component)):
                        raise Refusal
                    _settle(state, draft, component, hosts[component], paths)
            break
        except Refusal:
            continue
    else:
        _place_rest(state, draft, policy, sorted(components, key=lambda one: one not in draft.kept), [policy.retries])
    hosts = [draft.hosts[component] for component in components]
    running = Running(draft.shape, hosts, dict(draft.paths), draft.sizes, price_of(draft.shapes, draft.shape, hosts))
    state.register(running, 1)
    state.afterwards(lambda: policy.observe(running, 1))
    return running


def price_of(shapes: Shapes, shape: Shape, hosts: list[int]) -> float:
    sites = shapes.inventory.site
    return float(sum(shapes.prices[price][sites[host]] for price, host in zip(shape.prices, hosts, strict=True)))


def remove(state: State, running: Running, policy: Policy) -> None:
    state.load_instance(running, -1)
    state.afterwards(lambda: policy.observe(running, -1))


def mend(state: State, running: Running, shapes: Shapes, policy: Policy, site: int = -1) -> Running:
    """Places a broken instance anew. The VMs that still run stay where they are, if the rules allow it."""
    remove(state, running, policy)
    kept = {component: host for component, host in enumerate(running.hosts) if not state.down[host]}
    with suppress(Refusal), state.attempt():
        return place(state, Draft(running.shape, shapes, running.sizes, site, kept), policy)
    return place(state, Draft(running.shape, shapes, running.sizes, site), policy)
