"""Instances on hosts: prices, permitted places, affinity, spread, distance and connections."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from nfvplan.checker.audit import Audit
from nfvplan.checker.devices import can_pack
from nfvplan.checker.instances import Instance
from nfvplan.model.devices import is_multiple
from nfvplan.model.flavors import traits_of
from nfvplan.model.functions import Connection, Restricted
from nfvplan.model.plan import TOLERANCE, ConnectionPath
from nfvplan.model.resolved import DefaultConnection, Server

PathKey = tuple[str, int, frozenset[str]]


def check_placement(
    audit: Audit, instances: list[Instance], connections: list[ConnectionPath], others: Sequence[Instance] = ()
) -> None:
    """`others` are checked already, and count only for `spread`."""
    paths: dict[PathKey, ConnectionPath] = {}
    for entry in connections:
        key = entry.deployment, entry.index, frozenset(entry.between)
        if paths.setdefault(key, entry) is not entry:
            audit.violate("duplicate", _connection_subject(entry), "is listed twice")
    for instance in instances:
        _charge(audit, instance)
        _check_permission(audit, instance)
        _check_sizes(audit, instance)
        _check_traits(audit, instance)
        _check_rules(audit, instance)
        _check_connections(audit, instance, paths)
    _check_spread(audit, [*instances, *others])
    _check_devices(audit, instances)
    for entry in paths.values():
        audit.violate("unknown", _connection_subject(entry), "is no connection of a placed instance")


def _connection_subject(entry: ConnectionPath) -> str:
    return f"connection {'–'.join(entry.between)} of deployment {entry.deployment}[{entry.index}]"


def _place(host: Server, scope: str) -> str:
    return {"host": host.name, "site": host.site}.get(scope) or f"{host.site!r}/{getattr(host, scope)!r}"


def _charge(audit: Audit, instance: Instance) -> None:
    blueprint, sites = instance.blueprint, audit.resolved.sites
    function = blueprint.function
    first = instance.hosts[blueprint.components[0].name]
    price = function.cost_at.get(first.site, blueprint.cost * sites[first.site].price_factor)
    bought = instance.copies - instance.running
    audit.pay("instances", bought * price, first.site, function.name)
    each = price + function.license_cost
    if function.license_cost:
        audit.pay("licenses", bought * function.license_cost, first.site, function.name)
    if instance.running:
        upkeep = audit.resolved.running[function.name, first.site].cost
        audit.pay("instances", instance.running * upkeep, first.site, function.name)
    for resource, amount in function.resources_per_mbps.items():
        audit.host_load[first.name][resource] += instance.copies * instance.traffic * amount
    for component in blueprint.components:
        host = instance.hosts[component.name]
        if price := component.cost_at.get(host.site, component.cost * sites[host.site].price_factor):
            audit.pay("instances", bought * price, host.site, function.name)
            each += price
        audit.function_sites[function.name].add(host.site)
        load = audit.host_load[host.name]
        for resource, amount in component.resources.items():
            load[resource] += instance.copies * amount
    if instance.pool:
        audit.instance_price[instance.pool] = each


def _check_sizes(audit: Audit, instance: Instance) -> None:
    for component in instance.blueprint.components:
        host = instance.hosts[component.name]
        for resource, amount in component.resources.items() if host.max_vm or host.min_vm or host.vm_step else ():
            what = f"the {resource} of {component.name} on {host.name}"
            audit.limit("max_vm", instance.subject, what, amount, host.max_vm.get(resource))
            if 0 < amount * (1 + TOLERANCE) < (least := host.min_vm.get(resource, 0)):
                audit.violate("min_vm", instance.subject, f"{what} is {amount:.7g}, below the least of {least:.7g}")
            if (step := host.vm_step.get(resource)) and not is_multiple(amount, step):
                audit.violate("vm_step", instance.subject, f"{what} is {amount:.7g}, not a multiple of {step:.7g}")


def _check_traits(audit: Audit, instance: Instance) -> None:
    for component in instance.blueprint.components:
        if specs := instance.blueprint.function.extra_specs | component.extra_specs:
            host, (required, forbidden) = instance.hosts[component.name], traits_of(specs)
            for trait in sorted(required - host.labels) if host.lists_traits else ():
                audit.violate("trait", instance.subject, f"{component.name} is on {host.name}, which lacks {trait}")
            for trait in sorted(forbidden & host.labels):
                audit.violate("trait", instance.subject, f"{component.name} is on {host.name}, which has {trait}")


def _check_devices(audit: Audit, instances: list[Instance]) -> None:
    taken: dict[tuple[str, str], list[float]] = defaultdict(list)
    for instance in instances:
        for component in instance.blueprint.components:
            for resource in (host := instance.hosts[component.name]).devices:
                if amount := component.resources.get(resource):
                    taken[host.name, resource] += [amount] * instance.copies
    for (name, resource), amounts in taken.items():
        if not can_pack(amounts, devices := audit.resolved.hosts[name].devices[resource]):
            sizes = ", ".join(f"{size:g}" for size in devices)
            message = f"its VMs cannot each take their {resource} from one of its devices, which have {sizes}"
            audit.violate("devices", f"host {name}", message)


def _check_permission(audit: Audit, instance: Instance) -> None:
    for component in instance.blueprint.components:
        host = instance.hosts[component.name]
        holders: tuple[Restricted | None, ...] = (instance.blueprint.function, component, instance.deployment)
        for holder in holders:
            if holder is None:
                continue
            if holder.only and host.labels.isdisjoint(holder.only):
                message = f"{component.name} is on {host.name}, but runs only on {', '.join(holder.only)}"
                audit.violate("only", instance.subject, message)
            if holder.never and not host.labels.isdisjoint(holder.never):
                message = f"{component.name} is on {host.name}, but never runs on {', '.join(holder.never)}"
                audit.violate("never", instance.subject, message)


def _check_rules(audit: Audit, instance: Instance) -> None:
    for rule in instance.blueprint.function.rules:
        named = rule.anti_affinity if rule.affinity is None else rule.affinity
        members = list(instance.hosts) if named == "all" else list(named or ())
        places = len({_place(instance.hosts[member], rule.scope) for member in members})
        if rule.affinity is not None and places > 1:
            message = f"{', '.join(members)} must share a {rule.scope}, but use {places}"
            audit.violate("affinity", instance.subject, message, places, 1)
        if rule.anti_affinity is not None and places < len(members):
            message = f"{', '.join(members)} must each have their own {rule.scope}, but use {places}"
            audit.violate("anti_affinity", instance.subject, message, places, len(members))


def _check_connections(audit: Audit, instance: Instance, paths: dict[PathKey, ConnectionPath]) -> None:
    distances = audit.scenario.distances
    total = 0.0
    for connection in instance.blueprint.connections:
        a, b = instance.hosts[connection.between[0]], instance.hosts[connection.between[1]]
        if a.site != b.site:
            distance = distances.remote
        else:
            distance = distances.host if a is b else distances.rack if a.rack == b.rack else distances.site
        total += connection.weight * distance
        for site in {a.site, b.site} if a is not b else ():
            audit.internal_load[site] += connection.bandwidth
        if connection.max_distance is not None:
            what = f"the distance {'–'.join(connection.between)}"
            audit.limit("max_distance", instance.subject, what, distance, connection.max_distance)
        if instance.deployment and (paths or a.site != b.site):
            entry = paths.pop((instance.deployment.name, instance.index, frozenset(connection.between)), None)
            if entry is not None:
                _follow(audit, instance, connection, entry)
            elif a.site != b.site:
                message = f"{'–'.join(connection.between)} joins {a.site} and {b.site}, but has no path"
                audit.violate("missing", instance.subject, message)
    limit = instance.blueprint.function.max_distance
    audit.limit("max_distance", instance.subject, "the weighted distance", total, limit)
    audit.verdict.distance += instance.copies * total


def _follow(
    audit: Audit, instance: Instance, connection: Connection | DefaultConnection, entry: ConnectionPath
) -> None:
    subject, links = _connection_subject(entry), audit.resolved.links
    start, end = (instance.hosts[component].site for component in entry.between)
    if not entry.path or entry.path[0] != start or entry.path[-1] != end:
        audit.violate("path", subject, f"its path must run from {start} to {end}")
        return
    hops = list(pairwise(entry.path))
    for hop in hops:
        if hop not in links or not links[hop].two_way:
            audit.violate("path", subject, f"there is no two-way link between {hop[0]} and {hop[1]}")
            return
    for here, there in hops:
        audit.link_load[here, there] += connection.bandwidth
        audit.link_load[there, here] += connection.bandwidth
    latency = sum(links[hop].latency for hop in hops)
    audit.limit("latency", subject, "its latency in ms", latency, connection.max_latency)


def _check_spread(audit: Audit, instances: list[Instance]) -> None:
    sharing: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for instance in instances:
        function = instance.blueprint.function
        if function.spread:
            for place in {_place(host, function.spread) for host in instance.hosts.values()}:
                sharing[function.name, function.spread][place] += instance.copies
    for (name, scope), counts in sharing.items():
        for place, count in counts.items():
            audit.limit("spread", f"function {name}", f"the number of instances in {scope} {place}", count, 1)
