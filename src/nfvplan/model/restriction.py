"""A scenario without the parts that have failed, and without the work that a partial plan leaves out."""

from collections import Counter
from collections.abc import Iterable, Sequence

from nfvplan.model.errors import InputError
from nfvplan.model.failures import Parts
from nfvplan.model.functions import RunningPool
from nfvplan.model.infrastructure import Site
from nfvplan.model.plan import LeftOut
from nfvplan.model.resolved import Resolved
from nfvplan.model.scenario import Scenario
from nfvplan.model.survival import Survive, parse_kinds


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
    return {
        part: hosts for part, hosts in Parts(scenario).hosts.items() if part.startswith(("site=", "rack=", "host="))
    }


def _without_parts(scenario: Scenario, failed: Iterable[str]) -> Scenario:
    parts = Parts(scenario)
    failure = parts.failure("", map(parts.spelt, failed))
    left = [_without_hosts(site, failure.hosts) for site in scenario.sites]
    links = [link for link in scenario.links if (link.source, link.target) not in failure.hops]
    return scenario.model_copy(update={"sites": left, "running": _still_running(scenario, left), "links": links})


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
            sizes = (whole.hosts[name].capacity for host in site.hosts for name in host.names)
            room = rooms.setdefault(site.name, [None if size is None else dict(size) for size in sizes])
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


def _without_hosts(site: Site, failed: frozenset[str]) -> Site:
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


def surviving_kinds(scenario: Scenario, kinds: str | Sequence[str]) -> Scenario:
    """The scenario with these kinds of failure, on its own terms if it has any."""
    try:
        failures = parse_kinds(kinds)
    except ValueError as error:
        raise InputError(f"--survive: {error}") from None
    if "risk" in failures and not scenario.risks:
        raise InputError("--survive names 'risk', but the scenario has no 'risks'; list some")
    survive = (scenario.survive or Survive(failures=failures)).model_copy(update={"failures": failures})
    return scenario.model_copy(update={"survive": survive})


def in_transit(scenario: Scenario) -> Scenario:
    """What holds at each step between two plans. Only a rule that keeps instances apart can, one move at a time."""
    return scenario.model_copy(update={"survive": None, "rules": [rule for rule in scenario.rules if rule.apart]})


def without_failures(scenario: Scenario) -> Scenario:
    return scenario.model_copy(update={"survive": None})


def require_one_state(scenario: Scenario, who: str) -> None:
    if scenario.periods:
        raise InputError(f"{who} cannot handle 'periods'; leave them out, and give each demand one figure")
    if scenario.survive is not None:
        raise InputError(f"{who} cannot handle 'survive', as it plans no contingencies; leave that key out")
