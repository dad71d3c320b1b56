"""The moves away from a running plan, in the exact model."""

import math

import numpy as np

from nfvplan.core.problem.old_plan import NEW
from nfvplan.solver.exact.linear import ONE, ones
from nfvplan.solver.exact.machines import MachinePart
from nfvplan.solver.exact.pools import PoolPart

MOST_STARTED = 100_000  # instances of one function: a larger factor would swamp the solvers' tolerances


def add_moves(pools: PoolPart, machines: MachinePart) -> float:
    """Returns the least objective of the plans that these rows exclude without cause."""
    totals, problem, model, excluded = pools.totals, pools.problem, pools.model, math.inf
    for slot in machines.slots:
        for on, old_host in zip(slot.on, problem.old_plan.of(slot.instance), strict=True):
            if old_host != NEW:
                totals.moves += [(slot.active, 1), *([(on[old_host], -1)] if old_host in on else [])]
    for function, before in enumerate(problem.old_plan.totals):
        members = [pool for pool in pools.instances if problem.pools.function[pool] == function]
        if not (before and members):
            continue
        # Each old instance is kept, moved, or retired. Only a function that shrinks retires any.
        moved, retired, grows = model.variable(before, True), model.variable(before, True), model.binary()
        kept = {pool: model.variable(problem.old_plan.instances[pool], True) for pool in members}
        for pool, variable in kept.items():
            model.at_most([(variable, 1), (pools.instances[pool], -1)], 0)
        most = sum(map(pools.most_useful, members))
        cap = MOST_STARTED + int(problem.pools.least[members].sum())  # those that run already pay no price
        if most > cap:
            excluded = min(excluded, MOST_STARTED * problem.rules.cost_weight * np.min(problem.pools.price[members]))
        running = ones(pools.instances[pool] for pool in members)
        model.at_most([*running, (retired, 1), (grows, -min(most, cap))], before)
        model.at_most([(retired, 1), (grows, before)], before)
        model.equal([*ones(kept.values()), (moved, 1), (retired, 1), (ONE, -before)], 0)
        totals.moves.append((moved, 1))
    model.at_most(totals.moves, problem.old_plan.max_moves)
    return excluded
