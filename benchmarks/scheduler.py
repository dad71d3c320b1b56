"""Sets nfvplan beside a real kube-scheduler, on scenarios of single VMs: pods left Pending, and nodes in use."""

import random
import sys
import tempfile
import warnings
from typing import Any

import nfvplan
from benchmarks.control_plane import PROGRAMS, ControlPlane
from nfvplan.model.resolved import Resolved

SECONDS = 60
QUIET_SECONDS = 15  # with no pod bound, after which the rest count as Pending
MOST_PODS = "110"  # on a node, as a kubelet has it


def quantities(amounts: dict[str, float]) -> dict[str, str]:
    spelt = {"cpu": lambda cores: f"{round(1000 * cores)}m", "memory": lambda size: str(round(size * 2**30))}
    return {
        name if name in spelt else f"example.com/{name}": spelt.get(name, lambda count: str(round(count)))(amount)
        for name, amount in amounts.items()
        if amount
    }


def objects_of(resolved: Resolved, scheduler: str) -> list[dict[str, Any]]:
    """The nodes, and then the pods in a random order."""
    nodes = [
        {"apiVersion": "v1", "kind": "Node", "metadata": {"name": name}}
        | {"status": {"allocatable": quantities(host.capacity or {}) | {"pods": MOST_PODS}}}
        for name, host in resolved.hosts.items()
    ]
    sizes = [
        quantities(resolved.blueprints[one.function].components[0].resources)
        for one in resolved.deployments.values()
        for _ in range(one.count)
    ]
    random.Random(0).shuffle(sizes)
    containers = ({"name": "main", "image": "none", "resources": {"limits": size}} for size in sizes)
    return nodes + [
        {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": f"pod-{number}"}}
        | {"spec": {"schedulerName": scheduler, "containers": [container]}}
        for number, container in enumerate(containers)
    ]


def show(resolved: Resolved, who: str, hosts: list[str]) -> None:
    pending = sum(one.count for one in resolved.deployments.values()) - len(hosts)
    cost = sum(resolved.hosts[name].cost for name in set(hosts))
    print(f"| {resolved.scenario.name} | {who} | {pending:,} | {len(set(hosts)):,} | {cost:,.0f} |", flush=True)


def main() -> None:
    if not (PROGRAMS and sys.argv[1:]):
        sys.exit("usage: NFVPLAN_TEST_KUBERNETES=FOLDER python -m benchmarks.scheduler SCENARIO...")
    warnings.simplefilter("ignore", nfvplan.InputWarning)
    for path in sys.argv[1:]:
        resolved = Resolved(scenario := nfvplan.load(path))
        for scheduler in ("default-scheduler", "most-allocated"):
            with tempfile.TemporaryDirectory() as folder, ControlPlane(folder) as plane:
                plane.create(*(objects := objects_of(resolved, scheduler)))
                pods = plane.settle(len(objects) - len(resolved.hosts), QUIET_SECONDS)
            show(resolved, scheduler, [pod["spec"]["nodeName"] for pod in pods if "nodeName" in pod["spec"]])
        show(resolved, "nfvplan", [vm.host for vm in nfvplan.solve(scenario, time_limit=SECONDS, partial=True).vms])


if __name__ == "__main__":
    main()
