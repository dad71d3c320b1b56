"""ETSI SOL006, as OSM writes it: VNF descriptors, and network services made of them."""

from dataclasses import dataclass, field
from itertools import combinations

from nfvplan.formats.descriptors.vnf import Row, Vnf
from nfvplan.formats.parts import Part
from nfvplan.model.descriptor import Choices
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

GROUPS = "affinity-or-anti-affinity-group"


def _referred(reference: Part, entries: dict[str, Part]) -> Part:
    if reference.text() not in entries:
        raise reference.fail(f"refers to {reference.text()!r}, which is not declared; add it, or check the indentation")
    return entries[reference.text()]


def _size(vnf: Vnf, vnfd: Part, name: str, vdu: Part) -> dict[str, float]:
    size = {}
    if vdu["virtual-compute-desc"]:
        compute = _referred(vdu["virtual-compute-desc"], vnfd["virtual-compute-desc"].by("id"))
        cpu, memory = compute["virtual-cpu"], compute["virtual-memory"]
        nodes = memory["numa-node-policy"]["node"].items()
        if cores := cpu["num-virtual-cpu"].number(0) or sum(
            2 * node["paired-threads"]["num-paired-threads"].number(0) for node in nodes
        ):
            size["cpu"] = cores
        if cores and not cpu["num-virtual-cpu"]:
            assume(vdu.file, f"{name} has no num-virtual-cpu, so its paired threads count as {cores:g} cores")
        if memory["size"]:
            size["memory"] = memory["size"].number()
        if cpu["pinning"]["policy"].text("").lower() in ("static", "dedicated"):
            vnf.pinned.add(name)
    storage = vnfd["virtual-storage-desc"].by("id")
    if disks := [_referred(disk, storage) for disk in vdu["virtual-storage-desc"].items()]:
        size["disk"] = sum(
            disk["size-of-storage"].number() for disk in disks if "persistent" not in disk["type-of-storage"].text("")
        )
    if ports := str(vdu["int-cpd"].data).count("PCI-PASSTHROUGH") + str(vdu["int-cpd"].data).count("SR-IOV"):
        assume(
            vdu.file,
            f"{name} has {ports} passthrough ports, which are not counted; add them as a resource if hosts differ",
        )
    return size


def read_vnfd(root: Part, choices: Choices) -> Vnf:
    vnfd = root["vnfd"] or root["etsi-nfv-descriptors:vnfd"]
    root.refuse_strays("vdu", "df", "virtual-compute-desc", "virtual-storage-desc")
    vnfd.refuse_strays(GROUPS, "vdu-profile", "instantiation-level")
    vnf, flavours = Vnf(vnfd["id"].text(), vnfd), vnfd["df"].by("id")
    flavour = (
        flavours[vnfd.choose("flavour", list(flavours), choices.flavour)] if flavours or choices.flavour else vnfd["df"]
    )
    flavour, vdus = flavour if flavours else vnfd["no flavour"], vnfd["vdu"].by("id")
    profiles, levels = flavour["vdu-profile"].by("id"), flavour["instantiation-level"].by("id")
    for name, vdu in vdus.items():
        vnf.sizes[name] = _size(vnf, vnfd, name, vdu)
        vnf.counts[name] = (
            int(profiles[name]["min-number-of-instances"].number(1)) if name in profiles else int(not profiles)
        )
        for port in (port for port in vdu["int-cpd"].items() if port["int-virtual-link-desc"]):
            vnf.networks[port["int-virtual-link-desc"].text()].append(name)
    if levels or choices.level:
        level = flavour.choose(
            "level", list(levels), choices.level, flavour["default-instantiation-level"].text("") or None
        )
        for entry in levels[level]["vdu-level"].items():
            vnf.counts[_referred(entry["vdu-id"], vdus)["id"].text()] = int(entry["number-of-instances"].number(1))
    groups, members = flavour[GROUPS].by("id"), dict[str, list[str]]()
    for profile in profiles.values():
        for joined in profile[GROUPS].items():
            members.setdefault(_referred(joined["id"], groups)["id"].text(), []).append(
                _referred(profile["id"], vdus)["id"].text()
            )
    for name, names in members.items():
        if groups[name]["type"].text() not in ("affinity", "anti-affinity"):
            raise groups[name]["type"].fail("must be affinity or anti-affinity; correct it")
        vnf.add_rule(groups[name]["type"].text() == "affinity", names, groups[name]["scope"])
    assume(vnfd.file, "read memory and storage in GiB, as OSM does")
    return vnf


