"""Chooses sites for flows that each pass one function and do not compete for room.

All swaps of an open site for a closed one are priced at once, as Resende and Werneck do for the p-median problem.
"""

import numpy as np
from scipy.sparse import csr_array

from nfvplan.jit.arrays import Floats, Floats2, Ints


def interchange(ways: Floats2, opening: Floats, start: Ints, most: float) -> tuple[float, list[int]]:
    """A locally best choice and its value. `ways` is by flow and site, and `opening` by site."""
    chosen, flows = start.tolist(), np.arange(len(ways))
    while True:
        open_ways = np.column_stack([ways[:, chosen], np.full(len(ways), ways.max())])
        nearest = open_ways[:, :-1].argmin(axis=1)
        first = open_ways[flows, nearest]
        open_ways[flows, nearest] = np.inf
        second = open_ways.min(axis=1)
        value = float(first.sum() + opening[chosen].sum())
        served = csr_array((np.ones(len(flows)), (nearest, flows)), shape=(len(chosen), len(flows)))
        adding = np.maximum(0, first[:, None] - ways).sum(axis=0) - opening
        dropping = opening[chosen] - served @ (second - first)
        swapping = (
            adding + dropping[:, None] + served @ np.maximum(0, second[:, None] - np.maximum(ways, first[:, None]))
        )
        adding[chosen] = swapping[:, chosen] = -np.inf
        gains = [
            swapping.max(),
            adding.max() if len(chosen) < most else 0,
            dropping.max() if len(chosen) > 1 else 0,
        ]
        if max(gains) <= 1e-9 * value:
            return value, chosen
        if gains[0] == max(gains):
            leaving, entering = divmod(int(swapping.argmax()), ways.shape[1])
            chosen[leaving] = entering
        elif gains[1] == max(gains):
            chosen.append(int(adding.argmax()))
        else:
            del chosen[int(dropping.argmax())]
