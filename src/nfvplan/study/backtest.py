"""Runs a plan against traffic that it was not planned for."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nfvplan.checker.audit import Audit
from nfvplan.checker.periods import subject_of
from nfvplan.checker.plan import ON_SUMS, audit_plan, breaks_a_sum, check_plan
from nfvplan.model.errors import InputError, few
from nfvplan.model.plan import TOLERANCE, Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.scenario import Scenario
from nfvplan.model.traffic import VOLUMES
from nfvplan.model.volumes import in_period

Row = dict[str, Any]
Share = tuple[str, str, Any, float | None]  # an object, its limit, its use of that by period, and planned over tested


def run_backtest(planned: Audit, plan: Plan, tested: Scenario) -> Row:
    """Headroom is there to be used, so each limit is at its full capacity."""
    scenario, plan = _at_full_capacity(planned.scenario, tested), plan._decisions(contingencies=[])
    audit = audit_plan(Resolved(scenario), plan)[0]
    shares = [one for one in (*_loads(planned, audit), *_sums(audit, plan)) if one[2].max() > 1 + TOLERANCE]
    broken = (
        np.any([one[2] > 1 + TOLERANCE for one in shares], axis=0) if shares else np.zeros(len(scenario.periods), bool)
    )
    places = [
        {"object": subject, "limit": limit, "periods": int(np.count_nonzero(use > 1 + TOLERANCE))}
        | {"worst_period": scenario.periods[use.argmax()], "worst": float(use.max()) if use.max() < math.inf else None}
        for subject, limit, use, _ in shares
    ]
    advice: dict[str, float] = {}
    for subject, _, _, ratio in shares:
        if ratio is not None:
            key = "max_link_utilization" if subject.startswith("link") else "max_utilization"
            advice[key] = min(advice.get(key, 1.0), math.floor(100 * ratio) / 100)
    return {
        "periods": len(broken),
        "broken_periods": [scenario.periods[period] for period in np.flatnonzero(broken)],
        "share": float(broken.mean()),
        "places": sorted(places, key=lambda row: (-row["periods"], -(row["worst"] or math.inf))),
        "advice": {key: share for key, share in advice.items() if share > 0},
    }


def _at_full_capacity(scenario: Scenario, tested: Scenario) -> Scenario:
    others = {demand.name: demand for demand in tested.demands}
    if missing := [demand.name for demand in scenario.demands if demand.name not in others]:
        raise InputError(f"the traffic to test lacks the demands {few(missing)}; give each of the plan's")
    if strangers := others.keys() - {demand.name for demand in scenario.demands}:
        raise InputError(f"the plan has no routes for {few(sorted(strangers))}; test it on its own demands")
    demands = [
        one.model_copy(update={key: getattr(others[one.name], key) for key in VOLUMES}) for one in scenario.demands
    ]
    limits = scenario.limits.model_copy(update={"max_utilization": 1.0, "max_link_utilization": 1.0, "budget": None})
    functions = [one.model_copy(update={"max_utilization": None}) for one in scenario.functions]
    changes = {"demands": demands, "functions": functions, "limits": limits, "survive": None}
    return scenario.model_copy(update=changes | {"periods": tested.periods or ["all"]})


def _loads(planned: Audit, audit: Audit) -> Iterator[Share]:
    assert audit.courses is not None
    for table, courses in audit.courses.tables.items():
        for key, course in courses.items():
            course = course + getattr(audit, table)[key] - course.max()  # with what connections take
            if table == "link_load":
                limit, capacity = "bandwidth", audit.bandwidth(key)
            else:
                limit, function = (
                    "throughput" if table == "pool_traffic" else "service_rate",
                    audit.resolved.blueprints[key[0]].function,
                )
                working = max(1, audit.pools[key] - audit.spares(key)) * audit.resolved.sites[key[1]].speed_factor
                capacity = working * (getattr(function, limit) or math.inf)
            if course.max() > 0:
                yield (
                    subject_of(table, key),
                    limit,
                    course / max(capacity, 1e-300),
                    getattr(planned, table)[key] / course.max(),
                )


def _sums(audit: Audit, plan: Plan) -> Iterator[Share]:
    """Latencies, and the resources of hosts and sites. They are tested period by period, if any breaks at all."""
    scenario, found = audit.scenario, dict[tuple[str, str], Any]()
    if not breaks_a_sum(audit):
        return
    for period in range(len(scenario.periods)):
        for one in check_plan(Resolved(in_period(scenario, period)), plan).violations:
            if one.rule in ON_SUMS:
                use = found.setdefault(
                    (one.object, "latency" if one.rule == "latency" else one.measure), np.zeros(len(scenario.periods))
                )
                use[period] = max(use[period], (one.value or 0.0) / one.limit if one.limit else math.inf)
    yield from ((subject, limit, use, None) for (subject, limit), use in found.items())
