"""The compiled searches keep true totals, and the driver keeps its promises."""

import subprocess
import sys

import numpy as np
import pytest

import nfvplan
from nfvplan.checker.plan import check_plan
from nfvplan.core.problem import Problem
from nfvplan.core.solution import Solution, to_plan
from nfvplan.generators.families import generate
from nfvplan.model.resolved import Resolved
from nfvplan.solver.bounds.pricing import solve_subproblems
from nfvplan.solver.bounds.stops import relaxation_for
from nfvplan.solver.bounds.subproblems import new_pricing
from nfvplan.solver.bounds.use import ByUse
from nfvplan.solver.hosts.search import HostSearch
from nfvplan.solver.routes.search import RouteSearch
from nfvplan.solver.timer import Timer


def problem_of(scenario):
    return Problem(Resolved(nfvplan.load(scenario)))


@pytest.mark.parametrize(
    "family, size", [("backbone", 8), ("chain", 15), ("cord", 9), ("multicloud", 8), ("fat-tree", 4)]
)
def test_the_route_search_agrees_with_the_checker_after_any_moves(family, size):
    problem = problem_of(generate(family, size))
    search = RouteSearch(problem, np.random.default_rng(1), Timer(lambda: 1e9, 10**6))
    search.build()
    routing, slices = search.routing, 0
    for slices, _ in enumerate(search.explore(0.6), 1):  # noqa: B007
        verdict = check_plan(problem.resolved, to_plan(problem, search.solution_of(routing.routes)))
        assert routing.money == pytest.approx(verdict.cost, rel=1e-7)
        if not routing.unrouted:
            assert routing.total_latency / problem.flows.total_rate == pytest.approx(verdict.latency, rel=1e-6)
        broken = [found for found in verdict.violations if found.rule != "budget"]
        assert bool(broken) == bool(routing.overloads + routing.short_pools + routing.unrouted + routing.late)
    assert slices > 1


def across_sites():
    scenario = generate("hosts", 8) | {"objective": {"cost": 1, "distance": 1}}
    scenario["links"][0] |= {"cost": 0.5, "bandwidth": 12}
    for function in scenario["functions"]:
        function |= {"cost": 2, "connections": [{"between": ["vm1", "vm2"], "bandwidth": 3, "weight": 2}]}
    scenario["functions"][0]["rules"] = [{"anti_affinity": ["vm1", "vm2"], "scope": "site"}]
    scenario["sites"][0] |= {"price_factor": 2, "setup_cost": 7}
    scenario["sites"][1]["hosts"][0]["cost"] = 3
    return scenario


@pytest.mark.parametrize("scenario", [across_sites(), generate("racks", 1)])
def test_the_host_search_agrees_with_the_checker_after_any_moves(scenario):
    problem = problem_of(scenario)
    search = HostSearch(problem, problem.deployed, np.random.default_rng(1), Timer(lambda: 1e9, 10**6))
    search.build()
    packing, slices = search.packing, 0
    for slices, _ in enumerate(search.improve(0.2, heat=5), 1):  # noqa: B007
        placed = search.placed_at(packing.host_of, packing.variant)
        verdict = check_plan(problem.resolved, to_plan(problem, Solution(placed=placed)))
        assert (packing.money, packing.distance) == pytest.approx((verdict.cost, verdict.distance), abs=1e-6)
        assert verdict.valid == (packing.overloads + packing.faults == 0)
    assert slices > 1


@pytest.mark.parametrize("family, size", [("backbone", 20), ("multicloud", 20), ("hosts", 40)])
def test_a_seed_and_iterations_give_the_same_plan(family, size):
    plans = [nfvplan.solve(generate(family, size), seed=3, iterations=2000, time_limit=300) for _ in range(2)]
    first, second = (plan.model_dump(exclude={"progress", "seconds"}) for plan in plans)
    assert plans[0].found
    assert first == second


def test_pools_are_packed_on_hosts_beside_deployments():
    scenario = generate("backbone", 10)
    for site in scenario["sites"]:
        count = site.pop("capacity")["cpu"] // 16
        site["hosts"] = [
            {"name": f"{site['name']}h", "count": count, "capacity": {"cpu": 20, "memory": 64}, "cost": 20}
        ]
    scenario["deployments"] = [{"name": "probes", "function": "monitor", "count": 6}]
    plan = nfvplan.solve(scenario, iterations=5000, time_limit=300)
    assert nfvplan.check(scenario, plan).valid
    assert len(plan.vms) == 6 + sum(pool.instances for pool in plan.pools)
    assert 0 < plan.gap < 0.35


