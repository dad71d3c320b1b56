"""A plan as Kubernetes workloads: the user's own with their placement added, or else Deployments to fill in."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nfvplan.export.machines import Machine, SafeNames
from nfvplan.export.manifests import manifests_text, read_manifests
from nfvplan.export.pinning import inside, label_value, placed
from nfvplan.formats.inventories.kubernetes.hosts import TAINTED, taints_in
from nfvplan.formats.inventories.kubernetes.objects import TEMPLATES, Object, Owners, distinct
from nfvplan.formats.inventories.kubernetes.requests import requests_of
from nfvplan.model.errors import few
from nfvplan.model.plan import TOLERANCE
from nfvplan.model.remarks import assume, warn
from nfvplan.model.scenario import Scenario

Row = dict[str, Any]
PLAN_LABEL, CLUSTER_LABEL = "nfvplan/scenario", "nfvplan/cluster"
_SET_BY_THE_SERVER = ("uid", "resourceVersion", "creationTimestamp", "generation", "managedFields", "selfLink")


def _resources(machine: Machine, unknown: set[str]) -> Row:
    requests, limits = {}, {}
    for name, amount in machine.resources.items():
        mebibytes = amount * 1024
        size = f"{mebibytes:.0f}Mi" if mebibytes.is_integer() else str(math.floor(amount * 2**30))
        if name in ("cpu", "pcpu"):
            requests["cpu"] = (
                f"{math.ceil(1000 * (machine.resources.get('cpu', 0) + machine.resources.get('pcpu', 0)) - 1e-6)}m"
            )
        elif name in ("memory", "disk"):
            requests["memory" if name == "memory" else "ephemeral-storage"] = size
        elif "/" in name or name.startswith("hugepages-"):  # these cannot be overcommitted, and need a limit too
            requests[name] = limits[name] = str(math.ceil(amount)) if "/" in name else size
        elif name != "pods":
            unknown.add(name)
    limits = dict(requests) if "pcpu" in machine.resources else limits  # only a guaranteed pod gets pinned cores
    return {"requests": requests} | ({"limits": limits} if limits else {})


def _stand_in(machine: Machine, name: str, names: SafeNames, unknown: set[str]) -> Row:
    """A Deployment for a function that has no manifest."""
    container = {
        "name": names(machine.component),
        "image": f"{names(machine.function, machine.component)}:latest",
        "resources": _resources(machine, unknown),
    }
    pod: Row = {"containers": [container]}
    if taints := taints_in(machine.host.labels):
        pod["tolerations"] = [{"key": key, "value": value, "effect": effect} for key, value, effect in taints]
    elif TAINTED in machine.host.labels:
        assume("kubernetes", f"the taints of {machine.host.name} are not known; add tolerations, or convert it again")
    labels = {"app.kubernetes.io/name": names(machine.function), "app.kubernetes.io/instance": name}
    spec = {"selector": {"matchLabels": dict(labels)}, "template": {"metadata": {"labels": dict(labels)}, "spec": pod}}
    metadata = {
        "name": name,
        "labels": labels,
        "annotations": {"nfvplan/site": machine.host.site, "nfvplan/owner": machine.owner},
    }
    return {"apiVersion": "apps/v1", "kind": "Deployment", "metadata": metadata, "spec": spec}


def _stand_ins(machines: list[Machine], taken: set[str]) -> list[tuple[Row, Machine]]:
    """Their names do not hold a node, so that a new plan moves them and adds none."""
    names, unknown, documents = SafeNames(), set[str](), []
    groups: dict[tuple[str, str, str], list[Machine]] = defaultdict(list)
    for machine in machines:
        groups[machine.owner, machine.component, str(machine.index) if machine.is_pinned else machine.host.site].append(
            machine
        )
    for key, group in groups.items():
        name = names(*key, "planned") if names(*key) in taken else names(*key)
        documents += [(one, group[0]) for one in placed(_stand_in(group[0], name, names, unknown), group, taken)]
    if unknown:
        assume(
            "kubernetes",
            f"a pod cannot request {few(sorted(unknown))}; "
            "name such a resource as its device plugin does, like nvidia.com/gpu",
        )
    return documents


def _own(source: Object, machines: list[Machine], taken: set[str]) -> list[tuple[Row, Machine]]:
    asked, planned = requests_of(source.pod["spec"]), machines[0].resources
    if larger := [key for key in asked.keys() & planned.keys() if asked[key] > planned[key] * (1 + TOLERANCE)]:
        raise source.pod["spec"]["containers"].fail(
            f"{source.name} requests more {min(larger)} than was planned for it; convert and solve again"
        )
    counted = planned | machines[0].from_quota
    if unplanned := sorted(key for key, amount in asked.items() if amount and key not in counted):
        warn(
            source.part.file,
            f"{source.name} requests {few(unplanned)}, which the plan does not count; convert and solve again",
        )
    if len(machines) < (wanted := source.part["spec"]["replicas"].count(1)):
        warn(
            source.part.file,
            f"{source.name} has {wanted} replicas, but the plan has {len(machines)}, so it is scaled down; "
            "to keep them all, convert and solve again",
        )
    workload = {key: value for key, value in source.part.data.items() if key != "status"}
    workload["metadata"] = {key: value for key, value in workload["metadata"].items() if key not in _SET_BY_THE_SERVER}
    if source.kind == "DaemonSet":  # it goes to every node that it may, as the plan has it
        return [
            (workload | {"metadata": dict(workload["metadata"])}, one)
            for one in {m.host.vim: m for m in machines}.values()
        ]
    return list(zip(placed(workload, machines, taken), machines, strict=False))


def _from_manifests(
    scenario: Scenario, objects: list[Object], owners: Owners, by_owner: dict[str, list[Machine]], taken: set[str]
) -> list[tuple[Row, Machine]]:
    """Takes the deployments that it writes out of `by_owner`."""
    known, documents, passed = {one.name for one in scenario.deployments}, [], []
    for source in (one for one in objects if one.kind in TEMPLATES and not one.is_bound and owners.top(one) is one):
        name = next((title for title in reversed(source.titles) if title in known), "")
        machines = sorted(by_owner.pop(name, []), key=lambda machine: machine.index)
        if machines and len({machine.component for machine in machines}) > 1:
            raise source.part.fail(
                f"the deployment {name} has several VMs, so it is not this {source.kind}; leave it out"
            )
        if source.is_live and machines and (source.controller or owners.pods[source]):
            assume(
                source.part.file, f"{source.name} belongs to what runs, so it is left alone; give its manifest instead"
            )
        elif machines:
            documents += _own(source, machines, taken)
        elif not source.is_live:
            passed.append(source.name)
    if passed:
        assume("kubernetes", f"the plan has no pods of {few(passed)}, so they are not written")
    if scalers := [one.name for one in objects if one.kind == "HorizontalPodAutoscaler"]:
        assume("kubernetes", f"do not apply the autoscalers {few(scalers)}, which would add pods to a pinned node")
    if others := sorted({one.kind for one in objects} - {*TEMPLATES, "Node", "HorizontalPodAutoscaler"}):
        assume("kubernetes", f"only workloads are written; apply each {few(others)} as it is")
    return documents


def workloads_text(scenario: Scenario, machines: list[Machine], manifests: Sequence[Path]) -> str:
    objects = distinct([one for one in read_manifests(manifests) if one.kind != "Node" and not one.is_brief_hook])
    by_owner, owners = defaultdict[str, list[Machine]](list), Owners(objects)
    taken = {one.name for one in objects if one.kind in TEMPLATES and owners.top(one) is one}
    for machine in machines:
        by_owner[machine.owner].append(machine)
    documents = _from_manifests(scenario, objects, owners, by_owner, taken)
    documents += _stand_ins([machine for group in by_owner.values() for machine in group], taken)
    if by_owner:
        whose = f"there is no manifest of {few(by_owner)}, so " * bool(manifests)
        assume("kubernetes", f"{whose}each image is a placeholder; set your own, or give --manifests")
    clusters = sorted({machine.host.vim for machine in machines if machine.host.vim})
    own = {PLAN_LABEL: label_value(scenario.name or "unnamed")}
    for document, machine in documents:
        cluster = {CLUSTER_LABEL: label_value(machine.host.vim)} if machine.host.vim else {}
        document["metadata"]["labels"] = inside(document, "metadata", "labels") | own | cluster
    selector = f"{PLAN_LABEL}={own[PLAN_LABEL]}" + f",{CLUSTER_LABEL}=CLUSTER" * bool(clusters)
    where = f"for each CLUSTER of {few(map(label_value, clusters))}, " * bool(clusters)
    assume(
        "kubernetes", f"{where}use 'kubectl apply --prune -l {selector} -f FILE', so that no earlier plan stays behind"
    )
    return manifests_text([document for document, _ in documents])
