"""Kubernetes objects: nodes become hosts, running pods take from them, and workloads become functions."""

from collections import defaultdict
from typing import Any

from nfvplan.formats.inventories.pods import added, amounts, barring_taints, may_run, requests_of, required_terms
from nfvplan.formats.parts import Part, key_names
from nfvplan.model.descriptor import Choices
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

Row = dict[str, Any]
WORKLOADS = ("Deployment", "StatefulSet", "ReplicaSet", "DaemonSet", "Job", "Pod")
ZONE, REGION, HOSTNAME = "topology.kubernetes.io/zone", "topology.kubernetes.io/region", "kubernetes.io/hostname"
WITHOUT_BEARING = key_names("""
    apiVersion metadata.labels metadata.namespace metadata.name uid resourceVersion selfLink creationTimestamp
    generation generateName managedFields finalizers remainingItemCount spec.selector strategy updateStrategy
    revisionHistoryLimit progressDeadlineSeconds minReadySeconds serviceName podManagementPolicy backoffLimit
    ttlSecondsAfterFinished activeDeadlineSeconds volumeClaimTemplates containers.name initContainers.name image
    imagePullPolicy imagePullSecrets command args env envFrom workingDir volumeMounts volumes.name configMap secret
    projected downwardAPI emptyDir hostPath stdin tty lifecycle livenessProbe readinessProbe startupProbe
    securityContext terminationMessagePath terminationMessagePolicy terminationGracePeriodSeconds ports.name
    nodeSelector matchExpressions.operator containerPort protocol restartPolicy dnsPolicy dnsConfig hostname subdomain
    hostAliases serviceAccount serviceAccountName automountServiceAccountToken enableServiceLinks schedulerName
    preemptionPolicy tolerationSeconds tolerations preferredDuringSchedulingIgnoredDuringExecution podCIDR podCIDRs
    providerID externalID timeAdded taints.value taints.key status.capacity status.allocatable addresses daemonEndpoints
    nodeInfo images conditions volumesAttached volumesInUse declaredFeatures runtimeHandlers features status.phase
    hostIP hostIPs podIP podIPs qosClass startTime observedGeneration status.replicas readyReplicas availableReplicas
    updatedReplicas
""")


