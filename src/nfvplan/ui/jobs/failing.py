"""What happens to a plan when some sites and links fail together."""

import pickle
from itertools import pairwise
from typing import Any

import numpy as np

from nfvplan.checker.audit import Audit
from nfvplan.checker.periods import Courses
from nfvplan.formats.scenario_file import plain_data
from nfvplan.model.failures import Failure, Hop, Parts, Reach
from nfvplan.model.plan import TOLERANCE, InstanceKey, Plan, Route
from nfvplan.model.restriction import restricted
from nfvplan.ui.jobs.plans import audited, opened

Row = dict[str, Any]


def _group(audit: Audit, demands: Any) -> Row:
    return {"count": len(demands), "traffic": audit.resolved.traffic_of(demands), "names": sorted(demands)[:3]}


def _failure(audit: Audit, parts: list[str]) -> tuple[Failure, list[str]]:
    """Parts that the plan's scenario lacks are passed over. Links come first, as a site takes its own with it."""
    known = Parts(audit.scenario)
    own = sorted(part for part in parts if part in known.hosts or known.failure(part, [part]).hops)
    return known.failure("", own), list(map(known.spelt, own))


def _lost_instances(plan: Plan, failure: Failure) -> set[InstanceKey]:
    lost = {vm.instance for vm in plan.vms if vm.site in failure.sites}
    lost |= {one.instance for one in plan.connections if not failure.hops.isdisjoint(pairwise(one.path))}
    pools = (pool for pool in plan.pools if pool.site in failure.sites)
    return lost | {(pool.function, pool.site, index) for pool in pools for index in range(pool.instances)}


def _loads_without(audit: Audit, routes: list[Route]) -> dict[Hop, float]:
    """The peaks of the links that these routes pass."""
    gone, loads = Courses(audit.resolved), {}
    for route in routes:
        gone.add(route)
    for hop, course in gone.tables["link_load"].items():
        whole = audit.courses.tables["link_load"][hop] if audit.courses else audit.link_load[hop]
        left = audit.link_load[hop] - float(np.max(whole) - np.max(whole - course))
        loads[hop] = left if left > TOLERANCE * audit.link_load[hop] else 0.0
    return loads


def prepare(case: bytes) -> None:
    """So that the first click on a large plan need not wait for its check."""
    audited(case, None)[0].resolved.volumes.busiest_first()


def effect(case: bytes, period: int | None, parts: list[str]) -> Row:
    """With the plan's own contingency, if it has one for this failure. Otherwise, before anything is rerouted."""
    audit, plan = audited(case, period)
    failure, parts = _failure(audit, parts)
    lost, loads = _lost_instances(plan, failure), dict(audit.link_load)
    if after := next((one for one in audit.verdict.aftermaths if [one.failure] == parts), None):
        groups = {"rerouted": after.rerouted, "cut_off": after.cut_off, "dropped": after.dropped}
        loads |= after.link_load
    else:
        near = failure.sites.union(*failure.hops)  # a quick test, which most legs fail
        legs = ((route.demand, leg) for route in plan.routes for leg in route.legs if not near.isdisjoint(leg))
        hit = {name for name, leg in legs if leg[0] in failure.sites or not failure.hops.isdisjoint(pairwise(leg))}
        cut_off = Reach(audit.resolved).cut_off(failure, hit)
        groups = {"cut_off": cut_off, "broken": list(hit.difference(cut_off))}
        loads |= _loads_without(audit, [route for route in plan.routes if route.demand in hit])
    ways = ([(one.source, one.target), (one.target, one.source)][: 2 - one.oneway] for one in opened(case)[0].links)
    return {
        "planned": after is not None,
        "instances": len(lost),
        "restarted": sum(after.restarted.values()) if after else 0,
        "groups": {key: _group(audit, demands) for key, demands in groups.items() if demands},
        "loads": {index: max(loads.get(hop, 0.0) for hop in hops) for index, hops in enumerate(ways)},
    }


def rerouting(case: bytes, period: int | None, parts: list[str]) -> Row:
    """What other routes could do for the demands that are hit, as `nfvplan failures` finds it."""
    from nfvplan.study import recovery  # loads the solver

    audit, plan = audited(case, period)
    if audit.scenario.periods:
        audit, plan = audited(case, audit.resolved.volumes.busiest_first()[0])
    failure, (*others, last) = _failure(audit, parts)
    data = plain_data(restricted(audit.scenario, others))
    job = recovery.Failure(last, _lost_instances(plan, failure), hits_routes=True)
    outcome = recovery.recover((pickle.dumps((data, plan._decisions(contingencies=[]))), [job]))[last]
    cut_off = set(Reach(audit.resolved).cut_off(failure, outcome["unserved"]))
    groups = {
        "reroutable": outcome["rerouted"],
        "need_instances": outcome["need_instances"],
        "unserved": [name for name in outcome["unserved"] if name not in cut_off],
    }
    return {key: _group(audit, demands) for key, demands in groups.items() if demands}
