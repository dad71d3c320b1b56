"""What Nova makes of a VM's size and `extra_specs`: whole amounts of Placement's classes, and traits."""

import math
import re
from collections.abc import Mapping

from nfvplan.model.errors import InputError

MIB_PER_GIB = 1024
# Placement's classes: the resource, and how many of its units make one of ours. Any other is a count, in lower case.
CLASSES = {"VCPU": ("cpu", 1), "PCPU": ("pcpu", 1), "MEMORY_MB": ("memory", MIB_PER_GIB), "DISK_GB": ("disk", 1)}
_CLASS_OF = {resource: (kind, units) for kind, (resource, units) in CLASSES.items()}
_OTHER_CLASS = re.compile(
    r"CUSTOM_[A-Z0-9_]+|[VP]GPU|VGPU_DISPLAY_HEAD|FPGA|PCI_DEVICE|SRIOV_NET_VF|MEM_ENCRYPTION_CONTEXT|IPV4_ADDRESS"
    r"|NUMA_(SOCKET|CORE|THREAD|MEMORY_MB)|NET_BW_[EI]GR_KILOBIT_PER_SEC|NET_PACKET_RATE_([EI]GR_)?KILOPACKET_PER_SEC"
)
_REQUEST = re.compile(r"(resources|trait)([\w-]{1,64})?:(.+)")  # the middle names a group of requests
_PAGE = re.compile(r"(\d+) ?(?:([KMG])i?B)?")  # a bare number is in KiB
_PAGE_MIB = {None: 1 / 1024, "K": 1 / 1024, "M": 1, "G": 1024}
_THREAD_POLICIES = {"require": "required", "isolate": "forbidden"}
_NOISE = 1e-9


def resource_of(kind: str) -> tuple[str, int]:
    return CLASSES.get(kind, (kind.lower(), 1))


def class_of(resource: str) -> tuple[str, int] | None:
    """None if a flavor cannot ask for it."""
    return _CLASS_OF.get(resource) or ((resource.upper(), 1) if _OTHER_CLASS.fullmatch(resource.upper()) else None)


def requested(specs: Mapping[str, str]) -> dict[str, int]:
    """By class, what the keys `resources:CLASS` ask for."""
    amounts: dict[str, int] = {}
    for key, value in specs.items():
        if (match := _REQUEST.fullmatch(key)) and match[1] == "resources":
            if not value.isdecimal():
                raise InputError(f"extra_specs: {key} is {value!r}; write a whole number")
            amounts[match[3]] = amounts.get(match[3], 0) + int(value)
    return amounts


def traits_of(specs: Mapping[str, str]) -> tuple[frozenset[str], frozenset[str]]:
    """Those that a host must have, and those that it must not."""
    stated = [(m[3], value) for key, value in specs.items() if (m := _REQUEST.fullmatch(key)) and m[1] == "trait"]
    stated.append(("HW_CPU_HYPERTHREADING", _THREAD_POLICIES.get(specs.get("hw:cpu_thread_policy", ""), "")))
    return (
        frozenset(trait for trait, value in stated if value == "required"),
        frozenset(trait for trait, value in stated if value == "forbidden"),
    )


def _masked_cores(mask: str, cores: int) -> int:
    """How many of the cores a mask such as `0-3,^1` names."""
    chosen, excluded = set[int](), set[int]()
    for rule in mask.replace(" ", "").split(","):
        if not (match := re.fullmatch(r"(\^?)(\d+)(?:-(\d+))?", rule)):
            raise InputError(f"extra_specs: {mask!r} is not a mask of cores; write it like 0-3,^1")
        (excluded if match[1] else chosen).update(range(int(match[2]), min(cores, int(match[3] or match[2]) + 1)))
    return len((set(range(cores)) if mask.lstrip().startswith("^") else chosen) - excluded)


def flavor_amounts(resources: Mapping[str, float], specs: Mapping[str, str]) -> dict[str, int]:
    """By class, the smallest flavor that covers the resources. It has at least one core and some memory."""
    amounts = {
        found[0]: math.ceil(amount * found[1] - _NOISE)
        for name, amount in resources.items()
        if amount and (found := class_of(name))
    }
    page = _PAGE.fullmatch(specs.get("hw:mem_page_size", ""))
    step = max(1, int(int(page[1]) * _PAGE_MIB[page[2]])) if page else 1
    amounts["MEMORY_MB"] = math.ceil(max(1, amounts.get("MEMORY_MB", 0)) / step) * step
    cores, policy = max(1, amounts.get("VCPU", 0) + amounts.get("PCPU", 0)), specs.get("hw:cpu_policy")
    pinned = cores if policy == "dedicated" else amounts.get("PCPU", 0)
    if policy == "mixed" and (mask := specs.get("hw:cpu_dedicated_mask") or specs.get("hw:cpu_realtime_mask")):
        pinned = _masked_cores(mask, cores)
    return {kind: count for kind, count in (amounts | {"VCPU": cores - pinned, "PCPU": pinned}).items() if count}


def allocation(resources: Mapping[str, float], specs: Mapping[str, str]) -> dict[str, int]:
    """By class, what Nova claims in Placement for that flavor."""
    amounts, stated = flavor_amounts(resources, specs), requested(specs)
    if stated.keys() & {"VCPU", "PCPU"}:
        amounts |= {"VCPU": 0, "PCPU": 0}
    amounts |= stated
    if amounts.get("PCPU") and specs.get("hw:emulator_threads_policy") == "isolate":
        amounts["PCPU"] += 1
    return {kind: count for kind, count in amounts.items() if count}


def rounded(resources: Mapping[str, float], specs: Mapping[str, str], offered: Mapping[str, str]) -> dict[str, float]:
    """The allocation as resources. `offered` has, by class, the name of each resource that the hosts list.

    Where they list no pinned cores, those count as `cpu`. What a flavor adds counts only if it is listed.
    """
    names = {found[0]: name for name in resources if (found := class_of(name))}
    sizes = {name: amount for name, amount in resources.items() if not class_of(name)}
    for kind, count in allocation(resources, specs).items():
        kind = "VCPU" if kind == "PCPU" and kind not in offered and kind not in names else kind
        name = names.get(kind) or offered.get(kind) or (resource_of(kind)[0] if kind in requested(specs) else None)
        if name:
            sizes[name] = sizes.get(name, 0.0) + count / resource_of(kind)[1]
    return sizes


def classes_among(resources: set[str]) -> dict[str, str]:
    return {found[0]: name for name in sorted(resources) if (found := class_of(name))}
