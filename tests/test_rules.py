"""Rules between deployments, in the checker, the search, the exact model, the engine and the steps of a re-plan."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from brute_failures import best_surviving
from brute_force import best_objective
from tiny import COMPARED

import nfvplan
from nfvplan.core.problem import Problem
from nfvplan.core.solution import Solution, to_plan
from nfvplan.model.functions import Deployment
from nfvplan.model.resolved import Resolved
from nfvplan.online.plans import plan_of
from nfvplan.online.state import Refusal
from nfvplan.service.network import Network
from nfvplan.service.store import Store
from nfvplan.solver.hosts.objective import put
from nfvplan.solver.hosts.search import HostSearch
from nfvplan.solver.timer import Timer

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
KINDS = ("apart", "near", "together", "even")


def four_hosts(rules, **counts):
    hosts = [
        {
            "name": f"h{n}",
            "capacity": {"cpu": 4},
            "cost": n + 1,
            "zone": "xxyy"[n],
            "tags": [f"feed={'pqp'[n]}"] if n < 3 else [],
        }
        for n in range(4)
    ]
    return {
        "sites": [{"name": "dc", "hosts": hosts}],
        "functions": [{"name": "f", "resources": {"cpu": 1}}],
        "deployments": [{"name": name, "function": "f", "count": count} for name, count in counts.items()],
        "rules": rules,
    }


def on_hosts(**hosts):
    return {
        "vms": [
            {"deployment": name, "index": index, "component": "f", "site": "dc", "host": f"h{digit}"}
            for name, digits in hosts.items()
            for index, digit in enumerate(digits)
        ]
    }


def ruled_scenario(seed, hosts=4, most=2):
    dice = random.Random(seed)
    pick, names = dice.choice, ["p", "q", "r"]
    servers = [
        {"name": f"h{n}", "capacity": {"cpu": pick([2, 3, 4])}, "cost": pick([0, 1, 2, 5]), "zone": pick("xy")}
        | {"rack": pick("uv"), "tags": [f"feed={pick('mn')}"] * (n < hosts - 1) + ["fast"] * (n % 3 != 1)}
        for n in range(hosts)
    ]
    pair = [{"name": part, "resources": {"cpu": 1}} for part in "ab"]
    rules = []
    for _ in range(pick([1, 2, 2, 3])):
        first, second, third = dice.sample(names, 3)
        kind, scope = pick(KINDS), pick(["host", "rack", "zone", "site", "feed"])
        rule = {kind: pick([[first], [first, third]]), "scope": scope} | pick([{}, {}, {"only": ["fast"]}])
        place = {"host": "h0", "site": "a"}.get(scope)
        already = pick([{}, {"already": {place: pick([1, 2])}}]) if place else {}
        rule |= {
            "apart": pick([{}, {"from": [second]}]),
            "near": {"to": [second]} | already,
            "together": {},
            "even": pick([{}, {"counting": [second]}]) | already | pick([{}, {}, {"max_skew": 2}, {"emptiest": 0}]),
        }[kind]
        rules.append(rule)
    return {
        "sites": [{"name": "a", "hosts": servers[:-1]}, {"name": "b", "hosts": servers[-1:], "setup_cost": 1}],
        "links": [{"from": "a", "to": "b", "latency": 1}],
        "functions": [{"name": "one", "resources": {"cpu": 1}}, {"name": "two", "components": pair}],
        "deployments": [
            {"name": "p", "function": "one", "count": dice.randint(1, most)},
            {"name": "q", "function": "one", "count": dice.randint(1, most)},
            {"name": "r", "function": pick(["one", "one", "two"]), "count": most - 1},
        ],
        "rules": rules,
    }


@pytest.mark.parametrize(
    "rule, kept, broken",
    [
        ({"apart": ["a", "b"]}, ("01", "2"), ("01", "1")),
        ({"apart": ["a"], "from": ["b"], "scope": "zone"}, ("00", "2"), ("00", "1")),
        ({"apart": ["a", "b"], "scope": "feed"}, ("33", "0"), ("03", "2")),
        ({"near": ["a"], "to": ["b"], "scope": "feed"}, ("02", "0"), ("01", "0")),
        ({"near": ["a"], "already": {"h1": 1}}, ("11", "0"), ("10", "0")),
        ({"together": ["a", "b"], "scope": "zone"}, ("23", "2"), ("23", "1")),
        ({"together": ["a"], "scope": "feed"}, ("02", "3"), ("33", "3")),
        ({"even": ["a"], "scope": "zone"}, ("02", "0"), ("01", "2")),
        ({"even": ["a"], "counting": ["b"], "scope": "zone"}, ("01", "2"), ("01", "0")),
        ({"even": ["a"], "already": {"dc/x": 2}, "scope": "zone"}, ("23", "0"), ("02", "0")),
        ({"even": ["a", "b"], "only": ["h0", "h1"]}, ("00", "1"), ("01", "2")),
        ({"even": ["a", "b"], "emptiest": 0, "scope": "feed", "max_skew": 2}, ("00", "1"), ("00", "2")),
    ],
)
def test_the_checker_tells_a_kept_rule_from_a_broken_one(rule, kept, broken):
    scenario = four_hosts([rule], a=2, b=1)
    assert nfvplan.check(scenario, on_hosts(a=kept[0], b=kept[1])).valid
    violations = nfvplan.check(scenario, on_hosts(a=broken[0], b=broken[1])).violations
    assert {one.rule for one in violations} == rule.keys() & set(KINDS)


@pytest.mark.parametrize(
    "rule, message",
    [
        ({"scope": "zone"}, "exactly one of"),
        ({"apart": ["a"], "max_skew": 2}, "does not go with"),
        ({"near": ["a"], "to": ["a"]}, "twice"),
        ({"even": ["a"], "scope": "zones"}, "did you mean 'zone'"),
        ({"even": ["a"], "scope": "zone", "already": {"x": 1}}, "dc/x"),
    ],
)
def test_a_faulty_rule_is_refused(rule, message):
    with pytest.raises(nfvplan.InputError, match=message):
        nfvplan.load(four_hosts([rule], a=1))


def test_a_rule_for_an_unknown_deployment_is_a_warning():
    with pytest.raises(nfvplan.InputError, match="no deployment is named 'standby'"):
        nfvplan.load(four_hosts([{"apart": ["a", "standby"]}], a=1), strict=True)


@pytest.mark.parametrize("seed", range(COMPARED))
def test_solve_proves_what_brute_force_finds(seed):
    scenario = nfvplan.load(ruled_scenario(seed))
    plan = nfvplan.solve(scenario, method=("auto", "milp", "cp-sat")[seed % 3], time_limit=20)
    assert plan.status in ("optimal", "infeasible")
    assert (plan.objective if plan.found else math.inf) == best_objective(scenario)


@pytest.mark.parametrize("seed", range(COMPARED // 4))
def test_a_plan_that_survives_keeps_instances_apart(seed):
    data = ruled_scenario(seed, hosts=3) | {"survive": {"failures": ["host"]}}
    data["deployments"] = [one | {"count": 1, "function": "one"} for one in data["deployments"]]
    plan = nfvplan.solve(scenario := nfvplan.load(data), time_limit=20)
    assert plan.status in ("optimal", "infeasible")
    assert (plan.objective if plan.found else math.inf) == best_surviving(scenario)


def test_the_checker_holds_a_restart_to_the_rules():
    plan = on_hosts(a="0", b="1") | {"contingencies": [{"failure": "risk=r"} | on_hosts(a="1")]}
    scenario = four_hosts([], a=1, b=1) | {
        "survive": {"failures": ["risk"]},
        "risks": [{"name": "r", "parts": ["host=h0"]}],
    }
    assert nfvplan.check(scenario | {"rules": [{"even": ["a", "b"]}]}, plan).valid
    assert [one.rule for one in nfvplan.check(scenario | {"rules": [{"apart": ["a", "b"]}]}, plan).violations] == [
        "apart"
    ]


@pytest.mark.parametrize("seed", range(30))
def test_the_search_counts_a_fault_just_where_the_checker_finds_one(seed):
    scenario, dice = nfvplan.load(ruled_scenario(seed, hosts=5, most=3)), np.random.default_rng(seed)
    problem = Problem(Resolved(scenario))
    search = HostSearch(problem, problem.deployed, dice, Timer(lambda: math.inf, None))
    packing = search.packing
    allowed = [np.flatnonzero(packing.hosts.masks[mask]) for mask in packing.machines.mask]
    for step in range(80 * all(map(len, allowed))):
        put(packing, vm := step % len(allowed), dice.choice(allowed[vm]))
        if step >= len(allowed):
            plan = to_plan(problem, Solution(placed=search.placed_at(packing.host_of, packing.variant)))
            broken = {one.object for one in nfvplan.check(scenario, plan).violations if one.rule in KINDS}
            assert broken == {rule.title for rule, n in zip(scenario.rules, packing.census.excess, strict=True) if n}


def test_the_search_alone_plans_hundreds_of_instances():
    hosts = [{"name": zone, "count": 40, "zone": zone, "capacity": {"cpu": 8}, "cost": 1} for zone in "xyz"]
    counts = {f"{role}{n}": count for n in range(10) for role, count in (("web", 30), ("db", 3), ("cache", 6))}
    rules = [{"apart": [f"db{n}" for n in range(10)]}]
    for n in range(10):
        rules += [{"even": [f"web{n}"], "scope": "zone"}, {"near": [f"cache{n}"], "to": [f"db{n}"]}]
        rules += [{"together": [f"db{n}"], "scope": "zone"}, {"apart": [f"web{n}"], "from": [f"db{n}"]}]
    problem = Problem(Resolved(nfvplan.load(four_hosts(rules, **counts) | {"sites": [{"name": "dc", "hosts": hosts}]})))
    search = HostSearch(problem, problem.deployed, np.random.default_rng(0), Timer(lambda: math.inf, 10**9))
    search.build()
    assert search.mend(2) and nfvplan.check(problem.scenario, to_plan(problem, Solution(placed=search.best()))).valid


def test_rules_hold_beside_demands():
    scenario = four_hosts([{"apart": ["a", "b"], "scope": "zone"}], a=1, b=1)
    scenario |= {
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [{"name": "d", "chain": "c", "from": "dc", "traffic": 1}],
    }
    assert nfvplan.solve(scenario).objective == 4


def test_the_cause_names_the_rule_and_all_its_parties():
    scenario = four_hosts([{"near": ["a"], "to": ["b"]}], a=4, b=1)
    reason = nfvplan.solve(scenario).reason
    assert "the rule that keeps a in a host with b" in reason and "the deployment b" in reason
    partial = nfvplan.solve(scenario, partial=True)
    assert Counter(vm.deployment for vm in partial.vms) == {"a": 3, "b": 1}


def test_a_method_that_cannot_keep_them_says_so():
    with pytest.raises(nfvplan.InputError, match="rules between deployments"):
        nfvplan.solve(four_hosts([{"apart": ["a"]}], a=1), method="nova")


def test_the_steps_of_a_replan_keep_instances_apart():
    scenario = four_hosts([{"apart": ["a", "b"]}, {"together": ["a", "b"], "scope": "zone"}], a=1, b=1)
    scenario["deployments"][0]["only"], scenario["deployments"][1]["only"] = ["h1"], ["h0"]
    old = on_hosts(a="2", b="1")
    plan = nfvplan.solve(scenario, from_plan=old)
    assert [(step.deployment, step.needs) for step in plan.steps] == [("b", None), ("a", None)]
    plan.steps.reverse()
    assert [one.rule for one in nfvplan.check(scenario, plan, from_plan=old).violations] == ["step"]


@pytest.mark.parametrize("seed", range(30))
def test_the_service_never_breaks_one(seed, tmp_path):
    data, dice = ruled_scenario(seed, hosts=6), random.Random(seed)
    network, accepted = Network(store := Store(tmp_path / "db")), 0
    network.replace(nfvplan.load(data | {"deployments": []}), nfvplan.Plan(), [])
    for _ in range(25):
        name, count = dice.choice("pqr"), dice.randint(0, 3)
        try:
            if name in network.now.deployments:
                network.scale("deployment", name, {"count": count}, False)
            else:
                network.deploy(
                    "deployment", Deployment(name=name, function=dice.choice(["one", "two"]), count=count), False
                )
            accepted += 1
        except Refusal:
            pass
        assert nfvplan.check(network.now.scenario(), plan_of(Network(store).now.engine)).valid
    store.close()
    assert accepted


def test_the_service_heals_within_the_rules(tmp_path):
    scenario = nfvplan.load(four_hosts([{"apart": ["a", "b"]}, {"even": ["a"], "scope": "zone"}], a=2, b=1))
    network = Network(store := Store(tmp_path / "db"))
    network.replace(scenario, nfvplan.Plan.model_validate(on_hosts(a="02", b="3")), [])
    network.mark("host", "h0", False)
    assert [vm["host"] for one in network.heal(False)["healed"] for vm in one["vms"]] == ["h1"]
    network.mark("host", "h2", False)
    assert "the rule that keeps" in network.heal(False)["broken"][0]["reason"]
    store.close()
