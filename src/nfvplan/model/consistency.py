"""Faults that span entries: repeated names, and references to what is not there.

These checks read the input as it was given, valid or not, so that all its faults are reported at once.
"""

import re
from collections.abc import Collection, Iterator
from typing import Any

from nfvplan.model.entry import Entry
from nfvplan.model.errors import (
    MOST_FAULTS_SHOWN,
    Fault,
    KeyPath,
    closest,
    spell_path,
    suggestion,
)
from nfvplan.model.functions import MOST_VMS
from nfvplan.model.infrastructure import MOST_HOSTS
from nfvplan.model.remarks import assume, warn
from nfvplan.model.traffic import VOLUMES
from nfvplan.model.units import PLAIN, resource_dimension

Row = dict[str, Any]
_LINKED_TWICE = "a link is two-way, so merge the two, or give each direction 'oneway: true'"
_PYTHON_NAMES = {"from": "source", "to": "target", "class": "service_class"}


def find_inconsistencies(data: Any, known_faults: list[Fault]) -> list[Fault]:
    if not isinstance(data, dict):
        return []
    review = _Review(data, {fault.path[:2] for fault in known_faults})
    review.links()
    review.functions()
    review.chains()
    review.demands()
    review.deployments()
    review.rules()
    review.running()
    return review.faults


def _text(value: Any) -> str | None:
    return str(value).strip() if isinstance(value, str | int | float) else None


def _get(row: Row, key: str) -> str | None:
    if type(value := row.get(key)) is str:
        return value.strip()
    return _text(row.get(_PYTHON_NAMES[key]) if value is None and key in _PYTHON_NAMES else value)


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else []


def _map(value: Any) -> Row:
    return value if isinstance(value, dict) else vars(value) if isinstance(value, Entry) else {}


def _rows(parent: Row, key: str, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Row]]:
    for index, entry in enumerate(_items(parent.get(key))):
        yield (*path, key, index), _map(entry)


def _labels(value: Any) -> list[str]:
    return [label for item in ([value] if isinstance(value, str) else _items(value)) if (label := _text(item))]


def _count(row: Row, limit: int) -> int | None:
    try:
        count = int(PLAIN.parse(row.get("count")))
    except ValueError:
        return None
    return count if count <= limit else None


def _amounts(row: Row) -> dict[str, float]:
    return {key: resource_dimension(key).parse(value) for key, value in _map(row.get("resources")).items()}


