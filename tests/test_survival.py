"""Plans that survive failures: the checker's rules, the solver against brute force, and what surrounds a solve."""

import copy
import json
import math
import random
from pathlib import Path

import openpyxl
import pytest
from brute_failures import best_surviving
from medium import medium_scenario
from tiny import COMPARED, surviving_scenario

import nfvplan
from nfvplan.core.problem import Problem
from nfvplan.core.problem.outages import Outages
from nfvplan.generators.families import generate
from nfvplan.model.resolved import Resolved
from nfvplan.solver.incumbent import Incumbent, Settings
from nfvplan.survival.proofs import SurvivalProofs
from nfvplan.survival.worker import Worker

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
TOO_SLOW = (29, 62, 65, 99, 100, 124, 133, 145, 151, 152, 172)  # for brute force
SEEDS = [seed for seed in range(200 + len(TOO_SLOW)) if seed not in TOO_SLOW][:COMPARED]


def triangle():
    """The demand runs from a to b through f at a, and the app on h1. Each has a place at c to go to."""
    hosts = [{"name": name, "capacity": {"cpu": 2}, "cost": 5} for name in ("h1", "h2")]
    scenario = {
        "sites": [
            {"name": "a", "capacity": {"cpu": 1}},
            {"name": "b", "hosts": hosts},
            {"name": "c", "capacity": {"cpu": 2}, "setup_cost": 7},
        ],
        "links": [{"from": a, "to": b, "latency": 1, "bandwidth": 10} for a, b in ("ab", "ac", "cb")],
        "functions": [
            {"name": "f", "resources": {"cpu": 1}, "throughput": 10, "cost": 1},
            {"name": "app", "resources": {"cpu": 2}},
        ],
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [{"name": "d", "chain": "c", "from": "a", "to": "b", "traffic": 8, "max_latency": 1}],
        "deployments": [{"name": "app", "function": "app"}],
        "survive": {"failures": ["host", "link"], "latency_factor": 2},
    }
    by_c = {"demand": "d", "functions": ["f"], "sites": ["c"], "legs": [["a", "c"], ["c", "b"]]}
    plan = {
        "pools": [{"function": "f", "site": site, "instances": 1} for site in "ac"],
        "routes": [{"demand": "d", "functions": ["f"], "sites": ["a"], "legs": [["a"], ["a", "b"]]}],
        "vms": [vm("h1")],
        "contingencies": [
            {"failure": "host=a", "routes": [by_c]},
            {"failure": "link=b, a", "routes": [copy.deepcopy(by_c)]},
            {"failure": "host=h1", "vms": [vm("h2")]},
        ],
    }
    return scenario, plan


def vm(host):
    return {"deployment": "app", "index": 0, "component": "app", "site": "b" if host[0] == "h" else host, "host": host}


def test_a_standby_host_is_paid_for_and_listed():
    verdict = nfvplan.check(*triangle())
    assert verdict.valid and verdict.objective == 2 + 7 + 10
    assert verdict.standby == [("instance", "f", "c", 1, 1, "link=a,b"), ("server", "h2", "b", 1, 5, "host=h1")]


