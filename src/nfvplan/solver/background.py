"""What the instances that the route search cannot move have taken before it starts."""

from dataclasses import dataclass, field

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.old_plan import NEW
from nfvplan.core.solution import Placed
from nfvplan.jit.arrays import Floats, Floats2


@dataclass
class Background:
    """The share of the deployments, as the route search sees it."""

    site_load: Floats2
    link_load: Floats
    used_sites: set[int] = field(default_factory=set)
    function_sites: dict[str, set[int]] = field(default_factory=dict)
    money: float = 0.0  # without the costs of sites and hosts
    moves: int = 0


def background_of(problem: Problem, placed: list[Placed], searched: Problem | None = None) -> Background:
    """`searched` is the problem that it is for, if that has more sites and links, after the same ones."""
    inventory, network, larger = problem.inventory, problem.network, searched or problem
    background = Background(np.zeros_like(larger.inventory.site_capacity), np.zeros(len(larger.network.head)))
    for instance, hosts, paths in placed:
        sites = inventory.site[hosts].tolist()
        np.add.at(background.site_load, sites, instance.sizes())
        background.used_sites.update(sites)
        background.function_sites.setdefault(instance.shape.function.name, set()).update(sites)
        if problem.old_plan:
            background.moves += sum(
                old_host not in (NEW, host) for old_host, host in zip(problem.old_plan.of(instance), hosts, strict=True)
            )
        prices = zip(instance.shape.prices, sites, strict=True)
        background.money += sum(problem.shapes.prices[price][site] for price, site in prices)
        for edge, arcs in paths.items():
            background.link_load[[*arcs, *network.reverse[arcs]]] += instance.shape.edges[edge].bandwidth
    background.money += float(background.link_load @ larger.network.unit_cost)
    return background


def running_rebate(problem: Problem) -> float:
    """What to add to a cost in which the instances that run already have their function's price."""
    return float(problem.pools.upkeep.sum() - problem.pools.least @ problem.pools.price)
