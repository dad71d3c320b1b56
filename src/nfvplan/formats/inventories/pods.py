"""What Kubernetes' scheduler reads in a pod: its requests, and the nodes that it may run on."""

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


def _asked(holder: Part) -> Amounts:
    holder.refuse_strays("requests", "limits")
    holder["resources"].refuse_strays("cpu", "memory")
    return amounts(holder["resources"]["limits"]) | amounts(holder["resources"]["requests"])


def requests_of(spec: Part) -> Amounts:
    sidecars: Amounts = {}
    peaks = []
    for container in spec["initContainers"].items():
        peaks.append(added(sidecars, _asked(container)))
        if container["restartPolicy"].text("") == "Always":
            sidecars = peaks[-1]
    if not spec["containers"].items():
        raise spec["containers"].fail("is missing; add it, or check the indentation")
    for container in spec["containers"].items():
        sidecars = added(sidecars, _asked(container))
    peaks.append(sidecars)
    most = {name: max(peak.get(name, 0) for peak in peaks) for peak in peaks for name in peak}
    return added(
        amounts(spec["resources"]["limits"]) | most | amounts(spec["resources"]["requests"]), amounts(spec["overhead"])
    )


def barring_taints(node: Part) -> list[Part]:
    return [taint for taint in node["spec"]["taints"].items() if taint["effect"].text() != "PreferNoSchedule"]


def _tolerates(toleration: Part, taint: Part) -> bool:
    value_fits = toleration["operator"].text("") == "Exists" or toleration["value"].text("") == taint["value"].text("")
    return value_fits and all(toleration[key].text("") in ("", taint[key].text()) for key in ("key", "effect"))


def _holds(condition: Part, labels: dict[str, str]) -> bool:
    label, operator = labels.get(condition["key"].text()), condition["operator"].text()
    if operator in ("Gt", "Lt"):
        limit = next((value.number(signed=True) for value in condition["values"].items()), 0.0)
        return bool(label and re.fullmatch(r"-?[0-9]+", label)) and (
            int(label or 0) > limit if operator == "Gt" else int(label or 0) < limit
        )
    listed = label in [value.text() for value in condition["values"].items()]
    results = {"In": listed, "NotIn": not listed, "Exists": label is not None, "DoesNotExist": label is None}
    if operator not in results:
        raise condition["operator"].fail(
            f"unknown operator {operator!r}; use In, NotIn, Exists, DoesNotExist, Gt or Lt"
        )
    return results[operator]


def required_terms(spec: Part) -> list[Part]:
    return spec["affinity"]["nodeAffinity"]["requiredDuringSchedulingIgnoredDuringExecution"][
        "nodeSelectorTerms"
    ].items()


def may_run(spec: Part, node: Part) -> bool:
    labels = {key: value.text("") for key, value in node["metadata"]["labels"].entries().items()}
    fields, terms = {"metadata.name": node["metadata"]["name"].text()}, required_terms(spec)
    matching = [
        all(_holds(one, labels) for one in term["matchExpressions"].items())
        and all(_holds(one, fields) for one in term["matchFields"].items())
        for term in terms
    ]
    selected = all(labels.get(key) == value.text("") for key, value in spec["nodeSelector"].entries().items())
    tolerated = all(
        any(_tolerates(one, taint) for one in spec["tolerations"].items()) for taint in barring_taints(node)
    )
    return (
        selected
        and tolerated
        and (any(matching) or not terms)
        and spec["nodeName"].text("") in ("", fields["metadata.name"])
    )
