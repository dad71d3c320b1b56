"""Limits on a percentile: the formula against theory and simulation, and what the solver needs of it."""

import numpy as np
import pytest
from scipy.stats import gamma

import nfvplan
from benchmarks import percentiles
from nfvplan.checker.delays import pool_delay
from nfvplan.model.functions import Function


@pytest.mark.parametrize("kind", percentiles.KINDS)
def test_the_simulation_is_never_much_above_the_formula(kind):
    errors = percentiles.errors(kind, 0.6, 1_000_000)
    assert max(errors) <= 0.03 and (kind == "md1 link" or min(errors) >= -0.1)


@pytest.mark.parametrize("length", range(1, 6))
@pytest.mark.parametrize("level", [95, 99, 99.9])
def test_equal_links_in_a_row_follow_the_gamma_distribution(length, level):
    exact = gamma.ppf(level / 100, length, scale=1 / (1 - 0.9))
    assert 0.9 <= exact / percentiles.formula("mm1 link", 0.9, length, level) <= 1.03


@pytest.mark.parametrize("instances", [1, 2, 5, 40])
def test_a_pools_deviation_rises_with_load_and_falls_with_instances(instances):
    function, rates = Function(name="f", service_rate=1000), np.linspace(1, 990, 200) * instances
    fewer, more = (np.array([pool_delay(function, 1, instances + n, rate).deviation for rate in rates]) for n in (0, 1))
    assert np.all(np.diff(fewer) >= -1e-12) and np.all(more <= fewer + 1e-12)
    assert np.all(np.diff(fewer, 2) >= -1e-9)  # the exact model's tangents rest on this


def test_a_limit_on_the_tail_takes_more_instances_and_the_stress_test_confirms_it():
    demand = {"name": "d", "chain": "c", "from": "a", "rate": 1500, "max_latency": 5}
    scenario = {
        "sites": [{"name": "a", "capacity": "unlimited"}],
        "functions": [{"name": "f", "service_rate": 1000, "cost": 1, "spare": 1}],
        "chains": [{"name": "c", "functions": ["f"]}],
    }
    assert nfvplan.solve(scenario | {"demands": [demand]}).objective == 3
    scenario["demands"] = [demand | {"percentile": "p99"}]
    plan = nfvplan.solve(scenario)
    assert (plan.status, plan.objective) == ("optimal", 5)
    (row,) = nfvplan.stress(scenario, plan, time_limit=120)["demands"]
    assert row["at_percentile"] == row["p99"] == pytest.approx(row["formula_at_percentile"], rel=0.08)
    assert row["formula"] < 1.1 < 4.5 < row["formula_at_percentile"] <= 5
