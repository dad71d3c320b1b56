"""Refuses a problem whose demands need more instances than a plan may hold."""

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.pools import MOST_INSTANCES
from nfvplan.model.errors import Fault, InputError
from nfvplan.model.functions import MOST_VMS
from nfvplan.solver.bounds.floor import by_function, fewest_by_function
from nfvplan.solver.obstacles import find_obstacles

MOST_LOADS = 50_000_000  # failures, times the pools, directed links and flows


def _require_few_states(problem: Problem) -> None:
    """The hosts of one site share a state."""
    scenario = problem.scenario
    kinds = scenario.survive.failures if scenario.survive else []
    sizes = {"site": problem.site_count, "link": len(scenario.links), "risk": len(scenario.risks)}
    failures = sum(sizes.get(kind, 0) for kind in kinds) + len(problem.rules.hosting) * bool(set(kinds) - sizes.keys())
    loads = problem.pool_count + len(problem.network.head) + len(problem.flow_specs)
    if failures * loads > MOST_LOADS:
        message = (
            f"{failures:,} failures times {loads:,} pools, links and demands are more than the limit of {MOST_LOADS:,}"
        )
        raise InputError(
            [Fault(f"{message}; name fewer kinds, or list the failures that matter as risks", ("survive",))]
        )


def require_within_limits(problem: Problem) -> None:
    """A problem that plainly has no plan is let through, as its cause is the better answer."""
    if not problem.pool_functions:
        return
    _require_few_states(problem)
    fewest, most = fewest_by_function(problem), by_function(problem, problem.pools.most, 0)
    on_hosts = np.clip(fewest - most @ ~problem.inventory.lists_hosts, 0, most @ problem.inventory.lists_hosts)
    vms = on_hosts * [len(problem.shapes[name].sizes) for name in problem.pool_functions]
    countless = fewest * (most.max(axis=1, initial=0) == MOST_INSTANCES) > MOST_INSTANCES
    if countless.any():
        function, excess = countless.argmax(), f"instances, but the limit is {MOST_INSTANCES:,}"
    elif (total := vms.sum() + sum(len(one.masks) for one in problem.deployed)) > MOST_VMS:
        function = vms.argmax()
        excess = f"instances, which makes about {total:.4g} VMs on hosts, but the limit is {MOST_VMS:,}"
    else:
        return
    if next(find_obstacles(problem), None) is None:
        name = problem.pool_functions[function]
        advice = "check the units of its 'throughput' or 'service_rate', and of the traffic"
        message = f"the demands need about {fewest[function]:.4g} {name} {excess}; {advice}"
        place = "functions", list(problem.resolved.blueprints).index(name)
        raise InputError([Fault(message, place, next((file.name for file in problem.scenario._origin.files), None))])
