"""Tiny scenarios that mix all features, against brute force."""

import copy
import math
import random
from functools import cache

import pytest
from brute_force import best_objective
from tiny import operator_scenario, tiny_scenario

import nfvplan
from nfvplan.core.problem import Problem
from nfvplan.model.resolved import Resolved
from nfvplan.solver.bounds import configurations
from nfvplan.solver.bounds.branching import Branching, suits
from nfvplan.solver.bounds.stops import relaxation_for
from nfvplan.solver.bounds.use import ByUse
from nfvplan.solver.incumbent import Incumbent, Settings
from nfvplan.solver.obstacles import find_obstacles
from nfvplan.solver.proofs import Proofs
from nfvplan.solver.worker import Worker

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
SEEDS = range(400)


def scenario_of(seed):
    return tiny_scenario(seed) if seed < 200 else operator_scenario(seed)


@cache
def optimum(seed):
    return best_objective(nfvplan.load(scenario_of(seed)))


def objective(scenario, **options):
    plan = nfvplan.solve(scenario, time_limit=5, **options)
    assert plan.status in ("optimal", "infeasible")
    return plan.objective if plan.found else math.inf


def splits(seed):
    return any(demand.get("split") for demand in scenario_of(seed)["demands"])


def new_incumbent(seed):
    return Incumbent(Problem(Resolved(nfvplan.load(scenario_of(seed)))), Settings(600, seed, iterations=1000))


@pytest.mark.parametrize("seed", SEEDS)
def test_solve_proves_what_brute_force_finds(seed):
    found = objective(scenario_of(seed))
    assert found <= optimum(seed) * (1 + 1e-4) + 1e-9
    assert splits(seed) or found >= optimum(seed) * (1 - 1e-6)


@pytest.mark.parametrize("method", ["milp", "cp-sat"])
def test_the_direct_models_agree_with_brute_force(method):
    compared = 0
    for seed in (seed for seed in SEEDS if not splits(seed)):
        try:
            found = objective(scenario_of(seed), method=method, threads=1)
        except nfvplan.InputError as refusal:
            assert "cannot handle" in str(refusal)
        else:
            assert found == pytest.approx(optimum(seed), rel=1e-4, abs=1e-9), seed
            compared += 1
    assert compared > 60


def test_no_relaxation_lies_above_the_optimum():
    tight = 0
    for seed in (seed for seed in SEEDS if math.isfinite(optimum(seed))):
        incumbent = new_incumbent(seed)
        assert not list(find_obstacles(incumbent.problem)), seed
        proofs = Proofs(incumbent)
        proofs.floor()
        proofs.relax_distances(5)
        proofs.relax_deployments(5)
        if configurations.suits(incumbent.problem):
            proofs.relax_packing(1)
        if incumbent.problem.flow_specs:
            relaxation = relaxation_for(incumbent.problem)
            for step in range(150):
                relaxation = relaxation.refined() if step == 50 and relaxation.loses else relaxation
                relaxation.improve(1.1 * optimum(seed) + 0.1)
            assert ByUse(incumbent.problem, may_refine=False).bound <= optimum(seed) * (1 + 1e-6) + 1e-9, seed
            tree = Branching(relaxation)
            for _ in range(200 * suits(relaxation)):
                tree.improve(1.1 * optimum(seed) + 0.1)
            incumbent.raise_bound(tree.bound + proofs.deployed_floor, "the relaxation")
        assert incumbent.bound <= optimum(seed) * (1 + 1e-6) + 1e-9, seed
        tight += incumbent.bound >= 0.99 * optimum(seed)
    assert tight > 140


def test_the_searches_alone_find_nearly_every_optimum():
    feasible = [seed for seed in SEEDS if math.isfinite(optimum(seed))]
    boards = [new_incumbent(seed) for seed in feasible]
    for incumbent in boards:
        Worker(incumbent, 0).run()
    reached = sum(
        incumbent.objective <= optimum(seed) * 1.001 + 1e-9 for seed, incumbent in zip(feasible, boards, strict=True)
    )
    assert reached >= 0.9 * len(feasible)
    assert sum(incumbent.solution is not None for incumbent in boards) >= 0.97 * len(feasible)


def renamed(value, names):
    if isinstance(value, dict):
        return {names.get(key, key): renamed(entry, names) for key, entry in value.items()}
    if isinstance(value, list):
        return [renamed(entry, names) for entry in value]
    return names.get(value, value)


@pytest.mark.parametrize("seed", range(30))
def test_renaming_and_reordering_change_no_optimum(seed):
    scenario = renamed(scenario_of(seed), {"a": "zürich", "b": "NO", "f": "007", "h0": "z host", "x": "true"})
    for key in ("sites", "links", "functions", "demands"):
        random.Random(seed).shuffle(scenario[key])
    assert objective(scenario) == pytest.approx(objective(scenario_of(seed)), rel=2e-4)


@pytest.mark.parametrize("seed", range(30))
def test_loosening_limits_never_raises_the_optimum(seed):
    loose = copy.deepcopy(scenario_of(seed)) | {"limits": {}}
    for demand in loose["demands"]:
        demand.pop("max_latency", None)
    for function in loose["functions"]:
        function.pop("rules", None)
    assert objective(loose) <= objective(scenario_of(seed)) * (1 + 2e-4) + 1e-9
