"""Cheap proofs that a scenario has no plan."""

import math

import numpy as np

from nfvplan.solver.bounds.floor import by_function, flow_floors, least_resources
from nfvplan.solver.problem import Problem


def find_obstacle(problem: Problem) -> str | None:
    inventory = problem.inventory
    for name, most in zip(problem.pool_functions, by_function(problem, problem.pools.most, 0), strict=True):
        if not most.any():
            return f"No site can run {name}."
    for mask, size, name in {
        (mask, size, instance.shape.function.name)
        for instance in problem.deployed
        if instance.number == 0
        for mask, size in zip(instance.masks, instance.shape.sizes, strict=True)
    }:
        if not inventory.fits_somewhere(mask, size):
            return f"No host can run a VM of {name}."
    if problem.streams:
        delay = flow_floors(problem).delay
        for flow in np.flatnonzero((delay > problem.flows.limit) | np.isinf(delay))[:1]:
            name = problem.streams[flow].demand.name
            return f"{name} has no route." if math.isinf(delay[flow]) else f"{name} cannot meet its latency limit."
    for resource in np.flatnonzero(least_resources(problem) > inventory.site_capacity.sum(axis=0))[:1]:
        return f"There is not enough {inventory.resources[resource]}."
    return None
