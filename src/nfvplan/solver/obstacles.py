"""Cheap proofs that a scenario has no plan, in the user's own names and numbers."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.flows import function_loads, positions_of
from nfvplan.core.problem.groups import OUTSIDE
from nfvplan.core.problem.shapes import LEVELS, NO_SPREAD, Shape
from nfvplan.model.errors import few
from nfvplan.model.traffic import spell_ends
from nfvplan.solver.bounds.floor import by_function, flow_floors, least_resources

UNITS = {"memory": " GiB of", "disk": " GiB of", "bandwidth": " Mbps of"}


class Obstacle(NamedTuple):
    """If it names a demand or a deployment, that one has no plan even alone."""

    cause: str
    advice: str
    demand: str | None = None
    deployment: str | None = None
    resource: str | None = None  # the one that is short
    in_any_part: bool = False  # whether it stays, whatever work is left out


def amount(number: float, resource: str) -> str:
    return f"{number:.6g}{UNITS.get(resource, '')} {resource}"


def rounded_up(number: float, digits: int = 3) -> float:
    unit = 10.0 ** (math.floor(math.log10(number)) - digits + 1) if number > 0 else 1.0
    return float(f"{math.ceil(number / unit - 1e-6) * unit:.12g}")


def find_obstacles(problem: Problem) -> Iterator[Obstacle]:
    yield from _deployments(problem)
    yield from _running(problem)
    yield from _demands(problem)
    yield from _spread(problem)
    yield from _groups(problem)
    if (forced := problem.old_plan.forced(problem.deployed)) > problem.old_plan.max_moves:
        cause = f"{forced} VMs cannot stay on their hosts, but the limit on moves is {problem.old_plan.max_moves}"
        yield Obstacle(cause, f"Allow at least {forced} moves")
    needed, offered = least_resources(problem), problem.inventory.site_capacity.sum(axis=0)
    for index in np.flatnonzero(needed > offered):
        name = problem.inventory.resources[index]
        cause = f"The work needs {amount(needed[index], name)} in all, but the sites have {offered[index]:.6g}"
        yield Obstacle(cause, f"Add at least {amount(rounded_up(needed[index] - offered[index]), name)}", resource=name)


def _deployments(problem: Problem) -> Iterator[Obstacle]:
    known: dict[tuple[Shape, tuple[int, ...]], Obstacle | None] = {}
    for instance in (one for one in problem.deployed if one.number == 0):
        if (key := (instance.shape, instance.masks)) not in known:
            known[key] = _unplaceable(problem, *key)
        if obstacle := known[key]:
            if instance.masks != instance.shape.masks and not problem.inventory.masks[instance.masks[0]].any():
                obstacle = _barred(problem, instance.deployment) or obstacle
            yield obstacle._replace(deployment=instance.deployment)


def _barred(problem: Problem, deployment: str | None) -> Obstacle | None:
    groups = problem.shapes.groups
    rules = [groups.all[number].rule for number, subject in groups.roles(deployment) if subject]
    if titles := [rule.title for rule in rules if not rule.apart]:
        return Obstacle(f"No host that {deployment} may use keeps {' and '.join(titles)}", "Add one, or drop a rule")
    return None


def _unplaceable(problem: Problem, shape: Shape, masks: tuple[int, ...]) -> Obstacle | None:
    inventory, function = problem.inventory, shape.function
    for component, mask, size in zip(shape.components, masks, shape.sizes, strict=True):
        if not inventory.fits_somewhere(mask, size):
            return _no_host(
                problem, component if component == function.name else f"{component} of {function.name}", mask, size
            )
    for rule in function.rules:
        named = rule.anti_affinity if rule.affinity is None else rule.affinity
        members = [index for index, name in enumerate(shape.components) if named == "all" or name in (named or ())]
        if rule.affinity is None:
            kinds = frozenset((masks[index], shape.sizes[index]) for index in members)
            if (count := inventory.places_fitting(LEVELS[rule.scope], kinds)) < len(members):
                apart = f"{'on' if rule.scope == 'host' else 'in'} different {rule.scope}s"
                cause = f"{len(members)} VMs of {function.name} must be {apart}, but {_only(count, rule.scope)} them"
                return Obstacle(cause, f"Add {len(members) - count} more, or drop the anti-affinity rule")
    for edge in (edge for edge in shape.edges if not edge.levels):
        first, second = shape.components[edge.first], shape.components[edge.second]
        cause = f"The rules of {function.name} leave no place for {first} beside {second}"
        return Obstacle(cause, "Drop one of the rules between them, or their connection's max_distance")
    return None


def _only(count: int, scope: str) -> str:
    return f"only 1 {scope} fits" if count == 1 else f"only {count} {scope}s fit"


def _no_host(problem: Problem, name: str, mask: int, size: tuple[float, ...]) -> Obstacle:
    inventory = problem.inventory
    allowed = inventory.masks[mask]
    if not len(allowed):
        return Obstacle(f"No site can host {name}", "Give a site a 'capacity' or 'hosts'")
    steps = [
        key for key in ("min_vm", "vm_step", "lists_traits") if any(getattr(one, key) for one in inventory.servers)
    ]
    keys = list(map(repr, ["only", "never", "max_vm", *steps]))
    if not allowed.any():
        return Obstacle(
            f"{', '.join(keys[:-1])} and {keys[-1]} leave no host for {name}", "Loosen one of them, or tag a host"
        )
    hosts, largest = "No host" if allowed.all() else "No allowed host", inventory.room[allowed].max(axis=0)
    for index in np.flatnonzero(largest < size):
        need = amount(size[index], inventory.resources[index])
        cause = f"{hosts} has {need} for {name}; the largest has {largest[index]:.6g}"
        if steps and (barred := np.flatnonzero(np.all(inventory.room >= size, axis=1))).size:
            host = inventory.servers[barred[0]].name
            cause += f". The host {host} has room, but {', '.join(keys[:-1])} or {keys[-1]} rules it out"
        return Obstacle(cause, f"Give a host {need}", resource=inventory.resources[index])
    needs = " and ".join(amount(need, key) for key, need in zip(inventory.resources, size, strict=True) if need)
    return Obstacle(f"{hosts} has {needs} together, for {name}", "Give one host all of that")


def _running(problem: Problem) -> Iterator[Obstacle]:
    for pool, count in problem.running.items():
        if (most := problem.pools.most[pool]) < count:
            name, site = problem.pool_name(pool)
            cause = f"{count} instances of {name} run at {site}, but its size and rules let that site hold {most}"
            yield Obstacle(cause, "Correct 'running', or enlarge the site", in_any_part=True)


def _demands(problem: Problem) -> Iterator[Obstacle]:
    if not problem.flow_specs:
        return
    homeless = {}
    for index in np.flatnonzero(~by_function(problem, problem.pools.most, 0).any(axis=1)):
        shape = problem.shapes[problem.pool_functions[index]]
        cause = f"No single site can run an instance of {shape.function.name} within its rules"
        homeless[index] = _unplaceable(problem, shape, shape.masks) or Obstacle(cause, "Enlarge a site, or drop a rule")
    flows, delays = problem.flows, flow_floors(problem).delay
    yield from _spares(problem)
    for flow in np.flatnonzero((delays > flows.limit) | np.isinf(delays)):
        spec, chain, delay = problem.flow_specs[flow], flows.chain[flow], delays[flow] + flows.least_tail[flow]
        demand, functions = spec.demand, positions_of(problem.chains, chain)[0]
        if lacking := [homeless[function] for function in functions if function in homeless]:
            yield lacking[0]._replace(demand=demand.name)
        elif math.isinf(delays[flow]):
            way = f"from {spell_ends(demand.source)} " + (f"to {spell_ends(demand.target)} " if demand.target else "")
            cause = f"{demand.name} has no route: no links lead {way}by way of sites that can run {demand.chain}"
            cause += " and that its 'only' and 'never' allow" * (spec.region is not None)
            yield Obstacle(cause, "Add a link, or give capacity to a site on the way", demand.name)
        else:
            inside = problem.chains.delay_ahead[problem.chains.first_state[chain]] + flows.least_tail[flow]
            needed = f"{spec.max_latency:g} ms" + (f" at percentile {demand.percentile:g}" if demand.percentile else "")
            cause = (
                f"{demand.name} needs {needed}, but its fastest route takes {delay:.4g} ms "
                f"({delay - inside:.4g} on links, {inside:.4g} in functions)"
            )
            yield Obstacle(cause, f"Raise its limit to at least {rounded_up(delay):g} ms", demand.name)


def _spares(problem: Problem) -> Iterator[Obstacle]:
    loaded = function_loads(problem.chains, problem.flows, len(problem.pool_functions))[0] > 0
    for name, most, needed in zip(
        problem.pool_functions, by_function(problem, problem.pools.most, 0), loaded, strict=True
    ):
        if needed and 0 < most.max() <= (spare := problem.shapes[name].function.spare):
            cause = f"A pool of {name} needs {spare + 1} instances with its spares, but no site holds over {most.max()}"
            yield Obstacle(cause, "Enlarge a site, or lower its 'spare'")


def _spread(problem: Problem) -> Iterator[Obstacle]:
    counts: dict[Shape, int] = {}
    for instance in (one for one in problem.deployed if one.shape.spread != NO_SPREAD):
        counts[instance.shape] = counts.get(instance.shape, 0) + 1
    for shape, count in counts.items():
        places = problem.inventory.places_fitting(shape.spread, frozenset([(shape.masks[0], shape.sizes[0])]))
        if places < count:
            name, scope = shape.function.name, shape.function.spread or ""
            cause = f"{count} instances of {name} must not share a {scope}, but {_only(places, scope)} them"
            yield Obstacle(cause, f"Add {count - places} more, run fewer instances, or drop 'spread'")


def _groups(problem: Problem) -> Iterator[Obstacle]:
    first = {one.deployment: one for one in problem.deployed if one.number == 0} if problem.scenario.rules else {}
    for group in problem.shapes.groups.all if first else ():
        rule, subjects = group.rule, [first[name] for name in group.rule.subjects if name in first]
        if subjects and rule.apart and not rule.away_from:
            count = sum(problem.resolved.deployments[one.deployment or ""].count for one in subjects)
            fitting = np.any([problem.inventory.fitting(one.masks[0], one.shape.sizes[0]) for one in subjects], axis=0)
            if OUTSIDE not in (places := np.unique(group.place[fitting])) and len(places) < count:
                cause = f"{count} instances of {few(rule.apart)} must not share a {rule.scope}"
                advice = f"Add {count - len(places)} more, run fewer instances, or drop the rule"
                yield Obstacle(f"{cause}, but {_only(len(places), rule.scope)} them", advice)
