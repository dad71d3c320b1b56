"""For each rule, a plan that breaks that rule alone."""

import copy
import json
import random

import pytest

import nfvplan

SCENARIO = {
    "delay_penalty": 0.1,
    "sites": [
        {"name": "a", "capacity": {"cpu": 8}, "setup_cost": 10, "price_factor": 2},
        {
            "name": "b",
            "setup_cost": 5,
            "hosts": [{"name": "h", "count": 3, "capacity": {"cpu": 4}, "cost": 1}],
        },
    ],
    "links": [{"from": "a", "to": "b", "latency": 2, "bandwidth": 100, "cost": 0.5}],
    "functions": [
        {
            "name": "f",
            "resources": {"cpu": 2},
            "cost": 3,
            "scale": 2,
            "cost_per_mbps": 0.1,
            "service_rate": 2000,
        },
        {"name": "g", "resources": {"cpu": 1}, "cost": 4, "delay": 1},
        {
            "name": "app",
            "cost": 7,
            "components": [
                {"name": "x", "resources": {"cpu": 1}},
                {"name": "y", "resources": {"cpu": 1}, "cost": 2},
            ],
            "connections": [{"between": ["x", "y"], "weight": 2, "bandwidth": 5}],
        },
    ],
    "chains": [{"name": "c", "functions": ["f", "g"]}],
    "demands": [{"name": "d", "chain": "c", "from": "a", "to": "b", "traffic": 12}],
    "deployments": [{"name": "app", "function": "app", "count": 2}],
}
PLAN = {
    "pools": [{"function": "f", "site": "a", "instances": 1}, {"function": "g", "site": "b", "instances": 1}],
    "routes": [{"demand": "d", "functions": ["f", "g"], "sites": ["a", "b"], "legs": [["a"], ["a", "b"], ["b"]]}],
    "vms": [
        {"pool": "g", "index": 0, "component": "g", "site": "b", "host": "h-1"},
        {"deployment": "app", "index": 0, "component": "x", "site": "a", "host": "a"},
        {"deployment": "app", "index": 0, "component": "y", "site": "b", "host": "h-1"},
        {"deployment": "app", "index": 1, "component": "x", "site": "b", "host": "h-2"},
        {"deployment": "app", "index": 1, "component": "y", "site": "b", "host": "h-2"},
    ],
    "connections": [{"deployment": "app", "index": 0, "between": ["x", "y"], "path": ["a", "b"]}],
}
HALF = PLAN["routes"][0] | {"share": 0.5}


def changed(data, path, value):
    data = place = copy.deepcopy(data)
    *parents, last = [int(key) if key.isdigit() else key for key in path.split(".")]
    for key in parents:
        place = place[key]
    place[last] = value
    return data


def test_the_figures_of_a_valid_plan_match_a_sum_on_paper():
    verdict = nfvplan.check(SCENARIO, PLAN)
    assert verdict.violations == []
    costs = {
        "sites": 15,
        "hosts": 2,
        "instances": 6 + 4 + 14 + 7 + 4,
        "processing": 2.4,
        "links": (24 + 10) * 0.7,
    }
    assert verdict.cost_by_kind == pytest.approx(costs)
    assert (verdict.latency, verdict.distance) == pytest.approx((1 + 2 + 1, 12))


@pytest.mark.parametrize(
    "rule, path, value",
    [
        ("capacity", "sites.0.capacity", {"cpu": 2}),
        ("quota", "sites.1.quota", {"cpu": 3}),
        ("bandwidth", "links.0.bandwidth", 28),
        ("bandwidth", "limits", {"max_link_utilization": 0.25}),
        ("internal_bandwidth", "sites.1.internal_bandwidth", 4),
        ("max_vm", "sites.1.hosts.0.max_vm", {"cpu": 0.5}),
        ("spread", "functions.2.spread", "zone"),
        ("throughput", "functions.1.throughput", 23),
        ("stability", "functions.0.service_rate", 1000),
        ("latency", "demands.0.max_latency", 3.9),
        ("latency", "functions.2.connections.0.max_latency", 1.9),
        ("only", "functions.1.only", ["h-2"]),
        ("never", "deployments.0.never", ["a"]),
        ("affinity", "functions.2.rules", [{"affinity": "all", "scope": "site"}]),
        ("anti_affinity", "functions.2.rules", [{"anti_affinity": ["x", "y"]}]),
        ("max_distance", "functions.2.max_distance", 11),
        ("max_distance", "functions.2.connections.0.max_distance", 4),
        ("spread", "functions.2.spread", "rack"),
        ("max_sites", "functions.2.max_sites", 1),
        ("max_sites", "limits", {"max_sites": 1}),
        ("budget", "limits", {"budget": 78}),
        ("setup_budget", "limits", {"setup_budget": 14}),
        ("max_diameter", "limits", {"max_diameter": 1.9}),
        ("path", "links.0.oneway", True),
        ("order", "chains.0.functions", ["g", "f"]),
    ],
)
def test_a_tighter_scenario_breaks_one_rule(rule, path, value):
    assert {found.rule for found in nfvplan.check(changed(SCENARIO, path, value), PLAN).violations} == {rule}


@pytest.mark.parametrize(
    "rule, path, value",
    [
        ("share", "routes", [HALF]),
        ("split", "routes", [HALF, HALF]),
        ("path", "routes.0.legs.1", ["a"]),
        ("pool", "pools", PLAN["pools"][1:]),
        ("duplicate", "pools", PLAN["pools"] + PLAN["pools"][:1]),
        ("unknown", "pools", [*PLAN["pools"], {"function": "nope", "site": "a", "instances": 1}]),
        ("instances", "pools", [*PLAN["pools"], {"function": "g", "site": "a", "instances": 0}]),
        ("missing", "vms", PLAN["vms"][:-1]),
        ("missing", "connections", []),
        ("status", "status", "unknown"),
        ("format", "pools", [*PLAN["pools"], "three"]),
    ],
)
def test_an_edited_plan_breaks_one_rule(rule, path, value):
    assert {found.rule for found in nfvplan.check(SCENARIO, changed(PLAN, path, value)).violations} == {rule}


def paths_in(data, prefix=""):
    entries = data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ()
    for key, value in entries:
        yield f"{prefix}{key}"
        yield from paths_in(value, f"{prefix}{key}.")


def test_a_mangled_plan_gets_findings_and_never_a_crash():
    dice, paths = random.Random(0), list(paths_in(PLAN))
    junk = [None, -1, 1e400, 10**14, "", "a", [], [[]], {}, {"a": 1}, True, float("nan")]
    verdicts = [nfvplan.check(SCENARIO, changed(PLAN, dice.choice(paths), dice.choice(junk))) for _ in range(600)]
    assert sum(not verdict.valid for verdict in verdicts) > 550
    assert all(json.dumps(verdict.to_dict(), allow_nan=False) for verdict in verdicts)


def test_the_reference_plans_are_valid_and_priced_alike(shared):
    plans = sorted((shared / "scenarios" / "plans").glob("*.json"))
    assert plans
    for plan in plans:
        scenario = next((shared / "scenarios").glob(plan.name.split(".")[0] + ".*"))
        verdict = nfvplan.check(scenario, plan)
        assert verdict.valid, plan.name
        assert verdict.objective == pytest.approx(json.loads(plan.read_text())["objective"], rel=1e-6)