def test_the_hidden_optimum_of_racks_is_found_and_proven():
    scenario = generate("racks", 6)
    plan = nfvplan.solve(scenario)
    assert (plan.status, plan.objective) == ("optimal", 2 * len(scenario["functions"]))


def test_ties_go_to_lower_distance_then_latency():
    scenario = {
        "sites": [
            {"name": "a"},
            {"name": "slow"},
            {"name": "b", "hosts": [{"name": "h", "count": 3, "capacity": {"cpu": 9}}]},
        ],
        "links": [
            {"from": "a", "to": "slow", "latency": 5},
            {"from": "slow", "to": "b", "latency": 5},
            {"from": "a", "to": "b", "latency": 1},
        ],
        "functions": [{"name": "f", "cost": 1, "components": [{"name": n, "resources": {"cpu": 2}} for n in "xyz"]}],
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [{"name": "d", "chain": "c", "from": "a", "to": "a", "traffic": 1}],
    }
    plan = nfvplan.solve(scenario)
    assert (plan.objective, plan.distance, plan.latency) == (1, 0, 2)


def test_an_empty_scenario_has_an_empty_plan():
    plan = nfvplan.solve({"sites": [{"name": "a"}]})
    assert (plan.status, plan.objective, plan.pools) == ("optimal", 0, [])


def test_ctrl_c_keeps_the_best_plan():
    def interrupt(progress):
        if progress.objective is not None:
            raise KeyboardInterrupt

    scenario = generate("backbone", 30)
    plan = nfvplan.solve(scenario, time_limit=3000, on_progress=interrupt)
    assert plan.status == "feasible"
    assert nfvplan.check(scenario, plan).valid


@pytest.mark.parametrize("modules", ["highspy, ortools.sat.python.cp_model", "ortools.sat.python.cp_model, highspy"])
def test_both_solvers_work_in_one_process(modules, example):
    script = f"import {modules}, nfvplan, sys; "
    script += "print([nfvplan.solve(sys.argv[1], method=m).objective for m in ('milp', 'cp-sat')])"
    done = subprocess.run([sys.executable, "-c", script, example("first")], capture_output=True, text=True, check=True)
    assert done.stdout == "[450.0, 450.0]\n"


@pytest.mark.parametrize("family, size", [("backbone", 12), ("mobile", 10)])
def test_looking_ahead_changes_no_route_of_the_bound(family, size):
    scenario = generate(family, size) | {"delay_penalty": 0.05}
    problem = problem_of(scenario)
    pricing, pool_of = new_pricing(problem)
    pricing.money_weight, pricing.instance_price = 1.0, problem.pools.price
    pricing.traffic_price, random = np.zeros(problem.pool_count), np.random.default_rng(0)
    pricing.price = random.exponential(0.1, len(pool_of)) * pricing.traffic
    pricing.toll = random.exponential(0.05, len(pricing.toll))
    assert len(pricing.rest)
    solve_subproblems(pricing)
    led, pricing.rest = pricing.route_value, np.zeros((0, 0))
    solve_subproblems(pricing)
    assert led == pytest.approx(pricing.route_value, rel=1e-12)


def test_the_bound_knows_that_a_full_site_takes_flows_whole():
    """In parts, two sites would hold all three."""
    scenario = {
        "sites": [{"name": "users"}, *({"name": name, "capacity": {"cpu": 9}, "setup_cost": 10} for name in "abc")],
        "links": [{"from": "users", "to": name, "latency": 1} for name in "abc"],
        "functions": [{"name": "f", "resources_per_mbps": {"cpu": 1}}],
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [{"name": name, "chain": "c", "from": "users", "traffic": 6} for name in "xyz"],
    }
    relaxation = relaxation_for(problem_of(scenario))
    for _ in range(200):
        relaxation.improve(30)
    assert 29 < relaxation.bound <= 30


def test_prices_by_use_count_the_sites_that_latency_limits_call_for():
    sites = [{"name": name, "capacity": {"cpu": 100}, "setup_cost": 10} for name in "abc"]
    scenario = {
        "sites": sites,
        "links": [{"from": "a", "to": "b", "latency": 1}, {"from": "b", "to": "c", "latency": 5}],
        "functions": [{"name": "f", "resources": {"cpu": 1}}],
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [{"name": name, "chain": "c", "from": name, "traffic": 1, "max_latency": 2} for name in "abc"],
    }
    assert ByUse(problem_of(scenario), may_refine=False).bound == pytest.approx(20)
