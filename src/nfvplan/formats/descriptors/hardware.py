"""What a VDU asks of its host beside its size. It goes to the VM's flavor, or is named."""

from collections.abc import Iterable

from nfvplan.formats.descriptors.layout import Unit
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume, warn

CPU_POLICY, THREAD_POLICY = "hw:cpu_policy", "hw:cpu_thread_policy"
PAGE_SIZE, NUMA_NODES = "hw:mem_page_size", "hw:numa_nodes"
_PASSTHROUGH = ("direct", "direct-physical", "macvtap", "pci-passthrough", "sr-iov")
_VIRTUAL = ("normal", "virtio", "paravirt", "om-mgmt", "e1000", "rtl8139", "pcnet")


def tell_of_flavor(name: str, unit: Unit) -> None:
    kinds = {
        "huge pages": unit.specs.get(PAGE_SIZE, "small") not in ("small", "any"),
        "NUMA cells": NUMA_NODES in unit.specs,
        "sibling threads": unit.specs.get(THREAD_POLICY, "prefer") != "prefer",
    }
    if asked := [kind for kind, is_asked in kinds.items() if is_asked]:
        assume(
            unit.part.file,
            f"{name} has needs that reach its flavor but are not planned: {', '.join(asked)}; "
            "a host's cores and memory each count as one pool, so Nova may refuse a host that is nearly full",
        )


def tell_of_ports(name: str, unit: Unit, kinds: Iterable[str]) -> None:
    spelt = [kind.rpartition(":")[2].lower().replace("_", "-") for kind in kinds if kind]
    if ports := sum(kind in _PASSTHROUGH for kind in spelt):
        assume(
            unit.part.file,
            f"{name} has {ports} passthrough port{'s' * (ports > 1)}, not counted against the hosts; "
            "add a resource for them if hosts differ",
        )
    tell_of_needs(name, unit, "type of port", [kind for kind in spelt if kind not in (*_PASSTHROUGH, *_VIRTUAL)])


def tell_of_needs(name: str, unit: Unit, noun: str, needs: Iterable[str]) -> None:
    if listed := few(dict.fromkeys(filter(None, needs))):
        assume(unit.part.file, f"{name} asks for the {noun} {listed}, which is not checked; use 'only' if hosts differ")


def tell_of_volumes(file: str, names: list[str]) -> None:
    if names:
        assume(file, f"the volumes of {few(names)} are not counted against the hosts' disks")


def check_image(name: str, unit: Unit, key: str, least: float) -> None:
    """An image may need more memory or disk, in GiB, than the VDU declares."""
    if key in unit.size and 0 < unit.size[key] < least:
        warn(
            unit.part.file, f"the image of {name} needs {least:.3g} GiB of {key}, but the VDU has less; raise its size"
        )
    elif key == "disk" and key not in unit.size and least:
        assume(unit.part.file, f"{name} declares no local disk, so none is counted for its image of {least:.3g} GiB")
