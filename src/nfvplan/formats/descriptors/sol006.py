"""ETSI SOL006 VNF descriptors, in the standard's form and in OSM's."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from nfvplan.formats.descriptors import bearing
from nfvplan.formats.descriptors.layout import Layout, Network, Rule, scope_of, tell_of_jitter
from nfvplan.formats.descriptors.selection import Selection
from nfvplan.formats.descriptors.service import Described
from nfvplan.formats.descriptors.sol006_units import read_unit, referred
from nfvplan.formats.parts import Part
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

GROUPS, LOCAL_RULES = "affinity-or-anti-affinity-group", "local-affinity-or-anti-affinity-rule"
# SOL006 gives a VNFD's bit rate no unit. SOL001 has bit/s, but no link asks for less than this many.
LEAST_BITS_IN_VNFD = 100_000


def megabits(rate: Part, least_bits: float) -> float:
    """A rate that people write in Mbps or in bit/s."""
    number = rate.number(0)
    if number:
        assume(rate.file, f"read bit rates below {least_bits:,} as Mbps, and others as bit/s")
    return number / 1e6 if number >= least_bits else number


def latency_of(flavours: Part, chosen: Part) -> float | None:
    """The limit of a link's chosen flavour. Where none is chosen, that of its first."""
    listed = flavours.items()
    if not listed:
        return None
    qos = (referred(chosen, flavours.by("id")) if chosen else listed[0])["qos"]
    if not chosen and len(listed) > 1:
        assume(flavours.file, "no profile chooses among the flavours of a link, so the first is used")
    tell_of_jitter(qos["packet-delay-variation"], qos["packet-loss-ratio"])
    return qos["latency"].number() if qos["latency"] else None


def _rule(entry: Part, members: list[str]) -> Iterator[tuple[bool, list[str], str]]:
    """The standard's editions spell the two keys differently."""
    kind, scope = entry["affinity-type"] or entry["type"], entry["affinity-scope"] or entry["scope"]
    if kind.text() not in ("affinity", "anti-affinity"):
        raise kind.fail("must be affinity or anti-affinity; correct it")
    if place := scope_of(scope):
        yield kind.text() == "affinity", members, place


def rules_of(flavour: Part, profiles: dict[str, Part]) -> Iterator[tuple[bool, list[str], str]]:
    """Each as whether it keeps together, its profiles and its scope."""
    groups, members = flavour[GROUPS].by("id"), defaultdict[str, list[str]](list)
    for name, profile in profiles.items():
        for entry in profile[LOCAL_RULES].items():
            yield from _rule(entry, [name])
        for joined in (*profile[GROUPS].items(), *profile[f"{GROUPS}-id"].items()):
            group = referred(joined["id"] if isinstance(joined.data, dict) else joined, groups)
            members[group["id"].text()].append(name)
    for name, group in groups.items():
        yield from _rule(group, members[name])


def _counts(level: Part | None, vdus: dict[str, Part]) -> dict[str, int]:
    entries = level["vdu-level"].items() if level else []
    return {referred(one["vdu-id"], vdus)["id"].text(): one["number-of-instances"].count(1) for one in entries}


def _count_units(layout: Layout, flavour: Part, flavours: list[Part], selection: Selection) -> None:
    vdus, profiles = layout.part["vdu"].by("id"), flavour["vdu-profile"].by("id")
    profiled = {profile["id"].text() for other in flavours for profile in other["vdu-profile"].items()}
    counts = {name: int(name not in profiled) for name in vdus}
    counts |= {
        referred(one["id"], vdus)["id"].text(): one["min-number-of-instances"].count(1) for one in profiles.values()
    }
    levels = flavour["instantiation-level"].by("id")
    level = selection.pick("level", flavour, list(levels), flavour["default-instantiation-level"].text(""))
    counts |= (stated := _counts(levels.get(level), vdus))
    unlisted = [name for name in layout.units if profiled and name not in profiles and name not in stated]
    if started := [name for name in unlisted if counts[name]]:
        assume(flavour.file, f"counted one VM of {few(started)}, as OSM does for a VDU that has no vdu-profile")
    if others := [name for name in unlisted if not counts[name]]:
        assume(flavour.file, f"left out {few(others)}, as only other flavours have a vdu-profile for that")
    first_levels = flavours[0]["instantiation-level"].items() if flavours else []
    in_osm = dict.fromkeys(vdus, 1) | _counts(next(iter(first_levels), None), vdus)
    for name, unit in layout.units.items():
        unit.count = counts[name]
    layout.osm["starts"] = {name: in_osm[name] for name in layout.units if in_osm[name] != counts[name]}


def _networks(layout: Layout, flavour: Part) -> list[Network]:
    links, networks = layout.part["int-virtual-link-desc"].items(), defaultdict[str, Network](Network)
    for name, unit in layout.units.items():
        for link in dict.fromkeys(port["int-virtual-link-desc"].text("") for port in unit.part["int-cpd"].items()):
            networks[link].ends.append([name])
    profiles = {profile["id"].text(): profile for profile in flavour["virtual-link-profile"].items()}
    for name, profile in profiles.items():
        networks[name].mbps = megabits(profile["min-bit-rate-requirements"]["root"], LEAST_BITS_IN_VNFD)
    for entry in links:
        name = entry["id"].text("")
        chosen = profiles[name]["flavour"] if name in profiles else Part(entry.document, None)
        networks[name].max_latency = latency_of(entry["flavour"], chosen)
    return [network for name, network in networks.items() if name]


def _read(vnfd: Part, selection: Selection) -> Layout:
    vnfd.refuse_strays(GROUPS, "vdu-profile", "instantiation-level")
    layout, flavours = Layout(vnfd), vnfd["df"].apart().by("id")
    flavour = flavours.get(selection.pick("flavour", vnfd, list(flavours)), Part(vnfd.document, {}, vnfd.path, {}))
    for name, vdu in vnfd["vdu"].by("id").items():
        if vdu["pdu-type"]:
            assume(vnfd.file, f"{name} is a physical unit, which is not placed")
        else:
            layout.units[name] = read_unit(name, vdu, vnfd)
    _count_units(layout, flavour, list(flavours.values()), selection)
    layout.networks = _networks(layout, flavour)
    # OSM makes each group one server group of Nova, which also parts the copies of one VDU.
    profiles = flavour["vdu-profile"].by("id")
    layout.rules = [Rule(together, [names], scope) for together, names, scope in rules_of(flavour, profiles)]
    layout.charts = [(vnfd, kdu["name"].text("kdu")) for kdu in vnfd["kdu"].items()]
    for of_charts in (vnfd["kdu"], vnfd["kdu-model"], vnfd["k8s-cluster"], flavour["kdu-profile"]):
        of_charts.settle()
    if layout.units:
        assume(vnfd.file, "read memory and storage in GiB, as OSM does")
    for part in (vnfd, flavour):
        part.account_for_keys(bearing.SOL006)
    return layout


def describe_vnfd(vnfd: Part) -> Described:
    return Described(vnfd["id"].text(), {vnfd["id"].text()}, vnfd, partial(_read, vnfd))