@dataclass
class Service:
    """A network service: the VNFD of each member, and the members and latency limit of each network."""

    name: str
    part: Part
    members: dict[str, str]
    networks: list[tuple[list[str], float | None]] = field(default_factory=list)

    def function(self, vnfs: dict[str, Row], prices: dict[str, Row]) -> Row:
        """One function, whose components are named `MEMBER/VDU`. A member goes whole to one site, as in OSM."""
        if missing := sorted(set(self.members.values()) - vnfs.keys() - prices.keys()):
            raise self.part.fail(f"needs the VNFD {few(missing)}; give that file too")
        function: Row = {"name": self.name, "components": [], "connections": [], "rules": []}
        leaders = {}
        for member, vnfd in self.members.items():
            if vnfd not in vnfs:
                assume(self.part.file, f"the VNFD {vnfd} is missing, so only its price counts, and not its size")
            vnf = vnfs.get(vnfd, {"components": [{"name": vnfd}], "connections": [], "rules": []})
            own = [component | {"name": f"{member}/{component['name']}"} for component in vnf["components"]]
            leaders[member] = own[0]["name"]
            if vnfd in prices:
                own[0] |= {
                    "cost_at": {site: price / own[0].get("count", 1) for site, price in prices[vnfd].items()},
                    "only": list(prices[vnfd]),
                }
            function["components"] += own
            for key in ("connections", "rules"):
                function[key] += [
                    {k: [f"{member}/{name}" for name in v] if isinstance(v, list) else v for k, v in one.items()}
                    for one in vnf[key]
                ]
            function["rules"] += [{"affinity": [one["name"] for one in own], "scope": "site"}] * (
                len(own) > 1 or "count" in own[0]
            )
        joined: dict[tuple[str, str], Row] = {}
        for members, limit in self.networks:
            for pair in combinations([leaders[member] for member in self.members if member in members], 2):
                connection = joined.setdefault(pair, {"between": list(pair)})
                if prices:  # a link's price is for each network that crosses it
                    connection["bandwidth"] = connection.get("bandwidth", 0) + 1
                if limit is not None:
                    connection["max_latency"] = min(limit, connection.get("max_latency", limit))
        return function | {"connections": function["connections"] + list(joined.values())}


def read_nsd(root: Part, choices: Choices) -> list[Service]:
    if catalogue := root["nsd:nsd-catalog"] or root["nsd-catalog"]:
        return [_older_nsd(nsd) for nsd in (catalogue["nsd"] or catalogue["nsd:nsd"]).items()]
    services = []
    for nsd in (root["nsd"]["nsd"] if isinstance(root["nsd"].data, dict) else root["nsd"]).items():
        flavours = nsd["df"].by("id")
        flavour = flavours[
            nsd.choose("flavour", list(flavours), choices.flavour if choices.flavour in flavours else None)
        ]
        profiles, networks = flavour["vnf-profile"].by("id"), dict[str, list[str]]()
        for member, profile in profiles.items():
            if profile[GROUPS]:
                assume(nsd.file, f"the affinity groups of member {member} are not read; add them as rules")
            for link in profile["virtual-link-connectivity"].items():
                networks.setdefault(link["virtual-link-profile-id"].text(), []).append(member)
        members = {member: profile["vnfd-id"].text() for member, profile in profiles.items()}
        services.append(Service(nsd["id"].text(), nsd, members, [(joined, None) for joined in networks.values()]))
    return services


def _older_nsd(nsd: Part) -> Service:
    members = {
        index: member["vnfd-id-ref"].text() for index, member in nsd["constituent-vnfd"].by("member-vnf-index").items()
    }
    service = Service(nsd["id"].text(), nsd, members)
    for network in nsd["vld"].items():
        limits = {
            kind: limit["value"].number() for kind, limit in network["link-constraint"].by("constraint-type").items()
        }
        if "JITTER" in limits:
            assume(nsd.file, "limits on jitter are not part of the model, and are not kept")
        service.networks.append(
            (
                [end["member-vnf-index-ref"].text() for end in network["vnfd-connection-point-ref"].items()],
                limits.get("LATENCY"),
            )
        )
    return service