FAULTS = {
    "no backup route": (lambda _, plan: plan["contingencies"].pop(0), "lost", "host=a"),
    "no restart": (lambda _, plan: plan["contingencies"].pop(), "lost", "host=h1"),
    "too slow": (lambda scenario, _: scenario["survive"].update(latency_factor=1.5), "latency", "host=a"),
    "a narrow detour": (lambda scenario, _: scenario["links"][1].update(bandwidth=7), "bandwidth", "host=a"),
    "a slow standby": (lambda scenario, _: scenario["sites"][2].update(speed_factor=0.5), "throughput", "host=a"),
    "a limit for emergencies": (
        lambda scenario, _: scenario["survive"].update(max_utilization=0.7),
        "throughput",
        "host=h2",
    ),
    "over the failed link": (
        lambda _, plan: plan["contingencies"][1].update(routes=plan["routes"]),
        "path",
        "link=a,b",
    ),
    "through the lost pool": (lambda _, plan: plan["contingencies"][0].update(routes=plan["routes"]), "pool", "host=a"),
    "on the failed host": (lambda _, plan: plan["contingencies"][2].update(vms=[vm("h1")]), "unknown", "host=h1"),
    "on a full host": (lambda _, plan: plan["contingencies"][2].update(vms=[vm("c")]), "capacity", "host=h1"),
    "a demand that is not hit": (
        lambda _, plan: plan["contingencies"][2].update(routes=plan["contingencies"][0]["routes"]),
        "unaffected",
        "host=h1",
    ),
    "an instance that is not hit": (
        lambda _, plan: plan["contingencies"][0].update(vms=[vm("h2")]),
        "unaffected",
        "host=a",
    ),
    "half a backup": (lambda _, plan: plan["contingencies"][0]["routes"][0].update(share=0.5), "share", "host=a"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_broken_rule_is_named_with_its_failure(name):
    (scenario, plan), (change, rule, failure) = triangle(), FAULTS[name]
    change(scenario, plan)
    found = [one for one in nfvplan.check(scenario, plan).violations if (one.rule, one.failure) == (rule, failure)]
    assert found and str(found[0]).startswith(f"if {failure} fails, ")


def test_what_is_cut_off_or_not_protected_needs_no_answer():
    scenario, plan = triangle()
    for entry in (scenario["demands"][0], scenario["deployments"][0]):
        entry["protected"] = False
    assert nfvplan.check(scenario, plan | {"contingencies": []}).objective == 14
    scenario, plan = triangle()
    scenario["links"].pop(), plan["contingencies"].pop(1)
    verdict = nfvplan.check(scenario | {"survive": {"failures": "link"}}, plan)
    assert verdict.valid and verdict.weaknesses == {"link=a,b": (["d"], 8)}


def test_solve_finds_what_brute_force_finds_and_no_bound_lies_above_it():
    proven = feasible = searched = 0
    for seed in SEEDS:
        scenario = nfvplan.load(surviving_scenario(seed))
        best, splits = best_surviving(scenario), any(demand.split for demand in scenario.demands)
        incumbent = Incumbent(Problem(Resolved(scenario)), Settings(600, seed, iterations=1500))
        plan = nfvplan.solve(scenario, time_limit=1 if splits else 5)
        found = plan.objective if plan.found else math.inf
        assert found <= best * (1 + 1e-4) + 1e-9 and (splits or found >= best * (1 - 1e-6)), seed
        proven += plan.status in ("optimal", "infeasible")
        if plan.found:
            SurvivalProofs(incumbent, outages := Outages(incumbent.problem)).count_spares(0.05)
            Worker(incumbent, outages, 0).run()
            assert incumbent.bound <= found * (1 + 1e-6) + 1e-9 and not incumbent.discredited, seed
            feasible, searched = feasible + 1, searched + (incumbent.plan is not None)
    assert proven >= 0.9 * len(SEEDS) and searched >= 0.8 * feasible > 12


@pytest.mark.parametrize("seed", [0, 2, *range(4, 11), 12])
def test_a_mixture_of_medium_size_gets_an_answer_that_holds(seed):
    kinds = random.Random(seed).sample(["site", "compute", "rack", "host", "link"], 2)
    scenario = medium_scenario(seed) | {"survive": {"failures": kinds, "latency_factor": 4}}
    plan = nfvplan.solve(scenario, time_limit=20)
    assert plan.status != "unknown" and (not plan.found or nfvplan.check(scenario, plan).valid)


def test_spare_capacity_is_shared_and_the_bound_counts_it():
    """Of twelve instances for the traffic, a site's failure takes the fewest where they are spread over all five."""
    names = "abcde"
    scenario = {
        "sites": [{"name": name, "capacity": {"cpu": 20}, "setup_cost": 1} for name in names],
        "links": [{"from": a, "to": b, "latency": 1} for a, b in zip(names, names[1:], strict=False)],
        "functions": [{"name": "f", "resources": {"cpu": 1}, "throughput": 10, "cost": 10}],
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [{"name": f"d{n}", "chain": "c", "from": names[n % 5], "traffic": 1} for n in range(120)],
    }
    plan = nfvplan.solve(scenario, survive="compute", iterations=20_000)
    assert (plan.status, plan.objective, plan.survive) == ("optimal", 155, ["compute"])
    assert sum(one["number"] for one in plan.bill["standby"]) == 3
    plan.contingencies.pop()
    assert not nfvplan.check(scenario, plan).valid  # the plan says what it survives


def test_the_cause_names_the_failure_and_the_remedy_works():
    scenario = triangle()[0] | {"survive": {"failures": ["link"]}}
    reason = nfvplan.solve(scenario).reason
    assert reason.startswith("If link=a,b fails, d needs 1 ms, but its fastest route takes 2 ms")
    assert "It fits if you raise the latency_factor to 2." in reason
    scenario["survive"]["latency_factor"], scenario["links"][1]["bandwidth"] = 2, 7
    reason = nfvplan.solve(scenario).reason
    assert "the failure of link=a,b" in reason and "raise the bandwidth of the link a–c to 8" in reason


def test_a_replan_keeps_surviving_without_a_move():
    scenario = generate("survive", 12, 3)
    old = nfvplan.solve(scenario, iterations=3000)
    for demand in scenario["demands"]:
        demand["traffic"] *= 1.15
    new = nfvplan.solve(scenario, from_plan=old, max_moves=0, iterations=3000)
    assert new.moves == 0 and new.contingencies and nfvplan.check(scenario, new, from_plan=old).valid


def test_the_failure_study_and_the_exports_follow_the_contingencies(cli):
    scenario, plan = triangle()
    rows = {row["failure"]: row for row in nfvplan.failures(scenario, plan, workers=1)}
    assert rows["host=a"]["planned"] and rows["host=a"]["rerouted"] == {"demands": ["d"], "traffic": 8}
    assert rows["host=h1"]["restarted"] == {"app": 1} and "planned" not in rows["site=c"]
    nfvplan.export_plan(scenario, plan, "xlsx", "p.xlsx")
    book = {sheet.title: list(sheet.values)[1:] for sheet in openpyxl.load_workbook("p.xlsx")}
    assert book["backup routes"][0] == ("host=a", "d", 0, 1, "f at c", "a > c > b")
    assert book["restarts"] == [("host=h1", "app", 0, "app", "b", "h2")] and ("b", "server", "h1", 2) in [
        row[:4] for row in book["bill"]
    ]


@pytest.mark.parametrize(
    "command",
    [
        "solve s.json --partial",
        "solve s.json --method milp",
        "simulate s.json t.jsonl",
        "serve s.json --db s.db --port 0",
    ],
)
def test_what_cannot_keep_it_refuses_by_name(refusal, command):
    Path("s.json").write_text(json.dumps(triangle()[0]))
    Path("t.jsonl").write_text("")
    assert "survive" in refusal(*command.split())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"survive": {"failures": ["lnk"]}}, "did you mean 'link'"),
        ({"survive": {"failures": ["risk"]}}, "there are no 'risks'"),
        ({"survive": {"failures": "sites, links", "latency_factor": 0.5}}, "give 1 or more"),
        ({"risks": [{"name": "r", "parts": ["link=a", "b"]}]}, "put a link in quotes"),
        ({"risks": [{"name": "r", "parts": ["host=h3"]}]}, "no host 'h3'"),
    ],
)
def test_a_slip_is_refused(keys, cause):
    with pytest.raises(nfvplan.InputError, match=cause):
        nfvplan.load(triangle()[0] | keys)


