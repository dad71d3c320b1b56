"""Writes a layout as a function of the scenario."""

import math
from collections import defaultdict
from itertools import combinations, product

from nfvplan.formats.descriptors.hardware import CPU_POLICY
from nfvplan.formats.descriptors.layout import Layout, Row, Rule, Unit
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

MOST_PAIRS = 100_000
_NEEDED = ("cpu", "memory")
_STEPS_PER_GIB = {"memory": 1024, "disk": 1}  # of a Nova flavor
_ROUNDING_ERROR = 1e-9


def _as_flavor(size: dict[str, float]) -> dict[str, float]:
    return size | {
        key: math.ceil(size[key] * steps - _ROUNDING_ERROR) / steps
        for key, steps in _STEPS_PER_GIB.items()
        if key in size
    }


def _resources(units: dict[str, Unit], default: Row, workloads: Row, pin: bool) -> dict[str, Row]:
    """For the units of one file, which its notes name."""
    part = next(iter(units.values())).part
    sizes = {name: workloads.get(unit.workload, {}) | unit.size for name, unit in units.items()}
    lacking = [(name, key) for name in units for key in _NEEDED if key not in sizes[name]]
    if listed := few(f"{name} ({key})" for name, key in lacking):
        if any(key not in default for _, key in lacking):
            raise units[lacking[0][0]].part.fail(
                f"gives no size for {listed}; add it, or give one for all such with 'size' or --size"
            )
        assume(part.file, f"used the size that you gave for {listed}")
        sizes |= {name: default | sizes[name] for name, _ in lacking}
    vms = [name for name, unit in units.items() if not unit.is_container and unit.workload not in workloads]
    if rounded := {name: whole for name in vms if (whole := _as_flavor(sizes[name])) != sizes[name]}:
        assume(part.file, f"rounded {few(rounded)} up to whole MiB of memory and GiB of disk, as a flavor has them")
        sizes |= rounded
    pinned = [name for name, unit in units.items() if unit.specs.get(CPU_POLICY) == "dedicated"]
    if pin:
        sizes |= {name: {"pcpu" if key == "cpu" else key: n for key, n in sizes[name].items()} for name in pinned}
    elif pinned:
        assume(
            part.file,
            f"counted the pinned cores of {few(pinned)} as cpu, since no host has pcpu; the flavor still pins them",
        )
    return sizes


