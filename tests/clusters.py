"""Kubernetes objects in a line each, and seeded small clusters whose workloads mix the scheduler's rules."""

import random

HOSTNAME, ZONE, RACK = "kubernetes.io/hostname", "topology.kubernetes.io/zone", "rack"
REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
VERSIONS = {"Job": "batch/v1", "Pod": "v1"}


def node(name, cpu=8, labels=None, pods=110, offers=None, **spec):
    metadata = {"name": name, "labels": {HOSTNAME: name} | (labels or {})}
    status = {"allocatable": {"cpu": str(cpu), "memory": "32Gi", "pods": str(pods)} | (offers or {})}
    return {"apiVersion": "v1", "kind": "Node", "metadata": metadata, "spec": spec, "status": status}


def template(name, cpu=1, labels=None, ports=(), annotations=None, **spec):
    container = {
        "name": "main",
        "image": f"example/{name}:1",
        "resources": {"requests": {"cpu": str(cpu), "memory": "1Gi"}},
    }
    metadata = {"labels": {"app": name} | (labels or {})} | ({"annotations": annotations} if annotations else {})
    return {"metadata": metadata, "spec": {"containers": [container | {"ports": list(ports)}]} | spec}


def workload(name, replicas=1, kind="Deployment", namespace="default", own=None, **keys):
    pod, metadata = template(name, **keys), {"name": name, "namespace": namespace}
    head = {"apiVersion": VERSIONS.get(kind, "apps/v1"), "kind": kind}
    if kind == "Pod":
        return head | {"metadata": metadata | pod["metadata"], "spec": pod["spec"]}
    selected = {"selector": {"matchLabels": {"app": name}}}
    spec = {
        "Job": {"parallelism": replicas, "completions": replicas},
        "DaemonSet": selected,
        "StatefulSet": selected | {"replicas": replicas, "podManagementPolicy": "Parallel"},
    }.get(kind, selected | {"replicas": replicas})
    pod["spec"] |= {"restartPolicy": "Never"} if kind == "Job" else {}
    return head | {"metadata": metadata, "spec": spec | {"template": pod} | (own or {})}


def running(name, on, owner=None, status=None, **keys):
    pod = workload(name, kind="Pod", nodeName=on, **keys) | {"status": {"phase": "Running"} | (status or {})}
    pod["metadata"] |= owned_by(*owner) if owner else {}
    return pod


def owned_by(kind, name):
    return {"ownerReferences": [{"apiVersion": "apps/v1", "kind": kind, "name": name, "uid": "1", "controller": True}]}


def term(key=HOSTNAME, operator=None, **labels):
    expressions = [{"key": label, "operator": operator, "values": [value]} for label, value in labels.items()]
    return {
        "topologyKey": key,
        "labelSelector": {"matchExpressions": expressions} if operator else {"matchLabels": labels},
    }


def avoiding(*terms):
    return {"podAntiAffinity": {REQUIRED: list(terms)}}


def needing(*terms):
    return {"podAffinity": {REQUIRED: list(terms)}}


def spread(key=ZONE, skew=1, **labels):
    return term(key, **labels) | {"maxSkew": skew, "whenUnsatisfiable": "DoNotSchedule"}


def mixed_cluster(seed):
    """What the cluster holds, and the workloads to plan."""
    dice = random.Random(seed)
    pick = dice.choice

    def maybe(probability, **keys):
        return keys if dice.random() < probability else {}

    def labelled(name):
        return pick([{"app": name}, {"app": name}, {"app": pick(names)}, {"tier": pick("ab")}])

    def any_term(name):
        found = term(pick([HOSTNAME, HOSTNAME, ZONE, RACK]), pick([None] * 4 + ["In", "In", "NotIn"]), **labelled(name))
        scopes = [
            {"namespaces": ["default", "other"]},
            {"namespaceSelector": pick([{}, {"matchLabels": {"team": "core"}}])},
        ]
        return found | pick([{}] * 5 + scopes)

    def port():
        return (
            {"containerPort": 80, "hostPort": pick([80, 81])}
            | maybe(0.3, protocol="UDP")
            | maybe(0.3, hostIP=pick(["10.0.0.1", "10.0.0.2"]))
        )

    def common(name):
        keys = {"cpu": pick([1, 1, 2]), "namespace": pick(["default"] * 5 + ["other"])} | maybe(
            0.6, labels={"tier": pick("ab")}
        )
        return keys | maybe(0.15, ports=[port()]) | {"affinity": pick([{}, {}, {}, avoiding(any_term(name))])}

    names, nodes = [f"w{n}" for n in range(dice.randint(2, 4))], []
    for n in range(dice.randint(3, 6)):
        labels = pick([{}, *[{ZONE: pick("xyz")}] * 9]) | maybe(0.8, rack=pick("12")) | maybe(0.6, disk="ssd")
        taints = maybe(
            0.2 * bool(n), taints=[{"key": "dpdk", "value": "true", "effect": pick(["NoSchedule", "NoExecute"])}]
        )
        nodes.append(
            node(
                f"n{n}",
                pick([4, 6, 8]),
                labels,
                pick([3, 110, 110]),
                **taints,
                **maybe(0.07 * bool(n), unschedulable=True),
            )
        )
    present = [
        workload(f"old{n}", kind="Pod", nodeName=pick(nodes)["metadata"]["name"], **common(pick(names)))
        for n in range(dice.randint(0, 3))
    ]
    for pod in present:
        pod["metadata"]["labels"] |= maybe(0.3, app=pick(names))
        pod["metadata"] |= owned_by("Operator", "elsewhere")  # or a workload would adopt it
    runtime = {"apiVersion": "node.k8s.io/v1", "kind": "RuntimeClass", "metadata": {"name": "kata"}, "handler": "kata"}
    workloads = []
    for name in names:
        keys = common(name) | maybe(0.15, nodeSelector={"disk": "ssd"}) | maybe(0.15, runtimeClassName="kata")
        keys |= maybe(
            0.3,
            tolerations=[
                pick([{"key": "dpdk", "value": "true"}, {"key": "dpdk", "operator": "Exists", "effect": "NoSchedule"}])
            ],
        )
        keys["affinity"] |= pick([{}] * 4 + [needing(any_term(name))])
        spreads = [
            spread(key, pick([1, 1, 2]), **pick([{"app": name}, {"app": name}, keys.get("labels", {"app": name})]))
            | maybe(0.15, minDomains=3)
            | maybe(0.2, nodeTaintsPolicy="Honor")
            | maybe(0.1, nodeAffinityPolicy="Ignore")
            for key in dice.sample([ZONE, HOSTNAME, RACK], pick([0, 0, 0, 1, 1, 2]))
        ]
        kind = pick(["Deployment"] * 5 + ["StatefulSet", "StatefulSet", "Job", "Pod", "DaemonSet"])
        workloads.append(workload(name, dice.randint(1, 4), kind, topologySpreadConstraints=spreads, **keys))
    return [*nodes, *present, runtime | {"overhead": {"podFixed": {"cpu": "500m"}}}], workloads
