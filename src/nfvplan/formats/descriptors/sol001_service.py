"""ETSI SOL001 network service descriptors, and how the files of a package divide into VNFDs and NSDs."""

from collections import defaultdict
from functools import partial
from pathlib import Path

from nfvplan.formats.descriptors.layout import Layout, Rule
from nfvplan.formats.descriptors.selection import Selection
from nfvplan.formats.descriptors.service import Described, Member, Reference, Service
from nfvplan.formats.descriptors.sol001 import CHART, INNER_LINK, POD, VM, read_vnf
from nfvplan.formats.descriptors.tosca import Template, Types, requirements
from nfvplan.formats.parts import Part
from nfvplan.model.errors import few

_NUMBERS = ("VnfToInstantiationLevelMapping", "NsToInstantiationLevelMapping")
_NUMBERS_BY_SCALE = ("VnfToLevelMapping", "NsToLevelMapping")


def _stated(value: Part) -> str:
    """Empty for an input that is left open."""
    return value.text() if isinstance(value.data, str | int) else ""


def _members(template: Template) -> dict[str, Part]:
    """Without the node that stands for the service itself."""
    nodes = template.nodes_of("VNF", "NS")
    own = template.substitutes or "tosca.nodes.nfv.NS"
    return {
        name: node for name, node in nodes.items() if node["type"].text() != own or node["properties"]["ns_profile"]
    }


def _reference(template: Template, node: Part) -> Reference:
    ids = _stated(node["properties"]["descriptor_id"]), node["type"].text()
    return Reference(tuple(filter(None, ids)), template.kind(node) == "NS")


def _member(template: Template, node: Part) -> Member:
    reference, properties = _reference(template, node), node["properties"]
    profile = properties["ns_profile" if reference.is_service else "vnf_profile"]
    level = profile["ns_instantiation_level" if reference.is_service else "instantiation_level"]
    member = Member(reference, profile["min_number_of_instances"].count(1))
    member.fixed = {"flavour": _stated(profile["flavour_id"] or properties["flavour_id"]), "level": level.text("")}
    for port, names in requirements(node).items():
        for name in names:
            if name not in template.nodes:
                raise node["requirements"].fail(f"refers to {name!r}, which is not declared; correct it")
            if template.kind(template.nodes[name]) == "NsVirtualLink":
                member.links.setdefault(name, []).append(port)
    return member


def _apply_level(service: Service, template: Template, selection: Selection) -> None:
    declared = [policy["properties"] for policy in template.policies_of("NsInstantiationLevels")]
    levels = [name for one in declared for name in one["ns_levels"].entries()]
    default = declared[0]["default_level"].text(next(iter(levels), "")) if declared else ""
    level = selection.pick("level", template.part, levels, default)
    # The mappings by scale are meant for scaling, but some services give their levels in them.
    for policy in (*template.policies_of(*_NUMBERS_BY_SCALE), *template.policies_of(*_NUMBERS)):
        policy["properties"]["aspect"].settle()
        if number := policy["properties"]["number_of_instances"].apart()[level]:
            for name in (name for name in template.targets(policy) if name in service.members):
                service.members[name].count = number.count()
    for policy in template.policies_of("VirtualLinkToInstantiationLevelMapping"):
        if rate := policy["properties"]["bit_rate_requirements"].apart()[level]["root"]:
            for name in template.targets(policy):
                service.networks[name].mbps = rate.number() / 1e6


def _read_service(template: Template, selection: Selection) -> Service:
    members = {name: _member(template, node) for name, node in _members(template).items()}
    service = Service(template.part, members, template.networks("NsVirtualLink"))
    _apply_level(service, template, selection)
    for together, targets, scope in template.rules(members):
        service.rules.append(Rule(together, [[name] for name in targets], scope))
    access = {name: requirements(node, INNER_LINK)[INNER_LINK] for name, node in template.nodes_of("Sap").items()}
    service.ports = {outer: access.get(inner, [inner]) for outer, inner in template.outer_ports().items()}
    template.account()
    return service


def _has_units(template: Template) -> bool:
    return any(template.kind(node) in (VM, POD, CHART) for node in template.nodes.values())


def _is_service(template: Template) -> bool:
    """The top file of a descriptor with flavours has a single node too, which stands for the whole."""
    if _has_units(template) or not (members := list(_members(template).values())):
        return False
    return (
        template.types.kind(template.substitutes) == "NS"
        or any(template.kind(node) in ("NsVirtualLink", "Sap") for node in template.nodes.values())
        or len(template.nodes_of("VNF", "NS")) > 1
        or any(members[0]["properties"][key] for key in ("vnf_profile", "ns_profile"))
    )


def _read(flavours: list[Template], top: Template, selection: Selection) -> Layout | Service:
    if not flavours:
        types = few(dict.fromkeys(node["type"].text() for node in top.nodes.values()))
        raise top.document.fail(
            f"has no VDU of SOL001, nor has any file that it imports{f' (its nodes are {types})' * bool(types)}; "
            "name the whole package"
        )
    by_name = {template.flavour: template for template in flavours}
    if len(by_name) < len(flavours):
        raise top.document.fail("imports two flavours with the same flavour_id; give each its own")
    # A flavour whose file does not name it answers to its type's default.
    if len(flavours) == 1 and selection.fixed.get("flavour") == flavours[0].own_property("flavour_id"):
        selection.fixed = selection.fixed | {"flavour": flavours[0].flavour}
    chosen = by_name[selection.pick("flavour", top.document, list(by_name))]
    return (read_vnf if _has_units(chosen) else _read_service)(Template(chosen.document, chosen.types), selection)


def _described(name: str, flavours: list[Template], top: Template) -> Described:
    services = [template for template in flavours if _is_service(template)]
    ids = {one for template in flavours for one in (template.substitutes, template.own_property("descriptor_id"))}
    for template in {top, *flavours}.difference(services):
        for node in template.nodes_of("VNF", "NS").values():
            ids.update(_reference(template, node).ids)
    references = [_reference(template, node) for template in services for node in _members(template).values()]
    return Described(name, ids - {""}, top.document, partial(_read, flavours, top), bool(services), references)


def describe_package(path: Path, documents: list[Part]) -> list[Described]:
    """What the first file describes. If that is a service, then also the members that it imports."""
    types = Types(documents)
    top, *imported = templates = [Template(document, types) for document in documents]
    inner = _members(top) if _is_service(top) else {}
    own = {key: node for key, node in top.nodes_of("VNF", "NS").items() if key not in inner}
    written = top.part["node_templates"]  # without the defaults of its types
    names = (
        written[key]["properties"]["name" if top.kind(node) == "NS" else "product_name"] for key, node in own.items()
    )
    name = next(filter(None, map(_stated, names)), Path(path.name.removesuffix(".gz")).stem)
    for template in (one for one in templates if not _has_units(one) and not _is_service(one)):
        template.account_for_itself()
    if not any(map(_is_service, templates)):
        return [_described(name, list(filter(_has_units, templates)), top)]
    by_type = defaultdict[str, list[Template]](list)
    for template in (one for one in imported if _has_units(one) or _is_service(one)):
        stands_for = [node["type"].text() for node in template.nodes_of("VNF").values() if _has_units(template)]
        by_type[template.substitutes or next(iter(stands_for), template.part.file)].append(template)
    flavours = (
        [top] if _is_service(top) else [one for node in own.values() for one in by_type.pop(node["type"].text(), [])]
    )
    members = [_described(kind, group, group[0]) for kind, group in by_type.items()]
    for member in members:
        member.only_as_member = True
    return [_described(name, flavours, top), *members]
