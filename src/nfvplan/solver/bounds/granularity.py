"""Where every price is a multiple of one step, so is the objective, and a bound can be rounded up."""

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.shapes import Instance


def granularity(problem: Problem, kinds: list[Instance]) -> float:
    """The step, or 0 if there is none."""
    rules, network, flows, shapes = problem.rules, problem.network, problem.flows, problem.shapes
    if rules.latency_weight and problem.flow_specs:
        return 0.0
    edges = {
        (edge.weight, edge.bandwidth)
        for shape in [*(kind.shape for kind in kinds), *map(shapes.get, problem.pool_functions)]
        if shape
        for edge in shape.edges
    }
    prices = [problem.inventory.cost, rules.setup_cost, *shapes.prices, network.module_price, problem.pools.upkeep]
    unit_costs = np.unique(np.concatenate([network.unit_cost, problem.pools.unit_cost]))
    if rules.cost_weight and unit_costs.any():
        loads = np.outer(np.unique(flows.traffic), np.unique(problem.chains.factor)).ravel()
        loads = np.unique(np.concatenate([loads, flows.back, [2 * bandwidth for _, bandwidth in edges]]))
        if flows.split.any() or len(loads) * len(unit_costs) > 1e6:
            return 0.0
        prices.append(np.outer(loads, unit_costs).ravel())
    distances = np.outer(np.unique([weight for weight, _ in edges]), shapes.distances).ravel()
    parts = np.concatenate([rules.cost_weight * np.concatenate(prices), rules.distance_weight * distances])
    parts = np.append(parts, problem.old_plan.move_cost) * 1000
    if parts.max(initial=0.0) > 1e15 or not np.allclose(parts, np.rint(parts), rtol=1e-12, atol=0):
        return 0.0
    return float(np.gcd.reduce(np.rint(parts).astype(np.int64))) / 1000
