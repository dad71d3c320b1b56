"""Re-plans, their steps, failures and differences."""

import copy
import json
import math
import random
from collections import Counter
from pathlib import Path

import pytest
from brute_force import valid_plans
from tiny import tiny_scenario

import nfvplan
from nfvplan.model.plan import Step

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")


def drifted(scenario, seed):
    dice, changed = random.Random(seed), copy.deepcopy(scenario)
    for site in changed["sites"]:
        site |= {"price_factor": dice.choice([0.2, 1, 4]), "setup_cost": dice.choice([0, 0, 8])}
        for host in site.get("hosts", ()):
            host["cost"] = dice.choice([0, 6])
    for demand in changed["demands"]:
        demand |= {"traffic": dice.choice([2, 3, 4]), "from": dice.choice(changed["sites"])["name"]}
    if dice.random() < 0.3:
        site = dice.choice(changed["sites"])
        site["hosts"].pop() if "hosts" in site else site.pop("capacity", None)
    return changed


def moves(old, new):
    """By the manual's words, apart from the checker's own count."""
    hosts = {(vm.deployment, vm.pool and (vm.pool, vm.site), vm.index, vm.component): vm.host for vm in old.vms}
    count = sum(
        hosts.get((vm.deployment, vm.pool and (vm.pool, vm.site), vm.index, vm.component), vm.host) != vm.host
        for vm in new.vms
    )
    for function in {pool.function for pool in old.pools}:
        a, b = (Counter({p.site: p.instances for p in plan.pools if p.function == function}) for plan in (old, new))
        count += min((a - b).total(), (b - a).total())
    return count


@pytest.mark.parametrize("seed", range(100))
def test_a_replan_equals_brute_force_and_every_step_is_safe(seed):
    scenario = tiny_scenario(seed)
    for demand in scenario["demands"]:
        demand.pop("split", None)
    if not (old := nfvplan.solve(scenario, time_limit=5)).found:
        return
    same = nfvplan.solve(scenario, time_limit=5, from_plan=old, max_moves=0)
    assert same.moves == 0 and same.objective <= old.objective * (1 + 1e-9)
    changed = drifted(scenario, seed)
    options = [(value, moves(old, plan)) for plan, value in valid_plans(nfvplan.load(changed), idle=old.pools)]
    for limit, price in ((0, 0), (1, 0), (None, 1.5), (None, 0)):
        best = min((value + price * n for value, n in options if limit is None or n <= limit), default=math.inf)
        new = nfvplan.solve(changed, time_limit=5, from_plan=old, max_moves=limit, move_cost=price)
        assert new.status == ("optimal" if best < math.inf else "infeasible"), (limit, price)
        if new.found:
            assert (new.total if price else new.objective) == pytest.approx(best, rel=2e-4, abs=1e-9), (limit, price)
            assert (
                new.moves == moves(old, new)
                and (new.bound or 0) <= min(value for value, n in options if limit is None or n <= limit) + 1e-6
            )
            assert nfvplan.check(changed, new, from_plan=old).violations == [], (limit, price)


def two_hosts(only_x, only_y, spare=0):
    hosts = [{"name": name, "capacity": {"cpu": 4}} for name in ("h1", "h2", "h3")[: 2 + spare]]
    return {
        "sites": [{"name": "s", "hosts": hosts}],
        "functions": [{"name": "f", "resources": {"cpu": 4}}],
        "deployments": [{"name": "x", "function": "f", "only": only_x}, {"name": "y", "function": "f", "only": only_y}],
    }


def test_room_is_freed_before_it_is_taken_and_the_replay_sees_another_order():
    old, scenario = nfvplan.solve(two_hosts("h1", "h2", 1)), two_hosts("h2", "h3", 1)
    new = nfvplan.solve(scenario, from_plan=old)
    assert [(step.deployment, step.hosts, step.needs) for step in new.steps] == [
        ("y", {"f": "h3"}, None),
        ("x", {"f": "h2"}, None),
    ]
    for steps, cause in ((new.steps[::-1], "host h2"), (new.steps[:1], "do not lead")):
        assert cause in str(
            nfvplan.check(scenario, new.model_copy(update={"steps": steps}), from_plan=old).violations[0]
        )


def test_a_swap_on_full_hosts_says_which_step_needs_room():
    new = nfvplan.solve(two_hosts("h2", "h1"), from_plan=nfvplan.solve(two_hosts("h1", "h2")))
    assert new.steps[0] == Step(
        action="migrate",
        deployment="x",
        index=0,
        hosts={"f": "h2"},
        needs="spare room or an outage: cpu on the host h2",
    )
    assert new.steps[1].needs is None and new.moves == 2


