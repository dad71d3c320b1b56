"""Each published method, on a case small enough to work out on paper."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import nfvplan
from experiments import jora
from nfvplan.methods.one_hop import Hop, select_placements


def pools(plan):
    return {(pool.function, pool.site): pool.instances for pool in plan.pools}


def test_the_swarm_shares_an_instance_at_the_upper_tier():
    """Two regions of 200/s: one instance at the root takes 1 + 1/0.6 ms, so it fits a limit of 3 but not of 2."""

    def scenario(limit):
        return {
            "sites": [{"name": name, "capacity": "unlimited"} for name in ("a", "b", "root")],
            "links": [{"from": name, "to": "root", "latency": 1, "oneway": True} for name in "ab"],
            "functions": [{"name": "f", "service_rate": 1000, "cost": 1}],
            "chains": [{"name": "c", "functions": ["f"]}],
            "demands": [{"name": name, "chain": "c", "from": name, "rate": 200, "max_latency": limit} for name in "ab"],
        }

    assert pools(nfvplan.solve(scenario(3), method="pso")) == {("f", "root"): 1}
    assert pools(nfvplan.solve(scenario(2), method="pso")) == {("f", "a"): 1, ("f", "b"): 1}
    alone = scenario(3) | {"demands": scenario(3)["demands"][:1]}
    assert pools(nfvplan.solve(alone, method="pso")) == {("f", "root"): 1}  # an edge goes up


@pytest.mark.parametrize("seed", range(3))
def test_the_swarm_moves_all_subscribers_up_together(seed):
    """One instance at the root serves all 40. Any subscriber that stays behind keeps another one running."""
    leaves = [f"leaf{n}" for n in range(4)]
    scenario = {
        "sites": [{"name": name, "capacity": "unlimited"} for name in (*leaves, "middle0", "middle1", "root")],
        "links": [
            {"from": name, "to": f"middle{n // 2}", "latency": 1, "oneway": True} for n, name in enumerate(leaves)
        ]
        + [{"from": f"middle{n}", "to": "root", "latency": 1, "oneway": True} for n in range(2)],
        "functions": [{"name": "f", "service_rate": 1000, "cost": 1}],
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [
            {"name": f"d{n}", "chain": "c", "from": leaves[n % 4], "rate": 20, "max_latency": 8} for n in range(40)
        ],
    }
    assert pools(nfvplan.solve(scenario, method="pso", seed=seed)) == {("f", "root"): 1}


def line(functions, demands=1):
    """a - b - c, with 4, 10 and 10 cores. A pool costs 10, and each Mbps 1 on a link."""
    return {
        "sites": [{"name": name, "capacity": {"cpu": cpu}} for name, cpu in (("a", 4), ("b", 10), ("c", 10))],
        "links": [
            {"from": "a", "to": "b", "latency": 1, "cost": 1},
            {"from": "b", "to": "c", "latency": 1, "cost": 1},
        ],
        "functions": [
            {"name": "f", "resources_per_mbps": {"cpu": 1}, "cost": 10},
            {"name": "shrink", "resources_per_mbps": {"cpu": 0.5}, "scale": 0.5, "cost": 10},
        ],
        "chains": [{"name": "c", "functions": functions}],
        "demands": [
            {"name": f"d{n}", "chain": "c", "from": "a", "to": "c", "traffic": 6 / demands, "split": True}
            for n in range(demands)
        ],
    }


@pytest.mark.parametrize("method, cost", [("jora", 10 + 12), ("annealing", 10 + 12), ("coordvnf", 20 + 12)])
def test_jora_runs_just_enough_instances_where_coordvnf_overflows(method, cost):
    assert nfvplan.solve(line(["f"]), method=method).objective == pytest.approx(cost)


def test_jora_takes_the_cheaper_order_and_reuses_what_runs():
    plan = nfvplan.solve(line([{"any_order": ["f", "shrink"]}]), method="jora")
    assert (plan.routes[0].functions, plan.objective) == (["shrink", "f"], pytest.approx(20 + 6))
    assert len(nfvplan.solve(line(["shrink"], demands=2), method="jora").pools) == 1


def test_a_few_thousand_iterations_polish_a_split_chain_below_jora():
    scenario = jora.point("Waxman", jora.waxman, 50, 5, 10, 34).scenario
    ours = nfvplan.solve(scenario, iterations=3000, time_limit=300)
    assert ours.objective < nfvplan.solve(scenario, method="jora").objective


def test_one_hop_scheduling_equals_the_lp():
    random = np.random.default_rng(0)
    for _ in range(50):
        cost, supply, room = random.uniform(0, 9, (3, 4)), random.uniform(1, 4, 3), random.uniform(3, 5, 4)
        hop = Hop(
            supply=supply,
            unit_cost=cost,
            opening=np.zeros(4),
            room=room,
            size=4,
            most_subsets=1,
            subset=np.zeros(4),
        )
        hop.sent, hop.spare, hop.reach, hop.via = np.zeros((3, 4)), np.zeros(4), np.zeros(4), np.zeros((4, 2))
        hop.best_cost, hop.best_subset, hop.best_sent = [np.inf], np.zeros((1, 4)), np.zeros((1, 3, 4))
        select_placements(hop)
        best = linprog(cost.ravel(), np.tile(np.eye(4), 3), room, np.repeat(np.eye(3), 4, axis=1), supply)
        assert hop.best_cost[0] == pytest.approx(best.fun)


def test_affinity_keeps_a_pair_together_that_first_fit_parts():
    scenario = {
        "objective": "latency",
        "sites": [
            {"name": "one", "capacity": {"cpu": 7}},
            {"name": "two", "capacity": {"cpu": 9}},
            {"name": "users"},
        ],
        "links": [{"from": "users", "to": "one", "latency": 1}, {"from": "one", "to": "two", "latency": 5}],
        "functions": [{"name": name, "resources": {"cpu": cpu}} for name, cpu in (("big", 4), ("x", 3), ("y", 2))],
        "chains": [
            {
                "name": "c",
                "branches": [{"share": 0.9, "functions": ["x", "y"]}, {"share": 0.1, "functions": ["big"]}],
            }
        ],
        "demands": [{"name": "d", "chain": "c", "from": "users", "rate": 10}],
    }
    assert nfvplan.solve(scenario, method="ffd").latency == pytest.approx(0.9 * 6 + 0.1 * 1)
    assert nfvplan.solve(scenario, method="affinity").latency == pytest.approx(0.9 * 1 + 0.1 * 6)


def test_a_cloud_out_of_reach_is_passed_over_without_a_latency_limit():
    scenario = rented()
    scenario["sites"] = [{"name": name, "capacity": "unlimited"} for name in ("island", "cloud")]
    assert nfvplan.solve(scenario, method="ffd").routes[0].sites == ["cloud", "cloud"]


def rented(large_cost=3, count=4, **changes):
    """Two instances each of x and y. A small VM costs 2 and holds one of them, and a large one holds two."""
    hosts = [
        {"name": "small", "count": count, "capacity": {"cpu": 4}, "cost": 2},
        {"name": "large", "count": count, "capacity": {"cpu": 6}, "cost": large_cost},
    ]
    return {
        "sites": [{"name": "cloud", "hosts": hosts}],
        "functions": [{"name": name, "resources": {"cpu": 3}, "throughput": 5} | changes for name in "xy"],
        "chains": [{"name": "c", "functions": ["x", "y"]}],
        "demands": [{"name": "d", "chain": "c", "from": "cloud", "traffic": 10}],
    }


@pytest.mark.parametrize(
    "method, scenario, cost",
    [
        ("ffd", rented(), 4 * 2),
        ("affinity", rented(), 2 * 3),
        ("affinity", rented(large_cost=5), 4 * 2),
        ("affinity", rented(only=["small"]), 4 * 2),
        ("ffd", rented(count=2, spread="host"), 2 * 2 + 2 * 3),
    ],
)
def test_affinity_shares_a_rented_vm_where_that_is_allowed_and_no_dearer(method, scenario, cost):
    assert nfvplan.solve(scenario, method=method).cost == cost


@pytest.mark.parametrize("method", ["affinity", "ffd"])
def test_instances_that_do_not_pack_on_rented_vms_go_to_the_next_cloud(method):
    """The first cloud has 12 cores, which hold only three of the four instances."""
    scenario = rented()
    scenario["sites"] = [{"name": "cloud", "hosts": [{"name": "h", "count": 3, "capacity": {"cpu": 4}}]}]
    scenario["demands"] = [{"name": name, "chain": "c", "from": "cloud", "traffic": 5} for name in "de"]
    assert not nfvplan.solve(scenario, method=method).found
    scenario["sites"].append({"name": "next", "capacity": {"cpu": 12}})
    scenario["links"] = [{"from": "cloud", "to": "next", "latency": 1}]
    assert {pool.site for pool in nfvplan.solve(scenario, method=method).pools} == {"cloud", "next"}


def test_nova_spreads_and_never_steps_back():
    def scenario(*sizes):
        return {
            "sites": [{"name": "dc", "hosts": [{"name": "h", "count": 2, "capacity": {"cpu": 8}}]}],
            "functions": [
                {
                    "name": "f",
                    "components": [{"name": f"vm{n}", "resources": {"cpu": cpu}} for n, cpu in enumerate(sizes)],
                }
            ],
            "deployments": [{"name": "f", "function": "f"}],
        }

    assert [vm.host for vm in nfvplan.solve(scenario(3, 2, 2), method="nova").vms] == ["h-1", "h-2", "h-2"]
    assert nfvplan.solve(scenario(4, 4, 8), method="nova").status == "unknown"
    assert nfvplan.solve(scenario(4, 4, 8)).found


def test_a_method_names_what_it_cannot_handle(cli, example):
    result = cli("solve", example("tiers"), "--method", "jora")
    assert result.status == 2 and "queues" in result.err and "latency limits" in result.err
    assert "pso" in cli("solve", example("tiers"), "--method", "swarm").err
    assert len(json.loads(cli("methods", "--json").out)) == 10


def test_an_own_method_is_checked_and_its_claims_are_dropped(example):
    good = nfvplan.solve(example("first")).model_dump()
    plan = nfvplan.solve(example("first"), method=lambda scenario, seed, seconds: good | {"bound": 1e9})
    assert (plan.status, plan.objective, plan.bound) == ("feasible", 450, None)
    plan = nfvplan.solve(example("first"), method=lambda scenario, seed, seconds: good | {"routes": []})
    assert plan.status == "unknown" and "has no route" in plan.reason


def test_an_entry_point_adds_a_method(cli, example, monkeypatch, tmp_path):
    Path("gives_up.py").write_text('def method(scenario, seed, time_limit):\n    """Never tries."""\n')
    Path("gives_up-1.dist-info").mkdir()
    Path("gives_up-1.dist-info/METADATA").write_text("Name: gives_up\nVersion: 1\n")
    Path("gives_up-1.dist-info/entry_points.txt").write_text("[nfvplan.methods]\nlazy = gives_up:method\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "lazy: Never tries." in cli("methods").out
    assert "found no plan" in cli("solve", example("first"), "--method", "lazy").out


@pytest.mark.parametrize(
    "methods, cases",
    [
        (["pso"], ["cord-3-tier.yaml", "cord-64.json"]),
        (["jora", "coordvnf", "annealing"], ["chain-abvt.yaml", "chain-agis.yaml"]),
        (["affinity", "ffd"], ["multicloud-10.yaml", "multicloud-100.json"]),
        (["nova"], ["hosts-18.yaml", "hosts-18-apart.yaml"]),
    ],
)
def test_each_method_plans_its_own_family(shared, methods, cases):
    for case in cases:
        scenario = nfvplan.load(shared / "scenarios" / case)
        for method in methods:
            plan = nfvplan.solve(scenario, method=method, time_limit=120)
            assert nfvplan.check(scenario, plan).valid, (method, case, plan.reason)