class _Writer:
    """A rule or connection that names a component holds for all its copies, and between them only if it is a rule.

    Where a descriptor means something else, the unit's copies are written out as components of their own.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.units = layout, layout.running
        self.rules = [rule for rule in map(self._among_running, layout.rules) if rule]
        self.written_out = {
            name
            for rule in self.rules
            if not rule.together
            for group in rule.groups
            for name in group
            if not self._copies_are_apart(name, rule.scope)
        }
        self.written_out |= {
            name
            for network in layout.networks
            if network.max_latency is not None
            for end in self._running(network.ends)
            for name in end
            if not self._share_a_site([name])
        }

    def _running(self, groups: list[list[str]]) -> list[list[str]]:
        return [kept for group in groups if (kept := [name for name in dict.fromkeys(group) if name in self.units])]

    def _vms(self, names: list[str]) -> int:
        return sum(self.units[name].count for name in names)

    def _among_running(self, rule: Rule) -> Rule | None:
        groups = self._running(rule.groups)
        binds = len(groups) > 1 if len(rule.groups) > 1 else bool(groups) and self._vms(groups[0]) > 1
        return Rule(rule.together, groups, rule.scope) if binds else None

    def _copies_are_apart(self, name: str, scope: str) -> bool:
        return self.units[name].count == 1 or any(
            not rule.together and len(rule.groups) == 1 and name in rule.groups[0] and scope in (rule.scope, "host")
            for rule in self.rules
        )

    def _share_a_site(self, names: list[str]) -> bool:
        return self._vms(names) == 1 or any(
            rule.together and set(names) <= {name for group in rule.groups for name in group} for rule in self.rules
        )

    def _components_of(self, names: list[str]) -> list[str]:
        return [
            copy
            for name in names
            for copy in (
                [f"{name}-{n + 1}" for n in range(self.units[name].count)] if name in self.written_out else [name]
            )
        ]

    def _pairs(self, groups: list[list[str]]) -> list[tuple[str, str]]:
        """Each two components of different groups."""
        components = map(self._components_of, groups)
        return [(a, b) for first, second in combinations(components, 2) for a, b in product(first, second) if a != b]

    def _require_few(self, pairs: int) -> None:
        if pairs > MOST_PAIRS:
            raise self.layout.part.fail(f"joins or parts more than the limit of {MOST_PAIRS:,} pairs of VMs; split it")

    def components(self, sizes: dict[str, Row]) -> list[Row]:
        rows = []
        for name, unit in self.units.items():
            row: Row = {"resources": sizes[name]} if name in sizes else {}
            row |= {"count": unit.count} if unit.count > 1 and name not in self.written_out else {}
            row |= {"extra_specs": unit.specs} if unit.specs and not unit.is_container else {}
            if unit.prices:
                each = {site: price / unit.count for site, price in unit.prices.items()}
                row |= {"cost_at": each, "only": list(each)}
            rows += [{"name": copy} | row for copy in self._components_of([name])]
        return rows

    def rule_rows(self) -> list[Row]:
        rows: list[Row] = []
        for rule in self.rules:
            names = list(dict.fromkeys(name for group in rule.groups for name in group))
            key = "affinity" if rule.together else "anti_affinity"
            all_apart = all(len(group) == 1 and self._copies_are_apart(group[0], rule.scope) for group in rule.groups)
            if rule.together or len(rule.groups) == 1 or all_apart:
                rows.append({key: self._components_of(names), "scope": rule.scope})
            else:
                rows += [{key: list(pair), "scope": rule.scope} for pair in self._pairs(rule.groups)]
            self._require_few(len(rows))
        return rows

    def connections(self) -> list[Row]:
        order = {name: index for index, name in enumerate(self._components_of(list(self.units)))}
        joined: dict[tuple[str, ...], Row] = defaultdict(lambda: {"weight": 0})

        def join(pair: tuple[str, str], limit: float | None) -> Row:
            row = joined[tuple(sorted(pair, key=order.__getitem__))]
            self._require_few(len(joined))
            if limit is not None:
                row["max_latency"] = min(limit, row.get("max_latency", limit))
            return row

        for network in self.layout.networks:
            ends = self._running(network.ends)
            vm_pairs = sum(self._vms(first) * self._vms(second) for first, second in combinations(ends, 2))
            for first, second in combinations(ends, 2):
                mbps = 1 / (self._vms(first) * self._vms(second)) if network.is_priced else network.mbps / vm_pairs
                for pair in self._pairs([first, second]):
                    (row := join(pair, network.max_latency)).pop("weight", None)
                    row |= {"bandwidth": row.get("bandwidth", 0) + mbps} if mbps else {}
            for end in ends if network.max_latency is not None else ():
                for pair in () if self._share_a_site(end) else combinations(self._components_of(end), 2):
                    join(pair, network.max_latency)
            if network.mbps and not network.is_priced and vm_pairs > 1:
                assume(self.layout.part.file, "a link's bit rate is its total, shared evenly by the pairs of VMs on it")
            elif network.mbps and len(ends) == 1 and self._vms(ends[0]) > 1:
                assume(self.layout.part.file, f"no bit rate is reserved between the VMs of {few(ends[0])}")
        return [{"between": list(pair)} | row for pair, row in joined.items()]


def function_of(name: str, layout: Layout, default_size: Row, workloads: Row, pin: bool) -> Row:
    """`workloads` has the sizes of Kubernetes workloads. With `pin`, pinned cores are the resource `pcpu`."""
    layout.require_few_vms()
    by_file, sizes = defaultdict[str, dict[str, Unit]](dict), dict[str, Row]()
    for key, unit in layout.running.items():
        if not unit.is_placeholder:
            by_file[unit.part.file][key] = unit
    for units in by_file.values():
        sizes |= _resources(units, default_size, workloads, pin)
    writer = _Writer(layout)
    rows = {"components": writer.components(sizes), "connections": writer.connections(), "rules": writer.rule_rows()}
    osm = {key: value for key, value in layout.osm.items() if value or key == "members"}
    return {"name": name} | rows | ({"osm": osm} if osm else {})
