"""Kubernetes objects, read as the scheduler reads them. test_scheduler.py sets the same beside a real one."""

import json
from collections import Counter
from pathlib import Path

import pytest
import yaml
from clusters import HOSTNAME, REQUIRED, ZONE, avoiding, needing, node, owned_by, running, spread, term, workload

import nfvplan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")


def hosts(scenario):
    return [host for site in scenario["sites"] for host in site["hosts"]]


def test_a_cluster_is_read_as_its_scheduler_would(convert, data):
    scenario = convert(data / "cluster.yaml")
    assert hosts(scenario) == [
        {"name": "n1.example", "zone": "east", "capacity": {"cpu": 7, "memory": 15, "pods": 109}}
    ]
    assert scenario["functions"] == [{"name": "amf", "resources": {"cpu": 2.1, "memory": 1, "pods": 1}}]
    assert scenario["deployments"][0]["count"] == 2 and "n2, which has the taint" in scenario["description"]


def test_one_page_of_a_list_is_not_taken_for_all(refusal, data):
    Path("page.yaml").write_text((data / "cluster.yaml").read_text() + "metadata: {continue: abc}\n")
    assert "one page of several" in refusal("convert", "page.yaml")


def test_public_kubernetes_files(convert, refusal, public):
    folder = public / "kubernetes"
    files = [folder / f"open5gs/{name}-deployment.yaml" for name in ("amf", "nrf", "smf", "upf")]
    functions = convert(*files, folder / "open5gs/amf-service.yaml")["functions"]
    assert [one["resources"] for one in functions] == [{"cpu": 0.02, "memory": 0.0625}] * 4
    for file in (folder / "open5gs/mongodb-deployment.yaml", *(folder / "free5gc").iterdir()):
        assert "requests no cpu or memory" in refusal("convert", file)
    for file in (folder / "nodes").iterdir():
        assert "none of its nodes takes an ordinary pod" in refusal("convert", file)


def thing(kind, name, metadata=None, **keys):
    return {"apiVersion": "v1", "kind": kind, "metadata": {"name": name} | (metadata or {})} | keys


def live(one):
    return one | {"metadata": one["metadata"] | {"uid": one["metadata"]["name"]}}


def save(name, *objects):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(yaml.safe_dump_all(json.loads(json.dumps(objects))), encoding="utf-8")
    return name


def vnfd(cores, count):
    sizes = [{"id": "s", "virtual-cpu": {"num-virtual-cpu": cores}, "virtual-memory": {"size": 1}}]
    flavours = [{"id": "d", "vdu-profile": [{"id": "w", "min-number-of-instances": count}]}]
    return {
        "vnfd": {
            "id": "cache",
            "virtual-compute-desc": sizes,
            "vdu": [{"id": "w", "virtual-compute-desc": "s"}],
            "df": flavours,
        }
    }


A, B = node("a"), node("b")
EAST, WEST, OLD_ZONE = {ZONE: "east"}, {ZONE: "west"}, "failure-domain.beta.kubernetes.io/zone"
DB, PORT = {"tier": "db"}, {"containerPort": 38412, "hostPort": 38412, "protocol": "SCTP"}
NO_DB, MASTER = avoiding(term(**DB)), node("master", taints=[{"key": "control-plane", "effect": "NoSchedule"}])
NETWORKS, REGION = "k8s.v1.cni.cncf.io/networks", "topology.kubernetes.io/region"
VF = thing("NetworkAttachmentDefinition", "n3", {"annotations": {"k8s.v1.cni.cncf.io/resourceName": "example.com/vf"}})
OWN_PODS = [running(f"amf-x-{n}", "a", ("ReplicaSet", "amf-x"), cpu=2) for n in range(3)]
REPLICA_SET = workload("amf-x", 3, "ReplicaSet", cpu=2)
REPLICA_SET["metadata"] |= owned_by("Deployment", "amf")
SHRINKING = {"containerStatuses": [{"name": "main", "resources": {"requests": {"cpu": "6"}}}]}
CLAIM = [{"name": "data", "persistentVolumeClaim": {"claimName": "data"}}]
ON_B = {"nodeSelectorTerms": [{"matchExpressions": [{"key": HOSTNAME, "operator": "In", "values": ["b"]}]}]}
SCALER = thing(
    "HorizontalPodAutoscaler", "upf", spec={"minReplicas": 3, "scaleTargetRef": {"kind": "Deployment", "name": "upf"}}
)
UNSIZED = thing("Pod", "bare", spec={"containers": [{"name": "c"}]})
STORE = workload("db", 2, "StatefulSet", own={"volumeClaimTemplates": [{"metadata": {"name": "data"}}]}, cpu=3)


