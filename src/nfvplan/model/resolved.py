"""A scenario with its defaults and shorthands written out, and its entries found by name."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, product
from typing import TYPE_CHECKING, TypeVar

from nfvplan.model.devices import Lots, all_devices
from nfvplan.model.flavors import classes_among, rounded
from nfvplan.model.functions import Component, Connection, Function
from nfvplan.model.infrastructure import FIBRE_KM_PER_MS, Link, Module, Site, great_circle_km
from nfvplan.model.scenario import Scenario
from nfvplan.model.traffic import MEGABITS_PER_BYTE, AnyOrder, Chain, Demand, mean_of
from nfvplan.model.units import usual_resource

if TYPE_CHECKING:
    from nfvplan.model.volumes import Volumes

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Server:
    """One host. `capacity` is None where it is unlimited; `labels` are what `only` and `never` match."""

    name: str
    site: str
    rack: str
    capacity: dict[str, float] | None
    cost: float
    labels: frozenset[str]
    vim: str | None
    zone: str
    max_vm: dict[str, float]
    compute_host: str | None
    min_vm: dict[str, float] = field(default_factory=dict)
    vm_step: dict[str, float] = field(default_factory=dict)
    devices: dict[str, list[float]] = field(default_factory=dict)
    round_up: bool = False
    lists_traits: bool = False
    hypervisor: str | None = None
    stated_zone: str | None = None


@dataclass(frozen=True, slots=True)
class Direction:
    """One direction of a link."""

    latency: float
    bandwidth: float
    cost: float
    queue: str
    two_way: bool
    module: Module | None
    ends: tuple[str, str]  # of the link, in the scenario's order

    def bandwidth_with(self, modules: int) -> float:
        return self.bandwidth + modules * self.module.bandwidth if self.module else self.bandwidth


class DefaultConnection:
    """Reads as a `Connection` that sets nothing else. It is far quicker to make, and 1,000 VMs have 499,500."""

    __slots__ = ("between",)
    weight, bandwidth, max_distance, max_latency = 1.0, 0.0, None, None

    def __init__(self, between: tuple[str, str]) -> None:
        self.between = between


@dataclass(frozen=True, slots=True)
class Blueprint:
    """A function with its flavor applied and its VMs and connections listed."""

    function: Function
    cost: float
    components: list[Component]
    connections: Sequence[Connection | DefaultConnection]
    # By component, its own resources, where those above are rounded or have lots of devices among them.
    stated: dict[str, dict[str, float]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class FlowSpec:
    """One branch of one demand. Each stage holds the functions whose order among themselves is free.

    Its volumes are means over the periods.
    """

    demand: Demand
    branch: int
    stages: tuple[tuple[str, ...], ...]
    traffic: float
    rate: float
    max_latency: float
    return_traffic: float
    sources: tuple[str, ...]  # the sites at which it may begin
    targets: tuple[str, ...]  # and end; none if it ends at its last function
    region: tuple[str, ...] | None  # the sites at which its functions may run; None for all


class Resolved:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.sites = {site.name: site for site in scenario.sites}
        self.hosts = {host.name: host for site in scenario.sites for host in _servers(site)}
        self.deployments = {deployment.name: deployment for deployment in scenario.deployments}
        self.running = {(one.function, one.site): one for one in scenario.running if one.instances}
        self._matches: dict[tuple[tuple[str, ...], tuple[str, ...]], tuple[str, ...]] = {}
        self._rounding: dict[tuple[tuple[str, ...], ...], bool] = {}
        self._any_rounds = any(host.round_up for site in scenario.sites for host in site.hosts)
        self.blueprints = {function.name: self._rounded(self._stated(function)) for function in scenario.functions}
        self.lots = Lots(
            [host.devices for host in self.hosts.values()],
            [vm.resources for blueprint in self.blueprints.values() for vm in blueprint.components],
        )
        if self.lots:
            self.blueprints = {name: self._with_lots(blueprint) for name, blueprint in self.blueprints.items()}
            self.hosts = {name: self._offering_lots(host) for name, host in self.hosts.items()}
        self.links: dict[tuple[str, str], Direction] = {}
        for link in scenario.links:
            self.links[link.source, link.target] = direction = self._direction(link)
            if not link.oneway:
                self.links[link.target, link.source] = direction
        self.branches = {chain.name: _branches(chain) for chain in scenario.chains}
        self.flow_specs: dict[tuple[str, int], FlowSpec] = {}
        for demand in scenario.demands:
            self.flow_specs |= self.flow_specs_of(demand)

    def flow_specs_of(self, demand: Demand) -> dict[tuple[str, int], FlowSpec]:
        branches = enumerate(self.branches[demand.chain])
        return {(demand.name, index): self._spec(demand, index, *branch) for index, branch in branches}

    def matching(self, only: Sequence[str], never: Sequence[str] = ()) -> tuple[str, ...]:
        """The sites that have one of the first names or tags, if any are given, and none of the second."""
        if (key := (tuple(only), tuple(never))) not in self._matches:
            labelled = ((name, {name, *site.tags}) for name, site in self.sites.items())
            self._matches[key] = tuple(
                name for name, labels in labelled if not (only and labels.isdisjoint(only)) and labels.isdisjoint(never)
            )
        return self._matches[key]

    @cached_property
    def volumes(self) -> "Volumes":
        from nfvplan.model.volumes import Volumes  # loads numpy

        return Volumes(self)

    def traffic_of(self, demands: Iterable[str]) -> float:
        """In both directions."""
        chains = ((name, self.branches[self.flow_specs[name, 0].demand.chain]) for name in demands)
        specs = (self.flow_specs[name, branch] for name, branches in chains for branch in range(len(branches)))
        return float(sum(spec.traffic + spec.return_traffic for spec in specs))

    def _ends(self, given: str | list[str] | None) -> tuple[str, ...]:
        return (given,) if isinstance(given, str) else self.matching(given) if given else ()

    def _direction(self, link: Link) -> Direction:
        latency = link.latency
        if latency is None and link.length is not None:
            latency = link.length / FIBRE_KM_PER_MS
        if latency is None:
            a, b = self.sites[link.source], self.sites[link.target]
            assert a.lat is not None and a.lon is not None and b.lat is not None and b.lon is not None
            latency = great_circle_km(a.lat, a.lon, b.lat, b.lon) / FIBRE_KM_PER_MS
        bandwidth = (0.0 if link.module else math.inf) if link.bandwidth is None else link.bandwidth
        ends = link.source, link.target
        return Direction(latency, bandwidth, link.cost, link.queue, not link.oneway, link.module, ends)

    def blueprint_of(self, function: Function) -> Blueprint:
        blueprint = self._rounded(self._stated(function))
        return self._with_lots(blueprint) if self.lots else blueprint

    @cached_property
    def offered_classes(self) -> dict[str, str]:
        """By Placement's class, the resource that some host or quota lists for it."""
        offers = [*(host.capacity or {} for host in self.hosts.values()), *(site.quota for site in self.sites.values())]
        return classes_among(set[str]().union(*offers))

    def _rounds(self, function: Function, vm: Component) -> bool:
        """Whether every host that the VM may run on rounds it. Otherwise a larger size could rule out a true plan."""
        key = tuple(map(tuple, (function.only, vm.only, function.never + vm.never)))
        if key not in self._rounding:
            self._rounding[key] = not any(
                host.labels.isdisjoint(key[2]) and not any(only and host.labels.isdisjoint(only) for only in key[:2])
                for host in self.hosts.values()
                if not host.round_up
            )
        return self._rounding[key]

    def _rounded(self, blueprint: Blueprint) -> Blueprint:
        if not self._any_rounds:
            return blueprint
        function = blueprint.function
        sizes = [
            rounded(vm.resources, function.extra_specs | vm.extra_specs, self.offered_classes)
            if self._rounds(function, vm)
            else vm.resources
            for vm in blueprint.components
        ]
        return _resized(blueprint, sizes)

    def _with_lots(self, blueprint: Blueprint) -> Blueprint:
        sizes = [vm.resources | self.lots.taken(vm.name, vm.resources) for vm in blueprint.components]
        return _resized(blueprint, sizes)

    def _offering_lots(self, host: Server) -> Server:
        if host.capacity is None:
            return host
        lots = self.lots.offered(host.capacity, host.devices, self.sites[host.site].quota)
        return replace(
            host, capacity={name: most for name, most in host.capacity.items() if name not in self.lots} | lots
        )

    def _stated(self, function: Function) -> Blueprint:
        function = _with_copies(function)
        resources, cost = function.resources, function.cost
        if function.flavor is not None:
            fitting = [
                flavor
                for flavor in self.scenario.flavors
                if (
                    all(flavor.resources.get(key, 0) >= need for key, need in resources.items())
                    if function.flavor == "auto"
                    else flavor.name == function.flavor
                )
            ]
            flavor = min(fitting, key=lambda flavor: (flavor.cost, sum(flavor.resources.values()), flavor.name))
            resources, cost = flavor.resources, flavor.cost
        components = function.components or [Component(name=function.name, resources=resources)]
        if function.connections is not None:
            return Blueprint(function, cost, components, function.connections)
        pairs = combinations([component.name for component in components], 2)
        return Blueprint(function, cost, components, list(map(DefaultConnection, pairs)))

    def _spec(self, demand: Demand, index: int, share: float, stages: tuple[tuple[str, ...], ...]) -> FlowSpec:
        megabits = (demand.request_size or self.scenario.packet_size) * MEGABITS_PER_BYTE
        traffic = mean_of(demand.rate or 0) * megabits if demand.traffic is None else mean_of(demand.traffic)
        rate = traffic / megabits if demand.rate is None else mean_of(demand.rate)
        limit = self.scenario.classes[demand.service_class] if demand.service_class else demand.max_latency
        return FlowSpec(
            demand,
            index,
            stages,
            traffic * share,
            rate * share,
            math.inf if limit is None else limit,
            mean_of(demand.return_traffic) * share,
            self._ends(demand.source),
            self._ends(demand.target),
            self.matching(demand.only, demand.never) if demand.only or demand.never else None,
        )


