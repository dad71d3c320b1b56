"""Sorts visits into tiers by the wait that they can bear, and tabulates the load that each tier allows."""

import numpy as np
from scipy.special import gammaincc, gammaln

from nfvplan.jit.arrays import Floats, Floats2, Ints

MOST_TIERS = 48
TABULATED_INSTANCES = 200
SHORTEST, LONGEST, ENDLESS = 1e-3, 1e3, 1e12  # waits, in service times
HALVINGS = 30


def tiers_of(patience: Floats) -> tuple[Floats, Ints]:
    """Each tier's longest wait, and each visit's tier. A wait is only ever rounded up."""
    patience = np.where(patience > LONGEST, ENDLESS, np.maximum(patience, SHORTEST))
    tiers = np.unique(np.append(patience, ENDLESS))
    if len(tiers) > MOST_TIERS:  # evenly in the share of the time that one instance may be busy
        busy = np.linspace(tiers[0] / (1 + tiers[0]), tiers[-2] / (1 + tiers[-2]), MOST_TIERS)
        tiers = np.append(busy / (1 - busy) * (1 + 1e-9), ENDLESS)
    return tiers, np.searchsorted(tiers, patience)


def most_offered(patience: Floats, instances: int) -> Floats2:
    """By tier and instances, a load in Erlang above which an M/M/n queue's mean wait is too long."""
    count = np.arange(1.0, min(instances, TABULATED_INSTANCES) + 1)
    low, high = np.zeros((len(patience), len(count))), np.tile(count, (len(patience), 1))
    for _ in range(HALVINGS):
        load = (low + high) / 2
        lost = np.exp(count * np.log(load) - load - gammaln(count + 1)) / gammaincc(count + 1, load)
        wait = lost / (1 - load / count * (1 - lost)) / (count - load)
        too_long = wait > patience[:, None] * (1 + 1e-6)
        low, high = np.where(too_long, low, load), np.where(too_long, load, high)
    return np.pad(high, ((0, 0), (1, 0)))
