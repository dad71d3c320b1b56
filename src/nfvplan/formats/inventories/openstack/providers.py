"""Placement's providers as trees, each with what is free in it."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from nfvplan.formats.inventories.openstack.replies import Region
from nfvplan.formats.parts import Part
from nfvplan.model.errors import few
from nfvplan.model.flavors import resource_of
from nfvplan.model.remarks import assume, warn

Row = dict[str, Any]


@dataclass(frozen=True)
class Stock:
    """One provider's inventory of one class, in Placement's units."""

    free: float
    largest: float  # that one VM may take
    least: float
    step: int
    traits: frozenset[str]

    def part(self, parts: int) -> "Stock":
        return replace(self, free=self.free / parts, largest=min(self.largest, self.free / parts))


@dataclass
class Tree:
    """A root provider and all below it. Its traits and aggregates are None where they were not given."""

    name: str
    stocks: dict[str, list[Stock]] = field(default_factory=lambda: defaultdict(list))  # by class
    traits: set[str] | None = None
    aggregates: set[str] | None = None
    has_inventories: bool = False
    has_all_traits: bool = True

    @property
    def has_cores(self) -> bool:
        return "VCPU" in self.stocks or "PCPU" in self.stocks


def _stock(inventory: Part, usage: Part | None, traits: list[str]) -> Stock:
    offered = (inventory["total"].number() - inventory["reserved"].number(0)) * inventory["allocation_ratio"].number(1)
    used = inventory["used"].number(0)  # as the client lists it
    free = max(0.0, offered - (usage.number() if usage else used))
    if (step := inventory["step_size"].number(1)) < 1 or step % 1:
        raise inventory["step_size"].fail("expected a whole number, 1 or more")
    largest = min(free, inventory["max_unit"].number(free))
    return Stock(free, largest, inventory["min_unit"].number(1), int(step), frozenset(traits))


def trees_of(region: Region) -> dict[str, Tree]:
    """By the name of the root."""
    trees: dict[str, Tree] = {}
    orphans, unused, unlisted = [], [], []
    for provider in dict.fromkeys([*(key for replies in region.stated.values() for key in replies), *region.providers]):
        inventories, usages = (region.stated[kind].get(provider) for kind in ("inventories", "usages"))
        used = usages.entries() if usages else {}
        traits, aggregates = region.listed("traits", provider), region.listed("aggregates", provider)
        listed = inventories.entries() if inventories else {}
        stocks = {kind: _stock(inventory, used.get(kind), traits or []) for kind, inventory in listed.items()}
        if (root := region.root_of(provider)) is None:
            orphans += [region.name_of(provider)] * bool(stocks)
            continue
        tree = trees.setdefault(name := region.name_of(root), Tree(name))
        for kind, stock in stocks.items():
            tree.stocks[kind].append(stock)
        tree.has_inventories |= inventories is not None
        tree.has_all_traits &= traits is not None
        tree.traits = tree.traits if traits is None else {*(tree.traits or ()), *traits}
        tree.aggregates = tree.aggregates if aggregates is None else {*(tree.aggregates or ()), *aggregates}
        if inventories is None and provider != root:
            unlisted.append(region.name_of(provider))
        if usages is None and not all(inventory["used"] for inventory in listed.values()):
            unused.append(region.name_of(provider))
    if orphans:
        assume(region.name, f"left out {few(orphans)}, as the parent of each is not in the list of providers")
    if unlisted:
        assume(region.name, f"no inventories were given for {few(unlisted)}, so each counts as having nothing")
    if unused:
        assume(region.name, f"no usages were given for {few(unused)}, so each counts as empty")
    return trees


def warn_of_unlike_devices(region: Region, trees: list[Tree]) -> None:
    """A host has one set of traits, and one set of limits on a VM's size."""

    def differ(stocks: list[Stock]) -> bool:
        caps = {stock.largest for stock in stocks if stock.largest < stock.free}
        uneven = caps and max(stock.largest for stock in stocks) > min(caps)
        return bool(uneven) or len({(stock.least, stock.step, stock.traits) for stock in stocks}) > 1

    if unlike := [f"{kind} of {tree.name}" for tree in trees for kind, stocks in tree.stocks.items() if differ(stocks)]:
        warn(
            region.name,
            f"the providers of {few(unlike)} differ in traits or units, and each counts as taking what any of them "
            "does; give each kind of device a resource class of its own",
        )


def host_keys(stocks_by_kind: dict[str, list[Stock]]) -> dict[str, Row]:
    """The capacity and the limits on one VM that these stocks make."""
    keys: dict[str, Row] = {key: {} for key in ("capacity", "max_vm", "min_vm", "vm_step", "devices")}
    for kind, stocks in stocks_by_kind.items():
        resource, units = resource_of(kind)
        usable = [stock for stock in stocks if stock.free] or stocks
        keys["capacity"][resource] = (free := sum(stock.free for stock in usable)) / units
        if (largest := max(stock.largest for stock in usable)) < free:
            keys["max_vm"][resource] = largest / units
        if (least := min(stock.least for stock in usable)) > 1:
            keys["min_vm"][resource] = least / units
        if (step := math.gcd(*(stock.step for stock in usable))) > 1:
            keys["vm_step"][resource] = step / units
        if free and len(usable) > 1:
            keys["devices"][resource] = [stock.free / units for stock in usable]
    return keys
