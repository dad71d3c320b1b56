"""What all descriptors come down to: units of VMs, the networks that join them, and rules."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from nfvplan.formats.accounting import Unread, pass_over
from nfvplan.formats.parts import Part
from nfvplan.model.functions import MOST_COMPONENTS
from nfvplan.model.remarks import assume

Row = dict[str, Any]
ANY_PORT = ""
_SCOPES = {"nfvi-node": "host", "cis-node": "host", "zone": "zone", "zone-group": "site", "nfvi-pop": "site"}
_OTHER_SCOPES = ("network-link-and-node", "container-namespace", "l2-network")


@dataclass
class Unit:
    """A VDU: some number of like VMs or pods."""

    part: Part
    count: int = 1
    size: dict[str, float] = field(default_factory=dict)
    workload: str = ""  # a Kubernetes workload that may have its size
    is_container: bool = False
    is_placeholder: bool = False  # for a VNF of which only the price is known
    specs: dict[str, str] = field(default_factory=dict)  # of its Nova flavor
    prices: dict[str, float] = field(default_factory=dict)  # by site, for all its VMs together


@dataclass
class Network:
    ends: list[list[str]] = field(default_factory=list)  # the units of each VDU or member on it
    mbps: float = 0.0  # of the whole network
    max_latency: float | None = None
    is_priced: bool = False  # by OSM's price list, once for each two ends


@dataclass(frozen=True)
class Rule:
    """Keeps all its VMs together, or those of different groups apart. In a single group, no two VMs may meet."""

    together: bool
    groups: list[list[str]]
    scope: str


@dataclass
class Layout:
    part: Part
    units: dict[str, Unit] = field(default_factory=dict)
    networks: list[Network] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    ports: dict[str, list[str]] = field(default_factory=dict)  # by outer connection point: the units behind it
    charts: list[tuple[Part, str]] = field(default_factory=list)  # Helm and Juju units, which have no sizes
    osm: Row = field(default_factory=dict)

    @property
    def running(self) -> dict[str, Unit]:
        return {name: unit for name, unit in self.units.items() if unit.count}

    def behind(self, ports: Iterable[str]) -> list[str]:
        """The units that these connection points lead to. Where that is not known, it may be any."""
        known = [name for port in ports for name in self.ports.get(port, ())]
        return list(dict.fromkeys(known or self.ports.get(ANY_PORT) or self.units))

    def require_few_vms(self) -> None:
        if sum(unit.count for unit in self.units.values()) > MOST_COMPONENTS:
            raise self.part.fail(f"has more than the limit of {MOST_COMPONENTS:,} VMs in one instance; split it")

    def include(self, prefix: str, inner: "Layout") -> None:
        """Adds a copy of another layout, whose units are then named `PREFIX/UNIT`."""

        def renamed(groups: list[list[str]]) -> list[list[str]]:
            return [[f"{prefix}/{name}" for name in group] for group in groups]

        units = {f"{prefix}/{name}": unit for name, unit in inner.units.items()}
        if not units.keys().isdisjoint(self.units):
            raise self.part.fail(f"the member {prefix} has the name of another's numbered copy; rename it")
        self.units |= units
        self.require_few_vms()
        self.networks += [replace(network, ends=renamed(network.ends)) for network in inner.networks]
        self.rules += [replace(rule, groups=renamed(rule.groups)) for rule in inner.rules]
        self.charts += [chart for chart in inner.charts if chart not in self.charts]


def leave_out(part: Part, noun: str, name: str, cause: str, remedy: str = "say the same in the scenario") -> None:
    """Warns of something that may limit the plan, and that the model cannot hold."""
    pass_over(Unread(part.file, noun, name, True, f"{remedy}, or list it under 'ignore'", cause))


def scope_of(scope: Part) -> str | None:
    """None for a scope that is no place."""
    word = scope.text().lower().replace("_", "-")
    if word in _OTHER_SCOPES:
        leave_out(scope, "scope", scope.text(), "rules hold only for hosts, zones and sites", "check the plan for it")
        return None
    if word not in _SCOPES:
        raise scope.fail(f"unknown scope {word!r}; use one of {', '.join(_SCOPES)}")
    if word == "zone-group":
        assume(scope.file, "read the scope zone_group as a site")
    return _SCOPES[word]


def tell_of_jitter(*limits: Part) -> None:
    if any(limits):
        assume(limits[0].file, "limits on jitter and packet loss are not part of the model, and are not kept")
