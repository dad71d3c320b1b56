"""The objective's weights and the limits on a plan as a whole."""

import math

import numpy as np

from nfvplan.core.problem.inventory import Inventory
from nfvplan.core.problem.network import SLACK, build_network, distances
from nfvplan.jit.arrays import Flags2, Floats, Ints
from nfvplan.jit.struct import Struct
from nfvplan.model.resolved import Resolved


class Rules(Struct):
    cost_weight: float
    latency_weight: float
    distance_weight: float
    budget: float
    max_sites: float
    setup_budget: float
    setup_cost: Floats
    hosting: Ints  # the sites that have a host
    too_far: Flags2  # by two sites: whether using both breaks `max_diameter`; empty without that limit


def build_rules(resolved: Resolved, inventory: Inventory) -> Rules:
    limits, weights = resolved.scenario.limits, resolved.scenario.objective
    rules = Rules(
        cost_weight=weights.cost,
        latency_weight=weights.latency,
        distance_weight=weights.distance,
        budget=math.inf if limits.budget is None else limits.budget * SLACK,
        max_sites=math.inf if limits.max_sites is None else limits.max_sites,
        setup_budget=math.inf if limits.setup_budget is None else limits.setup_budget * SLACK,
        setup_cost=inventory.setup_cost,
        hosting=np.unique(inventory.site),
    )
    if limits.max_diameter is not None:
        network = build_network(resolved, inventory.site_index)  # a link too dear to use still counts here
        too_far = np.zeros((len(resolved.sites),) * 2, bool)
        for chunk in np.array_split(rules.hosting, len(rules.hosting) // 256 + 1):
            too_far[chunk] = distances(network, network.latency, chunk) > limits.max_diameter * SLACK
        rules.too_far = too_far | too_far.T
    return rules
