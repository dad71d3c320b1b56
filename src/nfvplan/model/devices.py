"""A resource that a host has on several devices, written out as plain resources that every method honours.

A VM takes its amount from one device. So for any amount, the whole *lots* of it in the VMs are at most those in the
devices. Where each amount divides the next larger one, that is all that a packing needs. Otherwise the facets of
the packings' convex hull are added. No packing breaks any of these limits, and the checker packs the devices itself.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from nfvplan.model.errors import InputError
from nfvplan.model.plan import TOLERANCE


def is_multiple(amount: float, step: float) -> bool:
    return abs(amount - round(amount / step) * step) <= TOLERANCE * amount


def are_nested(amounts: Iterable[float]) -> bool:
    """Whether each divides the next larger one. The largest first, such amounts then pack in any way."""
    return all(is_multiple(larger, smaller) for smaller, larger in pairwise(sorted(amounts)))


def all_devices(listed: Sequence[float], capacity: float) -> list[float]:
    """What the listed ones leave of the capacity is one more device."""
    return [*listed, rest] if (rest := capacity - sum(listed)) > TOLERANCE * capacity else list(listed)


def whole_lots(amount: float, lot: float) -> int:
    return math.floor(amount / lot * (1 + TOLERANCE))


def surely_packed(devices: Sequence[float], amounts: Sequence[float]) -> float:
    """A total up to which any of these amounts fit: an amount only fails if every device has less than it left."""
    fitting = [amount for amount in amounts if whole_lots(max(devices), amount)]
    whole = all(float(number).is_integer() for number in (*devices, *fitting))
    waste = max(fitting, default=1) - whole
    largest, *others = sorted(devices, reverse=True)
    return largest + sum(max(0, device - waste) for device in others)


class Lots:
    def __init__(self, devices: Iterable[Mapping[str, Sequence[float]]], sizes: Sequence[Mapping[str, float]]) -> None:
        """`devices` are those of all hosts, and `sizes` those of all VMs."""
        layouts: dict[str, set[tuple[float, ...]]] = {}
        for resource, parts in (item for host in devices for item in host.items()):
            layouts.setdefault(resource, set()).add(tuple(sorted(parts, reverse=True)))
        self.amounts = {name: sorted({size[name] for size in sizes if size.get(name)}) for name in sorted(layouts)}
        self._lots: dict[str, tuple[str, float]] = {}
        self._weights: dict[str, tuple[str, dict[float, int]]] = {}  # each with what a VM of each amount counts
        for resource, amounts in self.amounts.items():
            # Whole amounts in lots of 1 say no more than the capacity does.
            whole = all(float(number).is_integer() for numbers in (amounts, *layouts[resource]) for number in numbers)
            lots = tuple(amount for amount in amounts if amount != 1 or not whole)
            self._lots |= {f"{resource} in lots of {lot:.9g}": (resource, lot) for lot in lots}
            if not are_nested(lots):
                from nfvplan.model.packings import facets  # loads scipy

                for weights in facets(tuple(sorted(layouts[resource])), lots):
                    counted = ", ".join(f"{lot:.9g} as {weight}" for lot, weight in zip(lots, weights, strict=True))
                    self._weights[f"{resource} (counting {counted})"] = resource, dict(zip(lots, weights, strict=True))

    def __bool__(self) -> bool:
        return bool(self.amounts)

    def __contains__(self, resource: str) -> bool:
        return resource in self._lots or resource in self._weights

    def taken(self, vm: str, size: Mapping[str, float]) -> dict[str, float]:
        for resource, amounts in self.amounts.items():
            if size.get(resource, 0) not in (0, 1, *amounts):
                raise InputError(
                    f"{vm}: hosts have {resource} on 'devices', and no function of the scenario takes "
                    f"{size[resource]:g} of it; list this function in the scenario"
                )
        counts = {name: whole_lots(size.get(resource, 0), lot) for name, (resource, lot) in self._lots.items()}
        counts |= {name: weights.get(size.get(resource, 0), 0) for name, (resource, weights) in self._weights.items()}
        return {name: float(count) for name, count in counts.items() if count}

    def offered(
        self, capacity: Mapping[str, float], devices: Mapping[str, Sequence[float]], quota: Mapping[str, float]
    ) -> dict[str, float]:
        """By one host. A resource of its site's quota is not drawn from its devices."""
        parts = {
            name: [quota[name]] if name in quota else devices.get(name) or [capacity.get(name, 0)]
            for name in self.amounts
        }
        counts = {
            name: sum(whole_lots(part, lot) for part in parts[resource]) for name, (resource, lot) in self._lots.items()
        }
        for name, (resource, weights) in self._weights.items():
            from nfvplan.model.packings import heaviest

            counts[name] = sum(heaviest(part, tuple(weights), tuple(weights.values())) for part in parts[resource])
        return {name: float(count) for name, count in counts.items() if count}
