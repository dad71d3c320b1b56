"""The largest part of the work that fits."""

import itertools
import json
import random
import time

import pytest
from medium import medium_scenario
from test_explaining import BASE, edited
from tiny import tiny_scenario

import nfvplan
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import restricted
from nfvplan.online.engine import Engine
from nfvplan.online.plans import adopt
from nfvplan.online.policies import find_policy
from nfvplan.online.state import Refusal
from nfvplan.planning.partial import bound, search
from nfvplan.solver import driver

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")


def crowded(seed, count):
    dice = random.Random(seed)
    demands = [
        {
            "name": f"d{n}",
            "chain": "voice",
            "from": "town",
            "traffic": dice.randint(10, 90),
            "priority": dice.choice([0, 0, 1]),
        }
        for n in range(count)
    ]
    sites = [{"name": "town"}, {"name": "city", "capacity": "unlimited"}, {"name": "port"}]
    return edited(BASE, {"sites": sites, "links.0.bandwidth": 20 * count, "demands": demands, "deployments": []})


def worth(demands):
    return [sum(one["traffic"] for one in demands if one["priority"] == level) for level in (1, 0)]


@pytest.mark.parametrize("seed", range(5))
def test_a_partial_plan_is_the_largest_by_priority_and_then_traffic(seed):
    scenario = crowded(seed, 8)
    subsets = (chosen for size in range(9) for chosen in itertools.combinations(scenario["demands"], size))
    best = max(worth(chosen) for chosen in subsets if sum(worth(chosen)) <= 160)
    plan = nfvplan.solve(scenario, partial=True)
    out = {entry.demand for entry in plan.left_out}
    assert plan.partial and worth([one for one in scenario["demands"] if one["name"] not in out]) == best
    assert nfvplan.check(scenario, plan).valid and plan.status == "optimal"
    assert not nfvplan.check(scenario, plan.model_copy(update={"partial": False})).valid
    assert not nfvplan.check(scenario, plan.model_copy(update={"left_out": plan.left_out[1:]})).valid


def test_a_large_partial_plan_fills_the_link_and_keeps_all_of_higher_priority():
    scenario = crowded(0, 1500)
    plan = nfvplan.solve(scenario, partial=True, time_limit=8)
    out = {entry.demand for entry in plan.left_out}
    kept = worth([one for one in scenario["demands"] if one["name"] not in out])
    assert kept[0] == worth(scenario["demands"])[0] and sum(kept) > 0.999 * 30_000
    assert nfvplan.check(scenario, plan).valid


def test_every_tiny_scenario_has_a_valid_part_and_a_whole_one_is_not_partial():
    partial = 0
    for seed in range(100):
        plan = nfvplan.solve(scenario := tiny_scenario(seed), partial=True, time_limit=5)
        assert nfvplan.check(scenario, plan).valid, seed
        assert plan.partial == (not nfvplan.solve(scenario, method="milp", threads=1).found), seed
        partial += plan.partial
    assert partial > 10


def test_the_command_lists_what_it_left_out_and_check_knows(cli, tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(edited(BASE, {"demands.1.max_latency": 3, "deployments.0.count": 3})))
    shown = cli("solve", "s.json", "--partial", "-o", "plan.json")
    assert shown.status == 0 and "partial, optimal" in shown.out and "voice-7: needs 3 ms" in shown.out
    assert "2 of store: beside the work that was kept" in shown.out
    assert "partial: it leaves out voice-7, 2 of store" in cli("check", "s.json", "plan.json").out


def test_a_repacking_makes_room_for_more(data):
    plan = nfvplan.solve(data / "overfull.yaml", partial=True, iterations=3000, time_limit=300)
    missing, (more,) = sum(entry.instances for entry in plan.left_out), plan.more_at_most
    assert missing <= 9 and nfvplan.check(data / "overfull.yaml", plan).valid
    assert missing - more.vms >= 4  # there are 40 cores too few, and the largest VM takes 12


def overfull(seed):
    scenario = medium_scenario(seed)
    scenario["demands"] = [one | {"name": f"{one['name']}-{n}"} for one in scenario["demands"] for n in range(4)]
    scenario["deployments"] = [one | {"count": 8 * one["count"]} for one in scenario["deployments"]]
    return nfvplan.load(scenario)


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_nothing_that_is_left_out_fits_beside_the_plan(seed):
    plan, resolved = nfvplan.solve(scenario := overfull(seed), partial=True, time_limit=1.5), Resolved(scenario)
    assert plan.partial and nfvplan.check(scenario, plan).valid
    engine = Engine(resolved, find_policy("best-fit"))
    adopt(engine, Resolved(restricted(scenario, left_out=plan.left_out)), plan)
    for entry in plan.left_out:
        with pytest.raises(Refusal):
            if entry.demand:
                engine.carry(next(one for one in scenario.demands if one.name == entry.demand))
            else:
                engine.deploy_instance(resolved.deployments[entry.deployment], 10**6)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_and_its_bound_enclose_the_largest_part(seed, monkeypatch):
    scenario = crowded(seed, 8)
    subsets = (chosen for size in range(9) for chosen in itertools.combinations(scenario["demands"], size))
    best = max(worth(chosen) for chosen in subsets if sum(worth(chosen)) <= 160)
    monkeypatch.setattr(search, "SMALL", 0)
    monkeypatch.setattr(bound, "LARGEST_RELAXED", 10**6 * (seed % 2))
    plan = nfvplan.solve(scenario, partial=True, iterations=8000, time_limit=300)
    assert worth([one for one in scenario["demands"] if one["name"] not in map(str, plan.left_out)]) == best
    # What the link has left, unless the bound sees that no demand is so small.
    assert plan.more_at_most[-1].traffic in (0, pytest.approx(160 - sum(best), abs=0.02))


def test_a_plan_that_comes_late_is_not_given_up_for_a_part(example, monkeypatch):
    solve = driver.solve_auto

    def slowly(incumbent):
        while incumbent.elapsed() < 2.4 and incumbent.remaining() > 0:
            time.sleep(0.01)
        solve(incumbent)

    monkeypatch.setattr(driver, "solve_auto", slowly)
    monkeypatch.setattr(search.PartSearch, "consider", lambda *_, **__: False)
    plan = nfvplan.solve(example("first"), partial=True, time_limit=3)
    assert (plan.partial, plan.objective) == (False, 450)
