"""Plans as Kubernetes workloads that can be applied."""

from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from clusters import REQUIRED, node, running, spread, workload
from test_kubernetes import SCALER, live, save, thing

DPDK = {"key": "dpdk", "value": "true", "effect": "NoSchedule"}
NODES = [node("a", 4), node("b", 4)]


@pytest.fixture
def exported(cli):
    def export(objects, *flags, fail=(), nodes=NODES):
        files = [save("nodes.yaml", *nodes)] if isinstance(nodes[0], dict) else nodes
        assert cli("convert", *files, save("work.yaml", *objects), "-o", "s.yaml").status == 0
        assert cli("solve", "s.yaml", *fail, "-o", "plan.json").status == 0
        result = cli("export", "s.yaml", "plan.json", "--to", "kubernetes", "-o", "out.yaml", *flags)
        assert result.status == 0, result.err
        documents = list(yaml.safe_load_all(Path("out.yaml").read_text(encoding="utf-8")))
        for document in documents:
            kubernetes_validate.validate(document, "1.33", strict=True)
        return {one["metadata"]["name"]: one for one in documents}, result.err

    return export


OWN = ("--manifests", "work.yaml")


def pod_of(document):
    return document["spec"]["template"]["spec"]


def pins(document):
    terms = pod_of(document)["affinity"]["nodeAffinity"][REQUIRED]["nodeSelectorTerms"]
    return sorted(term["matchFields"][-1]["values"][0] for term in terms)


def test_a_workload_keeps_all_that_it_had(exported):
    either = [{"matchExpressions": [{"key": "disk", "operator": operator}]} for operator in ("Exists", "DoesNotExist")]
    keys = {"volumes": [{"name": "v", "configMap": {"name": "c", "defaultMode": 0o644}}], "tolerations": [DPDK]}
    upf = workload("upf", 2, cpu=3, ports=[{"containerPort": 2152}], **keys)
    pod_of(upf)["affinity"] = {"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": either}}}
    documents, notes = exported([upf, thing("Service", "upf")], *OWN)
    assert sorted(map(pins, documents.values())) == [["a", "a"], ["b", "b"]] and "placeholder" not in notes
    assert list(documents) == ["upf", "upf-r1"] and documents["upf"]["spec"]["selector"] == upf["spec"]["selector"]
    for document in documents.values():
        assert pod_of(document) | {"affinity": None} == pod_of(upf) | {"affinity": None}


@pytest.mark.parametrize("flags", [(), OWN])
def test_a_replan_replaces_the_same_workloads_without_a_surge(exported, flags):
    (first, notes), (second, _) = (
        exported([workload("upf", cpu=3)], *flags, fail=("--fail", f"host={name}")) for name in "ab"
    )
    assert first.keys() == second.keys() and "--prune -l nfvplan/scenario=unnamed" in notes
    for documents, host in ((first, "b"), (second, "a")):
        (document,) = documents.values()
        assert pins(document) == [host] and document["spec"]["strategy"]["rollingUpdate"]["maxSurge"] == 0
        assert document["metadata"]["labels"]["nfvplan/scenario"] == "unnamed"


def test_a_stand_in_tolerates_only_its_nodes_taints(exported):
    documents, _ = exported([workload("upf", tolerations=[DPDK])], nodes=[node("a", taints=[DPDK])])
    assert [pod_of(one)["tolerations"] for one in documents.values()] == [[DPDK]]


def test_text_that_kubectl_would_take_for_something_else_is_quoted(exported):
    words = ["N", "y", "1e3", "0o17", "12:30", "2024-01-01"]
    exported([workload("upf", annotations={word: word for word in words})], *OWN)
    assert all(f'"{word}": "{word}"' in Path("out.yaml").read_text() for word in words)
    exported([workload("upf")], nodes=[node("a", labels={"topology.kubernetes.io/region": "N"})])
    assert 'nfvplan/site: "N"' in Path("out.yaml").read_text()


