"""Builds the host search's arrays."""

import math

import numpy as np

from nfvplan.core.labels import NONE
from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import fewest_modules, free_room, module_links
from nfvplan.core.problem.shapes import ANY_LEVEL, HOST, Instance, Shape, Shapes
from nfvplan.core.tally import busier_load, new_tally, set_modules
from nfvplan.jit.arrays import Floats
from nfvplan.solver.hosts.groups import new_census
from nfvplan.solver.hosts.paths import build_paths
from nfvplan.solver.hosts.state import CHEAPEST, Edges, Hosts, Machines, Packing, Paths, Search

LARGEST_MOVE = 64
MOST_HOSTS_IN_TABLES = 300
BUILDING_EFFORT = 4_000_000  # pairs of a block and a host to try, in all


def new_search(problem: Problem, instances: list[Instance], link_load: Floats) -> Search:
    """`instances` are sorted by function, and `link_load` is what routes put on each arc."""
    inventory, network = problem.inventory, problem.network
    machines, edges = _machines(problem, instances)
    vms, hosts, resources = len(machines.mask), len(inventory.servers), len(inventory.resources)
    tally = new_tally(network, problem.pools, inventory, problem.rules)
    tally.traffic[problem.pool_count :], tally.traffic_unit = link_load, edges.bandwidth.max(initial=0.0) or 1.0
    tally.resource_unit = np.maximum(1e-9, machines.size.sum(axis=0) / np.maximum(1, (machines.size > 0).sum(axis=0)))
    crossing = (edges.connected > 0) & (machines.site[edges.first] != machines.site[edges.second])
    crossing |= (edges.connected > 0) & (machines.site[edges.first] == NONE)
    room = free_room(network) - link_load
    room = np.minimum(room, room[network.reverse])
    binding = len(problem.rules.hosting) > 1 and bool(np.any(room < edges.bandwidth[crossing].sum())) and crossing.any()
    packing = Packing(
        hosts=Hosts(
            site=inventory.site,
            rack=inventory.rack,
            zone=inventory.zone,
            first_host=inventory.first_host,
            first_in_rack=inventory.first_in_rack,
            cost=inventory.cost,
            masks=inventory.masks,
            prices=problem.shapes.prices,
            distances=problem.shapes.distances,
        ),
        machines=machines,
        edges=edges,
        paths=build_paths(problem, binding) if crossing.any() else Paths(),
        network=network,
        rules=problem.rules,
        host_of=np.full(vms, NONE),
        first_on_host=np.full(hosts, NONE),
        tally=tally,
        census=new_census(problem.shapes.groups, instances),
        variant=np.zeros(len(edges.first)),
        instance_distance=np.zeros(len(instances)),
        function_sites=np.zeros(len(machines.spread)),
        quotas_bind=np.isfinite(inventory.quota).any(),
        links_bind=binding,
        internal_binds=np.isfinite(inventory.internal_bandwidth).any(),
        max_moves=problem.old_plan.max_moves,
        **{name: np.zeros(vms) for name in ("next_on_host", "previous_on_host")},
        **{name: np.zeros(hosts) for name in ("excess", "overload_price", "place_in_overloaded", "overloaded")},
    )
    for arc in module_links(network).tolist():
        packing.money += set_modules(tally, arc, fewest_modules(network, arc, busier_load(tally, arc)))
    _tabulate_edges(packing)
    return Search(
        packing=packing,
        shift=np.zeros((hosts, resources)),
        user_shift=np.zeros(hosts),
        counted_in=np.zeros(hosts),
        site_shift=np.zeros(problem.site_count),
        best_host=np.full(vms, NONE),
        best_variant=np.zeros(len(edges.first)),
        best_value=math.inf,
        homeless=np.zeros(vms),
        candidates=min(2000, max(48, BUILDING_EFFORT // vms)),
        **{name: np.zeros(LARGEST_MOVE) for name in ("moved", "origin", "destination")},
    )


def _tabulate_edges(packing: Packing) -> None:
    """With few hosts, a table prices the edges that no rule or limit touches."""
    hosts, edges, paths = packing.hosts, packing.edges, packing.paths
    packing.machines.plain = np.full((len(packing.machines.edge), 2), -1.0)
    if len(hosts.site) > MOST_HOSTS_IN_TABLES or len(paths.cost) > 2 or not np.isfinite(paths.cost).all():
        return
    levels = sum(places[:, None] != places for places in (np.arange(len(hosts.site)), hosts.rack, hosts.site))
    cost = paths.cost[CHEAPEST][np.ix_(*[paths.row[hosts.site]] * 2)] if len(paths.cost) else np.zeros_like(levels)
    hosts.between = np.stack([hosts.distances[levels], cost], axis=2)
    plain = (edges.levels == ANY_LEVEL) & (edges.max_latency > 1e99)
    figures = np.where(plain[:, None], np.column_stack([edges.weight, edges.bandwidth]), -1.0)
    packing.machines.plain = figures[packing.machines.edge]


def _machines(problem: Problem, instances: list[Instance]) -> tuple[Machines, Edges]:
    counts = [len(instance.masks) for instance in instances]
    first_vm = np.cumsum([0, *counts])
    shapes = list(dict.fromkeys(instance.shape for instance in instances))
    number = {shape: index for index, shape in enumerate(shapes)}
    function = np.array([number[instance.shape] for instance in instances])
    largest = tuple(problem.inventory.room.max(axis=0))
    blocks = {shape: blocks_of(problem.shapes, shape, largest) for shape in shapes}
    rows = [
        (
            start + edge.first,
            start + edge.second,
            edge.levels,
            edge.connected,
            edge.weight,
            edge.bandwidth,
            edge.max_latency,
            edge.zones,
        )
        for start, instance in zip(first_vm.tolist(), instances, strict=False)
        for edge in instance.shape.edges
    ]
    first, second, levels, connected, weight, bandwidth, max_latency, zones = np.array(rows).reshape(-1, 8).T
    edges = Edges(
        first=first,
        second=second,
        levels=levels,
        zones=zones,
        connected=connected,
        weight=weight,
        bandwidth=bandwidth,
        max_latency=np.minimum(max_latency, 1e100),  # finite, so that having no way at all breaks it
    )
    ends = np.concatenate([edges.first, edges.second])
    by_vm = np.argsort(ends, kind="stable")
    machines = Machines(
        size=np.array([size for instance in instances for size in instance.sizes()]).reshape(
            first_vm[-1], len(largest)
        ),
        mask=[mask for instance in instances for mask in instance.masks],
        price=[price for instance in instances for price in instance.shape.prices],
        site=np.repeat([instance.site for instance in instances], counts),
        block=[block for instance in instances for block in blocks[instance.shape]],
        old_host=[host for instance in instances for host in problem.old_plan.of(instance)] if problem.old_plan else [],
        instance=np.repeat(np.arange(len(instances)), counts),
        first_link=np.searchsorted(ends[by_vm], np.arange(first_vm[-1] + 1)),
        partner=np.concatenate([edges.second, edges.first])[by_vm],
        edge=by_vm % max(1, len(rows)),
        first_vm=first_vm,
        function=function,
        max_distance=[instance.shape.max_distance for instance in instances],
        first_of_function=first_vm[np.searchsorted(function, np.arange(len(shapes) + 1))],
        spread=[shape.spread for shape in shapes],
        max_sites=[math.inf if shape.function.max_sites is None else shape.function.max_sites for shape in shapes],
    )
    return machines, edges


def blocks_of(shapes: Shapes, shape: Shape, largest: tuple[float, ...]) -> list[int]:
    """Groups the components that gain most from sharing a host, as far as rules and the largest host allow."""
    if largest in shape.blocks:
        return shape.blocks[largest]
    block, sizes = list(range(len(shape.components))), list(shape.sizes)
    # Each block's members, and the components that cannot join it, as bits.
    members, barred = [1 << component for component in block], [0] * len(block)
    wanted, closest = [], shapes.distances[HOST] == min(shapes.distances)
    for edge in shape.edges:
        if not edge.levels & 1 << HOST:
            barred[edge.first] |= 1 << edge.second
            barred[edge.second] |= 1 << edge.first
        elif closest or edge.levels == 1 << HOST:
            wanted.append(edge)
    for edge in sorted(wanted, key=lambda edge: (edge.levels != 1 << HOST, -edge.weight - edge.bandwidth)):
        kept, merged = block[edge.first], block[edge.second]
        if kept == merged or barred[kept] & members[merged]:
            continue
        size = tuple([mine + theirs for mine, theirs in zip(sizes[kept], sizes[merged], strict=True)])
        if all(need <= room for need, room in zip(size, largest, strict=True)):
            block, sizes[kept] = [kept if member == merged else member for member in block], size
            members[kept] |= members[merged]
            barred[kept] |= barred[merged]
        else:
            barred[kept] |= members[merged]
            barred[merged] |= members[kept]
    shape.blocks[largest] = block
    return block
