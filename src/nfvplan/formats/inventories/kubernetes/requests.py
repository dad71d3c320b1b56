"""What a pod requests, as Kubernetes' scheduler adds it up."""

import re

from nfvplan.formats.parts import Part

_QUANTITY = re.compile(r"\+?((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)([numkMGTPE]|[KMGTPE]i)?")
_FACTORS = {None: 1.0, "n": 1e-9, "u": 1e-6, "m": 1e-3} | {unit: 1e3**power for power, unit in enumerate("kMGTPE", 1)}
_FACTORS |= {f"{unit}i": 1024.0**power for power, unit in enumerate("KMGTPE", 1)}
_NAMES = {"ephemeral-storage": "disk"}
Amounts = dict[str, float]


def amounts(listed: Part) -> Amounts:
    found = {}
    for name, quantity in listed.entries().items():
        if not (match := _QUANTITY.fullmatch(quantity.text())):
            raise quantity.fail(f"{quantity.text()!r} is not a Kubernetes quantity; write it like 500m, 2 or 512Mi")
        in_bytes = name in ("memory", "ephemeral-storage") or name.startswith("hugepages-")
        found[_NAMES.get(name, name)] = float(match[1]) * _FACTORS[match[2]] / (2**30 if in_bytes else 1)
    return found


def added(first: Amounts, second: Amounts, sign: int = 1) -> Amounts:
    return {name: first.get(name, 0) + sign * second.get(name, 0) for name in first | second}


def larger(first: Amounts, second: Amounts) -> Amounts:
    return {name: max(first.get(name, 0), second.get(name, 0)) for name in first | second}


def _asked(container: Part, defaults: Amounts, states: dict[str, Part]) -> Amounts:
    container.refuse_strays("requests", "limits")
    container["resources"].refuse_strays("cpu", "memory")
    asked = defaults | amounts(container["resources"]["limits"]) | amounts(container["resources"]["requests"])
    if state := states.get(container["name"].text("")):  # it holds the larger size until a resize is done
        asked = larger(asked, larger(amounts(state["resources"]["requests"]), amounts(state["allocatedResources"])))
    return asked


def is_sidecar(container: Part) -> bool:
    return container["restartPolicy"].text("") == "Always"


def requests_of(spec: Part, defaults: Amounts | None = None, status: Part | None = None) -> Amounts:
    """`defaults` are for each container, and `status` is that of a pod that runs."""
    listed = [*status["containerStatuses"].items(), *status["initContainerStatuses"].items()] if status else []
    states = {state["name"].text(""): state for state in listed}
    sidecars: Amounts = {}
    most: Amounts = {}
    for container in spec["initContainers"].items():
        most = larger(most, running := added(sidecars, _asked(container, defaults or {}, states)))
        sidecars = running if is_sidecar(container) else sidecars
    if not spec["containers"].items():
        raise spec["containers"].fail("is missing; add it, or check the indentation")
    for container in spec["containers"].items():
        sidecars = added(sidecars, _asked(container, defaults or {}, states))
    whole = amounts(spec["resources"]["limits"]) | larger(most, sidecars) | amounts(spec["resources"]["requests"])
    return added(whole, amounts(spec["overhead"]))