def test_a_stateful_set_stays_one_where_it_can_or_must(exported):
    (even,) = exported([workload("db", 4, "StatefulSet", cpu=2)], *OWN)[0].values()
    assert pins(even) == ["a", "b"] and pod_of(even)["topologySpreadConstraints"][0]["maxSkew"] == 1
    claims = {"volumeClaimTemplates": [{"metadata": {"name": "data"}}]}
    documents, notes = exported([workload("db", 3, "StatefulSet", own=claims, cpu=2)], *OWN)
    assert list(documents) == ["db"] and "must stay one StatefulSet" in notes
    documents, notes = exported([workload("db", 3, "StatefulSet", cpu=2)], *OWN)
    assert len(documents) == 3 and "other names" in notes


def test_a_job_keeps_its_completions(exported):
    documents, _ = exported([workload("load", 3, "Job", own={"completions": 10}, cpu=2)], *OWN)
    assert [one["spec"]["completions"] for one in documents.values()] == [4, 3, 3]


def test_what_would_undo_the_plan_is_named(exported):
    spreads = [spread("kubernetes.io/hostname", app="upf") | {"minDomains": 2}]
    documents, notes = exported([workload("upf", topologySpreadConstraints=spreads), SCALER], *OWN)
    assert len(documents) == 3 and "autoscalers upf" in notes and "minDomains" in notes


def test_each_cluster_gets_its_own_workloads(exported):
    files = [save(f"{name}.yaml", node("worker", cpu)) for name, cpu in (("paris", 3), ("lyon", 4))]
    documents, notes = exported([workload("upf", 2, cpu=3)], *OWN, nodes=files)
    assert {one["metadata"]["labels"]["nfvplan/cluster"]: pins(one) for one in documents.values()} == {
        "paris": ["worker"],
        "lyon": ["worker"],
    }
    assert "nfvplan/cluster=CLUSTER" in notes


def test_manifests_are_never_overwritten_and_must_match_the_plan(exported, refusal):
    exported([workload("upf")])
    command = ("export", "s.yaml", "plan.json", *OWN, "--to")
    assert (
        "work.yaml" in refusal(*command, "kubernetes", "-o", "work.yaml")
        and "kind: Deployment" in Path("work.yaml").read_text()
    )
    assert "for the target kubernetes" in refusal(*command, "heat", "-o", "out.yaml")
    save("work.yaml", workload("upf", cpu=2))
    assert "more cpu than was planned" in refusal(*command, "kubernetes", "-o", "out.yaml")


@pytest.mark.parametrize("with_workloads", [False, True])
@pytest.mark.parametrize("name", ["upf", "u" * 60])
def test_the_replicas_of_an_applied_plan_give_way_to_the_next(exported, name, with_workloads):
    upf = workload(name, 2, cpu=3)
    first, _ = exported([upf], *OWN)
    cluster = NODES + [live(one) for one in first.values() if with_workloads]
    for key, one in first.items():
        labels = one["spec"]["template"]["metadata"]["labels"]
        cluster.append(running(f"{key}-7d-x", *pins(one), ("ReplicaSet", f"{key}-7d"), cpu=3, labels=labels))
    second, notes = exported([upf], *OWN, "--manifests", "nodes.yaml", nodes=cluster)
    assert second.keys() == first.keys() and "placeholder" not in notes


def test_a_manifest_that_has_outgrown_the_plan_gets_a_warning(exported, cli):
    assert "warning" not in exported([workload("upf", 2)], *OWN)[1]
    grown = workload("upf", 5)
    pod_of(grown)["containers"][0]["resources"]["limits"] = {"example.com/vf": 1}
    save("work.yaml", grown)
    said = cli("export", "s.yaml", "plan.json", "--to", "kubernetes", *OWN, "-o", "out.yaml").err
    assert "has 5 replicas, but the plan has 2" in said and "example.com/vf, which the plan does not count" in said
