"""Routes and hosts, planned together."""

import numpy as np
import pytest
from test_search import problem_of

import nfvplan
from nfvplan.checker.plan import check_plan
from nfvplan.core.host_sets import HostCatalogue, cheapest_set
from nfvplan.core.solution import to_plan
from nfvplan.generators.families import generate
from nfvplan.solver.joint import JointSearch
from nfvplan.solver.routes.search import RouteSearch
from nfvplan.solver.timer import Timer

PAIR = [{"name": name, "resources": {"cpu": 2}} for name in ("active", "standby")]


def one_site(hosts, function, traffic=1):
    return {
        "sites": [{"name": "a", "hosts": [{"name": f"h{n}", **host} for n, host in enumerate(hosts)]}],
        "functions": [{"name": "f", "throughput": 1, **function}],
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [{"name": "d", "chain": "c", "from": "a", "traffic": traffic}],
    }


def hosts(count, cpu, cost=1, **more):
    return {"count": count, "capacity": {"cpu": cpu}, "cost": cost, **more}


def searching(kind, scenario, **more):
    return kind(problem_of(scenario), np.random.default_rng(1), Timer(lambda: 1e9, 10**6), **more)


@pytest.mark.parametrize(
    "fleet, rule, most",
    [
        ([hosts(1, 64)], {"anti_affinity": "all"}, 0),
        ([hosts(2, 5)], {"anti_affinity": "all"}, 2),
        ([hosts(4, 8)], {"anti_affinity": "all", "scope": "rack"}, 0),
        ([hosts(1, 8, rack="x"), hosts(1, 1, rack="y")], {"anti_affinity": "all", "scope": "rack"}, 0),
        ([hosts(4, 3)], {"affinity": "all"}, 0),
        ([hosts(2, 7)], {"affinity": "all"}, 2),
    ],
)
def test_a_site_holds_only_what_the_rules_let_stand_there(fleet, rule, most):
    assert problem_of(one_site(fleet, {"components": PAIR, "rules": [rule]})).pools.most.tolist() == [most]


@pytest.mark.parametrize(
    "function, instances, cost",
    [
        ({"resources": {"cpu": 6}}, 1, 10),
        ({"resources": {"cpu": 6}}, 2, 20),
        ({"resources": {"cpu": 6}}, 3, 25),  # one large host, as each small one has a single place
        ({"resources": {"cpu": 6}}, 6, 35),
        ({"resources": {"cpu": 1}, "spread": "host"}, 3, 30),
        ({"components": PAIR, "rules": [{"anti_affinity": "all"}]}, 1, 20),
    ],
)
def test_a_site_pays_for_the_cheapest_whole_hosts_that_will_do(function, instances, cost):
    problem = problem_of(one_site([hosts(3, 10, 10), hosts(2, 32, 25)], function))
    sets = HostCatalogue(problem).sets
    sets.load[:], sets.instances[:] = instances * problem.pools.size[0], instances
    assert sets.cost[cheapest_set(sets, 0, 0)] == cost


@pytest.mark.parametrize("seed", range(4))
def test_the_search_s_cost_is_the_checker_s_or_a_packing_has_failed(seed):
    search = searching(JointSearch, generate("joint", 12, seed))
    search.build()
    exact = 0
    for _ in range(4):
        list(search.explore(0.1))
        solution = search.best()
        verdict = check_plan(search.problem.resolved, to_plan(search.problem, solution))
        exact += verdict.valid and verdict.cost == pytest.approx(search.best_value, rel=1e-4)
        search.restore(solution)
    assert exact


def test_a_failed_packing_changes_the_routes():
    """By their cores, two VMs of 5 and one of 6 fit two hosts of 8. They do not, so one must go elsewhere."""
    scenario = one_site([hosts(2, 8)], {"resources": {"cpu": 5}}, traffic=2)
    scenario["sites"].append({"name": "b", "hosts": [{"name": "far", **hosts(1, 8, 50)}]})
    scenario["links"] = [{"from": "a", "to": "b", "latency": 1}]
    scenario["functions"].append({"name": "g", "resources": {"cpu": 6}})
    scenario["deployments"] = [{"name": "g", "function": "g"}]
    search, costs = searching(JointSearch, scenario), []
    for _ in range(6):
        search.build()
        list(search.explore(0.01))
        search.best()
        costs.append(round(search.best_value))
    assert costs[0] == 2 and 52 in costs


def test_deployments_move_into_the_room_that_pools_leave():
    scenario = generate("joint", 10, 3) | {"deployments": []}
    for site in scenario["sites"]:
        site["hosts"] = [host | {"capacity": {"cpu": 256, "memory": 1024}, "cost": 400} for host in site["hosts"]]
    alone = nfvplan.solve(scenario, iterations=3000, time_limit=300)
    beside = nfvplan.solve(
        scenario | {"deployments": [{"name": "ims", "function": "ims", "count": 5}]}, iterations=3000, time_limit=300
    )
    assert beside.objective == pytest.approx(alone.objective + 5 * 4, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_counts_whole_hosts(seed):
    plan = nfvplan.solve(generate("joint", 16, seed), iterations=20_000, time_limit=300)
    assert 0 <= plan.gap < 0.15


@pytest.mark.parametrize(
    "profiles, instances", [([[1, 1], [1, 1]], 8), ([[1, 0.25], [0.25, 1]], 5), ([[1, 0], [0, 1]], 4)]
)
def test_a_pool_is_sized_for_the_busiest_state_of_the_tally(profiles, instances):
    scenario = one_site([hosts(1, 64)], {"cost": 1}, traffic=4)
    scenario["demands"].append(scenario["demands"][0] | {"name": "e"})
    search = searching(RouteSearch, scenario, profiles=np.array(profiles))
    search.build()
    list(search.explore(0.01))
    assert search.best().instances == {0: instances}
