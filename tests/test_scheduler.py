"""Our plans beside a real kube-scheduler: make test-kubernetes"""

import json
import os
from collections import Counter
from pathlib import Path

import pytest
from clusters import avoiding, mixed_cluster, node, term, workload

from benchmarks.control_plane import PROGRAMS, ControlPlane, collection

pytestmark = pytest.mark.skipif(not PROGRAMS, reason="needs a control plane; run: make test-kubernetes")
SEEDS = int(os.environ.get("NFVPLAN_TEST_SEEDS", "20"))
# How long to wait for one more pod to be bound: where all should be, and where some should not.
PATIENCE, QUIET = 20, 3


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with ControlPlane(tmp_path_factory.mktemp("control-plane")) as plane:
        yield plane


@pytest.fixture
def plane(started):
    started.clear()
    return started


def plan_for(cli, plane, workloads, *flags):
    """From what kubectl saves. Returns the plan's pods by deployment and node, or None."""
    Path("cluster.json").write_text(plane.kubectl("get", "nodes,pods,namespaces,runtimeclasses", "-A", "-o", "json"))
    Path("work.json").write_text(json.dumps({"apiVersion": "v1", "kind": "List", "items": workloads}))
    converted = cli("convert", "cluster.json", "work.json", "-o", "scenario.json")
    assert converted.status == 0 and "not used" not in converted.err, converted.err
    plan = json.loads(cli("solve", "scenario.json", "--json", "--threads", 1, *flags).out)
    assert plan["status"] in ("optimal", "infeasible")
    Path("plan.json").write_text(json.dumps(plan))
    return (
        Counter((vm["deployment"], vm["host"]) for vm in plan.get("vms", ())) if plan["status"] == "optimal" else None
    )


def apply(cli, plane, *flags):
    assert cli("export", "scenario.json", "plan.json", "--to", "kubernetes", "-o", "out.yaml", *flags).status == 0
    plane.kubectl("apply", "--prune", "-l", "nfvplan/scenario=unnamed", "-f", "out.yaml")


def where(pods):
    new = (pod for pod in pods if not pod["metadata"]["name"].startswith("old"))
    return Counter((pod["metadata"]["labels"]["app"], pod["spec"].get("nodeName")) for pod in new)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_plan_binds_as_planned_and_no_plan_means_pending_pods(cli, plane, seed):
    present, workloads = mixed_cluster(seed)
    plane.create(*present)
    before, planned = len(plane.listed("Pod")), plan_for(cli, plane, workloads)
    if planned:
        apply(cli, plane, "--manifests", "work.json")
        assert where(plane.settle(before + planned.total(), PATIENCE)) == planned
    elif planned is None:
        plane.create(*workloads)
        assert None in {host for _, host in where(plane.settle(-1, QUIET))}


@pytest.mark.parametrize("flags", [(), ("--manifests", "work.json")])
def test_a_replan_rolls_out_on_full_nodes_and_leaves_nothing_behind(cli, plane, flags):
    plane.create(*(node(name, 4) for name in "abc"))
    upf = workload("upf", 2, cpu=3, affinity=avoiding(term(app="upf")))
    plan_for(cli, plane, [upf], "--fail", "host=a")
    for failed, image in (("a", "1"), ("b", "1"), ("b", "2")):
        upf["spec"]["template"]["spec"]["containers"][0]["image"] = f"example/upf:{image}"
        Path("work.json").write_text(json.dumps(upf))
        assert cli("solve", "scenario.json", "--fail", f"host={failed}", "-o", "plan.json").status == 0
        apply(cli, plane, *flags)
        wanted = sorted(set("abc") - {failed})
        for _ in range(PATIENCE):
            pods = act_as_kubelets(plane)
            images = {pod["spec"]["containers"][0]["image"] for pod in pods}
            if done := sorted(pod["spec"].get("nodeName", "") for pod in pods) == wanted and (
                not flags or images == {f"example/upf:{image}"}
            ):
                break
        assert done and len(plane.listed("Deployment")) == 2


def act_as_kubelets(plane):
    """Ends the pods that are being deleted, and marks those that are bound as ready."""
    pods = plane.settle(-1, 0.3)
    ready = {"status": {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}}
    for pod in plane.listed("Pod"):
        address = f"{collection('Pod', 'default')}/{pod['metadata']['name']}"
        if "deletionTimestamp" in pod["metadata"]:
            plane.api.delete(address, params={"gracePeriodSeconds": 0})
        elif "nodeName" in pod["spec"]:
            plane.api.patch(f"{address}/status", json=ready, headers={"Content-Type": "application/merge-patch+json"})
    return pods
