"""ETSI SOL001: VNF descriptors in TOSCA."""

from pathlib import Path

from nfvplan.formats.descriptors.package import Package
from nfvplan.formats.descriptors.vnf import Vnf
from nfvplan.formats.parts import Part
from nfvplan.formats.tables.numbers import spelt_unit
from nfvplan.model.descriptor import Choices
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume
from nfvplan.model.units import STORAGE


class _Types:
    def __init__(self, parts: list[Part]) -> None:
        sections = (part[key] for part in parts for key in ("node_types", "policy_types"))
        self.parents = {
            name: entry["derived_from"].text("") for section in sections for name, entry in section.entries().items()
        }

    def of(self, entry: Part) -> str:
        """The ETSI type that an entry's own derives from, without its prefix."""
        name = entry["type"].text()
        for _ in self.parents:
            name = name if name.startswith("tosca.") else self.parents.get(name) or name
        return name.partition(".nfv.")[2]


def _gibibytes(size: Part) -> float:
    number, _, unit = size.text().partition(" ")
    try:
        if size.text().replace(".", "").isdigit():
            raise ValueError(f"{size.text()} has no unit; write it like 4 GB")
        return STORAGE.parse(number + spelt_unit(unit.strip(), STORAGE))
    except ValueError as error:
        raise size.fail(str(error)) from None


def _size(vnf: Vnf, name: str, node: Part) -> dict[str, float]:
    compute = node["capabilities"]["virtual_compute"]["properties"]
    node.refuse_strays("virtual_compute", "vdu_profile")
    for misplaced in (
        node["capabilities"],
        node["capabilities"]["virtual_compute"],
        compute["virtual_cpu"],
        compute["virtual_memory"],
    ):
        misplaced.refuse_strays("virtual_local_storage", "virtual_cpu", "virtual_memory")
    cpu, memory, disks = (
        compute["virtual_cpu"]["num_virtual_cpu"],
        compute["virtual_memory"]["virtual_mem_size"],
        compute["virtual_local_storage"],
    )
    if compute["virtual_cpu"]["virtual_cpu_pinning"]["virtual_cpu_pinning_policy"].text("") == "static":
        vnf.pinned.add(name)
    size = ({"cpu": cpu.number()} if cpu else {}) | ({"memory": _gibibytes(memory)} if memory else {})
    return size | ({"disk": sum(_gibibytes(disk["size_of_storage"]) for disk in disks.items())} if disks else {})


def _requirements(node: Part) -> dict[str, str]:
    needs = (pair for entry in node["requirements"].items() for pair in entry.entries().items())
    return {key: (value["node"] if isinstance(value.data, dict) else value).text("") for key, value in needs}


def read_sol001(path: Path, choices: Choices) -> Vnf:
    parts = Package(path).definitions()
    types, flavours = _Types(parts), {}
    for part in parts:
        part.refuse_strays("node_templates", "policies", "groups")
        template = part["topology_template"]
        template["node_templates"].refuse_strays("policies", "groups")
        if any(types.of(node) == "Vdu.Compute" for node in template["node_templates"].entries().values()):
            flavours[template["substitution_mappings"]["properties"]["flavour_id"].text(Path(part.file).stem)] = (
                template
            )
    if not flavours:
        raise parts[0].fail("has no VDU, nor has any file that it imports; name the whole package")
    template = flavours[parts[0].choose("flavour", list(flavours), choices.flavour)]
    nodes = template["node_templates"].entries()
    products = [
        node["properties"]["product_name"]
        for node in parts[0]["topology_template"]["node_templates"].entries().values()
    ]
    vnf = Vnf(next((one.text() for one in products if isinstance(one.data, str)), path.stem), template)
    vdus = {name: node for name, node in nodes.items() if types.of(node) == "Vdu.Compute"}
    for name, node in vdus.items():
        vnf.sizes[name], vnf.workloads[name] = _size(vnf, name, node), node["properties"]["name"].text(name)
        vnf.counts[name] = int(node["properties"]["vdu_profile"]["min_number_of_instances"].number(1))
    for name, node in nodes.items():
        needs = _requirements(node)
        if types.of(node) == "VduCp" and needs.get("virtual_link"):
            vnf.networks[needs["virtual_link"]].append(needs.get("virtual_binding", ""))
        if types.of(node) == "VnfVirtualLink":
            vnf.bandwidths[name] = node["properties"]["vl_profile"]["min_bitrate_requirements"]["root"].number(0) / 1e6
    _apply_policies(vnf, template, types, choices)
    if any(vnf.sizes.values()):
        assume(
            template.file,
            "took sizes as written, with MB and GB as decimal; a Nova flavor that a VDU names may be larger",
        )
    if volumes := [name for name, node in vdus.items() if "virtual_storage" in _requirements(node)]:
        assume(template.file, f"the block volumes of {few(volumes)} are not counted against the hosts' disks")
    return vnf


def _apply_policies(vnf: Vnf, template: Part, types: _Types, choices: Choices) -> None:
    listed = template["policies"]
    policies = (
        list(listed.entries().values())
        if isinstance(listed.data, dict)
        else [one for entry in listed.items() for one in entry.entries().values()]
    )
    groups = {
        name: [member.text() for member in group["members"].items()]
        for name, group in template["groups"].entries().items()
    }

    def of_type(kind: str) -> list[Part]:
        return [policy for policy in policies if types.of(policy) == kind]

    def vdus(policy: Part) -> list[str]:
        policy["properties"].refuse_strays("targets")
        targets = [name for target in policy["targets"].items() for name in groups.get(target.text(), [target.text()])]
        if unknown := [name for name in targets if not template["node_templates"][name]] or not targets:
            raise policy["targets"].fail(
                f"names no VDU or group of this flavour{'' if unknown is True else ': ' + few(unknown)}; correct it"
            )
        return [name for name in targets if name in vnf.counts]

    for policy in of_type("VduInitialDelta"):
        vnf.counts |= dict.fromkeys(
            vdus(policy), int(policy["properties"]["initial_delta"]["number_of_instances"].number())
        )
    declared = [policy["properties"] for policy in of_type("InstantiationLevels")]
    if declared or choices.level:
        levels = [name for properties in declared for name in properties["levels"].entries()]
        level = template.choose(
            "level", levels, choices.level, declared and declared[0]["default_level"].text("") or None
        )
        for policy in of_type("VduInstantiationLevels"):
            if entry := policy["properties"]["levels"][level]:
                vnf.counts |= dict.fromkeys(vdus(policy), int(entry["number_of_instances"].number()))
        for policy in of_type("VirtualLinkInstantiationLevels"):
            if rate := policy["properties"]["levels"][level]["bitrate_requirements"]["root"]:
                vnf.bandwidths |= {target.text(): rate.number() / 1e6 for target in policy["targets"].items()}
    for kind in ("AffinityRule", "AntiAffinityRule"):
        for policy in of_type(kind):
            vnf.add_rule(kind == "AffinityRule", vdus(policy), policy["properties"]["scope"])
