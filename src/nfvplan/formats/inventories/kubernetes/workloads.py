"""A workload as the pods that it makes: how many, how large, and with what the cluster adds to each."""

import json
from collections import defaultdict
from itertools import takewhile

from nfvplan.formats.inventories.kubernetes.objects import Object
from nfvplan.formats.inventories.kubernetes.pods import (
    NAMESPACE_NAME,
    REQUIRED,
    Identity,
    Node,
    NodeWish,
    Pod,
    spreads_of,
    terms_of,
    whole,
)
from nfvplan.formats.inventories.kubernetes.requests import Amounts, added, amounts, requests_of
from nfvplan.formats.inventories.kubernetes.selectors import (
    Condition,
    Labels,
    NodeTerms,
    Toleration,
    equal_to,
    labels_of,
    tolerations_of,
)
from nfvplan.formats.parts import Part
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume, warn

MULTUS = "k8s.v1.cni.cncf.io"
# The kinds that bear on pods, by whether they have a namespace.
NAMESPACED = ("HorizontalPodAutoscaler", "NetworkAttachmentDefinition", "PersistentVolumeClaim", "LimitRange")
GLOBAL = ("Namespace", "RuntimeClass", "PriorityClass", "PersistentVolume")
_DAEMONS_BEAR = ("disk-pressure", "memory-pressure", "pid-pressure", "unschedulable")


class Surroundings:
    """The objects that pods refer to."""

    def __init__(self, objects: list[Object]) -> None:
        self._named = {
            (one.kind, one.namespace * (one.kind in NAMESPACED), one.name): one.part
            for one in objects
            if one.kind in (*NAMESPACED, *GLOBAL)
        }
        self.least_replicas, self.defaults = dict[tuple[str, str, str], int](), defaultdict[str, Amounts](dict)
        for one in objects:
            if one.kind == "HorizontalPodAutoscaler":
                target = (spec := one.part["spec"])["scaleTargetRef"]
                key = target["kind"].text(), one.namespace, target["name"].text()
                self.least_replicas[key] = whole(spec["minReplicas"], 1)
            for limit in one.part["spec"]["limits"].items() if one.kind == "LimitRange" else ():
                if limit["type"].text() == "Container":
                    sizes = (amounts(limit[key]) for key in ("min", "max", "default", "defaultRequest"))
                    self.defaults[one.namespace] |= {name: amount for size in sizes for name, amount in size.items()}
        self._namespaces: dict[str, Labels] = {}

    def find(self, kind: str, name: str, namespace: str = "") -> Part | None:
        return self._named.get((kind, namespace, name))

    def reach(self, claim: str, namespace: str) -> NodeTerms | None:
        """The nodes that reach a claim's volume, if it is bound to one that was given."""
        known = self.find("PersistentVolumeClaim", claim, namespace)
        bound = known and self.find("PersistentVolume", known["spec"]["volumeName"].text(""))
        return NodeTerms.read(bound["spec"]["nodeAffinity"]["required"]) if bound else None

    def identity(self, one: Object, extra: Labels | None = None) -> Identity:
        if one.namespace not in self._namespaces:
            known = self.find("Namespace", one.namespace)
            labels = labels_of(known["metadata"]["labels"]) if known else {}
            self._namespaces[one.namespace] = labels | {NAMESPACE_NAME: one.namespace}
        labels = labels_of(one.pod["metadata"]["labels"]) | (extra or {})
        return Identity(one.namespace, self._namespaces[one.namespace], labels)


def _controllers_labels(source: Object) -> Labels:
    revision = "/".join(source.key)  # stands for a hash that no other pod has
    if source.kind == "Job":
        return {"job-name": source.name, "batch.kubernetes.io/job-name": source.name}
    if source.kind in ("StatefulSet", "DaemonSet"):
        return {"controller-revision-hash": revision}
    return {"pod-template-hash": revision} if source.kind == "Deployment" else {}


