"""OpenStack Nova's default weighers, for the method and the policy of that name."""

import numpy as np

from nfvplan.core.problem.inventory import Inventory
from nfvplan.jit.arrays import Floats, Floats2

WEIGHED = ("memory", "cpu", "disk")  # each with a multiplier of 1, which spreads VMs


def weigh(inventory: Inventory, free: Floats2) -> Floats:
    """By row of `free`: the sum of its free amounts, each scaled so that the largest is 1."""
    amounts = np.minimum(free[:, [name in WEIGHED for name in inventory.resources]], 1e100)
    return np.asarray((amounts / np.maximum(amounts.max(axis=0), 1e-12)).sum(axis=1))