def _resized(blueprint: Blueprint, sizes: list[dict[str, float]]) -> Blueprint:
    vms = blueprint.components
    components = [vm.model_copy(update={"resources": size}) for vm, size in zip(vms, sizes, strict=True)]
    return replace(blueprint, components=components, stated=blueprint.stated or {vm.name: vm.resources for vm in vms})


def _with_copies(function: Function) -> Function:
    """Writes out each component's `count`."""
    if all(component.count is None for component in function.components):
        return function
    copies = {component.name: component.vm_names for component in function.components}
    components = [
        one.model_copy(update={"name": name, "count": None}) for one in function.components for name in copies[one.name]
    ]
    connections = function.connections and [
        one.model_copy(update={"between": pair})
        for one in function.connections
        for pair in product(*(copies[end] for end in one.between))
    ]
    rules = [
        rule.model_copy(
            update={
                key: [name for member in members for name in copies[member]]
                for key, members in rule
                if isinstance(members, list)
            }
        )
        for rule in function.rules
    ]
    return function.model_copy(update={"components": components, "connections": connections, "rules": rules})


def _branches(chain: Chain) -> list[tuple[float, tuple[tuple[str, ...], ...]]]:
    listed = [(branch.share, branch.functions) for branch in chain.branches] or [(1.0, chain.functions or [])]
    return [
        (
            share,
            tuple(tuple(stage.any_order) if isinstance(stage, AnyOrder) else (stage,) for stage in stages),
        )
        for share, stages in listed
    ]


