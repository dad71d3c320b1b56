"""A plan as the arguments of `osm ns-create`: one network service for each instance."""

from collections import defaultdict

import yaml

from nfvplan.export.machines import Machine, SafeNames
from nfvplan.model.errors import InputError
from nfvplan.model.remarks import assume


def config_text(machines: list[Machine]) -> str:
    names, services = SafeNames(), defaultdict[tuple[str, int, str], dict[str, str]](dict)
    for machine in machines:
        # The components of a service read from an NSD are named MEMBER/VDU.
        member = machine.component.partition("/")[0] if "/" in machine.component else "1"
        if services[machine.owner, machine.index, machine.function].setdefault(member, machine.cloud) != machine.cloud:
            message = f"OSM puts a VNF whole on one VIM, but {machine.owner}[{machine.index}] spans two"
            raise InputError(
                f"{message}; give {machine.function} the rule {{affinity: all, scope: site}}, and solve again"
            )
    if any(machine.is_pinned for machine in machines):
        assume("osm", "cannot express hosts, only VIMs; export to nova or heat to keep them")
    documents = [
        {"ns_name": names(owner, f"{index}"), "nsd_name": function, "vim_account": next(iter(members.values()))}
        | {"config": {"vnf": [{"member-vnf-index": member, "vim_account": vim} for member, vim in members.items()]}}
        for (owner, index, function), members in services.items()
    ]
    return str(yaml.safe_dump_all(documents, sort_keys=False, allow_unicode=True))
