"""A plan as a Heat template, or as Nova's requests."""

import json
import math
from typing import Any

import yaml

from nfvplan.export.machines import Machine, SafeNames
from nfvplan.formats.inventories.openstack import CLASSES
from nfvplan.model.errors import InputError, few
from nfvplan.model.remarks import assume

Row = dict[str, Any]
_CLASS_OF = {resource: (kind, units) for kind, (resource, units) in CLASSES.items()}


def allocation(machine: Machine) -> dict[str, int]:
    """In Placement's classes and whole units."""
    classes = {name: _CLASS_OF.get(name, (name.upper(), 1)) for name in machine.resources}
    return {kind: math.ceil(machine.resources[name] * units - 1e-9) for name, (kind, units) in classes.items()}


def _flavors(machines: list[Machine], target: str) -> list[Row]:
    """One for each machine."""
    if rounded := {
        one.function for one in machines if one.resources.get("cpu", 1) % 1 or not {"memory"} < one.resources.keys()
    }:
        assume(
            target,
            f"a flavor has whole cores and some memory, so those of {few(sorted(rounded))} are larger than planned",
        )
    flavors, unknown = [], set()
    for machine in machines:
        amounts = allocation(machine)
        pinned, shared = amounts.pop("PCPU", 0), amounts.pop("VCPU", 0)
        flavor: Row = {
            "vcpus": max(1, pinned + shared),
            "ram": amounts.pop("MEMORY_MB", 1),
            "disk": amounts.pop("DISK_GB", 0),
        }
        specs = {
            f"resources:{kind}": str(count)
            for kind, count in amounts.items()
            if kind.startswith("CUSTOM_") or kind == "VGPU"
        }
        unknown |= {kind.lower() for kind in amounts if f"resources:{kind}" not in specs}
        if pinned:
            specs |= (
                {"hw:cpu_policy": "mixed", "hw:cpu_dedicated_mask": f"0-{pinned - 1}"}
                if shared
                else {"hw:cpu_policy": "dedicated"}
            )
        flavors.append(flavor | ({"extra_specs": specs} if specs else {}))
    if unknown:
        assume(target, f"a flavor cannot express {few(sorted(unknown))}")
    if loose := {machine.host.site for machine in machines if not machine.is_pinned}:
        assume(target, f"no hosts are listed at {few(sorted(loose))}, so Nova chooses them there")
    return flavors


def _flavor_name(names: SafeNames, flavor: Row) -> str:
    return names(
        "nfvplan",
        f"{flavor['vcpus']}c",
        f"{flavor['ram']}m",
        f"{flavor['disk']}g",
        *flavor.get("extra_specs", {}).items(),
    )


def _forced_place(machine: Machine) -> str:
    parts = [
        machine.host.zone if machine.host.zone != machine.host.site else "nova",
        machine.host.compute_host or machine.host.name,
        machine.host.name,
    ]
    if any(":" in part for part in parts):
        raise InputError(
            f"Heat cannot name the host {machine.host.name!r}, as a colon divides zone, host and node; export to nova"
        )
    return ":".join(parts)


def heat_text(machines: list[Machine]) -> str:
    names, clouds = SafeNames(), list(dict.fromkeys(machine.cloud for machine in machines))
    template: Row = {"heat_template_version": "2018-08-31", "description": "Made by nfvplan."}
    parameters: Row = {"network": {"type": "string"}}
    template["parameters"] = parameters
    if len(clouds) > 1:
        assume(
            "heat", "the plan spans several clouds; create the stack in each, with its name as the parameter 'cloud'"
        )
        parameters["cloud"] = {"type": "string", "constraints": [{"allowed_values": clouds}]}
        template["conditions"] = {names("in", cloud): {"equals": [{"get_param": "cloud"}, cloud]} for cloud in clouds}
    resources = template["resources"] = {}
    for machine, flavor in zip(machines, _flavors(machines, "heat"), strict=True):
        name, image = (
            names(machine.owner, f"{machine.index}", machine.component),
            names("image", machine.function, machine.component),
        )
        parameters[image] = {"type": "string"}
        resources[_flavor_name(names, flavor)] = {"type": "OS::Nova::Flavor", "properties": flavor}
        properties = {
            "name": name,
            "flavor": {"get_resource": _flavor_name(names, flavor)},
            "image": {"get_param": image},
        }
        placement = {"availability_zone": _forced_place(machine)} if machine.is_pinned else {}
        resources[name] = {
            "type": "OS::Nova::Server",
            "properties": properties | {"networks": [{"network": {"get_param": "network"}}]} | placement,
        }
        resources[name] |= {"condition": names("in", machine.cloud)} if len(clouds) > 1 else {}
    if any(machine.is_pinned for machine in machines):
        assume("heat", "hosts are forced through availability_zone, which needs an admin and skips Nova's filters")
    return str(yaml.safe_dump(json.loads(json.dumps(template)), sort_keys=False, allow_unicode=True))


def nova_text(machines: list[Machine]) -> str:
    names, flavors, servers = SafeNames(), {}, []
    for machine, flavor in zip(machines, _flavors(machines, "nova"), strict=True):
        reference, host = _flavor_name(names, flavor), machine.host
        sizes = {key: value for key, value in flavor.items() if key != "extra_specs"}
        flavors[reference] = {
            "flavor": {"id": reference, "name": reference, **sizes},
            "extra_specs": flavor.get("extra_specs", {}),
        }
        server = {
            "name": names(machine.owner, f"{machine.index}", machine.component),
            "flavorRef": reference,
            "imageRef": "",
            "networks": "auto",
        }
        server |= (
            {"host": host.compute_host or host.name, "hypervisor_hostname": host.name} if machine.is_pinned else {}
        )
        servers.append({"cloud": machine.cloud, "body": {"server": server}, "allocation": allocation(machine)})
    assume("nova", "fill in each imageRef, and post the bodies as an admin with microversion 2.74 or later")
    return (
        json.dumps(
            {"microversion": "2.74", "flavors": list(flavors.values()), "servers": servers},
            indent=2,
            ensure_ascii=False,
        )
        + "\n"
    )
