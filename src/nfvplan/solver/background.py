"""What one part of a plan has taken before the other part is planned."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nfvplan.core.problem import Problem
from nfvplan.core.problem.old_plan import NEW
from nfvplan.core.solution import Placed


@dataclass
class Background:
    """The share of the deployments, as the route search sees it."""

    site_load: NDArray[Any]
    link_load: NDArray[Any]
    used_sites: set[int] = field(default_factory=set)
    function_sites: dict[str, set[int]] = field(default_factory=dict)
    money: float = 0.0  # without the setup costs
    moves: int = 0


def background_of(problem: Problem, placed: list[Placed]) -> Background:
    inventory, network = problem.inventory, problem.network
    background = Background(np.zeros_like(inventory.site_capacity), np.zeros(len(network.head)))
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
    background.money += background.link_load @ network.unit_cost
    background.money += inventory.cost[list({host for entry in placed for host in entry.hosts})].sum()
    return background
