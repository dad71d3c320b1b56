"""`max_utilization`, which only the model, the checker, the core and the exact model know by name."""

import json
import math

import pytest
from brute_force import best_objective
from tiny import tiny_scenario

import nfvplan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
CAPACITIES = {"throughput": {"throughput": 100}, "max_utilization": {"service_rate": 100}}
DEMAND = {"name": "d", "chain": "c", "from": "a", "traffic": 150, "rate": 150}


def scenario(capacity, own=None, limits=None):
    function = {"name": "f", "cost": 1, "max_utilization": own, **capacity}
    work = {"functions": [function], "chains": [{"name": "c", "functions": ["f"]}], "demands": [DEMAND]}
    return {"sites": [{"name": "a", "capacity": "unlimited"}], "limits": limits or {}} | work


@pytest.mark.parametrize("rule", CAPACITIES)
def test_the_checker_names_a_pool_without_its_headroom(rule):
    plan = nfvplan.solve(scenario(CAPACITIES[rule]))
    (violation,) = nfvplan.check(scenario(CAPACITIES[rule], 0.7), plan).violations
    assert (violation.rule, violation.value, violation.limit) == (rule, 150, pytest.approx(140))


@pytest.mark.parametrize("method", ["auto", "milp", "pso", "ffd"])
@pytest.mark.parametrize("rule", CAPACITIES)
@pytest.mark.parametrize("own, instances", [(None, 5), (0.7, 3), (0.75, 2)])
def test_a_function_s_own_limit_comes_before_the_scenario_s(method, rule, own, instances):
    plan = nfvplan.solve(scenario(CAPACITIES[rule], own, {"max_utilization": 0.3}), method=method, iterations=100)
    assert plan.objective == instances or (method == "ffd" and plan.objective > instances)


@pytest.mark.parametrize("rule", CAPACITIES)
def test_the_engine_keeps_the_headroom(rule, tmp_path):
    trace, lines = tmp_path / "trace.jsonl", []
    demand = {key: value for key, value in DEMAND.items() if key != "name"}
    trace.write_text(json.dumps({"name": "r", "arrival": 0, "lifetime": 1, "demand": demand}))
    nfvplan.simulate(scenario(CAPACITIES[rule], 0.7) | {"demands": []}, trace, on_line=lines.append)
    assert lines[0]["pools"][0]["instances"] == 3


@pytest.mark.parametrize("seed", range(25))
def test_solve_proves_what_brute_force_finds(seed):
    tiny = tiny_scenario(seed)
    tiny["limits"]["max_utilization"] = 0.6
    tiny["demands"] = [demand | {"split": False} for demand in tiny["demands"]]
    plan = nfvplan.solve(tiny, time_limit=20)
    assert plan.status in ("optimal", "infeasible")
    assert (plan.objective if plan.found else math.inf) == pytest.approx(best_objective(nfvplan.load(tiny)), rel=1e-4)


def test_the_remedy_and_the_stress_test_name_it():
    tight = scenario({"throughput": 100, "resources": {"cpu": 1}}, 0.7) | {
        "sites": [{"name": "a", "capacity": {"cpu": 3}}]
    }
    first = nfvplan.stress(tight, nfvplan.solve(tight), time_limit=0.1)["breaks"][0]
    assert (first["limit"], first["load"]) == ("max_utilization", pytest.approx(1.4))
    tight["functions"][0] |= {"max_utilization": 0.2, "resources": {}, "spread": "site"}
    assert "max_utilization of f" in nfvplan.solve(tight).reason
