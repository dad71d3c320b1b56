"""Starts from a running plan: turns it into the solver's numbers, and first tries to move only what must move."""

import math
from collections.abc import Iterator

import numpy as np

from nfvplan.checker.transition import surviving
from nfvplan.core.problem import Problem
from nfvplan.core.solution import Solution, Way, modules_in, steps_of
from nfvplan.model.plan import Plan
from nfvplan.solver.exact.formulation import Formulation, model_size
from nfvplan.solver.exact.prover import Prover
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.schedule import SMALL

LARGEST_HEALING = 60_000  # pairs of a VM that must find a host, and a host


def routing_of(problem: Problem, plan: Plan) -> Solution:
    """The pools and routes of a plan, as far as the problem still allows them."""
    plan, network, pools = surviving(problem.resolved, plan), problem.network, problem.pools
    flows = {key: number for number, key in enumerate(problem.resolved.flow_specs)}
    delays = np.concatenate([np.where(pools.most > 0, pools.idle_delay, np.inf), network.idle_delay, [np.inf]]).tolist()
    solution = Solution(modules=modules_in(problem, plan))
    for pool in plan.pools:
        if (number := problem.pool_index.get((pool.function, pool.site))) is not None and (
            most := int(pools.most[number])
        ):
            solution.instances[number] = min(most, pool.instances)
    for route in plan.routes:
        steps, flow = steps_of(problem, route), flows[route.demand, route.branch]
        arcs = [step - problem.pool_count for step in steps if step >= problem.pool_count]
        returns = not problem.flows.back[flow] or np.all(network.opposite[arcs] >= 0)
        if returns and sum(delays[step] for step in steps) <= min(1e300, problem.flows.limit[flow]):
            solution.ways.append(Way(flow, route.share, tuple(steps)))
    return solution


def with_idle_instances(problem: Problem, solution: Solution) -> Iterator[Solution]:
    """An old instance that runs on, idle, has not moved. Keeps as many as the limit on moves needs."""
    old_plan, instances = problem.old_plan, dict(solution.instances)
    moves = old_plan.pool_moves(instances)
    for pool in sorted(np.flatnonzero(old_plan.instances).tolist(), key=problem.pools.price.__getitem__):
        while moves > old_plan.max_moves and instances.get(pool, 0) < min(
            old_plan.instances[pool], problem.pools.most[pool]
        ):
            instances[pool] = instances.get(pool, 0) + 1
            moves = old_plan.pool_moves(instances)
    if moves <= old_plan.max_moves:
        yield Solution(instances, solution.ways, [], solution.modules)


def heal(incumbent: Incumbent, seconds: float) -> None:
    """Solves exactly with each deployed VM held on its host, if it can stay there.

    Any other plan makes one more move, so this is a proof where that move is forbidden or too dear.
    """
    problem, old_plan = incumbent.problem, incumbent.problem.old_plan
    free = sum(host < 0 for instance in problem.deployed for host in old_plan.of(instance))
    if free * len(problem.inventory.servers) > LARGEST_HEALING or (problem.flow_specs and model_size(problem) > SMALL):
        return
    formulation, forced = Formulation(problem, pinned=True), old_plan.forced(problem.deployed)
    others = math.inf if forced >= old_plan.max_moves else incumbent.objective_bound + old_plan.move_cost * (forced + 1)
    formulation.excluded = min(formulation.excluded, others)
    Prover(incumbent, formulation).prove(seconds)
