"""A plan as the arguments of `osm ns-create`: one network service for each instance."""

from collections import defaultdict

import yaml

from nfvplan.export.machines import Machine, SafeNames
from nfvplan.model.errors import InputError, few
from nfvplan.model.functions import Function, OsmService
from nfvplan.model.remarks import assume

SOLE_MEMBER = "1"  # the index that a VNF is given when no NSD is known


def _member_of(machine: Machine) -> str | None:
    """None for a VM of the service that OSM does not start."""
    service = machine.blueprint.function.osm
    if service and service.members is not None:
        return next((index for index, own in service.members.items() if machine.component.startswith(f"{own}/")), None)
    return machine.component.partition("/")[0] if "/" in machine.component else SOLE_MEMBER


def _nsd_name(function: Function) -> str:
    return (function.osm or OsmService()).nsd_name or function.name


def _tell_differences(functions: list[Function]) -> None:
    if unknown := [function.name for function in functions if not (function.osm and function.osm.nsd_name)]:
        assume(
            "osm",
            f"no NSD of OSM's is known for {few(unknown)}, so nsd_name and member-vnf-index are guesses; "
            "correct them, or convert the NSD with its VNFDs",
        )
    for function in functions:
        if function.osm and function.osm.starts:
            numbers = few((f"{count} of {name}" for name, count in function.osm.starts.items()), 12)
            assume(
                "osm",
                f"OSM starts {numbers}, which is not what was planned for {function.name} and may not fit: it takes "
                "the first flavour and the first level of each descriptor, each member once, and no nested service; "
                "put the planned ones first in the descriptors, or plan what it starts",
            )


def config_text(machines: list[Machine]) -> str:
    names, services = SafeNames(), defaultdict[tuple[str, int, str], dict[str, str]](dict)
    for machine in machines:
        if (member := _member_of(machine)) is None:
            continue
        members = services[machine.owner, machine.index, _nsd_name(machine.blueprint.function)]
        if members.setdefault(member, machine.cloud) != machine.cloud:
            message = f"OSM puts a VNF whole on one VIM, but {machine.owner}[{machine.index}] spans two"
            raise InputError(
                f"{message}; give {machine.function} the rule {{affinity: all, scope: site}}, and solve again"
            )
    _tell_differences(list({machine.function: machine.blueprint.function for machine in machines}.values()))
    if any(machine.is_pinned for machine in machines):
        assume("osm", "cannot express hosts, only VIMs; export to nova or heat to keep them")
    documents = [
        {"ns_name": names(owner, f"{index}"), "nsd_name": nsd, "vim_account": next(iter(members.values()))}
        | {"config": {"vnf": [{"member-vnf-index": member, "vim_account": vim} for member, vim in members.items()]}}
        for (owner, index, nsd), members in services.items()
    ]
    return str(yaml.safe_dump_all(documents, sort_keys=False, allow_unicode=True))
