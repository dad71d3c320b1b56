"""Adds a plan's placement to a Kubernetes workload."""

import copy
from collections import Counter
from typing import Any

from nfvplan.export.machines import Machine, SafeNames
from nfvplan.formats.inventories.kubernetes.objects import REPLICA_LABEL, TEMPLATES, replica_name
from nfvplan.formats.inventories.kubernetes.pods import HOSTNAME, REGION, REQUIRED
from nfvplan.model.remarks import assume

Row = dict[str, Any]
WORKLOAD_LABEL = "nfvplan/workload"
NO_SURGE = {"maxSurge": 0, "maxUnavailable": 1}  # a second pod may not fit on the node while the first still runs


def inside(row: Row, *keys: str) -> Row:
    for key in keys:
        row[key] = row.get(key) or {}
        row = row[key]
    return row


def label_value(text: str) -> str:
    fits = len(text) <= 63 and text.isascii() and text[0].isalnum() and text[-1].isalnum()
    return text if fits and all(letter.isalnum() or letter in "-_." for letter in text) else SafeNames()(text)


def _term(machine: Machine) -> tuple[str, Row]:
    host = machine.host
    if machine.is_pinned:
        name = host.compute_host if host.name == f"{host.vim}/{host.compute_host}" else host.name
        return "matchFields", {"key": "metadata.name", "operator": "In", "values": [name]}
    value = label_value(host.site)
    assume("kubernetes", f"{host.site} lists no hosts, so its nodes need the label {REGION}={value}")
    return "matchExpressions", {"key": REGION, "operator": "In", "values": [value]}


def _spec(workload: Row) -> Row:
    """The part that says how many pods there are."""
    return inside(workload, *TEMPLATES[workload["kind"]][:-1])


def _hard_spreads(pod: Row) -> list[Row]:
    return [
        one for one in pod.get("topologySpreadConstraints") or () if one.get("whenUnsatisfiable") == "DoNotSchedule"
    ]


def pin(workload: Row, machines: list[Machine]) -> Row:
    """A copy whose pods go only to these machines' hosts."""
    workload = copy.deepcopy(workload)
    pod, spec = inside(workload, *TEMPLATES[workload["kind"]], "spec"), _spec(workload)
    required = inside(pod, "affinity", "nodeAffinity", REQUIRED)
    own = [term for term in required.get("nodeSelectorTerms") or () if any(term.values())] or [{}]
    pins = [_term(machine) for machine in {machine.host.name: machine for machine in machines}.values()]
    # A node must match any one term, so each of them gets the pin.
    required["nodeSelectorTerms"] = [term | {key: [*(term.get(key) or ()), pin]} for key, pin in pins for term in own]
    for spread in _hard_spreads(pod):
        if spread.get("nodeAffinityPolicy") != "Ignore" and spread.pop("minDomains", None):
            assume(
                "kubernetes", "a pinned pod sees too few domains for minDomains, so that is left out; the plan keeps it"
            )
    if workload["kind"] in ("Job", "CronJob"):
        spec["parallelism"] = len(machines)
    elif workload["kind"] != "Pod":
        spec["replicas"] = len(machines)
    if workload["kind"] == "Deployment" and inside(spec, "strategy").get("type") != "Recreate":
        spec["strategy"] = {"type": "RollingUpdate", "rollingUpdate": NO_SURGE}
    return workload


def _copy(workload: Row, machines: list[Machine], number: int, taken: set[str]) -> Row:
    """One replica, as a workload of its own. The first keeps the name, and so replaces the workload that runs."""
    single = pin(workload, [machines[number]])
    spec, metadata = _spec(single), inside(single, "metadata")
    if spec.get("completions"):
        spec["completions"] = len(range(number, max(len(machines), spec["completions"]), len(machines)))
    if number:
        base, suffix = metadata.get("name") or metadata["generateName"], f"-r{number}"
        while (name := replica_name(base, suffix)) in taken:
            suffix += "x"
        metadata["name"] = name
        taken.add(name)
        inside(single, *TEMPLATES[single["kind"]], "metadata", "labels")[REPLICA_LABEL] = str(number)
        if spec.get("selector") and single["kind"] != "Pod":
            path = ("selector",) if single["kind"] == "ReplicationController" else ("selector", "matchLabels")
            inside(spec, *path)[REPLICA_LABEL] = str(number)
    return single


def placed(workload: Row, machines: list[Machine], taken: set[str]) -> list[Row]:
    """Replicas share a template, so an exact plan needs a workload for each. `taken` are the names in use."""
    kind, spec, name = workload["kind"], _spec(workload), machines[0].owner
    template, counts = inside(workload, *TEMPLATES[kind]), Counter(machine.host.name for machine in machines)
    keeps_identity = kind in ("StatefulSet", "Job", "CronJob") and len({one.host.vim for one in machines}) == 1
    if not any(machine.is_pinned for machine in machines) and len(counts) == 1:
        return [pin(workload, machines)]
    is_even = len(counts) == 1 or (len(set(counts.values())) == 1 and not _hard_spreads(template["spec"]))
    if keeps_identity and (is_even or spec.get("volumeClaimTemplates") or spec.get("completionMode") == "Indexed"):
        whole = pin(workload, machines)
        if is_even and len(counts) > 1:
            pod = inside(whole, *TEMPLATES[kind])
            inside(pod, "metadata", "labels")[WORKLOAD_LABEL] = label_value(name)
            pod["spec"]["topologySpreadConstraints"] = [
                *(pod["spec"].get("topologySpreadConstraints") or ()),
                {"maxSkew": 1, "topologyKey": HOSTNAME, "whenUnsatisfiable": "DoNotSchedule"}
                | {"labelSelector": {"matchLabels": {WORKLOAD_LABEL: label_value(name)}}},
            ]
        elif not is_even:
            assume(
                "kubernetes",
                f"{name} must stay one {kind}, so the scheduler shares its pods out among the planned nodes",
            )
        return [whole]
    if keeps_identity:
        assume("kubernetes", f"{name} is written as a {kind} for each replica, so its pods get other names")
    return [_copy(workload, machines, number, taken) for number in range(len(machines))]
