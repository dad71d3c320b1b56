"""A plan as a Heat template, or as Nova's requests."""

import json
from typing import Any

import yaml

from nfvplan.export.flavors import allocation, flavors_of, in_order
from nfvplan.export.machines import Machine, SafeNames
from nfvplan.model.errors import InputError
from nfvplan.model.remarks import assume

Row = dict[str, Any]


def _flavor_name(names: SafeNames, flavor: Row) -> str:
    return names(
        "nfvplan",
        f"{flavor['vcpus']}c",
        f"{flavor['ram']}m",
        f"{flavor['disk']}g",
        *flavor.get("extra_specs", {}).items(),
    )


def _host_and_node(machine: Machine) -> dict[str, str]:
    node = machine.host.hypervisor or machine.host.name
    return {"host": machine.host.compute_host or node, "hypervisor_hostname": node}


def _forced_place(machine: Machine) -> str:
    parts = [machine.host.stated_zone or "nova", *_host_and_node(machine).values()]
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
    machines, before = in_order(machines), dict[str, str]()
    for machine, flavor in zip(machines, flavors_of(machines, "heat"), strict=True):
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
        if machine.host.devices:  # Heat would else create them all at once
            resources[name] |= {"depends_on": before[machine.host.name]} if machine.host.name in before else {}
            before[machine.host.name] = name
    if any(machine.is_pinned for machine in machines):
        assume("heat", "hosts are forced through availability_zone, which needs an admin and skips Nova's filters")
    return str(yaml.safe_dump(json.loads(json.dumps(template)), sort_keys=False, allow_unicode=True))


def nova_text(machines: list[Machine]) -> str:
    names, flavors, servers = SafeNames(), {}, []
    machines = in_order(machines)
    for machine, flavor in zip(machines, flavors_of(machines, "nova"), strict=True):
        reference = _flavor_name(names, flavor)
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
        server |= _host_and_node(machine) if machine.is_pinned else {}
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
