"""Scenarios whose numbers have led to false proofs or crashes, each with its right result."""

import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from test_proofs import relaxed

import nfvplan
from nfvplan.methods import runner
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.exact.linear import Job, LinearModel
from nfvplan.solver.exact.prover import cpsat

OPTIMA = {
    "dear-site-1e9.yaml": 32.2,
    "dear-site-and-two-plans.yaml": 43.8,
    "dear-site-2e6.json": 60.2,
    "dear-site-1e8.json": 30.0375,
    "exact-fit.yaml": 96,
    "no-links.json": 1622.4,
    "no-functions-320.json": 1844.05,
    "no-functions-200.json": 1844.05,
}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_proven_and_no_relaxation_lies_above_it(data, name):
    scenario = nfvplan.load(data / "proofs" / name)
    plan = nfvplan.solve(scenario, time_limit=120)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(OPTIMA[name], rel=1e-4))
    assert relaxed(scenario) <= OPTIMA[name] * (1 + 1e-5)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("name", [name for name in OPTIMA if name.startswith("dear")])
def test_the_models_bear_a_prohibitive_price_themselves(data, monkeypatch, name, method):
    monkeypatch.setattr(runner, "without_prohibitive", lambda problem: None)
    plan = nfvplan.solve(data / "proofs" / name, method=method)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(OPTIMA[name], rel=1e-4))


def test_a_prohibitive_site_is_used_where_nothing_else_will_do():
    sites = [{"name": "a", "hosts": [{"name": "h", "count": 2, "capacity": {"cpu": 3}}], "setup_cost": 5}]
    sites += [{"name": "b", "capacity": {"cpu": 2}, "setup_cost": 1e9}]
    work = {
        "functions": [{"name": "f", "resources": {"cpu": 2}}],
        "deployments": [{"name": "f", "function": "f", "count": 3}],
    }
    plan = nfvplan.solve({"sites": sites} | work)
    assert (plan.status, plan.objective) == ("optimal", 1e9 + 5)


def test_a_prohibitive_site_changes_nothing_in_a_search():
    plain = nfvplan.generate("backbone", size=15).model_dump(by_alias=True, exclude_none=True, warnings=False)
    dear = plain | {"sites": [*plain["sites"], {"name": "dear", "capacity": "unlimited", "setup_cost": 1e12}]}
    dear["links"] = [*plain["links"], {"from": "dear", "to": plain["sites"][0]["name"], "latency": 1}]
    without, beside = (nfvplan.solve(one, iterations=5000, time_limit=300) for one in (plain, dear))
    assert beside.objective == pytest.approx(without.objective, rel=0.03)
    assert beside.bound == pytest.approx(without.bound, rel=0.03)


def test_a_site_behind_a_one_way_link_leaves_the_prices_finite(data):
    assert 9000 < relaxed(nfvplan.load(data / "proofs" / "one-way.json")) <= 9762.4


@pytest.mark.parametrize("method", ["auto", "milp", "cp-sat"])
@pytest.mark.parametrize("size, fits", [("700e6B", True), (0.6519261, True), (0.651928, False)])
def test_what_the_checker_accepts_as_an_exact_fit_is_no_cause_for_infeasible(method, size, fits):
    scenario = {
        "sites": [{"name": "a", "hosts": [{"name": "h", "count": 2, "capacity": {"memory": "5600e6B"}}]}],
        "functions": [{"name": "f", "resources": {"memory": size}, "cost": 1}],
        "deployments": [{"name": "x", "function": "f", "count": 16}],
    }
    assert nfvplan.solve(scenario, method=method).status == ("optimal" if fits else "infeasible")


def test_an_exact_fit_is_proven_on_an_empty_cache(data, tmp_path):
    command = [sys.executable, "-m", "nfvplan", "solve", data / "proofs" / "exact-fit.yaml", "--json"]
    plan = json.loads(
        subprocess.run(command, capture_output=True, env=os.environ | {"NFVPLAN_CACHE": str(tmp_path)}).stdout
    )
    assert (plan["status"], plan["objective"]) == ("optimal", 96)


@pytest.mark.parametrize("backend", [run_highs, cpsat()])
@pytest.mark.parametrize("seed", range(25))
def test_a_solver_s_bound_holds_for_numbers_over_twelve_orders_of_magnitude(backend, seed):
    """A covering problem with a knapsack, against all its 1,024 choices."""
    random, model = np.random.default_rng(seed), LinearModel()
    variables = [model.binary() for _ in range(10)]
    costs, gains, sizes = 10 ** random.uniform(-6, 6, (3, 10))
    needed, room = np.sort(gains)[:6].sum() / 2, np.sort(sizes)[:8].sum() * (1 + 1e-6)
    model.at_least(list(zip(variables, gains, strict=True)), needed)
    model.at_most(list(zip(variables, sizes, strict=True)), room)
    choices = np.arange(1024)[:, None] >> np.arange(10) & 1
    best = (choices @ costs)[(choices @ gains >= needed) & (choices @ sizes <= room)].min(initial=math.inf)
    objective = list(zip(variables, costs, strict=True))
    assert backend(model, Job(objective, 10)).bound <= best * (1 + 1e-6)
    assert backend(model, Job(objective, 10, cutoff=3 * best)).bound == pytest.approx(best, rel=1e-4)
