"""What all descriptors come down to: VMs, the networks that join them, and rules."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from nfvplan.formats.parts import Part
from nfvplan.model.descriptor import Choices
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

Row = dict[str, Any]
_SCOPES = {"nfvi-node": "host", "zone": "zone", "zone-group": "site", "nfvi-pop": "site"}


@dataclass
class Vnf:
    name: str
    part: Part
    sizes: dict[str, dict[str, float]] = field(default_factory=dict)  # by VDU
    counts: dict[str, int] = field(default_factory=dict)
    pinned: set[str] = field(default_factory=set)
    workloads: dict[str, str] = field(default_factory=dict)  # by VDU: a Kubernetes workload that may have its size
    networks: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    bandwidths: dict[str, float] = field(default_factory=dict)  # by network, in Mbps
    rules: list[Row] = field(default_factory=list)

    def add_rule(self, together: bool, members: list[str], scope: Part) -> None:
        word = scope.text().lower().replace("_", "-")
        if word not in _SCOPES:
            raise scope.fail(f"unknown scope {word!r}; use one of {', '.join(_SCOPES)}")
        if word == "zone-group":
            assume(scope.file, "read the scope zone_group as a site")
        members = [member for member in dict.fromkeys(members) if self.counts[member]]
        if sum(self.counts[member] for member in members) > 1:
            self.rules.append({"affinity" if together else "anti_affinity": members, "scope": _SCOPES[word]})

    def function(self, choices: Choices, known_sizes: Row | None = None, pin: bool = False) -> Row:
        """With `pin`, pinned cores are the resource `pcpu`."""
        running = [name for name, count in self.counts.items() if count]
        sizes = {name: (known_sizes or {}).get(self.workloads.get(name, ""), {}) | self.sizes[name] for name in running}
        if lacking := [f"{name} ({key})" for name in running for key in ("cpu", "memory") if key not in sizes[name]]:
            if not all(key in choices.size or key in size for size in sizes.values() for key in ("cpu", "memory")):
                raise self.part.fail(
                    f"gives no size for {few(lacking)}; add it, or give one for all such with 'size' or --size"
                )
            assume(self.part.file, f"used the size that you gave for {few(lacking)}")
        if not running:
            raise self.part.fail("has no VM at this level; choose another, or check the indentation")
        if self.pinned and not pin:
            assume(
                self.part.file, f"counted the pinned cores of {few(sorted(self.pinned))} as cpu, since no host has pcpu"
            )
        components = [
            {
                "name": name,
                "resources": {
                    "pcpu" if key == "cpu" and pin and name in self.pinned else key: amount
                    for key, amount in size.items()
                },
            }
            | ({"count": self.counts[name]} if self.counts[name] > 1 else {})
            for name in running
            for size in [sizes[name] if {"cpu", "memory"} <= sizes[name].keys() else choices.size | sizes[name]]
        ]
        pairs: dict[tuple[str, str], float] = defaultdict(float)
        for network, members in self.networks.items():
            for pair in combinations([name for name in running if name in members], 2):
                pairs[pair] += self.bandwidths.get(network, 0.0)
        connections = [{"between": list(pair)} | ({"bandwidth": mbps} if mbps else {}) for pair, mbps in pairs.items()]
        return {"name": self.name, "components": components, "connections": connections, "rules": self.rules}