class _Review:
    def __init__(self, data: Row, faulty_entries: set[KeyPath]) -> None:
        self.data = data
        self.faulty_entries = faulty_entries
        self.faults: list[Fault] = []
        self.hints: dict[tuple[str, str], str] = {}
        kinds = ("sites", "functions", "chains", "demands", "deployments", "flavors", "risks")
        self.named = {kind: self._unique(data, kind) for kind in kinds}
        self.labels = set(self.named["sites"])
        self.site_labels = self.labels.union(*(_labels(site.get("tags")) for site in self.named["sites"].values()))
        self.resources: set[str] = set()
        self.doubted: set[str] = set()
        self._hosts()

    def _fault(self, path: KeyPath, message: str) -> None:
        self.faults.append(Fault(message, path))

    def _unique(self, parent: Row, kind: str, path: KeyPath = ()) -> dict[str, Row]:
        found: dict[str, Row] = {}
        for at, row in _rows(parent, kind, path):
            if (name := _get(row, "name")) is None:
                continue
            if name in found:
                self._fault((*at, "name"), f"{name!r} is already among the {kind}; give each its own name")
            found.setdefault(name, row)
        return found

    def _refer(self, path: KeyPath, name: str | None, kind: str, known: Collection[str]) -> None:
        if name is None or name in known:
            return
        # A suggestion scans every name, so faults that are never shown go without.
        if (kind, name) not in self.hints and len(self.hints) < MOST_FAULTS_SHOWN:
            self.hints[kind, name] = suggestion(name, known)
        self._fault(path, f"unknown {kind} {name!r}; {self.hints.get((kind, name), 'add it')}")

    def _doubt(self, path: KeyPath, word: str, known: Collection[str], message: str) -> None:
        """A word that matches nothing is legal, but one that nearly matches is taken for a slip."""
        if word in known or word in self.doubted or len(self.faults) >= MOST_FAULTS_SHOWN:
            return
        match = closest(word, known, cutoff=0.75)
        if match and re.sub(r"\d", "", match) != re.sub(r"\d", "", word) and {match, word} != {"cpu", "pcpu"}:
            self._fault(path, f"{message}; did you mean {match!r}?")
        elif not self.faulty_entries:
            self.doubted.add(word)
            lost = path[-1] == "never" or path[0] == "rules"  # a rule that matches nothing holds nothing back
            (warn if lost else assume)(spell_path(path), message)

    def _hosts(self) -> None:
        taken = {name for name, site in self.named["sites"].items() if site.get("capacity") is not None}
        self.any_unlimited = False
        for site_path, site in _rows(self.data, "sites"):
            self._note_offer(site)
            for path, host in _rows(site, "hosts", site_path):
                self._note_offer(host)
                if (base := _get(host, "name")) is None:
                    continue
                count = _count(host, MOST_HOSTS)
                if len(taken) + (count or 0) > MOST_HOSTS:
                    self._fault(path, f"makes more than {MOST_HOSTS} hosts in all; lower a 'count'")
                    return
                names = {base} if count is None else {f"{base}-{n}" for n in range(1, count + 1)}
                if clash := names & taken:
                    self._fault((*path, "name"), f"there is already a host {min(clash)!r}; rename one")
                taken |= names
                self.labels.add(base)
        self.labels |= taken

    def _note_offer(self, place: Row) -> None:
        self.labels.update(_labels(place.get("tags")))
        self.resources.update(map(str, _map(place.get("capacity"))), map(str, _map(place.get("quota"))))
        self.any_unlimited |= isinstance(place.get("capacity"), str)

    def _placement(self, path: KeyPath, row: Row) -> None:
        for key in ("only", "never"):
            for label in _labels(row[key]) if row.get(key) else ():
                self._doubt((*path, key), label, self.labels, f"no site, host or tag is named {label!r}")
        for site in _map(row.get("cost_at")):
            self._refer((*path, "cost_at", site), _text(site), "site", self.named["sites"])
        for key in () if self.any_unlimited else ("resources", "resources_per_mbps"):
            for name in _map(row.get(key)).keys() - self.resources:
                self._doubt((*path, key, name), str(name), self.resources, f"no site or host has {name!r}")

    def links(self) -> None:
        sites = self.named["sites"]
        joined: set[tuple[str, str]] = set()
        for path, link in _rows(self.data, "links"):
            source, target = _get(link, "from"), _get(link, "to")
            self._refer((*path, "from"), source, "site", sites)
            self._refer((*path, "to"), target, "site", sites)
            if source not in sites or target not in sites or path in self.faulty_entries:
                continue
            directions = {(source, target)} if is_oneway(link) else {(source, target), (target, source)}
            if directions & joined:
                self._fault(path, f"{source!r} and {target!r} are already linked; {_LINKED_TWICE}")
            joined |= directions
            unplaced = [name for name in (source, target) if sites[name].get("lat") is None]
            if link.get("latency") is None and link.get("length") is None and unplaced:
                self._fault(path, f"has no 'latency' or 'length', and {unplaced[0]!r} no 'lat' and 'lon'; give one")

    def functions(self) -> None:
        for path, function in _rows(self.data, "functions"):
            self._placement(path, function)
            self._flavor(path, function)
            for at, component in _rows(function, "components", path):
                self._placement(at, component)
            components = list(self._unique(function, "components", path)) or [_get(function, "name") or ""]
            pairs = set()
            for at, connection in _rows(function, "connections", path):
                pair = self._members((*at, "between"), connection.get("between"), components)
                if pair and pair in pairs:
                    self._fault(at, "these components are already connected; merge the two connections")
                pairs.add(pair)
            for at, rule in _rows(function, "rules", path):
                for kind in ("affinity", "anti_affinity"):
                    self._members((*at, kind), rule.get(kind), components)

    def _members(self, path: KeyPath, value: Any, components: list[str]) -> frozenset[str]:
        members = _labels(_items(value))
        for member in members:
            self._refer(path, member, "component", components)
        if len(set(members)) < len(members):
            self._fault(path, "names a component twice; list each once")
        return frozenset(members)

    def _flavor(self, path: KeyPath, function: Row) -> None:
        flavor = _get(function, "flavor")
        if flavor != "auto":
            self._refer((*path, "flavor"), flavor, "flavor", self.named["flavors"])
        elif not any(entry == path or entry[:1] == ("flavors",) for entry in self.faulty_entries):
            needs = _amounts(function)
            sizes = [_amounts(row) for row in self.named["flavors"].values()]
            if not any(all(size.get(key, 0) >= need for key, need in needs.items()) for size in sizes):
                self._fault((*path, "flavor"), "no flavor covers its 'resources'; add one to 'flavors'")

    def chains(self) -> None:
        for chain_path, chain in _rows(self.data, "chains"):
            for path, row in [(chain_path, chain), *_rows(chain, "branches", chain_path)]:
                for index, stage in enumerate(_items(row.get("functions"))):
                    for name in _items(_map(stage).get("any_order")) or [stage]:
                        self._refer((*path, "functions", index), _text(name), "function", self.named["functions"])

    def demands(self) -> None:
        sites = self.named["sites"]
        classes = {str(name).strip() for name in _map(self.data.get("classes"))}
        references: list[tuple[str, str, Collection[str]]] = [("chain", "chain", self.named["chains"])]
        references += [("from", "site", sites), ("to", "site", sites), ("class", "class", classes)]
        for path, demand in _rows(self.data, "demands"):
            for key, kind, known in references:
                if (name := _get(demand, key)) is not None and name not in known:
                    if kind == "site" and name in self.site_labels:
                        self._fault((*path, key), f"{name!r} is a tag, not a site; for any such site, write [{name}]")
                    else:
                        self._refer((*path, key), name, kind, known)
                elif name is None and kind == "site":
                    for label in _labels(_items(demand.get(key, demand.get(_PYTHON_NAMES[key])))):
                        self._refer((*path, key), label, "site or tag", self.site_labels)
            if demand.get("only") or demand.get("never"):
                self._regions(path, demand)

    def _regions(self, path: KeyPath, demand: Row) -> None:
        for key in ("only", "never"):
            for label in _labels(demand.get(key)):
                if label in self.labels and label not in self.site_labels:
                    self._fault((*path, key), f"{label!r} marks hosts; a demand can choose only among sites")
                else:
                    self._doubt((*path, key), label, self.site_labels, f"no site or tag is named {label!r}")

    def running(self) -> None:
        pools = set()
        for path, row in _rows(self.data, "running"):
            pool = function, site = _get(row, "function"), _get(row, "site")
            self._refer((*path, "function"), function, "function", self.named["functions"])
            self._refer((*path, "site"), site, "site", self.named["sites"])
            if pool in pools:
                self._fault(path, f"{function!r} at {site!r} is listed already; add up the instances in one entry")
            elif (
                (known := self.named["sites"].get(site or ""))
                and known.get("capacity") is None
                and not known.get("hosts")
            ):
                self._fault((*path, "site"), f"{site!r} can run nothing; give it a 'capacity' or 'hosts'")
            pools.add(pool)

    def rules(self) -> None:
        """A deployment may be missing, as the service can be asked for it later."""
        for path, rule in _rows(self.data, "rules"):
            for key in ("apart", "from", "away_from", "near", "to", "together", "even", "counting"):
                for name in _labels(rule.get(key)):
                    self._doubt((*path, key), name, self.named["deployments"], f"no deployment is named {name!r}")
            for label in _labels(rule.get("only")):
                self._doubt((*path, "only"), label, self.labels, f"no site, host or tag is named {label!r}")

    def deployments(self) -> None:
        vms = 0
        for path, deployment in _rows(self.data, "deployments"):
            name = _get(deployment, "function")
            self._refer((*path, "function"), name, "function", self.named["functions"])
            self._placement(path, deployment)
            components = _items(self.named["functions"].get(name or "", {}).get("components"))
            vms += (_count(deployment, MOST_VMS) or 1) * max(
                1, sum(_count(_map(one), MOST_VMS) or 1 for one in components)
            )
        if vms > MOST_VMS:
            self._fault(("deployments",), f"{vms} VMs are more than the limit of {MOST_VMS}; lower a 'count'")