def test_too_many_states_are_refused():
    sites = [{"name": f"s{n}"} for n in range(5000)]
    links = [{"from": f"s{n}", "to": f"s{n + 1}", "latency": 1} for n in range(4999)]
    scenario = triangle()[0]
    with pytest.raises(nfvplan.InputError, match="name fewer kinds"):
        nfvplan.solve(scenario | {"sites": scenario["sites"] + sites, "links": scenario["links"] + links})


def test_the_bound_knows_that_a_broken_instance_frees_the_room_of_its_other_vms():
    hosts = [{"name": "b1", "capacity": {"cpu": 1}}, {"name": "b2", "capacity": {"cpu": 4}}]
    parts = [{"name": "x", "resources": {"cpu": 1}}, {"name": "y", "resources": {"cpu": 4}}]
    scenario = {
        "sites": [{"name": "a", "capacity": {"cpu": 4}}, {"name": "b", "hosts": hosts}],
        "links": [{"from": "a", "to": "b", "latency": 1}],
        "functions": [
            {"name": "pair", "cost": 1, "only": ["b"], "components": parts},
            {"name": "db", "cost": 1, "resources": {"cpu": 4}},
        ],
        "chains": [{"name": "c", "functions": ["pair"]}],
        "demands": [{"name": "d", "chain": "c", "from": "b", "traffic": 1, "protected": False}],
        "deployments": [{"name": "db", "function": "db"}],
        "survive": {"failures": ["risk"]},
        "risks": [{"name": "r", "parts": ["compute=a", "host=b1"]}],
    }
    incumbent = Incumbent(Problem(Resolved(nfvplan.load(scenario))), Settings(20, threads=1))
    SurvivalProofs(incumbent, Outages(incumbent.problem)).count_spares(1)
    assert incumbent.bound <= nfvplan.solve(scenario).objective == 2