def test_a_searched_replan_keeps_its_limit_and_its_steps_replay():
    scenario = nfvplan.generate("backbone", size=12).model_dump(by_alias=True, exclude_none=True, mode="json")
    old, dice = nfvplan.solve(scenario, iterations=5000), random.Random(0)
    for demand in scenario["demands"]:
        demand["traffic"] *= dice.uniform(0.5, 1.6)
    new = nfvplan.solve(scenario, iterations=5000, from_plan=old, max_moves=2)
    assert new.found and new.moves <= 2 and len(new.steps) > 5
    assert nfvplan.check(scenario, new, from_plan=old).valid


def test_healing_a_host_moves_only_its_vms_and_diff_shows_them(cli):
    scenario = json.loads(cli("generate", "racks", "--size", 8, "--json").out)
    Path("racks.json").write_text(json.dumps(scenario | {"deployments": scenario["deployments"][::2]}))
    cli("solve", "racks.json", "-o", "old.json", "--iterations", 20_000)
    vms = json.loads(Path("old.json").read_text())["vms"]
    host = vms[0]["host"]
    healed = cli(
        "solve",
        "racks.json",
        "--from",
        "old.json",
        "--fail",
        f"host={host}",
        "--move-cost",
        1000,
        "-o",
        "new.json",
        "--time-limit",
        3,
    )
    assert healed.status == 0 and "migrate" in healed.out and "total with moves" in healed.out
    changes = json.loads(cli("diff", "old.json", "new.json", "--json").out)
    assert {vm["old"] for vm in changes["vms"]} == {host} and changes["moves"] == sum(vm["host"] == host for vm in vms)
    assert f"{host} →" in cli("diff", "old.json", "new.json").out
    assert cli("check", "racks.json", "new.json", "--from", "old.json").status == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fail", "site=twon"], "did you mean 'town'"),
        (["--fail", "town"], "site=NAME"),
        (["--max-moves", 1], "--from"),
        (["--from", "first.yaml"], "is a scenario"),
    ],
)
def test_slips_are_named(cli, example, flags, message):
    result = cli("solve", example("first"), *flags)
    assert result.status == 2 and message in result.err


RING = {
    "sites": [
        {"name": "a"},
        {"name": "b", "capacity": {"cpu": 4}},
        {"name": "c", "capacity": {"cpu": 4}, "setup_cost": 9},
    ],
    "links": [{"from": a, "to": b, "latency": 1, "cost": 0.01} for a, b in ("ab", "bc", "ac")],
    "functions": [{"name": "f", "resources": {"cpu": 1}, "cost": 1}],
    "chains": [{"name": "k", "functions": ["f"]}],
    "demands": [
        {"name": "loose", "chain": "k", "from": "a", "traffic": 10},
        {"name": "tight", "chain": "k", "from": "a", "traffic": 5, "max_latency": 1.5},
    ],
}


def test_failures_tell_rerouting_from_new_instances_and_the_worst_come_first(tmp_path):
    plan = nfvplan.solve(RING)
    rows = nfvplan.failures(RING, plan, workers=1)
    found = {
        row["failure"]: [row[key]["demands"] for key in ("rerouted", "need_instances", "unserved")] for row in rows
    }
    assert found["link=a,b"] == [["loose"], ["tight"], []]
    assert found["site=b"] == [[], ["loose", "tight"], []]
    assert found["site=a"] == [[], [], ["loose", "tight"]]
    assert found["link=b,c"] == found["site=c"] == [[], [], []]
    assert list(found)[:3] == ["site=b", "site=a", "link=a,b"]
    healed = nfvplan.solve(RING, from_plan=plan, fail=["link=b,a"])
    assert healed.failed == ["link=b,a"] and nfvplan.check(RING, healed, from_plan=plan).valid


def test_a_hosts_failure_takes_its_instances(cli, example):
    cli("solve", example("hosts"), "-o", "plan.json")
    rows = json.loads(cli("failures", "hosts.yaml", "plan.json", "--json", "--report", "plan.html").out)
    lost = {row["failure"]: row["deployed_instances"] for row in rows}
    assert lost["site=east"]["hss"] == lost["site=west"]["hss"] == 1 and len(rows) == 2 + 3 + 7 + 1
    assert "site=east" in cli("failures", "hosts.yaml", "plan.json").out
