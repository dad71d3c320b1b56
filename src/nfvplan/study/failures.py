"""What the failure of each single site, link, rack and host does to a plan."""

import pickle
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from nfvplan.checker.verdict import Aftermath
from nfvplan.formats.scenario_file import plain_data
from nfvplan.model.plan import InstanceKey, Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import parts_of
from nfvplan.parallel.workers import run_all
from nfvplan.solver.routes.annealing import work_on_routes
from nfvplan.study.recovery import Failure, recover

Row = dict[str, Any]
BATCHES_PER_WORKER = 8


def study_failures(
    resolved: Resolved,
    plan: Plan,
    planned: list[Aftermath],
    workers: int,
    scheduler: str | None,
    on_progress: Callable[[int, int], None],
) -> list[Row]:
    """The worst come first: by traffic that rerouting cannot restore, then by instances, then by traffic lost.

    A failure that the plan survives is taken as `planned`.
    """
    known = {one.failure for one in planned}
    failures = [failure for failure in _failures(resolved, plan) if failure.part not in known]
    routed = [failure for failure in failures if failure.hits_routes]
    if routed and scheduler is None:
        work_on_routes.prepare()  # once, and not in each worker
    case, count = (
        pickle.dumps((plain_data(resolved.scenario), plan._decisions(contingencies=[]))),
        min(len(routed), BATCHES_PER_WORKER * workers),
    )
    outcomes: dict[str, dict[str, list[str]]] = {}
    for _, outcome in run_all(recover, [(case, routed[start::count]) for start in range(count)], workers, scheduler):
        if isinstance(outcome, Exception):
            raise outcome
        outcomes |= outcome
        on_progress(len(outcomes), len(routed))

    def row_of(name: str, outcome: dict[str, list[str]]) -> Row:
        groups = {key: outcome.get(key, []) for key in ("lost", "rerouted", "need_instances", "unserved")}
        return {"failure": name} | {
            key: {"demands": demands, "traffic": resolved.traffic_of(demands)} for key, demands in groups.items()
        }

    rows = []
    for one in planned:
        unserved, lost = [*one.cut_off, *one.dropped], Counter[str]()
        for (function, _), count in one.lost_instances.items():
            lost[function] += count
        row = row_of(one.failure, {"lost": [*one.rerouted, *unserved], "rerouted": one.rerouted, "unserved": unserved})
        rows.append(row | {"deployed_instances": dict(one.down), "pool_instances": dict(lost)})
        rows[-1] |= {"planned": True, "restarted": dict(one.restarted)}
    for failure in failures:
        row = row_of(failure.part, outcomes.get(failure.part, {}))
        deployed = Counter(name for name, site, _ in failure.instances if not site)
        pooled = Counter(name for name, site, _ in failure.instances if site)
        rows.append(row | {"deployed_instances": dict(deployed), "pool_instances": dict(pooled)})
    return sorted(rows, key=_severity, reverse=True)


def _severity(row: Row) -> tuple[float, ...]:
    stranded = row["need_instances"]["traffic"] + row["unserved"]["traffic"]
    return (
        stranded,
        sum(row["deployed_instances"].values()),
        row["lost"]["traffic"],
        sum(row["pool_instances"].values()),
    )


def _failures(resolved: Resolved, plan: Plan) -> Iterator[Failure]:
    on_host: dict[str, set[InstanceKey]] = defaultdict(set)
    crossing: dict[Any, set[InstanceKey]] = defaultdict(set)  # by site, or by link as a set of two
    for vm in plan.vms:
        on_host[vm.host].add(vm.instance)
    for pool in (pool for pool in plan.pools if not resolved.sites[pool.site].hosts):
        on_host[pool.site].update((pool.function, pool.site, index) for index in range(pool.instances))
    for entry in plan.connections:
        for place in (*entry.path, *map(frozenset, pairwise(entry.path))):
            crossing[place].add(entry.instance)
    legs = {tuple(leg) for route in plan.routes for leg in route.legs}
    routed = {place for leg in legs for place in (*leg, *map(frozenset, pairwise(leg)))}
    for part, hosts in parts_of(resolved.scenario).items():
        kind, _, name = part.partition("=")
        if kind != "site" and not resolved.sites[resolved.hosts[hosts[0]].site].hosts:
            continue  # a site with a plain capacity fails as a whole
        instances = set[InstanceKey]().union(*(on_host.get(host, ()) for host in hosts))
        failure = Failure(part, instances, any(site for _, site, _ in instances))
        if kind == "site":
            failure = replace(failure, instances=instances | crossing[name])
            failure.hits_routes |= name in routed
        yield failure
    for pair, link in {frozenset((link.source, link.target)): link for link in resolved.scenario.links}.items():
        yield Failure(f"link={link.source},{link.target}", crossing[pair], pair in routed)
