"""Kubernetes objects: nodes become hosts, running pods take from them, and workloads become deployments."""

import re
import unicodedata
from collections import Counter, defaultdict
from typing import Any

from nfvplan.formats.inventories.kubernetes.hosts import as_pods, host_of
from nfvplan.formats.inventories.kubernetes.objects import TEMPLATES, Object, Owners, assign_clusters, distinct, members
from nfvplan.formats.inventories.kubernetes.pods import CORDON, Node, NodeWish, Pod
from nfvplan.formats.inventories.kubernetes.requests import Amounts, added, requests_of
from nfvplan.formats.inventories.kubernetes.rules import Rules
from nfvplan.formats.inventories.kubernetes.workloads import GLOBAL, NAMESPACED, Surroundings, Workload
from nfvplan.formats.parts import Part, key_names
from nfvplan.model.descriptor import Choices, Descriptor
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume, warn

Row = dict[str, Any]
LONGEST_ONLY = 20  # beyond so many nodes, a function lists those that it may not use, if they are fewer
KINDS = (*TEMPLATES, *NAMESPACED, *GLOBAL, "Node")
_SPELLINGS = {kind.lower(): kind for kind in KINDS}
HELM_PREAMBLE = {"Pulled", "Digest"}  # what Helm may print before a chart from an OCI registry
WITHOUT_BEARING = key_names("""
    apiVersion metadata.labels metadata.annotations metadata.name resourceVersion selfLink creationTimestamp generation
    generateName managedFields finalizers ownerReferences deletionGracePeriodSeconds spec.selector strategy
    updateStrategy revisionHistoryLimit progressDeadlineSeconds minReadySeconds paused serviceName podManagementPolicy
    ordinals persistentVolumeClaimRetentionPolicy backoffLimit backoffLimitPerIndex maxFailedIndexes completionMode
    manualSelector podFailurePolicy podReplacementPolicy successPolicy ttlSecondsAfterFinished activeDeadlineSeconds
    schedule timeZone concurrencyPolicy=Forbid concurrencyPolicy=Replace startingDeadlineSeconds
    successfulJobsHistoryLimit failedJobsHistoryLimit volumeClaimTemplates volumeClaimTemplate resourceClaims
    resources.claims schedulingGates containers.name initContainers.name image imagePullPolicy imagePullSecrets command
    args env envFrom workingDir volumeMounts volumeDevices volumes.name readOnly configMap secret projected downwardAPI
    emptyDir hostPath nfs stdin stdinOnce tty lifecycle livenessProbe readinessProbe startupProbe readinessGates
    resizePolicy securityContext terminationMessagePath terminationMessagePolicy terminationGracePeriodSeconds
    ports.name containerPort protocol restartPolicy dnsPolicy dnsConfig hostname subdomain hostAliases hostPID hostIPC
    hostUsers shareProcessNamespace serviceAccount serviceAccountName automountServiceAccountToken enableServiceLinks
    preemptionPolicy tolerationSeconds preferredDuringSchedulingIgnoredDuringExecution podCIDR podCIDRs providerID
    externalID timeAdded status
""")


def _is_leaving(one: Object) -> bool:
    return bool(one.part["metadata"]["deletionTimestamp"])


def _has_ended(one: Object) -> bool:
    return one.kind == "Pod" and one.part["status"]["phase"].text("") in ("Succeeded", "Failed")


class Cluster:
    def __init__(self) -> None:
        self._objects: list[Object] = []
        self._unfinished: dict[str, Part | None] = {}
        self._entries: Row = {"hosts": [], "functions": []}

    def takes(self, part: Part) -> bool:
        """Adds the document if it is a Kubernetes object."""
        keys = set(part.data) if isinstance(part.data, dict) else set()
        if keys == HELM_PREAMBLE:
            return True
        if keys >= {"kind", "metadata", "spec"} and "apiVersion" not in keys:
            raise part["kind"].fail("this Kubernetes object has no 'apiVersion'; add it")
        if not keys >= {"kind", "apiVersion"}:
            return False
        if (kind := part["kind"].text()).endswith("List"):
            more = part["metadata"]["continue"].text("") and self._unfinished.get(kind, part)
            self._unfinished[kind] = part if more else None
        for one in members(part):
            if one.is_brief_hook:
                assume(part.file, f"left out the {one.kind} {one.name}, which is a Helm hook for tests or removal")
            elif one.kind in KINDS:
                self._objects += [one] * (not _has_ended(one))
            elif meant := _SPELLINGS.get(re.sub(r"\W", "", unicodedata.normalize("NFKC", one.kind)).lower()):
                raise one.part["kind"].fail(f"Kubernetes has no kind {one.kind!r}; write {meant}")
            elif one.kind == "ResourceQuota":
                warn(part.file, f"the ResourceQuota {one.name} is not kept; check the plan's totals against it")
            elif any(f"'{key}': " in repr(one.part["spec"].data) for key in ("containers", "replicas", "instances")):
                warn(part.file, f"the {one.kind} {one.name} may make pods, which are not planned; give its workloads")
            else:
                assume(part.file, f"a {one.kind} is no workload or node, and is not used")
        return True

    def sizes(self) -> Row:
        workloads = (one for one in self._objects if one.kind in TEMPLATES and not one.is_bound)
        return {one.name: requests_of(one.pod["spec"]) for one in workloads}

    def entries(self, choices: Choices, described: set[str]) -> Row:
        """Without the workloads that a descriptor has `described`."""
        for page in filter(None, self._unfinished.values()):
            raise page["metadata"]["continue"].fail(
                "this is one page of several; give the others too, or save the list with kubectl"
            )
        assign_clusters(self._objects)
        self._entries = _Reading(distinct(self._objects), choices, described).entries()
        return self._entries

    def adapt(self, data: Row) -> None:
        """Fits the scenario's other functions to the nodes that were read."""
        as_pods(data, self._entries["hosts"], {function["name"] for function in self._entries["functions"]})


