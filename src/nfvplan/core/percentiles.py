"""How far a percentile of the delay in a row of queues lies above its mean."""

import math
from functools import cache
from statistics import NormalDist

from nfvplan.jit.kernels import compiled


@cache
def tail_weights(percentile: float | None) -> tuple[float, float]:
    if percentile is None:
        return 0.0, 0.0
    normal = NormalDist().inv_cdf(percentile / 100)
    return normal, max(0.0, -math.log(1 - percentile / 100) - 1 - normal)


@compiled
def tail(normal: float, skew: float, variance: float, largest: float) -> float:
    """By how much a percentile lies above the mean, given the delays' total variance and their largest deviation."""
    return normal * math.sqrt(variance) + skew * largest
