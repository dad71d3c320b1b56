"""Nodes, and what the scheduler reads in a pod about where it may go."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from nfvplan.formats.inventories.kubernetes.objects import Object
from nfvplan.formats.inventories.kubernetes.requests import is_sidecar
from nfvplan.formats.inventories.kubernetes.selectors import (
    NOTHING,
    Labels,
    NodeTerms,
    Selector,
    Taint,
    Toleration,
    label_selector,
    labels_of,
    matches,
    pod_selector,
)
from nfvplan.formats.parts import Part

HOSTNAME, ZONE, REGION = "kubernetes.io/hostname", "topology.kubernetes.io/zone", "topology.kubernetes.io/region"
NAMESPACE_NAME = "kubernetes.io/metadata.name"
CORDON = Taint("node.kubernetes.io/unschedulable", "", "NoSchedule")
REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"


class Node:
    def __init__(self, source: Object) -> None:
        part, self.source, self.cluster = source.part, source, source.cluster
        self.host = f"{self.cluster}/{source.name}" if self.cluster else source.name
        self.labels = labels_of(part["metadata"]["labels"])
        within = f"{self.cluster}/" * bool(self.cluster)
        self._domains = {key: within + (value or "(empty)") for key, value in self.labels.items()}
        taints = [
            Taint(one["key"].text(), one["value"].text(""), one["effect"].text())
            for one in part["spec"]["taints"].items()
        ]
        taints += [CORDON] * (part["spec"]["unschedulable"].flag() and CORDON not in taints)
        self.taints = [taint for taint in taints if taint.effect != "PreferNoSchedule"]
        states = (one for one in part["status"]["conditions"].items() if one["type"].text() == "Ready")
        self.is_ready = all(one["status"].flag() for one in states)

    def domain(self, key: str) -> str | None:
        """Nodes are in one domain if they are in one cluster, and have one value for this label."""
        return self._domains.get(key)

    def standard(self, key: str) -> str | None:
        """Its zone or region, which older clusters label otherwise."""
        return self.labels.get(key) or self.labels.get(key.replace("topology.", "failure-domain.beta."))


class NodeWish(NamedTuple):
    """The nodes that a pod selects, and the taints that it bears."""

    selector: Selector
    affinity: NodeTerms
    tolerations: tuple[Toleration, ...]
    volumes: tuple[NodeTerms, ...]

    def selects(self, node: Node) -> bool:
        return matches(self.selector, node.labels) and self.affinity.admit(node.source.name, node.labels)

    def tolerates(self, node: Node) -> bool:
        return all(any(one.covers(taint) for one in self.tolerations) for taint in node.taints)

    def admits(self, node: Node) -> bool:
        reaches = all(volume.admit(node.source.name, node.labels) for volume in self.volumes)
        return reaches and self.selects(node) and self.tolerates(node)


class Identity(NamedTuple):
    """All that a selector sees of a pod."""

    namespace: str
    namespace_labels: Labels
    labels: Labels


class Term(NamedTuple):
    """Of a required affinity or anti-affinity."""

    key: str
    selector: Selector
    namespaces: frozenset[str]
    namespace_selector: Selector

    def matches(self, pod: Identity) -> bool:
        inside = pod.namespace in self.namespaces or matches(self.namespace_selector, pod.namespace_labels)
        return inside and matches(self.selector, pod.labels)


class Spread(NamedTuple):
    """A topology spread constraint that must hold."""

    term: Term
    max_skew: int
    min_domains: int
    honours_affinity: bool
    honours_taints: bool


Ports = dict[tuple[str, int], set[str]]  # by protocol and number: the addresses, where "" is all


@dataclass(eq=False)
class Pod:
    """What bears on other pods, whether it runs or is to be planned."""

    identity: Identity
    avoids: tuple[Term, ...]
    ports: Ports

    @classmethod
    def read(cls, spec: Part, identity: Identity) -> "Pod":
        return cls(identity, terms_of(spec, "podAntiAffinity", identity), _ports(spec))


def terms_of(spec: Part, kind: str, pod: Identity) -> tuple[Term, ...]:
    terms = []
    for term in spec["affinity"][kind][REQUIRED].items():
        names, others = [name.text() for name in term["namespaces"].items()], label_selector(term["namespaceSelector"])
        names = names or [pod.namespace] * (others == NOTHING)
        terms.append(Term(term["topologyKey"].text(), pod_selector(term, pod.labels), frozenset(names), others))
    return tuple(terms)


def _choice(part: Part, default: str | None, words: tuple[str, str]) -> bool:
    if (word := part.text(default)) not in words:
        raise part.fail(f"must be {' or '.join(words)}; correct it")
    return word == words[0]


def spreads_of(spec: Part, pod: Identity) -> tuple[Spread, ...]:
    spreads = []
    for one in spec["topologySpreadConstraints"].items():
        spread = Spread(
            Term(one["topologyKey"].text(), pod_selector(one, pod.labels), frozenset([pod.namespace]), NOTHING),
            whole(one["maxSkew"], least=1),
            whole(one["minDomains"], 1),
            _choice(one["nodeAffinityPolicy"], "Honor", ("Honor", "Ignore")),
            _choice(one["nodeTaintsPolicy"], "Ignore", ("Honor", "Ignore")),
        )
        spreads += [spread] * _choice(one["whenUnsatisfiable"], None, ("DoNotSchedule", "ScheduleAnyway"))
    return tuple(spreads)


def whole(part: Part, default: int | None = None, least: int = 0) -> int:
    if (number := part.number(default)) % 1 or number < least:
        raise part.fail(f"must be a whole number of at least {least}; correct it")
    return int(number)


def _ports(spec: Part) -> Ports:
    ports: Ports = defaultdict(set)
    on_host = spec["hostNetwork"].flag()
    for container in (*spec["containers"].items(), *filter(is_sidecar, spec["initContainers"].items())):
        for port in container["ports"].items():
            address = port["hostIP"].text("")
            if number := whole(port["hostPort"], 0) or (on_host and whole(port["containerPort"], 0)):
                ports[port["protocol"].text("TCP"), number].add("" if address == "0.0.0.0" else address)
    return ports
