"""No method claims a bound above a valid plan, whatever the units and prices. `make test-proofs` runs 1,000 seeds."""

import math
import os
import random
from contextlib import suppress

import pytest
from changes import ALWAYS, IN_TURN, changed
from medium import medium_scenario
from tiny import operator_scenario, tiny_scenario

import nfvplan
from nfvplan.core.problem import Problem
from nfvplan.jit.kernels import Kernel
from nfvplan.methods import runner
from nfvplan.methods.registry import BUILT_IN
from nfvplan.model.resolved import Resolved
from nfvplan.solver.bounds import configurations
from nfvplan.solver.incumbent import Incumbent, Settings
from nfvplan.solver.obstacles import find_obstacles
from nfvplan.solver.proofs import Proofs
from nfvplan.solver.supervisor import final_plan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
SEEDS = range(*map(int, os.environ.get("NFVPLAN_TEST_SEEDS", "30").split(":")))


def relaxed(scenario):
    """The bound of the relaxations alone. In a small scenario the exact model would leave them nothing to do."""
    incumbent = Incumbent(Problem(Resolved(scenario)), Settings(60, iterations=2000))
    if next(find_obstacles(incumbent.problem), None):
        return math.inf
    (proofs := Proofs(incumbent)).floor()
    if configurations.suits(incumbent.problem):
        proofs.relax_packing(1.0)
    if incumbent.problem.deployed:
        proofs.relax_distances(0.1)
        proofs.relax_deployments(0.1)
    if incumbent.problem.flow_specs:
        proofs.relax_demands(0.1)
    assert not incumbent.discredited
    return incumbent.bound


def claims(scenario, seed, seconds):
    """The bound and the plan of each method that can handle the scenario, without the search for a cause."""
    yield "the relaxations", relaxed(scenario), None
    for method in BUILT_IN:
        with suppress(nfvplan.InputError):
            limit = seconds if method.name in runner.PROVING else 0.05
            plan = final_plan(runner.run_method(method, Resolved(scenario), Settings(limit, seed)), method.name)
            bound = {"infeasible": math.inf, "optimal": (plan.objective or 0) * (1 - 1e-4)}.get(plan.status, 0)
            yield method.name, max(bound, plan.bound or 0), plan


@pytest.mark.parametrize("seed", SEEDS)
def test_no_claim_is_refuted_by_a_plan_for_an_equivalent_scenario(seed, monkeypatch):
    is_tiny, dice = seed % 3 > 0, random.Random(seed)
    base = (medium_scenario, tiny_scenario, operator_scenario)[seed % 3](1000 + seed)
    changes = ALWAYS | dict([list(IN_TURN.items())[seed % len(IN_TURN)]])
    variants = {"as it is": base} | {name: changed(base, change, dice) for name, change in changes.items()}
    variants = {name: nfvplan.load(data) for name, data in variants.items()}
    if dice.random() < 0.5:  # as on an empty cache, where the exact model comes first
        monkeypatch.setattr(Kernel, "needs_compiling", True)
    if dice.random() < 0.5:  # the prices reach the models, as they do when a dear option is needed
        monkeypatch.setattr(runner, "without_prohibitive", lambda problem: None)
    results = {name: list(claims(scenario, seed, 5 if is_tiny else 0.4)) for name, scenario in variants.items()}
    plans = [plan for found in results.values() for _, _, plan in found if plan and plan.found]
    for name, scenario in variants.items():
        verdicts = [nfvplan.check(scenario, plan) for plan in plans]
        best = min((verdict.objective for verdict in verdicts if verdict.valid), default=math.inf)
        for method, bound, plan in results[name]:
            assert bound <= best * (1 + 1e-5), (name, method)
            if is_tiny and method == "auto" and not any(demand.split for demand in scenario.demands):
                assert plan.status in ("optimal", "infeasible"), name