def volumes_on(*nodes):
    """The bound claims of STORE's replicas."""
    for number, name in enumerate(nodes):
        there = [{"matchExpressions": [{"key": HOSTNAME, "operator": "In", "values": [name]}]}]
        yield thing("PersistentVolumeClaim", f"data-db-{number}", spec={"volumeName": f"v{number}"})
        yield thing("PersistentVolume", f"v{number}", spec={"nodeAffinity": {"required": {"nodeSelectorTerms": there}}})


# Each has its objects, its pods as "DEPLOYMENT" or "DEPLOYMENT@NODE" or None for no plan, and what must be said.
CASES = {
    "NotIn is not In": ([A, workload("upf", 2, affinity=avoiding(term(operator="NotIn", app="upf")))], "upf upf", ""),
    "a running pod's anti-affinity": (
        [A, B, running("db", "a", affinity=avoiding(term(app="web"))), workload("web")],
        "web@b",
        "",
    ),
    "toward a running pod": (
        [A, running("db-0", "a", labels=DB), workload("db-1", affinity=NO_DB)],
        None,
        "no node admits",
    ),
    "toward one in another namespace": (
        [A, running("db-0", "a", labels=DB, namespace="other"), workload("db-1", affinity=NO_DB)],
        "db-1@a",
        "",
    ),
    "toward all namespaces": (
        [
            A,
            running("db-0", "a", labels=DB, namespace="other"),
            workload("db-1", affinity=avoiding(term(**DB) | {"namespaceSelector": {}})),
        ],
        None,
        "",
    ),
    "toward the same revision only": (
        [
            A,
            running("old", "a", labels=DB),
            workload("db", labels=DB, affinity=avoiding(term(**DB) | {"matchLabelKeys": ["pod-template-hash"]})),
        ],
        "db@a",
        "",
    ),
    "any topology key": (
        [node(name, labels={OLD_ZONE: zone}) for name, zone in ("ax", "bx")]
        + [workload("db", 2, affinity=avoiding(term(OLD_ZONE, app="db")))],
        None,
        "",
    ),
    "a label that two workloads share": (
        [A, *(workload(name, labels=DB, affinity=NO_DB) for name in ("primary", "standby"))],
        None,
        "",
    ),
    "nodes without the key": (
        [A, workload("amf", 2, affinity=avoiding(term(ZONE, app="amf")))],
        "amf amf",
        "keeps nothing apart",
    ),
    "one zone in two regions": (
        [node(name, labels=EAST | {REGION: name * 2}) for name in "ab"]
        + [workload("db", 2, affinity=avoiding(term(ZONE, app="db")))],
        None,
        "",
    ),
    "affinity to a workload": (
        [A, node("b", 9), workload("db", cpu=8), workload("web", affinity=needing(term(app="db")))],
        "db@b web@b",
        "",
    ),
    "affinity to a running pod": (
        [A, B, running("db", "b"), workload("web", affinity=needing(term(app="db")))],
        "web@b",
        "",
    ),
    "affinity to nothing": ([A, workload("web", affinity=needing(term(app="db")))], None, ""),
    "affinity to itself": ([A, B, workload("web", 4, cpu=3, affinity=needing(term(app="web")))], None, ""),
    "affinities that wait for each other": (
        [A, *(workload(one, affinity=needing(term(app=other))) for one, other in ("xy", "yx"))],
        None,
        "",
    ),
    "a spread": (
        [node("a", 8, EAST), node("b", 1, WEST), workload("amf", 4, topologySpreadConstraints=[spread(app="amf")])],
        None,
        "",
    ),
    "a spread beside running pods": (
        [
            node("a", 8, EAST),
            node("b", 8, WEST),
            *(running(name, "a", labels=DB) for name in "xy"),
            workload("db", 2, labels=DB, topologySpreadConstraints=[spread(**DB)]),
        ],
        "db@b db@b",
        "",
    ),
    "a spread that counts a cordoned zone": (
        [
            node("a", 8, EAST),
            node("b", 8, WEST, unschedulable=True),
            workload("amf", 2, topologySpreadConstraints=[spread(app="amf")]),
        ],
        None,
        "cordoned",
    ),
    "a spread that is only a wish": (
        [
            node("a", 8, EAST),
            workload(
                "amf",
                2,
                topologySpreadConstraints=[
                    spread(app="amf") | {"whenUnsatisfiable": "ScheduleAnyway", "minDomains": 2}
                ],
            ),
        ],
        "amf amf",
        "",
    ),
    "a host port": ([A, B, workload("amf", 3, ports=[PORT])], None, ""),
    "a running pod's host port": (
        [A, B, running("old", "a", ports=[PORT]), workload("amf", ports=[PORT])],
        "amf@b",
        "",
    ),
    "the host's network": (
        [A, *(workload(name, hostNetwork=True, ports=[{"containerPort": 80}]) for name in "xy")],
        None,
        "",
    ),
    "one port on two addresses": (
        [A, *(workload(f"w{n}", ports=[PORT | {"hostIP": f"10.0.0.{n}"}]) for n in (1, 2))],
        "w1 w2",
        "",
    ),
    "an empty term": (
        [A, workload("upf", affinity={"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": [{}]}}})],
        None,
        "",
    ),
    "a node that is named as its region": (
        [
            node("lyon", 1, {REGION: "lyon", "fast": "yes"}),
            node("b", 8, {REGION: "lyon"}),
            workload("upf", cpu=4, nodeSelector={"fast": "yes"}),
        ],
        None,
        "",
    ),
    "a DaemonSet without a node": (
        [A, workload("cni", kind="DaemonSet", nodeSelector={"arch": "arm"}), workload("amf")],
        "amf",
        "here 0",
    ),
    "a DaemonSet on a cordoned node": (
        [A, node("b", unschedulable=True), workload("cni", kind="DaemonSet"), workload("amf")],
        "cni@a cni@b amf@a",
        "",
    ),
    "a DaemonSet's spread needs its key": (
        [A, workload("cni", kind="DaemonSet", topologySpreadConstraints=[spread(app="cni")])],
        None,
        "",
    ),
    "a taint bars a descriptor's VM": (
        [MASTER, node("b", 2), workload("logs", kind="DaemonSet", tolerations=[{"operator": "Exists"}]), vnfd(4, 1)],
        None,
        "",
    ),
    "a descriptor's VM takes a pod's slot": ([node("a", pods=2), vnfd(1, 3)], None, ""),
    "a Job's completions": ([A, workload("load", 4, "Job", own={"completions": 1})], "load", ""),
    "an autoscaler": ([A, workload("upf"), SCALER], "upf upf upf", "autoscaler"),
    "a manifest of what runs": ([A, workload("amf", 3, cpu=2), *OWN_PODS], "amf amf amf", "planned anew"),
    "a live workload": ([A, live(workload("amf", 4, cpu=2)), *OWN_PODS], "amf", "3 running pods of amf stay"),
    "a ReplicaSet and its owner": ([A, workload("amf", 3, cpu=2), REPLICA_SET], "amf amf amf", ""),
    "a pending pod": ([A, workload("upf", kind="Pod") | {"status": {"phase": "Pending"}}], "upf", "waits for a node"),
    "a pod with an empty status": ([A, workload("upf", kind="Pod") | {"status": {}}], "upf", ""),
    "a pod that is being shrunk": ([A, running("old", "a", status=SHRINKING), workload("upf", cpu=3)], None, ""),
    "one name in two namespaces": ([A, workload("upf"), workload("upf", namespace="b")], "default/upf b/upf", ""),
    "a test hook": (
        [A, workload("amf"), UNSIZED | {"metadata": {"name": "t", "annotations": {"helm.sh/hook": "test"}}}],
        "amf",
        "Helm hook",
    ),
    "a network's device": (
        [node("a", offers={"example.com/vf": "1"}), VF, workload("upf", 2, annotations={NETWORKS: "n3@net1"})],
        None,
        "",
    ),
    "two networks as JSON": (
        [
            node("a", offers={"example.com/vf": "1"}),
            VF,
            workload("upf", annotations={NETWORKS: '[{"name": "n3"}, {"name": "n3"}]'}),
        ],
        None,
        "",
    ),
    "an unknown network": ([A, workload("upf", annotations={NETWORKS: "n3"})], "upf", "may take devices"),
    "a runtime's overhead": (
        [
            A,
            thing("RuntimeClass", "kata", overhead={"podFixed": {"cpu": "500m"}}),
            workload("upf", 2, cpu=4, runtimeClassName="kata"),
        ],
        None,
        "",
    ),
    "an unknown runtime": ([A, workload("upf", runtimeClassName="kata")], "upf", "overhead is unknown"),
    "a default size": (
        [
            A,
            thing("LimitRange", "d", spec={"limits": [{"type": "Container", "defaultRequest": {"cpu": "9"}}]}),
            UNSIZED,
        ],
        None,
        "",
    ),
    "a device claim": ([A, workload("upf", resourceClaims=[{"name": "vf"}])], "upf", "resourceClaims"),
    "an unknown volume": ([A, workload("db", volumes=CLAIM)], "db", "may bar nodes"),
    "a local volume": (
        [
            A,
            B,
            workload("db", volumes=CLAIM),
            thing("PersistentVolumeClaim", "data", spec={"volumeName": "v"}),
            thing("PersistentVolume", "v", spec={"nodeAffinity": {"required": ON_B}}),
        ],
        "db@b",
        "",
    ),
    "a workload that is only named like a replica": (
        [A, workload("amf", cpu=5), running("amf-r1-x-0", "a", ("ReplicaSet", "amf-r1-x"), cpu=5)],
        None,
        "",
    ),
    "the volumes of a claim template": ([A, node("b", 4), STORE, *volumes_on("b", "b")], None, ""),
    "a volume for each replica": (
        [A, node("b", 4), node("c", 4), STORE, *volumes_on("b", "c")],
        "db@b db@c",
        "its own volume",
    ),
    "a replica without a volume yet": (
        [node("a", 4), node("b", 4), STORE, *volumes_on("b")],
        "db@a db@b",
        "its own volume",
    ),
    "a manifest without the namespace that it runs in": (
        [A, workload("amf", namespace=None), running("amf-x-0", "a", ("ReplicaSet", "amf-x"), namespace="core")],
        "amf",
        "add 'namespace: core'",
    ),
    "a pending pod that requests nothing": (
        [A, UNSIZED | {"status": {"phase": "Pending"}}],
        "bare",
        "requests no cpu or memory",
    ),
    "an unknown priority": ([A, workload("upf", priorityClassName="high")], "upf", "PriorityClass high was not given"),
    "a manifest without the namespace of its live workload": (
        [
            A,
            workload("amf", namespace=None),
            live(workload("amf", namespace="core")),
            running("amf-x-0", "a", ("ReplicaSet", "amf-x"), namespace="core"),
        ],
        "default/amf",
        "add 'namespace: core'",
    ),
    "an operator's resource": ([A, workload("amf"), workload("upf", kind="Rollout")], "amf", "may make pods"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_case_gets_what_the_scheduler_would_give(cli, convert, name):
    objects, pods, said = CASES[name]
    scenario = convert(save("all.yaml", *objects))
    plan = nfvplan.solve(scenario)
    assert plan.status == ("optimal" if pods else "infeasible")
    placed = (f"{vm.deployment}@{vm.host}" if "@" in pods else vm.deployment for vm in plan.vms)
    assert Counter(placed) == Counter((pods or "").split())
    assert said in scenario.get("description", "") and "not used" not in scenario.get("description", "")


def test_a_chart_s_subfolders_are_read(convert):
    save("core/amf.yaml", workload("amf"))
    save("core/upf/templates/upf.yaml", workload("upf"))
    assert [one["name"] for one in convert(save("nodes.yaml", A), "core")["deployments"]] == ["amf", "upf"]


def test_two_clusters_may_have_nodes_of_one_name(convert, refusal):
    save("paris/nodes.yaml", node("worker", 8))
    save("lyon/nodes.yaml", node("worker", 64))
    save("lyon/pods.yaml", running("upf", "worker", cpu=6))
    free = {host["name"]: host["capacity"]["cpu"] for host in hosts(convert("paris", "lyon"))}
    assert free == {"paris/worker": 8, "lyon/worker": 58}
    assert "which of the clusters" in refusal("convert", "paris", "lyon", save("more.yaml", running("x", "worker")))
    assert len(hosts(convert("paris", save("again.yaml", node("worker", 8))))) == 1
    assert "another Node 'worker'" in refusal("convert", save("both.yaml", node("worker", 8), node("worker", 9)))


def test_labels_without_matchlabels_do_not_select_every_pod(refusal):
    slip = workload("db", affinity=avoiding({"topologyKey": HOSTNAME, "labelSelector": DB}))
    assert "matchLabels" in refusal("convert", save("db.yaml", slip))


def test_a_daemon_s_pod_need_not_survive_its_node(convert):
    scenario = convert(save("all.yaml", A, B, workload("cni", kind="DaemonSet"), workload("amf")))
    assert nfvplan.solve(scenario | {"survive": {"failures": ["host"]}}).status == "optimal"


def test_a_condition_without_values_does_not_admit_every_node(refusal):
    terms = [{"matchExpressions": [{"key": HOSTNAME, "operator": "NotIn", "value": "a"}]}]
    slip = workload("db", affinity={"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": terms}}})
    assert "NotIn needs a list under 'values'" in refusal("convert", save("db.yaml", A, slip))


def test_what_helm_prints_before_a_pulled_chart_is_passed_over(convert):
    pulled = {"Pulled": "registry.example/core:1.0", "Digest": "sha256:0a"}
    assert [one["name"] for one in convert(save("core.yaml", pulled, A, workload("amf")))["deployments"]] == ["amf"]


def test_an_object_without_its_version_is_not_taken_for_a_scenario(refusal):
    cut = {key: value for key, value in workload("amf").items() if key != "apiVersion"}
    assert "has no 'apiVersion'" in refusal("convert", save("amf.yaml", cut))


@pytest.mark.parametrize("kind", ["NODE", "Node.", "\uff2eode"])
def test_a_misspelt_kind_does_not_lose_its_node(refusal, kind):
    assert "write Node" in refusal("convert", save("nodes.yaml", A, B | {"kind": kind}))
