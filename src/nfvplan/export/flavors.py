"""The flavor of each VM, and whether the flavors still fit the plan's hosts."""

from collections import defaultdict
from typing import Any

from nfvplan.checker.devices import can_pack
from nfvplan.export.machines import Machine
from nfvplan.model import flavors
from nfvplan.model.devices import are_nested, is_multiple
from nfvplan.model.errors import InputError, few
from nfvplan.model.plan import TOLERANCE
from nfvplan.model.remarks import assume, warn

Row = dict[str, Any]
# Settings by which Nova's filters choose among hosts, on facts that a plan does not have.
_UNPLANNED = ("hw:numa_", "hw:mem_page_size", "pci_passthrough:", "aggregate_instance_extra_specs:", "capabilities:")


def _size(machine: Machine) -> dict[str, float]:
    return machine.resources | {name: amount for name, amount in machine.from_quota.items() if flavors.class_of(name)}


def allocation(machine: Machine) -> dict[str, int]:
    """In Placement's classes and whole units."""
    return flavors.allocation(_size(machine), machine.extra_specs)


def _taken(machine: Machine) -> dict[str, float]:
    offered = flavors.classes_among({*(machine.host.capacity or ()), *machine.quota})
    return flavors.rounded(_size(machine), machine.extra_specs, offered)


def _from_shared_providers(machine: Machine, amounts: dict[str, int]) -> dict[str, str]:
    """Given a host, Nova looks for a flavor's resources only in that host's tree, unless they are in a named group."""
    shared = flavors.classes_among(set(machine.quota)).keys() - {"VCPU", "PCPU", "MEMORY_MB"}
    kinds = sorted(shared & amounts.keys()) if machine.is_pinned else []
    specs = {f"resources_shared{n + 1}:{kind}": str(amounts[kind]) for n, kind in enumerate(kinds)}
    return specs | ({"group_policy": "none"} if specs else {})


def _flavor(machine: Machine) -> Row:
    stated = machine.extra_specs
    amounts, asked = flavors.flavor_amounts(_size(machine), stated), flavors.requested(stated)
    apart = _from_shared_providers(machine, {kind: count for kind, count in amounts.items() if kind not in asked})
    pinned, shared = amounts.pop("PCPU", 0), amounts.pop("VCPU", 0)
    flavor: Row = {"vcpus": pinned + shared, "ram": amounts.pop("MEMORY_MB"), "disk": amounts.pop("DISK_GB", 0)}
    covered = {*asked, *flavors.requested(apart)}
    specs = {f"resources:{kind}": str(count) for kind, count in amounts.items() if kind not in covered} | apart
    if pinned and "PCPU" not in asked:
        specs["hw:cpu_policy"] = policy = "mixed" if shared else "dedicated"
        if stated.get("hw:cpu_policy", policy) != policy:
            raise InputError(
                f"{machine.function}: {machine.component} has {pinned} pinned and {shared} other cores, "
                f"but its hw:cpu_policy is {stated['hw:cpu_policy']}; make that {policy}, or leave it out"
            )
        if shared and "hw:cpu_realtime_mask" not in stated:
            specs["hw:cpu_dedicated_mask"] = f"0-{pinned - 1}"
    return flavor | ({"extra_specs": specs | stated} if specs or stated else {})


def _misfits(machines: list[Machine], sizes: list[dict[str, float]]) -> list[tuple[str, str, list[Machine]]]:
    """Each limit that the flavors break, with its resource and the machines that count toward it."""
    found, drawn = [], defaultdict[tuple[str, str], list[tuple[Machine, float]]](list)
    for machine, size in zip(machines, sizes, strict=True):
        host = machine.host
        for name, amount in size.items():
            drawn[f"the site {host.site}" if name in machine.quota else host.name, name].append((machine, amount))
            least, most = host.min_vm.get(name, 0), host.max_vm.get(name, amount)
            in_range = least * (1 - TOLERANCE) <= amount <= most * (1 + TOLERANCE)
            if amount and not (in_range and is_multiple(amount, host.vm_step.get(name, amount))):
                found.append((f"{host.name} takes no VM with {amount:g} of {name}", name, [machine]))
    for (place, name), takers in drawn.items():
        users, amounts = [machine for machine, _ in takers], [amount for _, amount in takers]
        host = users[0].host
        limit = users[0].quota.get(name, None if host.capacity is None else host.capacity.get(name, 0))
        if limit is not None and sum(amounts) > limit * (1 + TOLERANCE):
            found.append((f"{place} would need {sum(amounts):g} of {name}, and has {limit:g}", name, users))
        elif name in host.devices and not can_pack(amounts, host.devices[name]):
            found.append((f"the devices of {place} cannot hold their {name}", name, users))
    return found


