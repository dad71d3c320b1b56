"""Several stages, planned together."""

import json
import math
from pathlib import Path

import openpyxl
import pytest
from brute_failures import best_roadmap
from tiny import operator_scenario, tiny_scenario

import nfvplan
from nfvplan.generators.families import generate

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
TOO_SLOW = (10, 30)  # for brute force


def stage(traffic):
    """The small site is the cheaper, but cannot hold the later traffic."""
    return {
        "sites": [
            {"name": "small", "capacity": {"cpu": 1}, "setup_cost": 10},
            {"name": "large", "capacity": {"cpu": 9}, "setup_cost": 15},
        ],
        "links": [{"from": "small", "to": "large", "latency": 1}],
        "functions": [{"name": "f", "resources": {"cpu": 1}, "throughput": 10, "cost": 1}],
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [{"name": "d", "chain": "c", "from": "small", "traffic": traffic}],
    }


def test_an_early_choice_suits_the_later_stages():
    stages = [stage(10), stage(30)]
    found = nfvplan.roadmap(stages, discount="10%")
    assert (found.status, found.objective) == ("optimal", pytest.approx(16 + 18 / 1.1))
    assert nfvplan.check_roadmap(stages, found).objective == pytest.approx(found.objective)
    apart = {"stages": [nfvplan.solve(one) for one in stages]}
    assert [(one.rule, one.object) for one in nfvplan.check_roadmap(stages, apart).violations] == [
        ("kept", "stage 1, pool f at small")
    ]


def test_a_site_that_a_deployment_leaves_stays_paid_for():
    stages = [
        stage(0) | {"demands": [], "deployments": [{"name": "x", "function": "f", "only": [site]}]}
        for site in ("small", "large")
    ]
    found = nfvplan.roadmap(stages)
    assert (found.objective, found.kept_costs) == (11 + 26, [0, 10])


@pytest.mark.parametrize("part", range(2))
def test_tiny_roadmaps_equal_brute_force(part):
    for seed in (seed for seed in range(part, 40, 2) if seed not in TOO_SLOW):
        base = (operator_scenario if seed % 3 else tiny_scenario)(700 + seed)
        stages = [
            nfvplan.load(
                base
                | {"demands": [one | {"traffic": one["traffic"] * factor, "split": False} for one in base["demands"]]}
            )
            for factor in ((0.5, 1.5) if seed % 4 else (1.5, 0.5))
        ]
        found, best = nfvplan.roadmap(stages, discount=0.25, time_limit=20), best_roadmap(stages, 0.25)
        assert found.status in ("optimal", "infeasible"), seed
        assert (found.objective if found.found else math.inf) == pytest.approx(best, rel=2e-4, abs=1e-9), seed


def test_modules_stay_with_their_link_however_a_stage_lists_it():
    stages = [stage(30), stage(30)]
    for one, ends in zip(stages, (("small", "large"), ("large", "small")), strict=True):
        one["links"] = [{"from": ends[0], "to": ends[1], "latency": 1, "module": {"bandwidth": 10, "cost": 2}}]
    assert (found := nfvplan.roadmap(stages)).objective == 2 * (15 + 3 + 6) and found.status == "optimal"
    stages[1]["links"][0]["oneway"] = True  # that is another link
    assert "kept" in {one.rule for one in nfvplan.check_roadmap(stages, found).violations}


def test_the_search_builds_on_hosts_modules_and_failures():
    scenario = generate("mobile", 6, 2) | {"survive": {"failures": ["link"], "latency_factor": 6}}
    found = nfvplan.roadmap(scenario, growth="60%", stages=3, time_limit=6)
    assert found.bound <= found.objective and all(plan.contingencies for plan in found.stages)
    assert nfvplan.check_roadmap(scenario, found, growth=0.6, stages=3).valid


def test_the_command_writes_purchases_by_stage(cli, refusal):
    Path("s.json").write_text(json.dumps(stage(10)))
    grown = "roadmap", "s.json", "--growth", "100%", "--stages", 3
    result = cli(*grown, "-o", "r.json", "--xlsx", "r.xlsx", "--report", "r.html")
    assert result.status == 0 and "large  instance  f     1  1  2" in result.out
    assert list(openpyxl.load_workbook("r.xlsx")["purchases"].values)[-1] == (2, "large", "instance", "f", 2, 4)
    assert cli(*grown, "--check", "r.json").out.startswith("valid: objective 52")
    assert nfvplan.Roadmap.model_validate_json(Path("r.json").read_text()).to_json() == Path("r.json").read_text()
    assert "or 30% if you mean so" in refusal("roadmap", "s.json", "--growth", "30", "--stages", 3)
    assert cli("roadmap", "s.json", "--growth", "400%", "--stages", 3).out.startswith("infeasible\nStage 2: ")
