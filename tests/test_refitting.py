"""The fleet model finds cheaper numbers of instances, and the search fits whole demands into them."""

import numpy as np
import pytest

import nfvplan
from nfvplan.checker.plan import check_plan
from nfvplan.core.problem import Problem
from nfvplan.core.solution import Solution, Way, to_plan
from nfvplan.generators.families import generate
from nfvplan.model.resolved import Resolved
from nfvplan.solver.exact.linear import Job
from nfvplan.solver.routes.fleet_model import FleetModel
from nfvplan.solver.routes.refitting import Refitter
from nfvplan.solver.routes.search import RouteSearch
from nfvplan.solver.timer import Timer


def built(scenario):
    problem = Problem(Resolved(nfvplan.load(scenario)))
    search = RouteSearch(problem, np.random.default_rng(0), Timer(lambda: 1e9, 10**6))
    search.build()
    list(search.refine(0.01))
    return problem, search


def with_an_operators_terms(scenario):
    for function in scenario["functions"][::2]:
        function |= {"spare": 1, "max_utilization": 0.8}
    scenario["functions"][1]["resources_per_mbps"] = {"cpu": 1e-4}
    for demand in scenario["demands"][::3]:
        demand["return_traffic"] = demand["traffic"] / 2
    for link in scenario["links"]:
        link |= {"bandwidth": 500, "module": {"bandwidth": 1000, "cost": 20}}
    return scenario


@pytest.mark.parametrize("change", [dict, with_an_operators_terms])
def test_the_models_fleet_carries_the_split_demands_at_the_cost_that_it_says(change):
    scenario = change(generate("backbone", 10))
    problem, search = built(scenario)
    search.restore_routes(search.state.best)
    model = FleetModel(search, np.arange(len(search.traffic)))
    first = model.value
    model.improve(3, Job([], 60, effort=0.05))
    assert model.value < first

    candidates, pools = model.candidates, model.counts[: problem.pool_count]
    ways = [
        Way(int(commodity), share, tuple(steps[steps >= 0].tolist()))
        for commodity, share, steps in zip(candidates.commodity, model.shares, candidates.steps, strict=True)
        if share > 1e-9
    ]
    plan = to_plan(problem, Solution({pool: count for pool, count in enumerate(pools.tolist()) if count}, ways))
    verdict = nfvplan.check(scenario | {"demands": [one | {"split": True} for one in scenario["demands"]]}, plan)
    assert verdict.valid, verdict.violations
    assert verdict.cost <= model.value * (1 + 1e-6)  # less, if a site was emptied


def test_a_refitted_plan_is_valid_and_cheaper():
    problem, search = built(generate("backbone", 12))
    before, refitter = search.best_value, Refitter(search, 10**6)
    assert refitter.suits
    list(refitter.run(0.2))
    verdict = check_plan(problem.resolved, to_plan(problem, search.best()))
    assert verdict.valid and verdict.cost == pytest.approx(search.best_value) and verdict.cost < before
