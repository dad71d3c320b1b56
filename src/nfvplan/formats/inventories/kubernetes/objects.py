"""Sorts Kubernetes objects by kind and cluster, and follows each one to its owner."""

import os
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from nfvplan.formats.parts import Part

# By kind of workload: the keys that lead to its pod.
TEMPLATES = dict.fromkeys(
    ("Deployment", "StatefulSet", "ReplicaSet", "ReplicationController", "DaemonSet", "Job"), ("spec", "template")
) | {"CronJob": ("spec", "jobTemplate", "spec", "template"), "Pod": ()}
_OWNERS = {"ReplicaSet": "Deployment", "Job": "CronJob"}  # each names what it makes by adding one word
Key = tuple[str, str, str]  # a kind, a namespace and a name
REPLICA_LABEL = "nfvplan/replica"  # on the pods of a workload that the export made for one replica
LONGEST_NAME = 52  # that of a StatefulSet or CronJob, whose controllers add to it


def replica_name(name: str, suffix: str) -> str:
    return name[: LONGEST_NAME - len(suffix)].rstrip("-.") + suffix


@dataclass(eq=False)
class Object:
    kind: str
    part: Part
    cluster: str = ""  # empty where there is only one

    def __post_init__(self) -> None:
        metadata = self.part["metadata"]
        unnamed = None if self.kind in (*TEMPLATES, "Node") else ""
        self.name = (
            metadata["name"].text("") or metadata["generateName"].text("").rstrip("-") or metadata["name"].text(unnamed)
        )
        self.namespace = metadata["namespace"].text("") or "default"
        self.uid = metadata["uid"].text("")

    @property
    def key(self) -> Key:
        return self.kind, self.namespace, self.name

    @property
    def pod(self) -> Part:
        """A workload's template."""
        part = self.part
        for key in TEMPLATES[self.kind]:
            part = part[key]
        return part

    @cached_property
    def is_live(self) -> bool:
        """Whether it was saved from a cluster, and is not a manifest that is yet to be applied."""
        return bool(self.uid or (self.kind == "Pod" and self.part["status"]["phase"].text("")))

    @cached_property
    def is_bound(self) -> bool:
        return self.kind == "Pod" and self.is_live and bool(self.part["spec"]["nodeName"].text(""))

    @property
    def is_brief_hook(self) -> bool:
        """Whether Helm runs it only for a test, a rollback or a deletion."""
        hooks = self.part["metadata"]["annotations"]["helm.sh/hook"].text("")
        return bool(hooks) and "install" not in hooks and "upgrade" not in hooks

    @property
    def controller(self) -> Key | None:
        owners = (one for one in self.part["metadata"]["ownerReferences"].items() if one["controller"].flag())
        return next(((one["kind"].text(), self.namespace, one["name"].text()) for one in owners), None)

    @property
    def titles(self) -> list[str]:
        """Its names in a scenario: the shortest that no other workload has is used."""
        full = f"{self.namespace}/{self.kind.lower()}/{self.name}"
        return [self.name, f"{self.namespace}/{self.name}", full, f"{self.cluster}/{full}"]


def members(item: Part, kind: str = "") -> list[Object]:
    """The object, or those of a list."""
    kind = item["kind"].text(kind)
    if not kind.endswith("List"):
        return [Object(kind, item)]
    return [one for member in item["items"].items() for one in members(member, kind.removesuffix("List"))]


def _is_same(first: Object, second: Object) -> bool:
    return first.uid == second.uid if first.uid and second.uid else first.part.data == second.part.data


def _cluster_names(files: list[str]) -> dict[str, str]:
    stems = [re.sub(r"[-_.]?\bnodes\b[-_.]?", "", Path(file).stem.replace("_", "-")) for file in files]
    for names in (stems, [Path(file).parent.name for file in files]):
        if all(names) and len(set(names)) == len(names):
            return dict(zip(files, names, strict=True))
    return {file: file for file in files}


