"""Turns pods' affinities, spreads and ports into rules between deployments, and into nodes that they may not use."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from nfvplan.formats.inventories.kubernetes.pods import HOSTNAME, REGION, ZONE, Identity, Node, Pod, Spread, Term
from nfvplan.formats.inventories.kubernetes.workloads import Workload
from nfvplan.model.errors import few
from nfvplan.model.groups import SCOPES
from nfvplan.model.remarks import assume, warn

Row = dict[str, Any]
_WITHOUT_NODES = {HOSTNAME: "host", ZONE: "zone", REGION: "site"}


def _names(workloads: Iterable[Workload]) -> list[str]:
    return [one.name for one in workloads]


def _clash(first: set[str], second: set[str]) -> bool:
    return bool(first and second and ("" in first or "" in second or first & second))


class Rules:
    """`hosts` are the rows of the nodes that can be used. They get the tags that the rules need."""

    def __init__(
        self,
        nodes: list[Node],
        hosts: dict[Node, Row],
        running: list[tuple[Pod, Node, bool]],
        workloads: list[Workload],
    ) -> None:
        """Each running pod comes with its node, and with whether it is being deleted."""
        self.nodes, self.hosts, self.running, self.workloads = nodes, hosts, running, workloads
        self.rows: list[Row] = []
        self._scopes: dict[str, str | None] = {}
        self._alike: dict[str, tuple[Identity, list[tuple[Node, bool]]]] = {}
        for pod, node, leaving in running:
            self._alike.setdefault(repr(pod.identity), (pod.identity, []))[1].append((node, leaving))
        self._avoid()
        self._share_no_port()
        self._stay_near()
        self._spread()

    def _scope(self, key: str) -> str | None:
        if key not in self._scopes:
            self._scopes[key] = self._new_scope(key) if self.nodes else _WITHOUT_NODES.get(key)
        return self._scopes[key]

    def _new_scope(self, key: str) -> str:
        domains = {node: node.domain(key) for node in self.hosts}
        if None not in domains.values():
            zones = {(domain, self.hosts[node]["site"]) for node, domain in domains.items()}
            if key != ZONE and len(set(domains.values())) == len(domains):
                return "host"
            if key == ZONE and len(zones) == len(set(domains.values())) and all(node.labels[key] for node in domains):
                return "zone"
        scope = f"label:{key}" if key in SCOPES else key
        for node, domain in domains.items():
            if domain is not None:
                self.hosts[node].setdefault("tags", []).append(f"{scope}={domain}")
        return scope

    def _places(self, key: str, counts: Counter[str | None]) -> dict[str, int]:
        """These counts by domain, under the names that a scenario has for the places."""
        scope, places = self._scope(key), {}
        for node, host in self.hosts.items():
            if (domain := node.domain(key)) is not None and counts[domain]:
                names = {"host": host["name"], "zone": f"{host['site']}/{host.get('zone')}"}
                places[names.get(scope or "", domain)] = counts[domain]
        return places

    def _add(self, key: str, subjects: Sequence[Workload], kind: str, **keys: Any) -> None:
        if key and self.nodes and not any(key in node.labels for node in self.hosts):
            if kind == "apart":
                assume(
                    subjects[0].file,
                    f"no node has the label {key}, so the anti-affinity of {few(_names(subjects))} keeps nothing apart",
                )
            return  # any other rule has barred all nodes
        scope = self._scope(key) if key else "host"
        if scope is None:
            warn(subjects[0].file, f"a rule of {few(_names(subjects))} over {key} is not kept; give the nodes too")
        elif kind == "apart" and len(subjects) == 1 and not keys and scope in ("host", "zone"):
            subjects[0].spread = max(subjects[0].spread, scope)  # a zone holds whole hosts
        else:
            row = {kind: _names(subjects), "scope": scope} | {k: v for k, v in keys.items() if v not in (None, [], {})}
            self.rows += [row] * (row not in self.rows)

    def _matching(self, *terms: Term) -> list[Workload]:
        return [one for one in self.workloads if all(term.matches(one.pod.identity) for term in terms)]

    def _running(self, *terms: Term) -> list[tuple[Node, bool]]:
        found = (places for identity, places in self._alike.values() if all(term.matches(identity) for term in terms))
        return [place for places in found for place in places]

    @staticmethod
    def _bar(workloads: Iterable[Workload], key: str, domains: set[str | None]) -> None:
        for one in workloads if domains else ():
            one.nodes = [node for node in one.nodes if node.domain(key) not in domains]

    def _avoid(self) -> None:
        held: dict[Term, set[str | None]] = defaultdict(set)
        for pod, node, _ in self.running:
            for term in pod.avoids:
                held[term].add(node.domain(term.key))
        for term, domains in held.items():
            self._bar(self._matching(term), term.key, domains - {None})
        holders: dict[Term, list[Workload]] = defaultdict(list)
        for one in self.workloads:
            for term in dict.fromkeys(one.pod.avoids):
                holders[term].append(one)
        for term, subjects in holders.items():
            self._bar(subjects, term.key, {node.domain(term.key) for node, _ in self._running(term)} - {None})
            matched = self._matching(term)
            if both := [one for one in subjects if one in matched]:
                self._add(term.key, both, "apart")
            for first, second in (
                (both, [one for one in matched if one not in both]),
                ([one for one in subjects if one not in both], matched),
            ):
                if first and second:
                    self._add(term.key, first, "apart", **{"from": _names(second)})

    def _share_no_port(self) -> None:
        taken: dict[tuple[Node, tuple[str, int]], set[str]] = defaultdict(set)
        for pod, node, _ in self.running:
            for port, addresses in pod.ports.items():
                taken[node, port] |= addresses
        users: dict[tuple[str, int], list[Workload]] = defaultdict(list)
        for one in self.workloads:
            for port, addresses in one.pod.ports.items():
                one.nodes = [node for node in one.nodes if not _clash(taken.get((node, port), set()), addresses)]
                users[port].append(one)
        for port, sharing in users.items():
            for address in sorted({address for one in sharing for address in one.pod.ports[port]} - {""}) or [""]:
                self._add("", [one for one in sharing if one.pod.ports[port] & {"", address}], "apart")

    def _stay_near(self) -> None:
        """A pod can lean only on pods that are bound before it, so each workload gets partners that need not wait."""
        waiting = [one for one in self.workloads if one.needs]
        partners = {one: self._matching(*one.needs) for one in waiting}
        beside = {one: [node for node, _ in self._running(*one.needs)] for one in waiting}
        started = {one for one in waiting if any(node.domain(t.key) for node in beside[one] for t in one.needs)}

        def later(one: Workload) -> list[Workload]:
            return [other for other in partners[one] if other in waiting and other.needs != one.needs]

        def readiness(one: Workload) -> tuple[bool, bool, bool]:
            supported = one in started or any(other not in waiting for other in partners[one])
            return supported or one in partners[one], not later(one), supported

        while waiting:
            one = max(waiting, key=readiness)
            earlier = [other for other in partners[one] if other not in waiting]
            may_lead = one in partners[one] and one not in started  # the first of its kind may go anywhere
            if readiness(one)[0] and (later(one) or (may_lead and any(o.needs != one.needs for o in earlier))):
                assume(
                    one.file,
                    f"whether the pod affinity of {one.name} holds depends on which pod comes first, "
                    "so only places that hold in any order are planned",
                )
            for key in dict.fromkeys(term.key for term in one.needs):
                self._bar([one], key, {None})
                if may_lead and not earlier:
                    self._add(key, [one], "together")
                else:
                    already = self._places(key, Counter(node.domain(key) for node in beside[one]))
                    self._add(key, [one], "near", to=_names(earlier), already=already)
            waiting.remove(one)

    def _spread(self) -> None:
        holders: dict[tuple[Spread, tuple[Node, ...]], list[Workload]] = defaultdict(list)
        for one in self.workloads:
            labelled = (
                [node for node in self.nodes if all(each.term.key in node.labels for each in one.spreads)]
                if one.spreads
                else []
            )
            for spread in one.spreads:
                self._bar([one], spread.term.key, {None})
                counted = tuple(
                    node
                    for node in labelled
                    if one.source.cluster in ("", node.cluster)
                    and (not spread.honours_affinity or one.wish.selects(node))
                    and (not spread.honours_taints or one.wish.tolerates(node))
                )
                # The scheduler counts no pod for an empty selector, and a DaemonSet pins each pod to one node.
                if spread.term.selector and not (one.is_daemon and spread.honours_affinity):
                    holders[spread, counted].append(one)
        for (spread, counted), subjects in holders.items():
            if not self.nodes or any(node in self.hosts for node in counted):
                self._add_even(spread, set(counted), subjects)

    def _add_even(self, spread: Spread, counted: set[Node], subjects: list[Workload]) -> None:
        key, matched = spread.term.key, self._matching(spread.term)
        running = (node for node, leaving in self._running(spread.term) if node in counted and not leaving)
        counts, domains = Counter(node.domain(key) for node in running), {node.domain(key) for node in counted}
        usable = [node for node in self.hosts if node in counted]
        closed = [counts[domain] for domain in domains - {node.domain(key) for node in usable}]
        closed += [0] * (0 < len(domains) < spread.min_domains)
        if own := [one for one in subjects if one in matched]:
            only = [self.hosts[node]["name" if len(usable) < len(self.hosts) else "site"] for node in usable]
            open_counts = Counter({node.domain(key): counts[node.domain(key)] for node in usable})
            self._add(
                key,
                own,
                "even",
                max_skew=spread.max_skew,
                counting=_names(one for one in matched if one not in own),
                already=self._places(key, open_counts),
                emptiest=min(closed, default=None),
                only=list(dict.fromkeys(only)),
            )
        if (others := [one for one in subjects if one not in matched]) and matched:
            warn(
                others[0].file,
                f"the spread of {few(_names(others))} counts only other workloads' pods, so it depends on "
                "which come first, and is not kept; let its selector match its own pods",
            )
        elif others:
            least = min([*closed, *(counts[domain] for domain in domains)], default=0)
            self._bar(others, key, {domain for domain in domains if counts[domain] - least > spread.max_skew})
