"""Finds the prices that mean "not there", and the problem without them.

A site at 1e9 among prices of 100 would set the scale of every penalty and temperature, and use up the digits of every
running total. So the problem is first solved without such options. That is a proof about the whole problem as long as
the plan costs less than any of them.
"""

import math
from typing import NamedTuple

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.ceiling import Ceiling
from nfvplan.solver.obstacles import find_obstacles

LEAP = 1000.0  # from the dearest ordinary price to the cheapest prohibitive one, at least
MOST_TRIED = 3


class Ordinary(NamedTuple):
    problem: Problem
    excluded: float  # the least objective of a plan that uses anything left out


def without_prohibitive(problem: Problem) -> Ordinary | None:
    """None if no price stands out, or if a cheap test shows that the dear options are needed."""
    inventory, rules, unit_costs = problem.inventory, problem.rules, problem.network.unit_cost
    if not len(rules.hosting):
        return None
    choices = [
        inventory.cost + inventory.setup_cost[inventory.site],
        *(row[rules.hosting] for row in problem.shapes.prices),
    ]
    fixed, (least_load, usual_load) = np.concatenate([*choices, problem.network.module_price]), _loads(problem)
    unavoidable = max(row.min() for row in choices)
    prices = np.unique(np.concatenate([fixed, unit_costs * usual_load]))
    prices = prices[(prices >= unavoidable) & (prices > 0)]
    for lower in prices[:-1][prices[1:] > LEAP * prices[:-1]][:MOST_TRIED]:
        ceiling = Ceiling(2 * lower, 2 * lower / usual_load)
        least = min([*fixed[fixed > ceiling.fixed], *(unit_costs[unit_costs > ceiling.per_mbps] * least_load)])
        excluded = math.inf if least > rules.budget or math.isinf(least) else rules.cost_weight * least
        if not (excluded or rules.cost_weight):
            continue
        ordinary = Problem(problem.resolved, problem.old_plan.baseline, ceiling)
        if next(find_obstacles(ordinary), None) is None:
            return Ordinary(ordinary, float(excluded))
    return None


def _loads(problem: Problem) -> tuple[float, float]:
    """The least and the usual traffic that a route or a connection puts on a link."""
    flows, shapes = problem.flows, {instance.shape for instance in problem.deployed}
    bandwidths = list({edge.bandwidth for shape in shapes for edge in shape.edges if edge.connected})
    least_factor = problem.chains.least_factor[problem.chains.first_state[flows.chain]]
    one_way = np.minimum(flows.traffic * least_factor, np.where(flows.back > 0, flows.back, np.inf))
    least = np.append(one_way * ~flows.split, bandwidths).min(initial=math.inf)
    loads = np.append(flows.traffic + flows.back, bandwidths)
    return float(least), float(loads.mean()) if loads.any() else 1.0
