"""Network services, whose members are VNFs and other services, and the descriptors that they are looked up in."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from nfvplan.formats.descriptors.layout import ANY_PORT, Layout, Network, Rule
from nfvplan.formats.descriptors.selection import Selection
from nfvplan.formats.parts import Part
from nfvplan.model.functions import MOST_COMPONENTS
from nfvplan.model.remarks import assume


@dataclass(frozen=True)
class Reference:
    """Names a descriptor by the first of its `ids` that any has."""

    ids: tuple[str, ...]
    is_service: bool = False


@dataclass
class Member:
    reference: Reference
    count: int = 1
    fixed: dict[str, str] = field(default_factory=dict)  # its flavour and level
    links: dict[str, list[str]] = field(default_factory=dict)  # by network: its connection points there


@dataclass
class Service:
    part: Part
    members: dict[str, Member] = field(default_factory=dict)
    networks: dict[str, Network] = field(default_factory=lambda: defaultdict(Network))
    rules: list[Rule] = field(default_factory=list)  # each group is one member; a single one means its instances
    ports: dict[str, list[str]] = field(default_factory=dict)  # by access point: the networks or members behind it
    nsd_name: str = ""  # in OSM, which reads only SOL006
    osm_members: list[str] = field(default_factory=list)  # those that OSM starts


@dataclass(eq=False)
class Described:
    """A VNFD or an NSD. It is read only once its flavour and level are known."""

    name: str
    ids: set[str]
    part: Part
    read: Callable[[Selection], Layout | Service]
    is_service: bool = False
    references: list[Reference] = field(default_factory=list)  # to the members of all its flavours
    only_as_member: bool = False


def _keep_whole(layout: Layout, file: str, name: str) -> None:
    """OSM puts a VNF whole on one VIM, so any one unit stands for it on a network."""
    if any(rule.scope == "site" and not rule.together for rule in layout.rules):
        assume(file, f"the rules of {name} spread it over sites, though OSM puts a VNF whole on one VIM")
    elif running := list(layout.running):
        layout.rules.append(Rule(True, [running], "site"))
        layout.ports = {ANY_PORT: running[:1]}


def _for_osm(service: Service, layouts: dict[str, Layout], prefixes: dict[str, list[str]]) -> dict[str, object]:
    planned = {name: len(copies) for name, copies in prefixes.items() if copies}
    started = {name: int(name in service.osm_members) for name in (*planned, *service.osm_members)}
    starts = {name: count for name, count in started.items() if count != planned.get(name, 0)}
    members = {name: prefixes[name][0] for name in service.osm_members if name in planned}
    for name in members:
        starts |= {f"{name}/{vdu}": count for vdu, count in layouts[name].osm.get("starts", {}).items()}
    return {"nsd_name": service.nsd_name, "members": members, "starts": starts}


def join_members(service: Service, layouts: dict[str, Layout]) -> Layout:
    """One layout, whose units are named `MEMBER/VDU`, or `MEMBER-1/VDU` and so on where it has several instances."""
    whole, prefixes = Layout(service.part), dict[str, list[str]]()
    for name, layout in layouts.items():
        member = service.members[name]
        if member.count > MOST_COMPONENTS:
            raise service.part.fail(f"has more than the limit of {MOST_COMPONENTS:,} instances of {name}; split it")
        if service.nsd_name and not member.reference.is_service:
            _keep_whole(layout, service.part.file, name)
        prefixes[name] = [name] if member.count == 1 else [f"{name}-{n + 1}" for n in range(member.count)]
        for prefix in prefixes[name]:
            whole.include(prefix, layout)

    def instances(name: str, ports: list[str] | None = None) -> list[list[str]]:
        """For each instance of a member its units, or only those behind these ports."""
        if name not in layouts:
            return []
        units = list(layouts[name].units) if ports is None else layouts[name].behind(ports)
        return [[f"{prefix}/{unit}" for unit in units] for prefix in prefixes[name]]

    ends: dict[str, list[list[str]]] = defaultdict(list)
    for name, member in service.members.items():
        for link, ports in member.links.items():
            ends[link] += instances(name, ports)
    whole.networks += [replace(service.networks[link], ends=joined) for link, joined in ends.items()]
    for rule in service.rules:
        named = [instances(name) for (name,) in rule.groups]
        groups = named[0] if len(named) == 1 else [[unit for one in member for unit in one] for member in named]
        whole.rules += [replace(rule, groups=groups)] * (len(groups) > 1)
    for port, inner in (service.ports | {ANY_PORT: list(layouts)}).items():
        whole.ports[port] = [unit for name in inner for end in ends.get(name) or instances(name, []) for unit in end]
    whole.osm = _for_osm(service, layouts, prefixes) if service.nsd_name else {}
    return whole