def assign_clusters(objects: list[Object]) -> None:
    """Where a name is used twice that one cluster cannot use twice, each file with nodes is a cluster."""
    first: dict[Key, Object] = {}
    files = list(dict.fromkeys(one.part.file for one in objects if one.kind == "Node"))
    placed = [one for one in objects if one.kind == "Node" or (one.is_live and one.kind in TEMPLATES)]
    if len(files) < 2 or all(_is_same(first.setdefault(one.key, one), one) for one in placed):
        return
    names = _cluster_names(files)
    for one in placed:
        if (file := one.part.file) not in names:
            shared = {own: len(os.path.commonprefix([own, file])) for own in files}
            nearest = [own for own in files if shared[own] == max(shared.values())]
            if len(nearest) > 1:
                raise one.part.fail(
                    "does not say which of the clusters it is from; "
                    "save each cluster's nodes and pods in one file, or in a folder of their own"
                )
            names[file] = names[nearest[0]]
        one.cluster = names[file]


def distinct(objects: list[Object]) -> list[Object]:
    """Without repeats. A manifest takes the place of the live workload of its name."""
    kept: dict[tuple[str, bool, Key], Object] = {}
    for one in objects:
        known = kept.setdefault((one.cluster, one.is_live, one.key), one)
        if not _is_same(known, one) and one.kind in (*TEMPLATES, "Node"):
            raise one.part["metadata"]["name"].fail(
                f"{known.part.file} has another {one.kind} {one.name!r}; give only one, or each its own namespace"
            )
    manifests = {one.key for one in kept.values() if not one.is_live and one.kind != "Node"}
    return [one for one in kept.values() if one.is_bound or not (one.is_live and one.key in manifests)]


class Owners:
    def __init__(self, objects: list[Object]) -> None:
        self._workloads = {(one.cluster, one.key): one for one in objects if one.kind in TEMPLATES and not one.is_bound}
        self._replicas: dict[str, dict[Key, Object]] = {}  # by suffix: the manifests, under their replicas' names
        self.pods: dict[Object, list[Object]] = defaultdict(list)  # by workload: those that have a node
        for pod in (one for one in objects if one.is_bound):
            self.pods[self._find(pod.cluster, pod.key) or self.top(pod)].append(pod)

    def _find(self, cluster: str, key: Key) -> Object | None:
        return self._workloads.get((cluster, key)) or self._workloads.get(("", key))

    def _original(self, one: Object, key: Key) -> Object | None:
        """The manifest from which an earlier export made the workload `key`, which is `one` or owns it."""
        found = re.search(r"-r\d+x*$", key[2])
        if not (found and one.is_live and one.pod["metadata"]["labels"][REPLICA_LABEL]):
            return None
        if (suffix := found[0]) not in self._replicas:
            manifests = (each for each in self._workloads.values() if not each.is_live)
            self._replicas[suffix] = {(m.kind, m.namespace, replica_name(m.name, suffix)): m for m in manifests}
        return self._replicas[suffix].get(key)

    def namesakes(self) -> dict[tuple[str, str], str]:
        """By kind and name: the namespace of a workload that has running pods, but no manifest."""
        keys = (one.controller or one.key for one, pods in self.pods.items() if pods and one.is_live)
        return {
            owner: namespace
            for kind, namespace, name in keys
            for owner in ((kind, name), (_OWNERS.get(kind, ""), name.rpartition("-")[0]))
        }

    def top(self, one: Object) -> Object:
        """The last of its owners that was given, or itself."""
        for _ in TEMPLATES:  # a file may hold a circle of owners
            if (key := one.controller) is None:
                return self._original(one, one.key) or one
            above = _OWNERS.get(key[0], ""), key[1], key[2].rpartition("-")[0]
            given = self._find(one.cluster, key) or self._find(one.cluster, above)
            if (owner := given or self._original(one, key) or self._original(one, above)) is None:
                break
            one = owner
        return one
