"""The size of a SOL006 VDU, and the settings of its flavor as OSM's OpenStack connector derives them."""

from nfvplan.formats.descriptors import hardware
from nfvplan.formats.descriptors.hardware import CPU_POLICY, NUMA_NODES, PAGE_SIZE, THREAD_POLICY
from nfvplan.formats.descriptors.layout import Unit, leave_out
from nfvplan.formats.parts import Part
from nfvplan.model.remarks import assume

_PAGE_SIZES = {"LARGE": "large", "SMALL": "small", "SIZE_2MB": "2MB", "SIZE_1GB": "1GB", "PREFER_LARGE": "any"}
_THREAD_POLICIES = ("prefer", "isolate", "require")


def referred(reference: Part, entries: dict[str, Part]) -> Part:
    if reference.text() not in entries:
        raise reference.fail(f"refers to {reference.text()!r}, which is not declared; add it, or check the indentation")
    return entries[reference.text()]


def _read_numa(unit: Unit, memory: Part) -> int:
    """Returns the cores that its cells ask for."""
    policy, cores = memory["numa-node-policy"], 0
    cells = policy["node"].items()
    if count := max(len(cells), policy["node-cnt"].count(0), memory["numa-enabled"].flag()):
        unit.specs[NUMA_NODES] = str(count)
    if policy["mem-policy"].text("strict").lower() != "strict":
        assume(memory.file, "the mem-policy is left out, as a flavor of Nova has no such setting")
    shares = [([cpu["id"].text() for cpu in cell["vcpu"].items()], cell["memory-mb"].count(0)) for cell in cells]
    if all(map(all, shares)):
        for index, (cpus, megabytes) in enumerate(shares):
            unit.specs |= {f"hw:numa_cpus.{index}": ",".join(cpus), f"hw:numa_mem.{index}": str(megabytes)}
    elif any(map(any, shares)):
        assume(memory.file, "Nova takes vcpu and memory-mb only if every NUMA cell has both, so the cells are equal")
    for cell in cells:
        threads = {
            "require": 2 * cell["paired-threads"]["num-paired-threads"].count(0),
            "isolate": cell["num-cores"].count(0),
            "prefer": cell["num-threads"].count(0),
        }
        if kind := next((kind for kind, number in threads.items() if number), None):
            unit.specs |= {CPU_POLICY: "dedicated", THREAD_POLICY: kind}
            cores += threads[kind]
    return cores


def _read_compute(name: str, unit: Unit, compute: Part) -> None:
    cpu, memory = compute["virtual-cpu"], compute["virtual-memory"]
    in_cells = _read_numa(unit, memory)
    if cores := cpu["num-virtual-cpu"].number(0) or in_cells:
        unit.size["cpu"] = cores
    if cores and not cpu["num-virtual-cpu"]:
        assume(compute.file, f"{name} has no num-virtual-cpu, so the threads of its cells count as {cores:g} cores")
    if memory["size"]:
        unit.size["memory"] = memory["size"].number()
    if (pinning := cpu["pinning"]["policy"].text("").lower()) in ("static", "dedicated"):
        unit.specs[CPU_POLICY] = "dedicated"
    elif pinning not in ("", "dynamic", "shared", "any"):
        leave_out(compute, "key", "pinning.policy", f"{pinning} is neither static nor dynamic", "correct it")
    if threads := cpu["pinning"]["thread-policy"].text("").lower():
        if threads in _THREAD_POLICIES and CPU_POLICY in unit.specs:
            unit.specs[THREAD_POLICY] = threads
        else:
            reason = "takes one only for pinned cores" if threads in _THREAD_POLICIES else "does not know it"
            assume(compute.file, f"the thread policy {threads} of {name} is left out, as Nova {reason}")
    if (pages := memory["mempage-size"].text("").upper()) in _PAGE_SIZES:
        unit.specs[PAGE_SIZE] = _PAGE_SIZES[pages]
    elif pages:
        leave_out(compute, "key", "mempage-size", f"{pages} is none of {', '.join(_PAGE_SIZES)}", "correct it")
    hardware.tell_of_flavor(name, unit)
    hardware.tell_of_needs(name, unit, "architecture", [cpu["cpu-architecture"].text("")])


def read_unit(name: str, vdu: Part, vnfd: Part) -> Unit:
    unit = Unit(vdu)
    if vdu["virtual-compute-desc"]:
        _read_compute(name, unit, referred(vdu["virtual-compute-desc"], vnfd["virtual-compute-desc"].by("id")))
    storage = vnfd["virtual-storage-desc"].by("id")
    disks = [referred(disk, storage) for disk in vdu["virtual-storage-desc"].items()]
    local = [disk for disk in disks if "persistent" not in disk["type-of-storage"].text("")]
    if disks:
        unit.size["disk"] = sum(disk["size-of-storage"].number() for disk in local)
    if volumes := [disk for disk in disks if disk not in local]:
        hardware.tell_of_volumes(vdu.file, [name])
        volumes[0]["size-of-storage"].settle()
    images = {image["id"].text(""): image for image in vnfd["sw-image-desc"].apart().items()}
    if image := images.get(vdu["sw-image-desc"].text("")):
        hardware.check_image(name, unit, "memory", image["min-ram"].number(0))
        hardware.check_image(name, unit, "disk", image["min-disk"].number(0))
    kinds: list[str] = []
    for port in vdu["int-cpd"].items():
        interfaces = port["virtual-network-interface-requirement"].items()
        kinds += {port["vnic-type"].text(""), *(one["virtual-interface"]["type"].text("") for one in interfaces)}
    hardware.tell_of_ports(name, unit, sorted(kinds))
    return unit
