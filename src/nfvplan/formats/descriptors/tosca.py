"""TOSCA's own machinery: derived types and their defaults, inputs, requirements, groups and policies."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from nfvplan.formats.descriptors import bearing
from nfvplan.formats.descriptors.layout import Network, leave_out, scope_of, tell_of_jitter
from nfvplan.formats.parts import Part
from nfvplan.formats.tables.numbers import spelt_unit
from nfvplan.model.errors import few
from nfvplan.model.units import TIME, Dimension

_OF_VNFS = {"product_name", "vnf_profile", "vnfm_info", "flavour_id", "flavour_description"}


def quantity(part: Part, dimension: Dimension, example: str) -> float:
    """TOSCA demands a unit, in any case of letters."""
    number = part.text().rstrip("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
    unit = part.text().removeprefix(number)
    try:
        if not unit:
            raise ValueError(f"{part.text()} has no unit; write it like {example}")
        return dimension.parse(number + spelt_unit(unit, dimension))
    except ValueError as error:
        raise part.fail(str(error)) from None


def _merged(base: Any, own: Any) -> Any:
    if isinstance(base, dict) and isinstance(own, dict):
        return base | {key: _merged(base.get(key), value) for key, value in own.items()}
    return base if own is None else own


def _defaults(holder: Part) -> dict[str, Any]:
    """A type defines each property, with or without a default, or just gives it a value."""
    declared = holder["properties"].data if isinstance(holder.data, dict) else None
    values = {
        key: one.get("default", one.get("value"))
        if isinstance(one, dict) and one.keys() & {"type", "default", "value", "required", "constraints"}
        else one
        for key, one in (declared if isinstance(declared, dict) else {}).items()
    }
    return {"properties": {key: value for key, value in values.items() if value is not None}}


def _with_inputs(data: Any, inputs: dict[str, Any]) -> Any:
    if isinstance(data, list):
        return [_with_inputs(item, inputs) for item in data]
    if not isinstance(data, dict):
        return data
    if len(data) == 1 and isinstance(name := data.get("get_input"), str) and name in inputs:
        return inputs[name]
    return {key: _with_inputs(value, inputs) for key, value in data.items()}


class Types:
    def __init__(self, documents: list[Part]) -> None:
        sections = (document[key] for document in documents for key in ("node_types", "policy_types"))
        self.declared = {name: entry for section in sections for name, entry in section.entries().items()}

    def lineage(self, name: str) -> list[str]:
        """A type, and those that it derives from."""
        names = [name]
        while names[-1] in self.declared and (parent := self.declared[names[-1]]["derived_from"].text("")):
            if parent in names:
                raise self.declared[name].fail("derives from itself; correct its derived_from")
            names.append(parent)
        return names

    def kind(self, name: str) -> str:
        """The nearest of ETSI's types that it derives from, without its prefix. Empty if there is none."""
        kinds = (ancestor.partition(".nfv.")[2] for ancestor in self.lineage(name))
        return next((kind for kind in kinds if kind in bearing.SOL001_TYPES), "")

    def completed(self, entry: Part) -> Any:
        """A node or policy with the defaults of its types."""
        data = entry.data
        for name in self.lineage(entry["type"].text()):
            if declared := self.declared.get(name):
                capabilities = {key: _defaults(one) for key, one in declared["capabilities"].entries().items()}
                data = _merged(_defaults(declared) | {"capabilities": capabilities}, data)
        return data


