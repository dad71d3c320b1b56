"""The size of a SOL001 VDU, which is a VM or a pod, and the settings of its flavor."""

import json
from collections import Counter
from contextlib import suppress
from dataclasses import replace

from nfvplan.formats.descriptors import hardware
from nfvplan.formats.descriptors.hardware import CPU_POLICY, NUMA_NODES, PAGE_SIZE
from nfvplan.formats.descriptors.layout import Unit, leave_out
from nfvplan.formats.descriptors.tosca import quantity
from nfvplan.formats.parts import Part
from nfvplan.model.errors import InputError
from nfvplan.model.units import MEMORY, STORAGE

_KIB_PER_GIB = 2**20
_CONTAINER_KEYS = {
    "cpu": ("requested_cpu_resources", "cpu_resource_limit"),
    "memory": ("requested_memory_resources", "memory_resource_limit"),
    "disk": ("requested_ephemeral_storage_resources", "ephemeral_storage_resource_limit"),
}


def _gibibytes(size: Part) -> float:
    return quantity(size, STORAGE, "4 GB")


def _page_size(size: Part) -> tuple[int, str]:
    """As a number and K, M or G. Pages come in powers of two, whatever the label says."""
    kibibytes = round(quantity(size, MEMORY, "2 MiB") * _KIB_PER_GIB)
    step, prefix = next(one for one in ((2**20, "G"), (2**10, "M"), (1, "K")) if kibibytes % one[0] == 0)
    return kibibytes // step, prefix


def _read_pages(unit: Unit, memory: Part) -> None:
    sizes = [entry["hugepage_size"] for entry in memory["huge_pages_requirements"].apart().items()]
    if size := memory["vdu_mem_requirements"]["memoryPageSize"]:
        with suppress(ValueError, TypeError, KeyError, RecursionError):  # ONAP wraps the value in JSON
            wrapped = json.loads(size.text())
            size = replace(
                size, data=wrapped["configurationValue" if "configurationValue" in wrapped else "configuration-value"]
            )
        sizes.append(size)
    if len(sizes) > 1:
        leave_out(memory, "key", "huge_pages_requirements", "a flavor has only one size of pages", "keep one")
    elif sizes and sizes[0].text().lower() in ("small", "large", "any"):
        unit.specs[PAGE_SIZE] = sizes[0].text().lower()
    elif sizes:
        try:
            unit.specs[PAGE_SIZE] = "{}{}B".format(*_page_size(sizes[0]))
        except InputError:
            leave_out(memory, "key", str(sizes[0].path[-1]), f"{sizes[0].text()} is no size", "write it like 2 MiB")


def _read_settings(unit: Unit, compute: Part) -> None:
    cpu, memory = compute["virtual_cpu"], compute["virtual_memory"]
    if cpu["virtual_cpu_pinning"]["virtual_cpu_pinning_policy"].text("").lower() == "static":
        unit.specs[CPU_POLICY] = "dedicated"
    if memory["numa_enabled"].flag():
        unit.specs[NUMA_NODES] = "1"
    _read_pages(unit, memory)
    for free in (compute["compute_requirements"], cpu["vdu_cpu_requirements"], memory["vdu_mem_requirements"]):
        keys = free.data if isinstance(free.data, dict) else ()
        unit.specs |= {key: free[key].text() for key in keys if key.startswith("hw:")}


def _check_images(name: str, unit: Unit, node: Part) -> None:
    artifacts = node["artifacts"].entries().values() if isinstance(node["artifacts"].data, dict) else ()
    described = [one["properties"] for one in artifacts if isinstance(one.data, dict)]
    for image in (node["properties"]["sw_image_data"].apart(), *described):
        for key, least in (("memory", "min_ram"), ("disk", "min_disk")):
            with suppress(InputError):  # only a cross-check, so a slip in it stops nothing
                hardware.check_image(name, unit, key, _gibibytes(image[least]) if image[least] else 0)


def read_vm(name: str, node: Part) -> Unit:
    capability = node["capabilities"]["virtual_compute"]
    compute = capability["properties"]
    cpu, memory, disks = compute["virtual_cpu"], compute["virtual_memory"], compute["virtual_local_storage"]
    node.refuse_strays("virtual_compute", "vdu_profile")
    for misplaced in (node["capabilities"], capability, cpu, memory):
        misplaced.refuse_strays("virtual_local_storage", "virtual_cpu", "virtual_memory")
    unit = Unit(node, workload=node["properties"]["name"].text(name))
    if cpu["num_virtual_cpu"]:
        unit.size["cpu"] = cpu["num_virtual_cpu"].number()
    if memory["virtual_mem_size"]:
        unit.size["memory"] = _gibibytes(memory["virtual_mem_size"])
    if disks:
        unit.size["disk"] = sum(_gibibytes(disk["size_of_storage"]) for disk in disks.items())
    _read_settings(unit, compute)
    _check_images(name, unit, node)
    hardware.tell_of_flavor(name, unit)
    extras = compute["requested_additional_capabilities"].apart().entries()
    needs = [
        str(one.data.get("requested_additional_capability_name", key)) if isinstance(one.data, dict) else key
        for key, one in extras.items()
    ]
    hardware.tell_of_needs(name, unit, "capability or flavor", needs)
    hardware.tell_of_needs(name, unit, "architecture", [cpu["cpu_architecture"].text("")])
    return unit


def read_pod(name: str, node: Part, containers: list[Part]) -> Unit:
    """As in Kubernetes, its containers' requests add up, and a limit stands in for a missing request."""
    size, properties = Counter[str](), node["properties"]
    for container in (one["properties"] for one in containers):
        for resource, keys in _CONTAINER_KEYS.items():
            request, limit = (container[key] for key in keys)
            if amount := request or limit:
                size.update({resource: amount.number() / 1000 if resource == "cpu" else _gibibytes(amount)})
        for pages in container["huge_pages_resources"].items():
            size.update(
                {"hugepages-{}{}i".format(*_page_size(pages["hugepage_size"])): _gibibytes(pages["requested_size"])}
            )
        for extended in container["extended_resource_requests"].items():
            size.update({extended["extended_resource_name"].text(): extended["amount"].number()})
    workload = properties["mcio_identification_data"]["name"].text(properties["name"].text(name))
    return Unit(node, size=dict(size), workload=workload, is_container=True)