class _Reading:
    def __init__(self, objects: list[Object], choices: Choices, described: set[str]) -> None:
        self.choices, self.around, self.owners = choices, Surroundings(objects), Owners(objects)
        self.nodes = {(one.cluster, one.name): Node(one) for one in objects if one.kind == "Node"}
        self.bound = [one for one in objects if one.is_bound]
        if self.bound and not self.nodes:
            raise self.bound[0].part.fail(
                "lists running pods, but no nodes were given; add those of 'kubectl get nodes -o json'"
            )
        tops = [one for one in objects if one.kind in TEMPLATES and not one.is_bound and self.owners.top(one) is one]
        tops = [one for one in tops if one.name not in described and not _is_leaving(one)]
        uses = Counter(title for one in tops for title in one.titles)
        self.workloads = [Workload(one, min(one.titles, key=lambda t: uses[t] > 1), self.around) for one in tops]
        self._admitted: dict[NodeWish, list[Node]] = {}

    def entries(self) -> Row:
        for one in self.workloads:
            self._count(one)
        usable, running = self._usable(), self._running()
        taken: dict[Node, Amounts] = defaultdict(dict)
        for pod, node in running:
            size = requests_of(pod.part["spec"], status=pod.part["status"])
            taken[node] = added(taken[node], size | {"pods": 1})
        names = {node.host for node in usable}
        hosts = {node: host_of(node, taken[node], names) for node in usable}
        if hosts and not self.bound:
            assume(usable[0].source.part.file, "no running pods were given, so the nodes count as empty")
        for one in self.workloads:
            one.nodes = [node for node in one.nodes if node in hosts]
            one.count = len(one.nodes) if one.is_daemon and self.nodes else one.count
        self._tell_counts()
        self._warn_of_namesakes()
        pods = [
            (Pod.read(pod.part["spec"], self.around.identity(pod)), node, _is_leaving(pod)) for pod, node in running
        ]
        rules = Rules(list(self.nodes.values()), hosts, pods, [one for one in self.workloads if one.count]).rows
        if rules and isinstance(self.choices, Descriptor):
            warn(self.choices.file, "its affinity and spread are not kept; name it under 'include' instead")
        planned = [one for one in self.workloads if one.count or (one.size and not one.source.is_live)]
        priorities = {one: one.priority() for one in self.workloads}
        for source in (*(node.source for node in self.nodes.values()), *(one.source for one in planned)):
            source.part.account_for_keys(WITHOUT_BEARING)
        return {
            "hosts": list(hosts.values()),
            "functions": [self._function(one, hosts) for one in planned],
            "deployments": [
                {"name": one.name, "function": one.name, "count": one.count, "priority": priorities[one]}
                | ({"protected": False} if one.is_daemon else {})  # its pod is lost with its node
                for one in planned
            ],
            "rules": rules,
        }

    def _count(self, one: Workload) -> None:
        """The pods of a live workload stay where they are. Those of a manifest give way to the plan's."""
        source = one.source
        if one.wish not in self._admitted:
            self._admitted[one.wish] = [node for node in self.nodes.values() if node.is_ready and one.wish.admits(node)]
        staying = [pod for pod in self.owners.pods[source] if source.is_live and not _is_leaving(pod)]
        served = {pod.part["spec"]["nodeName"].text() for pod in staying if one.is_daemon}
        one.nodes = [
            n for n in self._admitted[one.wish] if source.cluster in ("", n.cluster) and n.source.name not in served
        ]
        one.count = 1 if one.is_daemon else max(0, one.replicas() - len(staying))

    def _usable(self) -> list[Node]:
        wanted = {node for one in self.workloads if one.count for node in one.nodes}
        usable = []
        for node in self.nodes.values():
            if node.is_ready and (node in wanted or not node.taints):
                usable.append(node)
                continue
            cause = "is cordoned" if CORDON in node.taints else "is not ready" if not node.is_ready else ""
            assume(
                node.source.part.file,
                f"left out the node {node.host}, which {cause or f'has the taint {node.taints[0].key}'}",
            )
        if self.nodes and not usable:
            raise next(iter(self.nodes.values())).source.part.fail(
                f"none of its nodes takes an ordinary pod ({few(node.host for node in self.nodes.values())}); "
                "uncordon one, or add a workload that tolerates its taint"
            )
        return usable

    def _running(self) -> list[tuple[Object, Node]]:
        replaced = {pod for one in self.workloads if not one.source.is_live for pod in self.owners.pods[one.source]}
        nodes = [(pod, self.nodes.get((pod.cluster, pod.part["spec"]["nodeName"].text()))) for pod in self.bound]
        if strays := [pod for pod, node in nodes if node is None]:
            assume(strays[0].part.file, f"the nodes of the pods {few(pod.name for pod in strays)} were not given")
        return [(pod, node) for pod, node in nodes if node and pod not in replaced]

    def _tell_counts(self) -> None:
        settled = [one for one in self.workloads if one.source.is_live and not one.count]
        if settled:
            assume(settled[0].file, f"{few(one.name for one in settled)} lack no pods, and stay as they are")
        for one in self.workloads:
            source, running = one.source, len(self.owners.pods[one.source])
            if running and not source.is_live:
                assume(
                    one.file, f"{one.name} is planned anew, so the room of its {running} running pods counts as free"
                )
            elif running and one.count:
                assume(one.file, f"the {running} running pods of {one.name} stay, and {one.count} more are planned")
            elif source.kind == "Pod" and source.is_live:
                assume(one.file, f"the pod {one.name} waits for a node, and is planned")
            if one.is_daemon and not (source.is_live and not one.count):
                assume(one.file, f"the DaemonSet {one.name} runs on every node that it may, here {one.count}")
            if one.has_scattered_volumes and one.count:
                warn(
                    one.file,
                    f"each pod of {one.name} must run where its own volume is, but the plan does not tell them apart; "
                    "check that it has a pod within reach of each volume",
                )
            if source.kind == "CronJob" and one.count:
                assume(one.file, f"the CronJob {one.name} has room kept for one run")

    def _warn_of_namesakes(self) -> None:
        """A chart often leaves the namespace to `helm install`, and then does not meet its own pods."""
        elsewhere = self.owners.namesakes()
        for one in self.workloads:
            namespace = elsewhere.get((one.source.kind, one.source.name))
            if namespace and not one.source.part["metadata"]["namespace"].text(""):
                warn(
                    one.file,
                    f"{one.name} names no namespace, so it is planned in 'default', on top of the one that runs in "
                    f"{namespace!r}; if they are the same, add 'namespace: {namespace}' to its metadata",
                )

    def _function(self, one: Workload, hosts: dict[Node, Row]) -> Row:
        size, given = one.size, self.choices.size
        if lacking := [key for key in ("cpu", "memory") if key not in size]:
            if not (size or given or one.source.is_live):  # the user cannot correct what the cluster holds
                raise one.spec["containers"].fail(
                    f"{one.name} requests no cpu or memory; add its requests, or give a size with 'size' or --size"
                )
            assume(
                one.file,
                f"{one.name} requests no {' or '.join(lacking)}" + ", and has the size that you gave" * bool(given),
            )
        counts_pods = hosts and all("pods" in host["capacity"] for host in hosts.values())
        function: Row = {
            "name": one.name,
            "resources": (given if lacking else {}) | size | ({"pods": 1} if counts_pods else {}),
        }
        allowed = {node.host: None for node in one.nodes}
        barred = [node.host for node in hosts if node.host not in allowed]
        if barred and (allowed or one.count):
            by_exception = not allowed or len(allowed) > max(LONGEST_ONLY, len(barred))
            function |= {"never": barred} if by_exception else {"only": list(allowed)}
        if hosts and one.count and not allowed:
            assume(one.file, f"no node admits {one.name}, by its selectors, the nodes' taints or the pods that run")
        if not self.nodes and (one.wish.selector or one.wish.affinity.terms != (((), ()),) or one.wish.volumes):
            assume(one.file, f"{one.name} selects its nodes, but none were given; convert them together, or add 'only'")
        return function | ({"spread": one.spread} if one.spread else {})
