"""A plan as Deployments. Replicas share a template, so each node gets a Deployment of its own."""

import math
import re
from collections import defaultdict
from typing import Any

import yaml

from nfvplan.export.machines import Machine, SafeNames
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

Row = dict[str, Any]
SITE_LABEL = "topology.kubernetes.io/region"
_LABEL_VALUE = re.compile(r"[A-Za-z0-9]([\w.-]{0,61}[A-Za-z0-9])?", re.ASCII)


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


def manifests_text(machines: list[Machine]) -> str:
    names, unknown, documents = SafeNames(), set[str](), []
    groups: dict[tuple[str, str, str], list[Machine]] = defaultdict(list)
    for machine in machines:
        groups[machine.owner, machine.component, machine.host.name].append(machine)
    for key, (machine, *others) in groups.items():
        name, site = names(*key), machine.host.site
        term: Row = {"matchFields": [{"key": "metadata.name", "operator": "In", "values": [machine.host.name]}]}
        if not machine.is_pinned:
            value = site if _LABEL_VALUE.fullmatch(site) else names(site)
            term = {"matchExpressions": [{"key": SITE_LABEL, "operator": "In", "values": [value]}]}
            assume("kubernetes", f"{site} lists no hosts, so its nodes need the label {SITE_LABEL}={value}")
        container = {
            "name": names(machine.component),
            "image": f"{names(machine.function, machine.component)}:latest",
            "resources": _resources(machine, unknown),
        }
        affinity = {"nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": [term]}}}
        pod: Row = {"affinity": affinity, "containers": [container]} | (
            {"tolerations": [{"operator": "Exists"}]} if "tainted" in machine.host.labels else {}
        )
        labels = {"app.kubernetes.io/name": names(machine.function), "app.kubernetes.io/instance": name}
        spec = {
            "replicas": 1 + len(others),
            "selector": {"matchLabels": dict(labels)},
            "template": {"metadata": {"labels": dict(labels)}, "spec": pod},
        }
        metadata = {
            "name": name,
            "labels": labels,
            "annotations": {"nfvplan/site": site, "nfvplan/owner": machine.owner},
        }
        documents.append({"apiVersion": "apps/v1", "kind": "Deployment", "metadata": metadata, "spec": spec})
    if unknown:
        assume(
            "kubernetes",
            f"a pod cannot request {few(sorted(unknown))}; "
            "name such a resource as its device plugin does, like nvidia.com/gpu",
        )
    assume("kubernetes", "each image is a placeholder; set your own before you apply it")
    return str(yaml.safe_dump_all(documents, sort_keys=False, allow_unicode=True))