class Template:
    """A file's topology, with its defaults and inputs filled in. Each has its own account of what was read."""

    def __init__(self, document: Part, types: Types) -> None:
        document.refuse_strays("node_templates", "policies", "groups")
        self.document, self.types = document, types
        self.part = document["topology_template"].apart()
        self.part["node_templates"].refuse_strays("policies", "groups")
        declared = self.part["inputs"].data if isinstance(self.part["inputs"].data, dict) else {}
        inputs = {key: one["default"] for key, one in declared.items() if isinstance(one, dict) and "default" in one}

        def filled(entry: Part) -> Part:
            return replace(entry.apart(), data=_with_inputs(types.completed(entry), inputs))

        self.nodes = {name: filled(node) for name, node in self.part["node_templates"].entries().items()}
        listed = self.part["policies"]
        holders = [listed] if isinstance(listed.data, dict) else listed.items()
        self.policies = [(name, filled(one)) for holder in holders for name, one in holder.entries().items()]
        self.mappings = self.part["substitution_mappings"]
        self.substitutes = self.mappings["node_type"].text("")
        self._asked: set[str] = set()

    def kind(self, entry: Part) -> str:
        """A vendor's type that is not declared here still shows itself as a VNF by its use or its properties."""
        name, properties = entry["type"].text(), entry["properties"].data
        is_vnf = name == self.substitutes or (isinstance(properties, dict) and not _OF_VNFS.isdisjoint(properties))
        return self.types.kind(name) or "VNF" * is_vnf

    def nodes_of(self, *kinds: str) -> dict[str, Part]:
        self._asked.update(kinds)
        return {name: node for name, node in self.nodes.items() if self.kind(node) in kinds}

    def policies_of(self, *kinds: str) -> list[Part]:
        self._asked.update(kinds)
        return [policy for _, policy in self.policies if self.kind(policy) in kinds]

    def own_property(self, key: str) -> str:
        """Of the VNF or service that the template stands for."""
        holders = [node for node in self.nodes.values() if node["type"].text() == self.substitutes]
        if self.substitutes in self.types.declared:
            holders.append(Part(self.part.document, _defaults(self.types.declared[self.substitutes]), touched={}))
        values = (holder["properties"][key] for holder in (self.mappings, *holders))
        return next((value.text() for value in values if isinstance(value.data, str | int)), "")

    @property
    def flavour(self) -> str:
        mapped = self.mappings["properties"]["flavour_id"]
        for entry in self.mappings["substitution_filter"]["properties"].items():
            if isinstance(entry["flavour_id"].data, dict):
                mapped = entry["flavour_id"]["equal"]
        return mapped.text() if isinstance(mapped.data, str | int) else Path(self.part.file).stem

    def outer_ports(self) -> dict[str, str]:
        """By the name that a service connects: the node that it stands for."""
        mapped = self.mappings["requirements"].data
        pairs = mapped.items() if isinstance(mapped, dict) else ()
        return {name: str(value[0]) for name, value in pairs if isinstance(value, list) and value}

    def targets(self, policy: Part) -> list[str]:
        """With the members of groups."""
        policy["properties"].refuse_strays("targets")
        groups = {
            name: [member.text() for member in group["members"].items()]
            for name, group in self.part["groups"].entries().items()
        }
        names = [name for target in policy["targets"].items() for name in groups.get(target.text(), [target.text()])]
        if (unknown := [name for name in names if name not in self.nodes]) or not names:
            raise policy["targets"].fail(
                f"names no node or group of this flavour{': ' * bool(unknown)}{few(unknown)}; correct it"
            )
        return list(dict.fromkeys(names))

    def rules(self, placed: Collection[str]) -> Iterator[tuple[bool, list[str], str]]:
        """Each as whether it keeps together, its targets among those that are `placed`, and its scope."""
        for policy in self.policies_of("AffinityRule", "AntiAffinityRule", "NsAffinityRule", "NsAntiAffinityRule"):
            targets, scope = self.targets(policy), scope_of(policy["properties"]["scope"])
            if others := [name for name in targets if name not in placed]:
                cause = f"{few(others)} is not placed, and a rule holds only between VMs"
                leave_out(policy, "rule", str(policy.path[-1]), cause, "check the plan for it")
            if scope and (targets := [name for name in targets if name in placed]):
                yield "Anti" not in self.kind(policy), targets, scope

    def networks(self, kind: str) -> dict[str, Network]:
        networks = defaultdict[str, Network](Network)
        for name, node in self.nodes_of(kind).items():
            profile = node["properties"]["vl_profile"]
            qos = profile["qos"]
            networks[name].mbps = profile["min_bitrate_requirements"]["root"].number(0) / 1e6
            networks[name].max_latency = quantity(qos["latency"], TIME, "2 ms") if qos["latency"] else None
            tell_of_jitter(qos["packet_delay_variation"], qos["packet_loss_ratio"])
        return networks

    def account_for_itself(self) -> None:
        """For a template without members. Its VNF or NS node is the whole, which is connected only from outside."""
        for node in self.nodes_of("VNF", "NS").values():
            node["requirements"].settle()
        self.account()

    def account(self) -> None:
        """Once it is read: hands in the nodes and policies of other types, and the keys that nobody asked for."""
        for noun, entries in (("node", list(self.nodes.items())), ("policy template", self.policies)):
            for name, entry in entries:
                if (kind := self.kind(entry)) in self._asked or kind in bearing.SOL001_PORTS:
                    entry.account_for_keys(bearing.SOL001)
                elif kind not in bearing.SOL001_IDLE_TYPES:
                    leave_out(entry, noun, name, f"the type {entry['type'].text()} is not one that is planned")
        for group in self.part["groups"].entries().values():
            group["members"].settle()
        for part in (self.part, self.document):
            part.account_for_keys(bearing.SOL001)


def requirements(node: Part, *keys: str) -> dict[str, list[str]]:
    """By requirement, the nodes that meet it. Without `keys`, all are read."""
    needs, listed = defaultdict[str, list[str]](list), node["requirements"]
    for holder in [listed] if isinstance(listed.data, dict) else listed.items():
        for key in keys or holder.entries():
            value = holder[key]
            if name := (value["node"] if isinstance(value.data, dict) else value).text(""):
                needs[key].append(name)
    return needs
