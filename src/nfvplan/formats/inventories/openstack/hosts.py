"""The hosts of a region that can take VMs, from what Placement and Nova each say of them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from nfvplan.formats.inventories.openstack.providers import Stock, Tree, warn_of_unlike_devices
from nfvplan.formats.inventories.openstack.replies import Region
from nfvplan.formats.parts import Part
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

DISABLED = "COMPUTE_STATUS_DISABLED"
DEFAULT_ZONE = "nova"
_FIGURES = {"VCPU": "vcpus", "MEMORY_MB": "memory_mb", "DISK_GB": "local_gb"}


@dataclass
class Node:
    tree: Tree
    keys: dict[str, Any]  # of the host, other than its name, site and resources


def _add_novas_figures(tree: Tree, hypervisor: Part) -> None:
    if not hypervisor["vcpus"]:
        raise hypervisor.fail(
            "has no capacity, as from microversion 2.88 on or without --long; give Placement's inventories and usages "
            "too, from 'openstack resource provider list' and 'openstack resource provider inventory list UUID'"
        )
    for kind, key in _FIGURES.items():
        if kind != "DISK_GB" or hypervisor[key]:
            free = max(0.0, hypervisor[key].number() - hypervisor[f"{key}_used"].number())
            tree.stocks[kind].append(Stock(free, free, 1, 1, frozenset()))


def _service_of(region: Region, name: str) -> str | None:
    """The client's list does not say, but a service is often named as its hypervisor without the domain."""
    if hypervisor := region.hypervisors.get(name):
        stated = hypervisor["service"]["host"].text(hypervisor["service_host"].text(""))
        if stated:
            return stated
    names = (name, name.partition(".")[0])
    return next((one for one in names if one in region.services or one in region.tags), None)


def _why_left_out(region: Region, tree: Tree, service: str) -> str | None:
    works = region.services.get(service, True) and DISABLED not in (tree.traits or ())
    if hypervisor := region.hypervisors.get(tree.name):
        health = hypervisor["state"].text("up").lower(), hypervisor["status"].text("enabled").lower()
        works = works and health == ("up", "enabled")
        if hypervisor["hypervisor_type"].text("").lower() == "ironic":
            return "bare metal, which takes no VMs"
    if not works:
        return "down or disabled"
    return "without cores, and so no host" if tree.has_inventories and not tree.has_cores else None


def _note_gaps(region: Region, from_nova: list[Tree]) -> None:
    pages = [reply for reply in region.replies if reply["hypervisors"]]
    if pages and all(any(link["rel"].text() == "next" for link in page["hypervisors_links"].items()) for page in pages):
        assume(pages[-1].file, "is one page of several, so hosts may be missing; save the next pages too")
    for file in dict.fromkeys(region.hypervisors[tree.name].file for tree in from_nova):
        assume(file, "Nova gives no overcommit ratios, so they are taken as 1; Placement's inventories have them")
    if diskless := [tree.name for tree in from_nova if "DISK_GB" not in tree.stocks]:
        assume(region.name, f"no disk is listed for {few(diskless)}; Placement's inventories have it")
    if not region.services and not region.stated["traits"]:
        for file in dict.fromkeys(one.file for one in region.hypervisors.values() if not one["status"]):
            assume(file, "does not say which hosts are disabled; give 'openstack compute service list' too")


def nodes_of(region: Region, trees: dict[str, Tree]) -> list[Node]:
    nodes, from_nova, left_out = [], [], defaultdict[str, list[str]](list)
    unknown, unnamed, served = [], [], set()
    for name in dict.fromkeys([*trees, *region.hypervisors]):
        tree = trees.get(name) or Tree(name, has_all_traits=False)
        served.add(service := (stated := _service_of(region, name)) or name)
        if reason := _why_left_out(region, tree, service):
            left_out[reason].append(name)
            continue
        if not tree.has_inventories:
            if name not in region.hypervisors:
                unknown.append(name)
                continue
            _add_novas_figures(tree, region.hypervisors[name])
            from_nova.append(tree)
        unnamed += [name] if stated is None and "." in name else []
        keys = {
            "vim": region.name,
            "zone": region.zones.get(service, DEFAULT_ZONE),
            "tags": list(dict.fromkeys([*region.tags.get(service, ()), *sorted(tree.traits or ())])),
            "round_up": True,
        }
        keys |= {"lists_traits": True} if tree.has_all_traits else {}
        nodes.append(Node(tree, keys | ({"compute_host": service} if service != name else {})))
    for reason, names in left_out.items():
        assume(region.name, f"left out what is {reason}: {few(names, 20)}")
    if unknown := sorted({*unknown, *(region.zones.keys() - served)}):
        assume(
            region.name, f"found no capacity for {few(unknown)}; give Nova's hypervisors, or Placement's inventories"
        )
    if unnamed:
        assume(
            region.name, f"took the compute services of {few(unnamed)} to be named with the domain, as the hosts are"
        )
    _note_gaps(region, from_nova)
    warn_of_unlike_devices(region, [node.tree for node in nodes])
    return nodes
