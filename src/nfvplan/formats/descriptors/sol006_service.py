"""ETSI SOL006 network service descriptors, and those of OSM's older model."""

from functools import partial

from nfvplan.formats.descriptors import bearing
from nfvplan.formats.descriptors.layout import Rule, leave_out, tell_of_jitter
from nfvplan.formats.descriptors.selection import Selection
from nfvplan.formats.descriptors.service import Described, Member, Reference, Service
from nfvplan.formats.descriptors.sol006 import GROUPS, latency_of, megabits, rules_of
from nfvplan.formats.descriptors.sol006_units import referred
from nfvplan.formats.parts import Part
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

# SOL006 gives an NSD's bit rate in Mbps, but a terabit or more was surely written in bit/s.
LEAST_BITS_IN_NSD = 1_000_000
# By kind of profile: the keys of its descriptor, its flavour and its level.
_KEYS = {
    "vnf": ("vnfd-id", "flavour-id", "instantiation-level"),
    "ns": ("nsd-id", "ns-df-id", "instantiation-level-id"),
}


def _member(kind: str, profile: Part) -> Member:
    descriptor, flavour, level = (profile[key] for key in _KEYS[kind])
    member = Member(Reference((descriptor.text(),), kind == "ns"), profile["min-number-of-instances"].count(1))
    member.fixed = {"flavour": flavour.text(""), "level": level.text("")}
    for link in profile["virtual-link-connectivity"].items():
        ports = [port["constituent-cpd-id"].text("") for port in link["constituent-cpd-id"].items()]
        member.links.setdefault(link["virtual-link-profile-id"].text(), []).extend(ports)
    return member


def _read_links(service: Service, nsd: Part, flavour: Part) -> None:
    """OSM's services have no profiles of links, and their members name a link's descriptor instead."""
    links, profiles = nsd["virtual-link-desc"].by("id"), flavour["virtual-link-profile"].by("id")
    names = {name: [name] for name in links}  # by descriptor: what members call it
    for name, profile in profiles.items():
        link = referred(profile["virtual-link-desc-id"] or profile["id"], links)
        network = service.networks[name]
        network.max_latency = latency_of(link["df"], profile["flavour-id"])
        network.mbps = megabits(profile["min-bitrate-requirements"]["root"], LEAST_BITS_IN_NSD)
        names[link["id"].text()].append(name)
    for name in (name for name in links if name not in profiles):
        service.networks[name].max_latency = latency_of(links[name]["df"], Part(nsd.document, None))
    for port in nsd["sapd"].items():
        members = [port[kind][f"{kind}-profile-id"].text("") for kind in _KEYS]
        service.ports[port["id"].text()] = [*names.get(port["virtual-link-desc"].text(""), ()), *filter(None, members)]


def _apply_level(service: Service, flavour: Part, selection: Selection) -> None:
    levels = flavour["ns-instantiation-level"].by("id")
    default = flavour["default-instantiation-level"].text(next(iter(levels), ""))
    if not (level := levels.get(selection.pick("level", flavour, list(levels), default))):
        return
    for kind in _KEYS:
        profiles = flavour[f"{kind}-profile"].by("id")
        for entry in level[f"{kind}-to-level-mapping"].items():
            name = referred(entry[f"{kind}-profile-id"], profiles)["id"].text()
            service.members[name].count = entry["number-of-instances"].count(1)
    for entry in level["virtual-link-to-level-mapping"].items():
        service.networks[entry["virtual-link-profile-id"].text()].mbps = megabits(entry["root"], LEAST_BITS_IN_NSD)


def _read(nsd: Part, selection: Selection) -> Service:
    nsd.refuse_strays("vnf-profile", "ns-profile", "ns-instantiation-level", "virtual-link-profile", GROUPS)
    if not (flavours := nsd["df"].apart().by("id")):
        raise nsd["df"].fail("is missing; add it, or check the indentation")
    flavour = flavours[selection.pick("flavour", nsd, list(flavours))]
    service, profiles = Service(nsd, nsd_name=nsd["name"].text(nsd["id"].text())), dict[str, Part]()
    service.osm_members = list(next(iter(flavours.values()))["vnf-profile"].by("id"))
    for kind in _KEYS:
        for name, profile in flavour[f"{kind}-profile"].by("id").items():
            if profiles.setdefault(name, profile) is not profile:
                raise profile["id"].fail("is the id of a VNF's profile too; give each its own")
            service.members[name] = _member(kind, profile)
    if physical := list(flavour["pnf-profile"].apart().by("id")):
        cause = f"the physical functions {few(physical)} have no known site, so their links are not kept"
        leave_out(nsd, "key", "pnf-profile", cause)
    _read_links(service, nsd, flavour)
    _apply_level(service, flavour, selection)
    for together, names, scope in rules_of(flavour, profiles):
        service.rules += [Rule(together, [[name] for name in dict.fromkeys(names)], scope)] * bool(names)
    for part in (nsd, flavour):
        part.account_for_keys(bearing.SOL006)
    return service


def describe_nsd(nsd: Part) -> Described:
    references = [
        Reference((profile[keys[0]].text(),), kind == "ns")
        for flavour in nsd["df"].apart().items()
        for kind, keys in _KEYS.items()
        for profile in flavour[f"{kind}-profile"].items()
    ]
    return Described(nsd["id"].text(), {nsd["id"].text()}, nsd, partial(_read, nsd), True, references)


def describe_older_nsd(nsd: Part) -> Described:
    service = Service(nsd, nsd_name=nsd["name"].text(nsd["id"].text()))
    members = nsd["constituent-vnfd"].by("member-vnf-index")
    service.members = {index: Member(Reference((one["vnfd-id-ref"].text(),))) for index, one in members.items()}
    service.osm_members = list(members)
    for number, network in enumerate(nsd["vld"].items()):
        for kind, limit in network["link-constraint"].by("constraint-type").items():
            if kind == "LATENCY":
                service.networks[str(number)].max_latency = limit["value"].number()
            elif kind == "JITTER":
                tell_of_jitter(limit["value"])
            else:
                assume(nsd.file, f"limits on {kind} are not part of the model, and are not kept")
        for end in network["vnfd-connection-point-ref"].items():
            index = referred(end["member-vnf-index-ref"], members)["member-vnf-index"].text()
            service.members[index].links[str(number)] = []
    nsd.account_for_keys(bearing.SOL006)
    references = [member.reference for member in service.members.values()]
    return Described(nsd["id"].text(), {nsd["id"].text()}, nsd, lambda _: service, True, references)
