"""A scenario without the parts that have failed, and without the work that a partial plan leaves out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from nfvplan.model.errors import InputError, suggestion
from nfvplan.model.functions import RunningPool
from nfvplan.model.infrastructure import Site
from nfvplan.model.plan import LeftOut
from nfvplan.model.resolved import Resolved
from nfvplan.model.scenario import Scenario

FORMS = "site=NAME, host=NAME, rack=SITE/NAME or link=A,B"


def restricted(scenario: Scenario, failed: Sequence[str] = (), left_out: Sequence[LeftOut] = ()) -> Scenario:
    """A failed site keeps its name, but hosts and forwards nothing. A deployment loses its last instances."""
    if failed:
        scenario = _without_parts(scenario, failed)
    if not left_out:
        return scenario
    dropped, fewer = {entry.demand for entry in left_out if entry.demand}, Counter[str]()
    for entry in left_out:
        if (entry.demand is None) == (entry.deployment is None):
            raise InputError("an entry of 'left_out' needs exactly one of 'demand' and 'deployment'")
        if entry.deployment is not None:
            fewer[entry.deployment] += entry.instances or 0
    counts = {one.name: one.count for one in scenario.deployments}
    strangers = dropped.difference(demand.name for demand in scenario.demands)
    for name in sorted(strangers | {name for name, count in fewer.items() if count > counts.get(name, -1)}):
        raise InputError(f"it leaves out more of {name} than the scenario has")
    demands = [demand for demand in scenario.demands if demand.name not in dropped]
    deployments = [one.model_copy(update={"count": one.count - fewer[one.name]}) for one in scenario.deployments]
    return scenario.model_copy(update={"demands": demands, "deployments": deployments})


def parts_of(scenario: Scenario) -> dict[str, list[str]]:
    """Each site, rack and host as `--fail` names it, with its hosts."""
    parts: dict[str, list[str]] = defaultdict(list)
    for site in scenario.sites:
        parts[f"site={site.name}"] = []
        listed = [(name, host.rack or site.name) for host in site.hosts for name in host.names]
        for name, rack in listed if site.capacity is None else [(site.name, site.name)]:
            for part in (f"site={site.name}", f"rack={site.name}/{rack}", f"host={name}"):
                parts[part].append(name)
    return dict(parts)


def _without_parts(scenario: Scenario, failed: Iterable[str]) -> Scenario:
    parts = parts_of(scenario)
    pairs = [pair for link in scenario.links for pair in ((link.source, link.target), (link.target, link.source))]
    links = {f"link={a}{comma}{b}": frozenset((a, b)) for comma in (", ", ",") for a, b in pairs}
    sites, hosts, cut = set(), set(), set()
    for given in failed:
        kind, equals, name = (word.strip() for word in given.partition("="))
        if not equals or kind.lower() not in ("site", "host", "rack", "link"):
            raise InputError(f"cannot tell what {given!r} takes out; write {FORMS}")
        part = f"{kind.lower()}={name}"
        if part in links:
            cut.add(links[part])
        elif part in parts:
            hosts.update(parts[part])
            sites.update([name] if part.startswith("site=") else [])
        else:
            known = [one[5:] for one in (*parts, *links) if one[:5] == part[:5] and ", " not in one]
            raise InputError(f"the scenario has no {kind.lower()} {name!r} to take out; {suggestion(name, known)}")
    ends = ((link, frozenset((link.source, link.target))) for link in scenario.links)
    left = [_without_hosts(site, hosts) for site in scenario.sites]
    return scenario.model_copy(
        update={
            "sites": left,
            "running": _still_running(scenario, left),
            "links": [link for link, pair in ends if pair not in cut and pair.isdisjoint(sites)],
        }
    )


def _still_running(scenario: Scenario, sites: list[Site]) -> list[RunningPool]:
    """At a site that has lost hosts, as many run on as the others have room for."""
    if not scenario.running:
        return []
    whole, left = Resolved(scenario), {site.name: site for site in sites}
    rooms: dict[str, list[dict[str, float] | None]] = {}
    running = []
    for one in scenario.running:
        site, count = left[one.site], one.instances
        if site != whole.sites[one.site]:
            sizes = (host.capacity for host in site.hosts for _ in host.names)
            room = rooms.setdefault(site.name, [None if isinstance(size, str) else dict(size) for size in sizes])
            needs = [
                {name: amount for name, amount in vm.resources.items() if name not in site.quota}
                for vm in whole.blueprints[one.function].components
            ]
            count = next((n for n in range(count) if not all(_take(room, need) for need in needs)), count)
        running += [one.model_copy(update={"instances": count})] * bool(count)
    return running


def _take(rooms: list[dict[str, float] | None], need: dict[str, float]) -> bool:
    for room in rooms:
        if room is None or all(amount <= room.get(name, 0.0) for name, amount in need.items()):
            for name in need.keys() & (room or {}).keys():
                room[name] -= need[name]  # type: ignore[index]
            return True
    return False


def _without_hosts(site: Site, failed: set[str]) -> Site:
    if site.capacity is not None:
        return site.model_copy(update={"capacity": None}) if site.name in failed else site
    hosts = []
    for host in site.hosts:
        if failed.isdisjoint(names := host.names):
            hosts.append(host)
        else:
            alone = {"count": None, "tags": [*host.tags, host.name]}
            hosts += [host.model_copy(update=alone | {"name": name}) for name in names if name not in failed]
    return site.model_copy(update={"hosts": hosts})
