"""ETSI SOL001 VNF descriptors, in TOSCA."""

from collections import defaultdict

from nfvplan.formats.descriptors import hardware
from nfvplan.formats.descriptors.layout import Layout, Network, Rule, leave_out
from nfvplan.formats.descriptors.selection import Selection
from nfvplan.formats.descriptors.sol001_units import read_pod, read_vm
from nfvplan.formats.descriptors.tosca import Template, requirements
from nfvplan.formats.parts import Part
from nfvplan.model.errors import few
from nfvplan.model.functions import MOST_COMPONENTS
from nfvplan.model.remarks import assume

VM, POD, CHART = "Vdu.Compute", "Vdu.OsContainerDeployableUnit", "Mciop"
INNER_LINK = "internal_virtual_link"
MOST_STEPS = MOST_COMPONENTS + 1  # of scaling: enough to pass the limit on VMs


def _read_units(layout: Layout, template: Template) -> None:
    containers, with_volumes = template.nodes_of("Vdu.OsContainer"), []
    spare = dict(containers)
    for name, node in template.nodes_of(VM, POD).items():
        needs = requirements(node, "container", "virtual_storage")
        if unknown := [one for one in needs["container"] if one not in containers]:
            raise node["requirements"].fail(f"refers to the container {few(unknown)}, which is not declared; add it")
        own = [containers[one] for one in needs["container"]]
        spare = {key: one for key, one in spare.items() if key not in needs["container"]}
        layout.units[name] = read_vm(name, node) if template.kind(node) == VM else read_pod(name, node, own)
        layout.units[name].count = node["properties"]["vdu_profile"]["min_number_of_instances"].count(1)
        with_volumes += [name] * bool(needs["virtual_storage"])
    for name, node in spare.items():
        node.settle()
        assume(node.file, f"the container {name} belongs to no VDU, and is not counted")
    hardware.tell_of_volumes(template.part.file, with_volumes)
    if any(unit.size for unit in layout.units.values()):
        assume(
            template.part.file,
            "took sizes as written, with MB and GB as decimal; a Nova flavor that a VDU names may be larger",
        )


def _read_networks(layout: Layout, template: Template) -> dict[str, Network]:
    networks, behind = template.networks("VnfVirtualLink"), defaultdict[str, list[str]](list)
    kinds = defaultdict[str, list[str]](list)
    for name, port in template.nodes_of("VduCp").items():
        needs = requirements(port, "virtual_binding", "virtual_link")
        for vdu in needs["virtual_binding"]:
            if vdu not in template.nodes:
                raise port["requirements"].fail(f"is bound to {vdu!r}, which is not declared; correct it")
            behind[name].append(vdu)
            kinds[vdu].append(port["properties"]["vnic_type"].text(""))
            for link in needs["virtual_link"]:
                networks[link].ends += [[vdu]] * ([vdu] not in networks[link].ends)
    for name, port in template.nodes_of("VnfExtCp").items():
        links = requirements(port, INNER_LINK)[INNER_LINK]
        behind[name] = [vdu for link in links for (vdu,) in networks[link].ends]
    for name, unit in layout.units.items():
        hardware.tell_of_ports(name, unit, kinds[name])
    layout.ports = {outer: behind[inner] for outer, inner in template.outer_ports().items()}
    layout.networks = list(networks.values())
    return networks


def _steps(template: Template, levels: dict[str, Part]) -> dict[str, dict[str, list[str]]]:
    """By level and scaling aspect: the deltas that lead up to it. A single delta stands for every step."""
    steps: dict[str, dict[str, list[str]]] = defaultdict(dict)
    scales = {level: entry["scale_info"] for level, entry in levels.items()}
    for policy in template.policies_of("ScalingAspects"):
        for name, aspect in policy["properties"]["aspects"].entries().items():
            deltas = [delta.text() for delta in aspect["step_deltas"].items()]
            for key in ("name", "max_scale_level"):
                aspect[key].settle()
            for level, scale in scales.items():
                count = min(scale[name]["scale_level"].count(0), MOST_STEPS)
                steps[level][name] = deltas * count if len(deltas) == 1 else deltas[:count]
    return steps


def _amounts(entry: Part) -> tuple[Part, Part]:
    """A policy's entry has the first for a VDU, or the second for a link."""
    return entry["number_of_instances"], entry["bitrate_requirements"]["root"]


def _apply_level(layout: Layout, networks: dict[str, Network], template: Template, selection: Selection) -> None:
    """A level states a number, or else its steps of scaling add to the initial one."""
    declared = [policy["properties"] for policy in template.policies_of("InstantiationLevels")]
    levels = {name: level for one in declared for name, level in one["levels"].entries().items()}
    default = declared[0]["default_level"].text("") if declared else ""
    level = selection.pick("level", template.part, list(levels), default)
    steps = _steps(template, levels)[level]

    def apply(policy: Part, number: Part, rate: Part, adds: bool = False) -> None:
        for name in template.targets(policy):
            if unit := layout.units.get(name):
                unit.count = unit.count * adds + number.count()
            elif name in networks:
                networks[name].mbps = networks[name].mbps * adds + rate.number(0) / 1e6

    for policy in template.policies_of("VduInitialDelta", "VirtualLinkBitrateInitialDelta"):
        apply(policy, *_amounts(policy["properties"]["initial_delta"]))
    for policy in template.policies_of("VduScalingAspectDeltas", "VirtualLinkBitrateScalingAspectDeltas"):
        deltas = {name: _amounts(one) for name, one in policy["properties"]["deltas"].entries().items()}
        for step in steps.get(policy["properties"]["aspect"].text(""), ()):
            if step in deltas:
                apply(policy, *deltas[step], adds=True)
    for policy in template.policies_of("VduInstantiationLevels", "VirtualLinkInstantiationLevels"):
        stated = {name: _amounts(one) for name, one in policy["properties"]["levels"].entries().items()}
        if level in stated:
            apply(policy, *stated[level])
        elif stated and not levels:
            leave_out(
                policy, "policy template", str(policy.path[-1]), "no levels are declared", "add InstantiationLevels"
            )


def _read_rules(layout: Layout, template: Template) -> None:
    """With one target a rule holds between its copies, and with several only between VMs of different targets."""
    stands_for = {name: [name] for name in layout.units}
    for name, chart in template.nodes_of(CHART).items():
        if vdus := [vdu for vdu in requirements(chart, "associatedVdu")["associatedVdu"] if vdu in layout.units]:
            stands_for[name] = vdus
        else:
            layout.charts.append((chart, name))
    for together, targets, scope in template.rules(stands_for):
        layout.rules.append(Rule(together, [stands_for[name] for name in targets], scope))
    parted = [rule for rule in layout.rules if not rule.together]
    among_themselves = {name for rule in parted if len(rule.groups) == 1 for name in rule.groups[0]}
    named = dict.fromkeys(name for rule in parted for group in rule.groups for name in group)
    if free := [name for name in named if layout.units[name].count > 1 and name not in among_themselves]:
        assume(
            template.part.file,
            f"an anti-affinity rule on several VDUs does not part the copies of {few(free)} from each other; "
            "add a rule with that VDU as its only target if it should",
        )


def read_vnf(template: Template, selection: Selection) -> Layout:
    layout = Layout(template.part)
    _read_units(layout, template)
    _apply_level(layout, _read_networks(layout, template), template, selection)
    _read_rules(layout, template)
    template.account_for_itself()
    return layout