class Workload:
    def __init__(self, source: Object, name: str, around: Surroundings) -> None:
        self.source, self.name, self.around, self.file = source, name, around, source.part.file
        self.spec = spec = source.pod["spec"]
        source.part["spec"].refuse_strays(*["affinity", "nodeSelector", "tolerations"] * (source.kind != "Pod"))
        self.pod = Pod.read(spec, identity := around.identity(source, _controllers_labels(source)))
        self.needs, self.spreads = terms_of(spec, "podAffinity", identity), spreads_of(spec, identity)
        self.size = requests_of(spec, around.defaults[source.namespace])
        selected, tolerations = labels_of(spec["nodeSelector"]), tolerations_of(spec["tolerations"])
        affinity = NodeTerms.read(spec["affinity"]["nodeAffinity"][REQUIRED])
        if runtime := self._runtime():
            self.size = self.size if spec["overhead"] else added(self.size, amounts(runtime["overhead"]["podFixed"]))
            selected |= labels_of(runtime["scheduling"]["nodeSelector"])
            tolerations += tolerations_of(runtime["scheduling"]["tolerations"])
        selected |= self._attach_networks()
        self.has_scattered_volumes = False  # whether its replicas' own volumes are reached from different nodes
        volumes = self._volumes()
        if node := spec["nodeName"].text(""):  # the scheduler never sees such a pod
            volumes += (NodeTerms((((), (Condition("metadata.name", "In", (node,)),)),)),)
            tolerations, self.needs, self.spreads = (*tolerations, Toleration("", None, "NoSchedule")), (), ()
        if self.is_daemon:
            tolerations += tuple(Toleration(f"node.kubernetes.io/{key}") for key in _DAEMONS_BEAR)
        self.wish = NodeWish(equal_to(selected), affinity, tolerations, volumes)
        self.count, self.nodes = 0, list[Node]()  # the pods to plan, and where they may go
        self.spread = "host" * self.is_daemon
        self._mention_the_rest()

    @property
    def is_daemon(self) -> bool:
        return self.source.kind == "DaemonSet"

    def replicas(self) -> int:
        source, spec, status = self.source, self.source.part["spec"], self.source.part["status"]
        if source.kind in ("Job", "CronJob"):
            job = spec["jobTemplate"]["spec"] if source.kind == "CronJob" else spec
            ended = (one for one in status["conditions"].items() if one["type"].text() in ("Complete", "Failed"))
            at_once = whole(job["parallelism"], 1)
            left = whole(job["completions"], at_once) - whole(status["succeeded"], 0)
            return 0 if spec["suspend"].flag() or any(one["status"].flag() for one in ended) else min(at_once, left)
        count = 1 if source.kind == "Pod" else whole(spec["replicas"], 1)
        if 0 < count < (least := self.around.least_replicas.get(source.key, 0)):
            assume(self.file, f"{self.name} has {least} replicas, the least that its autoscaler keeps")
            return least
        return count

    def priority(self) -> float:
        known = self.around.find("PriorityClass", name := self.spec["priorityClassName"].text(""))
        if name and not known and not self.spec["priority"]:
            assume(self.file, f"{self.name} has the priority 0, as its PriorityClass {name} was not given")
        elif name:
            assume(self.file, f"{self.name} has a priority, but a plan evicts no running pod for it")
        return max(0.0, self.spec["priority"].number(known["value"].number(signed=True) if known else 0, signed=True))

    def _runtime(self) -> Part | None:
        known = self.around.find("RuntimeClass", name := self.spec["runtimeClassName"].text(""))
        if name and not known and not self.spec["overhead"]:
            warn(self.file, f"{self.name} runs under the RuntimeClass {name}, whose overhead is unknown; give it too")
        return known

    def _networks(self) -> list[tuple[str, str]]:
        """Each attachment's namespace and name."""
        listed, own = self.source.pod["metadata"]["annotations"][f"{MULTUS}/networks"], self.source.namespace
        if not listed.text("").startswith("["):
            names = (name.strip().partition("@")[0].rpartition("/") for name in listed.text("").split(","))
            return [(namespace or own, name) for namespace, _, name in names if name]
        try:
            return [(str(one.get("namespace") or own), str(one["name"])) for one in json.loads(listed.text())]
        except (ValueError, KeyError, AttributeError, RecursionError):
            raise listed.fail('is no list of networks; write it like n3,n6 or [{"name": "n3"}]') from None

    def _attach_networks(self) -> Labels:
        """Adds a device for each attachment, as the resource injector does. Returns the labels that nodes need."""
        devices, selected, unknown = defaultdict[str, float](float), Labels(), []
        for namespace, name in self._networks():
            if (known := self.around.find("NetworkAttachmentDefinition", name, namespace)) is None:
                unknown.append(name)
                continue
            notes = labels_of(known["metadata"]["annotations"])
            if (resource := notes.get(f"{MULTUS}/resourceName")) and resource not in self.size:
                devices[resource] += 1
            if label := notes.get(f"{MULTUS}/nodeSelector"):
                selected[label.partition("=")[0].strip()] = label.partition("=")[2].strip()
        if unknown:
            warn(self.file, f"the networks {few(unknown)} of {self.name} may take devices; give their definitions too")
        if devices:
            assume(self.file, f"{self.name} takes one {few(devices)} for each of its networks that names it")
        self.size |= devices
        return selected

    def _reach_of_replicas(self, template: Part) -> NodeTerms | None:
        """The nodes that reach any of the volumes of a claim template, if each replica has one already."""
        source, start = self.source, whole(self.source.part["spec"]["ordinals"]["start"], 0)
        count, prefix = self.replicas(), f"{template['metadata']['name'].text('')}-{source.name}"
        found = (self.around.reach(f"{prefix}-{start + number}", source.namespace) for number in range(count))
        reaches = list(filter(None, takewhile(bool, found)))
        terms = tuple(dict.fromkeys(term for reach in reaches for term in reach.terms))
        if reaches and terms != (((), ()),) and (len(reaches) < count or len(set(reaches)) > 1):
            self.has_scattered_volumes = True
        return NodeTerms(terms) if reaches and len(reaches) == count else None

    def _volumes(self) -> tuple[NodeTerms, ...]:
        """The nodes that reach each volume that is known."""
        claimed = [self._reach_of_replicas(one) for one in self.source.part["spec"]["volumeClaimTemplates"].items()]
        reaches, unknown = list(filter(None, claimed)), ["its claim templates"] * (None in claimed)
        for volume in self.spec["volumes"].items():
            unknown += [volume["name"].text()] * bool(volume["ephemeral"]["volumeClaimTemplate"])
            if name := volume["persistentVolumeClaim"]["claimName"].text(""):
                if reach := self.around.reach(name, self.source.namespace):
                    reaches.append(reach)
                else:
                    unknown.append(name)
        if unknown:
            assume(
                self.file,
                f"the volume claims of {self.name} ({few(unknown)}) are not counted against the nodes' disks, "
                "and may bar nodes; for a claim that is bound, give it and its PersistentVolume too",
            )
        return tuple(reaches)

    def _mention_the_rest(self) -> None:
        spec, name = self.spec, self.name
        if spec["resourceClaims"].items():
            warn(self.file, f"the resourceClaims of {name} are not counted; add its devices as resources")
        if spec["schedulingGates"].items():
            assume(self.file, f"{name} is planned as if its schedulingGates were lifted")
        if (scheduler := spec["schedulerName"].text("")) not in ("", "default-scheduler"):
            assume(self.file, f"{name} is planned by the default scheduler's rules, though it names {scheduler}")
        keys = {one.key for term in (*self.needs, *self.pod.avoids) for one in term.namespace_selector}
        if keys - {"", NAMESPACE_NAME} and not self.around.find("Namespace", self.source.namespace):
            warn(self.file, f"{name} selects namespaces by their labels; give the Namespace objects too")