class RequestReview:
    """Finds the same faults in requests, one at a time."""

    def __init__(self, scenario: Row) -> None:
        self._review, self._scenario = _Review(scenario, set()), scenario

    def faults_of(self, request: Any) -> list[Fault]:
        review, function = self._review, request.function
        review.faults, review.hints = [], {}
        review.data = {
            "classes": self._scenario["classes"],
            "functions": [],
            "demands": [request.demand] if request.demand else [],
        }
        if isinstance(function, str):
            review._refer(("functions", 0), function, "function", review.named["functions"])
        elif function is not None:
            review.data["functions"] = [function]
            if _map(function) != review.named["functions"].get(function.name, _map(function)):
                review._fault(
                    ("functions", 0, "name"), f"the scenario has another function {function.name!r}; rename this one"
                )
        review.functions()
        review.demands()
        self._refuse_lists(request.demand)
        return [Fault(fault.message, (str(fault.path[0])[:-1], *fault.path[2:])) for fault in review.faults]

    def _refuse_lists(self, demand: Any) -> None:
        for key in VOLUMES:
            if isinstance(getattr(demand, key, None), list):
                self._review._fault(("demands", 0, key), "a request has no periods; give one number")

    def faults_of_work(self, entry: Entry) -> list[Fault]:
        """For one demand or deployment."""
        review = self._review
        review.faults, review.hints = [], {}
        review.data = {"classes": self._scenario["classes"], f"{type(entry).__name__.lower()}s": [entry]}
        review.demands()
        review.deployments()
        self._refuse_lists(entry)
        return [Fault(fault.message, fault.path[2:]) for fault in review.faults]


def is_oneway(link: Row) -> bool:
    return str(link.get("oneway")).strip().lower() in ("true", "t", "yes", "y", "on", "1")