def _spelt(amounts: dict[str, T], offered: Iterable[str]) -> dict[str, T]:
    """With each resource spelt as the capacity or the quota has it."""
    spellings = {usual_resource(name): name for name in offered} if amounts else {}
    return {spellings.get(usual_resource(name), name): value for name, value in amounts.items() if value}


def _servers(site: Site) -> list[Server]:
    site_labels = frozenset([site.name, *site.tags])
    if site.capacity is not None:
        capacity = None if isinstance(site.capacity, str) else site.capacity
        return [Server(site.name, site.name, site.name, capacity, 0.0, site_labels, None, site.name, {}, None)]
    servers = []
    for host in site.hosts:
        capacity = None if isinstance(host.capacity, str) else host.capacity
        offered = [*(capacity or ()), *site.quota]
        min_vm, vm_step = _spelt(host.min_vm, offered), _spelt(host.vm_step, offered)
        devices = {
            resource: all_devices(sizes, (capacity or {})[resource])
            for resource, sizes in _spelt(host.devices, offered).items()
            if resource not in site.quota
        }
        for name in host.names:
            labels = site_labels.union(host.tags, (host.name, name))
            servers.append(
                Server(
                    name,
                    site.name,
                    host.rack or site.name,
                    capacity,
                    host.cost,
                    labels,
                    host.vim,
                    host.zone or site.name,
                    host.max_vm,
                    host.compute_host,
                    min_vm,
                    vm_step,
                    devices,
                    host.round_up,
                    host.lists_traits,
                    host.hypervisor,
                    host.zone,
                )
            )
    return servers
