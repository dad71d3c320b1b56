"""Replays each failure that a plan must survive. Only what a failure changes is checked again."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.checker.groups import check_groups
from nfvplan.checker.instances import Instance, gather_restarted
from nfvplan.checker.loads import check_links, check_pools, check_routes_in_time
from nfvplan.checker.periods import note_peak
from nfvplan.checker.placement import check_placement
from nfvplan.checker.routes import add_load, load_routes
from nfvplan.checker.standby import find_standby, find_weaknesses
from nfvplan.checker.verdict import Aftermath
from nfvplan.model.errors import InputError, few
from nfvplan.model.failures import Failure, Parts, Reach, failures_of, in_emergency
from nfvplan.model.plan import ConnectionPath, Contingency, Plan, Route
from nfvplan.model.resolved import FlowSpec, Resolved

Followed = list[tuple[Route, FlowSpec]]
Pair = tuple[str, str]  # a hop, or a pool


def check_survival(audit: Audit, plan: Plan, routes: Followed, instances: list[Instance]) -> None:
    """Also marks the hosts and sites on which anything starts as used."""
    if audit.scenario.survive is None:
        if plan.contingencies:
            audit.verdict.notes.append("the plan's contingencies are not checked, as the scenario has no 'survive'")
        return
    failures, given, parts = failures_of(audit.scenario), dict[str, Contingency](), Parts(audit.scenario)
    for contingency in plan.contingencies:
        try:
            if given.setdefault(parts.spelt(contingency.failure), contingency) is not contingency:
                audit.violate("duplicate", f"failure {contingency.failure}", "is listed twice")
        except InputError as error:
            audit.violate("unknown", f"failure {contingency.failure}", str(error))
    if others := given.keys() - {failure.name for failure in failures}:
        audit.verdict.notes.append(
            f"the scenario does not ask to survive {few(sorted(others))}, so that is not checked"
        )
    normal = _Normal(audit, plan, routes, instances)
    for failure in failures:
        replay = _Replay(normal, failure, given.get(failure.name) or Contingency(failure.name))
        audit.verdict.aftermaths.append(replay.run())
        for one in replay.state.naming_periods():
            audit.verdict.violations.append(
                replace(one, object=f"if {failure.name} fails, {one.object}", failure=failure.name)
            )
    audit.verdict.standby, audit.verdict.weaknesses = find_standby(audit, instances), find_weaknesses(audit, failures)
    for host in sorted(set[str]().union(*(one.started_on for one in audit.verdict.aftermaths))):
        audit.host_load.setdefault(host, defaultdict(float))
        audit.standby_sites.add(audit.resolved.hosts[host].site)


def _hops(route: Route) -> list[Pair]:
    return [hop for leg in route.legs for hop in pairwise(leg)]


def _pools(route: Route) -> list[Pair]:
    return list(zip(route.functions, route.sites, strict=True))


class _Normal:
    """Normal times under the limits of an emergency, and who depends on what."""

    def __init__(self, audit: Audit, plan: Plan, routes: Followed, instances: list[Instance]) -> None:
        self.audit, self.resolved, self.reach = audit, Resolved(in_emergency(audit.scenario)), Reach(audit.resolved)
        resolved = self.resolved
        if audit.courses:
            resolved.volumes = audit.resolved.volumes
        self.routes: dict[str, Followed] = defaultdict(list)
        self.over: dict[Pair, dict[str, None]] = defaultdict(dict)  # demands by hop, as the next are by pool and site
        self.through: dict[Pair, dict[str, None]] = defaultdict(dict)
        self.at: dict[str, dict[str, None]] = defaultdict(dict)
        for route, _ in routes:
            self.routes[route.demand].append((route, resolved.flow_specs[route.demand, route.branch]))
            self.at[route.legs[0][0] if route.legs else resolved.flow_specs[route.demand, 0].sources[0]][
                route.demand
            ] = None
            for table, keys in ((self.over, _hops(route)), (self.through, _pools(route))):
                for key in keys:
                    table[key][route.demand] = None
        self.instances = [replace(one, blueprint=resolved.blueprints[one.blueprint.function.name]) for one in instances]
        self.number = {(one.deployment.name, one.index): n for n, one in enumerate(instances) if one.deployment}
        self.using: dict[str | Pair, set[int]] = defaultdict(set)  # instances by host, and by the hops of connections
        self.members: dict[Pair | str, list[int]] = defaultdict(list)  # instances by pool, and by function
        self.paths: dict[int, list[ConnectionPath]] = defaultdict(list)
        for number, instance in enumerate(instances):
            self.members[instance.blueprint.function.name].append(number)
            self.members[instance.pool or ""].append(number)
            for host in instance.hosts.values():
                self.using[host.name].add(number)
        for entry in (one for one in plan.connections if (one.deployment, one.index) in self.number):
            self.paths[number := self.number[entry.deployment, entry.index]].append(entry)
            for hop in pairwise(entry.path):
                self.using[hop].add(number)
        self.site_load = Counter[Pair]()
        for name, load in audit.host_load.items():
            self.site_load.update({(resolved.hosts[name].site, resource): amount for resource, amount in load.items()})
        self.calm = calm = self.copy()
        self.tight_links, self.tight_pools = list[Pair](), list[Pair]()  # too full for an emergency, even as they are
        for hop in audit.link_load:
            calm.link_delay |= check_links(calm, [hop])
            self.tight_links += [hop] * bool(calm.verdict.violations)
            calm.verdict.violations.clear()
        for pool in audit.pools:
            calm.pool_delay |= check_pools(calm, [pool])
            self.tight_pools += [pool] * bool(calm.verdict.violations)
            calm.verdict.violations.clear()

    def copy(self) -> Audit:
        state, audit = Audit(self.resolved), self.audit
        state.pools, state.modules, state.peak_period = dict(audit.pools), audit.modules, dict(audit.peak_period)
        state.pool_traffic, state.pool_rate, state.link_load = (
            defaultdict(float, table) for table in (audit.pool_traffic, audit.pool_rate, audit.link_load)
        )
        return state


class _Replay:
    def __init__(self, normal: _Normal, failure: Failure, contingency: Contingency) -> None:
        self.normal, self.failure, self.contingency, self.state = normal, failure, contingency, normal.copy()
        # The loads that go, and those that come:
        self.gone, self.come = Audit(normal.resolved), Audit(normal.resolved)
        self.come.pools, self.come.verdict.violations = self.state.pools, self.state.verdict.violations
        parts: list[str | Pair] = [*failure.hosts, *failure.hops]
        self.struck = set[int]().union(*(normal.using.get(part, ()) for part in parts))
        self.lost = Counter[Pair]()
        for instance in (normal.instances[number] for number in sorted(self.struck)):
            self.lost.update({instance.pool: instance.copies} if instance.pool else {})
        for pool, count in self.lost.items():
            self.state.pools[pool] -= count
            if not self.state.pools[pool]:
                del self.state.pools[pool]

    def run(self) -> Aftermath:
        state, gone, come = self.state, self.gone, self.come
        hit, cut_off, dropped, followed, absent = self._reroute()
        for table in ("pool_traffic", "pool_rate"):
            self._apply(table)
        changed = {*gone.pool_traffic, *come.pool_traffic, *self.lost}
        restarted, down, started_on = self._restart(changed)
        self._apply("link_load")
        self._check_steps(followed, absent)
        self._check_room()
        pools = {pool: (state.pools.get(pool, 0), state.pool_traffic[pool], state.pool_rate[pool]) for pool in changed}
        links = {hop: state.link_load[hop] for hop in (*gone.link_load, *come.link_load)}
        rerouted = list(dict.fromkeys(route.demand for route, _ in followed))
        return Aftermath(
            self.failure.name, hit, cut_off, dropped, rerouted, restarted, down, pools, links, self.lost, started_on
        )

    def _apply(self, name: str) -> None:
        table, gone, come = (getattr(audit, name) for audit in (self.state, self.gone, self.come))
        for key, amount in gone.items():
            table[key] = table[key] - amount if table[key] > amount * (1 + 1e-12) else 0.0
        for key, amount in come.items():
            table[key] += amount
        if (before := self.normal.audit.courses) and self.gone.courses and self.come.courses:
            usual, leaving, coming = (one.tables[name] for one in (before, self.gone.courses, self.come.courses))
            for key in dict.fromkeys([*leaving, *coming]):
                course = usual.get(key, 0.0) - leaving.get(key, 0.0) + coming.get(key, 0.0)
                fixed = max(0.0, table[key] - usual[key].max()) if key in usual else table[key]
                table[key] = fixed + note_peak(self.state, name, key, course)
                for changed, courses in ((gone, leaving), (come, coming)):  # as without periods
                    changed.update({key: changed[key]} if key in courses else {})

    def _is_broken(self, route: Route) -> bool:
        return self._passes_failure(route) or any(pool not in self.state.pools for pool in _pools(route))

    def _passes_failure(self, route: Route) -> bool:
        hops, sites = self.failure.hops, self.failure.sites
        return any(leg[0] in sites or (len(leg) > 1 and not hops.isdisjoint(pairwise(leg))) for leg in route.legs)

    def _reroute(self) -> tuple[list[str], list[str], list[str], Followed, set[str]]:
        """The demands that are hit, cut off and dropped, the new routes, and all that have left their old routes."""
        normal, failure, state, specs = self.normal, self.failure, self.state, self.normal.resolved.flow_specs
        tables: tuple[Any, ...] = (normal.over, failure.hops), (normal.at, failure.sites), (normal.through, self.lost)
        hit = sorted({demand for table, keys in tables for key in keys for demand in table.get(key, ())})
        named: dict[str, list[Route]] = defaultdict(list)
        for route in self.contingency.routes:
            named[route.demand].append(route)
        for demand in sorted(named.keys() - hit):
            if sorted(map(repr, named.pop(demand))) != sorted(
                repr(route) for route, _ in normal.routes.get(demand, ())
            ):
                state.violate("unaffected", f"demand {demand}", "is not hit, so it must keep its routes")
        cut_off = normal.reach.cut_off(failure, hit)
        for demand in cut_off:
            named.pop(demand, None)
        left = sorted(set(hit).difference(named, cut_off))
        dropped = [demand for demand in left if not specs[demand, 0].demand.protected]
        lost = [
            demand
            for demand in left
            if specs[demand, 0].demand.protected and any(self._is_broken(route) for route, _ in normal.routes[demand])
        ]
        if lost:
            traffic = sum(
                (one.traffic + one.return_traffic) * route.share for name in lost for route, one in normal.routes[name]
            )
            state.violate(
                "lost", f"{traffic:,.6g} Mbps", f"would be lost, for want of backup routes for {few(lost)}", traffic, 0
            )
        absent = [*cut_off, *dropped, *lost, *named]
        for route, spec in (entry for demand in absent for entry in normal.routes[demand]):
            add_load(self.gone, route, spec)
        branches = normal.resolved.branches
        wanted = [(demand, n) for demand in named for n in range(len(branches[specs[demand, 0].demand.chain]))]
        followed = load_routes(self.come, [route for routes in named.values() for route in routes], wanted)
        for route in (route for route, _ in followed if self._passes_failure(route)):
            state.violate("path", f"demand {route.demand}", "its backup route passes what has failed")
        return hit, cut_off, dropped, followed, set(absent)

    def _restart(self, changed: set[Pair]) -> tuple[dict[str, int], dict[str, int], set[str]]:
        """Moves the loads of VMs. Returns the instances that start again and that stay down, and the former's hosts."""
        normal, state, failure = self.normal, self.state, self.failure
        new = {
            normal.number.get((one.deployment.name, one.index), -1): one
            for one in gather_restarted(self.come, self.contingency.vms)
            if one.deployment
        }
        for number in sorted(new.keys() - self.struck):
            if (instance := new.pop(number)).hosts != (number >= 0 and normal.instances[number].hosts):
                state.violate("unaffected", instance.subject, "is not hit, so it must stay where it is")
        hit = [normal.instances[number] for number in sorted(self.struck - new.keys())]
        if lost := [
            one.subject.removeprefix("deployment ") for one in hit if one.deployment and one.deployment.protected
        ]:
            state.violate("lost", few(lost), "would be lost, for want of hosts to start again on", len(lost), 0)
        paths = [one for one in self.contingency.connections if normal.number.get((one.deployment, one.index)) in new]
        for instance in (one for one in new.values() if any(host.name in failure.hosts for host in one.hosts.values())):
            state.violate("unknown", instance.subject, "starts again on a host that has failed")
        for entry in (one for one in paths if not failure.hops.isdisjoint(pairwise(one.path))):
            state.violate(
                "path", f"deployment {entry.deployment}[{entry.index}]", "a connection passes what has failed"
            )
        shared = [pool for pool in changed if normal.resolved.blueprints[pool[0]].function.resources_per_mbps]
        leaving = self.struck.union(*(normal.members.get(pool, ()) for pool in shared))
        old_paths = [entry for number in leaving for entry in normal.paths.get(number, ())]
        check_placement(self.gone, [normal.instances[number] for number in leaving], old_paths)
        staying = [
            replace(one, traffic=state.pool_traffic[one.pool] / state.pools[one.pool])
            for one in (normal.instances[number] for number in leaving - self.struck)
            if one.pool
        ]
        functions = {one.blueprint.function.name: one.blueprint.function for one in new.values()}
        watched = [name for name, one in functions.items() if one.spread or one.max_sites is not None]
        others = [normal.instances[n] for name in watched for n in normal.members[name] if n not in leaving]
        check_placement(self.come, [*new.values(), *staying], paths, others)
        if new and normal.resolved.scenario.rules:
            running = (one for number, one in enumerate(normal.instances) if number not in self.struck)
            check_groups(self.come, [*new.values(), *running])
        for name in watched:
            sites = {host.site for one in others if one.blueprint.function.name == name for host in one.hosts.values()}
            count = len(sites | self.come.function_sites[name])
            state.limit("max_sites", f"function {name}", "the number of sites", count, functions[name].max_sites)
        restarted, down = (
            Counter(one.deployment.name for one in group if one.deployment) for group in (new.values(), hit)
        )
        return restarted, down, {host.name for one in new.values() for host in one.hosts.values()}

    def _check_steps(self, followed: Followed, absent: set[str]) -> None:
        """The links and pools that have more to bear, and the routes that may be slower for it."""
        normal, state, come, resolved = self.normal, self.state, self.come, self.normal.resolved
        hops = [hop for hop in dict.fromkeys([*come.link_load, *normal.tight_links]) if hop not in self.failure.hops]
        pools = [
            one for one in dict.fromkeys([*come.pool_traffic, *self.lost, *normal.tight_pools]) if one in state.pools
        ]
        eased = Audit(resolved)
        eased.pools, eased.modules, eased.link_load = state.pools, state.modules, state.link_load
        eased.pool_traffic, eased.pool_rate = state.pool_traffic, state.pool_rate
        queued = [hop for hop in self.gone.link_load if resolved.links[hop].queue != "none"]
        waiting = [
            one
            for one in self.gone.pool_traffic
            if one in state.pools and resolved.blueprints[one[0]].function.service_rate
        ]
        state.link_delay = normal.calm.link_delay | check_links(eased, queued) | check_links(state, hops)
        state.pool_delay = normal.calm.pool_delay | check_pools(eased, waiting) | check_pools(state, pools)
        slower = {name for hop in hops if resolved.links[hop].queue != "none" for name in normal.over.get(hop, ())}
        slower.update(
            name
            for one in pools
            if resolved.blueprints[one[0]].function.service_rate
            for name in normal.through.get(one, ())
        )
        kept = [entry for demand in sorted(slower - absent) for entry in normal.routes[demand]]
        if not any(one.rule == "path" for one in state.verdict.violations):  # a failed link has no delay
            check_routes_in_time(state, [*followed, *kept])

    def _check_room(self) -> None:
        normal, state, resolved, added = self.normal, self.state, self.normal.resolved, Counter[Pair]()
        for name, loads in self.come.host_load.items():
            host = resolved.hosts[name]
            for resource, amount in loads.items():
                added[host.site, resource] += amount  # type: ignore[assignment]
                if host.capacity is not None and resource not in resolved.sites[host.site].quota:
                    amount += (
                        normal.audit.host_load.get(name, {}).get(resource, 0.0) - self.gone.host_load[name][resource]
                    )
                    state.limit("capacity", f"host {name}", resource, amount, host.capacity.get(resource, 0.0))
        for name, loads in self.gone.host_load.items():
            for key in ((resolved.hosts[name].site, resource) for resource in loads):
                if key in added:
                    added[key] -= loads[key[1]]  # type: ignore[assignment]
        for (site, resource), amount in added.items():
            quota = resolved.sites[site].quota.get(resource)
            state.limit("quota", f"site {site}", resource, normal.site_load[site, resource] + amount, quota)
        for site, traffic in self.come.internal_load.items():
            traffic += normal.audit.internal_load.get(site, 0.0) - self.gone.internal_load[site]
            what = "the traffic between hosts in Mbps"
            state.limit("internal_bandwidth", f"site {site}", what, traffic, resolved.sites[site].internal_bandwidth)