class Cluster:
    def __init__(self) -> None:
        self.nodes: dict[str, Part] = {}
        self.running: list[Part] = []
        self.workloads: list[tuple[str, Part]] = []
        self._unfinished: dict[str, Part | None] = {}

    def takes(self, part: Part) -> bool:
        """Adds the document if it is a Kubernetes object."""
        if known := isinstance(part.data, dict) and part.data.keys() >= {"kind", "apiVersion"}:
            self.add(part)
        return known

    def add(self, item: Part, kind: str = "") -> None:
        kind = item["kind"].text(kind)
        if kind.endswith("List"):
            self._unfinished[kind] = (
                item if item["metadata"]["continue"].text("") and self._unfinished.get(kind, item) else None
            )
            for member in item["items"].items():
                self.add(member, kind.removesuffix("List"))
        elif kind == "Node":
            self.nodes[item["metadata"]["name"].text()] = item
        elif kind == "Pod" and item["status"]:
            self.running += [item] * (item["status"]["phase"].text("") not in ("Succeeded", "Failed"))
        elif kind in WORKLOADS:
            self.workloads.append((kind, item))
        else:
            assume(item.file, f"a {kind} is no workload or node, and is not used")

    def objects(self) -> list[Part]:
        """Those whose every key may matter. A running pod is placed already, and only its requests count."""
        return [*self.nodes.values(), *(workload for _, workload in self.workloads)]

    @staticmethod
    def _spec(kind: str, workload: Part) -> Part:
        return workload["spec"] if kind == "Pod" else workload["spec"]["template"]["spec"]

    def _usable(self) -> dict[str, Part]:
        usable = {}
        for name, node in self.nodes.items():
            ready = [
                one["status"].text().lower()
                for one in node["status"]["conditions"].items()
                if one["type"].text() == "Ready"
            ]
            wanted = not barring_taints(node) or any(
                may_run(self._spec(*workload), node) for workload in self.workloads
            )
            fault = (
                "is cordoned"
                if node["spec"]["unschedulable"].flag()
                else "is not ready"
                if ready not in ([], ["true"])
                else ""
            )
            if fault or not wanted:
                cause = fault or f"has the taint {barring_taints(node)[0]['key'].text()}"
                assume(node.file, f"left out the node {name}, which {cause}")
            else:
                usable[name] = node
        return usable

    def _hosts(self, nodes: dict[str, Part]) -> list[Row]:
        taken: dict[str, dict[str, float]] = defaultdict(dict)
        for pod in self.running:
            name = pod["spec"]["nodeName"].text("")
            taken[name] = added(taken[name], requests_of(pod["spec"]) | {"pods": 1})
        hosts = []
        for name, node in nodes.items():
            labels, offered = node["metadata"]["labels"], amounts(node["status"]["allocatable"])
            if not offered:
                raise node["status"]["allocatable"].fail("is missing; save the nodes with 'kubectl get nodes -o json'")
            free = {
                key: max(0.0, round(amount, 9))
                for key, amount in added(offered, taken[name], -1).items()
                if offered.get(key)
            }
            host = {"name": name, "site": labels[REGION].text("cluster"), "capacity": free}
            hosts.append(
                host
                | ({"zone": labels[ZONE].text()} if labels[ZONE] else {})
                | ({"tags": ["tainted"]} if barring_taints(node) else {})
            )
        if hosts and not self.running:
            assume(next(iter(nodes.values())).file, "no running pods were given, so the nodes count as empty")
        return hosts

    def sizes(self) -> Row:
        return {
            workload["metadata"]["name"].text(): requests_of(self._spec(kind, workload))
            for kind, workload in self.workloads
        }

    def entries(self, choices: Choices, described: set[str]) -> Row:
        """Without the workloads that a descriptor has `described`."""
        self.workloads = [one for one in self.workloads if one[1]["metadata"]["name"].text() not in described]
        for page in filter(None, self._unfinished.values()):
            raise page["metadata"]["continue"].fail(
                "this is one page of several; give the others too, or save the list with kubectl"
            )
        if self.running and not self.nodes:
            raise self.running[0].fail(
                "lists running pods, but no nodes were given; add those of 'kubectl get nodes -o json'"
            )
        nodes = self._usable()
        entries: Row = {"hosts": self._hosts(nodes), "functions": [], "deployments": []}
        if self.nodes and not nodes:
            raise next(iter(self.nodes.values())).fail(
                f"none of its nodes takes an ordinary pod ({few(self.nodes)}); "
                "uncordon one, or add a workload that tolerates its taint"
            )
        for kind, workload in self.workloads:
            function = self._function(kind, workload, nodes, choices)
            count = workload["spec"]["parallelism" if kind == "Job" else "replicas"].number(1)
            if kind == "DaemonSet":
                count, function["spread"] = len(function.get("only", nodes)) or 1, "host"
                assume(workload.file, f"the DaemonSet {function['name']} runs on every node that it may, here {count}")
            entries["functions"].append(function)
            entries["deployments"].append({"name": function["name"], "function": function["name"], "count": int(count)})
        for part in self.objects():
            part.account_for_keys(WITHOUT_BEARING)
        return entries

    def _function(self, kind: str, workload: Part, nodes: dict[str, Part], choices: Choices) -> Row:
        name, spec = workload["metadata"]["name"].text(), self._spec(kind, workload)
        asked = requests_of(spec)
        if lacking := [key for key in ("cpu", "memory") if key not in asked]:
            if not asked and not choices.size:
                raise spec["containers"].fail(
                    f"{name} requests no cpu or memory; add its requests, or give a size with 'size' or --size"
                )
            assume(
                workload.file,
                f"{name} requests no {' or '.join(lacking)}"
                + (", and has the size that you gave" if choices.size else ""),
            )
            asked = choices.size | asked
        counts_pods = nodes and all(node["status"]["allocatable"]["pods"] for node in nodes.values())
        function: Row = {"name": name, "resources": asked | ({"pods": 1} if counts_pods else {})}
        if len(allowed := [key for key, node in nodes.items() if may_run(spec, node)]) < len(nodes):
            function |= {"only": allowed} if allowed else {"never": list(nodes)}
        if not nodes and (spec["nodeSelector"] or required_terms(spec)):
            assume(
                workload.file, f"{name} selects its nodes, but none were given; convert them together, or add 'only'"
            )
        if workload["spec"]["volumeClaimTemplates"]:
            assume(workload.file, f"the volume claims of {name} are not counted against the nodes' disks")
        labels = workload["spec"]["template"]["metadata"]["labels"].data
        for key in ("podAffinity", "podAntiAffinity"):
            for term in spec["affinity"][key]["requiredDuringSchedulingIgnoredDuringExecution"].items():
                selector, scope = (
                    term["labelSelector"],
                    {HOSTNAME: "host", ZONE: "zone"}.get(term["topologyKey"].text()),
                )
                own = isinstance(labels, dict) and all(
                    labels.get(k) == v.data for k, v in selector["matchLabels"].entries().items()
                )
                if (
                    key == "podAntiAffinity"
                    and scope
                    and own
                    and all(
                        labels.get(one["key"].text()) in (one["values"].data or ())
                        for one in selector["matchExpressions"].items()
                    )
                ):
                    function["spread"] = max(scope, function.get("spread", ""))
                else:
                    assume(workload.file, f"a {key} of {name} toward other pods is not kept; add it as a rule")
        return function
