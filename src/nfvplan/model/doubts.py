"""What is legal in a valid scenario, but probably not what was meant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from nfvplan.model.errors import few
from nfvplan.model.functions import Component, Function, Restricted
from nfvplan.model.infrastructure import Host, Site
from nfvplan.model.remarks import assume, state_unit, warn
from nfvplan.model.scenario import Scenario
from nfvplan.model.traffic import Demand
from nfvplan.model.units import CURRENCIES, MIXED_CURRENCIES, resource_dimension, usual_resource

FEWEST_WATTS = 5  # a VM that draws less was probably given in kW


def raise_doubts(scenario: Scenario) -> None:
    places: list[Site | Host] = [*scenario.sites, *(host for site in scenario.sites for host in site.hosts)]
    for kind in ("sites", "functions", "chains", "demands", "deployments", "flavors"):
        _alike(kind, [entry.name for entry in getattr(scenario, kind)])
    _alike("classes", scenario.classes)
    _alike("hosts", [host.name for site in scenario.sites for host in site.hosts])
    for site in scenario.sites:
        _alike(f"racks of {site.name}", {host.rack for host in site.hosts if host.rack})
        _alike(f"zones of {site.name}", {host.zone for host in site.hosts if host.zone})
    if scenario.currency in CURRENCIES:
        state_unit(MIXED_CURRENCIES, CURRENCIES[scenario.currency])
    if scenario.risks and scenario.survive and "risk" not in scenario.survive.failures:
        warn("", "the plan need not survive the 'risks'; add 'risk' to the failures under 'survive'")
    _labels(scenario, places)
    _resources(scenario, places)
    for function in scenario.functions:
        _alike(f"components of {function.name}", [component.name for component in function.components])
        _flavor(function)


def _alike(what: str, names: Iterable[str]) -> None:
    first: dict[str, str] = {}
    if pairs := [
        f"{other!r} and {name!r}" for name in names if (other := first.setdefault(name.lower(), name)) != name
    ]:
        warn("", f"the {what} {few(pairs)} differ only in case, and are told apart; spell them alike, or rename one")


def _vms(scenario: Scenario) -> Iterator[Function | Component]:
    for function in scenario.functions:
        yield function
        yield from function.components


def _labels(scenario: Scenario, places: list[Site | Host]) -> None:
    """Two spellings do no harm where they mark the same places."""
    holders: list[Restricted | Demand] = [*_vms(scenario), *scenario.deployments, *scenario.demands]
    used = {label for one in holders for label in (*one.only, *one.never)}
    wanted, marked = {label.lower() for label in used}, defaultdict[str, set[int]](set)
    for index, place in enumerate(places):
        for label in (*place.tags, *[place.name] * (place.name.lower() in wanted)):
            marked[label].add(index)
    distinct = {(label.lower(), frozenset(indexes)): label for label, indexes in marked.items()}
    _alike("tags or names", distinct.values())


def _resources(scenario: Scenario, places: list[Site | Host]) -> None:
    most: dict[str, float] = defaultdict(float)
    for offer in (*(place.capacity for place in places), *(site.quota for site in scenario.sites)):
        for name, amount in offer.items() if isinstance(offer, dict) else ():
            most[name] = max(most[name], amount)
    first: dict[str, str] = {}
    for name in most:
        if (other := first.setdefault(usual_resource(name), name)) != name:
            warn("", f"the resources {other!r} and {name!r} look like one, but are told apart; spell them alike")
    for vm in _vms(scenario):
        for name, need in vm.resources.items():
            page = resource_dimension(name).factors.get("pages")
            if page and need * page <= most.get(name, 0) < need:
                warn(vm.name, f"{name} is {need:g} GiB, more than any host has; for a count, write '{need:g} pages'")
            if name.lower() == "power" and 0 < need < FEWEST_WATTS and most.get(name, 0) >= 1000:
                warn(vm.name, f"{name} is {need:g} W, as a bare number is in watts; if you mean kW, write {need:g}kW")


def _flavor(function: Function) -> None:
    if function.flavor is not None and function.cost:
        warn(
            function.name,
            f"its cost of {function.cost:g} is not counted, as its flavor's cost takes its place; "
            "for a price on top of the flavor's, write 'license_cost'",
        )
    if function.flavor not in (None, "auto") and function.resources:
        assume(function.name, f"its resources are not used, as those of the flavor {function.flavor} take their place")
