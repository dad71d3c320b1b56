"""Hosts and their resources. A site with a plain `capacity` is one host."""

import math
from collections import ChainMap, defaultdict
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from nfvplan.core.problem.network import SLACK
from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints
from nfvplan.model.devices import are_nested, surely_packed
from nfvplan.model.flavors import traits_of
from nfvplan.model.functions import Component, Function, Restricted
from nfvplan.model.plan import TOLERANCE
from nfvplan.model.resolved import Resolved


class Inventory:
    """Hosts are sorted by site and then by rack, so each site and rack is a range of them."""

    def __init__(
        self, resolved: Resolved, site_index: dict[str, int], open_ended: bool = False, dearest: float = math.inf
    ) -> None:
        """If `open_ended`, it is for functions yet unknown too: the resource "" stands for any that nothing offers."""
        sites = list(resolved.sites.values())
        self.site_index = site_index
        hosts = (one for one in resolved.hosts.values() if one.cost + resolved.sites[one.site].setup_cost <= dearest)
        self.servers = sorted(hosts, key=lambda host: (site_index[host.site], host.rack))
        self.resources = _needed_resources(resolved)
        if open_ended:
            offered = [*(host.capacity or {} for host in self.servers), *(site.quota for site in sites)]
            self.resources = sorted({"", *self.resources}.union(*offered))
        limits = [math.inf if site.internal_bandwidth is None else site.internal_bandwidth for site in sites]
        self.internal_bandwidth = np.array(limits) * SLACK
        racks: dict[tuple[str, str], int] = {}
        self.site = np.array([site_index[host.site] for host in self.servers], np.int64)
        self.rack = np.array([racks.setdefault((h.site, h.rack), len(racks)) for h in self.servers], np.int64)
        zones: dict[tuple[str, str], int] = {}
        self.zone = np.array([zones.setdefault((h.site, h.zone), len(zones)) for h in self.servers], np.int64)
        self.max_vm = self._table([host.max_vm for host in self.servers], math.inf)
        self._min_vm = self._table([host.min_vm for host in self.servers], 0.0) / SLACK**2
        self._vm_step = self._table([host.vm_step for host in self.servers], 0.0) / SLACK
        self._limits_vms = bool(np.isfinite(self.max_vm).any() or self._min_vm.any() or self._vm_step.any())
        self._lists_traits = np.array([host.lists_traits for host in self.servers], bool)
        self.first_host = np.searchsorted(self.site, np.arange(len(sites) + 1))
        self.first_in_rack = np.searchsorted(self.rack, np.arange(len(racks) + 1))
        self.cost = np.array([host.cost for host in self.servers])
        self.lists_hosts = np.array([bool(site.hosts) for site in sites], bool)
        self.setup_cost = np.array([site.setup_cost for site in sites])
        self.price_factor = np.array([site.price_factor for site in sites])
        self.quota = self._table([site.quota for site in sites], math.inf)
        self.capacity = self._table([host.capacity for host in self.servers], 0.0)
        self.capacity[np.isfinite(self.quota[self.site])] = math.inf
        if open_ended:
            self._keep_packable(resolved.lots.amounts)
        self.site_capacity = np.zeros_like(self.quota)
        np.add.at(self.site_capacity, self.site, self.capacity)
        self.site_capacity = np.minimum(self.site_capacity, self.quota)
        self.room = np.minimum(self.capacity, self.quota[self.site])  # for one VM alone
        self._fits: dict[Hashable, int] = {}
        self.masks: list[Flags] = [np.ones(len(self.servers), bool)]
        self._mask_numbers: dict[Hashable, int] = {(): 0}
        self._labelled: dict[str, list[int]] = defaultdict(list)

    def _keep_packable(self, amounts_by_resource: dict[str, list[float]]) -> None:
        """No checker stands behind the engine, so where lots may admit too much, it leaves a margin on each device."""
        for resource, amounts in amounts_by_resource.items():
            for host, server in () if are_nested(amounts) else enumerate(self.servers):
                if devices := server.devices.get(resource):
                    cell = host, self.resources.index(resource)
                    self.capacity[cell] = min(self.capacity[cell], surely_packed(devices, amounts) * SLACK)

    def _table(self, amounts: Sequence[dict[str, float] | None], missing: float) -> Floats2:
        rows = [[math.inf if row is None else row.get(key, missing) for key in self.resources] for row in amounts]
        return np.array(rows).reshape(len(amounts), len(self.resources)) * SLACK

    def vector(self, amounts: dict[str, float]) -> tuple[float, ...]:
        vector = [amounts.get(key, 0.0) for key in self.resources]
        if self.resources[:1] == [""]:
            vector[0] = sum((amount for key, amount in amounts.items() if key not in self.resources), 0.0)
        return tuple(vector)

    def hosts_at(self, site: int) -> range:
        return range(self.first_host[site], self.first_host[site + 1])

    def places(self, level: int) -> Ints:
        """By host, the number of its host (level 0), rack (1) or site (2), or of its zone (3)."""
        return (self.rack, self.site, self.zone)[level - 1] if level else np.arange(len(self.servers))

    def levels_from(self, host: int) -> Ints:
        """By host: 0 for this one, 1 in its rack, 2 in its site, and 3 elsewhere."""
        levels, site, rack = np.full(len(self.servers), 3), self.site[host], self.rack[host]
        levels[self.first_host[site] : self.first_host[site + 1]] = 2
        levels[self.first_in_rack[rack] : self.first_in_rack[rack + 1]] = 1
        levels[host] = 0
        return levels

    def mask(self, *holders: Restricted) -> int:
        """The number, in `masks`, of the hosts that every holder's `only`, `never` and traits allow."""
        key = tuple((tuple(holder.only), tuple(holder.never)) for holder in holders if holder.only or holder.never)
        if key not in self._mask_numbers:
            allowed = self.masks[0].copy()
            for only, never in key:
                allowed &= (self._matching(only) if only else True) & ~self._matching(never)
            self._mask_numbers[key] = len(self.masks)
            self.masks.append(allowed)
        # A component comes before its function, whose settings it overrides.
        specs = [one.extra_specs for one in holders if isinstance(one, Component | Function) and one.extra_specs]
        return self._with_traits(self._mask_numbers[key], ChainMap(*specs)) if specs else self._mask_numbers[key]

    def _with_traits(self, mask: int, specs: Mapping[str, str]) -> int:
        required, forbidden = traits_of(specs)
        allowed = ~self._matching(tuple(forbidden))
        for trait in required:
            allowed &= self._matching((trait,)) | ~self._lists_traits
        return mask if allowed.all() else self.narrowed(mask, allowed)

    def for_size(self, mask: int, size: tuple[float, ...]) -> int:
        """The mask without the hosts whose `max_vm`, `min_vm` or `vm_step` rules the size out."""
        if not self._limits_vms:
            return mask
        amounts = np.array(size)
        steps = np.round(np.divide(amounts, self._vm_step, out=np.zeros_like(self._vm_step), where=self._vm_step > 0))
        in_step = (self._vm_step == 0) | (np.abs(amounts - steps * self._vm_step) <= TOLERANCE * amounts)
        large_enough = (amounts == 0) | (amounts >= self._min_vm)
        return self.narrowed(mask, np.all((self.max_vm >= amounts) & large_enough & in_step, axis=1))

    def narrowed(self, mask: int, hosts: Flags) -> int:
        allowed = self.masks[mask] & hosts
        if self._mask_numbers.setdefault(allowed.tobytes(), len(self.masks)) == len(self.masks):
            self.masks.append(allowed)
        return self._mask_numbers[allowed.tobytes()]

    def keeping(self, levels: int, zones: int, host: int) -> Flags:
        """By host, whether it keeps an edge's rules toward a VM on `host`."""
        keeps = np.array([levels >> level & 1 for level in range(4)], bool)[self.levels_from(host)]
        return np.asarray(keeps & ((self.zone == self.zone[host]) == (zones > 0)) if zones else keeps)

    def _matching(self, labels: tuple[str, ...]) -> Flags:
        if not self._labelled:
            for index, host in enumerate(self.servers):
                for label in host.labels:
                    self._labelled[label].append(index)
        matches = np.zeros(len(self.servers), bool)
        for label in labels:
            matches[self._labelled.get(label, [])] = True
        return matches

    def fitting(self, mask: int, size: tuple[float, ...] | Floats) -> Flags:
        """By host, whether a VM may run there if nothing else does."""
        return np.asarray(self.masks[mask] & np.all(self.room >= size, axis=1))

    def places_fitting(self, level: int, kinds: frozenset[tuple[int, tuple[float, ...]]]) -> int:
        """How many places of a level fit a VM of any of these masks and sizes."""
        if (level, kinds) not in self._fits:
            fitting = np.any([self.fitting(mask, size) for mask, size in kinds], axis=0)
            self._fits[level, kinds] = len(np.unique(self.places(level)[fitting])) if kinds else 0
        return self._fits[level, kinds]

    def fits_somewhere(self, mask: int, size: tuple[float, ...]) -> bool:
        if (mask, size) not in self._fits:
            self._fits[mask, size] = bool(self.fitting(mask, size).any())
        return bool(self._fits[mask, size])


def _needed_resources(resolved: Resolved) -> list[str]:
    needed: set[str] = set()
    for blueprint in resolved.blueprints.values():
        needed.update(blueprint.function.resources_per_mbps)
        for component in blueprint.components:
            needed.update(component.resources)
    return sorted(needed)
