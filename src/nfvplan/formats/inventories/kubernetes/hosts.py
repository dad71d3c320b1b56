"""Nodes as hosts, with what the running pods leave of them."""

from collections.abc import Iterator
from typing import Any

from nfvplan.formats.inventories.kubernetes.pods import REGION, ZONE, Node
from nfvplan.formats.inventories.kubernetes.requests import Amounts, added, amounts
from nfvplan.formats.inventories.kubernetes.selectors import Taint
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

Row = dict[str, Any]
TAINTED, TAINT = "tainted", "taint "  # a tag, and the start of one for each taint


def host_of(node: Node, taken: Amounts, names: set[str]) -> Row:
    """`names` are those of all hosts. A site must not have one, or `only` would take the host for the site."""
    allocatable = node.source.part["status"]["allocatable"]
    if not (offered := amounts(allocatable)):
        raise allocatable.fail("is missing; save the nodes with 'kubectl get nodes -o json'")
    free = {key: max(0.0, round(amount, 9)) for key, amount in added(offered, taken, -1).items() if offered.get(key)}
    site = node.cluster or node.standard(REGION) or "cluster"
    host = {"name": node.host, "site": f"region {site}" if site in names else site, "capacity": free}
    tags = [f"{TAINT}{taint.key}={taint.value}:{taint.effect}" for taint in node.taints]
    return (
        host
        | ({"zone": zone} if (zone := node.standard(ZONE)) else {})
        | ({"tags": [TAINTED, *tags]} if tags else {})
        | ({"vim": node.cluster, "compute_host": node.source.name} if node.cluster else {})
    )


def taints_in(tags: frozenset[str]) -> list[Taint]:
    found = (tag.removeprefix(TAINT).rpartition(":") for tag in sorted(tags) if tag.startswith(TAINT))
    return [Taint(pair.partition("=")[0], pair.partition("=")[2], effect) for pair, _, effect in found]


def _rows(parent: Row, key: str) -> Iterator[Row]:
    listed = parent.get(key)
    return (row for row in (listed if isinstance(listed, list) else ()) if isinstance(row, dict))


def _listed(labels: Any) -> list[Any]:
    return labels if isinstance(labels, list) else [labels] * (labels is not None)


def as_pods(data: Row, hosts: list[Row], workloads: set[str]) -> None:
    """On a cluster, any other function runs as pods too: each VM takes a pod's slot, and tolerates no taint."""
    if not (hosts and (others := [row for row in _rows(data, "functions") if str(row.get("name")) not in workloads])):
        return
    tainted = {label for host in hosts if TAINTED in host.get("tags", ()) for label in (TAINTED, host["name"])}
    alone = len(list(_rows(data, "hosts"))) == len(hosts) and not any(
        site.get("hosts") or site.get("capacity") for site in _rows(data, "sites")
    )
    counts_pods = all("pods" in host["capacity"] for host in hosts)

    def in_a_pod(vm: Row) -> Row:
        size = vm.get("resources") or {}
        return vm | {"resources": {"pods": 1} | size} if counts_pods and alone and isinstance(size, dict) else vm

    def adapted(function: Row) -> Row:
        if tainted and tainted.isdisjoint(map(str, _listed(function.get("only")))):
            function = function | {"never": [*_listed(function.get("never")), TAINTED]}
        if parts := list(_rows(function, "components")):
            return (
                function | {"components": list(map(in_a_pod, parts))} if parts == function["components"] else function
            )
        return in_a_pod(function)

    changed = set(map(id, others))
    data["functions"] = [adapted(row) if id(row) in changed else row for row in data["functions"]]
    if (flavors := list(_rows(data, "flavors"))) and flavors == data["flavors"]:
        data["flavors"] = list(map(in_a_pod, flavors))
    if counts_pods and not alone:
        names = few(str(row.get("name")) for row in others)
        assume(
            "kubernetes", f"{names} may also run outside the cluster, so the nodes' limit on pods does not count them"
        )
