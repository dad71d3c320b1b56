"""What fails together, by name, and what the scenario then asks for."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from nfvplan.model.errors import InputError, suggestion
from nfvplan.model.limits import Limits
from nfvplan.model.survival import KINDS

if TYPE_CHECKING:
    from nfvplan.model.resolved import Resolved
    from nfvplan.model.scenario import Scenario

FORMS = "site=NAME, compute=SITE, zone=SITE/NAME, rack=SITE/NAME, host=NAME, link=A,B or risk=NAME"
Hop = tuple[str, str]


class Failure(NamedTuple):
    """`hosts` and `hops` include those of the failed `sites`."""

    name: str
    sites: frozenset[str] = frozenset()
    hosts: frozenset[str] = frozenset()
    hops: frozenset[Hop] = frozenset()


class Parts:
    """All that can fail in a scenario."""

    def __init__(self, scenario: "Scenario") -> None:
        self.scenario = scenario
        self.hosts: dict[str, list[str]] = defaultdict(list)  # by part
        self.links: dict[str, Hop] = {}  # one name for each pair of sites
        self._spellings: dict[str, str] = {}
        for site in scenario.sites:
            self.hosts[f"site={site.name}"] = []
            listed = [(name, host.zone, host.rack) for host in site.hosts for name in host.names]
            for name, zone, rack in listed if site.capacity is None else [(site.name, None, None)]:
                places = f"zone={site.name}/{zone or site.name}", f"rack={site.name}/{rack or site.name}"
                for part in (f"site={site.name}", f"compute={site.name}", *places, f"host={name}"):
                    self.hosts[part].append(name)
        for a, b in ((link.source, link.target) for link in scenario.links):
            if (name := f"link={a},{b}") not in self._spellings:
                self.links[name] = a, b
                self._spellings |= {f"link={x}{comma}{y}": name for x, y in ((a, b), (b, a)) for comma in (",", ", ")}
        self.risks = {f"risk={risk.name}": risk.parts for risk in scenario.risks}

    @cached_property
    def _hops_at(self) -> dict[str, list[Hop]]:
        hops: dict[str, list[Hop]] = defaultdict(list)
        for a, b in self.links.values():
            for site in (a, b):
                hops[site] += [(a, b), (b, a)]
        return hops

    def spelt(self, given: str) -> str:
        """A part's own name."""
        kind, equals, name = (word.strip() for word in given.partition("="))
        if not equals or (kind := kind.lower()) not in KINDS:
            raise InputError(f"cannot tell what {given!r} takes out; write {FORMS}")
        part = self._spellings.get(f"{kind}={name}", f"{kind}={name}")
        if part not in self.hosts and part not in self.links and part not in self.risks:
            known = [one.partition("=")[2] for one in self.of_kind(kind)]
            raise InputError(f"the scenario has no {kind} {name!r} to take out; {suggestion(name, known)}")
        return part

    def of_kind(self, kind: str) -> list[str]:
        return [part for part in (*self.hosts, *self.links, *self.risks) if part.startswith(f"{kind}=")]

    def failure(self, name: str, parts: Iterable[str]) -> Failure:
        """A risk may name parts that have been taken out already."""
        members = [self._spellings.get(one, one) for part in parts for one in self._members(part)]
        sites = [part.removeprefix("site=") for part in members if part.startswith("site=")]
        hops = [way for part in members if part in self.links for way in (self.links[part], self.links[part][::-1])]
        return Failure(
            name,
            frozenset(sites),
            frozenset(host for part in members for host in self.hosts.get(part, ())),
            frozenset([*hops, *(hop for site in sites for hop in self._hops_at[site])]),
        )

    def _members(self, part: str) -> list[str]:
        pieces = (one.partition("=") for one in self.risks.get(part, ()))
        return [f"{kind.strip().lower()}={name.strip()}" for kind, _, name in pieces] or [part]


def failures_of(scenario: "Scenario") -> list[Failure]:
    """Those that its plans must survive."""
    if scenario.survive is None:
        return []
    parts = Parts(scenario)
    return [parts.failure(name, [name]) for kind in scenario.survive.failures for name in parts.of_kind(kind)]


def in_emergency(scenario: "Scenario") -> "Scenario":
    """With the limits that hold during a failure. Those on the plan as a whole are for normal times to count."""
    if scenario.survive is None:
        return scenario
    factor, share = scenario.survive.latency_factor, scenario.survive.max_utilization

    def slower(entry: Any) -> Any:
        return entry.model_copy(update={"max_latency": factor * entry.max_latency}) if entry.max_latency else entry

    functions = [
        one.model_copy(
            update={
                "spare": 0,
                "max_utilization": None,
                "connections": one.connections and [*map(slower, one.connections)],
            }
        )
        for one in scenario.functions
    ]
    return scenario.model_copy(
        update={
            "functions": functions,
            "rules": [rule for rule in scenario.rules if rule.apart],
            "demands": list(map(slower, scenario.demands)),
            "classes": {name: factor * limit for name, limit in scenario.classes.items()},
            "limits": Limits(max_utilization=share, max_link_utilization=share),
        }
    )


class Reach:
    """Tells which demands a failure cuts off, whatever the plan."""

    def __init__(self, resolved: "Resolved") -> None:
        self._onward: dict[str, list[str]] = defaultdict(list)
        for tail, head in resolved.links:
            self._onward[tail].append(head)
        self._two_way = all(hop[::-1] in resolved.links for hop in resolved.links)
        self._hosting = frozenset(host.site for host in resolved.hosts.values())
        self._ends = {spec.demand.name: (spec.sources, spec.targets) for spec in resolved.flow_specs.values()}

    def cut_off(self, failure: Failure, demands: Collection[str]) -> list[str]:
        if not (failure.hops or failure.sites):
            return []
        reached: dict[str, set[str]] = {site: set() for site in failure.sites}
        lost = []
        for demand in demands:
            sources, targets = self._ends[demand]
            for source in sources:
                if source not in reached:
                    found = self._from(source, failure.hops)
                    reached |= dict.fromkeys(found if self._two_way else [source], found)
                if not reached[source].isdisjoint(targets or self._hosting):
                    break
            else:
                lost.append(demand)
        return lost

    def _from(self, source: str, down: frozenset[Hop]) -> set[str]:
        found = {source}
        for site in (frontier := [source]):
            for head in self._onward[site]:
                if head not in found and (site, head) not in down:
                    found.add(head)
                    frontier.append(head)
        return found