def _require_fit(machines: list[Machine], sizes: list[dict[str, float]], target: str) -> None:
    for cause, name, users in _misfits(machines, sizes):
        if by_traffic := {one.function for one in users if name in one.blueprint.function.resources_per_mbps}:
            remedy = f"give {few(sorted(by_traffic))} whole 'resources' and a 'throughput', not 'resources_per_mbps'"
        else:
            changes = {
                f"{one.component} {name}: {amount:.10g}"
                for one in users
                if (amount := _taken(one)[name]) != _size(one).get(name, 0)
            }
            remedy = f"give the VMs their flavors' sizes ({few(sorted(changes))})"
            remedy += " or every host 'round_up: true'" if users[0].is_pinned else ""
        message = f"with sizes rounded up to flavors, {cause}; {remedy}, and plan again"
        if users[0].is_pinned or not by_traffic:
            raise InputError(f"{target}: {message}")
        warn(target, message)  # such a plan only sizes the site, and promises no host


def _note_devices(machines: list[Machine], sizes: list[dict[str, float]], target: str) -> None:
    amounts = defaultdict[tuple[str, str], set[float]](set)
    for machine, size in zip(machines, sizes, strict=True):
        for name in machine.host.devices.keys() & size.keys():
            amounts[machine.host.name, name].add(size[name])
    if mixed := {host for (host, _), found in amounts.items() if len(found) > 1}:
        assume(target, f"Nova chooses the devices, so create the servers on {few(sorted(mixed))} in the order given")
    if unsure := {host for (host, _), found in amounts.items() if not are_nested(found)}:
        assume(target, f"on {few(sorted(unsure))}, Nova's choice of a device may leave no room for a later server")


def in_order(machines: list[Machine]) -> list[Machine]:
    """Those that take most of a device come first, as small ones could else leave no device with room."""
    if not (divided := sorted({name for machine in machines for name in machine.host.devices})):
        return machines
    return sorted(machines, key=lambda machine: [-_taken(machine).get(name, 0) for name in divided])


def flavors_of(machines: list[Machine], target: str) -> list[Row]:
    """One for each machine. Refuses a plan whose hosts would not hold them."""
    made, sizes = list(map(_flavor, machines)), list(map(_taken, machines))
    _require_fit(machines, sizes, target)
    _note_devices(machines, sizes, target)
    if larger := {one.function for one, size in zip(machines, sizes, strict=True) if size != _size(one)}:
        assume(target, f"a flavor has whole cores, MiB and GiB, so the sizes of {few(sorted(larger))} are rounded up")
    if as_cpu := {
        one.function
        for one, size in zip(machines, sizes, strict=True)
        if "PCPU" in allocation(one) and "pcpu" not in size
    }:
        assume(target, f"the pinned cores of {few(sorted(as_cpu))} were planned as cpu, as their hosts list no pcpu")
    if unknown := {name for one in machines for name in one.resources if not flavors.class_of(name)}:
        assume(target, f"a flavor cannot express {few(sorted(unknown))}")
    if unplanned := {key for one in machines for key in one.extra_specs if key.startswith(_UNPLANNED)}:
        assume(target, f"the plan does not know which hosts can honour {few(sorted(unplanned))}, so Nova may refuse")
    if loose := {machine.host.site for machine in machines if not machine.is_pinned}:
        assume(target, f"no hosts are listed at {few(sorted(loose))}, so Nova chooses them there")
    return made
